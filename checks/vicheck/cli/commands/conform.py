"""`vicheck conform`"""

from argparse import Namespace
from pathlib import Path

from vicheck.claims import CLAIMS
from vicheck.cli.options import assignments, require_writable, user_file
from vicheck.cli.reports import deliver
from vicheck.cli.terminal import progress
from vicheck.conformance.request import DEFAULT_OPERATORS, Request
from vicheck.conformance.solvers import TIME_LIMIT, program
from vicheck.conformance.suite import conformance
from vicheck.files.shell import operand, shell_command


def run(a: Namespace) -> int:
    require_writable(a.junit)
    users = user_file(a)
    request = Request(
        a.method,
        sets=a.sets,
        terms=a.terms or (),
        operators=a.operators or DEFAULT_OPERATORS,
        fixed=assignments(a.set),
        steps=a.steps,
        line_search=a.line_search,
        form=a.form,
        unchecked=a.unchecked,
        users_methods=users.methods,
    )
    solver = program(a.program, a.timeout or TIME_LIMIT)
    claims_file = operand(a.claims) if a.claims else None
    job = conformance(request, a.seed, a.precision, a.accuracy, Path(a.save), claims_file)
    with progress("conform") as job.progress:
        report = job.report(solver)
    if users.claims:
        report.warn(["conform judges the solver, and not the file's claims: verify does that"])
    failure = report.first_failure
    if failure and failure.files and not failure.command:
        failure.command = f"{shell_command(a.program)} < {shell_command(failure.files[:1])}"
    return deliver(report, a, CLAIMS.values())
