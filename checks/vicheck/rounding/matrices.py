"""Matrices that carry a bound on their error, and the rounding of their products with vectors."""

import math
from copy import copy
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.rounding.inverses import Inverse, Singular
from vicheck.rounding.model import Model, Size, float_length
from vicheck.rounding.sums import drift, growth, is_long
from vicheck.rounding.values import Real, Vec
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Floats, Matrix, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, dense, is_diagonal, solve, spectral_norm

_MEASURABLE = 10**7  # entries; the sums of a larger sparse matrix get the worst case
_BLOCK = 2**15  # entries that are measured at a time


class Magnitudes:
    """What the error of Mx + c depends on: the sizes of M's entries, and the length of its rows."""

    def __init__(self, M: Floats | Sparse) -> None:
        self.M, self.sizes = M, abs(M)
        self.rows: int = M.shape[0]
        self.width = int((M != 0).sum(axis=1).max(initial=0))
        self._measurable = not is_sparse(M) or math.prod(M.shape) <= _MEASURABLE

    @cached_property
    def slope(self) -> float:
        """A bound on ‖M‖. Lanczos's iteration approaches that of a large matrix from below."""
        return spectral_norm(self.M) * (1 if max(self.M.shape) <= SMALL else 1.1)

    @cached_property
    def norm(self) -> float:
        """A bound on the norm of |M|."""
        if max(self.M.shape) <= 32:
            return spectral_norm(self.sizes)
        columns, rows = (float(self.sizes.sum(axis=axis).max()) for axis in (0, 1))
        return math.sqrt(columns) * math.sqrt(rows)

    def growth(self, model: Model) -> float:
        """The error growth of a row's sum, with the rounding of the data."""
        return 1 + (growth(model, self.width) if self._measurable else self.width / 2)

    def rounding(self, model: Model, terms: Size, sums: Size) -> Size:
        """The norm of the rounding errors, from those of |M||x| and of the sums that result.

        In a long row, terms of mixed signs keep the running sum far below their total size.
        """
        if self._measurable and is_long(model, self.width):
            root = math.sqrt(self.width)
            total = (1.5 + root / 20) * terms + (1 + root / 3) * sums
        else:
            total = self.growth(model) * (terms + sums)
        return model.unit * total + model.tiny * self.width * self.rows

    def times(self, x: Vec, value: Vector, offset: Vec | None = None) -> Vec:
        """`value`, which is Mx + offset, with its error."""
        model, product = x.model, Vec(x.model, value)
        terms, errors = model.as_size(self.norm) * x.size, None
        sums = 0 if offset is None else offset.size
        if is_long(model, self.width):
            sums += product.size
        if model.entrywise:
            each = self.growth(model)
            inputs = x.errors() + model.sizes(x.value) * (each * model.unit)
            errors = self.sizes @ inputs + model.tiny * self.width
            terms = min(terms, float_length(errors) / (each * model.unit))
            if offset is not None:
                errors += offset.errors() * each
        error = model.as_size(self.slope) * x.error + self.rounding(model, terms, sums)
        product = product.bounded(product.error + error, errors)
        if model.measuring:
            product = product.widened(self.drift(x, offset))
        return product.tightened()

    def drift(self, x: Vec, offset: Vec | None = None) -> Vec:
        """Zero, with the error that these very terms add to that of independent roundings."""
        model, rows = x.model, self.rows
        errors = np.zeros(rows)
        if self._measurable and is_long(model, self.width):
            factors, count = x.value.astype(float), max(1, _BLOCK // len(x))
            last = np.zeros(rows) if offset is None else offset.value.astype(float)
            for first in range(0, rows, count):
                block = slice(first, first + count)
                terms = np.column_stack([dense(self.M[block]) * factors, last[block]])
                errors[block] = drift(model, terms)
        return Vec(model, np.zeros(rows), model.as_size(float_length(errors)), errors)


_KNOWN: WeakKeyDictionary[Constant, Magnitudes] = WeakKeyDictionary()


def magnitudes_of(M: Constant) -> Magnitudes:
    """The magnitudes of a problem's matrix, which all audits of the problem share."""
    return _KNOWN.get(M) or _KNOWN.setdefault(M, Magnitudes(M.floats))


class LinearMap:
    """A problem's matrix, for its products alone, so that a sparse one stays sparse."""

    def __init__(self, matrix: Constant) -> None:
        self.matrix = matrix

    def __matmul__(self, x: Vec) -> Vec:
        if type(x) is not Vec:
            return NotImplemented
        if len(x) != self.matrix.shape[1]:
            raise TypeError(f"a matrix of shape {self.matrix.shape} meets a vector of {len(x)}")
        return magnitudes_of(self.matrix).times(x, self.matrix.times(x.value))

    @cached_property
    def T(self) -> "LinearMap":
        return LinearMap(self.matrix.T)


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
        return self.model.as_size(self.magnitudes.slope)

    @property
    def entries(self) -> Size:
        """A bound on the norm of the matrix of the entries' sizes."""
        return self.model.as_size(self.magnitudes.norm)

    @property
    def error(self) -> Size:
        return self.inherited_error + 2 * self.model.unit * self.entries

    def widened(self, error: Size) -> "Mat":
        """The same value with this much more error."""
        wider = copy(self)
        wider.inherited_error += error
        return wider

    def __matmul__(self, x: Vec) -> Vec:
        product = self.magnitudes.times(x, self.value @ x.value)
        return (
            product.widened(self.inherited_error * (x.size + x.error))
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
            return x.widened(defect / self.least.low if self.least.low > 0 else math.inf)
        try:
            errors = self.inverse.on_whole_space().errors(x, residual, self.size)
        except Singular:
            return x.widened(math.inf)
        return errors.elimination if is_diagonal(self.floats) else errors.any_solver

    def to(self, model: Model) -> "Mat":
        if model is self.model:
            return self
        return Mat(model, model.arithmetic.array(self.value), model.as_size(self.inherited_error))


def estimate(model: Model, value: float, scale: Size, error: Size = 0) -> Real:
    """An eigenvalue that float64 gave for a matrix of norm `scale`."""
    model.estimated = True
    return Real(model, model.number(float(value)), error + scale * 2.0**-44)
