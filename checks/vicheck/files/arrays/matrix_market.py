"""Matrix Market files. SciPy's reader passes over damage that this one names by its line."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vicheck.files.cells import real, whole
from vicheck.files.text import PathName, name_of, read_lines, within
from viref.numerics import limits
from viref.numerics.base import Matrix, Sparse, Vector
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

_Lines = Iterator[tuple[str, list[str]]]

# The factor by which an entry shows again across the diagonal.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


class _Banner(NamedTuple):
    sparse: bool
    pattern: bool
    mirror: int


def read_matrix_market(path: PathName) -> Matrix | Sparse:
    """The matrix: sparse if the file lists coordinates, and otherwise dense."""
    name, text = name_of(path), enumerate(read_lines(path), 1)
    number, first = next(((number, line) for number, line in text if line.strip()), (1, ""))
    with within(f"{name}, line {number}"):
        banner = _banner(first)
    lines = (
        (f"{name}, line {number}", words)
        for number, line in text
        if (words := line.split()) and not words[0].startswith("%")
    )
    place, sizes = next(lines, (name, []))
    with within(place):
        shape, count = _sizes(sizes, banner)
    if banner.sparse:
        return _coordinates(name, lines, banner, shape, count)
    return _array(name, lines, banner, shape, count)


def _banner(line: str) -> _Banner:
    match line.lower().split():
        case ["%%matrixmarket", _, _, "complex", _]:
            raise BadInput("the matrix is complex, and only real matrices can be read")
        case ["%%matrixmarket", "matrix", "coordinate" | "array" as storage, field, symmetry] if (
            field in _FIELDS and symmetry in _MIRRORS and (storage, field) != ("array", "pattern")
        ):
            return _Banner(storage == "coordinate", field == "pattern", _MIRRORS[symmetry])
    example = "%%MatrixMarket matrix coordinate real general"
    raise BadInput(f"{quoted(line.strip())} is not a banner such as {example!r}")


def _sizes(words: list[str], banner: _Banner) -> tuple[tuple[int, int], int]:
    """The shape, and the number of entries in the file."""
    if len(words) != 2 + banner.sparse:
        sizes = "rows, columns, entries" if banner.sparse else "rows, columns"
        raise BadInput(f"the sizes are needed here: {sizes}")
    m, n = whole(words[0], "the number of rows"), whole(words[1], "the number of columns")
    if banner.mirror and m != n:
        raise BadInput(f"a matrix with a symmetry must be square, not {m} × {n}")
    if banner.sparse:
        return (m, n), whole(words[2], "the number of entries", 0, m * n)
    if m * n > limits.DENSE_DIMENSION**2:
        raise BadInput(f"a dense matrix is limited to {limits.DENSE_DIMENSION:,}² entries")
    return (m, n), n * (n + banner.mirror) // 2 if banner.mirror else m * n


def _array(name: str, lines: _Lines, banner: _Banner, shape: tuple[int, int], count: int) -> Matrix:
    values = array("d")
    for place, words in lines:
        with within(place):
            if len(words) > 1:  # a matrix typed by rows would be read as its transpose
                raise BadInput("an array has one number on each line, column after column")
            values.append(real(words[0]))
    _require_count(name, len(values), count)
    if not banner.mirror:
        return np.array(values).reshape(shape, order="F")
    M = np.zeros(shape)
    j, i = np.triu_indices(len(M), k=int(banner.mirror < 0))  # the lower triangle by columns
    M[j, i] = np.array(values) * banner.mirror
    M[i, j] = values
    return M


def _coordinates(
    name: str, lines: _Lines, banner: _Banner, shape: tuple[int, int], count: int
) -> Sparse:
    from scipy.sparse import csr_array

    rows, columns, values = array("q"), array("q"), array("d")
    for place, words in lines:
        with within(place):
            if len(words) != 3 - banner.pattern:
                raise BadInput(
                    "an entry is needed here: row, column" + ("" if banner.pattern else ", value")
                )
            rows.append(whole(words[0], "the row", 1, shape[0]) - 1)
            columns.append(whole(words[1], "the column", 1, shape[1]) - 1)
            values.append(1.0 if banner.pattern else real(words[2]))
    _require_count(name, len(values), count)
    i, j, x = np.array(rows), np.array(columns), np.array(values)
    if banner.mirror:
        off = i != j  # a listed diagonal entry stands as it is, whatever the symmetry
        i, j, x = np.r_[i, j[off]], np.r_[j, i[off]], np.r_[x, x[off] * banner.mirror]
    with within(name):
        require_distinct(i + 1, j + 1)
    return csr_array((x, (i, j)), shape=shape)


def require_distinct(rows: Vector, columns: Vector) -> None:
    """Some programs add up repeated entries and some keep the last, so neither is assumed."""
    base = limits.DIMENSION + 1
    places, counts = np.unique(rows * base + columns, return_counts=True)
    if (counts > 1).any():
        raise BadInput(f"the entry {divmod(int(places[counts.argmax()]), base)} is given twice")


def _require_count(name: str, found: int, announced: int) -> None:
    if found != announced:
        raise BadInput(f"{name}: {found:,} entries are listed, where the sizes need {announced:,}")
