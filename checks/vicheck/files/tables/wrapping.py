"""The lines of a table, with each row that a program has wrapped put together again."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from vicheck.files.cells import numeral
from vicheck.files.tables.layout import Arrangement
from vicheck.files.text import Line
from viref.numerics.errors import BadInput

_TITLES = 50  # lines without numbers that a look-ahead passes
# A spreadsheet's #NUM! or #### stands for a lost number, and is no comment.
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|NAME\?|[A-Z/0]+!|#+[,;\t])|//).*|^(?:[%!]|```).*")
_CONTENT = re.compile(r"""[^\s,;"']""")
_EMPTY_CELLS = "rows of empty cells were skipped; if they stand for NaN, write that as nan"
_DATE = re.compile(r"(?<![\w.+-])\d{4}-\d\d-\d\dT?")
_TIME = re.compile(r"(?<![\d.])\d\d?:\d\d:\d\d(?:\.\d+|,\d{3}(?=[\s\]:]))?")
# MATLAB, Octave and R say at which column a block begins, and R numbers its lines.
_BLOCK = re.compile(r"Columns? (\d{1,9})(?: (?:through|and) \d+)?:?$|\[,(\d{1,9})\]")
_R_INDEX = re.compile(r"\[(\d{1,9})(,?)\]\s|\[\[\d+\]\]$")
_R_STRING = re.compile(r'"[^"]*"')
_LABELLED = re.compile(r"(.*[=:])([^=:]*)")
_FACTOR = re.compile(r"1\.0+e[+-]\d+\s+\*$|Common scale factor")


def content(lines: Iterable[str], name: str, notes: list[str]) -> Iterator[Line]:
    """Each line with its place, and without comments. A blank line stays, as an empty one."""
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line.strip(" \r\n\ufeff\x1a"))
        if _FACTOR.match(text):
            raise BadInput(
                f"{name}, line {number}: a display with a common factor hides the digits of "
                "small entries; print with fprintf('%.17g ', x) or disp(mat2str(x, 17))"
            )
        if ":" in text or "-" in text:
            text = _TIME.sub("time", _DATE.sub("date", text))
        if text.strip() and not _CONTENT.search(text):
            text = ""
            if _EMPTY_CELLS not in notes:
                notes.append(_EMPTY_CELLS)
        yield f"{name}, line {number}", text


def unwrapped(lines: Iterable[Line], plan: Arrangement) -> Iterator[Line]:
    """The lines that are not blank, each with a whole row."""
    whole = _side_by_side(lines)
    if plan.dim > 1 and not plan.columns and plan.layout != "columns":
        whole = _beside_their_labels(whole, plan.dim)
        head, wrapped = _look_for_wrapping(whole, plan)
        whole = _joined(chain(head, whole), plan.dim) if wrapped else chain(head, whole)
    return (line for line in whole if line[1].strip())


def _side_by_side(lines: Iterable[Line]) -> Iterator[Line]:
    """Blocks such as "Columns 8 through 12" continue the rows of the block before them."""
    held: list[Line] = []
    row = None  # where in `held` the next line belongs; None outside a display
    widening = False
    for place, line in lines:
        text, column = line, None
        if block := _BLOCK.match(line):
            text, column = "", int(block[1] or block[2])
        elif index := _R_INDEX.match(line):
            text = line[index.end() :].strip()
            text = text[1:-1] if _R_STRING.fullmatch(text) else text
            if index[1] and not index[2]:
                follows = len(held) == 1 and int(index[1]) == len(held[0][1].split()) + 1
                column = int(index[1]) if follows or index[1] == "1" else None
                row = row if column else None  # or else the index only counts the lines
        if column:
            row, widening = 0, column > 1
            if not widening:
                yield from [*held, (place, "")]
                held = []
        if row is not None and _numbers(text) and (row < len(held) or not widening):
            if widening:
                held[row] = held[row][0], f"{held[row][1]} {text}"
            else:
                held.append((place, text))
            row += 1
        elif row is None or text:
            yield from held
            held, row = [], None
            yield place, text
    yield from held


def _beside_their_labels(lines: Iterable[Line], dim: int) -> Iterator[Line]:
    """Joins an iterate that begins beside its label and goes on below it, as Eigen's does."""
    held: list[Line] = []
    count = 0
    for place, text in chain(lines, [("", "")]):
        if held and (numbers := _numbers(text)) and count + len(numbers) <= dim:
            held.append((place, text))
            count += len(numbers)
            continue
        whole = count == dim and not _numbers(text)
        yield from [(held[0][0], " ".join(part for _, part in held))] if whole else held
        labelled = _LABELLED.fullmatch(text)
        count = len(_numbers(labelled[2])) if labelled else 0
        held, count = ([(place, text)], count) if 0 < count < dim else ([], 0)
        if place and not held:
            yield place, text


def _look_for_wrapping(lines: Iterator[Line], plan: Arrangement) -> tuple[list[Line], bool]:
    """The first lines, and whether several of them make up each iterate.

    They must add up to iterates exactly, and something must tell them from a table by columns:
    a gap after each iterate, a shorter last line, or the start.
    """
    head: list[Line] = []
    cells: list[str] = []
    widths: list[int] = []
    gaps: set[int] = set()  # how many numbers came before each blank line or text
    for line in lines:
        head.append(line)
        numbers = _numbers(line[1])
        if len(numbers) >= plan.dim or len(cells) % plan.dim + len(numbers) > plan.dim:
            return head, False
        if numbers:
            widths.append(len(numbers))
            cells += numbers
        elif cells:
            gaps.add(len(cells))
        enough = len(cells) > 2 * plan.dim and len(widths) > plan.dim + 1
        if enough or len(head) > 8 * len(widths) + _TITLES:
            break
    inner = gaps - {len(cells)}
    if len(cells) < 2 * plan.dim or any(gap % plan.dim for gap in inner):
        return head, False
    begun = len(widths) > plan.dim + 1 and plan.is_start(cells[: plan.dim])
    return head, bool(inner) or len(set(widths)) > 1 or begun


def _joined(lines: Iterable[Line], dim: int) -> Iterator[Line]:
    """Lines of numbers in groups of `dim`. A group that falls short is refused as a row is."""
    first, cells = "", list[str]()
    for place, text in lines:
        numbers = _numbers(text)
        first = first if cells else place
        cells += numbers
        if len(cells) >= dim or (cells and not numbers):
            yield first, " ".join(cells)
            cells = []
        if not numbers:
            yield place, text
    if cells:
        yield first, " ".join(cells)


def _numbers(text: str) -> list[str]:
    """The words of a line that holds nothing but numbers."""
    words = text.replace(", ", " ").rstrip(",").split()
    return words if all(numeral(word) and "," not in word for word in words) else []
