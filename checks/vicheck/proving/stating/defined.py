"""A step of a method that is defined by one function, on symbols."""

from functools import cached_property
from typing import Any

from vicheck.families.defined import Forward
from vicheck.proving.stating.kernels import SymbolicKernel
from vicheck.proving.stating.opaque import Symbol
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import SymReal, SymVec
from viref.methods.explicit import Explicit, Oracles
from viref.methods.parameters import Choice, KernelChoice
from viref.oracles.term import ProximalMap


class ByDefinition(OnSymbols):
    """The reading of a definition on symbols. Away from the start, its memory may hold anything."""

    adapted = ()
    method: Explicit

    def _remembers(self) -> bool:
        """Whether the first step's memory is arbitrary. Then no run need ever reach that step."""
        self._problem.remembers = not self._origin.at_start
        return self._problem.remembers

    def _quantities(self) -> dict[str, object]:
        return dict(vars(self).get("outcome", {}))

    @cached_property
    def oracles(self) -> Oracles:
        def mirror(kernel: object, u: SymVec, push: SymVec) -> SymVec:
            return self.geometry.step(u, push)

        return Oracles(ProximalMap(self.resolvent), self._forward, self.project, mirror)

    @property
    def _forward(self) -> Forward:
        return Forward(self._problem.F, self._problem.F_resolvent)

    @cached_property
    def k(self) -> SymReal:
        if self._before:
            return self._before.k + 1
        return self.number(self._context.variable("k", ">=") if self._remembers() else 0)

    @cached_property
    def start(self) -> SymVec:
        if self._before:
            return self._before.start
        return self._problem.free("u⁰") if self._remembers() else self.u

    @cached_property
    def previous(self) -> SymVec:
        if self._before:
            return self._before.u
        return self._problem.free(self._marked("u⁻")) if self._remembers() else self.u

    def setting(self, name: str) -> object:
        kind = self.method.parameters[name]
        if isinstance(kind, Choice) and len(kind.names) == 2 and not kind.function:
            return (
                kind.names[0] if self._context.has(f"{name} is {kind.names[0]}") else kind.names[1]
            )
        return Symbol(self._context) if isinstance(kind, KernelChoice) else self.parameter(name)

    @cached_property
    def geometry(self) -> SymbolicKernel:
        return self._before.geometry if self._before else SymbolicKernel(self._problem)

    @cached_property
    def state(self) -> dict[str, Any]:
        if self._before:
            return {name: self._before.outcome[name] for name in self.method.state}
        if not (self.method.state and self._remembers()):
            return self.method.initial_state(self)
        return {
            name: self.vector(name) if is_vector else self.number(self._context.variable(name))
            for name, is_vector in self._setting.state_kinds.items()
        }

    @cached_property
    def outcome(self) -> dict[str, Any]:
        outcome = self.method.outcome(self, self.state)
        for name, before in ({"u_next": self.u} | self.state).items():
            if type(outcome.get(name)) is not type(before):
                self._context.refuse(f"the method does not return a {name} of the same kind")
        return outcome

    @property
    def expected(self) -> object:  # type: ignore[override]
        return self.outcome["u_next"]
