"""The slips that people make in what a method remembers from step to step."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import partial
from typing import NamedTuple

from vicheck.diagnosis.evidence import Diagnosis, Evidence
from vicheck.families.defined import Defined
from vicheck.rounding.statement import Missing, Statement
from vicheck.rounding.values import Vec
from vicheck.steps.iterate import Iterate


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


def wrong_memory(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.around
    if not issubclass(steps.view, Defined):
        return
    for fault in _WRONG_MEMORIES:
        if any(evidence.explains(steps, partial(_misremembered, fault, x)) for x in (False, True)):
            yield Diagnosis(fault.text)


def _misremembered(fault: _WrongMemory, in_F: bool, s: Iterate) -> list[Statement]:
    """The replay with this fault in the remembered points, or in F's values there."""
    assert isinstance(s, Defined)
    points: list[Vec] = []

    def recalled(remembered: Vec) -> Vec:
        if (fault.only_at_first and s.index) or len(remembered) != len(s.u):
            return remembered
        if not in_F:
            return fault.wrong(remembered, s.u)
        points.append(copy(remembered))  # so that F can tell it from u
        return points[-1]

    if F := s.oracles.F:
        s.oracles = s.oracles._replace(
            F=lambda u: fault.wrong(F(u), s.F_u) if any(u is x for x in points) else F(u)
        )
    with suppress(Missing):  # the method may not need it
        s.previous = recalled(s.previous)
    if fault.only_at_first:
        s.state = {k: recalled(x) if isinstance(x, Vec) else x for k, x in s.state.items()}
    return s.replay()
