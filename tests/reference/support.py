"""Exact comparisons, and one way to run each of the methods."""

from fractions import Fraction
from itertools import islice

import mpmath
import numpy as np

import viref
from viref.running.registry import METHODS

ROUNDED = ("float32", "float64", 50)
PRECISIONS = (*ROUNDED, "exact")
EPS = {
    "float32": Fraction(1, 2**23),
    "float64": Fraction(1, 2**52),
    50: Fraction(1, 10**50),
    "exact": 0,
}
SPLITTING = ("splitting", "admm", "symmetric-admm", "linearized-admm")
VI_METHODS = tuple(
    name for name, method in METHODS.items() if method.in_the_papers and name not in SPLITTING
)


def exact(values):
    """Numbers of any arithmetic, or strings, as fractions."""
    return np.vectorize(_exact, otypes=[object])(np.asarray(values, dtype=object))[()]


def _exact(x):
    if hasattr(x, "_mpf_"):
        return Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_)))
    return Fraction(x.item() if isinstance(x, np.generic) else x)


def distance(a, b):
    """‖a − b‖∞, exactly."""
    return np.max(abs(exact(a) - exact(b)))


def same(a, b):
    return np.shape(a) == np.shape(b) and distance(a, b) == 0


def steps(problem, method, count, **options):
    taken = list(islice(viref.iterate(problem, method, **options), count))
    assert len(taken) == count
    return taken


def admm_as_framework(problem, beta=1):
    """Options of `splitting` that make it ADMM, for a B with full column rank."""
    B, m = problem.B.exact, len(problem.b)
    eye, zero = exact(np.eye(m)), B.T * 0

    def predictor(problem, v):
        A, B, b = problem.A.like(v), problem.B.like(v), problem.b.like(v)
        y, lam = problem.split(v)
        x = problem.theta1.minimize(A.T @ A * beta, A.T @ (lam - (B @ y - b) * beta), problem.X)
        y_new = problem.theta2.minimize(B.T @ B * beta, B.T @ (lam - (A @ x - b) * beta), problem.Y)
        return x, np.concatenate([y_new, lam - (A @ x + B @ y - b) * beta])

    return {
        "predictor": predictor,
        "Q": np.block([[B.T @ B * beta, zero], [-B, eye / beta]]),
        "H": np.block([[B.T @ B * beta, zero], [zero.T, eye / beta]]),
    }
