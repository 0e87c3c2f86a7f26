"""Right iterates, logged in the ways that people log them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from vicheck.diagnosis.evidence import CANNOT, Diagnosis, Evidence, Excerpt
from vicheck.families.strided import Strided, require_no_choices
from vicheck.rounding.statement import Missing
from vicheck.steps.iterate import Line
from viref.numerics.arithmetic import norm
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT64
from viref.running import iteration

_LONGEST_STRIDE = 1000
_STRIDE_ENTRIES = 100_000  # so that a large problem is followed for fewer steps
_STRIDED_STEPS = 4
_PARALLEL, _RESEMBLING = 0.999, 0.5  # a cosine; a share of the right move


def other_rows(evidence: Evidence) -> Iterator[Diagnosis]:
    def rows(first: int, last: int | None = None, stride: int = 1) -> str:
        """The option for these of the rows that were read, counted from 0."""
        read = evidence.rows
        end = read.last if last is None else read.first + last * read.stride
        step = f"/{stride * read.stride}" if stride * read.stride > 1 else ""
        return f"--rows {read.first + first * read.stride}-{end or ''}{step}"

    failed, later = evidence.after.first, evidence.after.lines[1:]
    if failed and not any(line["u"].any() for line in later):
        text = "the rows after this one are all zero, as in an array that was not filled"
        yield Diagnosis(text, rows(0, failed))
    if not (whole := evidence.whole):
        return
    lines = whole.lines
    if len(lines) > 2 and _replays(whole, lines[1:]) and failed == 0:
        if np.array_equal(lines[0]["u"], lines[1]["u"]):
            yield Diagnosis("the first row is there twice", rows(1))
        elif not lines[0]["u"].any() and not _may_start_at_zero(whole):
            yield Diagnosis(
                "the first row is all zero, as in an array that was not filled", rows(1)
            )
        return
    for first, stride in ((0, 2), (1, 2), (0, 3)):
        picked = lines[first::stride]
        if len(picked) > 2 and _replays(whole, picked):
            text = "the iterates have other rows between them, such as the predictors"
            yield Diagnosis(text, rows(first, stride=stride))
            return


def _may_start_at_zero(whole: Excerpt) -> bool:
    """Whether the problem starts at 0, or else the second row looks like a faulty step from 0."""
    if start := whole.run.problem.start:
        return not start.floats.any()
    with suppress(*CANNOT):
        s, statements = next(whole.steps())
        if not s.explicit:
            return all(x.resolution.relative < _RESEMBLING for x in statements if x.decisive)
        found, right = FLOAT64.array(s.observed.value), FLOAT64.array(s.expected.value)
        parallel = abs(found @ right) > _PARALLEL * norm(found) * norm(right)
        return bool(parallel or norm(found - right) < _RESEMBLING * norm(right))
    return False


def _replays(whole: Excerpt, lines: Sequence[Line]) -> bool:
    bare = [{name: x for name, x in line.items() if name != "u_next"} for line in lines]
    return 0 in replace(whole, lines=bare).under(origin=lines[0]["u"]).holding()


def every_nth(evidence: Evidence) -> Iterator[Diagnosis]:
    steps = evidence.after
    if steps.first or steps.run.stride > 1 or steps.is_pinned:
        return
    with suppress(*CANNOT):
        stride = _nearest_stride(steps)
        if stride > 1 and evidence.explains(_strided(steps, stride, _STRIDED_STEPS)):
            yield Diagnosis(f"each row is {stride} steps after the one before", f"--every {stride}")


def lost_row(evidence: Evidence) -> Iterator[Diagnosis]:
    """As when other output has overwritten a line of a log."""
    steps = evidence.after
    if steps.run.stride > 1 or len(evidence.failed) > 1:
        return
    with suppress(*CANNOT):
        if evidence.explains(_strided(steps, 2, 1)):
            yield Diagnosis(
                "this step equals two right ones, so a row may be missing from the trace"
            )


def _strided(steps: Excerpt, stride: int, count: int) -> Excerpt:
    require_no_choices(steps.run)
    return replace(steps, view=Strided, lines=steps.lines[: count + 1]).under(stride=stride)


def _nearest_stride(steps: Excerpt) -> int:
    """The number of steps after which the reference comes nearest to the second row."""
    u, target = (FLOAT64.array(line["u"]) for line in steps.lines[:2])
    on_the_line = {k: x for k, x in steps.lines[0].items() if k in steps.method.parameters}
    if on_the_line.keys() - {"alpha"} - steps.run.parameters.keys():
        raise Missing("one value for all steps")
    settings = steps.method.defaults(len(u)) | dict(steps.run.parameters)
    longest = max(20, min(_LONGEST_STRIDE, _STRIDE_ENTRIES // len(u)))
    distances = [math.inf]
    with suppress(Stop):
        for step in islice(iteration.run(steps.run.problem, steps.method, u, settings), longest):
            distances.append(float(norm(step.u_next - target)))
            if (
                not distances[-1] > 1e-12 * norm(target)
                or not norm(step.u_next - step.u) > 1e-3 * distances[-1]
            ):
                break  # it has arrived, or has slowed down somewhere else
    return int(np.nanargmin(distances))
