"""The Bregman prediction-correction methods (paper `bregman`). Its x is our u."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import viref
from vicheck.families.family import Family
from vicheck.generate import draw
from vicheck.generate.draw import Parameters
from vicheck.generate.problems import Shape, Space, variational_inequality
from vicheck.genes import Genes
from vicheck.kinds import SETS
from vicheck.oracles.kernels import RoundedKernel
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.subproblems import stationary
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, VIOLATED, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree, dot, norm, norm2, step_length
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from vicheck.steps.lazy import cached_property
from viref.methods.definition import Method
from viref.numerics.errors import BadInput
from viref.oracles.kernels import QuadraticKernel
from viref.oracles.sets import Whole
from viref.problems.problem import INCLUSIONS
from viref.problems.separable import AnyProblem


class Bregman(Iterate):
    """x̃, e and y are the solver's free choices, which must meet (1.6) and (1.7)."""

    @property
    def h(self) -> RoundedKernel:
        kernel = self.run.parameters.get("kernel") or QuadraticKernel()
        return self.run.once("h", lambda: RoundedKernel(kernel, self.run.P, self.u))

    @property
    def iterative_part(self) -> str | None:
        return super().iterative_part if self.h.euclidean or self.h.is_a_clip else SUBPROBLEM

    @property
    def method_2(self) -> bool:
        return self.run.parameters.get("variant") == "method-2"

    @cached_property
    def mu(self) -> Real:
        if not self.given("mu"):
            return self.h.mu
        mu = self.parameter("mu")
        if (mu <= self.h.mu * (1 + self.number("1e-9"))).outcome == VIOLATED:
            raise BadInput(f"mu exceeds the kernel's modulus on this set, {float(self.h.mu):.9g}")
        return mu

    @cached_property
    def sigma(self) -> Real:
        if self.given("sigma"):
            return self.parameter("sigma")
        return self.h.mu if self.h.mu.value < 1 else 1 + self.h.mu.error_only()

    @cached_property
    def eta(self) -> Real:
        return self.tolerance("eta", norm(self.e) / (self.mu * norm(self.gap)))

    @cached_property
    def _F_recorded(self) -> Vec:
        return self.F(self.vector("u_tilde"))

    @cached_property
    def _residual(self) -> Vec:
        """The left side of (1.7), from the recorded numbers."""
        x_tilde = self.vector("u_tilde")
        y = self.vector("y") if "y" in self.line else self._F_recorded
        residual = self.h.gradient(x_tilde) - self.grad_u + y * self.beta - self.vector("e")
        return residual.widened(self._F_recorded * self.beta)

    @cached_property
    def _noise(self) -> tuple[Vec, Size]:
        """x̃ with its error, and the rounding of e.

        Method 1 adds x̃ to gradients, which costs digits unless L is near 1, and so does a stored
        inverse of Q. That is allowed for only where (1.7) needs it.
        """
        x_tilde, L = self.vector("u_tilde"), self.h.L.size
        settled = stationary(self.project, x_tilde, self._residual, L)
        error = settled.error + 2 * x_tilde.error
        miss = self.model.length(settled.value - x_tilde.value)
        if miss <= error:
            return x_tilde.widened(error), L * error
        error += min(miss, self.h.inversion_error(x_tilde, self.u))
        noise = 2 * (L * error + stationary(self.project, x_tilde, self._residual, 1).error)
        return x_tilde.widened(noise / max(1, L)), noise

    @cached_property
    def u_tilde(self) -> Vec:
        return self._noise[0]

    @cached_property
    def e(self) -> Vec:
        return self.vector("e").widened(self._noise[1])

    @cached_property
    def F_tilde(self) -> Vec:
        return self.F(self.u_tilde)

    @cached_property
    def y(self) -> Vec:
        if not self.set_valued:
            return self.F_tilde
        if self.method_2 and "y" not in self.line:
            return self.d / self.beta  # (4.7)
        return self.vector("y").widened(self.F_tilde.error + self._noise[1] / self.beta.size)

    @cached_property
    def grad_u(self) -> Vec:
        return self.h.gradient(self.u)

    @cached_property
    def grad_tilde(self) -> Vec:
        return self.h.gradient(self.u_tilde)

    @cached_property
    def gap(self) -> Vec:
        """x − x̃"""
        return self.u - self.u_tilde

    @cached_property
    def gap2(self) -> Real:
        return norm2(self.gap)

    @cached_property
    def d(self) -> Vec:
        return self.grad_u - self.grad_tilde + self.e  # (1.8)

    @cached_property
    def ascent(self) -> Real:
        """(x − x̃)ᵀd"""
        return dot(self.gap, self.d)

    @cached_property
    def alpha_star(self) -> Real:
        return self.sigma * step_length(self.ascent, norm2(self.d), of=(self.gap, self.d))  # (1.10)

    @cached_property
    def alpha(self) -> Real:
        return self.gamma * self.alpha_star

    @cached_property
    def alphas(self) -> list[Real]:
        return self.lengths(self.alpha, self.alpha_star)

    @cached_property
    def D(self) -> Real:
        """D(x*, x)"""
        return self.h.distance(self.solution, self.u)

    @cached_property
    def D_next(self) -> Real:
        return self.h.distance(self.solution, self.u_next)

    def corrected(self, alpha: Real) -> Vec:
        """x⁺(α) of (2.5)"""
        if alpha is self.alpha:
            return self.u_next
        return self.h.project(self.grad_u - self.y * (self.beta * alpha), self.u_tilde)

    def Theta(self, alpha: Real) -> Real:
        return self.D - self.h.distance(self.solution, self.corrected(alpha))  # (3.1)

    def normal(self, x: Vec, g: Vec, scale: Size) -> Statement:
        """g ∈ −N(x), by Lemma 2.1."""
        return agree(x, stationary(self.project, x, g, self.h.L.size), scale)

    @cached_property
    def prediction(self) -> list[Statement]:
        """(1.7): y ∈ T(x̃), and βy − d ∈ −N(x̃)."""
        scale = min(self.gap.size, self.d.size / self.h.L.size)
        inclusion = self.normal(self.u_tilde, self.y * self.beta - self.d, scale)
        others = [*self._in_T(), *self._predictor_is_near()]
        return [inclusion.about("the predictor's inclusion (1.7)"), *only_refuting(others)]

    def _predictor_is_near(self) -> list[Statement]:
        """The forward error of x̃, which the residual of (1.7) hides along h's flat directions."""
        if self.h.euclidean or not self.model.entrywise or self.method_2:
            return []
        x_tilde = self.vector("u_tilde")
        added = (
            self.project((x_tilde - self._residual).chosen()).error + x_tilde.error + self.u.error
        )
        answer = self.h.judged(x_tilde, self._residual.widened(4 * added), self.u)
        return [answer.statement("the predictor's inclusion (1.7)", self.u)]

    def _in_T(self) -> list[Statement]:
        if not self.set_valued:
            return self.fields(y=self.F_tilde)
        step = (self.beta / self.h.L).chosen()
        w = self.u_tilde + (self.y - self.F_tilde) * step
        if weights := (g := self.run.vi.g).l1_weights(len(w)):
            whole_space = RoundedSet(Whole(len(w)), self.model)
            back = whole_space.shrunk(w, weights.like(w.value), step)
            if not self.run.P.clips:  # x̃ solves a subproblem in 2n variables, so no 0 is exact
                terms = self.u_tilde.size + self.F_tilde.size * step.size
                back = back.widened(self.model.unit * (8 + 2 * len(w)) * terms)
        else:
            back = self.run.P.nonexpansive(lambda z: g.prox(z, step.value), w)
        return [agree(self.u_tilde, back, self.gap.size).about("y in T(x̃)")]

    @cached_property
    def _settled(self) -> Vec:
        """One projected step on (1.9) from x⁺. The projection absorbs most of α's error."""
        x, step = self.observed, (1 / self.h.L).chosen()
        base = x - (self.h.gradient(x) - self.grad_u) * step
        push = self.y * (self.beta * step)
        settled = self.along(base.bounded(base.error, None), push, self.alpha)
        return settled.bounded(settled.error + 2 * x.error, None)

    @cached_property
    def expected(self) -> Vec:
        if self.h.euclidean:
            return self.along(self.u, self.y * self.beta, self.alpha)  # (1.9)
        x, settled = self.observed, self._settled
        lost = min(self.model.length(x.value - settled.value), self.h.inversion_error(x, self.u))
        return x.widened(2 * self.h.L.size / self.h.mu.size * (settled.error + lost))

    @cached_property
    def _as_recorded(self) -> "Bregman":
        """This step with the solver's own x̃ and e, from which it computed its corrector."""
        twin = type(self)(self.run, self.index, self.line, self.following, self.past)
        twin.u_tilde, twin.F_tilde = self.vector("u_tilde"), self._F_recorded
        twin.e = self.vector("e").widened(self._F_recorded * self.beta)
        twin._noise = twin.u_tilde, self._F_recorded.error * self.beta.size
        return twin

    @cached_property
    def correction(self) -> Statement:
        s, x, what = self._as_recorded, self.observed, "the corrector's inclusion (1.9)"
        if self.h.euclidean:
            return self.moved(what, x, s.expected, self.u)
        gain, move = 2 * self.h.L.size / self.h.mu.size, self.model.length(x.value - self.u.value)
        residual = self.matches(
            what, x, s._settled.widened(self.h.inversion_error(x, self.u)), move / gain
        )
        residual.resolution = residual.resolution.times(gain)
        if residual.outcome == VIOLATED or not (self.model.entrywise and s.alpha.low > 0):
            return residual
        G_x = self.h.gradient(x) - self.grad_u + s.y * (self.beta * s.alpha)
        forward = self.h.judged(x, G_x, self.u).statement(what, self.u)
        if forward.outcome == VIOLATED or residual.outcome != HOLDS:
            return forward
        return min(residual, forward, key=lambda found: found.sensitivity or math.inf)

    def replay(self) -> list[Statement]:
        s = self._as_recorded
        self.future.rounding = (s.expected if self.h.euclidean else s._settled).error
        alpha = self.length_field(s.alpha_star, s.alpha)
        return [*self.prediction, *only_refuting(alpha), self.correction]

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        return [(self.u_tilde - self.solution, self.F_tilde - self.F_solution)]


def _draw(g: Genes, method: Method, space: Space) -> tuple[AnyProblem, Parameters]:
    kinds = (
        ("identity", "quadratic", "power", "entropy")
        if space.arithmetic.eps
        else ("identity", "quadratic")
    )
    positive = ("positive box", "positive simplex")
    kind = g.choice("kernel", kinds if space.kinds(positive) else kinds[:2])
    shape = Shape(feasible_start=True, mild=True)
    if INCLUSIONS in method.solves:  # off a box, each resolvent is a subproblem of its own
        sets = (*SETS[:3], *SETS[:3], *SETS)
        shape = shape._replace(sets=sets, inclusion=True, dimensions=(1, 2, 3))
    if kind in ("power", "entropy"):
        shape = shape._replace(sets=positive, unit_scale=True)
    problem = variational_inequality(g, space, shape)
    kernel: Parameters = {"type": "entropy" if kind == "entropy" else "quadratic"}
    if kind == "power":
        kernel = {"type": "power", "q": g.choice("power", (3, 2, Fraction(3, 2)))}
    if kind == "quadratic":  # its modulus falls on either side of 1
        kernel["Q"] = draw.definite(g, "Q", problem.dim) * g.choice(
            "modulus", (1, Fraction(1, 4), 2, Fraction(1, 16))
        )
    eta = draw.tolerance(g, space)
    chosen: Parameters = {"kernel": kernel, "gamma": draw.gamma(g, space), "eta": eta}
    if "modulus" in space.dropped:
        chosen["sigma"] = 1
    rule = g.choice("rule", ("fixed", "adaptive", "edge"))
    if rule == "fixed":
        chosen["beta"] = (
            draw.near_an_end(g, space, "beta", draw.beta(g, problem) / 4, 0)
            * draw.stretch(g, space) ** 2
        )
    if rule == "edge":
        chosen["beta"] = draw.longest_step(problem, eta)
    if shape.inclusion and (isinstance(problem.set, viref.Whole) or kind == "entropy"):
        chosen["variant"] = g.choice("variant", ("method-2", "general"))
    return problem, chosen


_SHARED = Family(Bregman, _draw, has_choices=True, divides=True, bounds=("mu", "eta"))
MEMBERS = {"bregman": _SHARED, "bregman-inclusion": replace(_SHARED, needs_l1=True)}
