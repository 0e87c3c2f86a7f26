"""Search for a proof of each proved claim, weakened or sharpened until it is false."""

import sys

from checks.proving.support import is_proved, needed_hypotheses, sharpened
from vicheck.claims import CLAIMS
from vicheck.proving.store import proved_ids


def false_proofs(name):
    for dropped in needed_hypotheses(CLAIMS[name]):
        if is_proved(CLAIMS[name], [dropped]):
            yield f"{name} without {dropped}"
    if is_proved(sharpened(name)):
        yield f"{name} with 1e-12 more"


if __name__ == "__main__":
    names = sorted(proved_ids())
    found = [each for name in names for each in false_proofs(name)]
    tried = sum(1 + len(needed_hypotheses(CLAIMS[name])) for name in names)
    print(*found, f"{len(found)} of {tried} were proved", sep="\n")
    sys.exit(bool(found))
