"""He, Jiang, Qian and Xu on prediction-correction methods based on the proximal point algorithm.

Here are sections 2 and 3, with PPA-PC1. `ppa_pc2.py` has the rest.
"""

from fractions import Fraction

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.claims.hypotheses import monotone, relaxed, skew, unconstrained
from vicheck.families.proximal import Pc1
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
