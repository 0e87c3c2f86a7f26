"""Matrices that carry a bound on their error, as numbers and vectors do."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from vicheck.rounding.inverses import Inverse, Singular
from vicheck.rounding.model import Model, Size
from vicheck.rounding.products import Magnitudes
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Matrix
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import is_diagonal, solve


class Mat:
    """A dense matrix. Its eigenvalues come from float64, and carry that error.

    `inherited_error` bounds the norm of its error before each entry is rounded, and `error` after.
    """

    def __init__(self, model: Model, value: Matrix, error: Size = 0) -> None:
        self.model, self.value, self.inherited_error = model, value, error
        self.floats = value if value.dtype == np.float64 else FLOAT64.array(value)
        self.magnitudes = Magnitudes(self.floats)
        self.inverse = Inverse(self.floats)

    @property
    def size(self) -> Size:
        return self.model.signed(self.magnitudes.slope)

    @property
    def entries(self) -> Size:
        """A bound on the norm of the matrix of the entries' sizes."""
        return self.model.signed(self.magnitudes.norm)

    @property
    def error(self) -> Size:
        return self.inherited_error + 2 * self.model.unit * self.entries

    def within(self, error: Size) -> "Mat":
        """The same value with this much more error."""
        wider = copy(self)
        wider.inherited_error += error
        return wider

    def __matmul__(self, x: Vec) -> Vec:
        product = self.magnitudes.times(x, self.value @ x.value)
        return (
            product.within(self.inherited_error * (x.size + x.error))
            if self.inherited_error
            else product
        )

    def rounding(self, size: Size) -> Size:
        """The rounding error of a product with a vector of this size."""
        return self.magnitudes.rounding(self.model, self.entries * size, self.size * size)

    @cached_property
    def T(self) -> "Mat":
        return Mat(self.model, self.value.T, self.inherited_error)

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
        eigenvalue = np.linalg.eigvalsh(self.floats + self.floats.T)[0] / 2
        return estimate(self.model, eigenvalue, self.size, self.error)

    def least_against(self, G: "Mat") -> Real:
        """The least eigenvalue of G^(-1/2) ½(A + Aᵀ) G^(-1/2), for a definite symmetric G."""
        eigenvalues, axes = np.linalg.eigh(G.floats)
        root = axes / np.sqrt(eigenvalues)
        value = np.linalg.eigvalsh(root.T @ self.symmetric.floats @ root)[0]
        stretch = self.size / G.least.size
        error = (self.error + G.least.error * stretch) / G.least.size
        return estimate(self.model, value, stretch, error)

    def solve(self, b: Vec) -> Vec:
        """A⁻¹b for a positive definite A, with the error that a stable solver may make."""
        x = Vec(self.model, solve(self.value, b.value)).chosen()
        residual = self @ x - b
        if not self.model.entrywise:
            defect = residual.error + 2 * self.rounding(x.size)
            return x.within(defect / self.least.low if self.least.low > 0 else math.inf)
        try:
            errors = self.inverse.on_whole_space().errors(x, residual, self.size)
        except Singular:
            return x.within(math.inf)
        return errors.elimination if is_diagonal(self.floats) else errors.any_solver

    def to(self, model: Model) -> "Mat":
        if model is self.model:
            return self
        return Mat(model, model.arithmetic.array(self.value), model.signed(self.inherited_error))


def estimate(model: Model, value: float, scale: Size, error: Size = 0) -> Real:
    """An eigenvalue that float64 gave for a matrix of norm `scale`."""
    model.estimated = True
    return Real(model, model.number(float(value)), error + scale * 2.0**-44)
