"""Large nonlinear problems on a box: Josephy and Newton's steps in float64, then refinement."""

from collections.abc import Callable

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, norm
from viref.numerics.base import Map, Matrix, Scalar, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import NoSolution, Unsolved
from viref.numerics.floats import FLOAT64
from viref.oracles.sets.active import solve_on_box
from viref.oracles.sets.active.problem import BoxProblem
from viref.oracles.sets.active.refinement import exchange
from viref.oracles.sets.constraints import Bounds

_ROUNDS = 30


@np.errstate(all="ignore")
def solve_by_linearizing(
    F: Map, jacobian: Callable[[Vector], Matrix | Sparse], box: Bounds, start: Vector
) -> Vector:
    """A solution in the arithmetic of `start`, certified for F itself. Raises Unsolved."""
    arithmetic = arithmetic_of(start)
    finer = arithmetic if arithmetic.eps < FLOAT64.eps else FLOAT64
    u = np.clip(FLOAT64.array(start), box.lower.floats, box.upper.floats)
    for _ in range(_ROUNDS):
        J = Constant("the Jacobian", jacobian(u), 2)
        model = BoxProblem(J, Constant("F", F(u) - J.times(u), 1), box)
        try:
            target = solve_on_box(model, u)
        except NoSolution:  # that proves nothing about F
            break
        if norm(target - u) <= norm(u) * 2.0**-20:
            problem = model.with_force(F)
            if (z := exchange(problem, problem.clipped(finer.array(target)), 4)) is not None:
                return arithmetic.array(z)
        u = _damped(F, model, u, target)
    raise Unsolved("Newton's method did not converge")


def _damped(F: Map, model: BoxProblem, u: Vector, target: Vector) -> Vector:
    """The first point of halving the way back from the target that lowers the residual."""

    def residual(z: Vector) -> Scalar:
        x = z / model.units
        return norm(x - np.clip(x - F(z) / model.force_units, model.lower, model.upper))

    for _ in range(20):
        if residual(target) < residual(u):
            return target
        target = (target + u) / 2
    raise Unsolved("Newton's method is stuck")
