"""A problem of which nothing is known but its kind: the facts about F, Ω and a solution.

The problem is 0 ∈ F(u) + B(u). B is the normal cone N of a closed convex Ω, unless the method takes
inclusions. Then it is ∂g + N for a convex g, such as an ℓ1 term, or else any monotone operator.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from vicheck.proving.algebra import ONE, ZERO, Combination, Form, Ratio
from vicheck.proving.stating.context import Context, Fact, Sign
from vicheck.proving.stating.opaque import Condition
from vicheck.proving.stating.symbols import Relation, SymReal, SymVec, real, vector


class Optimum(NamedTuple):
    """normal ∈ weight·B(point), or with the weight 0, normal ∈ N(point)"""

    kind: str
    point: Combination
    normal: Combination
    weight: Ratio
    needs: int


class SymbolicProblem:
    """The basis vectors and variables are βF(x), βg(x), βL and βm, so that β mostly cancels."""

    def __init__(self, context: Context, beta: Ratio, has_term: bool, convex: bool) -> None:
        self.context, self.beta, self.has_term, self.convex = context, beta, has_term, convex
        self.whole = context.properties.get("unconstrained", False)
        self.remembers = False  # whether a step has read a memory that no run need ever hold
        self.is_affine = False  # and so Lipschitz
        self.images: dict[Combination, tuple[Combination, int]] = {}  # with what it needs
        self.members: dict[Combination, int] = {}
        self.optima: list[Optimum] = []
        self.constants: dict[str, Ratio] = {}
        self._nearest: dict[tuple[Combination, Ratio], Combination] = {}
        self._solution: Combination | None = None
        self._values: dict[Combination, Form] = {}

    def _now(self) -> int:
        return len(self.context.side_conditions)

    def free(self, name: str) -> SymVec:
        return SymVec(self.context, self.context.vector(name))

    def member(self, name: str) -> SymVec:
        """Any point of Ω."""
        point = self.free(name)
        self.members[point.combination] = self._now()
        return point

    def constant(self, name: str, sign: Sign | None) -> SymReal:
        """A constant of F. It says nothing of F until a hypothesis refers to it."""
        if name not in self.constants:
            scaled = name if self.beta == ONE else f"beta_{name}"
            self.constants[name] = self.context.variable(scaled, sign)
        return real(self.context, self.constants[name] / self.beta)

    def F(self, point: object) -> SymVec:
        x = vector(self.context, point)
        if x not in self.images:
            self.images[x] = self.context.vector("F" if self.beta == ONE else "βF", x), self._now()
        return SymVec(self.context, self.images[x][0] * (ONE / self.beta))

    def F_resolvent(self, point: object, step: object) -> SymVec:
        """x with x + step·F(x) = w."""
        w, length = vector(self.context, point), real(self.context, step)
        self.context.require((length > 0).fact)
        x = self.context.vector("J_F", w)
        self.images[x] = (w - x) * (self.beta / length.as_ratio()), self._now()
        return SymVec(self.context, x)

    def project(self, point: object) -> SymVec:
        return self._backward(vector(self.context, point), ZERO)

    def resolvent(self, point: object, step: object) -> SymVec:
        length = real(self.context, step)
        self.context.require((length > 0).fact)
        weight = length.as_ratio() if self.has_term else ZERO
        return self._backward(vector(self.context, point), weight)

    def _backward(self, w: Combination, weight: Ratio) -> SymVec:
        if self.whole and not weight:
            return SymVec(self.context, w)
        if (w, weight) not in self._nearest:
            self.settle(self.context.vector("J" if weight else "P", w), w, weight)
        return SymVec(self.context, self._nearest[w, weight])

    def settle(self, x: Combination, w: Combination, weight: Ratio = ZERO) -> None:
        """Let x be the resolvent at w. An implicit step has a w that depends on x."""
        self._nearest[w, weight] = x
        self.add(Optimum("resolvent" if weight else "projection", x, w - x, weight, self._now()))

    @cached_property
    def solution(self) -> SymVec:
        point = self.free("u*")
        self._solution = point.combination
        if self.whole and not self.has_term:
            self.images[point.combination] = Combination(), self._now()
        normal = -self.F(point).combination * self.beta
        weight = self.beta if self.has_term else ZERO
        self.add(Optimum("solution", point.combination, normal, weight, self._now()))
        return point

    def add(self, optimum: Optimum) -> None:
        if self.convex or not optimum.weight:
            self.members[optimum.point] = optimum.needs
        self.optima.append(optimum)
        if self.whole and not optimum.weight and optimum.normal:  # Rⁿ has no normal but 0
            source = self.context.now(Fact(Form(), "=", (optimum.kind, optimum.point)))
            self.context.zeros.append((optimum.normal, source))

    # The facts

    def facts(self) -> Iterator[Fact]:
        for kind, x, normal, weight, needs in self.optima:
            for y, y_needs in self.members.items() if self.convex or not weight else ():
                rise = (self._g(y) - self._g(x)).scaled(weight) if weight else real(self.context, 0)
                slope = SymVec(self.context, -normal).dot(SymVec(self.context, y - x))
                yield replace(
                    (slope + rise >= 0).fact, label=(kind, x, y), needs=max(needs, y_needs)
                )
        for a, b in combinations([each for each in self.optima if each.weight], 2):
            if not self.convex:
                change = SymVec(self.context, a.normal * b.weight - b.normal * a.weight)
                angle = change.dot(SymVec(self.context, a.point - b.point))
                label = ("B is monotone", a.point, b.point)
                yield replace((angle >= 0).fact, label=label, needs=max(a.needs, b.needs))
        images = sorted(self.images.items(), key=lambda image: image[0] == self._solution)
        for (x, (F_x, first)), (y, (F_y, second)) in combinations(images, 2):
            move, change = SymVec(self.context, x - y), SymVec(self.context, F_x - F_y)
            for name, relation in self._between(move, change):
                yield replace(relation.fact, label=(name, x, y), needs=max(first, second))

    def _g(self, x: Combination) -> SymReal:
        if x not in self._values:
            self._values[x] = self.context.value("g" if self.beta == ONE else "βg", x)
        return SymReal(self.context, self._values[x] * (ONE / self.beta))

    def _between(self, move: SymVec, change: SymVec) -> Iterator[tuple[str, Relation]]:
        """What each property of F says of x − y and β(F(x) − F(y))."""
        has, angle = self.context.properties.get, move.dot(change)
        L, m = (self.constants.get(name) for name in "Lm")
        if has("monotone") or (has("strongly-monotone") and not m) or (has("cocoercive") and not L):
            yield next(filter(has, ("monotone", "strongly-monotone", "cocoercive"))), angle >= 0
        if has("skew"):
            yield "skew", angle == 0
        if (has("lipschitz") or self.is_affine) and L:
            yield "lipschitz", change.dot(change) <= move.dot(move).scaled(L * L)
        if has("cocoercive") and L:
            yield "cocoercive", angle.scaled(L) >= change.dot(change)
        if has("strongly-monotone") and m:
            yield "strongly-monotone", angle >= move.dot(move).scaled(m)


class Membership(Condition):
    """That a point is in Ω."""

    def __init__(self, problem: SymbolicProblem, point: object) -> None:
        super().__init__(problem.context)
        self.problem, self.x = problem, vector(problem.context, point)

    def assume(self, needs: int) -> None:
        self.problem.members.setdefault(self.x, needs)

    def goals(self) -> list[Fact]:
        point = SymVec(self.context, self.x)
        return (point == self.problem.project(point)).goals()

    def __bool__(self) -> bool:
        if self.x in self.problem.members or self.problem.whole:
            return True
        if answer := self.context.answer(("in Ω", self.x)):
            self.assume(len(self.context.side_conditions))
        self.context.complete &= answer
        return answer
