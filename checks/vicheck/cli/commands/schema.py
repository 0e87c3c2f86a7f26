"""`vicheck schema`"""

from argparse import Namespace
from importlib.resources import files


def run(a: Namespace) -> int:
    print(files("vicheck").joinpath("schemas", f"{a.format}.json").read_text("utf-8"), end="")
    return 0
