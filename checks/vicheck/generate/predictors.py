"""Predictors that use the freedom which the papers leave, where the reference's own do not."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

import viref
from vicheck.genes import Genes
from viref.methods.inexact import Predictor
from viref.methods.prediction import OwnPredictor
from viref.methods.proximal import proximal_approximations
from viref.numerics.arithmetic import arithmetic_of, dot, norm2
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Stalled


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
