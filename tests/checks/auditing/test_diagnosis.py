import numpy as np
import pytest

import vicheck
import viref
from checks.support import (
    BETA,
    GAMMA,
    START,
    M,
    Q,
    clip,
    complementarity,
    plain_pc_ii,
    reference_steps,
)


def diagnosis(iterates, method="pc-ii", problem=None, **options):
    options = {"beta": BETA} | ({"gamma": GAMMA} if method == "pc-ii" else {}) | options
    failure = vicheck.audit(problem or complementarity(), iterates, method, **options).first_failure
    return [finding.partition(" (checked on")[0] for finding in failure.diagnosis]


def iterates_of(method, problem=None, **parameters):
    steps = reference_steps(problem or complementarity(), method, 10, start=START, **parameters)
    return [step.u for step in steps]


def same(w):
    return w


def single(x):
    return np.float32(x)


@pytest.mark.parametrize(
    ("iterates", "expected"),
    [
        (plain_pc_ii(gamma=1), "the steps use gamma = 1.0, not 1.5"),
        (plain_pc_ii(gamma=1.50000001), "the steps use gamma = 1.50000001, not 1.5"),
        (plain_pc_ii(beta=0.15), "the steps use beta = 0.15, not 0.2"),
        (plain_pc_ii(M=M.T), "M is transposed: the steps are those for Mᵀu + q"),
        (
            plain_pc_ii(first=same, second=same),
            "the projection is missing: the steps are those on the whole space",
        ),
        (plain_pc_ii(second=same), "the corrector's projection is missing"),
        (plain_pc_ii(first=same), "the predictor's projection is missing"),
        (iterates_of("extragradient", beta=BETA), "the steps are those of extragradient"),
        (iterates_of("pc-i", beta=BETA, gamma=GAMMA), "the steps are those of pc-i"),
        (
            iterates_of("linear-approximation", matrix="projection", beta=BETA),
            "the steps are plain projected steps P[u − βF(u)], with no corrector",
        ),
        (
            plain_pc_ii(12, single(M), single(Q), single(START), single(BETA)).astype(float),
            "float32 arithmetic: --precision float32 would pass",
        ),
        ([START] * 4, "the solver stands still"),
    ],
)
def test_the_diagnosis_is_the_fault(iterates, expected):
    assert diagnosis(iterates) == [expected]


def test_the_suggested_accuracy_passes():
    iterates = plain_pc_ii(40, second=lambda w: clip(w) * (1 + 3e-5))
    (finding,) = diagnosis(iterates)
    accuracy = finding.split("--accuracy ")[1].split()[0]
    assert 1e-6 <= float(accuracy) <= 1e-4
    options = {"beta": BETA, "gamma": GAMMA, "accuracy": accuracy}
    assert vicheck.audit(complementarity(), iterates, "pc-ii", **options).verdict == "pass"


def test_nothing_is_offered_for_steps_that_match_nothing():
    assert diagnosis(np.random.default_rng(0).random((10, 3))) == []


def test_a_gamma_that_fits_only_the_first_step_is_not_offered():
    first = plain_pc_ii(1, gamma=1)
    assert diagnosis(np.vstack([first[:1], plain_pc_ii(u=first[1], gamma=0.5)])) == []


def test_other_families():
    jacobi = iterates_of("linear-approximation", matrix="jacobi")
    assert diagnosis(jacobi, "linear-approximation") == ["the steps are those for matrix = jacobi"]
    program = viref.Separable(
        viref.QuadraticTerm(np.eye(2), [1, 2]), viref.L1Term(1), [[1, 1]], [[1, 2]], [7]
    )
    steps = iterates_of("admm", program, beta=2)
    assert diagnosis(steps, "admm", program, beta=1) == ["the steps use beta = 2.0, not 1.0"]
