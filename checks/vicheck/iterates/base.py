"""One step of a trace, as a claim sees it."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from vicheck.iterates.replay import Replayed
from vicheck.iterates.run import Missing
from vicheck.rounding.matrices import Mat, estimate
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Real, Vec, norm2

Value = TypeVar("Value", Real, Vec, Mat)

_OTHER_LENGTHS = (Fraction(1, 2), 1, 3)  # in units of the optimal one: 2 is where the gain ends
_NEARLY_ONE = 1 - Fraction(1, 10**9)


class Iterate(Replayed):
    """The step from `u` to `u_next`, with what the theorems add: u*, other points, and sums."""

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

    @cached_property
    def error(self) -> Vec:
        """u − u*"""
        return self.u - self.solution

    @cached_property
    def distance2(self) -> Real:
        return norm2(self.error)

    @cached_property
    def next_distance2(self) -> Real:
        """‖u⁺ − u*‖²"""
        return norm2(self.u_next - self.solution)

    @property
    def probe(self) -> tuple[Vec, Vec]:
        """A fixed point of Ω, in turn, and F there."""
        if not self.run.probes:
            raise Missing("a point at which F is defined")
        return self.run.probes[self.index % len(self.run.probes)]

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        """x − y and F(x) − F(y) for the points between which this step uses monotonicity."""
        return [(self.error, self.F_u - self.F_solution)]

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
