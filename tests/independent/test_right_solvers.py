"""No false alarm, on any set, at any scale, down to rounding noise.

One run can be repeated with `draw_case(method, seed).solver().run(precision, STEP_LIMIT)`.
"""

import numpy as np
import pytest

import vicheck
from independent.bridge import to_viref
from independent.cases import SOLVERS, draw_case
from independent.problems import SETS
from independent.solver import relative_move

STEP_LIMIT = 500
HEAD, TAIL = 25, 75
# A round has a seed for each set. `make test` runs the first, and `make soak` the others.
ROUNDS = [0, *(pytest.param(number, marks=pytest.mark.soak) for number in range(1, 9))]


def excerpts(case, lines):
    """The whole run, or both ends of a long one: the descent between them shows nothing new."""
    has_memory = "A0" in case.settings
    return [lines] if has_memory or len(lines) <= HEAD + TAIL else [lines[:HEAD], lines[-TAIL:]]


def starts_above_noise(case, lines, precision):
    """From a solution a step may be all noise and yet long; then the other precision's is not."""
    other = case.solver().run("float32" if precision == "float64" else "float64", 1)
    move = min(relative_move(case.problem, run[0]["u"], run[:2][-1]["u"]) for run in (lines, other))
    return move > 10 * np.finfo(precision).eps ** 0.5


def alarms(method, seed, precision):
    case = draw_case(method, seed)
    # Users differ in what they write down, and none of it may matter.
    verbose, hint, silent = np.random.default_rng(seed).random(3) < [0.5, 0.5, 0.25]
    unsaid = ("nu", "eta") if silent else ()
    parameters = {name: value for name, value in case.parameters.items() if name not in unsaid}
    problem = to_viref(case.problem, hint)
    lines = case.solver().run(precision, STEP_LIMIT, verbose)
    if len(lines) == 1:  # the start solves the problem
        return
    for part, excerpt in enumerate(excerpts(case, lines)):
        report = vicheck.audit(problem, excerpt, method=method, precision=precision, **parameters)
        # A fast run, or one that stalls, may have too few steps beyond rounding for a pass.
        decided = report.claims["replay"].holds
        must_decide = part == 0 and starts_above_noise(case, lines, precision)
        if report.verdict == "fail" or (must_decide and not decided):
            yield f"seed {seed}, from step {part * (len(lines) - TAIL)}: {report}"


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("number", ROUNDS)
@pytest.mark.sampled(3)
def test_no_false_alarm(number, method, precision):
    seeds = range(number * len(SETS), (number + 1) * len(SETS))
    found = [alarm for seed in seeds for alarm in alarms(method, seed, precision)]
    assert not found, "\n\n".join(found)
