"""One step of a trace, as a claim sees it."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

from vicheck.iterates.run import Missing, Run
from vicheck.rounding.matrices import Mat, estimate
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, UNDECIDED, VIOLATED, Statement, aside
from vicheck.rounding.values import Real, Vec, agree, norm2, real

Line: TypeAlias = Mapping[str, Any]
Value = TypeVar("Value", Real, Vec, Mat)

_OTHER_LENGTHS = (Fraction(1, 2), 1, 3)  # in units of the optimal one: 2 is where the gain ends
_NEARLY_ONE = 1 - Fraction(1, 10**9)


class Corrector(NamedTuple):
    """An explicit corrector: u − move, projected or not."""

    predictor: Vec
    move: Vec
    projected: bool


class Iterate:
    """The step from `u` to `u_next`. Every quantity carries its rounding error.

    A subclass states its method's step as `expected`, with formulas of its own, so that a
    mistake in the reference cannot confirm itself.
    """

    def __init__(self, run: Run, index: int, line: Line, following: Line, past: Line) -> None:
        self.run, self.model, self.index = run, run.model, index
        self.line, self.following, self.past = line, following, past
        self.future: dict[str, Any] = {}  # what the next step will know as `past`
        self.hypotheses: dict[object, str] = {}

    # The record

    @cached_property
    def u(self) -> Vec:
        u = self.run.point(self.line["u"])
        # A trace may begin in the middle of a run, after a step whose rounding is unknown.
        inherited = self.past.get("rounding", 0) if self.index else u.size * self.model.unit**0.5
        return self.snapped(u, self.model.signed(inherited))

    def snapped(self, point: Vec, rounding: Size = 0) -> Vec:
        """A point that rounding may have put outside Ω, with an error that reaches back in."""
        if self.run.P.whole or not self.model.unit:
            return point
        nearest = self.project(point)
        distance = self.model.length(point.value - nearest.value)
        if not distance <= point.error + nearest.error + rounding:
            return point
        # Our own projection rounds too, and so may not see all of the distance.
        unseen = 0 if self.run.P.clips else nearest.error * self.model.own_share
        return point.within(distance + unseen)

    @cached_property
    def observed(self) -> Vec:
        """The next iterate, with only the error of writing it down."""
        return self.run.point(self.following["u"])

    @cached_property
    def u_next(self) -> Vec:
        """The next iterate, with the error by which it may miss the exact step."""
        return self.observed.within(self.expected.error)

    def vector(self, name: str) -> Vec:
        """A free choice that the line must hold."""
        if name not in self.line:
            raise Missing(name)
        return self.run.point(self.line[name])

    def given(self, name: str) -> bool:
        return name in self.line or name in self.run.parameters

    def parameter(self, name: str, default: Any = None) -> Real:
        if name in self.line:
            return self.run.number(self.line[name])
        if name not in self.run.parameters and default is None:
            raise Missing(name)
        return self.number(self.run.parameters.get(name, default))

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
        return [left < right, *aside([left <= right * _NEARLY_ONE])]

    def number(self, constant: Any) -> Real:
        return real(self.model, constant)

    def recorded_or(self, name: str, computed: Vec) -> Vec:
        """An optional field if it is there, with the error that its formula allows."""
        return self.vector(name).within(computed.error) if name in self.line else computed

    @cached_property
    def beta(self) -> Real:
        return self.parameter("beta")

    @cached_property
    def gamma(self) -> Real:
        return self.parameter("gamma")

    # The problem

    def F(self, u: Vec) -> Vec:
        return self.run.F(u)

    def project(self, w: Vec) -> Vec:
        return self.run.P(w)

    def contains(self, u: Vec) -> bool:
        return self.accepts(self.membership(u))

    def accepts(self, statement: Statement) -> bool:
        """Whether an equation that needs no margin is met: within rounding, or else provably."""
        return statement.outcome == HOLDS if self.model.proving else statement.outcome != VIOLATED

    def membership(self, u: Vec) -> Statement:
        return agree(u, self.project(u), u.size + self.run.P.reach + self.u.size)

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
    def F_u(self) -> Vec:
        return self.F(self.u)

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
        return self.total(f"{name} sum", gain + after.doubt()) <= self.first(name, before)

    # The replay

    @property
    def expected(self) -> Vec:
        raise NotImplementedError

    @property
    def corrector(self) -> Corrector:
        raise Missing("an explicit corrector")

    def replay(self) -> list[Statement]:
        """That the step is the method's own."""
        self.future["rounding"] = self.expected.error
        step = self.moved("the next iterate", self.observed, self.expected, self.u)
        return [*aside(self.optional_fields()), step]

    def optional_fields(self) -> list[Statement]:
        return []

    def moved(self, what: str, found: Vec, expected: Vec, origin: Vec) -> Statement:
        """found = expected, decided only if that is well away from `origin`."""
        return self.beside(what, found, expected, self.model.length(expected.value - origin.value))

    def beside(self, what: str, found: Vec, expected: Vec, move: Size) -> Statement:
        statement = agree(found, expected, move).about(what)
        if not move and statement.outcome != VIOLATED:
            statement.outcome = UNDECIDED  # a step that stays at a solution shows nothing
        return statement

    def fields(self, **computed: Vec | Real) -> list[Statement]:
        """That the optional fields which the line holds have these values."""
        statements = []
        for name, value in computed.items():
            # A step length in noise may be any number at all; only its effect is bounded.
            if name in self.line and not (isinstance(value, Real) and value.error > value.size):
                read = self.run.point if isinstance(value, Vec) else self.run.number
                statements.append((read(self.line[name]) == value).about(name))
        return statements

    def length_field(self, optimal: Real, taken: Real) -> list[Statement]:
        """`alpha` may be α* or the step length γα*, which the papers also call α."""
        as_optimal = self.fields(alpha=optimal)
        as_taken = self.fields(alpha=taken)
        return as_taken if as_taken and as_taken[0].outcome != VIOLATED else as_optimal

    def along(self, base: Vec, direction: Vec, t: Real) -> Vec:
        """P[base − t·direction], as the next iterate."""
        P, observed = self.run.P, self.observed
        expected = P.along(base, direction, t)
        # In rounding noise a correct solver may compute a negative step length, and jump.
        if self.model.unit and t.error > t.value:
            distance = self.model.length(observed.value - expected.value)
            if distance > expected.error and P.runs_backwards(base, direction, t, observed):
                return expected.within(2 * distance)
        return expected
