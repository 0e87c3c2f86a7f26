"""The papers' statements, as formulas. Importing this package registers them all."""

from collections.abc import Iterable

from vicheck.claims import bregman, further, linear, pc, ppa, splitting
from vicheck.claims.core import CLAIMS, Claim
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown

__all__ = [
    "CLAIMS",
    "HYPOTHESES",
    "PAPERS",
    "bregman",
    "further",
    "linear",
    "pc",
    "ppa",
    "select",
    "splitting",
]

PAPERS = {paper.key: paper for paper in (ppa.PPA, pc.PC, bregman.BREGMAN, linear.LINEAR)}
HYPOTHESES = sorted({condition.name for claim in CLAIMS.values() for condition in claim.given})


def select(names: Iterable[str], among: Iterable[Claim] = CLAIMS.values()) -> list[Claim]:
    """The claims with these ids, or whose ids start with them: "pc", "pc:3.4", "pc:3.4:bound"."""
    known, chosen = list(among), set()
    for name in names:
        found = {claim for claim in known if f"{claim.id}:".lower().startswith(f"{name}:".lower())}
        if not found:
            ids = [*PAPERS, *(claim.id for claim in known)]
            raise BadInput(unknown("there is no paper or claim", name, ids))
        chosen |= found
    return [claim for claim in known if claim in chosen]
