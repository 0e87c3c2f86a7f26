"""Setting the cases, grading each run, and shrinking a failure."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from vicheck.auditing.settings import read_accuracy
from vicheck.conformance.cases import MethodCase
from vicheck.conformance.grading import MethodCases
from vicheck.conformance.plan import planned_cases
from vicheck.conformance.projections import ProjectionCase, ProjectionCases
from vicheck.conformance.request import Request
from vicheck.conformance.solvers import Solver, SolverFault
from vicheck.families.cases import GeneratedCase
from vicheck.genes import Genome
from vicheck.reports.report import Failure, Report, Tally
from vicheck.rounding.statement import SMALL
from vicheck.search.climb import shrink
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Data
from viref.numerics.errors import BadInput

_SHRINK_RUNS = 48
_ENOUGH_FAILURES = 6

Task = TypeVar("Task", MethodCase, ProjectionCase)


class CaseSource(Protocol[Task]):
    """The cases for a method or for a projection, and their grading."""

    request: Request
    counted: str  # what the `steps` of a report are

    @property
    def untested(self) -> str: ...
    def tasks(self, seed: int) -> Iterator[Task]: ...
    def rebuilt(self, task: Task, genome: Genome, /) -> Task: ...
    def shortened(self, task: Task, failure: Failure, /) -> Task: ...
    def grade(self, task: Task, output: object, /) -> Report: ...
    def save(self, task: Task, output: object, failure: Failure, directory: Path, /) -> None: ...


@dataclass
class Attempt(Generic[Task]):
    task: Task
    output: object
    report: Report

    @property
    def is_blind(self) -> bool:
        """Whether no step was decided, or some step's allowance would hide any fault."""
        main = next(iter(self.report.claims.values()), Tally())  # the replay, or its like
        worst = (self.report.sensitivity or {}).get("worst", 0)
        return not main.holds or (not self.report and worst * SMALL > 1)

    @property
    def failure(self) -> Failure:
        assert self.report.first_failure
        return self.report.first_failure


@dataclass
class Conformance(Generic[Task]):
    """The cases of one request, on which any number of solvers can be tried."""

    source: CaseSource[Task]
    seed: int = 0
    directory: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    _drawn: list[Task] = field(default_factory=list, init=False)

    def tasks(self) -> Iterator[Task]:
        """Each is drawn when it is first needed, and depends on those before it."""
        for index in range(self.total):
            if index == len(self._drawn):
                self._drawn.append(next(self._draws))
            yield self._drawn[index]

    @cached_property
    def _draws(self) -> Iterator[Task]:
        return self.source.tasks(self.seed)

    @cached_property
    def total(self) -> int:
        return len(list(planned_cases(self.source.request, self.seed)))

    def report(self, solver: Solver) -> Report:
        report, blind = Report(), False
        failed: list[Attempt[Task]] = []
        total = self.total
        for done, task in enumerate(self.tasks(), 1):
            attempt = self.attempt(solver, task)
            report.absorb(attempt.report)
            report.cases[task.name] = attempt.report.verdict
            self.progress(done, total)
            blind |= attempt.is_blind
            if attempt.report.first_failure:
                failed.append(attempt)
                if attempt.failure.claim == "time-out" or len(failed) == _ENOUGH_FAILURES:
                    break
        verdicts = list(report.cases.values())
        if failed:
            report.verdict, report.first_failure = "fail", self._explained(solver, _typical(failed))
            report.summary = f"{len(failed)} of {len(verdicts)} cases fail"
            if len(verdicts) < total:
                report.summary += f"; the other {total - len(verdicts)} were not run"
        else:
            self._conclude(report, blind)
        return report

    def _conclude(self, report: Report, blind: bool) -> None:
        """Few printed digits or a loose accuracy leave some cases thin, but none may be unseen."""
        total, thin = len(report.cases), list(report.cases.values()).count("undecided")
        if blind or 4 * thin > total:
            report.summary = f"{thin} of {total} cases could not be decided"
            return
        work = f"in {report.steps:,} {self.source.counted}"
        passed = f"all {total} cases pass, {work}"
        if thin:
            passed = f"{total - thin} cases pass and none fails, {work}; the other {thin} were "
            passed += f"decided on only a few {self.source.counted}"
        report.verdict = "pass"
        report.summary = "; ".join(filter(None, [passed, self.source.untested]))

    def single(self, solver: Solver, name: str) -> Attempt[Task]:
        """The case of this name alone."""
        attempt = self.attempt(solver, next(task for task in self.tasks() if task.name == name))
        if attempt.report.first_failure:
            attempt.report.first_failure = self._explained(solver, attempt)
        return attempt

    def attempt(self, solver: Solver, task: Task) -> Attempt[Task]:
        output = None
        try:
            output = solver(task.document)
            try:
                report = self.source.grade(task, output)
            except BadInput as error:
                raise SolverFault("trace", str(error)) from None
        except SolverFault as finding:
            report = Report("fail", claims={finding.kind: Tally(violated=1)})
            report.first_failure = Failure(finding.step, finding.kind, str(finding))
        if report.first_failure:
            report.first_failure.place = f"case {task.name}"
        elif report.verdict == "undecided" and report.summary:
            report.warn([f"case {task.name}: {report.summary}"])
        return Attempt(task, output, report)

    def _explained(self, solver: Solver, attempt: Attempt[Task]) -> Failure:
        """The attempt's failure on the simplest case that shows it, which is saved."""
        smallest = self._shrunk(solver, attempt)
        smallest.failure.diagnosis += _advice(smallest.failure)
        if self.directory is not None:
            self.source.save(smallest.task, smallest.output, smallest.failure, self.directory)
        return smallest.failure

    def _shrunk(self, solver: Solver, attempt: Attempt[Task]) -> Attempt[Task]:
        """A simpler case with the same fault and the same diagnosis."""
        best, fault = attempt, _fault(attempt.failure)

        def still_fails(task: Task) -> bool:
            nonlocal best
            if task.document == best.task.document:
                best = Attempt(task, best.output, best.report)
                return True
            again = self.attempt(solver, task)
            if again.report.first_failure and _fault(again.failure) == fault:
                best = again
            return best is again

        def failing(genome: Genome) -> GeneratedCase | None:
            return best.task.case if still_fails(self.source.rebuilt(best.task, genome)) else None

        if attempt.failure.claim != "time-out":
            still_fails(self.source.shortened(best.task, best.failure))
            shrink(best.task.case, failing, _SHRINK_RUNS)
        return best


def _typical(failed: list[Attempt[Task]]) -> Attempt[Task]:
    """A failure with the commonest diagnosis. One that few failures share is a coincidence."""
    kinds = [re.sub(r"[-+0-9.e]*[0-9]", "", " ".join(_fault(each.failure)[1:])) for each in failed]
    ((kind, count),) = Counter(filter(None, kinds)).most_common(1) or [("", 0)]
    if 3 * count >= len(failed):
        return failed[kinds.index(kind)]
    return failed[kinds.index("") if "" in kinds else 0]


def _advice(failure: Failure) -> list[str]:
    """A parameter that a solver has built in is no fault, if its user says so."""
    used = (re.match(r"the steps use (\w+) = ([-+.\de]+), not", text) for text in failure.diagnosis)
    return [f"if that value is built in, give --set {x[1]}={x[2]}" for x in used if x][:1]


def _fault(failure: Failure) -> list[str]:
    """The violated claim and its diagnoses, without the number of steps that confirm them."""
    return [failure.claim, *(finding.partition(" (checked")[0] for finding in failure.diagnosis)]


def conformance(
    request: Request,
    seed: int = 0,
    precision: str | int | None = None,
    accuracy: Data = 0,
    directory: Path | None = None,
    claims_file: str | None = None,
) -> Conformance[MethodCase] | Conformance[ProjectionCase]:
    read_accuracy(accuracy)
    arithmetic_for(precision or "float64")
    if request.projection_alone:
        return Conformance(ProjectionCases(request, precision, accuracy), seed, directory)
    source = MethodCases(request, precision, accuracy, claims_file)
    return Conformance(source, seed, directory)
