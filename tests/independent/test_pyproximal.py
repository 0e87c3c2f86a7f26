"""The ADMM of a library that we did not write.

pyproximal minimises f(x) + g(z) subject to x − z = 0 with a step τ and a scaled multiplier w.
In the terms of He's (6.18): A = I, B = −I, b = 0, y = z, β = 1/τ and λ = −w/τ.
"""

import numpy as np
import pylops
import pyproximal
import pytest

import vicheck
import viref

N, WEIGHT = 8, 1.3


def lasso(seed, tau, **l2_options):
    """The problem min ½‖Dx − target‖² + WEIGHT·‖x‖₁, and pyproximal's iterates on it."""
    rng = np.random.default_rng(seed)
    D, target, start = rng.normal(size=(14, N)), rng.normal(size=14), rng.normal(size=N)
    misfit = pyproximal.L2(Op=pylops.MatrixMult(D), b=target, **l2_options)
    iterates = []
    pyproximal.optimization.primal.ADMM(
        misfit,
        pyproximal.L1(sigma=WEIGHT),
        x0=start,
        z0=start,
        tau=tau,
        niter=200,
        callback=lambda x, z: iterates.append((x.copy(), z.copy())),
        callbackz=True,
    )
    # The callback does not see w, so its update is repeated here.
    lines, y, w = [], start, np.zeros(N)
    for x, z in iterates:
        lines.append({"u": np.concatenate([y, -w / tau]), "x": x})
        y, w = z, w + x - z
    terms = viref.QuadraticTerm(D.T @ D, -D.T @ target), viref.L1Term(WEIGHT)
    return viref.Separable(*terms, np.eye(N), -np.eye(N), np.zeros(N)), lines


@pytest.mark.parametrize("tau", [0.03, 0.1, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_passes(seed, tau):
    problem, lines = lasso(seed, tau, densesolver="numpy")
    report = vicheck.audit(problem, lines, method="admm", precision="float64", beta=1 / tau)
    assert report.verdict == "pass", str(report)


def test_fails_when_tau_is_taken_for_beta():
    problem, lines = lasso(0, 0.1, densesolver="numpy")
    report = vicheck.audit(problem, lines, method="admm", precision="float64", beta=0.1)
    assert report.verdict == "fail"
    assert report.first_failure.step == 0
