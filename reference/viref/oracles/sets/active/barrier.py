"""Mehrotra's interior-point steps for a large dense problem.

Clarabel factorises sparse systems of three times the size, which takes a hundred times as long.
"""

import math

import numpy as np

from viref.numerics.base import Floats, Map
from viref.numerics.factors import factorized
from viref.oracles.sets.active.problem import BoxProblem

_STEPS = 50
_SMALL_GAP = 2.0**-50  # of the first


def dense_interior_point(problem: BoxProblem) -> Floats:
    """A balanced x near a solution: Kx + c = Σ ±y, with slack·y → 0 at each finite bound."""
    lower, upper, moving = problem.lower, problem.upper, ~problem.pinned
    inset = np.minimum(1, (upper - lower) / 2)
    x: Floats = np.clip(0, lower + inset, upper - inset)
    K = problem.K[np.ix_(moving, moving)]
    c = (problem.c + problem.K @ np.where(moving, 0, x))[moving]
    barrier = _Barrier(K, c, x[moving], np.concatenate([lower[moving], upper[moving]]))
    first = barrier.gap()
    for _ in range(_STEPS):
        if not first * _SMALL_GAP < barrier.gap() < math.inf:
            break
        barrier.advance()
    x[moving] = barrier.x
    return x


class _Barrier:
    def __init__(self, K: Floats, c: Floats, x: Floats, ends: Floats) -> None:
        self.K, self.c, self.x = K, c, x
        finite = np.flatnonzero(abs(ends) < math.inf)
        self.entry, self.sign = finite % len(x), np.where(finite < len(x), 1.0, -1.0)
        self.slack = (x[self.entry] - ends[finite]) * self.sign
        self.y = np.maximum(1, abs(K @ x + c).max()) / np.maximum(1, self.slack)

    def gap(self) -> float:
        return float(self.slack @ self.y / max(len(self.y), 1))

    def advance(self) -> None:
        inverse = factorized(self.K, self._summed(self.y / self.slack) + 2.0**-44)
        _, d_slack, dy, length = self._direction(inverse, np.zeros(len(self.y)))
        hoped = ((self.slack + d_slack * length) * (self.y + dy * length)).mean()
        target = self.gap() * (hoped / self.gap()) ** 3 - d_slack * dy * length
        dx, d_slack, dy, length = self._direction(inverse, target)
        self.x = self.x + dx * length
        self.slack, self.y = self.slack + d_slack * length, self.y + dy * length

    def _direction(self, inverse: Map, target: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Newton's step towards slack·y = target, and a length that keeps both positive."""
        dx = inverse(self._summed(self.sign * target / self.slack) - (self.K @ self.x + self.c))
        d_slack = dx[self.entry] * self.sign
        dy = (target - self.y * d_slack) / self.slack - self.y
        fall = max((-d_slack / self.slack).max(), (-dy / self.y).max())
        return dx, d_slack, dy, 0.995 / max(fall, 0.995)

    def _summed(self, values: Floats) -> Floats:
        """For each entry of x, the sum over its bounds."""
        return np.bincount(self.entry, values, len(self.x)).astype(float)
