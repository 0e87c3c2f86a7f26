"""Sets on which the projection is a clip."""

import math

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Matrix, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import diagonal, zeros
from viref.numerics.rationals import EXACT
from viref.oracles.sets.base import ConvexSet, dimension
from viref.oracles.sets.constraints import Bounds, Constraints


class Box(ConvexSet):
    """lower ≤ u ≤ upper. None, or an infinity, leaves a side unbounded."""

    def __init__(self, lower: Data, upper: Data) -> None:
        self.lower = Constant("lower", lower, 1, -math.inf)
        self.upper = Constant("upper", upper, 1, math.inf).expect(len(self.lower))
        self.dim = dimension(len(self.lower))
        crossed = np.flatnonzero(self.lower.values > self.upper.values)
        if len(crossed):
            raise BadInput(f"the set is empty: lower[{crossed[0]}] > upper[{crossed[0]}]")
        ends = abs(np.concatenate([self.lower.floats, self.upper.floats]))
        self.extent = float(ends[ends < math.inf].max(initial=0))

    def nearest(self, w: Vector) -> Vector:
        arithmetic = arithmetic_of(w)
        above = arithmetic.maximum(w, self.lower.like(w))
        return arithmetic.minimum(above, self.upper.like(w))

    def derivative(self, w: Vector) -> Matrix:
        free = (self.lower.like(w) < w) & (w < self.upper.like(w))
        return diagonal(arithmetic_of(w).array(free.astype(int)))

    @property
    def box(self) -> Bounds:
        return Bounds(self.lower, self.upper)

    @property
    def constraints(self) -> Constraints:
        return Constraints(*self.bounds(), zeros(EXACT, 0, self.dim), zeros(EXACT, 0))

    def bounds(self) -> tuple[Vector, Vector]:
        return self.lower.exact, self.upper.exact


class Whole(Box):
    """Rⁿ"""

    is_whole = True

    def __init__(self, n: int) -> None:
        super().__init__(np.full(dimension(n), -math.inf), np.full(n, math.inf))

    def nearest(self, w: Vector) -> Vector:
        return w


class Orthant(Box):
    """u ≥ 0"""

    def __init__(self, n: int) -> None:
        super().__init__(np.zeros(dimension(n)), np.full(n, math.inf))

    def nearest(self, w: Vector) -> Vector:
        if w.dtype.hasobject:
            return arithmetic_of(w).positive_part(w, self.lower.like(w))
        return np.maximum(w, self.lower.like(w))
