"""A method's step on symbols: its real view, with only recording and rounding taken out."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar, NoReturn, Self

from vicheck.proving.stating.names import SYMBOLS
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import Membership
from vicheck.proving.stating.setting import Origin, Setting, SymbolicRun, Unrecorded
from vicheck.proving.stating.symbols import Relation, SymbolicReal, SymbolicVec, real
from viref.problems.problem import INCLUSIONS

_SUM = "it is about a sum over a run, not about one step"


class OnSymbols:
    """It stands before a method's view, which supplies every formula."""

    scaled_by_beta: ClassVar[bool] = True
    adapted: ClassVar[tuple[str, ...]] = ("beta", "nu", "mu", "eta")  # these differ between steps
    scope: object  # what a claim is given
    expected: object  # the view's formula for the next iterate

    def __init__(self, setting: Setting, before: Self | None = None) -> None:
        self._setting, self._before = setting, before
        self._origin: Origin = setting.origin
        self._turn: int = before._turn + 1 if before else 0
        self._parameters = {} if before else setting.first
        self._free: dict[str, SymbolicVec] = {}
        self._world, self._problem = setting.world, setting.problem
        self.run, self.line = SymbolicRun(self._world, setting.method), Unrecorded(self._world)
        self.model = self.past = self.future = self.following = Symbol(self._world)
        self.index = self.later = self.hypotheses = Symbol(self._world)

    def _marked(self, name: str) -> str:
        """The name of a quantity at this step: with a mark for each step from the claim's own."""
        distance = self._turn - self._origin.steps
        return name + ("⁺" * distance if distance > 0 else "⁻" * -distance)

    def _quantities(self) -> dict[str, object]:
        """Those that have been computed, by the names that the unknowns may take from them."""
        return {name: vars(self)[name] for name in SYMBOLS if name in vars(self)}

    def _steps_named(self) -> list[tuple[str, object]]:
        steps = [self]
        while steps[0]._before:
            steps.insert(0, steps[0]._before)
        while "next" in vars(steps[-1]):
            steps.append(steps[-1].next)
        return [
            (s._marked(SYMBOLS.get(name, name)).replace("⁺⁻", "", 1), x)
            for s in steps
            for name, x in s._quantities().items()
        ]

    def _know(self, name: str, relation: Relation, from_the_start: bool = False) -> None:
        fact = replace(relation.fact, label=(name,))
        self._world.facts.append(fact if from_the_start else self._world.now(fact))

    # Points

    @cached_property
    def u(self) -> SymbolicVec:
        return self._before.u_next if self._before else self.vector("u")

    @cached_property
    def u_next(self) -> SymbolicVec:
        if not isinstance(point := self.expected, SymbolicVec):
            self._world.refuse("the method does not return a vector")
        return point

    @property
    def observed(self) -> SymbolicVec:
        return self.u_next

    @cached_property
    def next(self) -> Self:
        return type(self)(self._setting, self)

    def vector(self, name: str) -> SymbolicVec:
        if name not in self._free:
            self._free[name] = self._problem.free(self._marked(name))
        return self._free[name]

    def recorded_or(self, name: str, computed: SymbolicVec) -> SymbolicVec:
        return computed

    @property
    def solution(self) -> SymbolicVec:
        return self._problem.solution

    @property
    def F_solution(self) -> SymbolicVec:
        return self.F(self.solution)

    @cached_property
    def probe(self) -> tuple[SymbolicVec, SymbolicVec]:
        point = self._problem.member(self._marked("u′"))
        return point, self.F(point)

    # Numbers

    def number(self, constant: object) -> SymbolicReal:
        return real(self._world, constant)

    def given(self, name: str) -> bool:
        return self._setting.has(name)

    def parameter(self, name: str, default: object = None) -> SymbolicReal:
        if name not in self._parameters:
            self._parameters[name] = self._new_parameter(name)
        return self._parameters[name]

    def _new_parameter(self, name: str) -> SymbolicReal:
        """At a later step. A built-in claim allows a trace to change any parameter."""
        if not self._before:
            return self._setting.parameter(name)
        earlier = self._before.parameter(name)
        may_change = self._setting.built_in or name in self.adapted
        if not may_change or self._world.answer(("unchanged", name, self._turn)):
            return earlier
        changed = self._setting.parameter(name, "_next" * self._turn)
        rises = self._world.answer(("rises", name, self._turn))
        self._world.know((changed > earlier if rises else changed < earlier).fact)
        return changed

    def lengths(self, taken: SymbolicReal, optimal: SymbolicReal) -> list[SymbolicReal]:
        """Any α > 0. A user's claim might compare the lengths, so it gets as many as in a run."""
        count = 1 if self._setting.built_in else 3
        others = [self.number(self._world.variable("alpha", ">")) for _ in range(count)]
        return [taken, *others] if count > 1 and taken > 0 else others

    # The problem

    def F(self, u: SymbolicVec) -> SymbolicVec:
        return self._problem.F(u)

    def project(self, w: SymbolicVec) -> SymbolicVec:
        return self._problem.project(w)

    def resolvent(self, w: SymbolicVec, step: SymbolicReal) -> SymbolicVec:
        return self._problem.resolvent(w, step)

    def along(self, base: SymbolicVec, direction: SymbolicVec, t: SymbolicReal) -> SymbolicVec:
        return self.project(base - direction * t)

    def membership(self, u: SymbolicVec) -> Membership:
        return Membership(self._problem, u)

    def accepts(self, statement: Condition) -> bool:
        return bool(statement)

    @property
    def L(self) -> SymbolicReal:
        return self._problem.constant("L", ">")

    @property
    def lipschitz(self) -> SymbolicReal:
        """‖M‖, or any larger number, for a claim about an affine F."""
        if not self._world.has("skew"):
            self._world.refuse("it uses an estimate of F's slope")
        self._problem.is_affine = True
        return self.L

    @property
    def modulus(self) -> SymbolicReal:
        positive = self._world.properties.get("strongly-monotone")
        return self._problem.constant("m", ">" if positive else None)

    @property
    def has_lipschitz_constant(self) -> bool:
        return self._world.has("lipschitz")

    @property
    def strongly_monotone(self) -> bool:
        return self._world.has("strongly-monotone")

    @property
    def cocoercive(self) -> bool:
        return self._world.has("cocoercive")

    @property
    def set_valued(self) -> bool:
        return INCLUSIONS in self._setting.solves and not self._world.has("projection")

    @property
    def own_resolvent(self) -> bool:
        return self._problem.has_term and not self._world.has("subdifferential")

    def total(self, *_: object) -> NoReturn:
        self._world.refuse(_SUM)

    first = smallest = summable = total

    @property
    def ergodic(self) -> NoReturn:
        self._world.refuse(_SUM)
