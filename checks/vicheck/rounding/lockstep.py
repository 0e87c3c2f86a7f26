"""Numbers and vectors that stand for a whole batch of steps, so that a formula runs once for all.

They are the usual `Real` and `Vec`, with the usual rules for their errors. Each number in them is
an array with a lane for each step, and each vector a matrix with a column for each. A branch is
taken only if all lanes take it, so each lane goes the way that its step would go alone.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NoReturn, TypeVar

import numpy as np

from vicheck.rounding.model import Model, Size
from vicheck.rounding.statement import SMALL, Statement
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Floats, Scalar

Value = TypeVar("Value", bound=Real | Vec)

_NUMBERS = {
    Real: ("value", "size", "error", "terms", "least", "floor"),
    Vec: ("size", "error"),
}


class LanesDiffer(Exception):
    """The steps of a batch do not all go the same way."""


class Lanes(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """A number, or a column of numbers, for each step."""

    def __array_finalize__(self, _: object) -> None:
        if not self.ndim:  # a reduction such as `any` has mixed the lanes
            raise LanesDiffer

    def __bool__(self) -> bool:
        true = np.count_nonzero(self)
        if 0 < true < self.size:
            raise LanesDiffer
        return bool(true)

    def __float__(self) -> NoReturn:
        raise LanesDiffer

    # As for a float, `x += y` must not change the x that others hold.
    __iadd__ = __isub__ = __imul__ = __itruediv__ = lambda *_: NotImplemented


class Lockstep(Model):
    """The rounding of `single`, for values with lanes."""

    floors = False

    def __init__(self, single: Model) -> None:
        super().__init__(single.precision, single.arithmetic, single.accuracy)
        self.single, self.floating = single, False
        self.signed, self.dot, self.length = _itself, _dot, _length

    def where(self, condition: Any, a: Size, b: Size) -> Any:
        if isinstance(condition, Lanes):
            return np.where(condition, a, b).view(Lanes)
        return super().where(condition, a, b)

    def root(self, value: Scalar) -> tuple[Scalar, Size]:
        return value**0.5, 0

    def stack(self, values: Sequence[Value]) -> Value:
        """One value for the batch, from that of each step."""
        kind = type(values[0])
        batch, names = object.__new__(kind), _NUMBERS[kind]
        batch.model = self
        for name in names:
            lanes = np.fromiter(map(attrgetter(name), values), float, len(values))
            setattr(batch, name, lanes.view(Lanes))
        if isinstance(batch, Vec):
            batch.value = np.array([x.value for x in values]).T.view(Lanes)
            batch.entry_errors = None
        return batch

    def unstack(self, batch: Value, count: int) -> list[Value]:
        """The inverse of `stack`."""
        kind = type(batch)
        values = [object.__new__(kind) for _ in range(count)]
        fields = {x: np.broadcast_to(getattr(batch, x), count).tolist() for x in _NUMBERS[kind]}
        fields["model"] = [self.single] * count
        if isinstance(batch, Vec):
            fields |= {"value": np.asarray(batch.value).T, "entry_errors": [None] * count}
        for name, lanes in fields.items():
            for value, lane in zip(values, lanes, strict=True):
                setattr(value, name, lane)
        return values


def least_slack(batch: Statement) -> float | None:
    """The least `slack` of any lane."""
    margin, allowance, least = np.broadcast_arrays(batch.margin, batch.allowance, batch.least)
    has_one = (0 < least) & (least < np.inf) & (allowance * SMALL <= least)
    slack = np.where(abs(margin) > allowance, margin, 0)[has_one] / least[has_one]
    return float(slack.min()) if slack.size else None


def _itself(value: Any) -> Any:
    return value


def _dot(a: Floats, b: Floats) -> Any:
    return np.vecdot(a.T, b.T).view(Lanes)


def _length(a: Floats) -> Any:
    a = np.asarray(a)
    squares = np.vecdot(a.T, a.T)
    if squares.min() < 1e-290 and a[:, squares < 1e-290].any():  # one by one, these are rescaled
        raise LanesDiffer
    return np.sqrt(squares).view(Lanes)
