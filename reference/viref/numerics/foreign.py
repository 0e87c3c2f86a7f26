"""Calling a user's numerical code, and differentiating it."""

import math
from collections.abc import Callable

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Map, Matrix, Scalar, Vector
from viref.numerics.errors import BadInput, Stop, Undefined
from viref.numerics.floats import FLOAT64, Float


def call_foreign(
    name: str, function: Callable[[Vector], Data], u: Vector, shape: tuple[int, ...]
) -> Vector:
    """function(u) as a finite array of this shape, in the arithmetic of u."""
    arithmetic = arithmetic_of(u)
    floating = isinstance(arithmetic, Float)
    advice = f"write it with mpmath or plain operators to use it at precision {arithmetic.name}"
    try:
        with arithmetic.ambient(), np.errstate(all="ignore"):
            value = np.asarray(function(u.copy()))
    except (BadInput, Stop):
        raise
    except (ArithmeticError, ValueError) as error:
        raise Undefined(f"{name} is undefined at the witness ({error})", u) from error
    except (TypeError, AttributeError) as error:
        if floating:
            raise
        raise BadInput(f"{name} fails on these numbers ({error}); {advice}") from error
    if value.shape != shape and not (value.size == 1 == math.prod(shape)):
        raise BadInput(f"{name} returned shape {value.shape}, where {shape} is needed")
    if not _is_real(value):
        raise Undefined(f"{name} has no finite real value at the witness", u)
    if not floating and any(map(_is_rounded_float, value.flat)):
        raise BadInput(f"{name} returned a float, which has only 16 digits; {advice}")
    return arithmetic.array(value.reshape(shape))


def _is_real(value: Vector) -> bool:
    if not value.dtype.hasobject:
        return value.dtype.kind in "fiu" and bool(np.isfinite(value).all())
    return all(getattr(x, "imag", 0) == 0 and abs(x) < math.inf for x in value.flat)


def _is_rounded_float(x: object) -> bool:
    """A short float, such as a constant 0.5, is taken as meant."""
    return isinstance(x, float) and not (math.frexp(x)[0] * 2**24).is_integer()


def central_differences(F: Map, u: Vector, step: Scalar | None = None) -> Matrix:
    """The Jacobian of F at u, one-sided where F is undefined on the other side.

    `step` is relative to u. The default, ε^(1/3), keeps two thirds of the digits.
    """
    arithmetic = arithmetic_of(u)
    if step is None:
        step = (arithmetic.eps or FLOAT64.eps) ** (1 / 3)
    h = arithmetic.number(step) * (abs(u).max() or 1)
    columns = []
    for j in range(len(u)):
        values = []
        for offset in (h, -h, 0):
            moved = u.copy()
            moved[j] += offset
            try:
                values.append((moved[j], F(moved)))
            except Undefined:
                continue
            if len(values) == 2:
                break
        else:
            raise Undefined("F has no derivative at the witness", u)
        (a, F_a), (b, F_b) = values
        columns.append((F_a - F_b) / (a - b))
    return np.stack(columns, axis=1)
