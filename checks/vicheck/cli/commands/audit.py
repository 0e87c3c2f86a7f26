"""`vicheck audit`"""

import shlex
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from vicheck.auditing.audit import Audit, open_for
from vicheck.claims import select
from vicheck.claims.user import blaming
from vicheck.cli.options import assignments, require_writable, user_claims
from vicheck.cli.reports import deliver
from vicheck.files.printing import Printing
from vicheck.files.problems import load_problem


def run(a: Namespace) -> int:
    require_writable(a.junit, a.plot, inputs=(a.problem, a.trace))
    problem, own = load_problem(a.problem), user_claims(a)
    trace = open_for(
        problem, a.trace, a.precision, layout=a.layout, columns=a.columns, variable=a.variable
    )
    trace.printing = Printing(a.digits) if a.digits else trace.printing
    job = Audit(problem, trace, a.method, assignments(a.set), a.accuracy, a.unchecked, own, a.drop)
    if a.only:
        job.claims[1:] = select(a.only, job.claims[1:])
    with blaming(own), redirect_stdout(sys.stderr):
        report = job.report(a.plot)
    if report.first_failure:
        report.first_failure.command = shlex.join(["vicheck", *a.words])
    return deliver(report, a, job.claims)
