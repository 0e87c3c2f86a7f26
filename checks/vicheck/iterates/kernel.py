"""A Bregman kernel, applied to values that carry an error."""

import numpy as np

from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size
from vicheck.rounding.products import magnitudes_of
from vicheck.rounding.projections import RoundedSet
from vicheck.rounding.subproblems import (
    Answer,
    ByResidual,
    inversion_error,
    judged,
    worth_inverting,
)
from vicheck.rounding.values import Real, Vec, dot
from viref.numerics.base import Floats, Scalar
from viref.numerics.rationals import EXACT
from viref.problems.kernels import EntropyKernel, Kernel, PowerKernel, QuadraticKernel


class RoundedKernel:
    def __init__(self, kernel: Kernel, P: RoundedSet, like: Vec) -> None:
        self.kernel, self.P, self.model = kernel, P, P.model
        model, n = self.model, len(like)
        self.quadratic = isinstance(kernel, QuadraticKernel)
        self.Q = kernel.Q if isinstance(kernel, QuadraticKernel) else None
        self.euclidean = self.quadratic and not self.Q
        exactly = model.proving and self.quadratic
        mu, L = kernel.moduli(P.omega, EXACT.array([0] * n) if exactly else like.value)
        self.mu, self.L = (self._modulus(model.number(x), n, model.signed(L)) for x in (mu, L))
        # A rounded exponent moves x^q by a multiple of log x.
        self._growth = model.unit * (n + (64 if isinstance(kernel, PowerKernel) else 4))
        self._constant_hessian = Mat(model, self.Q.floats) if self.Q else None

    def _modulus(self, value: Scalar, n: int, L: Size) -> Real:
        """An eigenvalue errs by a share of the largest. A curvature errs by a share of itself."""
        error = (n + 4) * L if self.Q else 16 * self.model.signed(value)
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
        """Those of a separable gradient, and of a solver's inverse of it."""
        if not isinstance(self.kernel, PowerKernel | EntropyKernel):
            return None
        sizes, errors = self.model.sizes(x.value), x.errors()
        curvature = self.kernel.curvature(sizes)
        slopes = np.where(errors < sizes / 1000, 1.2 * curvature, self.L.size)
        logarithms = abs(np.log(sizes)) if isinstance(self.kernel, PowerKernel) else 0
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
        known = self.Q or isinstance(self.kernel, PowerKernel | EntropyKernel)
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
