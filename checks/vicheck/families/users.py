"""A user's own method: a whole step, or a corrector. A mistake in it is named by its line."""

import inspect
import keyword
import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial, wraps
from traceback import extract_tb
from typing import overload

import numpy as np

from vicheck.families import FAMILIES, family_of
from vicheck.families.defined import Defined
from vicheck.families.inspection import attributes_named
from vicheck.rounding.model import Model
from vicheck.rounding.statement import Missing
from vicheck.rounding.values import Real, Vec
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from vicheck.steps.tape import untaped
from viref.methods.definition import Method, Options, Values, schedules
from viref.methods.explicit import Explicit, Formula, Quantities, Scope, drive
from viref.methods.further.primal_dual import users_rows
from viref.methods.parameters import Number
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Vector
from viref.numerics.errors import BadInput, Irrational, Stalled, Stop
from viref.numerics.numerals import fraction, quoted, unknown
from viref.oracles.term import Operand
from viref.problems.problem import INCLUSIONS, INEQUALITIES, SEPARABLE, Problem
from viref.problems.separable import AnyProblem
from viref.running.registry import METHODS

_STEP_SIZES = ("beta", "tau", "step", "lr", "lam")  # how a step size's name begins


class StepSize(Number):
    """A parameter with the units of 1/L. It is positive, but may be 0 in a schedule."""

    def __init__(self, default: Data = None) -> None:
        super().__init__("(0, ∞)", default, is_step_size=True, is_declared=True)


class Parameter(Number):
    """A parameter that is no step size, with its range, such as "[0, 1)" or "(-inf, inf)"."""

    def __init__(self, interval: str, default: Data = None) -> None:
        super().__init__(interval, default, is_declared=True)
        self.holds(Fraction(0))  # which refuses a range that cannot be read


def _declared(name: str, given: object) -> Number:
    """A plain default says nothing of the role, so that is guessed from the name."""
    if isinstance(given, Number):
        return given
    return Number("(0, ∞)", given, is_step_size=names_a_step_size(name))


def names_a_step_size(name: str) -> bool:
    return name.startswith(_STEP_SIZES) and not name.endswith(("max", "min"))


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

    `parameters` maps each name to a `StepSize`, a `Parameter`, a plain default or None. `state`
    maps each name to its value at step 0, or to a function of `s` that gives it; the step returns
    its next value.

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
    def run(problem: AnyProblem, u: Vector, /, **given: Operand) -> Iterator[Step]:
        return drive(problem, u, partial(_take, _run(made, problem, u, given)), given)

    def refuse_to_guess(problem: AnyProblem, values: Values) -> Values:
        for name in parameters:
            if name not in values:
                raise BadInput(f"{made.name} needs {name}: give it with --set {name}=...")
        return {}

    try:
        require_names(parameters, state)
        kinds = {name: _declared(name, given) for name, given in parameters.items()}
        options = _problems_for(attributes_named(step) - {*parameters, *state})
        options["suggest"] = refuse_to_guess
        made = Explicit(
            step.__name__,
            run,
            kinds,
            **options,
            source=step,
            step=checked_step(step, tuple(state)),
            state={name: checked_initial(step, name, value) for name, value in state.items()},
        )
        made.defaults(0)
    except BadInput as error:
        raise mistake(step, str(error)) from None
    return made


def _problems_for(oracles: set[str]) -> Options:
    """A step that only projects is no method for inclusions, and must not be tried on them."""
    if "h" in oracles and "prox" in oracles:
        form = "composite" if "A" in oracles else "consensus"
        return {"solves": (SEPARABLE,), "rows": users_rows, "form": form, "forward": True}
    backward = "resolvent" in oracles or {"g", "prox"} <= oracles
    return {"solves": (INCLUSIONS, INEQUALITIES) if backward else (INEQUALITIES,)}


def _take(
    run: Run, k: int, u: Vector, previous: Vector, state: Values | None
) -> tuple[Values, Quantities]:
    """A step under the rounded reading, in which a float in a formula means the decimal typed."""
    past = Memory(previous=run.point(previous) if k else None)
    if state is not None:
        past.state = {
            name: run.point(x) if np.ndim(x) else run.number(x) for name, x in state.items()
        }
    line = {name: schedule.at(k) for name, schedule in schedules(run.parameters).items()}
    s = family_of(run.method).view(run, k, line | {"u": u}, {}, past)
    assert isinstance(s, Defined)
    before, after = (
        {name: _plain(x, u) for name, x in each.items()} for each in (s.state, s.outcome)
    )
    return before, after


def _run(method: Method, problem: AnyProblem, u: Vector, parameters: Values) -> Run:
    given = {name: value for name, value in parameters.items() if value is not None}
    numbers = (k for k in given if isinstance(method.parameters[k], Number))
    exact = given | {k: fraction(given[k]) for k in numbers if k not in schedules(given)}
    return Run(problem, method, exact, Model(arithmetic_of(u)), u, theory=False)


def _plain(x: Real | Vec, like: Vector) -> Operand:
    arithmetic = arithmetic_of(like)
    if not x.error < math.inf:
        raise Stalled("the step divides by zero, or by rounding noise")
    if x.error and not arithmetic.eps:
        raise Irrational("exact arithmetic cannot hold a root in this step; ask for digits")
    return arithmetic.array(x.value) if isinstance(x, Vec) else arithmetic.number(x.value)


_OF_A_STEP = ("u", "u_next", "k", "start", "previous", "F", "project", "resolvent", "number")
_OF_A_CLAIM = ("solution", "next")
_OF_SOLVE = ("problem", "method", "precision", "tol", "max_steps", "unchecked", "on_step")


def require_names(parameters: object, state: object) -> None:
    if not (isinstance(parameters, Mapping) and isinstance(state, Mapping)):
        raise BadInput('parameters and state are dicts, such as {"beta": None}')
    for name in [*parameters, *state]:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise BadInput(f"{quoted(name)} cannot be written as s.{name}")
        if name in (*_OF_A_STEP, *_OF_A_CLAIM) or (name in parameters and name in _OF_SOLVE):
            raise BadInput(f"the name {name} is taken")
        if name in parameters and name in state:
            raise BadInput(f"{name} is both a parameter and a state")


def checked_initial(step: Formula, name: str, value: object) -> Formula:
    def initial(s: Scope) -> object:
        found = _placed(value)(s) if callable(value) else value
        if type(s.u) is Vec and not isinstance(found, _VALUES):
            raise mistake(
                step,
                f"the state {name} must begin as a number or a vector, such as lambda s: 0 * s.u",
            )
        return found

    return initial


_VALUES = (Vec, Real, int, float, Fraction, str)


def checked_step(step: Formula, state: tuple[str, ...] | None) -> Formula:
    """The step, with what it returns checked. Without a state it may not return a dict."""

    @wraps(step)
    def checked(s: Scope) -> object:
        result = _placed(step)(s)
        if type(untaped(s.u)) is not Vec:  # symbols have rules of their own
            return result
        named = result if isinstance(result, dict) and state is not None else {"u_next": result}
        named = {name: untaped(value) for name, value in named.items()}
        if not (isinstance(u_next := named.get("u_next"), Vec) and len(u_next) == len(s.u)):
            raise mistake(step, "it must return the next iterate, a vector as long as s.u")
        for name in state or ():
            if name not in named:
                raise mistake(step, f"it must return a dict with the next value of {name}")
            if isinstance(named[name], Vec) != isinstance(untaped(getattr(s, name)), Vec):
                raise mistake(step, f"{name} must stay a number, or stay a vector")
        for name, value in named.items():
            if not (isinstance(name, str) and isinstance(value, _VALUES)) or name == "u":
                raise mistake(step, f"{quoted(name)} must name a number or a vector other than u")
        return result

    return checked


def _placed(function: Formula) -> Formula:
    """An error in a user's function is bad input, placed in their file."""

    def placed(s: Scope) -> object:
        try:
            return function(s)
        except (Missing, Stop, BadInput, OverflowError):
            raise
        except Exception as error:
            message = place_of(error, {file_of(function)}) or str(error)
            if "does not support ufuncs" in message:
                message += (
                    "; NumPy would lose the error bounds, so use s.project or vicheck's functions"
                )
            raise BadInput(message) from error

    return placed


def mistake(step: Formula, message: str) -> BadInput:
    line = step.__code__.co_firstlineno
    return BadInput(f"{file_of(step)}, line {line}: method {step.__name__}: {message}")


def file_of(function: Callable[..., object]) -> str:
    return str(inspect.unwrap(function).__code__.co_filename)


def place_of(error: BaseException, files: set[str]) -> str | None:
    """The error's message, after the last place in these files that it passed through."""
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename in files]
    if not frames:
        return None
    if str(error).startswith(f"{frames[-1].filename}, line"):
        return str(error)
    return f"{frames[-1].filename}, line {frames[-1].lineno}: {type(error).__name__}: {error}"
