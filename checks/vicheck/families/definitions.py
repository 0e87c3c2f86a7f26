"""Looking over a user's definition. A mistake gets one message, with its file and line."""

import inspect
import keyword
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import wraps
from traceback import extract_tb
from types import CodeType, FunctionType, ModuleType

from vicheck.rounding.statement import Missing
from vicheck.rounding.values import Real, Vec
from vicheck.steps.tape import untaped
from viref.methods.explicit import Formula, Scope
from viref.numerics.errors import BadInput, Stop
from viref.numerics.numerals import quoted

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
