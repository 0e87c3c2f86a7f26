"""An affine variational inequality on a box, in balanced units, and the test of a solution."""

import math
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from viref.numerics.arithmetic import arithmetic_of, is_sparse
from viref.numerics.base import Floats, Map, Matrix, Scalar, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.factors import equilibration
from viref.numerics.floats import FLOAT64
from viref.oracles.sets.constraints import Bounds

AT_LOWER, FREE, AT_UPPER = -1, 0, 1


class Guess(NamedTuple):
    """A point, and for each of its entries AT_LOWER, FREE or AT_UPPER: the active set."""

    z: Vector
    sides: NDArray[np.int_]


class BoxProblem:
    """Find z in the box such that w = Mz + q is 0 at each free entry, and pushes on the others.

    Floats work on the same problem in x = z/units, whose matrix K and offset c have entries near 1.
    The units are powers of two, so they cost no digits.
    """

    def __init__(self, M: Constant, q: Constant, box: Bounds) -> None:
        self.M, self.q, self.box = M, q, box
        self.force: Map = lambda z: M.affine(z, q)
        self.K: Sparse
        self.K, D = _balanced(M.floats)
        ends = abs(np.concatenate([box.lower.floats / D, box.upper.floats / D]))
        size = _typical(q.floats * D) or _typical(ends[ends < math.inf]) or 1
        self.units, self.force_units = D * size, size / D
        self.c = q.floats / self.force_units
        self.lower, self.upper = box.lower.floats / self.units, box.upper.floats / self.units
        self.pinned = np.asarray(box.lower.values == box.upper.values)
        self._powers = Constant("units", self.units, 1), Constant("units", 1 / self.force_units, 1)

    def __len__(self) -> int:
        return len(self.c)

    def with_force(self, F: Map) -> Self:
        """The problem for a nonlinear F, which Mz + q approximates near the solution."""
        problem = copy(self)
        problem.force = F
        return problem

    @cached_property
    def _sizes(self) -> Matrix | Sparse:
        return abs(self.K)

    def point(self, x: Vector) -> Vector:
        """z for a balanced x."""
        return x * self._powers[0].like(x)

    def balanced_force(self, z: Vector) -> Vector:
        """Kx + c, in the arithmetic of z."""
        return self.force(z) * self._powers[1].like(z)

    def guess(self, x: Floats) -> Guess:
        """The bounds that a projected step from the balanced x meets are taken as active."""
        moved = x - (self.K @ x + self.c)
        sides = np.where(moved <= self.lower, AT_LOWER, np.where(moved >= self.upper, AT_UPPER, 0))
        return self.placed(self.point(x), sides)

    def placed(self, z: Vector, sides: NDArray[np.int_]) -> Guess:
        """z with each active entry on its bound."""
        sides = np.where(self.pinned, AT_LOWER, sides)
        bound = np.where(sides == AT_LOWER, self.box.lower.like(z), self.box.upper.like(z))
        return Guess(np.where(sides == FREE, z, bound), sides)

    def clipped(self, z: Vector) -> Guess:
        """The nearest point of the box, with the bounds that it touches."""
        below, above = z <= self.box.lower.like(z), z >= self.box.upper.like(z)
        return self.placed(z, np.where(below, AT_LOWER, np.where(above, AT_UPPER, FREE)))

    def noise(self, guess: Guess) -> Floats:
        """What rounding may leave in each entry of the balanced force, in units of ε."""
        terms: Floats = self._sizes @ abs(FLOAT64.array(guess.z) / self.units) + abs(self.c)
        free = guess.sides == FREE
        # An error in z reaches every row, but must be small in the given units and the balanced.
        given = (terms * self.force_units)[free].max(initial=0) / self.force_units
        floor: Floats = np.minimum(terms[free].max(initial=0), given)
        return terms + floor

    def errors(self, guess: Guess) -> Floats:
        """By how much the force breaks its condition at each entry, over what rounding explains."""
        w = self.balanced_force(guess.z)
        wrong = np.where(guess.sides == FREE, abs(w), w * guess.sides.astype(w.dtype))
        eps: Scalar = arithmetic_of(w).eps
        ratios = FLOAT64.array(wrong / eps) / (self.noise(guess) * self._roundings + 2.0**-1000)
        return np.where(self.pinned, 0, ratios)

    @cached_property
    def _roundings(self) -> Floats:
        """A sum of k terms errs by about √k roundings."""
        counts = (self.K != 0).sum(axis=1)
        roundings: Floats = np.sqrt(counts) + 8
        return roundings

    def is_moderate(self, z: Vector) -> bool:
        """Far out, the rounding of Mz would hide that there is no solution."""
        x = FLOAT64.array(z) / self.units
        on_bounds = x[(x <= self.lower) | (x >= self.upper)]
        data = max(1, abs(self.c).max(), abs(on_bounds).max(initial=0))
        return bool(abs(x).max() <= data * 2.0**36)

    def certified(self, z: Vector) -> Vector | None:
        """The nearest point of the box, if it is a solution to the working precision."""
        guess = self.clipped(z)
        return guess.z if self.is_moderate(guess.z) and self.errors(guess).max() <= 1 else None


def _balanced(M: Sparse) -> tuple[Matrix | Sparse, Floats]:
    """DMD, which is sparse if most of its entries are 0, and the powers of two D."""
    from scipy.sparse import csr_array

    if not is_sparse(M) and np.count_nonzero(M) * 10 > M.size:
        D = equilibration(M)
        return M * D * D[:, None], D
    M = csr_array(M, copy=True)
    M.eliminate_zeros()
    D = _geometric_scaling(M)
    D *= equilibration(csr_array(M * D * D[:, None]))
    return csr_array(M * D * D[:, None]), D


def _geometric_scaling(M: Sparse) -> Floats:
    """Powers of two D that minimise Σ log²|DMD|ᵢⱼ over the nonzero entries (Curtis and Reid).

    Unlike the peaks of rows, this undoes any choice of units for the unknowns and the constraints.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import cg

    logs, pattern = abs(M), (M != 0).astype(float)
    logs.data, pattern = np.log2(logs.data), pattern + pattern.T
    counts, sums = pattern.sum(axis=1) + 1e-6, logs.sum(axis=0) + logs.sum(axis=1)
    exponents, _ = cg(pattern + diags_array(counts), -sums, M=diags_array(1 / counts), maxiter=50)
    D: Floats = np.exp2(np.round(exponents))
    return D


def _typical(values: Floats) -> float:
    """A power of two near the median size, or 0. Zeros are left out, also if they were rounded."""
    sizes = abs(values)
    sizes = sizes[sizes > sizes.max(initial=0) * 2.0**-40]
    return float(2 ** np.round(np.log2(np.median(sizes)))) if len(sizes) else 0
