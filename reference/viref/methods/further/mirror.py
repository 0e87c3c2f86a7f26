"""Mirror steps. D is a kernel's Bregman distance, and Pᵤ[g] minimises gᵀx + D(x, u) on Ω.

With the entropy on a simplex, Pᵤ[g] is u∘exp(−g), rescaled: the multiplicative weights update.
"""

import numpy as np

from viref.methods.definition import Values
from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP, KernelChoice
from viref.methods.step import Quantity
from viref.numerics.floats import FLOAT64
from viref.problems.problem import INEQUALITIES, Problem

_PARAMETERS = {"beta": STEP, "kernel": KernelChoice()}


def _require_kernel(problem: Problem, values: Values) -> None:
    if "kernel" in values and problem.dim:
        values["kernel"].modulus(problem.set, np.ones(problem.dim))


def _short_step(problem: Problem, values: Values) -> Values:
    """βL = 0.7σ, where σ is the kernel's modulus on Ω."""
    if "beta" in values:
        return {}
    beta = beta_times_L("0.7")(problem, values)["beta"]
    return {"beta": beta * values["kernel"].modulus(problem.set, problem.first_iterate(FLOAT64))}


@explicit(_PARAMETERS, solves=(INEQUALITIES,), suggest=_short_step, require=_require_kernel)
def mirror_descent(s: Scope) -> dict[str, Quantity]:
    """Mirror descent: u⁺ = Pᵤ[βF(u)].

    Assumptions: F is the gradient of a convex function, and β is short. For an F that is merely
    monotone, the method may diverge.
    Source: Nemirovski and Yudin 1983.
    """
    return {"u_next": s.mirror(s.kernel, s.u, s.F(s.u) * s.beta)}


@explicit(_PARAMETERS, solves=(INEQUALITIES,), suggest=_short_step, require=_require_kernel)
def mirror_prox(s: Scope) -> dict[str, Quantity]:
    """Mirror-prox: ũ = Pᵤ[βF(u)], and u⁺ = Pᵤ[βF(ũ)].

    Assumptions: βL is less than the kernel's modulus.
    Source: Nemirovski 2004.
    """
    u_tilde = s.mirror(s.kernel, s.u, s.F(s.u) * s.beta)
    u_next = s.mirror(s.kernel, s.u, s.F(u_tilde) * s.beta)
    return {"u_next": u_next, "u_tilde": u_tilde}
