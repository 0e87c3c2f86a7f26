"""Polyhedra as the solvers below the sets see them."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from viref.numerics.base import Data, Matrix, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block, BlockSum


class Bounds(NamedTuple):
    """The box lower ≤ u ≤ upper."""

    lower: Constant
    upper: Constant

    @classmethod
    def of(cls, lower: Data, upper: Data) -> Self:
        return cls(Constant("lower", lower, 1, -math.inf), Constant("upper", upper, 1, math.inf))


class Constraints(NamedTuple):
    """The polyhedron lower ≤ u ≤ upper, Gu ≥ h, in exact numbers and infinite bounds."""

    lower: Vector
    upper: Vector
    G: Matrix
    h: Vector


class SparseConstraints(NamedTuple):
    """The points of a box with Gu ≥ h, and Gu = h in the first `equations` rows.

    G is sparse if its entries are floats, and None if there are no rows.
    """

    box: Bounds
    G: Constant | None = None
    h: Vector = np.empty(0)
    equations: int = 0

    @classmethod
    def from_ranges(cls, box: Bounds, A: Constant, ranges: Bounds) -> Self:
        """lower ≤ Au ≤ upper: the equations, then the finite lower bounds, then the upper."""
        low, high = ranges.lower.values, ranges.upper.values
        equal = low == high
        above, below = ~equal & (low != -math.inf), ~equal & (high != math.inf)
        rows = np.concatenate([np.flatnonzero(kind) for kind in (equal, above, below)])
        if not len(rows):
            return cls(box)
        signs = np.repeat([1, -1], [len(rows) - below.sum(), below.sum()])
        G = Constant(A.name, A.compressed().values[rows] * signs[:, None], 2)
        return cls(box, G, np.concatenate([low[equal], low[above], -high[below]]), int(equal.sum()))

    @classmethod
    def from_dense(cls, constraints: Constraints) -> Self:
        """Two opposite rows become one equation, since their multipliers would have no bound."""
        lower, upper, G, h = constraints
        box = Bounds.of(lower, upper)
        if not len(h):
            return cls(box)
        low, high = h.copy(), np.full(len(h), math.inf, dtype=object)
        seen: dict[tuple[tuple[int, Fraction], ...], int] = {}
        for i, row in enumerate(np.column_stack([G, h])):
            entries = tuple((j, row[j]) for j in np.flatnonzero(row).tolist())
            opposite = seen.get(tuple((j, -x) for j, x in entries))
            if opposite is None:
                seen[entries] = i
            else:
                high[opposite], low[i] = low[opposite], -math.inf
        return cls.from_ranges(box, Constant("G", G, 2), Bounds.of(low, high))

    def with_multipliers(self, M: list[Block], q: Vector) -> tuple[BlockSum, Constant, Bounds]:
        """VI(Ω, Mu + q) as a problem in (u, y) on a box: F is (Mu + q − Gᵀy, Gu − h)."""
        n, m = len(q), len(self.h)
        border = [Block(n, 0, self.G), Block(0, n, -self.G.T)] if self.G else []
        floor = np.where(np.arange(m) < self.equations, -math.inf, 0)
        box = Bounds.of(
            np.concatenate([self.box.lower.values, floor]),
            np.concatenate([self.box.upper.values, np.full(m, math.inf)]),
        )
        offset = Constant("q", np.concatenate([q, -self.h]) + 0, 1)  # + 0 turns −0.0 into 0.0
        return BlockSum("M", n + m, [*M, *border]), offset, box
