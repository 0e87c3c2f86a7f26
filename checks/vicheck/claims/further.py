"""The one-step inequalities of the common methods outside the four papers."""

from collections.abc import Callable

from vicheck.claims.core import CLAIMS, Claim, Hypothesis, Paper, Statements, first_paragraph
from vicheck.claims.hypotheses import (
    cocoercive,
    feasible,
    gradient,
    lipschitz,
    monotone,
    projected,
    strongly_monotone,
    subdifferential,
    unconstrained,
)
from vicheck.claims.splitting import convex, unit_step
from vicheck.families.defined import Named
from vicheck.rounding.statement import Statement
from vicheck.rounding.values import Real, Vec, dot, norm2, sqrt
from viref.methods.definition import dashed

FURTHER = Paper("further", "", "Common methods outside the four papers")


def about(
    method: str, source: str, *given: Hypothesis
) -> Callable[[Callable[[Named], Statements]], Claim]:
    """Register a claim as further:METHOD:NAME, where NAME ends the function's name."""

    def register(formula: Callable[[Named], Statements]) -> Claim:
        name = f"{FURTHER.key}:{method}:{dashed(formula.__name__).removeprefix(f'{method}-')}"
        paper, text = FURTHER._replace(authors=source), first_paragraph(formula)
        CLAIMS[name] = Claim(name, paper, (), text, (method,), given, formula)
        return CLAIMS[name]

    return register


def condition(name: str, test: Callable[[Named], bool | Statements]) -> Hypothesis:
    """A hypothesis in the names of a method's definition."""
    return Hypothesis(name, lambda s: test(s.scope))


# An inequality across two steps needs the same β at both, and a line may give its own.
constant_step = condition("constant-step", lambda s: s.next.beta == s.beta)


@about("projected-gradient", "Classical", cocoercive)
def projected_gradient_fejer(s: Named) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − β(2/L − β)‖F(u) − F(u*)‖², a decrease for βL ≤ 2"""
    gain = s.beta * (2 / s.L - s.beta) * norm2(s.F(s.u) - s.F(s.solution))
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@about("projected-gradient", "Classical", strongly_monotone, lipschitz)
def projected_gradient_contraction(s: Named) -> Statement:
    """‖u⁺ − u*‖² ≤ (1 − 2βm + β²L²)‖u − u*‖²"""
    factor = 1 - 2 * s.beta * s.modulus + (s.beta * s.L) ** 2
    return norm2(s.u_next - s.solution) <= factor * norm2(s.u - s.solution)


@about("forward-backward-forward", "Tseng 2000", monotone, lipschitz)
def forward_backward_forward_fejer(s: Named) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − (1 − β²L²)‖u − ũ‖²"""
    gain = (1 - (s.beta * s.L) ** 2) * norm2(s.u - s.u_tilde)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@about("popov", "Popov 1980", monotone, lipschitz, subdifferential)
def popov_decrease(s: Named) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − ‖u − ũₖ‖² + β²L²‖ũₖ − ũₖ₋₁‖²"""
    gain = norm2(s.u - s.u_tilde) - (s.beta * s.L) ** 2 * norm2(s.u_tilde - s.lead)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@about(
    "forward-reflected",
    "Malitsky and Tam 2020",
    monotone,
    lipschitz,
    condition("step-size", lambda s: 2 * s.beta * s.L <= 1),
)
def forward_reflected_energy(s: Named) -> Statement:
    """For βL ≤ ½, ‖uₖ − u*‖² + 2β(F(uₖ) − F(uₖ₋₁))ᵀ(u* − uₖ) + ½‖uₖ − uₖ₋₁‖² falls"""

    def energy(u: Vec, before: Vec) -> Real:
        cross = 2 * s.beta * dot(s.F(u) - s.F(before), s.solution - u)
        return norm2(u - s.solution) + cross + norm2(u - before) / 2

    return energy(s.u_next, s.u) <= energy(s.u, s.previous)


@about(
    "reflected-gradient", "Malitsky 2015", monotone, lipschitz, projected, feasible, constant_step
)
def reflected_gradient_decrease(s: Named) -> Statement:
    """With yₖ = 2uₖ − uₖ₋₁: ‖u⁺ − u*‖² ≤ ‖u − u*‖² − (1 − (1 + √2)βL)‖u − uₖ₋₁‖²
    + βL‖u − yₖ₋₁‖² − (1 − √2βL)‖u⁺ − yₖ‖² − 2βF(u*)ᵀ(yₖ − u*), from the second step on
    """
    t, step, root = s.next, s.beta * s.L, sqrt(s.number(2))
    y_before, y = s.u * 2 - s.previous, t.u * 2 - s.u
    gain = (
        (1 - (1 + root) * step) * norm2(t.u - s.u)
        - step * norm2(t.u - y_before)
        + (1 - root * step) * norm2(t.u_next - y)
        + 2 * s.beta * dot(s.F(s.solution), y - s.solution)
    )
    return norm2(t.u_next - s.solution) <= norm2(t.u - s.solution) - gain


@about(
    "golden-ratio",
    "Malitsky 2020",
    monotone,
    subdifferential,
    lipschitz,
    condition("step-size", lambda s: 2 * s.beta * s.L <= s.phi),
    condition("golden", lambda s: s.phi * s.phi <= s.phi + 1),
    condition("constant-step", lambda s: [s.next.beta == s.beta, s.next.phi == s.phi]),
)
def golden_ratio_energy(s: Named) -> Statement:
    """For βL ≤ φ/2, φ‖ūₖ − u*‖²/(φ − 1) + ½φ‖uₖ − uₖ₋₁‖² falls by φ‖uₖ − ūₖ‖², from k = 1 on"""
    phi: Real = s.phi
    t = s.next
    mean = (t.u * (phi - 1) + t.mean) / phi
    mean_next = (t.u_next * (phi - 1) + mean) / phi
    before = phi / (phi - 1) * norm2(mean - s.solution) + phi / 2 * norm2(t.u - s.u)
    after = phi / (phi - 1) * norm2(mean_next - s.solution) + phi / 2 * norm2(t.u_next - t.u)
    return after <= before - phi * norm2(t.u - mean)


@about(
    "anchored-extragradient",
    "Yoon and Ryu 2021",
    monotone,
    lipschitz,
    unconstrained,
    projected,
    condition("step-size", lambda s: s.beta * s.L < 1),
    condition("offset", lambda s: s.offset > 1),
)
def anchored_extragradient_energy(s: Named) -> Statement:
    """With δ = 1/(k + offset) and c = (1 − β²L² − δ²)/((1 − δ)(1 − β²L²)):
    βc‖F(u⁺)‖²/(2δ) + F(u⁺)ᵀ(u⁺ − u⁰) ≤ (1 − δ)(β‖F(u)‖²/(2δ) + F(u)ᵀ(u − u⁰))
    """
    delta: Real = 1 / (s.offset + s.k)
    short = 1 - (s.beta * s.L) ** 2
    c = (short - delta**2) / ((1 - delta) * short)

    def energy(u: Vec, weight: Real) -> Real:
        return weight * s.beta / (2 * delta) * norm2(s.F(u)) + dot(s.F(u), u - s.start)

    return energy(s.u_next, c) <= (1 - delta) * energy(s.u, s.number(1))


@about("anchored-extragradient", "As Popov 1980", monotone, lipschitz, subdifferential)
def anchored_extragradient_decrease(s: Named) -> Statement:
    """‖u⁺ − u*‖² ≤ ‖w − u*‖² − ‖w − ũ‖² + β²L²‖u − ũ‖², on any set"""
    gain = norm2(s.w - s.u_tilde) - (s.beta * s.L) ** 2 * norm2(s.u - s.u_tilde)
    return norm2(s.u_next - s.solution) <= norm2(s.w - s.solution) - gain


@about("mirror-descent", "Nemirovski and Yudin 1983", monotone, feasible)
def mirror_descent_decrease(s: Named) -> Statement:
    """D(u*, u⁺) ≤ D(u*, u) − D(u⁺, u) + βF(u)ᵀ(u − u⁺)"""
    D = s.geometry.distance
    gain = D(s.u_next, s.u) - s.beta * dot(s.F(s.u), s.u - s.u_next)
    return D(s.solution, s.u_next) <= D(s.solution, s.u) - gain


@about("mirror-prox", "Nemirovski 2004", monotone)
def mirror_prox_decrease(s: Named) -> Statement:
    """D(u*, u⁺) ≤ D(u*, u) − D(ũ, u) − D(u⁺, ũ) + β(F(ũ) − F(u))ᵀ(ũ − u⁺)"""
    D, change = s.geometry.distance, s.F(s.u_tilde) - s.F(s.u)
    gain = D(s.u_tilde, s.u) + D(s.u_next, s.u_tilde) - s.beta * dot(change, s.u_tilde - s.u_next)
    return D(s.solution, s.u_next) <= D(s.solution, s.u) - gain


@about(
    "fista",
    "Beck and Teboulle 2009",
    gradient,
    subdifferential,
    lipschitz,
    feasible,
    condition("step-size", lambda s: s.beta * s.L <= 1),
)
def fista_energy(s: Named) -> Statement:
    """For βL ≤ 1 and G = f + g, 2βt²(G(u⁺) − G*) + ‖t·u⁺ − (t − 1)u − u*‖² falls

    Its value after the previous step is the right side, since t(t − 1) is that step's t², and y
    is defined so that the two norms agree.
    """
    t: Real = s.t
    least = s.f(s.solution) + s.g(s.solution)

    def energy(weight: Real, u: Vec, lead: Vec) -> Real:
        excess = s.f(u) + s.g(u) - least
        return 2 * s.beta * weight * excess + norm2(lead * t - s.u * (t - 1) - s.solution)

    return energy(t * t, s.u_next, s.u_next) <= energy(t * (t - 1), s.u, s.y)


primal_first = condition("primal-first", lambda s: s.first == "primal")
dual_first = condition("dual-first", lambda s: s.first == "dual")
extrapolated = condition("theta", lambda s: s.theta == 1)
constant_steps = condition(
    "constant-step", lambda s: [s.next.sigma == s.sigma, s.next.theta == s.theta]
)


def _H_norm2(s: Named, x: Vec, p: Vec) -> Real:
    """‖(x, p)‖²_H for H = [I/τ, −Aᵀ; −A, I/σ], which is definite if τσ‖A‖² < 1."""
    square: Real = norm2(x) / s.tau - 2 * dot(s.A @ x, p) + norm2(p) / s.sigma
    return square


def _contraction(s: Named, p: Vec, p_next: Vec) -> Statement:
    before = _H_norm2(s, s.x - s.x_star, p - s.p_star)
    after = _H_norm2(s, s.x_next - s.x_star, p_next - s.p_star)
    return after <= before - _H_norm2(s, s.x - s.x_next, p - p_next)


@about("pdhg", "He and Yuan 2012", convex, primal_first, extrapolated)
def pdhg_contraction(s: Named) -> Statement:
    """For θ = 1 and H = [I/τ, −Aᵀ; −A, I/σ]: ‖u⁺ − u*‖²_H ≤ ‖u − u*‖²_H − ‖u − u⁺‖²_H"""
    return _contraction(s, s.p, s.p_next)


@about("pdhg", "He and Yuan 2012", convex, dual_first, extrapolated, constant_steps)
def pdhg_shifted_contraction(s: Named) -> Statement:
    """With the dual step first, the same contraction takes (xₖ, pₖ₊₁) to (xₖ₊₁, pₖ₊₂)"""
    return _contraction(s, s.p_next, s.next.p_next)


@about("pdhg", "He and Yuan 2012", convex, primal_first)
def pdhg_direction(s: Named) -> Statement:
    """For any θ and Q = [I/τ, −Aᵀ; −θA, I/σ]: (u⁺ − u*)ᵀQ(u − u⁺) ≥ 0"""
    x, p = s.x_next - s.x_star, s.p_next - s.p_star
    x_move, p_move = s.x - s.x_next, s.p - s.p_next
    coupling: Real = dot(s.A @ x, p_move) + s.theta * dot(s.A @ x_move, p)
    diagonal: Real = dot(x, x_move) / s.tau + dot(p, p_move) / s.sigma
    return coupling <= diagonal


@about("douglas-rachford", "Lions and Mercier 1979", convex)
def douglas_rachford_fejer(s: Named) -> Statement:
    """‖z⁺ − z*‖² ≤ ‖z − z*‖² − ((2 − r)/r)‖z⁺ − z‖²"""
    gain: Real = (2 - s.relaxation) / s.relaxation * norm2(s.u_next - s.u)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@about("davis-yin", "Davis and Yin 2017", convex, cocoercive)
def davis_yin_averaged(s: Named) -> Statement:
    """‖z⁺ − z*‖² ≤ ‖z − z*‖² − ((4 − βL)/(2r) − 1)‖z⁺ − z‖²"""
    gain: Real = ((4 - s.beta * s.L) / (2 * s.relaxation) - 1) * norm2(s.u_next - s.u)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@about("condat-vu", "Condat 2013 and Vũ 2013", convex, cocoercive)
def condat_vu_fejer(s: Named) -> Statement:
    """‖u⁺ − u*‖²_H ≤ ‖u − u*‖²_H − ‖u − u⁺‖²_H + ½L‖x − x⁺‖², a decrease for 1/τ − σ‖A‖² ≥ L/2.
    H is that of pdhg, with the other sign of A if the dual step comes first
    """
    sign = 1 if s.first == "primal" else -1
    before = _H_norm2(s, s.x - s.x_star, (s.p - s.p_star) * sign)
    after = _H_norm2(s, s.x_next - s.x_star, (s.p_next - s.p_star) * sign)
    gain = _H_norm2(s, s.x - s.x_next, (s.p - s.p_next) * sign) - s.L / 2 * norm2(s.x - s.x_next)
    return after <= before - gain


def _violation(s: Named, x: Vec) -> Real:
    """β‖Ax + By − b‖², at the y from which the step starts."""
    return s.beta * norm2(s.A @ x + s.B @ s.v.y - s.program.b)


@about("admm", "Eckstein and Bertsekas 1992", convex, unit_step)
def admm_relaxed_contraction(s: Named) -> Statement:
    """With the relaxation r, e = B(y − y*) and d = λ − λ*:
    β‖e‖² + 2(1 − r)eᵀd + ‖d‖²/β falls by r(2 − r)β‖Ax⁺ + By − b‖²
    """
    r: Real = s.relaxation

    def energy(y: Vec, lam: Vec) -> Real:
        e, d = s.B @ (y - s.v_star.y), lam - s.v_star.lam
        return s.beta * norm2(e) + 2 * (1 - r) * dot(e, d) + norm2(d) / s.beta

    gain = r * (2 - r) * _violation(s, s.x_tilde)
    return energy(s.v_next.y, s.v_next.lam) <= energy(s.v.y, s.v.lam) - gain


@about(
    "linearized-admm",
    "As He and Yuan 2012",
    convex,
    unit_step,
    condition("linearized-x", lambda s: s.on_x),
)
def linearized_admm_x_contraction(s: Named) -> Statement:
    """With x linearized and R = sI − βAᵀA: ‖x − x*‖²_R + β‖B(y − y*)‖² + ‖λ − λ*‖²/β
    falls by ‖x − x⁺‖²_R + β‖Ax⁺ + By − b‖²
    """

    def R_norm2(x: Vec) -> Real:
        weight: Real = s.s
        return weight * norm2(x) - s.beta * norm2(s.A @ x)

    def energy(x: Vec, y: Vec, lam: Vec) -> Real:
        e, d = s.B @ (y - s.v_star.y), lam - s.v_star.lam
        return R_norm2(x - s.x_star) + s.beta * norm2(e) + norm2(d) / s.beta

    v, after = s.v, s.v_next
    gain = R_norm2(v.x - after.x) + _violation(s, after.x)
    return energy(after.x, after.y, after.lam) <= energy(v.x, v.y, v.lam) - gain
