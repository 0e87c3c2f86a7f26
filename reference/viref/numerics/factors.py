"""Factorisations in float64 of matrices that may be large, dense or sparse."""

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Floats, Map, Matrix, Sparse

# From this shift on, a balanced monotone matrix needs no row exchanges, which would fill it in.
_STABLE_SHIFT = 2.0**-26


def equilibration(M: Matrix | Sparse) -> Floats:
    """Powers of two D such that each row and column of DMD peaks near 1 (Ruiz's iteration)."""
    sizes: Sparse = abs(M)
    sizes = sizes.maximum(sizes.T) if is_sparse(M) else np.maximum(sizes, sizes.T)
    D = np.ones(M.shape[0])
    for _ in range(6):
        peaks = (sizes * D).max(axis=1)
        peaks = (peaks.toarray().ravel() if is_sparse(peaks) else peaks) * D
        peaks[peaks == 0] = 1
        if 0.5 <= peaks.min() <= peaks.max() <= 2:
            break
        D /= np.sqrt(peaks)
    return np.exp2(np.round(np.log2(D)))


def factorized(M: Matrix | Sparse, shift: float | Floats) -> Map:
    """b ↦ (M + shift·I)⁻¹b. Raises ZeroDivisionError if that matrix is singular.

    For a dense M the shift may be a whole diagonal.
    """
    if is_sparse(M):
        shift = float(shift)
        solve: Map = _sparse_lu(M, shift, 0 if shift >= _STABLE_SHIFT else 0.01).solve
        return solve

    from scipy.linalg.lapack import dgetrf, dgetrs

    shifted = np.array(M, order="F")
    shifted[np.diag_indices(len(M))] += shift
    factors, exchanges, zero_pivot = dgetrf(shifted, overwrite_a=True)
    if zero_pivot:
        raise ZeroDivisionError("singular matrix")
    return lambda b: dgetrs(factors, exchanges, b)[0]


def _sparse_lu(M: Sparse, shift: float, pivoting: float) -> Sparse:
    """A diagonal entry is the pivot, unless it is below this share of the largest in its column."""
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    shifted = csc_array(M + eye_array(M.shape[0]) * shift)
    shifted.indices, shifted.indptr = (a.astype(np.intc) for a in (shifted.indices, shifted.indptr))
    try:
        return splu(shifted, "MMD_AT_PLUS_A", pivoting, options={"SymmetricMode": True})
    except RuntimeError:
        raise ZeroDivisionError("singular matrix") from None


def is_definite_with(S: Matrix | Sparse, shift: float) -> bool:
    """Whether S + shift·I is positive definite, for a symmetric S."""
    if (abs(S).sum(axis=1) < 2 * S.diagonal() + shift).all():  # Gershgorin's discs
        return True
    try:
        if not is_sparse(S):
            return np.linalg.cholesky(S + np.eye(len(S)) * shift) is not None
        factors = _sparse_lu(S, shift, 0)
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return False
    return bool((factors.perm_r == factors.perm_c).all() and factors.U.diagonal().min() > 0)


def factorization_work(M: Matrix | Sparse) -> float:
    """About how many multiplications a factorisation takes, erring on the high side.

    A sparse matrix is taken as a band in Cuthill and McKee's order, bordered by the few rows
    that are nearly full.
    """
    if not is_sparse(M):
        return len(M) ** 3 / 3
    if M.shape[0] > limits.SPARSE_DIRECT_DIMENSION:
        return np.inf

    from scipy.sparse import csr_array, eye_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    n = M.shape[0]
    graph = csr_array(abs(M) + abs(M.T) + eye_array(n))
    full = np.diff(graph.indptr) > 10 * n**0.5
    if full.all():
        return float(n**3 / 3)
    graph = graph[~full][:, ~full]
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    graph = graph[order][:, order]
    first = np.minimum.reduceat(graph.indices, graph.indptr[:-1])
    # Column j of the factor has an entry in each later row that begins at or before j.
    heights = np.cumsum(np.bincount(first, minlength=len(first)) - 1.0) + full.sum() + 1
    return float(heights @ heights + float(full.sum()) ** 3 / 3)
