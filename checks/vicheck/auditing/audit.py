"""Judging another implementation's iterates."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, takewhile
from os import PathLike
from typing import Any

import numpy as np

from vicheck.auditing.judge import BatchJudge, Judge, Watcher, not_finite
from vicheck.auditing.settings import Settings, read_accuracy, require_hypotheses
from vicheck.auditing.verdict import conclude, gaps
from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.claims.general import FEJER, FIRMLY_NONEXPANSIVE, REPLAY
from vicheck.diagnosis import diagnose
from vicheck.diagnosis.evidence import Evidence, Excerpt
from vicheck.families import AnyMethod, family_of, resolved, spec_of
from vicheck.families.strided import Strided, require_no_choices
from vicheck.files.problems import load_problem
from vicheck.files.tensors import as_numpy
from vicheck.files.traces import Record, Trace, open_trace
from vicheck.reports.coverage import Coverage
from vicheck.reports.report import Report, Tally
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED
from vicheck.rounding.values import agree
from vicheck.solutions.points import TraceEnd
from vicheck.steps.iterate import Line
from vicheck.steps.memory import Memory
from vicheck.steps.perturbation import COPIES
from vicheck.steps.run import Run
from viref.methods.definition import Method, Values, schedules
from viref.methods.parameters import Count
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem, Separable

WRONG_START = "the first iterate is not the problem's start"

_WINDOW_ENTRIES = 200_000  # numbers that a diagnosis may keep
_WINDOW_STEPS = 300
_STEPS_BEFORE = 20
_ENDLESS_NOISE = 2_000
_AHEAD_STEPS = 5_000
_AHEAD_ENTRIES = 1_000_000


def audit(
    problem: AnyProblem | str | PathLike[str],
    trace: Any,
    method: AnyMethod | None = None,
    *,
    precision: str | int | None = None,
    accuracy: Any = 0,
    unchecked: bool = False,
    claims: Sequence[Claim] = (),
    drop: Collection[str] = (),
    plot: str | PathLike[str] | None = None,
    rows: str | range | None = None,
    every: int = 1,
    **parameters: Any,
) -> Report:
    """Replay each step of a trace, and check each statement whose hypotheses hold.

    `trace` is a path, records from `viref.iterate`, dicts like the lines of a trace file, or an
    array of iterates. `accuracy` is the relative error of an iterative projection or subproblem.
    `claims` are checked beside the papers' own, and `drop` names hypotheses to ignore.
    `plot` names a file for a picture of the run. `rows` picks iterates, as in "2-" or "1-/2", and
    `every` says that the trace holds only every Nth one.

        audit(problem, iterates, method="pc-ii", beta=0.1, gamma=1.8).verdict
    """
    if isinstance(claims, str | PathLike):
        raise BadInput("claims takes a list of claims; import the file that defines them")
    parameters = {name: as_numpy(value) for name, value in parameters.items()}
    notes: list[str] = []
    problem = as_problem(problem, notes)
    if method is not None:
        method = resolved(method, own_methods(claims))
    opened = open_for(posed_for(problem, method, parameters), trace, precision, rows=rows)
    opened.notes.extend(notes)
    job = Audit(problem, opened, method, parameters, accuracy, unchecked, claims, drop, every)
    return job.report(plot, endless=isinstance(trace, Iterator))


def assert_audit(
    problem: AnyProblem | str | PathLike[str],
    trace: Any,
    method: AnyMethod | None = None,
    **options: Any,
) -> Report:
    """Like `audit`, but raise AssertionError with the whole explanation unless it passes."""
    __tracebackhide__ = True  # pytest then shows the caller's line
    if not (report := audit(problem, trace, method, **options)):
        raise AssertionError(str(report))
    return report


def as_problem(problem: object, notes: list[str]) -> AnyProblem:
    if isinstance(problem, str | PathLike):
        return load_problem(problem, notes)
    if not isinstance(problem, Problem | Separable):
        raise BadInput("the problem must be a viref.Problem, a viref.Separable or a path")
    return problem


def posed_for(problem: AnyProblem, method: AnyMethod | None, given: Values) -> AnyProblem:
    """The problem with the rows of this method, which a table's reader must know."""
    return problem if method is None else spec_of(method).posed(problem, given)


def open_for(problem: AnyProblem, trace: Any, precision: Any, **table_options: Any) -> Trace:
    return open_trace(
        trace,
        problem.dim,
        precision=None if precision is None else arithmetic_for(precision).name,
        start=problem.start.floats if problem.start else None,
        **table_options,
    )


def own_methods(claims: Iterable[Claim]) -> list[Method]:
    return [each for claim in claims for each in claim.methods if not isinstance(each, str)]


def claims_for(method: AnyMethod, more: Iterable[Claim] = ()) -> list[Claim]:
    """The replay first, and the method's criterion before the theorems that rest on it."""
    fitting = [
        claim for claim in dict.fromkeys([*CLAIMS.values(), *more]) if method in claim.methods
    ]
    fitting.sort(key=lambda claim: not claim.is_criterion)
    return [REPLAY if family_of(method).is_replayed else FEJER, *fitting]


class Audit:
    """One trace with everything that says how to read it."""

    def __init__(
        self,
        problem: AnyProblem,
        trace: Trace,
        method: AnyMethod | None,
        parameters: Mapping[str, Any],
        accuracy: Any = 0,
        unchecked: bool = False,
        claims: Sequence[Claim] = (),
        drop: Collection[str] = (),
        every: int = 1,
    ) -> None:
        chosen = method or trace.method
        if not chosen:
            raise BadInput(f"{trace.name}: it names no method; give one with --method")
        self.method = resolved(chosen, own_methods(claims))
        self.settings = Settings(self.method, parameters, trace, unchecked)
        self.given, self.problem = problem, self.settings.posed(problem)
        self.trace, self.drop = trace, drop
        self.family, every = family_of(self.method), Count().read("every", every, 0, False)
        self.every = every if self.family.is_replayed else 1
        self.claims = claims_for(self.method, claims)
        if self.family.is_replayed and _has_a_users_term(self.problem):
            self.claims.insert(1, FIRMLY_NONEXPANSIVE)
        require_hypotheses(drop, claims)
        self.model = Model(arithmetic_for(trace.precision), accuracy=read_accuracy(accuracy))
        trace.resize(self.problem.dim)
        trace.expect(self.settings.own_names(self.problem))

    def report(self, plot: str | PathLike[str] | None = None, endless: bool = False) -> Report:
        if plot is None:
            return self._report([], endless)
        from vicheck.plots import require_format
        from vicheck.plots.audit import History, draw_audit

        require_format(plot)
        report = self._report([history := History()], endless)
        draw_audit(history, report, plot)
        return report

    @np.errstate(all="ignore")  # a faulty run may overflow, which the verdict then says
    def _report(self, watchers: list[Watcher], endless: bool) -> Report:
        ahead, records = read_ahead(self.trace.records, self._steps_ahead())
        if len(ahead) < 2:
            self.settings.for_run(
                self.problem, len(ahead[0].fields["u"]) if ahead else self.problem.dim
            )
            deque(records, maxlen=0)  # a line that cannot be read is bad input
            report = Report(claims={claim.id: Tally() for claim in self.claims})
            report.summary = "the trace holds no step: that takes at least two iterates"
            report.warn(self.trace.notes)
            return report
        coverage = Coverage(self.claims[0])
        judge = self._new_judge(ahead, [coverage, *watchers])
        if schedules(judge.run.parameters):
            records = _scheduled(records, judge.run, self._first_step(judge.run))
        self._judge_and_diagnose(judge, records, endless)
        judge.finish()
        conclude(judge, coverage, self.every)
        printed = [self.trace.printing.note] if self.trace.printing else []
        judge.report.warn(
            [*self.trace.notes, *printed, *judge.run.warnings, *gaps(judge, coverage)]
        )
        return judge.report

    def _first_step(self, run: Run) -> int:
        """The number of the first step. Rows that were left out count, unless it is the start."""
        return 0 if self.problem.start and _starts_at(run, self.problem.start) else run.skipped

    def _steps_ahead(self) -> int:
        """The search for a solution of a user's own F starts from as late an iterate as we keep."""
        if isinstance(self.problem, Problem) and self.problem.operator.is_a_users:
            return _AHEAD_STEPS
        return 2

    def _new_judge(self, ahead: list[Record], watchers: list[Watcher]) -> Judge:
        lines = [record.fields for record in ahead]
        origin, method = lines[0]["u"], self.settings.spec
        parameters = self.settings.for_run(self.problem, len(origin))
        printing, skipped = self.trace.printing, self.trace.rows.first - 1
        run = Run(
            self.problem, method, parameters, self.model, origin, printing, skipped, self.every
        )
        if self._steps_ahead() > 2:
            last = next((x["u"] for x in reversed(lines) if not not_finite(x)), None)
            run.facts.search_from(TraceEnd(origin if last is None else last, len(lines) - 1))
        view, claims = self.family.view_on(self.problem), self.claims
        if self.every > 1:
            require_no_choices(run)
            view, claims = Strided, claims[:1]  # the claims are about single steps
        # A picture needs each claim at each step, and a user's claim may do anything.
        may_batch = len(watchers) == 1 and not any(claim.is_a_users for claim in claims)
        kind = BatchJudge if may_batch and view.in_batches and self.model.floating else Judge
        judge = kind(run, view, claims, self.drop, watchers)
        # A trace that begins elsewhere and fails at once may begin in the middle of a run.
        start = self.problem.start
        if elsewhere := bool(start and not _starts_at(run, start)):
            run.warn(WRONG_START)
        if elsewhere or (skipped and not start):
            lines = [each.fields for each in _scheduled(ahead[:3], run, self._first_step(run))]
            fresh = Excerpt(replace(run, theory=False), view, lines, 0, Memory())
            if method.has_memory and VIOLATED in (found for found, _ in fresh.outcomes):
                judge.past = Memory(midway=True)
        return judge

    def _judge_and_diagnose(self, judge: Judge, records: Iterator[Record], endless: bool) -> None:
        report, replay = judge.report, judge.report.claims[self.claims[0].id]
        cost = 1 if self.every == 1 else self.every * (1 + COPIES)  # of a row, in single steps
        # The lines up to the first failure, each with its past, and those that follow it.
        before: deque[tuple[Line, Memory]] = deque(maxlen=_STEPS_BEFORE // cost + 1)
        after: list[Line] = []
        capacity = max(4, min(_WINDOW_STEPS, _WINDOW_ENTRIES // len(judge.run.origin)) // cost)
        steps, last_decided = with_the_next_two(records), 0
        for record, following, later in steps:
            decided = replay.decided
            if not replay.violated:
                before.append((record.fields, judge.past))
            self.settings.check_line(record)
            try:
                judge.step(record.fields, following, record.place, later)
            except BadInput as error:
                raise BadInput(f"{record.place}: {error}") from None
            if replay.violated and len(after) < capacity:
                after.append(following)
            last_decided = report.steps if replay.decided > decided else last_decided
            if judge.done:
                judge.run.warn(
                    f"the audit stopped after step {report.steps - 1}, having seen enough"
                )
                after += [line for _, line, _ in islice(steps, capacity - len(after))]
                break
            if endless and report.steps - last_decided > _ENDLESS_NOISE:
                judge.run.warn(
                    f"the audit stopped after {_ENDLESS_NOISE:,} steps of rounding noise"
                )
                break
        failure = report.first_failure
        if failure and failure.claim == "replay" and not not_finite(before[-1][0]):
            failure.diagnosis = diagnose(self._evidence(judge, failure.step, before, after))

    def _evidence(
        self, judge: Judge, failed: int, before: Sequence[tuple[Line, Memory]], after: list[Line]
    ) -> Evidence:
        run = replace(judge.run, theory=False, warnings={})
        lines = [*(line for line, _ in before), *takewhile(lambda x: not not_finite(x), after)]

        def reading(skipped: int) -> Excerpt:
            first = failed - (len(before) - 1 - skipped)
            return Excerpt(run, judge.view, lines[skipped:], first, before[skipped][1])

        return Evidence(reading(len(before) - 1), reading(0), self.given, self.trace.rows)


def _has_a_users_term(problem: AnyProblem) -> bool:
    terms = [problem.g, problem.h] + ([] if isinstance(problem, Separable) else [problem.set])
    return any(term and term.is_a_users for term in terms)


def _scheduled(records: Iterable[Record], run: Run, first: int) -> Iterator[Record]:
    """The records, with each schedule's value on those that state none."""
    for k, record in enumerate(records, first):
        values = {}
        for name, schedule in schedules(run.parameters).items():
            with suppress(BadInput):  # the last row begins no step; any other will say why
                values[name] = run.model.number(schedule.at(k))
        yield Record(record.place, {**values, **record.fields})


def _starts_at(run: Run, start: Constant) -> bool:
    if not_finite({"u": run.origin}):
        return False
    return agree(run.point(run.origin), run.point(start.values), 0).outcome != VIOLATED


def read_ahead(records: Iterable[Record], steps: int) -> tuple[list[Record], Iterator[Record]]:
    """The first records, and then all of them. A bad line is reported only when it is reached."""
    rest = iter(records)
    ahead: list[Record] = []

    def raising(error: BadInput) -> Iterator[Record]:
        yield from ahead
        raise error

    try:
        for record in islice(rest, steps + 1):
            ahead.append(record)
            if len(ahead) > 2 and len(ahead) * len(record.fields["u"]) > _AHEAD_ENTRIES:
                break
    except BadInput as error:
        return ahead, raising(error)
    return ahead, chain(ahead, rest)


def with_the_next_two(records: Iterator[Record]) -> Iterator[tuple[Record, Line, Line | None]]:
    record, following = next(records), next(records)
    for later in records:
        yield record, following.fields, later.fields
        record, following = following, later
    yield record, following.fields, None
