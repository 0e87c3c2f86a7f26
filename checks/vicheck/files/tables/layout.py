"""Which way a table of iterates runs, and which of its numbers only count the others."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from vicheck.files.cells import Row, rough
from vicheck.files.tables import Table, rises
from vicheck.files.tables.selection import Rows
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64

_SAMPLE = 50  # rows in which a counter is looked for
_HELD = 1_000_000  # numbers held in memory while a table might still prove to be square
_CLOSE = 1e-3  # between a start and its printed form


class _Reading(NamedTuple):
    """One way to find iterates of the right length in a table."""

    layout: str
    rows: list[Row]  # of the table, or of its transpose
    counter: bool  # each begins with its number

    def iterate(self, index: int) -> Any:
        return self.rows[index].cells[self.counter :]

    @property
    def numbered(self) -> bool:
        """Whether the first row counts from 0 or 1, as the header that pandas writes does."""
        first = list(self.rows[0].cells)
        if len(self.rows) < 2 or not isinstance(first[0], str):
            return False
        return any(first == [str(i + k) for i in range(len(first))] for k in (0, 1))


@dataclass
class Arrangement:
    """What is known about a table. `notes` gains what was decided."""

    name: str
    dim: int = 0
    layout: str | None = None
    start: Vector | None = None
    columns: list[int] | None = None  # that the user has named, counted from 0
    rows: Rows = field(default_factory=Rows)
    variable: str | None = None
    variable_option: str = "--variable NAME"  # how the user can name the variable
    notes: list[str] = field(default_factory=list)

    def pick(self, row: Row) -> Row:
        """The columns that the user has named."""
        if self.columns is None:
            return row
        if max(self.columns) >= len(row.cells):
            raise BadInput(f"{row.place}: --columns goes beyond the last column, {len(row.cells)}")
        if isinstance(row.cells, np.ndarray):
            return Row(row.place, row.cells[self.columns])
        return Row(row.place, [row.cells[i] for i in self.columns])

    def iterates(self, table: Table) -> Iterator[Row]:
        """The iterates in order. A table by rows is streamed."""
        first = next(table.rows, None)
        if first is None:
            return iter(())
        width = len(first.cells)
        if self.columns and width == self.dim:
            self.layout, table = self.layout or "rows", table._replace(counted=False)
        # One row more than a table by columns can have, unless that is too much to hold.
        wanted = max(_SAMPLE, self.dim + 1)
        if self.layout != "columns" and width - self.dim in (0, 1):
            wanted = min(wanted, max(2, _HELD // width))
        head = [first, *islice(table.rows, wanted)]
        if self.layout == "columns" and not self.dim:
            head += table.rows
        complete = len(head) <= wanted
        reading = self._choose(head, table.counted, complete)
        rows = chain(reading.rows, table.rows)
        if reading.layout == "columns":
            self.notes.append("each column of the table was read as an iterate")
        if reading.counter:
            across = "column" if reading.layout == "rows" else "row"
            self.notes.append(f"the first {across} of the table was read as a counter")
        headed = table.headed if reading.layout == "rows" else table.counted
        if self._begins_with_sizes(reading) or (not headed and self._begins_with_names(reading)):
            self.notes.append(f"{next(rows).place} was read as a header")
        iterates = (Row(row.place, row.cells[reading.counter :]) for row in rows)
        settled = complete or self.layout or self.is_start(reading.iterate(0))
        return self.rows.of(iterates if settled else self._unless_square(iterates))

    def by_columns(self, array: Vector) -> bool:
        """Whether the user, or else the start, says that this array's columns are the iterates."""
        if self.layout:
            return self.layout == "columns"
        return self.is_start(array[:, 0]) and not self.is_start(array[0])

    def _choose(self, head: list[Row], counted: bool, complete: bool) -> _Reading:
        by_rows = None if self.layout == "columns" else self._fit("rows", head, counted)
        by_columns = None
        may_turn = not self.layout and complete and self.dim and len(head) - self.dim in (0, 1)
        if self.layout == "columns" or may_turn:
            require_rectangle(head)
            columns = np.array([row.cells[counted:] for row in head], dtype=object).T
            places = (f"{self.name}, column {j + 1 + counted}" for j in range(len(columns)))
            by_columns = self._fit("columns", list(map(Row, places, columns)), counted=False)
        if by_rows and by_columns and len(head) * len(head[0].cells) > 1:
            begun = [reading for reading in (by_rows, by_columns) if self._begins(reading)]
            if len(begun) != 1:
                raise self._square()
            return begun[0]
        if by_rows:
            return by_rows
        # A start within the first row shows iterates by rows, with further columns beside them.
        beside = any(self.is_start(head[0].cells[i : i + self.dim]) for i in range(4))
        if by_columns and (self.layout or self._begins(by_columns) or not beside):
            return by_columns
        raise BadInput(self._misfit(head, counted))

    def _fit(self, layout: str, rows: list[Row], counted: bool) -> _Reading | None:
        width, firsts = len(rows[0].cells), [row.cells[0] for row in rows[:_SAMPLE]]
        counts = rough(firsts[0]) in (0, 1) and rises(firsts)
        if len(rows) == 1 and layout == "columns":  # one number on top of one column proves little
            counts = counts and self.is_start(rows[0].cells[1:])
        if counted or (counts and self.dim and width == self.dim + 1):
            return _Reading(layout, rows, True) if self.dim in (0, width - 1) else None
        if self.dim not in (0, width):
            return None
        told = self.columns or (self.dim and self.layout) or self.is_start(rows[0].cells)
        if counts and width > 1 and len(rows) > max(3, self.dim + 1) and not told:
            raise BadInput(
                f"{self.name}: the iterates seem to begin with a counter; "
                "name the columns that hold them with --columns"
            )
        return _Reading(layout, rows, False)

    def _begins(self, reading: _Reading) -> bool:
        return self.is_start(reading.iterate(0)) or (
            reading.numbered and self.is_start(reading.iterate(1))
        )

    def _begins_with_sizes(self, reading: _Reading) -> bool:
        """Whether the start follows the table's shape, such as "30 2", which has its length."""
        if len(reading.rows) < 2 or len(reading.rows[0].cells) != 2:
            return False
        first = list(map(str, reading.rows[0].cells))
        late = self.is_start(reading.iterate(1)) and not self.is_start(reading.iterate(0))
        return late and "2" in first and "".join(first).isdigit()

    def _begins_with_names(self, reading: _Reading) -> bool:
        """Whether the first iterate is really a header that numbers the entries."""
        if not reading.numbered or self.is_start(reading.iterate(0)):
            return False
        if self.start is not None:
            return self.is_start(reading.iterate(1))
        first = reading.rows[0]
        if self.layout or len(first.cells) == 1 or first.cells[0] != "0":
            return False
        raise BadInput(
            f"{first.place}: 0, 1, … may be a header or the first iterate; give the problem a "
            f"start, or remove the header, or keep the iterate with --layout {reading.layout}"
        )

    def is_start(self, cells: Any) -> bool:
        if self.start is None or len(cells) != len(self.start):
            return False
        start = FLOAT64.array(self.start)
        with np.errstate(all="ignore"):
            gap = abs(np.array([rough(cell) for cell in cells]) - start).max()
        return bool(gap <= _CLOSE * abs(start).max())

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
        needed = f"where an iterate has length {self.dim}"
        if self.layout == "columns":
            rows = len(head) if len(head) <= self.dim + 1 else f"more than {self.dim + 1}"
            return f"{self.name}: the columns have length {rows}, {needed}"
        width = len(head[0].cells) - counted
        counter = " after its counter" if counted else ""
        hint = "; name its columns, as in --columns 2-4, or try --layout columns"
        message = f"{head[0].place}: the row has length {width}{counter}, {needed}"
        return message + hint if width > self.dim else message


def require_rectangle(rows: list[Row]) -> None:
    for row in rows:
        if len(row.cells) != (width := len(rows[0].cells)):
            raise BadInput(
                f"{row.place}: the row has length {len(row.cells)}, where others have {width}"
            )
