"""The rounding of a product of a matrix and a vector."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.rounding.model import Model, Size, float_length
from vicheck.rounding.sums import drift, growth, is_long
from vicheck.rounding.vectors import Vec
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Floats, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.linalg import SMALL, dense, spectral_norm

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
        """That of a row's sum, with the rounding of the data."""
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
        terms, errors = model.signed(self.norm) * x.size, None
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
        error = model.signed(self.slope) * x.error + self.rounding(model, terms, sums)
        product = product.bounded(product.error + error, errors)
        if model.measuring:
            product = product.within(self.drift(x, offset))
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
        return Vec(model, np.zeros(rows), model.signed(float_length(errors)), errors)


_KNOWN: WeakKeyDictionary[Constant, Magnitudes] = WeakKeyDictionary()


def magnitudes_of(M: Constant) -> Magnitudes:
    """Those of a problem's matrix, which all audits of the problem share."""
    return _KNOWN.get(M) or _KNOWN.setdefault(M, Magnitudes(M.floats))
