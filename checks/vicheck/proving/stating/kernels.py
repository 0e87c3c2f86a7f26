"""A Bregman kernel of which nothing is known but its moduli on Ω, and the steps that use one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import permutations
from typing import NoReturn

from vicheck.proving.algebra import Combination
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.problem import Optimum, SymbolicProblem
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import SymbolicReal, SymbolicVec, real, vector
from vicheck.proving.stating.world import Fact


class SymbolicKernel(Symbol):
    """h is differentiable where its gradient is asked for. On Ω, μI ⪯ ∇²h ⪯ LI."""

    def __init__(self, problem: SymbolicProblem) -> None:
        super().__init__(problem.world)
        self._problem = problem
        self.lower_bounds: list[SymbolicReal] = []  # on the modulus of h
        self._values: dict[Combination, SymbolicReal] = {}
        self._gradients: dict[Combination, SymbolicVec] = {}
        self._nearest: dict[Combination, SymbolicVec] = {}
        self.world.complete = False
        self.world.parts.append(self)

    @cached_property
    def mu(self) -> SymbolicReal:
        mu = real(self.world, self.world.variable("m", ">"))
        self.lower_bounds.append(mu)
        return mu

    @cached_property
    def L(self) -> SymbolicReal:
        return real(self.world, self.world.variable("L", ">"))

    def value(self, x: SymbolicVec) -> SymbolicReal:
        if (point := vector(self.world, x)) not in self._values:
            self._values[point] = SymbolicReal(self.world, self.world.value("h", point))
        return self._values[point]

    def gradient(self, x: SymbolicVec) -> SymbolicVec:
        if (point := vector(self.world, x)) not in self._gradients:
            self._gradients[point] = SymbolicVec(self.world, self.world.vector("∇h", point))
        return self._gradients[point]

    def distance(self, x: SymbolicVec, y: SymbolicVec) -> SymbolicReal:
        return self.value(x) - self.value(y) - self.gradient(y).dot(x - y)

    def project(self, target: SymbolicVec, near: object = None) -> SymbolicVec:
        """The minimiser of h(x) − targetᵀx on Ω."""
        if (key := vector(self.world, target)) not in self._nearest:
            self._nearest[key] = x = SymbolicVec(self.world, self.world.vector("P", key))
            self._problem.settle(x.combination, (x + target - self.gradient(x)).combination)
        return self._nearest[key]

    def step(self, u: SymbolicVec, push: SymbolicVec) -> SymbolicVec:
        return self.project(self.gradient(u) - push)

    def facts(self) -> Iterator[Fact]:
        members, has_L = self._problem.members, "L" in vars(self)
        points = [x for x in self._gradients | self._values if x in members]
        for a, b in permutations(points, 2):
            x, y = SymbolicVec(self.world, a), SymbolicVec(self.world, b)
            square, needs = (x - y).dot(x - y), max(members[a], members[b])
            for modulus in (
                (self.lower_bounds or [real(self.world, 0)]) if b in self._gradients else ()
            ):
                convex = self.distance(x, y) >= square * modulus / 2
                yield replace(convex.fact, label=("h is convex", a, b), needs=needs)
            if has_L and {a, b} <= set(self._gradients) and points.index(a) < points.index(b):
                change = self.gradient(x) - self.gradient(y)
                smooth = change.dot(change) <= self.L**2 * square
                yield replace(smooth.fact, label=("h is smooth", a, b), needs=needs)


class WithKernel(OnSymbols):
    """`bregman` and `bregman-inclusion`. x̃ and y are any that meet (1.7), which defines e."""

    grad_u: SymbolicVec
    grad_tilde: SymbolicVec
    d: SymbolicVec
    alpha: SymbolicReal

    @cached_property
    def h(self) -> SymbolicKernel:
        return self._before.h if self._before else SymbolicKernel(self._problem)

    @cached_property
    def mu(self) -> SymbolicReal:
        """A declared μ is at most the kernel's."""
        self.h.lower_bounds.append(mu := self.parameter("mu"))
        return mu

    sigma = property(lambda self: self.parameter("sigma"))
    u_tilde = property(lambda self: self._predictor[0])
    e = property(lambda self: self._predictor[1])
    y = property(lambda self: self._predictor[2])

    @cached_property
    def eta(self) -> SymbolicReal:
        """η = 0 is a case of its own, since the proofs for η > 0 divide by η."""
        positive = not (self._before or self._world.has("eta = 0"))
        eta = self.parameter("eta")
        if positive:
            self._world.know((eta > 0).fact)
        return eta

    @cached_property
    def _predictor(self) -> tuple[SymbolicVec, SymbolicVec, SymbolicVec]:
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
    def solution(self) -> SymbolicVec:
        """It lies in Ω, whatever B is."""
        self._problem.members.setdefault(self._problem.solution.combination, 0)
        return self._problem.solution

    @property
    def prediction(self) -> list[Condition]:
        x, beta = self.u_tilde, self.parameter("beta")
        return [x == self.project(x - (self.y * beta - self.d))]

    @property
    def expected(self) -> SymbolicVec:  # type: ignore[override]
        return self.h.step(self.u, self.y * (self.parameter("beta") * self.alpha))

    @property
    def correction(self) -> Condition:
        x, push = self.u_next, self.y * (self.parameter("beta") * self.alpha)
        return x == self.project(x - (self.h.gradient(x) - self.grad_u + push))

    def vector(self, name: str) -> SymbolicVec:
        return super().vector(name) if name == "u" else self.method_2

    @property
    def method_2(self) -> NoReturn:
        self._world.refuse("it is about one predictor, and the prover allows any that meets (1.7)")
