"""`vicheck conform`"""

import shlex
from argparse import Namespace
from pathlib import Path

from vicheck.claims import CLAIMS
from vicheck.cli.options import assignments, require_writable
from vicheck.cli.reports import deliver
from vicheck.cli.terminal import progress
from vicheck.conformance.exercises import DEFAULT_SETS, STEPS, Course
from vicheck.conformance.solvers import TIME_LIMIT, program
from vicheck.conformance.suite import Conformance
from vicheck.generate.problems import OPERATORS


def run(a: Namespace) -> int:
    require_writable(a.junit)
    sets, operators = a.sets or DEFAULT_SETS, a.operators or OPERATORS
    course = Course(a.method, sets, operators, assignments(a.set), a.steps or STEPS, a.unchecked)
    solver = program(a.program, a.timeout or TIME_LIMIT)
    with progress("conform") as show:
        report = Conformance(
            course, solver, a.seed, a.precision, a.accuracy, Path(a.save), show
        ).report()
    failure = report.first_failure
    if failure and failure.files and not failure.command:
        failure.command = f"{shlex.join(a.program)} < {shlex.quote(failure.files[0])}"
    return deliver(report, a, CLAIMS.values())
