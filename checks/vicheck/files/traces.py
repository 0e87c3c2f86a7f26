"""A trace from a file, a program's output or Python objects, as one stream of records."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np

from vicheck.files import archives, sources
from vicheck.files.documents import parse
from vicheck.files.layout import Arrangement
from vicheck.files.printing import Printing, infer_printing
from vicheck.files.records import Record, RecordReader
from vicheck.files.selection import Rows, parse_columns, parse_rows
from vicheck.files.text import name_of, read_lines, within
from vicheck.files.trace_writer import parameters_document, step_document, trace_writer
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64, Float
from viref.numerics.numerals import quoted

__all__ = [
    "Record",
    "Trace",
    "open_trace",
    "parameters_document",
    "step_document",
    "trace_from_lines",
    "trace_writer",
]


@dataclass
class Trace:
    name: str
    method: str | None
    precision: str
    parameters: dict[str, Any]  # as the header has them
    printing: Printing | None  # set if the text holds fewer digits than the precision
    records: Iterator[Record]  # lazy, so reading them may raise BadInput
    notes: list[str]  # what the reader decided; complete once the records have been read
    rows: Rows = field(default_factory=Rows)  # the iterates that are read
    reader: RecordReader | None = field(default=None, repr=False)

    @property
    def first_row(self) -> int:
        """The number of the first iterate that is read, counted from 1."""
        return self.rows.first

    def expect(self, names: Iterable[str]) -> None:
        """Read these keys too, each as a number or as a vector of any length."""
        if self.reader:
            self.reader.expected.update(name for name in names if name not in ("u", "u_next"))

    def resize(self, dim: int) -> None:
        """Set the length of an iterate, which may depend on the method that the header names."""
        if self.reader:
            self.reader.dim = dim


def open_trace(
    source: Any,
    dim: int,
    *,
    precision: str | int | None = None,
    layout: str | None = None,
    columns: str | Iterable[int] | None = None,
    variable: str | None = None,
    start: Vector | None = None,
    rows: str | range | None = None,
) -> Trace:
    """The trace in a file, an array, or an iterable of steps, dicts or iterates.

    `dim` is the length of an iterate, or 0 if it is unknown. `layout` ("rows" or "columns"),
    `columns` (counted from 1, as in "2-4"), `variable` and `start` settle how a table is read.
    `rows` picks iterates, counted from 1, as in "2-31", "2-", "1-/2" or range(2, 32).
    """
    if layout not in (None, "rows", "columns"):
        raise BadInput(f"--layout is rows or columns, not {quoted(layout)}")
    is_path = isinstance(source, str | os.PathLike)
    name = name_of(source) if is_path else "the trace"
    picked = parse_columns(columns)
    dim = dim or (0 if start is None else len(start))
    plan = Arrangement(name, dim, layout, start, picked is not None, [], parse_rows(rows))
    if is_path and archives.suffix(source) in archives.SUFFIXES:
        array = archives.read_array(source, variable, "--variable NAME")
        with within(name):
            array = archives.densified(array)
        found = sources.from_array(array, plan, picked)
    elif variable is not None:
        raise BadInput(f"{name}: --variable applies only to .mat and .npz files")
    elif is_path:
        found = _from_text(read_lines(source), plan, picked)
    else:
        found = _from_python(source, plan, picked)
    return _trace(found, plan, precision)


def trace_from_lines(
    lines: Iterable[str], name: str, dim: int, precision: str | int | None = None
) -> Trace:
    """The trace that a program printed: JSON Lines, or an iterate on each line."""
    plan = Arrangement(name, dim, "rows", start=None, picked=False, notes=[], rows=Rows())
    return _trace(_from_text(iter(lines), plan, None), plan, precision)


def _from_text(text: Iterator[str], plan: Arrangement, picked: list[int] | None) -> sources.Source:
    head = list(islice(text, 5))
    while head and not head[-1].strip() and (line := next(text, None)) is not None:
        head.append(line)
    if re.match(r"\s*\[\s*[\[{]", "".join(head)):  # perhaps one JSON array of all the iterates
        head += text
        with suppress(BadInput):
            return _from_python(parse("".join(head)), plan, picked)
    if not any(line.lstrip("\ufeff \t[").startswith("{") for line in head):
        return sources.from_text_table(chain(head, text), plan, picked)
    if picked or plan.layout == "columns":
        raise BadInput(f"{plan.name}: --layout and --columns apply to tables, not to JSON Lines")
    return sources.from_json_lines(chain(head, text), plan.name, plan.rows)


def _from_python(source: Any, plan: Arrangement, picked: list[int] | None) -> sources.Source:
    if isinstance(source, dict | bytes) or not isinstance(source, Iterable):
        raise BadInput(f"a trace is a path, an array or an iterable of steps, not {quoted(source)}")
    if not (hasattr(source, "__array__") or picked or plan.layout == "columns"):
        return sources.from_objects(source, plan.rows)
    try:
        array = np.asarray(source if hasattr(source, "__array__") else list(map(np.array, source)))
    except ValueError:
        raise BadInput(f"{plan.name}: the rows of the table differ in length") from None
    # In Python, rows are the rule: only a start in the first column overturns it.
    if array.shape[1:] == (plan.dim,) and array.size and not plan.starts_only_by_columns(array):
        plan.layout = plan.layout or "rows"
    return sources.from_array(array, plan, picked)


def _trace(source: sources.Source, plan: Arrangement, precision: str | int | None) -> Trace:
    stated = source.header.get("precision") if precision is None else arithmetic_for(precision)
    arithmetic = stated or source.arithmetic or FLOAT64
    if not stated and arithmetic is not FLOAT64:
        plan.notes.append(
            f"the precision, {arithmetic.name}, was taken from the type of the numbers"
        )
    printing = infer_printing(source.spellings, arithmetic) if source.spellings else None
    single = arithmetic is FLOAT32 and source.spellings is not None and printing is None
    reader = RecordReader(plan.dim, isinstance(arithmetic, Float), plan.notes, single)
    return Trace(
        name=plan.name,
        method=source.header.get("method"),
        precision=arithmetic.name,
        parameters=source.header.get("parameters", {}),
        printing=printing,
        records=reader.records(source.lines),
        notes=plan.notes,
        rows=plan.rows,
        reader=reader,
    )
