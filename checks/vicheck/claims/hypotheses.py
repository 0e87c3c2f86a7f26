"""The hypotheses that the papers share."""

from collections.abc import Iterable

from vicheck.claims.core import Statements, hypothesis
from vicheck.rounding.statement import VIOLATED
from vicheck.rounding.values import dot
from vicheck.steps.iterate import Iterate

NOT_MONOTONE = "F is not monotone, so the theorems do not apply"


@hypothesis("monotone")
def monotone(s: Iterate) -> bool | Statements:
    """Where F's formula does not settle it, between the points that this step compares."""
    verdict = s.run.monotone
    if verdict is None:
        pairs = [dot(move, change) >= 0 for move, change in s.monotone_pairs()]
        if s.model.proving:
            return pairs
        verdict = all(pair.outcome != VIOLATED for pair in pairs)
    if not verdict:
        s.run.warn(NOT_MONOTONE)
    return verdict


@hypothesis("feasible")
def feasible(s: Iterate) -> bool:
    """u is in Ω."""
    return s.contains(s.u)


@hypothesis("gamma")
def relaxed(s: Iterate) -> bool:
    """γ ≤ 2, so that γ(2 − γ) is not negative."""
    return not s.given("gamma") or bool(s.gamma.value <= 2)


@hypothesis("unconstrained")
def unconstrained(s: Iterate) -> bool:
    return s.run.P.whole


@hypothesis("skew")
def skew(s: Iterate) -> bool:
    """F(u) = Mu + q with Mᵀ = −M."""
    return s.run.facts.skew


@hypothesis("projection")
def projected(s: Iterate) -> bool:
    """The backward step is the projection on Ω: there is no ℓ1 term or resolvent."""
    return not s.set_valued


@hypothesis("subdifferential")
def subdifferential(s: Iterate) -> bool:
    """The set-valued part is a convex function's, which a user's resolvent need not be."""
    return not s.own_resolvent


@hypothesis("lipschitz")
def lipschitz(s: Iterate) -> bool:
    """‖F(x) − F(y)‖ ≤ L‖x − y‖, for the L > 0 that F's formula gives."""
    return s.has_lipschitz_constant


@hypothesis("strongly-monotone")
def strongly_monotone(s: Iterate) -> bool:
    """(F(x) − F(y))ᵀ(x − y) ≥ m‖x − y‖², for the modulus m > 0 that F's formula gives."""
    return s.strongly_monotone


@hypothesis("cocoercive")
def cocoercive(s: Iterate) -> bool:
    """(F(x) − F(y))ᵀ(x − y) ≥ ‖F(x) − F(y)‖²/L"""
    return s.cocoercive


@hypothesis("gradient")
def gradient(s: Iterate) -> bool:
    """F is the gradient of a convex function f."""
    return s.is_gradient


SHARED = (
    monotone,
    feasible,
    relaxed,
    unconstrained,
    skew,
    projected,
    subdifferential,
    lipschitz,
    strongly_monotone,
    cocoercive,
    gradient,
)


def with_stronger(dropped: Iterable[str]) -> tuple[str, ...]:
    """The dropped hypotheses, and those that imply one of them."""
    names = tuple(dropped)
    return (*names, "strongly-monotone", "cocoercive", "gradient") if "monotone" in names else names
