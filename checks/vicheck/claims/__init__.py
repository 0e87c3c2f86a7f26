"""The papers' statements, as formulas. Importing this package registers them all."""

from collections.abc import Iterable

from vicheck.claims import bregman, further, homotopy, linear, pc, ppa, splitting  # noqa: F401
from vicheck.claims.core import CLAIMS, Claim
from vicheck.claims.properties import PROPERTIES
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown

__all__ = ["CLAIMS", "HYPOTHESES", "PAPERS", "PROPERTIES", "select"]

PAPERS = {paper.key: paper for paper in (ppa.PPA, pc.PC, bregman.BREGMAN, linear.LINEAR)}
HYPOTHESES = sorted({condition.name for claim in CLAIMS.values() for condition in claim.given})


def select(names: Iterable[str], among: Iterable[Claim] = CLAIMS.values()) -> list[Claim]:
    """The claims of a property, such as "half-step", or with ids that start so: "pc", "pc:3.4"."""
    known, chosen = list(among), set()
    for name in names:
        found = {claim for claim in known if f"{claim.id}:".lower().startswith(f"{name}:".lower())}
        if name.lower() in PROPERTIES:
            found |= set(known) & set(PROPERTIES[name.lower()].claims)
        if not found:
            ids = [*PAPERS, *PROPERTIES, *(claim.id for claim in known)]
            raise BadInput(unknown("there is no paper or claim", name, ids))
        chosen |= found
    return [claim for claim in known if claim in chosen]
