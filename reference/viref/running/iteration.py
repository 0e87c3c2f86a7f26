"""Running a method step by step."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice
from typing import Any

import numpy as np

from viref.methods.definition import Values, schedules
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
    steps = _scheduled if schedules(settings) else _constant
    return _frozen(steps(problem, method, u, arguments), arithmetic is EXACT)


def _constant(problem: AnyProblem, method: Method, u: Vector, values: Values) -> Iterator[Step]:
    return method.run(problem, u, **values)


def _scheduled(problem: AnyProblem, method: Method, u: Vector, values: Values) -> Iterator[Step]:
    """The steps for as long as the schedules last. Each records the values that it used."""
    varying, number = schedules(values), arithmetic_of(u).number
    if not method.restarts(values):
        raise BadInput(f"{method.name} takes no schedule here, since its steps share a memory")
    continued = method.run(problem, u, **values) if method.has_memory else None
    for k in islice(count(), schedule_length(values)):
        now = {name: number(schedule.at(k)) for name, schedule in varying.items()}
        if not continued and now.get("beta") == 0:  # a line search or a step length would be 0/0
            step: Step | None = _null_step(problem, method, u)
        else:
            step = next(continued or method.run(problem, u, **{**values, **now}), None)
        if step is None:
            return
        yield step._replace(quantities={**now, **(step.quantities or {})})
        u = step.u_next


def _null_step(problem: AnyProblem, method: Method, u: Vector) -> Step:
    if isinstance(problem, Separable):
        raise BadInput(f"the penalty beta of {method.name} cannot be 0")
    return Step(u, p := problem.project(u), v=p)  # an exact proximal point, where one is needed


def schedule_length(values: Values) -> int | None:
    """The steps after which a schedule runs out, if one does."""
    return min((len(x.values) for x in schedules(values).values() if x.values), default=None)


def _frozen(steps: Iterator[Step], exact: bool) -> Iterator[Step]:
    """Each step with read-only arrays, since the method goes on using them."""
    arrays: list[int] = []
    for step in steps:
        if not arrays or step.quantities:  # otherwise the fields stay the same, and u is frozen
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
