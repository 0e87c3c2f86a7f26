"""The parts of a separable program and its saddle point, as values that carry an error."""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NoReturn

import numpy as np

from vicheck.oracles.calls import Calls
from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.subproblems import can_invert, judged
from vicheck.oracles.terms import RoundedTerm
from vicheck.rounding.matrices import LinearMap, Mat
from vicheck.rounding.model import Model, Size, root
from vicheck.rounding.statement import UNDECIDED, Missing, Resolution, Statement, only_refuting
from vicheck.rounding.values import Number, Real, Vec, dot
from vicheck.solutions.facts import facts_about
from vicheck.solutions.points import Solution, verified
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from vicheck.steps.run import Run
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, Stop
from viref.numerics.linalg import dense, zeros
from viref.numerics.rationals import EXACT
from viref.problems.problem import Problem
from viref.problems.separable import Separable
from viref.running.direct import solve_directly

_MIXED = (
    "v, v_next, v_tilde and v_star come in blocks (.y and .lam), and do not mix with the plain "
    "vectors u, u_next and solution: write s.v_next - s.v_star, or s.u_next - s.solution"
)
_EXACT_DIMENSION = 12  # beyond it, pivoting on fractions takes longer than an audit
_SEARCHED_DIMENSION = 5000  # beyond it, so does any search for a solution
_SHIFTS = 100


@dataclass(frozen=True)
class Pair:
    """v = (y, λ). The two parts have different units, so each keeps its own error.

    x comes along where a method iterates on it too. Elsewhere it is None, and counts as 0.
    """

    y: Vec
    lam: Vec
    x: Vec | None = None

    def _with(self, other: "Pair", operation: Callable[[Vec, Vec], Vec]) -> "Pair":
        x = None if self.x is None or other.x is None else operation(self.x, other.x)
        return Pair(operation(self.y, other.y), operation(self.lam, other.lam), x)

    def __add__(self, other: "Pair") -> "Pair":
        return self._with(_blocks(other), operator.add)

    def __sub__(self, other: "Pair") -> "Pair":
        return self._with(_blocks(other), operator.sub)

    def __mul__(self, factor: Real | Number) -> "Pair":
        return self._with(self, lambda block, _: block * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Real | Number) -> "Pair":
        return self._with(self, lambda block, _: block / divisor)

    def dot(self, other: "Pair") -> Real:
        product = dot(self.y, _blocks(other).y) + dot(self.lam, other.lam)
        return product if self.x is None or other.x is None else product + dot(self.x, other.x)

    def widened(self, other: "Pair") -> "Pair":
        """The same value, with the error of each block of `other` added."""
        return self._with(other, lambda block, twin: block.widened(twin))

    @property
    def joined(self) -> Vec:
        return Vec.concatenate(part for part in (self.x, self.y, self.lam) if part is not None)

    @property
    def value(self) -> NoReturn:
        """A plain vector asks its other operand for this."""
        raise TypeError(_MIXED)


def _blocks(operand: object) -> Pair:
    if not isinstance(operand, Pair):
        raise TypeError(_MIXED)
    return operand


class RoundedProgram:
    """What the steps on one separable program share."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Separable)
        self.run, self.problem = run, (problem := run.problem)
        model, scale = run.model, run.point(run.origin).size
        self.first = RoundedTerm(problem.g, RoundedSet(problem.X, model, scale), problem.A)
        self.second = RoundedTerm(problem.h, RoundedSet(problem.Y, model, scale), problem.B)
        self.b = Vec.of_data(model, self.problem.b.at(model.arithmetic))

    @cached_property
    def F(self) -> RoundedOperator:
        """The operator of a composite problem, which acts on x."""
        F = RoundedOperator(self.problem.forward.operator, self.run.model)
        F.extent = self.run.point(self.run.origin[: self.problem.nx]).size
        return F

    def blocks(self, row: Vector, *names: str) -> list[Vec]:
        """A recorded row in its parts, each with an error of its own."""
        *ends, size = accumulate(self.problem.sizes[name] for name in names)
        if len(row) != size:
            raise BadInput(f"an iterate is ({', '.join(names)}), so it has {size} entries")
        return [self.run.point(part) for part in np.split(row, ends)]

    @cached_property
    def saddle_point(self) -> tuple[Vec, Pair] | None:
        """x* and v*"""
        if not (found := saddle_point(self.problem, self.run.model)):
            self.run.judge_solution(found=False)
            return None
        x, y, lam = found
        return x, Pair(y, lam)


class ProgramStep(Iterate):
    """A step of any method for a separable program."""

    iterative_part = SUBPROBLEM

    @cached_property
    def program(self) -> RoundedProgram:
        return self.run.once("program", lambda: RoundedProgram(self.run))

    @cached_property
    def A(self) -> Mat:
        return self.program.first.matrix

    @cached_property
    def B(self) -> Mat:
        return self.program.second.matrix

    @cached_property
    def u(self) -> Vec:
        return self.run.point(self.line["u"])

    @property
    def saddle_point(self) -> tuple[Vec, Pair]:
        if not (self.run.theory and self.program.saddle_point):
            raise Missing("a solution")
        return self.program.saddle_point

    @property
    def x_star(self) -> Vec:
        return self.saddle_point[0]

    @property
    def residual(self) -> Size:
        """The distance from the solution, since a row need not hold all that a residual takes."""
        return (self.u - self.solution).size

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        """The answers to the step's two subproblems."""
        raise NotImplementedError

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        """F's own part is skew, so what is left is the convexity of the quadratic terms."""
        (x, y), (x_star, v_star) = self.minimizers, self.saddle_point
        moves = ((x - x_star, self.program.first), (y - v_star.y, self.program.second))
        quadratics = ((z, block.term.quadratic) for z, block in moves)
        return [(z, LinearMap(each.P) @ z) for z, each in quadratics if each]

    @property
    def users_calls(self) -> list[Calls]:
        run = self.run.coarser or self.run
        program = run.once("program", lambda: RoundedProgram(run))
        return [x.calls for term in (program.first, program.second) for x in (term, term.P)]


def weakest_decides(blocks: list[Statement], gauge: Statement) -> list[Statement]:
    """A step is only as well checked as its worst block. The order, and so the blame, stays.

    Each block measures the step's move in its own units. Those of `gauge` stand for the step's.
    """
    weakest = max(blocks, key=lambda x: (x.outcome == UNDECIDED, x.resolution.relative))
    allowance, move = gauge.resolution
    weakest.resolution = Resolution(weakest.resolution.relative * move if move else allowance, move)
    return [block if block is weakest else only_refuting([block])[0] for block in blocks]


def saddle_point(problem: Separable, model: Model) -> list[Vec] | None:
    """x*, y* and λ*. They may differ in scale, so a small program is solved more finely."""
    saddle = problem.saddle
    if problem.solution and len(problem.solution) == saddle.dim:
        saddle.solution = problem.solution
    elif saddle.dim > _SEARCHED_DIMENSION:
        return None
    arithmetics = [model.arithmetic]
    if model.proving:
        arithmetics = [EXACT]
    elif saddle.dim <= _EXACT_DIMENSION:
        arithmetics = [EXACT, model.finer(rational=False).arithmetic, model.arithmetic]
    for arithmetic in arithmetics:
        own = Model(arithmetic)
        if found := _solution(saddle, own):
            nx, ny = problem.nx, problem.ny
            with own.with_entry_bounds():
                w = _with_error(saddle, own, found)
                blocks = w[:nx], w[nx : nx + ny], w[nx + ny :]
            array = model.arithmetic.array
            return [Vec(model, array(block.value), model.as_size(block.error)) for block in blocks]
    return None


def _solution(saddle: Problem, model: Model) -> Solution | None:
    """Where pivoting fails, the program is stiff or has no solution, and steps only take long."""
    start = zeros(model.arithmetic, saddle.dim)
    if saddle.solution or _is_opaque(saddle) or not saddle.set.sparse_constraints:
        return facts_about(saddle).solution(saddle, model, start)
    with np.errstate(all="ignore"), suppress(Stop, BadInput):
        return verified(saddle, model, solve_directly(saddle, start))
    return None


def _is_opaque(saddle: Problem) -> bool:
    """Whether F is not affine, or a term is known only by its proximal map."""
    piecewise = saddle.g.is_indicator or saddle.g.l1_weights(saddle.dim)
    return not (piecewise and saddle.operator.as_affine)


def _with_error(saddle: Problem, model: Model, found: Solution) -> Vec:
    """The forward error where the saddle point is regular. Elsewhere, half the digits."""
    w, F = Vec(model, found.point).chosen(), saddle.operator.as_affine
    if not model.unit:
        return w
    l1 = saddle.g.l1_weights(saddle.dim)
    if F and model.floating and not _is_opaque(saddle) and can_invert(len(w)):
        M, q = Mat(model, dense(F.M.floats)), Vec.of_data(model, F.q.floats)
        P = RoundedSet(saddle.set, model)
        exact = judged(w, M @ w + q, M, P, l1.floats if l1 else None).exact
        if exact.error < math.inf:
            return exact
    # A stiff term hides a residual that is large beside λ*.
    residual = found.shift + model.unit * model.as_size(saddle.operator.lipschitz or 1) * w.size
    return w.widened((found.distance / model.unit + w.size) * root(model.unit) + _SHIFTS * residual)
