"""You and Zhu on the linear approximation method. Its y, and its v, is our u.

The local theorems rest on a lemma about one step, which holds on a diverging run too. It uses
R = f(x*) − f(y) − A(y)(x* − y), and the least eigenvalue c of G̃^(-1/2) Ã(y) G̃^(-1/2).
"""

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.families.linear import InexactLinear, Linear, contraction_of
from vicheck.rounding.matrices import Mat
from vicheck.rounding.statement import HOLDS, Statement, first_decides
from vicheck.rounding.values import dot, norm, sqrt

LINEAR = Paper(
    "linear",
    "You, Zhu",
    "On global convergence and approximate iteration of the linear approximation method for "
    "solving variational inequalities",
)

EXACT_METHODS, INEXACT = ["linear-approximation"], ["inexact-linear-approximation"]


@hypothesis("definite")
def definite(s: Linear) -> bool:
    """A(y) is positive definite, by more than rounding."""
    return (s.A.least > 0).outcome == HOLDS


def relaxed_step(s: Linear, G: Mat) -> Statement:
    before = s.G_norm(G, s.u - s.target)
    return s.G_norm(G, s.u_next - s.target) <= (1 - s.alpha) * before + s.alpha * s.one_step_bound(
        G
    )


@hypothesis("interpolating")
def interpolating(s: Linear) -> bool:
    """α ≤ 1"""
    return bool(s.alpha.value <= 1)


@states(LINEAR, "Theorem 1", methods=EXACT_METHODS, given=[definite])
def contraction(s: Linear) -> Statements:
    """The lemma, for any r: ‖x⁺ − x*‖ ≤ ‖G̃⁻¹R‖/c = r‖y − x*‖, in the norm of G̃"""
    return first_decides(s.G_norm(G, s.x - s.target) <= s.one_step_bound(G) for G in s.metrics)


@states(LINEAR, "Corollary 1", methods=EXACT_METHODS, given=[definite, interpolating])
def relaxed_contraction(s: Linear) -> Statements:
    """The lemma, for any r: ‖y⁺ − x*‖ ≤ (1 − α(1 − r))‖y − x*‖, in the norm of G̃"""
    return first_decides(relaxed_step(s, G) for G in s.metrics)


@hypothesis("contracting")
def within_reach(s: Linear) -> bool | Statements:
    """Conditions 4 and 5 hold with b < 1, and y is so near to x* that r < 1."""
    theorem = contraction_of(s)
    if (theorem.G.least > 0).outcome != HOLDS:
        return False
    if (here := theorem.rate < 1).outcome != HOLDS:
        return here
    return first_decides([here, *(rate < 1 for rate in theorem.nearer_rates)])


@states(LINEAR, "Theorem 1", "contraction", methods=EXACT_METHODS, given=[definite, within_reach])
def theorem_1(s: Linear) -> Statements:
    """(4): ‖x⁺ − x*‖ ≤ r‖y − x*‖ with r < 1, in the norm of Ã(x*)"""
    theorem = contraction_of(s)
    before, after = theorem.distance(s.u), theorem.distance(s.x)
    return first_decides([after < before, after <= theorem.rate * before])


COROLLARY_1 = (definite, interpolating, within_reach)


@states(LINEAR, "Corollary 1", "contraction", methods=EXACT_METHODS, given=COROLLARY_1)
def corollary_1(s: Linear) -> Statements:
    """‖y⁺ − x*‖ ≤ (1 − α(1 − r))‖y − x*‖ with r < 1, in the norm of Ã(x*)"""
    theorem = contraction_of(s)
    before, after = theorem.distance(s.u), theorem.distance(s.u_next)
    return first_decides([after < before, after <= (1 - s.alpha * (1 - theorem.rate)) * before])


# Section 3. Section 2 is in homotopy.py.


@states(LINEAR, "13", methods=INEXACT, given=[definite])
def approximate_optimality(s: InexactLinear) -> Statements:
    """⟨x − u, fᵏ(u)⟩ + ε₁‖x − u‖ + ε₂ ≥ 0 for x in C"""
    (eps_1, eps_2), u = s.epsilons, s.answer
    points = (s.probe[0], s.x, s.project(u - s.f_k(u) / s.A.norm))
    return first_decides(dot(x - u, s.f_k(u)) + eps_1 * norm(x - u) + eps_2 >= 0 for x in points)


@states(LINEAR, "14", methods=INEXACT, given=[definite], kind="identity")
def vanishing_errors(s: InexactLinear) -> Statements:
    """ε₁ ≤ ‖A‖δ and ε₂ ≤ (‖fᵏ(x⁺)‖ + ‖A‖δ)δ, so both vanish with δ"""
    eps_1, eps_2 = s.epsilons
    slope = s.A.norm * s.delta
    return [eps_1 <= slope, eps_2 <= (norm(s.f_k(s.x)) + slope) * s.delta]


@hypothesis("contracting")
def contracting(s: InexactLinear) -> Statement:
    """λ < 1"""
    return s.rate < 1


THEOREM_6 = (definite, interpolating, contracting)


@states(LINEAR, "Theorem 6", "printed", methods=INEXACT, given=THEOREM_6)
def inexact_recursion(s: InexactLinear) -> Statement:
    """‖v⁺ − x*‖ ≤ (1 − α + αλ)‖v − x*‖ + α(ε₁/m² + √ε₂/m)"""
    eps_1, eps_2 = s.epsilons
    epsilon = eps_1 / s.A.least + sqrt(eps_2 / s.A.least)
    rate = 1 - s.alpha + s.alpha * s.rate
    return norm(s.u_next - s.solution) <= rate * norm(s.u - s.solution) + s.alpha * epsilon


@states(LINEAR, "Theorem 6", "sharp", methods=INEXACT, given=THEOREM_6)
def sharper_recursion(s: InexactLinear) -> Statement:
    """‖v⁺ − x*‖ ≤ (1 − α(1 − λ))‖v − x*‖ + αδ"""
    rate = 1 - s.alpha * (1 - s.rate)
    return norm(s.u_next - s.solution) <= rate * norm(s.u - s.solution) + s.alpha * s.delta
