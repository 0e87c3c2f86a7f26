"""One share of a verification: some random cases, and then a climb from the most promising."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.claims.user import blaming
from vicheck.families.cases import GeneratedCase
from vicheck.generate.defined import PARAMETER
from vicheck.genes import Genome
from vicheck.reports.report import Report
from vicheck.search.climb import climb, slack
from vicheck.search.trial import Trial

_CLIMB = 4  # mutations for each example
_REDRAWS = 4  # for each example


@dataclass(frozen=True)
class Exploration:
    """It depends on no other, so that any number of processes gives the same result."""

    trial: Trial
    examples: int
    seed: str
    focus: Claim | None = None  # the claim whose margin guides the climb

    def __call__(self) -> tuple[Report, Genome | None]:
        """What was found, and the genome of a failure."""
        total, random = Report(), Random(self.seed)
        with blaming(self.trial.claims):
            failing = self._search(total, random)
        return total, failing.genes.genome if failing else None

    def _search(self, total: Report, random: Random) -> GeneratedCase | None:
        visited: list[tuple[float, GeneratedCase]] = []
        for case, report in islice(self._checked_cases(random), self.examples):
            total.absorb(report)
            if report.first_failure:
                return case
            visited.append((slack(report, self.focus.id) if self.focus else 0, case))
        if not self.focus:
            return None
        # Where a claim is an equality, as many are on the whole space, no margin shows the way.
        sloping = [pair for pair in visited if pair[0] > 0] if random.random() < 0.5 else []
        _, best = min(sloping or visited, key=lambda pair: pair[0])
        alone = replace(self.trial, claims=[self.focus])
        return climb(
            alone, best, _CLIMB * self.examples // alone.cost + 1, random, total, extensions=3
        )

    def _checked_cases(self, random: Random) -> Iterator[tuple[GeneratedCase, Report]]:
        """Where no claim applies, a defined method gets other parameters or another problem."""
        trial = self.trial
        aimed = [self.focus] if self.focus else [c for c in trial.claims if c is not REPLAY]
        while True:
            case = trial.drawn(random.randint)
            report = trial.check(case)
            for attempt in range(_REDRAWS if aimed else 0):
                genome = case.genes.genome
                kept = {name: x for name, x in genome.items() if not name.startswith(PARAMETER)}
                tallies = [report.claims[claim.id] for claim in aimed]
                applies = any(tally.decided or tally.undecided for tally in tallies)
                if applies or report.first_failure or not report.steps or kept == genome:
                    break
                case = trial.drawn(random.randint, {} if attempt % 2 else kept)
                report = trial.check(case)
            yield case, report
