"""A saddle point (x*, y*, λ*) of a separable program, with its error."""

import math
from contextlib import suppress

import numpy as np

from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.subproblems import can_invert, judged
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, root
from vicheck.rounding.values import Vec
from vicheck.solutions.facts import facts_about
from vicheck.solutions.points import Solution, verified
from viref.numerics.errors import BadInput, Stop
from viref.numerics.linalg import zeros
from viref.numerics.rationals import EXACT
from viref.problems.problem import Problem
from viref.problems.separable import Separable
from viref.running.direct import solve_directly

_EXACT_DIMENSION = 12  # beyond it, pivoting on fractions takes longer than an audit
_SHIFTS = 100


def saddle_point(problem: Separable, model: Model) -> list[Vec] | None:
    """Its three blocks. They may differ in scale, so a small program is solved more finely."""
    saddle = problem.saddle
    if problem.solution and len(problem.solution) == saddle.dim:
        saddle.solution = problem.solution
    arithmetics = [model.arithmetic]
    if model.proving:
        arithmetics = [EXACT]
    elif saddle.dim <= _EXACT_DIMENSION:
        arithmetics = [EXACT, model.finer(rational=False).arithmetic, model.arithmetic]
    for arithmetic in arithmetics:
        own = Model(arithmetic)
        if found := _solution(saddle, own):
            nx, ny = problem.nx, problem.ny
            with own.sharply():
                w = _with_error(saddle, own, found)
                blocks = w[:nx], w[nx : nx + ny], w[nx + ny :]
            array = model.arithmetic.array
            return [Vec(model, array(block.value), model.signed(block.error)) for block in blocks]
    return None


def _solution(saddle: Problem, model: Model) -> Solution | None:
    """Where pivoting fails, the program is stiff or has no solution, and steps only take long."""
    start = zeros(model.arithmetic, saddle.dim)
    if saddle.solution or _is_opaque(saddle) or not saddle.set.constraints:
        return facts_about(saddle).solution(saddle, model, start)
    with np.errstate(all="ignore"), suppress(Stop, BadInput):
        return verified(saddle, model, solve_directly(saddle, start))
    return None


def _is_opaque(saddle: Problem) -> bool:
    """Whether a term is known only by its proximal map."""
    return not (saddle.g.is_indicator or saddle.g.l1_weights(saddle.dim))


def _with_error(saddle: Problem, model: Model, found: Solution) -> Vec:
    """The forward error where the saddle point is regular. Elsewhere, half the digits."""
    w, F = Vec(model, found.point).chosen(), saddle.operator.as_affine
    assert F
    if not model.unit:
        return w
    l1 = saddle.g.l1_weights(saddle.dim)
    if model.floating and not _is_opaque(saddle) and can_invert(len(w)):
        M, q = Mat(model, F.M.floats), Vec.entrywise(model, F.q.floats)
        P = RoundedSet(saddle.set, model)
        exact = judged(w, M @ w + q, M, P, l1.floats if l1 else None).exact
        if exact.error < math.inf:
            return exact
    # A stiff term hides a residual that is large beside λ*.
    residual = found.shift + model.unit * model.signed(F.M.norm) * w.size
    return w.within((found.distance / model.unit + w.size) * root(model.unit) + _SHIFTS * residual)
