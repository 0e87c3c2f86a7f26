"""The numeric variables of a MATLAB file (-v6 or -v7).

SciPy's reader is not used, because one wrong byte in a type tag makes it crash the process.
Here damage raises an ordinary exception, which `archives` turns into a refusal.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vicheck.files.arrays.variables import ENTRIES, Value, Variables, flattened, stacked
from viref.numerics.base import Indices, Sparse, Vector
from viref.numerics.errors import BadInput

_HEADER = 128
_BYTES = 8 * ENTRIES
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_COMPRESSED = 15
_CELL, _STRUCTURE, _SPARSE = 1, 2, 5
_COMPLEX, _LOGICAL = 0x800, 0x200
# How numbers are stored, and the class that they belong to: a double may be stored in one byte.
_STORED = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))


class _Element(NamedTuple):
    kind: int
    data: memoryview
    order: str

    @property
    def numbers(self) -> Vector:
        if self.kind not in _STORED:
            raise ValueError(f"unknown type of data, {self.kind}")
        return np.frombuffer(self.data, self.order + _STORED[self.kind])


def read_matlab(content: bytes) -> Variables:
    """The variables by name."""
    order = _BYTE_ORDERS.get(content[_HEADER - 4 : _HEADER])
    if order is None:
        kind = "HDF5, as -v7.3 writes it" if b"HDF" in content[:1024] else "not in a known format"
        raise BadInput(f"this MATLAB file is {kind}; save it with -v7")
    variables = {}
    for element in _elements(memoryview(content)[_HEADER:], order):
        if element.kind == _COMPRESSED:
            (element,) = _elements(_unpacked(element.data), order)
        name, values = _variable(*_elements(element.data, order))
        if name:
            variables[name] = values
    return flattened(variables)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # a small element shares its eight bytes with its tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            end = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("a variable is cut short")
        yield _Element(kind, data[start : start + size], order)
        position = end


def _unpacked(data: memoryview) -> memoryview:
    stream = zlib.decompressobj()
    content = stream.decompress(data, _BYTES)
    if not stream.eof:
        raise ValueError("a variable is cut short, or beyond the limit on size")
    return memoryview(content)


def _variable(
    flags: _Element, sizes: _Element, label: _Element, *parts: _Element
) -> tuple[str, Value]:
    bits = int(flags.numbers[0])
    kind, name = bits & 0xFF, bytes(label.data).decode(errors="replace")
    if kind == _CELL:
        return name, stacked(list(map(_nested, parts)))
    if kind == _STRUCTURE:
        return name, _structure(*parts)
    if kind != _SPARSE and kind not in _CLASSES:
        return name, None
    shape = tuple(sizes.numbers.tolist())
    if bits & _COMPLEX:
        return name, np.zeros(2, dtype=complex)  # enough to be refused by name, if it is wanted
    if kind == _SPARSE:
        return name, _sparse(shape, bool(bits & _LOGICAL), *parts)
    (values,) = (part.numbers for part in parts)
    if len(values) != math.prod(shape):
        raise ValueError("a variable does not have its stated size")
    return name, values.astype(_CLASSES[kind]).reshape(shape, order="F")


def _nested(element: _Element) -> Value:
    return _variable(*_elements(element.data, element.order))[1] if element.data else np.empty(0)


def _structure(width: _Element, labels: _Element, *parts: _Element) -> Value:
    """One structure, or an array of them, which lists the fields of each in turn."""
    size, text = int(width.numbers[0]), bytes(labels.data).decode("latin-1")
    names = [text[i : i + size].partition("\0")[0] for i in range(0, len(text), max(size, 1))]
    values = list(map(_nested, parts))
    if len(values) == len(names):
        return dict(zip(names, values, strict=True))
    return {name: stacked(values[i :: len(names)]) for i, name in enumerate(names)}


def _sparse(
    shape: tuple[int, ...], logical: bool, rows: _Element, starts: _Element, entries: _Element
) -> Sparse:
    from scipy.sparse import coo_array

    ends: Indices = np.r_[0, starts.numbers.astype(np.intp)]
    counts = ends[1:] - ends[:-1]
    count = int(counts.sum())
    if len(counts) != shape[1] + 1 or counts[0] or counts.min() < 0 or count > len(rows.numbers):
        raise ValueError("the columns of a sparse matrix do not fit its size")
    columns = np.repeat(np.arange(shape[1]), counts[1:])
    values = np.ones(count) if logical else entries.numbers[:count].astype(np.float64)
    return coo_array((values, (rows.numbers[:count].astype(np.int64), columns)), shape=shape)
