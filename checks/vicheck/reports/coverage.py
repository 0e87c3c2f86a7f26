"""How much of a trace the replay decided, and whether that is enough for a pass.

A pass takes enough decided steps, and no blind one. A step is blind if its allowance exceeds 1% of
the largest decided move, unless the run has arrived at a solution and stays there.
"""

import math
import sys
from array import array
from collections import Counter
from contextlib import suppress

import numpy as np

from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.rounding.model import Size, float_length, root
from vicheck.rounding.statement import HOLDS, SMALL, VIOLATED, Missing, Resolution, Statement
from vicheck.steps.iterate import Iterate
from viref.numerics.errors import Stop

ENOUGH = 10  # decided steps

_MOVE = 1000  # units in the last place of ‖u‖
_BINS = 8  # for each factor of two, so that the median takes constant memory
_STALL = 16  # a step length that is a quotient of squares stalls a little short of half the digits


class Coverage:
    """Watches the replay, or whichever claim stands in its place."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.decided = self.moving = self.own_predictors = 0
        self.first: Iterate | None = None
        self.last: Iterate | None = None
        self.first_undecided: Iterate | None = None  # of those that move
        self.weakest: Iterate | None = None  # the step with the largest allowance before `arrival`
        self.arrival = Arrival()
        self.largest_move: Size = 0  # of the decided steps
        self._largest_allowance: Size = 0  # before the arrival
        self._since_arrival: tuple[Size, Iterate | None] = 0, None  # the same, in case it leaves
        self._doubtful_steps, self._doubtful_allowances = array("q"), list[Size]()
        self._best = math.inf
        self._histogram: Counter[float] = Counter()

    def __call__(self, s: Iterate, claim: Claim, outcome: str, found: Statement | None) -> None:
        if claim is not self.claim or outcome == VIOLATED:
            return
        self.first, self.last = self.first or s, s
        if outcome == HOLDS and found is not None:
            self._decided(s, found)
        elif _moves(s) and not _is_within_its_error(s, found):
            self.moving += 1
            self.first_undecided = self.first_undecided or s
        # The first step of a trace that begins midway only supplies the method's memory.
        if claim is REPLAY and not (s.index == 0 and s.past.midway and outcome != HOLDS):
            self._resolved(s, Resolution(math.inf, 0) if found is None else found.resolution)

    def _decided(self, s: Iterate, found: Statement) -> None:
        self.decided += 1
        self.moving += self.decided <= ENOUGH and _moves(s)
        self.own_predictors += getattr(s, "own_predictor", False)
        self.largest_move = max(self.largest_move, found.resolution.move)
        if found.sensitivity is not None:
            self._best = min(self._best, found.sensitivity)
            self._histogram[_bin(found.sensitivity)] += 1

    def _resolved(self, s: Iterate, resolution: Resolution) -> None:
        allowance = resolution.allowance
        if allowance * SMALL > self.largest_move:
            self._doubtful_steps.append(s.index)
            self._doubtful_allowances.append(allowance)
        if allowance > self._since_arrival[0]:
            self._since_arrival = allowance, s
        if not self.arrival.includes(s):
            if self._since_arrival[0] > self._largest_allowance:
                self._largest_allowance, self.weakest = self._since_arrival
            self._since_arrival = 0, None

    @property
    def enough(self) -> bool:
        """Whether ten steps were decided, or half of those that move, and at least one."""
        return self.decided >= ENOUGH or 2 * self.decided >= max(self.moving, 1)

    @property
    def blind(self) -> list[int]:
        end = math.inf if self.arrival.step is None else self.arrival.step
        doubtful = zip(self._doubtful_steps, self._doubtful_allowances, strict=True)
        return [k for k, allowance in doubtful if k < end and allowance * SMALL > self.largest_move]

    @property
    def passes(self) -> bool:
        return self.enough and not self.blind and not self.is_vacuous

    @property
    def is_vacuous(self) -> bool:
        """Whether every step's free choice, such as δ, would have allowed it to stand still."""
        return 1 <= self._best < math.inf

    @property
    def sensitivity(self) -> dict[str, float] | None:
        """The least error that would have been caught, as a fraction of a move."""
        left = (self._histogram.total() + 1) // 2
        for exponent in sorted(self._histogram):
            left -= self._histogram[exponent]
            if left <= 0:
                median = float(f"{2 ** (exponent / _BINS):.3g}")
                worst = Resolution(self._largest_allowance, self.largest_move).relative
                # JSON has no infinity.
                return {
                    "best": self._best,
                    "median": median,
                    "worst": min(worst, sys.float_info.max),
                }
        return None


class Arrival:
    """The step from which a run stays at a solution, to half the digits that the trace has."""

    def __init__(self) -> None:
        self.step: int | None = None
        self._residual: Size = math.inf  # a bound for the next step's u
        self._start: Size | None = None
        self._longest: Size = 0

    def includes(self, s: Iterate) -> bool:
        """Takes the next step, and says whether that begins and ends at a solution."""
        self._start = s.u.size if self._start is None else self._start
        size, move = max(s.u.size, self._start), s.model.length(s.observed.value - s.u.value)
        half_digits = root(max(s.model.unit, s.model.accuracy) * size + printing_error(s)) * root(
            size
        )
        # A run that is merely slow has not stalled: its steps are as long as ever.
        self._longest = max(self._longest, move)
        stall = min(_STALL * half_digits, self._longest / 4)
        tolerance = min(max(half_digits, stall), size / SMALL)
        if move <= tolerance and not self._residual <= tolerance:
            self._residual = math.inf
            with suppress(Missing, Stop, ArithmeticError, np.linalg.LinAlgError):
                self._residual = s.residual
        stays = move <= tolerance and self._residual <= tolerance
        self._residual += 3 * move  # the residual's Lipschitz constant
        self.step = None if not stays else s.index if self.step is None else self.step
        return stays


def _moves(s: Iterate) -> bool:
    """Whether the step is well above the last place of ‖u‖."""
    model, u = s.model, s.run.point(s.line["u"])
    last_place = model.as_size(model.precision.eps) * u.size
    if 0 < last_place < math.inf and float(u.size):
        last_place /= 2 * math.frexp(float(u.size))[0]
    return bool(model.length(s.observed.value - u.value) > _MOVE * last_place)


def _is_within_its_error(s: Iterate, found: Statement | None) -> bool:
    """Whether an undecided step does not count as a move, although it exceeds the last place.

    Its allowance may be the error that the user declared, as that reaches this step. Or both of its
    ends are what rounding leaves of 0, which has no last place.
    """
    if found is None or not found.allowance < math.inf:
        return False
    model, size = s.model, max(s.u.size, s.observed.size)
    if model.accuracy * size + printing_error(s) > model.unit * size:
        return True
    return size <= found.allowance <= model.unit * SMALL * s.run.P.scale


def printing_error(s: Iterate) -> float:
    """The error of printing u."""
    return float_length(s.run.printing.error(s.line["u"])) if s.run.printing else 0


def _bin(x: float) -> float:
    return math.ceil(math.log2(x) * _BINS) if x else -math.inf
