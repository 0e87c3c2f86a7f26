"""A matrix of which nothing is known but that it is linear, and perhaps symmetric."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from vicheck.proving.algebra import ONE, Combination
from vicheck.proving.stating.opaque import Symbol
from vicheck.proving.stating.symbols import SymbolicVec, vector
from vicheck.proving.stating.world import Fact, World


class SymbolicMatrix(Symbol):
    """The image of each basis vector is a new one. It is symmetric, unless made by `general`."""

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world)
        self.name, self.T, self._is_transpose = name, self, False
        self._images: dict[int, Combination] = {}
        self._solved: dict[Combination, SymbolicVec] = {}
        world.complete = False
        world.parts.append(self)

    @staticmethod
    def general(world: World, name: str) -> "SymbolicMatrix":
        A, transpose = SymbolicMatrix(world, name), SymbolicMatrix(world, f"{name}ᵀ")
        A.T, transpose.T, transpose._is_transpose = transpose, A, True
        return A

    def image(self, i: int) -> Combination:
        if i not in self._images:
            e = Combination([(i, ONE)])
            self._images[i] = self.world.vector(self.name, e)
            if self._is_transpose:
                self.world.transposed[len(self.world.vectors) - 1] = self.T.image, e
        return self._images[i]

    def __matmul__(self, other: object) -> SymbolicVec:
        parts = sorted(vector(self.world, other).parts.items())
        return SymbolicVec(self.world, sum((self.image(i) * c for i, c in parts), Combination()))

    def preimage(self, image: SymbolicVec, *label: str | Combination) -> SymbolicVec:
        """A new vector with this image. The caller must know that there is one."""
        x = self.world.vector(*label)
        self._images[len(self.world.vectors) - 1] = image.combination
        return SymbolicVec(self.world, x)

    def facts(self) -> Iterator[Fact]:
        """(Hx)ᵀy = xᵀ(Hy). For a general matrix, `World.inner` has done as much."""
        for i, j in combinations(self._images if self.T is self else (), 2):
            x, y = (SymbolicVec(self.world, Combination([(k, ONE)])) for k in (i, j))
            label = f"{self.name} is symmetric", x.combination, y.combination
            yield self.world.now(replace(((self @ x).dot(y) == x.dot(self @ y)).fact, label=label))


class Definite(SymbolicMatrix):
    def solve(self, other: SymbolicVec) -> SymbolicVec:
        if (b := vector(self.world, other)) not in self._solved:
            self._solved[b] = x = self.preimage(other, f"{self.name}⁻¹", b)
            self.world.know(replace((x.dot(other) >= 0).fact, label=("definite", x.combination)))
        return self._solved[b]


class Multiple(Symbol):
    """I or −I"""

    def __init__(self, world: World, factor: int) -> None:
        super().__init__(world)
        self.factor, self.T = factor, self

    def __matmul__(self, x: SymbolicVec) -> SymbolicVec:
        return SymbolicVec(self.world, vector(self.world, x)) * self.factor
