"""No method loses digits to a float that slipped into its formulas."""

from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest

import viref
from reference.support import SPLITTING, VI_METHODS, admm_as_framework, distance, exact, steps
from viref.catalogue import named

with mpmath.workdps(130):
    ROOT_HALF, LOG_2 = exact([mpmath.sqrt(0.5), mpmath.log(2)])
    TAN_HALF = exact(mpmath.findroot(lambda x: x + mpmath.atan(x) - 1, 0.5))

DIGITS_90 = Fraction(1, 10**90)


@pytest.mark.parametrize("method", VI_METHODS)
def test_90_digits_of_an_irrational_solution(method):
    # F(u*) = 0, since elsewhere the criterion (3.16) holds only half the digits.
    F = viref.AffineArctan([[1, 0], [0, 2]], [-1, -2], [1, 2])
    result = viref.solve(viref.Problem(F, viref.Orthant(2)), method, start=[3, 0], precision=100)
    assert result.status == "converged"
    assert distance(result.u, [TAN_HALF] * 2) < DIGITS_90


@pytest.mark.parametrize("method", SPLITTING)
def test_90_digits_of_an_irrational_saddle_point(method):
    # The point of the unit disc nearest to (2, 2), with x = y.
    eye = np.eye(2)
    terms = viref.QuadraticTerm(eye, [-2, -2]), viref.QuadraticTerm(eye * 0, [0, 0])
    problem = viref.Separable(
        *terms, eye, -eye, [0, 0], Y=viref.Ball([0, 0], 1), start=[1, 0, 0, 0]
    )
    options = admm_as_framework(problem, 2) if method == "splitting" else {"beta": 2}
    result = viref.solve(problem, method, precision=100, **options)
    assert result.status == "converged"
    assert distance(result.u, [ROOT_HALF] * 2 + [ROOT_HALF - 2] * 2) < DIGITS_90
    assert distance(result.x, [ROOT_HALF] * 2) < DIGITS_90


@pytest.mark.parametrize("method", VI_METHODS)
@pytest.mark.parametrize(
    ("omega", "solution", "normal"),
    [
        (viref.Simplex(3), ["1/3", "2/3", 0], [1, 1, -1]),
        (viref.Ball([0, 0, 0], 1), ["2/3", "-2/3", "1/3"], [2, -2, 1]),
    ],
)
def test_40_digits_on_the_boundary_of_a_strongly_monotone_problem(method, omega, solution, normal):
    M = exact([[5, 1, 0], [-1, 4, 1], [0, -1, 5]])
    problem = viref.Problem(viref.Affine(M, -M @ exact(solution) - normal), omega)
    result = viref.solve(problem, method, precision=100, tol=1e-41)
    assert result.status == "converged"
    assert distance(result.u, solution) < Fraction(1, 10**40)


@pytest.mark.parametrize("matrix", ["quasi-newton", "sor", "jacobi", "projection"])
def test_90_digits_with_each_matrix(matrix):
    F = viref.AffineArctan([[9, -1], [1, 7]], [-8, -8], [8, 8])
    options = {"beta": "1/14"} if matrix == "projection" else {}
    problem = viref.Problem(F, viref.Orthant(2))
    result = viref.solve(problem, "linear-approximation", precision=100, matrix=matrix, **options)
    assert distance(result.u, [TAN_HALF] * 2) < DIGITS_90


@pytest.mark.parametrize(
    "kernel",
    [
        viref.EntropyKernel(),
        viref.PowerKernel("2.5"),
        viref.QuadraticKernel([[1, "0.1"], ["0.1", 1]]),
    ],
)
def test_90_digits_with_each_kernel(kernel):
    F = viref.AffineArctan([[1, 0], [0, 1]], [-1, 0], [1, 0])
    problem = viref.Problem(F, viref.Box(["0.5", "0.5"], ["0.6", "0.6"]), start=["0.6", "0.6"])
    result = viref.solve(problem, "bregman", precision=100, kernel=kernel)
    assert distance(result.u, [TAN_HALF, "0.5"]) < DIGITS_90


def test_newton_doubles_its_digits_up_to_a_thousand_on_nash_cournot():
    def F(u):
        total = sum(u)
        price = (5000 / total) ** (mpmath.mpf(10) / 11)
        firms = zip(u, (10, 8, 6, 4, 2), (12, 11, 10, 9, 8), strict=True)
        return [
            c + (x / 5) ** (mpmath.mpf(10) / b) - price + x * price * 10 / (11 * total)
            for x, c, b in firms
        ]

    taken = steps(named("nash-cournot"), "linear-approximation", 13, precision=1010)
    with mpmath.workdps(1100):
        errors = [max(map(abs, F([mpmath.mpf(x) for x in step.u_next]))) for step in taken]
        digits = [float(-mpmath.log10(error)) for error in errors]
    assert digits[-1] >= 1000
    doublings = [b >= min(2 * a, 1000) for a, b in pairwise(digits) if a > 2]
    assert len(doublings) >= 8
    assert all(doublings)


def test_a_numerical_jacobian_keeps_the_digits_and_says_what_was_done():
    problem = viref.Problem(lambda u: [mpmath.exp(u[0]) - 2], viref.Whole(1))
    result = viref.solve(problem, "linear-approximation", precision=100)
    assert distance(result.u, [LOG_2]) < DIGITS_90
    assert result.steps <= 9  # quadratic convergence from an error of 0.7
    assert result.notes == ("the Jacobian is from central differences at 210 digits",)


def test_a_function_of_floats_is_differenced_in_floats_and_refused_beyond():
    problem = viref.Problem(lambda u: np.exp(u.astype(float) + 0.1) - 2, viref.Whole(1))
    assert "float64" in viref.solve(problem, "linear-approximation").notes[0]
    with pytest.raises(viref.BadInput, match="only 16 digits"):
        viref.solve(problem, precision=50)
