"""`vicheck verify`"""

import os
import sys
import tempfile
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from vicheck.cli.options import require_writable, user_claims
from vicheck.cli.terminal import progress
from viref.numerics.arithmetic import arithmetic_for


def run(a: Namespace) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)  # not the user's folder
        from vicheck.claims import CLAIMS, select
        from vicheck.cli.reports import deliver
        from vicheck.search.pool import cores
        from vicheck.search.verification import EXAMPLES, SEARCH_EXAMPLES, Verification

        require_writable(a.junit)
        own = user_claims(a)
        claims = (
            select(a.names, [*CLAIMS.values(), *own]) if a.names else own or list(CLAIMS.values())
        )
        guided = bool(a.search or own or a.drop)
        examples = a.examples if a.examples is not None else SEARCH_EXAMPLES if guided else EXAMPLES
        arithmetic = arithmetic_for(a.precision or "float64")
        with progress("verify") as show, redirect_stdout(sys.stderr):
            options = (
                a.seed,
                a.jobs or cores(),
                guided,
                arithmetic,
                tuple(a.drop),
                Path(a.save),
                show,
            )
            report = Verification(claims, examples, *options).report()
        return deliver(report, a, claims)
