"""A step of a method that is defined by one function, read on values that carry an error."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, Protocol

import numpy as np

from vicheck.oracles.kernels import Mirror
from vicheck.oracles.operators import RoundedOperator
from vicheck.rounding.model import Size
from vicheck.rounding.statement import VIOLATED, Missing, Statement
from vicheck.rounding.values import Real, Vec
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from vicheck.steps.memory import Memory, State
from vicheck.steps.perturbation import COPIES, Carried, perturbed, with_error_of
from vicheck.steps.tape import Tape, quantity
from viref.methods.explicit import Explicit, Oracles, Scope
from viref.methods.parameters import Number
from viref.numerics.errors import BadInput, Stop
from viref.oracles.kernels import Kernel
from viref.oracles.term import Operand, Proximable

_GROWTH = 32  # beyond this many steps' worth of rounding, a state's error is estimated from copies


class Forgotten(Missing):
    """A trace that begins in the middle of a run lacks this part of the method's memory."""


class Named(Protocol):
    """The `s` of a claim about a defined method, which also has the definition's own names."""

    u: Vec
    u_next: Vec
    previous: Vec
    start: Vec
    solution: Vec
    k: Fraction
    beta: Real
    L: Real
    modulus: Real
    geometry: Mirror
    next: "Named"

    def F(self, u: Vec) -> Vec: ...
    def f(self, u: Vec) -> Real: ...
    def g(self, u: Vec) -> Real: ...
    def number(self, constant: int) -> Real: ...
    def __getattr__(self, name: str) -> Any: ...


class Evaluation(NamedTuple):
    """All that a step returns, by name, and the tape on which it was computed."""

    results: Mapping[str, object]
    tape: Tape

    def anchored(self, names: Iterable[str], recorded: State) -> dict[str, Carried]:
        """These results, computed from the solver's recorded values wherever they use one."""
        known = [(self.results[name], value) for name, value in recorded.items()]
        return self.tape.again({name: self.results[name] for name in names}, known)


@dataclass(frozen=True)
class Forward:
    """F as a step sees it: a function that also has a resolvent."""

    evaluate: Callable[[Operand], Operand]
    resolvent: Callable[[Operand, Operand], Operand]

    def __call__(self, u: Operand) -> Operand:
        return self.evaluate(u)


class _StepsTerm(Proximable):
    """g as a step and its claims see it: with a proximal map, and with a value."""

    def __init__(self, s: "Defined") -> None:
        self._s = s

    def prox(self, w: Vec, step: Real) -> Vec:
        return self._s.resolvent(w, step)

    def __call__(self, x: Vec) -> Real:
        return self._s.run.g.value(x)


class Defined(Iterate):
    """The rounded reading of a definition. A state that no line records is carried along."""

    explicit = True
    solves_for_F = False  # whether the step has called F's resolvent

    @cached_property
    def method(self) -> Explicit:
        assert isinstance(self.run.method, Explicit)
        return self.run.method

    def snapped(self, point: Vec, rounding: Size = 0, exact: Vec | None = None) -> Vec:
        """A user's step may take the logarithm of a tiny entry, which must keep its own bound."""
        wider = super().snapped(point, rounding, exact)
        keeps = self.method.source and not self.run.P.clips
        return wider.bounded(wider.error, point.entry_errors) if keeps else wider

    @cached_property
    def oracles(self) -> Oracles:
        return Oracles(self.g, Forward(self._noted_F, self.F_resolvent), self.project, self._mirror)

    @cached_property
    def g(self) -> Proximable:
        return _StepsTerm(self)

    def f(self, x: Vec) -> Real:
        """The value of the function whose gradient is F."""
        return self.rounded_F.value(x)

    def F_resolvent(self, w: Vec, step: Real | Fraction) -> Vec:
        self.solves_for_F = True
        return self.rounded_F.resolvent(w, step if isinstance(step, Real) else self.number(step))

    @property
    def rounded_F(self) -> RoundedOperator:
        return self.run.F

    def _noted_F(self, u: Vec) -> Vec:
        value = self.F_u if u is self.u else self.F(u)
        self.evaluations.append((u, value))
        return value

    def _mirror(self, kernel: Kernel, u: Vec, push: Vec) -> Vec:
        largest = self.model.as_size(abs(push.value).max())
        earlier = self.run.skipped * largest if self.past.pushes is None else self.past.pushes
        self.future.pushes = earlier + largest
        # The error that reaches back into Ω would swamp a tiny weight.
        point = self.run.point(self.line["u"]) if u is self.u else u
        return self.geometry.step(point, push, earlier)

    @property
    def k(self) -> Fraction:
        """A fraction, so that `s.k == 0` is a bool and 1/(s.k + 2) is exact."""
        if self.past.midway:
            raise Forgotten("the number of its first step")
        return Fraction(self.index)

    @property
    def start(self) -> Vec:
        if self.past.midway:
            raise Forgotten("the start")
        return self.run.point(self.run.origin)

    @cached_property
    def previous(self) -> Vec:
        if self.past.previous is not None:
            return self.past.previous.to(self.model)
        if self.past.midway:
            raise Forgotten("the iterate before its first")
        return copy(self.u)  # so that `is` cannot tell step 0, which a proof would not see

    @cached_property
    def evaluations(self) -> list[tuple[Vec, Vec]]:
        """The points at which the step has evaluated F, and F there."""
        return []

    def setting(self, name: str) -> Any:
        """A parameter. Its default is part of the definition, and so is used in an audit too."""
        kind = self.method.parameters[name]
        if isinstance(kind, Number):
            return self.parameter(name, kind.default)
        if name in self.run.parameters:
            return self.run.parameters[name]
        if kind.default is None:
            raise Missing(name)
        return self.run.once(name, lambda: kind.read(name, kind.default, len(self.u), False))

    @property
    def geometry(self) -> Mirror:
        return self.run.once("mirror", lambda: Mirror(self.setting("kernel"), self.run.P, self.u))

    @property
    def iterative_part(self) -> str | None:
        if self.solves_for_F:
            return SUBPROBLEM
        if self.future.pushes is None or self.geometry.euclidean:  # it takes no mirror step
            return super().iterative_part
        h = self.geometry.h
        return SUBPROBLEM if h and not h.is_a_clip else None

    @cached_property
    def state(self) -> State:
        if self.past.state is None and not self.past.midway:
            initial = self.method.initial_state(self)
            return {name: copy(value) for name, value in initial.items()}
        known = self.past.state or {}
        if lacking := [name for name in self.method.state if name not in known]:
            raise Forgotten(" and ".join(lacking))
        return {name: value.to(self.model) for name, value in known.items()}

    def evaluated_from(self, state: State) -> Evaluation:
        tape, method = Tape(), self.method
        if state:  # only the next state is ever computed again
            method = replace(method, step=tape.recording(method.step))
        return Evaluation(method.outcome(self, state), tape)

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.evaluated_from(self.state)

    @cached_property
    def outcome(self) -> dict[str, Carried]:
        return {name: quantity(value) for name, value in self.evaluation.results.items()}

    @cached_property
    def expected(self) -> Vec:
        u_next = self.outcome["u_next"]
        assert isinstance(u_next, Vec)
        return u_next

    @cached_property
    def quantities(self) -> dict[str, Carried]:
        return {name: value for name, value in self.outcome.items() if name != "u_next"}

    @cached_property
    def scope(self) -> Scope:
        """The definition's own names come first. A state's name is its value before the step."""

        def lookup(name: str) -> Any:
            if name == "unscoped":
                return self
            if name in self.method.parameters:
                return self.setting(name)
            if name in self.method.state:
                return self.state[name]
            if name in self.quantities:
                return self.quantities[name]
            return self.next.scope if name == "next" else getattr(self, name)

        return Scope(lookup)

    def optional_fields(self) -> list[Statement]:
        for name, value in self.quantities.items():
            require_shape(name, self.line.get(name), value)
        return self.fields(**self.quantities)

    def replay(self) -> list[Statement]:
        # If this step lacks its memory, the line's own values still serve the next one.
        known = {name: self._recorded(name) for name in self.method.state if name in self.line}
        self.future.previous = self.u
        self.future.state = known
        self.future.midway = self.past.midway
        statements = super().replay()
        if self.method.state:
            right = all(statement.outcome != VIOLATED for statement in statements)
            fields = [name for name in self.quantities if right and name in self.line]
            recorded = {name: self._recorded(name) for name in fields}
            self.future.state = self._carried(recorded | {"u_next": self.observed})
        return statements

    @property
    def exact_future(self) -> Memory:
        return replace(self.future, state={name: self.outcome[name] for name in self.method.state})

    @property
    def unrecorded(self) -> list[str]:
        if not self.past.perturbed:
            return []
        return [name for name in self.method.state if name not in self.line]

    def _recorded(self, name: str) -> Carried:
        value = self.line[name]
        return self.run.point(value) if np.ndim(value) else self.run.number(value)

    def _carried(self, recorded: State) -> dict[str, Carried]:
        """The next state: with its worst-case bound, until that outgrows the step's rounding."""

        def after(state: State) -> dict[str, Carried]:
            return self.evaluated_from(state).anchored(self.method.state, recorded)

        bounded = self.evaluation.anchored(self.method.state, recorded)
        earlier = self.past.perturbed
        grew = any(value.error > self.state[name].error for name, value in bounded.items())
        if not (self.model.unit and (earlier or grew)):
            return bounded
        with suppress(Stop):  # a copy may stray to where F is undefined
            fresh = after({name: x.chosen() for name, x in self.state.items()})
            if earlier:
                outcomes = [after({k: x.to(self.model) for k, x in s.items()}) for s in earlier]
            elif any(x.error > _GROWTH * fresh[name].error for name, x in bounded.items()):
                outcomes = [bounded] * COPIES
            else:
                return bounded
            copies: list[State] = [
                {name: perturbed(outcome[name], number, self.index) for name in bounded}
                for number, outcome in enumerate(outcomes)
            ]
            self.future.perturbed = copies
            return {
                name: _sharper(value, with_error_of(fresh[name], [each[name] for each in copies]))
                for name, value in bounded.items()
            }
        return bounded

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        ends = [(self.u_next, self.F(self.u_next)), (self.solution, self.F_solution)]
        pairs = combinations([*self.evaluations, *ends], 2)
        return [(x - y, F_x - F_y) for (x, F_x), (y, F_y) in pairs if x is not y]


def require_shape(name: str, recorded: Any, computed: Carried) -> None:
    length = len(computed) if isinstance(computed, Vec) else 0
    if recorded is not None and (len(recorded) if np.ndim(recorded) else 0) != length:
        shape = f"a vector of length {length}" if length else "a number"
        raise BadInput(f"{name} must be {shape}, as the method defines it")


def _sharper(bounded: Carried, estimated: Carried) -> Carried:
    """The smaller error. For a tiny entry that may be the bound, though the estimate is in norm."""
    best = min(bounded, estimated, key=lambda candidate: candidate.error)
    if isinstance(best, Vec) and isinstance(bounded, Vec) and bounded.entry_errors is not None:
        return best.bounded(best.error, np.fmin(best.errors(), bounded.entry_errors))
    return best
