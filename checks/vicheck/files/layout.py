"""Which way a table of iterates runs, and which of its numbers only count the others."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from vicheck.files.cells import whole
from vicheck.files.tables import Row, Table
from vicheck.files.text import within
from viref.arithmetic import FLOAT64, Vector, to_float
from viref.errors import BadInput
from viref.numerals import quoted

_SAMPLE = 50  # rows in which a counter is looked for
_HELD = 1_000_000  # numbers held in memory while a table might still prove to be square
_CLOSE = 1e-3  # between a start and its printed form


def parse_columns(columns: str | Iterable[int] | None) -> list[int] | None:
    """Indices from 0, for columns counted from 1 as in "2-4", "1,3,5-7" or [2, 3, 4]."""
    if columns is None:
        return None
    listed = isinstance(columns, Iterable) and not isinstance(columns, str)
    text = ",".join(map(str, columns)) if listed else str(columns)
    indices: dict[int, None] = {}
    with within(f"--columns {quoted(text)}"):
        for part in text.split(","):
            ends = [whole(end.strip(), "the column") for end in re.split("[-:]", part, maxsplit=1)]
            span = range(ends[0] - 1, ends[-1])
            if not span or not indices.keys().isdisjoint(span):
                raise BadInput("a range must rise, and no column may be named twice")
            indices |= dict.fromkeys(span)
    return list(indices)


class _Reading(NamedTuple):
    """One way to find iterates of the right length in a table."""

    layout: str
    rows: list[Row]  # of the table, or of its transpose
    counter: bool  # each begins with its number

    def iterate(self, index: int) -> Any:
        return self.rows[index].cells[self.counter :]


@dataclass
class Arrangement:
    """What is known about a table. `notes` gains what was decided."""

    name: str
    dim: int
    layout: str | None
    start: Vector | None
    picked: bool  # the user has named the columns
    notes: list[str]

    def iterates(self, table: Table) -> Iterator[Row]:
        """The iterates in order. A table by rows is streamed."""
        first = next(table.rows, None)
        if first is None:
            return iter(())
        width = len(first.cells)
        counted = table.counted and not (self.picked and width == self.dim)
        if self.picked and width == self.dim:
            self.layout = self.layout or "rows"
        streams = self.layout != "columns" and self.dim in (width, width - 1)
        wanted = min(self.dim + 1, _HELD // width) if streams else self.dim + 1
        head = [first, *islice(table.rows, max(wanted, _SAMPLE))]
        if self.layout == "columns" and not self.dim:
            head += table.rows
        reading = self._choose(head, counted)
        rows: Iterator[Row] = iter(reading.rows)
        if reading.layout == "rows":
            rows = chain(rows, table.rows)
            if not (self.layout or self._is_start(reading.iterate(0)) or len(head) > self.dim):
                rows = self._unless_square(rows)
        else:
            self.notes.append("each column of the table was read as an iterate")
        if reading.counter:
            across = "column" if reading.layout == "rows" else "row"
            self.notes.append(f"the first {across} of the table was read as a counter")
        named = table.headed if reading.layout == "rows" else counted
        if not named and self._begins_with_names(reading):
            self.notes.append(f"{next(rows).place} was read as a header")
        return (Row(place, cells[reading.counter :]) for place, cells in rows)

    def starts_only_by_columns(self, array: Vector) -> bool:
        return self._is_start(array[:, 0]) and not self._is_start(array[0])

    def _choose(self, head: list[Row], counted: bool) -> _Reading:
        readings = []
        if self.layout != "columns":
            readings.append(self._fit("rows", head, counted))
        if self.layout == "columns" or (not self.layout and len(head) - self.dim in (0, 1)):
            columns = np.array([row.cells[counted:] for row in head], dtype=object).T
            places = (f"{self.name}, column {j + 1 + counted}" for j in range(len(columns)))
            readings.append(self._fit("columns", list(map(Row, places, columns)), False))
        fitting = [reading for reading in readings if reading]
        if not fitting:
            raise BadInput(self._misfit(head, counted))
        if len(fitting) > 1 and self.dim:
            begun = [reading for reading in fitting if self._is_start(reading.iterate(0))]
            if len(begun) != 1 and len(head) * len(head[0].cells) > 1:
                raise self._square()
            return (begun or fitting)[0]
        reading = fitting[0]
        if reading.layout == "columns" and not self.layout and self._starts_in(head[0].cells):
            # Iterates by rows with further columns, whose number happens to equal the dimension.
            begins = any(self._is_start(row.cells[reading.counter :]) for row in reading.rows[:2])
            if not begins:
                raise BadInput(self._misfit(head, counted))
        return reading

    def _fit(self, layout: str, rows: list[Row], counted: bool) -> _Reading | None:
        width = len(rows[0].cells)
        counter = counted or _counts([row.cells[0] for row in rows[:_SAMPLE]])
        if not self.dim:
            if counter and not (counted or self.picked) and len(rows) > 2 and width > 1:
                raise BadInput(
                    f"{self.name}: the iterates may begin with a counter; "
                    "name the columns that hold them with --columns"
                )
            return _Reading(layout, rows, counted)
        if width == self.dim + 1 and counter:
            return _Reading(layout, rows, True)
        return _Reading(layout, rows, False) if width == self.dim and not counted else None

    def _begins_with_names(self, reading: _Reading) -> bool:
        """Whether the first iterate is really the header 0, 1, 2, … that pandas writes."""
        first = reading.rows[0].cells
        if len(reading.rows) < 2 or self._is_start(reading.iterate(0)):
            return False
        if not any(list(first) == [str(i + k) for i in range(len(first))] for k in (0, 1)):
            return False
        if self.start is not None:
            return self._is_start(reading.iterate(1))
        if self.layout or len(first) == 1 or first[0] != "0":
            return False
        raise BadInput(
            f"{reading.rows[0].place}: 0, 1, … may be a header or the first iterate; give the "
            f"problem a start, or remove the header, or keep it with --layout {reading.layout}"
        )

    def _is_start(self, cells: Any) -> bool:
        if self.start is None or len(cells) != len(self.start):
            return False
        start = FLOAT64.array(self.start)
        with np.errstate(all="ignore"):
            gap = abs(np.array([_float(cell) for cell in cells]) - start).max()
        return bool(gap <= _CLOSE * abs(start).max())

    def _starts_in(self, cells: Any) -> bool:
        """Whether the start stands among other numbers, near the beginning of a row."""
        return any(self._is_start(cells[i : i + self.dim]) for i in range(4))

    def _unless_square(self, rows: Iterator[Row]) -> Iterator[Row]:
        """For a table too large to hold, the doubt can be raised only at its end."""
        count = 0
        for row in rows:
            count += 1
            yield row
        if count == self.dim > 1:
            raise self._square()

    def _square(self) -> BadInput:
        return BadInput(
            f"{self.name}: both the rows and the columns could be iterates of length {self.dim}; "
            "say which with --layout rows or --layout columns"
        )

    def _misfit(self, head: list[Row], counted: bool) -> str:
        if self.layout == "columns":
            rows = len(head) if len(head) <= self.dim + 1 else f"more than {self.dim + 1}"
            return (
                f"{self.name}: the table has {rows} rows, where an iterate has {self.dim} entries"
            )
        width = len(head[0].cells) - counted
        found = f"the row has {width} numbers" + " after its counter" * counted
        hint = "; name the columns that hold it, as in --columns 2-4" * (width > self.dim)
        return f"{head[0].place}: {found}, where an iterate has {self.dim}{hint}"


def _counts(cells: list[Any]) -> bool:
    """Whether these are step numbers. Gaps are left for the audit to find."""
    numbers = [_float(cell) for cell in cells]
    rising = all(a < b for a, b in pairwise(numbers))
    return rising and numbers[0] in (0, 1) and all(x.is_integer() for x in numbers)


def _float(cell: Any) -> float:
    try:
        return to_float(cell)
    except BadInput:
        return math.nan
