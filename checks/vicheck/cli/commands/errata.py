"""`vicheck errata`"""

from argparse import Namespace

from vicheck.cli.terminal import say, say_json
from vicheck.papers.errata import ERRATA

_ERRATUM = """{paper}, {place}: {verdict}
  printed  {printed}
  witness  {witness}
  asserts  {left} {relation} {right}
  holds    {holds}
"""


def run(a: Namespace) -> int:
    rows = [erratum.recomputed() for erratum in ERRATA]
    if a.json:
        say_json(rows)
    for row in () if a.json else rows:
        say(_ERRATUM.format(**row, verdict="confirmed" if row["confirmed"] else "NOT confirmed"))
    return 0 if all(row["confirmed"] for row in rows) else 1
