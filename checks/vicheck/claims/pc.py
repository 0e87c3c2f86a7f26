"""He's lecture on the projection and contraction methods, through section 6.1.

Our u is his iterate uᵏ, and u′ is his free point u of Ω.
"""

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.claims.hypotheses import feasible, monotone, projected, relaxed, subdifferential
from vicheck.families.projection import Extragradient, MethodH, MethodI, MethodII, Offsets
from vicheck.rounding.statement import Statement, first_decides, only_refuting
from vicheck.rounding.values import agree, dot, norm2

PC = Paper("pc", "He", "Convergence rate of the PC methods for Lipschitz continuous monotone VIs")

CORRECTORS = ("pc-i", "pc-ii")
ALL = ("extragradient", *CORRECTORS, "pc-h")


@hypothesis("standard-predictor")
def standard(s: Extragradient) -> bool:
    """ũ is (1.3a) and d is (3.2)."""
    return not s.own_predictor


@states(PC, "1.3b", methods=ALL, given=[standard], kind="criterion")
def step_size_criterion(s: Extragradient) -> Statements:
    """β‖F(u) − F(ũ)‖ ≤ ν‖u − ũ‖ with ν < 1"""
    return s.step_size_criterion


@hypothesis("step-size")
def step_size(s: Extragradient) -> bool | Statements:
    return not s.own_predictor and [*s.step_size_criterion, s.nu < 1]


@hypothesis("step-size")
def general_conditions(s: Extragradient) -> Statements:
    """(3.5), which any predictor may meet. One step can show only ϱ > 0, and not ϱ ≥ c.

    It takes the place of (1.3b), and has its name so that `--drop step-size` drops both.
    """
    return [s.gap_dot_d > 0, s.geminate] if s.own_predictor else s.gap_dot_d > 0


@states(PC, "1.5", methods=["extragradient"], given=[monotone, step_size, subdifferential])
def extragradient_decrease(s: Extragradient) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − (1 − ν²)‖u − ũ‖²"""
    return s.next_distance2 <= s.distance2 - (1 - s.nu2) * s.gap2


@states(PC, "2.3", methods=ALL, given=[projected])
def first_fundamental(s: Extragradient) -> Statement:
    """(ũ − u*)ᵀβF(u*) ≥ 0"""
    return s.beta * dot(s.tilde_from_solution, s.F_solution) >= 0


@states(PC, "2.4", methods=ALL, given=[standard, projected])
def second_fundamental(s: Extragradient) -> Statement:
    """(ũ − u*)ᵀ((u − ũ) − βF(u)) ≥ 0"""
    return dot(s.tilde_from_solution, s.gap) >= s.beta * dot(s.tilde_from_solution, s.F_u)


@states(PC, "2.5", methods=ALL, given=[monotone])
def third_fundamental(s: Extragradient) -> Statement:
    """(ũ − u*)ᵀβ(F(ũ) − F(u*)) ≥ 0"""
    return s.beta * dot(s.tilde_from_solution, s.F_tilde - s.F_solution) >= 0


@states(PC, "3.1", methods=ALL, given=[monotone])
def fundamental_sum(s: Extragradient) -> Statement:
    """(ũ − u*)ᵀd ≥ 0"""
    return dot(s.tilde_from_solution, s.d) >= 0


@states(PC, "3.3", methods=ALL, given=[monotone])
def ascent_direction(s: Extragradient) -> Statement:
    """(u − u*)ᵀd ≥ (u − ũ)ᵀd"""
    return s.from_solution_dot_d >= s.gap_dot_d


@states(PC, "3.4", "identity", methods=ALL, given=[standard], kind="identity")
def ascent_identity(s: Extragradient) -> Statement:
    """2(u − ũ)ᵀd − ‖d‖² = ‖u − ũ‖² − β²‖F(u) − F(ũ)‖²"""
    return 2 * s.gap_dot_d - s.d2 == s.gap2 - s.change2


@states(PC, "3.4", "bound", methods=ALL, given=[step_size], kind="identity")
def ascent_bound(s: Extragradient) -> Statement:
    """2(u − ũ)ᵀd − ‖d‖² ≥ (1 − ν²)‖u − ũ‖²"""
    return 2 * s.gap_dot_d - s.d2 >= (1 - s.nu2) * s.gap2


@states(PC, "3.4", "consequence", methods=ALL, given=[monotone, step_size])
def ascent_consequence(s: Extragradient) -> Statement:
    """(u − u*)ᵀd ≥ ½(‖d‖² + (1 − ν²)‖u − ũ‖²)"""
    return 2 * s.from_solution_dot_d >= s.d2 + (1 - s.nu2) * s.gap2


@states(PC, "3.5a", methods=ALL, given=[projected], kind="identity")
def geminate_directions(s: Extragradient) -> Statement:
    """ũ = P[ũ − (βF(ũ) − d)]"""
    return s.geminate


@states(PC, "3.5b", "positive", methods=CORRECTORS, kind="identity")
def positive_length(s: MethodI) -> Statements:
    """ϱ > 0 for a user's own predictor; ϱ‖d‖² = (u − ũ)ᵀd for any"""
    return s.gap_dot_d > 0 if s.own_predictor else s.rho * s.d2 == s.gap_dot_d


@states(PC, "3.5b", "half", methods=CORRECTORS, given=[step_size])
def length_above_half(s: MethodI) -> Statement:
    """ϱ > 1/2"""
    return 2 * s.rho > 1


@states(PC, "3.6a", methods=ALL, given=[projected])
def predictor_inequality(s: Extragradient) -> Statements:
    """(u′ − ũ)ᵀ(βF(ũ) − d) ≥ 0 for all u′ in Ω, of which ũ is the worst"""
    towards = s.at_probe.from_tilde
    return [s.geminate, *only_refuting([dot(towards, s.beta_F_tilde) >= dot(towards, s.d)])]


@states(PC, "3.7", methods=CORRECTORS, given=[monotone])
def d_ascends(s: MethodI) -> Statement:
    """(u − u*)ᵀd ≥ ϱ‖d‖²"""
    return s.from_solution_dot_d >= s.rho * s.d2


@states(PC, "3.8", methods=CORRECTORS, given=[monotone, feasible])
def twin_ascends(s: MethodI) -> Statement:
    """(u − u*)ᵀβF(ũ) ≥ ϱ‖d‖²"""
    return dot(s.from_solution, s.beta_F_tilde) >= s.rho * s.d2


@states(PC, "4.3", methods=["pc-i"], given=[monotone, general_conditions])
def profit_i(s: MethodI) -> Statements:
    """ϑ_I(γ) ≥ q(γ) for any γ > 0"""
    return first_decides(s.theta(gamma) >= s.q(gamma) for gamma in s.gammas)


@states(PC, "4.4", methods=["pc-ii"], given=[monotone, general_conditions])
def profit_ii(s: MethodII) -> Statements:
    """ϑ_II(γ) ≥ q(γ) + ‖u_I − u_II‖² for any γ > 0"""
    return first_decides(
        s.distance2 - norm2(u_II - s.solution) >= s.q(gamma) + norm2(s.corrected_i(gamma) - u_II)
        for gamma, u_II in zip(s.gammas, map(s.corrected, s.gammas), strict=True)
    )


@states(PC, "4.11", methods=CORRECTORS, given=[monotone, general_conditions])
def contraction(s: MethodI) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − γ(2 − γ)ϱ²‖d‖²"""
    return s.next_distance2 <= s.distance2 - s.q_taken


@states(PC, "4.12", methods=CORRECTORS, given=[monotone, step_size, relaxed])
def fejer_decrease(s: MethodI) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − ½γ(2 − γ)(1 − ν)‖u − ũ‖²"""
    gain = s.gamma * (2 - s.gamma) * (1 - s.nu) / 2 * s.gap2
    return s.next_distance2 <= s.distance2 - gain


def _key_inequality(s: MethodI, at: Offsets) -> Statement:
    return 2 * s.length * dot(at.from_tilde, s.beta_F_tilde) + at.before >= at.after + s.q_taken


@states(PC, "5.3", methods=["pc-i"], given=[general_conditions])
def key_inequality_i(s: MethodI) -> Statements:
    """(u′ − ũ)ᵀγϱβF(ũ) + ½(‖u′ − u‖² − ‖u′ − u⁺‖²) ≥ ½q(γ) for all u′ in Ω; ũ is the worst"""
    return first_decides(
        [_key_inequality(s, s.offsets(s.u_tilde)), s.geminate, _key_inequality(s, s.at_probe)]
    )


@states(PC, "5.6", methods=["pc-ii"], given=[general_conditions])
def key_inequality_ii(s: MethodII) -> Statements:
    """(u′ − ũ)ᵀγϱβF(ũ) + ½(‖u′ − u‖² − ‖u′ − u⁺‖²) ≥ ½q(γ) for all u′ in Ω; u⁺ is the worst"""
    # He assumes u ∈ Ω, which the proof does not need. This is the left side's gradient in u′.
    gradient = s.beta_F_tilde * s.length + s.u_next - s.u
    worst = agree(s.u_next, s.project(s.u_next - gradient), s.gap.size)
    return first_decides(
        [_key_inequality(s, s.offsets(s.u_next)), worst, _key_inequality(s, s.at_probe)]
    )


@states(PC, "5.10", methods=CORRECTORS, given=[monotone, general_conditions, relaxed])
def gap_step(s: MethodI) -> Statement:
    """(u′ − ũ)ᵀϱβF(u′) + ‖u′ − u‖²/(2γ) ≥ ‖u′ − u⁺‖²/(2γ) for u′ in Ω"""
    at, (_, F_probe) = s.at_probe, s.probe
    return 2 * s.length * s.beta * dot(at.from_tilde, F_probe) + at.before >= at.after


@states(PC, "5.11", methods=CORRECTORS, given=[monotone, general_conditions, relaxed])
def ergodic_bound(s: MethodI) -> Statements:
    """(ũₜ − u′)ᵀF(u′) ≤ ‖u′ − u⁰‖²/(2γΥₜ) for all u′ in Ω"""
    t = s.ergodic  # its weight is γΥₜ
    return first_decides(left <= distance2 / (2 * t.weight) for left, distance2 in t.gaps)


@states(PC, "5.11", "count", methods=CORRECTORS, given=[monotone, step_size, relaxed])
def iteration_count(s: MethodI) -> Statements:
    """After t ≥ D²/(γβ_L ε) steps, (ũₜ − u′)ᵀF(u′) ≤ ε for u′ in Ω within D of u⁰"""
    t = s.ergodic  # its least step is γβ_L
    if t.count.value > s.total("steps that meet (1.3b)", s.number(1)).value:
        return []
    return first_decides(left <= distance2 / (t.least_step * t.count) for left, distance2 in t.gaps)


@states(PC, "6.9", methods=ALL, given=[step_size], kind="identity")
def ascent_size(s: Extragradient) -> Statement:
    """(u − ũ)ᵀd ≥ (1 − ν)‖u − ũ‖²"""
    return s.gap_dot_d >= (1 - s.nu) * s.gap2


@states(PC, "6.12", methods=["pc-h"], given=[monotone])
def profit_in_H(s: MethodH) -> Statements:
    """ϑ(α) ≥ 2α(u − ũ)ᵀd − α²‖H⁻¹d‖²_H for any α > 0"""
    return first_decides(s.theta(alpha) >= s.q(alpha) for alpha in s.alphas)


@hypothesis("euclidean")
def euclidean(s: MethodH) -> bool:
    """H = I"""
    return s.euclidean


@states(PC, "6.14", "half", methods=["pc-h"], given=[euclidean, step_size])
def optimal_above_half(s: MethodH) -> Statement:
    """α* > 1/2"""
    return 2 * s.alpha_star > 1


@states(PC, "6.14", "profit", methods=["pc-h"], given=[euclidean, monotone, general_conditions])
def optimal_profit(s: MethodH) -> Statement:
    """‖u − u*‖² − ‖u⁺ − u*‖² ≥ γ(2 − γ)α*(u − ũ)ᵀd"""
    return s.distance2 - s.next_distance2 >= s.gamma * (2 - s.gamma) * s.alpha_star * s.gap_dot_d


@states(PC, "6.14", "bound", methods=["pc-h"], given=[euclidean, step_size], kind="identity")
def optimal_bound(s: MethodH) -> Statement:
    """α*(u − ũ)ᵀd ≥ ½(1 − ν)‖u − ũ‖²"""
    return s.alpha_star * s.gap_dot_d >= (1 - s.nu) / 2 * s.gap2
