"""Composite problems at the size of real ones."""

import numpy as np
import pytest
from memory import measured

import viref

TOTAL_VARIATION = """
import sys, time
from itertools import islice
import numpy as np
from scipy import sparse
import vicheck, viref

side = 128
n, eye = side * side, sparse.eye_array(side)
D = sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(side, side))
A = sparse.vstack([sparse.kron(eye, D), sparse.kron(D, eye)])
image = np.random.default_rng(0).random(n)
pairs = np.arange(2 * n).reshape(2, n).T
h = viref.GroupL2Term(pairs, 0.1) if sys.argv[1] == "isotropic" else viref.L1Term(0.1)
g = viref.QuadraticTerm(sparse.eye_array(n), -image)
sizes = {"tau": 0.3, "sigma": 0.3, "first": "primal"}
steps = list(islice(viref.iterate(viref.Composite(None, g, h, A), "pdhg", **sizes), 15))
began = time.perf_counter()
vicheck.assert_audit(viref.Composite(None, g, h, A), steps, "pdhg", **sizes)
print(time.perf_counter() - began)
"""


@pytest.mark.parametrize("kind", ["anisotropic", "isotropic"])
def test_total_variation(report, kind):
    (seconds,), megabytes = measured("-c", TOTAL_VARIATION, kind)
    work = f"pdhg audit, {kind} TV, 128 × 128"
    report(work, "the limit", float(seconds), 20, "s", 1)
    report(f"{work}, memory", "the limit", megabytes, 1000, "MB", 1)


def simplices(W):
    descending = -np.sort(-W)
    thresholds = (np.cumsum(descending, axis=1) - 1) / np.arange(1, W.shape[1] + 1)
    return np.maximum(W - thresholds.max(axis=1, keepdims=True), 0)


def capped_simplices(W):
    """The sum is linear between the breakpoints, so the threshold is found by interpolation."""
    points = np.sort(np.hstack([W, W - 0.5]))
    sums = np.clip(W[:, None] - points[:, :, None], 0, 0.5).sum(axis=2)
    rows, k = np.arange(len(W)), (sums > 1).sum(axis=1)
    share = (sums[rows, k - 1] - 1) / (sums[rows, k - 1] - sums[rows, k])
    threshold = points[rows, k - 1] + share * (points[rows, k] - points[rows, k - 1])
    return np.clip(W - threshold[:, None], 0, 0.5)


def l1_balls(W):
    return np.where(abs(W).sum(axis=1, keepdims=True) <= 1, W, np.sign(W) * simplices(abs(W)))


def cones(W):
    t, length = W[:, :1], np.linalg.norm(W[:, 1:], axis=1, keepdims=True)
    side = np.maximum(t + length, 0) / 2
    return np.where(length <= t, W, np.hstack([side, W[:, 1:] * side / length]))


def semidefinite(W):
    S = W.reshape(-1, 2, 2)
    values, V = np.linalg.eigh((S + S.swapaxes(1, 2)) / 2)
    return (V * np.maximum(values, 0)[:, None]) @ V.swapaxes(1, 2)


NORMAL, LOWER, UPPER = np.ones((528, 4)), np.zeros((528, 4)), np.ones((528, 4))
FACTORS = {
    "simplices": (viref.Simplex(4), simplices),
    "capped simplices": (viref.CappedSimplex(4, 1, 0.5), capped_simplices),
    "l1 balls": (viref.L1Ball(4), l1_balls),
    "balls": (
        viref.Ball([0] * 4, 1),
        lambda W: W / np.maximum(np.linalg.norm(W, axis=1, keepdims=True), 1),
    ),
    "cones": (viref.SecondOrderCone(4), cones),
    "semidefinite cones": (viref.PSDCone(2), semidefinite),
    "half-spaces": (
        viref.Halfspace([1] * 4, 1),
        lambda W: W - NORMAL * np.maximum((NORMAL * W).sum(axis=1, keepdims=True) - 1, 0) / 4,
    ),
    "boxes": (viref.Box([0] * 4, [1] * 4), lambda W: np.clip(W, LOWER, UPPER)),
}


@pytest.mark.parametrize("name", FACTORS)
def test_a_product_of_like_factors(race, name):
    factor, by_numpy = FACTORS[name]
    product, W = viref.Product([factor] * 528), np.random.default_rng(0).standard_normal((528, 4))
    w = W.ravel()
    assert product.project(w) == pytest.approx(by_numpy(W).ravel())
    race(
        f"a product of 528 {name}", lambda: product.project(w), "NumPy", lambda: by_numpy(W), 5, 200
    )
