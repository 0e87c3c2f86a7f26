"""The verdict on a trace, and the sentence that says what it covers."""

from collections.abc import Iterator

from vicheck.auditing.coverage import ENOUGH, Coverage
from vicheck.auditing.judge import Judge
from vicheck.claims.general import FEJER, REPLAY
from vicheck.iterates.defined import MIDWAY
from vicheck.iterates.run import Run
from vicheck.reports.report import Failure

_NOT_FEJER = (
    "many right methods are not Fejér monotone in this norm: those with memory or an anchor, and "
    "splitting methods outside their own norm H; name the method, or give --set H=..."
)


def conclude(judge: Judge, coverage: Coverage, every: int) -> None:
    report, run = judge.report, judge.run
    report.sensitivity = coverage.sensitivity
    what = "Fejér monotonicity" if coverage.claim is FEJER else f"the replay of {run.method}"
    steps = f"{report.steps:,} steps" if every == 1 else f"{report.steps:,} runs of {every:,} steps"
    if report.first_failure:
        report.verdict = "fail"
        report.summary = _failed(judge, report.first_failure, coverage)
    elif coverage.enough:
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
    elif coverage.decided:
        report.summary = (
            f"{what} was decided on only {coverage.decided:,} of {steps}, of which "
            f"{coverage.moving:,} move; a pass takes {ENOUGH}, or half of those. {_remedy(judge)}"
        )
    else:
        report.summary = f"{what} could not be decided on any of {steps}. {_remedy(judge)}"


def _failed(judge: Judge, failure: Failure, coverage: Coverage) -> str:
    summary = f"{failure.claim} is violated at step {failure.step}"
    violated = [claim for claim, tally in judge.checks if tally.violated]
    if coverage.claim is FEJER and failure.left is not None and failure.claim == FEJER.id:
        failure.diagnosis.append(_NOT_FEJER)
    if coverage.enough and coverage.claim is not FEJER and all(c.is_a_users for c in violated):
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


def _remedy(judge: Judge) -> str:
    run: Run = judge.run
    if judge.past.get(MIDWAY):
        return "A trace that begins at the problem's start would decide more"
    remedies = ["a start further from the solution"]
    if run.printing:
        remedies.insert(0, "more printed digits")
    elif run.model.unit:
        remedies.insert(0, f"a run in more than {_precision(run)}")
    if run.model.accuracy:
        remedies.insert(0, "a smaller --accuracy")
    return f"More would be decided with {', or '.join(remedies)}"


def _precision(run: Run) -> str:
    name = run.model.precision.name
    return f"{name} digits" if name.isdigit() else f"the digits of {name}"


def gaps(judge: Judge, coverage: Coverage) -> Iterator[str]:
    """What a pass would otherwise keep quiet about."""
    if (
        coverage.first_long_undecided is not None
        and coverage.claim is REPLAY
        and not judge.past.get(MIDWAY)
    ):
        step = coverage.first_long_undecided
        yield f"step {step} moves far, yet rounding leaves its replay undecided"
    for claim, tally in judge.checks:
        if claim.is_criterion and tally.undecided and not tally.decided:
            yield f"the method's criterion, {claim.id}, was never decided"
    if "t" in judge.past and judge.past["t"].value < 1:
        yield "the trace ends before the continuation reaches t = 1"
