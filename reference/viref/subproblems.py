"""Solvers for the variational inequalities that arise inside the methods."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TypeAlias

import numpy as np

from viref.arithmetic import (
    FLOAT64,
    Map,
    Matrix,
    Scalar,
    Vector,
    arithmetic_of,
    dot,
    length,
    norm,
    norm2,
    to_float,
)
from viref.errors import Irrational, Undefined, Unsolved
from viref.lcp import solve_lcp
from viref.linalg import identity, is_diagonal, solve, spectral_norm, zeros
from viref.pivoting import solve_polyhedral
from viref.sets import ConvexSet, Orthant, Whole

Jacobian: TypeAlias = Callable[[Vector], Matrix]

_NEWTON_ROUNDS = 400
_PROXIMAL_STEPS = 60


def solve_affine(M: Matrix, q: Vector, omega: ConvexSet, near: Vector | None = None) -> Vector:
    """A solution of VI(Ω, Mu + q), to the working precision.

    On a polyhedron this pivots, is exact on rationals, and raises NoSolution with a certificate
    where a monotone problem has none. On other sets it iterates, starting from `near`.
    """
    if omega.box and is_diagonal(M) and M.diagonal().min() > 0:
        return omega.nearest(-q / M.diagonal())
    if isinstance(omega, Whole | Orthant) and (u := _regular_solution(M, q, omega)) is not None:
        return u
    if constraints := omega.constraints:
        return solve_polyhedral(M, q, constraints)
    arithmetic = arithmetic_of(q)
    times = arithmetic.product(M)
    start = zeros(arithmetic, len(q)) if near is None else near
    return solve_smooth(lambda u: times(u) + q, lambda _: M, omega, start)


def _regular_solution(M: Matrix, q: Vector, omega: Whole | Orthant) -> Vector | None:
    """The short way, unless M is singular or rounding alone keeps it from being so."""
    with suppress(ZeroDivisionError, Unsolved):
        u = solve(M, -q) if isinstance(omega, Whole) else solve_lcp(M, q)
        if abs(M).max() * abs(u).max() * arithmetic_of(q).eps * 1000 <= abs(q).max():
            return u
    return None


@np.errstate(all="ignore")  # a trial point may overflow, and is then refused
def solve_smooth(F: Map, jacobian: Jacobian, omega: ConvexSet, start: Vector) -> Vector:
    """A solution of a monotone VI(Ω, F), to the working precision.

    Semismooth Newton steps on r(u) = u − P[u − F(u)/L] give the digits. Where they get stuck, as
    in a long valley of a singular F, ever longer proximal steps bring a better start. If F is
    strongly monotone with modulus m, the error is at most 2L‖r‖/m.
    """
    arithmetic = arithmetic_of(start)
    if not arithmetic.eps:
        raise Irrational(
            "exact arithmetic solves only affine problems on polyhedra; ask for digits"
        )
    u = omega.nearest(start)
    extent = norm(start) + arithmetic.number(omega.reach)
    if (solution := _newton(F, jacobian, omega, u, extent)) is not None:
        return solution
    weight, setbacks = _Newton(F, jacobian, omega, u, extent).L, 0
    for _ in range(_PROXIMAL_STEPS):
        v = _newton(*_regularized(F, jacobian, u, weight), omega, u, extent)
        if v is None:
            weight, setbacks = weight * 4, setbacks + 1
            if setbacks > _PROXIMAL_STEPS // 4:
                break
        elif (solution := _newton(F, jacobian, omega, v, extent, patience=1)) is not None:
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
    F: Map, jacobian: Jacobian, omega: ConvexSet, u: Vector, extent: Scalar, patience: int = 8
) -> Vector | None:
    """A solution, or None after `patience` rounds that fail to halve the residual."""
    eps, best = arithmetic_of(u).eps, math.inf
    for _ in range(_NEWTON_ROUNDS):
        newton = _Newton(F, jacobian, omega, u, extent)
        if newton.error <= 2 * eps * (norm(u) + extent * eps):
            return u
        unit, terms = eps * (len(u) + 8), norm(u) + norm(F(u)) / newton.L
        poor = not newton.error * 2 <= best
        patience, best = patience - poor, min(best, newton.error)
        better = newton.improvement(persist=newton.error > unit * terms) if patience else None
        if better is None and newton.error <= unit * (terms + extent):
            return u
        if not patience:
            return None
        if better is None:
            *_, better = islice(approximations(F, omega.nearest, u, 1 / newton.L), 10)
        u = better
    return None


class _Newton:
    """One round of Newton's method on the residual, from u."""

    def __init__(
        self,
        F: Map,
        jacobian: Jacobian,
        omega: ConvexSet,
        u: Vector,
        extent: Scalar,
    ) -> None:
        self.F, self.jacobian, self.omega, self.u = F, jacobian, omega, u
        self.arithmetic = arithmetic_of(u)
        self.size = max(extent, norm(u)) or self.arithmetic.number(omega.extent)
        # Where F is flat, a step may still cross a set of this size only once.
        slope = self.arithmetic.number(spectral_norm(jacobian(u)))
        self.L = slope or norm(F(u)) / (self.size or 1) or self.arithmetic.number(1)
        self.error = norm(self.residual(u))

    def residual(self, u: Vector) -> Vector:
        return np.asarray(u - self.omega.nearest(u - self.F(u) / self.L))

    def direction(self, u: Vector, cautious: bool = False) -> Vector:
        """Newton's direction. A cautious one hardly moves where F is nearly flat."""
        r, eye = self.residual(u), identity(self.arithmetic, len(u))
        # A shift that vanishes with r keeps the system regular where solutions are not isolated.
        shift = max(norm(r) / (self.size + norm(r) or 1) / 64, self.arithmetic.eps * 8)
        shift = self.arithmetic.call("sqrt", shift) if cautious else shift
        D = self.omega.derivative(u - self.F(u) / self.L)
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
                slopes.append(FLOAT64.number(length(F(other) - F_u) / distance))
    return float(max(slopes))
