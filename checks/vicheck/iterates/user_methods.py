"""A user's own method: a whole step, or a corrector after one of our predictors."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any, TypeAlias, overload

from vicheck.iterates import VIEWS
from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import Defined, view_for
from vicheck.iterates.mistakes import (
    checked_initial,
    checked_step,
    mistake,
    names_the_resolvent,
    require_names,
)
from vicheck.iterates.run import Run
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec
from viref.methods.definition import INCLUSIONS, INEQUALITIES, Method, Values, dashed
from viref.methods.explicit import Explicit, Formula, at_rest, step_of
from viref.methods.parameters import Number
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, Irrational, Stalled
from viref.numerics.numerals import fraction, unknown
from viref.problems.problem import Problem
from viref.running.registry import METHODS, method_named

AnyMethod: TypeAlias = str | Method
"""A built-in method's name, or a user's method."""

EXPLICIT = ("extragradient", "pc-i", "pc-ii", "pc-h", "ppa-pc1", "solodov-svaiter", "ppa-pc2")


@dataclass(frozen=True, eq=False)
class Corrector(Method):
    """A user's corrector, after the predictor and the step sizes of the method `like`."""

    like: str = field(kw_only=True)
    step: Formula = field(kw_only=True, repr=False)

    @cached_property
    def view(self) -> type[Iterate]:
        expected = cached_property(lambda s: self.step(s))
        return type(self.name, (VIEWS[self.like],), {"expected": expected, "method": self})


@dataclass(frozen=True, eq=False)
class WholeStep(Explicit):
    @cached_property
    def view(self) -> type[Defined]:
        return view_for(self)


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
    if like not in EXPLICIT:
        raise BadInput(unknown("a method cannot be built on", like, EXPLICIT))
    if parameters or state:
        raise BadInput("a method that is `like` another has its parameters, and no state")
    return lambda step: _corrector(step, like)


def _corrector(step: Formula, like: str) -> Corrector:
    def run(problem: Problem, u: Vector, /, **parameters: Any) -> Iterator[Step]:
        reading = _reading(made, problem, u, parameters)
        while predicted := next(base.run(problem, u, **parameters), None):
            u = _plain(made.view(reading, 0, predicted.line(), {"u": u}, {}).expected, u)
            yield predicted._replace(u_next=u)

    base = METHODS[like]
    made = Corrector(step.__name__, run, base.parameters, like=like, step=checked_step(step, None))
    return made


def _whole_step(
    step: Formula, parameters: Mapping[str, object], state: Mapping[str, object]
) -> WholeStep:
    def run(problem: Problem, u: Vector, /, **given: Any) -> Iterator[Step]:
        """The replay's own reading, so that a float in the formula means the decimal typed."""
        reading, previous = _reading(made, problem, u, given), u
        past: Values = {}
        for k in count():
            s = made.view(reading, k, {"u": u}, {}, past)
            before = {"u_next": u} | {name: _plain(x, u) for name, x in s.state.items()}
            outcome = {name: _plain(x, u) for name, x in s.outcome.items()}
            if at_rest(problem, previous, before, outcome):
                return
            yield step_of(u, outcome)
            past = {"previous": s.u, "state": {name: s.outcome[name].chosen() for name in state}}
            previous, u = u, outcome["u_next"]

    def refuse_to_guess(problem: Problem, values: Values) -> Values:
        for name in parameters:
            if name not in values:
                raise BadInput(f"{made.name} needs {name}: give it with --set {name}=...")
        return {}

    try:
        require_names(parameters, state)
        kinds = {name: Number("(0, ∞)", default) for name, default in parameters.items()}
        made = WholeStep(
            step.__name__,
            run,
            kinds,
            solves=(INCLUSIONS, INEQUALITIES) if names_the_resolvent(step) else (INEQUALITIES,),
            suggest=refuse_to_guess,
            step=checked_step(step, tuple(state)),
            state={name: checked_initial(step, name, value) for name, value in state.items()},
        )
        made.defaults(0)
    except BadInput as error:
        raise mistake(step, str(error)) from None
    return made


def _reading(method: Method, problem: Problem, u: Vector, parameters: Values) -> Run:
    given = {name: value for name, value in parameters.items() if value is not None}
    exact = {
        k: fraction(x) if isinstance(method.parameters[k], Number) else x for k, x in given.items()
    }
    return Run(problem, method.name, exact, Model(arithmetic_of(u)), u, theory=False)


def _plain(x: Real | Vec, like: Vector) -> Any:
    arithmetic = arithmetic_of(like)
    if not x.error < math.inf:
        raise Stalled("the step divides by zero, or by rounding noise")
    if x.error and not arithmetic.eps:
        raise Irrational("exact arithmetic cannot hold a root in this step; ask for digits")
    return arithmetic.array(x.value) if isinstance(x, Vec) else arithmetic.number(x.value)


def name_of(method: AnyMethod) -> str:
    return method if isinstance(method, str) else method.name


def base_of(method: AnyMethod) -> AnyMethod:
    """The method whose problems and parameters suit this one."""
    return method.like if isinstance(method, Corrector) else method


def view_of(method: AnyMethod) -> type[Iterate]:
    return method.view if isinstance(method, Corrector | WholeStep) else VIEWS[name_of(method)]


def resolved(method: object, users: Iterable[Method] = ()) -> AnyMethod:
    """A user's method, which hides a built-in one of its name, or else a built-in's own name."""
    if isinstance(method, Corrector | WholeStep):
        return method
    users = list(users)
    for each in users:
        if isinstance(method, str) and dashed(each.name) == dashed(method):
            return each
    if method == "fejer":
        return "fejer"
    return method_named(method, [*(each.name for each in users), "fejer"]).name
