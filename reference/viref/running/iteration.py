"""Running a method step by step."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput, Stalled, TooLong
from viref.numerics.numerals import quoted
from viref.numerics.rationals import EXACT, require_short
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem, Separable
from viref.running.registry import Method, method_named


def iterate(
    problem: AnyProblem,
    method: str | Method,
    *,
    start: Any = None,
    precision: str | int | Arithmetic = "float64",
    unchecked: bool = False,
    **parameters: Any,
) -> Iterator[Step]:
    """The steps of a method, lazily. Stopping is the caller's business.

    The steps end by themselves where no further one can be computed: at a solution, in rounding
    noise, or when exact fractions outgrow their limit. Other trouble raises `viref.Stop`.

        for step in itertools.islice(iterate(problem, "pc-ii", gamma="1.8"), 10):
            print(step.u_next)
    """
    chosen = method_named(method)
    require_problem(problem)
    problem = chosen.posed(problem, parameters)
    u = problem.first_iterate(arithmetic_for(precision), start)
    steps = run(problem, chosen, u, chosen.settings(problem, parameters, len(u), unchecked))

    def until_the_end() -> Iterator[Step]:
        with suppress(Stalled, TooLong):
            yield from steps

    return until_the_end()


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem | Separable):
        raise BadInput(f"{quoted(problem)} is not a problem; vicheck.load_problem reads one")


def run(problem: AnyProblem, method: Method, u: Vector, settings: dict[str, Any]) -> Iterator[Step]:
    """The method's steps from u, with its exact settings rounded to the arithmetic of u."""
    arithmetic = arithmetic_of(u)

    def rounded(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [rounded(name, entry) for entry in value]
        if not isinstance(value, Fraction):
            return value
        with np.errstate(over="ignore"):
            number = arithmetic.number(value)
        if value and not 0 < abs(number) < np.inf:
            raise BadInput(f"{name} is beyond the range of {arithmetic.name}")
        return number

    arguments = {name: rounded(name, settings.get(name)) for name in method.parameters}
    return _frozen(method.run(problem, u, **arguments), arithmetic is EXACT)


def _frozen(steps: Iterator[Step], exact: bool) -> Iterator[Step]:
    """Each step with read-only arrays, since the method goes on using them."""
    arrays: list[int] = []
    for step in steps:
        if not arrays:  # later steps have the same fields, and their u is frozen already
            step.u.setflags(write=False)
            arrays = [i for i, field in enumerate(step) if i and isinstance(field, np.ndarray)]
        for i in arrays:
            step[i].setflags(False)  # type: ignore  # by position, it is twice as fast
        for quantity in (step.quantities or {}).values():
            if isinstance(quantity, np.ndarray):
                quantity.setflags(write=False)
        yield step
        if exact:
            require_short(step.u_next)
