"""The cone of semidefinite matrices, whose dimension is a square."""

import math

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import Planted, SetKind, complementary
from vicheck.kinds.terms import rotation
from viref.numerics.base import Data, Floats, Scalar, Vector
from viref.numerics.errors import BadInput
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.oracles.sets import PSDCone


class PSDConeKind(SetKind[PSDCone]):
    name, build, takes_dim = "psd_cone", PSDCone, True

    def of_dimension(self, n: int, **arguments: Data) -> PSDCone:
        if math.isqrt(n) ** 2 != n:
            raise BadInput(f"the dimension {n} is no square, so it cannot hold a full matrix")
        return PSDCone(math.isqrt(n))

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        order = math.isqrt(n)
        Q, (sizes, pushes) = rotation(g, name, order), complementary(g, name, order)
        X, S = ((Q * d * 25 / 16) @ Q.T for d in (sizes, pushes))
        skew = g.triangle(f"{name}skew", order, diagonal=False) / 2  # it is normal to the cone
        force = S + skew - skew.T
        return Planted(
            PSDCone(order), X.ravel() * unit, force.ravel(), identity(EXACT, order).ravel() * unit
        )

    def branches(self, omega: PSDCone, w: Floats) -> dict[str, bool]:
        W = w.reshape(omega.order, omega.order)
        least, *_, largest = np.linalg.eigvalsh(W + W.T)[[0, -1]]
        return {"inside": least > 0, "outside": least < 0 < largest, "polar": largest < 0}

    def conditioning(self, omega: PSDCone, p: Vector) -> float:
        return 4  # an eigensolver is stable, but takes many more operations than one sum
