"""Cartesian products. Their rounding is that of their `parts`."""

import numpy as np

from vicheck.kinds.base import Planted, SetKind
from viref.numerics.base import Floats
from viref.oracles import sets


class ProductKind(SetKind[sets.Product]):
    name, build, required = "product", sets.Product, ("factors",)

    def branches(self, omega: sets.Product, w: Floats) -> dict[str, bool]:
        moved = [bool((factor.nearest(w[part]) != w[part]).any()) for factor, part in omega.parts]
        return {"the first factor acts": moved[0], "a third factor acts": any(moved[2:])}


def joined(parts: list[Planted]) -> Planted:
    factors, *points = zip(*parts, strict=True)
    return Planted(sets.Product(list(factors)), *map(np.concatenate, points))
