"""`vicheck audit`"""

import sys
from argparse import Namespace
from contextlib import redirect_stdout

from vicheck.auditing.audit import Audit, open_for, posed_for
from vicheck.claims import select
from vicheck.claims.user import blaming
from vicheck.cli.options import assignments, require_writable, user_file
from vicheck.cli.reports import deliver
from vicheck.families import resolved
from vicheck.files.printing import Printing
from vicheck.files.problems import load_problem
from vicheck.files.shell import shell_command


def run(a: Namespace) -> int:
    require_writable(a.junit, a.plot, inputs=(a.problem, a.trace))
    notes: list[str] = []
    problem, own, parameters = load_problem(a.problem, notes), user_file(a), assignments(a.set)
    method = resolved(a.method, own.methods) if a.method else None
    table = {"layout": a.layout, "columns": a.columns, "variable": a.variable, "rows": a.rows}
    trace = open_for(posed_for(problem, method, parameters), a.trace, a.precision, **table)
    trace.printing = Printing(a.digits) if a.digits else trace.printing
    trace.notes.extend(notes)
    if method is None and trace.method:
        method = resolved(trace.method, own.methods)
    with blaming(own.claims), redirect_stdout(sys.stderr):
        options = a.accuracy, a.unchecked, own.claims, a.drop, a.every or 1
        job = Audit(problem, trace, method, parameters, *options)
        if a.only:
            job.claims[1:] = select(a.only, job.claims[1:])  # the first is the replay
        report = job.report(a.plot)
    if report.first_failure:
        report.first_failure.command = shell_command(["vicheck", *a.words])
    return deliver(report, a, job.claims)
