"""A trace from a file, a program's output or Python objects, as one stream of records."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from vicheck.files import arrays as archives
from vicheck.files.arrays.variables import densified, listed
from vicheck.files.documents import Document
from vicheck.files.printing import Printing, infer_printing
from vicheck.files.tables.layout import Arrangement
from vicheck.files.tables.selection import Rows, parse_columns, parse_rows
from vicheck.files.tensors import as_numpy
from vicheck.files.text import PathName, name_of, read_lines, within
from vicheck.files.traces import sources
from vicheck.files.traces import sources as json_traces
from vicheck.files.traces.records import Record, RecordReader
from vicheck.files.traces.writer import parameters_document, step_document, trace_writer
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64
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
    parameters: Document  # as the header has them
    printing: Printing | None  # set if the text holds fewer digits than the precision
    records: Iterator[Record]  # lazy, so reading them may raise BadInput
    notes: list[str]  # what the reader decided; complete once the records have been read
    rows: Rows = field(default_factory=Rows)  # the iterates that are read
    reader: RecordReader | None = field(default=None, repr=False)

    def expect(self, names: Iterable[str]) -> None:
        """Read these keys too, each as a number or as a vector of any length."""
        if self.reader:
            self.reader.expected.update(name for name in names if name not in ("u", "u_next"))

    def resize(self, dim: int) -> None:
        """Set the length of an iterate, which may depend on the method that the header names."""
        if self.reader:
            self.reader.dim = dim


def open_trace(
    source: object,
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
    `columns` (counted from 1, as in "2-4"), `variable` (the name or label of the iterates) and
    `start` settle how a table is read.
    `rows` picks iterates, counted from 1, as in "2-31", "2-", "1-/2" or range(2, 32).
    """
    if layout not in (None, "rows", "columns"):
        raise BadInput(f"--layout is rows or columns, not {quoted(layout)}")
    name = name_of(source) if isinstance(source, str | os.PathLike) else "the trace"
    dim = dim or (0 if start is None else len(start))
    plan = Arrangement(name, dim, layout, start, parse_columns(columns), parse_rows(rows), variable)
    if isinstance(source, str | os.PathLike):
        return _trace(_from_file(source, plan), plan, precision)
    return _trace(_from_python(source, plan), plan, precision)


def trace_from_lines(
    lines: Iterable[str], name: str, dim: int, precision: str | int | None = None
) -> Trace:
    """The trace that a program printed: JSON Lines, or an iterate on each line."""
    plan = Arrangement(name, dim, "rows")
    return _trace(_from_text(iter(lines), plan), plan, precision)


def _from_file(path: PathName, plan: Arrangement) -> sources.Source:
    kind = archives.kind_of(path)
    if kind is None:
        return _from_text(read_lines(path), plan)
    chosen = archives.read_array(path, kind, plan.variable, plan.variable_option, plan.dim)
    if chosen.others and plan.variable is None:
        plan.notes.append(
            f"{quoted(chosen.name)} was read as the trace; not used: {listed(chosen.others)}"
        )
    with within(plan.name):
        array = as_numpy(densified(chosen.values))
    return sources.from_array(array, plan, kind in (archives.OCTAVE, archives.MATRIX_MARKET))


def _from_text(text: Iterator[str], plan: Arrangement) -> sources.Source:
    head = list(islice(text, 5))
    while head and not head[-1].strip() and (line := next(text, None)) is not None:
        head.append(line)
    is_json = json_traces.has_objects(head)
    if json_traces.may_be_one_value(head):
        head += text
        if source := json_traces.from_json_value("".join(head), plan):
            return source
    read = json_traces.from_json_lines if is_json else sources.from_text
    return read(chain(head, text), plan)


def _from_python(source: object, plan: Arrangement) -> sources.Source:
    is_array = hasattr(source, "__array__")
    if isinstance(source, dict | bytes) or not isinstance(source, Iterable):
        raise BadInput(f"a trace is a path, an array or an iterable of steps, not {quoted(source)}")
    if not (is_array or plan.columns or plan.layout == "columns"):
        return sources.from_objects(source, plan)
    if plan.variable is not None:
        raise BadInput(f"{plan.name}: a single array has no variables to choose from")
    with within(plan.name):
        rows = as_numpy(source) if is_array else [np.array(as_numpy(row)) for row in source]
        if not is_array and len({row.shape for row in rows}) > 1:
            raise BadInput("the rows of the table differ in length")
    array = np.asarray(rows)
    # In Python, rows are the rule: only a start in the first column overturns it.
    if array.shape[1:] == (plan.dim,) and array.size and not plan.by_columns(array):
        plan.layout = plan.layout or "rows"
    return sources.from_array(array, plan)


def _trace(source: sources.Source, plan: Arrangement, precision: str | int | None) -> Trace:
    stated = source.header.get("precision") if precision is None else arithmetic_for(precision)
    arithmetic = stated or source.arithmetic or FLOAT64
    if not stated and arithmetic is not FLOAT64:
        plan.notes.append(
            f"the precision, {arithmetic.name}, was taken from the type of the numbers"
        )
    printing = infer_printing(source.spellings or [], arithmetic, source.bracketed)
    single = arithmetic is FLOAT32 and source.spellings is not None
    reader = RecordReader(plan.dim, arithmetic, plan.notes, single, printing)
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
