"""`vicheck verify`"""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from vicheck.claims import CLAIMS, select
from vicheck.cli.options import require_writable, user_file
from vicheck.cli.reports import deliver, say_overview
from vicheck.cli.terminal import progress
from vicheck.search.pool import cores
from vicheck.search.verification import EXAMPLES, SEARCH_EXAMPLES, Verification
from viref.numerics.arithmetic import arithmetic_for


def run(a: Namespace) -> int:
    require_writable(a.junit)
    own, methods = user_file(a)
    if a.names:
        claims = select(a.names, [*CLAIMS.values(), *own])
    else:
        claims = own if a.claims else list(CLAIMS.values())
    claimed = {method for claim in own for method in claim.methods}
    guided = bool(a.search or own or a.drop)
    examples = SEARCH_EXAMPLES if guided else EXAMPLES
    with progress("verify") as show, redirect_stdout(sys.stderr):
        report = Verification(
            claims,
            examples if a.examples is None else a.examples,
            seed=a.seed,
            jobs=a.jobs or cores(),
            guided=guided,
            arithmetic=arithmetic_for(a.precision or "float64"),
            dropped=tuple(a.drop),
            directory=Path(a.save),
            progress=show,
            replayed=[] if a.names else [method for method in methods if method not in claimed],
        ).report()
    return deliver(report, a, claims, lambda: say_overview(report, claims, a.table))
