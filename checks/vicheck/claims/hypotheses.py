"""The hypotheses that the papers share."""

from vicheck.claims.core import Statements, hypothesis
from vicheck.iterates.base import Iterate
from vicheck.rounding.statement import VIOLATED
from vicheck.rounding.values import dot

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
