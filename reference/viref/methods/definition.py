"""What a method is: a name, a function that yields steps, and its parameters."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypedDict, Unpack

from viref.methods.parameters import Parameter
from viref.methods.step import Step
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.problems.inclusion import Inclusion
from viref.problems.separable import AnyProblem, Separable

Values: TypeAlias = Mapping[str, Any]
"""Parameters by name. Each kind of parameter has a type of its own."""

Steps: TypeAlias = Callable[..., Iterator[Step]]
"""steps(problem, u, **parameters)"""

INEQUALITIES, INCLUSIONS, SEPARABLE = "variational inequalities", "inclusions", "separable programs"

METHODS: dict[str, "Method"] = {}


class Options(TypedDict, total=False):
    """The fields of `Method` that few methods need."""

    solves: tuple[str, ...]
    aliases: tuple[str, ...]
    suggest: Callable[[Any, Values], Values]
    require: Callable[[Any, Values], None]
    pose: Callable[[Any, Values], AnyProblem]


@dataclass(frozen=True, eq=False)
class Method:
    """A method, built in or a user's.

    suggest(problem, values) gives values for the parameters that have no default. `solve` uses
    them, but an audit must not guess.
    require(problem, values) raises BadInput if the values do not suit this problem.
    pose(problem, given) is the problem in the variables that the method iterates on.
    """

    name: str
    run: Steps = field(repr=False)
    parameters: Mapping[str, Parameter] = field(repr=False)
    solves: tuple[str, ...] = field(default=(INEQUALITIES,), repr=False)
    aliases: tuple[str, ...] = field(default=(), repr=False)
    suggest: Callable[[Any, Values], Values] = field(default=lambda *_: {}, repr=False)
    require: Callable[[Any, Values], None] = field(default=lambda *_: None, repr=False)
    pose: Callable[[Any, Values], AnyProblem] = field(default=lambda p, _: p, repr=False)

    @property
    def in_the_papers(self) -> bool:
        return self.run.__module__.rpartition(".")[0] == __package__

    @property
    def has_memory(self) -> bool:
        """Whether a step may depend on more than u, so that a repeated u is no cycle."""
        return False

    def accept(self, problem: AnyProblem) -> None:
        if (kind := kind_of(problem)) not in self.solves:
            fitting = ", ".join(name for name, other in METHODS.items() if kind in other.solves)
            own = " and ".join(self.solves)
            raise BadInput(f"{self.name} solves {own}; for {kind} use one of: {fitting}")

    def posed(self, problem: AnyProblem, given: Values) -> AnyProblem:
        """The problem whose `dim` and `first_iterate` are those of this method's iterates."""
        self.accept(problem)
        return self.pose(problem, given)

    def read(self, given: Values, dim: int, unchecked: bool = False) -> dict[str, Any]:
        """The given parameters in exact form. None counts as not given."""
        for name in given:
            if name not in self.parameters:
                raise BadInput(unknown(f"{self.name} has no parameter", name, self.parameters))
        return {
            name: self.parameters[name].read(name, value, dim, unchecked)
            for name, value in given.items()
            if value is not None
        }

    def defaults(self, dim: int) -> dict[str, Any]:
        return self.read({name: kind.default for name, kind in self.parameters.items()}, dim)

    def settings(
        self, problem: AnyProblem, given: Values, dim: int, unchecked: bool = False
    ) -> dict[str, Any]:
        """The given parameters, and a default or a suggestion for the others, in exact form."""
        self.accept(problem)
        values = self.defaults(dim) | self.read(given, dim, unchecked)
        if values.keys() != self.parameters.keys():
            suggested = self.suggest(problem, values)
            values |= self.read({k: suggested[k] for k in suggested if k not in values}, dim)
        if not unchecked:
            self.require(problem, values)
        return values


def kind_of(problem: AnyProblem) -> str:
    if isinstance(problem, Separable):
        return SEPARABLE
    return INCLUSIONS if isinstance(problem, Inclusion) else INEQUALITIES


def dashed(name: str) -> str:
    """A function's name as a method's: pc_ii is pc-ii."""
    return name.replace("_", "-")


def method(
    parameters: Mapping[str, Parameter], **options: Unpack[Options]
) -> Callable[[Steps], Method]:
    """Register a function that yields steps as a built-in method, under its name."""

    def register(run: Steps) -> Method:
        name = dashed(run.__name__)
        METHODS[name] = Method(name, run, parameters, **options)
        return METHODS[name]

    return register
