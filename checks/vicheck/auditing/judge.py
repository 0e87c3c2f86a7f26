"""The judge: the replay and the claims, at every step of a run from any source."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from vicheck.claims.core import Claim
from vicheck.claims.general import FEJER, REPLAY, impossible
from vicheck.claims.hypotheses import with_stronger
from vicheck.reports.report import Failure, Report, Tally
from vicheck.rounding.statement import HOLDS, NOT_APPLICABLE, UNDECIDED, VIOLATED, Statement
from vicheck.steps.batch import as_one, least_slack
from vicheck.steps.iterate import Iterate, Line
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from viref.numerics.errors import BadInput, Irrational

Watcher = Callable[[Iterate, Claim, str, Statement | None], None]
Check = tuple[Claim, Tally]

_CHEAP_DIMENSION = 100  # up to here, a recomputation at higher precision takes no time to speak of
_FAILING_STEPS = 50
_SHORTEST, _LONGEST = 12, 256  # steps in a batch; fewer are judged faster one by one
_ENTRIES = 60_000  # in the iterates of a batch


class Judge:
    """Takes the steps of one run in order, in constant memory, and keeps the report."""

    def __init__(
        self,
        run: Run,
        view: type[Iterate],
        claims: Sequence[Claim],
        dropped: Collection[str] = (),
        watchers: Sequence[Watcher] = (),
    ) -> None:
        self.run = run
        self.view = view
        self.dropped = with_stronger(dropped)
        self.watchers = watchers
        self.report = Report(claims={claim.id: Tally() for claim in claims})
        self.checks = [(claim, self.report.claims[claim.id]) for claim in claims]
        self.past = Memory()
        self.replays = REPLAY in claims or FEJER in claims
        self._failure_is_a_users_claim = False
        self.cheap = len(run.origin) <= _CHEAP_DIMENSION
        self.failures_left = _FAILING_STEPS if self.cheap else 1

    @property
    def done(self) -> bool:
        """Whether so many steps have failed that more would tell nothing."""
        return self.failures_left <= 0

    def step(self, line: Line, following: Line, place: str = "", later: Line | None = None) -> None:
        """`later` is the line after `following`, for claims about two steps."""
        s = self.view(self.run, self.report.steps, line, following, self.past)
        s.later = later
        self.report.steps += 1
        if spoilt := not_finite(line) or not_finite({"the next iterate": following["u"]}):
            self._count(
                s, *self.checks[0], VIOLATED, impossible(s, f"{spoilt} is not finite"), place
            )
            self.failures_left = 0
            return
        failed = self._judge(s, self.checks, place)
        self.failures_left -= failed
        self.past = s.future

    def _judge(self, s: Iterate, checks: list[Check], place: str) -> bool:
        """Whether the step fails one of these checks."""
        failed, finer = False, _Finer(self, s)
        with np.errstate(all="ignore"):
            if not self.replays:  # later steps need what the replay keeps, such as Broyden's matrix
                self._check(REPLAY, s, finer)
            for claim, tally in checks:
                outcome, statement = self._check(claim, s, finer)
                self._count(s, claim, tally, outcome, statement, place)
                # A user's claim may be false, and must not keep the solver from being judged.
                failed |= outcome == VIOLATED and not claim.is_a_users
                if failed and not self.cheap:
                    break
        return failed

    def finish(self) -> None:
        """A solver that has no replay fails if it ends by standing still away from a solution."""
        self._catch_up()
        since, (claim, tally) = self.past.still_since, self.checks[0]
        if since is not None and (since == 0 or self.report.steps - since > 1) and tally.undecided:
            tally.undecided, tally.violated = tally.undecided - 1, tally.violated + 1
            still = Failure(since, claim.id, "The solver stands still away from a solution")
            self.report.first_failure = self.report.first_failure or still

    def _catch_up(self) -> None:
        """Judge whatever has been put off."""

    def _check(self, claim: Claim, s: Iterate, finer: "_Finer") -> tuple[str, Statement | None]:
        try:
            outcome, statement = claim.check(s, self.dropped)
        except Irrational:
            if s.model.proving:
                return UNDECIDED, None
            outcome, statement = claim.check(finer.view(rational=False), self.dropped)
            s.future.complete(finer.view(rational=False).future)
            return outcome, statement
        except (OverflowError, np.linalg.LinAlgError):
            return UNDECIDED, None
        if outcome == VIOLATED and s.model.arithmetic.eps:
            settled = claim.is_a_users and self.report.claims[claim.id].violated >= _FAILING_STEPS
            if not (settled or finer.confirms(claim)):
                return UNDECIDED, statement if finer.latest is None else finer.latest
        return outcome, statement

    def _count(
        self,
        s: Iterate,
        claim: Claim,
        tally: Tally,
        outcome: str,
        found: Statement | None,
        place: str,
    ) -> None:
        tally.count(outcome, found.slack if found is not None and outcome != UNDECIDED else None)
        if outcome == VIOLATED and found is not None:
            self._catch_up()  # a claim may have failed at an earlier step
            # A fault of the solver goes before a user's claim that failed earlier.
            replay_goes_first = self._failure_is_a_users_claim and claim is REPLAY
            if not self.report.first_failure or replay_goes_first:
                self.report.first_failure = Failure.of(s.index, claim, found, place)
                self._failure_is_a_users_claim = claim.is_a_users
        for watch in self.watchers:
            watch(s, claim, outcome, found)

    @cached_property
    def finer_runs(self) -> dict[bool, Run]:
        return {
            rational: self.run.under(self.run.model.finer(rational)) for rational in (True, False)
        }


class _Finer:
    """One step again, in exact arithmetic or with more digits."""

    def __init__(self, judge: Judge, s: Iterate) -> None:
        self.judge, self.s = judge, s
        self.views: dict[bool, Iterate] = {}
        self.latest: Statement | None = None  # what the last call of `confirms` found

    def view(self, rational: bool) -> Iterate:
        if rational not in self.views:
            s, run = self.s, self.judge.finer_runs[rational]
            self.views[rational] = type(s)(run, s.index, s.line, s.following, s.past)
            self.views[rational].later = s.later
        return self.views[rational]

    def confirms(self, claim: Claim) -> bool:
        """Whether a violation remains when it is recomputed more precisely.

        False if the claim then holds, is undecided, or no longer applies. True also if it cannot
        be recomputed, as when a user's code takes only floats.
        """
        applies, self.latest = True, None
        # Fractions are slow, and so are kept for the failure that is reported.
        exactly = self.judge.cheap and not self.judge.report.first_failure
        exactly = exactly and self.s.run.vi.operator.as_affine is not None
        for rational in (True, False) if exactly else (False,):
            with suppress(BadInput, ArithmeticError, NotImplementedError, np.linalg.LinAlgError):
                outcome, self.latest = claim.check(self.view(rational), self.judge.dropped)
                if applies := outcome != NOT_APPLICABLE:
                    return self.latest is None or outcome not in (HOLDS, UNDECIDED)
        return applies


def not_finite(line: Line) -> str | None:
    """The name of a field that holds a NaN or an infinity."""
    for name, value in line.items():
        if isinstance(value, np.ndarray):
            floats = value if value.dtype.kind == "f" else [x for x in value if type(x) is float]
            if np.count_nonzero(np.isfinite(floats)) < len(floats):
                return name
        elif not abs(value) < np.inf:
            return name
    return None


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
        # The ergodic bound is maximised at the indices 0, 1, 3, 7, …, which a batch cannot do.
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
