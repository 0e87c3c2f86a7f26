"""How much one operation may err, and the arithmetic in which a check is evaluated."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Data, Floats, Scalar, Vector
from viref.numerics.errors import Irrational
from viref.numerics.floats import FLOAT32, FLOAT64, Float
from viref.numerics.numerals import fraction
from viref.numerics.rationals import EXACT

Size: TypeAlias = float
"""A magnitude, right to a few digits. Where floats would underflow, a short mpf stands in."""

_FLOAT_SIZES = 100  # up to this many digits, the errors of squares fit the range of a float
_ROOT_BITS = 256


class Model:
    """Rounding in the `precision` of a trace, for checks evaluated in `arithmetic`.

    `unit` bounds the relative error of one operation. It is ε of the trace, for the solver's
    rounding and for a formula that is arranged differently, plus ε/2 of the check's arithmetic.
    `tiny` is the absolute error of an underflow. With `proving`, a tie decides nothing.

    A replay asks for ever sharper bounds on the same values, so two choices can change while a
    model is in use: `entrywise` and `measuring`. See `claims.general.judged_replay`.
    """

    floors = True  # whether sums and products keep a lower bound, which no comparison reads

    def __init__(
        self,
        precision: Arithmetic,
        arithmetic: Arithmetic | None = None,
        accuracy: Scalar = 0,
        *,
        proving: bool = False,
    ) -> None:
        self.precision = precision
        self.arithmetic = arithmetic or (FLOAT64 if 0 < digits(precision) <= 16 else precision)
        self.floating = self.arithmetic is FLOAT64
        self.sizes_fit_floats = (
            0 < digits(precision) <= _FLOAT_SIZES
        )  # so that every size is a float
        self.as_size: Callable[[Scalar], Size] = float if self.sizes_fit_floats else _wide
        self.length: Callable[[Vector], Size] = (
            _short_length if self.sizes_fit_floats else _wide_length
        )
        self.sizes: Callable[[Vector], Floats] = _object_sizes
        self.dot: Callable[[Vector, Vector], Scalar] = self.arithmetic.dot
        self.number: Callable[[Data], Scalar] = self.arithmetic.number
        if self.floating:
            self.length, self.sizes = float_length, abs
            self.dot, self.number = _float_dot, _float_number
        own = _spacing(self.arithmetic) / 2
        self.unit = self.as_size(_spacing(precision) + own)
        # The part of `unit` that is the check's own rounding: next to nothing for a float32 trace.
        self.own_share = 2 * self.as_size(own) / self.unit if self.unit else 0
        self.tiny = self.as_size(
            2.0**-126 if precision is FLOAT32 else 2.0**-1000 * self.sizes_fit_floats
        )
        # Longer sums get a probabilistic bound. Arbitrary precision has digits to spare.
        self.short_sum = 16 if isinstance(precision, Float) else math.inf
        self.accuracy = self.as_size(accuracy)
        self.entrywise = (
            False  # whether vectors pass on a bound for each entry; see `with_entry_bounds`
        )
        self.measuring = False  # whether long sums are searched for roundings that do not cancel
        self.proving = proving
        self.estimated = False  # set once a bound rests on floating-point linear algebra
        self.constants: dict[object, Any] = {}  # those of `reals`, which builds on this

    @contextmanager
    def with_entry_bounds(self) -> Iterator[None]:
        """For a replay: bounds are kept entry by entry too, and owe nothing to the error of u*.

        The theorems do without. They rest on u*, which is known only in the norm.
        """
        before, self.entrywise = self.entrywise, self.sizes_fit_floats
        try:
            yield
        finally:
            self.entrywise = before

    def where(self, condition: bool, a: Size, b: Size) -> Size:
        """a if the condition holds, else b. The steps of a batch need not choose alike."""
        return a if condition else b

    def radius(self, value: Scalar) -> Size:
        """The uncertainty that a number carries by itself, as an enclosure does."""
        return 0

    def root(self, value: Scalar) -> tuple[Scalar, Size]:
        """√value, and its error beyond one rounding."""
        if self.floating:
            return math.sqrt(value), 0
        try:
            return self.arithmetic.call("sqrt", value), 0
        except Irrational:
            top, bottom = fraction(value).as_integer_ratio()
            step = Fraction(1, bottom << _ROOT_BITS)
            return math.isqrt((top * bottom) << (2 * _ROOT_BITS)) * step, 2 * self.as_size(step)

    def finer(self, rational: bool) -> "Model":
        """The same rounding, evaluated exactly or with more than twice the digits."""
        more = min(2 * digits(self.precision) + 30, 10_000) if self.precision.eps else 200
        rounded = FLOAT64 if self.precision is FLOAT32 else arithmetic_for(more)
        model = Model(self.precision, EXACT if rational else rounded, self.accuracy)
        model.measuring = True
        return model


def digits(arithmetic: Arithmetic) -> int:
    """The decimal digits of an arithmetic; 0 if it does not round."""
    if isinstance(arithmetic, Float):
        return 7 if arithmetic is FLOAT32 else 16
    return int(arithmetic.name) if arithmetic.eps else 0


def root(size: Size) -> Size:
    """√size"""
    result: Size = size**0.5
    return result


def float_length(a: Vector) -> float:
    """‖a‖ for an array of floats, also where its square is out of range."""
    length = math.sqrt(a.dot(a))
    if 1e-145 < length < math.inf:
        return length
    largest = float(abs(a).max()) if np.count_nonzero(a) else 0.0
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt((a / largest).dot(a / largest))


def _spacing(arithmetic: Arithmetic) -> Fraction:
    """The largest gap between neighbouring numbers, relative to their size."""
    if isinstance(arithmetic, Float):
        return Fraction(float(arithmetic.eps))
    # The solver's digits may be decimal, which is coarser than ours of the same name.
    return Fraction(10, 10 ** digits(arithmetic)) if arithmetic.eps else Fraction(0)


def _float_number(value: Data) -> float:
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return float(FLOAT64.number(value))


def _float_dot(a: Vector, b: Vector) -> float:
    return float(a.dot(b))


def _object_sizes(a: Vector) -> Floats:
    return abs(a.astype(float))


def _short_length(a: Vector) -> float:
    return math.hypot(*map(float, a))


@cache
def _wide_numbers() -> Any:
    import mpmath

    return mpmath.MPContext()


def _wide(value: Scalar) -> Size:
    if isinstance(value, Fraction):
        return _leading(value.numerator) / _leading(value.denominator)
    size: Size = _wide_numbers().mpf(value)
    return size


def _leading(n: int) -> Size:
    """n to 64 bits, since mpmath takes quadratic time over a long integer."""
    dropped = max(0, n.bit_length() - 64)
    size: Size = _wide_numbers().ldexp(n >> dropped, dropped)
    return size


def _wide_length(a: Vector) -> Size:
    return root(sum(_wide(x) ** 2 for x in a))
