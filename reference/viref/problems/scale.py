"""A problem's own units, and the residual in them."""

from contextlib import suppress

from viref.numerics.arithmetic import arithmetic_of, length
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Irrational, Undefined
from viref.numerics.floats import FLOAT64
from viref.oracles.inner.approximations import secant_slope
from viref.problems.problem import Problem


def slope(problem: Problem, u: Vector, size: Scalar = 0) -> Scalar:
    """An estimate L > 0 of F's Lipschitz constant, near u if its formula gives no global one."""
    arithmetic = arithmetic_of(u)
    if known := problem.operator.lipschitz:
        return arithmetic.number(known)
    size = size or length(u) or arithmetic.number(problem.set.extent or 1)
    if known is None and (secant := secant_slope(problem.F, problem.project, u, size / 16)):
        return arithmetic.number(secant)
    # F is flat, so the step 1/L is the one that moves u by its own size.
    return arithmetic.number(FLOAT64.number(length(problem.F(u)) / size) or 1)


class Residual:
    """‖u − P[u − F(u)/L]‖ relative to the problem's size, so scaling F or u changes nothing.

    The size is the largest of ‖u‖, ‖P[0]‖ and the norm of one projected step from P[0]. Where 0
    solves the problem, the start gives the size.
    """

    def __init__(self, problem: Problem, start: Vector) -> None:
        self.problem = problem
        self.L = slope(problem, start)
        arithmetic = arithmetic_of(start)
        self.size = push = arithmetic.number(0)
        with suppress(Undefined, Irrational):
            origin = problem.project(start * 0)
            self.size = max(length(origin), length(self._step(origin)))
            push = length(problem.F(origin)) / self.L
        rounding_cone = not (problem.set.box or problem.set.extent)
        if rounding_cone and self.size <= arithmetic.eps * (len(start) + 8) * push:
            self.size = arithmetic.number(0)  # the step from 0 is only the projection's rounding
        self.size = self.size or length(start) or push
        # Without a cap, iterates that run off to infinity would seem to converge.
        self.eps, self.reach = arithmetic.eps, max(self.size, length(start))
        self.cap = self.reach * arithmetic.number((self.eps or FLOAT64.eps) ** -0.5)

    def __call__(self, u: Vector) -> Scalar:
        error, size = length(u - self._step(u)), length(u)
        blurred = error + self.eps * size  # a huge u absorbs its step
        if size > self.reach > 0 and blurred * 16 > self.reach:
            return blurred / self.reach  # nor does a large u excuse a step as long as the first
        return error and error / (max(self.size, min(size, self.cap)) or error)

    def recalibrate(self, u: Vector) -> None:
        """Estimate L again near u: a nonlinear F may be much steeper at the start."""
        self.L = slope(self.problem, u, self._size(u))

    def noise(self, u: Vector) -> Scalar:
        """The residual that rounding alone may leave at u."""
        if self.eps * length(u) * 16 > self.reach > 0:
            return self.eps  # u has run away, and that is not the fault of rounding
        terms = length(u) + length(self.problem.F(u)) / self.L
        return self.eps * (len(u) + 64) * (1 + terms / (self._size(u) or 1))

    def _size(self, u: Vector) -> Scalar:
        return max(self.size, min(length(u), self.cap))

    def _step(self, u: Vector) -> Vector:
        return self.problem.backward(u - self.problem.F(u) / self.L, 1 / self.L)
