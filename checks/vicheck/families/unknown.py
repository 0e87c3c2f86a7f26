"""A step of any solver that promises Fejér monotonicity."""

import math
from collections.abc import Iterable
from functools import cached_property

from vicheck.families.family import Family
from vicheck.families.splitting import Splitting
from vicheck.generate.defined import defined_case
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec, dot, norm, sqrt
from vicheck.steps.iterate import Iterate
from vicheck.steps.memory import Memory
from viref.methods.definition import Method
from viref.methods.parameters import STEP, Square
from viref.problems.problem import INCLUSIONS, INEQUALITIES, SEPARABLE
from viref.running.iteration import iterate
from viref.running.solving import default_method


class Unknown(Iterate):
    """The step cannot be replayed, so its rounding is taken to be that of a proximal step."""

    def distance(self, point: Vec) -> Real:
        """‖point − u*‖, in the norm of H if there is one."""
        error = point - self.solution
        if not (given := self.run.parameters.get("H")):
            return norm(error)
        H = self.run.once("H", lambda: Mat(self.model, given.at(self.model.arithmetic)))
        return sqrt(dot(error, H @ error))

    @cached_property
    def settled(self) -> Vec:
        """One forward-backward step from u."""
        return self.forward_backward(self.u)

    @property
    def residual(self) -> Size:
        return self.model.length(self.u.value - self.settled.value)

    @cached_property
    def condition(self) -> float:
        """A long proximal step magnifies rounding by the condition number."""
        least, slope = self.run.facts.least_eigenvalue or 0, float(self.run.F.lipschitz)
        return min(slope / least if least > 0 else math.inf, self._largest_condition)

    @property
    def _largest_condition(self) -> float:
        return math.pow(float(self.model.unit or 1), -0.4)

    def next_by_formula(self) -> Vec:
        return self.observed.widened(self.settled.error * max(8, self.condition))

    @property
    def stands_still(self) -> bool:
        return not (self.observed.value - self.u.value).any()

    @property
    def solved(self) -> bool:
        """To half the digits, where criteria that compare squares stall through no fault."""
        reach = self.settled.error / (self.model.unit or 1) ** 0.5
        return bool(self.residual <= reach)


class UnknownSplitting(Unknown):
    """A step of an unknown solver for a separable program, whose iterate is (y, λ)."""

    @cached_property
    def u(self) -> Vec:
        return self.run.point(self.line["u"])

    @property
    def solution(self) -> Vec:
        return Splitting(self.run, self.index, self.line, self.following, Memory()).solution

    @cached_property
    def condition(self) -> float:
        return self._largest_condition

    @cached_property
    def settled(self) -> Vec:
        """One step of ADMM from u, which keeps u if and only if it is a solution."""
        steps = iterate(
            self.run.problem,
            default_method(self.run.problem, {}, False),
            start=self.u.value,
            precision=self.model.arithmetic,
        )
        after = next((step.u_next for step in steps), self.u.value)
        return Vec(self.model, after).widened(self.u.error + self.model.unit * self.solution.size)

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        return []  # F's own part is skew, and the terms are convex


UNKNOWN_METHOD = Method(
    "fejer",
    lambda *_: iter(()),
    {"beta": STEP, "H": Square(symmetric=True)},
    solves=(INEQUALITIES, INCLUSIONS, SEPARABLE),
)
"""What `--method fejer` names: a solver of which only the parameters of the check are known."""

FAMILY = Family(
    Unknown, defined_case, is_replayed=False, model="extragradient", on_programs=UnknownSplitting
)
