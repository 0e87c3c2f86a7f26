"""A separable program of which nothing is known: min θ₁(x) + θ₂(y) subject to Ax + By = b."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from vicheck.iterates.blocks import Pair
from vicheck.proving.algebra import Combination, Ratio
from vicheck.proving.stating.matrices import Multiple, Operator
from vicheck.proving.stating.opaque import Symbol
from vicheck.proving.stating.symbols import Real, Vec, real, vector
from vicheck.proving.stating.world import Fact, World


class Term(Symbol):
    """θ with its set. It is convex under the hypothesis `convex`, and else only has slopes."""

    def __init__(self, world: World, name: str, matrix: Operator | Multiple) -> None:
        super().__init__(world)
        self.name, self.matrix = name, matrix
        self._slopes: list[tuple[Vec, Vec, int]] = []
        self._values: dict[Combination, Real] = {}
        self._proximal: dict[tuple[Combination, Ratio], Vec] = {}
        world.parts.append(self)

    def value(self, x: Vec) -> Real:
        if (point := vector(self.world, x)) not in self._values:
            self._values[point] = Real(self.world, self.world.value(self.name, point))
        return self._values[point]

    def minimised_at(self, x: Vec, gradient: Vec) -> None:
        """x minimises θ plus a smooth term with this gradient."""
        self._slopes.append((x, -gradient, len(self.world.duties)))
        self._proximal[(x - gradient).combination, Ratio(1)] = x

    def prox(self, w: Vec, step: Real | int) -> Vec:
        length = real(self.world, step)
        self.world.require((length > 0).fact)
        if (key := (vector(self.world, w), length.as_ratio())) not in self._proximal:
            self._proximal[key] = x = Vec(
                self.world, self.world.vector(f"prox {self.name}", key[0])
            )
            self.minimised_at(x, (x - w) / length)
        return self._proximal[key]

    def facts(self) -> Iterator[Fact]:
        for x, slope, first in self._slopes if self.world.properties.get("monotone") else ():
            for y, _, second in self._slopes:
                above = self.value(y) - self.value(x) >= slope.dot(y - x)
                label = f"{self.name} is convex", x.combination, y.combination
                yield replace(above.fact, label=label, needs=max(first, second))


class Program(Symbol):
    """A composite one has B = −I and b = 0, and a consensus also A = I."""

    def __init__(self, world: World, form: str) -> None:
        super().__init__(world)
        world.complete = False
        self.A = Multiple(world, 1) if form == "consensus" else Operator.general(world, "A")
        self.B = Operator.general(world, "B") if form == "general" else Multiple(world, -1)
        self.b = Vec(world, world.vector("b") if form == "general" else Combination())
        self.first, self.second = Term(world, "θ₁", self.A), Term(world, "θ₂", self.B)

    def free(self, name: str) -> Vec:
        return Vec(self.world, self.world.vector(name))

    @cached_property
    def saddle_point(self) -> tuple[Vec, Pair]:
        A, B, lam = self.A, self.B, self.free("λ*")
        if isinstance(A, Operator) and isinstance(B, Operator):
            y = self.free("y*")
            x = A.preimage(self.b - B @ y, "x*")
        else:
            x = self.free("x*")
            y = A @ x
        self.first.minimised_at(x, -(A.T @ lam))
        self.second.minimised_at(y, -(B.T @ lam))
        return x, Pair(y, lam)  # type: ignore[arg-type]
