"""The projections on many sets of one kind and size at once, in floating point.

Row k of W is projected on the kth set. Each formula is that of the set's own `nearest`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from viref.numerics.base import Floats, Indices, Map, Vector
from viref.oracles.sets.base import ConvexSet
from viref.oracles.sets.boxes import Box, Orthant, Whole
from viref.oracles.sets.curved import Ball, FrictionCone, SecondOrderCone
from viref.oracles.sets.polyhedra import Halfspace, Simplex
from viref.oracles.sets.semidefinite import PSDCone
from viref.oracles.sets.thresholded import CappedSimplex, L1Ball

Rows: TypeAlias = Callable[[Floats], Floats]
Stack: TypeAlias = Callable[[Callable[[Any], object]], Floats]
"""stack(datum) holds datum(omega) for each set, a row each."""

_MANY = 8  # fewer are projected faster one by one


def stacked(parts: Sequence[tuple[ConvexSet, slice]], dtype: np.dtype[Any]) -> Map:
    """The projection on a product, for vectors of this type."""
    alike: dict[tuple[type, int], list[tuple[ConvexSet, slice]]] = defaultdict(list)
    for factor, part in parts:
        alike[type(factor), factor.dim].append((factor, part))
    maps: list[tuple[Indices | slice, Map]] = []
    for (kind, n), group in alike.items():
        if len(group) < _MANY or kind not in _FORMULAS:
            maps += [(part, factor.nearest) for factor, part in group]
            continue
        sets = [factor for factor, _ in group]
        places = np.array([part.start for _, part in group])[:, None] + np.arange(n)
        maps.append((places, _FORMULAS[kind](_stack_of(sets, dtype))))

    def nearest(w: Vector) -> Vector:
        u = np.empty_like(w)
        for places, project in maps:
            u[places] = project(w[places])
        return u

    return nearest


def _stack_of(sets: Sequence[ConvexSet], dtype: np.dtype[Any]) -> Stack:
    return lambda datum: np.array([np.atleast_1d(datum(omega)) for omega in sets], dtype)  # type: ignore


def _boxes(stack: Stack) -> Rows:
    lower, upper = stack(lambda box: box.lower.floats), stack(lambda box: box.upper.floats)
    return lambda W: np.minimum(np.maximum(W, lower), upper)


def _onto_simplices(W: Floats, totals: Floats) -> Floats:
    descending = np.sort(W)[:, ::-1]
    top = descending[:, :1]
    excess = np.cumsum(descending - top, axis=1) - totals
    thresholds = excess / np.arange(1, W.shape[1] + 1, dtype=W.dtype)
    U: Floats = np.maximum(W - top - thresholds.max(axis=1, keepdims=True), 0)
    return U


def _simplices(stack: Stack) -> Rows:
    spare, floor = stack(lambda each: each.spare.floats), stack(lambda each: each.floor.floats)
    return lambda W: _onto_simplices(W, spare) + floor


def _l1_balls(stack: Stack) -> Rows:
    radius = stack(lambda ball: ball.radius.floats)

    def nearest(W: Floats) -> Floats:
        inside = abs(W).sum(axis=1, keepdims=True) <= radius
        return np.where(inside, W, np.copysign(_onto_simplices(abs(W), radius), W))

    return nearest


def _capped_simplices(stack: Stack) -> Rows:
    caps, total = stack(lambda each: each.caps.floats), stack(lambda each: each.total.floats)

    def nearest(W: Floats) -> Floats:
        capped = np.zeros(W.shape, bool)
        for _ in range(W.shape[1] + 1):
            spare = np.maximum(total - (caps * capped).sum(axis=1, keepdims=True), 0)
            with np.errstate(invalid="ignore"):  # in a row whose entries are all at their caps
                shares = _onto_simplices(np.where(capped, -np.inf, W), spare)
            if not (over := shares > caps).any():
                break
            capped |= over
        return np.where(capped, caps, shares)

    return nearest


def _lengths(X: Floats) -> Floats:
    """The norm of each row. Only where its square is out of range is the slow way taken."""
    with np.errstate(over="ignore", under="ignore"):
        lengths: Floats = np.sqrt(np.einsum("ij,ij->i", X, X))
    doubtful = ~((lengths > np.finfo(X.dtype).tiny ** 0.4) & (lengths < np.inf))
    lengths[doubtful] = np.hypot.reduce(abs(X[doubtful]), axis=1, initial=0)
    return lengths[:, None]


def _balls(stack: Stack) -> Rows:
    center, radius = stack(lambda ball: ball.center.floats), stack(lambda ball: ball.radius.floats)

    def nearest(W: Floats) -> Floats:
        length = _lengths(offset := W - center)
        outside = length > radius
        return np.where(outside, center + offset * (radius / np.where(outside, length, 1)), W)

    return nearest


def _cones(stack: Stack) -> Rows:
    a, b = np.hsplit(stack(lambda cone: cone.edge.floats), 2)

    def nearest(W: Floats) -> Floats:
        t, X = W[:, :1], W[:, 1:]
        length = _lengths(X)
        along = np.maximum((a * t + b * length) / (a * a + b * b), 0)
        on_the_side = np.hstack([a * along, X * (b * along / np.where(length > 0, length, 1))])
        return np.where((t >= 0) & (a * length <= b * t), W, on_the_side)

    return nearest


def _halfspaces(stack: Stack) -> Rows:
    a, b = stack(lambda each: each.normal.floats), stack(lambda each: each.offset.floats)
    direction = a / (a * a).sum(axis=1, keepdims=True)

    def once(W: Floats) -> Floats:
        U: Floats = W - direction * np.maximum(np.einsum("ij,ij->i", a, W)[:, None] - b, 0)
        return U

    return lambda W: once(once(W))  # the second pass removes what cancellation has left outside


def _semidefinite(stack: Stack) -> Rows:
    order = int(stack(lambda cone: cone.order)[0, 0])

    def nearest(W: Floats) -> Floats:
        if not np.isfinite(S := W.reshape(-1, order, order)).all():
            return W * np.nan
        eigenvalues, V = np.linalg.eigh((S + S.swapaxes(1, 2)) / 2)
        X: Floats = (V * np.maximum(eigenvalues, 0)[:, None]) @ V.swapaxes(1, 2)
        return ((X + X.swapaxes(1, 2)) / 2).reshape(W.shape)

    return nearest


# By the exact type, since a subclass may project in any way.
_FORMULAS: dict[type, Callable[[Stack], Rows]] = {
    **dict.fromkeys((Whole, Orthant, Box), _boxes),
    **dict.fromkeys((SecondOrderCone, FrictionCone), _cones),
    Simplex: _simplices,
    L1Ball: _l1_balls,
    CappedSimplex: _capped_simplices,
    Ball: _balls,
    Halfspace: _halfspaces,
    PSDCone: _semidefinite,
}
