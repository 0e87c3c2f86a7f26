"""Runs with a user's own parts are audited like any other."""

import mpmath
import numpy as np
import pytest

import vicheck
import viref
from checks.support import START, M, Q, complementarity, reference_steps


def soft(w, step):
    return np.sign(w) * np.maximum(abs(w) - step, 0)


COSH = viref.CustomKernel(
    lambda x: sum(mpmath.cosh(t) if x.dtype == object else np.cosh(t) for t in x),
    lambda x: [mpmath.sinh(t) if x.dtype == object else np.sinh(t) for t in x],
    mu=1,
    L=11,
)
LASSO = {"A": np.eye(2), "B": [[-1, 0.5], [0, -1]], "b": [1, 2]}
OWN_TERM = viref.CustomTerm(lambda x: x @ x / 2, lambda K, g: np.linalg.solve(K + np.eye(2), g))

RUNS = {
    "kernel": (
        viref.Problem(viref.Affine(M, Q), viref.Box([0] * 3, [3] * 3), start=START),
        "bregman",
        {"kernel": COSH, "gamma": 1.5},
    ),
    "l1": (
        viref.Inclusion(viref.Affine(M, Q), viref.Orthant(3), l1=2, start=START),
        "bregman-inclusion",
        {"gamma": 1.5},
    ),
    "resolvent": (
        viref.Inclusion(viref.Affine(M, Q), viref.Whole(3), resolvent=soft, start=START),
        "bregman-inclusion",
        {"gamma": 1.5},
    ),
    "matrix": (
        complementarity(start=START),
        "linear-approximation",
        {"matrix": lambda y: M + np.diag(1 + y * y), "alpha": 0.5},
    ),
    "homotopy": (
        complementarity(start=START),
        "continuation",
        {"homotopy": lambda x, t: M @ (x - START * (1 - t)) + Q * t, "partition": 4, "alpha": 0.5},
    ),
    "term": (
        viref.Separable(OWN_TERM, viref.L1Term(1), **LASSO),
        "admm",
        {"beta": 0.5, "gamma": 1.5},
    ),
}


@pytest.mark.parametrize("part", RUNS)
@pytest.mark.sampled(3)
def test_right_run_passes_and_another_relaxation_fails(part):
    problem, method, parameters = RUNS[part]
    steps = reference_steps(problem, method, 120, **parameters)
    report = vicheck.audit(problem, steps, method, **parameters)
    assert (report.verdict, report.warnings) == ("pass", [])
    name = "gamma" if "gamma" in parameters else "alpha"
    other = parameters | {name: parameters[name] * (1 + 1e-5)}
    assert vicheck.audit(problem, steps, method, **other).verdict == "fail"


def test_a_y_outside_the_set_valued_T_fails():
    problem, method, parameters = RUNS["l1"]
    plain = reference_steps(complementarity(start=START), "bregman", 3, **parameters)
    failure = vicheck.audit(problem, plain, method, **parameters).first_failure
    assert (failure.step, failure.detail) == (0, "y in T(x̃)")
