"""Projections on the default sets, and an accurate solver of strongly monotone subproblems."""

import numpy as np

norm = np.linalg.norm


def bounds(omega, n):
    """The two bounds of a box, as arrays in which an absent bound is infinite."""
    lower, upper = (np.broadcast_to(np.array(omega[key], float), n) for key in ("lower", "upper"))
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def dimension(factor):
    if "dim" in factor:
        return factor["dim"]
    if factor["type"] == "product":
        return sum(map(dimension, factor["factors"]))
    return max(len(value) for value in factor.values() if isinstance(value, list))


def pieces(omega, w):
    """Each factor of a product, with its part of w."""
    ends = np.cumsum([dimension(factor) for factor in omega["factors"]])
    return list(zip(omega["factors"], np.split(w, ends[:-1]), strict=True))


class Geometry:
    """One method for each kind of set, so that a fault can replace just that one."""

    def onto(self, omega, w):
        return getattr(self, omega["type"])(omega, w)

    def whole(self, omega, w):
        return w

    def orthant(self, omega, w):
        return np.maximum(w, 0)

    def box(self, omega, w):
        return np.clip(w, *bounds(omega, len(w)))

    def ball(self, omega, w):
        center, radius = np.array(omega["center"], float), omega["radius"]
        distance = norm(w - center)
        return w if distance <= radius else center + radius / distance * (w - center)

    def halfspace(self, omega, w):
        a = np.array(omega["a"], float)
        excess = a @ w - omega["b"]
        return w if excess <= 0 else w - excess / (a @ a) * a

    def simplex(self, omega, w):
        floor = omega.get("floor", 0)
        level = self.threshold(w - floor, omega.get("total", 1) - len(w) * floor)
        return np.maximum(w - level, floor)

    def threshold(self, w, total):
        return np.max((np.cumsum(np.sort(w)[::-1]) - total) / np.arange(1, len(w) + 1))

    def second_order_cone(self, omega, w):
        t, r = w[0], norm(w[1:])
        if r <= t:
            return w
        if r <= -t:
            return np.zeros_like(w)
        return (t + r) / 2 * np.append(1, w[1:] / r)

    def product(self, omega, w):
        return np.concatenate([self.onto(*piece) for piece in pieces(omega, w)])


project = Geometry().onto


def derivative(omega, w):
    """An element of the generalised Jacobian of the projection at w."""
    kind, identity, p = omega["type"], np.eye(len(w)), project(omega, w)
    if kind == "product":
        first = 0
        for factor, part in pieces(omega, w):
            block = slice(first, first + len(part))
            identity[block, block] = derivative(factor, part)
            first = block.stop
        return identity
    if kind == "simplex":
        free = (p > omega.get("floor", 0)).astype(float)
        return np.diag(free) - np.outer(free, free) / max(free.sum(), 1)
    if kind in ("whole", "orthant", "box") or np.array_equal(p, w):
        return np.diag((p == w).astype(float))
    if kind == "halfspace":
        a = np.array(omega["a"], float)
        return identity - np.outer(a, a) / (a @ a)
    if kind == "ball":
        ray = w - np.array(omega["center"], float)
        return omega["radius"] / norm(ray) * (identity - np.outer(ray, ray) / (ray @ ray))
    if not p.any():
        return np.zeros_like(identity)
    r = norm(w[1:])
    axis, radial = identity[0], np.append(0, w[1:] / r)
    tangential = identity - np.outer(axis, axis) - np.outer(radial, radial)
    return np.outer(axis + radial, axis + radial) / 2 + p[0] / r * tangential


def solve(omega, G, jacobian, x):
    """The solution of VI(omega, G) to rounding, from the guess x.

    Newton's method finds a zero of the normal map. Where it needs damping, Douglas-Rachford
    steps follow, which cannot be trapped at a kink.
    """
    identity, steepest = np.eye(len(x)), jacobian(np.zeros_like(x))
    singular = np.linalg.svd(steepest, compute_uv=False)
    scale = 1 / singular[0]
    # Douglas-Rachford is fastest when the extreme singular values are balanced about 1.
    balance = np.sqrt(singular[0] / max(singular[-1], 1e-12 * singular[0]))
    resolvent = np.linalg.inv(identity + balance * scale * steepest)

    def normal_map(z, weight=1):
        p = project(omega, z)
        return weight * scale * G(p) + (z - p)

    def reweighted(z, weight):
        p = project(omega, z)
        return p + weight * (z - p)

    z = x - scale * G(x)
    if not np.isfinite(z).all():
        return z
    noise = 1e-14 * (norm(x) + norm(z) + scale * norm(G(np.zeros_like(x))))
    for _ in range(300):
        p, D, residual = project(omega, z), derivative(omega, z), normal_map(z)
        newton = np.linalg.lstsq(scale * jacobian(p) @ D + identity - D, residual)[0]
        if norm(residual) <= noise + 1e-14 * norm(z):
            return project(omega, min(z - newton, z, key=lambda y: norm(normal_map(y))))
        for length in 0.5 ** np.arange(20):
            if norm(normal_map(z - length * newton)) < (1 - length / 4) * norm(residual):
                z = z - length * newton
                break
        if length < 0.25:
            z = reweighted(z, balance)
            for _ in range(30):
                z = z - resolvent @ normal_map(z, balance)
            z = reweighted(z, 1 / balance)
    raise ArithmeticError("the subproblem was not solved")
