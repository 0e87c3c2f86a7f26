"""A matrix of which nothing is known but that it is linear, and perhaps symmetric and definite."""

from collections.abc import Iterator
from dataclasses import replace

from vicheck.proving.algebra import ONE, Combination
from vicheck.proving.stating.symbols import Symbol, Vec, vector
from vicheck.proving.stating.world import Fact, World


class Operator(Symbol):
    """The image of each basis vector is a new one. Without a transpose it is positive definite."""

    def __init__(self, world: World, name: str, transpose: "Operator | None" = None) -> None:
        super().__init__(world)
        self.name, self.T = name, self if transpose is None else transpose
        self.images: dict[int, Combination] = {}
        self._solved: dict[Combination, Combination] = {}
        world.complete = False

    def __matmul__(self, other: object) -> Vec:
        image = Combination()
        for i, coefficient in sorted(vector(self.world, other).parts.items()):
            if i not in self.images:
                self.images[i] = self.world.vector(self.name, Combination([(i, ONE)]))
            image += self.images[i] * coefficient
        return Vec(self.world, image)

    def solve(self, other: object) -> Vec:
        if self.T is not self:
            self.world.refuse(f"{self.name} need not have an inverse")
        if (b := vector(self.world, other)) not in self._solved:
            self._solved[b] = self.world.vector(f"{self.name}⁻¹", b)
            self.images[len(self.world.vectors) - 1] = b
            positive = Vec(self.world, self._solved[b]).dot(other) >= 0
            self.world.know(replace(positive.fact, label=("definite", self._solved[b])))
        return Vec(self.world, self._solved[b])

    def facts(self) -> Iterator[Fact]:
        """(Ax)ᵀy = xᵀ(Aᵀy)"""
        world = self.world
        for i, image in self.images.items():
            for j, back in self.T.images.items():
                x, y = (Combination([(k, ONE)]) for k in (i, j))
                same = Vec(world, image).dot(Vec(world, y)) == Vec(world, x).dot(Vec(world, back))
                yield world.now(replace(same.fact, label=(f"transpose of {self.name}", x, y)))
