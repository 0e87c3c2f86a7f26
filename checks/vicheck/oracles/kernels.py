"""A Bregman kernel, its projection and its mirror step, on values that carry an error."""

import numpy as np

from vicheck.kinds import set_kind
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.subproblems import Answer, ByResidual, inversion_error, judged, worth_inverting
from vicheck.rounding.matrices import Mat, magnitudes_of
from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec, dot, norm2
from viref.numerics.base import Floats, Scalar
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT64
from viref.numerics.rationals import EXACT
from viref.oracles.kernels import Kernel
from viref.oracles.sets import ConvexSet


class RoundedKernel:
    def __init__(self, kernel: Kernel, P: RoundedSet, like: Vec) -> None:
        self.kernel, self.P, self.model = kernel, P, P.model
        model, n = self.model, len(like)
        self.quadratic, self.euclidean, self.Q = kernel.is_quadratic, kernel.is_euclidean, kernel.Q
        exactly = model.proving and self.quadratic
        mu, L = kernel.moduli(P.omega, EXACT.array([0] * n) if exactly else like.value)
        self.mu, self.L = (self._modulus(model.number(x), n, model.as_size(L)) for x in (mu, L))
        # A rounded exponent moves x^q by a multiple of log x.
        self._growth = model.unit * (n + (4 if kernel.q is None else 64))
        self._constant_hessian = Mat(model, self.Q.floats) if self.Q else None

    def _modulus(self, value: Scalar, n: int, L: Size) -> Real:
        """An eigenvalue errs by a share of the largest. A curvature errs by a share of itself."""
        error = (n + 4) * L if self.Q else 16 * self.model.as_size(value)
        return Real(self.model, value, self.model.unit * error)

    @property
    def is_a_clip(self) -> bool:
        """Whether the Bregman projection is a formula for each entry."""
        return self.P.clips and not (self.Q or self.kernel.is_a_users)

    def gradient(self, x: Vec) -> Vec:
        if self.euclidean:
            return x
        model, value = self.model, self.kernel.gradient(x.value)
        if self.Q:
            return magnitudes_of(self.Q).times(x, value)
        g = Vec(model, value)
        error = g.error + self.L.size * x.error + self._growth * (g.size + self.L.size * x.size)
        return g.bounded(error, self._entry_errors(x, g) if model.entrywise else None).tightened()

    def _entry_errors(self, x: Vec, g: Vec) -> Floats | None:
        """The errors of a separable gradient, and of a solver's inverse of it."""
        if not self.kernel.is_separable:
            return None
        sizes, errors = self.model.sizes(x.value), x.errors()
        curvature = self.kernel.curvature(sizes)
        slopes = np.where(errors < sizes / 1000, 1.2 * curvature, self.L.size)
        logarithms = 0 if self.kernel.q is None else abs(np.log(sizes))
        terms = self.model.sizes(g.value) + curvature * sizes
        rounded: Floats = slopes * errors + terms * (3 + logarithms) * self.model.unit
        return rounded

    def value(self, x: Vec) -> Real:
        g = self.gradient(x)
        error = g.size * x.error + g.error * (x.size + x.error) + self._growth * x.size * g.size
        if not self.quadratic:  # the entropy's terms cancel
            error += self._growth * self.L.size * x.size**2
        return Real(self.model, self.kernel.value(x.value), error + self.model.tiny * len(x))

    def distance(self, x: Vec, y: Vec) -> Real:
        """D(x, y) of (2.1)"""
        if self.quadratic:  # the same, without cancellation
            return dot(x - y, self.gradient(x - y)) / 2
        return (self.value(x) - self.value(y) - dot(self.gradient(y), x - y)).as_one_term()

    def project(self, target: Vec, near: Vec) -> Vec:
        """The minimiser of h(x) − targetᵀx on Ω, with the error that a solver may make."""
        if self.euclidean:
            return self.P(target)
        x = Vec(self.model, self.kernel.project(self.P.omega, target.value, near.value)).chosen()
        return self.judged(x, self.gradient(x) - target, near).exact

    def judged(self, x: Vec, G_x: Vec, start: Vec) -> Answer:
        """x as a Bregman projection, where G is ∇h less a constant."""
        mu, L = self.mu.size, self.L.size
        known = self.Q or self.kernel.is_separable
        if not (known and worth_inverting(self.P, len(x), L / mu)):
            return ByResidual(
                x, G_x, L, self.P, modulus=mu, weakest=mu if self.Q else 0, start=start
            )
        hessian = self._constant_hessian or Mat(
            self.model, self.kernel.hessian(x.value.astype(float))
        )
        return judged(x, G_x, hessian, self.P, start=start)

    def inversion_error(self, x: Vec, start: Vec) -> Size:
        """What a Bregman projection may lose to a stored inverse of Q."""
        largest = x if x.size > start.size else start
        return inversion_error(largest, self.L.size, self.mu.size) if self.Q else 0


class Mirror:
    """The entropy has formulas of its own where Ω touches 0, since its slope is unbounded there."""

    def __init__(self, kernel: Kernel, P: RoundedSet, like: Vec) -> None:
        self.kernel, self.P, self.model = kernel, P, P.model
        self.euclidean = kernel.is_euclidean
        entropic = kernel.reweights(P.omega)
        self.h = None if self.euclidean or entropic else RoundedKernel(kernel, P, like)

    def step(self, u: Vec, push: Vec, pushed: Size = 0) -> Vec:
        """The minimiser of pushᵀx + D(x, u) on Ω. `pushed` bounds the sum of the earlier pushes."""
        if self.euclidean:
            return self.P(u - push)
        if self.h:
            return self.h.project(self.h.gradient(u) - push, u)
        model = self.model
        x = Vec(model, self.kernel.step(self.P.omega, u.value, push.value))
        before, after = FLOAT64.array(u.value), FLOAT64.array(x.value)
        positive = before > 0
        growth = np.where(positive, after, 0) / np.where(positive, before, 1)
        growth[~positive] = 4 * max(growth.max(), 1)  # a printed 0 may stand for a small number
        # A solver may work with log u, whose rounding is relative to the logarithm.
        logarithms = abs(np.log(np.where(positive, before, 1))) + abs(np.log(before.max()))
        roundings = 4 + len(u) / 2 + logarithms + 2 * abs(FLOAT64.array(push.value)).max()
        if model.measuring:  # or with a softmax of the summed pushes, whose rounding is the sum's
            roundings += 4 * float(pushed)
        if (
            not model.sizes_fit_floats
        ):  # the errors are too small for floats, so only their norm is kept
            relative = push.error + model.unit * float(roundings.max())
            return x.widened((1 + len(u)) * (x.size * relative + float(growth.max()) * u.error))
        errors = growth * u.errors() + after * (push.errors() + model.unit * roundings)
        errors += model.tiny * growth.max() * (1 + u.size)
        # An error in one entry reaches the others through the sum by which they are rescaled.
        errors += self._through_sums(self.P.omega, after, errors) + model.accuracy * x.size
        return x.bounded(float(np.linalg.norm(errors)), errors if model.entrywise else None)

    def _through_sums(self, omega: ConvexSet, x: Floats, errors: Floats) -> Floats:
        parts = [self._through_sums(each, x[part], errors[part]) for each, part in omega.parts]
        return (
            np.concatenate(parts) if parts else set_kind(omega).through_rescaling(omega, x, errors)
        )

    def distance(self, x: Vec, y: Vec) -> Real:
        """D(x, y)"""
        if self.euclidean:
            return norm2(x - y) / 2
        return self.h.distance(x, y) if self.h else self._divergence(x, y)

    def _divergence(self, x: Vec, y: Vec) -> Real:
        """Σ xᵢ log(xᵢ/yᵢ) − xᵢ + yᵢ, where 0 log 0 = 0."""
        model, inside = self.model, x.value > x.model.number(x.error)
        a, b = x.value[inside], y.value[inside]
        if not (len(a) and b.min() > 0):
            raise Undefined("the divergence from a point with a zero entry is infinite")
        logarithms = model.arithmetic.map("log", a / b)
        value = model.dot(a, logarithms) - a.sum() + y.value.sum()
        sizes, others = abs(FLOAT64.array(x.value)), abs(FLOAT64.array(y.value)) + 1e-300
        slopes = abs(np.log((sizes + float(x.error) + 1e-300) / others)) + 2
        relative = np.minimum(1, 2 * float(y.error) / others)  # a tiny entry is right in itself
        error = 2 * x.error * float(slopes.sum()) + float(abs(sizes - others) @ relative)
        terms = float(sizes @ slopes + others.sum())
        return Real(model, value, error + y.error + model.unit * len(x) * terms)
