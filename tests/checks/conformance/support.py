from itertools import islice

import vicheck
import viref
from vicheck.conformance import solvers
from vicheck.conformance.request import Request
from vicheck.conformance.suite import conformance


def reference(problem, **changes):
    run = problem["run"]
    options = run["parameters"] | changes
    steps = viref.iterate(vicheck.load_problem(problem), run["method"], **options)
    return islice(steps, run["steps"])


def attempts(solver, method, count=None, **options):
    """The report on each of the first cases, with the default seed and without shrinking."""
    job, guarded = conformance(Request(method, **options)), solvers.function(solver, 30)
    return (job.attempt(guarded, case).report for case in islice(job.tasks(), count))


def first_failure(solver, method, **options):
    failures = (report.first_failure for report in attempts(solver, method, **options))
    return next(filter(None, failures), None)


def verdicts(solver, method, count, **options):
    return {report.verdict for report in attempts(solver, method, count, **options)}
