"""Showing what `solve` found."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from vicheck.cli.terminal import complain, say, say_json
from viref import Result
from viref.numerics.base import Arithmetic, Scalar, Vector
from viref.numerics.numerals import fraction

_FIELDS = (
    "status",
    "advice",
    "method",
    "steps",
    "residual",
    "u",
    "x",
    "objective",
    "average",
    "witness",
    "path",
)
_SHOWN_ENTRIES = 50


def say_result(result: Result, arithmetic: Arithmetic, as_json: bool) -> None:
    def written(value: Scalar | Vector | tuple[Any, ...] | str | None) -> object:
        if isinstance(value, np.ndarray | tuple):
            return [written(entry) for entry in value]
        if value is None or isinstance(value, str):
            return value
        return arithmetic.text(value) if abs(value) < math.inf else str(float(value))

    for note in result.notes:
        complain(note, "note")
    fields: dict[str, Any] = {
        name: result.steps if name == "steps" else written(getattr(result, name))
        for name in _FIELDS
    }
    fields = {k: v for k, v in fields.items() if k == "residual" or v not in (None, "", [])}
    if as_json:
        say_json(fields)
        return
    if result.residual:
        fields["residual"] = _short(result.residual)
    for name, value in fields.items():
        if name == "path":
            for t, x in value:
                say(f"{'path':<10}t = {t}: {_joined(x)}")
        elif name == "witness":
            say("\n".join(f"{name:<10}{_joined(point)}" for point in value))
        else:
            say(f"{name:<10}{_joined(value)}")


def _short(x: Scalar) -> str:
    """Two digits, also beyond the range of floats."""
    if not x < math.inf:
        return str(x)
    exact = fraction(x)
    return f"{Decimal(exact.numerator) / exact.denominator:.1e}"


def _joined(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    shown, hidden = ", ".join(map(str, value[:_SHOWN_ENTRIES])), len(value) - _SHOWN_ENTRIES
    return f"{shown}, and {hidden:,} more (see --json)" if hidden > 0 else shown
