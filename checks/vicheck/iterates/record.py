"""What a trace records of one step, and the problem's maps."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from vicheck.iterates.lazy import cached_property
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, VIOLATED, Statement
from vicheck.rounding.values import Real, Vec, agree, real
from viref.problems.inclusion import Inclusion

Line: TypeAlias = Mapping[str, Any]


class Recorded:
    """A line of a trace and the one that follows it. Every quantity carries its rounding error."""

    def __init__(self, run: Run, index: int, line: Line, following: Line, past: Line) -> None:
        self.run, self.model, self.index = run, run.model, index
        self.line, self.following, self.past = line, following, past
        self.future: dict[str, Any] = {}  # what the next step will know as `past`
        self._read: dict[str, Vec] = {}
        self.hypotheses: dict[object, str] = {}

    @cached_property
    def u(self) -> Vec:
        u = self.run.point(self.line["u"])
        # A trace may begin in the middle of a run, after a step whose rounding is unknown.
        inherited = self.past.get("rounding", 0) if self.index else u.size * self.model.unit**0.5
        return self.snapped(u, self.model.signed(inherited), self.past.get("expected"))

    def snapped(self, point: Vec, rounding: Size = 0, exact: Vec | None = None) -> Vec:
        """A point that rounding may have put outside Ω, with an error that reaches back in.

        Rounding is not the cause if the `exact` step's result is outside too.
        """
        if self.run.P.whole or not self.model.unit:
            return point
        P = self.run.P
        if P.clips and not np.count_nonzero(outside := point.value - P.omega.nearest(point.value)):
            return point
        nearest = P.nonexpansive(P.omega.nearest, point, clips=True) if P.clips else P(point)
        distance = self.model.length(point.value - nearest.value)
        unexplained = distance - point.error - nearest.error
        if not unexplained <= rounding or (
            unexplained > 0 and exact is not None and not self._is_in_the_set(exact)
        ):
            return point
        if P.clips and self.model.entrywise:
            return point.within(point.bounded(distance, self.model.sizes(outside)))
        # Our own projection rounds too, and so may not see all of the distance.
        return point.within(distance + (0 if P.clips else nearest.error * self.model.own_share))

    def _is_in_the_set(self, point: Vec) -> bool:
        point = point.to(self.model).chosen()
        return (point == self.run.P(point)).outcome != VIOLATED

    @cached_property
    def observed(self) -> Vec:
        """The next iterate, with only the error of writing it down."""
        return self.run.point(self.following["u"])

    def vector(self, name: str) -> Vec:
        """A free choice that the line must hold."""
        if name not in self.line:
            raise Missing(name)
        if name not in self._read:
            self._read[name] = self.run.point(self.line[name])
        return self._read[name]

    def given(self, name: str) -> bool:
        return name in self.line or name in self.run.parameters

    def parameter(self, name: str, default: Any = None) -> Real:
        if name in self.line:
            return self.run.number(self.line[name])
        if name not in self.run.parameters and default is None:
            raise Missing(name)
        return self.number(self.run.parameters.get(name, default))

    def number(self, constant: Any) -> Real:
        return real(self.model, constant)

    def recorded_or(self, name: str, computed: Vec) -> Vec:
        """An optional field if it is there, with the error that its formula allows."""
        return self.vector(name).within(computed) if name in self.line else computed

    @cached_property
    def beta(self) -> Real:
        return self.parameter("beta")

    @cached_property
    def gamma(self) -> Real:
        return self.parameter("gamma")

    def F(self, u: Vec) -> Vec:
        return self.run.F(u)

    def project(self, w: Vec) -> Vec:
        """P[w], which a solver may compute as u less its move."""
        sharp = self.model.entrywise and len(w) == len(self.u)
        return self.run.P(w, self.u) if sharp else self.run.P(w)

    def resolvent(self, w: Vec, step: Real) -> Vec:
        """The projection, or for an inclusion (I + step·B)⁻¹w."""
        problem = self.run.vi
        if not isinstance(problem, Inclusion):
            return self.project(w)
        return self.run.P.resolvent(problem, w, step, self.u)

    def contains(self, u: Vec) -> bool:
        return self.accepts(self.membership(u))

    def accepts(self, statement: Statement) -> bool:
        """Whether an equation that needs no margin is met: within rounding, or else provably."""
        return statement.outcome == HOLDS if self.model.proving else statement.outcome != VIOLATED

    def membership(self, u: Vec) -> Statement:
        return agree(u, self.project(u), u.size + self.run.P.reach + self.u.size)

    @cached_property
    def F_u(self) -> Vec:
        return self.F(self.u)
