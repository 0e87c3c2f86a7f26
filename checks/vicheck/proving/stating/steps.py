"""A method's step on symbols: its real view, with only recording and rounding taken out."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple, NoReturn, Self

from vicheck.proving.algebra import ONE, Ratio, is_scalar, scalar
from vicheck.proving.stating.names import SYMBOLS
from vicheck.proving.stating.problem import Membership, Problem
from vicheck.proving.stating.symbols import Condition, Real, Relation, Symbol, Vec, real
from vicheck.proving.stating.world import Fact, Sign, World
from viref.methods.definition import INCLUSIONS, Method
from viref.methods.parameters import Number

_SUM = "it is about a sum over a run, not about one step"


class Origin(NamedTuple):
    """The step is `steps` after the start of a run, or else after any state at all."""

    at_start: bool
    steps: int


@dataclass
class Setting:
    """What the steps of one run on symbols share."""

    world: World
    method: Method
    name: str  # that of the method, which may be a user's corrector after `method`'s predictor
    origin: Origin
    dropped: Collection[str]
    built_in: bool  # whether the claim is
    convex: bool  # whether a set-valued part is taken to be a subdifferential
    scaled_by_beta: bool = True  # whether βF, and not F, gives the basis vectors
    first: dict[str, Real] = field(default_factory=dict)  # the parameters of the first step
    state_kinds: dict[str, bool] = field(default_factory=dict)  # whether each state is a vector

    def has(self, name: str) -> bool:
        return isinstance(self.method.parameters.get(name), Number)

    def parameter(self, name: str, marks: str = "") -> Real:
        """Any number in the method's range. Without the hypothesis `gamma`, γ may exceed 2."""
        kind = self.method.parameters.get(name)
        if not isinstance(kind, Number):
            self.world.refuse(f"{self.name} has no number {name}")
        low, high = kind.ends
        above: Sign = ">" if kind.interval[0] == "(" else ">="
        below: Sign = ">" if kind.interval[-1] == ")" else ">="
        pins = [key for key, has in self.world.properties.items() if has and not marks]
        if pin := next((key for key in pins if key.startswith(f"{name} = ")), None):
            x = Ratio(Fraction(pin.removeprefix(f"{name} = ")))
        else:
            x = self.world.variable(name + marks, None if low else above)
        self.world.facts.append(Fact(scalar(x - Ratio(int(low))), above))
        if high < math.inf and not (name == "gamma" and name in self.dropped):
            self.world.facts.append(Fact(scalar(Ratio(int(high)) - x), below))
        return real(self.world, x)

    def can_meet(self, condition: Condition) -> bool:
        """A hypothesis such as θ = 1 is a property of the run, so that θ can be that number."""
        if isinstance(condition, Relation) and condition.fact.sign == "=":
            for name, x in self.first.items():
                for gap in (condition.gap, -condition.gap) if x.form[()].variables else ():
                    if is_scalar(rest := (x - gap).form) and (rest[()].constant or 0) > 0:
                        return self.world.has(f"{name} = {rest[()].constant}")
        return True

    @cached_property
    def problem(self) -> Problem:
        has_term = INCLUSIONS in self.method.solves and not self.world.properties.get("projection")
        if self.has("beta") and self.scaled_by_beta:
            self.first["beta"] = self.parameter("beta")
        convex = self.world.properties.get("subdifferential", self.convex)
        beta = self.first["beta"].as_ratio() if self.first else ONE
        return Problem(self.world, beta, has_term, convex)


class Properties(Symbol):
    """Attributes that are properties of the problem."""

    def __init__(self, world: World, **names: str) -> None:
        super().__init__(world)
        self._names = names

    def __getattr__(self, name: str) -> object:  # type: ignore[override]
        return (
            self.world.has(self._names[name]) if name in self._names else super().__getattr__(name)
        )


class Run(Properties):
    def __init__(self, world: World, method: str) -> None:
        super().__init__(world, monotone="monotone")
        self.method = method
        self.P, self.facts = (
            Properties(world, whole="unconstrained"),
            Properties(world, skew="skew"),
        )

    def warn(self, message: str) -> None:
        pass


class Unrecorded(Symbol):
    """A line of a trace that holds no optional field."""

    def __contains__(self, name: str) -> bool:
        return False


class OnSymbols:
    """It stands before a method's view, which supplies every formula."""

    scaled_by_beta: ClassVar[bool] = True
    adapted: ClassVar[tuple[str, ...]] = ("beta", "nu", "mu", "eta")  # these differ between steps
    scope: object  # what a claim is given
    expected: object  # the view's formula for the next iterate

    def __init__(self, setting: Setting, before: Self | None = None) -> None:
        self._setting, self._before = setting, before
        self._turn: int = before._turn + 1 if before else 0
        self._parameters = {} if before else setting.first
        self._free: dict[str, Vec] = {}
        self._world, self._problem = setting.world, setting.problem
        self.run, self.line = Run(self._world, setting.name), Unrecorded(self._world)
        self.model = self.past = self.future = self.following = Symbol(self._world)
        self.index = self.later = self.hypotheses = Symbol(self._world)

    def _marked(self, name: str) -> str:
        """The name of a quantity at this step: with a mark for each step from the claim's own."""
        distance = self._turn - self._setting.origin.steps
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
    def u(self) -> Vec:
        return self._before.u_next if self._before else self.vector("u")

    @cached_property
    def u_next(self) -> Vec:
        if not isinstance(point := self.expected, Vec):
            self._world.refuse("the method does not return a vector")
        return point

    @property
    def observed(self) -> Vec:
        return self.u_next

    @cached_property
    def next(self) -> Self:
        return type(self)(self._setting, self)

    def vector(self, name: str) -> Vec:
        if name not in self._free:
            self._free[name] = self._problem.free(self._marked(name))
        return self._free[name]

    def recorded_or(self, name: str, computed: Vec) -> Vec:
        return computed

    @property
    def solution(self) -> Vec:
        return self._problem.solution

    @property
    def F_solution(self) -> Vec:
        return self.F(self.solution)

    @cached_property
    def probe(self) -> tuple[Vec, Vec]:
        point = self._problem.member(self._marked("u′"))
        return point, self.F(point)

    # Numbers

    def number(self, constant: object) -> Real:
        return real(self._world, constant)

    def given(self, name: str) -> bool:
        return self._setting.has(name)

    def parameter(self, name: str, default: object = None) -> Real:
        if name not in self._parameters:
            self._parameters[name] = self._new_parameter(name)
        return self._parameters[name]

    def _new_parameter(self, name: str) -> Real:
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

    def lengths(self, taken: Real, optimal: Real) -> list[Real]:
        """Any α > 0. A user's claim might compare the lengths, so it gets as many as in a run."""
        count = 1 if self._setting.built_in else 3
        others = [self.number(self._world.variable("alpha", ">")) for _ in range(count)]
        return [taken, *others] if count > 1 and taken > 0 else others

    # The problem

    def F(self, u: Vec) -> Vec:
        return self._problem.F(u)

    def project(self, w: Vec) -> Vec:
        return self._problem.project(w)

    def resolvent(self, w: Vec, step: Real) -> Vec:
        return self._problem.resolvent(w, step)

    def along(self, base: Vec, direction: Vec, t: Real) -> Vec:
        return self.project(base - direction * t)

    def membership(self, u: Vec) -> Membership:
        return Membership(self._problem, u)

    def accepts(self, statement: Condition) -> bool:
        return bool(statement)

    @property
    def L(self) -> Real:
        return self._problem.constant("L", ">")

    @property
    def lipschitz(self) -> Real:
        """‖M‖, or any larger number, for a claim about an affine F."""
        if not self._world.has("skew"):
            self._world.refuse("it uses an estimate of F's slope")
        self._problem.is_affine = True
        return self.L

    @property
    def modulus(self) -> Real:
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
        return INCLUSIONS in self._setting.method.solves and not self._world.has("projection")

    @property
    def own_resolvent(self) -> bool:
        return self._problem.has_term and not self._world.has("subdifferential")

    def total(self, *_: object) -> NoReturn:
        self._world.refuse(_SUM)

    first = smallest = summable = total

    @property
    def ergodic(self) -> NoReturn:
        self._world.refuse(_SUM)
