"""Every method by name, with its parameters, their ranges and their defaults."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from viref.methods import bregman, continuation, linear, projection, proximal, splitting
from viref.methods.parameters import (
    Choice,
    Count,
    KernelChoice,
    Number,
    Parameter,
    Partition,
    Square,
)
from viref.methods.splitting import require_proximal_weight
from viref.methods.step import Step
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.problems.inclusion import Inclusion
from viref.problems.separable import AnyProblem, Separable


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[..., Iterator[Step]]
    parameters: Mapping[str, Parameter]
    solves: str = "variational inequalities"

    def accept(self, problem: AnyProblem) -> None:
        kind = "inclusions" if isinstance(problem, Inclusion) else "variational inequalities"
        kind = "separable programs" if isinstance(problem, Separable) else kind
        if kind not in self.solves:
            fitting = ", ".join(name for name, other in METHODS.items() if kind in other.solves)
            raise BadInput(f"{self.name} solves {self.solves}; for {kind} use one of: {fitting}")

    def read(self, given: Mapping[str, Any], dim: int, unchecked: bool = False) -> dict[str, Any]:
        """The given parameters in exact form. None counts as not given."""
        for name in given:
            if name not in self.parameters:
                raise BadInput(unknown(f"{self.name} has no parameter", name, self.parameters))
        return {
            name: self.parameters[name].read(name, value, dim, unchecked)
            for name, value in given.items()
            if value is not None
        }

    def settings(
        self, problem: AnyProblem, given: Mapping[str, Any], dim: int, unchecked: bool = False
    ) -> dict[str, Any]:
        """The given parameters and the defaults of the others, in exact form."""
        self.accept(problem)
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        values = self.read(defaults, dim) | self.read(given, dim, unchecked)
        if isinstance(problem, Separable) and self.name == "linearized-admm":
            ample = values["beta"] * Fraction(problem.B.norm) ** 2 * Fraction(9, 8)
            values.setdefault("s", Fraction(float(ample) or 1))
            if not unchecked:
                require_proximal_weight(problem, values["beta"], values["s"])
        return values


def method_named(name: Any) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise BadInput(unknown("there is no method", name, METHODS))
    return METHODS[name]


_POSITIVE = Number("(0, ∞)")
_FUNCTION = Choice(())
_GAMMA = Number("(0, 2)", "1.8")
_LINE_SEARCH: dict[str, Parameter] = {
    "beta": _POSITIVE,
    "nu": Number("(0, 1)", "0.9"),
    "initial_beta": _POSITIVE,
    "step_rule": _FUNCTION,
}
# γ = 2 keeps the ergodic bound (5.11), but not the convergence of the iterates.
_PC = _LINE_SEARCH | {"gamma": Number("(0, 2]", "1.8"), "predictor": _FUNCTION}
_INEXACT: dict[str, Parameter] = {"beta": _POSITIVE, "predictor": _FUNCTION}
_PC1 = _INEXACT | {"nu": Number("[0, 1)", "0.9")}
_PC2 = _INEXACT | {"gamma": _GAMMA, "nu": Number("(0, 1)", "0.9"), "mu": Number("[1, ∞)", 4)}
_BREGMAN = _INEXACT | {
    "kernel": KernelChoice(),
    "gamma": _GAMMA,
    "eta": Number("[0, 1)", "0.9"),
    "mu": _POSITIVE,
    "sigma": _POSITIVE,
}
_VARIANT = {"variant": Choice(("general", "method-2"), function=False)}
_LINEAR: dict[str, Parameter] = {
    "matrix": Choice(("newton", "quasi-newton", "sor", "jacobi", "projection")),
    "alpha": Number("(0, 1]", 1),
    "omega": Number("(0, 2)", 1),
    "G": Square(definite=True),
    "beta": _POSITIVE,
    "A0": Square(),
}
_SCHEDULE = {"delta": Number("[0, ∞)"), "decay": Number("(0, 1)", "0.25")}
_PATH = {
    "homotopy": Choice(("newton", "convex")),
    "partition": Partition(),
    "corrections": Count(3),
}
_STEP: dict[str, Parameter] = {"gamma": Number("(0, 2)")}
_ADMM = _STEP | {"beta": Number("(0, ∞)", 1)}
_FRAMEWORK = _STEP | {"predictor": _FUNCTION, "Q": Square(), "H": Square(symmetric=True)}
_BOTH, _SEPARABLE = "inclusions and variational inequalities", "separable programs"

METHODS = {
    method.name: method
    for method in (
        Method("extragradient", projection.extragradient, _LINE_SEARCH),
        Method("pc-i", projection.pc_i, _PC),
        Method("pc-ii", projection.pc_ii, _PC),
        Method("pc-h", projection.pc_h, _LINE_SEARCH | {"gamma": _GAMMA, "H": Square(True, True)}),
        Method("ppa", proximal.ppa, {"beta": _POSITIVE}),
        Method("ppa-pc1", proximal.ppa_pc1, _PC1 | {"gamma": _GAMMA}),
        Method("solodov-svaiter", proximal.solodov_svaiter, _PC1),
        Method("ppa-pc2", proximal.ppa_pc2, _PC2),
        Method("bregman", bregman.bregman, _BREGMAN),
        Method("bregman-inclusion", bregman.bregman, _BREGMAN | _VARIANT, _BOTH),
        Method("linear-approximation", linear.linear_approximation, _LINEAR),
        Method("continuation", continuation.continuation, _LINEAR | _PATH),
        Method(
            "inexact-linear-approximation", linear.inexact_linear_approximation, _LINEAR | _SCHEDULE
        ),
        Method("splitting", splitting.splitting, _FRAMEWORK, _SEPARABLE),
        Method("admm", splitting.admm, _ADMM, _SEPARABLE),
        Method(
            "symmetric-admm",
            splitting.symmetric_admm,
            _ADMM | {"mu": Number("(0, 1)", "0.9")},
            _SEPARABLE,
        ),
        Method("linearized-admm", splitting.linearized_admm, _ADMM | {"s": _POSITIVE}, _SEPARABLE),
    )
}
