"""F, the projection and their relatives, applied to values that carry an error."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Real, Vec, dot
from viref.numerics.arithmetic import norm
from viref.numerics.base import Map, Vector
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.foreign import central_differences
from viref.numerics.linalg import SMALL, dense, spectral_norm
from viref.problems.inclusion import Inclusion
from viref.problems.operators import Affine, AffineArctan, Function, Operator
from viref.sets import ConvexSet, Polyhedron, Product, Projection, Whole


class RoundedOperator:
    """F with its error. `shift` allows for a u* that solves the problem only within rounding."""

    def __init__(self, operator: Operator, model: Model) -> None:
        self.operator, self.model = operator, model
        self.shift: Size = 0
        self.lipschitz: Size = 0  # an upper estimate; local, if F has no global one
        self.extent: Size = 0
        affine = operator.affine if isinstance(operator, AffineArctan) else operator
        self.known = isinstance(affine, Affine)
        if isinstance(affine, Affine):
            entries, row = _absolute_norm(affine.M.floats)
            # Power iteration approaches the norm of a large matrix from below.
            slope = (operator.lipschitz or 0) * (1 if operator.dim <= SMALL else 1.25)
            self.lipschitz = model.signed(slope)
            self._per_size = model.unit * model.signed((row / 2 + 1) * entries + slope)
            offset = model.signed(float(norm(affine.q.floats)))
            self._floor = (model.unit * offset + model.tiny * operator.dim) * (row / 2 + 1)

    def __call__(self, u: Vec) -> Vec:
        value = self.operator(u.value)
        rounding = self._per_size * u.size + self._floor if self.known else self._probe(u, value)
        return Vec(self.model, value, self.lipschitz * u.error + rounding + self.shift)

    def _probe(self, u: Vec, value: Vector) -> Size:
        """The rounding of an F whose formula is unknown, and its slope, from nearby values.

        Over so short a move, the first difference is slope and the second is noise.
        """
        model, n = self.model, len(u)
        self.extent = self.extent or u.size  # F's hidden terms need not shrink with u
        size = max(u.size, self.extent) or model.signed(1)
        if not model.unit:
            self.lipschitz = model.signed(1) if not u.error else math.inf
            return 0
        reach = size * model.unit**0.5 / 8
        random = np.random.default_rng(n).uniform(0.5, 1, n) / n**0.5
        slope, noise = self.lipschitz * 0.9, model.signed(0)
        for direction in (random, random * (-1) ** np.arange(n), -random):
            move = model.arithmetic.array(direction) * model.number(reach)
            with suppress(Undefined):
                near, far = (_as_solver(model, self.operator, u.value + move * k) for k in (1, 2))
                slope = max(slope, model.length(far - value) / reach * n**0.5)
                noise = max(noise, model.length(far - near * 2 + value))
        self.lipschitz = slope
        return 2 * noise + (model.unit * (model.length(value) + slope * size) + model.tiny) * n

    def jacobian(self, u: Vec) -> Mat:
        J = Mat(self.model, self.operator.jacobian(u.value))
        if not isinstance(self.operator, Affine):
            J.error += J.size * 16 * (u.error / u.size if u.size else 0)
        if isinstance(self.operator, Function) and not self.operator.derivative:
            J.error += J.size * 16 * self.model.unit**0.5  # the solver may take differences too
            if self.operator.differencing(u.value).eps in (0, FLOAT64.eps):
                shorter = central_differences(self.operator, u.value, FLOAT64.eps ** (1 / 3) / 16)
                J.error += 2 * Mat(self.model, J.value - shorter).size
        return J


def _as_solver(model: Model, function: Map, u: Vector) -> Vector:
    """A user's function in the trace's own arithmetic, so that its noise is the solver's."""
    if model.precision is FLOAT32:
        return model.arithmetic.array(function(FLOAT32.array(u)))
    return function(u)


def _absolute_norm(M: Any) -> tuple[float, int]:
    """A bound on the norm of |M|, and the most entries in one of its rows."""
    sizes = abs(M)
    if max(M.shape) <= 32:
        return spectral_norm(dense(sizes)), M.shape[1]
    bound = math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())
    return bound, int((M != 0).sum(axis=1).max())


class RoundedSet:
    """P, which is nonexpansive, so it passes an error on and adds only its own."""

    def __init__(self, omega: ConvexSet, model: Model) -> None:
        self.omega, self.model = omega, model
        self.whole, self.clips = isinstance(omega, Whole), omega.box is not None
        self.reach = model.signed(omega.reach)
        self._foreign = model.unit and _has_foreign_part(omega)
        self._extent: Size = 0
        self._noises: deque[Size] = deque(maxlen=9)

    def __call__(self, w: Vec) -> Vec:
        p = self.nonexpansive(self.omega.nearest, w, self.clips)
        return p.within(self._noise(w, self.omega.nearest)) if self._foreign else p

    def _noise(self, w: Vec, function: Map) -> Size:
        """That of a user's projection, whose own numbers may be far larger than w."""
        model, n = self.model, len(w)
        self._extent = max(self._extent / 2, w.size)
        direction = np.random.default_rng(len(self._noises) + n).uniform(-1, 1, n) / n**0.5
        move = model.arithmetic.array(direction) * model.number(self._extent * model.unit**0.5 / 8)
        # w itself is left out, because P often has a corner there.
        a, b, c = (_as_solver(model, function, w.value + move * k) for k in (1, 2, 3))
        self._noises.append(model.length(a - b * 2 + c))
        return 8 * max(self._noises[-1], sorted(self._noises)[len(self._noises) * 3 // 4])

    def nonexpansive(self, function: Map, w: Vec, clips: bool = False) -> Vec:
        """A projection or a resolvent on this set."""
        model = self.model
        p = Vec(model, function(w.value), w.error)
        if model.accuracy:
            p.error += model.accuracy * max(w.size, p.size)
        if not clips and model.unit:
            growth = (len(w) / 2 + 2) * _conditioning(self.omega, p.value)
            p.error += model.unit * growth * (w.size + p.size + self.reach) + model.tiny**0.5
        return p

    def resolvent(self, problem: Inclusion, w: Vec, step: Real) -> Vec:
        """(I + step·B)⁻¹w. An error of 1% in the step moves it by 1% of its distance from w."""

        def backward(point: Vector) -> Vector:
            return problem.backward(point, step.value) if step.size else self.omega.nearest(point)

        p = self.nonexpansive(backward, w, clips=self.clips and bool(problem.l1))
        move = self.model.length(w.value - p.value)
        drift = step.error / step.size * move if step.size else math.inf
        if problem.l1:
            slope = self.model.signed(float(norm(problem.l1.floats)))
            return p.within(min(drift, step.error * slope) + 2 * self.model.unit * w.size)
        return p.within(drift + (self._noise(w, backward) if self.model.unit else 0))

    def along(self, u: Vec, direction: Vec, t: Real) -> Vec:
        """P[u − t·direction] for a step length t that may be far from certain.

        Near a solution the projection absorbs most of t's error, so the error of the result
        comes from projecting at both ends of t's range. A range around 0 is cut at 0.
        """
        model = self.model
        if self.whole or not t.error * direction.size > 4 * (u.error + t.size * direction.error):
            return self(u - direction * t)
        if not t.error < math.inf:
            return u.within(math.inf)
        spread = model.number(t.error)
        least = model.number(0) if t.value + spread > 0 else t.value - spread
        low, middle, high = (
            self(u - direction * Real(model, max(length, least)))
            for length in (t.value - spread, t.value, t.value + spread)
        )
        ends = max(model.length(end.value - middle.value) for end in (low, high))
        return Vec(model, middle.value, high.error + 2 * ends)

    def runs_backwards(self, u: Vec, direction: Vec, t: Real, observed: Vec) -> bool:
        """Whether observed = P[u − s·direction] for an s < 0 that t's error allows."""
        model = self.model
        low, high = t.value - model.number(min(t.error, 1e300)), model.number(0)
        if not low < 0:
            return False
        level = dot(observed, direction).value
        for _ in range(min(int(-_log2(model.unit or t.error)) * 3, 400)):
            middle = (low + high) / 2  # directionᵀP[u − s·direction] falls as s rises
            point = self.omega.nearest(u.value - direction.value * middle)
            low, high = (
                (middle, high) if model.dot(point, direction.value) > level else (low, middle)
            )
        ends = [self(u - direction * Real(model, s)) for s in (low, high)]
        distance = min(model.length(end.value - observed.value) for end in ends)
        # Where the arc is nearly level, its height fixes a point only to half the digits.
        error = ends[0].error + observed.error
        return bool(
            distance <= error + 2 * (error * abs(model.signed(low)) * direction.size) ** 0.5
        )


def _has_foreign_part(omega: ConvexSet) -> bool:
    if isinstance(omega, Product):
        return any(map(_has_foreign_part, omega.factors))
    return isinstance(omega, Projection)


def _log2(size: Size) -> float:
    return math.log2(float(size) or 2.0**-1000)


def _conditioning(omega: ConvexSet, p: Vector) -> float:
    """How much the faces that meet at p magnify the rounding of a projection."""
    if isinstance(omega, Product):
        return max(_conditioning(factor, p[part]) for factor, part in omega.parts)
    if not isinstance(omega, Polyhedron):
        return 1
    A, point = dense(omega.A.floats), FLOAT64.array(p)
    lengths, heights = np.linalg.norm(A, axis=1), A @ point
    distances = np.minimum(abs(heights - omega.lower.floats), abs(heights - omega.upper.floats))
    active = (lengths > 0) & (distances <= 1e-5 * lengths * (norm(point) + omega.reach))
    if active.sum() < 2:
        return 1
    spectrum = np.linalg.svd(A[active] / lengths[active, None], compute_uv=False)
    return float(spectrum[0] / spectrum[spectrum > 1e-12].min()) ** 2


def stationary(project: Callable[[Vec], Vec], x: Vec, G_x: Vec, slope: Size) -> Vec:
    """P[x − G(x)/slope], which is x if and only if x solves the inequality for G."""
    model = x.model
    return project(x - G_x * Real(model, model.number(1 / slope if slope else 1)))


def inversion_error(x: Vec, slope: Size, modulus: Size) -> Size:
    """What a subproblem's answer may lose to a stored inverse, or to Woodbury's identity.

    That grows with the condition number. The cap keeps more than half the digits checked.
    """
    unit = x.model.unit
    if not (unit and modulus > slope * 2.0**-44):  # a singular matrix has no inverse to store
        return 0
    return unit * (len(x) / 2 + 2) * x.size * min(slope / modulus - 1, unit**-0.4)
