import copy
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import viref
from reference.support import EPS, PRECISIONS, distance, exact, same, steps
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of, dot, norm
from viref.numerics.linalg import definiteness, eigenvalue_range, solve
from viref.numerics.numerals import fraction


@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_string_is_rounded_once(precision):
    x = arithmetic_for(precision).array(["0.1", "1/3", "-7e-12"])
    wanted = exact(["1/10", "1/3", "-7/1000000000000"])
    assert all(abs(exact(x) - wanted) <= abs(wanted) * EPS[precision] / 2)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_numbers_survive_text_copies_and_pickles(precision):
    arithmetic = arithmetic_for(precision)
    x = arithmetic.array(["1/3", "-22/7", "1e-30"])
    as_text = arithmetic.array([arithmetic.text(entry) for entry in x])
    for other in (as_text, copy.deepcopy(x), pickle.loads(pickle.dumps(x))):
        assert same(other, x)
        assert arithmetic_of(other) is arithmetic


@pytest.mark.parametrize("precision", PRECISIONS)
def test_products_and_solves(precision):
    arithmetic = arithmetic_for(precision)
    A, x = exact([[4, "1/3", 0], [-1, 5, "2/7"], [0, 1, 6]]), exact(["1/3", "-1/7", 1])
    A_, x_, b_ = (arithmetic.array(part) for part in (A, x, A @ x))
    for found, wanted in [
        (arithmetic.product(A_)(x_), A @ x),
        (arithmetic.matmul(A_, A_), A @ A),
        (arithmetic.affine(A_, b_)(x_), 2 * A @ x),
        (solve(A_, b_), x),
        (dot(x_, b_), x @ A @ x),
    ]:
        assert arithmetic_of(found) is arithmetic
        assert distance(found, wanted) <= 4 * EPS[precision] * np.max(abs(wanted))


@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_singular_system_is_refused(precision):
    arithmetic = arithmetic_for(precision)
    with pytest.raises(ZeroDivisionError):
        solve(arithmetic.array([[1, 2], [2, 4]]), arithmetic.array([1, 1]))


@pytest.mark.parametrize(("m", "x"), [(1, "1e-9000"), ("1e-9000", 1), (1, 0)])
def test_entries_of_very_different_sizes_keep_their_digits(m, x):
    arithmetic = arithmetic_for(50)
    F = arithmetic.affine(arithmetic.array([[1, 0], [0, m]]), arithmetic.array([-3, 0]))
    assert same(F(arithmetic.array([1, x])), arithmetic.array([-2, exact(m) * exact(x)]))


@pytest.mark.parametrize("power", [-100, 100])
def test_a_norm_outlives_its_square(power):
    assert norm(np.float32([3, 4]) * np.float32(2.0**power)) == 5 * 2.0**power


@pytest.mark.parametrize(
    ("M", "verdict"),
    [
        ([[1, 5], [-5, "1e-40"]], "definite"),
        ([[1, 0], [2, 1]], "semidefinite"),
        ([[1, 0], ["2.000000000000000000001", 1]], "indefinite"),
        ([[0, 1], [1, 1]], "indefinite"),
    ],
)
def test_definiteness_is_exact(M, verdict):
    assert definiteness(exact(M)) == verdict


def test_exact_eigenvalue_bounds_lie_just_outside():
    low, high = eigenvalue_range(exact([[2, 1], [1, 1]]))  # the roots of x² − 3x + 1
    assert 0 <= low * low - 3 * low + 1 < 1e-14
    assert 0 <= high * high - 3 * high + 1 < 1e-14
    assert low < 1 < high


@pytest.mark.parametrize("text", ["", "1/0", "nan", "0x10", "1e999999", "1,5"])
def test_bad_numerals(text):
    with pytest.raises(viref.BadInput):
        fraction(text)


@pytest.mark.parametrize("precision", ["double", 0, -3, 1.5, 10**6])
def test_bad_precisions(precision):
    with pytest.raises(viref.BadInput, match="precision"):
        arithmetic_for(precision)


def test_the_users_mpmath_precision_is_neither_used_nor_changed():
    def F(u):
        return [mpmath.exp(u[0]) - 2]

    problem = viref.Problem(F, viref.Whole(1))
    with mpmath.workdps(5):
        for _ in steps(problem, "pc-ii", 3, precision=60):
            assert mpmath.mp.dps == 5
        result = viref.solve(problem, precision=60)
        undefined = viref.solve(viref.Problem(lambda u: 1 / u, viref.Whole(1)), precision=60)
        assert (undefined.status, mpmath.mp.dps) == ("undefined", 5)
    with mpmath.workdps(80):
        assert distance(result.u, [mpmath.log(2)]) < Fraction(1, 10**55)
