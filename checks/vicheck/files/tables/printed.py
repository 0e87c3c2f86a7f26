"""Arrays as programs print them. One rule covers NumPy, PyTorch, Julia, MATLAB and logs alike:

an array is numbers in brackets, over any number of lines, and the text in front is its label.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from vicheck.files.cells import ELLIPSES, LOST, Row, label_of, not_finite, numeral, rough, words_of
from vicheck.files.tensors import require_full_precision
from vicheck.files.text import Line
from viref.numerics.errors import BadInput

UNCLOSED = "["  # the last cell of an array whose bracket never closes

_OPENERS, _CLOSERS = frozenset("[({"), frozenset("])}")
_BRACKET = re.compile(r"([\[\](){}])")
_WORD = re.compile(r"""[^\s,;"']+""")
_COMMENT = re.compile(r"(?:^|\s)#\s.*|^(?:%\s|//).*")
_NO_REAL_NUMBER = re.compile(r"--|[+-]?[0-9][0-9.e+-]*(?:[ij]|im)")  # masked, or complex
# What only tells the type: dtype=float32, np.float64(0.5), Fraction(1, 3), array( and Float32[
_ATTRIBUTE = re.compile(
    r"(?:, ?)?\b(?:dtype|device|requires_grad|grad_fn|weak_type|shape|size)="
    r"(?:\([^()]*\)|<[^<>]*>|[\w.:']+)"
)
_SCALAR = re.compile(
    r"\b(?:(?:np|numpy)\.\w+|[fF]loat\d*|mpfr?|Decimal|tensor|[aA]rray)\('?([\w.+-]+)'?\)"
)
_FRACTION = re.compile(r"\b(?:Fraction|mpq)\((-?\d+), ?(\d+)\)")
_CONSTRUCTORS = re.compile(r"(?:[\w.]*+[\[({]\s*+)++$")
_TYPE = re.compile(r"dtype=(?:torch\.)?(\w+)|[\[,] ?np\.(\w+)\(|\b(Float\d+)[\[}]")
_INDEX = re.compile(r"[\s,]*\d+(?:/\d+)?[\s,]*")
_NAN_PAYLOAD = re.compile(r"(?<=nan)\(\w*\)", re.I)
_VALUE = re.compile(r"(?:^|[=:])\s*+(?:\[([^\[\]]*)\]|([^\s,;=:]+))")
_WHOLE = re.compile(r"(?<![\w.:+/-])\d+(?![\w.])")
_LABEL_LENGTH = 200
_KINDS = 100  # of lines, that are remembered


@dataclass
class Array:
    """A vector, which has one row, or a matrix. A cell that is no number stays as written."""

    words: list[str]  # in front of it on its line
    label: str  # the last of those; "#2" is added for the second array after it
    heading: str  # the label at the end of the line above, as in "x ="
    step: str = ""  # the last whole number in front of it
    rows: list[Row] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)  # the text of a vector

    @property
    def cells(self) -> list[str]:
        return [cell for row in self.rows for cell in row.cells]

    @property
    def is_vector(self) -> bool:
        return len(self.rows) == 1 or all(len(row.cells) == 1 for row in self.rows)

    @property
    def is_damaged(self) -> bool:
        return not all(map(numeral, self.cells))

    @property
    def shape(self) -> list[int]:
        return [len(self.rows), len(self.rows[0].cells)]

    def repeats(self, other: "Array") -> bool:
        return list(map(rough, self.cells)) == list(map(rough, other.cells))

    def as_matrix(self) -> list[Row]:
        """The rows of an array that stands alone, where a new line may begin one, as in MATLAB."""
        if len(self.rows) > 1 or self.is_damaged:
            return self.rows
        rows = [Row(place, _cells(text)) for place, text in self.lines]
        return rows if len({len(row.cells) for row in rows}) == 1 else self.rows


def shows_float32(text: str) -> bool:
    """Whether printed arrays name float32 as their type, which PyTorch does by naming none."""
    types = {"".join(names).lower() for names in _TYPE.findall(text)}
    require_full_precision(" ".join(sorted(types)))
    return "float64" not in types and ("float32" in types or "tensor([" in text)


def printed_arrays(lines: Iterable[str], name: str, dim: int) -> Iterator[Array]:
    """The arrays in a text, lazily. Unless `dim` is 1, [3] is an index and no array."""
    scanner = _Scanner(dim)
    for number, line in enumerate(lines, 1):
        scanner.read(_COMMENT.sub("", line), f"{name}, line {number}")
        yield from scanner.finished
        scanner.finished.clear()
    scanner.end()
    yield from scanner.finished


class _Scanner:
    def __init__(self, dim: int) -> None:
        self.dim = dim
        self.finished: list[Array] = []
        self.array: Array | None = None  # the one whose outer bracket is still open
        self.depth = 0
        self.inside: list[Line] | None = None  # the text since the innermost bracket opened
        self.before = ""  # the text since the last numbers
        self.heading = self.label = ""
        self.count = 0  # of the arrays since the label
        self.announcements: set[tuple[str, ...]] = set()  # the words in front of earlier arrays

    def read(self, line: str, place: str) -> None:
        text = _ATTRIBUTE.sub("", line) if "=" in line else line
        if "(" in text:
            text = _SCALAR.sub(r"\1", _FRACTION.sub(r"\1/\2", _NAN_PAYLOAD.sub("", text)))
        if text.strip(" \t\r\n,") in ELLIPSES and self.inside is None:
            self._add([Row(place, ["..."])])
        if not (self.depth or self.array) and (lost := self._lost_array(text)):
            self.before = lost[0]
            self._add([Row(place, [lost[1]])])
            text = ""
        for piece in _BRACKET.split(text):
            if piece in _OPENERS:
                self._open(piece)
            elif piece in _CLOSERS:
                if piece == "]" and self._ends_a_headless_array():
                    raise BadInput(f"{place}: an array ends here, and its beginning is lost")
                self._close(piece)
            elif self.inside is None:
                self.before += piece
            else:
                self.inside.append((place, piece))
        self._end_line()

    def end(self) -> None:
        if rows := _rows(self.inside or []):
            self._add(rows)
        if self.array and self.depth:
            self.array.rows[-1].cells.append(UNCLOSED)
        self._finish()

    def _lost_array(self, text: str) -> tuple[str, str] | None:
        """The label and the value of a line such as "x = None", where arrays stood before."""
        for match in _VALUE.finditer(text[:_LABEL_LENGTH]):
            front, inside, word = text[: match.start()], match[1], match[2]
            if inside is None:
                lost = self.dim != 1 and (word in LOST or not_finite(word) is not None)
            else:
                cells = [cell.lstrip("+-") for cell in _WORD.findall(inside)]
                filled = len(cells) == self.dim > 1 and len(set(cells)) == 1
                lost = not cells or (filled and not _is_numeric(_cells(inside)))
            alone = front or not text[match.end() :].strip()
            if lost and alone and tuple(words_of(front)) in self.announcements:
                return front, word or f"[{inside}]"
        return None

    def _ends_a_headless_array(self) -> bool:
        """Whether numbers precede a bracket that never opened, as where other output broke in."""
        if self.depth or not self.announcements:
            return False
        return any(map(numeral, _WORD.findall(self.before[-_LABEL_LENGTH:])[-1:]))

    def _open(self, bracket: str) -> None:
        if self.inside and len(self.inside) > 1 and (rows := _rows(self.inside[:-1])):
            rows[-1].cells.append(UNCLOSED)
            self._add(rows)
            self._finish()
            self.depth, self.count, self.inside = 0, 0, self.inside[-1:]
        self._pass_over()
        self.before += bracket
        self.depth, self.inside = self.depth + 1, []

    def _close(self, bracket: str) -> None:
        inside = self.inside or []
        alone = self.depth == 1 and len(inside) == 1 and self.dim != 1
        if not (alone and _INDEX.fullmatch(inside[0][1])) and (rows := _rows(inside)):
            self._add(rows, inside)
        else:
            self._pass_over()
            self.before += bracket
        self.depth, self.inside = max(0, self.depth - 1), None
        if not self.depth:
            self._finish()

    def _end_line(self) -> None:
        last = self.inside[-1][1] if self.inside else ""
        if _WORD.search(last) and not _is_numeric(_cells(last)):
            self._pass_over()
        if self.inside is None and self._words():
            self._finish()
            text = self.before.rstrip()
            self.heading = label_of(self._words()) if text.endswith(("=", ":")) else ""
            self.depth, self.before = 0, ""
        if not self.depth:
            self._finish()
            self.before, self.label, self.count = "", "", 0

    def _pass_over(self) -> None:
        """The open bracket holds words or further brackets, and so is part of a label."""
        self.before += "".join(text for _, text in self.inside or ())
        self.inside = None

    def _words(self) -> list[str]:
        return words_of(_CONSTRUCTORS.sub("", self.before[-_LABEL_LENGTH:]))

    def _add(self, rows: list[Row], lines: Iterable[Line] = ()) -> None:
        if words := self._words():
            self._finish()
            self.label, self.count = label_of(words), 0
            # A bracket that opened before the label is not this array's, and may never close.
            own = _CONSTRUCTORS.search(self.before[-_LABEL_LENGTH:])
            self.depth = len(_BRACKET.findall(own[0])) if own else self.depth
        if self.array is None:
            self.count += 1
            label = f"{self.label}#{self.count}" if self.count > 1 else self.label
            step = "".join(_WHOLE.findall(self.before[-_LABEL_LENGTH:])[-1:])
            self.array, self.heading = Array(words, label, self.heading, step), ""
            if len(self.announcements) < _KINDS:
                self.announcements.add(tuple(words))
        elif not ELLIPSES.isdisjoint(_WORD.findall(self.before)):
            self.array.rows.append(Row(rows[0].place, ["..."]))
        self.array.rows += rows
        self.array.lines = [line for line in lines if _WORD.search(line[1])]
        self.before = ""

    def _finish(self) -> None:
        if self.array:
            self.finished.append(self.array)
        self.array = None


def _rows(inside: list[Line]) -> list[Row]:
    """The rows in one pair of brackets, which semicolons part; none if it holds mostly words."""
    rows = [Row(inside[0][0], [])] if inside else []
    for place, text in inside:
        first, *others = map(_cells, text.split(";"))
        rows[-1].cells.extend(first)
        rows += [Row(place, cells) for cells in others]
    rows = [row for row in rows if row.cells]
    return rows if rows and _is_numeric(rows[0].cells) else []


def _cells(text: str) -> list[str]:
    return [numeral(word) or word for word in _WORD.findall(text)]


def _is_numeric(cells: list[str]) -> bool:
    """Whether these are numbers, though perhaps with damage, as opposed to a remark."""
    first = cells[:8]
    return 2 * sum(map(_stands_for_a_number, first)) >= len(first) and not ELLIPSES.issuperset(
        first
    )


def _stands_for_a_number(cell: str) -> bool:
    return (
        cell in LOST or cell in ELLIPSES or bool(numeral(cell) or _NO_REAL_NUMBER.fullmatch(cell))
    )
