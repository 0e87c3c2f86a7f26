"""A method's step on symbols: its real view, with only recording and rounding taken out."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar, NoReturn, Self

from vicheck.proving.stating.names import SYMBOLS
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import Membership
from vicheck.proving.stating.setting import Origin, Setting, SymbolicRun, Unrecorded
from vicheck.proving.stating.symbols import Relation, SymReal, SymVec, real
from viref.problems.problem import INCLUSIONS

_SUM = "it is about a sum over a run, not about one step"


class OnSymbols:
    """A step on symbols. It is mixed into a method's view, which supplies every formula."""

    scaled_by_beta: ClassVar[bool] = True
    adapted: ClassVar[tuple[str, ...]] = ("beta", "nu", "mu", "eta")  # these differ between steps
    scope: object  # what a claim is given
    expected: object  # the view's formula for the next iterate

    def __init__(self, setting: Setting, before: Self | None = None) -> None:
        self._setting, self._before = setting, before
        self._origin: Origin = setting.origin
        self._turn: int = before._turn + 1 if before else 0
        self._parameters = {} if before else setting.first
        self._free: dict[str, SymVec] = {}
        self._context, self._problem = setting.context, setting.problem
        self.run, self.line = SymbolicRun(self._context, setting.method), Unrecorded(self._context)
        self.model = self.past = self.future = self.following = Symbol(self._context)
        self.index = self.later = self.hypotheses = Symbol(self._context)

    def _marked(self, name: str) -> str:
        """The name of a quantity at this step: with a mark for each step from the claim's own."""
        distance = self._turn - self._origin.steps
        return name + ("⁺" * distance if distance > 0 else "⁻" * -distance)

    def _quantities(self) -> dict[str, object]:
        """The quantities computed so far, by the names that the unknowns may take from them."""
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
        self._context.facts.append(fact if from_the_start else self._context.now(fact))

    # Points

    @cached_property
    def u(self) -> SymVec:
        return self._before.u_next if self._before else self.vector("u")

    @cached_property
    def u_next(self) -> SymVec:
        if not isinstance(point := self.expected, SymVec):
            self._context.refuse("the method does not return a vector")
        return point

    @property
    def observed(self) -> SymVec:
        return self.u_next

    @cached_property
    def next(self) -> Self:
        return type(self)(self._setting, self)

    def vector(self, name: str) -> SymVec:
        if name not in self._free:
            self._free[name] = self._problem.free(self._marked(name))
        return self._free[name]

    def recorded_or(self, name: str, computed: SymVec) -> SymVec:
        return computed

    @property
    def solution(self) -> SymVec:
        return self._problem.solution

    @property
    def F_solution(self) -> SymVec:
        return self.F(self.solution)

    @cached_property
    def probe(self) -> tuple[SymVec, SymVec]:
        point = self._problem.member(self._marked("u′"))
        return point, self.F(point)

    # Numbers

    def number(self, constant: object) -> SymReal:
        return real(self._context, constant)

    def given(self, name: str) -> bool:
        return self._setting.has(name)

    def parameter(self, name: str, default: object = None) -> SymReal:
        if name not in self._parameters:
            self._parameters[name] = self._new_parameter(name)
        return self._parameters[name]

    def _new_parameter(self, name: str) -> SymReal:
        """At a later step. A built-in claim allows a trace to change any parameter."""
        if not self._before:
            return self._setting.parameter(name)
        earlier = self._before.parameter(name)
        may_change = self._setting.built_in or name in self.adapted
        if not may_change or self._context.answer(("unchanged", name, self._turn)):
            return earlier
        changed = self._setting.parameter(name, "_next" * self._turn)
        rises = self._context.answer(("rises", name, self._turn))
        self._context.know((changed > earlier if rises else changed < earlier).fact)
        return changed

    def lengths(self, taken: SymReal, optimal: SymReal) -> list[SymReal]:
        """Any α > 0. A user's claim might compare the lengths, so it gets as many as in a run."""
        count = 1 if self._setting.built_in else 3
        others = [self.number(self._context.variable("alpha", ">")) for _ in range(count)]
        return [taken, *others] if count > 1 and taken > 0 else others

    # The problem

    def F(self, u: SymVec) -> SymVec:
        return self._problem.F(u)

    def project(self, w: SymVec) -> SymVec:
        return self._problem.project(w)

    def resolvent(self, w: SymVec, step: SymReal) -> SymVec:
        return self._problem.resolvent(w, step)

    def along(self, base: SymVec, direction: SymVec, t: SymReal) -> SymVec:
        return self.project(base - direction * t)

    def membership(self, u: SymVec) -> Membership:
        return Membership(self._problem, u)

    def accepts(self, statement: Condition) -> bool:
        return bool(statement)

    @property
    def L(self) -> SymReal:
        return self._problem.constant("L", ">")

    @property
    def lipschitz(self) -> SymReal:
        """‖M‖, or any larger number, for a claim about an affine F."""
        if not self._context.has("skew"):
            self._context.refuse("it uses an estimate of F's slope")
        self._problem.is_affine = True
        return self.L

    @property
    def modulus(self) -> SymReal:
        positive = self._context.properties.get("strongly-monotone")
        return self._problem.constant("m", ">" if positive else None)

    @property
    def has_lipschitz_constant(self) -> bool:
        return self._context.has("lipschitz")

    @property
    def strongly_monotone(self) -> bool:
        return self._context.has("strongly-monotone")

    @property
    def cocoercive(self) -> bool:
        return self._context.has("cocoercive")

    @property
    def set_valued(self) -> bool:
        return INCLUSIONS in self._setting.solves and not self._context.has("projection")

    @property
    def own_resolvent(self) -> bool:
        return self._problem.has_term and not self._context.has("subdifferential")

    @property
    def is_gradient(self) -> NoReturn:
        self._context.refuse("it is about the values of a function")

    f = is_gradient

    def total(self, *_: object) -> NoReturn:
        self._context.refuse(_SUM)

    first = smallest = summable = total

    @property
    def ergodic(self) -> NoReturn:
        self._context.refuse(_SUM)
