"""The ball and the second-order cone. Outside them a projection takes a square root."""

from typing import Any

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, norm, norm2
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import identity, zeros
from viref.sets.base import ConvexSet, dimension


class Ball(ConvexSet):
    """‖u − center‖ ≤ radius"""

    def __init__(self, center: Any, radius: Any) -> None:
        self.center = Constant("center", center, 1)
        self.radius = Constant("radius", radius, 0)
        if self.radius.exact < 0:
            raise BadInput("the set is empty: radius is negative")
        self.dim = len(self.center)
        self.reach = float(norm(self.center.floats))
        self.extent = self.reach + float(self.radius.floats)

    def nearest(self, w: Vector) -> Vector:
        center, radius = self.center.like(w), self.radius.like(w)
        if _within(w - center, radius):
            return w
        shrink = arithmetic_of(w).minimum(radius / norm(w - center), radius * 0 + 1)
        return np.asarray(center + (w - center) * shrink)

    def derivative(self, w: Vector) -> Matrix:
        z, radius = w - self.center.like(w), self.radius.like(w)
        eye = identity(arithmetic_of(w), self.dim)
        if _within(z, radius):
            return eye
        return (eye - np.outer(z / norm(z), z / norm(z))) * (radius / norm(z))

    def bounds(self) -> tuple[Vector, Vector]:
        return self.center.exact - self.radius.exact, self.center.exact + self.radius.exact


class SecondOrderCone(ConvexSet):
    """u = (t, x) with ‖x‖ ≤ t: the first entry bounds the rest."""

    def __init__(self, n: int) -> None:
        self.dim = dimension(n)

    def nearest(self, w: Vector) -> Vector:
        arithmetic, t, x = arithmetic_of(w), w[0], w[1:]
        if _within(x, t):
            return w
        if _within(x, -t) or self.dim == 1:
            return zeros(arithmetic, self.dim)
        # The clamps change nothing here, but keep the formula right for interval arithmetic.
        height = arithmetic.maximum((t + norm(x)) / 2, t * 0)
        shrink = arithmetic.minimum(height / norm(x), t * 0 + 1)
        return np.concatenate([[arithmetic.maximum(height, t)], x * shrink])

    def derivative(self, w: Vector) -> Matrix:
        arithmetic, t, x = arithmetic_of(w), w[0], w[1:]
        D = identity(arithmetic, self.dim)
        if _within(x, t):
            return D
        if _within(x, -t):
            return D * 0
        axis, slope = x / norm(x), t / norm(x)
        D[0, 1:] = D[1:, 0] = axis
        D[1:, 1:] = D[1:, 1:] * (1 + slope) - np.outer(axis, axis) * slope
        return D / 2


def _within(x: Vector, bound: Scalar) -> bool:
    """‖x‖ ≤ bound, with no square root unless the squares could leave the range of floats."""
    if not len(x):
        return bool(bound >= 0)
    if x.dtype.hasobject:
        return bool(bound >= 0 and norm2(x) <= bound * bound)
    return bool(norm(x) <= bound)
