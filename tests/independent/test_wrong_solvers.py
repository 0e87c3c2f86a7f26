"""Each wrong solver fails the audit, at the first step that shows its fault."""

from itertools import islice

import pytest

import vicheck
from independent.bridge import audit_undiagnosed, to_viref
from independent.faults import FAULTS, exhibits

RUNS = 4


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault.method}: {fault.name}")
@pytest.mark.sampled(3)
def test_fails_where_the_fault_first_shows(fault):
    runs = list(islice(exhibits(fault), RUNS))
    assert len(runs) == RUNS, "too few problems show this fault"
    for number, (case, lines, step) in enumerate(runs):
        report = (audit_undiagnosed if number else vicheck.audit)(
            to_viref(case.problem),
            lines,
            method=case.method,
            precision="float64",
            **case.parameters,
        )
        assert report.verdict == "fail", f"step {step} is wrong, but:\n{report}"
        assert report.first_failure.step == step, str(report)
