"""Exact rational functions of a few variables, and linear combinations with such coefficients."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Generic, TypeAlias, TypeVar

from flint import fmpq, fmpq_mpoly_ctx

VARIABLES = 24
RING = fmpq_mpoly_ctx.get([f"x{i}" for i in range(VARIABLES)], "deglex")

Polynomial: TypeAlias = Any  # FLINT's fmpq_mpoly, which has no usable annotations

_FACTOR = re.compile(
    r"(?P<number>[0-9]{1,400}(/[0-9]{1,400})?)|(?P<name>\w+)(\^(?P<power>[0-9]{1,2}))?"
)


class Ratio:
    """A quotient of polynomials in lowest terms, so that equal ones look the same."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial | Fraction | int, bottom: Polynomial = None) -> None:
        if isinstance(top, Fraction | int):
            top = RING.constant(fmpq(top.numerator, top.denominator))
        if bottom is None:
            bottom = RING.constant(1)
        elif not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()  # a gcd is monic
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    @staticmethod
    def variable(index: int) -> "Ratio":
        return Ratio(RING.gen(index))

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def constant(self) -> Fraction | None:
        """The value, if it depends on no variable."""
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        return exact(self.top.leading_coefficient()) if self else Fraction(0)

    @property
    def variables(self) -> set[int]:
        degrees = zip(self.top.degrees(), self.bottom.degrees(), strict=True)
        return {i for i, pair in enumerate(degrees) if max(pair) > 0}

    def text(self, names: Sequence[str]) -> str:
        top = _text(self.top, names)
        return top if self.bottom.is_one() else f"({top})/({_text(self.bottom, names)})"


ZERO, ONE = Ratio(0), Ratio(1)


def exact(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _text(polynomial: Polynomial, names: Sequence[str]) -> str:
    terms = []
    for powers, number in polynomial.terms():
        factors = [names[i] + (f"^{n}" if n > 1 else "") for i, n in enumerate(powers) if n]
        scale = [] if abs(number) == 1 and factors else [str(abs(number))]
        terms.append((number < 0, "*".join(scale + sorted(factors))))
    text = "".join((" - " if negative else " + ") + term for negative, term in sorted(terms))
    return text[3:] if text.startswith(" + ") else "-" + text[3:] if text else "0"


def polynomial(text: str, names: Sequence[str]) -> Ratio:
    """Read a polynomial such as "2*gamma - gamma^2". Anything else is a ValueError."""
    total = ZERO
    for term in re.sub("^-", "0 - ", text).replace(" - ", " + -").split(" + "):
        product = -ONE if term.startswith("-") else ONE
        for factor in term.removeprefix("-").split("*"):
            if not (found := _FACTOR.fullmatch(factor)):
                raise ValueError(f"{factor!r} is neither a number nor a power of a variable")
            if found["number"]:
                product *= Ratio(Fraction(found["number"]))
            elif found["name"] in names:
                product *= Ratio(RING.gen(names.index(found["name"])) ** int(found["power"] or 1))
            else:
                raise ValueError(f"the claim has no variable {found['name']!r}")
        total += product
    return total


Key = TypeVar("Key")


class Sum(Generic[Key]):
    """A linear combination. It is never changed, and holds no zero coefficient."""

    __slots__ = ("parts",)

    def __init__(self, terms: Iterable[tuple[Key, Ratio]] = ()) -> None:
        parts: dict[Key, Ratio] = {}
        for key, coefficient in terms:
            parts[key] = parts[key] + coefficient if key in parts else coefficient
        self.parts: Mapping[Key, Ratio] = {key: c for key, c in parts.items() if c}

    def __getitem__(self, key: Key) -> Ratio:
        return self.parts.get(key, ZERO)

    def __add__(self, other: "Sum[Key]") -> "Sum[Key]":
        return Sum([*self.parts.items(), *other.parts.items()])

    def __mul__(self, factor: Ratio) -> "Sum[Key]":
        return Sum((key, c * factor) for key, c in self.parts.items())

    def __neg__(self) -> "Sum[Key]":
        return self * -ONE

    def __sub__(self, other: "Sum[Key]") -> "Sum[Key]":
        return self + -other

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sum) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(frozenset(self.parts.items()))


Combination: TypeAlias = Sum[int]
"""A vector, in terms of the basis vectors e₀, e₁, …, about which nothing is known but the facts."""

Form: TypeAlias = Sum[tuple[int, ...]]
"""A number. The key () stands for 1, (k,) for the kth value of a function, and (i, j) for eᵢᵀeⱼ."""


def scalar(value: Ratio) -> Form:
    return Sum([((), value)])


def is_scalar(form: Form) -> bool:
    """Whether it depends on the variables alone."""
    return set(form.parts) <= {()}


def inner(a: Combination, b: Combination) -> Form:
    pairs = ((i, j, x * y) for i, x in a.parts.items() for j, y in b.parts.items())
    return Sum(((min(i, j), max(i, j)), product) for i, j, product in pairs)
