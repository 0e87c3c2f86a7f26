"""A Bregman kernel, applied to values that carry an error."""

from vicheck.rounding.maps import RoundedSet, stationary
from vicheck.rounding.values import Real, Vec, dot
from viref.numerics.rationals import EXACT
from viref.problems.kernels import Kernel, PowerKernel, QuadraticKernel


class RoundedKernel:
    def __init__(self, kernel: Kernel, P: RoundedSet, like: Vec) -> None:
        self.kernel, self.P, self.model = kernel, P, P.model
        model, n = self.model, len(like)
        exactly = model.proving and isinstance(kernel, QuadraticKernel)
        mu, L = kernel.moduli(P.omega, EXACT.array([0] * n) if exactly else like.value)
        error = model.unit * (n + 4) * model.signed(L)
        self.mu, self.L = Real(model, model.number(mu), error), Real(model, model.number(L), error)
        # A rounded exponent moves x^q by a multiple of log x.
        self._growth = model.unit * (n + (32 if isinstance(kernel, PowerKernel) else 2))

    def gradient(self, x: Vec) -> Vec:
        g = Vec(self.model, self.kernel.gradient(x.value))
        return g.within(self.L.size * x.error + self._growth * (g.size + self.L.size * x.size))

    def value(self, x: Vec) -> Real:
        g = self.gradient(x)
        error = g.size * x.error + g.error * (x.size + x.error) + self._growth * x.size * g.size
        return Real(self.model, self.kernel.value(x.value), error + self.model.tiny * len(x))

    def distance(self, x: Vec, y: Vec) -> Real:
        """D(x, y) of (2.1)"""
        if isinstance(self.kernel, QuadraticKernel):  # the same, without cancellation
            return dot(x - y, self.gradient(x - y)) / 2
        return (self.value(x) - self.value(y) - dot(self.gradient(y), x - y)).as_one_term()

    def project(self, target: Vec, near: Vec) -> Vec:
        """The minimiser of h(x) − targetᵀx on Ω, with an error certified by its residual."""
        x = Vec(self.model, self.kernel.project(self.P.omega, target.value, near.value))
        settled = stationary(self.P, x, self.gradient(x) - target, self.L.size)
        return self.certified(x, settled.within(self.model.length(x.value - settled.value)))

    def certified(self, x: Vec, settled: Vec) -> Vec:
        """x, with the error that a residual of `settled.error` leaves in a Bregman projection."""
        return x.within(2 * self.L.size / self.mu.size * settled.error)
