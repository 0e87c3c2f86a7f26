"""What a method is: a name, a function that yields steps, and its parameters."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypedDict, Unpack

from viref.methods.parameters import Number, ParameterKind, Schedule
from viref.methods.step import Step
from viref.numerics.base import Data
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.problems.composite import CompositeProgram
from viref.problems.problem import INEQUALITIES
from viref.problems.separable import AnyProblem, IterateLayout, Separable

Values: TypeAlias = Mapping[str, Any]
"""Parameters by name. Each kind of parameter has a type of its own."""

Steps: TypeAlias = Callable[..., Iterator[Step]]
"""steps(problem, u, **parameters)"""


_FORMS = {
    "composite": "min θ₁(x) + θ₂(Ax), so it needs B = −I and b = 0",
    "consensus": "min θ₁(x) + θ₂(x), so it needs A = I, B = −I and b = 0",
}

METHODS: dict[str, "Method"] = {}


class Options(TypedDict, total=False):
    """The fields of `Method` that few methods need."""

    solves: tuple[str, ...]
    aliases: tuple[str, ...]
    suggest: Callable[[Any, Values], Values]
    require: Callable[[Any, Values], None]
    rows: Callable[[Values], IterateLayout]
    form: str
    forward: bool
    half_digits: bool
    is_rational: bool
    restarts: Callable[[Values], bool]


@dataclass(frozen=True, eq=False)
class Method:
    """A method, built in or a user's.

    suggest(problem, values) gives values for the parameters that have no default. `solve` uses
    them, but an audit must not guess.
    require(problem, values) raises BadInput if the values do not suit this problem.
    rows(given) says what the method iterates on, if it solves separable programs, and `form` which
    of those: "general", "composite" or "consensus". With `forward` it also takes an operator F.
    restarts(values) says whether a step depends on u alone, so that a schedule can be followed by
    starting the method afresh at each step.
    `half_digits` says that rounding stalls it at half the digits, since it compares squares.
    """

    name: str
    run: Steps = field(repr=False)
    parameters: Mapping[str, ParameterKind] = field(repr=False)
    solves: tuple[str, ...] = field(default=(INEQUALITIES,), repr=False)
    aliases: tuple[str, ...] = field(default=(), repr=False)
    suggest: Callable[[Any, Values], Values] = field(default=lambda *_: {}, repr=False)
    require: Callable[[Any, Values], None] = field(default=lambda *_: None, repr=False)
    rows: Callable[[Values], IterateLayout] | None = field(default=None, repr=False)
    form: str = field(default="general", repr=False)
    forward: bool = field(default=False, repr=False)
    restarts: Callable[[Values], bool] = field(default=lambda _: True, repr=False)
    half_digits: bool = field(default=False, repr=False)
    is_rational: bool = field(default=True, repr=False)  # or no step of it can be exact
    # Those of a user's method: its function, and the method whose corrector that replaces.
    source: Callable[..., object] | None = field(default=None, repr=False)
    like: "Method | None" = field(default=None, repr=False)

    @property
    def in_the_papers(self) -> bool:
        return self.run.__module__.rpartition(".")[0] == __package__

    @property
    def has_memory(self) -> bool:
        """Whether a step may depend on more than u, so that a repeated u is no cycle."""
        return False

    def accept(self, problem: AnyProblem) -> None:
        if (kind := problem.kind) not in self.solves:
            fitting = ", ".join(name for name, other in METHODS.items() if other.takes(problem))
            own = " and ".join(self.solves)
            raise BadInput(f"{self.name} solves {own}; for {kind} use one of: {fitting}")

    def takes(self, problem: AnyProblem) -> bool:
        posed = self._as_program(problem)
        return posed.kind in self.solves and not self._objection(posed)

    def posed(self, problem: AnyProblem, given: Values) -> AnyProblem:
        """The problem whose `dim` and `first_iterate` are those of this method's iterates."""
        self.accept(problem := self._as_program(problem))
        if objection := self._objection(problem):
            raise BadInput(f"{self.name} {objection}")
        if self.rows and isinstance(problem, Separable):
            return problem.in_rows(self.rows(given))
        return problem

    def _as_program(self, problem: AnyProblem) -> AnyProblem:
        """A composite problem is a separable program with B = −I and b = 0, and perhaps an F."""
        if not self.rows or isinstance(problem, Separable):
            return problem
        return CompositeProgram(problem) if self.forward or problem.given_as_composite else problem

    def _objection(self, problem: AnyProblem) -> str | None:
        if not (self.rows and isinstance(problem, Separable)):
            return None
        if problem.has_operator and not self.forward:
            return "takes no operator F; condat-vu does, and so does davis-yin if there is no A"
        fits = {"composite": problem.is_composite, "consensus": problem.is_consensus}
        return None if fits.get(self.form, True) else f"solves {_FORMS[self.form]}"

    def read(self, given: Values, dim: int, unchecked: bool = False) -> dict[str, Any]:
        """The given parameters in exact form. None counts as not given."""
        for name in given:
            if name not in self.parameters:
                raise BadInput(unknown(f"{self.name} has no parameter", name, self.parameters))
        return {k: self._read(k, x, dim, unchecked) for k, x in given.items() if x is not None}

    def _read(self, name: str, value: Data, dim: int, unchecked: bool) -> object:
        kind = self.parameters[name]
        if isinstance(value, Schedule):
            return value
        if isinstance(kind, Number) and Schedule.describes(value):
            return Schedule(name, kind, value, unchecked)
        return kind.read(name, value, dim, unchecked)

    def defaults(self, dim: int) -> dict[str, Any]:
        return self.read({name: kind.default for name, kind in self.parameters.items()}, dim)

    def settings(
        self, problem: AnyProblem, given: Values, dim: int, unchecked: bool = False
    ) -> dict[str, Any]:
        """The given parameters, and a default or a suggestion for the others, in exact form."""
        self.accept(problem)
        values = self.defaults(dim) | self.read(given, dim, unchecked)
        if values.keys() != self.parameters.keys():
            suggested = self.suggest(problem, typical(values))
            values |= self.read({k: suggested[k] for k in suggested if k not in values}, dim)
        if not unchecked:
            self.require(problem, typical(values))
        return values


def schedules(values: Values) -> dict[str, Schedule]:
    return {name: value for name, value in values.items() if isinstance(value, Schedule)}


def typical(values: Values) -> dict[str, Any]:
    """The parameters, with one number in place of each schedule."""
    return {**values, **{name: each.typical for name, each in schedules(values).items()}}


def dashed(name: str) -> str:
    """A function's name as a method's: pc_ii is pc-ii."""
    return name.replace("_", "-")


def method(
    parameters: Mapping[str, ParameterKind], **options: Unpack[Options]
) -> Callable[[Steps], Method]:
    """Register a function that yields steps as a built-in method, under its name."""

    def register(run: Steps) -> Method:
        name = dashed(run.__name__)
        METHODS[name] = Method(name, run, parameters, **options)
        return METHODS[name]

    return register
