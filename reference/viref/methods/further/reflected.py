"""Methods that take one new value of F a step, and remember the one before."""

from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP
from viref.methods.step import Quantity


@explicit({"beta": STEP}, state={"lead": lambda s: s.u}, suggest=beta_times_L("1/3"))
def popov(s: Scope) -> dict[str, Quantity]:
    """Popov's method: ũₖ = J[u − βF(ũₖ₋₁)], and u⁺ = J[u − βF(ũₖ)]. `lead` is ũₖ₋₁.

    Assumptions: βL ≤ 1/3.
    Source: Popov 1980.
    """
    u_tilde = s.resolvent(s.u - s.F(s.lead) * s.beta, s.beta)
    u_next = s.resolvent(s.u - s.F(u_tilde) * s.beta, s.beta)
    return {"u_next": u_next, "u_tilde": u_tilde, "lead": u_tilde}


@explicit({"beta": STEP}, suggest=beta_times_L("0.45"))
def forward_reflected(s: Scope) -> dict[str, Quantity]:
    """The forward-reflected-backward method: u⁺ = J[u − β(2F(uₖ) − F(uₖ₋₁))].

    Assumptions: βL < 1/2.
    Source: Malitsky and Tam 2020.
    """
    reflected = s.F(s.u) * 2 - s.F(s.previous)
    return {"u_next": s.resolvent(s.u - reflected * s.beta, s.beta)}


@explicit({"beta": STEP}, suggest=beta_times_L("0.4"))
def reflected_gradient(s: Scope) -> dict[str, Quantity]:
    """The projected reflected gradient method: u⁺ = J[u − βF(2uₖ − uₖ₋₁)].

    Assumptions: βL < √2 − 1. The reflected point leaves Ω, so F must be defined outside it.
    Source: Malitsky 2015.
    """
    reflected = s.u * 2 - s.previous
    return {"u_next": s.resolvent(s.u - s.F(reflected) * s.beta, s.beta)}
