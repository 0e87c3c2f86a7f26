"""Operations entry by entry, with the error that each passes on.

The result's own rounding is left to the caller. An operand of length 1 stands for a number.
"""

import math
from typing import NamedTuple

import numpy as np

from vicheck.rounding.model import Model
from viref.numerics.base import Vector
from viref.numerics.errors import Undefined

_LIBRARY = 4  # the further roundings of an exp or a log; vectorised ones are not correctly rounded


class Entries(NamedTuple):
    value: Vector
    errors: Vector  # sizes, which are short mpfs where floats would underflow


def product(model: Model, a: Entries, b: Entries) -> Entries:
    errors = a.errors * (_sizes(model, b.value) + b.errors) + b.errors * _sizes(model, a.value)
    return Entries(a.value * b.value, errors + model.tiny)


def quotient(model: Model, a: Entries, b: Entries) -> Entries:
    """An entry whose divisor may be 0 is unknown. A solver may multiply by the reciprocal."""
    least = _sizes(model, b.value) - b.errors
    known = least > 0
    value = a.value / np.where(known, b.value, _one(model))
    size = _sizes(model, value)
    errors = (a.errors + b.errors * size) / np.where(known, least, 1) + size * model.unit
    return Entries(value, np.where(known, errors + model.tiny, math.inf))


def sqrt(model: Model, a: Entries) -> Entries:
    if (_signed(model, a.value) < -a.errors).any():
        raise Undefined("the square root of a negative number")
    value: Vector
    if model.floating:
        value, own = np.sqrt(abs(a.value)), np.zeros(1)
    else:
        value, own = (np.array(x) for x in zip(*map(model.root, abs(a.value)), strict=True))
    size = _sizes(model, a.value)
    certain = size > 2 * a.errors
    # √a − √b = (a − b)/(√a + √b)
    both = np.where(certain, size**0.5 + np.maximum(size - a.errors, 0) ** 0.5, 1)
    return Entries(value, own + np.where(certain, a.errors / both, 2 * a.errors**0.5))


def exp(model: Model, a: Entries) -> Entries:
    value = model.arithmetic.map("exp", a.value)
    # eᵈ − 1 ≤ d/(1 − d) for d < 1. Beyond that, the bound is the top of the range.
    small = a.errors < 0.5
    errors = _sizes(model, value) * (a.errors / np.where(small, 1 - a.errors, 1) + _own(model))
    top = np.exp(np.array(_signed(model, a.value) + a.errors, dtype=float))
    return Entries(value, np.where(small, errors, top + 1e-300) + model.tiny)


def log(model: Model, a: Entries) -> Entries:
    signed = _signed(model, a.value)
    if (signed + a.errors <= 0).any():
        raise Undefined("the logarithm of a number that is not positive")
    known = signed > a.errors
    value = model.arithmetic.map("log", np.where(known, a.value, _one(model)))
    errors = a.errors / np.where(known, signed - a.errors, 1) + _sizes(model, value) * _own(model)
    return Entries(value, np.where(known, errors, math.inf))


@np.errstate(over="ignore")
def power(model: Model, a: Entries, n: int) -> Entries:
    """aⁿ for n ≥ 1, which a solver may have built up by one product at each step."""
    size = _sizes(model, a.value)
    errors = (size + a.errors) ** (n - 1) * (a.errors + size * model.unit) * n
    return Entries(a.value**n, errors + model.tiny * n)


def minimum(model: Model, a: Entries, b: Entries) -> Entries:
    """The larger operand's error counts only as far as it reaches below the smaller."""
    gap = _signed(model, b.value - a.value)
    errors = np.maximum(a.errors + np.minimum(gap, 0), b.errors - np.maximum(gap, 0))
    return Entries(model.arithmetic.minimum(a.value, b.value), errors)


def maximum(model: Model, a: Entries, b: Entries) -> Entries:
    value, errors = minimum(model, Entries(-a.value, a.errors), Entries(-b.value, b.errors))
    return Entries(-value, errors)


def _one(model: Model) -> Vector:
    return np.array([model.number(1)])


def _own(model: Model) -> float:
    return _LIBRARY * model.unit


def _signed(model: Model, value: Vector) -> Vector:
    if model.floating:
        return value
    return np.array([*map(model.as_size, value)], float if model.sizes_fit_floats else object)


def _sizes(model: Model, value: Vector) -> Vector:
    return abs(_signed(model, value))
