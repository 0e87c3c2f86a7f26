"""The `s` of a claim: one step of a trace, in quantities that carry their rounding error.

`Iterate` has what every method shares. Each family of methods adds its paper's symbols in a
subclass, its *view*, and states there the step that the replay expects.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, Self, TypeAlias, TypeVar, cast

import numpy as np

from vicheck.oracles import arcs
from vicheck.oracles.calls import Calls
from vicheck.oracles.subproblems import Answer
from vicheck.rounding.matrices import estimate
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, VIOLATED, Missing, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree, norm2, real, reproduces
from vicheck.solutions.facts import facts_about, is_cocoercive, lipschitz_bound, modulus_bound
from vicheck.steps.lazy import cached_property
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from viref.methods.parameters import Schedule
from viref.numerics.numerals import to_float
from viref.problems.problem import Problem
from viref.problems.scale import slope

Line: TypeAlias = Mapping[str, Any]
"""The fields of one line of a trace: vectors and numbers, in the trace's own arithmetic."""

Value = TypeVar("Value", Real, Vec)

PROJECTION, SUBPROBLEM = "projection", "subproblem"

_OTHER_LENGTHS = (Fraction(1, 2), 1, 3)  # in units of the optimal one: 2 is where the gain ends
_NEARLY_ONE = 1 - Fraction(1, 10**9)


class Iterate:
    """The step from `u` to `u_next`: a line of a trace and the one that follows it.

    `observed` is the next iterate as recorded, and `expected` as recomputed. The claims use
    `u_next`, which is the recorded one with the error of the recomputed one.
    """

    explicit = False  # whether `expected` follows from the line alone, without the next iterate
    norm_first = False  # whether the norm may settle a step: it is explicit, and carries no state
    in_batches = False  # whether its claims can take many steps at once; see `batch`
    later: Line | None = None  # the line after the following one, where the judge has it
    stands_in = False  # whether the solver's step is unrecorded, and ours takes its place

    def __init__(self, run: Run, index: int, line: Line, following: Line, past: Memory) -> None:
        self.run, self.model, self.index = run, run.model, index
        self.line, self.following, self.past = line, following, past
        self.future = Memory()  # what the next step will know as `past`
        self._read: dict[str, Vec] = {}
        self.hypotheses: dict[object, str] = {}

    # What the trace records

    @cached_property
    def u(self) -> Vec:
        u = self.run.point(self.line["u"])
        # A trace may begin in the middle of a run, after a step whose rounding is unknown.
        inherited = (self.past.rounding or 0) if self.index else u.size * self.model.unit**0.5
        return self.snapped(u, self.model.as_size(inherited), self.past.expected)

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
            return point.widened(point.bounded(distance, self.model.sizes(outside)))
        # Our own projection rounds too, and so may not see all of the distance.
        return point.widened(distance + (0 if P.clips else nearest.error * self.model.own_share))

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
        value = self.run.parameters.get(name, default)
        if isinstance(value, Schedule):  # it has put its values on the lines, but none on this
            raise Missing(f"{name}, for which its schedule has no valid value")
        return self.number(value)

    def number(self, constant: Any) -> Real:
        return real(self.model, constant)

    def recorded_or(self, name: str, computed: Vec) -> Vec:
        """An optional field if it is there, with the error that its formula allows."""
        return self.vector(name).widened(computed) if name in self.line else computed

    @cached_property
    def beta(self) -> Real:
        return self.parameter("beta")

    @cached_property
    def gamma(self) -> Real:
        return self.parameter("gamma")

    # The oracles

    def F(self, u: Vec) -> Vec:
        return self.run.F(u)

    def project(self, w: Vec) -> Vec:
        """P[w], which a solver may compute as u less its move."""
        return self.run.P(w, self._origin_of(w))

    def resolvent(self, w: Vec, step: Real) -> Vec:
        """The proximal map of g, which is the projection unless the problem is an inclusion."""
        return self.run.g.prox(w, step, self._origin_of(w))

    def _origin_of(self, w: Vec) -> Vec | None:
        return self.u if self.model.entrywise and len(w) == len(self.u) else None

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

    # The replay

    @cached_property
    def u_next(self) -> Vec:
        """The next iterate, with the error by which it may miss the exact step."""
        return self.observed.widened(self.expected.error)

    @cached_property
    def expected(self) -> Vec:
        """The next iterate as the method defines it, or as a user's own corrector does."""
        method = self.run.method
        point = method.source(self) if method.like and method.source else self.next_by_formula()
        return cast(Vec, point)

    def next_by_formula(self) -> Vec:
        """The papers' methods have their own here, so that the reference cannot confirm itself."""
        raise NotImplementedError

    def replay(self) -> list[Statement]:
        """That the step is the method's own."""
        self.future.rounding, self.future.expected = self.expected.error, self.expected
        step = self.moved("the next iterate", self.observed, self.expected, self.u)
        return [*only_refuting(self.optional_fields()), step]

    def optional_fields(self) -> list[Statement]:
        return []

    def moved(self, what: str, found: Vec, expected: Vec, origin: Vec) -> Statement:
        """found = expected, decided only if that is well away from `origin`."""
        return self.matches(what, found, expected, self.model.length(expected.value - origin.value))

    def matches(self, what: str, found: Vec, expected: Vec, move: Size) -> Statement:
        return reproduces(found, expected, move).about(what)

    def fields(self, **computed: Vec | Real) -> list[Statement]:
        """That the optional fields which the line holds have these values."""
        statements = []
        for name, value in computed.items():
            if name not in self.line:
                continue
            if isinstance(value, Vec):
                statements.append((self.vector(name) == value).about(name))
            elif not value.error > value.size:  # a step length in noise may be any number at all
                statements.append((self.run.number(self.line[name]) == value).about(name))
        return statements

    def length_field(self, optimal: Real, taken: Real) -> list[Statement]:
        """`alpha` may be α* or the step length γα*, which the papers also call α."""
        as_optimal = self.fields(alpha=optimal)
        as_taken = self.fields(alpha=taken)
        return as_taken if as_taken and as_taken[0].outcome != VIOLATED else as_optimal

    def along(self, base: Vec, direction: Vec, t: Real) -> Vec:
        """P[base − t·direction], projected at both ends of the range of t's error."""
        P, observed = self.run.P, self.observed
        expected = arcs.along(P, base, direction, t)
        # In rounding noise a correct solver may compute a negative step length, and jump.
        if self.model.unit and t.low < 0:
            if self.stands_in:
                return expected.widened(t.error * (direction.size + direction.error))
            missed = agree(observed, expected, 0).outcome == VIOLATED
            if missed and arcs.runs_backwards(P, base, direction, t, observed):
                return expected.widened(2 * self.model.length(observed.value - expected.value))
        return expected

    def miss_of(self, answer: Answer) -> Size:
        """How far a right solver's answer to a subproblem may be from the solution."""
        return answer.any_miss if self.stands_in else answer.miss

    def forget(self) -> None:
        """Drop all that was computed, so that it can be computed again with other bounds."""
        self.future = Memory()
        self._read.clear()
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                delattr(self, name)

    # What the claims add: the following step, u*, the constants of F, and other points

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
        if self.future.is_blank:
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
    def exact_future(self) -> Memory:
        """`future`, with errors that reach the exact step's values, as a theorem needs them."""
        return self.future

    @property
    def unrecorded(self) -> list[str]:
        """The fields that the line lacks, and with which the replay would be sharper."""
        return []

    @property
    def iterative_part(self) -> str | None:
        """What a right solver may find by iteration in this step, and so only roughly."""
        g = self.run.vi.g
        if (g.is_a_users or g.quadratic or not self.run.P.clips) and self.set_valued:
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
        excess = self.model.as_size(needed.value - declared.value)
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
        return not self.run.vi.g.is_indicator

    @property
    def own_resolvent(self) -> bool:
        return not self.run.vi.g.is_subdifferential

    @property
    def forward(self) -> Problem:
        """The problem whose operator is this step's F."""
        return self.run.problem.forward if self.run.method.forward else self.run.vi

    @property
    def L(self) -> Real:
        """A positive Lipschitz constant of F."""
        F, run = self.forward.operator, self.run
        if F.lipschitz is None:
            raise Missing("a Lipschitz constant")

        def bound() -> Real:
            start = run.point(run.origin).value[: F.dim or None]
            return lipschitz_bound(
                F, F.lipschitz or to_float(slope(self.forward, start)), self.model
            )

        return run.once("L", bound)

    @property
    def has_lipschitz_constant(self) -> bool:
        return bool(self.L.size) and self._is_as_declared(
            "Lipschitz constant", lambda move, change: norm2(change) <= self.L**2 * norm2(move)
        )

    @property
    def strongly_monotone(self) -> bool:
        return (self.modulus > 0).outcome == HOLDS and self._is_as_declared(
            "modulus", lambda move, change: move.dot(change) >= self.modulus * norm2(move)
        )

    @property
    def modulus(self) -> Real:
        """m with (F(x) − F(y))ᵀ(x − y) ≥ m‖x − y‖²."""
        facts = facts_about(self.forward)
        if (declared := facts.operator.modulus) is not None:
            return estimate(self.model, declared, declared)
        if facts.rest_may_fall or (least := facts.least_eigenvalue) is None:
            raise Missing("a modulus of strong monotonicity")
        return self.run.once("modulus", lambda: modulus_bound(facts.operator, least, self.model))

    @property
    def cocoercive(self) -> bool:
        """Whether F is cocoercive with 1/L."""
        facts = facts_about(self.forward)

        def by_its_formula() -> bool:
            monotone = facts.operator.is_cocoercive or facts.monotone(self.model)
            return bool(monotone) and is_cocoercive(facts.operator, self.L)

        return self.run.once("1/L", by_its_formula) and self._is_as_declared(
            "cocoercivity", lambda move, change: move.dot(change) * self.L >= norm2(change)
        )

    def _is_as_declared(self, what: str, holds: Callable[[Vec, Vec], Statement]) -> bool:
        """What a user has declared of their F is tested between the points of this step."""
        pairs = self.operator_pairs() if self.forward.operator.is_a_users else ()
        if refuted := any(holds(*pair).outcome == VIOLATED for pair in pairs):
            self.run.warn(f"F does not have the declared {what}, so some claims do not apply")
        return not refuted

    def operator_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        """Those of `monotone_pairs` that are about F itself."""
        return self.monotone_pairs()

    @property
    def is_gradient(self) -> bool:
        """Whether F is the gradient of a convex f."""
        facts = facts_about(self.forward)
        return facts.operator.is_gradient and bool(facts.monotone(self.model))

    @property
    def users_calls(self) -> list[Calls]:
        """Those of the user's own projection or proximal map, in the run that was recorded."""
        run = self.run.coarser or self.run
        return [run.P.calls, run.g.calls]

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
        total = self.recalled(name, term) + term if name in self.past.sums else term
        self.future.sums[name] = total
        return total

    def first(self, name: str, value: Value) -> Value:
        """`value` at the step where the sums began."""
        self.future.sums[name] = kept = self.recalled(name, value)
        return kept

    def smallest(self, name: str, value: Real) -> Real:
        before = self.recalled(name, value)
        self.future.sums[name] = least = before if before.value < value.value else value
        return least

    def recalled(self, name: str, default: Value) -> Value:
        return cast(Value, self.past.sums.get(name, default).to(self.model))

    def summable(self, name: str, gain: Real, before: Real, after: Real) -> Statement:
        """Σ gain ≤ the first `before`, for a potential that each step lowers by its gain."""
        return self.total(f"{name} sum", gain + after.error_only()) <= self.first(name, before)
