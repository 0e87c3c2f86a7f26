"""The shipped certificates prove the claims as they are now, and nothing stronger.

After a change to a claim, `make certificates` finds them again.
"""

from dataclasses import replace

import pytest

from checks.proving.support import shipped
from vicheck.claims import CLAIMS, select
from vicheck.proving.certificate import check
from vicheck.proving.store import proved_ids

PROVED = sorted(proved_ids())

# These hold for any number in a parameter's range, or say what the prover's methods always do.
_IN_THE_MODEL = {"standard-predictor", "gamma"}
_IMPLIED_BY_THE_RANGES = {"ppa:4.19:second"}


def first_method(claim):
    return replace(claim, methods=claim.methods[:1])


@pytest.mark.parametrize("name", PROVED)
def test_a_shipped_certificate_proves_its_claim_with_all_hypotheses(name):
    certificate = shipped(name)
    check(CLAIMS[name], certificate)
    assert certificate["dropped"] == []


def test_the_reach():
    assert len([claim for claim in select(["pc", "ppa"]) if claim.id in PROVED]) >= 68
    families = ("extragradient", "pc-", "ppa", "solodov-svaiter")
    for claim in select(["fejer-decrease", "profit-chain", "half-step"]):
        if claim.methods[0].startswith(families):
            assert claim.id in PROVED or claim.statement.startswith("Σ") or claim.id == "pc:1.5"
