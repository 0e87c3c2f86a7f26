"""The ℓ1 ball and the capped simplex. Their projections are built from that on a simplex."""

from functools import cached_property, reduce
from itertools import product

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Mask, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.oracles.sets.base import ConvexSet, dimension, unbounded
from viref.oracles.sets.constraints import Constraints

_FEW_FACES = 6  # an ℓ1 ball has 2ⁿ faces, which are listed up to this dimension


def onto_simplex(w: Vector, total: Scalar) -> Vector:
    """max(w − θ, 0), with the threshold θ that makes its sum the total."""
    arithmetic = arithmetic_of(w)
    descending = arithmetic.sort(w)[::-1]
    top: Scalar = descending[0]  # subtracted first, so that a distant w costs no digits
    excess = np.cumsum(descending - top) - total
    thresholds = excess / np.arange(1, len(w) + 1).astype(w.dtype)
    threshold: Scalar = (
        reduce(arithmetic.maximum, thresholds) if w.dtype == object else thresholds.max()
    )
    return arithmetic.maximum(w - top - threshold, arithmetic.number(0))


def face_projector(w: Vector, free: Mask) -> Matrix:
    """The orthogonal projector on the moves of the free entries that keep their sum."""
    ones, count = free.astype(int), max(1, int(free.sum()))
    return arithmetic_of(w).array(np.diag(ones) * count - np.outer(ones, ones)) / count


class L1Ball(ConvexSet):
    """‖u‖₁ ≤ radius"""

    closed_form = False

    def __init__(self, n: int, radius: Data = 1) -> None:
        self.dim = dimension(n)
        self.radius = Constant("radius", radius, 0)
        if self.radius.exact < 0:
            raise BadInput("the set is empty: radius is negative")
        self.extent = float(self.radius.floats)

    def nearest(self, w: Vector) -> Vector:
        arithmetic, radius = arithmetic_of(w), self.radius.like(w)
        if abs(w).sum() <= radius:
            return w
        sizes = onto_simplex(abs(w), radius)
        return arithmetic.minimum(arithmetic.maximum(w, -sizes), sizes)

    def derivative(self, w: Vector) -> Matrix:
        if abs(w).sum() < self.radius.like(w):
            return identity(arithmetic_of(w), self.dim)
        signs = arithmetic_of(w).array(np.where(w < 0, -1, 1))
        return face_projector(w, self.nearest(w) != 0) * np.outer(signs, signs)

    @cached_property
    def constraints(self) -> Constraints | None:
        if self.dim > _FEW_FACES:
            return None
        G = EXACT.array(list(product((1, -1), repeat=self.dim)))
        return Constraints(*unbounded(self.dim), G, np.full(len(G), -self.radius.exact))

    def bounds(self) -> tuple[Vector, Vector]:
        upper = np.full(self.dim, self.radius.exact)
        return -upper, upper


class CappedSimplex(ConvexSet):
    """Σuᵢ = total, 0 ≤ u ≤ upper, with one upper bound for all entries or one for each."""

    closed_form = False

    def __init__(self, n: int, total: Data, upper: Data) -> None:
        self.dim = dimension(n)
        self.total = Constant("total", total, 0)
        self.upper: Constant[Scalar] | Constant
        if np.asarray(upper, dtype=object).ndim:
            self.upper = Constant("upper", upper, 1).expect(n)
        else:
            self.upper = Constant("upper", upper, 0)
        self.caps = Constant("upper", np.full(n, self.upper.exact), 1)
        caps = self.caps.exact
        if caps.min() < 0 or not 0 <= self.total.exact <= caps.sum():
            raise BadInput("the set is empty: it needs upper ≥ 0 and 0 ≤ total ≤ Σ upper")
        self.reach = self.extent = float(self.total.floats)

    def nearest(self, w: Vector) -> Vector:
        """An entry that the plain simplex puts above its cap stays at the cap: fix it, repeat."""
        arithmetic, caps = arithmetic_of(w), self.caps.like(w)
        zero, spare = arithmetic.number(0), self.total.like(w)
        u, loose = caps.copy(), np.arange(self.dim)
        while len(loose):
            shares = onto_simplex(w[loose], spare)
            over = shares > caps[loose]
            if not over.any():
                # This is 0, but in interval arithmetic it covers an excess that is not certain.
                excess = arithmetic.maximum(shares - caps[loose], zero).sum()
                u[loose] = arithmetic.minimum(shares + excess, caps[loose])
                break
            spare = arithmetic.maximum(spare - caps[loose[over]].sum(), zero)
            loose = loose[~over]
        return u

    def derivative(self, w: Vector) -> Matrix:
        u = self.nearest(w)
        return face_projector(w, (u > 0) & (u < self.caps.like(w)))

    @cached_property
    def constraints(self) -> Constraints:
        ones, total = np.ones(self.dim), self.total.exact
        return Constraints(*self.bounds(), EXACT.array([ones, -ones]), EXACT.array([total, -total]))

    def bounds(self) -> tuple[Vector, Vector]:
        caps, total = self.caps.exact, self.total.exact
        return EXACT.maximum(caps + (total - caps.sum()), EXACT.number(0)), EXACT.minimum(
            caps, total
        )
