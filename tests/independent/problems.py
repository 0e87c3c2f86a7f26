"""Seeded monotone problems with ordinary random data: nothing in them is exact.

A solution is planted and then lost to rounding, and a matrix that should be semidefinite is so
only within rounding. A float32 solver rounds the data once more as it reads them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import norm

from independent import sets
from independent.habits import PLAIN, Habits

SETS = (
    "whole",
    "orthant",
    "box",
    "ball",
    "simplex",
    "halfspace",
    "cone",
    "polyhedron",
    "product",
)
OPERATORS = ("skew", "symmetric", "singular", "general")


@dataclass
class Inequality:
    """VI(Ω, F) with F(u) = Mu + q + a∘arctan(u)."""

    M: np.ndarray
    q: np.ndarray
    a: np.ndarray
    omega: Any
    start: np.ndarray
    planted: np.ndarray
    unit: float  # the scale of u
    habits: Habits = PLAIN

    def F(self, u):
        M, q, a = (data.astype(u.dtype) for data in (self.M, self.q, self.a))
        return self.habits.times(M, u) + q + a * np.arctan(u)

    def jacobian(self, u):
        return self.M.astype(u.dtype) + np.diag(self.a.astype(u.dtype) / (1 + u * u))

    @cached_property
    def lipschitz(self):
        """A large matrix gets a cheaper upper bound: ‖M‖ ≤ ‖(MᵀM)⁴‖^(1/8) in Frobenius's norm."""
        if len(self.M) <= 100:
            return float(norm(self.M, 2) + self.a.max())
        scale = norm(self.M)
        gram = (self.M / scale).T @ (self.M / scale)
        return float(scale * norm(np.linalg.matrix_power(gram, 4)) ** (1 / 8) + self.a.max())


@dataclass
class Quadratic:
    P: np.ndarray
    c: np.ndarray

    def minimize(self, K, g, omega):
        """The minimiser of θ(x) + ½xᵀKx − gᵀx on Ω."""
        return sets.solve_affine(self.P.astype(g.dtype) + K, self.c.astype(g.dtype) - g, omega)


@dataclass
class L1:
    weight: float

    def minimize(self, K, g, omega):
        """As above, for a diagonal K and a box."""
        return omega.project(np.sign(g) * np.maximum(abs(g) - self.weight, 0) / np.diag(K))


@dataclass
class Program:
    """Minimise θ₁(x) + θ₂(y) subject to Ax + By = b, x in X, y in Y."""

    theta1: Quadratic
    theta2: Quadratic | L1
    A: np.ndarray
    B: np.ndarray
    b: np.ndarray
    X: Any
    Y: Any
    start: np.ndarray
    unit: np.ndarray  # the scale of each entry of (y, λ)


def draw_scale(rng, decades):
    """One, an end of the range, or anything between. Only near one does arctan bend."""
    return float(10 ** (decades * rng.choice([0, 0, -1, 1, *rng.uniform(-1, 1, 4)])))


def draw_orthogonal(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def draw_symmetric(rng, n, least=0.4, rank=None):
    """Its nonzero eigenvalues lie between `least` and 1."""
    U = draw_orthogonal(rng, n)[:, :rank]
    S = U * rng.uniform(least, 1, U.shape[1]) @ U.T
    return (S + S.T) / 2


def draw_skew(rng, n):
    B = rng.normal(size=(n, n))
    return (B - B.T) / (norm(B - B.T, 2) or 1)


def draw_matrix(rng, kind, n):
    match kind:
        case "skew":
            return draw_skew(rng, n)
        case "symmetric":
            return draw_symmetric(rng, n)
        case "singular":
            return draw_symmetric(rng, n, rank=(n + 1) // 2)
        case "general":
            return draw_symmetric(rng, n) + 0.7 * draw_skew(rng, n)
        case "dominant":  # near enough to its diagonal for Jacobi and SOR to converge
            return draw_symmetric(rng, n, least=0.7) + 0.2 * draw_skew(rng, n)
    raise ValueError(kind)


def draw_bounds(rng, n, unit):
    lower = rng.uniform(-1.5, 0.3, n) * unit
    upper = lower + rng.uniform(0.5, 2.5, n) * unit
    lower[rng.random(n) < 0.2], upper[rng.random(n) < 0.2] = -np.inf, np.inf
    return lower, upper


def draw_set(rng, kind, n, unit):
    match kind:
        case "whole":
            return sets.Whole(n)
        case "orthant":
            return sets.Orthant(n)
        case "box":
            return sets.Box(*draw_bounds(rng, n, unit))
        case "ball":
            return sets.Ball(rng.normal(size=n) * unit / 2, rng.uniform(0.5, 3) * unit)
        case "simplex":
            return sets.Simplex(n, rng.uniform(0.5, 4) * unit)
        case "halfspace":
            return sets.Halfspace(rng.normal(size=n), rng.normal() * unit)
        case "cone":
            return sets.Cone(n)
        case "polyhedron":
            m = min(n, rng.integers(1, 5))
            A = draw_symmetric(rng, m, least=0.6) @ draw_orthogonal(rng, n)[:m]
            return sets.Polyhedron(A, *draw_bounds(rng, m, unit))
        case "product":
            dims = [len(part) for part in np.array_split(range(n), min(n, rng.integers(2, 4)))]
            return sets.Product([draw_set(rng, rng.choice(SETS[:-1]), k, unit) for k in dims], dims)
        case "positive box":
            return sets.Box(rng.uniform(0.6, 0.9, n) * unit, rng.uniform(1.2, 1.8, n) * unit)
        case "floored simplex":
            return sets.Simplex(n, (0.7 * n + 0.9) * unit, 0.7 * unit)
    raise ValueError(kind)


def draw_inequality(rng, n, omega, operator, arctan, unit, force, distance):
    """`unit` and `force` are the scales of u and F; `distance` is the start's, in units."""
    M = draw_matrix(rng, operator, n)
    arctan = arctan or not M.any()  # a skew 1 × 1 matrix is zero, which suggests no step size
    M, a = M * force / unit, rng.uniform(0, 0.6, n) * arctan * force / unit
    w = (rng.normal(size=n) if "positive" not in omega else rng.uniform(0.4, 2, n)) * unit
    region = draw_set(rng, omega, n, unit)
    planted = region.project(w)
    # −F(u*) is a normal of Ω at u*, or zero, which makes a boundary solution degenerate.
    pressure = (planted - w) * force / unit * rng.choice([0, 0.3, 1, 3])
    q = pressure - M @ planted - a * np.arctan(planted)
    start = region.project(planted + rng.normal(size=n) * distance * unit)
    return Inequality(M, q, a, region, start, planted, unit)


def draw_program(rng, m, l1, unit, force):
    """A feasible program with m constraints. `unit` and `force` are the scales of y and λ."""
    nx, ny = m + rng.integers(3), m if l1 else rng.integers(1, m + 1)
    A = draw_symmetric(rng, m, least=0.6) @ draw_orthogonal(rng, nx)[:m]
    B = -np.diag(rng.uniform(0.7, 1.3, m))
    if not l1:
        B = B @ draw_orthogonal(rng, m)[:, :ny]

    def quadratic(n, rank=None):
        return Quadratic(
            draw_symmetric(rng, n, rank=rank) * force / unit, rng.normal(size=n) * force
        )

    theta2 = L1(rng.uniform(0.1, 1) * force) if l1 else quadratic(ny, rng.integers(1, ny + 1))
    X, Y = (draw_set(rng, rng.choice(["whole", "orthant", "box"]), n, unit) for n in (nx, ny))
    # The mean of many points is inside X, so rounding b leaves the program feasible.
    x = np.mean([X.project(rng.normal(size=nx) * 2 * unit) for _ in range(20)], axis=0)
    b = A @ x + B @ Y.project(rng.normal(size=ny) * unit)
    start = np.concatenate([Y.project(rng.normal(size=ny) * unit), rng.normal(size=m) * force])
    return Program(quadratic(nx), theta2, A, B, b, X, Y, start, np.repeat([unit, force], [ny, m]))
