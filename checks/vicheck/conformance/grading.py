"""Judging one run of a solver: its audit, and what only a known problem can show."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from vicheck.auditing.audit import WRONG_START, Audit, open_for
from vicheck.auditing.settings import read_accuracy
from vicheck.conformance.cases import MethodCase, rebuilt, reference_steps, tasks
from vicheck.conformance.request import Request
from vicheck.conformance.solvers import SolverFault
from vicheck.families import name_of
from vicheck.files.traces import Record, Trace, trace_from_lines
from vicheck.genes import Genome
from vicheck.reports.report import Failure, Report
from vicheck.reports.saving import save_failure, trace_text
from vicheck.rounding.model import Model
from viref.methods.definition import typical
from viref.numerics.arithmetic import arithmetic_for, norm
from viref.numerics.base import Data, Vector
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT64

_SOLVED = 1e-5  # a solver may stop once a step is this small beside the first
_LAST_DIGITS = 1000  # roundings
_OWN_CHOICE = "beta"
_STEPS_AFTER = 8  # those that a shrunk run keeps after its failure, for the diagnosis


@dataclass
class MethodCases:
    """The cases for a method, and their grading."""

    request: Request
    precision: str | int | None = None
    accuracy: Data = 0
    claims_file: str | None = None  # where a user's method is defined

    counted = "steps"

    def tasks(self, seed: int) -> Iterator[MethodCase]:
        return tasks(self.request, seed)

    def rebuilt(self, task: MethodCase, genome: Genome) -> MethodCase:
        return rebuilt(self.request, task, genome)

    def shortened(self, task: MethodCase, failure: Failure) -> MethodCase:
        return replace(task, steps=min(task.steps, failure.step + _STEPS_AFTER))

    @property
    def untested(self) -> str:
        """What a pass does not cover."""
        if self.request.has_criterion and not self.request.line_search:
            return "no line search was tested"
        if self.request.line_search and not self.request.has_criterion:
            return f"{self.request.name} has no criterion, so any beta that a line states passes"
        return ""

    def grade(self, task: MethodCase, output: object) -> Report:
        job, records = self._opened(task, output)
        report = job.report()
        if not records:
            raise SolverFault("trace", "the solver gave no iterate")
        if WRONG_START in report.warnings:
            raise SolverFault("start", f"{WRONG_START}; or was it printed with too few digits?")
        if report.first_failure:
            return report
        if "partition" in task.case.parameters:
            self._require_every_stage(task, records)
        taken = len(records) - 1
        if taken + 1 < task.steps and not self._solved(task, records[-1], job.model):
            detail = f"the solver stopped after {taken} of {task.steps} steps"
            raise SolverFault("early-stop", f"{detail}, away from a solution", taken)
        if not report and (end := self._end(task, records, job.model)):
            return self._opened(task, output, end + 1)[0].report() or report
        return report

    def _end(self, task: MethodCase, records: list[Record], model: Model) -> int | None:
        """The first iterate that solves the case to its last digits, if the run goes on after it.

        We asked for the later steps, though their lengths are 0/0 and may throw a right solver
        anywhere. They must not be violated, but they need not be decided.
        """
        points = [FLOAT64.array(record.fields["u"]) for record in records]
        for k in range(1, len(points) - 1):
            still = norm(points[k] - points[k - 1]) <= _LAST_DIGITS * model.unit * norm(points[k])
            if still and self._solved(task, records[k], model):
                return k
        return None

    def _opened(
        self, task: MethodCase, output: object, rows: int | None = None
    ) -> tuple[Audit, list[Record]]:
        """The audit, and a list that it fills as it reads. The parameters asked for are binding."""
        problem, asked = task.case.problem, task.case.parameters
        if isinstance(output, str):
            lines = output.splitlines(keepends=True)
            trace = trace_from_lines(lines, "the solver's output", problem.dim, self.precision)
        else:
            trace = open_for(problem, output, self.precision)
        records: list[Record] = []

        def bound(trace: Trace) -> Iterator[Record]:
            for place, fields in islice(trace.records, rows):
                own = {k: x for k, x in fields.items() if k == _OWN_CHOICE or k not in asked}
                records.append(Record(place, own))
                yield records[-1]

        name, parameters = name_of(self.request.method), dict(asked)
        stated = trace.parameters if trace.method in (None, name, task.method) else {}
        if _OWN_CHOICE in stated and _OWN_CHOICE in asked:
            parameters[_OWN_CHOICE] = stated[_OWN_CHOICE]
        trace = replace(trace, method=name, parameters=parameters, records=bound(trace))
        return Audit(
            problem, trace, self.request.method, {}, self.accuracy, unchecked=True
        ), records

    def _require_every_stage(self, task: MethodCase, records: list[Record]) -> None:
        """A stage may end early, but not while its steps are still long."""
        times = [float(record.fields["t"]) for record in records[:-1]]
        steps = list(islice(reference_steps(self.request, task.case), task.steps))
        moves = [norm(step.u_next - step.u) for step in steps]
        due = Counter(s.t for s, move in zip(steps, moves, strict=True) if move * 100 > max(moves))
        for t in task.case.parameters["partition"][:-1]:
            taken, wanted = sum(abs(time - t) < 1e-3 for time in times), due[float(t)]
            later = [k for k, time in enumerate(times) if time > t + 1e-3]
            if later and taken < wanted:
                detail = (
                    f"the solver took {taken} steps at t = {float(t):g}, where {wanted} are due"
                )
                raise SolverFault("partition", detail, later[0])

    def _solved(self, task: MethodCase, last: Record, model: Model) -> bool:
        def move(start: Vector | None) -> float:
            try:
                steady = replace(task.case, parameters=typical(task.case.parameters))
                step = next(reference_steps(self.request, steady, start), None)
            except Stop:
                return 0
            return float(norm(step.u_next - step.u)) if step else 0

        half_digits = 16 * float(max(model.unit, model.accuracy)) ** 0.5
        with np.errstate(all="ignore"):
            return move(FLOAT64.array(last.fields["u"])) <= move(None) * max(_SOLVED, half_digits)

    def save(self, task: MethodCase, output: object, failure: Failure, directory: Path) -> None:
        """The problem, and the trace as it was audited, if it could be read."""
        text = None
        if failure.claim not in ("crash", "time-out", "trace"):
            job, records = self._opened(task, output)
            job.report()
            trace, lines = job.trace, (record.fields for record in records)
            arithmetic = arithmetic_for(trace.precision)
            text = trace_text(name_of(job.method), arithmetic, trace.parameters, lines)
        options = ["--accuracy", str(self.accuracy)] if read_accuracy(self.accuracy) else []
        options += ["--unchecked"] if self.request.unchecked else []
        options += ["--claims", self.claims_file] if self.claims_file else []
        save_failure(failure, directory, task.document, text, options)
        has_a_file = isinstance(self.request.method, str) or self.claims_file
        if failure.files and (
            failure.claim in ("start", "early-stop", "partition") or not has_a_file
        ):
            failure.command = ""  # no audit would show it
