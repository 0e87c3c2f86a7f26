"""The mirror step and its distance, on values that carry an error."""

import numpy as np

from vicheck.iterates.kernel import RoundedKernel
from vicheck.rounding.maps import RoundedSet
from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec, norm2
from viref.numerics.base import Floats
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT64
from viref.problems.kernels import EntropyKernel, Kernel, QuadraticKernel
from viref.problems.mirror import mirror_step, reweights
from viref.sets import ConvexSet, Product, Simplex


class Mirror:
    """The entropy has formulas of its own where Ω touches 0, since its slope is unbounded there."""

    def __init__(self, kernel: Kernel, P: RoundedSet, like: Vec) -> None:
        self.kernel, self.P, self.model = kernel, P, P.model
        self.euclidean = isinstance(kernel, QuadraticKernel) and not kernel.Q
        entropic = isinstance(kernel, EntropyKernel) and reweights(P.omega)
        self.h = None if self.euclidean or entropic else RoundedKernel(kernel, P, like)

    def step(self, u: Vec, push: Vec, pushed: Size = 0) -> Vec:
        """The minimiser of pushᵀx + D(x, u) on Ω. `pushed` bounds the sum of the earlier pushes."""
        if self.euclidean:
            return self.P(u - push)
        if self.h:
            return self.h.project(self.h.gradient(u) - push, u)
        model = self.model
        x = Vec(model, mirror_step(self.kernel, self.P.omega, u.value, push.value))
        before, after = FLOAT64.array(u.value), FLOAT64.array(x.value)
        positive = before > 0
        growth = np.where(positive, after, 0) / np.where(positive, before, 1)
        growth[~positive] = 4 * max(growth.max(), 1)  # a printed 0 may stand for a small number
        # A solver may work with log u, whose rounding is relative to the logarithm.
        logarithms = abs(np.log(np.where(positive, before, 1))) + abs(np.log(before.max()))
        roundings = 4 + len(u) / 2 + logarithms + 2 * abs(FLOAT64.array(push.value)).max()
        if model.measuring:  # or with a softmax of the summed pushes, whose rounding is the sum's
            roundings += 4 * float(pushed)
        if not model.narrow:  # the errors are too small for floats, so only their norm is kept
            relative = push.error + model.unit * float(roundings.max())
            return x.within((1 + len(u)) * (x.size * relative + float(growth.max()) * u.error))
        errors = growth * u.errors() + after * (push.errors() + model.unit * roundings)
        errors += model.tiny * growth.max() * (1 + u.size)
        # An error in one entry reaches the others through the sum by which they are rescaled.
        errors += self._through_sums(self.P.omega, after, errors) + model.accuracy * x.size
        return x.bounded(float(np.linalg.norm(errors)), errors if model.entrywise else None)

    def _through_sums(self, omega: ConvexSet, x: Floats, errors: Floats) -> Floats:
        if isinstance(omega, Product):
            parts = [
                self._through_sums(factor, x[part], errors[part]) for factor, part in omega.parts
            ]
            return np.concatenate(parts)
        if not isinstance(omega, Simplex):
            return np.zeros(len(x))
        free = x[x >= min(x.max(), omega.floor.floats * (1 + 1e-6))].sum()
        return x * float(errors.sum() / free)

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
