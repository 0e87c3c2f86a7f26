"""He, Jiang, Qian and Xu, sections 4 and 5: PPA-PC2, and how it compares with PPA-PC1."""

from vicheck.claims.core import Statements, hypothesis, states
from vicheck.claims.hypotheses import feasible, monotone, relaxed, skew, unconstrained
from vicheck.claims.ppa import (
    FIRST_KIND,
    PC1,
    PC2,
    PPA,
    ascending,
    predictor_in_set,
    restricted,
    spread,
)
from vicheck.families.proximal import Pc1, Pc2
from vicheck.rounding.statement import Statement, first_decides, only_refuting
from vicheck.rounding.values import Real, agree, dot, norm2

_ANY_MU = 10**12  # stands for "some μ", so that ṽ = u with ξ ≠ 0 is refuted


# Section 4


@states(PPA, "4.3", methods=PC2, kind="identity")
def predictor_equation(s: Pc2) -> Statement:
    """ṽ = P[u − βF(ṽ) + ξ]"""
    return agree(s.v_tilde, s.project(s.u - s.F_tilde * s.beta + s.xi), s.gap.size)


@states(PPA, "4.4", methods=PC2)
def predictor_inequality(s: Pc2) -> Statements:
    """(u′ − ṽ)ᵀ((ṽ − u) + βF(ṽ) − ξ) ≥ 0 for all u′ in Ω, of which ṽ is the worst"""
    push, towards = s.F_tilde * s.beta, s.probe[0] - s.v_tilde
    worst = agree(s.v_tilde, s.project(s.v_tilde - (push - s.d)), s.gap.size)
    return first_decides([worst, dot(towards, push) >= dot(towards, s.d)])


@states(PPA, "4.5", "Theta", methods=PC2, given=[monotone])
def profit_pc2(s: Pc2) -> Statements:
    """Θ(α) ≥ Φ(α) for any α > 0, by way of (2.9)"""
    return first_decides(s.Theta(alpha) >= s.Phi(alpha) for alpha in s.alphas)


@states(PPA, "4.5", "Upsilon", methods=PC2)
def smooth_bound_pc2(s: Pc2) -> Statements:
    """Υ(α) ≥ Φ(α) for any α > 0"""
    return first_decides(s.Upsilon(alpha) >= s.Phi(alpha) for alpha in s.alphas)


@states(PPA, "Remark 4.1", methods=PC2, given=[unconstrained], kind="identity")
def smooth_bound_pc2_is_tight(s: Pc2) -> Statements:
    """Υ(α) = Φ(α) on Rⁿ"""
    return first_decides(s.Upsilon(alpha) == s.Phi(alpha) for alpha in s.alphas)


@states(PPA, "4.12", methods=PC2, kind="identity")
def best_phi(s: Pc2) -> Statement:
    """Φ(α*) = α*(u − ṽ)ᵀd"""
    return s.Phi(s.alpha_star) == s.alpha_star * s.ascent


@states(PPA, "4.14", methods=PC2, kind="identity")
def relaxed_phi(s: Pc2) -> Statement:
    """Φ(γα*) = γ(2 − γ)Φ(α*)"""
    return s.Phi(s.alpha) == s.gamma * (2 - s.gamma) * s.Phi(s.alpha_star)


def _criterion_pc2(s: Pc2) -> list[Statement]:
    size = norm2(s.xi) <= s.parameter("mu", default=_ANY_MU) ** 2 * s.gap2
    return [*s.criterion("nu", abs(s.cross).as_one_term(), s.gap2), size.about("μ")]


@states(PPA, "4.16", methods=PC2, kind="criterion")
def criterion_pc2(s: Pc2) -> Statements:
    """|(u − ṽ)ᵀξ| ≤ ν‖u − ṽ‖² and ‖ξ‖ ≤ μ‖u − ṽ‖, with ν < 1 ≤ μ"""
    return _criterion_pc2(s)


@hypothesis("step-size")
def restricted_pc2(s: Pc2) -> Statements:
    """(4.16)"""
    return [*_criterion_pc2(s), s.nu < 1, s.mu >= 1]


@states(PPA, "4.15", methods=PC2, given=[monotone, ascending])
def contraction_pc2(s: Pc2) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − γ(2 − γ)Φ(α*)"""
    return s.next_distance2 <= s.distance2 - s.gamma * (2 - s.gamma) * s.Phi(s.alpha_star)


@states(PPA, "4.17", methods=PC2, given=[restricted_pc2], kind="identity")
def ascent_size(s: Pc2) -> Statement:
    """(u − ṽ)ᵀd ≥ (1 − ν)‖u − ṽ‖²"""
    return s.ascent >= (1 - s.nu) * s.gap2


@hypothesis("obtuse")
def obtuse(s: Pc2) -> Statement:
    return s.ascent <= s.gap2


@hypothesis("acute")
def acute(s: Pc2) -> Statement:
    return s.ascent >= s.gap2


@states(PPA, "4.18", "first", methods=PC2, given=[obtuse], kind="identity")
def obtuse_split(s: Pc2) -> Statement:
    """‖d‖² ≤ ‖u − ṽ‖² + ‖ξ‖² where (u − ṽ)ᵀξ ≤ 0"""
    return s.d2 <= s.gap2 + norm2(s.xi)


@states(PPA, "4.18", "second", methods=PC2, given=[restricted_pc2], kind="identity")
def obtuse_size(s: Pc2) -> Statement:
    """‖u − ṽ‖² + ‖ξ‖² ≤ (1 + μ²)‖u − ṽ‖²"""
    return s.gap2 + norm2(s.xi) <= (1 + s.mu**2) * s.gap2


@states(PPA, "4.18", "third", methods=PC2, given=[restricted_pc2], kind="identity")
def obtuse_bound(s: Pc2) -> Statement:
    """(1 + μ²)‖u − ṽ‖² ≤ (1 + μ²)(u − ṽ)ᵀd/(1 − ν)"""
    return (1 + s.mu**2) * s.gap2 <= (1 + s.mu**2) / (1 - s.nu) * s.ascent


@states(PPA, "4.19", "first", methods=PC2, given=[restricted_pc2], kind="identity")
def acute_split(s: Pc2) -> Statement:
    """‖d‖² ≤ (1 + μ²)‖u − ṽ‖² + 2(u − ṽ)ᵀξ"""
    return s.d2 <= (1 + s.mu**2) * s.gap2 + 2 * s.cross


@states(PPA, "4.19", "second", methods=PC2, given=[acute, restricted_pc2], kind="identity")
def acute_bound(s: Pc2) -> Statement:
    """(1 + μ²)‖u − ṽ‖² + 2(u − ṽ)ᵀξ ≤ (1 + μ²)(u − ṽ)ᵀd where (u − ṽ)ᵀξ ≥ 0"""
    return (1 + s.mu**2) * s.gap2 + 2 * s.cross <= (1 + s.mu**2) * s.ascent


@states(PPA, "4.20", "length", methods=PC2, given=[restricted_pc2])
def length_pc2(s: Pc2) -> Statement:
    """α* ≥ (1 − ν)/(1 + μ²)"""
    return s.alpha_star >= (1 - s.nu) / (1 + s.mu**2)


@states(PPA, "4.20", "profit", methods=PC2, given=[restricted_pc2], kind="identity")
def least_phi(s: Pc2) -> Statement:
    """Φ(α*) ≥ (1 − ν)²‖u − ṽ‖²/(1 + μ²)"""
    return s.Phi(s.alpha_star) >= (1 - s.nu) ** 2 / (1 + s.mu**2) * s.gap2


def _gain_pc2(s: Pc2) -> Real:
    return s.gamma * (2 - s.gamma) * (1 - s.nu) ** 2 / (1 + s.mu**2) * s.gap2


@states(PPA, "4.21", methods=PC2, given=[monotone, restricted_pc2, relaxed])
def fejer_pc2(s: Pc2) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − γ(2 − γ)(1 − ν)²‖u − ṽ‖²/(1 + μ²)"""
    return s.next_distance2 <= s.distance2 - _gain_pc2(s)


@states(PPA, "Theorem 4.1", methods=PC2, given=[monotone, restricted_pc2, relaxed])
def summable_pc2(s: Pc2) -> Statement:
    """Σγ(2 − γ)(1 − ν)²‖u − ṽ‖²/(1 + μ²) ≤ ‖u⁰ − u*‖²"""
    return s.summable("pc2", _gain_pc2(s), s.distance2, s.next_distance2)


# Section 5


@states(PPA, "5.5", methods=FIRST_KIND, given=[predictor_in_set])
def inexactness_is_positive(s: Pc1) -> Statement:
    """ζᵀFₖ(v) ≥ ‖ζ‖²"""
    return dot(s.zeta, s.F_k) >= norm2(s.zeta)


@states(PPA, "5.6", methods=PC1, given=[restricted])
def necessary_accuracy(s: Pc1) -> Statement:
    """(v − ṽ)ᵀFₖ(v) ≤ ν(‖u − v‖² + ‖u − ṽ‖²)"""
    return dot(s.zeta, s.F_k) <= s.nu * spread(s)


@states(PPA, "5.6", "no-prediction", methods=FIRST_KIND, given=[feasible])
def prediction_is_necessary(s: Pc1) -> Statement:
    """v = u meets neither (5.6) nor (3.16) with ν < 1: it has (v − ṽ)ᵀFₖ(v) ≥ ‖u − ṽ‖²"""
    zeta = s.e(s.u, s.F_u, s.beta)
    return s.beta * dot(zeta, s.F_u) >= norm2(zeta)


@hypothesis("small-change")
def small_change(s: Pc2) -> Statements:
    """(5.8)"""
    return [norm2(s.xi) <= s.nu**2 * s.gap2, s.nu < 1]


@states(PPA, "5.8", methods=PC2, given=[small_change], kind="identity")
def sufficient_accuracy(s: Pc2) -> Statements:
    """β‖F(v) − F(ṽ)‖ ≤ ν‖u − ṽ‖ implies (4.16), for every μ ≥ 1"""
    return [abs(s.cross) <= s.nu * s.gap2, norm2(s.xi) <= s.gap2]


@hypothesis("no-prediction")
def unpredicted(s: Pc2) -> bool:
    """v = u"""
    return not (s.v.value - s.u.value).any()


@states(PPA, "5.12", methods=PC2, given=[skew, unpredicted], kind="identity")
def skew_needs_no_predictor(s: Pc2) -> Statements:
    """With v = u and a skew-symmetric M: (u − ṽ)ᵀξ = 0 and ‖ξ‖ ≤ β‖M‖‖u − ṽ‖, so (4.16) holds"""
    return [
        s.ascent == s.gap2,
        *only_refuting([norm2(s.xi) <= (s.beta * s.lipschitz) ** 2 * s.gap2]),
    ]
