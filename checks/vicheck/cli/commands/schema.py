"""`vicheck schema`"""

from argparse import Namespace
from importlib.resources import files

from vicheck.cli.terminal import say_utf8


def run(a: Namespace) -> int:
    say_utf8(files("vicheck").joinpath("schemas", f"{a.format}.json").read_text("utf-8"))
    return 0
