"""Matrices that carry a bound on their error, as the values of `values` do."""

import math
from functools import cached_property

import numpy as np

from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Matrix
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import solve, spectral_norm


class Mat:
    """A dense matrix. Its eigenvalues come from float64, and carry that error."""

    def __init__(self, model: Model, value: Matrix, error: Size = 0) -> None:
        self.model, self.value, self.floats = model, value, FLOAT64.array(value)
        self.size = model.signed(spectral_norm(self.floats))
        self.entries = model.length(model.arithmetic.array(abs(self.floats).sum(axis=1)))
        self.error = error + model.unit * self.entries

    def __matmul__(self, x: Vec) -> Vec:
        error = (self.size + self.error) * x.error + self.error * x.size
        return Vec(self.model, self.value @ x.value, error + self.rounding(x.size))

    def rounding(self, size: Size) -> Size:
        """The rounding error of a product with a vector of this size."""
        return (self.model.unit * self.entries * size + self.model.tiny) * max(self.floats.shape)

    @cached_property
    def T(self) -> "Mat":
        return Mat(self.model, self.value.T, self.error)

    @cached_property
    def symmetric(self) -> "Mat":
        """½(A + Aᵀ)"""
        return Mat(self.model, (self.value + self.value.T) / 2, self.error)

    @cached_property
    def norm(self) -> Real:
        return estimate(self.model, float(self.size), self.size, self.error)

    @cached_property
    def least(self) -> Real:
        """The least eigenvalue of the symmetric part."""
        eigenvalue = np.linalg.eigvalsh(self.symmetric.floats)[0]
        return estimate(self.model, eigenvalue, self.size, self.error)

    @cached_property
    def least_stretch(self) -> Size:
        """The least singular value."""
        return self.model.signed(float(np.linalg.svd(self.floats, compute_uv=False)[-1]))

    def least_against(self, G: "Mat") -> Real:
        """The least eigenvalue of G^(-1/2) ½(A + Aᵀ) G^(-1/2), for a definite symmetric G."""
        eigenvalues, axes = np.linalg.eigh(G.floats)
        root = axes / np.sqrt(eigenvalues)
        value = np.linalg.eigvalsh(root.T @ self.symmetric.floats @ root)[0]
        stretch = self.size / G.least.size
        error = (self.error + G.least.error * stretch) / G.least.size
        return estimate(self.model, value, stretch, error)

    def solve(self, b: Vec) -> Vec:
        """A⁻¹b, for a positive definite A."""
        x = Vec(self.model, solve(self.value, b.value))
        least_divisor = self.least.size - self.least.error
        defect = b.error + self.error * x.size + self.rounding(x.size)
        return x.within(defect / least_divisor if least_divisor > 0 else math.inf)

    def to(self, model: Model) -> "Mat":
        if model is self.model:
            return self
        return Mat(model, model.arithmetic.array(self.value), model.signed(self.error))


def estimate(model: Model, value: float, scale: Size, error: Size = 0) -> Real:
    """An eigenvalue that float64 gave for a matrix of norm `scale`."""
    model.estimated = True
    return Real(model, model.number(float(value)), error + scale * 2.0**-44)
