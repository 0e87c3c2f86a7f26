"""The arc P[u − t·direction], for a step length t that carries an error."""

import math

import numpy as np

from vicheck.oracles.sets import RoundedSet
from vicheck.rounding.model import Size, float_length, root
from vicheck.rounding.values import Real, Vec, dot


def along(P: RoundedSet, u: Vec, direction: Vec, t: Real) -> Vec:
    """P[u − t·direction] for a step length t that may be far from certain.

    Near a solution the projection absorbs most of t's error. On a box that is settled entry
    by entry, and otherwise by projecting at both ends of t's range, which is cut at 0.
    """
    model = P.model
    if P.whole:
        return P(u - direction * t)
    if model.entrywise and P.clips and t.low > 0:
        w = u - direction * t.chosen()
        p, reach = P(w, u), (model.sizes(direction.value) + direction.errors()) * t.error
        left = w.errors() + reach - model.sizes(w.value - p.value)
        slide = np.minimum(reach, np.maximum(left, 0))
        most = t.error * (direction.size + direction.error)
        return p.widened(p.bounded(min(most, float_length(slide)), slide))
    rest = u.error + t.size * direction.error
    if not t.error * direction.size > (rest if model.entrywise else 10 * rest):
        return P(u - direction * t, u)
    if not t.error < math.inf:
        return u.widened(math.inf)
    spread = model.number(t.error)
    least = model.number(0) if t.value + spread > 0 else t.value - spread
    low, middle, high = (
        P(u - direction * Real(model, max(length, least)), u)
        for length in (t.value - spread, t.value, t.value + spread)
    )
    if model.entrywise and P.clips:  # each entry is monotone in t
        below, above = (model.sizes(end.value - middle.value) + end.errors() for end in (low, high))
        slide = np.maximum(below, above) + middle.errors()
        return middle.bounded(float_length(slide), slide)
    return Vec(model, middle.value, high.error + _slide(direction, t, middle, low, high))


def _slide(direction: Vec, t: Real, middle: Vec, *ends: Vec) -> Size:
    """How far the arc P[u − t·direction] strays from its middle between these ends.

    P is firmly nonexpansive, so ‖ΔP‖² ≤ Δt·directionᵀΔP, and the right side grows with Δt.
    """
    model, farthest = t.model, 0.0
    for end in ends:
        chord = end.value - middle.value
        unseen = direction.size * (end.error + middle.error) * model.own_share
        descent = abs(model.as_size(model.dot(direction.value, chord))) + unseen
        farthest = max(farthest, min(root(t.error * descent), 2 * model.length(chord)))
    return farthest


def runs_backwards(P: RoundedSet, u: Vec, direction: Vec, t: Real, observed: Vec) -> bool:
    """Whether observed = P[u − s·direction] for an s < 0 that t's error allows."""
    model = P.model
    low, high = t.value - model.number(min(t.error, 1e300)), model.number(0)
    if not low < 0:
        return False
    level = dot(observed, direction).value
    for _ in range(min(int(-_log2(model.unit or t.error)) * 3, 400)):
        middle = (low + high) / 2  # directionᵀP[u − s·direction] falls as s rises
        point = P.omega.nearest(u.value - direction.value * middle)
        low, high = (middle, high) if model.dot(point, direction.value) > level else (low, middle)
    ends = [P(u - direction * Real(model, s)) for s in (low, high)]
    distance = min(model.length(end.value - observed.value) for end in ends)
    # Where the arc is nearly level, its height fixes a point only to half the digits.
    error = ends[0].error + observed.error
    return distance <= error + 2 * root(error * abs(model.as_size(low)) * direction.size)


def _log2(size: Size) -> float:
    return math.log2(float(size) or 2.0**-1000)
