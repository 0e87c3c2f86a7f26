"""The comparison of a recorded step with the method's own."""

import functools
from typing import NamedTuple

import numpy as np

from vicheck.iterates.lazy import cached_property
from vicheck.iterates.record import Recorded
from vicheck.iterates.run import Missing
from vicheck.rounding import arcs
from vicheck.rounding.model import Size
from vicheck.rounding.statement import HOLDS, UNDECIDED, VIOLATED, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree, reproduces

_SCREENED_UNIT = 1e-12  # with fewer digits, bounds in the norm alone seldom suffice


class Corrector(NamedTuple):
    """An explicit corrector: u − move, projected or not."""

    predictor: Vec
    move: Vec
    projected: bool


class Replayed(Recorded):
    """A subclass states its method's step as `expected`.

    The papers' methods do so with formulas of their own, so that a mistake in the reference
    cannot confirm itself.
    """

    screened = False  # whether the norm may settle a step: it is explicit, and carries no state

    @cached_property
    def u_next(self) -> Vec:
        """The next iterate, with the error by which it may miss the exact step."""
        return self.observed.within(self.expected.error)

    @property
    def expected(self) -> Vec:
        raise NotImplementedError

    @property
    def corrector(self) -> Corrector:
        raise Missing("an explicit corrector")

    def replay(self) -> list[Statement]:
        """That the step is the method's own."""
        self.future.update(rounding=self.expected.error, expected=self.expected)
        step = self.moved("the next iterate", self.observed, self.expected, self.u)
        return [*only_refuting(self.optional_fields()), step]

    def judged_replay(self) -> list[Statement]:
        """`replay`, with ever more costly bounds for as long as they can change its outcome.

        The first are in the norm alone, and the next are entry by entry. A violation is then tried
        with the long sums measured. If that clears it, the rest of the run is measured too.
        """
        model = self.model
        screened = self.screened and model.unit < _SCREENED_UNIT and model.floating
        if screened and not self.past.get("in noise"):  # there the norm settles nothing
            statements = self.replay()
            if all(map(self._is_plainly_met, statements)):
                return statements
            self._forget()
        with model.sharply():  # entry by entry, if the errors fit in floats (`narrow`)
            statements = self.replay()
            if screened and statements[-1].outcome == UNDECIDED:
                self.future["in noise"] = True
            if model.measuring or not _any_violated(statements) or not model.narrow:
                return statements
            model.measuring = True
            self._forget()
            statements = self.replay()
            model.measuring = not _any_violated(statements)
            return statements

    def _is_plainly_met(self, statement: Statement) -> bool:
        """Whether the norm and each entry of a vector agree to three quarters of their digits."""
        if statement.outcome != HOLDS or not isinstance(statement.left, np.ndarray):
            return statement.outcome == HOLDS
        share, found = self.model.unit**0.75, statement.left
        off = abs(found - statement.right) > abs(found) * share
        return statement.allowance < share * self.u.size and not np.count_nonzero(off)

    def _forget(self) -> None:
        self.future.clear()
        self._read.clear()
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                delattr(self, name)

    def optional_fields(self) -> list[Statement]:
        return []

    def moved(self, what: str, found: Vec, expected: Vec, origin: Vec) -> Statement:
        """found = expected, decided only if that is well away from `origin`."""
        return self.matches(what, found, expected, self.model.length(expected.value - origin.value))

    def matches(self, what: str, found: Vec, expected: Vec, move: Size) -> Statement:
        return reproduces(found, expected, move).about(what)

    def fields(self, **computed: Vec | Real) -> list[Statement]:
        """That the optional fields which the line holds have these values."""
        statements = []
        for name, value in computed.items():
            if name not in self.line:
                continue
            if isinstance(value, Vec):
                statements.append((self.vector(name) == value).about(name))
            elif not value.error > value.size:  # a step length in noise may be any number at all
                statements.append((self.run.number(self.line[name]) == value).about(name))
        return statements

    def length_field(self, optimal: Real, taken: Real) -> list[Statement]:
        """`alpha` may be α* or the step length γα*, which the papers also call α."""
        as_optimal = self.fields(alpha=optimal)
        as_taken = self.fields(alpha=taken)
        return as_taken if as_taken and as_taken[0].outcome != VIOLATED else as_optimal

    def along(self, base: Vec, direction: Vec, t: Real) -> Vec:
        """P[base − t·direction], projected at both ends of the range of t's error."""
        P, observed = self.run.P, self.observed
        expected = arcs.along(P, base, direction, t)
        # In rounding noise a correct solver may compute a negative step length, and jump.
        if self.model.unit and t.low < 0:
            if self.model.unseen:
                return expected.within(t.error * (direction.size + direction.error))
            missed = agree(observed, expected, 0).outcome == VIOLATED
            if missed and arcs.runs_backwards(P, base, direction, t, observed):
                return expected.within(2 * self.model.length(observed.value - expected.value))
        return expected


def _any_violated(statements: list[Statement]) -> bool:
    return VIOLATED in [statement.outcome for statement in statements]
