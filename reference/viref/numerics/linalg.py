"""The little linear algebra that the methods need, in every arithmetic."""

import math
from fractions import Fraction

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of, is_sparse
from viref.numerics.base import Arithmetic, Matrix, Scalar, Sparse, Vector
from viref.numerics.contexts import LOCK
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64, Float
from viref.numerics.rationals import EXACT

SMALL = 400  # up to this dimension, dense O(n³) work is cheap
_LANCZOS_VECTORS = 10


def dense(M: Matrix | Sparse) -> Matrix:
    if isinstance(M, np.ndarray):
        return M
    require_dense(FLOAT64, *M.shape)
    return np.asarray(M.toarray())


def require_dense(arithmetic: Arithmetic, *shape: int) -> None:
    """Refuses an array that would not fit in memory."""
    floating = isinstance(arithmetic, Float)
    limit = limits.DENSE_DIMENSION if floating else limits.DENSE_OBJECT_DIMENSION
    if math.prod(shape) > limit**2:
        raise BadInput(
            f"this needs a dense matrix of {math.prod(shape):,} entries, and those end at "
            f"{limit:,} × {limit:,}" + ("" if floating else f" at precision {arithmetic.name}")
        )


def zeros(arithmetic: Arithmetic, *shape: int) -> Vector:
    if len(shape) == 2:
        require_dense(arithmetic, *shape)
    return np.full(shape, arithmetic.number(0))


def diagonal(entries: Vector) -> Matrix:
    D = zeros(arithmetic_of(entries), len(entries), len(entries))
    np.fill_diagonal(D, entries)
    return D


def identity(arithmetic: Arithmetic, n: int) -> Matrix:
    return diagonal(np.full(n, arithmetic.number(1)))


def block_diagonal(blocks: list[Matrix]) -> Matrix:
    rows, columns = (np.cumsum([0] + [block.shape[i] for block in blocks]) for i in (0, 1))
    whole = zeros(next((arithmetic_of(b) for b in blocks if b.size), EXACT), rows[-1], columns[-1])
    for block, row, column in zip(blocks, rows, columns, strict=False):
        whole[row : row + block.shape[0], column : column + block.shape[1]] = block
    return whole


def is_diagonal(M: Matrix | Sparse) -> bool:
    nonzero = M.count_nonzero() if not isinstance(M, np.ndarray) else np.count_nonzero(M)
    return bool(nonzero == np.count_nonzero(M.diagonal()))


def solve(A: Matrix, b: Vector) -> Vector:
    """A⁻¹b. Raises ZeroDivisionError if A is singular."""
    return arithmetic_of(b).solve(A, b)


def spectral_norm(M: Matrix | Sparse) -> float:
    """‖M‖₂ in float64: from the SVD if M is small, otherwise from below by Lanczos's iteration."""
    floats: Sparse = M if is_sparse(M) or M.dtype == float else FLOAT64.array(M)
    if max(M.shape) <= SMALL:
        return float(np.linalg.norm(dense(floats), 2))

    from scipy.sparse.linalg import LinearOperator, eigsh

    tall = floats if M.shape[0] >= M.shape[1] else floats.T
    n, unit = tall.shape[1], float(max(floats.max(), -floats.min()))
    if not 0 < unit < math.inf:
        return unit
    gram = LinearOperator((n, n), lambda x: tall.T @ (tall @ x / unit) / unit, dtype=float)
    if n <= _LANCZOS_VECTORS:
        return unit * math.sqrt(np.linalg.eigvalsh(gram @ np.eye(n))[-1])
    start = np.random.default_rng(0).standard_normal(n)
    (square,) = eigsh(gram, 1, v0=start, ncv=_LANCZOS_VECTORS, tol=0.01, return_eigenvectors=False)
    return unit * math.sqrt(square)


def definiteness(M: Matrix) -> str:
    """Whether M + Mᵀ is "definite", "semidefinite" or "indefinite", decided exactly."""
    from flint import fmpq

    exact = EXACT.array(M)
    S = np.vectorize(lambda x: fmpq(x.numerator, x.denominator), "O")(exact + exact.T)
    verdict = "definite"
    while S.size:  # symmetric elimination keeps the inertia
        pivot, row, rest = S[0, 0], S[0, 1:], S[1:, 1:]
        if pivot < 0 or (pivot == 0 and any(entry != 0 for entry in row)):
            return "indefinite"
        if pivot == 0:
            verdict, S = "semidefinite", rest
        else:
            S = rest - np.outer(row / pivot, row)
    return verdict


def is_definite(M: Matrix) -> bool:
    """Whether M + Mᵀ is positive definite; a close call is settled exactly."""
    floats = FLOAT64.array(M)
    eigenvalues = np.linalg.eigvalsh(floats + floats.T)
    if abs(eigenvalues[0]) > 1e-10 * abs(eigenvalues).max():
        return bool(eigenvalues[0] > 0)
    return definiteness(M) == "definite"


def eigenvalue_range(S: Matrix) -> tuple[Scalar, Scalar]:
    """The least and greatest eigenvalue of a symmetric S.

    In exact arithmetic an irrational eigenvalue is replaced by a rational bound just outside it.
    """
    arithmetic = arithmetic_of(S)
    if is_diagonal(S):
        return S.diagonal().min(), S.diagonal().max()
    if isinstance(arithmetic, Float):
        eigenvalues = np.linalg.eigvalsh(S)
    elif context := getattr(arithmetic, "context", None):
        with LOCK:
            eigenvalues = context.eigsy(context.matrix(S.tolist()), eigvals_only=True)
    else:
        exact = EXACT.array(S)
        eigenvalues = arithmetic.array([_least_eigenvalue(exact), -_least_eigenvalue(-exact)])
    return min(eigenvalues), max(eigenvalues)


def _least_eigenvalue(S: Matrix) -> Fraction:
    size = abs(S).max()
    estimate = np.linalg.eigvalsh(FLOAT64.array(S / size))[0]
    bound, margin = size * Fraction(estimate).limit_denominator(10**6), size / 2**50
    if definiteness(S - identity(EXACT, len(S)) * bound) != "semidefinite":
        bound = size * Fraction(estimate)
    while definiteness(S - identity(EXACT, len(S)) * bound) == "indefinite":
        bound, margin = bound - margin, margin * 4
    return Fraction(bound)
