"""The linear approximation methods (paper `linear`). Its y, and its v, is our u."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from vicheck.families.family import Family
from vicheck.generate import draw
from vicheck.generate.draw import NEAR_0, NEAR_1, Parameters, power_of_two, slope_of
from vicheck.generate.problems import DEFINITE, Shape, Space, variational_inequality
from vicheck.genes import Genes
from vicheck.oracles.subproblems import Answer, judged, stationary
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size
from vicheck.rounding.statement import (
    HOLDS,
    SMALL,
    UNDECIDED,
    VIOLATED,
    Resolution,
    Statement,
    only_refuting,
)
from vicheck.rounding.values import Real, Vec, dot, norm, sqrt
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from vicheck.steps.lazy import cached_property
from vicheck.steps.memory import Memory
from viref.methods.definition import Method
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import dense, diagonal, identity
from viref.oracles.inner.affine import solve_affine
from viref.problems.separable import AnyProblem

_SIXTEENTHS = (8, 0, 4, 12, 2, 6, 10, 14, *range(1, 16, 2))  # the simplest first
_NEARER = (Fraction(1, 2), Fraction(1, 8))


class Linear(Iterate):
    """`linear-approximation`. The subproblem may have many solutions, so its optimality counts."""

    def f(self, x: Vec) -> Vec:
        return self.F(x)

    def jacobian(self, x: Vec) -> Mat:
        return self.run.F.jacobian(x)

    @property
    def target(self) -> Vec:
        """x*, the solution for f"""
        return self.solution

    @cached_property
    def f_u(self) -> Vec:
        return self.f(self.u)

    @cached_property
    def alpha(self) -> Real:
        return self.parameter("alpha", default=1)

    @property
    def choice(self) -> object:
        return self.run.parameters.get("matrix", "newton")

    @property
    def iterative_part(self) -> str | None:
        """A multiple of I leaves a projection. On a box, a triangular A leaves one sweep."""
        plain = self.choice == "projection" and "G" not in self.run.parameters
        sweep = self.choice in ("jacobi", "sor") and self.run.P.clips
        return super().iterative_part if plain or sweep else SUBPROBLEM

    @cached_property
    def A(self) -> Mat:
        """A(y)"""
        model, choice, y = self.model, self.choice, self.u.value
        if callable(choice):
            A = Mat(model, call_foreign("the matrix function", choice, y, y.shape * 2))
            return A.widened(8 * A.error)
        if choice == "projection":
            if G := self.run.parameters.get("G"):
                return self.run.once("G", lambda: Mat(model, dense(G.like(y))))
            step = 1 / self.beta
            return Mat(model, identity(model.arithmetic, len(y)) * step.value, _printed(step))
        if choice == "quasi-newton":
            return self._broyden()
        J = self.jacobian(self.u)
        if choice == "jacobi":
            return Mat(model, diagonal(J.value.diagonal()), J.inherited_error)
        if choice == "sor":
            stretch = 1 / self.parameter("omega", default=1)
            lower = J.value * np.tri(len(y), k=-1, dtype=bool)
            error = J.inherited_error * (len(y) + stretch.size) + J.size * _printed(stretch)
            return Mat(model, lower + diagonal(J.value.diagonal() * stretch.value), error)
        return J

    @property
    def restarted(self) -> bool:
        return self.past.broyden is None

    def _broyden(self) -> Mat:
        model = self.model
        if self.restarted or self.past.broyden is None:
            first = self.run.parameters.get("A0")
            A = Mat(model, first.like(self.u.value)) if first else self.jacobian(self.u)
        else:
            A, y, f_y = self.past.broyden
            A, y, f_y = A.to(model), y.to(model), f_y.to(model)
            s = self.u - y
            # The update removes A's old error along s, so only the new error is added.
            miss = self.f_u - f_y - Mat(model, A.value) @ s
            if s.size > 2 * s.error:
                update = np.outer(miss.value, s.value / model.dot(s.value, s.value))
                error = (
                    miss.error + 3 * (miss.size + A.error * s.size) * s.error / s.size
                ) / s.size
                A = Mat(model, A.value + update, A.error + error)
            elif s.size:
                A = Mat(model, A.value, math.inf)
        self.future.broyden = A, self.u, self.f_u
        return A

    def f_k(self, x: Vec) -> Vec:
        """f(y) + A(x − y), which a solver may compute as Ax + (f(y) − Ay)"""
        stored = self.A.widened(
            -self.A.inherited_error
        )  # what is in doubt cancels between the two products
        products = stored @ x.chosen() - stored @ self.u.chosen()
        return (self.f_u + self.A @ (x - self.u)).widened(products)

    @cached_property
    def answer(self) -> Vec:
        """The solver's answer to the subproblem, from (2)."""
        if self.alpha.value == 1:
            return self.observed
        return (self.observed - self.u * (1 - self.alpha)) / self.alpha

    def judged(self, x: Vec) -> Answer:
        f_x = self.f_k(x.chosen() if self.model.entrywise else x)
        return judged(x, f_x, self.A, self.run.P, start=self.u)

    @cached_property
    def _judged_answer(self) -> Answer:
        return self.judged(self.answer)

    @cached_property
    def x(self) -> Vec:
        """x⁺, the exact solution of the subproblem"""
        return self.answer.widened(self.miss_of(self._judged_answer))

    @cached_property
    def expected(self) -> Vec:
        return self.u * (1 - self.alpha) + self.x * self.alpha  # (2)

    @cached_property
    def R(self) -> Vec:
        """f(x*) − f(y) − A(x* − y)"""
        return self.f(self.target) - self.f_k(self.target)

    @cached_property
    def metrics(self) -> list[Mat]:
        """Choices of G̃: the symmetric part of A, which gives c = 1, then I."""
        return [self.A.symmetric, Mat(self.model, identity(self.model.arithmetic, len(self.u)))]

    def G_norm(self, G: Mat, z: Vec) -> Real:
        return sqrt(dot(z, G @ z))

    def one_step_bound(self, G: Mat) -> Real:
        """‖G̃⁻¹R‖ / c, in the norm of G̃"""
        return sqrt(dot(self.R, G.solve(self.R))) / self.A.least_against(G)

    def replay(self) -> list[Statement]:
        what = "the optimality of the subproblem's solution"
        return [self._judged_answer.statement(what, self.u)]


class InexactLinear(Linear):
    """`inexact-linear-approximation`. The answer must be in C and within δ of x⁺."""

    @cached_property
    def delta(self) -> Real:
        """The bound on this line, or else the schedule's."""
        if "delta" in self.line:
            return self.parameter("delta")
        scheduled = self.past.delta
        delta = self.parameter("delta") if scheduled is None else scheduled.to(self.model)
        self.future.delta = delta * self.parameter("decay", default="1/4")
        return delta

    @cached_property
    def x(self) -> Vec:
        A, y = self.A.value, self.u.value
        x = Vec(self.model, solve_affine(A, self.f_u.value - A @ y, self.run.vi.set, y))
        return self.judged(x.chosen()).exact

    @property
    def _step_error(self) -> Size:
        """The error of one projected step, which is how an approximate solution is found."""
        slope = self.A.size or self.f_u.size / (self.u.size + self.run.P.reach or 1)
        return stationary(self.project, self.answer, self.f_k(self.answer), slope).error

    @cached_property
    def miss(self) -> Real:
        """δᵏ = ‖u − x⁺‖"""
        return norm(self.answer - self.x)

    @cached_property
    def epsilons(self) -> tuple[Real, Real]:
        """ε₁ and ε₂ of the Lemma"""
        return norm(self.A @ (self.x - self.answer)), norm(self.f_k(self.answer)) * self.miss

    @cached_property
    def rate(self) -> Real:
        """λ = λₖMₖ/mₖ of Theorem 6"""
        G = self.A.symmetric
        return (
            self.one_step_bound(G) / self.G_norm(G, self.u - self.target) * sqrt(G.norm / G.least)
        )

    @cached_property
    def expected(self) -> Vec:
        return self.observed

    def replay(self) -> list[Statement]:
        delta = self.delta  # if it is missing, the costly solution is not needed
        within = (self.miss <= delta).about("the distance from the subproblem's solution")
        move = self.model.length(self.x.value - self.u.value)
        within.resolution = Resolution(within.allowance, move)
        if within.outcome != VIOLATED:
            within.outcome = HOLDS if within.allowance * SMALL < move else UNDECIDED
        if move:
            within.sensitivity = float((within.allowance + self.delta.size) / move)
        inside = self.membership(self.answer.widened(self._step_error))
        return [within, *only_refuting([inside.about("the approximate solution in C")])]


def _printed(x: Real) -> Size:
    """A parameter's error beyond a few roundings, which a matrix's entries allow for anyway."""
    return max(x.error - 4 * x.model.unit * x.size, 0)


class Contraction:
    """Conditions 4 and 5 of Theorem 1, as far as one step can see them.

    G is A(x*), the largest that condition 4 allows. It is the same at every step.
    """

    def __init__(self, s: Linear) -> None:
        self.s = s
        self.G: Mat = s.run.once("G of Theorem 1", lambda: self._from(s.target).A.symmetric)

    def distance(self, x: Vec) -> Real:
        """‖x − x*‖ in the norm of G̃"""
        return self.s.G_norm(self.G, x - self.s.target)

    @cached_property
    def rate(self) -> Real:
        """r = b/c, for the least b with which condition 5 holds between y and x*."""
        return self._rate(self.s)

    @property
    def nearer_rates(self) -> list[Real]:
        """r on the way to x*, since condition 5 is about a neighbourhood."""
        s = self.s
        if s.choice == "quasi-newton":  # Broyden's matrix is no function of y
            return []
        return [self._rate(self._from(s.target + (s.u - s.target) * part)) for part in _NEARER]

    def _rate(self, s: Linear) -> Real:
        return s.one_step_bound(self.G) / self.distance(s.u)

    def _from(self, y: Vec) -> Linear:
        """The same step, begun at another point."""
        s = self.s
        other = type(s)(s.run, s.index, s.line, s.following, Memory())
        other.u = y
        return other


@lru_cache(maxsize=1)
def contraction_of(s: Linear) -> Contraction:
    return Contraction(s)


def draw_linear(g: Genes, method: Method, space: Space) -> tuple[AnyProblem, Parameters]:
    homotopy = (
        g.choice("homotopy", ("newton", "convex")) if "homotopy" in method.parameters else None
    )
    matrix = g.choice("choice", ("newton", "projection", "jacobi", "sor", "quasi-newton", "newton"))
    shape = Shape(
        DEFINITE,
        feasible_start=True,
        unit_scale=homotopy == "convex",
        smooth=matrix != "projection" or bool(homotopy),
    )
    problem = variational_inequality(g, space, shape)
    alpha = g.among("alpha", (1, 1, "1/2", "7/8", "1/8", NEAR_0), NEAR_0, 1)
    chosen: Parameters = {"matrix": matrix, "alpha": draw.near_an_end(g, space, "alpha", alpha, 0)}
    steep = 2 * power_of_two(slope_of(problem))
    if matrix == "sor":
        omega = g.among("omega", (1, "1/2", "3/2"), NEAR_0, 1 + NEAR_1)
        chosen["omega"] = draw.near_an_end(g, space, "omega", omega, 0, 2)
    if matrix in ("projection", "quasi-newton"):
        chosen["G" if matrix == "projection" else "A0"] = draw.definite(g, "G", problem.dim) * steep
    if homotopy:
        chosen |= {"homotopy": homotopy, "corrections": g.choice("corrections", (1, 2))}
        stages = g.choice(
            "stages", (2, "uneven", None, "uneven") if matrix == "newton" else (4, "uneven")
        )
        chosen["partition"] = _uneven_partition(g) if stages == "uneven" else stages
    chosen["decay"] = g.among("decay", ("1/2", "1/4", "7/8"), NEAR_0, NEAR_1)
    return problem, chosen


def _uneven_partition(g: Genes) -> list[Fraction]:
    """A time just after 0, one anywhere in each quarter of [0, 1], one just before 1, and 1."""
    first, last = (g.power(name, (-7, -10, -20), -20, -7) for name in ("first t", "last 1 - t"))
    inner = [(i + Fraction(g.choice(f"t[{i}]", _SIXTEENTHS), 16)) / 4 for i in range(4)]
    return [first, *(t for t in inner if t), 1 - last, Fraction(1)]


LINEARIZING = Family(
    Linear, draw_linear, has_subproblems=True, linearizes=True, bounds=("delta", "decay", "modulus")
)
MEMBERS = {
    "linear-approximation": replace(LINEARIZING, twin="projected-gradient"),
    "inexact-linear-approximation": replace(LINEARIZING, view=InexactLinear, has_choices=True),
}
