"""How much one operation may err, and the arithmetic in which a check is evaluated."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Scalar, Vector
from viref.numerics.errors import Irrational
from viref.numerics.floats import FLOAT32, FLOAT64, Float
from viref.numerics.rationals import EXACT

Size: TypeAlias = float
"""A magnitude, right to a few digits. Where floats would underflow, a short mpf stands in."""

_FLOAT_SIZES = 100  # up to this many digits, the errors of squares fit the range of a float
_ROOT_BITS = 256


class Model:
    """Rounding in the `precision` of a trace, for checks evaluated in `arithmetic`.

    `unit` bounds the relative error of one operation. It is four half-units in the last place:
    one for the solver, one for the check, and two for a formula that is arranged differently.
    `tiny` is the absolute error of an underflow.
    """

    def __init__(
        self, precision: Arithmetic, arithmetic: Arithmetic | None = None, accuracy: Any = 0
    ) -> None:
        self.precision = precision
        self.arithmetic = arithmetic or (FLOAT64 if 0 < digits(precision) <= 16 else precision)
        self.floating = self.arithmetic is FLOAT64
        narrow = 0 < digits(self.arithmetic) <= _FLOAT_SIZES and 0 < digits(precision)
        self.signed: Callable[[Any], Size] = float if narrow else _wide
        self.length: Callable[[Vector], Size] = _wide_length
        if narrow:
            self.length = _float_length if self.floating else _short_length
        self.dot: Callable[[Vector, Vector], Scalar] = self.arithmetic.dot
        self.number: Callable[[Any], Scalar] = self.arithmetic.number
        if self.floating:
            self.dot, self.number = _float_dot, _float_number
        self.unit = max(self.signed(_unit(precision)), self.signed(_unit(self.arithmetic)))
        # The part of `unit` that is the check's own rounding: next to nothing for a float32 trace.
        self.own_share = self.signed(_unit(self.arithmetic)) / self.unit if self.unit else 0
        self.tiny = self.signed(
            2.0**-126 if precision is FLOAT32 else 2.0**-1000 * (narrow or precision is FLOAT64)
        )
        self.accuracy = self.signed(accuracy)
        self.constants: dict[Any, Any] = {}
        self.proving = False  # if set, a tie within the allowance decides nothing
        self.estimated = False  # set once a bound rests on floating-point linear algebra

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
            scaled = math.isqrt((value.numerator * value.denominator) << (2 * _ROOT_BITS))
            step = Fraction(1, value.denominator << _ROOT_BITS)
            return scaled * step, 2 * self.signed(step)

    def finer(self, rational: bool) -> "Model":
        """The same rounding, evaluated exactly or with more than twice the digits."""
        more = min(2 * digits(self.precision) + 30, 10_000) if self.precision.eps else 200
        model = Model(self.precision, EXACT if rational else arithmetic_for(more))
        model.accuracy = model.signed(self.accuracy)
        return model


def digits(arithmetic: Arithmetic) -> int:
    """The decimal digits of an arithmetic; 0 if it does not round."""
    if isinstance(arithmetic, Float):
        return 7 if arithmetic is FLOAT32 else 16
    return int(arithmetic.name) if arithmetic.eps else 0


def _unit(arithmetic: Arithmetic) -> Fraction:
    if isinstance(arithmetic, Float):
        return 2 * Fraction(float(arithmetic.eps))
    # The solver's digits may be decimal, which is coarser than ours of the same name.
    return Fraction(15, 10 ** digits(arithmetic)) if arithmetic.eps else Fraction(0)


def _float_number(value: Any) -> float:
    return value if type(value) is float else float(FLOAT64.number(value))


def _float_dot(a: Vector, b: Vector) -> float:
    return float(a.dot(b))


def _float_length(a: Vector) -> float:
    square = a.dot(a)
    return math.sqrt(square) if 1e-290 < square < math.inf else _scaled_length(a)


def _scaled_length(a: Vector) -> float:
    largest = float(abs(a).max(initial=0))
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt((a / largest).dot(a / largest))


def _short_length(a: Vector) -> float:
    return math.hypot(*map(float, a))


@cache
def _wide_numbers() -> Any:
    import mpmath

    return mpmath.MPContext()


def _wide(value: Any) -> Size:
    mpf: Callable[[object], Size] = _wide_numbers().mpf
    return mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mpf(value)


def _wide_length(a: Vector) -> Size:
    return root(sum(_wide(x) ** 2 for x in a))


def root(size: Size) -> Size:
    """√size"""
    result: Size = size**0.5
    return result
