"""What the checker knows of a method, beyond the method's own definition."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from vicheck.generate.draw import Parameters
from vicheck.generate.problems import Space
from vicheck.genes import Genes
from vicheck.steps.iterate import Iterate
from viref.methods.definition import Method
from viref.problems.problem import SEPARABLE
from viref.problems.separable import AnyProblem

Drawing: TypeAlias = Callable[[Genes, Method, Space], tuple[AnyProblem, Parameters]]


@dataclass(frozen=True)
class Family:
    """`view` is the `s` of its claims, and `draw` makes a problem with parameters for it."""

    view: type[Iterate]
    draw: Drawing

    # Its steps
    is_replayed: bool = True  # otherwise only the distance from a solution is watched
    has_choices: bool = False  # a step cannot be repeated without what its line records
    has_subproblems: bool = False
    has_corrector: bool = False  # an explicit one after a predictor, so a user may replace it
    divides: bool = False  # its step length is a quotient, which is 0/0 at a solution
    linearizes: bool = False  # it solves the problem for f(y) + A(x − y)
    follows_a_path: bool = False  # so its runs are long, and their checks costly
    bounds: tuple[str, ...] = ()  # parameters that only bound a free choice, and are in no formula

    # Its cases
    needs_predictor: bool = False  # it has none of its own
    needs_l1: bool = False  # without a set-valued part it is another method
    twin: str | None = None  # a method whose steps it takes for some parameters
    model: str | None = None  # without a replay: the method that shows how a right solver runs
    on_programs: type[Iterate] | None = None  # its view there, if it takes inclusions too

    def view_on(self, problem: AnyProblem) -> type[Iterate]:
        return self.on_programs if self.on_programs and problem.kind == SEPARABLE else self.view
