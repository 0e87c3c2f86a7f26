"""Methods for min θ₁(x) + θ₂(Ax): a separable program with B = −I and b = 0.

The terms g and h are θ₁ and θ₂ with their sets. Two of the methods also take forward steps on an
operator, and so solve 0 ∈ F(x) + ∂g(x) + Aᵀ∂h(Ax).
Assumptions: θ₁ and θ₂ are convex, and a saddle point exists.
"""

from fractions import Fraction

import numpy as np

from viref.methods.definition import Values
from viref.methods.explicit import Scope, beta_times_L, explicit, slope_of_F
from viref.methods.parameters import STEP, Choice, Number
from viref.methods.step import Quantity
from viref.methods.vocabulary import concatenate
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.problems.separable import IterateLayout, Separable


def _primal_dual_point(problem: Separable, row: Vector, parameters: Values, _: Vector) -> Vector:
    x, p = row[: problem.nx], row[problem.nx :]
    sigma = arithmetic_of(row).number(parameters["sigma"])
    return np.concatenate([x, problem.h.prox(problem.A @ x + p / sigma, 1 / sigma), -p])


def x_and_p(_: Values) -> IterateLayout:
    """The rows of a method that iterates on (x, p), and has the dual step size `sigma`."""
    return IterateLayout(("x", "p"), _primal_dual_point)


def _users_point(problem: Separable, row: Vector, known: Values, _: Vector) -> Vector:
    x = known.get("x", row[: problem.nx])
    p = known.get("p", row[problem.nx :] if len(row) > problem.nx else problem.A @ x * 0)
    return _primal_dual_point(problem, np.concatenate([x, p]), {"sigma": 1}, x)


def users_rows(_: Values) -> IterateLayout:
    """A user's row is as long as the start. It is x or (x, p), unless the step returns those."""
    return IterateLayout(("u",), _users_point)


def _short_steps(problem: Separable, values: Values) -> Values:
    """τσ‖A‖² = 0.9², shared equally unless one of the two is given."""
    each = Fraction(9, 10) / Fraction(problem.A.norm or 1)
    tau = values.get("tau") or (each**2 / values["sigma"] if "sigma" in values else each)
    return {"tau": float(tau), "sigma": float(each**2 / tau), "first": "primal"}


@explicit(
    {
        "tau": STEP,
        "sigma": STEP,
        "theta": Number("[0, 1]", 1),
        "first": Choice(("primal", "dual"), function=False, required=True),
    },
    suggest=_short_steps,
    rows=x_and_p,
    form="composite",
)
def pdhg(s: Scope) -> dict[str, Quantity]:
    """The primal-dual hybrid gradient method, on (x, p) with p = −λ.

    Assumptions: θ = 1 and τσ‖A‖² < 1.
    Source: Chambolle and Pock 2011.
    """
    if s.first == "primal":
        x_next = s.g.prox(s.x - s.A.T @ s.p * s.tau, s.tau)
        x_bar = x_next + (x_next - s.x) * s.theta
        p_next = s.h.conjugate.prox(s.p + s.A @ x_bar * s.sigma, s.sigma)
    else:
        x_bar = s.x + (s.x - s.x_previous) * s.theta
        p_next = s.h.conjugate.prox(s.p + s.A @ x_bar * s.sigma, s.sigma)
        x_next = s.g.prox(s.x - s.A.T @ p_next * s.tau, s.tau)
    return {"u_next": concatenate(x_next, p_next), "x_next": x_next, "p_next": p_next}


def _short_beside_F(problem: Separable, values: Values) -> Values:
    """1/τ − σ‖A‖² = L, or where F is flat, the steps of `pdhg`."""
    if not problem.has_operator:
        return _short_steps(problem, values)
    L, square = slope_of_F(problem), (problem.A.norm or 1) ** 2 * 1.1
    spare = max(1 / values["tau"] - L / 2, L / 100) / 2 if "tau" in values else L
    sigma = values.get("sigma") or spare / square
    return {"tau": 1 / (L + sigma * square), "sigma": sigma, "first": "primal"}


@explicit(
    {"tau": STEP, "sigma": STEP, "first": Choice(("primal", "dual"), False, required=True)},
    suggest=_short_beside_F,
    rows=x_and_p,
    form="composite",
    forward=True,
)
def condat_vu(s: Scope) -> dict[str, Quantity]:
    """The primal-dual method with a forward step on F, on (x, p).

    Assumptions: F is cocoercive, and 1/τ − σ‖A‖² ≥ L/2.
    Source: Condat 2013, and Vũ 2013.
    """
    if s.first == "primal":
        x_next = s.g.prox(s.x - (s.F(s.x) + s.A.T @ s.p) * s.tau, s.tau)
        p_next = s.h.conjugate.prox(s.p + s.A @ (x_next * 2 - s.x) * s.sigma, s.sigma)
    else:
        p_next = s.h.conjugate.prox(s.p + s.A @ s.x * s.sigma, s.sigma)
        x_next = s.g.prox(s.x - (s.F(s.x) + s.A.T @ (p_next * 2 - s.p)) * s.tau, s.tau)
    return {"u_next": concatenate(x_next, p_next), "x_next": x_next, "p_next": p_next}


def _douglas_rachford_point(problem: Separable, z: Vector, parameters: Values, _: Vector) -> Vector:
    g, h, beta = problem.g, problem.h, arithmetic_of(z).number(parameters["beta"])
    if parameters["first"] == "x":
        x = g.prox(z, beta)
        return np.concatenate([x, h.prox(x * 2 - z, beta), (z - x) / beta])
    y = h.prox(z, beta)
    return np.concatenate([g.prox(y * 2 - z, beta), y, (y - z) / beta])


@explicit(
    {
        "beta": STEP,
        "relaxation": Number("(0, 2]", 1),
        "first": Choice(("x", "y"), function=False, required=True),
    },
    suggest=lambda *_: {"beta": 1, "first": "x"},
    rows=lambda _: IterateLayout(("z",), _douglas_rachford_point),
    form="consensus",
)
def douglas_rachford(s: Scope) -> dict[str, Quantity]:
    """Douglas-Rachford splitting, on z: a = prox(z), b = prox(2a − z), and z⁺ = z + r(b − a).

    `first` names the term of the first proximal map, whose a tends to the solution.
    Assumptions: A = I, and r < 2. At r = 2, the method of Peaceman and Rachford may cycle.
    Source: Lions and Mercier 1979.
    """
    first, second = (s.g.prox, s.h.prox) if s.first == "x" else (s.h.prox, s.g.prox)
    a = first(s.u, s.beta)
    b = second(a * 2 - s.u, s.beta)
    x, y = (a, b) if s.first == "x" else (b, a)
    return {"u_next": s.u + (b - a) * s.relaxation, "x": x, "y": y}


def _davis_yin_point(problem: Separable, z: Vector, parameters: Values, _: Vector) -> Vector:
    beta = arithmetic_of(z).number(parameters["beta"])
    x = problem.g.prox(z, beta)
    F_x = problem.forward.F(x)
    return np.concatenate([x, problem.h.prox(x * 2 - z - F_x * beta, beta), (z - x) / beta + F_x])


@explicit(
    {"beta": STEP, "relaxation": Number("(0, 2)", 1)},
    suggest=beta_times_L("1"),
    rows=lambda _: IterateLayout(("z",), _davis_yin_point),
    form="consensus",
    forward=True,
)
def davis_yin(s: Scope) -> dict[str, Quantity]:
    """Three-operator splitting, on z, for 0 ∈ F(x) + ∂g(x) + ∂h(x). Its x tends to the solution.

    Assumptions: F is cocoercive, βL < 2, and the relaxation is below 2 − βL/2.
    Source: Davis and Yin 2017.
    """
    x = s.g.prox(s.u, s.beta)
    y = s.h.prox(x * 2 - s.u - s.F(x) * s.beta, s.beta)
    return {"u_next": s.u + (y - x) * s.relaxation, "x": x, "y": y}
