"""Judging another implementation's iterates."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from os import PathLike
from typing import Any

from vicheck.auditing.judge import Judge, Watcher, not_finite
from vicheck.auditing.settings import Settings, read_accuracy, require_hypotheses
from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.claims.general import FEJER, REPLAY
from vicheck.files.problems import load_problem
from vicheck.files.traces import Record, Trace, open_trace
from vicheck.iterates.record import Line
from vicheck.iterates.run import Run
from vicheck.iterates.user_methods import AnyMethod, name_of, resolved, view_of
from vicheck.reports.report import Report, Tally
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED
from vicheck.rounding.values import agree
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import BadInput
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem, Separable

WRONG_START = "the first iterate is not the problem's start"

_WINDOW_ENTRIES = 200_000  # numbers that a diagnosis may keep
_WINDOW_STEPS = 300
_ENDLESS_NOISE = 2_000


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
    **parameters: Any,
) -> Report:
    """Replay each step of a trace, and check each statement whose hypotheses hold.

    `trace` is a path, records from `viref.iterate`, dicts like the lines of a trace file, or an
    array of iterates. `accuracy` is the relative error of an iterative projection or subproblem.
    `claims` are checked beside the papers' own, and `drop` names hypotheses to ignore.
    `plot` names a file for a picture of the run.

        audit(problem, iterates, method="pc-ii", beta=0.1, gamma=1.8).verdict
    """
    problem = as_problem(problem)
    opened = open_for(problem, trace, precision)
    job = Audit(problem, opened, method, parameters, accuracy, unchecked, claims, drop)
    return job.report(plot, endless=isinstance(trace, Iterator))


def as_problem(problem: Any) -> AnyProblem:
    if isinstance(problem, str | PathLike):
        return load_problem(problem)
    if not isinstance(problem, Problem | Separable):
        raise BadInput("the problem must be a viref.Problem, a viref.Separable or a path")
    return problem


def open_for(problem: AnyProblem, trace: Any, precision: Any, **table_options: Any) -> Trace:
    return open_trace(
        trace,
        problem.dim,
        precision=None if precision is None else arithmetic_for(precision).name,
        start=problem.start.floats if problem.start else None,
        **table_options,
    )


def claims_for(method: AnyMethod, more: Iterable[Claim] = ()) -> list[Claim]:
    """The replay first, and the method's criterion before the theorems that rest on it."""
    fitting = [
        claim for claim in dict.fromkeys([*CLAIMS.values(), *more]) if method in claim.methods
    ]
    fitting.sort(key=lambda claim: not claim.is_criterion)
    return [FEJER if method == "fejer" else REPLAY, *fitting]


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
    ) -> None:
        chosen = method or trace.method
        if not chosen:
            raise BadInput(f"{trace.name}: it names no method; give one with --method")
        own = [each for claim in claims for each in claim.methods if not isinstance(each, str)]
        self.method = resolved(chosen, own)
        self.problem, self.trace = problem, trace
        self.settings, self.drop = Settings(self.method, parameters, unchecked), drop
        self.claims = claims_for(self.method, claims)
        require_hypotheses(drop, claims)
        self.settings.spec.accept(problem)
        self.model = Model(arithmetic_for(trace.precision), accuracy=read_accuracy(accuracy))

    def report(self, plot: str | PathLike[str] | None = None, endless: bool = False) -> Report:
        if plot is None:
            return self._report(None, endless)
        from vicheck.plots import require_format
        from vicheck.plots.audit import draw_audit
        from vicheck.plots.history import History

        require_format(plot)
        report = self._report(history := History(), endless)
        draw_audit(history, report, plot)
        return report

    def _report(self, watch: Watcher | None, endless: bool) -> Report:
        records = iter(self.trace.records)
        if not (first := next(records, None)):
            self.settings.for_run(self.problem, self.trace, self.problem.dim)
            report = Report(claims={claim.id: Tally() for claim in self.claims})
            return self._concluded(report, None)
        origin = first.fields["u"]
        parameters = self.settings.for_run(self.problem, self.trace, len(origin))
        run = Run(
            self.problem, name_of(self.method), parameters, self.model, origin, self.trace.printing
        )
        judge = Judge(run, view_of(self.method), self.claims, self.drop, watch)
        if self.problem.start and not self._starts_rightly(run):
            run.warn(WRONG_START)
        self._follow(judge, pairwise(chain([first], records)), endless)
        return self._concluded(judge.report, run)

    def _follow(self, judge: Judge, steps: Iterator[tuple[Record, Record]], endless: bool) -> None:
        report, main = judge.report, judge.report.claims[self.claims[0].id]
        window: list[tuple[Line, Line]] = []
        capacity = max(3, min(_WINDOW_STEPS, _WINDOW_ENTRIES // len(judge.run.origin)))
        past, last_decided = judge.past, 0
        for record, following in steps:
            before, decided, line = judge.past, main.decided, record.fields
            self.settings.check_line(record)
            try:
                judge.step(line, following.fields, record.place)
            except BadInput as error:
                raise BadInput(f"{record.place}: {error}") from None
            if main.violated and len(window) < capacity:
                past = past if window else before
                window.append((line, following.fields))
            last_decided = report.steps if main.decided > decided else last_decided
            if judge.done:
                judge.run.warn(
                    f"the audit stopped after step {report.steps - 1}, having seen enough"
                )
                window += [(a.fields, b.fields) for a, b in islice(steps, capacity - len(window))]
                break
            if endless and report.steps - last_decided > _ENDLESS_NOISE:
                judge.run.warn(
                    f"the audit stopped after {_ENDLESS_NOISE:,} steps of rounding noise"
                )
                break
        judge.finish()
        self._warn_of_gaps(judge)
        failure = report.first_failure
        if failure and failure.claim == "replay" and isinstance(self.method, str):
            from vicheck.auditing.diagnosis import diagnose

            failure.diagnosis = diagnose(judge.run, window, past)

    def _warn_of_gaps(self, judge: Judge) -> None:
        """What a pass would otherwise keep quiet about."""
        for claim, tally in judge.checks:
            if claim.is_criterion and tally.undecided and not tally.decided:
                judge.run.warn(f"the method's criterion, {claim.id}, was never decided")
        if "t" in judge.past and judge.past["t"].value < 1:
            judge.run.warn("the trace ends before the continuation reaches t = 1")

    def _starts_rightly(self, run: Run) -> bool:
        assert self.problem.start
        if not_finite({"u": run.origin}):
            return False
        start = run.point(self.problem.start.values)
        return agree(run.point(run.origin), start, 0).outcome != VIOLATED

    def _concluded(self, report: Report, run: Run | None) -> Report:
        main, printing = report.claims[self.claims[0].id], self.trace.printing
        report.warn(
            [
                *self.trace.notes,
                *([printing.note] if printing else []),
                *(run.warnings if run else ()),
            ]
        )
        what = (
            "Fejér monotonicity"
            if self.method == "fejer"
            else f"the replay of {name_of(self.method)}"
        )
        if report.first_failure:
            report.verdict = "fail"
            report.summary = (
                f"{report.first_failure.claim} is violated at step {report.first_failure.step}"
            )
        elif main.holds:
            report.verdict = "pass"
            report.summary = f"{what} was decided on {main.holds:,} of {report.steps:,} steps"
            report.summary += "; this is all that was checked" * (self.method == "fejer")
        elif report.steps:
            report.summary = f"{what} could not be decided on any of {report.steps:,} steps"
        else:
            report.summary = "the trace holds no step: that takes at least two iterates"
        return report
