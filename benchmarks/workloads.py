"""The problems that are timed."""

from collections import deque
from itertools import islice

import numpy as np
import scipy.sparse

import viref
from viref.catalogue import he_complementarity

GAMMA = 1.8


def dense_lcp(n):
    """He's complementarity problem without its arctan term, and a β that meets (1.3b)."""
    F = he_complementarity(n).operator.affine
    return viref.Problem(F, viref.Orthant(n)), 0.8 / F.lipschitz


def sparse_lcp(n):
    """A tridiagonal problem with a known solution, and a β that meets (1.3b)."""
    M = scipy.sparse.diags_array([-1.5, 2.25, -0.5], offsets=[-1, 0, 1], shape=(n, n))
    solution = np.arange(n) % 7.0
    F = viref.Affine(M, (solution == 0) - M @ solution)
    return viref.Problem(F, viref.Orthant(n)), 0.125


def steps(problem, count, method="pc-ii", **options):
    return islice(viref.iterate(problem, method, **options), count)


def last_iterate(problem, count, method="pc-ii", **options):
    ((number, step),) = deque(enumerate(steps(problem, count, method, **options), 1), maxlen=1)
    assert number == count, "the run ended early, so its time would flatter it"
    return step.u_next
