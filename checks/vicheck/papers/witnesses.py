"""The witnesses of the errata, computed with the reference: exactly, or with Arb."""

from fractions import Fraction
from itertools import count, islice
from types import SimpleNamespace
from typing import Any, NamedTuple

import viref
from viref.numerics.base import Data, Scalar, Vector
from viref.numerics.rationals import EXACT
from viref.oracles.sets import ConvexSet


class Sides(NamedTuple):
    """What the printed statement asserts at the witness, and whether that is certainly false."""

    left: object
    relation: str
    right: object
    refuted: bool


def _exact_step(problem: viref.Problem, method: str, **parameters: Any) -> SimpleNamespace:
    """The first step, with only the fields that this method has."""
    step = next(viref.iterate(problem, method, precision="exact", **parameters))
    return SimpleNamespace(**step.line(), u_next=step.u_next)


def _line(slope: Data, offset: Data, omega: ConvexSet, start: Data) -> viref.Problem:
    return viref.Problem(viref.Affine([[slope]], [offset]), omega, start=[start])


def small_modulus() -> Sides:
    kernel = viref.QuadraticKernel([["1/4"]])
    problem = _line("3/4", 0, viref.Whole(1), 1)
    step = _exact_step(
        problem, "bregman", kernel=kernel, beta=1, gamma=1, sigma=1, predictor=lambda *_: [["1/4"]]
    )
    (gap,), (d,) = step.u - step.u_tilde, kernel.gradient(step.u - step.u_tilde) + step.e
    profit = kernel.value(step.u) - kernel.value(step.u_next)  # D(0, x) = h(x)
    promised = step.alpha * gap * d - step.alpha**2 * d * d / 2
    return Sides(profit, "≥", promised, not step.e.any() and profit < promised)


def solution_with_direction() -> Sides:
    problem = _line(0, 1, viref.Orthant(1), "1/2")
    step = _exact_step(problem, "pc-ii", beta=1)
    solves = not (step.u_tilde - problem.project(step.u_tilde - problem.F(step.u_tilde))).any()
    (d,) = (step.u - step.u_tilde) - (problem.F(step.u) - problem.F(step.u_tilde)) * step.beta
    return Sides(d, "=", 0, solves and d != 0)


def no_predictor() -> Sides:
    x = Fraction(1, 10)
    problem = _line(0, 1, viref.Orthant(1), x)
    # |e| − |x − x̃| is piecewise linear in x̃ ≥ 0, and constant beyond its one corner.
    errors = {t: abs(t + 1 - x) for t in (Fraction(0), x, Fraction(1))}
    best = min(errors, key=lambda t: errors[t] - abs(x - t))
    status = viref.solve(
        problem, "bregman-inclusion", beta=1, variant="method-2", precision="exact"
    ).status
    return Sides(
        errors[best], "<", abs(x - best), errors[best] > abs(x - best) and status == "no_predictor"
    )


def start_outside() -> Sides:
    from vicheck.rounding.enclosure import BALLS, enclosing

    h, omega = viref.EntropyKernel(), viref.Box(["1/2"], [1])
    with enclosing():
        x, one = BALLS.array([4]), BALLS.array([1])  # x* = x̃ = 1, where T vanishes
        (d,), (gap,) = h.gradient(x) - h.gradient(one), x - one
        x_next = h.project(omega, h.gradient(x), one)

        def D(y: Vector) -> Scalar:
            return h.value(one) - h.value(y) - BALLS.dot(h.gradient(y), one - y)

        profit, promised = D(x) - D(x_next), (gap * d) ** 2 / (2 * d * d)
        # d > 0 is normal to Ω at its upper end, so x̃ = 1 is the exact predictor.
        return Sides(float(profit), "≥", float(promised), bool(d > 0 and profit < promised))


def misplaced_bracket() -> Sides:
    problem = _line(1, 0, viref.Whole(1), 1)
    step = _exact_step(problem, "ppa-pc1", beta=1, nu="1/2", predictor=lambda *_: [["3/4"]])
    (u,), (v,), (v_tilde,), (F_v,) = step.u, step.v, step.v_tilde, problem.F(step.v)
    zeta = v - v_tilde
    first = (u - v_tilde) ** 2 - zeta * F_v
    second = ((u - v + zeta) ** 2 + (u - v_tilde) ** 2 - zeta * F_v) / 2
    return Sides(first, "=", second, first != second)


def lemma_expansion() -> Sides:
    problem = _line(1, 1, viref.Orthant(1), 1)
    (x_next,), u, x = _exact_step(problem, "linear-approximation").u_next, 1, 3

    def f(z: Scalar) -> Scalar:
        return z + 1

    left = (x - u) * f(u)
    right = (x - x_next) * f(x_next) + (x_next - u) * f(u) + (x - u) * (f(x_next) - f(u))
    return Sides(left, "=", right, left != right)


def far_predictor() -> Sides:
    def ratio(inverse: int) -> Fraction | None:
        """For ε = 1/inverse, if (5.8) holds."""
        epsilon = Fraction(1, inverse)
        problem = _line(0, 1, viref.Orthant(1), epsilon**2)
        step = _exact_step(problem, "ppa-pc2", beta=1, predictor=lambda *_: [[epsilon]])
        if (problem.F(step.v) - problem.F(step.v_tilde)).any():
            return None
        return Fraction(abs(step.v - step.v_tilde)[0] / abs(step.u - step.v_tilde)[0])

    return Sides(ratio(10**6), "≤", "a constant", all(ratio(10**k) == 10**k for k in range(1, 7)))


_ROTATION = viref.Affine([[0, 1], [-1, 0]], [0, 0])
_STEPS = 12


def short_directions() -> Sides:
    problem = viref.Problem(viref.Affine([[1, 0], [0, 1]], [0, 0]), viref.Whole(2), start=[1, 0])
    turns = (2**k for k in count())

    def predictor(_: viref.Problem, u: Vector) -> tuple[Vector, int, Vector]:
        t = next(turns)
        u_tilde = (u + _ROTATION(u) * t) / (2 * (1 + t * t))
        return u_tilde, 1, u_tilde  # d = βF(ũ), so (3.5a) holds on the whole space

    run = viref.iterate(problem, "pc-i", precision="exact", gamma=1, predictor=predictor)
    steps = enumerate(islice(run, _STEPS))
    # ‖u⁺‖² = ‖u‖²(1 + 4t²)/(4 + 4t²), whose product telescopes.
    closed = all(s.rho == 1 and s.u @ s.u == (1 + Fraction(1, 4**k)) / 2 for k, s in steps)
    return Sides("lim ‖u − u*‖², which is 1/2,", "=", 0, closed)


def gamma_tends_to_two() -> Sides:
    problem, u = viref.Problem(_ROTATION, viref.Whole(2)), EXACT.array([1, 0])
    closed = True
    for gamma in (2 - Fraction(1, 2**k) for k in range(_STEPS)):
        v = _exact_step(problem, "ppa", start=u, beta=1).u_next
        step = _exact_step(
            problem, "ppa-pc1", start=u, beta=1, gamma=gamma, predictor=lambda *_, v=v: [v]
        )
        u = step.u_next
        closed &= bool(u @ u == (1 - gamma * (2 - gamma) / 2) * (step.u @ step.u))
    # The k-th factor exceeds 1 − 2⁻ᵏ, so all later ones together exceed 1 − 2¹⁻ᵏ.
    limit = (step.u_next @ step.u_next) * (1 - Fraction(2, 2**_STEPS))
    return Sides("lim ‖u − u*‖², which exceeds 1/6,", "=", 0, closed and limit > Fraction(1, 6))
