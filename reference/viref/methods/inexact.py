"""What the inexact proximal methods leave open: when to stop the inner iteration, and β."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import TypeAlias

from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import NoPredictor
from viref.numerics.rationals import require_short
from viref.problems.problem import Problem

Predictor: TypeAlias = Callable[[Problem, Vector, Scalar], Iterable[Vector]]
"""predictor(problem, u, beta) yields ever better approximations of the proximal point."""
_CANDIDATES = 20_000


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
