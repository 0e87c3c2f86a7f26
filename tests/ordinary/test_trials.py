"""A slice of the trials: one of each kind, and those that were once false alarms."""

import pytest

import vicheck
from ordinary.trials import KINDS, trial

ONCE_FAILED = {
    38: "a threshold by absolute values",
    209: "a threshold by Moreau's identity",
    167: "a box by absolute values",
    170: "a box by its midpoint",
    686: "a box as w less its excess",
    990: "a box by two relus",
    658: "a threshold inside a conjugate's proximal map",
    143: "Nesterov's state on a ball",
    135: "a singular Gram matrix in float32",
    783: "a threshold that leaves rounding in place of 0",
}


@pytest.mark.parametrize("number", sorted({*range(len(KINDS)), *ONCE_FAILED}), ids=ONCE_FAILED.get)
@pytest.mark.sampled(2)
def test_a_right_solver_passes(number):
    _, problem, trace, method, options = trial(number)
    report = vicheck.audit(problem, trace[:150], method, **options)
    assert report.verdict == "pass", str(report)


def test_a_centred_F_whose_q_has_cancelled_in_one_entry():
    _, problem, trace, method, options = trial(1809, seed=7)
    vicheck.assert_audit(problem, trace, method, **options)
