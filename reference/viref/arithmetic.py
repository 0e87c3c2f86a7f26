"""One interface to float32, float64, arbitrary precision and exact rationals.

A vector is a NumPy array whose entries tell its arithmetic, so an algorithm is written once and
never names a number type. Write `vector * scalar`: with mpmath the other order is much slower.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viref import limits
from viref.errors import BadInput, Irrational
from viref.numerals import fraction, quoted, ratio_text

Scalar: TypeAlias = Any
Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array
Map: TypeAlias = Callable[[Vector], Vector]

_BY_NUMBER_TYPE: dict[type, "Arithmetic"] = {}


class Arithmetic(ABC):
    """A kind of number, and the operations that NumPy does not offer for every kind."""

    name: str  # as a user writes it: float32, float64, exact or a number of digits
    eps: Scalar  # the gap between 1 and the next number; 0 if there is no rounding

    def __init__(self, *number_types: type) -> None:
        _BY_NUMBER_TYPE.update(dict.fromkeys(number_types, self))

    def __reduce__(self) -> tuple[Any, ...]:
        return arithmetic_for, (self.name,)

    @abstractmethod
    def number(self, value: Any) -> Scalar:
        """The nearest number to `value`."""

    @abstractmethod
    def call(self, function: str, x: Scalar) -> Scalar:
        """The value at x of sqrt, atan, log or exp."""

    @abstractmethod
    def solve(self, A: Matrix, b: Vector) -> Vector:
        """A⁻¹b. Raises ZeroDivisionError if A is singular."""

    def array(self, values: Any) -> Vector:
        """A new array of the nearest numbers."""
        return _each(self.number, np.asarray(values, dtype=object))

    def map(self, function: str, u: Vector) -> Vector:
        return _each(lambda x: self.call(function, x), u)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        return x**exponent

    def dot(self, a: Vector, b: Vector) -> Scalar:
        return a.dot(b)

    def product(self, M: Matrix) -> Map:
        """u ↦ Mu for a dense M, prepared once for many calls."""
        return M.dot  # type: ignore[no-any-return]

    def affine(self, M: Matrix, q: Vector) -> Map:
        """u ↦ Mu + q for a dense M, prepared once for many calls."""
        times = self.product(M)
        return lambda u: times(u) + q

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        """AB for dense matrices."""
        return A @ B

    def maximum(self, a: Any, b: Any) -> Any:
        return np.maximum(a, b)

    def minimum(self, a: Any, b: Any) -> Any:
        return np.minimum(a, b)

    def positive_part(self, u: Vector, zero: Vector) -> Vector:
        """max(u, 0), given a vector of zeros."""
        return self.maximum(u, zero)  # type: ignore[no-any-return]

    def sort(self, u: Vector) -> Vector:
        return np.sort(u)

    def ambient(self) -> AbstractContextManager[Any]:
        """A context in which a user's code, which knows only global settings, keeps our digits."""
        return nullcontext()

    def text(self, x: Scalar) -> float | str:
        """x for a JSON file, so that `number` reads it back unchanged."""
        return ratio_text(fraction(x))


def _each(function: Callable[[Any], Any], values: Vector) -> Vector:
    results = np.empty(values.size, dtype=object)
    results[:] = [function(value) for value in values.flat]
    return results.reshape(values.shape)


class Float(Arithmetic):
    """IEEE single or double precision."""

    def __init__(self, dtype: Any, *number_types: type) -> None:
        super().__init__(dtype, *number_types)
        self.dtype = dtype
        self.name = dtype.__name__
        self.eps = np.finfo(dtype).eps

    def number(self, value: Any) -> Scalar:
        return self.dtype(value if isinstance(value, float | np.floating) else to_float(value))

    def array(self, values: Any) -> Vector:
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            return np.array(values, dtype=self.dtype)
        return super().array(values).astype(self.dtype)

    def call(self, function: str, x: Scalar) -> Scalar:
        return getattr(np, function)(x)

    def map(self, function: str, u: Vector) -> Vector:
        return self.call(function, u)  # type: ignore[no-any-return]

    def solve(self, A: Matrix, b: Vector) -> Vector:
        try:
            x = np.linalg.solve(A, b)
        except np.linalg.LinAlgError:
            raise ZeroDivisionError("singular matrix") from None
        if not np.isfinite(x).all():
            raise ZeroDivisionError("singular matrix")
        return x

    def text(self, x: Scalar) -> float:
        return float(x)


class Exact(Arithmetic):
    """Rational numbers, as `fractions.Fraction`."""

    name = "exact"
    eps = Fraction(0)

    def number(self, value: Any) -> Scalar:
        return fraction(value)

    def call(self, function: str, x: Scalar) -> Scalar:
        if function == "sqrt":
            root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
            if root * root == x:
                return root
        elif (
            value := {("atan", 0): 0, ("exp", 0): 1, ("log", 1): 0}.get((function, x))
        ) is not None:
            return Fraction(value)
        raise Irrational(f"exact arithmetic cannot hold the value of {function}; ask for digits")

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        if exponent.denominator != 1 and x not in (0, 1):
            raise Irrational("exact arithmetic cannot hold a fractional power; ask for digits")
        return x**exponent.numerator

    def product(self, M: Matrix) -> Map:
        fast = _rational_matrix(M)
        return lambda u: _fractions(fast * _rational_matrix(u[:, None]))

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        return _fractions(_rational_matrix(A) * _rational_matrix(B)).reshape(len(A), B.shape[1])

    def solve(self, A: Matrix, b: Vector) -> Vector:
        return _fractions(_rational_matrix(A).solve(_rational_matrix(b[:, None])))


def _rational_matrix(M: Matrix) -> Any:
    from flint import fmpq, fmpq_mat

    return fmpq_mat(*M.shape, [fmpq(x.numerator, x.denominator) for x in M.flat])


def _fractions(column: Any) -> Vector:
    return np.array([Fraction(int(x.p), int(x.q)) for x in column.entries()], dtype=object)


FLOAT32 = Float(np.float32)
FLOAT64 = Float(np.float64, float, int)
EXACT = Exact(Fraction)


def arithmetic_for(precision: "str | int | Arithmetic") -> Arithmetic:
    """The arithmetic for "float32", "float64", "exact" or a number of decimal digits."""
    if isinstance(precision, Arithmetic):
        return precision
    name = str(precision)
    for fixed in (FLOAT32, FLOAT64, EXACT):
        if name == fixed.name:
            return fixed
    if name.isascii() and name.isdigit() and len(name) < 9 and 1 <= int(name) <= limits.DIGITS:
        return _digits(int(name))
    raise BadInput(
        f"precision {quoted(precision)} is not float32, float64, exact "
        f"or a number of digits up to {limits.DIGITS:,}"
    )


@cache
def _digits(digits: int) -> Arithmetic:
    from viref.multiprecision import Digits

    return Digits(digits)


def arithmetic_of(x: Any) -> Arithmetic:
    """The arithmetic of a number or of an array's entries."""
    first = x.flat[0] if isinstance(x, np.ndarray) else x
    try:
        return _BY_NUMBER_TYPE[type(first)]
    except KeyError:
        return _digits(first.context.dps) if hasattr(first, "_mpf_") else FLOAT64


def as_vector(values: Any) -> Vector:
    """A user's sequence as a vector, in the finest arithmetic among its entries."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return values
    entries = np.asarray(values, dtype=object)
    kinds = {arithmetic_of(entry) for entry in entries.flat} or {FLOAT64}
    return min(kinds, key=lambda kind: fraction(kind.eps)).array(entries)


def to_float(value: Any) -> float:
    """The nearest float64, or an infinity beyond its range."""
    exact = value if hasattr(value, "mid") or hasattr(value, "_mpf_") else _exact_or_float(value)
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _exact_or_float(value: Any) -> Any:
    return value if isinstance(value, float | np.floating) else fraction(value)


def is_sparse(M: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # not imported, so M cannot be sparse
    return sparse is not None and bool(sparse.issparse(M))


def dot(a: Vector, b: Vector) -> Scalar:
    return arithmetic_of(a).dot(a, b) if a.dtype.hasobject else a.dot(b)


def norm2(a: Vector) -> Scalar:
    """‖a‖²"""
    return arithmetic_of(a).dot(a, a) if a.dtype.hasobject else a.dot(a)


def vanishes(a: Vector) -> bool:
    """Whether ‖a‖² is no use as a divisor: it is zero, underflows, or is not a number."""
    return not (any(a) if a.dtype.hasobject else a.dot(a) > 0)


def norm(a: Vector) -> Scalar:
    """‖a‖, without underflow or overflow in its square."""
    if a.dtype.hasobject:
        return arithmetic_of(a).call("sqrt", norm2(a))
    largest = abs(a).max()
    return largest * np.sqrt(norm2(a / largest)) if 0 < largest < math.inf else largest


def length(a: Vector) -> Scalar:
    """‖a‖ for heuristics and stopping rules: in exact arithmetic, right to 16 digits."""
    if arithmetic_of(a) is not EXACT:
        return norm(a)
    largest = abs(a).max()
    return largest and largest * Fraction(norm(FLOAT64.array(a / largest)))
