"""The whole space, the orthant and boxes."""

import math
from fractions import Fraction

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import Planted, SetKind, complementary
from viref.numerics.base import Floats, Scalar
from viref.oracles import sets
from viref.oracles.sets import ConvexSet

_GAPS = ((1, 1), (2, 3), (None, 1), (3, None), (0, 2), (0, 0))


class WholeKind(SetKind[sets.Whole]):
    name, build, takes_dim = "whole", sets.Whole, True

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u = g.vector(f"{name}solution", n) * unit
        return Planted(sets.Whole(n), u, u * 0, u)

    def branches(self, omega: sets.Whole, w: Floats) -> dict[str, bool]:
        return {}


class OrthantKind(SetKind[sets.Orthant]):
    name, build, takes_dim = "orthant", sets.Orthant, True

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u, force = complementary(g, name, n)
        return Planted(sets.Orthant(n), u * unit, force, u * unit)

    def branches(self, omega: sets.Orthant, w: Floats) -> dict[str, bool]:
        low, high = float(w.min()), float(w.max())
        return {"negative": low < 0, "all positive": low > 0, "all negative": high < 0}


class BoxKind(SetKind[sets.Box]):
    name, build, required = "box", sets.Box, ("lower", "upper")

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u, force = g.vector(f"{name}solution", n) * unit, g.vector(f"{name}force", n)
        lower, upper = [], []
        for i in range(n):
            below, above = g.choice(f"{name}gaps[{i}]", _GAPS)
            lower.append(u[i] if force[i] > 0 else None if below is None else u[i] - below * unit)
            upper.append(u[i] if force[i] < 0 else None if above is None else u[i] + above * unit)
        return Planted(sets.Box(lower, upper), u, force, u)

    def edge(self, omega: sets.Box, unit: Fraction) -> ConvexSet:
        free = [None] * omega.dim
        return sets.Box(free, omega.upper) if omega.dim < 10 else sets.Box(omega.lower, free)

    def branches(self, omega: sets.Box, w: Floats) -> dict[str, bool]:
        lower, upper = omega.lower.floats, omega.upper.floats
        where = {
            "below": w < lower,
            "above": w > upper,
            "between": (lower < w) & (w < upper),
            "negative with no lower bound": (lower == -math.inf) & (w < 0) & (w < upper),
            "positive with no upper bound": (upper == math.inf) & (w > 0) & (w > lower),
            "beyond a bound of 0": ((lower == 0) & (w < 0)) | ((upper == 0) & (w > 0)),
            "equal bounds": (lower == upper) & (w != lower),
        }
        return {name: bool(entries.any()) for name, entries in where.items()}


def positive_box(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u, force = (abs(g.vector(f"{name}solution", n)) / 2 + 1) * unit, g.vector(f"{name}force", n)
    lower, upper = np.where(force > 0, u, unit / 2), np.where(force < 0, u, u + unit)
    return Planted(sets.Box(lower, upper), u, force, u)
