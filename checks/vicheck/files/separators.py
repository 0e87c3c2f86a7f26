"""What parts the cells of a text table, and where one line's cells end."""

import csv
import re
from collections import Counter
from collections.abc import Callable

from vicheck.files.cells import numeral
from viref.numerics.errors import BadInput

_NUMBER = re.compile(r"[0-9.]+(?:[eEdD][+-]?[0-9]+)?|\b(?:nan|inf|infinity)\b", re.I)
# A cell of a log that has a label and a number in it, such as "step 3: x = 0.5" or "x 0.5".
_PHRASE = re.compile(r"[=:] +[+-]?\.?[0-9]| \S+[=:][+-]?\.?[0-9]|[^\W\d] +[+-]?[0-9]*\.[0-9]")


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
