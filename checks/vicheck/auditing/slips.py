"""The slips that people make in a method's formula."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from vicheck.auditing.readings import CANNOT, Evidence, Finding, Reading
from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import Defined
from vicheck.iterates.projection import Extragradient
from vicheck.iterates.run import Missing
from vicheck.rounding.statement import HOLDS, VIOLATED, Statement, summary
from viref.numerics.base import Data
from viref.numerics.errors import BadInput
from viref.problems.operators import Affine, AffineArctan, Operator
from viref.problems.problem import Problem
from viref.sets import Whole


def recorded_fields(reading: Reading) -> list[str]:
    """The fields beside u that a replay compares, and could do without."""
    names = reading.lines[0].keys() - {"u", "u_next", *reading.method.parameters}
    usual = {"u_tilde", "v_tilde", "rho", "alpha"}
    return sorted(names if issubclass(reading.view, Defined) else names & usual)


def wrong_fields(evidence: Evidence) -> Iterator[Finding]:
    for name in recorded_fields(evidence.after):
        if evidence.explains(evidence.after.without([name])):
            yield Finding(f"the iterates are right, and only the recorded {name} is not")


def usual_slips(evidence: Evidence) -> Iterator[Finding]:
    steps, problem, explains = evidence.after, evidence.after.run.problem, evidence.explains
    if all(np.array_equal(line["u"], steps.lines[0]["u"]) for line in steps.lines):
        yield Finding("the solver stands still")
    if explains(steps, _from_predictor):
        yield Finding("the corrector starts from the predictor ũ, where it should start from u")
    if type(problem) is not Problem:
        return
    if not isinstance(problem.set, Whole):
        if explains(_unconstrained(steps, problem)):
            yield Finding("the projection is missing: the steps are those on the whole space")
        elif explains(steps, _unprojected_corrector):
            yield Finding("the corrector's projection is missing")
        elif explains(steps, _unprojected_predictor):
            yield Finding("the predictor's projection is missing")
    for text, F in _other_operators(problem.operator):
        if explains(steps.under(problem=problem.with_operator(F))):
            yield Finding(text)
            break


def _unconstrained(steps: Reading, problem: Problem) -> Reading:
    return steps.under(problem=Problem(problem.operator, Whole(len(steps.run.origin))))


def _from_predictor(s: Iterate) -> list[Statement]:
    predictor, move, projected = s.corrector
    point = s.project(predictor - move) if projected else predictor - move
    return [s.moved("", s.observed, point, s.u)]


def _unprojected_corrector(s: Iterate) -> list[Statement]:
    return [s.moved("", s.observed, s.u - s.corrector.move, s.u)]


def _unprojected_predictor(s: Iterate) -> list[Statement]:
    if not isinstance(s, Extragradient):
        raise Missing("the predictor (1.3a)")
    s.predicted = s.u - s.F_u * s.beta
    return s.replay()


def _other_operators(F: Operator) -> Iterator[tuple[str, Operator]]:
    make: Callable[[Data, Data], Operator]
    if type(F) is Affine:
        make = Affine
    elif type(F) is AffineArctan:
        make = partial(AffineArctan, a=F.a)
    else:
        return
    yield "M is transposed: the steps are those for Mᵀu + q", make(F.M.T, F.q)
    with suppress(BadInput):  # they may be too large for float32
        M, q = (data.floats.astype(np.float32).astype(float) for data in (F.M, F.q))
        yield "q has been rounded to float32", make(F.M, q)
        yield "M has been rounded to float32", make(M, F.q)
        yield "M and q have been rounded to float32", make(M, q)


def active_projection(evidence: Evidence) -> Iterator[Finding]:
    steps, problem = evidence.around, evidence.around.run.problem
    if type(problem) is not Problem or isinstance(problem.set, Whole) or not steps.view.explicit:
        return
    free = _unconstrained(steps, problem).run
    advice = "test it alone with conform --method projection"
    right_without = wrong_without = 0
    with suppress(*CANNOT):
        for s, statements in steps.steps():
            unprojected = steps.view(free, s.index, s.line, s.following, s.past).expected
            outcome, _ = summary(statements)
            if (unprojected == s.expected).outcome != VIOLATED:
                right_without += outcome == HOLDS
                wrong_without += outcome == VIOLATED
            elif s.index < evidence.after.first and outcome == HOLDS:
                right_without = 0  # steps that were right either way say nothing of a later fault
        if right_without and not wrong_without:
            yield Finding(f"the replay fails only where the projection is active; {advice}")
