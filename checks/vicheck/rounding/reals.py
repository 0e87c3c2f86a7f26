"""Numbers that carry a bound on their error through a formula.

`value` is what was computed. `error` bounds its distance both from the value in exact arithmetic
and from what a correct solver computes in the trace's precision.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Protocol, Self, TypeAlias, TypeVar

import numpy as np

from vicheck.rounding import entrywise
from vicheck.rounding.entrywise import Entries
from vicheck.rounding.model import Model, Size, root
from vicheck.rounding.statement import Statement
from viref.numerics.base import Scalar
from viref.numerics.errors import Undefined
from viref.numerics.numerals import fraction

Number: TypeAlias = int | float | Fraction | str
"""A constant of a formula."""

_KEPT_CONSTANTS = 200
_SHORT_POWER = 16
_UNBOUNDED: Size = -math.inf


class Real:
    """A number. Comparing two gives a `Statement`.

    `terms` is the total size of the terms that were added up to it, and `least` their smallest.
    `floor` is a lower bound that holds however large the error is, as 0 does for a norm.
    """

    __slots__ = ("error", "floor", "least", "model", "size", "terms", "value")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to us

    def __init__(
        self,
        model: Model,
        value: Scalar,
        error: Size = 0,
        terms: Size | None = None,
        least: Size | None = None,
    ) -> None:
        self.model = model
        self.value = value
        self.size = size = abs(model.as_size(value))
        self.error = error + model.unit * size
        self.terms = size if terms is None else terms
        self.least = size if least is None else least
        self.floor = _UNBOUNDED

    def __repr__(self) -> str:
        return f"{self.value} ± {float(self.error):.1e}"

    def __float__(self) -> float:
        return float(self.model.as_size(self.value))

    @property
    def low(self) -> Size:
        """The least that this number can be."""
        return max(self.floor, self.model.as_size(self.value) - self.error)

    @property
    def high(self) -> Size:
        return self.model.as_size(self.value) + self.error

    def __add__(self, other: "Real | Number") -> "Real":
        if type(other) is not Real:
            if hasattr(other, "entry_errors"):  # a vector, which adds it to each entry
                return NotImplemented
            other = real(self.model, other)
        a, b = self.least, other.least
        least = self.model.where((0 < a) & (a < b) | (b == 0), a, b)
        value, terms = self.value + other.value, self.terms + other.terms
        result = Real(self.model, value, self.error + other.error, terms, least)
        if self.model.floors and not result.error < result.size:
            result.floor = self.low + other.low
        return result

    __radd__ = __add__

    def __sub__(self, other: "Real | Number") -> "Real":
        if type(other) is not Real:
            if hasattr(other, "entry_errors"):
                return NotImplemented
            other = real(self.model, other)
        a, b = self.least, other.least
        least = self.model.where((0 < a) & (a < b) | (b == 0), a, b)
        value, terms = self.value - other.value, self.terms + other.terms
        return Real(self.model, value, self.error + other.error, terms, least)

    def __rsub__(self, other: Number) -> "Real":
        return real(self.model, other) - self

    def __neg__(self) -> "Real":
        return Real(self.model, -self.value, self.error, self.terms, self.least)

    def __abs__(self) -> "Real":
        result = Real(self.model, abs(self.value), self.error, self.terms, self.least)
        result.floor = max(self.floor, 0)
        return result

    def __mul__(self, other: "Real | Number") -> "Real":
        model = self.model
        if type(other) is not Real:
            if not isinstance(other, _NUMBERS):
                return NotImplemented
            other = real(model, other)
        error = self.error * (other.size + other.error) + other.error * self.size + model.tiny
        result = Real(model, self.value * other.value, error, self.terms * other.terms)
        if model.floors and not error < result.size and self.low >= 0 and other.low >= 0:
            result.floor = self.low * other.low
        return result

    __rmul__ = __mul__

    def __truediv__(self, other: "Real | Number") -> "Real":
        if type(other) is not Real:
            if hasattr(other, "entry_errors"):
                return NotImplemented
            other = real(self.model, other)
        least_divisor = other.size - other.error
        if least_divisor > 0:
            error = (self.error + other.error * (self.size / other.size)) / least_divisor
            result = Real(self.model, self.value / other.value, error, self.terms / other.size)
        else:
            result = Real(self.model, self.value * 0, math.inf)
        doubtful = self.model.floors and not result.error < result.size
        if doubtful and self.low >= 0 and other.low >= 0:
            result.floor = self.low / other.high if other.high else self.low and math.inf
        return result

    def __rtruediv__(self, other: Number) -> "Real":
        return real(self.model, other) / self

    def __pow__(self, exponent: "Real | Number") -> "Real":
        if type(exponent) is int and 1 <= exponent <= _SHORT_POWER:
            return self if exponent == 1 else self * self ** (exponent - 1)
        return raised(self, exponent)

    def __rpow__(self, base: Number) -> "Real":
        return real(self.model, base) ** self

    def exp(self) -> "Real":
        return self.by_entries(entrywise.exp)

    def log(self) -> "Real":
        return self.by_entries(entrywise.log)

    @property
    def entries(self) -> Entries:
        return Entries(np.array([self.value]), np.array([self.error]))

    def by_entries(self, operation: Callable[..., Entries], *others: object) -> "Real":
        (value,), (error,) = operation(self.model, self.entries, *others)
        return Real(self.model, float(value) if self.model.floating else value, error)

    def _compare(self, relation: str, other: "Real | Number") -> Statement:
        model = self.model
        if type(other) is not Real:
            other = real(model, other)
        gap = self.value - other.value if relation in "≥>" else other.value - self.value
        margin, terms = model.as_size(gap), self.terms + other.terms
        allowance = self.error + other.error + model.unit * abs(margin)
        if model.proving:
            allowance += model.radius(gap)
        sides = self.value, relation, other.value
        if relation == "=":
            return Statement(model, sides, -abs(margin), allowance, terms)
        a, b = self.least, other.least
        least = model.where(a < b, a, b)
        least = model.where(least > 0, least, terms)  # a claim about a sign has no smallest term
        return Statement(model, sides, margin, allowance, terms, least)

    def __le__(self, other: "Real | Number") -> Statement:
        return self._compare("≤", other)

    def __lt__(self, other: "Real | Number") -> Statement:
        return self._compare("<", other)

    def __ge__(self, other: "Real | Number") -> Statement:
        return self._compare("≥", other)

    def __gt__(self, other: "Real | Number") -> Statement:
        return self._compare(">", other)

    def __eq__(self, other: "Real | Number") -> Statement:  # type: ignore[override]
        return self._compare("=", other)

    def sqrt(self) -> "Real":
        """The square root of a number that is not negative beyond its error."""
        if self.model.as_size(self.value) < -self.error:
            raise Undefined("the square root of a negative number")
        value, error = self.model.root(abs(self.value))
        certain = self.size > 2 * self.error
        spread = 2 * root(self.error)
        if certain:  # √a − √b = (a − b)/(√a + √b)
            spread = self.error / (root(self.size) + root(self.size - self.error))
        result = Real(self.model, value, error + spread)
        result.floor = max(self.low, 0) ** 0.5
        return result

    def minimum(self, other: "Real | Number") -> "Real":
        """The smaller of the two. If it is certain which that is, the other's error is dropped."""
        if hasattr(other, "entry_errors"):
            return other.minimum(self)  # type: ignore[union-attr]
        other = other if isinstance(other, Real) else real(self.model, other)
        if self._below(other) or other._below(self):
            return self if self._below(other) else other
        if not other.error < math.inf or (self.error < math.inf and self.value < other.value):
            return self._or(other, self.model.as_size(self.value) - other.floor)
        return other._or(self, self.model.as_size(other.value) - self.floor)

    def maximum(self, other: "Real | Number") -> "Real":
        """The larger of the two. If it is certain which that is, the other's error is dropped."""
        if hasattr(other, "entry_errors"):
            return other.maximum(self)  # type: ignore[union-attr]
        other = other if isinstance(other, Real) else real(self.model, other)
        if self._below(other) or other._below(self):
            return other if self._below(other) else self
        return self._or(other) if self.value > other.value else other._or(self)

    def _below(self, other: "Real") -> bool:
        gap = other.value - self.value
        error = self.error + other.error + self.model.radius(gap)
        return self.model.as_size(gap) >= error or self.high < other.floor

    def _or(self, rival: "Real", reach: Size = math.inf) -> "Real":
        """This value, where the solver may have chosen a rival that is at most `reach` away."""
        result = Real(self.model, self.value, max(self.error, min(rival.error, reach)))
        if self.model.proving:  # balls that overlap: either may be the one
            result.error += self.model.radius(rival.value)
        result.floor = min(self.low, rival.low)
        return result

    def chosen(self) -> "Real":
        """This value as a free choice, so that the error of its formula no longer matters."""
        return Real(self.model, self.value)

    def as_one_term(self) -> "Real":
        """This value as one term, for a quantity whose own formula cancels."""
        return Real(self.model, self.value, self.error)

    def error_only(self) -> "Real":
        """Zero, with this value's error."""
        return Real(self.model, self.value * 0, self.error)

    def to(self, model: Model) -> "Real":
        if model is self.model:
            return self
        return Real(model, model.number(self.value), model.as_size(self.error))


_NUMBERS = (int, float, str, Fraction)


class _Base(Protocol):
    """A number or a vector, as the base of a power."""

    model: Model

    def by_entries(self, operation: Callable[..., Entries], /, *others: object) -> Self: ...
    def sqrt(self) -> Self: ...
    def exp(self) -> Self: ...
    def log(self) -> Self: ...
    def __mul__(self, factor: Real, /) -> Self: ...
    def __add__(self, other: Real, /) -> Self: ...
    def __rtruediv__(self, number: Number, /) -> Self: ...


Base = TypeVar("Base", bound=_Base)


def raised(base: Base, exponent: Real | Number) -> Base:
    """A power. A negative base needs a whole exponent, such as the number of the step."""
    model, y = base.model, exponent if type(exponent) is Real else real(base.model, exponent)
    if not isinstance(exponent, Real):
        twice = fraction(exponent) * 2
    else:  # a parameter has only the error of its own rounding
        twice = fraction(y.value) * 2 if y.error <= model.unit * y.size else Fraction(1, 2)
    if twice.denominator != 1:
        return (base.log() * y).exp()
    if twice <= 0:
        return 1 / raised(base, -twice / 2) if twice else base * real(model, 0) + real(model, 1)
    if twice % 2:
        return raised(base.sqrt(), twice)
    return base.by_entries(entrywise.power, int(twice) // 2)


def real(model: Model, constant: Number | Scalar) -> Real:
    """A constant of a formula. A float means the decimal that was typed."""
    try:
        known: Real = model.constants[constant]
    except KeyError:
        if len(model.constants) > _KEPT_CONSTANTS:  # a formula in k has new ones at every step
            model.constants.clear()
    except TypeError:  # only a vector has no hash
        raise TypeError(
            "a number cannot be compared with a vector; for its length, use vicheck.norm"
        ) from None
    else:
        return known
    exact = repr(float(constant)) if isinstance(constant, float) else constant
    model.constants[constant] = number = Real(model, model.number(exact))
    return number
