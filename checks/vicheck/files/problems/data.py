"""The numbers of a problem document: written in place, or in the files that it refers to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from vicheck.files import arrays as archives
from vicheck.files import cells
from vicheck.files.arrays.matrix_market import require_distinct
from vicheck.files.arrays.variables import densified, listed
from vicheck.files.cells import Row, not_finite
from vicheck.files.documents import Document, keys
from vicheck.files.tables.layout import Arrangement, require_rectangle
from vicheck.files.tables.logs import read_numbers
from vicheck.files.text import name_of, read_lines, within
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Data, Matrix, Sparse
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted
from viref.oracles.sets.base import dimension

_EXACT_INTEGER = 2**53
_SAMPLE = 100  # rows whose spelling is looked at
_OPTION = 'the key "variable"'
# How SciPy, MATLAB and Octave display an entry of a sparse matrix: (1, 2) 0.5
_DISPLAYED_ENTRY = re.compile(r"\s*\(\d+, ?\d+\)\s+(?:-> )?[+-]?\d")
_TRIPLET_HEADER = re.compile(r"\W*(?:rows?\W+col(?:umn)?s?|i\W+j(?!\W+k\b))\W+[a-z]\w*\W*", re.I)
_SPARSE_FORMS = "a sparse matrix is read from Matrix Market, .mat and SciPy's .npz files"
_SQUARE = ("M", "P")
_MATRICES = (*_SQUARE, "A", "B", "C", "D")
_ONE_FOR_ALL = ("lower", "upper", "l1", "weight")


@dataclass
class Doubtful:
    """A table whose first row is 0, 1, 2, ...: the header that pandas writes, or else data."""

    place: str
    values: Matrix
    spelt_apart: bool  # the other rows write 1 as 1.0

    def settled(self, length: int, notes: list[str]) -> Matrix:
        """The values, given how many rows the problem needs, or 0 if nothing else tells."""
        if length == len(self.values) - 1 or (self.spelt_apart and not length):
            notes.append(f"{self.place} was read as a header")
            return self.values[1:]
        if length or self.values.ndim == 1:
            return self.values
        raise BadInput(
            f"{self.place}: 0, 1, … may be the header that pandas writes, or the first row; "
            'say which with "header": true or "header": false beside "file"'
        )


@dataclass
class DataFiles:
    base: Path
    notes: list[str]
    _unused: dict[Path, list[str]] = field(default_factory=dict)

    def read(self, value: Mapping[str, object], ndim: int) -> Data:
        """The number, vector or matrix that {"file": ...} refers to, perhaps as a `Doubtful`."""
        reference = keys(value, ["file"], ["variable", "header"])
        header, variable = reference.pop("header", None), reference.get("variable")
        if not all(isinstance(entry, str) for entry in reference.values()):
            raise BadInput(f"the names in {quoted(value)} must be strings")
        if not isinstance(header, bool | None):
            raise BadInput(f'"header" is true or false, not {quoted(header)}')
        path = self.base / reference["file"].replace("\\", "/")
        kind = archives.kind_of(path)
        if kind is None:
            return self._table(path, ndim, variable, header)
        if header is not None:
            raise BadInput(f'{name_of(path)}: only a text table has a "header"')
        chosen = archives.read_array(path, kind, variable, _OPTION)
        unused = self._unused.get(path, chosen.others)
        self._unused[path] = [name for name in unused if name != chosen.name]
        with within(name_of(path)):
            return shaped(chosen.values, ndim)

    def note_unused(self) -> None:
        for path, names in self._unused.items():
            if names:
                self.notes.append(f"{name_of(path)}: not used: {listed(names)}")

    def _table(self, path: Path, ndim: int, variable: str | None, header: bool | None) -> Data:
        plan = Arrangement(name_of(path), variable=variable, variable_option=_OPTION)
        lines = read_lines(path)
        head = list(islice(lines, 10))
        if any(map(_DISPLAYED_ENTRY.match, head)):
            raise BadInput(f"{plan.name}: this is a display of a sparse matrix; {_SPARSE_FORMS}")
        if ndim == 2 and any(map(_TRIPLET_HEADER.fullmatch, head)):
            raise BadInput(f"{plan.name}: its lines are (row, column, value); {_SPARSE_FORMS}")
        table = read_numbers(chain(head, lines), plan, vector=ndim == 1)
        rows = (Row(row.place, row.cells[table.counted :]) for row in table.rows)
        if header and not table.headed:
            next(rows, None)
        sample = list(islice(rows, _SAMPLE))
        numbers = list(map(_as_numbers, chain(sample, rows)))
        self.notes += [note if plan.name in note else f"{plan.name}: {note}" for note in plan.notes]
        if not numbers:
            raise BadInput(f"{plan.name}: the file holds no numbers")
        require_rectangle(numbers)
        with within(plan.name):
            values = shaped(np.array([row.cells for row in numbers]), ndim)
        if table.bracketed or table.counted or header is not None or len(numbers) == 1:
            return values
        if ndim == 2 and _look_like_triplets(sample, len(numbers)):
            self.notes.append(
                f"{plan.name}: its lines look like (row, column, value), but were read as the "
                f"rows of a dense matrix; {_SPARSE_FORMS}"
            )
        first, *others = sample
        if first.cells != list(map(str, range(len(first.cells)))):
            return values
        apart = any(cell.endswith(".0") for row in others for cell in row.cells)
        return values if table.headed and not apart else Doubtful(first.place, values, apart)


def shaped(values: Matrix | Sparse, ndim: int) -> Matrix | Sparse:
    """An array from a file, where a vector may be a row or a column."""
    if ndim == 2 and is_sparse(values) and len(values.shape) == 2:
        return values
    long_sides = sum(size > 1 for size in values.shape)
    if long_sides > ndim or (ndim == 0 and 0 in values.shape):
        wanted = ("one number", "one row or one column", "a matrix")[ndim]
        raise BadInput(
            f"the size is {' × '.join(map(str, values.shape))}, where {wanted} is needed"
        )
    dense = densified(values)
    if dense.dtype.kind in "iub":
        small = (abs(dense.astype(np.float64)) < _EXACT_INTEGER).all()
        dense = dense.astype(np.float64 if small else object)
    return np.atleast_2d(dense) if ndim == 2 else dense.reshape((-1,) * ndim)


def _as_numbers(row: Row) -> Row:
    with within(row.place):
        return Row(row.place, np.array(list(map(cells.value, row.cells))))


def _look_like_triplets(rows: list[Row], count: int) -> bool:
    """Whether the first of `count` rows name distinct places, in order or below their sizes."""
    if len(rows[0].cells) != 3:
        return False
    places = [(cells.rough(row.cells[0]), cells.rough(row.cells[1])) for row in rows]
    indices = all(x >= 0 and x.is_integer() for place in places for x in place)
    if not indices or len(set(places[1:])) < len(places) - 1:
        return False
    sized = rows[0].cells[2] == str(count - 1) and places[0] >= max(places)
    counted = min(min(place) for place in places) == 1 or len(rows) > 3
    ordered = places in (sorted(places), sorted(places, key=lambda place: place[::-1]))
    return sized or (ordered and counted and len(set(places)) == len(places))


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
