"""`vicheck experiments`"""

from argparse import Namespace

from vicheck.cli.terminal import say, say_json, say_table
from vicheck.papers.experiments import EXPERIMENTS
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown


def run(a: Namespace) -> int:
    for name in a.names:
        if name not in EXPERIMENTS:
            raise BadInput(unknown("there is no experiment", name, EXPERIMENTS))
    tables = (table for name in a.names or EXPERIMENTS for table in EXPERIMENTS[name](a.quick))
    if a.json:
        say_json([table._asdict() for table in tables])
    for table in tables:
        say(table.title)
        say_table(table.columns, table.rows, numbers_from=1)
        say()
    return 0
