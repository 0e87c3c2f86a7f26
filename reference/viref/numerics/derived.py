"""Constants that are made of others, and are written out only when an arithmetic asks for that."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viref.numerics.base import Arithmetic, Map, Matrix, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.floats import Float
from viref.numerics.linalg import SMALL, require_dense, zeros


class Derived(Constant):
    """`floats` is cheap and keeps a matrix sparse; `values` is the whole array in fractions."""

    def __init__(self, name: str, shape: tuple[int, ...], sparse: bool) -> None:
        self.name, self.shape, self.sparse = name, shape, sparse
        self._start_caches()

    @cached_property
    def values(self) -> Vector:
        return self.exact


class MatrixProduct(Derived):
    """A matrix times a matrix or a vector."""

    def __init__(self, name: str, left: Constant, right: Constant) -> None:
        super().__init__(name, (len(left), *right.shape[1:]), left.sparse and right.sparse)
        self.left, self.right = left, right

    def __reduce__(self) -> tuple[object, ...]:
        return MatrixProduct, (self.name, self.left, self.right)

    @cached_property
    def T(self) -> Constant:
        return MatrixProduct(self.name, self.right.T, self.left.T)

    def entries(self) -> Iterator[tuple[int, int, Fraction]]:
        if not self.sparse:
            yield from super().entries()
            return
        rows: list[list[tuple[int, Fraction]]] = [[] for _ in range(len(self.right))]
        for k, j, b in self.right.entries():
            rows[k].append((j, b))
        for i, k, a in self.left.entries():
            yield from ((i, j, a * b) for j, b in rows[k])

    def _round(self, arithmetic: Arithmetic) -> Matrix | Sparse:
        if len(self.shape) == 1:
            return self.left.times(self.right.at(arithmetic))
        if self.sparse and isinstance(arithmetic, Float):
            # A full row of the right factor and a full column of the left fill the product.
            terms = np.diff(self.left.T.floats.indptr) @ np.diff(self.right.floats.indptr * 1.0)
            require_dense(arithmetic, min(int(terms) * 2, self.shape[0] * self.shape[1]))
        else:
            require_dense(arithmetic, *self.shape)
        return arithmetic.matmul(self.left.at(arithmetic), self.right.at(arithmetic))

    def _product(self, arithmetic: Arithmetic) -> Map:
        return lambda u: self.left.times(self.right.times(u))


class Block(NamedTuple):
    """A matrix, and the place of its first entry within a larger one."""

    row: int
    column: int
    matrix: Constant

    @property
    def place(self) -> tuple[slice, slice]:
        rows, columns = self.matrix.shape
        return slice(self.row, self.row + rows), slice(self.column, self.column + columns)


class BlockSum(Derived):
    """A sparse square matrix that is the sum of blocks, of which any two are apart or coincide."""

    def __init__(self, name: str, size: int, blocks: list[Block]) -> None:
        super().__init__(name, (size, size), sparse=True)
        self.blocks = blocks

    def __reduce__(self) -> tuple[object, ...]:
        return BlockSum, (self.name, len(self), self.blocks)

    @cached_property
    def T(self) -> Constant:
        return BlockSum(self.name, len(self), [Block(j, i, B.T) for i, j, B in self.blocks])

    def simplified(self) -> Constant:
        """One plain sparse matrix, if that rounds nothing."""
        apart = len({block[:2] for block in self.blocks}) == len(self.blocks)
        floats = all(
            not isinstance(B, Derived) and B.values.dtype == float for _, _, B in self.blocks
        )
        return Constant(self.name, self.floats, 2) if apart and floats else self

    def entries(self) -> Iterator[tuple[int, int, Fraction]]:
        for row, column, matrix in self.blocks:
            yield from ((row + i, column + j, x) for i, j, x in matrix.entries())

    def _round(self, arithmetic: Arithmetic) -> Matrix | Sparse:
        if not isinstance(arithmetic, Float):
            whole = zeros(arithmetic, *self.shape)
            for block in self.blocks:
                whole[block.place] += block.matrix.at(arithmetic)
            return whole

        from scipy.sparse import coo_array, csr_array

        total = csr_array(self.shape, dtype=arithmetic.dtype)
        for row, column, matrix in self.blocks:
            part = coo_array(matrix.at(arithmetic))
            total += csr_array((part.data, (part.row + row, part.col + column)), shape=self.shape)
        return total

    def _product(self, arithmetic: Arithmetic) -> Map:
        if isinstance(arithmetic, Float):
            return arithmetic.product(self.at(arithmetic))

        def times(u: Vector) -> Vector:
            sums = zeros(arithmetic, len(self))
            for block in self.blocks:
                rows, columns = block.place
                sums[rows] += block.matrix.times(u[columns])
            return sums

        return times


def sparse_identity(n: int, factor: float = 1) -> Constant:
    from scipy.sparse import eye_array

    return Constant("I", eye_array(n) * factor, 2)


def scaled_identity(n: int, factor: float = 1) -> Constant:
    """factor·I, which is sparse unless it is small."""
    return Constant("I", np.eye(n) * factor, 2) if n <= SMALL else sparse_identity(n, factor)
