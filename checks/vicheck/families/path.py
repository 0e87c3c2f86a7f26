"""The homotopies (6) and (9) of paper `linear`, their paths x(t), and the search for a jump."""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.subproblems import stationary
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec
from vicheck.steps.run import Run
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Vector
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.foreign import central_differences
from viref.numerics.linalg import identity
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.newton import solve_smooth
from viref.oracles.operators import Function

NARROWEST = Fraction(1, 2**36)
_RESOLUTION = 2.0**-11  # the least jump that is looked for, beside the size of the points
_FIRST_CUT = Fraction(1697, 4096)  # so that no later cut is a simple time, where x(t) may be a set
_KEPT_POINTS = 600
_CUTS = 120
_CHEAP_DIMENSION = 100  # beyond it each point is a large subproblem, and few are looked at


class Interval(NamedTuple):
    start: Fraction
    end: Fraction

    @property
    def width(self) -> Fraction:
        return self.end - self.start

    @property
    def middle(self) -> Fraction:
        return (self.start + self.end) / 2

    @property
    def halves(self) -> tuple["Interval", "Interval"]:
        return Interval(self.start, self.middle), Interval(self.middle, self.end)

    def widened(self, factor: int) -> "Interval":
        margin = self.width * factor
        return Interval(max(self.start - margin, Fraction(0)), min(self.end + margin, Fraction(1)))


class JumpSearch:
    """Bisects [0, 1], always in the piece that is the least smooth.

    Slope alone would lose a small jump among the path's own bends. So a piece is halved while the
    fourth difference of five points on it is large. That falls like h⁴ on a smooth piece of width
    h, and like h at a corner, but it is never less than a jump.
    """

    def __init__(self, point: Callable[[Fraction], Vec]) -> None:
        self.point = point
        self.steepest, self._slope = Interval(Fraction(0), Fraction(1)), 0.0
        self._extent = 0.0
        self._open: list[tuple[float, Interval, bool]] = []

    def explore(self, cuts: int) -> Interval:
        """The steepest piece after at most so many cuts."""
        for piece in (Interval(Fraction(0), _FIRST_CUT), Interval(_FIRST_CUT, Fraction(1))):
            self._visit(piece, smooth_parent=False)
        for _ in range(cuts):
            if not self._open or self.steepest.width <= NARROWEST:
                break
            _, piece, smooth = heapq.heappop(self._open)
            for half in piece.halves if piece.width > NARROWEST else ():
                self._visit(half, smooth)
        return self.steepest

    def _visit(self, piece: Interval, smooth_parent: bool) -> None:
        with suppress(Stop):  # where the path has no point, nothing is to be found
            points = [self.point(piece.start + piece.width * k / 4) for k in range(5)]
            chord = points[-1] - points[0]
            self._extent = max(self._extent, chord.size)
            if (slope := (chord.size - chord.error) / float(piece.width)) > self._slope:
                self.steepest, self._slope = piece, slope
            values = np.array([x.value for x in points])
            bend, roughness = (_largest(np.diff(values, order, axis=0)) for order in (2, 4))
            if bend <= 2 * sum(x.error for x in points if x.error < math.inf):
                return
            size = max(min(self._extent, points[2].size), self._extent / 16)
            smooth = roughness <= _RESOLUTION * size
            if not (smooth and smooth_parent):  # at one width, a bend may cancel a jump
                heapq.heappush(self._open, (-roughness, piece, smooth))


def _largest(rows: Matrix) -> float:
    return float(np.linalg.norm(rows.astype(float), axis=1).max())


class Path:
    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.model
        self.kind = run.parameters.get("homotopy", "newton")
        self.start = run.point(run.origin)
        self._points: dict[float, Vec] = {}

    @cached_property
    def f_start(self) -> Vec:
        return self.run.F(self.start)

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
        """x(t), with an error from its residual. That is infinite unless x(t) is unique."""
        key = float(t)
        if key not in self._points:
            x = Vec(self.model, self._solve(t))
            J, H_x = self._rough_jacobian(x, t), self.H(x, t)
            settled = stationary(self.run.P, x, H_x, J.size)
            residual = settled.error + self.model.length(x.value - settled.value)
            modulus = self.model.as_size(J.least.value) - J.least.error
            stability = modulus / J.size if modulus > 0 else self._stability(x, H_x, J)
            if len(self._points) > _KEPT_POINTS:
                self._points.clear()
            self._points[key] = x.widened(2 * residual / stability if stability else math.inf)
        return self._points[key]

    def _rough_jacobian(self, x: Vec, t: Real) -> Mat:
        """For a user's homotopy, plain differences: they only steer, and scale an error."""
        if callable(self.kind) and self.model.floating:
            return Mat(self.model, central_differences(self._own(t).operator, x.value, None))
        return self.jacobian(x, t)

    def _stability(self, x: Vec, H_x: Vec, J: Mat) -> float:
        """The least slope of the residual at x, where the set must make up for a singular J.

        A constraint that is active without a force holds nothing, so nearby pieces of P count too.
        """
        eye, L = np.eye(len(x)), float(J.size) or 1
        w = FLOAT64.array(x.value) - FLOAT64.array(H_x.value) / L
        nudge = 2.0**-42 * (np.linalg.norm(w) + self.run.vi.set.reach) or 2.0**-500
        slopes = (
            eye - self.run.vi.set.derivative(w + move) @ (eye - J.floats / L)
            for move in (*eye * nudge, *eye * -nudge)
        )
        least = min(float(np.linalg.svd(slope, compute_uv=False)[-1]) for slope in slopes)
        return least if least > 2.0**-40 else 0

    def _solve(self, t: Real) -> Vector:
        model, omega = self.model, self.run.vi.set
        known = min(self._points, key=lambda other: abs(other - float(t)), default=None)
        near = (self.start if known is None else self._points[known]).value
        if callable(self.kind):
            H = self._own(t).operator
            return solve_smooth(
                H, lambda x: self._rough_jacobian(Vec(model, x), t).value, omega, near
            )
        # Both homotopies are weight·f(x) + pull·x + shift.
        f, one = self.run.vi.operator, model.number(1)
        if self.kind == "newton":
            weight, pull, shift = one, one * 0, self.f_start.value * (t.value - 1)
        else:
            weight, pull, shift = t.value, 1 - t.value, self.start.value * (t.value - 1)
        ridge = identity(model.arithmetic, len(near)) * pull
        if affine := f.as_affine:
            M, q = f.jacobian(near) * weight + ridge, affine.q.like(near) * weight + shift
            return solve_affine(M, q, omega, near)
        return solve_smooth(
            lambda x: f(x) * weight + x * pull + shift,
            lambda x: f.jacobian(x) * weight + ridge,
            omega,
            near,
        )

    @property
    def steepest(self) -> Interval:
        """The steepest piece that bisection finds. Only its times are kept, so float64 will do."""
        run = self.run
        while run.coarser:
            run = run.coarser
        return run.once("steepest piece", self._steepest)

    def _steepest(self) -> Interval:
        cuts = _CUTS if len(self.start) <= _CHEAP_DIMENSION else _CUTS // 16
        if self.model.precision is not FLOAT64 or not self.model.floating:
            floats = Path(replace(self.run, model=Model(FLOAT64), coarser=None, theory=False))
            with suppress(BadInput):  # a user's function may refuse floats
                return floats._steepest()
        return JumpSearch(lambda t: self.point(Real(self.model, self.model.number(t)))).explore(
            cuts
        )
