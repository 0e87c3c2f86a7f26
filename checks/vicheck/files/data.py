"""The numbers of a problem document: written in place, or in a file that it refers to."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vicheck.files import archives, cells
from vicheck.files.documents import keys
from vicheck.files.matrix_market import read_matrix_market, require_distinct
from vicheck.files.tables import read_table
from vicheck.files.text import name_of, read_lines, within
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Matrix
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted
from viref.sets.base import dimension

_EXACT_INTEGER = 2**53


def read_data(value: Any, ndim: int, base: Path) -> Any:
    """A number, vector or matrix in a form that `viref` takes. Files are relative to `base`."""
    if not isinstance(value, Mapping):
        return _floats(value)
    if "entries" in value:
        return shaped(_sparse(**keys(value, ["shape", "entries"])), ndim)
    reference = keys(value, ["file"], ["variable"])
    if not all(isinstance(entry, str) for entry in reference.values()):
        raise BadInput(f"the names in {quoted(value)} must be strings")
    path = base / reference["file"].replace("\\", "/")
    values = _read_file(path, reference.get("variable"))
    with within(name_of(path)):
        return shaped(values, ndim)


def shaped(values: Matrix, ndim: int) -> Any:
    """An array from a file, where a vector may be a row or a column."""
    if ndim == 2 and is_sparse(values):
        return values
    long_sides = sum(size > 1 for size in values.shape)
    if long_sides > ndim or (ndim == 0 and 0 in values.shape):
        wanted = ("one number", "one row or one column", "a matrix")[ndim]
        raise BadInput(
            f"the size is {' × '.join(map(str, values.shape))}, where {wanted} is needed"
        )
    values = archives.densified(values)
    if values.dtype.kind in "iub":
        small = (abs(values.astype(np.float64)) < _EXACT_INTEGER).all()
        values = values.astype(np.float64 if small else object)
    return np.atleast_2d(values) if ndim == 2 else values.reshape((-1,) * ndim)


def whole_number(value: Any) -> Any:
    """JSON does not tell 2.0 from 2."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _floats(value: Any) -> Any:
    """A list of plain numbers as an array, which spares `viref` an exact look at each entry."""
    if not (isinstance(value, list) and value):
        return value
    rows = value if isinstance(value[0], list) else [value]
    for row in rows:
        if not isinstance(row, list) or len(row) != len(rows[0]):
            return value
        if not all(type(x) is float or (type(x) is int and abs(x) < _EXACT_INTEGER) for x in row):
            return value
    return np.array(value, dtype=np.float64)


def _sparse(shape: Any, entries: Any) -> Matrix:
    from scipy.sparse import csr_array

    if not (isinstance(shape, list) and len(shape) == 2):
        raise BadInput("shape must be [rows, columns]")
    sizes = tuple(dimension(whole_number(size)) for size in shape)
    if entries == []:
        return csr_array(sizes)
    table = Constant("entries", _floats(entries), 2).values
    if table.shape[1] != 3 or table.dtype.hasobject:
        raise BadInput("each of the entries must be [row, column, value], in JSON numbers")
    places = table[:, :2]
    if (places % 1).any() or (places < 0).any() or (places >= sizes).any():
        raise BadInput("the rows and columns of entries count from 0, and lie within the shape")
    rows, columns = places.astype(np.int64).T
    require_distinct(rows, columns)
    return csr_array((table[:, 2], (rows, columns)), shape=sizes)


def _read_file(path: Path, variable: str | None) -> Matrix:
    if archives.suffix(path) in archives.SUFFIXES:
        return archives.read_array(path, variable, 'the key "variable"')
    if variable is not None:
        raise BadInput(f"{name_of(path)}: only .mat and .npz files have variables")
    # By its banner too: as a table, its sizes and indices would pass for entries.
    banner = next(read_lines(path), "").lstrip("% \t").lower().startswith("matrixmarket")
    if banner or archives.suffix(path) == ".mtx":
        return read_matrix_market(path)
    table = read_table(read_lines(path), name_of(path), notes=[])
    rows = []
    for row in table.rows:
        with within(row.place):
            rows.append([cells.value(cell) for cell in row.cells[table.counted :]])
    if not rows:
        raise BadInput(f"{name_of(path)}: the file holds no numbers")
    return np.array(rows)
