"""Large affine problems on polyhedra: guess the active set in float64, finish at any precision.

Whatever proposes an answer, it is returned only once it has passed `BoxProblem.certified` in the
working arithmetic, or an exact check.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of, is_sparse
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block
from viref.numerics.errors import NoSolution, Unsolved
from viref.numerics.factors import factorization_work
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, zeros
from viref.numerics.rationals import EXACT
from viref.oracles.sets.active.barrier import dense_interior_point
from viref.oracles.sets.active.path import follow_path
from viref.oracles.sets.active.problem import BoxProblem, Guess
from viref.oracles.sets.active.refinement import exchange, tighten
from viref.oracles.sets.constraints import SparseConstraints

Rule: TypeAlias = Callable[[BoxProblem, Guess, int], Vector | None]

_DENSE_FOR_CLARABEL = 200  # the largest dense problem that Clarabel gets


def solve_by_active_set(
    M: Constant, q: Constant, constraints: SparseConstraints, start: Vector
) -> Vector:
    """A solution of VI(Ω, Mu + q) in the arithmetic of `start`. Raises NoSolution or Unsolved."""
    if not constraints.G:
        return solve_on_box(BoxProblem(M, q, constraints.box), start)
    n = len(q)
    matrix, offset, box = constraints.with_multipliers([Block(0, 0, M)], q.values)
    if factorization_work(matrix.floats) > limits.FACTORIZATION_WORK:
        raise Unsolved("the problem is too large to factorise")
    multipliers = zeros(arithmetic_of(start), len(constraints.h))
    try:
        z = solve_on_box(BoxProblem(matrix, offset, box), np.concatenate([start, multipliers]))
    except NoSolution as proof:
        raise NoSolution(str(proof), proof.witness[0][:n]) from None
    return z[:n]


@np.errstate(all="ignore")  # a wrong guess may overflow, and is then refused
def solve_on_box(problem: BoxProblem, start: Vector) -> Vector:
    """A solution in the arithmetic of `start`. Raises NoSolution with a proof, or Unsolved."""
    arithmetic = arithmetic_of(start)
    guess, solved = _in_floats(problem, FLOAT64.array(start))
    if arithmetic is EXACT:
        return _exactly(problem, guess)
    if arithmetic.eps >= FLOAT64.eps:
        return arithmetic.array(guess.z if solved else _by_pivots(problem, guess, FLOAT64))
    return _finished(problem, guess, arithmetic)


def _in_floats(problem: BoxProblem, start: Vector) -> tuple[Guess, bool]:
    """The best guess that float64 gives, and whether it is a solution in float64."""
    guess = problem.clipped(start)
    z = problem.certified(start)
    if z is None and not is_sparse(problem.K):
        z = _refined(problem, guess, (exchange, 16))
    if z is None and not is_sparse(problem.K) and len(problem) > _DENSE_FOR_CLARABEL:
        with suppress(ZeroDivisionError):
            guess = problem.guess(np.nan_to_num(dense_interior_point(problem)))
        z = _refined(problem, guess, (exchange, 6), (tighten, 5))
    elif z is None:
        guess, z = _from_clarabel(problem, guess)
    return (guess, False) if z is None else (problem.clipped(z), True)


def _from_clarabel(problem: BoxProblem, fallback: Guess) -> tuple[Guess, Vector | None]:
    """Clarabel's active set, and the solution in float64 that it leads to."""
    from viref.oracles.sets.active.interior import interior_point, within_face

    x, is_direction = interior_point(problem)
    if not np.isfinite(x).all():
        return fallback, None
    if is_direction:
        _refute(problem, problem.point(x), 1e-5, 1e-8)
        # A solution that is far away, as an ill-conditioned problem's is, looks like none.
        x, is_direction = interior_point(problem, wary=True)
    if is_direction or not np.isfinite(x).all():
        if len(problem) > SMALL:  # from no guess, the pivots would be as many as the unknowns
            raise Unsolved("Clarabel finds that there is no solution, but that was not proved")
        return fallback, None
    guess = problem.guess(x)
    z = _refined(problem, guess, (tighten, 5))
    if z is None and np.isfinite(x := within_face(problem, guess)).all():
        z = _refined(problem, problem.placed(problem.point(x), guess.sides), (tighten, 8))
    return guess, _refined(problem, guess, (exchange, 16)) if z is None else z


def _refined(problem: BoxProblem, guess: Guess, *attempts: tuple[Rule, int]) -> Vector | None:
    for rule, rounds in attempts:
        with suppress(ZeroDivisionError):
            if (z := rule(problem, guess, rounds)) is not None:
                return z
    return None


def _finished(problem: BoxProblem, guess: Guess, arithmetic: Arithmetic) -> Vector:
    fine = problem.placed(arithmetic.array(guess.z), guess.sides)
    z = _refined(problem, fine, (tighten, 6), (exchange, 4))
    return _by_pivots(problem, guess, arithmetic) if z is None else z


def _by_pivots(problem: BoxProblem, guess: Guess, arithmetic: Arithmetic) -> Vector:
    end = follow_path(problem, guess, arithmetic)
    if (z := problem.certified(end)) is not None:
        return z
    _refute(problem, end, 1e-6, 1e-10, 1e-25)
    raise Unsolved("pivoting ended without a solution")


def _exactly(problem: BoxProblem, guess: Guess) -> Vector:
    from viref.oracles.sets.active.exact import exact_solution

    z = exact_solution(problem, _finished(problem, guess, arithmetic_for(60)), tight=1e-40)
    if z is None:
        raise Unsolved("no exact solution was found near the one with 60 digits")
    return z


def _refute(problem: BoxProblem, direction: Vector, *thresholds: float) -> None:
    from viref.oracles.sets.active.exact import refute

    with suppress(Unsolved):
        for tight in thresholds:
            refute(problem, direction, tight)
