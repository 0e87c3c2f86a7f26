"""The extragradient method and the projection and contraction methods (paper `pc`)."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vicheck.families.family import Family
from vicheck.generate import draw
from vicheck.generate.draw import Parameters, general_predictor, slope_of
from vicheck.generate.problems import HIDDEN_STIFFNESS, Shape, Space, variational_inequality
from vicheck.genes import Genes
from vicheck.rounding.matrices import Mat
from vicheck.rounding.statement import Statement
from vicheck.rounding.values import Real, Vec, agree, dot, norm, norm2, step_length
from vicheck.steps.iterate import Iterate
from vicheck.steps.lazy import cached_property
from viref.methods.definition import Method
from viref.numerics.base import Vector
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, dense
from viref.oracles.inner.affine import solve_affine
from viref.oracles.operators import Affine
from viref.problems.separable import AnyProblem


class Ergodic:
    """The average of the predictors so far. The weights γϱβ let γ vary from step to step."""

    def __init__(self, s: Iterate, u_tilde: Vec, weight: Real) -> None:
        self.s = s
        self.count = s.total("ergodic count", s.number(1))
        self.weight = s.total("ergodic weight", weight)
        start = s.first("ergodic start", s.u)
        self.average = start + s.total("ergodic sum", (u_tilde - start) * weight) / self.weight
        self.least_step = s.smallest("ergodic least", s.gamma * s.beta)
        # Each step starts from the recorded point, which misses the exact one a little.
        misses = s.total("ergodic misses", Real(s.model, s.number(0).value, s.u_next.error))
        self.start = start.widened(misses.error)
        self.drift = s.total("ergodic drift", norm2(s.u_next - start).error_only())

    @cached_property
    def gaps(self) -> list[tuple[Real, Real]]:
        """(ũₜ − u)ᵀF(u) and ‖u − u⁰‖² at each point u."""
        return [
            (dot(self.average - u, F_u), norm2(u - self.start) + self.drift)
            for u, F_u in self._points()
        ]

    def _points(self) -> list[tuple[Vec, Vec]]:
        """Points u with F(u): the worst one at steps 1, 2, 4, 8, … if F is affine, and a probe."""
        s, F, doubled = self.s, self.s.run.vi.operator.as_affine, 2.0**62 % self.count.size == 0
        if doubled and F and F.dim <= SMALL and s.run.monotone:
            with suppress(Stop):
                worst = s.project(Vec(s.model, s.model.arithmetic.array(self._worst(F))))
                return [(worst, s.F(worst)), s.probe]
        return [s.probe]

    @property
    def at_worst(self) -> bool:
        return len(self.gaps) > 1

    def _worst(self, F: Affine) -> Vector:
        """The maximiser of (ũₜ − u)ᵀF(u) − ‖u − u⁰‖²/(2Υ) on Ω, which is strongly concave."""
        M, pull = dense(F.M.floats), 1 / float(self.weight)
        average, start = FLOAT64.array(self.average.value), FLOAT64.array(self.start.value)
        hessian = M + M.T + np.eye(F.dim) * pull
        return solve_affine(
            hessian, F.q.floats - M.T @ average - start * pull, self.s.run.vi.set, average
        )


class Offsets(NamedTuple):
    """Where a point u′ lies."""

    from_tilde: Vec  # u′ − ũ
    before: Real  # ‖u′ − u‖²
    after: Real  # ‖u′ − u⁺‖²


class Extragradient(Iterate):
    """The predictor (1.3), which the other methods share, and the corrector (1.4)."""

    explicit = norm_first = in_batches = True

    @cached_property
    def own_predictor(self) -> bool:
        return False

    @cached_property
    def predicted(self) -> Vec:
        return self.resolvent(self.u - self.F_u * self.beta, self.beta)  # (1.3a)

    @cached_property
    def u_tilde(self) -> Vec:
        return self.recorded_or("u_tilde", self.predicted)

    @cached_property
    def F_tilde(self) -> Vec:
        return self.F(self.u_tilde)

    @cached_property
    def gap(self) -> Vec:
        """u − ũ"""
        return self.u - self.u_tilde

    @cached_property
    def gap2(self) -> Real:
        """‖u − ũ‖²"""
        return norm2(self.gap)

    @cached_property
    def change(self) -> Vec:
        """β(F(u) − F(ũ))"""
        return (self.F_u - self.F_tilde) * self.beta

    @cached_property
    def change2(self) -> Real:
        return norm2(self.change)

    @cached_property
    def beta_F_tilde(self) -> Vec:
        """βF(ũ), the twin of d"""
        return self.F_tilde * self.beta

    @cached_property
    def d(self) -> Vec:
        return self.gap - self.change  # (3.2)

    @cached_property
    def d2(self) -> Real:
        return norm2(self.d)

    @cached_property
    def gap_dot_d(self) -> Real:
        """(u − ũ)ᵀd"""
        return dot(self.gap, self.d)

    @cached_property
    def rho(self) -> Real:
        return step_length(self.gap_dot_d, self.d2, of=(self.gap, self.d))  # (3.5b)

    @cached_property
    def nu(self) -> Real:
        return self.tolerance("nu", norm(self.change) / norm(self.gap))

    @cached_property
    def nu2(self) -> Real:
        return self.nu**2

    @cached_property
    def step_size_criterion(self) -> list[Statement]:
        return self.criterion("nu", self.change2, self.gap2, power=2)  # (1.3b)

    @cached_property
    def tilde_from_solution(self) -> Vec:
        """ũ − u*"""
        return self.u_tilde - self.solution

    @cached_property
    def from_solution_dot_d(self) -> Real:
        """(u − u*)ᵀd"""
        return dot(self.from_solution, self.d)

    def offsets(self, point: Vec) -> Offsets:
        return Offsets(point - self.u_tilde, norm2(point - self.u), norm2(point - self.u_next))

    @cached_property
    def at_probe(self) -> Offsets:
        return self.offsets(self.probe[0])

    @cached_property
    def geminate(self) -> Statement:
        """(3.5a)"""
        return agree(
            self.u_tilde, self.project(self.u_tilde - (self.beta_F_tilde - self.d)), self.gap.size
        )

    def next_by_formula(self) -> Vec:
        return self.resolvent(self.u - self.beta_F_tilde, self.beta)  # (1.4)

    def optional_fields(self) -> list[Statement]:
        return self.fields(u_tilde=self.predicted)

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        yield self.tilde_from_solution, self.F_tilde - self.F_solution
        for point, F_point in self.probes:
            yield self.u_tilde - point, self.F_tilde - F_point


class MethodI(Extragradient):
    """`pc-i`. Without ν, a line with an unusual ũ or d is a user's own predictor under (3.5)."""

    @cached_property
    def own_predictor(self) -> bool:
        if self.given("nu") or not {"d", "u_tilde"} <= set(self.line):
            return False
        usual = Extragradient(self.run, self.index, self.line, self.following, self.past)
        return not all(map(self.accepts, usual.fields(u_tilde=usual.predicted, d=usual.d)))

    @cached_property
    def u_tilde(self) -> Vec:
        if self.own_predictor:
            return self.vector("u_tilde")
        return self.recorded_or("u_tilde", self.predicted)

    @cached_property
    def d(self) -> Vec:
        if self.own_predictor:  # a recorded d is allowed the rounding of (3.2)
            rounding = self.gap.error + self.beta_F_tilde.error + self.F_u.error * self.beta.size
            return self.vector("d").widened(rounding)
        return self.gap - self.change  # (3.2)

    @cached_property
    def gammas(self) -> list[Real]:
        """For "any γ > 0": the γ taken, then ½, 1 and 3."""
        return self.lengths(self.gamma, self.number(1))

    @cached_property
    def length(self) -> Real:
        """γϱ"""
        return self.gamma * self.rho

    @cached_property
    def q_taken(self) -> Real:
        """q(γ) at the γ taken"""
        return self.q(self.gamma)

    @cached_property
    def q_best(self) -> Real:
        """q(1) = ϱ²‖d‖²"""
        return self.rho * self.gap_dot_d

    def q(self, gamma: Real) -> Real:
        return gamma * (2 - gamma) * self.q_best  # (4.5)

    def corrected(self, gamma: Real) -> Vec:
        """This method's next iterate for any γ."""
        return self.u_next if gamma is self.gamma else self.corrected_i(gamma)

    def theta(self, gamma: Real) -> Real:
        return self.distance2 - norm2(self.corrected(gamma) - self.solution)  # (4.2)

    def corrected_i(self, gamma: Real) -> Vec:
        return self.u - self.d * (gamma * self.rho)  # (4.1a)

    @cached_property
    def ergodic(self) -> Ergodic:
        return Ergodic(self, self.u_tilde, self.length * self.beta)

    def next_by_formula(self) -> Vec:
        return self.corrected_i(self.gamma)

    def optional_fields(self) -> list[Statement]:
        if self.own_predictor:
            return self.fields(rho=self.rho)
        return self.fields(u_tilde=self.predicted, d=self.d, rho=self.rho)


class MethodII(MethodI):
    """`pc-ii`"""

    def corrected(self, gamma: Real) -> Vec:
        if gamma is self.gamma:
            return self.u_next
        return self.project(self.u - self.beta_F_tilde * (gamma * self.rho))

    def next_by_formula(self) -> Vec:
        return self.along(self.u, self.beta_F_tilde, self.length)  # (4.1b)


class MethodH(Extragradient):
    """`pc-h`"""

    @property
    def H(self) -> Mat:
        H = self.run.parameters["H"]
        return self.run.once("H", lambda: Mat(self.run.model, H.at(self.model.arithmetic)))

    @property
    def euclidean(self) -> bool:
        H = self.run.parameters.get("H")
        return not H or self.run.once("H = I", lambda: np.array_equal(H.values, np.eye(len(H))))

    @cached_property
    def direction(self) -> Vec:
        """H⁻¹d"""
        return self.d if self.euclidean else self.H.solve(self.d)

    @cached_property
    def alpha_star(self) -> Real:
        return step_length(self.gap_dot_d, dot(self.direction, self.d))

    @cached_property
    def alphas(self) -> list[Real]:
        return self.lengths(self.alpha, self.alpha_star)

    @cached_property
    def alpha(self) -> Real:
        return self.gamma * self.alpha_star

    def H_norm2(self, z: Vec) -> Real:
        return norm2(z) if self.euclidean else dot(z, self.H @ z)

    def theta(self, alpha: Real) -> Real:
        corrected = self.u_next if alpha is self.alpha else self.u - self.direction * alpha
        return self.H_norm2(self.from_solution) - self.H_norm2(corrected - self.solution)  # (6.11)

    def q(self, alpha: Real) -> Real:
        return 2 * alpha * self.gap_dot_d - alpha**2 * self.H_norm2(self.direction)

    def next_by_formula(self) -> Vec:
        return self.u - self.direction * self.alpha  # (6.10)

    def optional_fields(self) -> list[Statement]:
        return self.fields(u_tilde=self.predicted) + self.length_field(self.alpha_star, self.alpha)


def _draw(g: Genes, method: Method, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    nu, beta = draw.tolerance(g, space), draw.beta(g, problem)
    chosen: Parameters = {
        "nu": nu,
        "gamma": draw.gamma(g, space, closed="H" not in method.parameters),
    }
    if "H" in method.parameters and g.choice("metric", ("identity", "definite")) == "definite":
        chosen["H"] = draw.definite(g, "H", problem.dim)
    if (
        "predictor" in method.parameters
        and space.any_predictor
        and g.one_in(4, "general predictor")
    ):
        return problem, chosen | {"predictor": general_predictor(g, beta)}
    if g.genome.get(HIDDEN_STIFFNESS):  # the line search finds a step that is long beside 1/L
        return problem, chosen | {"initial_beta": beta * 2**20}
    rule = (
        "any" if "step-size" in space.dropped else g.choice("rule", ("fixed", "edge", "adaptive"))
    )
    if rule == "edge":
        beta = draw.longest_step(problem, nu)
    elif rule == "fixed":
        beta = draw.near_an_end(g, space, "beta", beta, 0)
        while beta * slope_of(problem) > nu:
            beta /= 2
    elif not space.usual:  # (1.3b) allows far more than 1/L where F is flat along the step
        beta *= g.power("beta beyond 1/L", (0, 10, 20) if rule == "adaptive" else (0, 0, 4), 0, 20)
    chosen["initial_beta" if rule == "adaptive" else "beta"] = beta
    return problem, chosen


_SHARED = Family(Extragradient, _draw, has_corrector=True, bounds=("nu", "initial_beta"))
MEMBERS = {
    "extragradient": _SHARED,
    "pc-i": replace(_SHARED, view=MethodI, divides=True),
    "pc-ii": replace(_SHARED, view=MethodII, divides=True),
    "pc-h": replace(_SHARED, view=MethodH, divides=True, twin="pc-i"),
}
