"""A first-order iteration for a monotone subproblem, which needs no bound on its slope."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot, length, norm, norm2
from viref.numerics.base import Map, Scalar, Vector
from viref.numerics.errors import Undefined
from viref.numerics.numerals import to_float


def approximations(
    G: Map,
    project: Map,
    start: Vector,
    step: Scalar,
    backward: Callable[[Vector, Scalar], Vector] | None = None,
) -> Iterator[Vector]:
    """Points of Ω that converge to a solution of a monotone VI(Ω, G), from P[start] on.

    This is a projection and contraction iteration with backtracking from `step`, so it needs no
    bound on G's slope. `backward` is the resolvent of a set-valued term. The points end when
    rounding leaves nothing to gain.
    """
    u = project(start)
    yield u
    first: Scalar = 0
    while True:
        G_u = G(u)
        while True:
            w = u - G_u * step
            u_tilde = backward(w, step) if backward else project(w)
            gap = norm2(u - u_tilde)
            if not gap > (arithmetic_of(u).eps * 2) ** 2 * norm2(u):
                yield u_tilde
                return
            if not gap < math.inf or gap / 2**100 > first > 0:
                return  # the points run away, so G is not monotone or there is no solution
            with suppress(Undefined):
                change = (G_u - G(u_tilde)) * step
                if norm2(change) * 3 <= gap * 2:
                    break
            step = step / 2
        yield u_tilde
        first = first or gap
        d = (u - u_tilde) - change
        u = project(u - d * _short(dot(u - u_tilde, d) / norm2(d)))
        if norm2(change) * 16 < gap:
            step = step * 2


def _short(x: Scalar) -> Scalar:
    """x to a few bits, which slows the growth of fractions and costs the iteration nothing."""
    return arithmetic_of(x).number(round(to_float(x) * 16) / 16)


def secant_slope(F: Map, project: Map, u: Vector, radius: Scalar) -> float:
    """The steepest of a few secants of F from u, within Ω and this radius."""
    arithmetic, F_u = arithmetic_of(u), F(u)
    slopes = [0.0]
    for direction in np.random.default_rng(0).standard_normal((6, len(u))):
        with suppress(Undefined):
            other = project(u + arithmetic.array(direction / norm(direction)) * radius)
            if distance := length(other - u):
                slopes.append(to_float(length(F(other) - F_u) / distance))
    return max(slopes)
