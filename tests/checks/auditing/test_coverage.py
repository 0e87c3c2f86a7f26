"""A pass says what it covers, and a few decided steps in a long run are not enough."""

import numpy as np
import pytest

import vicheck
import viref
from checks.support import BETA, GAMMA, START, M, Q, complementarity, plain_pc_ii, reference_steps

PC = {"method": "pc-ii", "beta": BETA, "gamma": GAMMA}
HALVING = viref.Problem(viref.Affine([[1]], [-1]), viref.Whole(1))


def halving(steps, accuracy):
    """uₖ = 1 + 2⁻ᵏ. A step is decided while its move, 2⁻ᵏ⁻¹, exceeds 100·accuracy·u."""
    rows = [[1 + 2.0**-k] for k in range(steps + 1)]
    return vicheck.audit(HALVING, rows, "projected-gradient", beta=0.5, accuracy=accuracy)


@pytest.mark.parametrize(
    ("steps", "accuracy", "decided", "verdict"),
    [(30, 8e-6, 10, "pass"), (30, 5e-4, 4, "pass"), (1, 0, 1, "pass"), (5, 0.1, 0, "undecided")],
)
def test_a_step_within_the_declared_error_does_not_count(steps, accuracy, decided, verdict):
    report = halving(steps, accuracy)
    assert (report.claims["replay"].holds, report.verdict) == (decided, verdict)
    assert ("a smaller --accuracy" in report.summary) == (verdict == "undecided")


@pytest.mark.parametrize(
    ("long", "short", "verdict"),
    [(10, 20, "pass"), (9, 20, "undecided"), (4, 4, "pass"), (4, 5, "undecided")],
)
def test_ten_steps_or_half_of_those_that_move(long, short, verdict):
    """Along (1, 1) these are the halving steps, but F cancels terms of 1e10 on the way."""
    M = np.array([[1.0, -1], [-1, 1]]) * 2**33 + np.eye(2)
    problem = viref.Problem(viref.Affine(M, [-1, -1]), viref.Whole(2))
    rows = [[1 + 2.0**-k] * 2 for k in range(-20, 40)]

    def audit(rows):
        return vicheck.audit(problem, rows, "projected-gradient", beta=0.5)

    edge = audit(rows).claims["replay"].holds
    report = audit(rows[edge - long : edge + short + 1])
    assert (report.claims["replay"].holds, report.verdict) == (long, verdict)
    assert verdict == "pass" or f"is undecided is step {long}." in report.summary


def test_steps_in_the_last_places_do_not_count():
    rows = [[1 + 2.0**-k] for k in range(36, 53)] + [[1.0]] * 50
    report = vicheck.audit(HALVING, rows, "projected-gradient", beta=0.5)
    assert (report.verdict, report.claims["replay"].holds < 10) == ("pass", True)


def test_an_error_of_the_stated_size_is_caught_and_a_much_smaller_one_is_not():
    rows = plain_pc_ii(1)
    report = vicheck.audit(complementarity(), rows, **PC)
    best, median, worst = report.to_json()["sensitivity"].values()
    assert worst == pytest.approx(best)
    assert best <= median <= 1.1 * best
    assert f"{best:.1e} of the move" in report.summary
    for direction in np.eye(3) * np.linalg.norm(rows[1] - rows[0]):
        assert (
            vicheck.audit(
                complementarity(), [rows[0], rows[1] + 1.2 * best * direction], **PC
            ).verdict
            == "fail"
        )
    assert (
        vicheck.audit(
            complementarity(), [rows[0], rows[1] + best / 30 * (rows[1] - rows[0])], **PC
        ).verdict
        == "pass"
    )


def test_the_median_is_that_of_the_decided_steps():
    found = halving(11, 1e-7).sensitivity  # the allowance is about 1e-7·u
    assert found["best"] == pytest.approx(1e-7 * 1.5 / 0.5, rel=0.01)
    assert found["median"] == pytest.approx(1e-7 * 2**6, rel=0.11)


def test_the_summary_tells_of_a_users_own_predictor():
    def predictor(problem, u):
        u_tilde = problem.project(u - 0.1 * problem.F(u))
        return u_tilde, 0.2, 2 * (u - u_tilde - 0.1 * (problem.F(u) - problem.F(u_tilde)))

    steps = reference_steps(complementarity(), "pc-i", 5, start=START, predictor=predictor)
    report = vicheck.audit(complementarity(), steps, "pc-i", gamma=1.8)
    assert (report.verdict, "your own predictor" in report.summary) == ("pass", True)
    assert "predictor" not in vicheck.audit(complementarity(), plain_pc_ii(), **PC).summary


@pytest.mark.parametrize("n", [2, 30])
def test_the_search_for_a_solution_costs_no_more_than_the_audit(n):
    calls = []

    def F(u):
        calls.append(u)
        return np.exp(u) + 1  # monotone, with no zero

    problem = viref.Problem(F, viref.Whole(n))
    steps = reference_steps(problem, "extragradient", 20, start=np.linspace(0, 1, n), beta=0.1)
    calls.clear()
    report = vicheck.audit(problem, steps, "extragradient")
    assert (report.verdict, "no solution was found" in str(report)) == ("pass", True)
    assert len(calls) < 3500


def test_the_last_iterate_is_tried_first(monkeypatch):
    monkeypatch.setattr("vicheck.solutions.points.solve_directly", None)
    problem = viref.Problem(lambda u: M @ u + Q, viref.Orthant(3))
    report = vicheck.audit(problem, plain_pc_ii(300), **PC)
    assert report.claims["pc:4.12"].holds > 10


LASSO = viref.Separable(
    viref.QuadraticTerm([[3, 1], [1, 1]], [-9, 2]), viref.L1Term(1), np.eye(2), -np.eye(2), [0, 0]
)


def test_fejer_in_a_norm_on_a_separable_program():
    steps = reference_steps(LASSO, "admm", 14, beta=16, start=[*viref.solve(LASSO).u[:2], 30, -30])
    rows = [step.u for step in steps]
    assert (
        vicheck.audit(LASSO, rows, "fejer", H=np.diag([16, 16, 1 / 16, 1 / 16])).verdict == "pass"
    )
    report = vicheck.audit(LASSO, rows, "fejer", H=np.diag([1, 1, 1e-8, 1e-8]))
    assert (report.verdict, "many right methods are not Fejér" in str(report)) == ("fail", True)
    assert vicheck.audit(LASSO, [rows[0]] * 4, "fejer").verdict == "fail"


def test_fejer_on_an_inclusion():
    problem = viref.Inclusion(viref.Affine(M, Q), viref.Whole(3), l1=1)
    rows = [s.u for s in reference_steps(problem, "extragradient", 400, start=START, beta=0.2)]
    assert vicheck.audit(problem, rows + rows[-1:] * 3, "fejer").verdict == "pass"
    assert vicheck.audit(problem, rows[12::-1], "fejer").verdict == "fail"


def test_a_solution_at_zero_is_found():
    problem = viref.Problem(viref.AffineArctan([["1/100"]], [0], [1]), viref.Whole(1), start=[3])
    steps = reference_steps(problem, "extragradient", 5, beta=0.5)
    assert vicheck.audit(problem, steps, "extragradient").claims["pc:1.5"].holds == 5
