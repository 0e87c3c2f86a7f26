"""A solution to the working precision by the quickest sound route, for `solve` and for u*."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Vector
from viref.numerics.errors import BadInput, Irrational, NoSolution, Stop, Unsolved
from viref.numerics.factors import factorization_work, is_definite_with
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, identity, solve, zeros
from viref.numerics.rationals import EXACT
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.linearized import solve_by_linearizing
from viref.oracles.inner.newton import solve_smooth
from viref.oracles.operators import Affine, Operator
from viref.oracles.sets.active import solve_by_active_set
from viref.problems.problem import Problem, lifted

_TINY = 60  # up to this dimension, dense pivoting is done before SciPy would be imported
_NEWTON_STEPS = 250
_PIVOTING = 1000  # the largest dimension for a dense tableau of floats


def solve_directly(problem: Problem, start: Vector) -> Vector:
    """Find the active set, pivot, or take Newton steps.

    Raises NoSolution with a proof, and Unsolved where the problem is too large or too hard.
    """
    arithmetic, n, F = arithmetic_of(start), len(start), problem.operator
    if direct_work(problem) > limits.FACTORIZATION_WORK:
        raise Unsolved("the problem is too large to factorise")
    if l1 := problem.g.l1_weights(n):
        extended = np.concatenate([start, zeros(arithmetic, n)])
        return solve_directly(lifted(problem, l1), extended)[:n]
    if not problem.g.is_indicator:
        if problem.g.is_a_users or n > SMALL:
            raise Unsolved("this term can only be iterated")
        if arithmetic.eps < FLOAT64.eps:  # where float64 fails, more digits only take longer
            start = arithmetic.array(solve_directly(problem, FLOAT64.array(start)))
        if not arithmetic.eps:
            return _on_its_piece(problem, start)
        return solve_smooth(F, _rationed(F), problem.set, start, problem.g)
    if F.as_affine:
        return _solve_affine(problem, F.as_affine, start)
    if n > _TINY and F.affine and problem.set.box and arithmetic.eps:
        with suppress(Unsolved, BadInput):  # BadInput: a step has overflowed
            return solve_by_linearizing(F, F.float_jacobian, problem.set.box, start)
    if n > SMALL:
        raise Unsolved("the problem is too large for dense linear algebra")
    return solve_smooth(F, F.jacobian, problem.set, _warm_start(problem, start))


def _on_its_piece(problem: Problem, u: Vector) -> Vector:
    """Where F and the proximal map are piecewise affine, Newton's step from nearby is exact."""
    F, g, eye = problem.operator, problem.g, identity(EXACT, len(u))
    step = EXACT.number(1 / (F.lipschitz or 1))
    with suppress(ZeroDivisionError):
        for _ in range(3):
            if not (residual := u - g.prox(w := u - F(u) * step, step)).any():
                return u
            D = g.prox_derivative(w, step)
            u = u - solve(eye - EXACT.matmul(D, eye - F.jacobian(u) * step), residual)
    raise Irrational("exact arithmetic finds no rational solution here; ask for digits")


def _rationed(F: Operator) -> Callable[[Vector], Matrix]:
    """F's Jacobian, for so many of Newton's steps that more would seldom help."""
    calls = count()

    def jacobian(u: Vector) -> Matrix:
        if next(calls) > _NEWTON_STEPS:
            raise Unsolved("Newton's method did not converge")
        return F.jacobian(u)

    return jacobian


def direct_work(problem: Problem) -> float:
    """About how many multiplications one factorisation of F's matrix takes."""
    F = problem.operator.affine
    if not F or F.dim <= _PIVOTING:
        return 0
    if F.M.sparse or F.dim <= limits.DIRECT_DIMENSION:
        with suppress(BadInput):  # AᵀA may be too large to form
            return factorization_work(F.M.floats)
    return np.inf


def _solve_affine(problem: Problem, F: Affine, start: Vector) -> Vector:
    arithmetic, n, omega = arithmetic_of(start), len(start), problem.set
    if n > _TINY:
        try:
            if constraints := omega.sparse_constraints:
                return solve_by_active_set(F.M, F.q, constraints, start)
        except (Unsolved, BadInput) as error:
            if n > _PIVOTING or _is_monotone(F):  # Lemke's method solves some that are not
                raise Unsolved(str(error)) from None
        if n > _PIVOTING:
            raise Unsolved("the problem is too large for dense linear algebra")
    if not omega.constraints:
        start = _warm_start(problem, start)
    try:
        return solve_affine(F.jacobian(start), F.q.like(start), omega, start)
    except NoSolution:  # perhaps only because the data was rounded
        return arithmetic.array(solve_affine(F.M.exact, F.q.exact, omega, EXACT.array(start)))


def _is_monotone(F: Affine) -> bool:
    return F.semidefinite or is_definite_with(F.M.floats + F.M.floats.T, F.M.norm * 1e-12 or 1)


def _warm_start(problem: Problem, start: Vector) -> Vector:
    """The first 16 digits cost most of Newton's steps, and are much cheaper in float64."""
    arithmetic = arithmetic_of(start)
    if 0 < arithmetic.eps < FLOAT64.eps:
        with suppress(Stop, BadInput, TypeError, AttributeError):  # F may refuse floats
            return arithmetic.array(solve_directly(problem, FLOAT64.array(start)))
    return start
