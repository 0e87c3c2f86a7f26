"""JSON, read strictly: no repeated keys, no unknown keys, and no guessing at versions."""

import json
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from viref.numerics.base import Scalar
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted, ratio_text, to_float, unknown

Document: TypeAlias = dict[str, Any]

PROBLEM_FORMAT = "vicheck-problem/1"
TRACE_FORMAT = "vicheck-trace/1"

_SAFE_INTEGER = 10**15  # every integer below it is a float64
_SHORT_DECIMAL = 10**30
# Strings are matched too, so that the words inside them are left alone.
_NOT_FINITE = re.compile(
    r'"(?:[^"\\]|\\.)*+"?|(?P<nan>[+-]?\bnan\b(?:\(\w*\))?)|\+?\b(?P<inf>inf(?:inity)?)\b', re.I
)


def _object(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise BadInput(f"the key {quoted(key)} appears twice")
        document[key] = value
    return document


def _integer(text: str) -> int | float:
    nearest = float(text)
    return int(nearest) if abs(nearest) < _SAFE_INTEGER else nearest


class Spelt(float):
    """A JSON number that remembers how it was written."""

    def __init__(self, text: str) -> None:
        self.text = text


_VALUES = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer)
_SPELT = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer, parse_float=Spelt)


def parse(text: str, *, spelt: bool = False) -> Any:
    """The value of a JSON text. With `spelt`, its numbers keep their `spelling`.

    NaN and the infinities may be spelt as C, MATLAB or Julia print them.
    """
    decoder = _SPELT if spelt else _VALUES
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError:
            return decoder.decode(_NOT_FINITE.sub(_respell, text))
    except json.JSONDecodeError as error:
        raise BadInput(_syntax_error(error)) from None
    except RecursionError:
        raise BadInput("the JSON is nested too deeply") from None


def spelling(numbers: object) -> list[str]:
    """Numbers as they were written. A float means a float64, however many digits it shows."""
    if isinstance(numbers, list):
        return [text for number in numbers for text in spelling(number)]
    if isinstance(numbers, Spelt):
        figures = numbers.text.lower().partition("e")[0].replace(".", "").strip("+-0")
        return [numbers.text if len(figures) <= 17 else repr(numbers)]
    return [str(numbers)] if isinstance(numbers, int | float | str) else []


def _respell(match: re.Match[str]) -> str:
    return "NaN" if match["nan"] else "Infinity" if match["inf"] else match[0]


def _syntax_error(error: json.JSONDecodeError) -> str:
    text = error.doc.rstrip()
    if not text:
        return "the file is empty"
    line = f"line {error.lineno}, " if "\n" in text else ""
    place = f"{line}column {error.colno}"
    if error.pos >= len(text) or (text.lstrip()[0] == "{" and text.count("{") > text.count("}")):
        return f"the JSON is cut short at {place}"
    found = quoted(text[error.pos : error.pos + 20])
    return f"not valid JSON at {place}, near {found}: {error.msg.removesuffix(' at').lower()}"


def mapping(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise BadInput(f"an object with keys is needed, not {quoted(value)}")
    return value


def keys(value: Any, required: Collection[str], optional: Collection[str] = ()) -> Document:
    """The entries of an object with just these keys. An optional null counts as absent."""
    for key in mapping(value):
        if key not in required and key not in optional:
            raise BadInput(unknown("unknown key", key, [*required, *optional]))
    for key in required:
        if key not in value:
            raise BadInput(f"the key {key!r} is missing")
    return {key: entry for key, entry in value.items() if entry is not None or key in required}


def require_format(document: Mapping[str, Any], known: str) -> None:
    if "format" not in document:
        raise BadInput(f'the key "format" is missing; it must be "{known}"')
    if document["format"] == [known]:
        raise BadInput("single values stand in lists; in R, write it with auto_unbox = TRUE")
    if document["format"] != known:
        raise BadInput(f"the format is {quoted(document['format'])}, where {known!r} is needed")


def number_document(value: float | Fraction) -> int | float | str | None:
    """A JSON number where that is exact, and otherwise a string. An infinite bound is null."""
    if isinstance(value, Fraction) and to_float(value) != value:
        if _SHORT_DECIMAL % value.denominator or abs(value) >= _SAFE_INTEGER:
            return ratio_text(value)
        return f"{Decimal(f'{value * _SHORT_DECIMAL}e-30'):f}".rstrip("0")
    nearest = float(value)
    if abs(nearest) == float("inf"):
        return None
    return int(nearest) if nearest.is_integer() and abs(nearest) < _SAFE_INTEGER else nearest


def constant_document(constant: Constant[Scalar] | Constant) -> Any:
    """A number, vector or matrix without loss. A sparse matrix lists its entries."""
    if not constant.sparse:
        return _nested(constant.values.tolist())
    M = constant.values.tocoo()
    entries = zip(M.row.tolist(), M.col.tolist(), _nested(M.data.tolist()), strict=True)
    return {"shape": list(constant.shape), "entries": [list(entry) for entry in entries]}


def _nested(values: Any) -> Any:
    return [_nested(x) for x in values] if isinstance(values, list) else number_document(values)
