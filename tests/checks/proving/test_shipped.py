"""The shipped certificates prove the claims as they are now, and nothing stronger.

After a change to a claim, `make certificates` finds them again.
"""

import pytest

from checks.proving.support import accepts, is_proved, needed_hypotheses, sharpened, shipped
from vicheck.claims import CLAIMS, select
from vicheck.proving.certificate import check
from vicheck.proving.store import proved_ids

PROVED = sorted(proved_ids())
NEEDED = [(name, dropped) for name in PROVED for dropped in needed_hypotheses(CLAIMS[name])]
QUICK = ("pc:1.5", "pc:6.9", "ppa:3.25", "ppa:2.9", "bregman:3.2")


@pytest.mark.parametrize("name", PROVED)
def test_a_shipped_certificate_proves_its_claim_with_all_hypotheses(name):
    certificate = shipped(name)
    check(CLAIMS[name], certificate)
    assert certificate["dropped"] == []


def test_the_reach():
    assert len([claim for claim in select(["pc", "ppa"]) if claim.id in PROVED]) == 85
    families = ("extragradient", "pc-", "ppa", "solodov-svaiter")
    for claim in select(["fejer-decrease", "profit-chain", "half-step"]):
        if claim.methods[0].startswith(families):
            assert claim.id in PROVED or claim.statement.startswith("Σ"), claim.id


@pytest.mark.parametrize(("name", "dropped"), NEEDED)
def test_a_certificate_fails_without_a_hypothesis_that_the_claim_needs(name, dropped):
    assert not accepts(CLAIMS[name], shipped(name) | {"dropped": [dropped]})


@pytest.mark.parametrize("name", PROVED)
def test_a_certificate_fails_with_a_constant_raised_by_1e_12(name):
    assert not accepts(sharpened(name), shipped(name))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.soak) for name in PROVED]
)
def test_the_search_proves_neither(name):
    assert not is_proved(sharpened(name))
    for dropped in needed_hypotheses(CLAIMS[name]):
        assert not is_proved(CLAIMS[name], [dropped]), dropped
