"""Text tables as people save them, reduced to rows of plain numerals."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple, TypeAlias

from vicheck.files.cells import ELLIPSES, LOST, SHORTENED, Row, label_of, numeral, rough, words_of
from vicheck.files.text import Line, within
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

_NUMBER = re.compile(r"[0-9.]+(?:[eEdD][+-]?[0-9]+)?|\b(?:nan|inf|infinity)\b", re.I)
# A cell of a log that has a label and a number in it, such as "step 3: x = 0.5" or "x 0.5".
_PHRASE = re.compile(r"[=:] +[+-]?\.?[0-9]| \S+[=:][+-]?\.?[0-9]|[^\W\d] +[+-]?[0-9]*\.[0-9]")
_SAMPLE = 50  # lines, within which the numbers must begin
_SPOILT = re.compile(r"\(?[+-]?\.?[0-9]|[#*]|NaN")
_WORD = re.compile(r"[^\W\d_]{2}")
_COUNTER = re.compile(r"|#|[ikn]|it|(?:iter|step|index)[a-z]*\.?", re.I)
_LABEL = re.compile(r"$|[^\W\d_]|[=:|│┆]|->?$|[\[(].*[^\W\d_]{2}|\[\d+/\d+\]$")
# Displays that would be misread without the line that gives them away.
_NOT_READ = {
    re.compile(r".*\bmax\.print\b.*"): SHORTENED,
    re.compile(r"(?:Name: .* )?dtype: \w+"): "this is a pandas Series; print its to_numpy()",
    re.compile(r".* \\"): "pandas has wrapped this table; print its to_string()",
}

_Pattern: TypeAlias = tuple[int | str, ...]


def splitter(lines: list[str]) -> Callable[[str], list[str]]:
    """The function that splits a line into cells, judged from the first lines of a table."""
    delimiter = _delimiter(lines)
    if delimiter and 2 * sum(bool(_PHRASE.search(line[:1000])) for line in lines) > len(lines):
        return lambda text: [
            word for cell in _split(text, delimiter) for word in cell.split() or [""]
        ]
    return lambda text: _split(text, delimiter)


def unglued(cell: str) -> str:
    """The number in "x=0.5", "x:0.5" or "3:". Any other cell stays as it is."""
    if "=" not in cell and ":" not in cell:
        return cell
    *label, number = re.split("[=:]", cell)
    if label[0].isdigit():
        return cell if number or len(label) > 1 else label[0]
    return number.strip() if numeral(number.strip()) else cell


def _delimiter(lines: list[str]) -> str | None:
    """The separator in the line that is most plainly a row; None for runs of white space."""

    def wording(line: str) -> tuple[int, str]:
        rest, numbers = _NUMBER.subn("", line[:1000])
        return numbers, "".join(filter(str.isalpha, rest))

    wordings = list(map(wording, lines))
    weights = Counter[str]()
    for numbers, letters in wordings:
        weights[letters] += numbers
    repeats = Counter(letters for numbers, letters in wordings if numbers)
    recurring = [letters for letters, count in repeats.items() if count > 2]
    usual = max(recurring, key=weights.__getitem__, default=min(repeats, key=len, default=""))
    rows = (line for line, (n, text) in zip(lines, wordings, strict=True) if n and text == usual)
    probe = _unbracketed(max(rows, key=len, default=max(lines, key=len, default="")))
    probe = probe.strip().rstrip(";")
    words = [word.strip('"') for word in probe.split()]
    decimal_commas = len(words) > 1 and all(numeral(word) for word in words if "," in word)
    if ";" in probe:
        return ";"
    if "," in probe and not decimal_commas:
        return ","
    return "\t" if "\t" in probe and " " not in probe else None


def _split(line: str, delimiter: str | None) -> list[str]:
    text = _unbracketed(line)
    if delimiter != ";":
        text = text.removesuffix(";")  # the end of a MATLAB row
    if delimiter and '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise BadInput(f"the line cannot be split into cells: {error}") from None
    else:
        cells = text.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells] or [""]


def _unbracketed(line: str) -> str:
    return line[1:-1] if line.startswith("[") and line.endswith("]") else line


class ColumnGroup(NamedTuple):
    """Numbers of a row with no label between them."""

    label: str
    places: range  # among the numbers of the row
    glued: bool  # the first is joined to its label, as in x=0.5


class Table(NamedTuple):
    rows: Iterator[Row]
    counted: bool = False  # the header calls the first column a counter
    headed: bool = False  # a header has been passed over
    bracketed: bool = False  # the rows were printed as arrays
    single: bool = False  # they name float32 as their type
    columns: Sequence[int] = ()  # of the text, in which the numbers stand
    runs: Sequence[ColumnGroup] = ()


class _Cells(NamedTuple):
    place: str
    written: list[str]
    cells: list[str]  # without the labels that are glued to numbers

    @property
    def numeric(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if numeral(cell)]

    @property
    def glued(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if cell != self.written[i]]

    @property
    def pattern(self) -> _Pattern:
        """Where the numbers stand, and under which labels if those are glued to them."""
        glued = [self.written[i] for i in self.glued]
        return (*self.numeric, *(word for cell in glued for word in words_of(cell)))


def read_table(
    lines: Iterator[Line], notes: list[str], columns: Sequence[int] | None = None
) -> Table:
    """The numbers below any title and header. `columns` picks some, counting from 0."""
    sample = list(islice(lines, _SAMPLE))
    split = splitter([text for _, text in sample])

    def parsed(place: str, text: str) -> _Cells:
        with within(place):
            cells = split(text)
        if columns is not None and not _is_prose(cells, columns):
            cells = [cells[i] if i < len(cells) else "" for i in columns]
        return _Cells(place, cells, list(map(unglued, cells)))

    head = [parsed(*line) for line in sample]
    patterns = [line.pattern for line in head]
    counts = Counter(filter(None, reversed(patterns)))
    if not counts:
        _require_header_alone(head)
        return Table(iter(()))

    def weight(pattern: _Pattern) -> tuple[bool, bool, int]:
        line, recurs = head[patterns.index(pattern)], counts[pattern] > 1
        return recurs, recurs or not line.glued, counts[pattern] * len(line.numeric)

    usual = max(counts, key=weight)
    sound = [line for line, pattern in zip(head, patterns, strict=True) if pattern == usual]
    shape = _Shape(sound, counts, picked=columns is not None)
    above = head[: patterns.index(usual)]
    first = next((i for i, line in enumerate(above) if not shape.is_title(line)), len(above))
    header = head[first - 1].cells if first else []
    as_wide = len(header) == shape.width
    headed = as_wide and all(header[i] for i in shape.numeric[1:])  # and no title among empty cells
    named = as_wide and bool(_COUNTER.fullmatch(header[shape.numeric[0]]))
    # pandas and R leave the index without a name, and so their header is one word short.
    unnamed = shape.numbered and len(header) == shape.width - 1 and _numbers_columns(header)
    counted = shape.counts and len(shape.kept) > 1 and (named or unnamed)
    rows = shape.rows(head[:first], chain(head[first:], (parsed(*line) for line in lines)), notes)
    return Table(rows, counted, headed or unnamed, columns=shape.kept, runs=shape.runs())


def rises(cells: Iterable[object]) -> bool:
    """Whether these could be step numbers. Gaps are left for the audit to find."""
    numbers = [rough(cell) for cell in cells]
    return all(x.is_integer() for x in numbers) and all(a < b for a, b in pairwise(numbers))


class _Shape:
    """What the sound rows of a table have in common, by which any other line is judged."""

    def __init__(self, sound: list[_Cells], seen: Counter[_Pattern], picked: bool) -> None:
        self.regular = {pattern for pattern, count in seen.items() if count >= len(sound) - 1}
        self.model, self.width = sound[0], len(sound[0].cells)
        self.numeric, self.glued = self.model.numeric, self.model.glued

        def counts(i: int) -> bool:
            return rises(numeral(line.cells[i]) for line in sound)

        # In k=3 the number is part of the label.
        tags = [i for i in self.glued if not picked and len(sound) > 1 and counts(i)]
        self.kept = [i for i in self.numeric if i not in tags] or self.numeric
        self.counts = counts(self.kept[0])
        self.numbered = self.counts and self.model.cells[self.kept[0]] in ("0", "1")

    def runs(self) -> list[ColumnGroup]:
        firsts = [
            place
            for place, i in enumerate(self.kept)
            if not place or i in self.glued or self.kept[place - 1] != i - 1
        ]
        return [
            ColumnGroup(
                self._label(self.model, self.kept[a]), range(a, b), self.kept[a] in self.glued
            )
            for a, b in pairwise([*firsts, len(self.kept)])
        ]

    def is_title(self, line: _Cells) -> bool:
        """Whether a line above the first sound row is anything but a spoilt row."""
        numbers = line.cells[1:] if _is_label(line.cells[0]) else line.cells
        if self.counts and numbers == list(map(str, range(self.width - 1))):
            return True  # the header that pandas writes above its index: ",0,1,2"
        if not line.numeric:
            return len(line.cells) != self.width or not all(map(_SPOILT.match, line.cells))
        shifted = len(line.cells) != self.width and not numeral(line.written[0])
        return shifted or self._is_remark(line)

    def rows(self, above: list[_Cells], lines: Iterable[_Cells], notes: list[str]) -> Iterator[Row]:
        """The kept cells in plain spelling. Every row must have its numbers in the same columns."""
        marks: set[str] = set()
        heading, noted = _heading(above[-1]) if above else "", False
        stray = None
        for line in lines:
            plain = list(map(numeral, line.cells))
            found = [i for i, cell in enumerate(line.cells) if plain[i] or not _is_label(cell)]
            if (
                found != self.numeric
                or line.glued != self.glued
                or not all(plain[i] for i in found)
            ):
                _refuse_misleading(line)
                if not self._is_remark(line):
                    raise BadInput(f"{line.place}: {self._fault(line, found)}")
                heading, stray = _heading(line), line if self._may_be_a_row(line) else stray
                if not (noted or heading):
                    text = quoted(" ".join(line.written))
                    notes.append(f"lines of text were skipped, the first at {line.place}: {text}")
                    noted = True
                continue
            if stray:
                raise BadInput(f"{stray.place}: this may be a row or a remark; make it one of them")
            text = "".join(line.cells[i] for i in self.kept)
            marks.update(mark for mark in ".," if mark in text)
            if len(marks) > 1:
                raise BadInput(
                    f"{line.place}: decimal points and commas are mixed; "
                    "remove thousands separators"
                )
            label = self._label(line, self.kept[self.counts and len(self.kept) > 1])
            yield Row(line.place, [plain[i] for i in self.kept], label or heading)
            heading = ""

    def _is_remark(self, line: _Cells) -> bool:
        """Whether a line is text, as opposed to a row that is spoilt or cut short."""
        numbers, as_wide = line.numeric, len(line.cells) == self.width
        words, usual = (words_of(" ".join(each.written)) for each in (line, self.model))
        if not LOST.isdisjoint(line.cells) or (as_wide and _is_filled_with_errors(line.written)):
            return False
        if not numbers:
            return bool(words) or not any(map(str.isdigit, "".join(line.cells)))
        if words == usual[: len(words)] or not any(map(_WORD.match, words)):
            return False
        if usual and len(numbers) == len(self.numeric):
            return words[0] != usual[0]
        announced = line.written[0].endswith((":", "=")) or line.glued != self.glued
        other_kind = not as_wide or bool(usual and words[0] != usual[0])
        return announced or other_kind or 2 * len(numbers) < len(self.numeric)

    def _may_be_a_row(self, line: _Cells) -> bool:
        """Whether an odd remark has a row's numbers, so that to skip it might leave a gap."""
        numbers = line.numeric
        together = len(numbers) == len(self.numeric) > 1 and numbers[-1] - numbers[0] < len(numbers)
        return together and line.pattern not in self.regular

    def _fault(self, line: _Cells, found: list[int]) -> str:
        for i in sorted({*found, *self.numeric} & {*range(len(line.cells))}):
            if not numeral(cell := (line.cells if i in self.glued else line.written)[i]):
                cause = f"{quoted(cell)} is not a number" if cell else "the number is missing"
                return f"cell {i + 1}: {cause}"
        return (
            f"the row has length {len(found)}, where others have {len(self.numeric)}; "
            "if only some columns hold the iterate, name them with --columns"
        )

    def _label(self, line: _Cells, column: int) -> str:
        front = line.written[: column + 1]
        return label_of(words_of(" ".join(front))) if front != line.cells[:1] else ""


def _is_label(cell: str) -> bool:
    """Whether a cell is blank or a word, and so neither a number nor a damaged one."""
    return bool(_LABEL.match(cell)) and numeral(cell) is None


def _is_filled_with_errors(cells: list[str]) -> bool:
    """Whether each cell is a spoilt number, or all hold one word such as n/a."""
    same = len(cells) > 1 and len(set(cells)) == 1 and not re.fullmatch("[-=]{3,}", cells[0])
    return same or all(map(_SPOILT.match, cells))


def _is_prose(cells: list[str], columns: Sequence[int]) -> bool:
    """Whether a line is too short to be a row of which these columns could be picked."""
    return len(cells) <= max(columns) and bool(_WORD.match(cells[0]))


def _numbers_columns(header: list[str]) -> bool:
    """Whether these are the names that pandas or R make up: 0 1 2, or V1 V2 V3."""
    digits = [name.lstrip("VXx") for name in header]
    return bool(header) and any(digits == [str(i + k) for i in range(len(header))] for k in (0, 1))


def _heading(line: _Cells) -> str:
    text = " ".join(line.written)
    return label_of(words_of(text)) if text.endswith(("=", ":")) else ""


def _refuse_misleading(line: _Cells) -> None:
    text = " ".join(line.written)
    if not ELLIPSES.isdisjoint(line.cells) and not words_of(text):
        raise BadInput(f"{line.place}: {SHORTENED}")
    for pattern, cause in _NOT_READ.items():
        if pattern.fullmatch(text):
            raise BadInput(f"{line.place}: {cause}")


def _require_header_alone(head: list[_Cells]) -> None:
    if len(head) > 1 or (head and not all(map(_is_label, head[0].cells))):
        place, cells, _ = head[-1]
        raise BadInput(f"{place}: a row of numbers is needed, not {quoted(' '.join(cells))}")
