"""A step of the Bregman prediction-correction methods (paper `bregman`). Its x is our u."""

from collections.abc import Iterable
from functools import cached_property

from vicheck.iterates.base import Iterate
from vicheck.iterates.kernel import RoundedKernel
from vicheck.rounding.maps import stationary
from vicheck.rounding.statement import VIOLATED, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree, dot, norm, norm2, step_length
from viref.numerics.errors import BadInput
from viref.problems.inclusion import Inclusion
from viref.problems.kernels import QuadraticKernel


class Bregman(Iterate):
    """x̃, e and y are the solver's free choices, which must meet (1.6) and (1.7)."""

    @property
    def h(self) -> RoundedKernel:
        kernel = self.run.parameters.get("kernel") or QuadraticKernel()
        return self.run.once("h", lambda: RoundedKernel(kernel, self.run.P, self.u))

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
    def _noise(self) -> tuple[Vec, float]:
        """x̃ with its error, and the rounding of e.

        Method 1 adds x̃ to gradients, which costs digits unless L is near 1. That is allowed for
        only where (1.7) needs it.
        """
        x_tilde, L = self.vector("u_tilde"), self.h.L.size
        y = self.vector("y") if "y" in self.line else self._F_recorded
        residual = self.h.gradient(x_tilde) - self.grad_u + y * self.beta - self.vector("e")
        residual = residual.within(self._F_recorded.error * self.beta.size)
        settled = stationary(self.project, x_tilde, residual, L)
        if self.model.length(settled.value - x_tilde.value) <= settled.error:
            return x_tilde.within(settled.error), L * settled.error
        noise = 2 * (L * settled.error + self.project(x_tilde - residual).error)
        return x_tilde.within(noise / max(1, L)), noise

    @cached_property
    def u_tilde(self) -> Vec:
        return self._noise[0]

    @cached_property
    def e(self) -> Vec:
        return self.vector("e").within(self._noise[1])

    @cached_property
    def F_tilde(self) -> Vec:
        return self.F(self.u_tilde)

    @cached_property
    def y(self) -> Vec:
        if not isinstance(self.run.problem, Inclusion):
            return self.F_tilde
        if self.method_2 and "y" not in self.line:
            return self.d / self.beta  # (4.7)
        return self.vector("y").within(self.F_tilde.error + self._noise[1] / self.beta.size)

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
        return self.sigma * step_length(self.ascent, norm2(self.d))  # (1.10)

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

    def normal(self, x: Vec, g: Vec, scale: float) -> Statement:
        """g ∈ −N(x), by Lemma 2.1."""
        return agree(x, stationary(self.project, x, g, self.h.L.size), scale)

    def backward(self, w: Vec, step: Real) -> Vec:
        return self.run.P.nonexpansive(lambda z: self.run.vi.backward(z, step.value), w)

    @cached_property
    def prediction(self) -> list[Statement]:
        """(1.7): y ∈ T(x̃), and βy − d ∈ −N(x̃)."""
        scale = min(self.gap.size, self.d.size / self.h.L.size)
        inclusion = self.normal(self.u_tilde, self.y * self.beta - self.d, scale)
        return [inclusion.about("the predictor's inclusion (1.7)"), *only_refuting(self._in_T())]

    def _in_T(self) -> list[Statement]:
        problem = self.run.problem
        if not isinstance(problem, Inclusion):
            return self.fields(y=self.F_tilde)
        step = (self.beta / self.h.L).chosen()
        w = self.u_tilde + (self.y - self.F_tilde) * step
        if problem.l1:
            bound, arithmetic = problem.l1.like(w.value) * step.value, self.model.arithmetic
            clipped = arithmetic.minimum(arithmetic.maximum(w.value, -bound), bound)
            back = w - Vec(self.model, clipped)
        else:
            back = self.backward(w, step)
        return [agree(self.u_tilde, back, self.gap.size).about("y in T(x̃)")]

    @cached_property
    def _settled(self) -> tuple[Vec, float]:
        """One projected step on (1.9) from x⁺, and the length of one from x."""
        x, step = self.observed, (1 / self.h.L).chosen()
        push = self.y * (self.beta * step)
        settled = self.along(x - (self.h.gradient(x) - self.grad_u) * step, push, self.alpha)
        from_u = self.project(self.u - push * self.alpha)
        return settled, self.model.length(from_u.value - self.u.value)

    @cached_property
    def expected(self) -> Vec:
        return self.h.certified(self.observed, self._settled[0])

    @cached_property
    def _as_recorded(self) -> "Bregman":
        """This step with the solver's own x̃ and e, from which it computed its corrector."""
        twin = type(self)(self.run, self.index, self.line, self.following, self.past)
        vars(twin)["_noise"] = self.vector("u_tilde"), self._F_recorded.error * self.beta.size
        return twin

    @cached_property
    def correction(self) -> Statement:
        what = "the corrector's inclusion (1.9)"
        return self.matches(what, self.observed, *self._as_recorded._settled)

    def replay(self) -> list[Statement]:
        self.future["rounding"] = self._as_recorded._settled[0].error
        alpha = self.length_field(self._as_recorded.alpha_star, self._as_recorded.alpha)
        return [*self.prediction, *only_refuting(alpha), self.correction]

    def monotone_pairs(self) -> Iterable[tuple[Vec, Vec]]:
        return [(self.u_tilde - self.solution, self.F_tilde - self.F_solution)]
