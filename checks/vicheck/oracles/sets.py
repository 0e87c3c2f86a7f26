"""The projection and its relatives, applied to values that carry an error."""

import math
from collections import deque
from functools import cached_property

import numpy as np

from vicheck.kinds import set_kind
from vicheck.oracles.calls import Calls
from vicheck.rounding.model import Model, Size, float_length, root
from vicheck.rounding.sums import growth, is_long, repetition
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Floats, Map, Mask, Vector
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.linalg import identity
from viref.oracles.inner.l1 import minimize_l1
from viref.oracles.sets import ConvexSet


class RoundedSet:
    """P, which is nonexpansive, so it passes an error on and adds only its own.

    `scale` is a length typical of the run, which stays so while the iterates shrink to 0.
    """

    def __init__(self, omega: ConvexSet, model: Model, scale: Size = 0) -> None:
        self.omega, self.model, self.scale = omega, model, scale
        self.whole, self.clips = omega.is_whole, omega.box is not None
        self.kind, self.reach = set_kind(omega), model.as_size(omega.reach)
        self._foreign = model.unit and omega.is_a_users
        self._extent: Size = 0
        self.calls = Calls()  # of a user's projection
        self._noises: deque[Size] = deque(maxlen=9)

    def __call__(self, w: Vec, origin: Vec | None = None) -> Vec:
        """P[w]. A solver may reach a bound as `origin` less a move, and round accordingly."""
        if self.model.entrywise and self.clips:
            return self._clip(w, origin)
        if self.clips and not self.model.accuracy:
            return self._rearranged(Vec(self.model, self.omega.nearest(w.value), w.error), w)
        if self.model.entrywise and self.omega.parts and not self._foreign:
            return self._by_factors(w, origin)
        p = self.nonexpansive(self.omega.nearest, w, self.clips)
        p = p.widened(self.noise(w, self.omega.nearest)) if self._foreign else p
        if self.omega.is_a_users:
            self.calls.note(w, None, p)
        return p

    def _clip(self, w: Vec, origin: Vec | None = None) -> Vec:
        """An entry that is cut off by more than its error has none left."""
        if self.whole:
            return self.inexact(w, w)
        model, value = self.model, self.omega.nearest(w.value)
        errors = np.maximum(w.errors() - model.sizes(w.value - value), model.tiny)
        p = Vec(model, value, w.error, errors)
        if origin is not None and self.omega.extent:
            p = p.widened(origin.chosen())
        return self.inexact(self._rearranged(p.tightened(), w), w)

    def _rearranged(self, p: Vec, w: Vec, threshold: Vector | None = None) -> Vec:
        if not (self.model.measuring and self.model.sizes_fit_floats):
            return p
        errors = self.rearrangement(w.value, threshold)
        return p.widened(p.bounded(float_length(errors), errors))

    def rearrangement(self, w: Vector, threshold: Vector | None = None) -> Floats:
        """What other formulas for a clip or a soft threshold lose, though they cut an entry off.

        w − t·clip(w/t, −1, 1) leaves a few roundings of w, and (|w − a| − |w − b| + a + b)/2 a few
        of the bounds. Nobody computes so with a bound that costs more than half the digits.
        """
        model, box = self.model, self.omega.box
        assert box
        sizes = model.sizes(w)
        if threshold is not None:
            sizes = np.where(model.sizes(threshold) > 0, sizes + model.sizes(threshold), 0)
            return 2 * model.unit * sizes
        largest = max(model.length(w), self.scale) / root(model.unit)
        ends = abs(np.stack([box.lower.floats, box.upper.floats]))
        terms = sizes + np.where(ends <= largest, ends, 0).sum(axis=0)
        return np.where((ends < math.inf).any(axis=0), 2 * model.unit * terms, 0)

    def _by_factors(self, w: Vec, origin: Vec | None) -> Vec:
        """Each factor is judged at its own scale."""
        pieces, own = [], 0.0
        for P, part in self._factors:
            given = w[part]
            pieces.append(p := P(given, None if origin is None else origin[part]))
            own = math.hypot(own, max(p.error - given.error, 0))
        p = Vec.concatenate(pieces)
        return p.bounded(min(p.error, w.error + own + self.model.unit * p.size), p.entry_errors)

    @cached_property
    def _factors(self) -> list[tuple["RoundedSet", slice]]:
        return [(RoundedSet(each, self.model, self.scale), part) for each, part in self.omega.parts]

    def inexact(self, p: Vec, w: Vec) -> Vec:
        """The image p of w, with the error that the user has declared for an iteration."""
        accuracy = self.model.accuracy
        return p.widened(accuracy * max(w.size, p.size)) if accuracy else p

    def noise(self, w: Vec, function: Map) -> Size:
        """The measured rounding of a user's map, whose own numbers may be far larger than w."""
        model, n = self.model, len(w)
        self._extent = max(self._extent / 2, w.size)
        direction = np.random.default_rng(len(self._noises) + n).uniform(-1, 1, n) / n**0.5
        move = model.arithmetic.array(direction) * model.number(self._extent * root(model.unit) / 8)
        # w itself is left out, because P often has a corner there.
        a, b, c = (as_solver(model, function, w.value + move * k) for k in (1, 2, 3))
        self._noises.append(model.length(a - b * 2 + c))
        return 8 * max(self._noises[-1], sorted(self._noises)[len(self._noises) * 3 // 4])

    def nonexpansive(self, function: Map, w: Vec, clips: bool = False) -> Vec:
        """A projection or a resolvent on this set, with bounds in the norm alone."""
        model = self.model
        p = Vec(model, function(w.value), w.error)
        if not clips and model.unit:
            p.error += self._rounding(w, p)
        return self.inexact(p, w)

    def _rounding(self, w: Vec, p: Vec) -> Size:
        """The rounding of the sums in a projection: a norm, a threshold or an inner product."""
        model, omega, n = self.model, self.omega, len(w)
        sums = n / 2 if self.kind.worst_case_sums else growth(model, n)
        if model.measuring and is_long(model, n):
            sums += repetition(model, _summands(omega, FLOAT64.array(w.value)))
        anchor, shifted = map(model.as_size, self.kind.offsets(omega))
        rounding = (sums + 3) * (max(w.size, p.size) + anchor) + p.size + shifted
        return model.unit * rounding * _conditioning(omega, p.value) + root(model.tiny * n)

    def clipped(self, w: Vector, errors: Floats, shrink: Vector | None) -> tuple[Vector, Mask]:
        """On a box: P[w] after a soft threshold by `shrink`, and the entries that may be free."""
        sizes = self.model.sizes
        if shrink is None:
            p = self.omega.nearest(w)
            return p, sizes(w - p) <= errors
        arithmetic = self.model.arithmetic
        shrunk = w - arithmetic.minimum(arithmetic.maximum(w, -shrink), shrink)
        p, free = self.clipped(shrunk, errors, None)
        return p, free & (sizes(w) + errors >= sizes(shrink))

    def shrunk(self, w: Vec, l1: Vector, step: Real, origin: Vec | None = None) -> Vec:
        """The proximal point of step·Σl1ᵢ|xᵢ| on this set."""
        model, arithmetic = self.model, self.model.arithmetic
        threshold = Vec(model, l1).chosen() * step
        if not self.clips:
            eye = identity(arithmetic, len(w))
            p = self.nonexpansive(lambda z: minimize_l1(eye, z, threshold.value, self.omega)[0], w)
            return p.widened(threshold.error)
        value = w.value - arithmetic.minimum(
            arithmetic.maximum(w.value, -threshold.value), threshold.value
        )
        errors = None
        if model.entrywise:
            short = np.maximum(model.sizes(threshold.value) - model.sizes(w.value), 0)
            errors = np.maximum(w.errors() + threshold.errors() - short, model.tiny)
        p = Vec(model, value, w.error + threshold.error, errors).tightened()
        return self(self._rearranged(p, w, threshold.value), origin)


def as_solver(model: Model, function: Map, u: Vector) -> Vector:
    """A user's function in the trace's own arithmetic, so that its noise is the solver's."""
    if model.precision is FLOAT32:
        return model.arithmetic.array(function(FLOAT32.array(u)))
    return function(u)


def _summands(omega: ConvexSet, w: Floats) -> Floats:
    parts = [_summands(factor, w[part]) for factor, part in omega.parts]
    return np.concatenate(parts) if parts else set_kind(omega).summands(omega, w)


def _conditioning(omega: ConvexSet, p: Vector) -> float:
    parts = [_conditioning(factor, p[part]) for factor, part in omega.parts]
    return max(parts) if parts else set_kind(omega).conditioning(omega, p)
