"""The right solvers solve, and each fault is real. Nothing here uses vicheck."""

import numpy as np
import pytest

from blind.entries import entry
from blind.geometry import norm, project
from blind.methods import METHODS, Solver
from blind.solvers import FAULTS, RIGHT
from blind.witnesses import document, named_set

KINDS = ["whole", "orthant", "box", "simplex", "halfspace", "ball", "second_order_cone"]
PRODUCT = {
    "type": "product",
    "factors": [named_set(kind, n, 1, 1) | {"dim": n} for kind, n in [("ball", 2), ("simplex", 3)]],
}
SETS = [named_set(kind, 5, 1, 1) for kind in KINDS] + [PRODUCT]


def iterates(lines, steps):
    """A solver that stops early stays at its last iterate."""
    rows = [line["u"] for line in lines]
    return np.array(rows + rows[-1:] * (steps + 1 - len(rows)))


def misses_criterion(fault, problem, line):
    """Whether the line's own choices break pc (1.3b) or ppa (4.16), by a thousandth."""
    right, u, beta = Solver(problem), np.array(line["u"]), line["beta"]
    v = np.array(line.get("v", u))
    predictor = right.P(u - beta * right.F(v))
    move, xi = u - predictor, beta * (right.F(predictor) - right.F(v)) / 1.001
    if fault.method == "ppa-pc2":
        return abs(move @ xi) > 0.9 * (move @ move) or norm(xi) > 4 * norm(move)
    return norm(xi) > 0.9 * norm(move)


def replayed(fault, problem, line):
    """The right step from the line's iterate, with the line's choices."""
    right = METHODS[fault.method](problem)
    right.beta = line["beta"]
    if "v" in line:
        right.candidates = lambda u: [np.array(line["v"])]
    u_next = right.step(np.array(line["u"]))[0]
    return line["u"] if u_next is None else u_next


def is_real(fault, problem):
    steps, searches = problem["run"]["steps"], bool(fault.options)
    right = entry("right", fault.method, line_search=searches).solver(problem)
    with np.errstate(all="ignore"):
        lines = fault.solver(problem)
    expected, found = iterates(right, steps), iterates(lines, steps)
    far = 1e-9 * abs(expected).max()
    assert np.isfinite(far)
    if abs(found - expected).max() <= far:
        return False
    # Another valid β or v would change the iterates too, and be no fault.
    return not searches or any(
        norm(u_next - u) > far
        if misses_criterion(fault, problem, line)
        else norm(u_next - replayed(fault, problem, line)) > far
        for line, u, u_next in zip(lines[:-1], found, found[1:], strict=False)
    )


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_fault_changes_the_iterates(fault):
    problem = document(fault, **fault.witness)
    assert len(problem["start"]) <= 70
    assert problem["run"]["steps"] <= 100
    if "operator" in problem:
        M = np.array(problem["operator"]["M"])
        assert np.linalg.eigvalsh(M + M.T)[0] >= -1e-15 * norm(M)
    assert is_real(fault, problem)


def test_faults_cover_every_method():
    assert len({fault.name for fault in FAULTS}) == len(FAULTS) >= 50
    assert {fault.method for fault in FAULTS} == set(METHODS)


@pytest.mark.parametrize("omega", SETS, ids=lambda omega: omega["type"])
def test_projection_makes_an_obtuse_angle_with_the_set(omega):
    points = 3 * np.random.default_rng(0).normal(size=(40, 5))
    images = np.array([project(omega, w) for w in points])
    for w, p in zip(points, images, strict=True):
        assert ((images - p) @ (w - p)).max() <= 1e-12


@pytest.mark.parametrize(
    ("omega", "w", "expected"),
    [
        ({"type": "simplex"}, [0.4, 0.3, -0.4, 0.5], [10 / 30, 7 / 30, 0, 13 / 30]),
        ({"type": "ball", "center": [0, 0], "radius": 0.5}, [3, 4], [0.3, 0.4]),
        ({"type": "second_order_cone"}, [1, 3, 4], [3, 1.8, 2.4]),
        ({"type": "halfspace", "a": [1, 1], "b": 1}, [2, 1], [1, 0]),
        ({"type": "box", "lower": [None, 0], "upper": 1}, [2, -1], [1, 0]),
    ],
)
def test_known_projections(omega, w, expected):
    assert project(omega, np.array(w, float)) == pytest.approx(expected)


@pytest.mark.parametrize("right", RIGHT, ids=lambda right: right.name)
def test_right_solver_converges(right):
    for omega in SETS[RIGHT.index(right) % 4 :: 4]:
        reach = 10 if right.method == "ppa" else None
        problem = document(right, omega=omega, steps=60, reach=reach, rows=3)
        *_, before, u = iterates(right.solver(problem), 60)
        if right.method == "admm":  # its fixed points are the solutions
            assert norm(u - before) <= 1e-3
        else:
            assert norm(u - project(omega, u - Solver(problem).F(u))) <= 1e-3


def test_admm_step_on_a_scalar_lasso():
    """With θ₁ = x²/2 − 3x, θ₂ = |y| and β = 2: 3x = 3, y = x − 1/2 and λ = −2(x − y)."""
    terms = {"theta1": {"type": "quadratic", "P": [[1]], "c": [-3]}, "theta2": {"type": "l1"}}
    problem = {
        "separable": terms | {"A": [[1]], "B": [[-1]], "b": [0]},
        "start": [0, 0],
        "run": {"parameters": {"beta": 2}, "steps": 1},
    }
    assert entry("right", "admm").solver(problem)[1]["u"] == pytest.approx([0.5, -1])
