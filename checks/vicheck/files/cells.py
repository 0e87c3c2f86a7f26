"""One number in a text file, as C, Fortran, MATLAB or a spreadsheet prints it, and its label."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from viref.numerics import limits
from viref.numerics.errors import BadInput
from viref.numerics.numerals import fraction, quoted, to_float

ELLIPSES = frozenset(("..", "...", "…", "⋮", "⋯", "⋱"))
LOST = frozenset(("None", "nothing", "missing", "undefined", "N/A", "#undef", "<NA>"))
SHORTENED = (
    "the output was shortened with '...', so numbers are missing; print x.tolist() in Python or "
    "println(x) in Julia, or save the array with numpy.savetxt"
)

_WORD = re.compile(r"""(?<![\w.])[^\W\d_][^\s=:,;'"]*""")
_STEP_NUMBER = re.compile(r"[_^]?(?:\[\d+\]|\(\d+\)|\{\d+\}|\d+)")
_HEXADECIMAL = re.compile(
    r"[+-]?0x[0-9a-f]\.?[0-9a-f]{0,20}p[+-]?(?:\d{1,3}|10[01]\d)", re.I | re.A
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_RATIO = re.compile(r"[+-]?[0-9]++/[0-9]++")
# With Julia's NaN32, and the -nan(ind) and 1.#INF of Microsoft's C.
_NOT_FINITE = re.compile(
    r"([+-]?)(?:(nan(?:\(\w*\)|32|q)?|1\.#(?:ind|[qs]nan)0*)|inf(?:32|inity)?|1\.#inf0*|∞)",
    re.I | re.A,
)
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
# Fortran writes D for E, and drops the letter before an exponent of three digits. Julia writes f.
_FORTRAN = re.compile(r"([+-]?[0-9]*+\.?[0-9]*+)(?:[dDf]([+-]?[0-9]++)|(?<=[0-9])([+-][0-9]{3}))")


class Row(NamedTuple):
    place: str
    cells: Any  # plain numerals, or a row of an array
    label: str = ""


def numeral(cell: str) -> str | None:
    """The cell in plain spelling (1.5e-3, 1/3, nan, -inf), or None if it is no number."""
    if _PLAIN.fullmatch(cell):
        return cell
    if cell in ("NA", "null"):  # how R and JavaScript write NaN
        return "nan"
    if _HEXADECIMAL.fullmatch(cell):
        return repr(float.fromhex(cell))
    text = _DECIMAL_COMMA.sub(".", cell.replace("−", "-").replace("//", "/"), count=1)
    if (special := not_finite(text)) is not None:
        return str(special)
    if (fortran := _FORTRAN.fullmatch(text)) and (fortran[2] or "." in text):
        text = f"{fortran[1]}e{fortran[2] or fortran[3]}"
    return text if _PLAIN.fullmatch(text) or _RATIO.fullmatch(text) else None


def words_of(text: str) -> list[str]:
    """The words in a text, without the step numbers in such as x3, x_3 or x[3]."""
    words = (_STEP_NUMBER.sub("", word) for word in _WORD.findall(text) if not numeral(word))
    return [word if "(" in word or "[" in word else word.rstrip(")]") for word in words]


def label_of(words: list[str]) -> str:
    return words[-1] if words else ""


def not_finite(text: str) -> float | None:
    """The NaN or infinity that the text spells, if it spells one."""
    match = _NOT_FINITE.fullmatch(text)
    return float("nan" if match[2] else f"{match[1]}inf") if match else None


def value(plain: str) -> float | Fraction:
    """The nearest float64 to a plain numeral, or the exact value of a ratio."""
    return fraction(plain) if "/" in plain else float(plain)


def rough(cell: object) -> float:
    """A plain numeral or an array's entry as a float, or NaN: enough to tell a table's shape."""
    try:
        return to_float(cell)
    except BadInput:
        return math.nan


def real(cell: str) -> float:
    """The nearest float64 to a word of a format that has neither ratios nor decimal commas."""
    plain = numeral(cell)
    if plain is None or "/" in cell or "," in cell:
        raise BadInput(f"{quoted(cell)} is not a number")
    return float(plain)


def whole(cell: str, what: str, low: int = 1, high: int = limits.DIMENSION) -> int:
    """A size or an index."""
    if cell.isascii() and cell.isdigit() and len(cell) < 20 and low <= int(cell) <= high:
        return int(cell)
    raise BadInput(f"{what} {quoted(cell)} is not a whole number from {low} to {high:,}")
