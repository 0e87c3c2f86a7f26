"""Setting the exercises, auditing each run, and shrinking a failure."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import viref
from vicheck.auditing.audit import WRONG_START, Audit, open_for
from vicheck.auditing.settings import read_accuracy
from vicheck.conformance import solvers
from vicheck.conformance.exercises import DEFAULT_SETS, STEPS, Course, Exercise
from vicheck.conformance.solvers import TIME_LIMIT, Finding, Solver
from vicheck.files.traces import Record, Trace, trace_from_lines
from vicheck.generate.cases import Case
from vicheck.generate.genes import Genome
from vicheck.generate.problems import OPERATORS
from vicheck.reports.report import Failure, Report, Tally
from vicheck.reports.saving import FAILURES, save_failure, trace_text
from vicheck.rounding.model import Model
from vicheck.search.climb import shrink
from viref.numerics.arithmetic import arithmetic_for, norm
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import fraction

_SHRINK_RUNS = 80
_SOLVED = 1e-5  # a solver may stop once a step is this small beside the first
_OWN_CHOICES = ("beta",)


class Attempt(NamedTuple):
    exercise: Exercise
    report: Report
    trace: Trace | None  # with its records in a list


@dataclass
class Conformance:
    course: Course
    solver: Solver
    seed: int = 0
    precision: str | int | None = None
    accuracy: Any = 0
    directory: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None

    def report(self) -> Report:
        read_accuracy(self.accuracy)
        arithmetic_for(self.precision or "float64")
        report, failed = Report(), []
        exercises = list(self.course.exercises(self.seed))
        for done, exercise in enumerate(exercises, 1):
            attempt = self._attempt(exercise)
            report.absorb(attempt.report)
            report.cases[exercise.name] = attempt.report.verdict
            self.progress(done, len(exercises))
            if failure := attempt.report.first_failure:
                failed.append(attempt)
                if failure.claim == "time-out":
                    break
        verdicts = list(report.cases.values())
        if failed:
            report.first_failure = self._saved(self._shrunk(_typical(failed)))
            report.verdict, report.summary = (
                "fail",
                f"{verdicts.count('fail')} of {len(verdicts)} cases fail",
            )
        elif undecided := verdicts.count("undecided"):
            report.summary = f"{undecided} of {len(verdicts)} cases could not be decided"
        else:
            report.verdict, report.summary = (
                "pass",
                f"all {len(verdicts)} cases pass, in {report.steps:,} steps",
            )
        return report

    def _attempt(self, exercise: Exercise) -> Attempt:
        trace = None
        try:
            output = self.solver(exercise.document)
            try:
                trace = self._read(exercise, output)
                report = self._audit(exercise, trace)
            except BadInput as error:
                raise Finding("trace", str(error)) from None
        except Finding as finding:
            report = Report("fail", claims={finding.kind: Tally(violated=1)})
            report.first_failure = Failure(finding.step, finding.kind, str(finding))
        if report.first_failure:
            report.first_failure.place = f"case {exercise.name}"
        return Attempt(exercise, report, trace)

    def _read(self, exercise: Exercise, output: Any) -> Trace:
        """The trace, with the parameters that were asked for in place of those that it states."""
        problem, asked = exercise.case.problem, exercise.case.parameters
        if isinstance(output, str):
            lines = output.splitlines(keepends=True)
            trace = trace_from_lines(lines, "the solver's output", problem.dim, self.precision)
        else:
            trace = open_for(problem, output, self.precision)
        ignored = set(asked) - set(_OWN_CHOICES)
        records = [
            Record(place, {name: fields[name] for name in fields if name not in ignored})
            for place, fields in trace.records
        ]
        stated = trace.parameters if trace.method in (None, exercise.method) else {}
        parameters = asked | {
            name: stated[name] for name in _OWN_CHOICES if name in stated and name in asked
        }
        return replace(trace, method=exercise.method, parameters=parameters, records=records)  # type: ignore[arg-type]

    def _audit(self, exercise: Exercise, trace: Trace) -> Report:
        records = list(trace.records)
        if not records:
            raise Finding("trace", "the solver gave no iterate")
        job = Audit(
            exercise.case.problem, trace, exercise.method, {}, self.accuracy, unchecked=True
        )
        report = job.report()
        if WRONG_START in report.warnings:
            raise Finding("start", f"{WRONG_START}; or was it printed with too few digits?")
        short = not report.first_failure and len(records) < exercise.steps
        if short and not self._solved(exercise, records[-1].fields["u"], job.model):
            taken = len(records) - 1
            detail = (
                f"the solver stopped after {taken} of {exercise.steps} steps, away from a solution"
            )
            raise Finding("early-stop", detail, taken)
        return report

    def _solved(self, exercise: Exercise, u: Any, model: Model) -> bool:
        problem, parameters = exercise.case.problem, exercise.case.parameters

        def move(start: Any) -> float:
            try:
                steps = viref.iterate(
                    problem, self.course.reference, start=start, unchecked=True, **parameters
                )
                step = next(steps, None)
            except Stop:
                return 0
            return float(norm(step.u_next - step.u)) if step else 0

        half_digits = 16 * float(max(model.unit, model.accuracy)) ** 0.5
        with np.errstate(all="ignore"):
            return move(FLOAT64.array(u)) <= move(None) * max(_SOLVED, half_digits)

    def _shrunk(self, attempt: Attempt) -> Attempt:
        """A simpler case with the same fault and the same diagnosis."""
        first, best = attempt.report.first_failure, attempt
        assert first

        def failing(genome: Genome) -> Case | None:
            nonlocal best
            again = self._attempt(self.course.build(attempt.exercise.name, genome))
            failure = again.report.first_failure
            if (
                not failure
                or failure.claim != first.claim
                or _findings(failure) != _findings(first)
            ):
                return None
            best = again
            return again.exercise.case

        shrink(attempt.exercise.case, failing, 0 if first.claim == "time-out" else _SHRINK_RUNS)
        return best

    def _saved(self, attempt: Attempt) -> Failure:
        failure = attempt.report.first_failure
        assert failure
        if self.directory is not None:
            options = ["--accuracy", str(self.accuracy)] * bool(fraction(self.accuracy))
            text = None
            if (trace := attempt.trace) and failure.claim != "trace":
                lines = (record.fields for record in trace.records)
                text = trace_text(
                    self.course.method, arithmetic_for(trace.precision), trace.parameters, lines
                )
            auditable = failure.claim not in ("start", "early-stop")
            save_failure(failure, self.directory, attempt.exercise.document, text, options)
            failure.command = failure.command if auditable else ""
        return failure


def _typical(failed: list[Attempt]) -> Attempt:
    """A failure with the commonest diagnosis. One that few failures share is a coincidence."""
    failures = [attempt.report.first_failure for attempt in failed]
    kinds = [re.sub(r"[-+0-9.e]*[0-9]", "", " ".join(_findings(failure))) for failure in failures]
    ((kind, count),) = Counter(filter(None, kinds)).most_common(1) or [("", 0)]
    if 3 * count >= len(failed):
        return failed[kinds.index(kind)]
    return failed[kinds.index("") if "" in kinds else 0]


def _findings(failure: Failure | None) -> list[str]:
    return [finding.partition(" (checked")[0] for finding in (failure.diagnosis if failure else ())]


def assert_conforms(
    solver: Solver,
    method: str,
    *,
    sets: Iterable[str] = DEFAULT_SETS,
    operators: Iterable[str] = OPERATORS,
    steps: int = STEPS,
    seed: int = 0,
    precision: str | int | None = None,
    accuracy: Any = 0,
    timeout: float = TIME_LIMIT,
    save: str | PathLike[str] | None = FAILURES,
    **parameters: Any,
) -> Report:
    """Raise AssertionError unless the solver passes the audit on every generated problem.

    `solver(problem)` gets a dict like a problem file, with `start` and `run` (its `method`,
    `parameters` and `steps`). It returns or yields its iterates, or dicts like the lines of a
    trace. `vicheck.load_problem(problem)` gives it `F` and `project`, if it wants them.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    course = Course(method, _names(sets), _names(operators), parameters, steps)
    directory = None if save is None else Path(save)
    report = Conformance(
        course, solvers.function(solver, timeout), seed, precision, accuracy, directory
    ).report()
    if report.verdict != "pass":
        raise AssertionError(str(report))
    return report


def _names(given: str | Iterable[str]) -> tuple[str, ...]:
    return (
        tuple(name.strip() for name in given.split(",")) if isinstance(given, str) else tuple(given)
    )
