"""What the steps do match, when they are not the method's own.

A finding is offered only if it replays every step from the first failure on, as far as they were
kept, and decides the first.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from vicheck.auditing.judge import not_finite
from vicheck.files.printing import Printing
from vicheck.iterates import VIEWS
from vicheck.iterates.base import Iterate
from vicheck.iterates.bregman import Bregman
from vicheck.iterates.record import Line
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.model import Model
from vicheck.rounding.statement import HOLDS, VIOLATED, Statement, summary
from viref.methods.parameters import Number
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.numerals import to_float
from viref.problems.operators import Affine, AffineArctan
from viref.problems.problem import Problem
from viref.running.registry import METHODS
from viref.sets import Whole

Window = Sequence[tuple[Line, Line]]
Replay = Callable[[Iterate], list[Statement]]

_CANNOT = (Missing, BadInput, Stop, ArithmeticError, np.linalg.LinAlgError)
_FITTED = ("gamma", "beta", "alpha", "sigma", "omega", "s")
_OPTIONAL = ("u_tilde", "v_tilde", "rho", "alpha")


def diagnose(run: Run, window: Window, past: Line) -> list[str]:
    window = list(takewhile(lambda step: not any(map(not_finite, step)), window))
    if not window:
        return []
    steps = _Steps(replace(run, theory=False, warnings={}), window, past)
    with np.errstate(all="ignore"):
        for search in (_fields, _coarser_arithmetic, _faults, _other_parameters, _inexactness):
            if findings := list(search(steps)):
                break
    count = f"{len(window)} steps" if len(window) > 1 else "1 step"
    return [f"{finding} (checked on {count})" for finding in findings]


class _Steps:
    """The kept steps, under some reading of them."""

    def __init__(self, run: Run, window: Window, past: Line) -> None:
        self.run, self.window, self.past = run, window, past

    def under(self, window: Window | None = None, **changes: Any) -> "_Steps":
        return _Steps(replace(self.run, **changes), window or self.window, self.past)

    @property
    def first(self) -> Iterate:
        return VIEWS[self.run.method](self.run, 0, *self.window[0], self.past)

    def without(self, names: Sequence[str]) -> "_Steps":
        """Without these optional fields. A parameter of the same name stays."""
        gone = set(names) - set(METHODS[self.run.method].parameters)
        return self.under(
            [({k: line[k] for k in line if k not in gone}, after) for line, after in self.window]
        )

    def statements(self, replay: Replay | None = None) -> Iterator[list[Statement]]:
        past = self.past
        for index, (line, following) in enumerate(self.window):
            s = VIEWS[self.run.method](self.run, index, line, following, past)
            yield replay(s) if replay else s.replay()
            past = s.future

    def match(self, replay: Replay | None = None) -> bool:
        try:
            outcomes = (summary(statements)[0] for statements in self.statements(replay))
            return next(outcomes) == HOLDS and VIOLATED not in outcomes
        except _CANNOT:
            return False

    def misfit(self) -> float:
        """How far the first step is from matching."""
        try:
            misses = [-s.margin for s in next(self.statements()) if s.relation == "="]
        except _CANNOT:
            return math.inf
        return float(sum(misses)) if sum(misses) < math.inf else math.inf


def _fields(steps: _Steps) -> Iterator[str]:
    for name in _OPTIONAL:
        if name in steps.window[0][0] and steps.without([name]).match():
            yield f"the iterates are right, and only the recorded {name} is not"


def _faults(steps: _Steps) -> Iterator[str]:
    yield from _slips(steps)
    yield from _other_methods(steps)


def _slips(steps: _Steps) -> Iterator[str]:
    problem = steps.run.problem
    if all(np.array_equal(line["u"], following["u"]) for line, following in steps.window):
        yield "the solver stands still"
    if steps.match(_from_predictor):
        yield "the corrector starts from the predictor ũ, where it should start from u"
    if type(problem) is not Problem:
        return
    if not isinstance(problem.set, Whole):
        if steps.under(problem=Problem(problem.operator, Whole(len(steps.run.origin)))).match():
            yield "the projection is missing: the steps are those on the whole space"
        elif steps.match(_unprojected_corrector):
            yield "the corrector's projection is missing"
        elif steps.match(_unprojected_predictor):
            yield "the predictor's projection is missing"
    if (transposed := _transposed(problem)) and steps.under(problem=transposed).match():
        yield "M is transposed: the steps are those for Mᵀu + q"


def _from_predictor(s: Iterate) -> list[Statement]:
    predictor, move, projected = s.corrector
    point = s.project(predictor - move) if projected else predictor - move
    return [s.moved("", s.observed, point, s.u)]


def _unprojected_corrector(s: Iterate) -> list[Statement]:
    return [s.moved("", s.observed, s.u - s.corrector.move, s.u)]


def _unprojected_predictor(s: Iterate) -> list[Statement]:
    if not hasattr(s, "change"):
        raise Missing("the predictor (1.3a)")
    fresh = type(s)(s.run, s.index, s.line, s.following, s.past)
    vars(fresh)["predicted"] = s.u - s.F_u * s.beta
    return fresh.replay()


def _transposed(problem: Problem) -> Problem | None:
    F = problem.operator
    if isinstance(F, Affine):
        return Problem(Affine(F.M.values.T, F.q), problem.set)
    if isinstance(F, AffineArctan):
        return Problem(AffineArctan(F.affine.M.values.T, F.affine.q, F.a), problem.set)
    return None


def _other_methods(steps: _Steps) -> Iterator[str]:
    run = steps.run
    own = METHODS[run.method]
    bare = steps.without(_OPTIONAL)  # they belong to the method that the solver meant to be
    for name, other in METHODS.items():
        rival = other.solves == own.solves and name not in (run.method, "pc-h")  # that is pc-i
        if rival and bare.under(method=name).match():
            yield f"the steps are those of {name}"
    for key in ("matrix", "homotopy"):
        for choice in getattr(own.parameters.get(key), "names", ()):
            if steps.under(parameters={**run.parameters, key: choice}).match():
                yield f"the steps are those for {key} = {choice}"
    if "G" not in own.parameters and "beta" in own.parameters and type(run.problem) is Problem:
        plain = {"matrix": "projection"} | dict(run.parameters)
        if bare.under(method="linear-approximation", parameters=plain).match():
            yield "the steps are plain projected steps P[u − βF(u)], with no corrector"


def _other_parameters(steps: _Steps) -> Iterator[str]:
    run, first = steps.run, steps.window[0][0]
    for name in _FITTED:
        stated = first.get(name, run.parameters.get(name, 1))
        if name == "sigma" and isinstance(s := steps.first, Bregman):
            stated = float(s.sigma)
        known = isinstance(METHODS[run.method].parameters.get(name), Number)
        if known and 0 < stated < math.inf and (value := _fitted(steps, name, Fraction(stated))):
            yield f"the steps use {name} = {value!r}, not {to_float(stated)!r}" + (
                "; the printed step length is valid only for a modulus of at least 1"
                if (name, value) == ("sigma", 1)
                else ""
            )


def _fitted(steps: _Steps, name: str, stated: Fraction) -> float | None:
    """The shortest value that matches. Values on the lines are all scaled by the same factor."""

    def using(value: Fraction, window: Window) -> _Steps:
        lines = [
            ({**line, name: Fraction(line[name]) * value / stated} if name in line else line, after)
            for line, after in window
        ]
        return steps.under(lines, parameters={**steps.run.parameters, name: value})

    best = _least(lambda value: using(Fraction(value), steps.window[:1]).misfit(), float(stated))
    for digits in range(1, 18):
        value = Fraction(f"{best:.{digits}g}")
        if using(value, steps.window).match():
            return float(value)
    return None


def _least(misfit: Callable[[float], float], near: float) -> float:
    """The minimiser of a V-shaped function: a scan of ratios to `near`, then golden sections."""
    grid = [near * 2 ** (k / 4) for k in range(-28, 29)]
    centre = min(grid, key=misfit)
    low, high, golden = centre / 2**0.25, centre * 2**0.25, (5**0.5 - 1) / 2
    misfit = cache(misfit)
    inner = low + golden * (high - low)
    for _ in range(72):  # `low` and `high` may swap, so that `inner` is always nearer to `high`
        other = high - golden * (high - low)
        low, high, inner = (
            (low, inner, other) if misfit(other) <= misfit(inner) else (high, other, inner)
        )
    return inner


def _coarser_arithmetic(steps: _Steps) -> Iterator[str]:
    model = steps.run.model
    points = [FLOAT64.array(following["u"]) for _, following in steps.window]
    if model.precision not in (FLOAT32, FLOAT64) and steps.under(model=Model(FLOAT64)).match():
        yield "float64 arithmetic: --precision float64 would pass"
        return
    single = model.precision is not FLOAT32 and all(map(_looks_single, points))
    if single and steps.under(model=Model(FLOAT32)).match():
        yield "float32 arithmetic: --precision float32 would pass"
        return
    digits = max(
        len(Decimal(repr(x)).normalize().as_tuple().digits) for u in points for x in u[:50].tolist()
    )
    if (
        not steps.run.printing
        and 5 <= digits <= 15
        and steps.under(printing=Printing(digits)).match()
    ):
        yield f"numbers printed with few digits: --digits {digits} would pass"


def _inexactness(steps: _Steps) -> Iterator[str]:
    model = steps.run.model
    for exponent in range(-15, -2):
        if steps.under(model=Model(model.precision, accuracy=10.0**exponent)).match():
            also = ", or a quantity kept in float32" * (-10 <= exponent <= -7)
            yield f"an inexact projection or subproblem{also}: --accuracy 1e{exponent} would pass"
            return


def _looks_single(point: Any) -> bool:
    """Whether these are float32 numbers, or such numbers as they are printed."""
    return all(
        x in (float(single), float(str(single)), float(f"{single:.9g}"))
        for x, single in zip(point[:50].tolist(), point[:50].astype(np.float32), strict=True)
    )
