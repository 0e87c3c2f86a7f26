"""A user's own claims, and the file that holds them and their methods."""

import inspect
import runpy
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim, Hypothesis, Statements, first_paragraph
from vicheck.claims.hypotheses import SHARED
from vicheck.families import AnyMethod, base_of, name_of, resolved
from vicheck.families.users import file_of, place_of
from vicheck.steps.iterate import Iterate
from viref.methods.definition import Method
from viref.methods.vocabulary import NUMBERS
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown

Result = TypeVar("Result")


def claim(
    methods: AnyMethod | Iterable[AnyMethod], given: str | Iterable[str | Callable[[Any], Any]] = ()
) -> Callable[[Callable[[Any], Statements]], Claim]:
    """State a claim by a function from the step `s` to a comparison, or to a list of them.

    A hypothesis in `given` is a name, such as "monotone", "step-size" or "feasible", or a
    function like the claim's own.
    """
    frame = inspect.currentframe()
    nearby = _methods_in(frame.f_back.f_globals.values() if frame and frame.f_back else ())
    named = [methods] if isinstance(methods, str | Method) else methods
    chosen = tuple(resolved(each, nearby) for each in named)
    if not chosen:
        raise BadInput("a claim needs at least one method")
    conditions = tuple(
        _named(condition, chosen) if isinstance(condition, str) else _own(condition)
        for condition in ([given] if isinstance(given, str) or callable(given) else given)
    )
    return lambda f: Claim(
        f.__name__, None, (), first_paragraph(f), chosen, conditions, _with_constants(f)
    )


def _with_constants(formula: Callable[[Any], Result]) -> Callable[[Any], Result]:
    """The formula, in which sqrt(5) is a number of the step's kind."""

    @wraps(formula)
    def evaluate(s: Any) -> Result:
        token = NUMBERS.set(s.number)
        try:
            return formula(s)
        finally:
            NUMBERS.reset(token)

    return evaluate


def _own(condition: Callable[[Any], Any]) -> Hypothesis:
    test = _with_constants(condition)
    return Hypothesis(condition.__name__, wraps(condition)(lambda s: test(s.scope)))


def _named(name: str, methods: tuple[AnyMethod, ...]) -> Hypothesis:
    """The hypothesis that the papers call so, in the form that each method gives it."""
    forms: dict[str, Hypothesis] = {}
    for each in methods:
        known: dict[str, Hypothesis] = {}
        for built_in in CLAIMS.values():
            if base_of(each) in built_in.methods:
                known = {condition.name: condition for condition in built_in.given} | known
        known |= {condition.name: condition for condition in SHARED}
        if name not in known:
            lead = f"{name_of(base_of(each))} has no hypothesis"
            raise BadInput(unknown(lead, name, sorted(known)))
        forms[name_of(each)] = known[name]

    def test(s: Iterate) -> bool | Statements:
        return forms[s.run.method.name].test(s)

    return Hypothesis(name, test)


class UserFile(NamedTuple):
    claims: list[Claim]
    methods: list[Method]


def load_file(path: str | PathLike[str]) -> UserFile:
    """Run a Python file, and return the claims and the methods that it defines."""
    if not Path(path).is_file():
        raise BadInput(f"{path}: there is no such file")
    try:
        names = runpy.run_path(str(path), run_name="claims")
    except (Exception, SystemExit) as error:
        raise BadInput(place_of(error, {str(path)}) or f"{path}: {error}") from None
    claims = list(dict.fromkeys(value for value in names.values() if isinstance(value, Claim)))
    methods = _methods_in([*names.values(), *(each for c in claims for each in c.methods)])
    if not (claims or methods):
        raise BadInput(
            f"{path}: it defines no claim and no method; "
            "mark one with @vicheck.claim(...) or @vicheck.method(...)"
        )
    return UserFile(claims, methods)


def _methods_in(values: Iterable[object]) -> list[Method]:
    return list(dict.fromkeys(x for x in values if isinstance(x, Method) and x.source))


@contextmanager
def blaming(claims: Iterable[Claim]) -> Iterator[None]:
    """An error in the code of a user's claim is bad input, placed in their file."""
    try:
        yield
    except Exception as error:
        own = {file_of(claim.formula) for claim in claims if claim.is_a_users}
        if message := place_of(error, own):
            raise BadInput(message) from error
        raise
