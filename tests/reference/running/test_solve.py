"""Each status of `solve` is true, and does not depend on the problem's units."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import viref
from reference.planted import SETS, planted
from reference.support import ROUNDED, SPLITTING, VI_METHODS, distance, exact, same, steps
from viref.catalogue import named

M, Q = np.array([[4.0, 1, 0], [-1, 3, 2], [0, -2, 5]]), np.array([-6.0, 9, -1])
ON_ORTHANT = ["3/2", 0, "1/5"]  # F is (0, 7.9, 0) there


def lcp(M, q, **more):
    return viref.Problem(viref.Affine(M, q), viref.Orthant(len(q)), **more)


@pytest.mark.parametrize("method", [None, *VI_METHODS])
@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_converged(method, precision):
    result = viref.solve(lcp(M, Q), method, start=[1, 2, 3], precision=precision)
    tolerance = {"float32": 1e-5, "float64": 1e-12}[precision]
    assert result.status == "converged"
    assert result.residual <= tolerance
    # ‖u − u*‖ ≤ (2L/m)·residual·‖u‖, with L < 6, m = 3 and ‖u‖ < 2.
    assert distance(result.u, ON_ORTHANT) <= 8 * tolerance


@pytest.mark.parametrize("kind", SETS)
def test_every_method_converges_on_every_set(kind):
    random = np.random.default_rng(SETS.index(kind))
    for method in (None, *VI_METHODS):
        p = planted(random, kind, "definite")
        start = p.omega.project(random.normal(size=len(p.q)) * p.size)
        result = viref.solve(p.problem, method, start=start, tol=1e-5)
        assert result.status == "converged", method
        size = np.linalg.norm([*result.u, *start, *p.omega.project(-p.q / np.linalg.norm(p.M, 2))])
        condition = np.linalg.norm(p.M, 2) / np.linalg.eigvalsh(p.M + p.M.T)[0] * 2
        assert distance(result.u, p.solution) <= 2 * condition * 1e-5 * (size + p.omega.extent)


@pytest.mark.parametrize("method", [None, *VI_METHODS])
def test_a_start_at_the_solution_takes_no_step(method):
    problem = lcp([[1, 1], [-1, 1]], [-1, 3], start=[1, 0])
    result = viref.solve(problem, method)
    assert (result.status, result.steps, result.residual) == ("converged", 0, 0)
    assert list(viref.iterate(problem, method or "pc-ii", precision="exact")) == []


@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize("method", [None, "pc-ii", "linear-approximation"])
@pytest.mark.parametrize("start", [None, [2, 1, 1]])
def test_a_solution_at_the_apex_of_a_cone_is_not_measured_against_rounding(
    precision, method, start
):
    # −q lies on the boundary of the polar cone, so P[−q/L] is 0 only up to rounding.
    for k in range(1, 9):
        problem = viref.Problem(viref.Affine(M, exact([5, 3, 4]) / k), viref.SecondOrderCone(3))
        result = viref.solve(problem, method, start=start, precision=precision, tol=1e-5)
        assert result.status == "converged"
        assert distance(result.u, [0, 0, 0]) < 1e-4


def test_a_huge_force_against_a_bound_does_not_hide_the_rest():
    assert viref.solve(lcp(np.eye(2), [1e20, -1]), "pc-ii").u == pytest.approx([0, 1])


@pytest.mark.parametrize("count", [0, 3])
def test_step_limit(count):
    result = viref.solve(lcp(M, Q), "extragradient", max_steps=count)
    assert (result.status, result.steps, len(result.residuals)) == ("step_limit", count, count + 1)
    assert result.residual > 1e-3


def test_pc1_stalls_on_a_simplex_and_more_digits_cure_it():
    stalled = viref.solve(named("braess"), "ppa-pc1")
    assert stalled.status == "stalled"
    assert 1e-12 < stalled.residual < 1e-6
    assert "more digits" in stalled.advice
    assert viref.solve(named("braess"), "ppa-pc1", precision=30, tol=1e-12).status == "converged"


@pytest.mark.parametrize("method", [None, *VI_METHODS])
@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("omega", [viref.Simplex(3), viref.Ball([0, 0, 0], 1), viref.Orthant(3)])
def test_a_tolerance_below_rounding_stalls(method, precision, omega):
    problem = viref.Problem(viref.Affine(M / 3, Q / 7 + 0.1), omega)
    result = viref.solve(problem, method, tol=0, precision=precision, max_steps=2000)
    assert result.status == ("stalled" if result.residual else "converged")
    assert result.residual**2 < 100 * np.finfo(precision).eps


def test_exact_runs_stop_at_a_stated_size():
    result = viref.solve(lcp(M, Q), "pc-ii", start=[1, 2, 3], precision="exact", beta="1/8")
    assert result.status == "size_limit"


@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (named("kojima-shindo"), "extragradient"),
        (viref.Problem(viref.Affine([[-1, 0], [0, 1]], [1, 1]), viref.Whole(2)), "pc-ii"),
        (viref.Problem(lambda u: -u * u * u - 1, viref.Orthant(1)), "ppa-pc2"),
    ],
)
def test_not_monotone_comes_with_two_points(problem, method, precision):
    result = viref.solve(problem, method, precision=precision, max_steps=20)
    assert result.status == "not_monotone"
    x, y = map(exact, result.witness)
    assert problem.set.contains(x)
    assert problem.set.contains(y)
    assert (problem.F(x) - problem.F(y)) @ (x - y) < 0


def test_a_rounded_gram_matrix_is_not_called_non_monotone():
    A = np.random.default_rng(0).normal(size=(2, 6))
    problem = viref.Problem(viref.Affine(A.T @ A, A.T @ [1, 2]), viref.Whole(6))
    for precision in ROUNDED:
        assert (
            viref.solve(problem, "pc-ii", precision=precision, max_steps=3).status == "step_limit"
        )
        assert viref.solve(problem, precision=precision, tol=1e-5).status == "converged"


@pytest.mark.parametrize("method", [None, *VI_METHODS])
@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("tol", [None, 1e-3])
def test_no_solution(method, precision, tol):
    M, q = exact([[1, -1], [-1, 1]]), exact([100, -101])
    result = viref.solve(lcp(M, q), method, precision=precision, tol=tol, max_steps=60)
    assert result.status == "no_solution"
    (z,) = map(exact, result.witness)
    assert z.min() >= 0 > z @ q
    assert (z @ M).max() <= 0


@pytest.mark.parametrize("method", [None, "pc-ii", "ppa", "ppa-pc2", "linear-approximation"])
@pytest.mark.parametrize(
    "problem",
    [
        viref.Problem(viref.Affine([[0, 0], [0, 0]], [-1, 0]), viref.SecondOrderCone(2)),
        viref.Problem(viref.AffineArctan([[0]], [2], [1]), viref.Whole(1)),
        viref.Problem(lambda u: np.exp(u), viref.Whole(1)),
    ],
)
def test_iterates_that_run_off_never_count_as_converged(problem, method):
    assert viref.solve(problem, method, max_steps=100).status != "converged"


@pytest.mark.parametrize("method", [None, *VI_METHODS])
def test_undefined_at_the_start(method):
    result = viref.solve(named("nash-cournot"), method, start=[0] * 5)
    assert (result.status, result.residual) == ("undefined", None)
    assert same(result.witness[0], [0] * 5)


def test_undefined_after_a_step_outside_the_set():
    problem = viref.Problem(lambda u: np.sqrt(u) + 1, viref.Orthant(1), start=[1])
    result = viref.solve(problem, "pc-i")
    assert result.status == "undefined"
    assert result.witness[0][0] < 0


@pytest.mark.parametrize("method", ["extragradient", "pc-ii", "linear-approximation"])
@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_a_step_size_far_too_large_is_not_blamed_on_the_problem(method, precision):
    more = {"matrix": "projection"} if method == "linear-approximation" else {}
    problem = viref.Problem(viref.Affine(M, Q), viref.Whole(3))
    result = viref.solve(problem, method, beta=10, precision=precision, max_steps=300, **more)
    assert result.status in ("diverged", "step_limit")


@pytest.mark.parametrize("method", [None, *VI_METHODS])
@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_powers_of_two_from_1e_12_to_1e12_change_no_status_and_no_step_count(method, precision):
    def run(size, force):
        problem = viref.Problem(
            viref.Affine(M * force / size, Q * force), viref.Box([0, 0, 0], [size] * 3)
        )
        result = viref.solve(problem, method, precision=precision)
        return result.status, result.steps, result.u / size

    status, count, u = run(1, 1)
    for size, force in [(2.0**-40, 1), (2.0**40, 1), (1, 2.0**-40), (2.0**40, 2.0**40)]:
        scaled = run(size, force)
        assert scaled[:2] == (status, count)
        assert distance(scaled[2], u) <= 4 * np.finfo(precision).eps


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize("force", [1e-12, 1e12])
@pytest.mark.parametrize("method", [None, "pc-ii"])
def test_any_scale_of_a_constant_or_a_users_function(size, force, method):
    ball = viref.Ball([0, 0], 5 * size)
    constant = viref.Affine(np.zeros((2, 2)), [3 * force, 4 * force])

    def cubic(u):  # at (−3, −4) it is (30, 40), an inward normal
        return (u / size + (u / size) ** 3 + [60, 108]) * force

    for F in (constant, cubic):
        result = viref.solve(viref.Problem(F, ball), method)
        assert result.status == "converged"
        assert distance(result.u / size, [-3, -4]) < 1e-10


@pytest.mark.parametrize("method", [None, *VI_METHODS[:10]])
def test_a_sparse_matrix_stays_sparse(method):
    n = 30_000  # beyond the limit for a dense matrix, so making one would raise
    M = scipy.sparse.diags_array([-1.5, 4.0, -0.5], offsets=[-1, 0, 1], shape=(n, n))
    solution = np.arange(n) % 3.0
    result = viref.solve(lcp(M, (solution == 0) - M @ solution), method, tol=1e-4)
    assert result.status == "converged"
    assert np.linalg.norm(result.u - solution) <= 6e-4 * np.linalg.norm(solution)


@pytest.mark.parametrize("precision", ["float32", 50, "exact"])
def test_sparse_and_dense_take_the_same_step(precision):
    dense, sparse = (
        steps(lcp(matrix, Q), "extragradient", 2, beta="1/8", precision=precision)[-1].u_next
        for matrix in (M, scipy.sparse.csc_array(M))
    )
    assert same(dense, sparse)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("pc-2", {}, "did you mean"),
        ("pc-ii", {"gama": 1}, "did you mean gamma"),
        ("pc-ii", {"gamma": "2.1"}, "outside the range"),
        ("ppa-pc2", {"gamma": 2}, "outside the range"),
        ("pc-ii", {"beta": 0}, "outside the range"),
        ("pc-ii", {"beta": 1e-60, "precision": "float32"}, "beyond the range"),
        ("pc-ii", {"start": [1, 2]}, "start has size 2"),
        ("pc-ii", {"tol": -1}, "tol"),
        ("pc-ii", {"max_steps": -1}, "max_steps"),
        ("pc-h", {"H": np.diag([1, 1, -1])}, "positive definite"),
        ("bregman", {"kernel": "entropy"}, "Assumption 1.2"),
        ("linear-approximation", {"matrix": "projection"}, "needs G"),
        ("continuation", {"partition": ["0.5", "0.25", 1]}, "rise from 0 to 1"),
        *[(name, {}, "separable programs") for name in SPLITTING],
    ],
)
def test_bad_input(method, options, message):
    with pytest.raises(viref.BadInput, match=message):
        viref.solve(lcp(M, Q), method, **options)


def test_unchecked_allows_a_parameter_outside_the_papers_range():
    (step,) = steps(named("rotation"), "pc-i", 1, beta=1, gamma=3, unchecked=True)
    assert same(step.u_next, [Fraction(-1, 2), Fraction(3, 2)])


def test_steps_are_immutable_and_leave_the_start_alone():
    start = np.ones(3)
    for step in steps(lcp(M, Q), "pc-ii", 2, start=start):
        assert not any(array.flags.writeable for array in (step.u, step.u_tilde, step.u_next))
    assert start.flags.writeable
    assert same(start, [1, 1, 1])
