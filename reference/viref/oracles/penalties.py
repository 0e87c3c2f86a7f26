"""Terms whose proximal map is a formula: the elastic net, Huber's function, and two norms."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of, dot, norm, norm2
from viref.numerics.base import Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import identity
from viref.numerics.numerals import quoted
from viref.numerics.spectra import svd
from viref.oracles.sets.base import dimension
from viref.oracles.term import Term


class ElasticNetTerm(Term):
    """g(x) = l1·‖x‖₁ + ½·l2·‖x‖²"""

    is_entrywise = True

    def __init__(self, l1: Data, l2: Data) -> None:
        self.l1, self.l2 = _weight("l1", l1), _weight("l2", l2)

    def value(self, x: Vector) -> Scalar:
        value: Scalar = abs(x).sum() * self.l1.like(x) + norm2(x) * self.l2.like(x) / 2
        return value

    def prox(self, w: Vector, step: Scalar) -> Vector:
        shrunk: Vector = w - _clipped(w, self.l1.like(w) * step)
        return shrunk / (self.l2.like(w) * step + 1)


class HuberTerm(Term):
    """g(x) = weight·Σ of xᵢ²/(2δ) where |xᵢ| ≤ δ, and of |xᵢ| − δ/2 elsewhere."""

    is_entrywise = True

    def __init__(self, delta: Data, weight: Data = 1) -> None:
        self.delta, self.weight = Constant("delta", delta, 0), _weight("weight", weight)
        if self.delta.exact <= 0:
            raise BadInput("delta must be positive")

    def value(self, x: Vector) -> Scalar:
        delta = self.delta.like(x)
        inner = _clipped(x, delta)
        value: Scalar = dot(inner, x - inner / 2) / delta * self.weight.like(x)
        return value

    def prox(self, w: Vector, step: Scalar) -> Vector:
        delta, t = self.delta.like(w), self.weight.like(w) * step
        inner = _clipped(w, delta + t)  # the two pieces meet at |w| = δ + t
        return inner * (delta / (delta + t)) + (w - inner)


class GroupL2Term(Term):
    """g(x) = Σ weight·‖x_G‖ over disjoint groups G of indices, with one weight or one for each."""

    def __init__(self, groups: Sequence[Sequence[int]], weight: Data = 1) -> None:
        self.groups = _index_groups(groups)
        self._members = np.concatenate(self.groups)
        self._sizes = np.array([len(group) for group in self.groups])
        indices, counts = np.unique(self._members, return_counts=True)
        if counts.max() > 1:
            raise BadInput(f"the groups overlap: the index {indices[counts.argmax()]} is repeated")
        self.weight = _weight("weight", weight, len(self.groups))

    def require_dimension(self, n: int) -> None:
        if (last := self._members.max()) >= n:
            raise BadInput(f"the groups hold the index {last}, but the indices end at {n - 1}")

    def value(self, x: Vector) -> Scalar:
        value: Scalar = (self._norms(x) * self.weight.like(x)).sum()
        return value

    def prox(self, w: Vector, step: Scalar) -> Vector:
        arithmetic, norms, x = arithmetic_of(w), self._norms(w), w.copy()
        kept = arithmetic.maximum(norms - self.weight.like(w) * step, arithmetic.number(0))
        x[self._members] *= np.repeat(kept / np.where(norms == 0, norms + 1, norms), self._sizes)
        return x

    def prox_derivative(self, w: Vector, step: Scalar) -> Matrix:
        D, norms = identity(arithmetic_of(w), len(w)), self._norms(w)
        shares = self.weight.like(w) * step / np.where(norms == 0, norms + 1, norms)
        for group, length, share in zip(self.groups, norms, shares, strict=True):
            block = np.ix_(group, group)
            if length and share < 1:
                D[block] += (np.outer(w[group] / length, w[group] / length) - D[block]) * share
            elif share:
                D[block] *= 0
        return D

    def _norms(self, x: Vector) -> Vector:
        if x.dtype.hasobject:
            return np.array([norm(x[group]) for group in self.groups])
        starts = np.cumsum(self._sizes) - self._sizes
        norms: Vector = np.hypot.reduceat(abs(x[self._members]), starts)
        return norms


class NuclearTerm(Term):
    """g(x) = weight·Σσᵢ, the singular values of x as a matrix of this shape, read by rows."""

    def __init__(self, shape: Sequence[int], weight: Data = 1) -> None:
        if not (isinstance(shape, list | tuple | np.ndarray) and len(shape) == 2):
            raise BadInput(f"shape must be [rows, columns], not {quoted(shape)}")
        self.shape = dimension(shape[0]), dimension(shape[1])
        self.dim, self.weight = dimension(self.shape[0] * self.shape[1]), _weight("weight", weight)

    def require_dimension(self, n: int) -> None:
        if n != self.dim:
            raise BadInput(f"shape {list(self.shape)} has {self.dim} entries, where {n} are needed")

    def value(self, x: Vector) -> Scalar:
        value: Scalar = svd(x.reshape(self.shape))[1].sum() * self.weight.like(x)
        return value

    def prox(self, w: Vector, step: Scalar) -> Vector:
        U, sigma, V_T = svd(w.reshape(self.shape))
        shrunk: Vector = (U * (sigma - _clipped(sigma, self.weight.like(w) * step))) @ V_T
        return shrunk.ravel()


def _clipped(w: Vector, bound: Scalar) -> Vector:
    arithmetic = arithmetic_of(w)
    return arithmetic.minimum(arithmetic.maximum(w, -bound), bound)


def _weight(name: str, weight: Data, count: int = 0) -> Constant[Scalar]:
    """A number that is not negative, or else `count` of them, which multiply like one."""
    several = bool(count) and np.asarray(weight, dtype=object).ndim > 0
    constant = Constant(name, weight, int(several))
    if np.min(constant.expect(count).values if several else constant.values) < 0:
        raise BadInput(f"{name} is negative, so the term is not convex")
    return cast("Constant[Scalar]", constant)


def _index_groups(groups: object) -> list[list[int]]:
    lists = groups.tolist() if isinstance(groups, np.ndarray) else groups
    if not (isinstance(lists, list | tuple) and lists):
        raise BadInput("groups must be a list of one or more lists of indices")
    for number, group in enumerate(lists):
        filled = isinstance(group, list | tuple | range | np.ndarray) and len(group)
        if not (filled and all(map(_is_index, group))):
            raise BadInput(f"groups[{number}] is not a list of one or more indices from 0")
    return [[int(index) for index in group] for group in lists]


def _is_index(x: object) -> bool:
    number = isinstance(x, int | float | np.integer | np.floating) and not isinstance(x, bool)
    return number and 0 <= x <= limits.DIMENSION and x == int(x)  # type: ignore
