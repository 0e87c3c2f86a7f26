"""The slips that people make in what a method remembers from step to step."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from vicheck.auditing.readings import Evidence, Finding
from vicheck.iterates.defined import Defined, State
from vicheck.rounding.values import Vec


class _WrongMemory(NamedTuple):
    """What a solver takes for a remembered vector, or for F there, given that and its value now."""

    text: str
    only_at_first: bool
    wrong: Callable[[Vec, Vec], Vec]


_WRONG_MEMORIES = (
    _WrongMemory(
        "the memory starts at zero, where it should start at u⁰ and F(u⁰)",
        True,
        lambda remembered, now: remembered * 0,
    ),
    _WrongMemory(
        "the reflected term has the wrong sign: the previous value is added, not subtracted",
        False,
        lambda remembered, now: -remembered,
    ),
    _WrongMemory(
        "the reflected term has the wrong sign: the last change is subtracted, not added",
        False,
        lambda remembered, now: now * 2 - remembered,
    ),
    _WrongMemory(
        "the memory is not kept: the previous value is the current one",
        False,
        lambda remembered, now: now,
    ),
)


def wrong_memory(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.around
    if not issubclass(steps.view, Defined):
        return
    for fault in _WRONG_MEMORIES:
        views = (_misremembering(steps.view, fault, in_F) for in_F in (False, True))
        if any(evidence.explains(replace(steps, view=view)) for view in views):
            yield Finding(fault.text)


def _misremembering(view: type[Defined], fault: _WrongMemory, in_F: bool) -> type[Defined]:
    """The method with this fault in the remembered points, or in F's values there."""

    def recalled(s: "View", remembered: Vec) -> Vec:
        if (fault.only_at_first and s.index) or len(remembered) != len(s.u):
            return remembered
        if not in_F:
            return fault.wrong(remembered, s.u)
        s.recalled.append(twin := copy(remembered))  # so that F can tell it from u
        return twin

    class Misremembering(view.Place):  # type: ignore[misc, name-defined]
        @property
        def previous(self) -> Vec:
            return recalled(self._s, super().previous)

        def F(self, u: Vec) -> Vec:
            value: Vec = super().F(u)
            is_recalled = any(u is point for point in self._s.recalled)
            return fault.wrong(value, self._s.F_u) if is_recalled else value

    class View(view):  # type: ignore[misc, valid-type]
        Place = Misremembering

        @cached_property
        def recalled(self) -> list[Vec]:
            return []

        @cached_property
        def state(self) -> State:
            right: State = super().state
            if not fault.only_at_first:
                return right
            return {k: recalled(self, x) if isinstance(x, Vec) else x for k, x in right.items()}

    return View
