"""`vicheck claims`"""

from argparse import Namespace

from vicheck.claims import CLAIMS, PAPERS, select
from vicheck.claims.core import Claim
from vicheck.cli.terminal import say, say_json, say_table
from vicheck.proving.store import proved_ids


def run(a: Namespace) -> int:
    chosen = select(a.names) if a.names else list(CLAIMS.values())
    chosen.sort(key=_is_further)
    proved = proved_ids()
    if a.json:
        say_json([claim.described() | {"proved": claim.id in proved} for claim in chosen])
        return 0
    for further, title in ((False, "The four papers"), (True, "Further methods")):
        rows = [
            (c.id, c.kind, "yes" if c.id in proved else "", c.statement, ", ".join(c.hypotheses))
            for c in chosen
            if _is_further(c) == further
        ]
        if rows:
            say(title)
            say_table(("claim", "kind", "proved", "statement", "hypotheses"), rows)
            say()
    return 0


def _is_further(claim: Claim) -> bool:
    return not (claim.paper and claim.paper.key in PAPERS)
