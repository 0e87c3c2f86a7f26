"""Numbers and vectors that carry a bound on their error through a formula.

`value` is what was computed. `error` bounds its distance, in the Euclidean norm, both from the
value in exact arithmetic and from what a correct solver computes in the trace's precision.
"""

import math
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeAlias, overload

import numpy as np

from vicheck.rounding.model import Model, Size
from vicheck.rounding.statement import Statement
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Undefined

Number: TypeAlias = int | float | Fraction | str
"""A constant of a formula."""

_KEPT_CONSTANTS = 200


class Real:
    """A number. Comparing two gives a `Statement`."""

    floor: Size = -math.inf  # a lower bound that holds however large the error, as 0 for a norm
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to us

    def __init__(self, model: Model, value: Scalar, error: Size = 0) -> None:
        self.model, self.value = model, value
        self.size = self.terms = self.least = size = abs(model.signed(value))
        self.error = error + model.unit * size

    def __repr__(self) -> str:
        return f"{self.value} ± {float(self.error):.1e}"

    def __float__(self) -> float:
        return float(self.model.signed(self.value))

    @property
    def low(self) -> Size:
        """The least that this number can be."""
        return max(self.floor, self.model.signed(self.value) - self.error)

    @property
    def high(self) -> Size:
        return self.model.signed(self.value) + self.error

    def _sum(self, other: "Real", value: Scalar) -> "Real":
        result = Real(self.model, value, self.error + other.error)
        result.terms = self.terms + other.terms
        a, b = self.least, other.least
        result.least = a if not other.terms or (self.terms and a < b) else b
        return result

    def __add__(self, other: Any) -> "Real":
        other = other if type(other) is Real else real(self.model, other)
        result = self._sum(other, self.value + other.value)
        if not result.error < result.size:
            result.floor = self.low + other.low
        return result

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Real":
        other = other if type(other) is Real else real(self.model, other)
        return self._sum(other, self.value - other.value)

    def __rsub__(self, other: Any) -> "Real":
        return real(self.model, other) - self

    def __neg__(self) -> "Real":
        return 0 - self

    def __abs__(self) -> "Real":
        result = self._sum(real(self.model, 0), abs(self.value))
        result.floor = max(self.floor, 0)
        return result

    def __mul__(self, other: Any) -> "Real":
        if type(other) is not Real:
            if not isinstance(other, int | float | Fraction | str):
                return NotImplemented
            other = real(self.model, other)
        error = self.error * (other.size + other.error) + other.error * self.size
        result = Real(self.model, self.value * other.value, error + self.model.tiny)
        result.terms = self.terms * other.terms
        if not result.error < result.size and self.low >= 0 and other.low >= 0:
            result.floor = self.low * other.low
        return result

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Real":
        other = other if type(other) is Real else real(self.model, other)
        least_divisor = other.size - other.error
        if least_divisor > 0:
            error = (self.error + other.error * (self.size / other.size)) / least_divisor
            result = Real(self.model, self.value / other.value, error)
            result.terms = self.terms / other.size
        else:
            result = Real(self.model, self.value * 0, math.inf)
        if not result.error < result.size and self.low >= 0 and other.low >= 0:
            result.floor = self.low / other.high if other.high else self.low and math.inf
        return result

    def __rtruediv__(self, other: Any) -> "Real":
        return real(self.model, other) / self

    def __pow__(self, exponent: int) -> "Real":
        if not isinstance(exponent, int) or exponent < 1:
            raise TypeError("a power must be a positive whole number; for a root, use sqrt")
        return self if exponent == 1 else self * self ** (exponent - 1)

    def _compare(self, relation: str, other: Any) -> Statement:
        model = self.model
        other = other if type(other) is Real else real(model, other)
        gap = self - other if relation in "≥>" else other - self
        margin, allowance = model.signed(gap.value), gap.error + model.radius(gap.value)
        sides = self.value, relation, other.value
        if relation == "=":
            return Statement(model, sides, -abs(margin), allowance, gap.terms)
        zero = real(model, 0)  # a claim about a sign has no smallest term
        least = gap.terms if self is zero or other is zero else gap.least
        return Statement(model, sides, margin, allowance, gap.terms, least)

    def __le__(self, other: Any) -> Statement:
        return self._compare("≤", other)

    def __lt__(self, other: Any) -> Statement:
        return self._compare("<", other)

    def __ge__(self, other: Any) -> Statement:
        return self._compare("≥", other)

    def __gt__(self, other: Any) -> Statement:
        return self._compare(">", other)

    def __eq__(self, other: Any) -> Statement:  # type: ignore[override]
        return self._compare("=", other)

    def sqrt(self) -> "Real":
        return sqrt(self)

    def minimum(self, other: "Real | Number") -> "Real":
        """The smaller of the two. If it is certain which that is, the other's error is dropped."""
        other = other if isinstance(other, Real) else real(self.model, other)
        if self._below(other) or other._below(self):
            return self if self._below(other) else other
        if not other.error < math.inf or (self.error < math.inf and self.value < other.value):
            return self._or(other, self.model.signed(self.value) - other.floor)
        return other._or(self, self.model.signed(other.value) - self.floor)

    def maximum(self, other: "Real | Number") -> "Real":
        """The larger of the two. If it is certain which that is, the other's error is dropped."""
        other = other if isinstance(other, Real) else real(self.model, other)
        if self._below(other) or other._below(self):
            return other if self._below(other) else self
        return self._or(other) if self.value > other.value else other._or(self)

    def _below(self, other: "Real") -> bool:
        gap = other.value - self.value
        doubt = self.error + other.error + self.model.radius(gap)
        return self.model.signed(gap) >= doubt or self.high < other.floor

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
        return Real(model, model.number(self.value), model.signed(self.error))


def real(model: Model, constant: Any) -> Real:
    """A constant of a formula. A float means the decimal that was typed."""
    try:
        return model.constants[constant]  # type: ignore[no-any-return]
    except KeyError:
        if len(model.constants) > _KEPT_CONSTANTS:  # a formula in k has new ones at every step
            model.constants.clear()
        exact = repr(float(constant)) if isinstance(constant, float) else constant
        return model.constants.setdefault(constant, Real(model, model.number(exact)))  # type: ignore[no-any-return]


class Vec:
    """A vector."""

    __slots__ = ("error", "model", "size", "value")
    __array_ufunc__ = None

    def __init__(self, model: Model, value: Vector, error: Size = 0) -> None:
        self.model, self.value = model, value
        self.size = size = model.length(value)
        self.error = error + model.unit * size

    def __repr__(self) -> str:
        return f"{self.value} ± {float(self.error):.1e}"

    def __len__(self) -> int:
        return len(self.value)

    def __add__(self, other: "Vec") -> "Vec":
        return Vec(self.model, self.value + other.value, self.error + other.error)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.model, self.value - other.value, self.error + other.error)

    @overload
    def __getitem__(self, index: int) -> Real: ...

    @overload
    def __getitem__(self, index: slice) -> "Vec": ...

    def __getitem__(self, index: int | slice) -> "Real | Vec":
        if isinstance(index, slice):
            return Vec(self.model, self.value[index], self.error)
        return Real(self.model, self.value[operator.index(index)], self.error)

    @staticmethod
    def concatenate(parts: Iterable["Vec"]) -> "Vec":
        parts = list(parts)
        value = np.concatenate([part.value for part in parts])
        return Vec(parts[0].model, value, sum(part.error for part in parts))

    def dot(self, other: "Vec") -> Real:
        return dot(self, other)

    def norm(self) -> Real:
        return norm(self)

    def __matmul__(self, other: "Vec") -> Real:
        return dot(self, other)

    def __array__(self, *_: Any, **__: Any) -> Vector:
        raise TypeError("NumPy would lose the error bound; use vicheck's dot, norm and norm2")

    def __neg__(self) -> "Vec":
        return Vec(self.model, -self.value, self.error)

    def __mul__(self, factor: Any) -> "Vec":
        model = self.model
        factor = factor if type(factor) is Real else real(model, factor)
        error = self.error * (factor.size + factor.error) + factor.error * self.size
        return Vec(model, self.value * factor.value, error + model.tiny * len(self.value))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Vec":
        inverse: Real = real(self.model, 1) / divisor
        return self * inverse

    def __eq__(self, other: "Vec") -> Statement:  # type: ignore[override]
        return agree(self, other, self.size + other.size)

    def chosen(self) -> "Vec":
        """This value as a free choice, so that the error of its formula no longer matters."""
        return Vec(self.model, self.value)

    def within(self, error: Size) -> "Vec":
        """The same value with this much more error."""
        wider = object.__new__(Vec)  # its size is known
        wider.model, wider.value, wider.size = self.model, self.value, self.size
        wider.error = self.error + error + self.model.unit * self.size
        return wider

    def to(self, model: Model) -> "Vec":
        if model is self.model:
            return self
        return Vec(model, model.arithmetic.array(self.value), model.signed(self.error))


def dot(a: Any, b: Any) -> Real:
    """aᵀb"""
    if type(a) is not Vec:
        return a.dot(b)  # type: ignore[no-any-return]
    model, terms = a.model, a.size * b.size
    rounding = (model.unit * terms + model.tiny) * (len(a.value) / 2)
    error = a.error * (b.size + b.error) + b.error * a.size + rounding
    result = Real(model, terms if a is b and model.floating else model.dot(a.value, b.value), error)
    result.terms = result.least = terms
    if a is b:
        result.floor = 0
    return result


def norm2(a: Any) -> Real:
    """‖a‖²"""
    return dot(a, a)


def norm(a: Vec) -> Real:
    """‖a‖"""
    if type(a) is not Vec:  # a symbol of the prover
        return a.norm()
    model = a.model
    if model.floating:
        value, error = a.size, model.tiny**0.5
    else:
        value, error = model.root(model.dot(a.value, a.value))
    result = Real(model, value, a.error + error + model.unit * a.size * (len(a.value) / 4))
    result.floor = 0
    return result


def sqrt(x: Real) -> Real:
    """√x, for an x that is not negative beyond its error."""
    if type(x) is not Real:  # a symbol of the prover
        return x.sqrt()
    model = x.model
    if model.signed(x.value) < -x.error:
        raise Undefined("the square root of a negative number")
    value, error = model.root(abs(x.value))
    spread = x.error / (x.size - x.error) ** 0.5 if x.size > 2 * x.error else 2 * x.error**0.5
    result = Real(model, value, error + spread)
    result.floor = max(x.low, 0) ** 0.5
    return result


def step_length(numerator: Real, denominator: Real) -> Real:
    """A quotient that a solver computes even where its denominator is rounding noise.

    There the solver's value is anything up to a cap: the size that the numerator may have,
    over a denominator that has lost half its digits again. Without the cap, any jump away from a
    solution would pass for noise. An exact 0/0 gets a cap too, as it may be any number.
    """
    if type(numerator) is not Real:  # a symbol of the prover
        return numerator.step_length(denominator)  # type: ignore
    model = numerator.model
    if denominator.size > 2 * denominator.error:
        return numerator / denominator
    floor = denominator.error * (model.unit or denominator.error) ** 0.5
    cap = (numerator.size + numerator.error) / floor if floor else model.signed(2.0**64)
    computed = numerator.size / denominator.size if denominator.size else 0
    return Real(model, numerator.value * 0, cap + 4 * computed)


def agree(found: Vec, expected: Vec, scale: Size) -> Statement:
    """found = expected, decided if the allowance is small beside `scale`."""
    if type(found) is not Vec:  # a symbol of the prover
        return found == expected
    model, difference = found.model, found.value - expected.value
    allowance = found.error + expected.error
    if model.proving:
        allowance += sum(map(model.radius, difference))
    sides = found.value, "=", expected.value
    return Statement(model, sides, -model.length(difference), allowance, scale)
