"""`vicheck claims`"""

from argparse import Namespace

from vicheck.claims import CLAIMS, select
from vicheck.cli.terminal import say_json, say_table


def run(a: Namespace) -> int:
    chosen = select(a.names) if a.names else list(CLAIMS.values())
    if a.json:
        say_json([claim.described() for claim in chosen])
    else:
        rows = ((c.id, c.statement, ", ".join(h.name for h in c.given)) for c in chosen)
        say_table(("claim", "statement", "hypotheses"), rows)
    return 0
