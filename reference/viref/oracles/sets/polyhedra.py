"""Polyhedra other than boxes."""

import math
from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot, norm, norm2
from viref.numerics.base import Data, Indices, Map, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import sparse_identity
from viref.numerics.errors import BadInput, NoSolution, Undefined, Unsolved
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import dense, identity, zeros
from viref.numerics.numerals import to_float
from viref.numerics.rationals import EXACT
from viref.oracles.sets.active import solve_by_active_set
from viref.oracles.sets.base import ConvexSet, dimension, unbounded
from viref.oracles.sets.boxes import Box, Whole
from viref.oracles.sets.constraints import Bounds, Constraints, SparseConstraints
from viref.oracles.sets.lcp import solve_lcp
from viref.oracles.sets.pivoting import solve_polyhedral
from viref.oracles.sets.thresholded import face_projector, onto_simplex

_EXACT_ENTRIES, _FEW_ROWS = 10_000, 20  # a polyhedron is large if its matrix exceeds both
_EMPTY = "the set is empty: no u meets lower ≤ Au ≤ upper"

# The active rows G of a face, GGᵀ, and y ↦ Gᵀy.
Face: TypeAlias = tuple[Indices, Matrix, Map]


class Simplex(ConvexSet):
    """Σuᵢ = total, uᵢ ≥ floor"""

    closed_form = False

    def __init__(self, n: int, total: Data = 1, floor: Data = 0) -> None:
        self.dim = dimension(n)
        self.total, self.floor = Constant("total", total, 0), Constant("floor", floor, 0)
        self.spare = Constant("total", self.total.exact - n * self.floor.exact, 0)
        if self.spare.exact < 0:
            raise BadInput("the set is empty: total is less than n times the floor")
        self.reach = self.extent = float(abs(self.total.floats) + n * abs(self.floor.floats))
        self.is_nonnegative = self.floor.exact >= 0

    def nearest(self, w: Vector) -> Vector:
        return onto_simplex(w, self.spare.like(w)) + self.floor.like(w)

    def derivative(self, w: Vector) -> Matrix:
        return face_projector(w, self.nearest(w) > self.floor.like(w))

    @property
    def reweights(self) -> bool:
        return self.is_nonnegative

    def reweighted(self, u: Vector, push: Vector) -> Vector:
        arithmetic = arithmetic_of(u)
        if not u.any():
            raise Undefined("the entropy's step is undefined at the witness, which is 0", u)
        # A shift of the push changes nothing, and this one keeps every exponential in range.
        shifted = np.where(u > 0, push[u > 0].min() - push, u)  # where u is 0, any number does
        weights = u * arithmetic.map("exp", shifted)
        # With the j largest entries above the floor, a factor gives the total. The least is right.
        floor, total = self.floor.like(u), self.total.like(u)
        sums = np.cumsum(arithmetic.sort(weights)[::-1])
        factor = min((total - floor * (len(u) - j)) / sums[j - 1] for j in range(1, len(u) + 1))
        rescaled: Vector = weights * factor
        return arithmetic.maximum(rescaled, floor)

    @cached_property
    def constraints(self) -> Constraints:
        ones, total = np.ones(self.dim), self.total.exact
        G, h = EXACT.array([ones, -ones]), EXACT.array([total, -total])
        return Constraints(self.bounds()[0], unbounded(self.dim)[1], G, h)

    def bounds(self) -> tuple[Vector, Vector]:
        lower = np.full(self.dim, self.floor.exact)
        return lower, lower + self.spare.exact


class Halfspace(ConvexSet):
    """aᵀu ≤ b"""

    def __init__(self, a: Data, b: Data) -> None:
        self.a, self.b = Constant("a", a, 1), Constant("b", b, 0)
        largest = abs(self.a.exact).max()
        if not largest:
            raise BadInput("a is zero, so the set is empty or the whole space")
        self.dim = len(self.a)
        # Scaled, so that ‖a‖² stays within the range of float32.
        self.normal = Constant("a", self.a.exact / largest, 1)
        self.offset = Constant("b", self.b.exact / largest, 0)
        self.extent = float(abs(self.offset.floats))

    def nearest(self, w: Vector) -> Vector:
        arithmetic, a = arithmetic_of(w), self.normal.like(w)
        excess = dot(a, w) - self.offset.like(w)
        if excess <= 0:
            return w
        u = w - a * (arithmetic.maximum(excess, excess * 0) / norm2(a))
        if arithmetic.eps and 4 * abs(u).max() < abs(w).max() < math.inf:  # digits have cancelled
            return arithmetic.array(self.nearest(EXACT.array(w)))
        return u

    def derivative(self, w: Vector) -> Matrix:
        a = self.normal.like(w)
        return _tangent(w, [a] if dot(a, w) > self.offset.like(w) else [])

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(
            *unbounded(self.dim), -self.normal.exact[None], np.array([-self.offset.exact])
        )


class Polyhedron(ConvexSet):
    """lower ≤ Au ≤ upper. None, or an infinity, leaves a side unbounded.

    The projection on a small one is computed exactly and then rounded, so narrow corners cost no
    digits. A large one stays sparse, and its projection is certified in the working arithmetic.
    """

    closed_form = False

    def __init__(self, A: Data, lower: Data, upper: Data) -> None:
        self.A = Constant("A", A, 2)
        rows = Box(lower, upper)
        self.lower, self.upper = rows.lower.expect(len(self.A)), rows.upper
        self.dim = self.A.shape[1]
        self._large = len(self.A) > _FEW_ROWS and len(self.A) * self.dim > _EXACT_ENTRIES
        self.extent = self._longest_offset()
        self._faces: deque[Face] = deque(maxlen=4)
        origin = zeros(FLOAT64 if self._large else EXACT, self.dim)
        try:
            self.reach = float(norm(FLOAT64.array(self.nearest(origin))))
        except NoSolution:
            raise BadInput(_EMPTY) from None

    def _longest_offset(self) -> float:
        if not self._large:
            return to_float(abs(self._h).max(initial=0))
        peaks = np.ravel(dense(abs(self.A.floats).max(axis=1)))
        ends = abs(np.stack([self.lower.floats, self.upper.floats])) / np.where(peaks, peaks, 1)
        return float(ends[ends < math.inf].max(initial=0))

    @property
    def _G(self) -> Matrix:
        return self.constraints.G

    @property
    def _h(self) -> Vector:
        return self.constraints.h

    def __reduce__(self) -> tuple[object, ...]:
        return Polyhedron, (self.A, self.lower, self.upper)

    @cached_property
    def _gram(self) -> Matrix:
        return EXACT.matmul(self._G, self._G.T)

    def _multipliers(self, w: Vector) -> Vector:
        """y ≥ 0 with P[w] = w + Gᵀy, for an exact w."""
        return solve_lcp(self._gram, self._G @ w - self._h) if len(self._h) else self._h

    def nearest(self, w: Vector) -> Vector:
        if not abs(w).max() < math.inf:
            return w * math.nan
        if self._large:
            with suppress(Unsolved):
                return self._by_active_set(w)
        if not len(self._h):
            return w
        exact = EXACT.array(w)
        slack = self._heights(exact) - self._h
        if slack.min() >= 0:
            return w
        # The points of a run mostly land on the face of one before, which saves the pivots.
        for face in tuple(self._faces):
            if (u := self._on_face(face, exact, slack)) is not None:
                return arithmetic_of(w).array(u)
        y = self._multipliers(exact)
        rows, G = np.flatnonzero(y), self._G[y > 0]
        self._faces.appendleft((rows, G @ G.T, EXACT.product(G.T)))
        return arithmetic_of(w).array(exact + y[rows] @ G)

    def _by_active_set(self, w: Vector) -> Vector:
        heights = self.A.times(w)
        if (heights >= self.lower.like(w)).all() and (heights <= self.upper.like(w)).all():
            return w
        eye, pull = sparse_identity(self.dim), Constant("the point", -w, 1)
        try:
            return solve_by_active_set(eye, pull, self.sparse_constraints, w * 0)
        except NoSolution:  # at many digits, also a set that only a rounding of its data emptied
            raise BadInput(_EMPTY) from None

    @cached_property
    def sparse_constraints(self) -> SparseConstraints:
        ranges = Bounds(self.lower, self.upper)
        return SparseConstraints.from_ranges(Whole(self.dim).box, self.A, ranges)

    @cached_property
    def _heights(self) -> Map:
        return EXACT.product(self._G)

    def _on_face(self, face: Face, w: Vector, slack: Vector) -> Vector | None:
        """P[w], if exactly these rows are active in it."""
        rows, gram, combine = face
        with suppress(ZeroDivisionError):
            y = EXACT.solve(gram, -slack[rows])
            if y.min() >= 0 and (self._heights(u := w + combine(y)) >= self._h).all():
                return u
        return None

    def derivative(self, w: Vector) -> Matrix:
        exact = EXACT.array(w)
        active = self._G[self._multipliers(exact) > 0]
        return arithmetic_of(w).array(_tangent(exact, list(active)))

    @cached_property
    def constraints(self) -> Constraints:
        G = np.vstack([self.A.exact, -self.A.exact])
        h = np.concatenate([self.lower.exact, -self.upper.exact])
        G, h = G[h != -math.inf], h[h != -math.inf]
        peaks = np.array([abs(row).max() or 1 for row in G], dtype=object)
        return Constraints(*unbounded(self.dim), G / peaks[:, None], h / peaks)  # h is a length

    def bounds(self) -> tuple[Vector, Vector]:
        return self._bounds

    @cached_property
    def _bounds(self) -> tuple[Vector, Vector]:
        def least(cost: Vector) -> Scalar:
            try:
                flat = zeros(EXACT, self.dim, self.dim)
                return dot(cost, solve_polyhedral(flat, cost, self.constraints))
            except NoSolution:
                return -math.inf

        axes = identity(EXACT, self.dim)
        lower, upper = [least(axis) for axis in axes], [-least(-axis) for axis in axes]
        return np.array(lower, dtype=object), np.array(upper, dtype=object)


def _tangent(w: Vector, normals: list[Vector]) -> Matrix:
    """The orthogonal projector on the vectors that are orthogonal to all normals."""
    D = identity(arithmetic_of(w), len(w))
    for normal in normals:
        new = D @ normal
        if new.any():
            D = D - np.outer(new, new) / norm2(new)
    return D
