"""What every set offers."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of, as_vector, length
from viref.numerics.base import Data, Map, Matrix, Scalar, Vector
from viref.numerics.errors import BadInput
from viref.numerics.foreign import call_foreign, central_differences
from viref.numerics.numerals import quoted
from viref.oracles.sets.constraints import Bounds, Constraints, SparseConstraints
from viref.oracles.term import Term


class ConvexSet(Term):
    """A nonempty closed convex set Ω."""

    dim: int  # 0 for a user's projection that takes vectors of any length
    reach = 0.0  # the size of the set's own numbers that enter a projection's rounding
    extent = 0.0  # a length typical of the set, for problems whose F gives none; 0 for a cone
    closed_form = True  # whether the projection is a formula, and never found by iteration
    is_indicator = True
    is_whole = False
    is_nonnegative = False  # whether it declares u ≥ 0, where an ℓ1 norm is linear
    parts: Sequence[tuple["ConvexSet", slice]] = ()  # the factors of a product, with their entries

    @abstractmethod
    def nearest(self, w: Vector) -> Vector:
        """P[w], for a vector of the right length. The methods call this."""

    @abstractmethod
    def derivative(self, w: Vector) -> Matrix:
        """A generalised Jacobian of P at w."""

    def prox(self, w: Vector, step: Scalar) -> Vector:
        return self.nearest(w)

    def prox_derivative(self, w: Vector, step: Scalar) -> Matrix:
        return self.derivative(w)

    def value(self, x: Vector) -> Scalar:
        return arithmetic_of(x).number(0) if self.contains(x) else math.inf

    @property
    def reweights(self) -> bool:
        """Whether the entropy's mirror step is u∘exp(−push), clipped or rescaled.

        That form needs no logarithm, so it also holds where an entry has underflowed to 0.
        """
        return self.box is not None and self.bounds()[0].min() >= 0

    def reweighted(self, u: Vector, push: Vector) -> Vector:
        """That step, on a set that `reweights`."""
        return self.nearest(u * arithmetic_of(u).map("exp", -push))

    @property
    def box(self) -> Bounds | None:
        """The set's bounds, if it is a box."""
        return None

    @property
    def constraints(self) -> Constraints | None:
        """The set as linear inequalities, if it is a polyhedron."""
        return None

    @property
    def sparse_constraints(self) -> SparseConstraints | None:
        """The set as linear inequalities, in the form that suits a large polyhedron."""
        if self.box:
            return SparseConstraints(self.box)
        return SparseConstraints.from_dense(self.constraints) if self.constraints else None

    def bounds(self) -> tuple[Vector, Vector]:
        """The least box around the set, in exact numbers; infinite where that is not known."""
        return unbounded(self.dim)

    def project(self, w: Data) -> Vector:
        """The point of the set nearest to w, in the arithmetic of w."""
        point = as_vector(w)
        if point.ndim != 1 or self.dim not in (0, len(point)):
            raise BadInput(f"a point of shape {point.shape} is not in R^{self.dim}")
        return self.nearest(point)

    def contains(self, u: Data) -> bool:
        """Whether u is a member, up to the rounding of a projection."""
        point = as_vector(u)
        arithmetic = arithmetic_of(point)
        size = length(point) + arithmetic.number(self.reach)
        return bool(length(point - self.project(point)) <= arithmetic.eps * size * (len(point) + 8))


class Projection(ConvexSet):
    """The set that a user's function projects on."""

    closed_form, is_a_users = False, True

    def __init__(self, project: Map, dim: int = 0) -> None:
        self.function, self.dim = project, dim

    def nearest(self, w: Vector) -> Vector:
        return call_foreign("the projection", self.function, w, w.shape)

    def derivative(self, w: Vector) -> Matrix:
        return central_differences(self.nearest, w)


def unbounded(n: int) -> tuple[Vector, Vector]:
    return np.full(n, -math.inf, dtype=object), np.full(n, math.inf, dtype=object)


def dimension(n: Data) -> int:
    if isinstance(n, int | np.integer) and not isinstance(n, bool) and 0 < n <= limits.DIMENSION:
        return int(n)
    raise BadInput(f"dimension {quoted(n)} is not a whole number from 1 to {limits.DIMENSION:,}")
