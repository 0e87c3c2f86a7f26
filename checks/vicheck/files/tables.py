"""Text tables as people save them, reduced to rows of plain numerals."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from vicheck.files.cells import numeral, rough
from vicheck.files.text import within
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

_SAMPLE = 50  # lines, within which the numbers must begin
# A spreadsheet's #NUM! or #### stands for a lost number, and is no comment.
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|NAME\?|[A-Z/0]+!|#+[,;\t])|//).*|^(?:[%!]|```).*")
_NUMBER = re.compile(r"[0-9.]+(?:[eEdD][+-]?[0-9]+)?|\b(?:nan|inf|infinity)\b", re.I)
_CONTENT = re.compile(r"""[^\s,;"']""")
_SPOILT = re.compile(r"[+-]?\.?[0-9]|#")
_EMPTY_CELLS = "rows of empty cells were skipped; if they stand for NaN, write that as nan"
_COUNTER = re.compile(r"|#|[ikn]|it|(?:iter|step|index)[a-z]*\.?", re.I)


class Row(NamedTuple):
    place: str
    cells: Any  # plain numerals, or a row of an array


class Table(NamedTuple):
    rows: Iterator[Row]
    counted: bool = False  # the header calls the first column a counter
    headed: bool = False  # a header has been passed over


def read_table(
    lines: Iterable[str], name: str, notes: list[str], columns: Sequence[int] | None = None
) -> Table:
    """The numbers below any title and header. `columns` picks some, counting from 0."""
    content = _content(lines, name, notes)
    sample = list(islice(content, _SAMPLE))
    delimiter = _delimiter([text for _, text in sample])

    def split(place: str, text: str) -> Row:
        with within(place):
            cells = _split(text, delimiter)
        if columns is None:
            return Row(place, cells)
        return Row(place, [cells[i] if i < len(cells) else "" for i in columns])

    head = [split(*line) for line in sample]
    patterns = [_numeric(row) for row in head]
    if not any(patterns):
        _require_header_alone(head)
        return Table(iter(()))
    kept = max(filter(None, reversed(patterns)), key=patterns.count)
    sound = [row for row, pattern in zip(head, patterns, strict=True) if pattern == kept]
    width, counts = len(sound[0].cells), rises(numeral(row.cells[kept[0]]) for row in sound)
    above = head[: patterns.index(kept)]
    first = next((i for i, row in enumerate(above) if _is_damaged(row, width, counts)), len(above))
    header = head[first - 1].cells if first else []
    headed = len(header) == width
    counted = counts and headed and len(kept) > 1 and bool(_COUNTER.fullmatch(header[kept[0]]))
    rows = chain(head[first:], (split(*line) for line in content))
    return Table(_numerals(rows, kept), counted, headed)


def rises(cells: Iterable[Any]) -> bool:
    """Whether these could be step numbers. Gaps are left for the audit to find."""
    numbers = [rough(cell) for cell in cells]
    return all(x.is_integer() for x in numbers) and all(a < b for a, b in pairwise(numbers))


def _content(lines: Iterable[str], name: str, notes: list[str]) -> Iterator[tuple[str, str]]:
    """Each line that is neither blank nor a comment, with its place."""
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line.strip(" \r\n\ufeff\x1a"))
        if text.startswith("[") and text.endswith("]"):  # a printed list
            text = text[1:-1]
        if _CONTENT.search(text):
            yield f"{name}, line {number}", text
        elif text.strip() and _EMPTY_CELLS not in notes:
            notes.append(_EMPTY_CELLS)


def _delimiter(lines: list[str]) -> str | None:
    """The separator in the line that is most plainly numbers; None for runs of white space."""

    def oddness(line: str) -> tuple[bool, int]:
        rest, numbers = _NUMBER.subn("", line[:1000])
        return not numbers, sum(map(str.isalpha, rest))

    least = min(map(oddness, lines), default=None)
    probe = max((line for line in lines if oddness(line) == least), key=len, default="")
    probe = probe.strip().rstrip(";")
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


def _require_header_alone(head: list[Row]) -> None:
    if len(head) > 1 or (head and not all(map(_is_label, head[0].cells))):
        place, cells = head[-1]
        raise BadInput(f"{place}: a row of numbers is needed, not {quoted(' '.join(cells))}")


def _is_damaged(row: Row, width: int, counts: bool) -> bool:
    """Whether a row above the first sound one is a spoilt row of numbers, and no title."""
    if len(row.cells) != width:
        return numeral(row.cells[0]) is not None
    if counts and _is_label(row.cells[0]) and row.cells[1:] == list(map(str, range(width - 1))):
        return False  # the header that pandas writes above its index: ",0,1,2"
    return bool(_numeric(row)) or all(map(_SPOILT.match, row.cells))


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
                    f"the row has length {len(found)}, where others have {len(kept)}; "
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
