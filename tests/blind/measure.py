"""How many of the faults `conform` catches, and whether it passes the right solvers.

python -m blind.measure [SEED] [NAME ...]
"""

import sys
import warnings
from itertools import tee

from blind.solvers import FAULTS, RIGHT
from vicheck.conformance import solvers
from vicheck.conformance.request import Request
from vicheck.conformance.solvers import TIME_LIMIT
from vicheck.conformance.suite import conformance

_CASES = {}  # many solvers share their cases


def first_objection(entry, seed=0):
    """The first case that does not pass, unshrunk, or None."""
    request = Request(entry.method, fixed=entry.parameters, **entry.options)
    job = conformance(request, solvers.function(entry.solver, TIME_LIMIT))
    key = repr((entry.method, entry.parameters, entry.options, seed))
    _CASES[key], cases = tee(_CASES.get(key) or job.course.exercises(seed))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of a fault's NaN
        attempts = (job.attempt(exercise) for exercise in cases)
        return next((each for each in attempts if each.report.verdict != "pass"), None)


def main(seed="0", *names):
    right = True
    for entries, verdict in ((FAULTS, "fail"), (RIGHT, "pass")):
        chosen, count = [entry for entry in entries if not names or entry.name in names], 0
        for entry in chosen:
            objection = first_objection(entry, int(seed))
            if (objection.report.verdict if objection else "pass") == verdict:
                count += 1
            else:
                print(f"{entry.name}: {objection.report if objection else 'pass'}", flush=True)
        print(f"{count} of {len(chosen)} solvers that should {verdict} do so", flush=True)
        right &= count == len(chosen)
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
