"""The optimistic gradient method, and the energy that Malitsky and Tam found for it."""

import vicheck
from vicheck import dot, norm2


@vicheck.method(parameters={"beta": None})
def optimistic(s):
    """u⁺ = J[u − β(2F(uₖ) − F(uₖ₋₁))]"""
    return s.resolvent(s.u - s.beta * (2 * s.F(s.u) - s.F(s.previous)), s.beta)


def energy(s):
    cross = 2 * s.beta * dot(s.F(s.u) - s.F(s.previous), s.solution - s.u)
    return norm2(s.u - s.solution) + cross + norm2(s.u - s.previous) / 2


def short_step(s):
    return s.beta * s.L <= 1 / 2


@vicheck.claim(optimistic, given=["monotone", "lipschitz", short_step])
def lyapunov(s):
    """The energy never rises."""
    return energy(s.next) <= energy(s)
