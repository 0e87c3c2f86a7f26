"""How much of a trace the replay decided, and whether that is enough for a pass."""

import math
from collections import Counter

from vicheck.claims.core import Claim
from vicheck.iterates.base import Iterate
from vicheck.rounding.statement import HOLDS, UNDECIDED, Statement

ENOUGH = 10  # decided steps

_MOVE = 1000  # units in the last place of ‖u‖
_BINS = 8  # for each factor of two, so that the median takes constant memory


class Coverage:
    """Watches the replay, or whichever claim stands in its place."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.decided = self.moving = self.own_predictors = 0
        self.first_long_undecided: int | None = None
        self._best = math.inf
        self._histogram: Counter[float] = Counter()

    def __call__(self, s: Iterate, claim: Claim, outcome: str, found: Statement | None) -> None:
        if claim is not self.claim or outcome not in (HOLDS, UNDECIDED):
            return
        if outcome == UNDECIDED:
            self._undecided(s)
            return
        self.decided += 1
        self.moving += self.decided <= ENOUGH and _moves(s)
        self.own_predictors += getattr(s, "own_predictor", False)
        if found is not None and found.sensitivity is not None:
            self._best = min(self._best, found.sensitivity)
            self._histogram[_bin(found.sensitivity)] += 1

    def _undecided(self, s: Iterate) -> None:
        self.moving += _moves(s)
        if self.first_long_undecided is None:  # undecided steps are normally tiny
            u, start = s.run.point(s.line["u"]), s.run.point(s.run.origin)
            if (s.observed - u).size * 10 > max(u.size, start.size):
                self.first_long_undecided = s.index

    @property
    def enough(self) -> bool:
        return self.decided >= ENOUGH or 2 * self.decided >= max(self.moving, 1)

    @property
    def sensitivity(self) -> dict[str, float] | None:
        """The least error that would have been caught, as a fraction of a step's move."""
        left = (self._histogram.total() + 1) // 2
        for exponent in sorted(self._histogram):
            left -= self._histogram[exponent]
            if left <= 0:
                return {"best": self._best, "median": float(f"{2 ** (exponent / _BINS):.3g}")}
        return None


def _moves(s: Iterate) -> bool:
    """Whether the step is well above the last place of ‖u‖: the printed one, if that is coarser."""
    model, u = s.model, s.run.point(s.line["u"])
    last_place = model.signed(model.precision.eps) * u.size
    if 0 < last_place < math.inf and float(u.size):
        last_place /= 2 * math.frexp(float(u.size))[0]
    if s.run.printing:
        last_place = max(last_place, 2 * float(s.run.printing.error(s.line["u"]).max()))
    return bool(model.length(s.observed.value - u.value) > _MOVE * last_place)


def _bin(x: float) -> float:
    return math.ceil(math.log2(x) * _BINS) if x else -math.inf
