"""Small random monotone problems with a planted solution.

All data are short dyadic numbers, so monotonicity and the solution are exact in float32 too.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of, length

POLYHEDRA = ("whole", "orthant", "box", "simplex", "halfspace", "polyhedron")
SETS = (*POLYHEDRA, "ball", "cone", "product")
MATRICES = ("definite", "skew", "singular", "symmetric", "ill-conditioned", "zero")


class Planted(NamedTuple):
    M: np.ndarray
    q: np.ndarray
    omega: object
    solution: np.ndarray
    size: float

    @property
    def problem(self):
        return viref.Problem(viref.Affine(self.M, self.q), self.omega)


def integers(random, *shape, low=-3, high=3):
    return random.integers(low, high + 1, shape).astype(float)


def matrix(random, kind, n):
    A, K = integers(random, n, n), np.triu(integers(random, n, n), 1)
    thin = A[: random.integers(1, max(2, n))]
    weights = 4.0 ** -np.linspace(0, 6, n).round()
    return {
        "definite": A.T @ A + K - K.T + np.eye(n),
        "skew": K - K.T,
        "singular": thin.T @ thin + (K - K.T) * random.integers(2),
        "symmetric": thin.T @ thin,
        "ill-conditioned": A.T @ np.diag(weights) @ A,
        "zero": 0 * A,
    }[kind]


def pythagorean(random, n):
    """An integer vector whose norm is an integer, and that norm."""
    while True:
        x = integers(random, n, low=-4, high=4)
        if x.any() and (radius := np.sqrt(x @ x)).is_integer():
            return x, radius


def set_with_normal(random, kind, n, size=1.0):
    """A set, a point of it, and an outward normal there, which is often zero in part."""
    u, push = integers(random, n), integers(random, n, low=0)
    weight = push[0]
    if kind == "whole":
        return viref.Whole(n), u * size, 0 * u
    if kind == "orthant":
        return viref.Orthant(n), np.maximum(u, 0) * size, -push * (u <= 0)
    if kind == "simplex":
        u = np.maximum(u, 0)
        return viref.Simplex(n, u.sum() * size), u * size, integers(random, 1) - push * (u == 0)
    if kind == "halfspace":
        a, slack = pythagorean(random, n)[0], random.integers(2)
        return viref.Halfspace(a, (a @ u + slack) * size), u * size, a * weight * (slack == 0)
    if kind in ("box", "polyhedron"):
        A = np.eye(n) if kind == "box" else integers(random, random.integers(1, n + 3), n)
        below, above = random.choice([0, 0, 1, 2, np.inf], (2, len(A)))
        lower, upper = (A @ u - below) * size, (A @ u + above) * size
        multipliers = integers(random, 2, len(A), low=0) * [above == 0, below == 0]
        omega = viref.Box(lower, upper) if kind == "box" else viref.Polyhedron(A, lower, upper)
        return omega, u * size, A.T @ (multipliers[0] - multipliers[1])
    if kind == "ball":
        (x, radius), slack = pythagorean(random, n), random.choice([0, 0, 1])
        ball = viref.Ball((u - x) * size, (radius + slack) * size)
        return ball, u * size, x * weight * (slack == 0)
    if kind == "cone":
        x, t = pythagorean(random, n - 1) if n > 1 else (u[:0], 1)
        u, normal = [
            (np.r_[t + 1, x], 0 * u),
            (np.r_[t, x], np.r_[-t, x] * weight * (n > 1)),
            (0 * u, np.r_[-t - random.integers(2), x] * weight),
        ][random.integers(3)]
        return viref.SecondOrderCone(n), u * size, normal
    sizes = [k for k in (n // 2, n - n // 2) if k]
    parts = [set_with_normal(random, random.choice(SETS[:-1]), k, size) for k in sizes]
    factors, points, normals = zip(*parts, strict=True)
    return viref.Product(list(factors)), np.concatenate(points), np.concatenate(normals)


def planted(random, set_kind, matrix_kind, scales=(-40, -13, 0, 0, 13, 40)):
    """F(u*) is minus a normal. The sizes of u and of F each range over 1e-12 to 1e12."""
    n = int(random.integers(1, 7))
    size, force = 2.0 ** random.choice(scales, 2)
    omega, solution, normal = set_with_normal(random, set_kind, n, size)
    M = matrix(random, matrix_kind, n) * (force / size)
    return Planted(M, -M @ solution - normal * force, omega, solution, size)


def rounding_units(F, L, omega, u, size):
    """‖u − P[u − F(u)/L]‖, computed at 120 digits, over what rounding u and F(u) explains."""
    fine = arithmetic_for(120)
    x, L = fine.array(u), fine.number(L)
    residual = length(x - omega.project(x - F(x) / L))
    terms = length(x) + length(F(x)) / L + fine.number(size)
    return float(residual / terms / fine.number(arithmetic_of(u).eps or Fraction(1, 10**110)))
