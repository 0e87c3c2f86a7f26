"""Affine subproblems, by the quickest route that their set allows."""

from contextlib import suppress

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Vector
from viref.numerics.errors import Unsolved
from viref.numerics.linalg import is_diagonal, solve, zeros
from viref.oracles.inner.newton import solve_smooth
from viref.oracles.sets import ConvexSet, Orthant, Whole
from viref.oracles.sets.lcp import solve_lcp
from viref.oracles.sets.pivoting import solve_polyhedral


def solve_affine(M: Matrix, q: Vector, omega: ConvexSet, near: Vector | None = None) -> Vector:
    """A solution of VI(Ω, Mu + q), to the working precision.

    On a polyhedron this pivots, is exact on rationals, and raises NoSolution with a certificate
    where a monotone problem has none. On other sets it iterates, starting from `near`.
    """
    if omega.box and is_diagonal(M) and M.diagonal().min() > 0:
        return omega.nearest(-q / M.diagonal())
    if isinstance(omega, Whole | Orthant) and (u := _regular_solution(M, q, omega)) is not None:
        return u
    if constraints := omega.constraints:
        return solve_polyhedral(M, q, constraints)
    arithmetic = arithmetic_of(q)
    times = arithmetic.product(M)
    start = zeros(arithmetic, len(q)) if near is None else near
    return solve_smooth(lambda u: times(u) + q, lambda _: M, omega, start)


def _regular_solution(M: Matrix, q: Vector, omega: Whole | Orthant) -> Vector | None:
    """The short way, unless M is singular or rounding alone keeps it from being so."""
    with suppress(ZeroDivisionError, Unsolved):
        u = solve(M, -q) if omega.is_whole else solve_lcp(M, q)
        if abs(M).max() * abs(u).max() * arithmetic_of(q).eps * 1000 <= abs(q).max():
            return u
    return None
