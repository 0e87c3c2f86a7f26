"""The parts of a separable program, applied to values that carry an error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vicheck.rounding.maps import RoundedSet
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Mat, Real, Vec, dot
from viref.constant import Constant
from viref.linalg import dense
from viref.separable import L1Term, QuadraticTerm, Term
from viref.sets import ConvexSet


@dataclass(frozen=True)
class Pair:
    """v = (y, λ). The two parts have different units, so each keeps its own error."""

    y: Vec
    lam: Vec

    def __sub__(self, other: "Pair") -> "Pair":
        return Pair(self.y - other.y, self.lam - other.lam)

    def __mul__(self, factor: Any) -> "Pair":
        return Pair(self.y * factor, self.lam * factor)

    def dot(self, other: "Pair") -> Real:
        return dot(self.y, other.y) + dot(self.lam, other.lam)


class Block:
    """One variable of the program: its term θ, its set, and its matrix in the constraint."""

    def __init__(self, model: Model, theta: Term, omega: ConvexSet, matrix: Constant) -> None:
        self.model, self.theta = model, theta
        self.P = RoundedSet(omega, model)
        self.matrix = Mat(model, dense(matrix.at(model.arithmetic)))
        self.hessian: Mat | None = None
        if isinstance(theta, QuadraticTerm):
            self.hessian = Mat(model, theta.P.at(model.arithmetic))
            self.c = Vec(model, theta.c.at(model.arithmetic))

    @cached_property
    def gram(self) -> Mat:
        A = self.matrix
        return Mat(self.model, A.value.T @ A.value, A.rounding(A.entries))

    def value(self, x: Vec) -> Real:
        """θ(x)"""
        if self.hessian:
            return dot(x, self.hessian @ x) / 2 + dot(self.c, x)
        if isinstance(self.theta, L1Term):
            weights = Vec(self.model, self.theta.weights(len(x)).like(x.value))
            return dot(weights, Vec(self.model, abs(x.value), x.error))
        from vicheck.iterates.run import Missing

        raise Missing("the slope of a user's term")

    def slope(self, curvature: Size) -> Size:
        """That of a subproblem's gradient, where the rest of the subproblem has this curvature."""
        return curvature + (self.hessian.size if self.hessian else 0) or self.model.signed(1)

    def settle(self, x: Vec, gradient: Vec, curvature: Size) -> Vec:
        """One proximal gradient step on θ and a smooth term. It keeps x if x is a minimiser."""
        step = Real(self.model, self.model.number(1 / self.slope(curvature)))
        if self.hessian:
            return self.P(x - (self.hessian @ x + self.c + gradient) * step)
        w = x - gradient * step
        return self.P.nonexpansive(lambda z: self.theta.prox(z, step.value, self.P.omega), w)

    def image_error(self, x: Vec, residual: Size, beta: Real) -> Size:
        """The error of Ax, where x minimises θ + ½β‖Ax − c‖² with this residual of `settle`."""
        A = self.matrix
        defect = 2 * residual * self.slope(beta.size * A.size**2)
        K = self.gram.value * beta.value + (self.hessian.value if self.hessian else 0)
        least = Mat(self.model, K).least
        modulus = self.model.signed(least.value) - least.error
        # β‖AΔx‖² ≤ defect·‖Δx‖, and ‖Δx‖ ≤ defect/modulus if the minimiser is unique.
        spread = 4 * (x.size + self.P.reach + residual)
        return (
            defect * (min(spread, defect / modulus) if modulus > 0 else spread) / beta.size
        ) ** 0.5
