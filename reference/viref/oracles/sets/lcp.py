"""The linear complementarity problem z ≥ 0, w = Mz + q ≥ 0, zᵀw = 0, by Lemke's pivoting.

Pivoting in float64 only proposes which entries of z are positive. The answer is then solved for
and verified in the working arithmetic, and where that fails, the pivots are redone exactly.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Indices, Mask, Matrix, Scalar, Vector
from viref.numerics.errors import NoSolution, Unsolved
from viref.numerics.factors import equilibration
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import solve, zeros
from viref.numerics.rationals import EXACT

_EXACT_WORK = 2 * 10**7  # tableau entries that exact pivoting may update
_FLOAT_TIES = (1e-11, 1e-14, 1e-8)  # what counts as zero in an equilibrated tableau


def solve_lcp(M: Matrix, q: Vector) -> Vector:
    """A solution z, in the arithmetic of q.

    On exact data with M semidefinite this ends with z, or raises NoSolution with y ≥ 0 such that
    Mᵀy ≤ 0 and qᵀy < 0. Otherwise it may raise Unsolved.
    """
    arithmetic = arithmetic_of(q)
    if q.min() >= 0:
        return zeros(arithmetic, len(q))
    floats = FLOAT64.array(M)
    D = equilibration(floats)
    scaled_q = FLOAT64.array(q / abs(q).max()) * D
    for support in _proposals(floats * np.outer(D, D), scaled_q / abs(scaled_q).max()):
        if support is not None and (z := _verified(M, q, support, abs(floats), D)) is not None:
            return z
    if arithmetic is not EXACT:
        raise Unsolved("pivoting found no solution at this precision")

    from flint import fmpq

    rational = np.vectorize(lambda x: fmpq(x.numerator, x.denominator), "O")
    tableau = _tableau(rational(M), rational(q), fmpq(1))
    support, ray = _lemke(tableau, 0, pivots=min(_EXACT_WORK // tableau.size, 10**4))
    if support is not None and (z := _verified(M, q, support, abs(floats), D)) is not None:
        return z
    if ray is not None:
        y = np.array([Fraction(int(x.p), int(x.q)) for x in ray])
        if y @ q < 0 and (y @ M).max() <= 0:
            raise NoSolution("the problem has no solution", y)
    raise Unsolved("pivoting ended without a solution: M is not monotone, or the problem is large")


def _proposals(M: Matrix, q: Vector) -> Iterator[Indices | None]:
    """Guesses at the support from float64, the cheapest first."""
    yield _block_pivots(M, q)
    # The usual covering vector of ones takes 2ⁿ pivots on Murty's and Fathi's problems.
    cover = 1 + np.arange(len(q)) / len(q)
    for tie in _FLOAT_TIES:
        tableau = np.asfortranarray(_tableau(M / cover[:, None], q / cover, 1.0))
        yield _lemke(tableau, tie, pivots=100 + 50 * len(q))[0]


def _block_pivots(M: Matrix, q: Vector) -> Indices | None:
    """Exchange all infeasible entries at once. That may cycle, but mostly takes a few solves."""
    inside = q < 0
    with suppress(ZeroDivisionError):
        for _ in range(12):
            z = np.zeros(len(q))
            z[inside] = FLOAT64.solve(M[inside][:, inside], -q[inside])
            wrong = np.where(inside, z, M @ z + q) < 0
            if not wrong.any():  # a huge z comes from a block that only rounding keeps regular
                return np.flatnonzero(inside) if z.max() < 2**20 else None
            inside = inside ^ wrong
    return None


def _tableau(M: Matrix, q: Vector, one: Scalar) -> Matrix:
    """The system w − Mz − z₀ = q, with columns w, z, z₀ and q."""
    n = len(q)
    return np.hstack([np.eye(n, dtype=M.dtype) * one, -M, np.full((n, 1), -one), q[:, None]])


def _lemke(T: Matrix, tie: float, pivots: int) -> tuple[Indices | None, Vector | None]:
    """The support of a solution, or the z part of the ray on which the path left, or neither."""
    n = len(T)
    artificial, basis = 2 * n, np.arange(n)
    entering = artificial
    row = n - 1 - int(np.argmin(T[::-1, -1]))  # the last of equals keeps every row lexico-positive
    for _ in range(pivots):
        _pivot(T, row, entering)
        leaving, basis[row] = basis[row], entering
        if leaving == artificial or T[basis == artificial, -1][0] <= tie * tie:
            return np.sort(basis[(basis >= n) & (basis < artificial)] - n), None
        entering = (leaving + n) % (2 * n)
        column = T[:, entering]
        rows = np.flatnonzero(column > tie * max(1, abs(column).max()))
        if not len(rows):
            ray = np.full(2 * n + 1, T[0, 0] * 0)
            ray[basis], ray[entering] = -column, ray[entering] + 1
            return None, ray[n:artificial]
        row = _ratio_test(T, column, rows, basis == artificial, tie)
    return None, None


def _ratio_test(T: Matrix, column: Vector, rows: Indices, is_artificial: Mask, tie: float) -> int:
    """The lexicographically least row of [q, B⁻¹] / column, which rules out cycling."""
    for j in range(-1, len(T)):
        ratios = T[rows, j] / column[rows]
        least = ratios.min()
        rows = rows[ratios <= least + tie * (abs(least) + tie)]
        if len(rows) == 1 or (j == -1 and is_artificial[rows].any()):
            break
    return int(rows[is_artificial[rows].argmax()])


def _pivot(T: Matrix, row: int, entering: int) -> None:
    pivot_row, column = T[row] / T[row, entering], T[:, entering].copy()
    if T.dtype.hasobject:  # skipping zeros pays where each entry is an object
        rows, columns = np.flatnonzero(column), np.flatnonzero(pivot_row)
        T[np.ix_(rows, columns)] -= np.outer(column[rows], pivot_row[columns])
    elif len(T) < 40:
        T -= np.outer(column, pivot_row)
    else:
        from scipy.linalg.blas import dger

        dger(-1.0, column, pivot_row, a=T, overwrite_a=True)
    T[row] = pivot_row


def _verified(M: Matrix, q: Vector, support: Indices, sizes: Matrix, D: Vector) -> Vector | None:
    """The z with this support, if it solves the problem to the working precision."""
    arithmetic = arithmetic_of(q)
    z = zeros(arithmetic, len(q))
    if not len(support):
        return None
    try:
        z[support] = np.maximum(solve(M[np.ix_(support, support)], -q[support]), z[support])
    except ZeroDivisionError:
        return None
    w = arithmetic.product(M[:, support])(z[support]) + q
    unit = abs(q).max()
    terms = sizes @ FLOAT64.array(z / unit) + abs(FLOAT64.array(q / unit))
    # An error in z reaches every row, but must be small in the given units and the balanced ones.
    terms += np.minimum((terms * D)[support].max() / D, terms[support].max())
    slack = arithmetic.array(terms * (8 + len(support))) * (arithmetic.eps * unit)
    return z if np.all(w >= -slack) and np.all(w[support] <= slack[support]) else None
