"""Draws of the parameters and the predictors that several families of methods share."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import viref
from vicheck.generate.problems import Space
from vicheck.genes import Genes
from viref.methods.inexact import Predictor
from viref.methods.prediction import OwnPredictor
from viref.methods.proximal import proximal_approximations
from viref.numerics.arithmetic import arithmetic_of, dot, norm2
from viref.numerics.base import Objects, Scalar, Vector
from viref.numerics.errors import Stalled
from viref.numerics.floats import FLOAT32
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT

Parameters = dict[str, Any]
"""By name. Each kind of parameter has a type of its own."""

NEAR_0, NEAR_1 = Fraction(1, 64), Fraction(63, 64)


def power_of_two(x: float) -> Fraction:
    """The largest one that is at most x."""
    return Fraction(2) ** math.floor(math.log2(x))


def slope_of(problem: viref.Problem) -> float:
    """F's Lipschitz constant, or for a constant F the slope that would cancel it over the start."""
    assert problem.start
    assert problem.solution
    size = abs(problem.start.floats - problem.solution.floats).max() or 1
    return (
        problem.operator.lipschitz or float(abs(problem.F(problem.start.floats)).max() / size) or 1
    )


def near_an_end(
    g: Genes, space: Space, name: str, value: Fraction, low: int, high: int | None = None
) -> Fraction:
    """Mostly the value, but now and then one that is up to two million times nearer to an end.

    Without `high` the range is unbounded, and only its lower end is approached.
    """
    if space.usual:
        return value
    most = 10 if space.arithmetic is FLOAT32 else 21
    upward = (most, most, 6) if high else ()
    factor = g.power(f"{name} near an end", (*[0] * 8, *upward, -most), -most, most if high else 0)
    if high and factor > 1:
        return high - (high - value) / factor
    return low + (value - low) * factor


def beta(g: Genes, problem: viref.Problem) -> Fraction:
    factor = g.among("beta", (1, "1/2", 2, 4, "1/16"), "1/32", 8)
    return factor * power_of_two(1 / slope_of(problem))


def longest_step(problem: viref.Problem, bound: Fraction) -> Fraction:
    """βL is just short of the bound, so that a criterion is as near to an equality as F allows."""
    return Fraction(float(np.float32(bound / Fraction(slope_of(problem)) * (1 - 2**-20))))


def gamma(g: Genes, space: Space, closed: bool = False) -> Fraction:
    if "gamma" in space.dropped:
        return g.among("gamma", (3, "5/2", 4), 2 + NEAR_0, 6)
    largest = 2 if closed else 1 + NEAR_1
    gamma = g.among("gamma", (1, "3/2", "1/2", "7/4", NEAR_0, largest), NEAR_0, largest)
    return near_an_end(g, space, "gamma", gamma, 0, 2)


def tolerance(g: Genes, space: Space) -> Fraction:
    nu = g.among("nu", ("1/2", "3/4", "7/8", NEAR_1, "1/16"), NEAR_0, NEAR_1)
    return near_an_end(g, space, "nu", nu, 0, 1)


def definite(g: Genes, name: str, n: int) -> Objects:
    root = g.triangle(name, n, diagonal=True) / 2
    return EXACT.array(root @ root.T + identity(EXACT, n))


def stretch(g: Genes, space: Space) -> Fraction:
    """A factor on β. With a long step it is the criterion that ends the inner iteration."""
    return Fraction(1) if space.usual else g.power("long inner iteration", (0, 1, 2), 0, 2)


class _Skewed:
    """z ↦ lag·z + twist·(z with its entries rotated)"""

    def __init__(self, g: Genes) -> None:
        self.lag = g.among("lag", ("1/2", "-1/2", 1, -1, "1/4"), -2, 2)
        self.twist = g.among("twist", (0, 1, "-1/2"), -2, 2)

    def __call__(self, z: Vector) -> Vector:
        number = arithmetic_of(z).number
        return z * number(self.lag) + np.roll(z, 1) * number(self.twist)


def rough_predictor(g: Genes) -> Predictor:
    """Proximal points spoilt on purpose, so that the accepted one barely meets the criterion."""
    skewed = _Skewed(g)

    def candidates(problem: viref.Problem, u: Vector, beta: Scalar) -> Iterator[Vector]:
        v = u
        for count, v in enumerate(proximal_approximations(problem, u, beta)):
            yield problem.project(v + skewed(u - v) / 2 ** min(max(count - 1, 0), 100))
        yield v

    return candidates


def general_predictor(g: Genes, first_beta: Fraction) -> OwnPredictor:
    """One that meets only pc (3.5): ũ = P[w] and d = βF(ũ) + c(w − ũ), for w = u − βF(v).

    Any v and c ≥ 0 give (3.5a). With v = u and c = 1 it would be (1.3a) and (3.2).
    """
    skewed, share = _Skewed(g), g.among("normal share", (1, "1/2", 0, 2), 0, 4)

    def predictor(problem: viref.Problem, u: Vector) -> tuple[Vector, Scalar, Vector]:
        number, F = arithmetic_of(u).number, problem.F
        beta, c = number(first_beta), number(share)
        for _ in range(100):
            move = problem.project(u - F(u) * beta) - u
            if not move.any():
                return u, beta, move  # d = 0 ends the run
            w = u - F(u + skewed(move)) * beta
            u_tilde = problem.project(w)
            d = F(u_tilde) * beta + (w - u_tilde) * c
            # Where this is the usual predictor after all, an audit rightly holds it to (1.3b).
            gap, change = u - u_tilde, (F(u) - F(u_tilde)) * beta
            allowed = norm2(d - (gap - change)) * 256 > norm2(gap) or norm2(change) * 2 < norm2(gap)
            if allowed and dot(gap, d) * 64 >= norm2(d) > 0:  # (3.5b)
                return u_tilde, beta, d
            beta, c = beta / 2, number(1)
        raise Stalled("rounding hides whether (3.5b) holds")

    return predictor
