"""The parts of a separable program, applied to values that carry an error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NoReturn

import numpy as np

from vicheck.iterates.base import Iterate
from vicheck.iterates.facts import facts_about
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.maps import RoundedSet, inversion_error
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size, root
from vicheck.rounding.values import Number, Real, Vec, dot
from viref.numerics.base import Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import dense
from viref.numerics.rationals import EXACT
from viref.problems.separable import L1Term, QuadraticTerm, Separable, Term
from viref.sets import ConvexSet

_REFINED_DIMENSION = 60


_MIXED = (
    "v, v_next, v_tilde and v_star come in blocks (.y and .lam), and do not mix with the plain "
    "vectors u, u_next and solution: write s.v_next - s.v_star, or s.u_next - s.solution"
)


@dataclass(frozen=True)
class Pair:
    """v = (y, λ). The two parts have different units, so each keeps its own error.

    x comes along where a method iterates on it too. Elsewhere it is None, and counts as 0.
    """

    y: Vec
    lam: Vec
    x: Vec | None = None

    def _with(self, other: "Pair", operation: Callable[[Vec, Vec], Vec]) -> "Pair":
        x = None if self.x is None or other.x is None else operation(self.x, other.x)
        return Pair(operation(self.y, other.y), operation(self.lam, other.lam), x)

    def __add__(self, other: "Pair") -> "Pair":
        return self._with(_blocks(other), Vec.__add__)

    def __sub__(self, other: "Pair") -> "Pair":
        return self._with(_blocks(other), Vec.__sub__)

    def __mul__(self, factor: Real | Number) -> "Pair":
        return self._with(self, lambda block, _: block * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Real | Number) -> "Pair":
        return self._with(self, lambda block, _: block / divisor)

    def dot(self, other: "Pair") -> Real:
        product = dot(self.y, _blocks(other).y) + dot(self.lam, other.lam)
        return product if self.x is None or other.x is None else product + dot(self.x, other.x)

    def within(self, other: "Pair") -> "Pair":
        """The same value, with the error of each block of `other` added."""
        return self._with(other, lambda block, twin: block.within(twin.error))

    @property
    def joined(self) -> Vec:
        return Vec.concatenate(part for part in (self.x, self.y, self.lam) if part is not None)

    @property
    def value(self) -> NoReturn:
        """A plain vector asks its other operand for this."""
        raise TypeError(_MIXED)


def _blocks(operand: object) -> Pair:
    if not isinstance(operand, Pair):
        raise TypeError(_MIXED)
    return operand


class Block:
    """One variable of the program: its term θ, its set, and its matrix in the constraint."""

    def __init__(self, model: Model, theta: Term, omega: ConvexSet, matrix: Constant) -> None:
        self.model, self.theta = model, theta
        self.P = RoundedSet(omega, model)
        self.matrix = Mat(model, dense(matrix.at(model.arithmetic)))
        self.hessian: Mat | None = None
        self._modulus: tuple[Scalar | None, Size] = None, 0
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
        return root(defect * (min(spread, defect / modulus) if modulus > 0 else spread) / beta.size)

    def prox(self, w: Vec, step: Real) -> Vec:
        """The minimiser of θ(x) + ‖x − w‖²/(2·step) on the set."""
        x = self.P.nonexpansive(lambda z: self.theta.prox(z, step.value, self.P.omega), w)
        condition = 1 + step.size * (self.hessian.size if self.hessian else 0)
        drift = step.error / step.size * self.model.length(w.value - x.value)
        return x.within(drift + self.model.unit * len(x) * condition * (w.size + x.size))


class Program:
    """What the steps on one separable program share."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Separable)
        self.run, self.problem, model = run, run.problem, run.model
        self.first = Block(model, self.problem.theta1, self.problem.X, self.problem.A)
        self.second = Block(model, self.problem.theta2, self.problem.Y, self.problem.B)
        self.b = Vec(model, self.problem.b.at(model.arithmetic))

    def blocks(self, row: Vector, *names: str) -> list[Vec]:
        """A recorded row in its parts, each with an error of its own."""
        *ends, size = accumulate(self.problem.sizes[name] for name in names)
        if len(row) != size:
            raise BadInput(f"an iterate is ({', '.join(names)}), so it has {size} entries")
        return [self.run.point(part) for part in np.split(row, ends)]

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
        near = np.zeros(saddle.dim)
        if len(run.origin) == problem.ny + len(problem.b):
            near = np.concatenate([near[: problem.nx], run.origin])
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


class OnProgram(Iterate):
    """A step of any method for a separable program."""

    @cached_property
    def program(self) -> Program:
        return self.run.once("program", lambda: Program(self.run))

    @cached_property
    def A(self) -> Mat:
        return self.program.first.matrix

    @cached_property
    def B(self) -> Mat:
        return self.program.second.matrix

    @cached_property
    def u(self) -> Vec:
        return self.run.point(self.line["u"])

    @property
    def saddle_point(self) -> tuple[Vec, Pair]:
        if not (self.run.theory and self.program.saddle_point):
            raise Missing("a solution")
        return self.program.saddle_point

    @property
    def x_star(self) -> Vec:
        return self.saddle_point[0]

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        """The answers to the step's two subproblems."""
        raise NotImplementedError

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        """F's own part is skew, so what is left is the convexity of the quadratic terms."""
        (x, y), (x_star, v_star) = self.minimizers, self.saddle_point
        moves = ((x - x_star, self.program.first), (y - v_star.y, self.program.second))
        return [(z, block.hessian @ z) for z, block in moves if block.hessian]
