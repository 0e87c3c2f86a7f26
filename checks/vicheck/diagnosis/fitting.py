"""Steps that are right for another value of one number: a parameter, or one in the problem."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from vicheck.diagnosis.conventions import set_options
from vicheck.diagnosis.editing import screen_of
from vicheck.diagnosis.edits import with_input
from vicheck.diagnosis.evidence import CANNOT, Change, Diagnosis, Evidence, Excerpt, first_fit
from vicheck.diagnosis.noise import deviations
from vicheck.families import family_of
from vicheck.families.bregman import Bregman
from vicheck.steps.memory import Memory
from viref.methods.parameters import Number
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import scaled_identity
from viref.numerics.errors import BadInput
from viref.numerics.linalg import SMALL, identity
from viref.numerics.numerals import fraction, to_float
from viref.oracles.operators import Function
from viref.oracles.term import Term
from viref.oracles.terms import L1Term, QuadraticTerm
from viref.problems.problem import Inclusion, Problem
from viref.problems.separable import AnyProblem, Separable

_WEIGHT = "the ℓ1 weight{} is {{}} times the problem's"
_DECAY = "{{}} times {} is added to {}, as a weight decay or a regularisation does"


def other_numbers(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.after
    for name, kind in steps.method.parameters.items():
        if not isinstance(kind, Number) or name in family_of(steps.method).bounds:
            continue
        stated = _stated(steps, name, kind)
        if stated is None:
            continue
        usual = (-stated, 1 / stated, Fraction(0)) if stated else ()
        using, quick = partial(_using, name, stated), _in_plain_floats(evidence, name)
        if not (fit := fitted(evidence, using, float(stated or 1), usual, quick)):
            continue
        value, whole = fit
        text = f"the steps use {name} = {to_float(value)!r}, not {to_float(stated)!r}"
        options = set_options({name: value}) if whole and name not in steps.lines[0] else ""
        beta = steps.run.parameters.get("beta")
        if (
            name == "gamma"
            and beta not in (None, 1)
            and abs(value * beta - stated) < stated / 10**6
        ):
            text, options = f"{text}: that is gamma/beta, so the corrector may lack beta", ""
        elif value < 0:
            text, options = f"{text}: the sign of {name} is wrong", ""
        elif abs(value * stated - 1) < Fraction(1, 10**6):
            text += f": that is 1/{name}"
        elif name == "sigma" and value == 1 and issubclass(steps.view, Bregman):
            text += "; the printed step length is valid only for a modulus of at least 1"
        since = f"from step {steps.first} on, " if not whole else ""
        yield Diagnosis(since + text, options if _within(kind, value) else "")


def _in_plain_floats(evidence: Evidence, name: str) -> Callable[[float], float] | None:
    """The misfit of a parameter's value, where the step's definition gives it quickly."""
    screen = screen_of(evidence)
    if not screen or name in evidence.after.lines[0]:
        return None
    if name not in (node.key for node in screen.editor.nodes):  # the step's branch leaves it out
        return None
    return lambda x: min(
        screen.misfit(with_input(name), np.float64(x), k) for k in screen.beginnings
    )


def _within(kind: Number, value: Fraction) -> bool:
    try:
        kind.read("", value, 0, False)
    except BadInput:
        return False
    return True


def _stated(steps: Excerpt, name: str, kind: Number) -> Fraction | None:
    if name == "sigma" and issubclass(steps.view, Bregman):
        return fraction(
            float(steps.view(steps.run, 0, steps.lines[0], steps.lines[1], Memory()).sigma)
        )
    value = steps.lines[0].get(name, steps.run.parameters.get(name, kind.default or 1))
    return fraction(value) if isinstance(value, str) or abs(value) < math.inf else None


def _using(name: str, stated: Fraction, value: Fraction) -> Change:
    """With this value of a parameter. Its values on the lines are all scaled by the same factor."""

    def change(reading: Excerpt) -> Excerpt:
        lines = [
            {**line, name: fraction(line[name]) * value / (stated or 1)} if name in line else line
            for line in reading.lines
        ]
        return replace(reading, lines=lines).using({name: value})

    return change


def fitted(
    evidence: Evidence,
    using: Callable[[Fraction], Change],
    near: float,
    usual: Iterable[Fraction] = (),
    quick: Callable[[float], float] | None = None,
) -> tuple[Fraction, bool] | None:
    """The shortest number that explains the failure, and whether it does so from the first row."""

    def candidates() -> Iterator[Fraction]:
        yield from usual
        after = evidence.after
        if quick and _root(quick, near) is None:  # then the slow fits will find nothing either
            return
        # A state remembers the earlier steps' value, so it is fitted from the first row.
        if evidence.whole and after.first and after.method.has_memory:
            yield from fitted_to(evidence.whole, after.first)
        yield from fitted_to(after, after.first)
        # Where a run diverges, its later steps need more digits than the first can give.
        if (step := _clearest_failure(evidence)) > after.first:
            later = replace(after, lines=after.lines[step - after.first :], first=step)
            yield from fitted_to(later, step)

    def fitted_to(steps: Excerpt, failed: int) -> Iterator[Fraction]:
        steps = replace(steps, lines=steps.lines[: failed - steps.first + 2])
        best = _root(lambda x: using(Fraction(x))(steps).misfit(failed), near)
        if best is not None:
            yield from dict.fromkeys(Fraction(f"{best:.{digits}g}") for digits in range(1, 18))

    for value in candidates() if len(evidence.failed) > 1 else ():
        # One number can be fitted to almost any single step, so a second must confirm it.
        if (fit := first_fit(evidence, using(value))) and evidence.confirms(fit[0]):
            return value, fit[1]
    return None


def _clearest_failure(evidence: Evidence) -> int:
    """The failed step that is most wrong beside its rounding."""
    after = evidence.after
    ratios = {k: x.ratio for k, (_, x) in enumerate(after.outcomes, after.first) if x is not None}
    return max(evidence.failed, key=ratios.__getitem__)


def _root(misfit: Callable[[float], float], near: float) -> float | None:
    """Where a V-shaped function vanishes: a scan of ratios to `near`, then Brent's method twice.

    Brent's method minimises the square, which is a parabola, and gains about ten digits at a time.
    """
    from scipy.optimize import minimize_scalar

    def refined(centre: float, width: float) -> float:
        square = cache(lambda t: misfit(centre * width**t) ** 2)
        if not square(-1) > square(0) < square(1):
            return centre
        best: float = minimize_scalar(square, (-1, 0, 1), options={"maxiter": 30}).x
        return centre * math.pow(width, best)

    misfit = cache(misfit)
    if misfit(near / 128) == misfit(near) == misfit(near * 128):  # the step does not use it
        return None
    best = refined(min((near * 2 ** (k / 2) for k in range(-14, 15)), key=misfit), 2**0.5)
    return refined(best, 1 + 1e-6) if 2 * misfit(best) < misfit(best * 1.03) else None


class _DataChange(NamedTuple):
    """A change of the problem by one number, which `text` names in its braces."""

    text: str
    problem: Callable[[Scalar], AnyProblem]
    near: float  # a value within two decades of the right one

    def change(self, value: Fraction) -> Change:
        return lambda reading: reading.under(problem=self.problem(value))


def other_data(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.after
    if not (found := deviations(steps)):
        return
    with suppress(*CANNOT):
        s = next(steps.steps())[0]
        # A decay λ moves the step by about βλ‖u‖.
        size = float(s.u.size + s.observed.size) * float(s.beta if s.given("beta") else 1)
        for edit in _data_changes(steps.run.problem, found[0].size / size, not screen_of(evidence)):
            if fit := fitted(evidence, edit.change, edit.near):
                yield Diagnosis(edit.text.format(repr(to_float(fit[0]))))
                return


def _data_changes(problem: AnyProblem, decay: float, of_F: bool) -> Iterator[_DataChange]:
    """A change of F is left to the edits of the definition, if the method has one."""
    if isinstance(problem, Separable):
        first, second = problem.theta1, problem.theta2
        yield from _of_term(first, problem.nx, "₁", decay, lambda t: problem.with_terms(t, second))
        yield from _of_term(second, problem.ny, "₂", decay, lambda t: problem.with_terms(first, t))
        return
    if l1 := problem.g.l1_weights(problem.dim):
        F, omega = problem.operator, problem.set
        yield _DataChange(_WEIGHT.format(""), lambda x: Inclusion(F, omega, l1=_times(l1, x)), 1)
    if of_F:
        yield _DataChange(_DECAY.format("u", "F"), lambda x: _decayed(problem, x), decay)


def _of_term(
    theta: Term, dim: int, index: str, decay: float, using: Callable[[Term], Separable]
) -> Iterator[_DataChange]:
    if weights := theta.l1_weights(dim):
        yield _DataChange(
            _WEIGHT.format(f" of θ{index}"), lambda x: using(L1Term(_times(weights, x))), 1
        )
    if theta.quadratic:
        P, c, eye = theta.quadratic.P.floats, theta.quadratic.c, scaled_identity(dim).floats
        text = _DECAY.format("I", f"the Hessian of θ{index}")
        yield _DataChange(text, lambda x: using(QuadraticTerm(P + eye * float(x), c)), decay)


def _times(weights: Constant, factor: Scalar) -> Vector:
    """Exactly, unless there are so many that fractions would take long."""
    return weights.exact * factor if len(weights) <= SMALL else weights.floats * float(factor)


def _decayed(problem: Problem, decay: Scalar) -> Problem:
    F = problem.operator

    def value(u: Vector) -> Vector:
        return F(u) + u * arithmetic_of(u).number(decay)

    def jacobian(u: Vector) -> Matrix:
        arithmetic = arithmetic_of(u)
        return F.jacobian(u) + identity(arithmetic, len(u)) * arithmetic.number(decay)

    return problem.with_operator(Function(value, jacobian, F.dim))
