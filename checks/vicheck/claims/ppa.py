"""He, Jiang, Qian and Xu on prediction-correction methods based on the proximal point algorithm."""

from fractions import Fraction

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.claims.hypotheses import feasible, monotone, relaxed, skew, unconstrained
from vicheck.families.proximal import Pc1, Pc2
from vicheck.rounding.statement import Statement, first_decides, only_refuting
from vicheck.rounding.values import Real, agree, dot, norm, norm2

PPA = Paper(
    "ppa",
    "He, Jiang, Qian, Xu",
    "PPA based prediction-correction methods for monotone variational inequalities",
)

PC1, SS, PC2 = ("ppa-pc1",), ("solodov-svaiter",), ("ppa-pc2",)
FIRST_KIND = (*PC1, *SS)
ALL = ("ppa", *FIRST_KIND, *PC2)
_TINY, _HUGE = Fraction(1, 1024), 1024  # stand for "any", beside a factor that varies by step


# Section 2
_ANY_MU = 10**12  # stands for "some μ", so that ṽ = u with ξ ≠ 0 is refuted


# Section 4


@states(PPA, "2.1", methods=ALL)
def obtuse_angle(s: Pc1) -> Statements:
    """(w − P[w])ᵀ(u′ − P[w]) ≤ 0 for u′ in Ω"""
    towards = s.probe[0] - s.v_tilde
    return dot(s.w - s.u, towards) + dot(s.gap, towards) <= 0


@states(PPA, "2.2", methods=ALL)
def firmly_nonexpansive(s: Pc1) -> Statement:
    """(u − w)ᵀ(P[u] − P[w]) ≥ ‖P[u] − P[w]‖²"""
    image = s.project(s.u) - s.v_tilde
    return dot(s.u - s.w, image) >= norm2(image)


@states(PPA, "2.3", methods=ALL)
def nonexpansive(s: Pc1) -> Statement:
    """‖P[u] − P[w]‖ ≤ ‖u − w‖"""
    return norm2(s.project(s.u) - s.v_tilde) <= norm2(s.u - s.w)


@states(PPA, "2.4", methods=ALL)
def pythagoras(s: Pc1) -> Statement:
    """‖P[w] − u′‖² ≤ ‖w − u′‖² − ‖w − P[w]‖² for u′ in Ω"""
    u = s.probe[0]
    return norm2(s.v_tilde - u) <= norm2(s.w - u) - norm2(s.w - s.v_tilde)


@states(PPA, "Lemma 2.1", methods=ALL)
def fixed_point(s: Pc1) -> Statement:
    """u* = P[u* − βF(u*)] for any β > 0"""
    image = s.project(s.solution - s.F_solution * s.beta)
    return agree(s.solution, image, s.solution.size + s.u.size)


@states(PPA, "Lemma 2.1", "converse", methods=ALL)
def fixed_points_solve(s: Pc1) -> Statements:
    """(u′ − u + e)ᵀ(βF(u) − e) ≥ 0 for e = e(u, β) and u′ in Ω, so u is a solution where e = 0"""
    e, point = s.e(s.u, s.F_u, s.beta), s.probe[0]
    towards = point - s.u + e
    at_a_fixed_point = dot(point - s.solution, s.F_solution) >= 0
    return first_decides([s.beta * dot(towards, s.F_u) >= dot(towards, e), at_a_fixed_point])


@states(PPA, "2.6", methods=ALL)
def residual_grows(s: Pc1) -> Statements:
    """‖e(u, β̃)‖ ≥ ‖e(u, β)‖ for β̃ ≥ β"""
    residual = norm2(s.e(s.u, s.F_u, s.beta))
    larger = (s.beta * (1 + more) for more in (s.alphas[-1], _TINY, _HUGE))
    return first_decides(norm2(s.e(s.u, s.F_u, beta)) >= residual for beta in larger)


@hypothesis("feasible")
def predictor_in_set(s: Pc1) -> bool:
    """The point at which the corrector evaluates F is in Ω."""
    return s.projects_first or s.accepts(s.feasibility)


@states(PPA, "2.9", methods=ALL, given=[monotone, predictor_in_set])
def common_bound(s: Pc1) -> Statements:
    """Θ(α) ≥ Υ(α) for any α > 0"""
    return first_decides(s.Theta(alpha) >= s.Upsilon(alpha) for alpha in s.alphas)


@states(PPA, "Remark 2.1", methods=ALL, given=[unconstrained, skew], kind="identity")
def common_bound_is_tight(s: Pc1) -> Statements:
    """Θ(α) = Υ(α) on Rⁿ with a skew-symmetric M"""
    return first_decides(s.Theta(alpha) == s.Upsilon(alpha) for alpha in s.alphas)


# Section 3


@states(PPA, "3.3", "Theta", methods=FIRST_KIND, given=[monotone, predictor_in_set])
def profit_pc1(s: Pc1) -> Statements:
    """Θ(α) ≥ Ψ(α) for any α > 0, by way of (2.9)"""
    return first_decides(s.Theta(alpha) >= s.Psi(alpha) for alpha in s.alphas)


@states(PPA, "3.3", "Upsilon", methods=FIRST_KIND)
def smooth_bound_pc1(s: Pc1) -> Statements:
    """Υ(α) ≥ Ψ(α) for any α > 0"""
    return first_decides(s.Upsilon(alpha) >= s.Psi(alpha) for alpha in s.alphas)


@states(PPA, "Remark 3.1", methods=FIRST_KIND, given=[unconstrained], kind="identity")
def smooth_bound_pc1_is_tight(s: Pc1) -> Statements:
    """Υ(α) = Ψ(α) on Rⁿ"""
    return first_decides(s.Upsilon(alpha) == s.Psi(alpha) for alpha in s.alphas)


@states(PPA, "3.11", methods=FIRST_KIND, kind="identity")
def best_psi(s: Pc1) -> Statement:
    """Ψ(α*) = α*(‖u − ṽ‖² − βζᵀF(v))"""
    return s.Psi(s.alpha_star) == s.alpha_star * s.ascent


@states(PPA, "3.13", methods=PC1, kind="identity")
def relaxed_psi(s: Pc1) -> Statement:
    """Ψ(γα*) = γ(2 − γ)Ψ(α*)"""
    return s.Psi(s.alpha) == s.gamma * (2 - s.gamma) * s.Psi(s.alpha_star)


@states(PPA, "3.15", methods=FIRST_KIND, kind="identity")
def numerator_identity(s: Pc1) -> Statement:
    """‖u − ṽ‖² − βζᵀF(v) = ½(‖u − v‖² + ‖u − ṽ‖²) − (ζᵀFₖ(v) − ½‖ζ‖²)"""
    return s.ascent == (s.lead2 + s.gap2) / 2 - s.inexactness


def _restriction(s: Pc1) -> list[Statement]:
    return [*s.criterion("nu", s.inexactness, s.criterion_bound), *only_refuting([s.feasibility])]


@states(PPA, "3.16", methods=PC1, kind="criterion")
def criterion_pc1(s: Pc1) -> Statements:
    """v is in Ω, and ζᵀFₖ(v) − ½‖ζ‖² ≤ ½ν(‖u − v‖² + ‖u − ṽ‖²) with ν < 1"""
    return _restriction(s)


@hypothesis("step-size")
def restricted(s: Pc1) -> Statements:
    """The method's criterion: (3.16) or (3.21)."""
    return [*_restriction(s), s.nu < 1]


def spread(s: Pc1) -> Real:
    return s.lead2 + s.gap2


def _gain_pc1(s: Pc1) -> Real:
    return s.gamma * (2 - s.gamma) * (1 - s.nu) ** 2 / 4 * spread(s)


@hypothesis("positive-length")
def ascending(s: Pc1) -> Statement:
    """α* > 0"""
    return s.ascent > 0


@states(PPA, "3.14", methods=PC1, given=[monotone, predictor_in_set, ascending])
def contraction_pc1(s: Pc1) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − γ(2 − γ)Ψ(α*)"""
    return s.next_distance2 <= s.distance2 - s.gamma * (2 - s.gamma) * s.Psi(s.alpha_star)


@states(PPA, "3.17", "numerator", methods=PC1, given=[restricted], kind="identity")
def numerator_bound(s: Pc1) -> Statement:
    """‖u − ṽ‖² − βζᵀF(v) ≥ ½(1 − ν)(‖u − v‖² + ‖u − ṽ‖²)"""
    return s.ascent >= (1 - s.nu) / 2 * spread(s)


@states(PPA, "3.17", "length", methods=PC1, given=[restricted])
def length_pc1(s: Pc1) -> Statement:
    """α* > (1 − ν)/2"""
    return s.alpha_star > (1 - s.nu) / 2


@states(PPA, "3.17", "profit", methods=PC1, given=[restricted], kind="identity")
def least_psi(s: Pc1) -> Statement:
    """Ψ(α*) ≥ ¼(1 − ν)²(‖u − v‖² + ‖u − ṽ‖²)"""
    return s.Psi(s.alpha_star) >= (1 - s.nu) ** 2 / 4 * spread(s)


@states(PPA, "3.18", methods=PC1, given=[monotone, restricted, relaxed])
def fejer_pc1(s: Pc1) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − c₀(‖u − v‖² + ‖u − ṽ‖²), with c₀ = ¼γ(2 − γ)(1 − ν)²"""
    return s.next_distance2 <= s.distance2 - _gain_pc1(s)


@states(PPA, "Theorem 3.1", "sum", methods=PC1, given=[monotone, restricted, relaxed])
def summable_pc1(s: Pc1) -> Statement:
    """Σc₀(‖u − v‖² + ‖u − ṽ‖²) ≤ ‖u⁰ − u*‖²"""
    return s.summable("pc1", _gain_pc1(s), s.distance2, s.next_distance2)


@states(PPA, "Theorem 3.1", "residual", methods=(*FIRST_KIND, *PC2))
def residual_bound(s: Pc1) -> Statement:
    """‖e(v, β)‖ ≤ ‖ζ‖ + ‖u − v‖, and so for any smaller β by (2.6)"""
    return norm(s.e(s.v, s.F_v, s.beta)) <= norm(s.zeta) + norm(s.u - s.v)


@states(PPA, "3.21", methods=SS, kind="criterion")
def criterion_solodov_svaiter(s: Pc1) -> Statements:
    """v is in Ω, and ζᵀFₖ(v) − ½‖ζ‖² ≤ ½ν‖u − v‖² with ν < 1"""
    return _restriction(s)


@hypothesis("step-size")
def tightly_restricted(s: Pc1) -> Statements:
    """(3.21) for some ν < 1"""
    return [s.inexactness < s.lead2 / 2, *only_refuting([s.feasibility])]


@states(PPA, "3.23", methods=FIRST_KIND, given=[tightly_restricted])
def length_above_half(s: Pc1) -> Statement:
    """α* > 1/2, so that γ* = 1/α* is in (0, 2)"""
    return 2 * s.alpha_star > 1


@states(PPA, "3.24", methods=SS, given=[restricted], kind="identity")
def unit_psi(s: Pc1) -> Statement:
    """Ψ(1) ≥ (1 − ν)‖u − v‖²"""
    return s.Psi(s.number(1)) >= (1 - s.nu) * s.lead2


@states(PPA, "3.25", methods=SS, given=[monotone, restricted])
def fejer_solodov_svaiter(s: Pc1) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − (1 − ν)‖u − v‖²"""
    return s.next_distance2 <= s.distance2 - (1 - s.nu) * s.lead2


@states(PPA, "3.25", "exact", methods=["ppa"], given=[monotone])
def fejer_exact(s: Pc1) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − ‖u − u⁺‖², the case ν = 0 of an exact proximal step"""
    return s.next_distance2 <= s.distance2 - s.lead2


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
