"""From an approximate solution, or a sign that there is none, to a proof in fractions.

What nearly holds with equality is made to hold exactly, and the result is checked.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq

from viref.numerics.base import Mask, Objects, Vector
from viref.numerics.constant import Constant
from viref.numerics.elimination import Budget, Elimination, Row
from viref.numerics.errors import NoSolution
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import zeros
from viref.numerics.rationals import EXACT
from viref.oracles.sets.active.problem import AT_LOWER, AT_UPPER, FREE, BoxProblem

_WORK = 1e7  # multiplications of short fractions


def exact_solution(problem: BoxProblem, near: Vector, tight: float) -> Objects | None:
    """A solution in fractions. What is below `tight` at `near`, in balanced units, becomes 0."""
    z, (lower, upper) = EXACT.array(near), (ends.exact for ends in problem.box)
    tight *= max(1, abs(FLOAT64.array(z) / problem.units).max())
    at_lower, at_upper = (abs(z - ends) <= problem.units * tight for ends in (lower, upper))
    z, sides = problem.placed(z, np.where(at_lower, AT_LOWER, np.where(at_upper, AT_UPPER, FREE)))
    level = (abs(problem.balanced_force(z)) <= tight) & ~problem.pinned
    for z in _solutions(problem.M, problem.q.exact, level, sides == FREE, z):  # noqa: B020
        if np.array_equal(z, np.minimum(np.maximum(z - problem.force(z), lower), upper)):
            return z
    return None


def refute(problem: BoxProblem, near: Vector, tight: float) -> None:
    """Raises NoSolution with a direction y of the box such that yᵀ(Mz + q) < 0 on all of it."""
    x = FLOAT64.array(near) / problem.units
    size = abs(x).max()
    lower, upper = (ends.exact for ends in problem.box)
    may_fall, may_rise = lower == -math.inf, upper == math.inf
    moving = (may_rise & (x > size * tight)) | (may_fall & (x < -size * tight))
    if not moving.any():
        return
    slopes = problem.K.T @ np.where(moving, x, 0)
    level = (may_rise & (slopes > -size * tight)) | (may_fall & (slopes < size * tight))
    nothing = zeros(EXACT, len(x))
    start = np.where(moving, EXACT.array(near), nothing)
    for y in _solutions(problem.M.T, nothing, level, moving, start / abs(start).max()):
        slopes = problem.M.T.times(y)
        worst = np.where(slopes > 0, upper, np.where(slopes < 0, lower, 0))
        stays = may_rise[y > 0].all() and may_fall[y < 0].all()
        if stays and abs(worst).max() < math.inf and slopes @ worst + problem.q.exact @ y < 0:
            raise NoSolution("the problem has no solution", y)


def _solutions(
    M: Constant, q: Objects, equations: Mask, unknowns: Mask, near: Objects
) -> Iterator[Objects]:
    """Points near the given one with Mz + q = 0 in these rows, if that is possible; short first."""
    rows: list[Row] = [{} for _ in near]
    for i, j, entry in M.entries():
        if equations[i] and unknowns[j]:
            rows[i][j] = rows[i].get(j, 0) + fmpq(*entry.as_integer_ratio())
    rows = [{j: entry for j, entry in row.items() if entry} for row in rows]
    factors = Elimination(rows, Budget(_WORK), lambda x: 1 + (x.height_bits() / 300) ** 1.5)
    for rounded in (FLOAT64.array(near).astype(np.float32), FLOAT64.array(near), near):
        if not abs(rounded).max() < math.inf:
            continue
        z = np.where(unknowns, EXACT.array(rounded), near)
        w = M.times(z) + q
        errors = {i: fmpq(*w[i].as_integer_ratio()) for i in np.flatnonzero(equations).tolist()}
        for j, move in factors.solve(errors).items():
            z[j] -= Fraction(int(move.p), int(move.q))
        yield z
