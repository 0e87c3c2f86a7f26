"""A batch of replayed steps, which a claim sees as one step."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, cast

from vicheck.rounding.lockstep import LanesDiffer, Lockstep
from vicheck.rounding.values import Real, Vec
from vicheck.steps.iterate import Iterate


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
    """It has no `index`, `past` or `future`, and its `line` has only the keys.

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
