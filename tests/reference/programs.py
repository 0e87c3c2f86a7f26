"""Sparse quadratic programs, each as the arguments of `quadratic_program`."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.io
from scipy import sparse


class Data(NamedTuple):
    P: sparse.csr_array
    q: np.ndarray
    A: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


def maros_meszaros(folder, name):
    found = scipy.io.loadmat(folder / "maros_meszaros" / f"{name}.mat")
    P, A = (sparse.csr_array(found[key]).astype(float) for key in "PA")
    q, lower, upper = (found[key].ravel().astype(float) for key in "qlu")
    lower[lower <= -1e20], upper[upper >= 1e20] = -np.inf, np.inf
    return Data(P, q, A, lower, upper)


def _three_a_row(weights, columns, n):
    rows = np.tile(np.arange(len(columns[0])), 3)
    entries = np.repeat(weights, len(columns[0])), (rows, (np.concatenate(columns) - 1) % n)
    return sparse.csr_array(entries, shape=(len(columns[0]), n))


def cvxqp(n, m):
    """The family CVXQP of Maros and Mészáros, whose P is singular."""
    i, j = np.arange(1, n + 1), np.arange(1, m + 1)
    B = _three_a_row([1.0, 1, 1], [i, 2 * i, 3 * i], n)
    A = sparse.vstack([_three_a_row([1.0, 2, 3], [j, 4 * j, 5 * j], n), sparse.eye_array(n)])
    lower, upper = (np.repeat([6, bound], [m, n]) for bound in (0.1, 10.0))
    P = B.T @ sparse.diags_array(i.astype(float)) @ B
    return Data(P, np.zeros(n), sparse.csr_array(A), lower, upper)


def degenerate(n, m, seed, whole=True, decades=0):
    """A program and its least value. P is singular, rows repeat, and active ones have no force.

    With whole numbers the planted solution is exact. `decades` spreads the units.
    """
    random = np.random.default_rng(seed)

    def draw(size):
        return random.integers(-5, 6, size).astype(float) if whole else random.normal(size=size)

    def rows(count, each):
        places = np.repeat(np.arange(count), each), random.integers(0, n, count * each)
        return sparse.csr_array((draw(count * each), places), shape=(count, n))

    B, A = rows(n * 3 // 10, 3), rows(m, 4)
    A = sparse.vstack([A, A[: m // 10] + A[m // 10 : m // 10 * 2], sparse.eye_array(n)]).tocsr()
    P, x, size = B.T @ B, abs(draw(n)) * (random.random(n) < 0.5), A.shape[0]
    kind = random.choice(["equation", "active", "slack"], size, p=[0.3, 0.4, 0.3])
    kind[-n:] = np.where(x == 0, "active", "slack")
    equation, slack = kind == "equation", kind == "slack"
    y = np.where(equation, draw(size), abs(draw(size)) * (random.random(size) < 0.5) * ~slack)
    lower, upper = A @ x - slack * (1 + abs(draw(size))), np.where(equation, A @ x, np.inf)
    lower[-n:] = 0
    q = A.T @ y - P @ x
    C, R = (sparse.diags_array(10 ** random.uniform(-decades, decades, k)) for k in (n, size))
    data = Data(C @ P @ C, C @ q, R @ A @ C, R.diagonal() * lower, R.diagonal() * upper)
    return data, x @ P @ x / 2 + q @ x


def obstacle(n):
    """A string between two walls, with a bound on each of its n points."""
    P = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    q = np.random.default_rng(0).normal(size=n)
    return Data(sparse.csr_array(P), q, sparse.eye_array(n).tocsr(), np.zeros(n), np.ones(n))


def exact_product(M, x):
    """Mx in fractions, for a sparse M, without the code under test."""
    entries, sums = sparse.coo_array(M), [Fraction(0)] * M.shape[0]
    for i, j, entry in zip(entries.row, entries.col, entries.data, strict=True):
        sums[i] += Fraction(entry) * x[j]
    return np.array(sums)
