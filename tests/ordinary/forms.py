"""Algebraically equal forms of proximal maps and solves. Each keeps the precision of its input."""

from functools import partial

import numpy as np
from numpy.linalg import norm
from scipy import linalg, special


def relu(w):
    return np.maximum(w, 0)


SOFT = {
    "sign-max": lambda w, t: np.sign(w) * relu(abs(w) - t),
    "moreau": lambda w, t: w - t * np.clip(w / t, -1, 1),
    "minus-clip": lambda w, t: w - np.clip(w, -t, t),
    "absolute": lambda w, t: w + (abs(w - t) - abs(w + t)) / 2,
    "factor": lambda w, t: w * relu(1 - t / np.maximum(abs(w), 1e-30)),
    "quotient": lambda w, t: w - w / np.maximum(abs(w) / t, 1),
    "two-relus": lambda w, t: relu(w - t) - relu(-w - t),
    "branches": lambda w, t: np.where(abs(w) > t, w - t * np.sign(w), 0),
}

ORTHANT = {
    "max": relu,
    "mask": lambda w: w * (w > 0),
    "absolute": lambda w: (w + abs(w)) / 2,
    "excess": lambda w: w - np.minimum(w, 0),
}


def box_by_midpoint(w, lower, upper):
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    return middle + half * np.clip((w - middle) / half, -1, 1)


BOX = {
    "clip": np.clip,
    "min-max": lambda w, lo, hi: np.minimum(np.maximum(w, lo), hi),
    "excess": lambda w, lo, hi: w - relu(w - hi) + relu(lo - w),
    "relus": lambda w, lo, hi: lo + relu(w - lo) - relu(w - hi),
    "absolute": lambda w, lo, hi: (abs(w - lo) - abs(w - hi) + lo + hi) / 2,
    "midpoint": box_by_midpoint,
}

BALL = {
    "branch": lambda w, c, r: w if norm(w - c) <= r else c + r * (w - c) / norm(w - c),
    "max": lambda w, c, r: c + r / max(norm(w - c), r) * (w - c),
    "divide": lambda w, c, r: c + (w - c) / max(norm(w - c) / r, 1),
    "excess": lambda w, c, r: w - (1 - r / max(np.sqrt(((w - c) ** 2).sum()), r)) * (w - c),
}


def bisect(excess, low, high):
    """The root of a falling function, to the last digit."""
    for _ in range(100):
        middle = (low + high) / 2
        if middle in (low, high):
            break
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return middle


def simplex_by_sort(w, total):
    ordered = np.sort(w)[::-1]
    levels = (np.cumsum(ordered) - total) / np.arange(1, len(w) + 1, dtype=w.dtype)
    return relu(w - levels[np.flatnonzero(ordered > levels)[-1]])


def simplex_by_means(w, total):
    """Project on the unit simplex by subtracting the mean of the support, and scale back."""
    w = w / total
    ordered, counts = np.sort(w)[::-1], np.arange(1, len(w) + 1, dtype=w.dtype)
    means = np.cumsum(ordered) / counts
    k = np.count_nonzero(ordered - means + 1 / counts > 0) - 1
    return total * relu(w - means[k] + 1 / counts[k])


def simplex_by_michelot(w, total):
    """Shift the entries that are left onto the plane, and drop the negative ones."""
    x, free = w.copy(), np.ones(len(w), bool)
    while True:
        x[free] -= (x[free].sum() - total) / int(free.sum())
        if x.min() >= 0:
            return x
        free &= x > 0
        x[~free] = 0


def simplex_by_condat(w, total):
    """Condat's scan, with its running update of the threshold."""
    kept, waiting, level = [w[0]], [], w[0] - total
    for value in w[1:]:
        if value > level:
            level += (value - level) / (len(kept) + 1)
            if level <= value - total:
                kept, waiting, level = [], waiting + kept, value - total
            kept.append(value)
    for value in waiting:
        if value > level:
            kept.append(value)
            level += (value - level) / len(kept)
    while (value := min(kept)) <= level:
        kept.remove(value)
        level += (level - value) / len(kept)
    return relu(w - level)


def simplex_by_bisection(w, total):
    return relu(w - bisect(lambda t: relu(w - t).sum() - total, w.max() - total, w.max()))


SIMPLEX = {
    "sort": simplex_by_sort,
    "shifted": lambda w, total: simplex_by_sort(w - w.max(), total),
    "means": simplex_by_means,
    "michelot": simplex_by_michelot,
    "condat": simplex_by_condat,
    "bisection": simplex_by_bisection,
}


def capped_by_bisection(w, total, cap):
    level = bisect(lambda t: np.clip(w - t, 0, cap).sum() - total, w.min() - cap, w.max())
    return np.clip(w - level, 0, cap)


def capped_by_breakpoints(w, total, cap):
    """Interpolate the sum, which is piecewise linear in the threshold."""
    knots = np.sort(np.concatenate([w - cap, w]))
    sums = np.clip(w - knots[:, None], 0, cap).sum(axis=1)
    k = np.flatnonzero(sums >= total)[-1]
    level = knots[k] + (knots[k + 1] - knots[k]) * (sums[k] - total) / (sums[k] - sums[k + 1])
    return np.clip(w - level, 0, cap)


CAPPED = {"bisection": capped_by_bisection, "breakpoints": capped_by_breakpoints}


def l1_ball_by(simplex):
    return lambda w, r: w if abs(w).sum() <= r else np.sign(w) * simplex(abs(w), r)


L1_BALL = {name: l1_ball_by(simplex) for name, simplex in SIMPLEX.items()}

HALFSPACE = {
    "relu": lambda w, a, b: w - relu(a @ w - b) / (a @ a) * a,
    "branch": lambda w, a, b: w if a @ w <= b else w + (b - a @ w) * a / norm(a) ** 2,
    "unit-normal": lambda w, a, b: w - relu(a / norm(a) @ w - b / norm(a)) * (a / norm(a)),
}


def cone_by_cases(w, mu):
    t, length = w[0], norm(w[1:])
    if mu * length <= -t:
        return np.zeros_like(w)
    if length <= mu * t:
        return w
    t = (t + mu * length) / (1 + mu**2)
    return np.append(t, mu * t * w[1:] / length)


def cone_by_factor(w, mu):
    t, length = w[0], norm(w[1:])
    if mu * length <= -t or length <= mu * t:
        return w * (t > 0)
    return (mu + t / length) / (1 + mu**2) * np.append(length, mu * w[1:])


def cone_by_spectrum(w, mu):
    """Keep the positive parts of the two spectral values."""
    t, length = w[0], norm(w[1:])
    outer, inner = relu(t + mu * length) / (1 + mu**2), relu(mu * t - length) / (1 + mu**2)
    return np.append(outer + mu * inner, (mu * outer - inner) * w[1:] / (length or 1))


CONE = {
    "cases": cone_by_cases,
    "factor": cone_by_factor,
    "spectral": cone_by_spectrum,
    "moreau": lambda w, mu: w + cone_by_cases(-w, 1 / mu),
}


def normalised(w):
    return w / w.sum()


def in_logs(logs):
    return logs - special.logsumexp(logs)


def log(u):
    with np.errstate(divide="ignore"):
        return np.log(u)


# Multiplicative weights: (the state of weights u, the state after a loss g, its weights).
WEIGHTS = {
    "direct": (np.copy, lambda u, g, b: normalised(u * np.exp(-b * g)), np.copy),
    "shifted": (np.copy, lambda u, g, b: normalised(u * np.exp(-b * (g - g.min()))), np.copy),
    "softmax-of-log": (np.copy, lambda u, g, b: special.softmax(log(u) - b * g), np.copy),
    "logsumexp": (log, lambda logs, g, b: in_logs(logs - b * g), np.exp),
    "summed-losses": (lambda u: log(u / u.max()), lambda z, g, b: z - b * g, special.softmax),
}


def by_spectrum(K):
    values, vectors = np.linalg.eigh(K)
    return lambda g: vectors @ (vectors.T @ g / values)


# Each takes a matrix and returns its solver.
SOLVE = {
    "solve": lambda K: lambda g: np.linalg.solve(K, g),
    "lu": lambda K: partial(linalg.lu_solve, linalg.lu_factor(K)),
    "inverse": lambda K: linalg.inv(K).dot,
}
SOLVE_DEFINITE = SOLVE | {
    "cholesky": lambda K: partial(linalg.cho_solve, linalg.cho_factor(K)),
    "spectrum": by_spectrum,
}


def solve_on_orthant(K, c):
    """The solution of the LCP (K, c) by principal pivoting, or None if rounding makes it cycle."""
    free = c < 0
    for attempt in range(20 * len(c)):
        x = np.zeros_like(c)
        x[free] = np.linalg.solve(K[np.ix_(free, free)], -c[free])
        wrong = np.flatnonzero(np.where(free, x, K @ x + c) < 0)
        if not len(wrong):
            return x
        free[wrong if attempt < 10 else wrong[0]] ^= True
    return None
