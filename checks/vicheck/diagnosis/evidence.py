"""The steps around a failure, replayed under another reading of them."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vicheck.files.tables.selection import Rows
from vicheck.rounding.statement import HOLDS, VIOLATED, Missing, Statement, summary
from vicheck.steps.iterate import Iterate, Line
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from viref.methods.definition import Method
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem

Replay: TypeAlias = Callable[[Iterate], list[Statement]]

CANNOT = (Missing, BadInput, Stop, ArithmeticError, np.linalg.LinAlgError)
"""How a reading shows that it does not fit."""

DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The diagnosis has used up its processor time."""


def require_time() -> None:
    if time.thread_time() > DEADLINE.get():
        raise OutOfTime


class Diagnosis(NamedTuple):
    """`options` are those that make an audit read the trace in this way."""

    text: str
    options: str = ""
    line: str = ""  # of the definition


@dataclass(frozen=True)
class Excerpt:
    """Consecutive lines, of which the first is step `first` and knows `past`."""

    run: Run
    view: type[Iterate]
    lines: Sequence[Line]
    first: int
    past: Memory

    @property
    def method(self) -> Method:
        return self.run.method

    def under(self, **changes: Any) -> "Excerpt":
        """With another problem, model or printing."""
        return replace(self, run=replace(self.run, **changes))

    def using(self, parameters: Mapping[str, object]) -> "Excerpt":
        return self.under(parameters={**self.run.parameters, **parameters})

    def without(self, names: Sequence[str]) -> "Excerpt":
        """Without these optional fields. A parameter of the same name stays."""
        gone = set(names) - set(self.method.parameters)
        return replace(self, lines=[{k: x[k] for k in x if k not in gone} for x in self.lines])

    def steps(
        self, replay: Replay | None = None, sharp: bool = True
    ) -> Iterator[tuple[Iterate, list[Statement]]]:
        past = self.past
        for index, (line, following) in enumerate(pairwise(self.lines), self.first):
            require_time()
            s = self.view(self.run, index, line, following, past)
            with s.model.with_entry_bounds() if sharp else nullcontext():
                statements = replay(s) if replay else s.replay()
            yield s, statements
            past = s.future

    @cached_property
    def outcomes(self) -> list[tuple[str, Statement | None]]:
        """The outcomes of the steps, as far as they can be replayed."""
        found = []
        with suppress(*CANNOT):
            for _, statements in self.steps():
                found.append(summary(statements))
        return found

    @property
    def is_never_violated(self) -> bool:
        try:
            return all(summary(statements)[0] != VIOLATED for _, statements in self.steps())
        except CANNOT:
            return False

    @property
    def is_pinned(self) -> bool:
        """Whether the rows hold little but zeros and bounds, to which many faults lead."""
        rows = np.array([FLOAT64.array(line["u"]) for line in self.lines])
        free = (rows[1:] != rows[:-1]) & (rows[1:] != 0)
        if isinstance(problem := self.run.problem, Problem) and (box := problem.set.box):
            free &= (rows[1:] != box.lower.floats) & (rows[1:] != box.upper.floats)
        return len(np.unique(abs(rows[1:][free]))) < 2

    def holding(self, replay: Replay | None = None) -> set[int]:
        """The steps that are decided, or none if any step is violated."""
        decided = set()
        try:
            for s, statements in self.steps(replay):
                outcome, _ = summary(statements)
                if outcome == VIOLATED:
                    return set()
                if outcome == HOLDS:
                    decided.add(s.index)
        except CANNOT:
            return set()
        return decided

    def misfit(self, step: int) -> float:
        """How far that step is from matching."""
        try:
            statements = next(found for s, found in self.steps(sharp=False) if s.index == step)
        except CANNOT:
            return math.inf
        miss = sum(-x.margin for x in statements if x.relation == "=")
        return float(miss) if miss < math.inf else math.inf


@dataclass(frozen=True, eq=False)
class Evidence:
    """A failed replay as the solver's user stated it."""

    after: Excerpt  # from the first failure on
    around: Excerpt  # the same, with the few steps before it
    problem: AnyProblem  # before the method posed it in its own variables
    rows: Rows

    @property
    def whole(self) -> Excerpt | None:
        """The trace from its first row, unless the failure came late."""
        return None if self.around.first else self.around

    @cached_property
    def failed(self) -> set[int]:
        steps = enumerate(self.after.outcomes, self.after.first)
        return {step for step, (outcome, _) in steps if outcome == VIOLATED}

    def confirms(self, reading: Excerpt) -> bool:
        """Whether it decides two of the steps that failed, and so is no coincidence."""
        return len(reading.holding() & self.failed) > 1

    def explains(self, reading: Excerpt, replay: Replay | None = None) -> bool:
        """Whether it replays every step, and decides the one that failed."""
        return self.after.first in reading.holding(replay)


Change: TypeAlias = Callable[[Excerpt], Excerpt]


def first_fit(evidence: Evidence, change: Change) -> tuple[Excerpt, bool] | None:
    """The changed reading if it explains the failure, and whether it does so from the first row."""
    with suppress(*CANNOT):
        if evidence.whole and evidence.explains(changed := change(evidence.whole)):
            return changed, True
        late = evidence.after.first and evidence.explains(changed := change(evidence.after))
        return (changed, False) if late else None
    return None
