"""Checking claims at every iterate of the reference, on generated problems."""

import math
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from random import Random
from zlib import crc32

from hypothesis import target

from vicheck.auditing.settings import require_hypotheses
from vicheck.claims import select
from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.claims.user import blaming
from vicheck.generate.cases import Case
from vicheck.generate.genes import Genome
from vicheck.generate.problems import Space
from vicheck.generate.strategies import for_cases
from vicheck.iterates.user_methods import base_of, name_of
from vicheck.reports.report import Report, Tally
from vicheck.reports.saving import FAILURES
from vicheck.search.climb import climb, slack, smallest_violation
from vicheck.search.counterexample import Counterexample, prove
from vicheck.search.pool import in_order
from vicheck.search.trial import Trial
from viref.numerics.base import Arithmetic
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64

EXAMPLES = 60  # for each method
SEARCH_EXAMPLES = 600

_SHARD = 30  # examples in one task
_CLIMB = 4  # mutations for each example
_EXTRA_ROUNDS = 4


@dataclass
class Verification:
    """A guided one steers each task by one claim's margin, and then climbs from its best case."""

    claims: Sequence[Claim]
    examples: int
    seed: int = 0
    jobs: int = 1
    guided: bool = False
    arithmetic: Arithmetic = FLOAT64
    dropped: tuple[str, ...] = ()
    directory: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    counterexample: Counterexample | None = field(default=None, init=False)
    interrupted: bool = field(default=False, init=False)

    def report(self) -> Report:
        require_hypotheses(self.dropped, self.claims)
        chosen = self._needing_dropped() if self.dropped else self.claims
        self.checked = [*[REPLAY] * (not self.guided), *chosen]
        report = Report(claims={claim.id: Tally() for claim in self.checked})
        try:
            # A claim about a rare case may need more examples than the others.
            for round_number in range(1 + _EXTRA_ROUNDS):
                open_claims = [claim for claim in chosen if not report.claims[claim.id].decided]
                if not report.first_failure:
                    self._round(round_number, open_claims, report)
        except KeyboardInterrupt:
            self.interrupted = True
        return self._concluded(report)

    def _needing_dropped(self) -> list[Claim]:
        chosen = [c for c in self.claims if any(h.name in self.dropped for h in c.given)]
        if not chosen:
            raise BadInput(
                f"none of the chosen claims has the hypothesis {' or '.join(self.dropped)}"
            )
        return chosen

    def _round(self, number: int, claims: Sequence[Claim], report: Report) -> None:
        plans = list(self._plans(claims))
        tasks = [partial(self._task, *plan, number) for plan in plans]
        with closing(in_order(tasks, self.jobs)) as results:
            for done, (found, genome) in enumerate(results, 1):
                report.absorb(found)
                self.progress(done, len(tasks))
                if genome is not None:
                    break
            else:
                return
        assert report.first_failure
        trial = plans[done - 1][0]
        trial = replace(
            trial, claims=[c for c in trial.claims if c.id == report.first_failure.claim]
        )
        self.counterexample = prove(*smallest_violation(trial, trial.case(genome)), self.directory)
        report.first_failure = self.counterexample.failure

    def _plans(self, claims: Sequence[Claim]) -> Iterable[tuple[Trial, Claim | None, int, int]]:
        """A trial, the claim that guides it, its number and its examples. Methods take turns."""
        space = Space(self.arithmetic, dropped=self.dropped)
        steps = 3 if self.guided or not self.arithmetic.eps else 12
        methods = dict.fromkeys(method for claim in claims for method in claim.methods)
        aims = {
            method: [claim for claim in claims if method in claim.methods] for method in methods
        }
        for shard in range(math.ceil(self.examples / _SHARD)):
            for method, own in aims.items():
                trial = Trial(
                    method, [c for c in self.checked if method in c.methods], space, steps
                )
                focus = own[shard % len(own)] if self.guided else None
                yield trial, focus, shard, min(_SHARD, self.examples - shard * _SHARD)

    def _task(
        self, trial: Trial, focus: Claim | None, shard: int, examples: int, round_number: int
    ) -> tuple[Report, Genome | None]:
        """What one shard found, and the genome of its failure. It depends on no other task."""
        number = crc32(f"{self.seed} {name_of(trial.method)} {shard} {round_number}".encode())
        with blaming(trial.claims):
            return _explore(trial, focus, examples, number)

    def _concluded(self, report: Report) -> Report:
        undecided = [name for name, tally in report.claims.items() if not tally.decided]
        checks = f"{report.decided:,} decided checks"
        if report.first_failure:
            report.verdict, report.summary = "fail", f"{report.first_failure.claim} is violated"
        elif self.interrupted:
            report.summary = f"interrupted, with no counterexample in {checks}"
        elif undecided:
            more = f" and {len(undecided) - 5} more" * (len(undecided) > 5)
            report.summary = f"never decided: {', '.join(undecided[:5])}{more}"
        else:
            report.verdict = "pass"
            report.summary = f"no counterexample in {checks}; that is evidence, not a proof"
        return report


def _explore(
    trial: Trial, focus: Claim | None, examples: int, number: int
) -> tuple[Report, Genome | None]:
    total = Report()
    visited: list[tuple[float, Case]] = []

    def visit(case: Case) -> None:
        if not total.first_failure:
            total.absorb(report := trial.check(case))
            visited.append((slack(report, focus.id) if focus else 0, case))
            if focus and math.isfinite(visited[-1][0]):
                target(-math.asinh(visited[-1][0]))

    for_cases(base_of(trial.method), trial.space, examples, number, visit)
    failing = visited[-1][1] if total.first_failure else None
    if focus and not failing:
        _, best = min(visited, key=lambda pair: pair[0])
        failing = climb(
            replace(trial, claims=[focus]), best, _CLIMB * examples, Random(number), total
        )
    return total, failing.genes.genome if failing else None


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
