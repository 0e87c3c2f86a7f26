"""Deviations that come from rounding or from an inexact inner solver, and not from a formula."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from vicheck.claims.general import REPLAY
from vicheck.diagnosis.evidence import Diagnosis, Evidence, Excerpt
from vicheck.files.printing import Printing
from vicheck.reports.coverage import Coverage
from vicheck.rounding.model import Model
from vicheck.rounding.statement import SMALL, VIOLATED, Statement, summary
from vicheck.steps.iterate import PROJECTION, Iterate
from viref.numerics.arithmetic import norm
from viref.numerics.base import Vector
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.problems.problem import Problem

_ACCURACIES = [f"{digit}e{exponent}" for exponent in range(-15, -2) for digit in (1, 2, 3, 5)]
_SMALL = 1e-2  # of the move
_SINGLE = 1e-10, 1e-7  # the accuracies that a rounding to float32 may need
_LEAST_SQUARES = (
    "M is symmetric, and the deviation looks like rounding: if the solver evaluates Aᵀ(Au − b), "
    "give A and b as the operator least_squares"
)


def coarser_arithmetic(evidence: Evidence) -> Iterator[Diagnosis]:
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
            yield Diagnosis(f"{cause}: {_promise(option, evidence, reading)}")
            return


def _looks_single(point: Vector) -> bool:
    """Whether these are float32 numbers, or such numbers as they are printed."""
    return all(
        x in (float(single), float(str(single)), float(f"{single:.9g}"))
        for x, single in zip(point[:50].tolist(), point[:50].astype(np.float32), strict=True)
    )


def inexactness(evidence: Evidence) -> Iterator[Diagnosis]:
    """An accuracy excuses any small fault, so it is offered only for a part that may iterate."""
    steps = evidence.after
    if not _looks_like_noise(deviations(steps)) or not (accuracy := _least_accuracy(evidence)):
        return
    eps = float(steps.run.model.precision.eps)
    if _may_be_least_squares(steps.run.problem) and float(accuracy) <= eps**0.4:
        yield Diagnosis(_LEAST_SQUARES)
    wrong = [s for s, statements in steps.steps() if summary(statements)[0] == VIOLATED]
    part, single = wrong[0].iterative_part, _SINGLE[0] <= float(accuracy) <= _SINGLE[1]
    if single and (name := _kept_in_float32(wrong)):
        yield Diagnosis(f"{name} has been rounded to float32")
        return
    if part == PROJECTION:
        signs = [sign for sign in map(_misses_its_face, wrong) if sign is not None]
        if signs and 2 * sum(signs) < len(signs):
            return
        is_shown = bool(signs)
    else:  # an iteration would hardly have been exact on the earlier steps
        is_shown = not (steps.first or (single and wrong[0].unrecorded))
    also = ", or a quantity kept in float32" if single else ""
    if part and is_shown:
        option = _promise(f"--accuracy {accuracy}", evidence, _allowing(steps, accuracy))
        yield Diagnosis(
            f"an inexact {part}{also}. With a direct solver that is a fault; "
            f"with an iterative one, {option}"
        )
    elif part:
        yield Diagnosis(
            f"a small fault{also}, or an inexact {part}: the trace cannot tell which. If your "
            f"{part} is found by iteration, declare that solver's own tolerance as the accuracy"
        )


def _allowing(steps: Excerpt, accuracy: str) -> Excerpt:
    return steps.under(model=Model(steps.run.model.precision, accuracy=float(accuracy)))


def _least_accuracy(evidence: Evidence) -> str | None:
    steps = evidence.after
    least = bisect_left(_ACCURACIES, True, key=lambda a: _allowing(steps, a).is_never_violated)
    if least < len(_ACCURACIES) and evidence.explains(_allowing(steps, _ACCURACIES[least])):
        return _ACCURACIES[least]
    return None


def _kept_in_float32(steps: list[Iterate]) -> str | None:
    """A recorded vector, or a part of u, whose numbers are all float32's."""
    rows = {name: [s.line[name] for s in steps if name in s.line] for name in steps[0].line}
    rows["u"] = [s.following["u"] for s in steps]
    for name, values in rows.items():
        table = FLOAT64.array(np.array(values))
        # A bound, or a zero, is a float32 by itself.
        rounded = (table == table.astype(np.float32)).all(axis=0) & (np.ptp(table, axis=0) > 0)
        if table.ndim > 1 and len(table) > 1 and rounded.any():
            return name if rounded.all() else f"a part of {name}"
    return None


def _misses_its_face(s: Iterate) -> bool | None:
    """Whether the next iterate lies off the face of Ω that the exact one is on, if that is in Ω.

    An iterative projection stops short of the face or beyond it. After a wrong formula, an exact
    one lands on it.
    """
    model, exact, found = s.model, s.expected.value, s.observed.value
    outside = [
        model.length(x - s.run.P.omega.nearest(x)) * SMALL > model.length(found - exact)
        for x in (exact, found, exact * 2 - found)
    ]
    return None if outside[0] or not s.explicit else any(outside)


def _promise(option: str, evidence: Evidence, reading: Excerpt) -> str:
    """A wider allowance decides fewer steps, and perhaps too few for a pass."""
    coverage = Coverage(REPLAY)
    for s, statements in replace(evidence.around, run=reading.run).steps():
        coverage(s, REPLAY, *summary(statements))
    return f"{option} would {'pass' if coverage.passes else 'explain it, but decide too few steps'}"


class Deviation(NamedTuple):
    """How far a wrong step is off, and how far it moves."""

    size: float
    move: float


def deviations(steps: Excerpt) -> list[Deviation]:
    """The deviations of the wrong steps, or none if the first is large beside its move."""
    found = []
    for line, following, (outcome, statement) in zip(
        steps.lines, steps.lines[1:], steps.outcomes, strict=False
    ):
        move = float(norm(FLOAT64.array(following["u"] - line["u"])))
        if outcome == VIOLATED and statement is not None and move:
            if _an_entry_is_far_off(statement):
                return []
            share = statement.sensitivity and statement.ratio * statement.sensitivity
            found.append(Deviation(float(share * move if share else -statement.margin), move))
    return found if len(found) > 1 and 0 < found[0].size <= found[0].move * _SMALL else []


def _looks_like_noise(found: list[Deviation]) -> bool:
    """A wrong formula errs in proportion to the move. Noise stays as it is while moves shrink."""
    if not (found and np.isfinite(np.log(found)).all()):
        return False
    sizes, moves = np.log(found).T
    if np.ptp(moves) > math.log(10):
        return bool(np.polyfit(moves, sizes, 1)[0] < 0.75)
    return bool(np.ptp(sizes - moves) > 0.1)


def _an_entry_is_far_off(found: Statement) -> bool:
    """A small entry may be plainly wrong, though its error is nothing beside the whole move."""
    if not found.detail:
        return False
    size = max(abs(float(found.left)), abs(float(found.right)))
    return bool(found.left and found.right and -found.margin > _SMALL * size)


def _may_be_least_squares(problem: object) -> bool:
    if not (isinstance(problem, Problem) and (F := problem.operator.as_affine)) or F.semidefinite:
        return False
    M = F.M.floats
    return bool(abs(M - M.T).max() <= 1e-6 * abs(M).max() and M.diagonal().min() >= 0)
