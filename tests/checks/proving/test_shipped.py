"""The shipped certificates prove the claims as they are now, and nothing stronger.

After a change to a claim, `make certificates` finds them again.
"""

import pytest

from checks.proving.support import accepts, needed_hypotheses, sharpened, shipped
from checks.proving.sweep import false_proofs
from vicheck.claims import CLAIMS, select
from vicheck.proving.certificate import check
from vicheck.proving.store import proved_ids

PROVED = sorted(proved_ids())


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
            assert claim.id in PROVED or claim.statement.startswith("Σ"), claim.id


@pytest.mark.parametrize("name", PROVED)
def test_a_certificate_fails_without_a_hypothesis_that_the_claim_needs(name):
    claim = CLAIMS[name]
    for dropped in needed_hypotheses(claim):
        assert not accepts(claim, shipped(name) | {"dropped": [dropped]}), dropped


@pytest.mark.parametrize("name", PROVED)
def test_a_certificate_fails_with_a_constant_raised_by_1e_12(name):
    assert not accepts(sharpened(name), shipped(name))


@pytest.mark.parametrize("name", ["pc:1.5", "pc:6.9", "ppa:3.25", "ppa:2.9", "bregman:3.2"])
def test_the_search_proves_neither(name):
    """A slice of what `python -m checks.proving.sweep` tries for every claim."""
    assert not list(false_proofs(name))
