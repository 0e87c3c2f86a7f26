"""The faults that are no edit of a step: in the record, in the problem's data or in its set."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from vicheck.diagnosis.evidence import CANNOT, Diagnosis, Evidence, Excerpt
from vicheck.families.defined import Defined
from vicheck.kinds import operator_kind
from vicheck.rounding.statement import HOLDS, VIOLATED, summary
from viref.numerics.errors import BadInput
from viref.oracles.operators import Operator
from viref.oracles.sets import Whole
from viref.problems.problem import Problem


def recorded_fields(reading: Excerpt) -> list[str]:
    """The fields beside u that a replay compares, and could do without."""
    names = reading.lines[0].keys() - {"u", "u_next", *reading.method.parameters}
    usual = {"u_tilde", "v_tilde", "rho", "alpha"}
    return sorted(names if issubclass(reading.view, Defined) else names & usual)


def wrong_fields(evidence: Evidence) -> Iterator[Diagnosis]:
    for name in recorded_fields(evidence.after):
        if evidence.explains(evidence.after.without([name])):
            yield Diagnosis(f"the iterates are right, and only the recorded {name} is not")


def usual_slips(evidence: Evidence) -> Iterator[Diagnosis]:
    steps, problem, explains = evidence.after, evidence.after.run.problem, evidence.explains
    if all(np.array_equal(line["u"], steps.lines[0]["u"]) for line in steps.lines):
        yield Diagnosis("the solver stands still")
    if not (isinstance(problem, Problem) and problem.g.is_indicator):
        return
    if not problem.set.is_whole and explains(_unconstrained(steps, problem)):
        yield Diagnosis("the projection is missing: the steps are those on the whole space")
    for text, F in _other_operators(problem.operator):
        if F and explains(steps.under(problem=problem.with_operator(F))):
            yield Diagnosis(text)
            break


def _unconstrained(steps: Excerpt, problem: Problem) -> Excerpt:
    return steps.under(problem=Problem(problem.operator, Whole(len(steps.run.origin))))


def _other_operators(operator: Operator) -> Iterator[tuple[str, Operator | None]]:
    if not (F := operator.affine) or F.semidefinite:
        return
    make = partial(operator_kind(operator).with_affine_part, operator)
    yield "M is transposed: the steps are those for Mᵀu + q", make(F.M.T, F.q)
    with suppress(BadInput):  # they may be too large for float32
        M, q = (data.floats.astype(np.float32).astype(float) for data in (F.M, F.q))
        yield "q has been rounded to float32", make(F.M, q)
        yield "M has been rounded to float32", make(M, F.q)
        yield "M and q have been rounded to float32", make(M, q)


def active_projection(evidence: Evidence) -> Iterator[Diagnosis]:
    steps, problem = evidence.around, evidence.around.run.problem
    if (
        not (isinstance(problem, Problem) and problem.g.is_indicator)
        or problem.set.is_whole
        or not steps.view.explicit
    ):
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
            yield Diagnosis(f"the replay fails only where the projection is active; {advice}")
