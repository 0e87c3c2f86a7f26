"""Advice that widens an allowance or skips rows must never turn a fault into a pass."""

import re
from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from checks.support import SAMPLES, START, M, Q, complementarity, reference_steps
from independent import further, sets
from independent.bridge import to_viref
from independent.faults import FAULTS, exhibits
from independent.test_further import case as further_case

# These are all the options that a diagnosis offers, but for those that name another method.
EXCUSES = re.compile(r"--(accuracy|precision|digits|rows|every) (\S+)")
SIMPLEX = sets.Simplex(3, 3.0, 0.0)
ON_SIMPLEX = viref.Problem(viref.Affine(M, Q), viref.Simplex(3, 3))


def excuses(report):
    found = EXCUSES.findall(" ".join(report.first_failure.diagnosis))
    return [{name: int(value) if name == "every" else value} for name, value in found]


def assert_stays_a_fault(problem, trace, method=None, **options):
    report = vicheck.audit(problem, trace, method, **options)
    assert report.verdict == "fail"
    for excuse in excuses(report):
        assert "digits" not in excuse, str(report)
        assert vicheck.audit(problem, trace, method, **options | excuse).verdict != "pass", report
    return " ".join(report.first_failure.diagnosis)


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault.method}: {fault.name}")
@pytest.mark.parametrize("runs", [slice(1), pytest.param(slice(1, 8), marks=pytest.mark.soak)])
@pytest.mark.sampled(4)
def test_each_planted_fault(fault, runs):
    for case, lines, _ in islice(exhibits(fault), runs.start, runs.stop):
        options = {"precision": "float64", **case.parameters}
        assert_stays_a_fault(to_viref(case.problem), lines, case.method, **options)


@pytest.mark.parametrize(
    ("name", "slip"), [(name, slip) for name, slips in further.SLIPS.items() for slip in slips]
)
def test_each_slip_of_a_further_method(name, slip):
    for seed in range(20):
        problem, rows, parameters = further_case(name, seed, slip, steps=12)
        if not np.allclose(rows, further_case(name, seed, steps=12)[1], rtol=0, atol=1e-12):
            assert_stays_a_fault(problem, rows, name, **parameters)
            return
    pytest.fail("no problem shows this slip")


def rows_of(problem, method, count=40, **parameters):
    return [step.u for step in reference_steps(problem, method, count, **parameters)]


@pytest.mark.parametrize(
    "omega", [viref.Whole(3), viref.Orthant(3), viref.Ball([0, 0, 0], 2), viref.Simplex(3, 3)]
)
@pytest.mark.parametrize("method", ["projected-gradient", "forward-backward-forward", "ppa"])
def test_a_weight_decay_is_named(omega, method):
    decayed = viref.Problem(viref.Affine(M + 1e-4 * np.eye(3), Q), omega)
    rows = rows_of(decayed, method, start=START, beta=0.2)
    problem = viref.Problem(viref.Affine(M, Q), omega)
    finding = assert_stays_a_fault(problem, rows, method, beta=0.2)
    assert finding.startswith("0.0001 times u is added to F")


def lasso(weight, ridge=0):
    fit = viref.QuadraticTerm(M + M.T + ridge * np.eye(3), Q)
    return viref.Separable(fit, viref.L1Term(weight), np.eye(3), -np.eye(3), np.zeros(3))


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("admm", {"beta": 2}),
        ("pdhg", {"tau": 0.5, "sigma": 0.5, "first": "primal"}),
        ("douglas-rachford", {"beta": 0.5, "first": "x"}),
    ],
)
def test_a_wrong_term_of_a_program_is_named(method, parameters):
    for wrong, expected in (
        (lasso("0.50005"), "the ℓ1 weight of θ₂ is 1.0001 times"),
        (lasso(0.5, 1e-5), "1e-05 times I is added to the Hessian of θ₁"),
    ):
        rows = rows_of(wrong, method, 25, **parameters)
        assert assert_stays_a_fault(lasso(0.5), rows, method, **parameters).startswith(expected)


def test_a_wrong_l1_weight_is_named():
    wrong, right = (viref.Inclusion(viref.Affine(M, Q), viref.Whole(3), l1=x) for x in (1.001, 1))
    rows = rows_of(wrong, "projected-gradient", start=START, beta=0.2)
    finding = assert_stays_a_fault(right, rows, "projected-gradient", beta=0.2)
    assert finding.startswith("the ℓ1 weight is 1.001 times")


@pytest.mark.parametrize("floor", [1e-12, 1e-8, 1e-5])
def test_floored_weights_are_not_called_inexact(floor):
    rows = [np.ones(3)]
    for _ in range(60):
        weights = rows[-1] * np.exp(-0.2 * (M @ rows[-1] + Q))
        rows.append(np.maximum(3 * weights / weights.sum(), floor))
    finding = assert_stays_a_fault(ON_SIMPLEX, rows, "mirror-descent", beta=0.2, kernel="entropy")
    assert "accuracy" not in finding


def test_a_small_fault_before_an_exact_projection_is_not_called_inexact():
    rows = [START]
    for _ in range(40):
        rows.append(SIMPLEX.project(rows[-1] - 0.2 * (M @ rows[-1] + Q + 1e-6 * np.sin(rows[-1]))))
    assert "accuracy" not in assert_stays_a_fault(ON_SIMPLEX, rows, "projected-gradient", beta=0.2)


@pytest.mark.parametrize("stated", [True, False])
def test_a_wrong_step_from_a_true_zero_is_not_skipped(stated):
    problem = vicheck.load_problem(SAMPLES / "ordinary" / "zero_start.json")
    problem = problem if stated else viref.Problem(problem.operator, problem.set)
    assert "--rows" not in assert_stays_a_fault(problem, SAMPLES / "ordinary" / "zero_start.jsonl")


def test_an_unfilled_row_before_the_problems_start_is_skipped():
    rows = rows_of(complementarity(), "extragradient", 12, start=START, beta=0.2)
    report = vicheck.audit(
        complementarity(start=START), [0 * START, *rows], "extragradient", beta=0.2
    )
    assert excuses(report) == [{"rows": "2-"}]


def bisection(w, tolerance):
    low, high = w.min() - 3, w.max()
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if np.maximum(w - middle, 0).sum() > 3 else (low, middle)
    return np.maximum(w - low, 0)


def bisected_run(tolerance, steps=60):
    rows = [START]
    for _ in range(steps):
        u = rows[-1]
        rows.append(
            bisection(u - 0.2 * (M @ bisection(u - 0.2 * (M @ u + Q), tolerance) + Q), tolerance)
        )
    return rows


@pytest.mark.parametrize("tolerance", [1e-10, 1e-7, 1e-4])
def test_an_iterative_projection_is_told_its_accuracy(tolerance):
    run = ON_SIMPLEX, bisected_run(tolerance), "extragradient"
    (excuse,) = excuses(vicheck.audit(*run, beta=0.2))
    assert tolerance / 30 <= float(excuse["accuracy"]) <= tolerance
    assert vicheck.audit(*run, beta=0.2, **excuse).verdict == "pass"
    assert vicheck.audit(*run, beta=0.2, accuracy=tolerance).verdict == "pass"


def test_an_iterative_subproblem_is_told_its_accuracy():
    K, rows = np.eye(3) + M / 2, [START]
    for _ in range(30):
        x, b = np.zeros(3), rows[-1] - Q / 2
        while np.linalg.norm(residual := b - K @ x) > 1e-8:
            x = x + residual / 3
        rows.append(x)
    run = viref.Problem(viref.Affine(M, Q), viref.Whole(3)), rows, "ppa"
    (excuse,) = excuses(vicheck.audit(*run, beta=0.5))
    assert vicheck.audit(*run, beta=0.5, **excuse).verdict == "pass"


def test_an_undecided_run_is_not_told_what_cannot_help():
    problem, solution = complementarity(), viref.solve(complementarity()).u
    summary = vicheck.audit(problem, [solution] * 5, "extragradient", beta=0.2).summary
    assert summary.endswith("a start further from it would decide more")
    summary = vicheck.audit(
        ON_SIMPLEX, bisected_run(0.1), "extragradient", beta=0.2, accuracy=0.1
    ).summary
    assert summary.endswith("with a more accurate inner solver, and a smaller --accuracy")
