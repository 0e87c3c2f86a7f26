"""Inclusions 0 ∈ T(u) + N_Ω(u) with a set-valued T."""

from collections.abc import Callable

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Map, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block, BlockSum, sparse_identity
from viref.numerics.errors import BadInput
from viref.numerics.rationals import EXACT
from viref.oracles.inner.l1 import bordered
from viref.oracles.operators import Affine, Function, Operator
from viref.oracles.sets import Box, ConvexSet, Product
from viref.oracles.terms import L1Term, Resolvent, restricted
from viref.problems.problem import INCLUSIONS, Problem

_DENSE = 30  # up to this dimension, the lifted matrix is written out


class Inclusion(Problem):
    """Find u in Ω with 0 ∈ F(u) + B(u) + N_Ω(u), for a maximal monotone B.

    B is the subdifferential of Σ l1ᵢ|uᵢ|, or is given by `resolvent(w, step)` = (I + step·B)⁻¹w.
    A resolvent must hold the constraints too, so it goes with the whole space.
    """

    kind = INCLUSIONS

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
        self.g = restricted(Resolvent(resolvent) if resolvent else L1Term(l1), self.set)
        self.resolvent, self.l1 = resolvent, self.g.l1_weights(self.dim)


def lifted(problem: Problem, l1: Constant) -> Problem:
    """A plain VI in (u, s/L) with s in the box [−l1, l1], whose u solves this ℓ1 inclusion."""
    n, F = problem.dim, problem.operator
    L = EXACT.number(F.lipschitz or l1.floats.max() / (problem.set.extent or 1) or 1)
    omega = Product([problem.set, Box(-l1.exact / L, l1.exact / L)])
    if affine := F.as_affine:
        q = np.concatenate([affine.q.values, np.zeros(n)])
        if n <= _DENSE:
            return Problem(Affine(bordered(affine.M.exact, L), q), omega)
        border = sparse_identity(n, float(L))
        blocks = [Block(0, 0, affine.M), Block(0, n, border), Block(n, 0, -border)]
        return Problem(Affine(BlockSum("M", 2 * n, blocks), q), omega)

    def saddle(z: Vector) -> Vector:
        scale = arithmetic_of(z).number(L)
        return np.concatenate([F(z[:n]) + z[n:] * scale, -z[:n] * scale])

    return Problem(Function(saddle, lambda z: bordered(F.jacobian(z[:n]), L)), omega)
