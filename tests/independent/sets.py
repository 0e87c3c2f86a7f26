"""Convex sets with their textbook projections, and affine inequalities over them.

Everything is computed in the dtype of its argument. Scalars are Python floats, which NumPy
rounds to that dtype.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from independent.habits import PLAIN, Habits


@dataclass
class Whole:
    dim: int

    def project(self, w):
        return w


@dataclass
class Orthant:
    dim: int

    def project(self, w):
        return np.maximum(w, 0)


@dataclass
class Box:
    lower: np.ndarray
    upper: np.ndarray

    def project(self, w):
        return np.clip(w, self.lower.astype(w.dtype), self.upper.astype(w.dtype))


@dataclass
class Ball:
    center: np.ndarray
    radius: float
    habits: Habits = PLAIN

    def project(self, w):
        center = self.center.astype(w.dtype)
        distance = np.sqrt(self.habits.times(w - center, w - center))
        return w if distance <= self.radius else center + self.radius / distance * (w - center)


@dataclass
class Simplex:
    dim: int
    total: float
    floor: float = 0.0

    def project(self, w):
        descending = np.sort(w)[::-1]
        spare = self.total - self.dim * self.floor
        shifts = (np.cumsum(descending) - spare) / np.arange(1, self.dim + 1, dtype=w.dtype)
        support = max(1, np.count_nonzero(descending > shifts))
        return np.maximum(w - shifts[support - 1], 0) + self.floor


@dataclass
class Halfspace:
    a: np.ndarray
    b: float
    habits: Habits = PLAIN

    def project(self, w):
        a, dot = self.a.astype(w.dtype), self.habits.times
        return w - max(dot(a, w) - self.b, 0) / dot(a, a) * a


@dataclass
class Cone:
    """The second-order cone: the first entry bounds the norm of the rest."""

    dim: int

    def project(self, w):
        height, radius = w[0], norm(w[1:])
        if radius <= height:
            return w
        if radius <= -height:
            return np.zeros_like(w)
        return (1 + height / radius) / 2 * np.concatenate([[radius], w[1:]])


@dataclass
class Polyhedron:
    """lower ≤ Au ≤ upper, for A with independent rows."""

    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def project(self, w):
        A, rows = self.A.astype(w.dtype), Box(self.lower, self.upper)
        z = A @ w
        if np.array_equal(rows.project(z), z):
            return w
        # The image of the projection is the point of the box nearest to Aw in this metric.
        metric = np.linalg.inv(A @ A.T)
        return w + A.T @ (metric @ (pivot(metric, -metric @ z, rows) - z))


@dataclass
class Product:
    factors: list
    dims: list

    def project(self, w):
        pieces = np.split(w, np.cumsum(self.dims)[:-1])
        return np.concatenate([s.project(x) for s, x in zip(self.factors, pieces, strict=True)])


def solve_affine(A, b, omega):
    """The solution of VI(Ω, Ax + b) for a well-conditioned positive definite A."""
    match omega:
        case Whole():
            return np.linalg.solve(A, -b)
        case Orthant(n):
            return pivot(A, b, Box(np.zeros(n), np.full(n, np.inf)))
        case Box():
            return pivot(A, b, omega)
    return douglas_rachford(A, b, omega)


def pivot(A, b, box):
    """Murty's least-index rule. A side is −1 at the lower bound, 1 at the upper, 0 between.

    Only a tie within rounding brings a basis back. The entry that ties is then left as it is, since
    those after it may still be wrong.
    """
    lower, upper = box.lower.astype(b.dtype), box.upper.astype(b.dtype)
    sides, tied, seen = np.zeros(len(b), int), np.zeros(len(b), bool), set()
    while True:
        seen.add(sides.tobytes())
        free = sides == 0
        x = np.where(free, 0, np.where(sides < 0, lower, upper))
        x[free] = np.linalg.solve(A[np.ix_(free, free)], -(A @ x + b)[free])
        wrong = ((x < lower) | (x > upper) | (sides * (A @ x + b) > 0)) & ~tied
        if not wrong.any():
            return box.project(x)
        i, pivoted = wrong.argmax(), sides.copy()
        pivoted[i] = int(x[i] > upper[i]) - int(x[i] < lower[i])
        tied[i] = pivoted.tobytes() in seen
        sides = sides if tied[i] else pivoted


def douglas_rachford(A, b, omega):
    step = len(b) / np.trace(A)
    resolvent = np.linalg.inv(np.eye(len(b), dtype=b.dtype) + step * A)

    def sweep(z):
        x = omega.project(z)
        return z + resolvent @ (2 * x - z - step * b) - x

    return omega.project(fixed_point(sweep, np.zeros_like(b)))


def fixed_point(contraction, x):
    """Iterates until rounding keeps the moves from shrinking."""
    least, stalls = np.inf, 0
    while stalls < 4 and least > 0:
        x, previous = contraction(x), x
        move = norm((x - previous).astype(float))
        least, stalls = (move, 0) if move < least else (least, stalls + 1)
    return x
