"""The accelerated proximal gradient method."""

from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP
from viref.methods.step import Quantity
from viref.methods.vocabulary import sqrt


@explicit(
    {"beta": STEP},
    state={"y": lambda s: s.u, "t": lambda s: 1},
    suggest=beta_times_L("1"),
    is_rational=False,
)
def fista(s: Scope) -> dict[str, Quantity]:
    """FISTA: a proximal gradient step from an extrapolated point y.

    Assumptions: F is the gradient of a convex function, and βL ≤ 1.
    Source: Beck and Teboulle 2009.
    """
    u_next = s.resolvent(s.y - s.F(s.y) * s.beta, s.beta)
    t_next = (1 + sqrt(1 + 4 * s.t * s.t)) / 2
    y_next = u_next + (u_next - s.u) * ((s.t - 1) / t_next)
    return {"u_next": u_next, "y": y_next, "t": t_next}
