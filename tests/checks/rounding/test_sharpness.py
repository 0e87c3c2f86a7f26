"""Faults that a normwise, worst-case or residual bound would let through, beside right runs."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import vicheck
import viref
from independent import bregman, problems, sets
from independent.bridge import audit_undiagnosed as audit
from independent.bridge import to_viref
from independent.cases import Case
from independent.habits import SOLVES, Habits
from independent.soak_papers import DirectLinear, DirectPPA, DirectQuadratic, WoodburyPPA

HARD = Path(__file__).parents[2] / "samples" / "hard"


@pytest.mark.parametrize("problem", sorted(HARD.glob("*.json")), ids=lambda path: path.stem)
def test_the_hard_samples(problem):
    right, wrong = (problem.with_name(f"{problem.stem}_{run}.jsonl") for run in ("right", "wrong"))
    assert audit(problem, right).verdict == "pass"
    assert audit(problem, wrong).first_failure.claim == "replay"


def inequality(M, solution, start, omega=None, habits=problems.PLAIN):
    M, solution, start = (np.array(data, float) for data in (M, solution, start))
    omega = omega or sets.Whole(len(M))
    return problems.Inequality(M, -M @ solution, 0 * start, omega, start, solution, 1.0, habits)


def verdict(problem, lines, method, precision="float64", **parameters):
    return audit(to_viref(problem), lines, method, precision=precision, **parameters).verdict


SETTINGS = {
    "extragradient": {"beta": 0.25, "nu": 0.9, "backtracking": False},
    "pc-i": {"beta": 0.25, "nu": 0.9, "gamma": 1.5, "backtracking": False},
    "pc-ii": {"beta": 0.25, "nu": 0.9, "gamma": 1.5, "backtracking": False},
    "pc-h": {
        "beta": 0.25,
        "nu": 0.9,
        "gamma": 1.5,
        "backtracking": False,
        "H": np.diag([1, 2, 3.0]),
    },
    "ppa": {"beta": 0.25},
    "ppa-pc1": {"beta": 0.25, "nu": 0.9, "gamma": 1.5},
    "ppa-pc2": {"beta": 0.25, "nu": 0.9, "gamma": 1.5, "mu": 2},
    "linear-approximation": {"matrix": "jacobi", "alpha": 0.5},
    "bregman": {"beta": 0.25, "eta": 0.9, "gamma": 1.5, "kernel": bregman.Quadratic(np.eye(3))},
}


@pytest.mark.parametrize(("precision", "small"), [("float32", 1e-7), ("float64", 1e-20)])
@pytest.mark.parametrize("method", SETTINGS)
def test_a_small_entry_is_judged_at_its_own_scale(method, precision, small):
    M = [[1, 0.5, 0], [-0.5, 1, 0], [0, 0, 1]]
    problem = inequality(M, [1, 2, small], [9, 5, 4 * small], sets.Orthant(3))
    case = Case(method, problem, SETTINGS[method])
    lines = case.solver().run(precision, 4, verbose=False)
    assert verdict(problem, lines, method, precision, **case.parameters) == "pass"
    lines[-1]["u"][2] = lines[-2]["u"][2]
    report = audit(to_viref(problem), lines, method, precision=precision, **case.parameters)
    assert (report.first_failure.step, "entry 3" in str(report)) == (3, True)


@pytest.mark.parametrize("method", ["extragradient", "pc-ii", "ppa", "ppa-pc1"])
def test_an_entry_that_is_cut_off_may_keep_only_its_own_rounding(method):
    problem = inequality([[1, 0.5], [-0.5, 1]], [1, -300], [9, 0], sets.Orthant(2))
    problem.q[0] = -1
    case = Case(method, problem, SETTINGS[method])
    lines = case.solver().run("float32", 3, verbose=False)
    assert verdict(problem, lines, method, "float32", **case.parameters) == "pass"
    lines[-1]["u"][1] = -1e-12
    assert verdict(problem, lines, method, "float32", **case.parameters) == "pass"
    lines[-1]["u"][1] = -1e-3
    assert verdict(problem, lines, method, "float32", **case.parameters) == "fail"


def stiff(condition, n=6):
    """A rotated matrix, and a point in its two weakest directions."""
    U = problems.draw_orthogonal(np.random.default_rng(0), n)
    M = U * np.geomspace(1, condition, n) @ U.T
    return (M + M.T) / 2, U[:, 0] + U[:, 1]


@pytest.mark.parametrize("solves", SOLVES)
@pytest.mark.parametrize("omega", [sets.Whole(6), sets.Box(np.full(6, -9.0), np.full(6, 9.0))])
def test_ppa_is_judged_along_the_weak_directions(solves, omega):
    M, weak = stiff(1e10)
    problem = inequality(M, np.zeros(6), weak, omega, Habits(solves=solves))
    for beta, expected in ((1.0, "pass"), (1.01, "fail")):
        lines = [line["u"] for line in DirectPPA(problem, beta=beta).run("float64", 3)]
        assert verdict(problem, lines, "ppa", beta=1) == expected


def test_a_solver_for_the_move_rounds_at_the_size_of_the_start():
    M, _ = stiff(1e10)
    problem = inequality(M, np.zeros(6), np.linalg.eigh(M)[1][:, -1])
    lines = DirectPPA(problem, beta=1.0, incremental=True).run("float64", 1)
    assert verdict(problem, lines, "ppa") == "pass"


def test_the_forward_error_is_judged_on_a_curved_set_too():
    M, weak = stiff(1e9)
    ball = viref.Problem(viref.Affine(M, np.zeros(6)), viref.Ball(np.zeros(6), 5))
    for beta, expected in ((1, "pass"), (1.01, "fail")):
        iterates = [weak, np.linalg.inv(np.eye(6) + beta * M) @ weak]
        assert audit(ball, iterates, "ppa", beta=1).verdict == expected


def test_an_svd_may_leak_into_an_entry_that_is_zero():
    M = [[2, 0, 1], [0, 3, 0], [1, 0, 2]]
    problem = inequality(M, [1e13, 0, -2e13], [0, 0, 0])
    lines = DirectPPA(problem, beta=1.0).run("float64", 3)
    lines[1]["u"][1] = 1e-3
    assert verdict(problem, lines[:2], "ppa") == "pass"


def test_woodburys_identity_passes():
    U = np.random.default_rng(0).normal(size=(30, 3)) * 1e4
    problem = inequality(U @ U.T, np.ones(30), np.arange(30))
    lines = WoodburyPPA(problem, beta=1.0, U=U).run("float64", 1)
    assert verdict(problem, lines, "ppa", beta=1) == "pass"


@pytest.mark.parametrize("solves", SOLVES)
def test_woodburys_identity_is_not_blamed_for_columns_that_are_nearly_dependent(solves):
    U = (1 + 1e-3 * np.random.default_rng(0).normal(size=(6, 3))) * 1e3
    problem = inequality(U @ U.T, np.ones(6), np.arange(6), habits=Habits(solves=solves))
    lines = WoodburyPPA(problem, beta=1.0, U=U).run("float64", 4)
    assert verdict(problem, lines, "ppa", beta=1) != "fail"


def insulated_rod(n):
    differences = np.diff(np.eye(n), axis=0)
    return differences.T @ differences


@pytest.mark.parametrize(
    ("M", "precision"),
    [
        (np.diag([1e10, 1, 0, 0]), "float64"),
        (100 * insulated_rod(100), "float32"),
        (np.diag(np.geomspace(1, 1e8, 10)), "float32"),
    ],
    ids=["low rank", "nearly full rank", "full rank in mixed units"],
)
def test_woodburys_identity_does_not_excuse_a_wrong_beta(M, precision):
    problem = inequality(M, np.ones(len(M)), np.arange(len(M)) + 2)
    for beta, expected in ((1.0, False), (2.0, True)):
        lines = [line["u"] for line in DirectPPA(problem, beta=beta).run(precision, 3)]
        assert (verdict(problem, lines, "ppa", precision, beta=1) == "fail") == expected


def test_the_units_of_the_entries_do_not_hide_a_fault():
    problem = inequality([[1e12, 1], [-1, 1]], [3, 2], [4, 7])
    for beta, expected in ((1.0, "pass"), (1.1, "fail")):
        lines = [line["u"] for line in DirectPPA(problem, beta=beta).run("float32", 3)]
        assert verdict(problem, lines, "ppa", "float32", beta=1) == expected


@pytest.mark.parametrize("solves", SOLVES)
def test_newton_with_a_damped_matrix_fails(solves):
    M, weak = stiff(1e10)
    problem = inequality(M, np.zeros(6), weak, habits=Habits(solves=solves))
    for damping, expected in ((0, "pass"), (0.01, "fail")):
        solver = DirectLinear(problem, matrix="newton", alpha=0.5, incremental=False)
        solver.jacobian = lambda y, damping=damping: M + damping * np.eye(6)
        lines = solver.run("float64", 3)
        assert verdict(problem, lines, "linear-approximation", alpha=0.5) == expected


def test_any_solution_of_a_singular_subproblem_passes():
    problem = inequality([[1, 1], [1, 1]], [1, 1], [5, 5])
    for answer, expected in (([1, 1], "pass"), ([7, -5], "pass"), ([1, 1.001], "fail")):
        assert verdict(problem, [[5, 5], answer], "linear-approximation") == expected


@pytest.mark.parametrize("solves", ["lu", "inverse"])
def test_a_stiff_H_or_kernel_does_not_hide_a_regularised_one(solves):
    (S, weak), habits = stiff(1e8), Habits(solves=solves)
    problem = inequality(np.eye(6), np.zeros(6), weak, habits=habits)
    for used, expected in ((S, "pass"), (S + np.eye(6) / 100, "fail")):
        case = Case("pc-h", problem, SETTINGS["pc-h"] | {"H": used})
        lines = case.solver().run("float64", 3, verbose=False)
        assert verdict(problem, lines, "pc-h", **case.parameters | {"H": S}) == expected
        case = Case(
            "bregman", problem, SETTINGS["bregman"] | {"kernel": DirectQuadratic(used, habits)}
        )
        lines, kernel = case.solver().run("float64", 3), bregman.Quadratic(S).describe()
        assert (
            verdict(problem, lines, "bregman", **case.parameters | {"kernel": kernel}) == expected
        )


def equal_terms(n, entry, gamma=1.5):
    M = np.full((n, n), entry / n) + np.eye(n) / 10
    problem = inequality(M, np.full(n, 0.3), np.full(n, 1.1), habits=Habits("forward"))
    case = Case("pc-ii", problem, SETTINGS["pc-ii"] | {"gamma": gamma})
    return problem, case.solver().run("float32", 3)


@pytest.mark.parametrize("entry", [0.7, 0.9, 1.3])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_the_bias_of_equal_terms_is_measured(entry, form):
    for gamma, expected in ((1.5, "pass"), (1.51, "fail")):
        p, lines = equal_terms(300, entry, gamma)
        problem = viref.Problem(viref.Affine(form(p.M), p.q), viref.Whole(300), solution=p.planted)
        assert audit(problem, lines, "pc-ii", precision="float32", gamma=1.5).verdict == expected


def test_the_reported_sensitivity_is_met():
    problem = inequality([[1, 0.5], [-0.5, 1]], [1, 2], [9, 5], sets.Orthant(2))
    for method in ("pc-ii", "ppa", "linear-approximation"):
        case = Case(method, problem, SETTINGS[method])
        lines = case.solver().run("float64", 1, verbose=False)
        found = vicheck.audit(to_viref(problem), lines, method, **case.parameters).sensitivity
        u, u_next = (np.array(line["u"]) for line in lines)
        assert found["best"] < 1e-12
        lines[1]["u"] = u_next + (u_next - u) * found["best"] * 1.5
        assert verdict(problem, lines, method, **case.parameters) == "fail"
