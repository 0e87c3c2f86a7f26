"""A separable program of which nothing is known: min θ₁(x) + θ₂(y) subject to Ax + By = b."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from vicheck.families.programs import Pair
from vicheck.proving.algebra import Combination, Ratio
from vicheck.proving.stating.matrices import Multiple, SymbolicMatrix
from vicheck.proving.stating.opaque import Symbol
from vicheck.proving.stating.symbols import SymbolicReal, SymbolicVec, real, vector
from vicheck.proving.stating.world import Fact, World
from viref.oracles.term import Proximable


class SymbolicTerm(Symbol, Proximable):
    """θ with its set. It is convex under the hypothesis `convex`, and else only has slopes."""

    def __init__(self, world: World, name: str, matrix: SymbolicMatrix | Multiple) -> None:
        super().__init__(world)
        self.name, self.matrix = name, matrix
        self._slopes: list[tuple[SymbolicVec, SymbolicVec, int]] = []
        self._values: dict[Combination, SymbolicReal] = {}
        self._proximal: dict[tuple[Combination, Ratio], SymbolicVec] = {}
        world.parts.append(self)

    def value(self, x: SymbolicVec) -> SymbolicReal:
        if (point := vector(self.world, x)) not in self._values:
            self._values[point] = SymbolicReal(self.world, self.world.value(self.name, point))
        return self._values[point]

    def minimised_at(self, x: SymbolicVec, gradient: SymbolicVec) -> None:
        """x minimises θ plus a smooth term with this gradient."""
        self._slopes.append((x, -gradient, len(self.world.duties)))
        self._proximal[(x - gradient).combination, Ratio(1)] = x

    def prox(self, w: SymbolicVec, step: SymbolicReal | int) -> SymbolicVec:
        length = real(self.world, step)
        self.world.require((length > 0).fact)
        if (key := (vector(self.world, w), length.as_ratio())) not in self._proximal:
            self._proximal[key] = x = SymbolicVec(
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


class SymbolicProgram(Symbol):
    """A composite one has B = −I and b = 0, and a consensus also A = I."""

    def __init__(self, world: World, form: str) -> None:
        super().__init__(world)
        world.complete = False
        self.A = Multiple(world, 1) if form == "consensus" else SymbolicMatrix.general(world, "A")
        self.B = SymbolicMatrix.general(world, "B") if form == "general" else Multiple(world, -1)
        self.b = SymbolicVec(world, world.vector("b") if form == "general" else Combination())
        self.first, self.second = (
            SymbolicTerm(world, "θ₁", self.A),
            SymbolicTerm(world, "θ₂", self.B),
        )

    def free(self, name: str) -> SymbolicVec:
        return SymbolicVec(self.world, self.world.vector(name))

    @cached_property
    def saddle_point(self) -> tuple[SymbolicVec, Pair]:
        A, B, lam = self.A, self.B, self.free("λ*")
        if isinstance(A, SymbolicMatrix) and isinstance(B, SymbolicMatrix):
            y = self.free("y*")
            x = A.preimage(self.b - B @ y, "x*")
        else:
            x = self.free("x*")
            y = A @ x
        self.first.minimised_at(x, -(A.T @ lam))
        self.second.minimised_at(y, -(B.T @ lam))
        return x, Pair(y, lam)  # type: ignore[arg-type]
