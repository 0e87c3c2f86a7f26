"""The fields of one line of a trace, checked and put in the form that the audit takes."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from vicheck.files.cells import not_finite
from vicheck.files.documents import mapping
from vicheck.files.printing import Printing
from vicheck.files.tensors import as_numpy
from vicheck.files.text import within
from viref.numerics import limits, mpf
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import Float
from viref.numerics.numerals import fraction, quoted, to_float
from viref.numerics.rationals import EXACT

VECTORS = ("u", "u_next", "u_tilde", "v", "v_tilde", "d", "e", "y", "x")
SCALARS = ("beta", "gamma", "nu", "mu", "eta", "sigma", "rho", "alpha", "omega", "s", "t", "delta")
EXACT_EXPONENT = 10_000  # decimal; exact runs of our own stop well before it
PANDAS_ROWS = "from pandas, save it with to_json(orient='values')"

# Close to a field, yet names in their own right.
_LOOK_ALIKES = ("theta", "zeta", "meta", "f_tilde")
_REMEMBERED_KEYS = 100
# Far within every limit, so float() may read it without the detour through a fraction.
_ORDINARY = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:[eE][+-]?[0-9]{1,3})?")
_BINARY_EXPONENT = limits.EXPONENT * 10 // 3


class Record(NamedTuple):
    """One iterate and the choices made at it."""

    place: str
    fields: dict[str, Any]


@dataclass
class RecordReader:
    """Turns raw lines into records. `notes` gains one line about the keys that were ignored."""

    dim: int  # 0 until the first u tells it
    arithmetic: Arithmetic
    notes: list[str]
    single: bool = False  # each vector is the spelling of a float32 one
    printing: Printing | None = None
    expected: set[str] = field(default_factory=set)  # the keys of a user's own method
    _ignored: dict[object, None] = field(default_factory=dict)
    _note: int = 0

    @property
    def floating(self) -> bool:
        """Whether numbers are read as floats, as opposed to fractions."""
        return isinstance(self.arithmetic, Float)

    def records(self, lines: Iterable[tuple[str, object]]) -> Iterator[Record]:
        for place, raw in lines:
            with within(place):
                fields = self._fields(mapping(raw))
            yield Record(place, fields)

    def _fields(self, raw: Mapping[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in raw.items():
            if key not in VECTORS and key not in SCALARS and key not in self.expected:
                self._ignore(key)
            elif value is not None:
                try:
                    fields[key] = self._field(key, as_numpy(value))
                except BadInput as error:
                    raise BadInput(f"{key}: {error}") from None
        if "u" not in fields:
            way_out = "if another key holds it, name that with --variable"
            if len(raw) >= self.dim > 1 and all(map(np.isscalar, raw.values())):
                way_out = f"its entries must stand in one array; {PANDAS_ROWS}"
            raise BadInput(f"the key 'u', which holds the iterate, is missing; {way_out}")
        self.dim = self.dim or len(fields["u"])
        for key, value in fields.items():
            sized = key in VECTORS and key != "x" and key not in self.expected
            if sized and len(value) != self.dim:
                raise BadInput(f"{key} has length {len(value)}, where {self.dim} is needed")
        return fields

    def _field(self, key: str, value: Any) -> Vector | float | Fraction:
        if key in self.expected:
            is_vector = isinstance(value, list | tuple) or bool(getattr(value, "shape", ()))
        else:
            is_vector = key in VECTORS
        return self._vector(value) if is_vector else self._scalar(value)

    def _ignore(self, key: object) -> None:
        if key in self._ignored:
            return
        if key == "format":
            raise BadInput("a header may stand only on the first line")
        word = str(key)[:100].lower()
        known = [*VECTORS, *SCALARS, *sorted(self.expected)]
        close = difflib.get_close_matches(word, known, n=1, cutoff=0.75)
        if close and word not in _LOOK_ALIKES:
            raise BadInput(f"unknown key {quoted(key)}; did you mean {close[0]}?")
        if not self._ignored:
            self._note = len(self.notes)
            self.notes.append("")
        if len(self._ignored) < _REMEMBERED_KEYS:
            self._ignored[key] = None
            names = ", ".join(map(quoted, list(self._ignored)[:10]))
            self.notes[self._note] = f"keys that are not fields of a trace were ignored: {names}"

    def _scalar(self, value: Any) -> float | Fraction:
        if self.floating and isinstance(value, float):
            return float(value)
        if hasattr(value, "shape") and math.prod(value.shape) == 1:
            value = np.asarray(value).flat[0]
        return self._bounded(_number(value, self.floating and not isinstance(value, str)))

    def _bounded(self, x: float | Fraction) -> float | Fraction:
        """Exact arithmetic would spend minutes on the digits that a short 1e99999 stands for."""
        if self.arithmetic is EXACT and isinstance(x, Fraction):
            bits = abs(x.numerator.bit_length() - x.denominator.bit_length())
            if bits > EXACT_EXPONENT * math.log2(10) + 1:
                raise BadInput(
                    f"an exponent is beyond the limit of {EXACT_EXPONENT:,} for exact arithmetic; "
                    "give a number of digits as the precision"
                )
        return x

    def _vector(self, value: Any) -> Vector:
        entries = _entries(value)
        if not self.floating:
            return np.array(
                [self._bounded(_number(x, False)) for x in entries.tolist()], dtype=object
            )
        if entries.dtype.hasobject:
            entries = np.array([_number(x, True) for x in entries])
        if not self.single:
            return np.array(entries, dtype=np.float64)
        with np.errstate(all="ignore"):
            nearest = entries.astype(np.float32)
            known = np.isfinite(nearest)
            if self.printing:  # only enough digits single out the number that the solver held
                known &= self.printing.error(entries) < np.spacing(abs(nearest)) / 2
        return np.where(known, nearest, entries).astype(np.float64)


def _entries(value: Any) -> Vector:
    """A flat array of a list, a row, a column or a lone number."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        entries = np.asarray(value)
    elif isinstance(value, list) and all(type(x) is float for x in value):
        entries = np.array(value)
    else:
        try:
            entries = np.array(value, dtype=object)
        except ValueError:
            raise BadInput("a list of numbers is needed") from None
    if not entries.size or entries.ndim > 2 or entries.size != max(entries.shape, default=1):
        raise BadInput(f"a list of numbers is needed, not an array of shape {entries.shape}")
    return entries.ravel()


def _number(value: Any, floating: bool) -> float | Fraction:
    """NaN and the infinities stay floats: they are a solver's failure, for the audit to report."""
    if value is None:  # how JavaScript and MATLAB write NaN
        return math.nan
    if isinstance(value, float | np.floating):
        return float(value) if floating or not math.isfinite(value) else fraction(value)
    if floating and isinstance(value, str) and _ORDINARY.fullmatch(value):
        return float(value)
    if isinstance(value, str) and (special := not_finite(value.strip())) is not None:
        return special
    if mpf.is_mpf(value):
        if floating or not (value and mpf.is_finite(value)):
            return _number(float(value), floating)
        if abs(mpf.magnitude(value)) > _BINARY_EXPONENT:
            raise BadInput(f"an exponent is beyond the limit of {limits.EXPONENT:,}")
    return to_float(value) if floating else fraction(value)
