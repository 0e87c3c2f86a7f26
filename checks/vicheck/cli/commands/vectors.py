"""`vicheck vectors`"""

from argparse import Namespace
from pathlib import Path

from vicheck.cli.terminal import say, say_json
from vicheck.vectors.store import check_vectors, write_vectors


def run(a: Namespace) -> int:
    count, faults = (
        check_vectors(Path(a.directory)) if a.check else (write_vectors(Path(a.directory)), [])
    )
    if a.json:
        say_json({"verdict": "fail" if faults else "pass", "cases": count, "faults": faults})
    elif a.check:
        say(
            "\n".join([*faults, f"{count - len(faults)} of {count} cases agree with the reference"])
        )
    else:
        say(f"{count} cases written to {a.directory}")
    return 1 if faults else 0
