"""The reference against its baselines."""

import mpmath
import numpy as np
import pytest
from workloads import GAMMA, dense_lcp, last_iterate, steps

from viref.oracles.inner.affine import solve_affine


def numpy_steps(M, q, beta):
    u = np.zeros(len(q))
    while True:
        F_u = M @ u + q
        u_tilde = np.maximum(u - beta * F_u, 0)
        F_tilde = M @ u_tilde + q
        d = (u - u_tilde) - beta * (F_u - F_tilde)
        rho = (u - u_tilde) @ d / (d @ d)
        u = np.maximum(u - GAMMA * rho * beta * F_tilde, 0)
        yield u


def mpmath_steps(M, q, beta):
    def project(w):
        return mpmath.matrix([max(x, 0) for x in w])

    u = mpmath.zeros(len(q), 1)
    while True:
        F_u = M * u + q
        u_tilde = project(u - F_u * beta)
        F_tilde = M * u_tilde + q
        d = (u - u_tilde) - (F_u - F_tilde) * beta
        rho = mpmath.fdot(u - u_tilde, d) / mpmath.fdot(d, d)
        u = project(u - F_tilde * (GAMMA * rho * beta))
        yield u


def resumed(run, count):
    """A function that takes the next steps of a run, so that its set-up is not timed."""
    next(run)

    def advance():
        for _ in range(count):
            next(run)

    return advance


@pytest.mark.parametrize(
    ("n", "count", "rounds", "target"), [(100, 5, 200, 1.3), (1000, 1, 300, 1.1)]
)
def test_a_step_in_float64(race, n, count, rounds, target):
    problem, beta = dense_lcp(n)
    M, q = problem.operator.M.floats, problem.operator.q.floats
    options = {"beta": beta, "gamma": GAMMA}
    assert np.allclose(next(numpy_steps(M, q, beta)), last_iterate(problem, 1, **options))
    ours = resumed(steps(problem, None, **options), count)
    theirs = resumed(numpy_steps(M, q, beta), count)
    race(
        f"pc-ii step, float64, n = {n:,}",
        ours,
        "bare NumPy",
        theirs,
        target,
        rounds,
        (count, count),
    )


@pytest.mark.parametrize(("n", "rounds", "target"), [(10, 100, 3), (200, 15, 12)])
def test_a_step_at_50_digits(race, n, rounds, target):
    problem, beta = dense_lcp(n)
    options = {"beta": beta, "gamma": GAMMA, "precision": 50}
    with mpmath.workdps(50):
        M, q = (
            mpmath.matrix(part.floats.tolist()) for part in (problem.operator.M, problem.operator.q)
        )
        baseline = mpmath_steps(M, q, mpmath.mpf(beta))
        pairs = zip(next(baseline), last_iterate(problem, 1, **options), strict=True)
        assert all(abs(a - mpmath.mpf(b)) < 1e-45 for a, b in pairs)
        ours, theirs = resumed(steps(problem, None, **options), 1), resumed(baseline, 1)
        race(f"pc-ii step, 50 digits, n = {n}", ours, "mpmath.matrix", theirs, 1 / target, rounds)


@pytest.mark.parametrize("n", [50, 200])
def test_the_affine_solver(race, n):
    lcp_lemke = pytest.importorskip("quantecon.optimize").lcp_lemke
    problem, _ = dense_lcp(n)
    M, q = np.array(problem.operator.M.floats), np.array(problem.operator.q.floats)

    def ours():
        return solve_affine(M, q, problem.set)

    def theirs():
        return lcp_lemke(M, q).z

    assert np.allclose(ours(), theirs(), rtol=1e-9, atol=1e-12)
    race(
        f"affine solver, float64, n = {n}",
        ours,
        "QuantEcon, warm",
        theirs,
        3 if n == 200 else None,
        30,
    )
