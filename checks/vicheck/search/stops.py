"""Where the reference may end a run on a valid problem: at a solution, or at a stated limit."""

from vicheck.families import family_of
from vicheck.families.cases import is_solution
from vicheck.steps.run import Run
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import (
    Diverged,
    Irrational,
    NoPredictor,
    Stalled,
    Stop,
    TooLong,
    Unsolved,
)
from viref.problems.problem import Problem


class Ended(Stop):
    """The method yields no further step, which says that it is at a solution."""


def is_expected(end: Stop | Irrational, run: Run, u: Vector) -> bool:
    if isinstance(end, TooLong | Irrational):  # the limits of exact arithmetic
        return True
    if isinstance(end, Ended | Stalled):
        if not isinstance(run.problem, Problem):
            return isinstance(end, Ended)
        # The criteria compare squares, so rounding can defeat them at half the digits.
        return is_solution(run.problem, u, 64 * arithmetic_of(u).eps ** 0.5)
    if isinstance(end, NoPredictor):  # an erratum: Method 2 has none near the boundary
        return run.parameters.get("variant") == "method-2"
    if "matrix" in run.parameters:
        return _beyond_the_linear_theorems(end, run)
    # The papers' methods keep their step sizes in bounds, but the others take any.
    return isinstance(end, Diverged) and not run.method.in_the_papers


def _beyond_the_linear_theorems(end: Stop, run: Run) -> bool:
    """They are local, and need a definite A. Only Theorem 5 is global."""
    matrix, strongly = run.parameters["matrix"], _strongly_monotone(run)
    if isinstance(end, Unsolved):
        return matrix in ("sor", "quasi-newton") or (matrix != "projection" and not strongly)
    adaptive = family_of(run.method).follows_a_path and "partition" not in run.parameters
    return isinstance(end, Diverged) and not (adaptive and matrix == "newton" and strongly)


def _strongly_monotone(run: Run) -> bool:
    """By so much that float64 can tell, which is how Algorithm 3 finds its modulus."""
    slope = run.vi.operator.lipschitz or 0
    return (run.facts.least_eigenvalue or 0) > slope * 2.0**-36
