"""The one-step inequalities of the common methods outside the four papers."""

from collections.abc import Callable

from vicheck.claims.core import CLAIMS, Claim, Hypothesis, Paper, Statements, first_paragraph
from vicheck.claims.hypotheses import (
    cocoercive,
    feasible,
    lipschitz,
    monotone,
    projected,
    strongly_monotone,
    subdifferential,
    unconstrained,
)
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
