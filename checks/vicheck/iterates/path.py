"""The homotopies (6) and (9) of paper `linear`, and their paths x(t)."""

import math
from functools import cached_property

from vicheck.iterates.run import Missing, Run
from vicheck.rounding.maps import RoundedOperator, stationary
from vicheck.rounding.matrices import Mat, estimate
from vicheck.rounding.values import Real, Vec
from viref.inner.affine import solve_affine
from viref.inner.newton import solve_smooth
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.linalg import identity
from viref.problems.operators import Affine, Function

_KEPT_POINTS = 8


class Path:
    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.model
        self.kind = run.parameters.get("homotopy", "newton")
        self.start = run.point(run.origin)
        self._points: dict[float, Vec] = {}

    @cached_property
    def f_start(self) -> Vec:
        return self.run.F(self.start)

    @property
    def modulus(self) -> Real:
        """r, with which f is strongly monotone, where its formula tells."""
        facts = self.run.facts
        if facts.M is None or facts.bent or facts.least_eigenvalue is None:
            raise Missing("a modulus of strong monotonicity")
        return estimate(self.model, facts.least_eigenvalue, self.model.signed(facts.M.norm))

    def H(self, x: Vec, t: Real) -> Vec:
        if self.kind == "newton":
            return self.run.F(x) + self.f_start * (t - 1)  # (6)
        if self.kind == "convex":
            return self.run.F(x) * t + (x - self.start) * (1 - t)  # (9)
        return self._own(t)(x)

    def jacobian(self, x: Vec, t: Real) -> Mat:
        if callable(self.kind):
            return self._own(t).jacobian(x)
        J = self.run.F.jacobian(x)
        if self.kind == "newton":
            return J
        eye = identity(self.model.arithmetic, len(x))
        error = J.error + t.error * (J.size + 1)
        return Mat(self.model, J.value * t.value + eye * (1 - t.value), error)

    def _own(self, t: Real) -> RoundedOperator:
        H = Function(lambda x: self.kind(x, arithmetic_of(x).number(t.value)))
        return RoundedOperator(H, self.model)

    def point(self, t: Real) -> Vec:
        """x(t), with an error from its residual and the modulus of H there."""
        key = float(t)
        if key not in self._points:
            if len(self._points) > _KEPT_POINTS:
                self._points.clear()
            x = Vec(self.model, self._solve(t))
            J = self.jacobian(x, t)
            settled = stationary(self.run.P, x, self.H(x, t), J.size)
            residual = settled.error + self.model.length(x.value - settled.value)
            modulus = self.model.signed(J.least.value) - J.least.error
            self._points[key] = x.within(
                2 * J.size * residual / modulus if modulus > 0 else math.inf
            )
        return self._points[key]

    def _solve(self, t: Real) -> Vector:
        model, omega = self.model, self.run.vi.set
        near = next(reversed(self._points.values()), self.start).value
        if isinstance(self.run.vi.operator, Affine) and not callable(self.kind):
            origin = Vec(model, near * 0)
            return solve_affine(
                self.jacobian(origin, t).value, self.H(origin, t).value, omega, near
            )
        return solve_smooth(
            lambda x: self.H(Vec(model, x), t).value,
            lambda x: self.jacobian(Vec(model, x), t).value,
            omega,
            near,
        )
