"""A user's own method: a whole step, or a corrector. A mistake in it is named by its line."""

import inspect
import keyword
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial, wraps
from traceback import extract_tb
from types import CodeType, FunctionType, ModuleType
from typing import overload

import numpy as np

from vicheck.families import FAMILIES
from vicheck.families.defined import Defined
from vicheck.rounding.model import Model
from vicheck.rounding.statement import Missing
from vicheck.rounding.values import Real, Vec
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from vicheck.steps.tape import untaped
from viref.methods.definition import Method, Values
from viref.methods.explicit import Explicit, Formula, Quantities, Scope, drive
from viref.methods.parameters import Number
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, Irrational, Stalled, Stop
from viref.numerics.numerals import fraction, quoted, unknown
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


def names_the_resolvent(step: Formula) -> bool:
    """Whether the step, or a function that it names, could call `s.resolvent`.

    A step that only projects is no method for inclusions, and must not be tried on them.
    """
    pending: list[object] = [step]
    seen = set()
    while pending:
        function = pending.pop()
        if not isinstance(function, FunctionType) or function in seen:
            continue
        seen.add(function)
        names = _names_in(function.__code__)
        if "resolvent" in names:
            return True
        named = [function.__globals__.get(name) for name in names]
        modules = [value for value in named if isinstance(value, ModuleType)]
        pending += [*named, *(vars(module).get(name) for module in modules for name in names)]
        with suppress(ValueError):  # a variable of an enclosing function may have no value yet
            pending += [cell.cell_contents for cell in function.__closure__ or ()]
    return False


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)
