"""A batch of replayed steps, which a claim sees as one step, so that its formula runs once.

The values are the usual `Real` and `Vec`. Each number in them is an array with a lane for each
step, and each vector a matrix with a column for each. A branch is taken only if all lanes take it.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from operator import attrgetter
from typing import Any, NoReturn, TypeVar, cast

import numpy as np

from vicheck.rounding.model import Model, Size
from vicheck.rounding.statement import SMALL, Statement
from vicheck.rounding.values import Real, Vec
from vicheck.steps.iterate import Iterate
from viref.numerics.base import Floats, Scalar

Value = TypeVar("Value", bound=Real | Vec)

_NUMBERS = {Real: ("value", "size", "error", "terms", "least", "floor"), Vec: ("size", "error")}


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
        self.as_size, self.dot, self.length = _itself, _dot, _length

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


def _step_by_step(name: str) -> Callable[..., Any]:
    """A method that each step runs for itself, in order, on its own lane of the arguments."""

    def method(batch: "_Batch", *arguments: object, **options: object) -> Any:
        model, count = batch.model, len(batch.steps)
        lanes = (
            model.unstack(x, count) if isinstance(x, Real | Vec) else [x] * count for x in arguments
        )
        own = partial(getattr(type(batch.steps[0]), name), **options)
        try:
            return model.stack(list(map(own, batch.steps, *lanes)))
        except Exception as error:  # what one step lacks, the others may have
            raise LanesDiffer from error

    return method


class _Batch(Iterate):
    """Many steps as one. It has no `index`, `past` or `future`, and its `line` has only keys.

    So a formula that needs more of a step than is provided here raises, and cannot mislead.
    """

    model: Lockstep

    def __init__(self, steps: Sequence[Iterate]) -> None:
        first = steps[0]
        if any(s.line.keys() != first.line.keys() for s in steps):
            raise LanesDiffer
        self.steps, self.run, self.hypotheses = steps, first.run, {}
        self.line = dict.fromkeys(first.line)
        self.model = self.run.once("lockstep", lambda: Lockstep(first.model))
        self.u_next = self.model.stack([s.u_next for s in steps])
        known = [vars(s) for s in steps]
        for name in set(known[0]).intersection(*known):  # what every replay has computed
            values = [each[name] for each in known]
            if isinstance(values[0], Real | Vec):
                vars(self)[name] = self.model.stack(values)
            elif isinstance(values[0], bool) and len(set(values)) == 1:
                vars(self)[name] = values[0]

    F = _step_by_step("F")
    _project_each = _step_by_step("project")
    parameter = _step_by_step("parameter")
    total = _step_by_step("total")
    first = _step_by_step("first")
    smallest = _step_by_step("smallest")

    def project(self, w: Vec) -> Vec:
        box = self.run.P.omega.box
        if not box or self.model.accuracy:
            return cast(Vec, self._project_each(w))
        return Vec(self.model, w.value.T.clip(box.lower.floats, box.upper.floats).T, w.error)

    def _shared(self, point: Vec) -> Vec:
        return self.model.stack([point] * len(self.steps))

    @cached_property
    def solution(self) -> Vec:
        return self._shared(self.run.solution)

    @cached_property
    def F_solution(self) -> Vec:
        return self._shared(self.run.F_solution)

    @cached_property
    def probes(self) -> list[tuple[Vec, Vec]]:
        return [(self._shared(point), self._shared(F)) for point, F in self.run.probes]

    @cached_property
    def probe(self) -> tuple[Vec, Vec]:
        points, values = zip(*(s.probe for s in self.steps), strict=True)
        return self.model.stack(points), self.model.stack(values)


def as_one(steps: Sequence[Iterate]) -> Iterate:
    """The steps as one of their own kind, whose numbers have a lane for each."""
    return _batch_of(cast(type, type(steps[0])))(steps)


@cache
def _batch_of(view: type) -> type[_Batch]:
    return type(view.__name__, (_Batch, view), {})
