"""A first answer from Clarabel's interior-point method, which tells the active set."""

import math
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from viref.numerics.base import Floats, Mask, Sparse
from viref.oracles.sets.active.problem import AT_UPPER, FREE, BoxProblem, Guess

_TOLERANCE = 1e-12


class Interior(NamedTuple):
    """A balanced x near a solution; or, if there seems to be none, a direction that shows it."""

    x: Floats
    is_direction: bool


class _Program(NamedTuple):
    """Minimise ½xᵀPx + cᵀx on the box, with Gx + h ≥ 0, and = 0 in the rows marked `equal`."""

    P: Sparse
    c: Floats
    G: Sparse
    h: Floats
    equal: Mask
    lower: Floats
    upper: Floats


def interior_point(problem: BoxProblem, wary: bool = False) -> Interior:
    """If `wary`, it takes all the digits of float64 to conclude that there is no solution."""
    K = sparse.csr_array(problem.K)
    if program := _own_program(problem, K):
        x, multipliers, status = _solve(program, wary)
        x = np.zeros(len(x)) if "PrimalInfeasible" in status else x
        multipliers = np.zeros(len(multipliers)) if "DualInfeasible" in status else multipliers
        return Interior(np.concatenate([x, multipliers]), "Infeasible" in status)
    x, multipliers, status = _solve(_gap_program(problem, K), wary)
    if "PrimalInfeasible" in status:
        return Interior(multipliers, True)
    return Interior(x[: len(problem)], False)


def within_face(problem: BoxProblem, guess: Guess) -> Floats:
    """A balanced x that solves the problem with this active set.

    Where an entry and its force both vanish, a QP gives them only half the digits. With the active
    set fixed the conditions are linear, and a linear program has no such trouble.
    """
    x, free = guess.z / problem.units, guess.sides == FREE
    rows, signs = ~problem.pinned, np.where(guess.sides == AT_UPPER, -1.0, 1.0)
    K = sparse.csr_array(problem.K)
    G = sparse.csr_array(K * signs[:, None])[rows][:, free]
    h = ((K @ np.where(free, 0, x) + problem.c) * signs)[rows]
    n, lower, upper = free.sum(), problem.lower[free], problem.upper[free]
    if n:
        flat = _Program(sparse.csr_array((n, n)), np.zeros(n), G, h, free[rows], lower, upper)
        x[free] = _solve(flat)[0]
    return x


def _own_program(problem: BoxProblem, K: Sparse) -> _Program | None:
    """The QP, if K is [[P, −Gᵀ], [G, 0]] with a symmetric P, and the last entries multipliers."""
    c, lower, upper = problem.c, problem.lower, problem.upper
    multiplier = (upper == math.inf) & ((lower == 0) | (lower == -math.inf))
    last_in_P = np.minimum(*K.nonzero()).max(initial=0)
    n = 1 + max(last_in_P, np.flatnonzero(~multiplier).max(initial=0))
    symmetric = sparse.vstack([K[:n], -K[n:]])
    if abs(symmetric - symmetric.T).max() > _TOLERANCE:
        return None
    return _Program(K[:n, :n], c[:n], K[n:, :n], c[n:], lower[n:] < 0, lower[:n], upper[:n])


def _gap_program(problem: BoxProblem, K: Sparse) -> _Program:
    """Write Kx + c = a − b with a, b ≥ 0, and minimise aᵀ(x − lower) + bᵀ(upper − x).

    That is xᵀ(Kx + c) − lowerᵀa + upperᵀb: convex if K is monotone, and 0 just at the solutions.
    """
    lower, upper, eye = problem.lower, problem.upper, sparse.eye_array(len(problem), format="csc")
    has_a, has_b = np.flatnonzero(lower > -math.inf), np.flatnonzero(upper < math.inf)
    extra = len(has_a) + len(has_b)
    return _Program(
        P=sparse.block_diag([K + K.T, sparse.csr_array((extra, extra))]),
        c=np.concatenate([problem.c, -lower[has_a], upper[has_b]]),
        G=sparse.hstack([K, -eye[:, has_a], eye[:, has_b]]),
        h=problem.c,
        equal=np.ones(len(problem), dtype=bool),
        lower=np.concatenate([lower, np.zeros(extra)]),
        upper=np.concatenate([upper, np.full(extra, math.inf)]),
    )


def _solve(p: _Program, wary: bool = False) -> tuple[Floats, Floats, str]:
    """x, the multipliers of G's rows, and Clarabel's status."""
    eye = sparse.eye_array(len(p.c))
    G, h = sparse.vstack([p.G, eye, -eye], format="csr"), np.concatenate([p.h, -p.lower, p.upper])
    pinned = p.lower == p.upper
    equal = np.concatenate([p.equal, pinned, np.zeros_like(pinned)])
    unequal = np.concatenate([~p.equal, ~pinned, ~pinned]) & (h < math.inf)
    rows = np.concatenate([np.flatnonzero(equal), np.flatnonzero(unequal)])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(unequal.sum()))]

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable = False, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    if wary:
        settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-16
    if hasattr(settings, "max_threads"):  # from Clarabel 0.10; one thread is repeatable
        settings.max_threads = 1
    P, A = sparse.csc_matrix(sparse.triu(p.P)), sparse.csc_matrix(-G[rows])
    found = clarabel.DefaultSolver(P, p.c, A, h[rows], cones, settings).solve()
    multipliers = np.zeros(len(h))
    multipliers[rows] = found.z
    return np.array(found.x), multipliers[: len(p.h)], str(found.status)
