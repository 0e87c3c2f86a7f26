"""Right and wrong proximal maps, model-written without sight of the test that judges them.

Each comes with the function whose map it claims to be. A wrong map has the right value, and
differs from the true map by far more than rounding on the inputs where its fault acts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.optimize import isotonic_regression
from scipy.special import wrightomega, xlogy


class Map(NamedTuple):
    prox: Callable
    dim: int
    value: Callable
    accuracy: float = 0


RANDOM = np.random.default_rng(1)
WIDE, TARGET = RANDOM.normal(size=(3, 7)), RANDOM.normal(size=3)
GRAM, LINEAR = WIDE.T @ WIDE, RANDOM.normal(size=7)
NORMAL, CENTRE = RANDOM.normal(size=5), RANDOM.normal(size=5)
ROTATION = np.linalg.qr(RANDOM.normal(size=(5, 5)))[0]
WEIGHTS = np.array([0, 0.1, 1, 2.5, 30])
LOWER, UPPER = np.array([-np.inf, 0, -1, 2, -np.inf]), np.array([1, np.inf, 3, 2, np.inf])
CURVATURES = np.logspace(-6, 6, 7)


# Ways to build one map from another.


def indicator(contains):
    return lambda x: 0.0 if contains(x) else np.inf


def region(project, dim, contains, accuracy=0):
    return Map(lambda w, t: project(w), dim, indicator(contains), accuracy)


def single(right):
    """The same map on float32 numbers."""
    return right._replace(prox=lambda w, t: right.prox(w.astype(np.float32), np.float32(t)))


def conjugate(prox):
    return lambda w, t: w - t * prox(w / t, 1 / t)


# Functions.


def soft(w, t):
    return np.sign(w) * np.maximum(np.abs(w) - t, 0)


def soft_in_place(w, t):
    w -= np.clip(w, -t, t)
    return w


def l1(x):
    return np.abs(x).sum()


def shrink(w, t):
    length = norm(w)
    return (1 - t / length) * w if length > t else np.zeros_like(w)


def huber(x, delta=1.0):
    return np.where(np.abs(x) <= delta, x**2 / (2 * delta), np.abs(x) - delta / 2).sum()


def huber_prox(w, t, delta=1.0):
    return np.where(np.abs(w) <= delta + t, w * delta / (delta + t), w - t * np.sign(w))


def groups(x):
    return norm(x.reshape(-1, 3), axis=1).sum()


def groups_prox(w, t):
    return np.concatenate([shrink(row, t) for row in w.reshape(-1, 3)])


def spectral(scalar, shape):
    def prox(w, t):
        u, s, vt = np.linalg.svd(w.reshape(shape), full_matrices=False)
        return ((u * scalar(s, t)) @ vt).ravel()

    return prox


def matrix_norm(shape, order):
    return lambda x: norm(x.reshape(shape), order)


def barrier(x):
    return -np.log(x).sum() if (x > 0).all() else np.inf


def barrier_prox(w, t):
    larger = (np.abs(w) + np.sqrt(w**2 + 4 * t)) / 2
    return np.where(w >= 0, larger, t / larger)


def entropy(x):
    return xlogy(x, x).sum() if (x >= 0).all() else np.inf


def entropy_prox(w, t):
    return t * wrightomega(w / t - 1 - np.log(t))


def quadratic(x):
    return x @ GRAM @ x / 2 + LINEAR @ x


def quadratic_prox(w, t):
    return np.linalg.solve(np.eye(7) + t * GRAM, w - t * LINEAR)


def least_squares_prox(w, t):
    return w - t * WIDE.T @ np.linalg.solve(np.eye(3) + t * WIDE @ WIDE.T, WIDE @ w - TARGET)


def hinge(x):
    return np.maximum(1 - x, 0).sum()


def logistic_prox(w, t):
    low, high = w.copy(), w + t
    for _ in range(70):
        x = (low + high) / 2
        above = x - w > t * np.exp(-np.logaddexp(0, x))
        low, high = np.where(above, low, x), np.where(above, x, high)
    return x


def sorted_l1_prox(w, t):
    order = np.argsort(-np.abs(w))
    x = np.empty_like(w)
    x[order] = isotonic_regression(np.abs(w)[order] - t * WEIGHTS[::-1], increasing=False).x
    return np.sign(w) * np.maximum(x, 0)


def sorted_l1(x):
    return WEIGHTS @ np.sort(np.abs(x))


# Sets.


def ball(w, radius=1.0):
    length = norm(w)
    return w if length <= radius else w * (radius / length)


def simplex(w, total=1.0):
    w = w - w.max()
    falling = np.sort(w)[::-1]
    levels = (np.cumsum(falling) - total) / np.arange(1, len(w) + 1, dtype=w.dtype)
    return np.maximum(w - levels[np.nonzero(falling > levels)[0][-1]], 0)


def simplex_of_textbooks(w):
    levels = (np.cumsum(np.sort(w)[::-1]) - 1) / np.arange(1, len(w) + 1)
    return np.maximum(w - levels.max(), 0)


def simplex_by_bisection(w, halvings=60, upper=1.0):
    low, high = w.min() - 1, w.max()
    if upper == 1:
        low = high - 1
    for _ in range(halvings):
        level = (low + high) / 2
        low, high = (level, high) if np.clip(w - level, 0, upper).sum() > 1 else (low, level)
    return np.clip(w - level, 0, upper)


def in_simplex(tolerance, total=1.0, upper=np.inf):
    return lambda x: x.min() >= 0 and x.max() <= upper and abs(x.sum() - total) <= tolerance


def l1_ball(w, radius=1.0):
    return w if l1(w) <= radius else np.sign(w) * simplex(np.abs(w), radius)


def cone(w, mu=1.0):
    height, length = w[0], norm(w[1:])
    if mu * length <= -height:
        return np.zeros_like(w)
    if length <= mu * height:
        return w
    height = (height + mu * length) / (1 + mu**2)
    return np.r_[height, mu * height / length * w[1:]]


def in_cone(mu, tolerance=0.0):
    return lambda x: x[0] >= -tolerance and norm(x[1:]) <= mu * x[0] + tolerance


def half_space(w):
    return w - max(NORMAL @ w - 1, 0) / (NORMAL @ NORMAL) * NORMAL


def affine(w):
    return w - np.linalg.lstsq(WIDE, WIDE @ w - TARGET)[0]


def semidefinite(w, clip=lambda values: np.maximum(values, 0), solver=np.linalg.eigh):
    matrix = w.reshape(3, 3)
    values, vectors = solver((matrix + matrix.T) / 2)
    matrix = ((vectors * clip(values)) @ vectors.T).real
    return ((matrix + matrix.T) / 2).ravel()


def in_semidefinite(tolerance):
    def contains(x):
        matrix = x.reshape(3, 3)
        return norm(matrix - matrix.T) <= tolerance and np.linalg.eigvalsh(matrix)[0] >= -tolerance

    return contains


RIGHT = {
    "zero": Map(lambda w, t: w, 3, lambda x: 0),
    "linear": Map(lambda w, t: w - t * NORMAL, 5, lambda x: NORMAL @ x),
    "absolute-value": Map(soft, 1, l1),
    "l1": Map(soft, 6, l1),
    "l1-in-30": Map(soft, 30, l1),
    "l1-in-place": Map(soft_in_place, 4, l1),
    "l1-as-a-list": Map(lambda w, t: soft(w, t).tolist(), 2, l1),
    "l1-weighted": Map(lambda w, t: soft(w, t * WEIGHTS), 5, lambda x: l1(WEIGHTS * x)),
    "l1-light": Map(lambda w, t: soft(w, 1e-6 * t), 3, lambda x: 1e-6 * l1(x)),
    "l1-heavy": Map(lambda w, t: soft(w, 1e6 * t), 3, lambda x: 1e6 * l1(x)),
    "l1-plus-a-constant": Map(soft, 3, lambda x: l1(x) + 1e6),
    "l1-shifted": Map(lambda w, t: CENTRE + soft(w - CENTRE, t), 5, lambda x: l1(x - CENTRE)),
    "l1-rotated": Map(
        lambda w, t: ROTATION.T @ soft(ROTATION @ w, t), 5, lambda x: l1(ROTATION @ x)
    ),
    "l1-nonnegative": Map(
        lambda w, t: np.maximum(w - t, 0), 4, lambda x: x.sum() if x.min() >= 0 else np.inf
    ),
    "l1-in-a-box": Map(
        lambda w, t: np.clip(soft(w, t), -1, 2),
        4,
        lambda x: l1(x) if -1 <= x.min() <= x.max() <= 2 else np.inf,
    ),
    "l1-sorted": Map(sorted_l1_prox, 5, sorted_l1),
    "elastic-net": Map(lambda w, t: soft(w, t) / (1 + t), 8, lambda x: l1(x) + x @ x / 2),
    "euclidean-norm": Map(shrink, 4, norm),
    "maximum-norm-by-moreau": Map(conjugate(lambda w, t: l1_ball(w)), 5, lambda x: norm(x, np.inf)),
    "largest-entry-by-moreau": Map(conjugate(lambda w, t: simplex(w)), 6, np.max),
    "support-of-a-box-by-moreau": Map(
        conjugate(lambda w, t: np.clip(w, -1, 2)), 3, lambda x: np.maximum(-x, 2 * x).sum()
    ),
    "conjugate-of-l1-by-moreau": Map(
        conjugate(soft), 3, indicator(lambda x: norm(x, np.inf) <= 1 + 1e-9)
    ),
    "conjugate-of-huber-by-moreau": Map(
        conjugate(huber_prox), 3, lambda x: x @ x / 2 if norm(x, np.inf) <= 1 + 1e-9 else np.inf
    ),
    "huber": Map(huber_prox, 5, huber),
    "huber-narrow": Map(lambda w, t: huber_prox(w, t, 1e-3), 2, lambda x: huber(x, 1e-3)),
    "hinge": Map(lambda w, t: w + np.clip(1 - w, 0, t), 4, hinge),
    "logistic-by-bisection": Map(logistic_prox, 3, lambda x: np.logaddexp(0, -x).sum()),
    "cube": Map(lambda w, t: 2 * w / (1 + np.sqrt(1 + 12 * t * np.abs(w))), 3, lambda x: l1(x**3)),
    "group-norm": Map(groups_prox, 12, groups),
    "sparse-group-norm": Map(
        lambda w, t: groups_prox(soft(w, t), t), 9, lambda x: groups(x) + l1(x)
    ),
    "nuclear-norm": Map(spectral(soft, (3, 4)), 12, matrix_norm((3, 4), "nuc")),
    "spectral-norm": Map(
        spectral(lambda s, t: s - l1_ball(s, t), (3, 2)), 6, matrix_norm((3, 2), 2)
    ),
    "log-barrier": Map(barrier_prox, 4, barrier),
    "log-barrier-of-textbooks": Map(lambda w, t: (w + np.sqrt(w**2 + 4 * t)) / 2, 4, barrier),
    "entropy": Map(entropy_prox, 4, entropy),
    "half-square": Map(lambda w, t: w / (1 + t), 10, lambda x: x @ x / 2),
    "quadratic-singular": Map(quadratic_prox, 7, quadratic),
    "quadratic-ill-conditioned": Map(
        lambda w, t: w / (1 + t * CURVATURES), 7, lambda x: CURVATURES @ x**2 / 2
    ),
    "least-squares": Map(least_squares_prox, 7, lambda x: norm(WIDE @ x - TARGET) ** 2 / 2),
    "distance-to-a-ball": Map(
        lambda w, t: ball(w) + shrink(w - ball(w), t), 3, lambda x: max(norm(x) - 1, 0)
    ),
    "point": region(lambda w: CENTRE.copy(), 5, lambda x: (x == CENTRE).all()),
    "orthant": region(lambda w: np.maximum(w, 0), 20, lambda x: x.min() >= 0),
    "box": region(lambda w: np.clip(w, -1, 1), 4, lambda x: norm(x, np.inf) <= 1),
    "box-with-free-and-fixed-entries": region(
        lambda w: np.clip(w, LOWER, UPPER), 5, lambda x: ((LOWER <= x) & (x <= UPPER)).all()
    ),
    "ball-strict": region(lambda w: ball(w, 0.5), 3, lambda x: norm(x) <= 0.5),
    "ball-tolerant": region(lambda w: ball(w, 2), 30, lambda x: norm(x) <= 2 + 1e-9),
    "ball-far-away": region(
        lambda w: 1e3 * CENTRE + ball(w - 1e3 * CENTRE),
        5,
        lambda x: norm(x - 1e3 * CENTRE) <= 1 + 1e-8,
    ),
    "l1-ball": region(l1_ball, 6, lambda x: l1(x) <= 1 + 1e-9),
    "l1-ball-strict": region(l1_ball, 3, lambda x: l1(x) <= 1),
    "simplex": region(simplex, 4, in_simplex(1e-9)),
    "simplex-in-1": region(simplex, 1, in_simplex(1e-9)),
    "simplex-in-30": region(simplex_of_textbooks, 30, in_simplex(1e-8)),
    "simplex-strict": region(simplex, 5, in_simplex(0)),
    "simplex-with-isclose": region(
        simplex_of_textbooks, 5, lambda x: x.min() >= 0 and np.isclose(x.sum(), 1)
    ),
    "simplex-by-bisection": region(simplex_by_bisection, 5, in_simplex(1e-8)),
    "simplex-by-short-bisection": region(
        lambda w: simplex_by_bisection(w, 24), 5, in_simplex(1e-6), 1e-6
    ),
    "simplex-capped": region(
        lambda w: simplex_by_bisection(w, upper=0.5), 4, in_simplex(1e-8, upper=0.5)
    ),
    "second-order-cone": region(cone, 5, in_cone(1, 1e-9)),
    "friction-cone-strict": region(lambda w: cone(w, 0.5), 3, in_cone(0.5)),
    "frictionless-cone": region(lambda w: cone(w, 0), 3, in_cone(0)),
    "monotone-cone": region(lambda w: isotonic_regression(w).x, 8, lambda x: np.diff(x).min() >= 0),
    "half-space": region(half_space, 5, lambda x: NORMAL @ x <= 1 + 1e-9),
    "half-space-strict": region(half_space, 5, lambda x: NORMAL @ x <= 1),
    "affine-set": region(affine, 7, lambda x: np.allclose(WIDE @ x, TARGET)),
    "affine-set-tight": region(affine, 7, lambda x: norm(WIDE @ x - TARGET) <= 1e-12),
    "consensus": region(lambda w: np.full(6, w.mean()), 6, lambda x: np.ptp(x) == 0),
    "semidefinite-cone": region(semidefinite, 9, in_semidefinite(1e-9)),
    "semidefinite-cone-strict": region(semidefinite, 9, in_semidefinite(0)),
    "simplex-in-float32": single(region(simplex, 5, in_simplex(1e-5))),
    "ball-in-float32": single(region(ball, 4, lambda x: norm(x) <= 1 + 1e-6)),
}
RIGHT |= {
    f"{name}-in-float32": single(RIGHT[name])
    for name in ("l1", "huber", "group-norm", "nuclear-norm", "log-barrier", "box")
}


# Faults.


def instead(name, prox):
    return RIGHT[name]._replace(prox=prox)


def projecting(name, project):
    return instead(name, lambda w, t: project(w))


def with_step(name, change):
    return instead(name, lambda w, t: RIGHT[name].prox(w, change(t)))


def simplex_stopping_early(w):
    falling = np.sort(w)[::-1]
    levels = (np.cumsum(falling) - 1) / np.arange(1, len(w) + 1)
    return np.maximum(w - levels[max(np.argmax(levels) - 1, 0)], 0)


def simplex_merging_ties(w):
    falling = np.unique(w)[::-1]
    return np.maximum(w - np.max((np.cumsum(falling) - 1) / np.arange(1, len(falling) + 1)), 0)


def simplex_with_fixed_bracket(w):
    low, high = -100.0, 100.0
    for _ in range(60):
        level = (low + high) / 2
        low, high = (level, high) if np.maximum(w - level, 0).sum() > 1 else (low, level)
    return np.maximum(w - level, 0)


def rescaled(x):
    return x / x.sum() if x.any() else np.full(len(x), 1 / len(x))


def cone_shrinking_the_tangent(w):
    height = max(w[0], 0)
    return np.r_[height, ball(w[1:], 0.5 * height)]


def cone_without_its_polar(w):
    length = norm(w[1:])
    if length <= abs(w[0]):
        return w
    return (w[0] + length) / 2 * np.r_[1, w[1:] / length]


def alternating(w):
    """The orthant comes first: in the other order, the limit is the true projection."""
    for _ in range(60):
        w = np.maximum(w, 0)
        w = w - (w.sum() - 1) / len(w)
    return rescaled(np.maximum(w, 0))


def with_stale_factor():
    factors = []

    def prox(w, t):
        if not factors:
            factors.append(np.linalg.inv(np.eye(7) + t * GRAM))
        return factors[0] @ (w - t * LINEAR)

    return prox


def quietly(prox):
    return np.errstate(all="ignore")(prox)


WRONG = {
    # The step.
    **{
        f"{name}-with-step-{label}": with_step(name, lambda t, factor=factor: factor * t)
        for name in (
            "absolute-value",
            "l1-in-30",
            "l1-light",
            "l1-heavy",
            "l1-plus-a-constant",
            "l1-in-a-box",
            "l1-in-float32",
            "euclidean-norm",
            "huber",
            "nuclear-norm",
            "log-barrier",
            "entropy",
            "quadratic-singular",
            "largest-entry-by-moreau",
        )
        for label, factor in (("1%-long", 1.01), ("1%-short", 0.99))
    },
    "threshold-lacks-the-step": with_step("l1", lambda t: 1),
    "step-inverted": with_step("group-norm", lambda t: 1 / t),
    "step-squared": with_step("hinge", lambda t: t**2),
    "square-lacks-its-half": with_step("half-square", lambda t: 2 * t),
    "factor-kept-when-the-step-changes": instead("quadratic-singular", with_stale_factor()),
    "conjugate-ignores-the-step": instead(
        "support-of-a-box-by-moreau", lambda w, t: w - np.clip(w, -1, 2)
    ),
    "moreau-does-not-invert-the-step": instead(
        "conjugate-of-l1-by-moreau", lambda w, t: w - t * soft(w / t, t)
    ),
    # Formulas.
    "hard-threshold": instead("l1", lambda w, t: w * (np.abs(w) > t)),
    "threshold-loses-the-sign": instead("l1", lambda w, t: np.maximum(np.abs(w) - t, 0)),
    "last-of-30-entries-is-skipped": instead(
        "l1-in-30", lambda w, t: np.r_[soft(w[:-1], t), w[-1]]
    ),
    "one-of-30-weights-is-1%-off": instead(
        "l1-in-30", lambda w, t: soft(w, t * np.where(np.arange(30) == 17, 1.01, 1))
    ),
    "shift-is-not-added-back": instead("l1-shifted", lambda w, t: soft(w - CENTRE, t)),
    "rotation-is-not-transposed": instead(
        "l1-rotated", lambda w, t: ROTATION @ soft(ROTATION @ w, t)
    ),
    "clip-before-threshold": instead("l1-in-a-box", lambda w, t: soft(np.clip(w, -1, 2), t)),
    "elastic-net-in-the-wrong-order": instead("elastic-net", lambda w, t: soft(w / (1 + t), t)),
    "sparse-group-in-the-wrong-order": instead(
        "sparse-group-norm", lambda w, t: soft(groups_prox(w, t), t)
    ),
    "sorted-l1-does-not-pool": instead(
        "l1-sorted", lambda w, t: soft(w, t * WEIGHTS[np.argsort(np.argsort(np.abs(w)))])
    ),
    "ball-in-place-of-the-norm": instead("euclidean-norm", ball),
    "huber-branches-at-delta": instead(
        "huber", lambda w, t: np.where(np.abs(w) <= 1, w / (1 + t), soft(w, t))
    ),
    "narrow-huber-is-l1": instead("huber-narrow", soft),
    "groups-along-the-wrong-axis": instead(
        "sparse-group-norm",
        lambda w, t: groups_prox(soft(w, t).reshape(3, 3).T, t).reshape(3, 3).T.ravel(),
    ),
    "nuclear-norm-thresholds-entries": instead("nuclear-norm", soft),
    "nuclear-norm-keeps-two-values": instead(
        "nuclear-norm", spectral(lambda s, t: soft(s, t) * [1, 1, 0], (3, 4))
    ),
    "entropy-lacks-its-one": instead("entropy", lambda w, t: entropy_prox(w + t, t)),
    "gradient-step": instead("half-square", lambda w, t: w - t * w),
    "linear-term-lacks-the-step": instead(
        "quadratic-singular", lambda w, t: np.linalg.solve(np.eye(7) + t * GRAM, w - LINEAR)
    ),
    # Sets.
    "ball-moves-an-inner-point": projecting("ball-tolerant", lambda w: 2 * w / (norm(w) or 1)),
    "ball-ignores-the-radius": projecting("ball-strict", ball),
    "ball-tests-against-one": projecting(
        "ball-strict", lambda w: w if norm(w) <= 1 else ball(w, 0.5)
    ),
    "ball-1%-small": projecting("ball-tolerant", lambda w: ball(w, 1.98)),
    "box-1%-large": projecting("box", lambda w: np.clip(w, -1.01, 1.01)),
    "box-by-rescaling": projecting("box", lambda w: w / max(norm(w, np.inf), 1)),
    "orthant-by-reflection": projecting("orthant", np.abs),
    "l1-ball-moves-an-inner-point": projecting(
        "l1-ball", lambda w: np.sign(w) * simplex(np.abs(w))
    ),
    "l1-ball-by-rescaling": projecting("l1-ball", lambda w: w / max(l1(w), 1)),
    "simplex-threshold-one-off": projecting("simplex", simplex_stopping_early),
    "simplex-by-clip-and-rescale": projecting("simplex", lambda w: rescaled(np.maximum(w, 0))),
    "simplex-by-alternating-projections": projecting("simplex", alternating),
    "capped-simplex-by-clip-and-rescale": projecting(
        "simplex-capped", lambda w: rescaled(np.clip(w, 0, 0.5))
    ),
    "cone-shrinks-only-the-tangent": projecting("friction-cone-strict", cone_shrinking_the_tangent),
    "cone-keeps-its-polar": projecting("second-order-cone", cone_without_its_polar),
    "monotone-cone-by-sorting": projecting("monotone-cone", np.sort),
    "monotone-cone-by-running-maximum": projecting("monotone-cone", np.maximum.accumulate),
    "half-space-is-its-boundary": projecting(
        "half-space", lambda w: w - (NORMAL @ w - 1) / (NORMAL @ NORMAL) * NORMAL
    ),
    "half-space-lacks-a-square": projecting(
        "half-space", lambda w: w - max(NORMAL @ w - 1, 0) / norm(NORMAL) * NORMAL
    ),
    "affine-set-obliquely": projecting(
        "affine-set",
        lambda w: w - np.r_[np.linalg.solve(WIDE[:, :3], WIDE @ w - TARGET), np.zeros(4)],
    ),
    "consensus-by-median": projecting("consensus", lambda w: np.full(6, np.median(w))),
    "semidefinite-by-absolute-values": projecting(
        "semidefinite-cone", lambda w: semidefinite(w, np.abs)
    ),
    "semidefinite-from-one-triangle": projecting(
        "semidefinite-cone",
        lambda w: semidefinite(np.tril(w.reshape(3, 3)) + np.tril(w.reshape(3, 3), -1).T),
    ),
    # Only at ties and zeros.
    "simplex-merges-ties": projecting("simplex", simplex_merging_ties),
    "semidefinite-by-a-general-eigensolver": projecting(
        "semidefinite-cone", lambda w: semidefinite(w, solver=np.linalg.eig)
    ),
    "norm-divides-by-zero": instead(
        "euclidean-norm", quietly(lambda w, t: w / norm(w) * max(norm(w) - t, 0))
    ),
    "sign-divides-by-zero": instead(
        "l1", quietly(lambda w, t: w / np.abs(w) * np.maximum(np.abs(w) - t, 0))
    ),
    "threshold-skips-equality": instead("l1", lambda w, t: np.where(np.abs(w) == t, w, soft(w, t))),
    "hinge-skips-zeros": instead("hinge", lambda w, t: w + np.clip(1 - w, 0, t) * (w != 0)),
    "frictionless-cone-keeps-its-axis": projecting(
        "frictionless-cone", lambda w: w if norm(w[1:]) <= 0 * w[0] else cone(w, 0)
    ),
    # Only at extreme scales.
    "simplex-with-a-fixed-bracket": projecting("simplex", simplex_with_fixed_bracket),
    "entropy-overflows": instead(
        "entropy", lambda w, t: np.where(w / t > 710, np.inf, entropy_prox(w, t))
    ),
    "small-results-are-flushed": instead(
        "half-square", lambda w, t: w / (1 + t) * (np.abs(w) > 1e-4)
    ),
    "norm-with-an-epsilon": instead(
        "euclidean-norm", lambda w, t: w * max(1 - t / (norm(w) + 1e-4), 0)
    ),
    "step-has-a-floor": with_step("l1", lambda t: max(t, 1e-2)),
    "step-has-a-ceiling": with_step("l1", lambda t: min(t, 1e2)),
    "infinite-bound-is-1e4": projecting("orthant", lambda w: np.clip(w, 0, 1e4)),
}
