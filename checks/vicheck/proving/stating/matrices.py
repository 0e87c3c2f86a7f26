"""A matrix of which nothing is known but that it is linear, and perhaps symmetric."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from vicheck.proving.algebra import ONE, Combination
from vicheck.proving.stating.context import Context, Fact
from vicheck.proving.stating.opaque import Symbol
from vicheck.proving.stating.symbols import SymVec, vector


class SymbolicMatrix(Symbol):
    """The image of each basis vector is a new one. It is symmetric, unless made by `general`."""

    def __init__(self, context: Context, name: str) -> None:
        super().__init__(context)
        self.name, self.T, self._is_transpose = name, self, False
        self._images: dict[int, Combination] = {}
        self._solved: dict[Combination, SymVec] = {}
        context.complete = False
        context.parts.append(self)

    @staticmethod
    def general(context: Context, name: str) -> "SymbolicMatrix":
        A, transpose = SymbolicMatrix(context, name), SymbolicMatrix(context, f"{name}ᵀ")
        A.T, transpose.T, transpose._is_transpose = transpose, A, True
        return A

    def image(self, i: int) -> Combination:
        if i not in self._images:
            e = Combination([(i, ONE)])
            self._images[i] = self.context.vector(self.name, e)
            if self._is_transpose:
                self.context.transposed[len(self.context.vectors) - 1] = self.T.image, e
        return self._images[i]

    def __matmul__(self, other: object) -> SymVec:
        parts = sorted(vector(self.context, other).parts.items())
        return SymVec(self.context, sum((self.image(i) * c for i, c in parts), Combination()))

    def preimage(self, image: SymVec, *label: str | Combination) -> SymVec:
        """A new vector with this image. The caller must know that there is one."""
        x = self.context.vector(*label)
        self._images[len(self.context.vectors) - 1] = image.combination
        return SymVec(self.context, x)

    def facts(self) -> Iterator[Fact]:
        """(Hx)ᵀy = xᵀ(Hy). For a general matrix, `Context.inner` has done as much."""
        for i, j in combinations(self._images if self.T is self else (), 2):
            x, y = (SymVec(self.context, Combination([(k, ONE)])) for k in (i, j))
            label = f"{self.name} is symmetric", x.combination, y.combination
            yield self.context.now(
                replace(((self @ x).dot(y) == x.dot(self @ y)).fact, label=label)
            )


class Definite(SymbolicMatrix):
    def solve(self, other: SymVec) -> SymVec:
        if (b := vector(self.context, other)) not in self._solved:
            self._solved[b] = x = self.preimage(other, f"{self.name}⁻¹", b)
            self.context.know(replace((x.dot(other) >= 0).fact, label=("definite", x.combination)))
        return self._solved[b]


class Multiple(Symbol):
    """I or −I"""

    def __init__(self, context: Context, factor: int) -> None:
        super().__init__(context)
        self.factor, self.T = factor, self

    def __matmul__(self, x: SymVec) -> SymVec:
        return SymVec(self.context, vector(self.context, x)) * self.factor
