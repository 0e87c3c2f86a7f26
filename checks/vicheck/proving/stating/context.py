"""What one run of a claim on symbols has introduced, assumed, and left to be shown."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal, NamedTuple, NoReturn, Protocol, TypeAlias

from vicheck.proving.algebra import (
    ONE,
    VARIABLES,
    Combination,
    Form,
    Ratio,
    Sum,
    inner,
    is_scalar,
    scalar,
)

Sign: TypeAlias = Literal[">=", ">", "=", "!="]
Label: TypeAlias = tuple[str | Combination, ...]

_MOST_VECTORS = 100


class NotExpressible(Exception):
    """The claim is outside what the prover can state."""


class Restart(BaseException):
    """The run asked about the problem, and must be repeated once with each answer."""


class Inapplicable(Exception):
    """The claim says nothing on this branch, as in a run that lacks a quantity."""


class Part(Protocol):
    """A matrix or a function of the problem."""

    def facts(self) -> Iterator["Fact"]: ...


class InnerProduct(NamedTuple):
    coefficient: Ratio
    left: Combination
    right: Combination


@dataclass(frozen=True)
class Fact:
    """`form sign 0`, which is defined once the first `needs` side conditions are met."""

    form: Form
    sign: Sign
    label: Label = ()  # its kind, and the points that it is about
    needs: int = 0
    written: tuple[
        InnerProduct, ...
    ] = ()  # its inner products before they were expanded, for a reader


class Definition(NamedTuple):
    """A variable that stands for top/bottom, or else for the square root of top."""

    top: Form
    bottom: Form | None


@dataclass
class Context:
    """`properties` and `script` hold the answers that this run gives where the claim branches."""

    properties: Mapping[str, bool]
    script: Sequence[tuple[Hashable, bool]]
    answers: dict[Hashable, bool] = field(default_factory=dict)
    source: str = "case"  # what a new assumption is called: a hypothesis, or a case of the claim

    variables: list[str] = field(default_factory=list)
    positive: set[int] = field(default_factory=set)
    stops_at_zero: bool = False  # whether the method itself divides to get its step length
    undefined: set[int] = field(default_factory=set)  # step lengths that are 0/0
    has_undefined_goal: bool = False
    definitions: dict[Definition, int] = field(default_factory=dict)
    norms: dict[Combination, Ratio] = field(default_factory=dict)
    vectors: list[Label] = field(default_factory=list)
    values: list[Label] = field(default_factory=list)

    parts: list[Part] = field(default_factory=list)
    # For each basis vector that is Aᵀy: the images of the basis vectors under A, and y.
    transposed: dict[int, tuple[Callable[[int], Combination], Combination]] = field(
        default_factory=dict
    )

    facts: list[Fact] = field(default_factory=list)
    side_conditions: list[Fact] = field(
        default_factory=list
    )  # that a division or a root is defined
    zeros: list[tuple[Combination, Fact]] = field(default_factory=list)  # vectors assumed to vanish

    # Both are kept here, so that a claim that catches the exception gains nothing by it.
    refusal: str | None = None
    unanswered: str | None = None

    # Whether the facts say all that this run assumed, as a counterexample needs.
    complete: bool = True

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or reason
        raise NotExpressible(self.refusal)

    # Branches

    def has(self, name: str) -> bool:
        """Whether the problem has this property. An answer holds from the start of a run."""
        if name not in self.properties:
            self.unanswered = self.unanswered or name
            raise Restart
        self.complete &= self.properties[name]
        return self.properties[name]

    def answer(self, question: Hashable) -> bool:
        """Yes, unless the script says no. Another run will give the other answer."""
        if question not in self.answers:
            turn = len(self.answers)
            expected, answer = self.script[turn] if turn < len(self.script) else (question, True)
            if expected != question:
                self.refuse("it does something else each time that it is run")
            if turn > 40:
                self.refuse("it branches too often")
            self.answers[question] = answer
        return self.answers[question]

    # Unknowns

    def variable(self, name: str, sign: Sign | None = None) -> Ratio:
        if len(self.variables) == VARIABLES:
            self.refuse(f"it has more than {VARIABLES} parameters, quotients and roots")
        index = len(self.variables)
        self.variables.append(name)
        x = Ratio.variable(index)
        if sign:
            self.facts.append(Fact(scalar(x), sign))
        if sign == ">":
            self.positive.add(index)
        return x

    def vector(self, *label: str | Combination) -> Combination:
        if len(self.vectors) == _MOST_VECTORS:
            self.refuse(f"it has more than {_MOST_VECTORS} independent vectors")
        self.vectors.append(label)
        return Sum([(len(self.vectors) - 1, ONE)])

    def value(self, *label: str | Combination) -> Form:
        self.values.append(label)
        return Sum([((len(self.values) - 1,), ONE)])

    def inner(self, a: Combination, b: Combination) -> Form:
        """aᵀb, with each xᵀ(Aᵀy) written as (Ax)ᵀy."""
        form = inner(a, b)
        for pair, coefficient in form.parts.items():
            if len(moved := [i for i in pair if i in self.transposed]) == 1:
                image, y = self.transposed[moved[0]]
                rewritten = self.inner(image(sum(pair) - moved[0]), y) - Sum([(pair, ONE)])
                form += rewritten * coefficient
        return form

    # Facts and side conditions

    def now(self, fact: Fact) -> Fact:
        return replace(fact, needs=len(self.side_conditions))

    def know(self, fact: Fact) -> None:
        self.facts.append(self.now(fact))

    def require(self, fact: Fact) -> None:
        """Add a side condition, unless it is known or is about a product of positive numbers."""
        if is_scalar(fact.form) and (x := fact.form[()]) and x.variables <= self.positive:
            monomial = len(x.top) == len(x.bottom) == 1
            if monomial and (fact.sign == "!=" or x.top.leading_coefficient() > 0):
                return
        if not any(
            (side_condition.form, side_condition.sign) == (fact.form, fact.sign)
            for side_condition in self.side_conditions
        ):
            self.side_conditions.append(self.now(fact))

    def consequences(self) -> Iterator[Fact]:
        """What is known of the parts, of the vectors that vanish, and of those with a norm."""
        for part in self.parts:
            yield from part.facts()
        for zero, source in self.zeros:
            for e in (Sum([(i, ONE)]) for i in range(len(self.vectors))):
                label, written = (*source.label, e), (InnerProduct(ONE, zero, e),)
                yield replace(source, form=inner(zero, e), sign="=", label=label, written=written)
        for (a, length_a), (b, length_b) in combinations(self.norms.items(), 2):
            for c in (b, -b):
                form = scalar(length_a * length_b) - inner(a, c)
                written = (InnerProduct(-ONE, a, c),)
                yield self.now(Fact(form, ">=", ("Cauchy-Schwarz", a, c), written=written))
