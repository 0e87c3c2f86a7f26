"""Small semidefinite programs, solved by Clarabel within a limit on the processor time."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from viref.numerics.base import Floats

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    pass


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(time.thread_time() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def require_time() -> None:
    if time.thread_time() > _DEADLINE.get():
        raise OutOfTime


def packed(matrices: Floats) -> Floats:
    """The last two axes as Clarabel wants a symmetric matrix, which keeps inner products."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    entries: Floats = matrices[..., rows, columns] * np.where(rows == columns, 1, 2**0.5)
    return entries


def unpacked(entries: Floats, size: int) -> Floats:
    rows, columns = np.tril_indices(size)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = entries / np.where(rows == columns, 1, 2**0.5)
    return matrix


def minimise(
    cost: Floats, zero: Floats, nonnegative: Floats, semidefinite: Sequence[Floats], size: int
) -> Floats | None:
    """The x of least cost, or None. Each constraint is on rows·(x, 1), for its array of rows."""
    import clarabel
    from scipy import sparse

    require_time()
    blocks = list(semidefinite) if size else []
    rows = np.vstack([zero, nonnegative, *blocks])
    if not np.isfinite(rows).all():
        return None
    cones = [clarabel.ZeroConeT(len(zero)), clarabel.NonnegativeConeT(len(nonnegative))]
    cones += [clarabel.PSDTriangleConeT(size)] * len(blocks)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, 60
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    settings.chordal_decomposition_enable = False
    no_squares, A = sparse.csc_matrix((len(cost), len(cost))), sparse.csc_matrix(-rows[:, :-1])
    try:
        solution = clarabel.DefaultSolver(no_squares, cost, A, rows[:, -1], cones, settings).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, when an eigenvalue is not finite
            raise
        return None
    x = np.array(solution.x)
    return x if "Infeasible" not in str(solution.status) and np.isfinite(x).all() else None
