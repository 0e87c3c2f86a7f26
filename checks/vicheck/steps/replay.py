"""The replay of a step, with bounds that are sharpened only as far as its outcome needs."""

import numpy as np

from vicheck.rounding.statement import HOLDS, UNDECIDED, VIOLATED, Statement
from vicheck.steps.iterate import Iterate

_SCREENED_UNIT = 1e-12  # with fewer digits, bounds in the norm alone seldom suffice


def judged_replay(s: Iterate) -> list[Statement]:
    """`s.replay()`, with ever more costly bounds for as long as they can change its outcome.

    The first are in the norm alone, and the next are entry by entry. A violation is then tried
    with the long sums measured. If that clears it, the rest of the run is measured too.
    """
    model = s.model
    screened = s.screened and model.unit < _SCREENED_UNIT and model.floating
    if screened and not s.past.in_noise:  # there the norm settles nothing
        statements = s.replay()
        if all(_is_plainly_met(s, statement) for statement in statements):
            return statements
        s.forget()
    with model.sharply():  # entry by entry, if the errors fit in floats (`narrow`)
        statements = s.replay()
        if screened and statements[-1].outcome == UNDECIDED:
            s.future.in_noise = True
        if model.measuring or not _any_violated(statements) or not model.narrow:
            return statements
        model.measuring = True
        s.forget()
        statements = s.replay()
        model.measuring = not _any_violated(statements)
        return statements


def _is_plainly_met(s: Iterate, statement: Statement) -> bool:
    """Whether the norm and each entry of a vector agree to three quarters of their digits."""
    if statement.outcome != HOLDS or not isinstance(statement.left, np.ndarray):
        return statement.outcome == HOLDS
    share, found = s.model.unit**0.75, statement.left
    off = abs(found - statement.right) > abs(found) * share
    return statement.allowance < share * s.u.size and not np.count_nonzero(off)


def _any_violated(statements: list[Statement]) -> bool:
    return VIOLATED in [statement.outcome for statement in statements]
