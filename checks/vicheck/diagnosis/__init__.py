"""What the steps do match, when they are not the method's own.

A finding is offered only if it replays every step from the first failure on, as far as they were
kept, and decides the first. The searches go from the most innocent reading to the vaguest.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from vicheck.diagnosis import conventions, editing, fitting, noise, rows, slips
from vicheck.diagnosis.evidence import CANNOT, DEADLINE, Diagnosis, Evidence, OutOfTime
from viref.numerics.errors import TooLong
from viref.numerics.rationals import require_short

_SECONDS = 6  # far beyond a usual diagnosis, so that only a costly replay meets this limit


def _faults(evidence: Evidence) -> Iterator[Diagnosis]:
    yield from slips.usual_slips(evidence)
    yield from conventions.other_choices(evidence)
    yield from conventions.other_methods(evidence)


_SEARCHES = (
    slips.wrong_fields,
    noise.coarser_arithmetic,
    rows.other_rows,
    _faults,
    fitting.other_numbers,
    editing.plain_edits,
    rows.every_nth,
    rows.lost_row,
    fitting.other_data,
    editing.fitted_edits,
    noise.inexactness,
    slips.active_projection,
)


def _found(
    search: Callable[[Evidence], Iterator[Diagnosis]], evidence: Evidence
) -> list[Diagnosis]:
    """A search that overflows, as on huge iterates, has found nothing."""
    with suppress(*CANNOT):
        return list(search(evidence))
    return []


def diagnose(evidence: Evidence) -> list[str]:
    steps = len(evidence.after.lines) - 1
    try:
        for line in evidence.after.lines[:2]:
            require_short(line["u"])  # each reading of such fractions would take seconds
    except TooLong:
        return []
    if steps < 1:
        return []
    token, findings = DEADLINE.set(time.thread_time() + _SECONDS), []
    try:
        with np.errstate(all="ignore"), suppress(OutOfTime):
            findings = next(filter(None, (_found(search, evidence) for search in _SEARCHES)), [])
    finally:
        DEADLINE.reset(token)
    checked = f"(checked on {steps} steps)" if steps > 1 else "(checked on 1 step)"
    return [
        f"{text} {checked}"
        + (f"; to read them so, use {options}" if options else "")
        + (f"; see {line}" if line else "")
        for text, options, line in findings
    ]
