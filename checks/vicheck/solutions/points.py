"""Finding a solution for the claims that need one, and confirming it."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.sets import RoundedSet
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Real, Vec
from viref.methods.step import Step
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, NoSolution, Stop
from viref.numerics.linalg import SMALL
from viref.numerics.rationals import EXACT
from viref.oracles.operators import Function
from viref.problems.problem import Problem
from viref.running.direct import solve_directly
from viref.running.solving import default_method, solve

_SOLUTION_STEPS = 5_000
_CURVED_DIMENSION = 200  # beyond it, dense Newton steps that stall can take many minutes
_LEAST_CALLS, _CALLS_A_STEP = 500, 20  # of a user's F, for each of the two routes


class Solution(NamedTuple):
    """A point within `distance` of a solution for an F that is moved by at most `shift`."""

    point: Vector
    distance: Size
    shift: Size


class TraceEnd(NamedTuple):
    """The last iterate that an audit has read ahead to, and the steps that lead there."""

    u: Vector
    steps: int


class _Spent(Exception):
    """Ends a search from inside F. It is no error of F's, so no method may recover from it."""


def guesses(problem: Problem, model: Model, near: Vector, end: TraceEnd | None) -> Iterator[Vector]:
    """Points that may solve the problem, the cheapest first."""
    arithmetic = model.arithmetic
    start = arithmetic.array(end.u if end else near)
    if problem.solution:
        yield (given := problem.solution.at(arithmetic))
        start = start if problem.operator.needs_positive and not given.min() > 0 else given
    if end:
        yield arithmetic.array(end.u)

    def directly(problem: Problem) -> Vector:
        return solve_directly(problem, start)

    def by_steps(problem: Problem) -> Vector:
        steps = min(_SOLUTION_STEPS, (10**8 if model.floating else 10**5) // len(start))
        tol = arithmetic.eps * 4
        method = default_method(problem, {}, stepping=False)
        last: deque[Step] = deque(maxlen=1)
        with suppress(_Spent):
            solve(
                problem,
                method,
                start=start,
                precision=arithmetic,
                tol=tol,
                max_steps=steps,
                on_step=last.append,
            )
        return last.pop().u_next if last else start

    # Where Newton's method fails on a term of ours, steps would only take long.
    g = problem.g
    by_newton = len(start) <= SMALL and not (
        g.is_indicator or g.is_a_users or g.l1_weights(len(start))
    )
    routes = [directly] if arithmetic is EXACT or by_newton else [directly, by_steps]
    if len(start) > _CURVED_DIMENSION and not problem.set.sparse_constraints:
        routes = [route for route in routes if route is not directly]
    steps_first = len(start) > SMALL and model.floating  # at many digits, steps are the slow way
    for route in reversed(routes) if steps_first else routes:
        try:
            yield route(_metered(problem, end.steps) if end else problem)
        except NoSolution:
            raise
        except (Stop, BadInput, _Spent):
            continue
    yield start * 0  # no iteration reaches a solution at 0 to a relative accuracy


def _metered(problem: Problem, steps: int) -> Problem:
    """The problem with a user's F that may be called about as often as the audit calls it."""
    F, calls = problem.operator, count()
    if not isinstance(F, Function):
        return problem

    def counted(u: Vector) -> object:
        if next(calls) > _LEAST_CALLS + _CALLS_A_STEP * steps:
            raise _Spent
        return F.function(u)

    return problem.with_operator(Function(counted, F.derivative, F.dim, lipschitz=F.lipschitz))


def verified(problem: Problem, model: Model, point: Vector) -> Solution | None:
    """With p = P[u − F(u)/L], p solves the problem for F moved by 2L‖u − p‖."""
    F, P = RoundedOperator(problem.operator, model), RoundedSet(problem.set, model)
    u = Vec(model, point)
    try:
        F_u = F(u)
        size = u.size + P.reach
        L = max(F.lipschitz, F_u.size / size if size else 0) or model.as_size(1)
        step = Real(model, model.number(1 / L))
        p = P.nonexpansive(lambda w: problem.backward(w, step.value), u - F_u * step)
    except (Stop, BadInput):
        return None
    distance = model.length(u.value - p.value)
    if not distance <= 8 * p.error:
        return None
    return Solution(point, distance + (0 if P.clips else P(u).error), 2 * L * distance)
