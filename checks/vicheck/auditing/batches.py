"""A faster judge for long runs, which evaluates each claim for many steps at once."""

from contextlib import suppress
from typing import Any

import numpy as np

from vicheck.auditing.judge import Check, Judge
from vicheck.reports.report import Tally
from vicheck.rounding.lockstep import least_slack
from vicheck.rounding.statement import HOLDS, VIOLATED
from vicheck.steps.batch import as_one
from vicheck.steps.iterate import Iterate

_SHORTEST, _LONGEST = 12, 256  # steps in a batch; fewer are judged faster one by one
_ENTRIES = 60_000  # in the iterates of a batch


class BatchJudge(Judge):
    """Each step is replayed alone, as it comes. Its claims wait until a batch is full.

    A batch settles a claim only if all its steps go the same way, and none violates it. Any other
    claim is then judged step by step, as is everything after the first failure. So the report is
    that of `Judge`, but that watchers may miss all claims except the replay.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._waiting: list[tuple[Iterate, str]] = []
        self._capacity = min(_LONGEST, _ENTRIES // len(self.run.origin))

    def _judge(self, s: Iterate, checks: list[Check], place: str) -> bool:
        # The ergodic bound is maximised at steps 1, 2, 4, …, which only a single step can do.
        alone = s.index & (s.index + 1) == 0 or self._capacity < _SHORTEST or s.model.measuring
        if alone or len(self._waiting) == self._capacity:
            self._catch_up()
        if alone or self.report.first_failure:
            return super()._judge(s, checks, place)
        failed = super()._judge(s, checks[:1], place)
        if not failed:
            self._waiting.append((s, place))
        elif self.cheap:
            super()._judge(s, checks[1:], place)
        return failed

    def _catch_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        unsettled = self._settle([s for s, _ in waiting])
        for s, place in waiting if unsettled else ():
            failed = super()._judge(s, unsettled, place)
            self.failures_left -= failed
            if self.done and not self.cheap:
                break

    def _settle(self, steps: list[Iterate]) -> list[Check]:
        """Counts the claims that the batch settles, and returns the others."""
        unsettled, batch = self.checks[1:], None
        # In a square batch, a vector without lanes would be taken for one number in each.
        if len(steps) < _SHORTEST or len(steps) == len(self.run.origin) or self.run.model.measuring:
            return unsettled
        for claim, tally in self.checks[1:]:
            # Whatever goes wrong here is met again by the single steps, which know what it means.
            with suppress(Exception), np.errstate(all="raise", under="ignore"):
                batch = batch or as_one(steps)
                outcome, found = claim.check(batch, self.dropped)
                if outcome != VIOLATED:
                    slack = least_slack(found) if found is not None and outcome == HOLDS else None
                    tally.add(Tally(**{outcome: len(steps)}, tightest=slack))
                    unsettled = [check for check in unsettled if check[0] is not claim]
        if batch:
            vars(batch).clear()  # it refers to itself, and would outlive its use
        return unsettled
