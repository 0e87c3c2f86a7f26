"""Checking claims at every iterate of the reference, on generated problems."""

import math
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from vicheck.auditing.settings import require_hypotheses
from vicheck.claims import CLAIMS, PROPERTIES, select
from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.claims.hypotheses import with_stronger
from vicheck.claims.user import blaming
from vicheck.families import AnyMethod, family_of, name_of, spec_of
from vicheck.generate.problems import ALL_OPERATORS, Space
from vicheck.kinds import ALL_SETS, SETS, TERMS
from vicheck.reports.report import Examples, Report, Tally
from vicheck.reports.saving import FAILURES
from vicheck.search.climb import Exploration, smallest_violation
from vicheck.search.counterexample import Counterexample, prove
from vicheck.search.pool import in_order
from vicheck.search.trial import STOP, Trial
from viref.numerics.base import Arithmetic
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64
from viref.running.registry import method_named

EXAMPLES = 40  # for each method of the papers
SEARCH_EXAMPLES = 600

_SHARE = 3  # the further methods, a costly one and each extra round get a third as many
_SHARD = 30  # examples in one task
_EXTRA_ROUNDS = 6
_STEPS = 6
_PATH_STEPS = 20  # enough to pass the stages, and to go on at t = 1
_FOR_A_CLAIM, _FOR_A_PROPERTY = 50, 1000  # decided checks that the default number of examples owes
# Any point can be a start, so few steps show most faults. Some need a memory or a sum to build up.
_GUIDED_STEPS = (2, 2, 3, 1, 2, 6, 2, 1, 3, 2, 2, 1, 3, 2, 2, 2, 2, 2, 2, 16)


@dataclass
class Verification:
    """A guided one climbs from each task's best case, by one claim's margin.

    `replayed` are methods without a claim, whose steps are only replayed.
    With `claims_alone` the reference is held to nothing else. The `waived` hypotheses are those
    that it should have met.
    """

    claims: Sequence[Claim]
    examples: int
    seed: int = 0
    jobs: int = 1
    guided: bool = False
    arithmetic: Arithmetic = FLOAT64
    dropped: tuple[str, ...] = ()
    directory: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    replayed: Sequence[AnyMethod] = ()
    claims_alone: bool = False
    waived: tuple[str, ...] = ()
    counterexample: Counterexample | None = field(default=None, init=False)
    interrupted: bool = field(default=False, init=False)

    def report(self) -> Report:
        require_hypotheses(self.dropped, self.claims)
        chosen = self._needing_dropped() if self.dropped else self.claims
        exact = not self.arithmetic.eps
        left_out = [
            c for c in chosen if exact and not any(spec_of(x).is_rational for x in c.methods)
        ]
        chosen = [claim for claim in chosen if claim not in left_out] or chosen
        checked = [REPLAY, *chosen] if self.replayed or not self.guided else chosen
        report = Report(claims={claim.id: Tally() for claim in checked}, examples=Examples())
        report.warn([f"{c.id} cannot be tried exactly, as its steps take a root" for c in left_out])
        try:
            for number in range(1 + _EXTRA_ROUNDS):
                wanting = self._wanting(chosen, report)
                plan = self._searches if self.guided else self._samples
                tasks = [*plan(wanting, number), *(() if number else self._replays())]
                if tasks and not report.first_failure:
                    self._perform(tasks, report, self.progress if not number else None)
            failure = report.first_failure
            if failure and failure.claim not in (*_ids(chosen), STOP) and not self.guided:
                self._go_on(chosen, report)
        except KeyboardInterrupt:
            self.interrupted = True
        return self._concluded(report)

    def _go_on(self, claims: Sequence[Claim], report: Report) -> None:
        """The reference is at fault. Does that break a claim too, above all for the same method?"""
        assert self.counterexample
        method, cause = self.counterexample.method, self.counterexample.failure
        waived = ("step-size",) if cause.claim in CLAIMS else ("prediction",)  # what it missed
        alone = replace(self, claims_alone=True, waived=waived)
        deep = replace(alone, examples=self.examples * SEARCH_EXAMPLES // EXAMPLES)
        guided = replace(deep, guided=True, examples=deep.examples // 2)
        tasks = [*deep._samples(claims, 0), *guided._searches(claims, 0)]
        tasks = [task for task in tasks if task.trial.method == method]
        alone._perform([*tasks, *alone._samples(claims, 0)], found := Report(), None)
        report.absorb(found)
        if alone.counterexample:
            self.counterexample, report.first_failure = alone.counterexample, found.first_failure
            again = f"; see {cause.command}" if cause.command else ""
            self.counterexample.failure.diagnosis.append(
                f"{method} also fails the check {cause.claim}{again}"
            )

    def _wanting(self, claims: Sequence[Claim], report: Report) -> list[Claim]:
        """The claims that need more examples, as a claim about a rare case does."""
        share = 0 if self.guided or not self.arithmetic.eps else min(self.examples / EXAMPLES, 1)
        wanting = {c for c in claims if report.claims[c.id].decided < max(_FOR_A_CLAIM * share, 1)}
        for _, members in PROPERTIES.values():
            whole = set(members) <= set(claims)
            if whole and report.total(c.id for c in members).decided < _FOR_A_PROPERTY * share:
                wanting.update(members)
        return [claim for claim in claims if claim in wanting]

    def _needing_dropped(self) -> list[Claim]:
        dropped = with_stronger(self.dropped)
        chosen = [c for c in self.claims if set(c.hypotheses) & set(dropped)]
        if not chosen:
            raise BadInput(
                f"none of the chosen claims has the hypothesis {' or '.join(self.dropped)}"
            )
        return chosen

    def _trial(
        self, method: AnyMethod, claims: Sequence[Claim], steps: int, unmet: Sequence[str] = ()
    ) -> Trial:
        # What a user says of `pc-i` is about its usual predictor.
        built_in = isinstance(method, str) and not any(claim.is_a_users for claim in claims)
        sets = SETS if self.guided else ALL_SETS
        dropped, any_predictor = (*self.dropped, *unmet), built_in and not self.waived
        terms = (*TERMS, "psd_cone")
        space = Space(
            self.arithmetic, sets, ALL_OPERATORS, dropped, terms, any_predictor=any_predictor
        )
        steps = steps if self.arithmetic.eps else min(steps, 3)
        return Trial(method, claims, space, steps, self.waived)

    def _task(self, trial: Trial, examples: int, *place: object) -> Exploration:
        seed = " ".join(map(str, (self.seed, name_of(trial.method), *place)))
        return Exploration(trial, examples, seed)

    def _samples(self, claims: Sequence[Claim], number: int) -> Iterator[Exploration]:
        """Random cases, under the replay, the method's criterion and the claims."""
        for method, own in _by_method(claims).items():
            steps = _PATH_STEPS if family_of(method).follows_a_path else _STEPS
            binding = [] if self.claims_alone else [REPLAY, *self._criteria(method)]
            trial = self._trial(method, list(dict.fromkeys([*binding, *own])), steps)
            in_full = method_named(method).in_the_papers and trial.cost == 1 and not number
            examples = self.examples if in_full else math.ceil(self.examples / _SHARE)
            for shard, size in enumerate(_shards(examples if number < 4 else 4 * examples)):
                yield self._task(trial, size, shard, number)

    def _criteria(self, method: AnyMethod) -> list[Claim]:
        """A line search that missed its criterion would only make the theorems inapplicable."""
        criteria = [c for c in CLAIMS.values() if c.is_criterion and method in c.methods]
        return [] if self.dropped else criteria

    def _replays(self) -> Iterator[Exploration]:
        for method in self.replayed:
            trial = self._trial(method, [REPLAY], _STEPS)
            for shard, size in enumerate(_shards(self.examples)):
                yield self._task(trial, size, shard)

    def _searches(self, claims: Sequence[Claim], number: int) -> Iterator[Exploration]:
        """A method's built-in claims take turns to guide; each of a user's has a whole search."""
        groups = list(_by_method([c for c in claims if not c.is_a_users]).items())
        groups += [(method, [c]) for c in claims if c.is_a_users for method in c.methods]
        for shard, size in enumerate(_shards(self.examples) if number < 3 else ()):
            for method, own in groups:
                focus, steps = own[shard % len(own)], _GUIDED_STEPS[shard % len(_GUIDED_STEPS)]
                unmet = _not_assumed(focus, shard) if focus.is_a_users and shard % 4 == 3 else []
                trial = self._trial(method, own, steps, unmet)
                yield replace(self._task(trial, size, shard, number), focus=focus)

    def _perform(
        self, tasks: list[Exploration], report: Report, progress: Callable[[int, int], None] | None
    ) -> None:
        with closing(in_order(tasks, self.jobs)) as results:
            for done, (found, genome) in enumerate(results, 1):
                report.absorb(found)
                if progress:
                    progress(done, len(tasks))
                if genome is not None:
                    break
            else:
                return
        assert report.first_failure
        trial = tasks[done - 1].trial
        at_fault = [claim for claim in trial.claims if claim.id == report.first_failure.claim]
        trial = replace(trial, claims=at_fault or [REPLAY])
        with blaming(trial.claims):
            smallest = smallest_violation(trial, trial.case(genome))
            self.counterexample = prove(*smallest, self.directory)
        report.first_failure = self.counterexample.failure

    def _concluded(self, report: Report) -> Report:
        asked = {REPLAY.id, *_ids(self.claims)}
        report.claims = {k: x for k, x in report.claims.items() if k in asked or x.violated}
        undecided = [name for name, tally in report.claims.items() if not tally.decided]
        checks = f"{report.decided:,} decided checks"
        if report.first_failure and report.first_failure.claim == STOP:
            report.verdict, report.summary = "fail", "the reference stops on a valid problem"
        elif report.first_failure:
            report.verdict, report.summary = "fail", f"{report.first_failure.claim} is violated"
            if (
                report.first_failure.claim != REPLAY.id
                and report.claims.get(REPLAY.id, Tally()).violated
            ):
                report.summary += ", and so is the replay"
        elif self.interrupted:
            report.summary = f"interrupted, with no counterexample in {checks}"
        elif undecided:
            more = f" and {len(undecided) - 5} more" if len(undecided) > 5 else ""
            report.summary = f"never decided: {', '.join(undecided[:5])}{more}"
        else:
            report.verdict = "pass"
            report.summary = f"no counterexample in {checks}; that is evidence, not a proof"
        return report


def _by_method(claims: Sequence[Claim]) -> dict[AnyMethod, list[Claim]]:
    methods = dict.fromkeys(method for claim in claims for method in claim.methods)
    return {method: [claim for claim in claims if method in claim.methods] for method in methods}


def _ids(claims: Sequence[Claim]) -> list[str]:
    return [claim.id for claim in claims]


def _shards(examples: int) -> list[int]:
    return [min(_SHARD, examples - done) for done in range(0, examples, _SHARD)]


def _not_assumed(claim: Claim, shard: int) -> list[str]:
    """What the usual cases grant and this claim does not ask for. Monotonicity goes last."""
    assumed = set(claim.hypotheses)
    granted = ("step-size", "monotone") if shard % 20 == 15 else ("step-size",)
    return [name for name in granted if not assumed & set(with_stronger([name]))]


def falsify(
    claim: Claim | str,
    *,
    drop: str | Collection[str] = (),
    examples: int = SEARCH_EXAMPLES,
    seed: int = 0,
    jobs: int = 1,
    save: str | PathLike[str] | None = FAILURES,
) -> Counterexample | None:
    """Search for a counterexample to a claim of your own, or to a built-in one named by its id.

    `drop` names hypotheses to do without. What is found is shrunk, proved where that is possible,
    and saved in the directory `save`. None means that nothing was found, which proves nothing;
    the number of decided checks then goes to standard error.
    """
    if not isinstance(claim, Claim | str):
        raise BadInput("falsify takes a claim's id, or a function marked with @vicheck.claim(...)")
    claims = select([claim]) if isinstance(claim, str) else [claim]
    dropped = (drop,) if isinstance(drop, str) else tuple(drop)
    directory = None if save is None else Path(save)
    search = Verification(claims, examples, seed, jobs, True, dropped=dropped, directory=directory)
    report = search.report()
    if not search.counterexample:
        print(report, file=sys.stderr)
    if search.interrupted:
        raise KeyboardInterrupt
    return search.counterexample
