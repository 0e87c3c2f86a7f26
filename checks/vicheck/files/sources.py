"""The places that a trace comes from, each reduced to a header and raw lines."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from vicheck.files.cells import Row
from vicheck.files.documents import TRACE_FORMAT, Document, keys, mapping, require_format, spelling
from vicheck.files.layout import Arrangement
from vicheck.files.logs import read_numbers
from vicheck.files.tables import Table
from vicheck.files.tensors import as_numpy
from vicheck.files.text import look_ahead, within
from vicheck.files.trace_writer import step_fields
from viref import Step
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.numerals import fraction, quoted

RawLine: TypeAlias = tuple[str, object]  # a place, and what should be a mapping of fields

_HEADER_KEYS = ("format", "method", "precision", "parameters")


@dataclass
class Source:
    lines: Iterator[RawLine]
    header: Document = field(default_factory=dict)
    spellings: list[list[str]] | None = None  # of the first iterates, if they are text
    arithmetic: Arithmetic | None = None  # as the types of the numbers tell it
    bracketed: bool = False  # the iterates were printed as arrays


def from_text(text: Iterable[str], plan: Arrangement) -> Source:
    """A table, or printed arrays."""
    table = read_numbers(text, plan)
    head, rows = look_ahead(plan.iterates(table), _width)
    spellings, arithmetic = [row.cells for row in head], FLOAT32 if table.single else None
    return Source(_iterates(rows), {}, spellings, arithmetic, table.bracketed)


def from_array(array: Vector, plan: Arrangement, written: bool = False) -> Source:
    """A table of numbers. Those that were `written` as text may have lost digits there."""
    if not array.size:
        return Source(iter(()))
    if array.ndim > 2:
        array = array.squeeze()
    if array.ndim > 2:
        raise BadInput(f"{plan.name}: an array of shape {array.shape} is not a table")
    table = array.reshape(-1, 1) if array.ndim < 2 and plan.dim == 1 else np.atleast_2d(array)
    rows = (plan.pick(Row(f"{plan.name}, row {k}", row)) for k, row in enumerate(table, 1))
    head, iterates = look_ahead(plan.iterates(Table(rows)), _width)
    spellings = [spelling(row.cells.tolist()) for row in head] if written else None
    return Source(_iterates(iterates), {}, spellings, _arithmetic(table[-1]))


def from_objects(objects: Iterable[object], plan: Arrangement, place: str = "record") -> Source:
    """Steps, dicts or bare iterates, perhaps after a header."""
    names = (plan.variable or "u", "u_next")
    items = (_as_fields(item, f"{place} {k}", names) for k, item in enumerate(objects, 1))
    header: Document = {}
    head = [_snapshot(item) for item in islice(items, 1)]
    if head and is_header(head[0]):
        with within("the header"):
            require_format({"format": TRACE_FORMAT} | head[0], TRACE_FORMAT)
            header = read_header(head.pop())
        head = [_snapshot(item) for item in islice(items, 1)]
    # The start is often typed in, so a computed iterate tells the arithmetic better.
    if head and head[0].get("u_next") is None:
        head += [_snapshot(item) for item in islice(items, 1)]
    points = [item[key] for item in head for key in names if item.get(key) is not None]
    lines = ((f"{place} {k}", item) for k, item in enumerate(chain(head, items), 1))
    arithmetic = _arithmetic(points[-1]) if points else None
    return Source(chosen(lines, plan), header, arithmetic=arithmetic)


def chosen(lines: Iterable[RawLine], plan: Arrangement) -> Iterator[RawLine]:
    """The lines that were asked for, with the iterate under the key u."""
    if plan.variable not in (None, "u"):
        lines = ((place, _renamed(line, place, plan.variable)) for place, line in lines)
    for place, line in plan.rows.of(_with_final_iterate(lines)):
        if plan.rows.stride > 1 and isinstance(line, Mapping):  # u_next is then not the next line
            yield place, {key: value for key, value in line.items() if key != "u_next"}
        else:
            yield place, line


def _renamed(line: object, place: str, variable: str | None) -> Document:
    with within(place):
        fields = dict(mapping(line))
        if variable not in fields:
            raise BadInput(f"the key {quoted(variable)}, which --variable names, is missing")
    fields["u"] = fields.pop(variable)
    return fields


def _with_final_iterate(lines: Iterable[RawLine]) -> Iterator[RawLine]:
    """The lines, and one more if the last has a u_next."""
    place, final = "", None
    for place, line in lines:
        final = copy(line.get("u_next")) if isinstance(line, Mapping) else None
        yield place, line
    if final is not None:
        yield f"{place}, u_next", {"u": final}


def _width(row: Row) -> int:
    return len(row.cells)


def _iterates(rows: Iterable[Row]) -> Iterator[RawLine]:
    return ((row.place, {"u": row.cells}) for row in rows)


def is_header(line: object) -> bool:
    if not isinstance(line, Mapping):
        return False
    return "format" in line or ("u" not in line and any(key in line for key in _HEADER_KEYS))


def read_header(line: Mapping[str, Any]) -> Document:
    header = keys(line, (), _HEADER_KEYS)
    if not isinstance(header.get("method", ""), str):
        raise BadInput(f"the method must be a name, not {quoted(header['method'])}")
    if "precision" in header:
        header["precision"] = arithmetic_for(header["precision"])
    with within("parameters"):
        given = header.get("parameters", {})
        given = {} if isinstance(given, list) and not given else mapping(given)
        header["parameters"] = {name: as_numpy(value) for name, value in given.items()}
    return header


def _as_fields(item: object, place: str, iterates: Iterable[str]) -> Document:
    if isinstance(item, Step):
        item = step_fields(item)
    elif hasattr(item, "_asdict"):
        item = item._asdict()
    fields = dict(item) if isinstance(item, Mapping) else {"u": item}
    with within(place):
        return fields | {key: as_numpy(fields[key]) for key in iterates if key in fields}


def _snapshot(fields: Mapping[str, Any]) -> Document:
    """A generator may overwrite its arrays as soon as it is asked for the next item."""
    snapshot = dict(fields)
    for key, value in fields.items():
        with suppress(BadInput):  # it is refused later, unless its key is ignored
            plain = as_numpy(value)
            snapshot[key] = copy(plain) if hasattr(plain, "__setitem__") else plain
    return snapshot


def _arithmetic(point: object) -> Arithmetic:
    """The finest arithmetic among the entries. Integers belong to all of them."""
    try:
        entries = np.asarray(point, dtype=object if isinstance(point, list | tuple) else None)
    except ValueError:
        return FLOAT64  # the point is refused when it is read
    kinds = {arithmetic_of(x) for x in entries.ravel() if not isinstance(x, int | np.ndarray)}
    return min(kinds, key=lambda kind: fraction(kind.eps), default=FLOAT64)
