"""The extragradient method with a fading pull towards the start."""

from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP, Number
from viref.methods.step import Quantity


@explicit({"beta": STEP, "offset": Number("[1, ∞)", 2)}, suggest=beta_times_L("1/8"))
def anchored_extragradient(s: Scope) -> dict[str, Quantity]:
    """w = u + (u⁰ − u)/(k + offset), ũ = J[w − βF(u)], and u⁺ = J[w − βF(ũ)].

    Assumptions: βL ≤ 1/8, with no constraints. The residual falls like 1/k, and no faster.
    Source: Yoon and Ryu 2021.
    """
    w = s.u + (s.start - s.u) / (s.offset + s.k)
    u_tilde = s.resolvent(w - s.F(s.u) * s.beta, s.beta)
    u_next = s.resolvent(w - s.F(u_tilde) * s.beta, s.beta)
    return {"u_next": u_next, "u_tilde": u_tilde, "w": w}
