"""The error of values that are carried from step to step, because no line records them.

A worst-case bound multiplies at each step, even where the true errors cancel, and would soon
exceed any move. So a few perturbed copies are carried beside the values. Each is moved at
each step by the whole bound on that step's own rounding, and their spread estimates the error.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec

Carried: TypeAlias = Real | Vec
Value = TypeVar("Value", bound=Carried)

COPIES = 4
_SAFETY = 4


def perturbed(value: Value, copy: int, step: int) -> Value:
    """The value moved by its error. Copy 0 keeps its direction, as a biased rounding would."""
    model = value.model
    if not value.error < math.inf:
        return value
    random = np.random.default_rng([copy, step if copy else 0])
    if isinstance(value, Real):
        sign = int(random.choice((-1, 1)))
        return Real(model, value.value + model.number(value.error) * sign)  # type: ignore[return-value]
    assert isinstance(value, Vec)
    direction = random.standard_normal(len(value))
    move = model.arithmetic.array(direction / np.linalg.norm(direction)) * model.number(value.error)
    # No rounding makes a mirror step's entries negative, and the entropy is undefined there.
    crossing = (value.value >= 0) & (value.value + move < 0)
    return Vec(model, value.value + np.where(crossing, -move, move))  # type: ignore[return-value]


def with_error_of(value: Value, copies: Sequence[Value]) -> Value:
    """The value with its own error, and what its copies show of the earlier steps' errors."""
    strayed: Size = 0
    for copy in copies:
        gap = value - copy  # type: ignore[operator]
        strayed = max(strayed, gap.size if gap.error < math.inf else math.inf)
    if isinstance(value, Vec):
        return value.widened(_SAFETY * strayed)  # type: ignore[return-value]
    assert isinstance(value, Real)
    return Real(value.model, value.value, value.error + _SAFETY * strayed)  # type: ignore[return-value]
