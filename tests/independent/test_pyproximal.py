"""The splitting methods of a library that we did not write.

pyproximal minimises f(x) + g(Ax). In the terms of He's (6.18), B = −I, b = 0 and y is its z. Its
ADMMs have a step τ = 1/β and the scaled dual variable.
"""

import numpy as np
import pylops
import pyproximal
import pytest
from pyproximal.optimization import cls_primal, primal, primaldual

import vicheck
import viref

N, WEIGHT, STEPS = 8, 1.3, 15
EYE = np.eye(N)
DIFFERENCES = (EYE - np.eye(N, k=1))[:-1]


def lasso(seed, A=EYE):
    """min ½‖Dx − target‖² + WEIGHT·‖Ax‖₁, for us and for pyproximal, and a start."""
    rng = np.random.default_rng(seed)
    D, target, start = rng.normal(size=(14, N)), rng.normal(size=14), rng.normal(size=N)
    f = pyproximal.L2(Op=pylops.MatrixMult(D), b=target, densesolver="numpy")
    terms = viref.QuadraticTerm(D.T @ D, -D.T @ target), viref.L1Term(WEIGHT)
    problem = viref.Separable(*terms, A, -np.eye(len(A)), np.zeros(len(A)))
    return problem, f, pyproximal.L1(sigma=WEIGHT), start


def recorded(solver, *arguments, **options):
    """The arguments of each call of the callback."""
    calls = []
    solver(
        *arguments,
        niter=STEPS,
        callback=lambda *vectors: calls.append([v.copy() for v in vectors]),
        **options,
    )
    return calls


def assert_passes(report):
    assert report.verdict == "pass", str(report)
    assert report.sensitivity["best"] < 1e-11


def admm_lines(seed, tau):
    problem, f, g, start = lasso(seed)
    lines, y, dual = [], start, np.zeros(N)
    for x, z in recorded(primal.ADMM, f, g, x0=start, z0=start, tau=tau, callbackz=True):
        lines.append({"u": np.concatenate([y, dual]), "x": x})
        y, dual = z, dual + x - z  # the callback does not see it
    return problem, lines


@pytest.mark.parametrize(("seed", "tau"), [(0, 0.03), (1, 0.1), (2, 0.7)])
def test_admm(seed, tau):
    assert_passes(vicheck.audit(*admm_lines(seed, tau), "admm", beta=1 / tau, dual="scaled"))


def test_admm_fails_when_tau_is_taken_for_beta():
    problem, lines = admm_lines(0, 0.125)
    failure = vicheck.audit(problem, lines[:6], "admm", beta=0.125, dual="scaled").first_failure
    assert failure.step == 0
    assert "that is 1/beta" in failure.diagnosis[0]


def test_linearized_admm():
    problem, f, g, x = lasso(0, DIFFERENCES)
    tau, mu, z = 0.3, 0.07, DIFFERENCES @ x
    calls = recorded(primal.LinearizedADMM, f, g, pylops.MatrixMult(DIFFERENCES), x, tau, mu)
    rows, dual = [np.concatenate([x, z, 0 * z])], 0 * z
    for (x,) in calls:  # the callback sees only x, which is wrong unless z and the dual were right
        z = g.prox(DIFFERENCES @ x + dual, tau)
        dual = dual + DIFFERENCES @ x - z
        rows.append(np.concatenate([x, z, dual]))
    settings = {"beta": 1 / tau, "s": 1 / mu, "linearized": "x", "dual": "scaled"}
    assert_passes(vicheck.audit(problem, rows, "linearized-admm", **settings))


@pytest.mark.parametrize("theta", [1, 0.5])
@pytest.mark.parametrize(("gfirst", "first"), [(True, "dual"), (False, "primal")])
def test_pdhg(gfirst, first, theta):
    problem, f, g, x = lasso(1, DIFFERENCES)
    A, tau, mu = pylops.MatrixMult(DIFFERENCES), 0.1, 2.3
    calls = recorded(
        primaldual.PrimalDual, f, g, A, x, tau, mu, theta=theta, gfirst=gfirst, callbacky=True
    )
    rows = [np.concatenate(parts) for parts in [(x, np.zeros(N - 1)), *calls]]
    # The library rounds its step sizes to float32, whatever the precision of the iterates.
    settings = {"tau": np.float32(tau), "sigma": np.float32(mu), "theta": theta, "first": first}
    assert_passes(vicheck.audit(problem, rows, "pdhg", **settings))


@pytest.mark.parametrize("eta", [1, 1.7])
@pytest.mark.parametrize(("gfirst", "first"), [(True, "y"), (False, "x")])
def test_douglas_rachford(gfirst, first, eta):
    problem, f, g, start = lasso(2)
    rows, solver = [start], cls_primal.DouglasRachfordSplitting()  # the function drops callbacky
    solver.callback = lambda x, z: rows.append(z.copy())
    solver.solve(f, g, x0=start, tau=0.1, eta=eta, gfirst=gfirst, niter=STEPS, callbacky=True)
    settings = {"beta": 0.1, "relaxation": eta, "first": first}
    assert_passes(vicheck.audit(problem, rows, "douglas-rachford", **settings))
