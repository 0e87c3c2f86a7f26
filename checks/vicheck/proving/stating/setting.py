"""What the steps of one run on symbols share: the parameters, the problem and its properties."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from vicheck.proving.algebra import ONE, Ratio, is_scalar, scalar
from vicheck.proving.stating.context import Context, Fact, Sign
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import SymbolicProblem
from vicheck.proving.stating.symbols import Relation, SymReal, real
from viref.methods.definition import Method
from viref.methods.parameters import Number
from viref.problems.problem import INCLUSIONS


class Origin(NamedTuple):
    """The step is `steps` after the start of a run, or else after any state at all."""

    at_start: bool
    steps: int


@dataclass
class Setting:
    """What the steps of one run on symbols share."""

    context: Context
    method: Method
    origin: Origin
    dropped: Collection[str]
    built_in: bool  # whether the claim is
    convex: bool  # whether a set-valued part is taken to be a subdifferential
    scaled_by_beta: bool = True  # whether βF, and not F, gives the basis vectors
    first: dict[str, SymReal] = field(default_factory=dict)  # the parameters of the first step
    state_kinds: dict[str, bool] = field(default_factory=dict)  # whether each state is a vector

    @property
    def solves(self) -> tuple[str, ...]:
        return (self.method.like or self.method).solves

    def has(self, name: str) -> bool:
        return isinstance(self.method.parameters.get(name), Number)

    def parameter(self, name: str, marks: str = "") -> SymReal:
        """Any number in the method's range. Without the hypothesis `gamma`, γ may exceed 2."""
        kind = self.method.parameters.get(name)
        if not isinstance(kind, Number):
            self.context.refuse(f"{self.method.name} has no number {name}")
        low, high = kind.ends
        above: Sign = ">" if kind.interval[0] == "(" else ">="
        below: Sign = ">" if kind.interval[-1] == ")" else ">="
        pins = [key for key, has in self.context.properties.items() if has and not marks]
        if pin := next((key for key in pins if key.startswith(f"{name} = ")), None):
            x = Ratio(Fraction(pin.removeprefix(f"{name} = ")))
        else:
            x = self.context.variable(name + marks, None if low else above)
        if low > -math.inf:
            self.context.facts.append(Fact(scalar(x - Ratio(Fraction(low))), above))
        if high < math.inf and not (name == "gamma" and name in self.dropped):
            self.context.facts.append(Fact(scalar(Ratio(Fraction(high)) - x), below))
        return real(self.context, x)

    def can_meet(self, condition: Condition) -> bool:
        """A hypothesis such as θ = 1 is a property of the run, so that θ can be that number."""
        if isinstance(condition, Relation) and condition.fact.sign == "=":
            for name, x in self.first.items():
                for gap in (condition.gap, -condition.gap) if x.form[()].variables else ():
                    if is_scalar(rest := (x - gap).form) and (rest[()].constant or 0) > 0:
                        return self.context.has(f"{name} = {rest[()].constant}")
        return True

    @cached_property
    def problem(self) -> SymbolicProblem:
        has_term = INCLUSIONS in self.solves and not self.context.properties.get("projection")
        if self.has("beta") and self.scaled_by_beta:
            self.first["beta"] = self.parameter("beta")
        convex = self.context.properties.get("subdifferential", self.convex)
        beta = self.first["beta"].as_ratio() if self.first else ONE
        return SymbolicProblem(self.context, beta, has_term, convex)


class Properties(Symbol):
    """Attributes that are properties of the problem."""

    def __init__(self, context: Context, **names: str) -> None:
        super().__init__(context)
        self._names = names

    def __getattr__(self, name: str) -> object:  # type: ignore[override]
        return (
            self.context.has(self._names[name])
            if name in self._names
            else super().__getattr__(name)
        )


class SymbolicRun(Properties):
    def __init__(self, context: Context, method: Method) -> None:
        super().__init__(context, monotone="monotone")
        self.method = method
        self.P = Properties(context, whole="unconstrained")
        self.facts = Properties(context, skew="skew")

    def warn(self, message: str) -> None:
        pass


class Unrecorded(Symbol):
    """A line of a trace that holds no optional field."""

    def __contains__(self, name: str) -> bool:
        return False
