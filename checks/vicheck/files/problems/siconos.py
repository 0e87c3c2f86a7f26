"""The LCP files of Siconos, with dense or block storage."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from vicheck.files.cells import numeral, real, whole
from vicheck.files.text import PathName, name_of, within
from viref import Affine, Orthant, Problem
from viref.numerics import limits
from viref.numerics.base import Matrix, Sparse, Vector
from viref.numerics.errors import BadInput

_SMALL = 200  # up to this dimension a matrix of blocks is quicker dense


class _Words:
    """The words of a file in order, and the place of the last one taken."""

    def __init__(self, path: PathName, lines: Iterable[str]) -> None:
        self.name = self.place = name_of(path)
        self._words = self._read(lines)

    def _read(self, lines: Iterable[str]) -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            for word in line.split():
                self.place = f"{self.name}, line {number}"
                yield word

    def error(self, cause: str) -> BadInput:
        return BadInput(f"{self.place}: {cause}")

    def take(self, what: str) -> str:
        word = next(self._words, None)
        if word is None:
            raise self.error(f"the file ends where {what} is needed")
        return word

    def count(self, what: str, low: int, high: int) -> int:
        word = self.take(what)
        with within(self.place):
            return whole(word, what, low, high)

    def counts(self, what: str, length: int, high: int) -> list[int]:
        return [self.count(what, 0, high) for _ in range(length)]

    def numbers(self, name: str, length: int) -> Vector:
        return np.fromiter((self._number(f"an entry of {name}") for _ in range(length)), float)

    def _number(self, what: str) -> float:
        word = self.take(what)
        with within(self.place):
            return real(word)

    def require_end(self) -> None:
        """Free text may follow, but one more number means that the sizes are wrong."""
        if numeral(next(self._words, "")):
            raise self.error("there are more numbers than M and q hold")


def read_siconos(path: PathName, lines: Iterable[str]) -> Problem:
    words = _Words(path, lines)
    n = words.count("the dimension", 1, limits.DIMENSION)
    blocks = words.count("the storage type (dense or block)", 0, 1)
    _require_square(words, n)
    M = _blocks(words, n) if blocks else _dense(words, n)
    q = words.numbers("q", n)
    words.require_end()
    with within(words.name):
        return Problem(Affine(M, q), Orthant(n))


def _require_square(words: _Words, n: int) -> None:
    rows, columns = words.counts("a size of M", 2, limits.DIMENSION)
    if (rows, columns) != (n, n):
        raise words.error(f"M has size {rows} × {columns}, where {n} × {n} is needed")


def _dense(words: _Words, n: int) -> Matrix:
    if n > limits.DENSE_DIMENSION:
        raise words.error(f"a dense matrix is limited to {limits.DENSE_DIMENSION:,} rows")
    _require_square(words, n)
    return words.numbers("M", n * n).reshape(n, n, order="F")


def _blocks(words: _Words, n: int) -> Matrix | Sparse:
    from scipy.sparse import lil_array

    count = words.count("the number of blocks", 0, n * n)
    heights, widths = words.counts("the number of block rows or columns", 2, n)
    rows, columns = _slices(words, heights, n), _slices(words, widths, n)
    length = words.count("the number of row pointers", 1, heights + 1)
    words.count("the number of block indices", count, count)
    pointers = words.counts("a row pointer", length, count)
    if pointers[0] or pointers[-1] != count or pointers != sorted(pointers):
        raise words.error(f"the row pointers must rise from 0 to {count}")
    indices = words.counts("a block index", count, widths - 1)
    places = [(i, j) for i, (a, b) in enumerate(pairwise(pointers)) for j in indices[a:b]]
    if len(set(places)) < count:
        raise words.error("a block is given twice")
    M = lil_array((n, n))
    for number, (i, j) in enumerate(places):
        words.count("the block number", number, number)
        height, width = (part.stop - part.start for part in (rows[i], columns[j]))
        M[rows[i], columns[j]] = words.numbers("M", height * width).reshape(width, height).T
    return M.toarray() if n <= _SMALL else M.tocsr()


def _slices(words: _Words, length: int, n: int) -> list[slice]:
    edges = [0, *words.counts("a cumulative block size", length, n)]
    if edges[-1] != n or any(a >= b for a, b in pairwise(edges)):
        raise words.error(f"the cumulative block sizes must rise to {n}")
    return [slice(a, b) for a, b in pairwise(edges)]
