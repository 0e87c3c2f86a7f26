"""The search for two points of Ω that show that F is not monotone."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot, length
from viref.numerics.base import Vector
from viref.numerics.errors import Irrational, Undefined
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL
from viref.problems.problem import Problem
from viref.problems.scale import slope

_FEW = 20


def find_witness(problem: Problem, points: list[Vector]) -> tuple[Vector, Vector] | None:
    """x and y in Ω with (F(x) − F(y))ᵀ(x − y) < 0 by more than rounding, of the data too."""
    arithmetic = arithmetic_of(points[0])
    pairs = _pairs(problem, points)
    if problem.operator.affine and len(points[0]) > _FEW and points[0].dtype.hasobject:
        # The margin is that of float64 anyway, so floats find the pair far sooner.
        rough = find_witness(problem, [FLOAT64.array(point) for point in points])
        pairs = iter([(arithmetic.array(rough[0]), arithmetic.array(rough[1]))] if rough else [])
    noise = arithmetic.number(max(float(arithmetic.eps), float(FLOAT64.eps)))
    for pair in pairs:
        with suppress(Undefined, Irrational):
            x, y = (problem.project(point) for point in pair)
            F_x, F_y = problem.F(x), problem.F(y)
            terms = length(F_x) + length(F_y) + slope(problem, x) * (length(x) + length(y))
            if dot(F_x - F_y, x - y) < -noise * (len(x) + 16) * terms * length(x - y):
                return x, y
    return None


def _pairs(problem: Problem, points: list[Vector]) -> Iterator[tuple[Vector, Vector]]:
    """The given points, then points near them along F's most negative curvature."""
    yield from combinations(points, 2)
    arithmetic, random = arithmetic_of(points[0]), np.random.default_rng(0)
    for point in points:
        size = length(point) or arithmetic.number(problem.set.extent or 1)
        for _ in range(8):
            with suppress(Undefined, Irrational):
                x = problem.project(point + arithmetic.array(random.random(len(point))) * size)
                direction = random.standard_normal(len(x))
                if len(x) <= SMALL:
                    J = FLOAT64.array(problem.operator.jacobian(x))
                    D = FLOAT64.array(problem.set.derivative(FLOAT64.array(x)))
                    direction = np.linalg.eigh(D.T @ (J + J.T) @ D)[1][:, 0]
                for shrink in (1, -8, 64):
                    yield x, x + arithmetic.array(direction) * (size / shrink)
