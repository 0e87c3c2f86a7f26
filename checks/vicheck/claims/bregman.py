"""Li's approximate nonlinear proximal prediction-correction algorithm. Its x is our u.

The printed statements take ∇²h ⪰ I. Here they carry the factor σ of ∇²h ⪰ σI.
"""

from vicheck.claims.core import Paper, Statements, hypothesis, states
from vicheck.claims.hypotheses import feasible, monotone, relaxed
from vicheck.families.bregman import Bregman
from vicheck.rounding.statement import Statement, first_decides
from vicheck.rounding.values import Real, Vec, agree, dot, norm, norm2

BREGMAN = Paper(
    "bregman",
    "Li",
    "An approximate nonlinear proximal prediction-correction algorithm for maximal monotone "
    "operators",
)

ALL = ("bregman", "bregman-inclusion")


def _criterion(s: Bregman) -> list[Statement]:
    return s.criterion("eta", norm2(s.e), s.mu**2 * s.gap2, power=2)


@states(BREGMAN, "1.6", methods=ALL, kind="criterion")
def criterion(s: Bregman) -> Statements:
    """‖e‖ ≤ μη‖x − x̃‖ with η < 1"""
    return _criterion(s)


@hypothesis("step-size")
def restricted(s: Bregman) -> Statements:
    """(1.6)"""
    return [*_criterion(s), s.eta < 1]


@hypothesis("prediction")
def predicted(s: Bregman) -> bool:
    """(1.7)"""
    return all(map(s.accepts, s.prediction))


@hypothesis("modulus")
def convex_enough(s: Bregman) -> bool:
    """∇²h ⪰ σI on Ω."""
    if not (holds := s.accepts(s.sigma <= s.h.mu)):
        s.run.warn("sigma exceeds the kernel's modulus, so the theorems do not apply")
    return holds


THEOREM = (monotone, feasible, predicted, convex_enough)


@states(BREGMAN, "1.7", methods=ALL, kind="identity")
def predictor_inclusion(s: Bregman) -> Statements:
    """∇h(x̃) + βy − ∇h(x) − e ∈ −N(x̃), with y in T(x̃)"""
    return s.prediction


@states(BREGMAN, "1.9", methods=ALL, kind="identity")
def corrector_inclusion(s: Bregman) -> Statements:
    """∇h(x⁺) − ∇h(x) + αβy ∈ −N(x⁺): its angle with every direction into Ω is acute"""
    towards, pull = s.probe[0] - s.u_next, s.h.gradient(s.u_next) - s.grad_u
    return first_decides(
        [s.correction, dot(towards, pull) + s.alpha * s.beta * dot(towards, s.y) >= 0]
    )


@states(BREGMAN, "1.11", methods=ALL, given=[feasible], kind="identity")
def strongly_monotone(s: Bregman) -> Statement:
    """(∇h(x) − ∇h(x̃))ᵀ(x − x̃) ≥ μ‖x − x̃‖²"""
    return dot(s.grad_u - s.grad_tilde, s.gap) >= s.mu * s.gap2


@states(BREGMAN, "1.12", methods=ALL, given=[feasible], kind="identity")
def lipschitz(s: Bregman) -> Statement:
    """‖∇h(x) − ∇h(x̃)‖ ≤ L‖x − x̃‖"""
    return norm2(s.grad_u - s.grad_tilde) <= s.h.L**2 * s.gap2


@states(BREGMAN, "Remark 1.3", methods=ALL, kind="identity")
def affine_invariance(s: Bregman) -> Statement:
    """h(x) + aᵀx + b has the same D as h, and so meets the same assumptions"""
    a, b = s.y * s.beta, s.h.value(s.u)

    def tilted(x: Vec) -> Real:
        return s.h.value(x) + dot(a, x) + b

    distance = tilted(s.u) - tilted(s.u_tilde) - dot(s.grad_tilde + a, s.gap)
    return distance.as_one_term() == s.h.distance(s.u, s.u_tilde)


@states(BREGMAN, "2.2", methods=ALL, given=[feasible, convex_enough])
def distance_bound(s: Bregman) -> Statement:
    """D(x⁺, x) ≥ ½σ‖x⁺ − x‖²"""
    return s.h.distance(s.u_next, s.u) >= s.sigma / 2 * norm2(s.u_next - s.u)


@states(BREGMAN, "2.3", "first", methods=ALL, given=[feasible], kind="identity")
def ascent_split(s: Bregman) -> Statement:
    """(x − x̃)ᵀd ≥ μ‖x − x̃‖² − ‖x − x̃‖‖e‖"""
    return s.ascent >= s.mu * s.gap2 - norm(s.gap) * norm(s.e)


@states(BREGMAN, "2.3", "second", methods=ALL, given=[feasible, restricted], kind="identity")
def ascent_size(s: Bregman) -> Statement:
    """(x − x̃)ᵀd ≥ μ(1 − η)‖x − x̃‖²"""
    return s.ascent >= s.mu * (1 - s.eta) * s.gap2


@states(BREGMAN, "2.4", "first", methods=ALL, kind="identity")
def direction_split(s: Bregman) -> Statement:
    """‖d‖ ≤ ‖∇h(x) − ∇h(x̃)‖ + ‖e‖"""
    return norm(s.d) <= norm(s.grad_u - s.grad_tilde) + norm(s.e)


@states(BREGMAN, "2.4", "second", methods=ALL, given=[feasible, restricted], kind="identity")
def direction_size(s: Bregman) -> Statement:
    """‖d‖ ≤ (L + μη)‖x − x̃‖"""
    return norm(s.d) <= (s.h.L + s.mu * s.eta) * norm(s.gap)


@states(BREGMAN, "2.6", methods=ALL, kind="identity")
def corrector_equation(s: Bregman) -> Statement:
    """x⁺ = P[x⁺ − (∇h(x⁺) − ∇h(x) + αβy)]"""
    step = s.h.gradient(s.u_next) - s.grad_u + s.y * (s.alpha * s.beta)
    return agree(s.u_next, s.project(s.u_next - step), min(s.gap.size, s.d.size))


@states(BREGMAN, "3.2", methods=ALL, given=THEOREM)
def profit(s: Bregman) -> Statements:
    """Θ(α) ≥ α(x − x̃)ᵀd − α²‖d‖²/(2σ) for any α > 0"""
    return first_decides(
        s.Theta(alpha) >= alpha * s.ascent - alpha**2 * norm2(s.d) / (2 * s.sigma)
        for alpha in s.alphas
    )


@states(BREGMAN, "3.3", methods=ALL, kind="identity")
def three_points(s: Bregman) -> Statement:
    """D(x*, x) − D(x*, x⁺) = D(x⁺, x) + (x* − x⁺)ᵀ(∇h(x⁺) − ∇h(x))"""
    turn = dot(s.solution - s.u_next, s.h.gradient(s.u_next) - s.grad_u)
    return s.D - s.D_next == s.h.distance(s.u_next, s.u) + turn


@states(BREGMAN, "3.8", methods=ALL, given=[feasible, restricted])
def length_bound(s: Bregman) -> Statement:
    """α* ≥ σμ(1 − η)/(L + μη)²"""
    return s.alpha_star >= s.sigma * s.mu * (1 - s.eta) / (s.h.L + s.mu * s.eta) ** 2


def _gain(s: Bregman) -> Real:
    ratio = s.mu * (1 - s.eta) / (s.h.L + s.mu * s.eta)
    return s.sigma * ratio**2 * s.gamma * (2 - s.gamma) / 2 * s.gap2


@states(BREGMAN, "3.9", methods=ALL, given=[*THEOREM, restricted, relaxed])
def fejer_decrease(s: Bregman) -> Statement:
    """D(x*, x⁺) ≤ D(x*, x) − σμ²(1 − η)²γ(2 − γ)‖x − x̃‖²/(2(L + μη)²)"""
    return s.D_next <= s.D - _gain(s)


@states(BREGMAN, "3.10", "lower", methods=ALL, given=[feasible, convex_enough])
def distance_below(s: Bregman) -> Statement:
    """½σ‖x* − x‖² ≤ D(x*, x)"""
    return s.sigma / 2 * s.distance2 <= s.D


@states(BREGMAN, "3.10", "upper", methods=ALL, given=[*THEOREM, restricted, relaxed])
def distance_above(s: Bregman) -> Statement:
    """D(x*, x⁺) ≤ D(x*, x⁰)"""
    return s.D_next + s.total("drift of D", s.D_next.error_only()) <= s.first("D at the start", s.D)


@states(BREGMAN, "Theorem 3.3", methods=ALL, given=[*THEOREM, restricted, relaxed])
def summable(s: Bregman) -> Statement:
    """Σσμ²(1 − η)²γ(2 − γ)‖x − x̃‖²/(2(L + μη)²) ≤ D(x*, x⁰), so x − x̃ → 0"""
    return s.summable("bregman", _gain(s), s.D, s.D_next)


@states(BREGMAN, "4.4", methods=["bregman"], kind="identity")
def method_1(s: Bregman) -> Statements:
    """x̃ = P[x̄ − (∇h(x̄) − ∇h(x) + βF(x̄))], e = ∇h(x̃) − ∇h(x̄) − (x̃ − x̄) + β(F(x̃) − F(x̄))"""
    x_bar = s.vector("v")
    grad, F_bar = s.h.gradient(x_bar), s.F(x_bar)
    x_tilde = s.project(x_bar - (grad - s.grad_u + F_bar * s.beta))
    e = (s.grad_tilde - grad) - (s.u_tilde - x_bar) + (s.F_tilde - F_bar) * s.beta
    return first_decides([agree(s.u_tilde, x_tilde, s.gap.size), agree(s.e, e, s.d.size)])


@hypothesis("method-2")
def second_method(s: Bregman) -> bool:
    return s.method_2


@states(BREGMAN, "4.7", methods=["bregman-inclusion"], given=[second_method], kind="identity")
def method_2(s: Bregman) -> Statement:
    """y = (∇h(x) + e − ∇h(x̃))/β"""
    return s.y * s.beta == s.d
