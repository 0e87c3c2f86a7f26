"""A Bregman kernel of which nothing is known but its moduli on Ω, and the steps that use one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import permutations
from typing import NoReturn

from vicheck.proving.algebra import Combination
from vicheck.proving.stating.context import Fact
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import Optimum, SymbolicProblem
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import SymReal, SymVec, real, vector


class SymbolicKernel(Symbol):
    """h is differentiable where its gradient is asked for. On Ω, μI ⪯ ∇²h ⪯ LI."""

    def __init__(self, problem: SymbolicProblem) -> None:
        super().__init__(problem.context)
        self._problem = problem
        self.lower_bounds: list[SymReal] = []  # on the modulus of h
        self._values: dict[Combination, SymReal] = {}
        self._gradients: dict[Combination, SymVec] = {}
        self._nearest: dict[Combination, SymVec] = {}
        self.context.complete = False
        self.context.parts.append(self)

    @cached_property
    def mu(self) -> SymReal:
        mu = real(self.context, self.context.variable("m", ">"))
        self.lower_bounds.append(mu)
        return mu

    @cached_property
    def L(self) -> SymReal:
        return real(self.context, self.context.variable("L", ">"))

    def value(self, x: SymVec) -> SymReal:
        if (point := vector(self.context, x)) not in self._values:
            self._values[point] = SymReal(self.context, self.context.value("h", point))
        return self._values[point]

    def gradient(self, x: SymVec) -> SymVec:
        if (point := vector(self.context, x)) not in self._gradients:
            self._gradients[point] = SymVec(self.context, self.context.vector("∇h", point))
        return self._gradients[point]

    def distance(self, x: SymVec, y: SymVec) -> SymReal:
        return self.value(x) - self.value(y) - self.gradient(y).dot(x - y)

    def project(self, target: SymVec, near: object = None) -> SymVec:
        """The minimiser of h(x) − targetᵀx on Ω."""
        if (key := vector(self.context, target)) not in self._nearest:
            self._nearest[key] = x = SymVec(self.context, self.context.vector("P", key))
            self._problem.settle(x.combination, (x + target - self.gradient(x)).combination)
        return self._nearest[key]

    def step(self, u: SymVec, push: SymVec) -> SymVec:
        return self.project(self.gradient(u) - push)

    def facts(self) -> Iterator[Fact]:
        members, has_L = self._problem.members, "L" in vars(self)
        points = [x for x in self._gradients | self._values if x in members]
        for a, b in permutations(points, 2):
            x, y = SymVec(self.context, a), SymVec(self.context, b)
            square, needs = (x - y).dot(x - y), max(members[a], members[b])
            for modulus in (
                (self.lower_bounds or [real(self.context, 0)]) if b in self._gradients else ()
            ):
                convex = self.distance(x, y) >= square * modulus / 2
                yield replace(convex.fact, label=("h is convex", a, b), needs=needs)
            if has_L and {a, b} <= set(self._gradients) and points.index(a) < points.index(b):
                change = self.gradient(x) - self.gradient(y)
                smooth = change.dot(change) <= self.L**2 * square
                yield replace(smooth.fact, label=("h is smooth", a, b), needs=needs)


class WithKernel(OnSymbols):
    """`bregman` and `bregman-inclusion`. x̃ and y are any that meet (1.7), which defines e."""

    grad_u: SymVec
    grad_tilde: SymVec
    d: SymVec
    alpha: SymReal

    @cached_property
    def h(self) -> SymbolicKernel:
        return self._before.h if self._before else SymbolicKernel(self._problem)

    @cached_property
    def mu(self) -> SymReal:
        """A declared μ is at most the kernel's."""
        self.h.lower_bounds.append(mu := self.parameter("mu"))
        return mu

    sigma = property(lambda self: self.parameter("sigma"))
    u_tilde = property(lambda self: self._predictor[0])
    e = property(lambda self: self._predictor[1])
    y = property(lambda self: self._predictor[2])

    @cached_property
    def eta(self) -> SymReal:
        """η = 0 is a case of its own, since the proofs for η > 0 divide by η."""
        positive = not (self._before or self._context.has("eta = 0"))
        eta = self.parameter("eta")
        if positive:
            self._context.know((eta > 0).fact)
        return eta

    @cached_property
    def _predictor(self) -> tuple[SymVec, SymVec, SymVec]:
        problem, beta = self._problem, self.parameter("beta")
        x, e = (problem.free(self._marked(name)) for name in ("x̃", "e"))
        y = self.F(x)
        if problem.has_term:
            part = problem.free(self._marked("βξ"))  # β times an element of B(x̃)
            problem.add(Optimum("element", x.combination, part.combination, beta.as_ratio(), 0))
            y += part / beta
        d = self.grad_u - self.h.gradient(x) + e
        problem.settle(x.combination, (x + d - y * beta).combination)
        return x, e, y

    @property
    def solution(self) -> SymVec:
        """u*, which lies in Ω whatever B is."""
        self._problem.members.setdefault(self._problem.solution.combination, 0)
        return self._problem.solution

    @property
    def prediction(self) -> list[Condition]:
        x, beta = self.u_tilde, self.parameter("beta")
        return [x == self.project(x - (self.y * beta - self.d))]

    @property
    def expected(self) -> SymVec:  # type: ignore[override]
        return self.h.step(self.u, self.y * (self.parameter("beta") * self.alpha))

    @property
    def correction(self) -> Condition:
        x, push = self.u_next, self.y * (self.parameter("beta") * self.alpha)
        return x == self.project(x - (self.h.gradient(x) - self.grad_u + push))

    def vector(self, name: str) -> SymVec:
        return super().vector(name) if name == "u" else self.method_2

    @property
    def method_2(self) -> NoReturn:
        self._context.refuse(
            "it is about one predictor, and the prover allows any that meets (1.7)"
        )
