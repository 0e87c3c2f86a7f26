"""Deviations that come from rounding or from an inexact inner solver, and not from a formula."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from vicheck.auditing.coverage import Coverage
from vicheck.auditing.readings import Evidence, Finding, Reading
from vicheck.claims.general import REPLAY
from vicheck.files.printing import Printing
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED, Statement, summary
from viref.numerics.arithmetic import norm
from viref.numerics.base import Vector
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.problems.operators import Affine
from viref.problems.problem import Problem

_ACCURACIES = [f"{digit}e{exponent}" for exponent in range(-15, -2) for digit in (1, 2, 3, 5)]
_SMALL = 1e-2  # of the move
_LONG, _SUDDEN = 20, 1000  # steps; allowances
_LEAST_SQUARES = (
    "M is symmetric, and the deviation looks like rounding: if the solver evaluates Aᵀ(Au − b), "
    "give A and b as the operator least_squares"
)


def coarser_arithmetic(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    model = steps.run.model
    points = [FLOAT64.array(line["u"]) for line in steps.lines[1:]]
    digits = max(
        len(Decimal(repr(x)).normalize().as_tuple().digits) for u in points for x in u[:50].tolist()
    )
    readings = []
    if model.precision not in (FLOAT32, FLOAT64):
        readings.append(
            ("float64 arithmetic", "--precision float64", steps.under(model=Model(FLOAT64)))
        )
    # Printing hides the type of the numbers, and whether they are float32's.
    if model.precision is not FLOAT32 and (steps.run.printing or all(map(_looks_single, points))):
        readings.append(
            ("float32 arithmetic", "--precision float32", steps.under(model=Model(FLOAT32)))
        )
    if not steps.run.printing and 5 <= digits <= 15:
        printed = steps.under(printing=Printing(digits))
        readings.append(("numbers printed with few digits", f"--digits {digits}", printed))
    for cause, option, reading in readings:
        if evidence.explains(reading):
            yield Finding(f"{cause}: {_promise(option, evidence, reading)}")
            return


def _looks_single(point: Vector) -> bool:
    """Whether these are float32 numbers, or such numbers as they are printed."""
    return all(
        x in (float(single), float(str(single)), float(f"{single:.9g}"))
        for x, single in zip(point[:50].tolist(), point[:50].astype(np.float32), strict=True)
    )


def inexactness(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    if not _looks_like_noise(steps) or _clipped_exactly_before(evidence):
        return
    precision = steps.run.model.precision

    def allowing(accuracy: str) -> Reading:
        return steps.under(model=Model(precision, accuracy=float(accuracy)))

    least = bisect_left(_ACCURACIES, True, key=lambda a: allowing(a).is_never_violated)
    if least == len(_ACCURACIES) or not evidence.explains(allowing(accuracy := _ACCURACIES[least])):
        return
    if _may_be_least_squares(steps.run.problem) and float(accuracy) <= float(precision.eps) ** 0.4:
        yield Finding(_LEAST_SQUARES)
    also = ", or a quantity kept in float32" if 1e-10 <= float(accuracy) <= 1e-7 else ""
    option = _promise(f"--accuracy {accuracy}", evidence, allowing(accuracy))
    yield Finding(f"an inexact projection or subproblem{also}: {option}")


def _promise(option: str, evidence: Evidence, reading: Reading) -> str:
    """A wider allowance decides fewer steps, and perhaps too few for a pass."""
    coverage = Coverage(REPLAY)
    for s, statements in replace(evidence.around, run=reading.run).steps():
        coverage(s, REPLAY, *summary(statements))
    return f"{option} would {'pass' if coverage.enough else 'explain it, but decide too few steps'}"


def _looks_like_noise(steps: Reading) -> bool:
    """Whether the deviations begin small beside the moves, and do not keep in step with them.

    A wrong formula errs in proportion to the move. Noise stays as it is while the moves shrink.
    """
    moves, deviations = [], []
    for line, following, (outcome, found) in zip(
        steps.lines, steps.lines[1:], steps.outcomes, strict=False
    ):
        move = float(norm(FLOAT64.array(following["u"] - line["u"])))
        if outcome == VIOLATED and found is not None and move:
            if _an_entry_is_far_off(found):
                return False
            relative = (
                found.ratio * found.sensitivity if found.sensitivity else -found.margin / move
            )
            moves.append(math.log(move))
            deviations.append(math.log(float(relative) * move))
    if len(moves) < 2 or deviations[0] > moves[0] + math.log(_SMALL):
        return False
    if max(moves) - min(moves) > math.log(10):
        return bool(np.polyfit(moves, deviations, 1)[0] < 0.75)
    return bool(np.ptp(np.subtract(deviations, moves)) > 0.1)


def _clipped_exactly_before(evidence: Evidence) -> bool:
    """Whether an explicit step on a box was right for long, and is then suddenly far off.

    Such a step has no inner solver that could have become inexact.
    """
    steps, (_, found) = evidence.after, evidence.after.outcomes[0]
    if not (steps.view.explicit and type(steps.run.problem) is Problem and steps.run.P.clips):
        return False
    return steps.first >= _LONG and found is not None and found.ratio > _SUDDEN


def _an_entry_is_far_off(found: Statement) -> bool:
    """A small entry may be plainly wrong, though its error is nothing beside the whole move."""
    if not found.detail:
        return False
    size = max(abs(float(found.left)), abs(float(found.right)))
    return bool(found.left and found.right and -found.margin > _SMALL * size)


def _may_be_least_squares(problem: object) -> bool:
    if not isinstance(problem, Problem) or type(problem.operator) is not Affine:
        return False
    M = problem.operator.M.floats
    return bool(abs(M - M.T).max() <= 1e-6 * abs(M).max() and M.diagonal().min() >= 0)
