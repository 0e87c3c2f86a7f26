"""Semismooth Newton steps for a smooth monotone subproblem."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import TypeAlias

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, norm
from viref.numerics.base import Map, Matrix, Scalar, Vector
from viref.numerics.errors import Irrational, Undefined, Unsolved
from viref.numerics.linalg import identity, solve, spectral_norm
from viref.oracles.inner.approximations import approximations
from viref.oracles.sets import ConvexSet
from viref.oracles.term import Term

Jacobian: TypeAlias = Callable[[Vector], Matrix]

_NEWTON_ROUNDS = 400
_PROXIMAL_STEPS = 60


@np.errstate(all="ignore")  # a trial point may overflow, and is then refused
def solve_smooth(
    F: Map, jacobian: Jacobian, omega: ConvexSet, start: Vector, g: Term | None = None
) -> Vector:
    """A solution of a monotone VI(Ω, F), or of 0 ∈ F(u) + ∂g(u), to the working precision.

    Semismooth Newton steps on r(u) = u − P[u − F(u)/L] give the digits. Where they get stuck, as
    in a long valley of a singular F, ever longer proximal steps bring a better start. If F is
    strongly monotone with modulus m, the error is at most 2L‖r‖/m.
    """
    arithmetic = arithmetic_of(start)
    if not arithmetic.eps:
        raise Irrational(
            "exact arithmetic solves only affine problems on polyhedra; ask for digits"
        )
    u, g = omega.nearest(start), g or omega
    extent = norm(start) + arithmetic.number(omega.reach)
    if (solution := _newton(F, jacobian, omega, g, u, extent)) is not None:
        return solution
    weight, setbacks = _Newton(F, jacobian, omega, g, u, extent).L, 0
    for _ in range(_PROXIMAL_STEPS):
        v = _newton(*_regularized(F, jacobian, u, weight), omega, g, u, extent)
        if v is None:
            weight, setbacks = weight * 4, setbacks + 1
            if setbacks > _PROXIMAL_STEPS // 4:
                break
        elif (solution := _newton(F, jacobian, omega, g, v, extent, patience=1)) is not None:
            return solution
        else:
            u, weight = v, weight / 4
    raise Unsolved("the iteration for a subproblem did not converge; is it monotone and solvable?")


def _regularized(
    F: Map, jacobian: Jacobian, center: Vector, weight: Scalar
) -> tuple[Map, Jacobian]:
    """F + weight·(u − center), and its Jacobian."""
    shift = identity(arithmetic_of(center), len(center)) * weight
    return lambda u: F(u) + (u - center) * weight, lambda u: jacobian(u) + shift


def _newton(
    F: Map,
    jacobian: Jacobian,
    omega: ConvexSet,
    g: Term,
    u: Vector,
    extent: Scalar,
    patience: int = 8,
) -> Vector | None:
    """A solution, or None after `patience` rounds that fail to halve the residual."""
    eps = arithmetic_of(u).eps
    best: Scalar = math.inf
    for _ in range(_NEWTON_ROUNDS):
        newton = _Newton(F, jacobian, omega, g, u, extent)
        if newton.error <= 2 * eps * (norm(u) + extent * eps):
            return u
        unit, terms = eps * (len(u) + 8), norm(u) + norm(F(u)) / newton.L
        poor = not newton.error * 2 <= best
        patience, best = patience - poor, min(best, newton.error)
        better = newton.improvement(persist=newton.error > unit * terms) if patience else None
        if better is None and (newton.error <= unit * (terms + extent) or newton.in_noise()):
            return u
        if not patience:
            return None
        if better is None:
            *_, better = islice(approximations(F, omega.nearest, u, 1 / newton.L, g.prox), 10)
        u = better
    return None


class _Newton:
    """One round of Newton's method on the residual, from u."""

    def __init__(
        self, F: Map, jacobian: Jacobian, omega: ConvexSet, g: Term, u: Vector, extent: Scalar
    ) -> None:
        self.F, self.jacobian, self.omega, self.g, self.u = F, jacobian, omega, g, u
        self.arithmetic, self.extent = arithmetic_of(u), extent
        self.size = max(extent, norm(u)) or self.arithmetic.number(omega.extent)
        # Where F is flat, a step may still cross a set of this size only once.
        if not abs(J := jacobian(u)).max() < math.inf:
            raise Unsolved("the iteration for a subproblem overflows; is it solvable?")
        slope = self.arithmetic.number(spectral_norm(J))
        self.L = slope or norm(F(u)) / (self.size or 1) or self.arithmetic.number(1)
        self.error = norm(self.residual(u))

    def residual(self, u: Vector) -> Vector:
        return u - self.g.prox(u - self.F(u) / self.L, 1 / self.L)

    def in_noise(self) -> bool:
        """Whether F's own rounding explains the residual. It is large where F's terms cancel.

        Over a move as short as that, a second difference is noise. u may be a kink: it is left out.
        """
        reach = self.error * 4
        half_digits = self.arithmetic.call("sqrt", self.arithmetic.eps)
        if not (abs(self.residual(self.u)) <= (abs(self.u) + self.extent) * half_digits).all():
            return False
        # Two in three of these differences are 0, whatever the noise.
        for direction in np.random.default_rng(0).uniform(-1, 1, (32, len(self.u))):
            move = self.arithmetic.array(direction / norm(direction)) * reach
            with suppress(Undefined):
                a, b, c = (self.F(self.u + move * k) for k in (1, 2, 3))
                if self.error * self.L <= 4 * norm(a - b * 2 + c):
                    return True
        return False

    def direction(self, u: Vector, cautious: bool = False) -> Vector:
        """Newton's direction. A cautious one hardly moves where F is nearly flat."""
        r, eye = self.residual(u), identity(self.arithmetic, len(u))
        # A shift that vanishes with r keeps the system regular where solutions are not isolated.
        shift = max(norm(r) / (self.size + norm(r) or 1) / 64, self.arithmetic.eps * 8)
        shift = self.arithmetic.call("sqrt", shift) if cautious else shift
        D = self.g.prox_derivative(u - self.F(u) / self.L, 1 / self.L)
        inner = eye * (1 - shift) - self.jacobian(u) / self.L
        return solve(eye - self.arithmetic.matmul(D, inner), -r)

    def improvement(self, persist: bool) -> Vector | None:
        """A point with a clearly smaller residual: by a few full steps, or else a damped one."""
        with suppress(ZeroDivisionError, Undefined):
            trial = self.u
            for _ in range(6 if persist else 1):
                trial = self.omega.nearest(trial + self.direction(trial))
                if norm(self.residual(trial)) * 2 <= self.error:
                    return trial
        with suppress(ZeroDivisionError):
            step = self.direction(self.u)
            for _ in range(12 if persist else 0):
                with suppress(Undefined):
                    trial = self.omega.nearest(self.u + step)
                    for _ in range(3):  # a curved boundary bends the step into steep directions
                        if norm(self.residual(trial)) * 1024 <= self.error * 1023:
                            return trial
                        trial = self.omega.nearest(trial + self.direction(trial, cautious=True))
                step = step / 4
        return None
