"""A user's own method: a whole step, or a corrector after one of our predictors."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import overload

import numpy as np

from vicheck.families import FAMILIES
from vicheck.families.defined import Defined
from vicheck.families.definitions import (
    checked_initial,
    checked_step,
    mistake,
    names_the_resolvent,
    require_names,
)
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from viref.methods.definition import Method, Values
from viref.methods.explicit import Explicit, Formula, Quantities, drive
from viref.methods.parameters import Number
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, Irrational, Stalled
from viref.numerics.numerals import fraction, unknown
from viref.oracles.term import Operand
from viref.problems.problem import INCLUSIONS, INEQUALITIES, Problem
from viref.running.registry import METHODS


@overload
def method(like: Formula) -> Method: ...
@overload
def method(
    like: str | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
    state: Mapping[str, object] | None = None,
) -> Callable[[Formula], Method]: ...
def method(
    like: str | Formula | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
    state: Mapping[str, object] | None = None,
) -> Method | Callable[[Formula], Method]:
    """Define a method by a function from `s` to the next iterate, or to a dict with `u_next`.

    `parameters` maps each name to its default, or to None. `state` maps each name to its value at
    step 0, or to a function of `s` that gives it; the step returns its next value.

    With `like`, the function is only a corrector. The predictor, its step size and the parameters
    are then those of that built-in method.
    """
    if callable(like):
        return _whole_step(like, {}, {})
    if like is None:
        return lambda step: _whole_step(step, parameters or {}, state or {})
    bases = [name for name, family in FAMILIES.items() if family.has_corrector]
    if like not in bases:
        raise BadInput(unknown("a method cannot be built on", like, bases))
    if parameters or state:
        raise BadInput("a method that is `like` another has its parameters, and no state")
    return lambda step: _corrector(step, like)


def _corrector(step: Formula, like: str) -> Method:
    def run(problem: Problem, u: Vector, /, **parameters: Operand) -> Iterator[Step]:
        shared, view = _run(made, problem, u, parameters), FAMILIES[like].view
        while predicted := next(base.run(problem, u, **parameters), None):
            u = _plain(view(shared, 0, predicted.line(), {"u": u}, Memory()).expected, u)
            yield predicted._replace(u_next=u)

    base = METHODS[like]
    made = Method(step.__name__, run, base.parameters, source=checked_step(step, None), like=base)
    return made


def _whole_step(
    step: Formula, parameters: Mapping[str, object], state: Mapping[str, object]
) -> Explicit:
    def run(problem: Problem, u: Vector, /, **given: Operand) -> Iterator[Step]:
        return drive(problem, u, partial(_take, _run(made, problem, u, given)))

    def refuse_to_guess(problem: Problem, values: Values) -> Values:
        for name in parameters:
            if name not in values:
                raise BadInput(f"{made.name} needs {name}: give it with --set {name}=...")
        return {}

    try:
        require_names(parameters, state)
        kinds = {name: Number("(0, ∞)", default) for name, default in parameters.items()}
        made = Explicit(
            step.__name__,
            run,
            kinds,
            solves=(INCLUSIONS, INEQUALITIES) if names_the_resolvent(step) else (INEQUALITIES,),
            suggest=refuse_to_guess,
            source=step,
            step=checked_step(step, tuple(state)),
            state={name: checked_initial(step, name, value) for name, value in state.items()},
        )
        made.defaults(0)
    except BadInput as error:
        raise mistake(step, str(error)) from None
    return made


def _take(
    run: Run, k: int, u: Vector, previous: Vector, state: Values | None
) -> tuple[Values, Quantities]:
    """A step under the rounded reading, in which a float in a formula means the decimal typed."""
    past = Memory(previous=run.point(previous) if k else None)
    if state is not None:
        past.state = {
            name: run.point(x) if np.ndim(x) else run.number(x) for name, x in state.items()
        }
    s = Defined(run, k, {"u": u}, {}, past)
    before, after = (
        {name: _plain(x, u) for name, x in each.items()} for each in (s.state, s.outcome)
    )
    return before, after


def _run(method: Method, problem: Problem, u: Vector, parameters: Values) -> Run:
    given = {name: value for name, value in parameters.items() if value is not None}
    exact = {
        k: fraction(x) if isinstance(method.parameters[k], Number) else x for k, x in given.items()
    }
    return Run(problem, method, exact, Model(arithmetic_of(u)), u, theory=False)


def _plain(x: Real | Vec, like: Vector) -> Operand:
    arithmetic = arithmetic_of(like)
    if not x.error < math.inf:
        raise Stalled("the step divides by zero, or by rounding noise")
    if x.error and not arithmetic.eps:
        raise Irrational("exact arithmetic cannot hold a root in this step; ask for digits")
    return arithmetic.array(x.value) if isinstance(x, Vec) else arithmetic.number(x.value)
