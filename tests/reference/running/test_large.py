"""Large, sparse and degenerate problems: the active set, its certificate, and the limits."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import viref
from reference.programs import cvxqp, degenerate, exact_product, maros_meszaros, obstacle
from reference.support import exact
from viref.catalogue import named
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.elimination import Budget
from viref.numerics.errors import Unsolved
from viref.oracles.sets.active.path import follow_path
from viref.oracles.sets.active.problem import BoxProblem


def directly(problem, precision="float64"):
    result = viref.solve(problem, precision=precision, max_steps=0)
    assert (result.status, result.method) == ("converged", "direct")
    return result


def violation(problem, u):
    """max |u − P[u − F(u)]| over max |u|, in fractions, for an affine F on a box."""
    F, u = problem.operator, exact(u)
    w = exact_product(F.M.floats, u) + F.q.exact
    lower, upper = problem.set.bounds()
    return abs(u - np.minimum(np.maximum(u - w, lower), upper)).max() / abs(u).max()


def assert_proves_no_solution(problem, result):
    """On a cone, the witness z is in it, Mᵀz is in its polar, and qᵀz < 0."""
    (z,), F = map(exact, result.witness), problem.operator
    slopes, signed = exact_product(F.M.floats.T, z), problem.set.lower.floats == 0
    assert result.status == "no_solution"
    assert z[signed].min() >= 0 >= slopes[signed].max()
    assert not slopes[~signed].any()
    assert z @ F.q.exact < 0


@pytest.mark.parametrize(("precision", "error"), [("float64", 1e-12), (50, 1e-46), ("exact", 0)])
def test_qscagr7(public, precision, error):
    problem = viref.quadratic_program(*maros_meszaros(public, "QSCAGR7"))
    result = directly(problem, precision)
    assert float(result.objective) == pytest.approx(2.6865949e7, rel=5e-8)
    assert violation(problem, result.u) <= error


def test_qbore3d_as_stored_has_a_solution_only_to_16_digits(public):
    problem = viref.quadratic_program(*maros_meszaros(public, "QBORE3D"))
    assert directly(problem).objective == pytest.approx(3100.2008, rel=5e-8)
    result = viref.solve(problem, precision=50)
    assert_proves_no_solution(problem, result)
    assert "rounding of its data" in result.advice
    assert float(result.objective) == pytest.approx(3100.2008, rel=5e-8)


def test_qbore3d_has_50_digits_once_its_zeros_are_zeros(public):
    data = maros_meszaros(public, "QBORE3D")
    for bounds in (data.lower, data.upper):
        bounds[abs(bounds) < 1e-12] = 0
    problem = viref.quadratic_program(*data)
    result = directly(problem, 50)
    assert float(result.objective) == pytest.approx(3100.2008, rel=5e-8)
    assert violation(problem, result.u) <= 1e-46


@pytest.mark.parametrize(("m", "published"), [(250, 8.2015543e5), (750, 1.3628287e6)])
def test_cvxqp_with_1000_variables(m, published):
    result = directly(viref.quadratic_program(*cvxqp(1000, m)))
    assert result.objective == pytest.approx(published, rel=5e-8)


@pytest.mark.parametrize(("whole", "decades"), [(True, 0), (False, 0), (False, 3)])
def test_degenerate_programs(whole, decades):
    data, least = degenerate(400, 200, seed=1, whole=whole, decades=decades)
    assert directly(viref.quadratic_program(*data)).objective == pytest.approx(least, rel=1e-9)


def test_a_degenerate_program_in_fractions():
    data, least = degenerate(60, 60, seed=0)
    assert directly(viref.quadratic_program(*data), "exact").objective == least


def test_a_symmetric_part_that_floats_cannot_hold_is_kept_exactly():
    n, tiny = 250, 2.0**-60
    P = sparse.eye_array(n) * 4 + sparse.eye_array(n, k=1) + sparse.eye_array(n, k=-1) * tiny
    problem = viref.quadratic_program(P, -np.ones(n), sparse.eye_array(n), [0] * n, [None] * n)
    x = exact(directly(pickle.loads(pickle.dumps(problem)), 50).x)
    assert abs((exact_product(P, x) + exact_product(P.T, x)) / 2 - 1).max() < 1e-46


def test_9000_variables_and_constraints_stay_sparse():
    problem = viref.quadratic_program(*obstacle(9000))
    u = directly(problem).u
    assert abs(u - problem.project(u - problem.F(u))).max() < 1e-11


def test_a_sparse_program_that_is_not_convex_is_refused():
    P, *rest = obstacle(9000)
    with pytest.raises(viref.BadInput, match="not convex"):
        viref.quadratic_program(P - sparse.eye_array(9000) / 1000, *rest)


def test_a_sparse_program_without_a_feasible_point():
    P, q, A, lower, upper = obstacle(300)
    A = sparse.vstack([A, np.ones((1, 300))])  # 300 entries of at most 1 cannot sum to 301
    problem = viref.quadratic_program(P, q, A, [*lower, 301], [*upper, None])
    assert_proves_no_solution(problem, viref.solve(problem))


def test_a_large_polyhedron_gives_what_its_program_gives():
    P, q, A, lower, upper = cvxqp(100, 50)
    x = directly(viref.Problem(viref.Affine(P, q), viref.Polyhedron(A, lower, upper))).u
    assert x @ P @ x / 2 == pytest.approx(1.1590718e4, rel=5e-8)
    with pytest.raises(viref.BadInput, match="empty"):
        viref.Polyhedron(A, lower, np.minimum(upper, np.repeat([6, 0.5], [50, 100])))


def planted_lcp(M, seed=0):
    """A quarter of the entries have neither a value nor a force."""
    x, w = np.random.default_rng(seed).integers(0, 2, (2, M.shape[0]))
    return viref.Problem(viref.Affine(M, w * (1 - x) - M @ x), viref.Orthant(len(x))), x


def convection(n):
    return sparse.diags_array([-1.5, 2.25, -0.5], offsets=[-1, 0, 1], shape=(n, n))


@pytest.mark.parametrize(("precision", "error"), [("float32", 1e-6), (30, 1e-28), ("exact", 0)])
def test_a_sparse_lcp_that_is_no_program(precision, error):
    problem, x = planted_lcp(convection(500))
    assert abs(exact(directly(problem, precision).u) - x).max() <= error


def test_a_dense_singular_lcp():
    B, S = np.random.default_rng(0).integers(-3, 4, (2, 20, 250)).astype(float)
    problem, _ = planted_lcp(B.T @ B + B.T @ S - S.T @ B)
    assert violation(problem, directly(problem).u) < 1e-10


@pytest.mark.parametrize("kind", ["arctan", "kinked"])
def test_a_sparse_nonlinear_problem_at_30_digits(kind):
    n = 500  # beyond the dense Newton method
    M, q, ones = convection(n), np.sin(np.arange(n)) * 3, np.ones(n)
    kinked = viref.AffineKinked(M, q, sparse.eye_array(n), -ones, ones, sparse.eye_array(n, k=1))
    F = viref.AffineArctan(M, q, ones) if kind == "arctan" else kinked
    u = directly(viref.Problem(F, viref.Orthant(n)), 30).u
    assert abs(np.minimum(u, F(u))).max() < 1e-27


def test_a_lasso_meets_its_optimality_conditions():
    random = np.random.default_rng(0)
    A, b = random.normal(size=(30, 80)), random.normal(size=30)
    u = directly(viref.Inclusion(viref.LeastSquares(A, b), viref.Whole(80), l1=2)).u
    gradient, used = A.T @ (A @ u - b), abs(u) > 1e-12
    assert abs(gradient).max() <= 2 + 1e-11
    assert gradient[used] == pytest.approx(-2 * np.sign(u[used]))


def test_pivots_lead_from_a_wrong_guess_to_the_solution():
    M = convection(40)
    x = np.arange(40) % 5 / 4  # on the lower bound, inside, and on the upper one
    F = viref.Affine(M, (x == 0) - 2.0 * (x == 1) - M @ x)
    problem = BoxProblem(F.M, F.q, viref.Box([0] * 40, [1] * 40).box)
    end = follow_path(problem, problem.clipped(1 - x), arithmetic_for(40))
    assert abs(exact(end) - exact(x)).max() < 1e-38


def test_the_certificate_refuses_each_kind_of_wrong_answer():
    F, digits = viref.Affine(np.eye(3), [-1, 1, -5]), arithmetic_for(50)
    problem, tiny = BoxProblem(F.M, F.q, viref.Box([0] * 3, [2] * 3).box), Fraction(1, 10**45)
    assert problem.certified(digits.array([1, 0, 2])) is not None
    for wrong in ([1 + tiny, 0, 2], [0, 0, 2], [2, 0, 2], [1, tiny, 2], [1, 0, 2 - tiny]):
        assert problem.certified(digits.array(wrong)) is None


def test_pivoting_ends_when_its_work_is_spent(monkeypatch):
    monkeypatch.setattr("viref.oracles.sets.active.path.Budget", lambda _: Budget(2000))
    F = planted_lcp(convection(40))[0].operator
    problem = BoxProblem(F.M, F.q, viref.Orthant(40).box)
    with pytest.raises(Unsolved, match="too long"):
        follow_path(problem, problem.clipped(np.zeros(40)), arithmetic_for(40))


@pytest.mark.parametrize("family", ["murty", "fathi"])
def test_the_families_beyond_a_dense_tableau(family):
    assert np.array_equal(directly(named(f"{family}:1200")).u, np.eye(1, 1200)[0])


@pytest.mark.parametrize("family", ["murty", "fathi", "he-complementarity"])
def test_a_family_too_large_is_refused_with_the_cause(family):
    with pytest.raises(viref.BadInput, match="5,000; the matrix is dense"):
        named(f"{family}:20000")


def test_a_matrix_too_large_for_fractions_is_refused():
    problem, _ = planted_lcp(convection(3000))
    with pytest.raises(viref.BadInput, match="2,500 × 2,500 at precision 30"):
        viref.solve(problem, "linear-approximation", precision=30)


def test_a_failed_run_at_many_digits_seeks_its_witness_in_floats(monkeypatch):
    calls, F = [], viref.Affine(-convection(100), np.ones(100))
    evaluate = F.M.affine
    monkeypatch.setattr(F.M, "affine", lambda u, q: calls.append(u.dtype) or evaluate(u, q))
    problem = viref.Problem(F, viref.Whole(100))
    assert viref.solve(problem, "pc-ii", precision=30, max_steps=1).status == "not_monotone"
    assert np.dtype(float) in calls


def banded(stencil, n):
    offsets = np.arange(len(stencil)) - len(stencil) // 2
    return sparse.diags_array(stencil, offsets=offsets, shape=(n, n), format="csr")


@pytest.mark.slow
def test_a_far_solution_is_not_taken_for_none():
    """A beam on an obstacle, whose condition number is 10¹³."""
    F = viref.Affine(banded([1.0, -4, 6, -4, 1], 2000), -np.sin(np.linspace(0, 9, 2000)))
    problem = viref.Problem(F, viref.Orthant(2000))
    assert violation(problem, directly(problem).u) < 1e-13


@pytest.mark.parametrize(("n", "direct_limit"), [(100_001, 10**6), (2000, 1999)])
def test_steps_come_first_on_a_huge_sparse_problem(monkeypatch, n, direct_limit):
    monkeypatch.setattr("viref.numerics.limits.SPARSE_DIRECT_DIMENSION", direct_limit)
    F = viref.Affine(banded([-1.0, 4, -1], n), np.cos(np.arange(n)))
    result = viref.solve(viref.Problem(F, viref.Orthant(n)))
    assert (result.status, result.method) == ("converged", "pc-ii")
    assert abs(np.minimum(result.u, F(result.u))).max() < 1e-8
