"""Methods for min θ₁(x) + θ₂(Ax): a separable program with B = −I and b = 0.

The terms g and h are θ₁ and θ₂ with their sets.
Assumptions: θ₁ and θ₂ are convex, and a saddle point exists.
"""

from fractions import Fraction

import numpy as np

from viref.methods.definition import Values
from viref.methods.explicit import Scope, explicit
from viref.methods.parameters import POSITIVE, Choice, Number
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


def _short_steps(problem: Separable, values: Values) -> Values:
    """τσ‖A‖² = 0.9², shared equally unless one of the two is given."""
    each = Fraction(9, 10) / Fraction(problem.A.norm or 1)
    tau = values.get("tau") or (each**2 / values["sigma"] if "sigma" in values else each)
    return {"tau": float(tau), "sigma": float(each**2 / tau), "first": "primal"}


@explicit(
    {
        "tau": POSITIVE,
        "sigma": POSITIVE,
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


def _douglas_rachford_point(problem: Separable, z: Vector, parameters: Values, _: Vector) -> Vector:
    g, h, beta = problem.g, problem.h, arithmetic_of(z).number(parameters["beta"])
    if parameters["first"] == "x":
        x = g.prox(z, beta)
        return np.concatenate([x, h.prox(x * 2 - z, beta), (z - x) / beta])
    y = h.prox(z, beta)
    return np.concatenate([g.prox(y * 2 - z, beta), y, (y - z) / beta])


@explicit(
    {
        "beta": POSITIVE,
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
