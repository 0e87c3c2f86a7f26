"""From a good guess to all the digits: corrections in float64, residuals in the arithmetic of z."""

import math

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Map, Mask, Matrix, Scalar, Sparse, Vector
from viref.numerics.factors import factorized
from viref.numerics.floats import FLOAT64
from viref.oracles.sets.active.problem import FREE, BoxProblem, Guess

_WELL_WITHIN = 1 / 8  # of what the certificate allows
# Added to the diagonal, a shift makes a singular system regular and picks a solution nearby. The
# large one strays least, and the small one suits an ill-conditioned system.
_SHIFTS = (2.0**-24, 2.0**-32, 2.0**-44)


def exchange(problem: BoxProblem, guess: Guess, rounds: int) -> Vector | None:
    """Solve on the guessed face, let each entry that breaks its condition change sides, repeat.

    This may cycle, but mostly ends soon. A round frees the worst entries first, and at most
    quadruples their number, so a solution with few free entries needs only small factorisations.
    """
    seen: set[bytes] = set()
    while len(seen) < rounds and guess.sides.tobytes() not in seen:
        seen.add(guess.sides.tobytes())
        free = guess.sides == FREE
        z = on_face(problem, guess, free)
        if (solution := problem.certified(z)) is not None:
            return solution
        errors = np.where(free, 0, problem.errors(Guess(z, guess.sides)))
        worst = np.argsort(-errors, kind="stable")[: 1 + 3 * free.sum()]
        sides = np.where(free, problem.clipped(z).sides, guess.sides)
        sides[worst[errors[worst] > 1]] = FREE
        guess = problem.placed(z, sides)
    return None


def tighten(problem: BoxProblem, guess: Guess, rounds: int) -> Vector | None:
    """As `exchange`, but an entry that breaks its condition is held on its bound with no force.

    That is right for entries at which both vanish in every solution. Exchanges keep moving those.
    """
    level = guess.sides == FREE
    for _ in range(rounds):
        z = on_face(problem, guess, level)
        if (solution := problem.certified(z)) is not None:
            return solution
        errors = problem.errors(Guess(z, guess.sides))
        if errors[level].max(initial=0) > 1:
            break
        level |= errors > 1
        sides = np.where(guess.sides == FREE, problem.clipped(z).sides, guess.sides)
        guess = problem.placed(z, sides)
    return None


def on_face(problem: BoxProblem, guess: Guess, level: Mask) -> Vector:
    """Move the free entries, and no further than needed, until the force is 0 in these rows."""
    z, free = guess.z, guess.sides == FREE
    if not free.any():
        return z
    K = problem.K[np.ix_(level, free)]
    arithmetic, r = arithmetic_of(z), problem.balanced_force(z)[level]
    noise = problem.noise(guess)[level]
    enough = arithmetic.eps * arithmetic.number(noise[noise > 0].min(initial=1) / 4)
    size: Scalar = abs(r).max()
    for shift in _SHIFTS:
        inverse, gaining = _inverse(K, shift), True
        while gaining and 0 < size < math.inf:
            move = np.zeros(len(z))
            move[free] = inverse(FLOAT64.array(r * (1 / size)))  # a long division is slow
            if not np.isfinite(move).all():
                return z
            trial = z - problem.point(arithmetic.array(move)) * size
            r_trial = problem.balanced_force(trial)[level]
            left: Scalar = abs(r_trial).max()
            gaining = bool(enough < left < size / 4)
            if left < size:
                z, r, size = trial, r_trial, left
        if problem.errors(Guess(z, guess.sides))[level].max() <= _WELL_WITHIN:
            break
    return z


def _inverse(K: Matrix | Sparse, shift: float) -> Map:
    """r ↦ x with Kx ≈ r; by least squares if K has more rows than columns."""
    rows, columns = K.shape
    if rows == columns:
        return factorized(K, shift)

    from scipy.sparse import block_array, csr_array

    both = factorized(block_array([[None, -csr_array(K).T], [csr_array(K), None]]), shift)
    return lambda r: both(np.concatenate([np.zeros(columns), r]))[:columns]
