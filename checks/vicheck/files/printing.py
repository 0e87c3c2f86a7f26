"""How many digits the numbers of a text file were printed with.

Every digit given up makes the audit more lenient, so short numbers alone prove nothing: 0.75 is
most likely exact. A format shows as padding with zeros, or as a length at which numbers stop.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from viref.numerics.base import Arithmetic
from viref.numerics.numerals import fraction, to_float

LOOK_AHEAD = 200  # lines

_PER_LINE = 40  # numbers other than zero that are looked at
_FLOAT64_DIGITS = 15  # that survive a trip through float64
_USUAL_DIGITS = 6  # of %g; fewer are believed only on a full plateau
_ODDS = 1000  # against a plateau's arising by chance, before it is believed
_PARTS = re.compile(r"[+-]?([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]{1,6}))?")


@dataclass(frozen=True)
class Printing:
    """Rounding to significant `digits`, to fixed `decimals`, or to the coarser of the two."""

    digits: int | None = None
    decimals: int | None = None

    def error(self, values: Any) -> Any:
        """A bound on how far each printed value is from the one that the solver held."""
        array = np.asarray(values)
        floats = np.vectorize(to_float, [float])(array) if array.dtype.hasobject else array
        sizes = np.abs(floats, dtype=np.float64)
        bound = np.zeros(sizes.shape)
        with np.errstate(all="ignore"):
            if self.digits is not None:
                # Nudged, so that a power of ten is not put in the decade below.
                unit = 10 ** (np.floor(np.log10(sizes) + 1e-13) + 1 - self.digits)
                bound = np.where(np.isfinite(unit), unit / 2, 0)
            if self.decimals is not None:
                bound = np.maximum(bound, 10.0**-self.decimals / 2)
        return bound if bound.ndim else float(bound)

    def could_print(self, value: Any) -> bool:
        """Whether the value has no more digits than this format gives."""
        x = to_float(value)
        by_digits = self.digits is None or float(f"{x:.{self.digits}g}") == x
        return by_digits and (self.decimals is None or round(x, self.decimals) == x)

    @property
    def note(self) -> str:
        counts = {"significant digits": self.digits, "decimals": self.decimals}
        kept = " or ".join(f"{n} {what}" for what, n in counts.items() if n is not None)
        checked = f"{self.digits} digits" if self.decimals is None else "these"
        return f"the printed numbers are good to {kept}, so only {checked} could be checked"


class _Number(NamedTuple):
    line: int
    text: str
    digits: int  # without trailing zeros
    decimals: int  # the place of the last of those digits
    padding: int  # trailing zeros after the point
    written: int  # digits after the point
    scientific: bool

    @property
    def looks_rounded(self) -> bool:
        """Not a dyadic number, as the first iterates of a problem with simple data are."""
        if self.decimals <= 0:
            return self.digits >= _USUAL_DIGITS or (self.scientific and self.decimals < 0)
        denominator = fraction(self.text).denominator
        return bool(denominator & (denominator - 1))


def infer_printing(lines: Sequence[Sequence[str]], arithmetic: Arithmetic) -> Printing | None:
    """The format of these plain numerals, if it holds fewer digits than the arithmetic."""
    numbers = _distinct_numbers(lines)
    ratios = any("/" in text for texts in lines for text in texts)
    if ratios or not (arithmetic.eps or any(x.written for x in numbers)):
        return None  # written by exact arithmetic, whose long integers are not rounded ones
    bits = fraction(arithmetic.eps).denominator.bit_length() if arithmetic.eps else 0
    enough = math.ceil(bits * math.log10(2)) + 1 if bits else math.inf  # digits for a round trip
    if padded := _padded(numbers):
        shortest = min((x.digits + x.padding for x in numbers if x.digits), default=enough)
        return padded if shortest < enough else None
    longest = max((x.digits for x in numbers), default=0)
    if longest >= enough:
        return None
    rounded = [x for x in numbers if x.looks_rounded]
    printing = _plateau(rounded, longest, numbers)
    if printing is None or not _loses_digits(printing, rounded, bits):
        return None
    if longest in (16, 17) and enough > 17:  # the shortest spellings of float64 numbers
        return Printing(_FLOAT64_DIGITS)
    return printing


def _distinct_numbers(lines: Iterable[Sequence[str]]) -> list[_Number]:
    """Each spelling once, since an entry that stands still is no new evidence."""
    numbers: dict[str, _Number] = {}
    for line, texts in enumerate(lines):
        for text in islice((text for text in texts if text not in numbers), _PER_LINE):
            if (parts := _PARTS.fullmatch(text)) and (parts[1] or parts[2]):
                after = parts[2] or ""
                figures = (parts[1] + after).lstrip("0")
                zeros = len(figures) - len(figures.rstrip("0"))
                numbers[text] = _Number(
                    line=line,
                    text=text,
                    digits=len(figures) - zeros,
                    decimals=len(after) - zeros - int(parts[3] or 0) if figures else 0,
                    padding=zeros if figures and after else len(after),
                    written=len(after),
                    scientific=parts[3] is not None,
                )
    return [x for x in numbers.values() if abs(x.decimals) < 20_000]


def _padded(numbers: list[_Number]) -> Printing | None:
    """The format that gives all numbers one length. A lone zero, as in 1.0, is not padding."""
    pointed = [x for x in numbers if x.written]
    # Only a fixed format writes every number in the manner of 0.000002.
    tiny = len(numbers) > 1 and all(x.written - x.digits >= 4 for x in numbers)
    if not (tiny or any(x.padding and x.written > 1 for x in pointed)):
        return None
    decimals = {x.written for x in pointed}
    if len(decimals) == 1 and not any(x.scientific for x in numbers):
        return Printing(decimals=decimals.pop())
    digits = {x.digits + x.padding for x in pointed if x.digits}
    if len(digits) == 1 and max(digits) >= max(x.digits for x in numbers):
        return Printing(digits=digits.pop())
    return None


def _plateau(rounded: list[_Number], longest: int, numbers: list[_Number]) -> Printing | None:
    """The format at whose limit the rounded numbers end."""
    if longest < 3:
        return None
    finest = max(x.decimals for x in numbers)
    finest_plain = max((x.decimals for x in numbers if not x.scientific), default=0)

    def share(at_limit: Callable[[_Number], bool]) -> float:
        lines = [x.line for x in rounded if at_limit(x)]
        # Exact decimals grow from line to line, so only the last few lines share their length.
        return len(lines) / len(rounded) if len(lines) >= 4 and len(set(lines)) >= 3 else 0

    by_digits = share(lambda x: x.digits == longest)
    by_decimals = share(lambda x: x.decimals == finest) if finest > 0 else 0
    if max(by_digits, by_decimals) > 1 / 2:
        return Printing(digits=longest) if by_digits >= by_decimals else Printing(decimals=finest)
    # A spreadsheet's column has a fixed width, which limits both.
    by_either = share(lambda x: x.digits == longest or x.decimals >= finest_plain)
    if finest_plain >= 5 and by_either > 3 / 4:
        return Printing(longest, finest_plain)
    return Printing(digits=longest) if _cut_off(rounded, longest) else None


def _cut_off(rounded: list[_Number], longest: int) -> bool:
    """Whether a run too short for a plateau stops growing where exact decimals would go on."""
    lines = [x.line for x in rounded if x.digits == longest and x.line]
    if longest < _USUAL_DIGITS or len(lines) < 2:
        return False
    if longest == _FLOAT64_DIGITS or lines[0] == 1:
        return True
    first_step = max((x.digits for x in rounded if x.line == 1), default=1)
    growth = (longest - first_step) / (lines[0] - 1)  # digits per line
    return growth * (lines[-1] - lines[0]) >= 3 / 2


def _loses_digits(printing: Printing, rounded: list[_Number], bits: int) -> bool:
    """Whether the numbers are too short to be the shortest spellings that read back unchanged.

    Where a format is r times coarser than the arithmetic, one number in r fits it by chance.
    """
    if not 0 < bits <= 53:
        return True
    values = np.array([float(x.text) for x in rounded])
    with np.errstate(all="ignore"):
        coarser = 2 * printing.error(values) / np.ldexp(1.0, np.frexp(values)[1] - bits)
    return bool(np.log(coarser[coarser > 1]).sum() > math.log(_ODDS))
