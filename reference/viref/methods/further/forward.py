"""The forward-backward step, and Tseng's correction of it."""

from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP
from viref.methods.step import Quantity


@explicit(
    {"beta": STEP}, aliases=("proximal-gradient", "forward-backward"), suggest=beta_times_L("1")
)
def projected_gradient(s: Scope) -> dict[str, Quantity]:
    """The projected or proximal gradient method: u⁺ = J[u − βF(u)].

    Assumptions: F is cocoercive and βL < 2, or it is strongly monotone with the modulus m and
    βL² < 2m. For an F that is merely monotone, the method may diverge.
    """
    return {"u_next": s.resolvent(s.u - s.F(s.u) * s.beta, s.beta)}


@explicit({"beta": STEP}, suggest=beta_times_L("0.7"))
def forward_backward_forward(s: Scope) -> dict[str, Quantity]:
    """Tseng's method: ũ = J[u − βF(u)], and u⁺ = ũ − β(F(ũ) − F(u)).

    Assumptions: βL < 1. The iterates leave Ω, so F must be defined outside it.
    Source: Tseng 2000.
    """
    F_u = s.F(s.u)
    u_tilde = s.resolvent(s.u - F_u * s.beta, s.beta)
    u_next = u_tilde - (s.F(u_tilde) - F_u) * s.beta
    return {"u_next": u_next, "u_tilde": u_tilde}
