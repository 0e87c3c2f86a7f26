"""Methods for min θ₁(x) + θ₂(Ax): a separable program with B = −I and b = 0.

Each proximal map includes its term's set. Assumptions: θ₁ and θ₂ are convex, and a saddle point
exists.
"""

from fractions import Fraction

import numpy as np

from viref.methods.definition import SEPARABLE, Values
from viref.methods.explicit import Plain, Scope, explicit
from viref.methods.parameters import POSITIVE, Choice, Number
from viref.methods.step import Quantity
from viref.methods.vocabulary import concatenate
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import BadInput
from viref.problems.separable import Rows, Separable


class Composite(Plain):
    """A place for these steps. For `pdhg`, u is (x, p)."""

    def __init__(self, problem: Separable, start: Vector) -> None:
        super().__init__(problem, start)  # type: ignore[arg-type]  # it has no F to offer
        self._program = problem

    @property
    def x(self) -> Vector:
        return self.u[: self._program.nx]

    @property
    def p(self) -> Vector:
        return self.u[self._program.nx :]

    @property
    def x_previous(self) -> Vector:
        return self.previous[: self._program.nx]

    def A(self, x: Vector) -> Vector:
        return self._program.A.times(x)

    def At(self, p: Vector) -> Vector:
        return self._program.A.T.times(p)

    def prox1(self, w: Vector, step: Scalar) -> Vector:
        """The minimiser of θ₁(x) + ‖x − w‖²/(2·step) on X."""
        return self._program.theta1.prox(w, step, self._program.X)

    def prox2(self, w: Vector, step: Scalar) -> Vector:
        """The minimiser of θ₂(y) + ‖y − w‖²/(2·step) on Y."""
        return self._program.theta2.prox(w, step, self._program.Y)

    def prox2_conjugate(self, w: Vector, step: Scalar) -> Vector:
        """The proximal map of the conjugate θ₂*, by Moreau's identity."""
        return w - self.prox2(w / step, 1 / step) * step


def _pdhg_point(problem: Separable, row: Vector, parameters: Values, _: Vector) -> Vector:
    s, sigma = Composite(problem, row), arithmetic_of(row).number(parameters["sigma"])
    return np.concatenate([s.x, s.prox2(s.A(s.x) + s.p / sigma, 1 / sigma), -s.p])


def pose_pdhg(problem: Separable, _: Values) -> Separable:
    if not problem.is_composite:
        raise BadInput("pdhg solves min θ₁(x) + θ₂(Ax), so it needs B = −I and b = 0")
    return problem.in_rows(Rows(("x", "p"), _pdhg_point))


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
    place=Composite,
    solves=(SEPARABLE,),
    suggest=_short_steps,
    pose=pose_pdhg,
)
def pdhg(s: Scope) -> dict[str, Quantity]:
    """The primal-dual hybrid gradient method, on (x, p) with p = −λ.

    Assumptions: θ = 1 and τσ‖A‖² < 1.
    Source: Chambolle and Pock 2011.
    """
    if s.first == "primal":
        x_next = s.prox1(s.x - s.At(s.p) * s.tau, s.tau)
        x_bar = x_next + (x_next - s.x) * s.theta
        p_next = s.prox2_conjugate(s.p + s.A(x_bar) * s.sigma, s.sigma)
    else:
        x_bar = s.x + (s.x - s.x_previous) * s.theta
        p_next = s.prox2_conjugate(s.p + s.A(x_bar) * s.sigma, s.sigma)
        x_next = s.prox1(s.x - s.At(p_next) * s.tau, s.tau)
    return {"u_next": concatenate(x_next, p_next), "x_next": x_next, "p_next": p_next}


def _douglas_rachford_point(problem: Separable, z: Vector, parameters: Values, _: Vector) -> Vector:
    s, beta = Composite(problem, z), arithmetic_of(z).number(parameters["beta"])
    if parameters["first"] == "x":
        x = s.prox1(z, beta)
        return np.concatenate([x, s.prox2(x * 2 - z, beta), (z - x) / beta])
    y = s.prox2(z, beta)
    return np.concatenate([s.prox1(y * 2 - z, beta), y, (y - z) / beta])


def pose_douglas_rachford(problem: Separable, _: Values) -> Separable:
    if not problem.is_consensus:
        raise BadInput(
            "douglas-rachford solves min θ₁(x) + θ₂(x), so it needs A = I, B = −I and b = 0"
        )
    return problem.in_rows(Rows(("z",), _douglas_rachford_point))


@explicit(
    {
        "beta": POSITIVE,
        "relaxation": Number("(0, 2]", 1),
        "first": Choice(("x", "y"), function=False, required=True),
    },
    place=Composite,
    solves=(SEPARABLE,),
    suggest=lambda *_: {"beta": 1, "first": "x"},
    pose=pose_douglas_rachford,
)
def douglas_rachford(s: Scope) -> dict[str, Quantity]:
    """Douglas-Rachford splitting, on z: a = prox(z), b = prox(2a − z), and z⁺ = z + r(b − a).

    `first` names the term of the first proximal map, whose a tends to the solution.
    Assumptions: A = I, and r < 2. At r = 2, the method of Peaceman and Rachford may cycle.
    Source: Lions and Mercier 1979.
    """
    first, second = (s.prox1, s.prox2) if s.first == "x" else (s.prox2, s.prox1)
    a = first(s.u, s.beta)
    b = second(a * 2 - s.u, s.beta)
    x, y = (a, b) if s.first == "x" else (b, a)
    return {"u_next": s.u + (b - a) * s.relaxation, "x": x, "y": y}
