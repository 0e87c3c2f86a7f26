"""The methods for separable programs, on min ½(x − 3)² + |y| subject to x = y.

Its saddle point is x = y = 2 and λ = −1. Each expected step is worked out from the formulas.
"""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

import viref

PDHG = {"tau": 1, "sigma": "1/2"}
METHODS = {
    "relaxed": ("admm", {"beta": 2, "relaxation": "3/2"}, [2, -1]),
    "unscaled": ("admm", {"beta": 2, "dual": "unscaled"}, [2, 1]),
    "scaled": ("admm", {"beta": 2, "dual": "scaled"}, [2, 0.5]),
    "linearized x": (
        "linearized-admm",
        {"beta": 2, "s": 4, "linearized": "x", "dual": "scaled"},
        [2, 2, 0.5],
    ),
    "primal": ("pdhg", PDHG | {"first": "primal"}, [2, 1]),
    "dual": ("pdhg", PDHG | {"first": "dual"}, [2, 1]),
    "x": ("douglas-rachford", {"beta": "1/2", "relaxation": "3/2", "first": "x"}, [1.5]),
    "y": ("douglas-rachford", {"beta": "1/2", "relaxation": "3/2", "first": "y"}, [2.5]),
}


def program(A=1, B=-1, b=0, **more):
    terms = viref.QuadraticTerm([[1]], [-3]), viref.L1Term(1)
    return viref.Separable(*terms, [[A]], [[B]], [b], **more)


@pytest.mark.parametrize(
    ("case", "start", "expected"),
    [
        # x = (3 + λ + 2y)/3 = 2, its blend is 5/2, y = 5/2 − λ/2 − 1/2, and λ moves by −2.
        ("relaxed", [1, 1], [["3/2", -1]]),
        # λ = 1 in both conventions: x = 2, y = 1, and λ⁺ = −1.
        ("unscaled", [1, -1], [[1, 1]]),
        ("scaled", [1, "-1/2"], [[1, "1/2"]]),
        # w = 5 − (5 − 1 + 1)/2, x = (3 + 4w)/5 = 13/5, and y = x + 1 − 1/2.
        ("linearized x", [5, 1, 1], [["13/5", "31/10", "1/2"]]),
        # x = (3 + 4 + 1)/2 = 4, then p = −1 + 4/2 is 1; x = (3 + 4 − 1)/2, and p is cut at 1.
        ("primal", [4, -1], [[4, 1], [3, 1]]),
        # p = 0 − 1/2, x = (3 − 1 + 1/2)/2; then x̄ = 7/2, and p = 5/4 is cut at 1.
        ("dual", [-1, 0], [["5/4", "-1/2"], ["13/8", 1]]),
        # a = (3 + 2z)/3 = 1, and b = 2 − 1/2.
        ("x", [0], [["3/4"]]),
        # a = 1/2, and b = (3 + 0)/3.
        ("y", [1], [["7/4"]]),
    ],
)
def test_exact_steps(case, start, expected):
    method, parameters, _ = METHODS[case]
    steps = viref.iterate(program(start=start), method, precision="exact", **parameters)
    found = [list(step.u_next) for step in islice(steps, len(expected))]
    assert found == [list(map(Fraction, row)) for row in expected]


@pytest.mark.parametrize(
    ("precision", "error"), [("float32", 1e-3), ("float64", 1e-10), (40, 1e-33)]
)
@pytest.mark.parametrize("case", METHODS)
def test_solve_ends_at_the_method_s_own_row(case, precision, error):
    method, parameters, row = METHODS[case]
    result = viref.solve(program(), method, precision=precision, **parameters)
    assert result.status == "converged"
    assert abs(result.u - row).max() < error
    assert abs(result.x[0] - 2) < error
    assert abs(result.objective + 2) < error * 10


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("pdhg", {}),
        ("pdhg", {"tau": 8}),
        ("pdhg", {"sigma": 8}),
        ("douglas-rachford", {}),
        ("linearized-admm", {"linearized": "x"}),
    ],
)
def test_solve_suggests_what_has_no_default(method, parameters):
    assert viref.solve(program(), method, **parameters).x == pytest.approx([2])


def test_pdhg_takes_a_sparse_matrix():
    from scipy.sparse import csr_array

    terms = viref.QuadraticTerm(np.eye(2), [-3, 3]), viref.L1Term(1)
    problem = viref.Separable(*terms, csr_array([[1.0, -1]]), csr_array([[-1.0]]), [0])
    assert viref.solve(problem, "pdhg").x == pytest.approx([2, -2])


@pytest.mark.parametrize(
    ("problem", "method", "parameters", "message"),
    [
        (program(B=1), "pdhg", {}, "needs B = −I and b = 0"),
        (program(b=1), "pdhg", {}, "needs B = −I and b = 0"),
        (program(A=2), "douglas-rachford", {}, "needs A = I"),
        (program(start=[1]), "admm", {}, r"size 1, where 2 is needed: .* on \(y, λ\)"),
        (program(start=[1, 1]), "douglas-rachford", {}, "size 2, where 1 is needed: .* on z"),
        (program(), "admm", {"relaxation": 2}, "outside the range"),
        (program(), "admm", {"dual": "plus"}, "not one of: paper, unscaled, scaled"),
        (program(A=2), "linearized-admm", {"s": 3, "linearized": "x"}, "at least beta·‖AᵀA‖"),
        (program(), "linearized-admm", {"s": 1}, "must exceed beta·‖BᵀB‖"),
    ],
)
def test_refusals(problem, method, parameters, message):
    with pytest.raises(viref.BadInput, match=message):
        viref.solve(problem, method, **parameters)


def test_a_start_that_fits_no_method_is_refused_at_once():
    with pytest.raises(viref.BadInput, match="start has size 4, where 2 is needed"):
        program(start=[1, 2, 3, 4])
