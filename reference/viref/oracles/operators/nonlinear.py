"""Nonlinear operators with a known formula."""

import math

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Matrix, Scalar, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.linalg import dense, diagonal
from viref.oracles.operators.affine import Affine, Operator
from viref.oracles.sets import Box


class _AffinePlus(Operator):
    """F(u) = Mu + q plus a nonlinear term."""

    def __init__(self, M: Data, q: Data) -> None:
        self._affine = Affine(M, q)
        self.M, self.q, self.dim = self._affine.M, self._affine.q, self._affine.dim

    @property
    def affine(self) -> Affine:
        return self._affine


class AffineArctan(_AffinePlus):
    """F(u) = Mu + q + a∘arctan(u). It is monotone if M is and a ≥ 0."""

    def __init__(self, M: Data, q: Data, a: Data) -> None:
        super().__init__(M, q)
        self.a = Constant("a", a, 1).expect(self.dim)
        self.monotone_rest = bool(self.a.values.min() >= 0)

    def __call__(self, u: Vector) -> Vector:
        a = self.a.like(u)
        return self.affine(u) + a * arithmetic_of(u).map("atan", u * (a != 0))

    def jacobian(self, u: Vector) -> Matrix:
        return self.affine.jacobian(u) + diagonal(self.a.like(u) / (u * u + 1))

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        if not self.M.sparse:
            return self.jacobian(u)

        from scipy.sparse import diags_array

        return self.M.floats + diags_array(self.a.floats / (u * u + 1))

    @property
    def lipschitz(self) -> float:
        return self.affine.lipschitz + float(abs(self.a.floats).max())


class AffineKinked(_AffinePlus):
    """F(u) = Mu + q + Cᵀc + Dᵀ(Du + 2c), where c is Cu clipped to [lower, upper].

    Each row of C gives a kink at each of its finite bounds, and is flat outside them. D has the
    shape of C and is 0 by default; with it the nonlinear part is no gradient.

    F is monotone if M is, whatever C and D are. A clip has ΔcᵀCΔu ≥ ‖Δc‖², and so
    ΔFᵀΔu ≥ ΔuᵀMΔu + ‖Δc + DΔu‖².
    """

    monotone_rest = True

    def __init__(self, M: Data, q: Data, C: Data, lower: Data, upper: Data, D: Data = None) -> None:
        super().__init__(M, q)
        self._clip = Box(lower, upper)
        self.lower, self.upper = self._clip.lower, self._clip.upper
        self.C = Constant("C", C, 2).expect(self._clip.dim, self.dim)
        self.D = None if D is None else Constant("D", D, 2).expect(*self.C.shape)
        self.gradient_rest = D is None

    def __call__(self, u: Vector) -> Vector:
        c = self._clip.nearest(self.C.times(u))
        F_u = self.affine(u) + self.C.T.times(c)
        return F_u + self.D.T.times(self.D.times(u) + c * 2) if self.D else F_u

    def jacobian(self, u: Vector) -> Matrix:
        C = dense(self.C.like(u))
        dc = self._clip.derivative(self.C.times(u)).diagonal()[:, None] * C
        J = self.affine.jacobian(u) + C.T @ dc
        if not self.D:
            return J
        D = dense(self.D.like(u))
        return J + D.T @ (D + dc * 2)

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        from scipy.sparse import csr_array

        C, z = csr_array(self.C.floats), self.C.times(u)
        dc = C * ((self.lower.floats < z) & (z < self.upper.floats))[:, None]
        J = self.M.floats + C.T @ dc
        if not self.D:
            return J
        D = csr_array(self.D.floats)
        return J + D.T @ (D + dc * 2)

    @property
    def lipschitz(self) -> float:
        slope = self.C.norm + (self.D.norm if self.D else 0)
        return self.affine.lipschitz + slope * slope


class Cournot(Operator):
    """Marginal cost less marginal revenue of firms that sell uᵢ at the price p.

    Fᵢ = cᵢ + (uᵢ/5)^(1/bᵢ) − p + uᵢp/(1.1 Q), with Q = Σuᵢ and p = (5000/Q)^(1/1.1).
    """

    needs_positive = True

    def __init__(
        self, c: Data = (10, 8, 6, 4, 2), b: Data = ("1.2", "1.1", 1, "0.9", "0.8")
    ) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        self.b = Constant("b", b, 1).expect(self.dim)
        if self.b.exact.min() <= 0:
            raise BadInput("b must be positive")

    def __call__(self, u: Vector) -> Vector:
        cost, price, slope = self._market(u)
        return self.c.like(u) + cost - price + u * slope

    def jacobian(self, u: Vector) -> Matrix:
        cost, _, slope = self._market(u)
        b = self.b.like(u)
        if np.any((u == 0) & (b > 1)):
            raise Undefined("F has no derivative at the witness, where a firm sells nothing", u)
        marginal = (cost + ((u == 0) & (b == 1))) / (np.where(u == 0, 5, u) * b)
        shared: Vector = -u * (slope * 21 / 11 / u.sum()) + slope
        return diagonal(marginal + slope) + shared[:, None]

    def _market(self, u: Vector) -> tuple[Vector, Scalar, Scalar]:
        """The variable costs, the price p and −dp/dQ."""
        if not (u.min() >= 0 and 0 < u.sum() < math.inf):
            raise Undefined("F is undefined at the witness: it needs u ≥ 0 and u ≠ 0", u)
        arithmetic, total = arithmetic_of(u), u.sum()
        cost = [arithmetic.power(x / 5, 1 / b) for x, b in zip(u, self.b.like(u), strict=True)]
        price = arithmetic.power(5000 / total, arithmetic.number("10/11"))
        return np.array(cost), price, price / total * 10 / 11
