"""The ways in which right solvers differ: the order of their sums, and how they solve a system.

Everything is computed in the dtype of its arguments.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg


def _forward(terms):
    return np.cumsum(terms, axis=-1)[..., -1]


def _in_rows(terms, width):
    """The terms, padded with zeros, in rows of this width."""
    padding = np.zeros((*terms.shape[:-1], -terms.shape[-1] % width), terms.dtype)
    return np.concatenate([terms, padding], axis=-1).reshape(*terms.shape[:-1], -1, width)


def _pairwise(terms):
    while terms.shape[-1] > 1:
        pairs = _in_rows(terms, 2)
        terms = pairs[..., 0] + pairs[..., 1]
    return terms[..., 0]


SUMS = {
    "library": None,
    "forward": _forward,
    "backward": lambda terms: _forward(terms[..., ::-1]),
    "pairwise": _pairwise,
    "blocked": lambda terms: _forward(_forward(_in_rows(terms, 64))),
    "lanes": lambda terms: _forward(_forward(_in_rows(terms, 4).swapaxes(-1, -2))),
}


def _cholesky(A, b):
    if np.array_equal(A, A.T):
        return scipy.linalg.cho_solve(
            scipy.linalg.cho_factor(A, check_finite=False), b, check_finite=False
        )
    return _lu(A, b)


def _lu(A, b):
    # SciPy's, since NumPy's routines solve a float32 system in float64.
    return scipy.linalg.lu_solve(
        scipy.linalg.lu_factor(A, check_finite=False), b, check_finite=False
    )


def _svd(A, b):
    """It is stable only in the norm, so it is used only where that leaves half the digits."""
    if len(A) > 100:
        return _lu(A, b)
    U, spectrum, Vt = scipy.linalg.svd(np.nan_to_num(A))
    if not spectrum[-1] > spectrum[0] * np.finfo(A.dtype).eps ** (1 / 3):
        return _lu(A, b)
    return Vt.T @ ((U.T @ b).T / spectrum).T


SOLVES = {
    "library": np.linalg.solve,
    "lu": _lu,
    "cholesky": _cholesky,
    "inverse": lambda A, b: _lu(A, np.eye(len(A), dtype=A.dtype)) @ b,
    "svd": _svd,
    "rounded inverse": lambda A, b: np.linalg.inv(A) @ b,
}


@dataclass(frozen=True)
class Habits:
    sums: str = "library"
    solves: str = "library"

    def times(self, M, u):
        """Mu, or an inner product if M is a vector."""
        add = SUMS[self.sums]
        return M @ u if add is None else add(M * u)

    def solve(self, A, b):
        return SOLVES[self.solves](A, b) if len(b) else b

    def woodbury(self, shift, U, b):
        """(shift·I + UUᵀ)⁻¹b, by way of the smaller matrix shift·I + UᵀU."""
        inner = U.T @ U + shift * np.eye(U.shape[1], dtype=U.dtype)
        return (b - self.times(U, self.solve(inner, self.times(U.T, b)))) / shift


PLAIN = Habits()
