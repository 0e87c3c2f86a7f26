"""The proximal point algorithm and the methods based on it (paper `ppa`)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vicheck.families.family import Family
from vicheck.generate import draw
from vicheck.generate.draw import Parameters, rough_predictor
from vicheck.generate.problems import Shape, Space, variational_inequality
from vicheck.genes import Genes
from vicheck.oracles.subproblems import Answer, ByResidual, can_invert, judged, worth_inverting
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size
from vicheck.rounding.statement import SMALL, UNDECIDED, VIOLATED, Statement
from vicheck.rounding.values import Real, Vec, dot, norm, norm2, step_length
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from vicheck.steps.lazy import cached_property
from viref.methods.definition import Method
from viref.numerics import linalg
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.foreign import central_differences
from viref.problems.separable import AnyProblem


class Pc1(Iterate):
    """`ppa-pc1`, and the quantities that the paper's methods share."""

    explicit = norm_first = in_batches = True
    projects_first = False  # whether the corrector evaluates F at a projected point

    @cached_property
    def v(self) -> Vec:
        return self.snapped(self.vector("v"), self._projection_error)

    @cached_property
    def _projection_error(self) -> Size:
        """The error of a projected step, which is how v is usually found."""
        return self.project(self.u - self.F(self.vector("v")) * self.beta).error

    @cached_property
    def F_v(self) -> Vec:
        return self.F(self.v)

    @cached_property
    def F_k(self) -> Vec:
        """Fₖ(v) of (1.3)"""
        return (self.v - self.u) + self.F_v * self.beta

    @cached_property
    def w(self) -> Vec:
        """u − βF(v), whose projection is ṽ"""
        return self.u - self.F_v * self.beta

    @cached_property
    def predicted(self) -> Vec:
        return self.project(self.w)  # (1.11)

    @cached_property
    def v_tilde(self) -> Vec:
        return self.recorded_or("v_tilde", self.predicted)

    @cached_property
    def zeta(self) -> Vec:
        return self.v - self.v_tilde  # (1.10)

    @cached_property
    def gap(self) -> Vec:
        """u − ṽ"""
        return self.u - self.v_tilde

    @cached_property
    def gap2(self) -> Real:
        """‖u − ṽ‖²"""
        return norm2(self.gap)

    @cached_property
    def lead2(self) -> Real:
        """‖u − v‖²"""
        return norm2(self.u - self.v)

    @cached_property
    def inexactness(self) -> Real:
        """The left side of (3.16) and (3.21)."""
        return (dot(self.zeta, self.F_k) - norm2(self.zeta) / 2).as_one_term()

    @cached_property
    def criterion_bound(self) -> Real:
        """The right side of the method's criterion, without ν."""
        return (self.lead2 + self.gap2) / 2

    @cached_property
    def nu(self) -> Real:
        return self.tolerance("nu", self.inexactness / self.criterion_bound)

    @cached_property
    def ascent(self) -> Real:
        """The numerator of α*."""
        return self.gap2 - self.beta * dot(self.zeta, self.F_v)

    @cached_property
    def alpha_star(self) -> Real:
        return step_length(self.ascent, self.gap2)  # (3.10)

    @cached_property
    def alpha(self) -> Real:
        """The step length taken."""
        return self.gamma * self.alpha_star

    @cached_property
    def alphas(self) -> list[Real]:
        return self.lengths(self.alpha, self.alpha_star)

    @property
    def predictor(self) -> tuple[Vec, Vec]:
        """The point at which the corrector (2.7) evaluates F, and F there."""
        return self.v, self.F_v

    @cached_property
    def feasibility(self) -> Statement:
        return self.membership(self.v).about("v in Ω")

    @cached_property
    def _corrections(self) -> list[Vec]:
        return [self._corrected(alpha) for alpha in self.alphas]

    def corrected(self, alpha: Real) -> Vec:
        """u⁺(α) of (2.7). Several claims ask for it at each of `alphas`."""
        for known, point in zip(self.alphas, self._corrections, strict=True):
            if alpha is known:
                return point
        return self._corrected(alpha)

    def _corrected(self, alpha: Real) -> Vec:
        if alpha is self.alpha:
            return self.u_next
        return self.project(self.u - self.predictor[1] * (self.beta * alpha))

    def Theta(self, alpha: Real) -> Real:
        return self.distance2 - norm2(self.corrected(alpha) - self.solution)  # (2.8)

    def Upsilon(self, alpha: Real) -> Real:
        point, (v, F_v) = self.corrected(alpha), self.predictor
        return norm2(self.u - point) + 2 * alpha * self.beta * dot(point - v, F_v)  # (2.10)

    def Psi(self, alpha: Real) -> Real:
        return 2 * alpha * self.ascent - alpha**2 * self.gap2  # (3.4)

    def e(self, u: Vec, F_u: Vec, beta: Real) -> Vec:
        return u - self.project(u - F_u * beta)  # (2.5)

    def next_by_formula(self) -> Vec:
        return self.along(self.u, self.predictor[1] * self.beta, self.alpha)  # (3.12), (4.13)

    def optional_fields(self) -> list[Statement]:
        return self.fields(v_tilde=self.predicted) + self.length_field(self.alpha_star, self.alpha)

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        v, F_v = self.predictor
        return [(v - self.solution, F_v - self.F_solution)]


class SolodovSvaiter(Pc1):
    """`solodov-svaiter`: the step length is 1."""

    @cached_property
    def criterion_bound(self) -> Real:
        return self.lead2 / 2

    @cached_property
    def alpha(self) -> Real:
        return self.number(1)

    def next_by_formula(self) -> Vec:
        return self.predicted  # (3.22)


class ProximalPoint(SolodovSvaiter):
    """`ppa`: the next iterate is its own predictor, and the replay checks that it solves (1.2)."""

    explicit = norm_first = False
    iterative_part = SUBPROBLEM

    @cached_property
    def _answer(self) -> Answer:
        """The next iterate as a solution of (1.2). An easy case is settled by its residual."""
        F, v = self.run.F, self.observed
        at = v.chosen() if F.operator.as_affine else v
        F_k = (at - self.u) + self.F(at) * self.beta
        slope = 1 + self.beta.size * F.lipschitz
        modulus = 1 + self.beta.size * max(self.run.facts.least_eigenvalue or 0, 0)
        P = self.run.P
        if not self.model.entrywise:
            return ByResidual(v, F_k, slope, P, modulus=modulus, weakest=modulus, start=self.u)
        if not (F.known and worth_inverting(P, len(v), slope / modulus)):
            rough = ByResidual(v, F_k, slope, P, modulus=modulus, start=self.u)
            if not (can_invert(len(v)) and self._needs_jacobian(rough)):
                return rough
        shift = 0 if self.run.monotone is False else 1
        return judged(v, F_k, self._jacobian(v), P, modulus=shift, start=self.u)

    def _needs_jacobian(self, rough: ByResidual) -> bool:
        """To blame a step, or to decide one that moves. For a user's F it costs 2n evaluations."""
        outcome, move = rough.statement("", self.u).outcome, (self.observed - self.u).size
        visible = len(self.u) <= linalg.SMALL and move > SMALL * rough.settled.error
        return outcome == VIOLATED or (outcome == UNDECIDED and visible)

    def _jacobian(self, v: Vec) -> Mat:
        """The Jacobian of Fₖ, in float64. It is kept for as long as it stays the same."""
        F, beta = self.run.vi.operator, float(self.beta)
        kept: dict[float, Mat] = self.run.once("I + βM", dict)
        if beta not in kept or not F.as_affine:
            kept.clear()
            point = FLOAT64.array(v.value)
            coarse = self.model.precision is FLOAT32 and F.is_differenced
            J = central_differences(F, point) if coarse else F.jacobian(point)
            kept[beta] = Mat(self.model, np.eye(len(v)) + J * beta)
        return kept[beta]

    def next_by_formula(self) -> Vec:
        return self.observed.widened(self.miss_of(self._answer))

    @cached_property
    def v(self) -> Vec:
        return self.u_next

    def replay(self) -> list[Statement]:
        self.future.rounding = self.miss_of(self._answer)
        return [self._answer.statement("the optimality of the next iterate", self.u)]


class Pc2(Pc1):
    """`ppa-pc2`"""

    projects_first = True

    @cached_property
    def F_tilde(self) -> Vec:
        return self.F(self.v_tilde)

    @cached_property
    def xi(self) -> Vec:
        return (self.F_tilde - self.F_v) * self.beta  # (1.12)

    @cached_property
    def d(self) -> Vec:
        return self.gap + self.xi  # (4.7)

    @cached_property
    def d2(self) -> Real:
        return norm2(self.d)

    @cached_property
    def cross(self) -> Real:
        """(u − ṽ)ᵀξ"""
        return dot(self.gap, self.xi)

    @cached_property
    def ascent(self) -> Real:
        return dot(self.gap, self.d)

    @cached_property
    def alpha_star(self) -> Real:
        return step_length(self.ascent, self.d2, of=(self.gap, self.d))  # (4.11)

    @cached_property
    def nu(self) -> Real:
        return self.tolerance("nu", abs(self.cross) / self.gap2)

    @cached_property
    def mu(self) -> Real:
        needed = norm(self.xi) / norm(self.gap)
        if self.given("mu") or needed.value > 1:
            return self.tolerance("mu", needed)
        return self.number(1) + (needed.error_only() if needed.size + needed.error > 1 else 0)

    @property
    def predictor(self) -> tuple[Vec, Vec]:
        return self.v_tilde, self.F_tilde

    def Phi(self, alpha: Real) -> Real:
        return 2 * alpha * self.ascent - alpha**2 * self.d2  # (4.6)


def _draw_exact(g: Genes, method: Method, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape(smooth=not space.arithmetic.eps))
    if g.one_in(3, "adaptive"):
        return problem, {}
    far = 1 if space.usual else g.power("beta beyond 1/L", (0, 0, 0, 0, 10, 20, -20), -20, 20)
    return problem, {"beta": draw.beta(g, problem) * far}


def _draw(g: Genes, method: Method, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape(mild=True))
    chosen: Parameters = {"nu": draw.tolerance(g, space), "gamma": draw.gamma(g, space)}
    rule = g.choice("rule", ("fixed", "fixed", "adaptive", "edge"))
    if rule == "fixed":
        chosen["beta"] = draw.near_an_end(
            g, space, "beta", draw.beta(g, problem), 0
        ) * draw.stretch(g, space)
    if rule == "edge":
        chosen["beta"] = draw.longest_step(problem, chosen["nu"])
    if "mu" in method.parameters:
        chosen["mu"] = (
            64 if "step-size" in space.dropped else g.among("bound on xi", (1, 2, 4, 16), 1, 64)
        )
        if g.genome.get("tight") and rule == "fixed" and g.one_in(3, "long step"):
            far = g.power("beta beyond 1/L", (4, 10), 0, 20)  # a skew M accepts v = u up to βL = μ
            return problem, chosen | {"beta": chosen["beta"] * far, "mu": 32 * far}
    if g.choice("predictor", ("default", "rough")) == "rough":
        chosen["predictor"] = rough_predictor(g)
    return problem, chosen


_INEXACT = Family(Pc1, _draw, has_choices=True, has_corrector=True, bounds=("nu", "mu"))
MEMBERS = {
    "ppa": Family(ProximalPoint, _draw_exact, has_subproblems=True),
    "ppa-pc1": replace(_INEXACT, divides=True),
    "solodov-svaiter": replace(_INEXACT, view=SolodovSvaiter),
    "ppa-pc2": replace(_INEXACT, view=Pc2, divides=True),
}
