"""Diagnoses that edit the method's definition."""

import numpy as np
import pytest

import vicheck
import viref
from checks.support import START, complementarity, reference_steps
from vicheck.diagnosis.formulas import FORMULAS
from vicheck.diagnosis.readings import definition_of, plain_scope, replayed_with
from vicheck.families import spec_of
from vicheck.rounding.statement import VIOLATED
from vicheck.strategies import Case, steps

A = np.array([[1, -0.5], [0.5, 1]])
TERMS = viref.QuadraticTerm([[3, 1], [1, 1]], [-1, 2]), viref.L1Term(0.25)
PROGRAM = viref.Separable(*TERMS, A, [[-1, 0.5], [0, -1]], [0.5, -1])
SETTINGS = {
    "pc-h": [{"H": [[2, 1, 0], [1, 2, 0], [0, 0, 1]]}],
    "admm": [{"dual": "scaled", "relaxation": 1.5}, {"dual": "unscaled"}],
    "symmetric-admm": [{"mu": 0.75}],
    "linearized-admm": [{"s": 4}, {"s": 4, "linearized": "x"}],
}


@pytest.mark.parametrize("method", FORMULAS)
def test_each_formula_is_the_references_step(method):
    problem = PROGRAM if "admm" in method else complementarity(start=START)
    for settings in SETTINGS.get(method, [{}]):
        relaxed = "admm" not in method and method not in ("extragradient", "solodov-svaiter")
        parameters = {"beta": 0.125, **settings} | ({"gamma": 1.5} if relaxed else {})
        found = list(
            steps(Case(spec_of(method).posed(problem, parameters), method, parameters), count=4)
        )
        assert len(found) == 4
        for s in found:
            formula = definition_of(s)
            assert formula(plain_scope(s))["u_next"] == pytest.approx(s.observed.value)
            with s.model.with_entry_bounds():
                assert replayed_with(formula, s)[0].outcome != VIOLATED


@vicheck.method(parameters={"beta": None, "weight": 0.5}, state={"mean": lambda s: s.u})
def averaged(s):
    mean = s.mean + s.weight * (s.u - s.mean)
    w = s.u + (s.start - s.u) / (s.k + 2)
    return {"u_next": s.project(w - s.beta * s.F(mean)), "mean": mean}


def averaged_run(fault, since=0):
    problem, mean, rows = complementarity(start=START), START, [START]
    for k in range(14):
        u, wrong = rows[-1], fault * (k >= since)
        mean = mean + 0.5 * (u - mean)
        w = u + (START - u) / (k + (4.5 if wrong == "offset" else 2))
        rows.append(problem.project(w - 0.1 * problem.F(w if wrong == "point" else mean)))
    (finding,) = vicheck.audit(problem, rows, averaged, beta=0.1).first_failure.diagnosis
    return finding


def test_a_users_method_is_told_in_its_own_names_with_its_line():
    finding, line = averaged_run("point"), averaged.source.__code__.co_firstlineno + 4
    assert finding.startswith("F is evaluated at w, where the method has mean (checked on")
    assert f"see test_edits.py, line {line}: return" in finding


def test_a_constant_is_fitted_and_a_late_fault_dated():
    assert averaged_run("offset").startswith("4.5 stands in place of 2 in k + 2")
    assert averaged_run("point", since=6).startswith("from step 6 on, F is evaluated at w")


def test_a_users_corrector_is_edited_too():
    @vicheck.method(like="extragradient")
    def tseng(s):
        return s.u_tilde - s.beta * (s.F(s.u_tilde) - s.F(s.u))

    problem, rows = complementarity(), [START]
    for _ in range(8):
        u_tilde = problem.project(rows[-1] - 0.1 * problem.F(rows[-1]))
        rows.append(u_tilde + 0.1 * (problem.F(u_tilde) - problem.F(rows[-1])))
    (finding,) = vicheck.audit(problem, rows, tseng, beta=0.1).first_failure.diagnosis
    assert finding.startswith("the sign of beta·(F(u_tilde) − F(u)) is wrong")


def test_a_run_that_is_pinned_at_zero_gets_no_single_edit():
    """Many edits lead to the vertex and stay there."""
    problem = viref.Problem(viref.Affine(np.eye(2), [30, 30]), viref.Orthant(2))
    rows = [np.ones(2), *[np.zeros(2)] * 5]
    report = vicheck.audit(problem, rows, "forward-backward-forward", beta=0.01)
    assert report.first_failure.diagnosis == []


def test_the_search_is_bounded_on_a_large_problem():
    n, calls = 3000, []

    def F(u):
        calls.append(None)
        return u - np.roll(u, 1) / 2

    problem = viref.Problem(F, viref.Orthant(n), start=np.arange(n) % 7)
    rows = np.array([step.u for step in reference_steps(problem, "fista", 8, beta=0.25)])
    rows[3:] += np.sin(np.arange(n)) / 100
    assert vicheck.audit(problem, rows, "fista", beta=0.25).first_failure.step == 2
    assert len(calls) < 5000


def test_a_diagnosis_that_runs_out_of_time_leaves_the_verdict(monkeypatch):
    monkeypatch.setattr("vicheck.diagnosis._SECONDS", -1)
    rows = [step.u for step in reference_steps(complementarity(start=START), "fista", 5, beta=0.1)]
    report = vicheck.audit(complementarity(), rows, "fista", beta=0.2)
    assert (report.verdict, report.first_failure.diagnosis) == ("fail", [])


def test_huge_iterates_end_in_a_verdict():
    rows = [np.array([4 + 0.5**k, 1 + 0.7**k, 1]) * 1e200 for k in range(8)]
    assert vicheck.audit(complementarity(), rows, "mirror-prox", beta=0.25).verdict != "pass"
