"""Quadratic subproblems with a weighted ℓ1 term."""

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.linalg import identity, is_diagonal
from viref.oracles.inner.affine import solve_affine
from viref.oracles.sets import Box, ConvexSet, Product


def minimize_l1(
    K: Matrix | None, g: Vector, weight: Vector, omega: ConvexSet
) -> tuple[Vector, Vector]:
    """The minimiser x of ½xᵀKx − gᵀx + Σ weightᵢ|xᵢ| on Ω, and its subgradient of the sum.

    K = None is the identity, on a box.
    """
    arithmetic, n = arithmetic_of(g), len(g)

    def clipped(z: Vector) -> Vector:
        return arithmetic.minimum(arithmetic.maximum(z, -weight), weight)

    if K is None or (omega.box and is_diagonal(K) and K.diagonal().min() > 0):
        curvature = 1 if K is None else K.diagonal()
        x = omega.nearest((g - clipped(g)) / curvature)
        return x, np.where(x > 0, weight, np.where(x < 0, -weight, clipped(g)))
    L = abs(K).max() or weight.max() / arithmetic.number(omega.extent or 1) or arithmetic.number(1)
    saddle = Product([omega, Box(-weight / L, weight / L)])
    z = solve_affine(bordered(K, L), np.concatenate([-g, g * 0]), saddle)
    return z[:n], z[n:] * L


def bordered(M: Matrix, L: Scalar) -> Matrix:
    border = identity(arithmetic_of(M), len(M)) * arithmetic_of(M).number(L)
    return np.block([[M, border], [-border, border * 0]])
