"""Random cases, and hill climbing on their genes: towards a violation, then to a simpler case."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.claims.user import blaming
from vicheck.families.cases import GeneratedCase
from vicheck.generate.defined import PARAMETER
from vicheck.generate.problems import AT_THE_SOLUTION
from vicheck.genes import Genome
from vicheck.reports.report import Report
from vicheck.search.trial import STOP, Trial

_RETRY, _SHRINKS = 120, 2000  # evaluations
_STRUCTURE = ("dimension", "tight", "kernel", "operator", "set", "distance")
_CLIMB = 4  # mutations for each example
_REDRAWS = 4  # for each example


def slack(report: Report, focus: str) -> float:
    """What the search lowers: the claim's tightest margin."""
    if report.first_failure:
        return -math.inf
    tightest = report.claims[focus].tightest
    return math.inf if tightest is None else tightest


def climb(
    trial: Trial,
    case: GeneratedCase,
    evaluations: int,
    random: Random,
    total: Report,
    keep: Collection[str] = (),
    extensions: int = 0,
) -> GeneratedCase | None:
    """A case that violates the trial's one claim, by mutations that do not widen its margin.

    A climb that is still gaining gets as many evaluations again, up to `extensions` times.
    """
    focus, best, earlier = trial.claims[0].id, math.inf, math.inf
    candidate = case
    for count in range(evaluations * (1 + extensions)):
        if count % evaluations == evaluations // 2:
            earlier = best
        if count and not count % evaluations and not 0 < best < earlier * 0.75:
            break
        report = trial.check(candidate)
        total.absorb(report)
        if report.first_failure:
            return candidate
        if slack(report, focus) <= best:
            case, best = candidate, slack(report, focus)
        candidate = trial.case(_mutated(case, random, keep))
    return None


def _mutated(case: GeneratedCase, random: Random, keep: Collection[str]) -> Genome:
    """A few genes are changed. The entries of the data are many, and get only half the turns."""
    genes = {name: gene for name, gene in case.genes.used.items() if name not in keep}
    entries = [name for name in genes if "[" in name]
    others = [name for name in genes if "[" not in name and name != AT_THE_SOLUTION]
    genome = dict(case.genes.genome)
    for _ in range(random.choice((1, 1, 2, 4))):
        name = random.choice(random.choice((entries or others, others or entries)))
        genome[name] = genes[name].mutated(random)
    return genome


def simplest_structure(trial: Trial, case: GeneratedCase) -> GeneratedCase:
    """Search again in a lower dimension, then on a plainer set, and so on.

    Such a change seldom keeps a case failing by itself, so the other genes may follow it.
    """
    settled: list[str] = []
    retry = _RETRY // trial.cost
    for name in _STRUCTURE:
        settled.append(name)
        gene = case.genes.used.get(name)
        for value in islice(gene.simpler(), 3) if gene else ():
            simpler = trial.case({**case.genes.genome, name: value})
            attempts = range(4 if name in ("dimension", "tight", "kernel", "operator") else 1)
            climbs = (climb(trial, simpler, retry, Random(i), Report(), settled) for i in attempts)
            if found := next(filter(None, climbs), None):
                case = found
                break
    return case


def shrink(
    case: GeneratedCase, failing: Callable[[Genome], GeneratedCase | None], attempts: int = _SHRINKS
) -> GeneratedCase:
    """The case with each gene as simple as it can be while `failing` still returns it."""
    simplified = True
    while simplified:
        simplified = False
        for name in list(case.genes.used):
            gene = case.genes.used.get(name)
            for value in gene.simpler() if gene else ():
                if (attempts := attempts - 1) < 0:
                    return case
                if simpler := failing({**case.genes.genome, name: value}):
                    case, simplified = simpler, True
                    break
    return case


def smallest_violation(trial: Trial, case: GeneratedCase) -> tuple[Trial, GeneratedCase]:
    """A violation in the lowest dimension, at the earliest step, with the simplest numbers."""

    def failing(genome: Genome) -> GeneratedCase | None:
        nonlocal trial
        candidate = trial.case(genome)
        if failure := trial.check(candidate).first_failure:
            trial = replace(trial, steps=failure.step + 1)
        return candidate if failure else None

    first = trial.check(case).first_failure
    assert first
    trial = replace(trial, steps=first.step + 1)
    if first.claim == STOP:  # a method that gives up has often tried for long
        case = shrink(case, failing, _RETRY // 4)
        return trial, case
    case, at_once = simplest_structure(trial, case), replace(trial, steps=1)
    if early := climb(at_once, case, 2 * _RETRY // trial.cost, Random(0), Report(), _STRUCTURE):
        trial, case = at_once, early
    case = shrink(case, failing, _SHRINKS // trial.cost)
    return trial, case


@dataclass(frozen=True)
class Exploration:
    """One independent task of a verification, so that any number of processes agree."""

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
