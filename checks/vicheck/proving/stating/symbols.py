"""Symbols with the interface of the numbers and vectors that claims are written for."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import isqrt
from numbers import Number

from vicheck.families.programs import Pair
from vicheck.proving.algebra import ONE, Combination, Form, Ratio, is_scalar, scalar
from vicheck.proving.stating.opaque import Condition, Quantity, Symbol, refusing
from vicheck.proving.stating.world import Definition, Fact, InnerProduct, Sign, World
from viref.numerics.numerals import fraction


class Relation(Condition):
    """`gap sign 0`"""

    def __init__(self, gap: "SymbolicReal", sign: Sign) -> None:
        super().__init__(gap.world)
        self.gap = gap
        self.fact = Fact(gap.form, sign, written=gap.written)

    def assume(self, needs: int) -> None:
        world = self.world
        fact = replace(self.fact, label=(world.source,), needs=needs)
        if (zero := self._vanishing()) is None:
            world.facts.append(fact)
        else:
            world.zeros.append((zero, fact))

    def _vanishing(self) -> Combination | None:
        """x, if this says that −‖x‖² ≥ 0."""
        squared = (a for _, a, b in self.fact.written if a == b and self.fact.sign == ">=")
        return next((a for a in squared if -self.world.inner(a, a) == self.fact.form), None)

    def goals(self) -> list[Fact]:
        if self.fact.sign == "=":
            return [(self.gap >= 0).fact, (self.gap <= 0).fact]
        return [self.fact]

    def __bool__(self) -> bool:
        form, sign = self.fact.form, self.fact.sign
        if sign == "=":
            return bool(self.gap >= 0) and bool(self.gap <= 0)
        if is_scalar(form) and (number := form[()].constant) is not None:
            return number > 0 if sign == ">" else number >= 0
        answer = self.world.answer((form, sign))
        known = self if answer else self.gap <= 0 if sign == ">" else self.gap < 0
        known.assume(len(self.world.duties))
        return answer


class SymbolicReal(Quantity):
    """A number that is linear in the inner products. Any other becomes a new variable."""

    def __init__(self, world: World, form: Form, written: Iterable[InnerProduct] = ()) -> None:
        super().__init__(world)
        self.form, self.written = form, tuple(written)

    def scaled(self, factor: Ratio) -> "SymbolicReal":
        written = (term._replace(coefficient=term.coefficient * factor) for term in self.written)
        return SymbolicReal(self.world, self.form * factor, written)

    def as_ratio(self) -> Ratio:
        return self.form[()] if is_scalar(self.form) else self._over(real(self.world, 1))

    def _over(self, bottom: "SymbolicReal") -> Ratio:
        world, definition = self.world, Definition(self.form, bottom.form)
        if definition not in world.definitions:
            t = world.variable("t")
            world.definitions[definition] = len(world.variables) - 1
            world.know(replace((bottom.scaled(t) == self).fact, label=("definition",)))
        return Ratio.variable(world.definitions[definition])

    def __add__(self, other: object) -> "SymbolicReal":
        addend = real(self.world, other)
        return SymbolicReal(self.world, self.form + addend.form, self.written + addend.written)

    def __neg__(self) -> "SymbolicReal":
        return self.scaled(-ONE)

    def __sub__(self, other: object) -> "SymbolicReal":
        return self + -real(self.world, other)

    def __rsub__(self, other: object) -> "SymbolicReal":
        return real(self.world, other) - self

    def __mul__(self, other: object) -> "SymbolicReal":
        if isinstance(other, SymbolicVec | Pair):
            return NotImplemented
        factor = real(self.world, other)
        if is_scalar(self.form):
            return factor.scaled(self.form[()])
        return self.scaled(factor.as_ratio())

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: object) -> "SymbolicReal":
        divisor = real(self.world, other)
        if not divisor.form:
            self.world.refuse("it divides by zero")
        self.world.require(Relation(divisor, "!=").fact)
        if is_scalar(divisor.form):
            return self.scaled(ONE / divisor.form[()])
        return real(self.world, self._over(divisor))

    def __rtruediv__(self, other: object) -> "SymbolicReal":
        return real(self.world, other) / self

    def step_length(self, bottom: "SymbolicReal") -> "SymbolicReal":
        """A view's quotient. A method that divides by `bottom` takes no step where that is 0.

        Another method goes on, and the quotient is then undefined.
        """
        world = self.world
        if not (world.stops_at_zero or world.answer(("is not 0", bottom.form))):
            world.complete = False
            world.undefined |= (t := world.variable("t")).variables
            return real(world, t)
        if not bottom.form:
            world.refuse("its step length is 0/0")
        world.require((bottom >= 0).fact)
        world.know(replace((bottom > 0).fact, label=("step",)))
        return real(world, self._over(bottom))

    def __pow__(self, exponent: object) -> "SymbolicReal":
        if type(exponent) is not int or not 1 <= exponent <= 16:
            self.world.refuse("it has a power that is not a whole number from 1 to 16")
        return self if exponent == 1 else self ** (exponent - 1) * self

    def sqrt(self) -> "SymbolicReal":
        world, definition = self.world, Definition(self.form, None)
        if is_scalar(self.form) and (x := self.form[()].constant) is not None and x >= 0:
            root = Fraction(isqrt(x.numerator), isqrt(x.denominator))
            if root**2 == x:
                return real(world, root)
        if definition not in world.definitions:
            world.require((self >= 0).fact)
            t = world.variable("r", ">=")
            world.definitions[definition] = len(world.variables) - 1
            world.know(replace((real(world, t * t) == self).fact, label=("definition",)))
        return real(world, Ratio.variable(world.definitions[definition]))

    def error_only(self) -> "SymbolicReal":
        return real(self.world, 0)

    def __abs__(self) -> "SymbolicReal":
        if (-self.form, ">=") in self.world.answers:  # one case for both |x| and |−x|
            return -self if -self >= 0 else self
        return self if self >= 0 else -self

    def minimum(self, other: object) -> "SymbolicReal":
        return self if self <= other else real(self.world, other)

    def maximum(self, other: object) -> "SymbolicReal":
        return self if self >= other else real(self.world, other)

    def __ge__(self, other: object) -> Relation:
        return Relation(self - other, ">=")

    def __gt__(self, other: object) -> Relation:
        return Relation(self - other, ">")

    def __le__(self, other: object) -> Relation:
        return real(self.world, other) >= self

    def __lt__(self, other: object) -> Relation:
        return real(self.world, other) > self

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        return Relation(self - other, "=")

    __hash__ = Symbol.__hash__


def real(world: World, x: object) -> SymbolicReal:
    """A number of a formula. A float means the decimal that was typed."""
    if isinstance(x, SymbolicReal) and x.world is world:
        return x
    if isinstance(x, Number | str) and not isinstance(x, bool | complex):
        try:
            x = Ratio(fraction(repr(float(x)) if isinstance(x, float) else x))
        except ValueError as error:
            world.refuse(str(error))
    if not isinstance(x, Ratio):
        world.refuse(f"it uses a {type(x).__name__} where a number of this step is needed")
    return SymbolicReal(world, scalar(x))


@refusing("it works on the entries of a vector", "abs pow lt le gt ge radd rsub rtruediv rmatmul")
class SymbolicVec(Quantity):
    def __init__(self, world: World, combination: Combination) -> None:
        super().__init__(world)
        self.combination = combination

    def __add__(self, other: object) -> "SymbolicVec":
        return SymbolicVec(self.world, self.combination + vector(self.world, other))

    def __sub__(self, other: object) -> "SymbolicVec":
        return SymbolicVec(self.world, self.combination - vector(self.world, other))

    def __neg__(self) -> "SymbolicVec":
        return SymbolicVec(self.world, -self.combination)

    def __mul__(self, factor: object) -> "SymbolicVec":
        return SymbolicVec(self.world, self.combination * real(self.world, factor).as_ratio())

    def __truediv__(self, divisor: object) -> "SymbolicVec":
        return self * (1 / real(self.world, divisor))

    def dot(self, other: object) -> SymbolicReal:
        a, b = self.combination, vector(self.world, other)
        return SymbolicReal(self.world, self.world.inner(a, b), [InnerProduct(ONE, a, b)])

    __rmul__, __matmul__ = __mul__, dot

    def norm(self) -> SymbolicReal:
        self.world.norms[self.combination] = (length := self.dot(self).sqrt()).form[()]
        return length

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        difference = self - other
        return Relation(-difference.dot(difference), ">=")

    def any(self) -> bool:
        return not self == SymbolicVec(self.world, Combination())  # noqa: SIM201

    @staticmethod
    def concatenate(parts: Iterable["SymbolicVec"]) -> "Joined":
        return Joined(next(iter(parts)).world)

    __hash__ = Symbol.__hash__


@refusing("it uses vectors that are joined; use their blocks", "add sub mul rmul neg eq getattr")
class Joined(Symbol):
    """Vectors end to end."""


def vector(world: World, x: object) -> Combination:
    if not (isinstance(x, SymbolicVec) and x.world is world):
        world.refuse(f"it uses a {type(x).__name__} where a vector of this step is needed")
    return x.combination
