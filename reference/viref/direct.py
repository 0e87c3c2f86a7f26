"""A solution to the working precision by the quickest sound route, for `solve` and for u*."""

from contextlib import suppress

import numpy as np

from viref.arithmetic import EXACT, FLOAT64, Vector, arithmetic_of
from viref.errors import BadInput, NoSolution, Stop, Unsolved
from viref.inclusion import Inclusion
from viref.linalg import SMALL, zeros
from viref.operators import Affine
from viref.problem import Problem
from viref.subproblems import solve_affine, solve_smooth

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
