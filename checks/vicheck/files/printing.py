"""How many digits the numbers of a text file were printed with, and the rounding that this causes.

Every digit given up makes the audit more lenient, so short numbers alone prove nothing: 0.75 is
most likely exact. A format shows as padding with zeros, or as a length at which numbers stop.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from viref.numerics.base import Arithmetic, Data, Floats, Mask
from viref.numerics.numerals import fraction, to_float

_PER_LINE = 40  # numbers other than zero that are looked at
_FLOAT64_DIGITS = 15  # that survive a trip through float64
_USUAL_DIGITS = 6  # of %g; fewer are believed only on a full plateau
_NUMPY_DECIMALS, _TORCH_DECIMALS, _R_DIGITS = 8, 4, 7  # their defaults
_ODDS = 1000  # against a plateau's arising by chance, before it is believed
_PARTS = re.compile(r"[+-]?([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]{1,6}))?")


@dataclass(frozen=True)
class Printing:
    """Rounding to significant `digits`, to fixed `decimals`, or to the coarser of the two.

    A `switching` format, such as NumPy's, writes 0.12345678 or 1.23456789e-05 as the sizes ask.
    Each of its numbers is charged only with the roundings that could have produced it.
    """

    digits: int | None = None
    decimals: int | None = None
    switching: bool = False
    exact_zeros: bool = False  # a tiny number would have been printed in scientific notation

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
                fixed = np.full(sizes.shape, 10.0**-self.decimals / 2)
                if self.switching:
                    fixed[~_is_whole(sizes / (2 * fixed)) | ((sizes == 0) & self.exact_zeros)] = 0
                    bound = np.where((fixed == 0) | _is_whole(sizes / (2 * bound)), bound, 0)
                bound = np.maximum(bound, fixed)
        return bound if bound.ndim else float(bound)

    def could_print(self, value: Data) -> bool:
        """Whether the value has no more digits than this format gives."""
        x = to_float(value)
        by_digits = self.digits is None or float(f"{x:.{self.digits}g}") == x
        by_decimals = self.decimals is None or round(x, self.decimals) == x
        return (by_digits or by_decimals) if self.switching else (by_digits and by_decimals)

    @property
    def note(self) -> str:
        counts = {"significant digits": self.digits, "decimals": self.decimals}
        kept = " or ".join(f"{n} {what}" for what, n in counts.items() if n is not None)
        checked = f"{self.digits} digits" if self.decimals is None else "these"
        return f"the printed numbers are good to {kept}, so only {checked} could be checked"


def _is_whole(x: Floats) -> Mask:
    return np.asarray(abs(x - np.rint(x)) <= 1e-14 * x)


class _Number(NamedTuple):
    line: int
    column: int
    text: str
    digits: int  # without trailing zeros
    decimals: int  # the place of the last of those digits
    padding: int  # trailing zeros after the point
    written: int  # digits after the point
    scientific: bool

    @property
    def shown(self) -> int:
        return self.digits + self.padding

    @property
    def looks_rounded(self) -> bool:
        """Not a dyadic number, as the first iterates of a problem with simple data are."""
        if self.decimals <= 0:
            return self.digits >= _USUAL_DIGITS or (self.scientific and self.decimals < 0)
        if not self.text.lower().partition("e")[0].rstrip("0").endswith("5"):
            return True
        denominator = fraction(self.text).denominator
        return bool(denominator & (denominator - 1))


def infer_printing(
    lines: Sequence[Sequence[str]], arithmetic: Arithmetic, bracketed: bool = False
) -> Printing | None:
    """The format of these plain numerals, if it holds fewer digits than the arithmetic.

    `bracketed` numbers may come from a library that picks its notation array by array.
    """
    numbers = _distinct_numbers(lines)
    ratios = any("/" in text for texts in lines for text in texts)
    if ratios or not (arithmetic.eps or any(x.written for x in numbers)):
        return None  # written by exact arithmetic, whose long integers are not rounded ones
    bits = fraction(arithmetic.eps).denominator.bit_length() if arithmetic.eps else 0
    printing = _format(numbers, bits, bracketed)
    computed = [x for x in numbers if x.line]
    # The start may be written at greater length than the iterates that follow it.
    if not printing and _most_written(computed) < _most_written(numbers):
        return _format(computed, bits, bracketed)
    return printing


def _most_written(numbers: list[_Number]) -> int:
    return max((x.written for x in numbers), default=0)


def _format(numbers: list[_Number], bits: int, bracketed: bool) -> Printing | None:
    """`bits` are those of the arithmetic, or 0 if it is exact."""
    enough = math.ceil(bits * math.log10(2)) + 1 if bits else math.inf  # digits for a round trip
    rounded = [x for x in numbers if x.looks_rounded]
    if _is_default_of_r(numbers):  # first, because its longest line may have NumPy's decimals
        return Printing(_R_DIGITS)
    if switching := _switching(numbers, rounded, bracketed, bits):
        return switching
    if padded := _padded(numbers):
        shortest = min((x.shown for x in numbers if x.digits), default=enough)
        return padded if shortest < enough else None
    longest = max((x.digits for x in numbers), default=0)
    if longest >= enough:
        return None
    if aligned := _aligned(numbers, lambda x: x.line) or _aligned(numbers, lambda x: x.column):
        return aligned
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
        fresh = ((column, text) for column, text in enumerate(texts) if text not in numbers)
        for column, text in islice(fresh, _PER_LINE):
            if (parts := _PARTS.fullmatch(text)) and (parts[1] or parts[2]):
                after = parts[2] or ""
                figures = (parts[1] + after).lstrip("0")
                zeros = len(figures) - len(figures.rstrip("0"))
                numbers[text] = _Number(
                    line=line,
                    column=column,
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
    digits = {x.shown for x in pointed if x.digits}
    if len(digits) == 1 and max(digits) >= max(x.digits for x in numbers):
        return Printing(digits=digits.pop())
    return None


def _switching(
    numbers: list[_Number], rounded: list[_Number], bracketed: bool, bits: int
) -> Printing | None:
    """The format that has one count of decimals, whether in plain or in scientific notation."""
    decimals = _most_written(numbers)
    full = [x for x in rounded if x.written == decimals]
    notations = {x.scientific for x in full}
    if not (full and (bracketed or len(notations) == 2)):
        return None
    if notations == {True} and decimals not in (_NUMPY_DECIMALS, _TORCH_DECIMALS):
        return None  # the work of %e
    printing = Printing(decimals + 1, decimals, switching=True, exact_zeros=True in notations)
    longest = max(x.shown for x in numbers)
    by_digits = sum(x.shown == longest for x in rounded)
    if by_digits > len(full):
        # Only float32, whose shortest spellings NumPy cuts off, may stop short of the decimals.
        return printing if bracketed and bits == 24 and decimals == _NUMPY_DECIMALS else None
    padded = decimals > 1 and any(x.padding and x.written == decimals for x in numbers)
    plateau = len(full) >= 4 and len({x.line for x in full}) >= 3 and decimals > 2
    evident = (padded or plateau) and 2 * len(full) > len(rounded)
    seen = printing if True in notations else Printing(decimals=decimals)
    if not (decimals == _NUMPY_DECIMALS or (evident and _loses_digits(seen, rounded, bits))):
        return None
    if by_digits == len(full) and longest <= decimals:  # all of one size, so digits would do too
        return Printing(longest, decimals)
    return printing


def _is_default_of_r(numbers: list[_Number]) -> bool:
    """Whether each line has just the decimals that give its least number seven digits."""
    computed = [x for x in numbers if x.digits and (x.line or x.shown >= _R_DIGITS)]
    lines = [list(line) for _, line in groupby(computed, lambda x: x.line)]
    fits = all(
        len({x.written for x in line}) == 1 and min(x.shown for x in line) == _R_DIGITS
        for line in lines
    )
    return fits and len(computed) > _R_DIGITS and len({x.written for x in computed}) > 1


def _aligned(numbers: list[_Number], group_of: Callable[[_Number], int]) -> Printing | None:
    """The format of R and Octave: a line or column has the decimals that its least number needs."""
    computed = sorted((x for x in numbers if x.digits and x.line), key=group_of)
    groups = [list(group) for _, group in groupby(computed, group_of)]
    if not groups or any(len({x.written for x in group}) > 1 for group in groups):
        return None
    # A group of round numbers, such as 0.10 0.25, is shorter than its format.
    usual = median(max(x.shown for x in group) for group in groups)
    full = [x for group in groups if max(x.shown for x in group) >= usual - 1 for x in group]
    digits = min(x.shown for x in full)
    padded = any(x.padding and x.written > 1 for x in full)
    evident = padded or (digits == _R_DIGITS and len(full) > 2 * len(groups))
    return Printing(digits) if evident and len({x.written for x in full}) > 1 else None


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
