"""The places that a trace comes from, each reduced to a header and raw lines."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from vicheck.files.documents import TRACE_FORMAT, Document, keys, mapping, parse, require_format
from vicheck.files.layout import Arrangement
from vicheck.files.printing import LOOK_AHEAD
from vicheck.files.selection import Rows
from vicheck.files.tables import Row, Table, read_table
from vicheck.files.text import within
from vicheck.files.trace_writer import step_fields
from viref import Step
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import fraction, quoted

_Item = TypeVar("_Item", bound=tuple[str, Any])

_HEADER_KEYS = ("format", "method", "precision", "parameters")
_HELD = 5_000_000  # characters or cells in a look-ahead


@dataclass
class Source:
    lines: Iterator[tuple[str, Any]]  # each with its place
    header: Document = field(default_factory=dict)
    spellings: list[list[str]] | None = None  # of the first iterates, if they are text
    arithmetic: Arithmetic | None = None  # as the types of the numbers tell it


def from_json_lines(text: Iterable[str], name: str, rows: Rows) -> Source:
    numbered = (
        (f"{name}, line {k}", line.strip("\ufeff\x1a\r\n")) for k, line in enumerate(text, 1)
    )
    head, lines = _look_ahead((place, line) for place, line in numbered if line.strip())
    header: Document = {}
    if head and _is_header(first := _parsed(*head[0])):
        with within(next(lines)[0]):
            require_format(first, TRACE_FORMAT)
            header = _header(first)
    spellings = [_spelling(line) for _, line in head[bool(header) :]]
    parsed = ((place, _parsed(place, line)) for place, line in lines)
    return Source(_chosen(parsed, rows), header, spellings)


def from_text_table(text: Iterable[str], plan: Arrangement, columns: list[int] | None) -> Source:
    head, rows = _look_ahead(plan.iterates(read_table(text, plan.name, plan.notes, columns)))
    return Source(_iterates(rows), spellings=[row.cells for row in head])


def from_array(array: Vector, plan: Arrangement, columns: list[int] | None) -> Source:
    if not array.size:
        return Source(iter(()))
    if array.ndim > 2:
        array = array.squeeze()
    if array.ndim > 2:
        raise BadInput(f"{plan.name}: an array of shape {array.shape} is not a table")
    table = array.reshape(-1, 1) if array.ndim < 2 and plan.dim == 1 else np.atleast_2d(array)
    if columns and max(columns) >= table.shape[1]:
        raise BadInput(f"{plan.name}: --columns goes beyond the last column, {table.shape[1]}")
    picked = slice(None) if columns is None else columns
    rows = (Row(f"{plan.name}, row {k}", row[picked]) for k, row in enumerate(table, 1))
    return Source(_iterates(plan.iterates(Table(rows))), arithmetic=_arithmetic(table[-1]))


def from_objects(objects: Iterable[Any], rows: Rows) -> Source:
    """Steps, dicts or bare iterates, perhaps after a header."""
    items = map(_as_fields, objects)
    header: Document = {}
    head = [_snapshot(item) for item in islice(items, 1)]
    if head and _is_header(head[0]):
        with within("the header"):
            require_format({"format": TRACE_FORMAT} | head[0], TRACE_FORMAT)
            header = _header(head.pop())
        head = [_snapshot(item) for item in islice(items, 1)]
    # The start is often typed in, so a computed iterate tells the arithmetic better.
    if head and head[0].get("u_next") is None:
        head += [_snapshot(item) for item in islice(items, 1)]
    points = [item[key] for item in head for key in ("u", "u_next") if item.get(key) is not None]
    lines = ((f"record {k}", item) for k, item in enumerate(chain(head, items), 1))
    arithmetic = _arithmetic(points[-1]) if points else None
    return Source(_chosen(lines, rows), header, arithmetic=arithmetic)


def _chosen(lines: Iterable[tuple[str, Any]], rows: Rows) -> Iterator[tuple[str, Any]]:
    """The lines that were asked for. Under a stride, u_next is not the next one of them."""
    for place, line in rows.of(_with_final_iterate(lines)):
        if rows.stride > 1 and isinstance(line, Mapping):
            yield place, {key: value for key, value in line.items() if key != "u_next"}
        else:
            yield place, line


def _with_final_iterate(lines: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """The lines, and one more if the last has a u_next."""
    place, final = "", None
    for place, line in lines:
        final = copy(line.get("u_next")) if isinstance(line, Mapping) else None
        yield place, line
    if final is not None:
        yield f"{place}, u_next", {"u": final}


def _look_ahead(items: Iterator[_Item]) -> tuple[list[_Item], Iterator[_Item]]:
    """The first items, and all of them."""
    head, size = [], 0
    for item in items:
        head.append(item)
        size += len(item[1])
        if len(head) > LOOK_AHEAD or (size > _HELD and len(head) > 4):
            break
    return head, chain(head, items)


def _iterates(rows: Iterable[Row]) -> Iterator[tuple[str, Any]]:
    return ((place, {"u": cells}) for place, cells in rows)


def _parsed(place: str, line: str) -> Any:
    with within(place):
        if line.strip() == "{" or line.lstrip().startswith("["):
            raise BadInput("a trace is JSON Lines: one whole object on each line, in no list")
        return parse(line)


def _spelling(line: str) -> list[str]:
    """The entries of u as written. A damaged line is refused later, in its turn."""
    with suppress(BadInput):
        u: Any = mapping(parse(line)).get("u")
        spelt = parse(line, spellings=True).get("u")
        pairs = zip(spelt, u, strict=True) if isinstance(u, list) else [(spelt, u)]
        return [_as_read(text, x) for text, x in pairs if isinstance(text, str)]
    return []


def _as_read(text: str, value: Any) -> str:
    """A JSON number means the nearest float64, however many digits it shows."""
    figures = text.lower().partition("e")[0].replace(".", "").strip("+-0")
    return repr(value) if isinstance(value, float) and len(figures) > 17 else text


def _is_header(line: Any) -> bool:
    if not isinstance(line, Mapping):
        return False
    return "format" in line or ("u" not in line and any(key in line for key in _HEADER_KEYS))


def _header(line: Mapping[str, Any]) -> Document:
    header = keys(line, (), _HEADER_KEYS)
    if not isinstance(header.get("method", ""), str):
        raise BadInput(f"the method must be a name, not {quoted(header['method'])}")
    if "precision" in header:
        header["precision"] = arithmetic_for(header["precision"])
    with within("parameters"):
        given = header.get("parameters", {})
        header["parameters"] = {} if isinstance(given, list) and not given else dict(mapping(given))
    return header


def _as_fields(item: Any) -> Mapping[str, Any]:
    if isinstance(item, Step):
        return step_fields(item)
    if hasattr(item, "_asdict"):
        item = item._asdict()
    return item if isinstance(item, Mapping) else {"u": item}


def _snapshot(fields: Mapping[str, Any]) -> Document:
    """A generator may overwrite its arrays as soon as it is asked for the next item."""
    return {key: copy(x) if hasattr(x, "__setitem__") else x for key, x in fields.items()}


def _arithmetic(point: Any) -> Arithmetic:
    """The finest arithmetic among the entries. Integers belong to all of them."""
    try:
        entries = np.asarray(point, dtype=object if isinstance(point, list | tuple) else None)
    except ValueError:
        return FLOAT64  # the point is refused when it is read
    kinds = {arithmetic_of(x) for x in entries.ravel() if not isinstance(x, int | np.ndarray)}
    return min(kinds, key=lambda kind: fraction(kind.eps), default=FLOAT64)
