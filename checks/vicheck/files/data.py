"""The numbers of a problem document: written in place, or in a file that it refers to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vicheck.files.cells import not_finite
from vicheck.files.data_files import DataFiles, Doubtful, shaped
from vicheck.files.documents import Document, keys
from vicheck.files.matrix_market import require_distinct
from vicheck.files.text import within
from viref.numerics.base import Data, Sparse
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.oracles.sets.base import dimension

_EXACT_INTEGER = 2**53
_SQUARE = ("M", "P")
_MATRICES = (*_SQUARE, "A", "B", "C", "D")
_ONE_FOR_ALL = ("lower", "upper", "l1", "weight")


def read_group(entries: Document, files: DataFiles, length: int = 0, width: int = 0) -> Document:
    """Vectors and matrices with equally many rows, such as A and b, in a form that `viref` takes.

    The `length` of each, and the `width` of a matrix, are 0 unless they are known beforehand.
    Together they settle what one alone leaves open.
    """
    group = {}
    for key, value in entries.items():
        with within(key):
            group[key] = _read(value, 2 if key in _MATRICES else 1, files)
    lengths = [_length(key, value) for key, value in group.items()]
    length = length or next(filter(None, lengths), 0)
    for key, value in group.items():
        with within(key):
            if isinstance(value, Doubtful):
                group[key] = value.settled(length, files.notes)
            elif key in _MATRICES:
                group[key] = _as_matrix(value, length, width)
            elif _is_number(value) and key not in _ONE_FOR_ALL:
                group[key] = [value]
    return group


def read_number(value: object, files: DataFiles) -> Data:
    return _read(value, 0, files) if isinstance(value, Mapping) else value


def whole_number(value: Any) -> Any:
    """JSON does not tell 2.0 from 2."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _read(value: object, ndim: int, files: DataFiles) -> Data:
    if isinstance(value, Mapping):
        if "entries" in value:
            return shaped(_sparse(**keys(value, ["shape", "entries"])), ndim)
        return files.read(value, ndim)
    if ndim == 1 and isinstance(value, list):
        column = all(isinstance(row, list) and len(row) == 1 for row in value)
        return _floats([_infinite(row[0] if column else row) for row in value])
    return _floats(_infinite(value))


def _length(key: str, value: Any) -> int:
    """The number of rows, or 0 if this value leaves it open."""
    if isinstance(value, Doubtful):
        return value.values.shape[1] if key in _SQUARE else 0
    if _is_number(value):
        return 0 if key in _ONE_FOR_ALL else 1
    if key in _MATRICES and _is_flat(value):
        return 0
    return len(value) if isinstance(value, list) else next(iter(getattr(value, "shape", ())), 0)


def _as_matrix(value: Any, length: int, width: int) -> Data:
    """MATLAB's jsonencode writes a single row, a single column or a single number flat."""
    if _is_number(value):
        return [[value]]
    if not _is_flat(value):
        return value
    return [[x] for x in value] if width == 1 or length > 1 else [list(value)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | str)


def _is_flat(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    return isinstance(value, list) and bool(value) and all(map(_is_number, value))


def _infinite(value: object) -> object:
    """R writes an infinite bound as "Inf"."""
    return (not_finite(value) or value) if isinstance(value, str) else value


def _floats(value: object) -> Data:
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


def _sparse(shape: object, entries: object) -> Sparse:
    from scipy.sparse import csr_array

    if not (isinstance(shape, list) and len(shape) == 2):
        raise BadInput("shape must be [rows, columns]")
    sizes = tuple(dimension(whole_number(size)) for size in shape)
    if entries == []:
        return csr_array(sizes)
    table = Constant("entries", _as_matrix(_floats(entries), 1, 3), 2).values
    if table.shape[1] != 3 or table.dtype.hasobject:
        raise BadInput("each of the entries must be [row, column, value], in JSON numbers")
    places = table[:, :2]
    if (places % 1).any() or (places < 0).any() or (places >= sizes).any():
        raise BadInput("the rows and columns of entries count from 0, and lie within the shape")
    rows, columns = places.astype(np.int64).T
    require_distinct(rows, columns)
    return csr_array((table[:, 2], (rows, columns)), shape=sizes)
