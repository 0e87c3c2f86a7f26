"""The operators with a known formula."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

import viref
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.rationals import EXACT
from viref.oracles.operators import AffineKinked, LeastSquares

A, B = np.array([[1.0, 0], [1, 1], [1, 2]]), [6, 0, 0]  # Strang's line fit, solved by (5, −3)


@pytest.mark.parametrize("form", [np.array, csr_array])
@pytest.mark.parametrize("precision", ["float32", "float64", 40, "exact"])
def test_least_squares_is_solved_as_an_affine_problem(form, precision):
    F = pickle.loads(pickle.dumps(LeastSquares(form(A), B)))
    u = arithmetic_for(precision).array([1, 2])
    assert F(u).tolist() == [3, 13]
    assert F.jacobian(u).tolist() == [[3, 3], [3, 5]]
    result = viref.solve(viref.Problem(F, viref.Whole(2)), precision=precision)
    assert result.method == "direct"
    assert abs(result.u - np.array([5, -3])).max() <= 100 * arithmetic_for(precision).eps


def test_least_squares_multiplies_out_exactly():
    F = LeastSquares(csr_array([[0.1]]), [0.3])
    assert F.M.exact[0, 0] == Fraction(0.1) ** 2
    assert F.q.exact[0] == -Fraction(0.1) * Fraction(0.3)


def test_least_squares_with_a_wide_matrix_never_forms_its_square():
    n = 100_000
    problem = viref.Problem(LeastSquares(np.ones((1, n)), [n]), viref.Orthant(n))
    assert np.allclose(viref.solve(problem, tol=1e-8).u, 1)


def test_a_kink_can_be_flat_on_one_side_and_steep_on_the_other():
    F = AffineKinked([[0]], [-(10**6)], [[1000]], [1000], [None])
    assert [F(EXACT.array([x]))[0] for x in (-5, 1, 2)] == [0, 0, 10**6]


def test_kinked_operators_are_monotone_lipschitz_and_no_gradients():
    random, asymmetric = np.random.default_rng(0), 0
    for _ in range(40):
        C, D = random.integers(-3, 4, (2, 2, 3))
        F = AffineKinked(np.zeros((3, 3)), [1, 2, 3], C, [-2, None], [3, 1], D)
        x, y = EXACT.array(random.integers(-40, 40, (2, 3))) / 29 + Fraction(1, 1009)
        assert (F(x) - F(y)) @ (x - y) >= 0
        assert sum((F(x) - F(y)) ** 2) <= F.lipschitz**2 * sum((x - y) ** 2)
        J, move = F.jacobian(x), y / 10**9
        assert (F(x + move) - F(x) == J @ move).all()
        asymmetric += (J != J.T).any()
    assert asymmetric > 20
