"""Finding the proofs of a paper afresh, and checking the shipped ones."""

import pytest

from vicheck.claims import select
from vicheck.proving.folders import check_folder
from vicheck.proving.prover import on_symbols
from vicheck.proving.store import SHIPPED, proved_ids


@pytest.mark.parametrize("paper", ["pc", "ppa"])
def test_search(benchmark, paper):
    """The search, on one core. It must find every proof that is shipped."""
    claims = select([paper])
    benchmark.group = "prove"
    findings = benchmark.pedantic(lambda: list(map(on_symbols, claims)), rounds=1)
    proved = {found.claim for found in findings if found.status == "proved"}
    assert proved >= proved_ids() & {claim.id for claim in claims}


def test_check_all(benchmark):
    claims = select(proved_ids())
    benchmark.group = "prove"
    results = benchmark.pedantic(lambda: check_folder(SHIPPED, claims), rounds=1)
    assert {result.status for result in results.values()} == {"proved"}
