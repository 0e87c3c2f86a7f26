"""Text tables as people save them, reduced to rows of plain numerals."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from vicheck.files.cells import numeral
from vicheck.files.text import within
from viref.errors import BadInput
from viref.numerals import quoted

_SAMPLE = 50  # lines, within which the numbers must begin
# A spreadsheet's #NUM! or #### stands for a lost number, and is no comment.
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|NAME\?|[A-Z/0]+!|#+[,;\t])|//).*|^[%!].*")
_NUMBER = re.compile(r"[0-9.]+(?:[eEdD][+-]?[0-9]+)?|\b(?:nan|inf|infinity)\b", re.I)
_COUNTER = re.compile(r"|#|[ikn]|it|(?:iter|step|index)[a-z]*\.?", re.I)


class Row(NamedTuple):
    place: str
    cells: Any  # plain numerals, or a row of an array


class Table(NamedTuple):
    rows: Iterator[Row]
    counted: bool = False  # the header calls the first column a counter
    headed: bool = False  # a header has been passed over


def read_table(lines: Iterable[str], name: str, columns: Sequence[int] | None = None) -> Table:
    """The numbers below any title and header. `columns` picks some, counting from 0."""
    content = _content(lines, name)
    sample = list(islice(content, _SAMPLE))
    delimiter = _delimiter([text for _, text in sample])

    def split(place: str, text: str) -> Row:
        with within(place):
            cells = _split(text, delimiter)
        if columns is None:
            return Row(place, cells)
        return Row(place, [cells[i] if i < len(cells) else "" for i in columns])

    head = [split(*line) for line in sample]
    first = _first_numbers(head)
    if first is None:
        return Table(iter(()))
    kept = [i for i, cell in enumerate(head[first].cells) if not _is_label(cell)]
    header = head[first - 1].cells if first else []
    headed = len(header) > kept[-1] and bool(header[kept[-1]])
    counted = headed and len(kept) > 1 and bool(_COUNTER.fullmatch(header[kept[0]]))
    rows = chain(head[first:], (split(*line) for line in content))
    return Table(_numerals(rows, kept), counted, headed)


def _content(lines: Iterable[str], name: str) -> Iterator[tuple[str, str]]:
    """Each line that is neither blank nor a comment, with its place."""
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line.strip(" \r\n\ufeff\x1a"))
        if text.startswith("[") and text.endswith("]"):  # a printed list
            text = text[1:-1]
        if text.strip(",;\"' \t\xa0"):
            yield f"{name}, line {number}", text


def _delimiter(lines: list[str]) -> str | None:
    """The separator in the line that is most plainly numbers; None for runs of white space."""

    def letters(line: str) -> int:
        return sum(map(str.isalpha, _NUMBER.sub("", line[:1000])))

    probe = min(reversed(lines), key=letters, default="").strip().rstrip(";")
    words = [word.strip('"') for word in probe.split()]
    decimal_commas = len(words) > 1 and all(numeral(word) for word in words if "," in word)
    if ";" in probe:
        return ";"
    if "," in probe and not decimal_commas:
        return ","
    return "\t" if "\t" in probe and " " not in probe else None


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter != ";":
        text = text.removesuffix(";")  # the end of a MATLAB row
    if delimiter and '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise BadInput(f"the line cannot be split into cells: {error}") from None
    else:
        cells = text.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _is_label(cell: str) -> bool:
    """Whether a cell is blank or a word, and so neither a number nor a damaged one."""
    return not cell or ((cell[0].isalpha() or cell[0] in "=:|") and numeral(cell) is None)


def _numeric(row: Row) -> list[int]:
    return [i for i, cell in enumerate(row.cells) if numeral(cell)]


def _first_numbers(head: list[Row]) -> int | None:
    """The index of the first row of the body. None if there is a header at most."""
    patterns = [_numeric(row) for row in head]
    if not any(patterns):
        if len(head) > 1 or (head and not all(map(_is_label, head[0].cells))):
            place, cells = head[-1]
            raise BadInput(f"{place}: a row of numbers is needed, not {quoted(' '.join(cells))}")
        return None
    body = max(filter(None, reversed(patterns)), key=patterns.count)
    first = patterns.index(body)
    for index, (row, numeric) in enumerate(zip(head[:first], patterns, strict=False)):
        # Part of a row of numbers is a damaged row, to be refused, and not a title.
        damaged = numeric and (numeric[0] == 0 or len(row.cells) == len(head[first].cells))
        if damaged and not _numbers_the_columns(row, numeric, head[first]):
            return index
    return first


def _numbers_the_columns(row: Row, numeric: list[int], below: Row) -> bool:
    """Whether a row is a header such as the one that pandas writes: ",0,1,2"."""
    names = [str(i) for i in range(len(below.cells) - 1)]
    return numeric[0] == 1 and row.cells[1:] == names and below.cells[0] in ("0", "1")


def _numerals(rows: Iterable[Row], kept: list[int]) -> Iterator[Row]:
    """The kept cells in plain spelling. Every row must have its numbers in the same columns."""
    marks: set[str] = set()
    wanted = set(kept)
    for place, cells in rows:
        with within(place):
            found = [i for i, cell in enumerate(cells) if i in wanted or not _is_label(cell)]
            plain = [_numeral(cells[i], i) for i in found]
            if found != kept:
                raise BadInput(
                    f"the row has {len(found)} numbers, where the first has {len(kept)}; "
                    "if only some columns hold the iterate, name them with --columns"
                )
            text = "".join(cells[i] for i in kept)
            marks.update(mark for mark in ".," if mark in text)
            if len(marks) > 1:
                raise BadInput("decimal points and commas are mixed; remove thousands separators")
        yield Row(place, plain)


def _numeral(cell: str, index: int) -> str:
    plain = numeral(cell)
    if plain is None:
        cause = f"{quoted(cell)} is not a number" if cell else "the number is missing"
        raise BadInput(f"cell {index + 1}: {cause}")
    return plain
