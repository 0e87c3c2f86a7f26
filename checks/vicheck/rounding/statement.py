"""One inequality or equation at one step, and how it is judged."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from vicheck.rounding.model import Model, Size

HOLDS, VIOLATED, UNDECIDED, NOT_APPLICABLE = "holds", "violated", "undecided", "not_applicable"

SMALL = 100
"""An allowance is small beside terms that are this many times as large."""


class Resolution(NamedTuple):
    """How far a replayed step may be off without being noticed, beside the length of its move."""

    allowance: Size
    move: Size

    @property
    def relative(self) -> float:
        return float(self.allowance / self.move) if 0 < self.move < math.inf else math.inf

    def times(self, factor: Size) -> "Resolution":
        return Resolution(self.allowance * factor, self.move * factor)


class Statement:
    """`left relation right`, which is true by `margin` and may be off by `allowance`.

    `terms` is the sum of the sizes of its terms, and `least` is the smallest of them. In a
    replay `terms` is the move. An equation has the margin −‖left − right‖, and holds as a tie.
    """

    where = ""
    detail = ""  # the entry of a vector that is to blame
    decisive = True
    sensitivity: float | None = None
    """In a replay: the least error that is sure to be caught, as a fraction of the step's move."""

    def __init__(
        self,
        model: Model,
        sides: tuple[Any, str, Any],
        margin: Size,
        allowance: Size,
        terms: Size,
        least: Size = 0,
    ) -> None:
        self.left, self.relation, self.right = sides
        self.margin = margin
        self.allowance = allowance
        self.terms, self.least = terms, least
        strict = self.relation in ("<", ">")
        may_tie = not (strict or model.proving)
        ties = may_tie & (margin >= -allowance) & (allowance * SMALL <= terms) & (terms < math.inf)
        if (margin > allowance) | ties:
            self.outcome = HOLDS
        elif margin < -allowance:
            self.outcome = VIOLATED
        elif not allowance and not margin:
            # 0 < 0 with no term at all is what a strict criterion says at a solution.
            self.outcome = HOLDS if not strict else VIOLATED if terms else UNDECIDED
        else:
            self.outcome = UNDECIDED

    def __bool__(self) -> bool:
        raise TypeError(
            "a comparison is not a bool: return a chain as a list, use vicheck.minimum and "
            "vicheck.maximum in place of min and max, and branch on float(x)"
        )

    def copy(self) -> "Statement":
        twin = object.__new__(Statement)
        twin.__dict__.update(self.__dict__)
        return twin

    def about(self, where: str) -> "Statement":
        """Name the instance, for the report of a failure."""
        self.where = where + self.detail
        return self

    @cached_property
    def resolution(self) -> Resolution:
        """For a replay, whose `terms` is the move. A miss that was excused counts as allowed."""
        allowance = -self.margin if -self.margin > self.allowance else self.allowance
        return Resolution(allowance if allowance < math.inf else math.inf, self.terms)

    @property
    def ratio(self) -> float:
        """How many allowances the statement is false by."""
        return float(-self.margin / self.allowance) if self.allowance else math.inf

    @property
    def slack(self) -> float | None:
        """The margin in units of the smallest term, where rounding leaves that meaningful."""
        if not 0 < self.least < math.inf or not self.allowance * SMALL <= self.least:
            return None
        return float(self.margin / self.least) if abs(self.margin) > self.allowance else 0.0


def only_refuting(statements: Iterable[Statement]) -> list[Statement]:
    """Further instances of a claim: they can violate it, but need not be decided."""
    instances = [statement.copy() for statement in statements]
    for statement in instances:
        statement.decisive = False
    return instances


def first_decides(statements: Iterable[Statement]) -> list[Statement]:
    """The instance that counts, such as the step taken or the worst point, then others aside."""
    first, *others = statements
    return [first, *only_refuting(others)]


def summary(statements: Iterable[Statement]) -> tuple[str, Statement | None]:
    """The outcome of a claim, and the statement that is most to blame for it or closest."""
    undecided, closest = None, None
    for s in statements:
        if s.outcome == VIOLATED:
            return VIOLATED, s
        if s.decisive and s.outcome == UNDECIDED:
            undecided = s
        elif s.decisive and (closest is None or _closeness(s) < _closeness(closest)):
            closest = s
    if undecided is not None:
        return UNDECIDED, undecided
    return (NOT_APPLICABLE, None) if closest is None else (HOLDS, closest)


def _closeness(s: Statement) -> tuple[float, Size]:
    """A replay is as sensitive as its least sensitive part."""
    return -(s.sensitivity or 0), s.margin


class Missing(Exception):
    """A field, a parameter or a solution that a formula needs is not there."""
