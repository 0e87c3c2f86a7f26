"""What the inexact proximal methods leave open: when to stop the inner iteration, and β."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeAlias

from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, length, norm2
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import NoPredictor, Stalled
from viref.numerics.rationals import require_short
from viref.problems.problem import Problem
from viref.problems.scale import slope

Predictor: TypeAlias = Callable[[Problem, Vector, Scalar], Iterable[Vector]]
"""predictor(problem, u, beta) yields ever better approximations of the proximal point."""
_CANDIDATES = 20_000
CHEAP, COSTLY = 2, 7  # numbers of candidates at which β grows and shrinks


def first_accepted(
    candidates: Iterable[Vector], attempt: Callable[[Vector], Step | None], u: Vector
) -> tuple[Step, int]:
    """The step from the first candidate that meets the criterion, and how many were tried."""
    arithmetic, tried = arithmetic_of(u), 0
    for tried, candidate in enumerate(islice(candidates, _CANDIDATES), 1):
        v = arithmetic.array(candidate)
        require_short(v)
        if step := attempt(v):
            return step, tried
    raise NoPredictor(f"none of {tried} candidates met the criterion; try a smaller beta", u)


def _require_distance(problem: Problem, u: Vector, beta: Scalar) -> None:
    """The criteria compare squares, so rounding can defeat them at half the digits."""
    arithmetic, F_u, L = arithmetic_of(u), problem.F(u), slope(problem, u)
    size = length(u) + arithmetic.number(problem.set.reach)
    noise = arithmetic.eps * size * (size + length(F_u) * max(beta, 1 / L))
    if norm2(u - problem.backward(u - F_u / L, 1 / L)) <= noise * 64:
        raise Stalled("rounding hides whether the criterion holds; more digits cure it")


def with_adaptive_beta(
    advance: Callable[[Vector, Scalar], tuple[Step, int]],
    problem: Problem,
    u: Vector,
    fixed: Scalar | None,
    modulus: Scalar = 1,
) -> Iterator[Step]:
    """Repeat `advance`. Unless it is fixed, β grows while predictors are cheap, and shrinks."""
    first = beta = fixed or modulus / slope(problem, u)
    while True:
        if not (u - problem.backward(u - problem.F(u) * beta, beta)).any():
            return
        try:
            step, tried = advance(u, beta)
        except NoPredictor:
            _require_distance(problem, u, beta)
            raise
        yield step
        u = step.u_next
        if fixed is None and tried <= CHEAP:
            beta = min(beta * 3 / 2, first * 2**20)
        elif fixed is None and tried >= COSTLY:
            beta = max(beta / 2, first)
