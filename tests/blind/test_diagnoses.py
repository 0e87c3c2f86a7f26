"""What each faulty run is told. `diagnoses.json` is model-labelled against the planted faults."""

import json
from pathlib import Path

import pytest

import vicheck
from blind.faulty_runs import RUNS

LABELLED = json.loads(Path(__file__).with_name("diagnoses.json").read_text("utf-8"))


@pytest.mark.sampled(13)
@pytest.mark.parametrize("name", RUNS)
def test_the_diagnosis(name):
    problem, rows, method, parameters, fault = RUNS[name]()
    findings = vicheck.audit(problem, rows, method, **parameters).first_failure.diagnosis
    assert [finding.split(" (checked")[0] for finding in findings] == LABELLED[name], fault
