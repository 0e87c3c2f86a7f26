"""What all steps of one trace share."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from vicheck.files.printing import Printing
from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.terms import RoundedTerm
from vicheck.rounding.model import Model, Size, float_length
from vicheck.rounding.statement import Missing
from vicheck.rounding.values import Real, Vec
from vicheck.solutions.facts import Facts, facts_about
from vicheck.solutions.points import Solution
from viref.methods.definition import Method
from viref.numerics.base import Vector
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT64
from viref.numerics.rationals import EXACT
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Run:
    """A method on a problem, with its parameters in exact form and the model of its rounding."""

    problem: AnyProblem
    method: Method
    parameters: Mapping[str, Any]
    model: Model
    origin: Vector  # u⁰
    printing: Printing | None = None
    skipped: int = 0  # the rows before u⁰ that the user has left out
    stride: int = 1  # the steps from one row to the next
    theory: bool = True  # without it, no solution is looked for: the replay needs none
    warnings: dict[str, None] = field(default_factory=dict)  # a set that keeps its order
    coarser: "Run | None" = None  # the run that this one re-evaluates
    _shared: dict[str, Any] = field(default_factory=dict, init=False)

    def under(self, model: Model) -> "Run":
        return replace(self, model=model, coarser=self)

    def once(self, name: str, make: Callable[[], Shared]) -> Shared:
        """What `make` returns, computed at the first step that asks for it."""
        if name not in self._shared:
            self._shared[name] = make()
        return cast(Shared, self._shared[name])

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def point(self, recorded: Vector) -> Vec:
        """A vector of the trace, with the error of writing it down."""
        model, value = self.model, recorded
        if not (model.floating and recorded.dtype == np.float64):
            value = model.arithmetic.array(recorded)
        point = (
            Vec.of_data(model, value)
            if model.entrywise
            else Vec(model, value, model.tiny * len(value))
        )
        if not self.printing:
            return point
        errors = self.printing.error(recorded)
        return point.widened(point.bounded(model.as_size(float_length(errors)), errors))

    def number(self, recorded: Any) -> Real:
        printing = self.printing  # a step size may be printed in full beside short iterates
        error = printing.error(recorded) if printing and printing.could_print(recorded) else 0
        return Real(self.model, self.model.number(recorded), self.model.as_size(error))

    @cached_property
    def vi(self) -> Problem:
        return self.problem.saddle

    @cached_property
    def facts(self) -> Facts:
        return facts_about(self.vi)

    @cached_property
    def F(self) -> RoundedOperator:
        F = RoundedOperator(self.vi.operator, self.model)
        F.extent = self.point(self.origin).size
        if self._solution:
            F.shift = self.model.as_size(self._solution.shift)
            F.nonmonotonicity = self._nonmonotonicity
            F.shift += F.nonmonotonicity * self.solution.size
        return F

    @property
    def _nonmonotonicity(self) -> Size:
        """How far M falls short of semidefinite, if it counts as monotone within rounding."""
        affine = self.vi.operator.affine
        if not (affine and self.model.unit and self.monotone) or affine.semidefinite:
            return 0
        least = self.facts.least_eigenvalue or 0
        # With more digits than float64, a close call was settled exactly.
        return self.model.as_size(max(-least, 0)) if self.model.unit >= FLOAT64.eps else 0

    @cached_property
    def P(self) -> RoundedSet:
        return RoundedSet(self.vi.set, self.model, self.point(self.origin).size)

    @cached_property
    def g(self) -> RoundedTerm:
        return RoundedTerm(self.vi.g, self.P)

    @cached_property
    def monotone(self) -> bool | None:
        return self.facts.monotone(self.model)

    @cached_property
    def _solution(self) -> Solution | None:
        if not self.theory:
            return None
        if self.model.proving:
            return self.facts.solution(self.vi, Model(EXACT), self.origin)
        if self.coarser:
            return self.coarser._solution
        model = Model(self.model.arithmetic)
        found = self.facts.solution(self.vi, model, self.origin)
        if not found and not model.unit:  # perhaps it is irrational
            found = self.facts.solution(self.vi, Model(model.finer(False).arithmetic), self.origin)
        self.judge_solution(found is not None)
        return found

    def judge_solution(self, found: bool) -> None:
        if self.facts.wrong_hint:
            self.warn("the given solution does not solve the problem, and was not used")
        if not found:
            self.warn("no solution was found, so the claims that need one do not apply")

    @cached_property
    def solution(self) -> Vec:
        if not self._solution:
            raise Missing("a solution")
        point, distance, _ = self._solution
        return Vec(self.model, self.model.arithmetic.array(point), self.model.as_size(distance))

    @cached_property
    def F_solution(self) -> Vec:
        return self.F(self.solution)

    @cached_property
    def probes(self) -> list[tuple[Vec, Vec]]:
        """A few fixed points of Ω with F there, for the statements about every u in Ω."""
        model, start = self.model, self.point(self.origin)
        reach = model.number(start.size + self.P.reach or 1)
        offsets = np.random.default_rng(0).integers(-8, 9, (3, len(start))) / 8
        probes = []
        for offset in (*offsets, offsets[0] * 0):
            with suppress(Undefined):
                point = self.P(Vec(model, start.value + model.arithmetic.array(offset) * reach))
                probes.append((point, self.F(point)))
        return probes
