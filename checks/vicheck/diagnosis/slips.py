"""The slips that people make in a method's formula, in ADMM's x-step, and in its memory."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from vicheck.diagnosis.evidence import CANNOT, Diagnosis, Evidence, Excerpt
from vicheck.families.admm import Admm, Penalty
from vicheck.families.defined import Defined
from vicheck.families.projection import Extragradient
from vicheck.kinds import operator_kind
from vicheck.rounding.statement import HOLDS, VIOLATED, Missing, Statement, summary
from vicheck.rounding.values import Vec
from vicheck.steps.iterate import Iterate
from viref.numerics.errors import BadInput
from viref.oracles.operators import Operator
from viref.oracles.sets import Whole
from viref.problems.problem import Problem

_X_SLIPS: dict[str, Callable[[Penalty], Penalty]] = {
    "has the penalty 1/β for β": lambda p: p._replace(beta=1 / p.beta),
    "takes a proximal step of length β, where 1/β is right": (
        lambda p: p._replace(beta=1 / p.beta, lam=p.lam / p.beta**2)
    ),
    "has the wrong sign of the multiplier": lambda p: p._replace(lam=-p.lam),
    "has the wrong sign of By − b": lambda p: p._replace(rest=-p.rest),
    "has the wrong sign of both the multiplier and By − b": (
        lambda p: p._replace(lam=-p.lam, rest=-p.rest)
    ),
    "leaves out the multiplier": lambda p: p._replace(lam=p.lam * 0),
    "takes the unscaled multiplier for the scaled one": lambda p: p._replace(lam=p.lam * p.beta),
    "takes the scaled multiplier for the unscaled one": lambda p: p._replace(lam=p.lam / p.beta),
    "has half the penalty": lambda p: p._replace(beta=p.beta / 2, lam=p.lam / 2),
    "has twice the penalty": lambda p: p._replace(beta=p.beta * 2, lam=p.lam * 2),
}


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
    if explains(steps, _from_predictor):
        yield Diagnosis("the corrector starts from the predictor ũ, where it should start from u")
    if not (isinstance(problem, Problem) and problem.g.is_indicator):
        return
    if not problem.set.is_whole:
        if explains(_unconstrained(steps, problem)):
            yield Diagnosis("the projection is missing: the steps are those on the whole space")
        elif explains(steps, _unprojected_corrector):
            yield Diagnosis("the corrector's projection is missing")
        elif explains(steps, _unprojected_predictor):
            yield Diagnosis("the predictor's projection is missing")
    for text, F in _other_operators(problem.operator):
        if F and explains(steps.under(problem=problem.with_operator(F))):
            yield Diagnosis(text)
            break


def _unconstrained(steps: Excerpt, problem: Problem) -> Excerpt:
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


def x_step_slips(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.after
    if not issubclass(steps.view, Admm):
        return
    for text, slip in _X_SLIPS.items():
        if evidence.explains(steps, partial(_with_x_slip, slip)):
            yield Diagnosis(f"the x-step {text}; y and the multiplier follow rightly from its x")


def _with_x_slip(slip: Callable[[Penalty], Penalty], s: Iterate) -> list[Statement]:
    assert isinstance(s, Admm)
    s.x_penalty = slip(s.x_penalty)
    return s.replay()


class _WrongMemory(NamedTuple):
    """What a solver takes for a remembered vector, or for F there, given that and its value now."""

    text: str
    only_at_first: bool
    wrong: Callable[[Vec, Vec], Vec]


_WRONG_MEMORIES = (
    _WrongMemory(
        "the memory starts at zero, where it should start at u⁰ and F(u⁰)",
        True,
        lambda remembered, now: remembered * 0,
    ),
    _WrongMemory(
        "the reflected term has the wrong sign: the previous value is added, not subtracted",
        False,
        lambda remembered, now: -remembered,
    ),
    _WrongMemory(
        "the reflected term has the wrong sign: the last change is subtracted, not added",
        False,
        lambda remembered, now: now * 2 - remembered,
    ),
    _WrongMemory(
        "the memory is not kept: the previous value is the current one",
        False,
        lambda remembered, now: now,
    ),
)


def wrong_memory(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.around
    if not issubclass(steps.view, Defined):
        return
    for fault in _WRONG_MEMORIES:
        if any(evidence.explains(steps, partial(_misremembered, fault, x)) for x in (False, True)):
            yield Diagnosis(fault.text)


def _misremembered(fault: _WrongMemory, in_F: bool, s: Iterate) -> list[Statement]:
    """The replay with this fault in the remembered points, or in F's values there."""
    assert isinstance(s, Defined)
    points: list[Vec] = []

    def recalled(remembered: Vec) -> Vec:
        if (fault.only_at_first and s.index) or len(remembered) != len(s.u):
            return remembered
        if not in_F:
            return fault.wrong(remembered, s.u)
        points.append(copy(remembered))  # so that F can tell it from u
        return points[-1]

    if F := s.oracles.F:
        s.oracles = s.oracles._replace(
            F=lambda u: fault.wrong(F(u), s.F_u) if any(u is x for x in points) else F(u)
        )
    with suppress(Missing):  # the method may not need it
        s.previous = recalled(s.previous)
    if fault.only_at_first:
        s.state = {k: recalled(x) if isinstance(x, Vec) else x for k, x in s.state.items()}
    return s.replay()
