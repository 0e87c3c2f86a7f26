"""Steps that are right for slightly other data. They would otherwise be taken for noise."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vicheck.auditing.fitting import fitted
from vicheck.auditing.noise import deviations
from vicheck.auditing.readings import CANNOT, Change, Evidence, Finding
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.linalg import dense, identity
from viref.numerics.numerals import to_float
from viref.problems.inclusion import Inclusion
from viref.problems.operators import Function
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem, L1Term, QuadraticTerm, Separable, Term

_WEIGHT = "the ℓ1 weight{} is {{}} times the problem's"
_DECAY = "{{}} times {} is added to {}, as a weight decay or a regularisation does"


class _Edit(NamedTuple):
    """A change of the problem by one number, which `text` names in its braces."""

    text: str
    problem: Callable[[Scalar], AnyProblem]
    near: float  # a value within two decades of the right one

    def change(self, value: Fraction) -> Change:
        return lambda reading: reading.under(problem=self.problem(value))


def other_data(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    if not (found := deviations(steps)):
        return
    with suppress(*CANNOT):
        s = next(steps.steps())[0]
        # A decay λ moves the step by about βλ‖u‖.
        size = float(s.u.size + s.observed.size) * float(s.beta if s.given("beta") else 1)
        for edit in _edits(steps.run.problem, found[0].size / size):
            if fit := fitted(evidence, edit.change, edit.near):
                yield Finding(edit.text.format(repr(to_float(fit[0]))))
                return


def _edits(problem: AnyProblem, decay: float) -> Iterator[_Edit]:
    if isinstance(problem, Separable):
        first, second = problem.theta1, problem.theta2
        yield from _of_term(first, problem.nx, "₁", decay, lambda t: problem.with_terms(t, second))
        yield from _of_term(second, problem.ny, "₂", decay, lambda t: problem.with_terms(first, t))
        return
    if isinstance(problem, Inclusion) and (l1 := problem.l1):
        F, omega = problem.operator, problem.set
        yield _Edit(_WEIGHT.format(""), lambda x: Inclusion(F, omega, l1=l1.exact * x), 1)
    yield _Edit(_DECAY.format("u", "F"), lambda x: _decayed(problem, x), decay)


def _of_term(
    theta: Term, dim: int, index: str, decay: float, using: Callable[[Term], Separable]
) -> Iterator[_Edit]:
    if isinstance(theta, L1Term):
        weights = theta.weights(dim).exact
        yield _Edit(_WEIGHT.format(f" of θ{index}"), lambda x: using(L1Term(weights * x)), 1)
    if isinstance(theta, QuadraticTerm):
        P, eye = dense(theta.P.floats), np.eye(dim)
        text = _DECAY.format("I", f"the Hessian of θ{index}")
        yield _Edit(text, lambda x: using(QuadraticTerm(P + eye * float(x), theta.c)), decay)


def _decayed(problem: Problem, decay: Scalar) -> Problem:
    F = problem.operator

    def value(u: Vector) -> Vector:
        return F(u) + u * arithmetic_of(u).number(decay)

    def jacobian(u: Vector) -> Matrix:
        arithmetic = arithmetic_of(u)
        return F.jacobian(u) + identity(arithmetic, len(u)) * arithmetic.number(decay)

    return problem.with_operator(Function(value, jacobian, F.dim))
