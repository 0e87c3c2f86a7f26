"""Inclusions 0 ∈ T(u) + N_Ω(u) with a set-valued T."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from viref.inner.l1 import bordered, minimize_l1
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Map, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block, BlockSum, sparse_identity
from viref.numerics.errors import BadInput
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.problems.operators import Affine, Function, Operator
from viref.problems.problem import Problem
from viref.sets import Box, ConvexSet, Product, Simplex, Whole

_DENSE = 30  # up to this dimension, the lifted matrix is written out


class Inclusion(Problem):
    """Find u in Ω with 0 ∈ F(u) + B(u) + N_Ω(u), for a maximal monotone B.

    B is the subdifferential of Σ l1ᵢ|uᵢ|, or is given by `resolvent(w, step)` = (I + step·B)⁻¹w.
    A resolvent must hold the constraints too, so it goes with the whole space.
    """

    def __init__(
        self,
        operator: Operator | Map,
        set: ConvexSet,
        *,
        l1: Data = None,
        resolvent: Callable[[Vector, Scalar], Vector] | None = None,
        start: Data = None,
        solution: Data = None,
    ) -> None:
        super().__init__(operator, set, start=start, solution=solution)
        if (l1 is None) == (resolvent is None):
            raise BadInput("an inclusion takes either l1 or a resolvent")
        if resolvent and not isinstance(set, Whole):
            raise BadInput("a resolvent must include the constraints: use it with the whole space")
        self.resolvent = resolvent
        self.l1 = None if l1 is None else l1_weights(l1, self.dim)

    @property
    def users_functions(self) -> list[str]:
        return super().users_functions + (["the resolvent"] if self.resolvent else [])

    def backward(self, w: Vector, step: Scalar) -> Vector:
        return self.resolve(w, step)[0]

    def resolve(self, w: Vector, step: Scalar) -> tuple[Vector, Vector]:
        """u and s in B(u) with w − u − step·s in N_Ω(u)."""
        if self.l1 and isinstance(self.set, Simplex) and self.set.floor.exact >= 0:
            return self.project(w - self.l1.like(w) * step), self.l1.like(w)  # the norm is linear
        if self.l1:
            u, s = _shrunk(w, self.l1.like(w) * step, self.set)
            return u, s / step
        resolvent = self.resolvent
        assert resolvent
        u = call_foreign("the resolvent", lambda point: resolvent(point, step), w, w.shape)
        return u, (w - u) / step

    @cached_property
    def lifted(self) -> Problem | None:
        """A plain VI in (u, s/L) with s in the box [−l1, l1], whose u solves the inclusion."""
        if not self.l1:
            return None
        n, F = self.dim, self.operator
        L = EXACT.number(F.lipschitz or self.l1.floats.max() / (self.set.extent or 1) or 1)
        omega = Product([self.set, Box(-self.l1.exact / L, self.l1.exact / L)])
        if isinstance(F, Affine):
            q = np.concatenate([F.q.values, np.zeros(n)])
            if n <= _DENSE:
                return Problem(Affine(bordered(F.M.exact, L), q), omega)
            border = sparse_identity(n, float(L))
            blocks = [Block(0, 0, F.M), Block(0, n, border), Block(n, 0, -border)]
            return Problem(Affine(BlockSum("M", 2 * n, blocks), q), omega)

        def saddle(z: Vector) -> Vector:
            scale = arithmetic_of(z).number(L)
            return np.concatenate([F(z[:n]) + z[n:] * scale, -z[:n] * scale])

        return Problem(Function(saddle, lambda z: bordered(F.jacobian(z[:n]), L)), omega)


def _shrunk(w: Vector, weight: Vector, omega: ConvexSet) -> tuple[Vector, Vector]:
    """The proximal point of Σ weightᵢ|uᵢ| on Ω and its subgradient, factor by factor."""
    if omega.box:
        return minimize_l1(None, w, weight, omega)
    if isinstance(omega, Product):
        parts = [_shrunk(w[part], weight[part], factor) for factor, part in omega.parts]
        u, s = map(np.concatenate, zip(*parts, strict=True))
        return u, s
    if not weight.any():
        return omega.nearest(w), weight
    return minimize_l1(identity(arithmetic_of(w), len(w)), w, weight, omega)


def l1_weights(weight: Data, n: int) -> Constant:
    """One weight for all n entries, or one for each."""
    single = isinstance(weight, str) or not hasattr(weight, "__len__")
    weights = Constant("the l1 weight", [weight] * n if single else weight, 1).expect(n)
    if weights.exact.min() < 0:
        raise BadInput("an l1 weight is negative")
    return weights
