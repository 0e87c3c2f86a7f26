"""Traces in JSON: a line for each iterate, or all of them in one value."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice

import numpy as np

from vicheck.files.documents import TRACE_FORMAT, Document, mapping, parse, require_format, spelling
from vicheck.files.layout import Arrangement
from vicheck.files.records import PANDAS_ROWS
from vicheck.files.sources import Source, chosen, from_array, from_objects, is_header, read_header
from vicheck.files.text import LOOK_AHEAD, look_ahead, within
from vicheck.files.variables import listed
from viref.numerics.errors import BadInput

# Not {1, 2}, nor a dict that Python has printed, unless that is meant as a header.
_OBJECT = re.compile(r"""[\ufeff\s\[]*\{\s*(?:["}]|$|'format')""")
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,18})")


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
