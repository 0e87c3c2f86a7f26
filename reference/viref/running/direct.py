"""A solution to the working precision by the quickest sound route, for `solve` and for u*."""

from contextlib import suppress

import numpy as np

from viref.inner.affine import solve_affine
from viref.inner.newton import solve_smooth
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, NoSolution, Stop, Unsolved
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, zeros
from viref.numerics.rationals import EXACT
from viref.problems.inclusion import Inclusion
from viref.problems.operators import Affine
from viref.problems.problem import Problem

_PIVOTING = 1000  # the largest dimension for a dense tableau


def solve_directly(problem: Problem, start: Vector) -> Vector:
    """Pivot, or take Newton steps. Raises Unsolved where the problem is too large for that."""
    arithmetic, n, F = arithmetic_of(start), len(start), problem.operator
    if n > (_PIVOTING if isinstance(F, Affine) else SMALL):
        raise Unsolved("the problem is too large for dense linear algebra")
    if isinstance(problem, Inclusion):
        if not problem.lifted:
            raise Unsolved("a user's resolvent can only be iterated")
        return solve_directly(problem.lifted, np.concatenate([start, zeros(arithmetic, n)]))[:n]
    if not (isinstance(F, Affine) and problem.set.constraints):
        start = _warm_start(problem, start)
    if not isinstance(F, Affine):
        return solve_smooth(F, F.jacobian, problem.set, start)
    try:
        return solve_affine(F.jacobian(start), F.q.like(start), problem.set, start)
    except NoSolution:  # perhaps only because the data was rounded
        return arithmetic.array(solve_affine(F.M.exact, F.q.exact, problem.set, EXACT.array(start)))


def _warm_start(problem: Problem, start: Vector) -> Vector:
    """The first 16 digits cost most of Newton's steps, and are much cheaper in float64."""
    arithmetic = arithmetic_of(start)
    if 0 < arithmetic.eps < FLOAT64.eps:
        with suppress(Stop, BadInput, TypeError, AttributeError):  # F may refuse floats
            return arithmetic.array(solve_directly(problem, FLOAT64.array(start)))
    return start
