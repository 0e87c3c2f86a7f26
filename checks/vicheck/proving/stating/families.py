"""What each family of methods leaves free or defines implicitly, which its view does not say."""

from collections.abc import Collection
from functools import cached_property

from vicheck.families import (
    AnyMethod,
    admm,
    bregman,
    continuation,
    defined,
    family_of,
    name_of,
    primal_dual,
    projection,
    proximal,
    spec_of,
    splitting,
)
from vicheck.proving.stating import separable
from vicheck.proving.stating.context import Context, NotExpressible
from vicheck.proving.stating.defined import ByDefinition
from vicheck.proving.stating.kernels import WithKernel
from vicheck.proving.stating.matrices import Definite
from vicheck.proving.stating.paths import OnPath
from vicheck.proving.stating.setting import Origin, Setting
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import SymReal, SymVec
from viref.methods.explicit import Explicit


class Predicting(OnSymbols):
    """The methods of `pc` and `ppa`. Their tolerances are the declared ones."""

    @property
    def nu(self) -> SymReal:
        return self.parameter("nu")


class InMetric(Predicting):
    """`pc-h`"""

    @property
    def euclidean(self) -> bool:
        return self._context.has("euclidean")

    @cached_property
    def H(self) -> Definite:
        return self._before.H if self._before else Definite(self._context, "H")


class Inexact(Predicting):
    """v is any point, until a hypothesis says more."""

    @property
    def v(self) -> SymVec:
        return self.vector("v")

    @property
    def mu(self) -> SymReal:
        return self.parameter("mu")


class Implicit(Predicting):
    """`ppa`: the next iterate solves v = P[u − βF(v)]."""

    @cached_property
    def v(self) -> SymVec:
        v = self._problem.free(self._marked("u⁺"))
        w = self.u - self.F(v) * self.parameter("beta")
        self._problem.settle(v.combination, w.combination)
        return v

    @property
    def expected(self) -> SymVec:  # type: ignore[override]
        return self.v


_FAMILIES: dict[type, type[OnSymbols]] = {
    projection.MethodH: InMetric,
    projection.Extragradient: Predicting,
    proximal.ProximalPoint: Implicit,
    proximal.Pc1: Inexact,
    bregman.Bregman: WithKernel,
    continuation.Continuation: OnPath,
    admm.LinearizedAdmm: separable.Linearized,
    admm.SymmetricAdmm: separable.Symmetric,
    admm.Admm: separable.Alternating,
    splitting.Splitting: separable.Framework,
    primal_dual.PrimalDual: separable.OnXAndP,
    primal_dual.DouglasRachford: separable.Consensus,
    primal_dual.UsersRows: separable.DefinedOnProgram,
    defined.Defined: ByDefinition,
}


def _on_symbols(view: type) -> type[OnSymbols] | None:
    families = (family for kind, family in _FAMILIES.items() if issubclass(view, kind))
    return next((type(view.__name__, (family, view), {}) for family in families), None)


def step_of(
    context: Context,
    method: AnyMethod,
    origin: Origin,
    dropped: Collection[str],
    built_in: bool,
    convex: bool,
) -> OnSymbols:
    """The step that a claim is about."""
    kind, name, spec = _on_symbols(family_of(method).view), name_of(method), spec_of(method)
    if kind is None:
        raise NotExpressible(f"{name} works with a matrix that depends on the point")
    if built_into := {"standard-predictor", "prediction"}.intersection(dropped):
        raise NotExpressible(f"the prover's model of {name} always has {min(built_into)}")
    setting = Setting(context, spec, origin, dropped, built_in, convex, kind.scaled_by_beta)
    if issubclass(kind, ByDefinition) and isinstance(spec, Explicit) and spec.state:
        aside = Setting(Context({}, []), spec, Origin(True, 0), dropped, built_in, convex)
        setting.state_kinds = {key: isinstance(x, SymVec) for key, x in kind(aside).state.items()}
    context.stops_at_zero = family_of(method).divides
    s = kind(setting)
    for _ in range(origin.steps):
        s = s.next
    return s
