"""He's lecture, section 6.2: the prediction-correction framework for separable programs."""

from vicheck.claims.core import Hypothesis, Statements, hypothesis, states
from vicheck.claims.hypotheses import monotone
from vicheck.claims.pc import PC
from vicheck.families.splitting import Splitting
from vicheck.rounding.statement import Statement, first_decides
from vicheck.rounding.values import dot

INSTANCES = ("admm", "symmetric-admm", "linearized-admm")
ALL = ("splitting", *INSTANCES)


@states(PC, "6.21", methods=ALL, kind="identity")
def skew_operator(s: Splitting) -> Statement:
    """(w − w̃)ᵀ(F(w) − F(w̃)) = 0"""
    x, v = s.saddle_point
    (F_x, F_v), (G_x, G_v) = s.F_w(x, v), s.F_w(s.x_tilde, s.predicted)
    return dot(x - s.x_tilde, F_x - G_x) + (v - s.predicted).dot(F_v - G_v) == 0


@states(PC, "6.22", "worst", methods=ALL)
def prediction_at_worst(s: Splitting) -> Statements:
    """θ(u) − θ(ũ) + (w − w̃)ᵀF(w̃) ≥ (v′ − ṽ)ᵀQ(v − ṽ) for all w in Ω, of which w̃ is the worst"""
    return first_decides(reversed(s.optimality))


@hypothesis("prediction")
def predicted(s: Splitting) -> bool:
    """The predictor meets (6.22)."""
    return all(map(s.accepts, s.optimality))


convex = Hypothesis("convex", monotone.test)


@states(PC, "6.22", "solution", methods=ALL, given=[convex])
def prediction_at_solution(s: Splitting) -> Statement:
    """θ(u*) − θ(ũ) + (w* − w̃)ᵀF(w̃) ≥ (v* − ṽ)ᵀQ(v − ṽ)"""
    (x, v), first, second = s.saddle_point, s.program.first, s.program.second
    F_x, F_v = s.F_w(s.x_tilde, s.v_tilde)
    objective = (
        first.value(x) + second.value(v.y) - first.value(s.x_tilde) - second.value(s.v_tilde.y)
    )
    return objective + dot(x - s.x_tilde, F_x) + (v - s.v_tilde).dot(F_v) >= (v - s.v_tilde).dot(
        s.Q(s.z)
    )


@states(PC, "6.24", methods=ALL, given=[convex, predicted])
def ascent_direction(s: Splitting) -> Statement:
    """(v − v*)ᵀQ(v − ṽ) ≥ (v − ṽ)ᵀQ(v − ṽ)"""
    return (s.v - s.v_star).dot(s.Q(s.z)) >= s.ascent


@states(PC, "6.28", methods=ALL, given=[convex, predicted])
def profit(s: Splitting) -> Statements:
    """ϑ(α) ≥ q(α) = 2α(v − ṽ)ᵀQ(v − ṽ) − α²‖M(v − ṽ)‖²_H for any α > 0"""
    return first_decides(s.theta(alpha) >= s.q(alpha) for alpha in s.alphas)


@states(PC, "6.29", methods=ALL, kind="identity")
def optimal_length(s: Splitting) -> Statements:
    """q(α*) = α*(v − ṽ)ᵀQ(v − ṽ), and no α gives more"""
    best = s.q(s.alpha_star)
    return first_decides([best == s.alpha_star * s.ascent, *(best >= s.q(a) for a in s.alphas)])


@hypothesis("G-semidefinite")
def semidefinite(s: Splitting) -> bool:
    if s.G_kind == "indefinite":
        s.run.warn("G of He's (6.30) is indefinite, so the unit step need not contract")
    return s.G_kind != "indefinite"


@hypothesis("G-definite")
def definite(s: Splitting) -> bool:
    return s.G_kind == "definite"


@states(PC, "6.30", "semidefinite", methods=ALL, given=[semidefinite])
def length_at_least_half(s: Splitting) -> Statement:
    """With G = Qᵀ + Q − MᵀHM ⪰ 0: α* ≥ 1/2"""
    return 2 * s.alpha_star >= 1


@states(PC, "6.30", "definite", methods=ALL, given=[definite])
def length_above_half(s: Splitting) -> Statement:
    """With G ≻ 0: α* > 1/2"""
    return 2 * s.alpha_star > 1


@hypothesis("unit-step")
def unit_step(s: Splitting) -> bool:
    return not s.given("gamma")


@hypothesis("optimal-step")
def optimal_step(s: Splitting) -> bool:
    return s.given("gamma")


@hypothesis("positive-length")
def ascending(s: Splitting) -> Statement:
    """α* > 0"""
    return s.ascent > 0


@states(PC, "6.31", "profit", methods=ALL, given=[optimal_step, convex, predicted, ascending])
def optimal_profit(s: Splitting) -> Statement:
    """‖v − v*‖²_H − ‖v⁺ − v*‖²_H ≥ γ(2 − γ)α*(v − ṽ)ᵀQ(v − ṽ)"""
    return s.theta(s.alpha) >= s.gamma * (2 - s.gamma) * s.alpha_star * s.ascent


@states(PC, "6.31", "bound", methods=ALL, given=[semidefinite], kind="identity")
def optimal_bound(s: Splitting) -> Statement:
    """α*(v − ṽ)ᵀQ(v − ṽ) ≥ ¼‖v − ṽ‖² in the norm of Qᵀ + Q"""
    return s.alpha_star * s.ascent >= s.ascent / 2


@states(PC, "6.31", "unit", methods=ALL, given=[unit_step, convex, predicted, semidefinite])
def unit_contraction(s: Splitting) -> Statement:
    """‖v⁺ − v*‖²_H ≤ ‖v − v*‖²_H − ‖v − ṽ‖²_G for the unit step"""
    return s.theta(s.alpha) >= s.G_norm2(s.z)
