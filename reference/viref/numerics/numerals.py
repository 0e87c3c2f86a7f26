"""Numbers as people write them, read and written without loss."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from viref.numerics import limits, mpf
from viref.numerics.errors import BadInput

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
_RATIO = re.compile(r"([+-]?[0-9]+)/([0-9]+)")


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def fraction(value: object) -> Fraction:
    """The exact value of a number of any kind, or of a string such as "0.1" or "1/3"."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, str):
        return _parse(value.strip())
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Fraction(int(value))
    if mpf.is_mpf(value):
        if mpf.is_finite(value):
            ((mantissa, exponent),) = mpf.binary([value])
            return mantissa * Fraction(2) ** int(exponent)
        raise BadInput(f"{value} is not a finite number")
    if isinstance(value, bool) or not hasattr(value, "as_integer_ratio"):
        raise BadInput(f"{quoted(value)} is not a real number")
    try:
        return Fraction(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise BadInput(f"{value} is not a finite number") from None


def _parse(text: str) -> Fraction:
    # Through Decimal, because int() refuses more than 4,300 digits.
    if len(text) > limits.NUMBER_LENGTH:
        raise BadInput(f"a number is longer than the limit of {limits.NUMBER_LENGTH:,} characters")
    if ratio := _RATIO.fullmatch(text):
        numerator, denominator = (int(Decimal(part)) for part in ratio.groups())
        if denominator == 0:
            raise BadInput(f"{quoted(text)} divides by zero")
        return Fraction(numerator, denominator)
    decimal = _DECIMAL.fullmatch(text)
    if not decimal:
        raise BadInput(f"{quoted(text)} is not a number")
    if abs(Decimal(decimal[1] or 0)) > limits.EXPONENT:
        raise BadInput(f"the exponent of {quoted(text)} is beyond the limit of {limits.EXPONENT:,}")
    return Fraction(Decimal(text))


def ratio_text(value: Fraction) -> str:
    """The inverse of `fraction`, at any length."""
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"


def unknown(lead: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    listed = f"choose from: {', '.join(names)}" if 0 < len(names) <= 20 else "check the spelling"
    return f"{lead} {quoted(name)}; " + (f"did you mean {close[0]}?" if close else listed)


def to_float(value: object) -> float:
    """The nearest float64, or an infinity beyond its range."""
    rounds_itself = isinstance(value, float | np.floating) or mpf.is_mpf(value)
    if (rounds_itself or hasattr(value, "mid")) and hasattr(value, "__float__"):  # mid: a ball
        return float(value)
    exact = fraction(value)
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf
