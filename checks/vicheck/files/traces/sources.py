"""The places that a trace comes from, such as JSON or a table, each as a header and raw lines."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from vicheck.files.arrays.variables import listed
from vicheck.files.cells import Row
from vicheck.files.documents import (
    TRACE_FORMAT,
    Document,
    keys,
    mapping,
    parse,
    require_format,
    spelling,
)
from vicheck.files.tables import Table
from vicheck.files.tables.layout import Arrangement
from vicheck.files.tables.logs import read_numbers
from vicheck.files.tensors import as_numpy
from vicheck.files.text import LOOK_AHEAD, look_ahead, within
from vicheck.files.traces.records import PANDAS_ROWS
from vicheck.files.traces.writer import step_fields
from viref import Step
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.numerals import fraction, quoted

RawLine: TypeAlias = tuple[str, object]  # a place, and what should be a mapping of fields

_HEADER_KEYS = ("format", "method", "precision", "parameters")
# Not {1, 2}, nor a dict that Python has printed, unless that is meant as a header.
_OBJECT = re.compile(r"""[\ufeff\s\[]*\{\s*(?:["}]|$|'format')""")
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,18})")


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


def has_objects(head: list[str]) -> bool:
    return any(map(_OBJECT.match, head))


def may_be_one_value(head: list[str]) -> bool:
    """Whether a text that begins with these lines may be one array or object of iterates."""
    lines = [line.strip() for line in head if line.strip()]
    if lines and lines[0].startswith("{"):
        return has_objects(lines) and (len(lines) == 1 or not lines[0].endswith("}"))
    return bool(re.match(r"\[[\[{]", "".join(line[:9].replace(" ", "") for line in lines)))


def from_json_lines(text: Iterable[str], plan: Arrangement) -> Source:
    if plan.columns or plan.layout == "columns":
        raise BadInput(f"{plan.name}: --layout and --columns apply to tables, not to JSON Lines")
    numbered = (
        (f"{plan.name}, line {k}", line.strip("\ufeff\x1a\r\n")) for k, line in enumerate(text, 1)
    )
    head, lines = look_ahead((x for x in numbered if x[1].strip()), lambda line: len(line[1]))
    header: Document = {}
    if head and is_header(first := _parsed(*head[0])):
        with within(next(lines)[0]):
            require_format(mapping(first), TRACE_FORMAT)
            header = read_header(mapping(first))
    spellings = []
    for _, line in head[bool(header) :]:
        with suppress(BadInput):  # a damaged line is refused later, in its turn
            spellings.append(_spelling(parse(line, spelt=True), plan))
    parsed = ((place, _parsed(place, line)) for place, line in lines)
    return Source(chosen(parsed, plan), header, spellings)


def from_json_value(text: str, plan: Arrangement) -> Source | None:
    """The trace in one array, which may stand in an object. None if the text is no such thing."""
    try:
        value = parse(text, spelt=True)
    except BadInput:
        return None
    if isinstance(value, Mapping):
        with within(plan.name):
            value = _array_within(value, plan)
    if not isinstance(value, list):
        return None
    table = np.array(value, dtype=object)
    misfit = plan.dim and table.ndim > 1 and table[0].size != plan.dim
    if table.ndim > 1 and (misfit or plan.columns or plan.by_columns(table)):
        return from_array(table, plan, written=True)
    source = from_objects(value, plan, f"{plan.name}, record")
    items = plan.rows.of(item for item in value if not is_header(item))
    source.spellings = [_spelling(item, plan) for item in islice(items, LOOK_AHEAD)]
    return source


def _array_within(document: Mapping[str, object], plan: Arrangement) -> object:
    names = [
        name
        for name, value in document.items()
        if isinstance(value, list) and value and isinstance(value[-1], list | dict)
    ]
    if not names:
        values = document.values()
        labelled = "0" in document or all(isinstance(x, dict) and "0" in x for x in values)
        if values and labelled and all(isinstance(x, dict) for x in values):
            raise BadInput(f"this is a table with labels on both sides; {PANDAS_ROWS}")
        return _by_number(document)
    if plan.variable in names:
        names, plan.variable = [plan.variable], None
    if len(names) > 1:
        raise BadInput(f"the file holds {listed(names)}; choose one with {plan.variable_option}")
    if others := [name for name in document if name != names[0]]:
        plan.notes.append(f"{listed(names)} was read as the trace; not used: {listed(others)}")
    return document[names[0]]


def _by_number(document: Mapping[str, object]) -> list[object] | None:
    """The arrays under keys such as "0", "1" or "x_0", "x_1", in the order of those numbers."""
    keys = [_NUMBERED.fullmatch(key) for key, value in document.items() if isinstance(value, list)]
    numbered = {int(key[2]): key for key in keys if key}
    if len(numbered) < max(2, len(document)) or len({key[1] for key in numbered.values()}) > 1:
        return None
    return [document[numbered[number][0]] for number in sorted(numbered)]


def _parsed(place: str, line: str) -> object:
    with within(place):
        if line.strip() == "{" or line.lstrip().startswith("["):
            raise BadInput("a trace is JSON Lines: one whole object on each line, in no list")
        return parse(line)


def _spelling(item: object, plan: Arrangement) -> list[str]:
    """The entries of an iterate as they were written."""
    return spelling(item.get(plan.variable or "u") if isinstance(item, Mapping) else item)
