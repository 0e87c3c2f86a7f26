"""The five properties that vicheck exists to assert, and the claims that make up each."""

from typing import NamedTuple

from vicheck.claims import bregman, homotopy, pc, ppa, splitting
from vicheck.claims.core import Claim


class Property(NamedTuple):
    title: str
    claims: tuple[Claim, ...]


PROPERTIES = {
    "fejer-decrease": Property(
        "Fejér decrease",
        (
            ppa.contraction_pc1,
            ppa.fejer_pc1,
            ppa.fejer_solodov_svaiter,
            ppa.fejer_exact,
            ppa.contraction_pc2,
            ppa.fejer_pc2,
            pc.extragradient_decrease,
            pc.contraction,
            pc.fejer_decrease,
            pc.optimal_profit,
            splitting.optimal_profit,
            splitting.unit_contraction,
        ),
    ),
    "profit-chain": Property(
        "Θ ≥ Υ ≥ Ψ and Φ",
        (
            ppa.common_bound,
            ppa.profit_pc1,
            ppa.smooth_bound_pc1,
            ppa.profit_pc2,
            ppa.smooth_bound_pc2,
        ),
    ),
    "half-step": Property(
        "α* > 1/2",
        (
            ppa.length_above_half,
            pc.length_above_half,
            pc.optimal_above_half,
            splitting.length_above_half,
        ),
    ),
    "bregman-decrease": Property(
        "Bregman decrease",
        (bregman.profit, bregman.fejer_decrease, bregman.distance_above, bregman.summable),
    ),
    "path-continuity": Property(
        "Continuity of the path",
        (
            homotopy.continuous_for_any_homotopy,
            homotopy.follows_the_path,
            homotopy.lipschitz_path,
            homotopy.continuous_path,
            homotopy.continuous_at_the_end,
        ),
    ),
}
