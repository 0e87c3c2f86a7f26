"""Functions of a matrix's eigenvalues or singular values, in every arithmetic that has them."""

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Vector
from viref.numerics.contexts import LOCK
from viref.numerics.errors import Irrational
from viref.numerics.mpf import Mpf


def eigh(S: Matrix) -> tuple[Vector, Matrix]:
    """The eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
    if not S.dtype.hasobject:
        return np.linalg.eigh(S) if np.isfinite(S).all() else (S[0] * np.nan, S)
    context = _context(S)
    with LOCK:
        values, vectors = context.eigsy(context.matrix(S.tolist()))
    return _array(values)[:, 0], _array(vectors)


def svd(X: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """U, σ and Vᵀ with X = U·diag(σ)·Vᵀ, in the thin form."""
    if not X.dtype.hasobject:
        finite = np.isfinite(X).all()  # LAPACK may not return otherwise
        U, sigma, V_T = np.linalg.svd(X if finite else np.ones_like(X), full_matrices=False)
        return U, sigma if finite else sigma * np.nan, V_T
    context = _context(X)
    with LOCK:
        U, sigma, V_T = map(_array, context.svd_r(context.matrix(X.tolist())))
    return U, sigma[:, 0], V_T


def _context(M: Matrix) -> Mpf:
    if not (context := getattr(arithmetic_of(M), "context", None)):
        raise Irrational("exact arithmetic cannot hold an eigenvalue; ask for digits")
    return context


def _array(M: Mpf) -> Matrix:
    return np.array(M.tolist(), dtype=object)
