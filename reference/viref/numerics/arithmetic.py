"""One interface to float32, float64, arbitrary precision and exact rationals.

A vector is a NumPy array whose entries tell its arithmetic, so an algorithm is written once and
never names a number type. Write `vector * scalar`: with mpmath the other order is much slower.
"""

import math
import sys

import numpy as np

from viref.numerics import limits
from viref.numerics.base import BY_NUMBER_TYPE, Arithmetic, Data, Scalar, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.mpf import Mpf, is_mpf
from viref.numerics.numerals import fraction, quoted
from viref.numerics.rationals import EXACT


def arithmetic_for(precision: "str | int | Arithmetic") -> Arithmetic:
    """The arithmetic for "float32", "float64", "exact" or a number of decimal digits."""
    if isinstance(precision, Arithmetic):
        return precision
    name = str(precision)
    for fixed in (FLOAT32, FLOAT64, EXACT):
        if name == fixed.name:
            return fixed
    if name.isascii() and name.isdigit() and len(name) < 9 and 1 <= int(name) <= limits.DIGITS:
        return _digits(int(name))
    raise BadInput(
        f"precision {quoted(precision)} is not float32, float64, exact "
        f"or a number of digits up to {limits.DIGITS:,}"
    )


def _digits(digits: int) -> Arithmetic:
    from viref.numerics.multiprecision import with_digits  # mpmath is slow to import

    return with_digits(digits)


def arithmetic_of(x: Scalar | Vector) -> Arithmetic:
    """The arithmetic of a number or of an array's entries."""
    first: Mpf = x.flat[0] if isinstance(x, np.ndarray) else x
    try:
        return BY_NUMBER_TYPE[type(first)]
    except KeyError:
        return _digits(first.context.dps) if is_mpf(first) else FLOAT64


def as_vector(values: Data) -> Vector:
    """A user's sequence as a vector, in the finest arithmetic among its entries."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return values
    entries = np.asarray(values, dtype=object)
    kinds = {arithmetic_of(entry) for entry in entries.flat} or {FLOAT64}
    return min(kinds, key=lambda kind: fraction(kind.eps)).array(entries)


def is_sparse(M: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # not imported, so M cannot be sparse
    return sparse is not None and bool(sparse.issparse(M))


def dot(a: Vector, b: Vector) -> Scalar:
    return arithmetic_of(a).dot(a, b) if a.dtype.hasobject else a.dot(b)


def norm2(a: Vector) -> Scalar:
    """‖a‖²"""
    return arithmetic_of(a).dot(a, a) if a.dtype.hasobject else a.dot(a)


def vanishes(a: Vector) -> bool:
    """Whether ‖a‖² is no use as a divisor: it is zero, underflows, or is not a number."""
    return not (any(a) if a.dtype.hasobject else a.dot(a) > 0)


def norm(a: Vector) -> Scalar:
    """‖a‖, without underflow or overflow in its square."""
    if a.dtype.hasobject:
        return arithmetic_of(a).call("sqrt", norm2(a))
    largest: Scalar = abs(a).max()
    if not 0 < largest < math.inf:
        return largest
    scaled = a / largest
    root: Scalar = np.sqrt(scaled.dot(scaled))
    return largest * root


def length(a: Vector) -> Scalar:
    """‖a‖ for heuristics and stopping rules: in exact arithmetic, right to 16 digits."""
    if arithmetic_of(a) is not EXACT:
        return norm(a)
    largest: Scalar = abs(a).max()
    return largest and largest * fraction(norm(FLOAT64.array(a / largest)))
