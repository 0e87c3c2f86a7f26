"""Where one multiplier is free, the ends of its range are roots of the remainder's pivots.

A tight inequality leaves it no room, so it is such a root, however long its formula.
"""

from collections.abc import Iterator

from vicheck.proving.algebra import VARIABLES, Combination, Form, Ratio, Sum, inner
from vicheck.proving.finding.samples import squared_in, variables_of
from vicheck.proving.finding.support import Direction, ScaledFact

_UNKNOWN = VARIABLES - 1


def row_of(form: Form, i: int) -> Combination:
    """Twice row i of a quadratic form's matrix."""
    entries = ((key, x) for key, x in form.parts.items() if i in key)
    return Combination((sum(key) - i, x + x if key == (i, i) else x) for key, x in entries)


def at_ends(first: Direction, second: Direction) -> Iterator[Sum[ScaledFact]]:
    """first + x·second, for each x that is rational in the variables and makes a pivot vanish."""
    if _UNKNOWN in variables_of([first.form, second.form]):
        return
    form = first.form + second.form * Ratio.variable(_UNKNOWN)
    roots: dict[Ratio, None] = {}
    while squared := squared_in([form]):
        i = min(squared, key=lambda i: len(form[i, i].top))
        pivot, row = form[i, i], row_of(form, i)
        for factor, _ in pivot.top.factor()[1]:
            if factor.degrees()[_UNKNOWN] == 1:
                slope = factor.derivative(_UNKNOWN)
                roots[Ratio.variable(_UNKNOWN) - Ratio(factor, slope)] = None
        if len(pivot.top) > 300:
            break
        form -= inner(row, row) * (Ratio(1) / (Ratio(4) * pivot))
    yield from (first.multipliers + second.multipliers * x for x in reversed(roots))
