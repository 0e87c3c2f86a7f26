"""Separable convex programs: minimise θ₁(x) + θ₂(y) subject to Ax + By = b (He, (6.17))."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from viref.inner.affine import solve_affine
from viref.inner.l1 import minimize_l1
from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Arithmetic, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import block_diagonal, identity, is_definite, zeros
from viref.numerics.rationals import EXACT
from viref.problems.inclusion import Inclusion, l1_weights
from viref.problems.operators import Affine
from viref.problems.problem import Problem, common_dimension
from viref.sets import ConvexSet, Product, Whole


class Term(ABC):
    """A convex function θ."""

    dim = 0

    @abstractmethod
    def value(self, x: Vector) -> Scalar: ...

    @abstractmethod
    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        """A minimiser of θ(x) + ½xᵀKx − gᵀx on the set."""

    def prox(self, w: Vector, step: Scalar, omega: ConvexSet) -> Vector:
        return self.minimize(identity(arithmetic_of(w), len(w)) / step, w / step, omega)


class QuadraticTerm(Term):
    """θ(x) = ½xᵀPx + cᵀx"""

    def __init__(self, P: Any, c: Any) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        given = Constant("P", P, 2).expect(self.dim, self.dim)
        self.P = Constant("P", (given.exact + given.exact.T) / 2, 2)
        if not is_definite(self.P.floats + np.eye(self.dim) * (self.P.norm * 1e-12 or 1)):
            raise BadInput("P is not positive semidefinite, so the term is not convex")

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.P.times(x)) / 2 + dot(self.c.like(x), x)

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return solve_affine(self.P.like(g) + K, self.c.like(g) - g, omega)


class L1Term(Term):
    """θ(x) = Σ weightᵢ|xᵢ|, with one weight or one for each entry."""

    def __init__(self, weight: Any = 1) -> None:
        self.weight = weight
        self._weights: dict[int, Constant] = {}

    def weights(self, n: int) -> Constant:
        if n not in self._weights:
            self._weights[n] = l1_weights(self.weight, n)
        return self._weights[n]

    def value(self, x: Vector) -> Scalar:
        return dot(self.weights(len(x)).like(x), abs(x))

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return minimize_l1(K, g, self.weights(len(g)).like(g), omega)[0]


class CustomTerm(Term):
    """A user's θ. `minimize(K, g)` minimises θ(x) + ½xᵀKx − gᵀx, constraints included."""

    def __init__(
        self, value: Callable[[Vector], Scalar], minimize: Callable[[Matrix, Vector], Vector]
    ) -> None:
        self._value, self._minimize = value, minimize

    def value(self, x: Vector) -> Scalar:
        return call_foreign("the term", self._value, x, (1,))[0]

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return call_foreign("the subproblem solver", lambda g: self._minimize(K, g), g, g.shape)


class Separable:
    """Minimise θ₁(x) + θ₂(y) subject to Ax + By = b, x in X and y in Y.

    The iterate of a splitting method is (y, λ), and so is `start`. `solution` is (y, λ) or
    (x, y, λ). The Lagrangian is θ₁(x) + θ₂(y) − λᵀ(Ax + By − b).
    """

    def __init__(
        self,
        theta1: Term,
        theta2: Term,
        A: Any,
        B: Any,
        b: Any,
        X: ConvexSet | None = None,
        Y: ConvexSet | None = None,
        *,
        start: Any = None,
        solution: Any = None,
    ) -> None:
        self.theta1, self.theta2 = theta1, theta2
        self.A, self.B, self.b = Constant("A", A, 2), Constant("B", B, 2), Constant("b", b, 1)
        self.X, self.Y = X or Whole(self.A.shape[1]), Y or Whole(self.B.shape[1])
        m = common_dimension({"A": len(self.A), "B": len(self.B), "b": len(self.b)})
        self.nx = common_dimension({"A": self.A.shape[1], "X": self.X.dim, "theta1": theta1.dim})
        self.ny = common_dimension({"B": self.B.shape[1], "Y": self.Y.dim, "theta2": theta2.dim})
        self.dim = self.ny + m
        self.start = None if start is None else Constant("start", start, 1).expect(self.dim)
        self.solution = None if solution is None else Constant("solution", solution, 1)
        if self.solution and len(self.solution) != self.nx + self.dim:
            self.solution.expect(self.dim)
        for theta, n in ((theta1, self.nx), (theta2, self.ny)):
            if isinstance(theta, L1Term):
                theta.weights(n)

    def split(self, v: Vector) -> tuple[Vector, Vector]:
        """y and λ"""
        return v[: self.ny], v[self.ny :]

    def first_iterate(self, arithmetic: Arithmetic, start: Any = None) -> Vector:
        point = self.start if start is None else Constant("start", start, 1).expect(self.dim)
        return np.array(point.at(arithmetic)) if point else zeros(arithmetic, self.dim)

    @cached_property
    def saddle(self) -> Problem:
        """The mixed variational inequality (6.20) in w = (x, y, λ)."""
        AB, m = np.hstack([self.A.exact, self.B.exact]), len(self.b)
        M = np.block([[zeros(EXACT, AB.shape[1], AB.shape[1]), -AB.T], [AB, zeros(EXACT, m, m)]])
        q = np.concatenate([zeros(EXACT, AB.shape[1]), -self.b.exact])
        if isinstance(self.theta1, CustomTerm) or isinstance(self.theta2, CustomTerm):
            return Inclusion(Affine(M, q), Whole(len(q)), resolvent=self._prox)
        parts = (_parts(self.theta1, self.nx), _parts(self.theta2, self.ny), _parts(None, m))
        P, c, weights = zip(*parts, strict=True)
        F = Affine(M + block_diagonal(list(P)), q + np.concatenate(c))
        omega, l1 = Product([self.X, self.Y, Whole(m)]), np.concatenate(weights)
        return Inclusion(F, omega, l1=l1) if l1.any() else Problem(F, omega)

    def _prox(self, w: Vector, step: Scalar) -> Vector:
        x, (y, multiplier) = w[: self.nx], self.split(w[self.nx :])
        x, y = self.theta1.prox(x, step, self.X), self.theta2.prox(y, step, self.Y)
        return np.concatenate([x, y, multiplier])


def _parts(theta: Term | None, n: int) -> tuple[Matrix, Vector, Vector]:
    """P, c and the weights with θ(x) = ½xᵀPx + cᵀx + Σ weightᵢ|xᵢ|."""
    if isinstance(theta, QuadraticTerm):
        return theta.P.exact, theta.c.exact, zeros(EXACT, n)
    weights = theta.weights(n).exact if isinstance(theta, L1Term) else zeros(EXACT, n)
    return zeros(EXACT, n, n), zeros(EXACT, n), weights


AnyProblem: TypeAlias = Problem | Separable
