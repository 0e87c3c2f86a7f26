"""Finding the steepest piece of a path, and so any jump in it.

Slope alone would lose a small jump among the path's own bends. So a piece is halved while the
fourth difference of five points on it is large. That falls like h⁴ on a smooth piece of width h,
and like h at a corner, but it is never less than a jump.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vicheck.rounding.values import Vec
from viref.numerics.base import Matrix
from viref.numerics.errors import Stop

NARROWEST = Fraction(1, 2**36)
_RESOLUTION = 2.0**-11  # the least jump that is looked for, beside the size of the points
_FIRST_CUT = Fraction(1697, 4096)  # so that no later cut is a simple time, where x(t) may be a set


class Interval(NamedTuple):
    start: Fraction
    end: Fraction

    @property
    def width(self) -> Fraction:
        return self.end - self.start

    @property
    def middle(self) -> Fraction:
        return (self.start + self.end) / 2

    @property
    def halves(self) -> tuple["Interval", "Interval"]:
        return Interval(self.start, self.middle), Interval(self.middle, self.end)

    def widened(self, factor: int) -> "Interval":
        margin = self.width * factor
        return Interval(max(self.start - margin, Fraction(0)), min(self.end + margin, Fraction(1)))


class JumpSearch:
    """Bisects [0, 1], always in the piece that is the least smooth."""

    def __init__(self, point: Callable[[Fraction], Vec]) -> None:
        self.point = point
        self.steepest, self._slope = Interval(Fraction(0), Fraction(1)), 0.0
        self._extent = 0.0
        self._open: list[tuple[float, Interval, bool]] = []

    def explore(self, cuts: int) -> Interval:
        """The steepest piece after at most so many cuts."""
        for piece in (Interval(Fraction(0), _FIRST_CUT), Interval(_FIRST_CUT, Fraction(1))):
            self._visit(piece, smooth_parent=False)
        for _ in range(cuts):
            if not self._open or self.steepest.width <= NARROWEST:
                break
            _, piece, smooth = heapq.heappop(self._open)
            for half in piece.halves if piece.width > NARROWEST else ():
                self._visit(half, smooth)
        return self.steepest

    def _visit(self, piece: Interval, smooth_parent: bool) -> None:
        with suppress(Stop):  # where the path has no point, nothing is to be found
            points = [self.point(piece.start + piece.width * k / 4) for k in range(5)]
            chord = points[-1] - points[0]
            self._extent = max(self._extent, chord.size)
            if (slope := (chord.size - chord.error) / float(piece.width)) > self._slope:
                self.steepest, self._slope = piece, slope
            values = np.array([x.value for x in points])
            bend, roughness = (_largest(np.diff(values, order, axis=0)) for order in (2, 4))
            if bend <= 2 * sum(x.error for x in points if x.error < math.inf):
                return
            size = max(min(self._extent, points[2].size), self._extent / 16)
            smooth = roughness <= _RESOLUTION * size
            if not (smooth and smooth_parent):  # at one width, a bend may cancel a jump
                heapq.heappush(self._open, (-roughness, piece, smooth))


def _largest(rows: Matrix) -> float:
    return float(np.linalg.norm(rows.astype(float), axis=1).max())
