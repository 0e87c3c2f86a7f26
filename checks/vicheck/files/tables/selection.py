"""Which iterates of a trace, and which columns of a table, the user has asked for."""

import re
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

from vicheck.files.cells import whole
from vicheck.files.text import within
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

_Item = TypeVar("_Item")

_ROWS = re.compile(r"(?P<first>[0-9]*)(?P<to>[-:](?P<last>[0-9]*))?(?:/(?P<stride>[0-9]+))?")


class Rows(NamedTuple):
    """Iterates `first`, `first + stride`, ... up to `last`, counted from 1."""

    first: int = 1
    last: int | None = None
    stride: int = 1

    def of(self, items: Iterable[_Item]) -> Iterator[_Item]:
        return islice(items, self.first - 1, self.last, self.stride)


def parse_rows(rows: str | range | None) -> Rows:
    """The rows of "2-31", "2-", "-31", "1-/2" or range(2, 32)."""
    if rows is None:
        return Rows()
    text = f"{rows.start}-{rows.stop - 1}/{rows.step}" if isinstance(rows, range) else str(rows)
    with within(f"--rows {quoted(rows)}"):
        parts = _ROWS.fullmatch(text.replace(" ", ""))
        if not (parts and parts["to"]):
            raise BadInput("a range counted from 1 is needed, such as 2-31, 2- or 1-/2")
        first = whole(parts["first"] or "1", "the row", 1, sys.maxsize)
        last = whole(parts["last"], "the last row", first, sys.maxsize) if parts["last"] else None
        return Rows(first, last, whole(parts["stride"] or "1", "the stride", 1, sys.maxsize))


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
