"""The golden ratio algorithm with a fixed step size."""

from viref.methods.explicit import Scope, beta_times_L, explicit
from viref.methods.parameters import STEP, Number
from viref.methods.step import Quantity


@explicit(
    {"beta": STEP, "phi": Number("(1, ∞)")},
    state={"mean": lambda s: s.u},
    suggest=beta_times_L("0.7", phi="1.5"),
)
def golden_ratio(s: Scope) -> dict[str, Quantity]:
    """ūₖ = ((φ − 1)u + ūₖ₋₁)/φ, and u⁺ = J[ūₖ − βF(u)]. `mean` is ūₖ₋₁.

    Assumptions: φ is at most the golden ratio, and βL ≤ φ/2.
    Source: Malitsky 2020.
    """
    mean = (s.u * (s.phi - 1) + s.mean) / s.phi
    return {"u_next": s.resolvent(mean - s.F(s.u) * s.beta, s.beta), "mean": mean}
