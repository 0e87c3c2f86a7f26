"""Local search over a case's genes: towards a violation, and then towards simplicity."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import islice
from random import Random

from vicheck.generate.cases import Case
from vicheck.generate.genes import Genome
from vicheck.reports.report import Report
from vicheck.search.trial import Trial

_RETRY = 120  # evaluations
_STRUCTURE = ("dimension", "tight", "kernel", "operator", "set", "distance")


def slack(report: Report, focus: str) -> float:
    """What the search lowers: the claim's tightest margin."""
    if report.claims[focus].violated:
        return -math.inf
    tightest = report.claims[focus].tightest
    return math.inf if tightest is None else tightest


def climb(
    trial: Trial,
    case: Case,
    evaluations: int,
    random: Random,
    total: Report,
    keep: Collection[str] = (),
) -> Case | None:
    """A case that violates the trial's one claim, by mutations that do not widen its margin."""
    focus, best = trial.claims[0].id, math.inf
    candidate = case
    for _ in range(evaluations):
        report = trial.check(candidate)
        total.absorb(report)
        if report.first_failure:
            return candidate
        if slack(report, focus) <= best:
            case, best = candidate, slack(report, focus)
        genes = [item for item in case.genes.used.items() if item[0] not in keep]
        changed = random.sample(genes, min(len(genes), random.choice((1, 1, 2, 4))))
        candidate = trial.case(
            {**case.genes.genome, **{k: gene.mutated(random) for k, gene in changed}}
        )
    return None


def simplest_structure(trial: Trial, case: Case) -> Case:
    """Search again in a lower dimension, then on a plainer set, and so on.

    Such a change seldom keeps a case failing by itself, so the other genes may follow it.
    """
    settled: list[str] = []
    for name in _STRUCTURE:
        settled.append(name)
        gene = case.genes.used.get(name)
        for value in islice(gene.simpler(), 3) if gene else ():
            simpler = trial.case({**case.genes.genome, name: value})
            attempts = range(4 if name in ("dimension", "tight", "kernel", "operator") else 1)
            climbs = (climb(trial, simpler, _RETRY, Random(i), Report(), settled) for i in attempts)
            if found := next(filter(None, climbs), None):
                case = found
                break
    return case


def shrink(case: Case, failing: Callable[[Genome], Case | None], attempts: int = 2000) -> Case:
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


def smallest_violation(trial: Trial, case: Case) -> tuple[Trial, Case]:
    """A violation in the lowest dimension, at the earliest step, with the simplest numbers."""

    def failing(genome: Genome) -> Case | None:
        nonlocal trial
        candidate = trial.case(genome)
        if failure := trial.check(candidate).first_failure:
            trial = replace(trial, steps=failure.step + 1)
        return candidate if failure else None

    case, at_once = simplest_structure(trial, case), replace(trial, steps=1)
    if early := climb(at_once, case, 2 * _RETRY, Random(0), Report(), _STRUCTURE):
        trial, case = at_once, early
    case = shrink(case, failing)
    return trial, case
