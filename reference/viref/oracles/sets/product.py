"""Cartesian products."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from viref.numerics.base import Map, Matrix, Vector
from viref.numerics.errors import BadInput
from viref.numerics.linalg import block_diagonal
from viref.oracles.sets.base import ConvexSet, dimension
from viref.oracles.sets.boxes import Box
from viref.oracles.sets.constraints import Bounds, Constraints
from viref.oracles.sets.stacked import stacked


class Product(ConvexSet):
    """Ω₁ × Ω₂ × …"""

    def __init__(self, factors: list[ConvexSet]) -> None:
        self.factors = tuple(factors)
        if not all(isinstance(factor, ConvexSet) and factor.dim for factor in self.factors):
            raise BadInput("each factor of a product must be a set with a dimension")
        edges = np.cumsum([0] + [factor.dim for factor in self.factors]).tolist()
        self.dim = dimension(edges[-1])
        self.parts = [
            (factor, slice(*ends))
            for factor, ends in zip(self.factors, pairwise(edges), strict=True)
        ]
        self.reach = sum(factor.reach for factor in self.factors)
        self.extent = max(factor.extent for factor in self.factors)
        self.closed_form = all(factor.closed_form for factor in self.factors)
        self.is_a_users = any(factor.is_a_users for factor in self.factors)
        self._stacked: dict[object, Map] = {}

    def nearest(self, w: Vector) -> Vector:
        if w.dtype.kind != "f":
            return np.concatenate([factor.nearest(w[part]) for factor, part in self.parts])
        if w.dtype not in self._stacked:
            self._stacked[w.dtype] = stacked(self.parts, w.dtype)
        return self._stacked[w.dtype](w)

    def __reduce__(self) -> tuple[object, ...]:
        return Product, (list(self.factors),)

    def derivative(self, w: Vector) -> Matrix:
        return block_diagonal([factor.derivative(w[part]) for factor, part in self.parts])

    @property
    def reweights(self) -> bool:
        return all(factor.reweights for factor in self.factors)

    def reweighted(self, u: Vector, push: Vector) -> Vector:
        return np.concatenate([each.reweighted(u[part], push[part]) for each, part in self.parts])

    @cached_property
    def box(self) -> Bounds | None:
        return Box(*self.bounds()).box if all(factor.box for factor in self.factors) else None

    @cached_property
    def constraints(self) -> Constraints | None:
        each = [factor.constraints for factor in self.factors]
        if None in each:
            return None
        lower, upper, G, h = zip(*filter(None, each), strict=True)
        join = np.concatenate
        return Constraints(join(lower), join(upper), block_diagonal(list(G)), join(h))

    def bounds(self) -> tuple[Vector, Vector]:
        lower, upper = zip(*(factor.bounds() for factor in self.factors), strict=True)
        return np.concatenate(lower), np.concatenate(upper)
