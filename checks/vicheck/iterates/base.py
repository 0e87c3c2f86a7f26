"""One step of a trace, as a claim sees it."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, TypeVar

from vicheck.iterates.record import Line
from vicheck.iterates.replay import Replayed
from vicheck.iterates.run import Missing
from vicheck.iterates.slopes import is_cocoercive, lipschitz_bound, modulus_bound
from vicheck.rounding.matrices import Mat, estimate
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, norm2
from viref.numerics.numerals import to_float
from viref.problems.inclusion import Inclusion
from viref.problems.scale import slope

Value = TypeVar("Value", Real, Vec, Mat)

PROJECTION, SUBPROBLEM = "projection", "subproblem"

_OTHER_LENGTHS = (Fraction(1, 2), 1, 3)  # in units of the optimal one: 2 is where the gain ends
_NEARLY_ONE = 1 - Fraction(1, 10**9)


class Iterate(Replayed):
    """The step from `u` to `u_next`, with what the theorems add: u*, other points, and sums."""

    explicit = False  # whether `expected` follows from the line alone, without the next iterate
    in_batches = False  # whether its claims can take many steps at once; see `batch`
    later: Line | None = None  # the line after the following one, where the judge has it

    @property
    def scope(self) -> Any:
        """What a claim's formula is given as `s`."""
        return self

    @property
    def unscoped(self) -> Self:
        """The way back from `scope`, in which a definition's own names may hide ours."""
        return self

    @cached_property
    def next(self) -> Self:
        """The following step: computed where it can be, so that its faults stay its own."""
        if not (self.explicit or self.later):
            raise Missing("the following step")
        if not self.future:
            self.replay()
        after = self.following if self.explicit else self.later
        assert after
        s = type(self)(self.run, self.index + 1, self.following, after, self.exact_future)
        s.u = self.u_next
        if self.explicit:
            s.u_next = s.expected
            s.following = {"u": s.u_next.value}
        return s

    @property
    def exact_future(self) -> Line:
        """`future`, with errors that reach the exact step's values, as a theorem needs them."""
        return self.future

    @property
    def unrecorded(self) -> list[str]:
        """The fields that the line lacks, and with which the replay would be sharper."""
        return []

    @property
    def iterative_part(self) -> str | None:
        """What a right solver may find by iteration in this step, and so only roughly."""
        if self.own_resolvent or (self.set_valued and not self.run.P.clips):
            return SUBPROBLEM
        return None if self.run.P.omega.closed_form else PROJECTION

    def forward_backward(self, point: Vec) -> Vec:
        """J[point − F(point)/L], which is the point itself if and only if that is a solution."""
        F_point = self.F_u if point is self.u else self.F(point)
        slope = self.run.F.lipschitz or F_point.size / (point.size + self.run.P.reach or 1)
        step = Real(self.model, self.model.number(1 / slope if slope else 1))
        return self.resolvent(point - F_point * step, step)

    @property
    def residual(self) -> Size:
        """How far u is from solving the problem, in the units of u."""
        return self.model.length(self.u.value - self.forward_backward(self.u).value)

    def tolerance(self, name: str, needed: Real) -> Real:
        """A criterion's parameter as the theorems may use it: the declared one, or else `needed`.

        Where the criterion is met only within rounding, the doubt passes on to the parameter.
        """
        if not self.given(name):
            return needed
        declared = self.parameter(name)
        excess = self.model.signed(needed.value - declared.value)
        if not abs(excess) < needed.error:
            return declared
        return Real(self.model, declared.value, declared.error + excess + needed.error)

    def criterion(self, name: str, left: Real, right: Real, power: int = 1) -> list[Statement]:
        """left ≤ pᵖᵒʷᵉʳ·right for the declared parameter p, or else for some p < 1.

        No rounded tie can refute "< 1", so an undeclared p is taken to end just short of 1.
        """
        if self.given(name):
            return [left <= self.parameter(name) ** power * right]
        return [left < right, *only_refuting([left <= right * _NEARLY_ONE])]

    @property
    def solution(self) -> Vec:
        return self.run.solution

    @property
    def F_solution(self) -> Vec:
        return self.run.F_solution

    @property
    def lipschitz(self) -> Real:
        """An upper estimate of F's Lipschitz constant: ‖M‖ for a small affine F."""
        bound = self.run.F.lipschitz
        return estimate(self.model, float(bound), bound)

    @property
    def set_valued(self) -> bool:
        return isinstance(self.run.vi, Inclusion)

    @property
    def own_resolvent(self) -> bool:
        return isinstance(problem := self.run.vi, Inclusion) and problem.resolvent is not None

    @property
    def L(self) -> Real:
        """A positive Lipschitz constant of F."""
        F, run = self.run.vi.operator, self.run
        if F.lipschitz is None:
            raise Missing("a Lipschitz constant")

        def bound() -> Real:
            any_slope = F.lipschitz or to_float(slope(run.vi, run.point(run.origin).value))
            return lipschitz_bound(F, any_slope, self.model)

        return run.once("L", bound)

    @property
    def has_lipschitz_constant(self) -> bool:
        return bool(self.L.size)

    @property
    def strongly_monotone(self) -> bool:
        return (self.modulus > 0).outcome == HOLDS

    @property
    def modulus(self) -> Real:
        """m with (F(x) − F(y))ᵀ(x − y) ≥ m‖x − y‖²."""
        facts = self.run.facts
        if facts.bent or (least := facts.least_eigenvalue) is None:
            raise Missing("a modulus of strong monotonicity")
        return self.run.once("modulus", lambda: modulus_bound(facts.operator, least, self.model))

    @property
    def cocoercive(self) -> bool:
        """Whether F is cocoercive with 1/L."""
        F = self.run.vi.operator
        return bool(self.run.monotone) and self.run.once("1/L", lambda: is_cocoercive(F, self.L))

    @cached_property
    def from_solution(self) -> Vec:
        """u − u*"""
        return self.u - self.solution

    @cached_property
    def distance2(self) -> Real:
        return norm2(self.from_solution)

    @cached_property
    def next_distance2(self) -> Real:
        """‖u⁺ − u*‖²"""
        return norm2(self.u_next - self.solution)

    @property
    def probes(self) -> list[tuple[Vec, Vec]]:
        return self.run.probes

    @property
    def probe(self) -> tuple[Vec, Vec]:
        """A fixed point of Ω, in turn, and F there."""
        if not self.run.probes:
            raise Missing("a point at which F is defined")
        return self.run.probes[self.index % len(self.run.probes)]

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        """x − y and F(x) − F(y) for the points between which this step uses monotonicity."""
        return [(self.from_solution, self.F_u - self.F_solution)]

    def lengths(self, taken: Real, optimal: Real) -> list[Real]:
        """For "any α > 0": the step length taken, and others below and beyond twice the best."""
        unit = optimal.chosen() if optimal.value > 0 else self.number(1)
        others = [(unit * factor).chosen() for factor in _OTHER_LENGTHS]
        return [taken, *others] if taken.value > 0 or taken.error > taken.size else others

    # Sums over the run. One starts again after a step at which it was not asked for.

    def total(self, name: str, term: Value) -> Value:
        """The sum of `term` over the steps so far, this one included."""
        before = self.past.get(name)
        self.future[name] = value = term if before is None else before.to(self.model) + term
        return value

    def first(self, name: str, value: Value) -> Value:
        """`value` at the step where the sums began."""
        kept: Value = self.past.get(name, value).to(self.model)
        self.future[name] = kept
        return kept

    def smallest(self, name: str, value: Real) -> Real:
        before = self.past.get(name, value).to(self.model)
        self.future[name] = least = before if before.value < value.value else value
        return least

    def summable(self, name: str, gain: Real, before: Real, after: Real) -> Statement:
        """Σ gain ≤ the first `before`, for a potential that each step lowers by its gain."""
        return self.total(f"{name} sum", gain + after.error_only()) <= self.first(name, before)
