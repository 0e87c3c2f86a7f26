"""You and Zhu on the linear approximation method. Its y, and its v, is our u.

The local theorems are checked in a one-step form that holds everywhere. It uses
R = f(x*) − f(y) − A(y)(x* − y), and the least eigenvalue c of G̃^(-1/2) Ã(y) G̃^(-1/2).
"""

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.claims.hypotheses import monotone
from vicheck.iterates.continuation import Continuation
from vicheck.iterates.linear import Inexact, Linear
from vicheck.rounding.matrices import Mat
from vicheck.rounding.statement import HOLDS, Statement, first_decides
from vicheck.rounding.values import Real, dot, norm, norm2, sqrt

LINEAR = Paper(
    "linear",
    "You, Zhu",
    "On global convergence and approximate iteration of the linear approximation method for "
    "solving variational inequalities",
)

EXACT, PATH, INEXACT = ["linear-approximation"], ["continuation"], ["inexact-linear-approximation"]


@hypothesis("definite")
def definite(s: Linear) -> bool:
    """A(y) is positive definite, by more than rounding."""
    return (s.A.least > 0).outcome == HOLDS


def _relaxed_step(s: Linear, G: Mat) -> Statement:
    before = s.G_norm(G, s.u - s.target)
    return s.G_norm(G, s.u_next - s.target) <= (1 - s.alpha) * before + s.alpha * s.one_step_bound(
        G
    )


@hypothesis("interpolating")
def interpolating(s: Linear) -> bool:
    """α ≤ 1"""
    return bool(s.alpha.value <= 1)


@states(LINEAR, "Theorem 1", methods=EXACT, given=[definite])
def contraction(s: Linear) -> Statements:
    """‖x⁺ − x*‖ ≤ ‖G̃⁻¹R‖/c = r‖y − x*‖, in the norm of G̃"""
    return first_decides(s.G_norm(G, s.x - s.target) <= s.one_step_bound(G) for G in s.metrics)


@states(LINEAR, "Corollary 1", methods=EXACT, given=[definite, interpolating])
def relaxed_contraction(s: Linear) -> Statements:
    """‖y⁺ − x*‖ ≤ (1 − α(1 − r))‖y − x*‖, in the norm of G̃"""
    return first_decides(_relaxed_step(s, G) for G in s.metrics)


@states(LINEAR, "Theorem 2", methods=PATH, given=[definite, interpolating])
def stage_contraction(s: Continuation) -> Statements:
    """Each step of a stage meets Corollary 1 for H(·, t), with x(t) in place of x*"""
    return first_decides(_relaxed_step(s, G) for G in s.metrics)


@hypothesis("monotone")
def strongly_monotone(s: Continuation) -> bool:
    return (s.path.modulus > 0).outcome == HOLDS


@hypothesis("newton-homotopy")
def newton_homotopy(s: Continuation) -> bool:
    return bool(s.path.kind == "newton")


@hypothesis("convex-homotopy")
def convex_homotopy(s: Continuation) -> bool:
    return bool(s.path.kind == "convex")


@states(LINEAR, "Theorem 3", methods=PATH, given=[newton_homotopy, strongly_monotone])
def lipschitz_path(s: Continuation) -> Statements:
    """‖x(α) − x(t)‖ ≤ ‖f(x⁰)‖|α − t|/r on the path of (6)"""
    x, speed = s.path.point, norm(s.path.f_start) / s.path.modulus
    return first_decides(norm(x(a) - x(s.t)) <= speed * abs(a - s.t) for a in s.times)


def _continuity(s: Continuation, a: Real, t: Real, r: Real | int) -> Statement:
    x = s.path.point
    speed = norm(s.F(x(t))) + norm(x(t)) + norm(s.path.start)
    return (a * r + 1 - a) * norm(x(a) - x(t)) <= speed * abs(t - a)


@states(LINEAR, "12", methods=PATH, given=[convex_homotopy, monotone])
def continuous_path(s: Continuation) -> Statements:
    """(1 − α)‖x(α) − x(t)‖ ≤ (‖f(x(t))‖ + ‖x(t)‖ + ‖x⁰‖)|t − α| on the path of (9)"""
    pairs = [pair for other in s.times for pair in ((other, s.t), (s.t, other))]
    return first_decides(_continuity(s, a, t, 0) for a, t in pairs)


@states(LINEAR, "Theorem 4", methods=PATH, given=[convex_homotopy, monotone])
def continuous_at_the_end(s: Continuation) -> Statement:
    """(12) at t = 1 with the factor αr + 1 − α, where f need be strongly monotone only at x*"""
    end = s.number(1)
    a = s.t if s.t.value < 1 else s.number("1/2")
    x, solution = s.path.point(a), s.path.point(end)
    r = dot(x - solution, s.F(x) - s.F(solution)) / norm2(x - solution)  # the best for this x
    return _continuity(s, a, end, r)


@hypothesis("newton")
def newton(s: Continuation) -> bool:
    """A is the Jacobian of (6) or (9)."""
    return s.choice == "newton" and not callable(s.path.kind)


@states(LINEAR, "Theorem 5", methods=PATH, given=[newton, strongly_monotone])
def newton_stage(s: Continuation) -> Statements:
    """∂ₓH ⪰ βI with β = min(r, 1), so ‖x⁺ − x(t)‖ ≤ ‖R‖/β at every stage"""
    r = s.path.modulus
    beta = r if r.value < 1 else 1 + r.error_only()
    return [s.A.least >= beta, norm(s.x - s.target) <= norm(s.R) / beta]


@states(LINEAR, "13", methods=INEXACT, given=[definite])
def approximate_optimality(s: Inexact) -> Statements:
    """⟨x − u, fᵏ(u)⟩ + ε₁‖x − u‖ + ε₂ ≥ 0 for x in C"""
    (eps_1, eps_2), u = s.epsilons, s.answer
    points = (s.probe[0], s.x, s.project(u - s.f_k(u) / s.A.norm))
    return first_decides(dot(x - u, s.f_k(u)) + eps_1 * norm(x - u) + eps_2 >= 0 for x in points)


@states(LINEAR, "14", methods=INEXACT, given=[definite], kind="identity")
def vanishing_errors(s: Inexact) -> Statements:
    """ε₁ ≤ ‖A‖δ and ε₂ ≤ (‖fᵏ(x⁺)‖ + ‖A‖δ)δ, so both vanish with δ"""
    eps_1, eps_2 = s.epsilons
    slope = s.A.norm * s.delta
    return [eps_1 <= slope, eps_2 <= (norm(s.f_k(s.x)) + slope) * s.delta]


@hypothesis("contracting")
def contracting(s: Inexact) -> Statement:
    """λ < 1"""
    return s.rate < 1


THEOREM_6 = (definite, interpolating, contracting)


@states(LINEAR, "Theorem 6", "printed", methods=INEXACT, given=THEOREM_6)
def inexact_recursion(s: Inexact) -> Statement:
    """‖v⁺ − x*‖ ≤ (1 − α + αλ)‖v − x*‖ + α(ε₁/m² + √ε₂/m)"""
    eps_1, eps_2 = s.epsilons
    epsilon = eps_1 / s.A.least + sqrt(eps_2 / s.A.least)
    rate = 1 - s.alpha + s.alpha * s.rate
    return norm(s.u_next - s.solution) <= rate * norm(s.u - s.solution) + s.alpha * epsilon


@states(LINEAR, "Theorem 6", "sharp", methods=INEXACT, given=THEOREM_6)
def sharper_recursion(s: Inexact) -> Statement:
    """‖v⁺ − x*‖ ≤ (1 − α(1 − λ))‖v − x*‖ + αδ"""
    rate = 1 - s.alpha * (1 - s.rate)
    return norm(s.u_next - s.solution) <= rate * norm(s.u - s.solution) + s.alpha * s.delta
