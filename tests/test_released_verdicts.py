"""What each release said of the samples, so that a change of verdict cannot pass unseen."""

import json
from pathlib import Path

import pytest

from vicheck.cli import main

TESTS = Path(__file__).parent
VERDICTS = json.loads((TESTS / "released" / "verdicts.json").read_text("utf-8"))
STATUSES = {0: "pass", 1: "fail", 3: "undecided"}
# The traces on which some release was wrong or too timid, with the verdict that they must get.
CORRECTED = {
    "hard/dense_float32_wrong.jsonl": "fail",
    "hard/small_entry_wrong.jsonl": "fail",
    "hard/stiff_newton_wrong.jsonl": "fail",
    "hard/stiff_ppa_wrong.jsonl": "fail",
    "ordinary/fista_frozen.jsonl": "fail",
    "hard/heat_float32_right.jsonl": "pass",
    "ordinary/admm_float32.jsonl": "pass",
    "ordinary/bisection.jsonl": "pass",
    "ordinary/fista_float32.jsonl": "pass",
    "ordinary/hedge.jsonl": "pass",
    "ordinary/inexact_default.jsonl": "pass",
    "ordinary/moreau.jsonl": "pass",
    "ordinary/midway.jsonl": "undecided",
}


@pytest.mark.parametrize("arguments", VERDICTS, ids=lambda arguments: arguments.split()[1])
@pytest.mark.sampled(2)
def test_a_sample_keeps_its_verdict(monkeypatch, arguments):
    monkeypatch.chdir(TESTS / "samples")
    verdict, trace = STATUSES[main(["audit", *arguments.split()])], arguments.split()[1]
    assert {verdict} == (
        {CORRECTED[trace]} if trace in CORRECTED else {*VERDICTS[arguments].values()}
    )
