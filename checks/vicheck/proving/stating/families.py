"""What each family of methods leaves free or defines implicitly, which its view does not say."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, ClassVar, NoReturn

from vicheck.iterates import defined, projection, proximal
from vicheck.iterates.user_methods import AnyMethod, base_of, name_of, view_of
from vicheck.proving.stating.matrices import Operator
from vicheck.proving.stating.steps import OnSymbols, Origin, Setting
from vicheck.proving.stating.symbols import Real, Vec
from vicheck.proving.stating.world import NotExpressible, World
from viref.methods.explicit import Explicit
from viref.running.registry import method_named


class Predicting(OnSymbols):
    """The methods of `pc` and `ppa`. Their tolerances are the declared ones."""

    @property
    def nu(self) -> Real:
        return self.parameter("nu")


class InMetric(Predicting):
    """`pc-h`"""

    @property
    def euclidean(self) -> bool:
        return self._world.has("euclidean")

    @property
    def H(self) -> Operator:
        if not self._problem.operators:
            self._problem.operators.append(Operator(self._world, "H"))
        return self._problem.operators[0]


class Inexact(Predicting):
    """v is any point, until a hypothesis says more."""

    @property
    def v(self) -> Vec:
        return self.vector("v")

    @property
    def mu(self) -> Real:
        return self.parameter("mu")


class Implicit(Predicting):
    """`ppa`: the next iterate solves v = P[u − βF(v)]."""

    @cached_property
    def v(self) -> Vec:
        v = self._problem.free(self._marked("u⁺"))
        w = self.u - self.F(v) * self.parameter("beta")
        self._problem.settle(v.combination, w.combination)
        return v

    @property
    def expected(self) -> Vec:  # type: ignore[override]
        return self.v


class Place:
    """What the function that defines a method may use."""

    def __init__(self, s: "ByDefinition") -> None:
        self._s = s
        self.u, self.number, self.F = s.u, s.number, s.F
        self.project, self.resolvent = s.project, s.resolvent

    @cached_property
    def k(self) -> Real:
        if self._s._before:
            return self._s._before.place.k + 1
        return self.number(self._s._world.variable("k", ">=") if self._s._remembers() else 0)

    @cached_property
    def start(self) -> Vec:
        if self._s._before:
            return self._s._before.place.start
        return self._s._problem.free("u⁰") if self._s._remembers() else self.u

    @cached_property
    def previous(self) -> Vec:
        if self._s._before:
            return self._s._before.u
        return self._s._problem.free(self._s._marked("u⁻")) if self._s._remembers() else self.u

    def mirror(self, *_: object) -> NoReturn:
        self._s._world.refuse("the prover has no model of a kernel")


class ByDefinition(OnSymbols):
    """A method that is one function. Away from the start, its memory may hold anything."""

    searches_for_beta = False
    method: ClassVar[Explicit]
    outcome: dict[str, Any]

    def _remembers(self) -> bool:
        """Whether the first step's memory is arbitrary. Then no run need ever reach that step."""
        self._problem.remembers = not self._setting.origin.at_start
        return self._problem.remembers

    def _quantities(self) -> dict[str, object]:
        return dict(vars(self).get("outcome", {}))

    @cached_property
    def place(self) -> Place:
        return Place(self)

    def setting(self, name: str) -> Real:
        return self.parameter(name)

    @property
    def geometry(self) -> NoReturn:
        self.place.mirror()

    @cached_property
    def state(self) -> dict[str, Any]:
        if self._before:
            return {name: self._before.outcome[name] for name in self.method.state}
        if not (self.method.state and self._remembers()):
            return self.method.initial_state(self.place, self.setting)
        return {
            name: self.vector(name) if is_vector else self.number(self._world.variable(name))
            for name, is_vector in self._setting.state_kinds.items()
        }

    def outcome_from(self, state: dict[str, Any]) -> dict[str, Any]:
        outcome = self.method.outcome(self.place, self.setting, state)
        for name, before in ({"u_next": self.u} | state).items():
            if type(outcome.get(name)) is not type(before):
                self._world.refuse(f"the method does not return a {name} of the same kind")
        return outcome

    @property
    def expected(self) -> object:  # type: ignore[override]
        return self.outcome["u_next"]


_FAMILIES: dict[type, type[OnSymbols]] = {
    projection.MethodH: InMetric,
    projection.Extragradient: Predicting,
    proximal.Exact: Implicit,
    proximal.Pc1: Inexact,
    defined.Defined: ByDefinition,
}


def _on_symbols(view: type) -> type[OnSymbols] | None:
    families = (family for kind, family in _FAMILIES.items() if issubclass(view, kind))
    return next((type(view.__name__, (family, view), {}) for family in families), None)


def step_of(
    world: World, method: AnyMethod, origin: Origin, dropped: Collection[str], built_in: bool
) -> OnSymbols:
    """The step that a claim is about."""
    kind, name = _on_symbols(view_of(method)), name_of(method)
    if kind is None:
        raise NotExpressible(f"the prover has no model of {name}")
    spec = method_named(base_of(method))
    setting = Setting(world, spec, name, origin, dropped, built_in)
    if issubclass(kind, ByDefinition):
        aside = Setting(World({}, []), spec, name, Origin(True, 0), dropped, built_in)
        setting.state_kinds = {key: isinstance(x, Vec) for key, x in kind(aside).state.items()}
    s = kind(setting)
    for _ in range(origin.steps):
        s = s.next
    return s
