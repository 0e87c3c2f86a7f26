"""`vicheck errata`"""

from argparse import Namespace

from vicheck.cli.terminal import say, say_json
from vicheck.papers.errata import ERRATA, KINDS

_ERRATUM = """{paper}, {place}: {verdict}
  reading  {printed}
  witness  {witness}
  asserts  {left} {relation} {right}
  holds    {holds}
"""


def run(a: Namespace) -> int:
    rows = [erratum.recomputed() for erratum in ERRATA]
    if a.json:
        say_json(rows)
    else:
        for kind, title in KINDS.items():
            say(f"{title.capitalize()}\n")
            for row in (row for row in rows if row["kind"] == kind):
                verdict = "confirmed" if row["confirmed"] else "NOT confirmed"
                say(_ERRATUM.format(**row, verdict=verdict))
    return 0 if all(row["confirmed"] for row in rows) else 1
