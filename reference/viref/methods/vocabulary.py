"""The functions that a step or a claim may use, on any kind of value.

Plain vectors and numbers are handled here. Any other value, such as one that carries an error or
a symbol, has a method of the same name.
"""

import builtins
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from viref.numerics import arithmetic

NUMBERS: ContextVar[Callable[[Any], Any]] = ContextVar("numbers", default=float)
"""Turns a constant into a number of the formula that is being evaluated, as sqrt(5) needs."""


def dot(a: Any, b: Any) -> Any:
    """aᵀb"""
    return arithmetic.dot(a, b) if isinstance(a, np.ndarray) else a.dot(b)


def norm2(a: Any) -> Any:
    """‖a‖²"""
    return dot(a, a)


def norm(a: Any) -> Any:
    """‖a‖"""
    return arithmetic.norm(a) if isinstance(a, np.ndarray) else a.norm()


def _function(name: str, x: Any) -> Any:
    x = NUMBERS.get()(x) if isinstance(x, int | float | Fraction | str) else x
    if hasattr(x, "minimum"):
        return getattr(x, name)()
    plain = arithmetic.arithmetic_of(x)
    return plain.map(name, x) if isinstance(x, np.ndarray) else plain.call(name, x)


def sqrt(x: Any) -> Any:
    """√x, of a number or of each entry."""
    return _function("sqrt", x)


def exp(x: Any) -> Any:
    """eˣ, of a number or of each entry."""
    return _function("exp", x)


def log(x: Any) -> Any:
    """The natural logarithm of a number or of each entry."""
    return _function("log", x)


def sum(a: Any) -> Any:
    """The sum of a vector's entries."""
    return a.sum() if hasattr(a, "sum") else builtins.sum(a)


def minimum(first: Any, *others: Any) -> Any:
    """The least of some numbers, or entry by entry if there is a vector among them."""
    return reduce(lambda x, y: _extreme("minimum", min, x, y), others, first)


def maximum(first: Any, *others: Any) -> Any:
    """The greatest of some numbers, or entry by entry if there is a vector among them."""
    return reduce(lambda x, y: _extreme("maximum", max, x, y), others, first)


def _extreme(name: str, plain: Callable[[Any, Any], Any], x: Any, y: Any) -> Any:
    for number, other in ((x, y), (y, x)):
        if hasattr(number, name):
            return getattr(number, name)(other)
    vectors = isinstance(x, np.ndarray) or isinstance(y, np.ndarray)
    return getattr(np, name)(x, y) if vectors else plain(x, y)


def concatenate(first: Any, *others: Any) -> Any:
    """Vectors joined end to end: concatenate([x, y]), or concatenate(x, y)."""
    parts: Sequence[Any] = first if isinstance(first, list | tuple) else [first, *others]
    joined = np.concatenate if isinstance(parts[0], np.ndarray) else type(parts[0]).concatenate
    return joined(parts)
