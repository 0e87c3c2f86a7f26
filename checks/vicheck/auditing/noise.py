"""Deviations that come from rounding or from an inexact inner solver, and not from a formula."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from vicheck.auditing.readings import Evidence, Finding, Reading
from vicheck.files.printing import Printing
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED
from viref.numerics.arithmetic import norm
from viref.numerics.base import Vector
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.problems.operators import Affine
from viref.problems.problem import Problem

_SMALL = 1e-2  # of the move
_LEAST_SQUARES = (
    "M is symmetric, and the deviation looks like rounding: if the solver evaluates Aᵀ(Au − b), "
    "give A and b as the operator least_squares"
)


def coarser_arithmetic(evidence: Evidence) -> Iterator[Finding]:
    steps, explains = evidence.after, evidence.explains
    model = steps.run.model
    points = [FLOAT64.array(line["u"]) for line in steps.lines[1:]]
    if model.precision not in (FLOAT32, FLOAT64) and explains(steps.under(model=Model(FLOAT64))):
        yield Finding("float64 arithmetic: --precision float64 would pass")
        return
    single = model.precision is not FLOAT32 and all(map(_looks_single, points))
    if single and explains(steps.under(model=Model(FLOAT32))):
        yield Finding("float32 arithmetic: --precision float32 would pass")
        return
    digits = max(
        len(Decimal(repr(x)).normalize().as_tuple().digits) for u in points for x in u[:50].tolist()
    )
    few = not steps.run.printing and 5 <= digits <= 15
    if few and explains(steps.under(printing=Printing(digits))):
        yield Finding(f"numbers printed with few digits: --digits {digits} would pass")


def _looks_single(point: Vector) -> bool:
    """Whether these are float32 numbers, or such numbers as they are printed."""
    return all(
        x in (float(single), float(str(single)), float(f"{single:.9g}"))
        for x, single in zip(point[:50].tolist(), point[:50].astype(np.float32), strict=True)
    )


def inexactness(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    if not _looks_like_noise(steps):
        return
    precision = steps.run.model.precision
    exponents = (
        exponent
        for exponent in range(-15, -2)
        if evidence.explains(steps.under(model=Model(precision, accuracy=10.0**exponent)))
    )
    if (exponent := next(exponents, None)) is None:
        return
    if _may_be_least_squares(steps.run.problem) and 10.0**exponent <= float(precision.eps) ** 0.4:
        yield Finding(_LEAST_SQUARES)
    also = ", or a quantity kept in float32" if -10 <= exponent <= -7 else ""
    yield Finding(f"an inexact projection or subproblem{also}: --accuracy 1e{exponent} would pass")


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


def _may_be_least_squares(problem: object) -> bool:
    if not isinstance(problem, Problem) or type(problem.operator) is not Affine:
        return False
    M = problem.operator.M.floats
    return bool(abs(M - M.T).max() <= 1e-6 * abs(M).max() and M.diagonal().min() >= 0)
