"""Threads at different precisions leave each other, and the global contexts, alone."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest

import viref
from reference.support import steps


def exponential(u):
    time.sleep(0.001)  # lets the other thread in, in the middle of the call
    return [mpmath.exp(x) - mpmath.mpf(7) / 3 for x in u]


@pytest.fixture
def restless():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


M = np.random.default_rng(0).normal(size=(6, 6)) + 9 * np.eye(6)


@pytest.mark.usefixtures("restless")
@pytest.mark.parametrize(
    ("F", "method"),
    [(exponential, "pc-ii"), (viref.AffineArctan(M, M[0], [1] * 6), "linear-approximation")],
)
def test_two_precisions_at_once_give_what_each_gives_alone(F, method):
    problem = viref.Problem(F, viref.Whole(6))

    def run(digits):
        return [step.u_next.tolist() for step in steps(problem, method, 5, precision=digits)]

    before = mpmath.mp.prec, flint.ctx.prec
    alone = [run(100), run(17)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [100, 17] * 8)) == alone * 8
    assert (mpmath.mp.prec, flint.ctx.prec) == before
