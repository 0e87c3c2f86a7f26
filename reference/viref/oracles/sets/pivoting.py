"""Affine variational inequalities on polyhedra, as linear complementarity problems."""

import math
from contextlib import suppress
from itertools import product

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, NoSolution, Unsolved
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.linalg import identity, zeros
from viref.numerics.rationals import EXACT
from viref.oracles.sets.active import solve_by_active_set
from viref.oracles.sets.constraints import Constraints, SparseConstraints
from viref.oracles.sets.lcp import solve_lcp

_EXACT_TABLEAU = 12  # up to this dimension, pivoting in fractions takes no time to speak of
_LARGEST_EXACT_TABLEAU = 30  # beyond it, pivoting on the fractions of rounded data takes minutes


def solve_polyhedral(M: Matrix, q: Vector, constraints: Constraints) -> Vector:
    """u in the polyhedron with (u′ − u)ᵀ(Mu + q) ≥ 0 for all u′ in it. Exact on rationals."""
    arithmetic = arithmetic_of(q)
    if arithmetic is not EXACT:
        with suppress(Unsolved):
            return _solve_kkt(M, q, constraints)
    if len(q) > _EXACT_TABLEAU:
        try:
            data = Constant("M", M, 2), Constant("q", q, 1)
            start = zeros(arithmetic, len(q))
            return solve_by_active_set(*data, SparseConstraints.from_dense(constraints), start)
        except (Unsolved, BadInput) as error:  # BadInput: beyond the range of floats
            if arithmetic is not EXACT and len(q) > _LARGEST_EXACT_TABLEAU:
                raise Unsolved(str(error)) from None
    if arithmetic is EXACT:
        return _solve_kkt(M, q, constraints)
    M, q, eps = EXACT.array(M), EXACT.array(q), EXACT.number(arithmetic.eps)
    slope = _slope(M, q, constraints)
    moderate = 2**10 * max(abs(q).max() / slope, _extent(constraints))
    # Rounding can leave a singular M slightly indefinite, or q slightly outside its range. A shift
    # of the size of rounding cures both, and gives a huge u only if something else is wrong.
    finer = (FLOAT64, EXACT) if arithmetic is FLOAT32 else (EXACT,)
    for fine, shift in product(finer, (0, slope * eps * len(q))):
        with suppress(NoSolution, Unsolved):
            shifted = fine.array(M + identity(EXACT, len(q)) * shift)
            u = _solve_kkt(shifted, fine.array(q), constraints)
            if abs(u).max() <= fine.number(moderate):
                return arithmetic.array(u)
    return arithmetic.array(_solve_kkt(M, q, constraints))


def _extent(constraints: Constraints) -> Scalar:
    """A length typical of the polyhedron, or 0 for a cone."""
    ends = abs(np.concatenate([constraints.lower, constraints.upper, constraints.h]))
    longest: Scalar = ends[ends != math.inf].max(initial=0)
    return longest


def _slope(M: Matrix, q: Vector, constraints: Constraints) -> Scalar:
    """The ratio of F's unit to u's: M's size, or for a constant F, q's over the polyhedron's."""
    arithmetic = arithmetic_of(q)
    size = abs(M).max() or abs(q).max() / arithmetic.number(_extent(constraints) or 1)
    return size or arithmetic.number(1)


def _solve_kkt(M: Matrix, q: Vector, constraints: Constraints) -> Vector:
    """Put u = origin + Tz with z ≥ 0, where each column of T is ± a coordinate axis.

    The origin is the point of the bounding box nearest to 0, so the shift cancels no digits.
    The optimality conditions are then an LCP in z and the multipliers, semidefinite if M is.
    """
    arithmetic, n = arithmetic_of(q), len(q)
    lower, upper, G, h = constraints
    origin = np.minimum(np.maximum(zeros(EXACT, n), lower), upper)
    up, down = np.flatnonzero(upper > origin), np.flatnonzero(lower < origin)
    axes = np.concatenate([up, down])
    if not len(axes):
        return arithmetic.array(origin)
    signs = np.repeat([1, -1], [len(up), len(down)]).astype(q.dtype)

    def direction(z: Vector) -> Vector:
        u = zeros(arithmetic, n)
        np.add.at(u, axes, z[: len(axes)] * signs)
        return u

    width = np.concatenate([(upper - origin)[up], (origin - lower)[down]])
    capped = np.flatnonzero(width != math.inf)
    caps = zeros(arithmetic, len(capped), len(axes))
    caps[np.arange(len(capped)), capped] = arithmetic.number(-1)
    rows = np.vstack([arithmetic.array(G[:, axes]) * signs, caps])
    offsets = arithmetic.array(np.concatenate([G @ origin - h, width[capped]]))

    start = arithmetic.array(origin)
    shifted = q + M @ start if origin.any() else q
    reduced = M[np.ix_(axes, axes)]
    reduced[len(up) :] *= -1
    reduced[:, len(up) :] *= -1
    # The multipliers are measured in units that balance the two blocks.
    unit = _slope(reduced, shifted[axes], constraints)
    kkt = np.block([[reduced / unit, -rows.T], [rows, zeros(arithmetic, len(rows), len(rows))]])
    try:
        z = solve_lcp(kkt, np.concatenate([shifted[axes] * signs / unit, offsets]))
    except NoSolution as proof:
        raise NoSolution(str(proof), direction(proof.witness[0])) from None
    data, found = max(abs(offsets).max(initial=0), abs(shifted).max() / unit), z[: len(axes)].max()
    if arithmetic.eps and (z.max() > 16 * max(data, found) or found * arithmetic.eps * 256 > data):
        raise Unsolved("the answer is so large that its rounding hides the data")
    move = direction(z)
    u = start + move
    full = capped[z[len(z) - len(capped) :] > 0]  # land on a bound exactly
    full = full[move[axes[full]] * signs[full] == z[full]]  # unless the opposite column undoes it
    u[axes[full]] = arithmetic.array(np.concatenate([upper[up], lower[down]])[full])
    for bound, clip in ((lower, np.maximum), (upper, np.minimum)):  # rounding may overstep it
        finite = abs(bound) != math.inf
        u[finite] = clip(u[finite], arithmetic.array(bound[finite]))
    return u
