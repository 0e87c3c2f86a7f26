"""The comparison of a recorded step with the method's own."""

from functools import cached_property
from typing import NamedTuple

from vicheck.iterates.record import Recorded
from vicheck.iterates.run import Missing
from vicheck.rounding.model import Size
from vicheck.rounding.statement import UNDECIDED, VIOLATED, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree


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
        self.future["rounding"] = self.expected.error
        step = self.moved("the next iterate", self.observed, self.expected, self.u)
        return [*only_refuting(self.optional_fields()), step]

    def optional_fields(self) -> list[Statement]:
        return []

    def moved(self, what: str, found: Vec, expected: Vec, origin: Vec) -> Statement:
        """found = expected, decided only if that is well away from `origin`."""
        return self.matches(what, found, expected, self.model.length(expected.value - origin.value))

    def matches(self, what: str, found: Vec, expected: Vec, move: Size) -> Statement:
        statement = agree(found, expected, move).about(what)
        if move:
            statement.sensitivity = float(statement.allowance / move)
        elif statement.outcome != VIOLATED:
            statement.outcome = UNDECIDED  # a step that stays at a solution shows nothing
        return statement

    def fields(self, **computed: Vec | Real) -> list[Statement]:
        """That the optional fields which the line holds have these values."""
        statements = []
        for name, value in computed.items():
            # A step length in noise may be any number at all; only its effect is bounded.
            if name in self.line and not (isinstance(value, Real) and value.error > value.size):
                read = self.run.point if isinstance(value, Vec) else self.run.number
                statements.append((read(self.line[name]) == value).about(name))
        return statements

    def length_field(self, optimal: Real, taken: Real) -> list[Statement]:
        """`alpha` may be α* or the step length γα*, which the papers also call α."""
        as_optimal = self.fields(alpha=optimal)
        as_taken = self.fields(alpha=taken)
        return as_taken if as_taken and as_taken[0].outcome != VIOLATED else as_optimal

    def along(self, base: Vec, direction: Vec, t: Real) -> Vec:
        """P[base − t·direction], as the next iterate."""
        P, observed = self.run.P, self.observed
        expected = P.along(base, direction, t)
        # In rounding noise a correct solver may compute a negative step length, and jump.
        if self.model.unit and t.error > t.value:
            distance = self.model.length(observed.value - expected.value)
            if distance > expected.error and P.runs_backwards(base, direction, t, observed):
                return expected.within(2 * distance)
        return expected
