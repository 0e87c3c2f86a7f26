"""Faults that show only late in a run, or only on a tiny weight."""

import runpy
from itertools import count, islice

import numpy as np
import pytest

import vicheck
import viref
from checks.conformance.support import attempts, first_failure
from checks.support import SAMPLES

FISTA = runpy.run_path(str(SAMPLES / "ordinary" / "fista.py"))["fista"]


def as_solver(steps, **fault):
    def solver(document):
        problem, run = vicheck.load_problem(document), document["run"]
        start = np.array(document["start"], float)
        return [start, *islice(steps(problem, start, **run["parameters"], **fault), run["steps"])]

    return solver


def fista(problem, u, beta, period):
    y, t = u, 1
    for k in count(1):
        previous, u = u, problem.project(y - beta * problem.F(y))
        t_next = (1 + (1 + 4 * t * t) ** 0.5) / 2
        y, t = (u, 1) if k % period == 0 else (u + (t - 1) / t_next * (u - previous), t_next)
        yield u


def anchored(problem, u, beta, offset, period):
    anchor = u
    for k in count():
        w = u + (anchor - u) / (k % period + offset)
        u = problem.project(w - beta * problem.F(problem.project(w - beta * problem.F(u))))
        yield u


def optimistic(problem, u, beta, period):
    new = problem.F(u)
    for k in count():
        old, new = problem.F(u) if k % period == 0 else new, problem.F(u)
        u = problem.project(u - beta * (2 * new - old))
        yield u


@pytest.mark.parametrize(
    ("steps", "method", "period"),
    [
        (fista, FISTA, 50),
        (fista, FISTA, 1000),
        (anchored, "anchored-extragradient", 256),
        (anchored, "anchored-extragradient", 1024),
        (optimistic, "forward-reflected", 50),
        (optimistic, "forward-reflected", 500),
    ],
)
@pytest.mark.sampled(5)
def test_a_restart_or_a_counter_that_wraps(steps, method, period):
    failure = first_failure(as_solver(steps, period=period), method, sets="whole,box")
    assert failure.step % period == 0 < failure.step


def hedge(problem, u, beta, kernel, exponent=None, weights=None, dtype=float):
    total, u = u.sum(), u.astype(dtype)
    while True:
        z = (-beta * problem.F(u.astype(float))).astype(dtype)
        u = u * np.exp(exponent(z) if exponent else z)
        u = dtype(total) * (u / u.sum())
        u = weights(u) if weights else u
        yield u


ENTROPY = {"sets": "simplex", "fixed": {"kernel": "entropy"}, "steps": 20}


@pytest.mark.parametrize(
    "fault",
    [
        {"weights": lambda u: np.maximum(u, 1e-12)},
        {"weights": lambda u: np.maximum(u, 1e-200)},
        {"weights": lambda u: np.where(u < 1e-15, 0, u)},
        {"weights": lambda u: np.where(u < 1e-100, 0, u)},
        {"exponent": lambda z: np.clip(z, -50, 50)},
        {"exponent": lambda z: np.minimum(z, 50)},
        {"exponent": lambda z: np.maximum(z - z.max(), -60)},
    ],
)
@pytest.mark.sampled(5)
def test_small_weights(fault):
    assert first_failure(as_solver(hedge, **fault), "mirror-descent", **ENTROPY).claim == "replay"


@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize("exponent", [None, lambda z: z - z.max(), lambda z: z - z.min()])
@pytest.mark.sampled(6)
def test_right_weights_may_underflow(exponent, dtype):
    solver = as_solver(hedge, exponent=exponent, dtype=dtype)

    def in_its_precision(document):
        return [row.astype(dtype) for row in solver(document)]

    assert {x.verdict for x in attempts(in_its_precision, "mirror-descent", **ENTROPY)} == {"pass"}


@pytest.mark.soak
@pytest.mark.parametrize("method", ["pc-i", "pc-h", "forward-backward-forward"])
def test_an_iterate_just_outside_the_set_is_not_taken_for_rounding(method):
    """These methods do not end with a projection, and this run glides along the boundary."""

    def in_float32(document):
        problem, run = vicheck.load_problem(document), document["run"]
        steps = viref.iterate(problem, method, precision="float32", **run["parameters"])
        return list(islice(steps, run["steps"]))

    cases = {str(case): case for case in vicheck.conformance_cases(method)}
    assert cases["halfspace-6"].check(in_float32).claims["replay"].undecided == 0
