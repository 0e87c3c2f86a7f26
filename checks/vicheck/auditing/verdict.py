"""The verdict on a trace: what it covers, what would decide more, and the warnings beside it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np

from vicheck.auditing.judge import Judge
from vicheck.claims.general import FEJER
from vicheck.reports.coverage import ENOUGH, Coverage, printing_error
from vicheck.reports.report import Failure
from vicheck.rounding.model import Size, root
from vicheck.rounding.statement import Missing
from vicheck.steps.iterate import Iterate
from vicheck.steps.run import Run
from viref.numerics.errors import Stop

_NOT_FEJER = (
    "many right methods are not Fejér monotone in this norm: those with memory or an anchor, and "
    "splitting methods outside their own norm H; name the method, or give --set H=..."
)
_CALLED = ("matrix", "homotopy", "kernel")  # the parameters that a replay calls
_SHOWN_RANGES = 4
_FURTHER = 3  # times the first distance from the solution
_COMPARABLE = 30  # an error this many times smaller than the largest does not matter


def conclude(judge: Judge, coverage: Coverage, every: int) -> None:
    report, run = judge.report, judge.run
    report.sensitivity = coverage.sensitivity
    what = "Fejér monotonicity" if coverage.claim is FEJER else f"the replay of {run.method.name}"
    steps = f"{report.steps:,} steps" if every == 1 else f"{report.steps:,} runs of {every:,} steps"
    if report.first_failure:
        report.verdict = "fail"
        report.summary = _failed(judge, report.first_failure, coverage)
    elif coverage.passes:
        report.verdict = "pass"
        report.summary = f"{what} was decided on {coverage.decided:,} of {steps}"
        report.summary += _sensitivity(report.sensitivity)
        if coverage.claim is FEJER or every > 1:
            report.summary += "; this is all that was checked"
        if coverage.own_predictors:
            report.summary += (
                f"; on {coverage.own_predictors:,} of them ũ or d is not that of (1.3a) and (3.2), "
                "and was judged as your own predictor under (3.5): give nu to forbid that"
            )
        report.summary += _trusted(run)
    elif coverage.is_vacuous:
        report.summary = (
            f"{what} holds, but each step declares an error δ that is as long as its move, and so "
            "would allow almost any iterate. A smaller δ would decide more"
        )
    else:
        shortfall = _shortfall(coverage, steps)
        report.summary = f"{what} {shortfall}{_trusted(run)}. {remedy(run, coverage, every)}"


def _failed(judge: Judge, failure: Failure, coverage: Coverage) -> str:
    summary = f"{failure.claim} is violated at step {failure.step}"
    violated = [claim for claim, tally in judge.checks if tally.violated]
    if coverage.claim is FEJER and failure.left is not None and failure.claim == FEJER.id:
        failure.diagnosis.append(_NOT_FEJER)
    if coverage.passes and coverage.claim is not FEJER and all(c.is_a_users for c in violated):
        failure.diagnosis.append(
            f"the replay holds on {coverage.decided:,} steps and fails on none, so the claim "
            f"{failure.claim} is at fault, and not the solver"
        )
        return f"{summary}; the replay holds, so the claim is at fault, and not the solver"
    return summary


def _sensitivity(found: dict[str, float] | None) -> str:
    if not found:
        return ""
    if not found["median"]:
        return ", and would have caught any error"
    return (
        f", and would have caught an error of {found['best']:.1e} of the move at the best step, "
        f"and of {found['median']:.1e} at the median one"
    )


def _shortfall(coverage: Coverage, steps: str) -> str:
    """Which of the two conditions for a pass is not met, and at which steps."""
    if not coverage.decided:
        return f"could not be decided on any of {steps}"
    if coverage.enough:
        text = f"was decided on {coverage.decided:,} of {steps}"
    else:
        text = (
            f"was decided on only {coverage.decided:,} of {steps}, of which {coverage.moving:,} "
            f"move; a pass takes {ENOUGH}, or half of those"
        )
    if blind := coverage.blind:
        return (
            f"{text}; it is blind at {_listed(blind)}, where the allowance exceeds 1% of the "
            "largest decided move"
        )
    assert coverage.first_undecided
    return f"{text}; the first that moves and is undecided is step {coverage.first_undecided.index}"


def _listed(steps: list[int]) -> str:
    """As in "steps 3, 7 to 19 and 40"."""
    runs = [[k for _, k in run] for _, run in groupby(enumerate(steps), lambda x: x[1] - x[0])]
    shown = [f"{run[0]} to {run[-1]}" if run[1:] else f"{run[0]}" for run in runs[:_SHOWN_RANGES]]
    if others := sum(map(len, runs[_SHOWN_RANGES:])):
        shown.append(f"{others:,} more")
    return f"step{'s' * (len(steps) > 1)} {_joined(shown)}"


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _trusted(run: Run) -> str:
    """The replay calls the user's own functions, and so cannot see a fault in them."""
    parts = [*run.problem.users_functions]
    parts += [f"the {name}" for name in _CALLED if _is_a_users(run.parameters.get(name))]
    if not parts:
        return ""
    if len(parts) == 1:
        return f"; {parts[0]} is your own function, and was not checked"
    return f"; {_joined(parts)} are your own functions, and were not checked"


def _is_a_users(parameter: object) -> bool:
    return callable(parameter) or getattr(parameter, "is_a_users", False)


def gaps(judge: Judge, coverage: Coverage) -> Iterator[str]:
    """What a pass would otherwise keep quiet about."""
    for claim, tally in judge.checks:
        if claim.is_criterion and tally.undecided and not tally.decided:
            yield f"the method's criterion, {claim.id}, was never decided"
    if judge.past.t is not None and judge.past.t.value < 1:
        yield "the trace ends before the continuation reaches t = 1"
    ends = coverage.first and coverage.last and (coverage.first, coverage.last)
    if ends and coverage.arrival.step is None and not judge.report.first_failure:
        yield from _divergence(*ends)


def _divergence(first: Iterate, last: Iterate) -> Iterator[str]:
    """Right steps lead away from the solution if a parameter breaks the method's assumptions."""

    def move(s: Iterate) -> Size:
        return (s.observed - s.u).size

    if not move(last) > move(first):
        return
    with np.errstate(all="ignore"):
        before = move(first)
        after = move(last)
        what = "its last step is {} times as long as its first"
        with suppress(Missing, Stop):
            before, after = (first.u - first.solution).size, (last.observed - last.solution).size
            what = "it ends {} times as far from it as it began"
    if before and after > _FURTHER * before:
        yield (
            f"the run moves away from the solution: {what.format(f'{float(after / before):.2g}')}. "
            "No step is wrong, so the step size or F may break the method's assumptions"
        )


def remedy(run: Run, coverage: Coverage, every: int) -> str:
    """A sentence of advice. It never suggests leaving steps out, which would hide their faults."""
    s = (coverage.weakest if coverage.blind else coverage.first_undecided) or coverage.last
    if s is None:
        return "No step could be replayed"
    if s.past.midway or any(track.midway for track in s.future.tracks or ()):
        return "A trace that begins at the problem's start would decide more"
    if coverage.arrival.step == 0 and not coverage.moving:
        return "The run begins at a solution; a start further from it would decide more"
    remedies = list(filter(None, [" and ".join(_smaller_errors(run, s))]))
    if every > 1:
        remedies.append("a trace of every iterate")
    elif s.unrecorded:
        remedies.insert(0, f"{' and '.join(s.unrecorded)} on each line of the trace")
    if not remedies:
        return "These steps do not move, or depend on a quantity that the trace does not fix"
    return f"{_stall(coverage)}More would be decided with {', or with '.join(remedies)}"


def _smaller_errors(run: Run, s: Iterate) -> list[str]:
    """The sources of error that make up most of the allowance. All of them must shrink."""
    name = run.model.precision.name
    digits = f"{name} digits" if name.isdigit() else f"the digits of {name}"
    errors = {
        "a more accurate inner solver, and a smaller --accuracy": run.model.accuracy * s.u.size,
        "more printed digits": printing_error(s),
        f"a run in more than {digits}": run.model.unit * s.u.size,
    }
    if not s.u.size:
        errors = dict(
            zip(errors, (run.model.accuracy, printing_error(s), run.model.unit), strict=True)
        )
    return [text for text, error in errors.items() if error * _COMPARABLE > max(errors.values())]


def _stall(coverage: Coverage) -> str:
    """Near a solution, a step length that is a quotient of squares is rounding noise."""
    s, first = coverage.first_undecided, coverage.first
    if not (s and first and coverage.decided):
        return ""
    with suppress(Missing, Stop):
        if s.residual <= root(root(s.model.unit)) * min(s.u.size, first.residual):
            return f"From step {s.index} on, rounding stalls the run near a solution. "
    return ""
