"""The path x(t) of a homotopy, on symbols."""

from functools import cached_property
from typing import Any, NoReturn

from vicheck.families.path import Path
from vicheck.proving.algebra import Ratio
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import SymbolicProblem
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import SymReal, SymVec


class SymbolicPath(Symbol):
    """x(t) is any solution of the problem with H(·, t) in place of F."""

    H: Any = Path.H

    def __init__(self, problem: SymbolicProblem) -> None:
        super().__init__(problem.context)
        self.run, self.start = problem, problem.free("x⁰")
        self._points: dict[Ratio, SymVec] = {}
        self.context.complete = False

    @property
    def kind(self) -> object:
        named = (name for name in ("newton", "convex") if self.context.has(f"{name} homotopy"))
        return next(named, self._own)

    def _own(self, *_: object) -> NoReturn:
        self.context.refuse("it allows a homotopy of a user's own")

    @property
    def f_start(self) -> SymVec:
        return self.run.F(self.start)

    def point(self, t: SymReal) -> SymVec:
        if (key := t.as_ratio()) not in self._points:
            self._points[key] = x = self.run.free(f"x({key.text(self.context.variables)})")
            self.run.settle(x.combination, (x - self.H(x, t)).combination)
        return self._points[key]


class OnPath(OnSymbols):
    """`continuation`. Only its path can be stated, and not its steps."""

    scaled_by_beta = False

    @cached_property
    def path(self) -> SymbolicPath:
        return SymbolicPath(self._problem)

    @cached_property
    def pairs(self) -> list[tuple[SymReal, SymReal]]:
        """Any two times in [0, 1]."""
        if not self._setting.built_in:
            self._needs_a_matrix()
        a, t = (self.number(self._context.variable(name, ">=")) for name in ("alpha", "t"))
        for time in (a, t):
            self._context.know((time <= 1).fact)
        return [(a, t)]

    def at_times(self, statement: Condition, a: SymReal, t: SymReal) -> Condition:
        return statement

    def _needs_a_matrix(self, *_: object) -> NoReturn:
        self._context.refuse("continuation works with a matrix that depends on the point")

    A = x = t = alpha = choice = metrics = expected = next = property(_needs_a_matrix)

    @property
    def last_pair(self) -> NoReturn:
        self._context.refuse("it divides by ‖x(t) − x*‖², which can be zero")
