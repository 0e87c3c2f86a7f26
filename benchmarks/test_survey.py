"""Times without a target: every method, arithmetic and projection."""

import numpy as np
import pytest
from workloads import dense_lcp, last_iterate

import viref
from viref.catalogue import he_complementarity
from viref.numerics.arithmetic import arithmetic_for
from viref.oracles.inner.affine import solve_affine
from viref.running.registry import METHODS

pytestmark = pytest.mark.benchmark(max_time=0.1, min_rounds=3)

N = 20
PRECISIONS = ["float32", "float64", 50, "exact"]
SETS = {
    "whole": viref.Whole(N),
    "orthant": viref.Orthant(N),
    "box": viref.Box([0] * N, [1] * N),
    "ball": viref.Ball([0] * N, 1),
    "simplex": viref.Simplex(N),
    "halfspace": viref.Halfspace([1] * N, -9),
    "cone": viref.SecondOrderCone(N),
    "polyhedron": viref.Polyhedron(np.eye(5, N) + 1, [0] * 5, [1] * 5),
    "product": viref.Product([viref.Ball([0, 0], 1)] * (N // 2)),
}


def lasso():
    F = dense_lcp(N)[0].operator
    theta = viref.QuadraticTerm(F.M.floats / 100, F.q.floats / 100)
    return viref.Separable(theta, viref.L1Term(1), np.eye(N), -np.eye(N), np.zeros(N))


def admm_predictor(problem, v):
    (y, lam), eye = problem.split(v), np.eye(N)
    x = problem.theta1.minimize(eye, lam + y, problem.X)
    return x, np.concatenate([problem.theta2.minimize(eye, x - lam, problem.Y), lam - (x - y)])


@pytest.mark.parametrize("method", METHODS)
def test_method(benchmark, method):
    benchmark.group = f"three steps of each method with their set-up, float64, n = {N}"
    separable = "separable programs" in METHODS[method].solves
    problem = lasso() if separable else he_complementarity(N)
    framework = {
        "predictor": admm_predictor,
        "Q": np.eye(2 * N) + np.eye(2 * N, k=-N),
        "H": np.eye(2 * N),
    }
    benchmark(last_iterate, problem, 3, method, **(framework if method == "splitting" else {}))


@pytest.mark.parametrize("precision", [*PRECISIONS, 1000])
def test_arithmetic(benchmark, precision):
    benchmark.group = f"three pc-ii steps in each arithmetic with their set-up, n = {N}"
    problem, beta = dense_lcp(N)
    benchmark(last_iterate, problem, 3, beta=beta, precision=precision)


@pytest.mark.parametrize("precision", ["float64", 50])
@pytest.mark.parametrize("name", SETS)
def test_projection(benchmark, name, precision):
    benchmark.group = f"one projection, n = {N}"
    w = arithmetic_for(precision).array(np.random.default_rng(0).normal(size=N))
    benchmark(SETS[name].nearest, w)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_pivoting(benchmark, precision):
    benchmark.group = "the affine solver in each arithmetic, n = 50"
    problem, arithmetic = dense_lcp(50)[0], arithmetic_for(precision)
    F = problem.operator
    benchmark(solve_affine, F.M.at(arithmetic), F.q.at(arithmetic), problem.set)
