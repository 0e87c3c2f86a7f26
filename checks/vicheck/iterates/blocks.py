"""The parts of a separable program, applied to values that carry an error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vicheck.iterates.facts import facts_about
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.maps import RoundedSet, inversion_error
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Real, Vec, dot
from viref.numerics.base import Vector
from viref.numerics.constant import Constant
from viref.numerics.linalg import dense
from viref.numerics.rationals import EXACT
from viref.problems.separable import L1Term, QuadraticTerm, Separable, Term
from viref.sets import ConvexSet

_REFINED_DIMENSION = 60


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
        self._modulus: tuple[Any, Size] = None, 0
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
        raise Missing("the slope of a user's term")

    def slope(self, curvature: Size) -> Size:
        """That of a subproblem's gradient, where the rest of the subproblem has this curvature."""
        return curvature + (self.hessian.size if self.hessian else 0) or self.model.signed(1)

    def settle(self, x: Vec, gradient: Vec, curvature: Size, modulus: Size = 0) -> Vec:
        """One proximal gradient step on θ and a smooth term. It keeps x if x is a minimiser."""
        step = Real(self.model, self.model.number(1 / self.slope(curvature)))
        if self.hessian:
            lost = inversion_error(x, self.slope(curvature), modulus)
            return self.P(x - (self.hessian @ x + self.c + gradient) * step).within(lost)
        w = x - gradient * step
        return self.P.nonexpansive(lambda z: self.theta.prox(z, step.value, self.P.omega), w)

    def modulus(self, beta: Real) -> Size:
        """A lower bound on the least eigenvalue of the Hessian of θ + ½β‖Ax − c‖²."""
        if self._modulus[0] != beta.value:
            K = self.gram.value * beta.value + (self.hessian.value if self.hessian else 0)
            least = Mat(self.model, K).least
            self._modulus = beta.value, self.model.signed(least.value) - least.error
        return self._modulus[1]

    def image_error(self, x: Vec, residual: Size, beta: Real) -> Size:
        """The error of Ax, where x minimises θ + ½β‖Ax − c‖² with this residual of `settle`."""
        A = self.matrix
        defect = 2 * residual * self.slope(beta.size * A.size**2)
        modulus = self.modulus(beta)
        # β‖AΔx‖² ≤ defect·‖Δx‖, and ‖Δx‖ ≤ defect/modulus if the minimiser is unique.
        spread = 4 * (x.size + self.P.reach + residual)
        return (
            defect * (min(spread, defect / modulus) if modulus > 0 else spread) / beta.size
        ) ** 0.5


class Program:
    """What the steps on one separable program share."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Separable)
        self.run, self.problem, model = run, run.problem, run.model
        self.first = Block(model, self.problem.theta1, self.problem.X, self.problem.A)
        self.second = Block(model, self.problem.theta2, self.problem.Y, self.problem.B)
        self.b = Vec(model, self.problem.b.at(model.arithmetic))

    def pair(self, v: Vector) -> Pair:
        return Pair(*map(self.run.point, self.problem.split(v)))

    @cached_property
    def saddle_point(self) -> tuple[Vec, Pair] | None:
        """x* and v*. The blocks may differ in scale, so a small program is solved more finely."""
        run, problem, saddle = self.run, self.problem, self.problem.saddle
        if problem.solution and len(problem.solution) == saddle.dim:
            saddle.solution = problem.solution
        models = [Model(EXACT), Model(run.model.finer(rational=False).arithmetic)]
        models = models[: 1 if run.model.proving else 2 * (saddle.dim <= _REFINED_DIMENSION)]
        if not run.model.proving:
            models.append(Model(run.model.arithmetic))
        near = np.concatenate([np.zeros(problem.nx), run.origin])
        for model in models:
            if found := facts_about(saddle).solution(saddle, model, near):
                # Its conditioning is unknown, so it is trusted to half its digits.
                error = (
                    model.unit
                    and (found.distance / model.unit + model.length(found.point)) * model.unit**0.5
                )
                w = run.model.arithmetic.array(found.point)
                parts = (w[: problem.nx], *problem.split(w[problem.nx :]))
                x, y, lam = (Vec(run.model, part, run.model.signed(error)) for part in parts)
                return x, Pair(y, lam)
        run.judge_solution(found=False)
        return None
