"""A user's own claims and methods."""

import runpy
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from traceback import extract_tb
from typing import Any

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim, Hypothesis, Statements, first_paragraph
from vicheck.claims.hypotheses import feasible, monotone, relaxed, skew, unconstrained
from vicheck.iterates import VIEWS
from vicheck.iterates.base import Iterate
from vicheck.rounding.values import Vec
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.running.registry import method_named

EXPLICIT = ("extragradient", "pc-i", "pc-ii", "pc-h", "ppa-pc1", "solodov-svaiter", "ppa-pc2")


@dataclass(frozen=True)
class OwnMethod:
    """A user's corrector, after the predictor and the step sizes of the method `like`."""

    name: str
    like: str
    corrector: Callable[[Any], Vec]

    @cached_property
    def view(self) -> type[Iterate]:
        def expected(s: Iterate) -> Vec:
            if not isinstance(point := self.corrector(s), Vec):
                raise BadInput(f"method {self.name} must return the next iterate, a vector")
            return point

        return type(self.name, (VIEWS[self.like],), {"expected": cached_property(expected)})


def method(like: str) -> Callable[[Callable[[Any], Vec]], OwnMethod]:
    """Define a method by a function from the step `s` to the next iterate.

    The predictor, and the rule for its step size, are those of the built-in method `like`.
    """
    if like not in EXPLICIT:
        raise BadInput(unknown("a method cannot be built on", like, EXPLICIT))
    return lambda corrector: OwnMethod(corrector.__name__, like, corrector)


def claim(
    methods: str | OwnMethod | Iterable[str | OwnMethod],
    given: str | Iterable[str | Callable[[Any], Any]] = (),
) -> Callable[[Callable[[Any], Statements]], Claim]:
    """State a claim by a function from the step `s` to a comparison, or to a list of them.

    A hypothesis in `given` is a name, such as "monotone", "step-size" or "feasible", or a
    function like the claim's own.
    """
    chosen = (methods,) if isinstance(methods, str | OwnMethod) else tuple(methods)
    if not chosen:
        raise BadInput("a claim needs at least one method")
    conditions = tuple(
        _named(condition, chosen)
        if isinstance(condition, str)
        else Hypothesis(condition.__name__, condition)
        for condition in ([given] if isinstance(given, str) else given)
    )
    for each in chosen:
        method_named(base_of(each))
    return lambda f: Claim(f.__name__, None, (), first_paragraph(f), chosen, conditions, f)


def _named(name: str, methods: tuple[str | OwnMethod, ...]) -> Hypothesis:
    """The hypothesis that the papers call so, in the form that each method gives it."""
    by_view: dict[type, Hypothesis] = {}
    for each in methods:
        base = method_named(base_of(each)).name
        known: dict[str, Hypothesis] = {}
        for built_in in CLAIMS.values():
            if base in built_in.methods:
                known = {condition.name: condition for condition in built_in.given} | known
        known |= {h.name: h for h in (monotone, feasible, relaxed, unconstrained, skew)}
        if name not in known:
            raise BadInput(unknown(f"{base} has no hypothesis", name, sorted(known)))
        by_view[view_of(each)] = known[name]
    return Hypothesis(name, lambda s: by_view[type(s)].test(s))


def base_of(method: str | OwnMethod) -> str:
    return method.like if isinstance(method, OwnMethod) else method


def name_of(method: str | OwnMethod) -> str:
    return method.name if isinstance(method, OwnMethod) else method


def view_of(method: str | OwnMethod) -> type[Iterate]:
    return method.view if isinstance(method, OwnMethod) else VIEWS[method]


def load_claims(path: str | PathLike[str]) -> list[Claim]:
    """Run a Python file, and return the claims that it defines."""
    if not Path(path).is_file():
        raise BadInput(f"{path}: there is no such file")
    try:
        names = runpy.run_path(str(path), run_name="claims")
    except (Exception, SystemExit) as error:
        raise BadInput(_placed(error, {str(path)}) or f"{path}: {error}") from None
    claims = [value for value in names.values() if isinstance(value, Claim)]
    if not claims:
        raise BadInput(f"{path}: it defines no claim; mark one with @vicheck.claim(...)")
    return list(dict.fromkeys(claims))


def file_of(claim: Claim) -> str:
    return claim.formula.__code__.co_filename


@contextmanager
def blaming(claims: Iterable[Claim]) -> Iterator[None]:
    """An error in the code of a user's claim is bad input, placed in their file."""
    try:
        yield
    except Exception as error:
        own = {
            file_of(claim)
            for claim in claims
            if claim.formula.__module__.split(".")[0] != "vicheck"
        }
        if message := _placed(error, own):
            raise BadInput(message) from error
        raise


def _placed(error: BaseException, files: set[str]) -> str | None:
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename in files]
    if not frames:
        return None
    return f"{frames[-1].filename}, line {frames[-1].lineno}: {type(error).__name__}: {error}"
