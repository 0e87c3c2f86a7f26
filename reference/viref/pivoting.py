"""Affine variational inequalities on polyhedra, as linear complementarity problems."""

import math
from typing import TYPE_CHECKING

import numpy as np

from viref.arithmetic import EXACT, Matrix, Vector, arithmetic_of
from viref.errors import NoSolution, Unsolved
from viref.lcp import solve_lcp
from viref.linalg import zeros

if TYPE_CHECKING:
    from viref.sets import Constraints


def solve_polyhedral(M: Matrix, q: Vector, constraints: "Constraints") -> Vector:
    """u in the polyhedron with (u′ − u)ᵀ(Mu + q) ≥ 0 for all u′ in it. Exact on rationals."""
    arithmetic = arithmetic_of(q)
    try:
        return _solve_kkt(M, q, constraints)
    except Unsolved:
        if arithmetic is EXACT:
            raise
        return arithmetic.array(_solve_kkt(EXACT.array(M), EXACT.array(q), constraints))


def _solve_kkt(M: Matrix, q: Vector, constraints: "Constraints") -> Vector:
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

    room = np.concatenate([(upper - origin)[up], (origin - lower)[down]])
    capped = np.flatnonzero(room != math.inf)
    caps = zeros(arithmetic, len(capped), len(axes))
    caps[np.arange(len(capped)), capped] = arithmetic.number(-1)
    rows = np.vstack([arithmetic.array(G[:, axes]) * signs, caps])
    offsets = arithmetic.array(np.concatenate([G @ origin - h, room[capped]]))

    start = arithmetic.array(origin)
    shifted = q + M @ start if origin.any() else q
    reduced = M[np.ix_(axes, axes)]
    reduced[len(up) :] *= -1
    reduced[:, len(up) :] *= -1
    # The multipliers are measured in units that balance the two blocks.
    unit = abs(reduced).max() or arithmetic.number(1)
    kkt = np.block([[reduced / unit, -rows.T], [rows, zeros(arithmetic, len(rows), len(rows))]])
    try:
        z = solve_lcp(kkt, np.concatenate([shifted[axes] * signs / unit, offsets]))
    except NoSolution as proof:
        raise NoSolution(str(proof), direction(proof.witness[0])) from None
    u = start + direction(z)
    full = capped[z[len(z) - len(capped) :] > 0]  # land on a bound exactly
    u[axes[full]] = arithmetic.array(np.concatenate([upper[up], lower[down]])[full])
    return np.asarray(u)
