"""The ball and the round cones. Outside them a projection takes a square root."""

from fractions import Fraction

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, norm, norm2
from viref.numerics.base import Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import diagonal, identity, zeros
from viref.oracles.sets.base import ConvexSet, dimension


class Ball(ConvexSet):
    """‖u − center‖ ≤ radius"""

    def __init__(self, center: Data, radius: Data) -> None:
        self.center = Constant("center", center, 1)
        self.radius = Constant("radius", radius, 0)
        if self.radius.exact < 0:
            raise BadInput("the set is empty: radius is negative")
        self.dim = len(self.center)
        self.reach = float(norm(self.center.floats))
        self.extent = self.reach + float(self.radius.floats)

    def nearest(self, w: Vector) -> Vector:
        arithmetic, center, radius = arithmetic_of(w), self.center.like(w), self.radius.like(w)
        if _within(w - center, radius):
            return w
        shrink = arithmetic.minimum(radius / norm(w - center), arithmetic.number(1))
        return center + (w - center) * shrink

    def derivative(self, w: Vector) -> Matrix:
        z, radius = w - self.center.like(w), self.radius.like(w)
        eye = identity(arithmetic_of(w), self.dim)
        if _within(z, radius):
            return eye
        return (eye - np.outer(z / norm(z), z / norm(z))) * (radius / norm(z))

    def bounds(self) -> tuple[Vector, Vector]:
        return self.center.exact - self.radius.exact, self.center.exact + self.radius.exact


class _Cone(ConvexSet):
    """u = (t, x) with t ≥ 0 and a‖x‖ ≤ bt. In the plane of t and ‖x‖, its edge is along (a, b)."""

    def __init__(self, n: int, slope: Scalar) -> None:
        self.dim = dimension(n)
        longer = max(slope, Fraction(1))  # so that a² + b² stays within the range of floats
        self.edge = Constant("mu", [1 / longer, slope / longer], 1)

    def nearest(self, w: Vector) -> Vector:
        arithmetic, t, x = arithmetic_of(w), w[0], w[1:]
        zero, (a, b) = arithmetic.number(0), self.edge.like(w)
        if self.dim == 1 or b == 0:  # a ray
            return np.concatenate([[arithmetic.maximum(t, zero)], zeros(arithmetic, len(x))])
        if t >= 0 and _within(x * a, t * b):
            return w
        if _within(x * b, -t * a):
            return zeros(arithmetic, self.dim)
        # The clamps change nothing here, but keep the formula right for interval arithmetic.
        along = arithmetic.maximum((a * t + b * norm(x)) / (a * a + b * b), zero)
        shrink = arithmetic.minimum(b * along / norm(x), arithmetic.number(1))
        return np.concatenate([[arithmetic.maximum(a * along, t)], x * shrink])

    def derivative(self, w: Vector) -> Matrix:
        arithmetic, t, x = arithmetic_of(w), w[0], w[1:]
        D, (a, b) = identity(arithmetic, self.dim), self.edge.like(w)
        if self.dim == 1 or b == 0:
            return diagonal(arithmetic.array([int(t >= 0), *[0] * len(x)]))
        if t >= 0 and _within(x * a, t * b):
            return D
        if _within(x * b, -t * a):
            return D * 0
        axis = x / norm(x)
        edge = np.concatenate([[a], axis * b])
        D[0, 0] = arithmetic.number(0)
        D[1:, 1:] -= np.outer(axis, axis)  # now the projector on the moves around the axis
        length2: Scalar = a * a + b * b
        shrink: Scalar = b * (a * t / norm(x) + b) / length2
        along: Matrix = np.outer(edge, edge)
        return along / length2 + D * shrink


class SecondOrderCone(_Cone):
    """u = (t, x) with ‖x‖ ≤ t: the first entry bounds the rest."""

    def __init__(self, n: int) -> None:
        super().__init__(n, Fraction(1))


class FrictionCone(_Cone):
    """u = (t, x) with t ≥ 0 and ‖x‖ ≤ μt: Coulomb's cone, with the normal force first."""

    def __init__(self, n: int, mu: Data) -> None:
        self.mu = Constant("mu", mu, 0)
        if self.mu.exact < 0:
            raise BadInput("mu is negative")
        super().__init__(n, self.mu.exact)


def _within(x: Vector, bound: Scalar) -> bool:
    """‖x‖ ≤ bound, with no square root unless the squares could leave the range of floats."""
    if x.dtype.hasobject:
        return bool(bound >= 0 and norm2(x) <= bound * bound)
    return bool(norm(x) <= bound)
