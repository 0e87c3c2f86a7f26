"""A step of a method that is defined by one function, read on values that carry an error."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from vicheck.iterates.base import SUBPROBLEM, Iterate
from vicheck.iterates.mirror import Mirror
from vicheck.iterates.record import Line
from vicheck.iterates.run import Missing
from vicheck.iterates.shadows import SHADOWS, Carried, pushed, with_error_of
from vicheck.iterates.tape import Tape, quantity
from vicheck.rounding.statement import VIOLATED, Statement
from vicheck.rounding.values import Real, Vec
from viref.methods.explicit import Explicit, Scope
from viref.methods.parameters import Number
from viref.numerics.errors import BadInput, Stop
from viref.problems.kernels import Kernel

State: TypeAlias = Mapping[str, Carried]

MIDWAY = "midway"  # in `past`: the trace begins in the middle of a run
_GROWTH = 32  # beyond this many steps' worth of rounding, a state's error is taken from shadows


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
    def number(self, constant: int) -> Real: ...
    def __getattr__(self, name: str) -> Any: ...


class Rounded:
    """A place for a step, on values that carry an error."""

    def __init__(self, s: "Defined") -> None:
        self._s = s
        self.u, self.number = s.u, s.number
        self.project, self.resolvent = s.project, s.resolvent

    @property
    def k(self) -> Fraction:
        """A fraction, so that `s.k == 0` is a bool and 1/(s.k + 2) is exact."""
        if self._s.past.get(MIDWAY):
            raise Forgotten("the number of its first step")
        return Fraction(self._s.index)

    @property
    def start(self) -> Vec:
        if self._s.past.get(MIDWAY):
            raise Forgotten("the start")
        return self._s.run.point(self._s.run.origin)

    @property
    def previous(self) -> Vec:
        past = self._s.past
        if "previous" in past:
            return past["previous"].to(self._s.model)  # type: ignore[no-any-return]
        if past.get(MIDWAY):
            raise Forgotten("the iterate before its first")
        return copy(self.u)  # so that `is` cannot tell step 0, which a proof would not see

    def F(self, u: Vec) -> Vec:
        value = self._s.F_u if u is self.u else self._s.F(u)
        self._s.evaluations.append((u, value))
        return value

    def mirror(self, kernel: Kernel, u: Vec, push: Vec) -> Vec:
        s, largest = self._s, self._s.model.signed(abs(push.value).max())
        pushed = s.past.get("pushed", s.run.skipped * largest)
        s.future["pushed"] = pushed + largest
        # The error that reaches back into Ω would swamp a tiny weight.
        return s.geometry.step(s.run.point(s.line["u"]) if u is self.u else u, push, pushed)


class Evaluation(NamedTuple):
    """All that a step returns, by name, and the tape on which it was computed."""

    results: Mapping[str, object]
    tape: Tape

    def anchored(self, names: Iterable[str], recorded: State) -> dict[str, Carried]:
        """These results, computed from the solver's recorded values wherever they use one."""
        known = [(self.results[name], value) for name, value in recorded.items()]
        return self.tape.again({name: self.results[name] for name in names}, known)


class Defined(Iterate):
    """The state that a line does not record is carried along, with its error."""

    method: ClassVar[Explicit]
    Place: ClassVar[type[Rounded]] = Rounded
    explicit = True

    @cached_property
    def place(self) -> Rounded:
        return self.Place(self)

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
        if "pushed" not in self.future or self.geometry.euclidean:  # it takes no mirror step
            return super().iterative_part
        h = self.geometry.h
        return SUBPROBLEM if h and not h.is_a_clip else None

    @cached_property
    def state(self) -> State:
        if "state" not in self.past and not self.past.get(MIDWAY):
            initial = self.method.initial_state(self.place, self.setting)
            return {name: copy(value) for name, value in initial.items()}
        known = self.past.get("state", {})
        if lacking := [name for name in self.method.state if name not in known]:
            raise Forgotten(" and ".join(lacking))
        return {name: value.to(self.model) for name, value in known.items()}

    def evaluated_from(self, state: State) -> Evaluation:
        tape, method = Tape(), self.method
        if state:  # only the next state is ever computed again
            method = replace(method, step=tape.recording(method.step))
        return Evaluation(method.outcome(self.place, self.setting, state), tape)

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
            if name in ("k", "start", "previous"):
                return getattr(self.place, name)
            return self.next.scope if name == "next" else getattr(self, name)

        return Scope(lookup)

    def optional_fields(self) -> list[Statement]:
        for name, value in self.quantities.items():
            require_shape(name, self.line.get(name), value)
        return self.fields(**self.quantities)

    def replay(self) -> list[Statement]:
        # If this step lacks its memory, the line's own values still serve the next one.
        known = {name: self._recorded(name) for name in self.method.state if name in self.line}
        self.future |= {"previous": self.u, "state": known, MIDWAY: self.past.get(MIDWAY)}
        statements = super().replay()
        if self.method.state:
            right = all(statement.outcome != VIOLATED for statement in statements)
            fields = [name for name in self.quantities if right and name in self.line]
            recorded = {name: self._recorded(name) for name in fields}
            self.future["state"] = self._carried(recorded | {"u_next": self.observed})
        return statements

    @property
    def exact_future(self) -> Line:
        return self.future | {"state": {name: self.outcome[name] for name in self.method.state}}

    @property
    def unrecorded(self) -> list[str]:
        if not self.past.get("shadows"):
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
        shadows = self.past.get("shadows")
        grew = any(value.error > self.state[name].error for name, value in bounded.items())
        if not (self.model.unit and (shadows or grew)):
            return bounded
        with suppress(Stop):  # a shadow may stray to where F is undefined
            fresh = after({name: x.chosen() for name, x in self.state.items()})
            if shadows:
                outcomes = [after({k: x.to(self.model) for k, x in s.items()}) for s in shadows]
            elif any(x.error > _GROWTH * fresh[name].error for name, x in bounded.items()):
                outcomes = [bounded] * SHADOWS
            else:
                return bounded
            self.future["shadows"] = shadows = [
                {name: pushed(outcome[name], number, self.index) for name in bounded}
                for number, outcome in enumerate(outcomes)
            ]
            return {
                name: min(
                    value,
                    with_error_of(fresh[name], [shadow[name] for shadow in shadows]),
                    key=lambda candidate: candidate.error,
                )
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


def view_for(method: Explicit, base: type[Defined] = Defined) -> type[Defined]:
    return type(method.name, (base,), {"method": method})
