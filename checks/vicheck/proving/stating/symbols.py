"""Symbols with the interface of the numbers and vectors that claims are written for."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import isqrt
from numbers import Number

from vicheck.families.programs import Pair
from vicheck.proving.algebra import ONE, Combination, Form, Ratio, is_scalar, scalar
from vicheck.proving.stating.context import Context, Definition, Fact, InnerProduct, Sign
from vicheck.proving.stating.opaque import Condition, Quantity, Symbol, refusing
from viref.numerics.numerals import fraction


class Relation(Condition):
    """`gap sign 0`"""

    def __init__(self, gap: "SymReal", sign: Sign) -> None:
        super().__init__(gap.context)
        self.gap = gap
        self.fact = Fact(gap.form, sign, written=gap.written)

    def assume(self, needs: int) -> None:
        context = self.context
        fact = replace(self.fact, label=(context.source,), needs=needs)
        if (zero := self._vanishing()) is None:
            context.facts.append(fact)
        else:
            context.zeros.append((zero, fact))

    def _vanishing(self) -> Combination | None:
        """x, if this says that −‖x‖² ≥ 0."""
        squared = (a for _, a, b in self.fact.written if a == b and self.fact.sign == ">=")
        return next((a for a in squared if -self.context.inner(a, a) == self.fact.form), None)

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
        answer = self.context.answer((form, sign))
        known = self if answer else self.gap <= 0 if sign == ">" else self.gap < 0
        known.assume(len(self.context.side_conditions))
        return answer


class SymReal(Quantity):
    """A number that is linear in the inner products. Any other becomes a new variable."""

    def __init__(self, context: Context, form: Form, written: Iterable[InnerProduct] = ()) -> None:
        super().__init__(context)
        self.form, self.written = form, tuple(written)

    def scaled(self, factor: Ratio) -> "SymReal":
        written = (term._replace(coefficient=term.coefficient * factor) for term in self.written)
        return SymReal(self.context, self.form * factor, written)

    def as_ratio(self) -> Ratio:
        return self.form[()] if is_scalar(self.form) else self._over(real(self.context, 1))

    def _over(self, bottom: "SymReal") -> Ratio:
        context, definition = self.context, Definition(self.form, bottom.form)
        if definition not in context.definitions:
            t = context.variable("t")
            context.definitions[definition] = len(context.variables) - 1
            context.know(replace((bottom.scaled(t) == self).fact, label=("definition",)))
        return Ratio.variable(context.definitions[definition])

    def __add__(self, other: object) -> "SymReal":
        addend = real(self.context, other)
        return SymReal(self.context, self.form + addend.form, self.written + addend.written)

    def __neg__(self) -> "SymReal":
        return self.scaled(-ONE)

    def __sub__(self, other: object) -> "SymReal":
        return self + -real(self.context, other)

    def __rsub__(self, other: object) -> "SymReal":
        return real(self.context, other) - self

    def __mul__(self, other: object) -> "SymReal":
        if isinstance(other, SymVec | Pair):
            return NotImplemented
        factor = real(self.context, other)
        if is_scalar(self.form):
            return factor.scaled(self.form[()])
        return self.scaled(factor.as_ratio())

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: object) -> "SymReal":
        divisor = real(self.context, other)
        if not divisor.form:
            self.context.refuse("it divides by zero")
        self.context.require(Relation(divisor, "!=").fact)
        if is_scalar(divisor.form):
            return self.scaled(ONE / divisor.form[()])
        return real(self.context, self._over(divisor))

    def __rtruediv__(self, other: object) -> "SymReal":
        return real(self.context, other) / self

    def step_length(self, bottom: "SymReal") -> "SymReal":
        """A view's quotient. A method that divides by `bottom` takes no step where that is 0.

        Another method goes on, and the quotient is then undefined.
        """
        context = self.context
        if not (context.stops_at_zero or context.answer(("is not 0", bottom.form))):
            context.complete = False
            context.undefined |= (t := context.variable("t")).variables
            return real(context, t)
        if not bottom.form:
            context.refuse("its step length is 0/0")
        context.require((bottom >= 0).fact)
        context.know(replace((bottom > 0).fact, label=("step",)))
        return real(context, self._over(bottom))

    def __pow__(self, exponent: object) -> "SymReal":
        if type(exponent) is not int or not 1 <= exponent <= 16:
            self.context.refuse("it has a power that is not a whole number from 1 to 16")
        return self if exponent == 1 else self ** (exponent - 1) * self

    def sqrt(self) -> "SymReal":
        context, definition = self.context, Definition(self.form, None)
        if is_scalar(self.form) and (x := self.form[()].constant) is not None and x >= 0:
            root = Fraction(isqrt(x.numerator), isqrt(x.denominator))
            if root**2 == x:
                return real(context, root)
        if definition not in context.definitions:
            context.require((self >= 0).fact)
            t = context.variable("r", ">=")
            context.definitions[definition] = len(context.variables) - 1
            context.know(replace((real(context, t * t) == self).fact, label=("definition",)))
        return real(context, Ratio.variable(context.definitions[definition]))

    def error_only(self) -> "SymReal":
        return real(self.context, 0)

    def __abs__(self) -> "SymReal":
        if (-self.form, ">=") in self.context.answers:  # one case for both |x| and |−x|
            return -self if -self >= 0 else self
        return self if self >= 0 else -self

    def minimum(self, other: object) -> "SymReal":
        return self if self <= other else real(self.context, other)

    def maximum(self, other: object) -> "SymReal":
        return self if self >= other else real(self.context, other)

    def __ge__(self, other: object) -> Relation:
        return Relation(self - other, ">=")

    def __gt__(self, other: object) -> Relation:
        return Relation(self - other, ">")

    def __le__(self, other: object) -> Relation:
        return real(self.context, other) >= self

    def __lt__(self, other: object) -> Relation:
        return real(self.context, other) > self

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        return Relation(self - other, "=")

    __hash__ = Symbol.__hash__


def real(context: Context, x: object) -> SymReal:
    """A number of a formula. A float means the decimal that was typed."""
    if isinstance(x, SymReal) and x.context is context:
        return x
    if isinstance(x, Number | str) and not isinstance(x, bool | complex):
        try:
            x = Ratio(fraction(repr(float(x)) if isinstance(x, float) else x))
        except ValueError as error:
            context.refuse(str(error))
    if not isinstance(x, Ratio):
        context.refuse(f"it uses a {type(x).__name__} where a number of this step is needed")
    return SymReal(context, scalar(x))


@refusing("it works on the entries of a vector", "abs pow lt le gt ge radd rsub rtruediv rmatmul")
class SymVec(Quantity):
    def __init__(self, context: Context, combination: Combination) -> None:
        super().__init__(context)
        self.combination = combination

    def __add__(self, other: object) -> "SymVec":
        return SymVec(self.context, self.combination + vector(self.context, other))

    def __sub__(self, other: object) -> "SymVec":
        return SymVec(self.context, self.combination - vector(self.context, other))

    def __neg__(self) -> "SymVec":
        return SymVec(self.context, -self.combination)

    def __mul__(self, factor: object) -> "SymVec":
        return SymVec(self.context, self.combination * real(self.context, factor).as_ratio())

    def __truediv__(self, divisor: object) -> "SymVec":
        return self * (1 / real(self.context, divisor))

    def dot(self, other: object) -> SymReal:
        a, b = self.combination, vector(self.context, other)
        return SymReal(self.context, self.context.inner(a, b), [InnerProduct(ONE, a, b)])

    __rmul__, __matmul__ = __mul__, dot

    def norm(self) -> SymReal:
        self.context.norms[self.combination] = (length := self.dot(self).sqrt()).form[()]
        return length

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        difference = self - other
        return Relation(-difference.dot(difference), ">=")

    def any(self) -> bool:
        return not self == SymVec(self.context, Combination())  # noqa: SIM201

    @staticmethod
    def concatenate(parts: Iterable["SymVec"]) -> "Joined":
        return Joined(next(iter(parts)).context)

    __hash__ = Symbol.__hash__


@refusing("it uses vectors that are joined; use their blocks", "add sub mul rmul neg eq getattr")
class Joined(Symbol):
    """Vectors end to end."""


def vector(context: Context, x: object) -> Combination:
    if not (isinstance(x, SymVec) and x.context is context):
        context.refuse(f"it uses a {type(x).__name__} where a vector of this step is needed")
    return x.combination
