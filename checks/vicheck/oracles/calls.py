"""The calls of a user's projection or proximal map, kept to test them against each other."""

from collections import deque
from typing import NamedTuple

import numpy as np

from vicheck.rounding.model import Model, Size
from vicheck.rounding.statement import Statement
from vicheck.rounding.values import Real, Vec, dot, norm2
from viref.numerics.base import Floats, Scalar, Vector
from viref.numerics.floats import FLOAT64

_FIRST, _LATEST = 12, 4
_ITERATED = 1e-4  # such a map often ends an iteration, and its error then is no fault of the solver


class Call(NamedTuple):
    """p is the image of w, within `error`. A projection has the step 1."""

    w: Vector
    step: Scalar
    p: Vector
    error: Size


class Calls:
    """The first calls, which lie far apart, and the latest ones."""

    def __init__(self) -> None:
        self._first: list[Call] = []
        self._latest: deque[Call] = deque(maxlen=_LATEST)

    def note(self, w: Vec, step: Real | None, p: Vec) -> None:
        slack = _ITERATED * max(w.size, p.size)
        call = Call(w.value, 1 if step is None else step.value, p.value, p.error + slack)
        (self._first if len(self._first) < _FIRST else self._latest).append(call)

    def firmly_nonexpansive(self, model: Model) -> list[Statement]:
        """The statement for the pair of calls that is nearest to breaking it, if there is one.

        For two steps it is that the subgradients (w − p)/step are monotone, which for one step is
        ‖p − p′‖² ≤ (p − p′)ᵀ(w − w′).
        """
        calls = [*self._first, *self._latest]
        if len(calls) < 2:
            return []
        i, j = np.unravel_index(_margins(calls).argmin(), (len(calls),) * 2)
        (w, p), (other_w, other_p) = (
            (
                Vec(model, model.arithmetic.array(c.w)),
                Vec(model, model.arithmetic.array(c.p), c.error),
            )
            for c in (calls[i], calls[j])
        )
        ratio = Real(model, model.number(calls[i].step)) / Real(model, model.number(calls[j].step))
        change = p - other_p
        return [norm2(change) <= dot(change, w - other_p - (other_w - other_p) * ratio)]


def _margins(calls: list[Call]) -> Floats:
    """For each pair, by how many of its errors it meets the inequality."""
    W, P = (FLOAT64.array(np.array([call[k] for call in calls])) for k in (0, 2))
    steps, errors = (np.array([float(call[k]) for call in calls]) for k in (1, 3))
    margins = np.full((len(calls),) * 2, np.inf)
    for i in range(1, len(calls)):
        change, normals = P[i] - P[:i], W[i] - P[i] - (W[:i] - P[:i]) * (steps[i] / steps[:i, None])
        sizes = np.linalg.norm(change, axis=1) + np.linalg.norm(normals, axis=1)
        slack = (change * normals).sum(axis=1) / (sizes * (errors[i] + errors[:i]))
        # Of the pairs that meet it, the one that lies farthest apart decides most.
        margins[i, :i] = np.where(slack < -1, slack, 1 / (1 + np.linalg.norm(change, axis=1)))
    return np.where(np.isnan(margins), np.inf, margins)
