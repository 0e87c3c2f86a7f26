"""Count the false claims of tests/blind that the search finds with its default settings.

Each search ends at its first violation, which is not shrunk or proved. An argument is the seed.
"""

import sys
import time
from pathlib import Path
from unittest.mock import patch

import vicheck
from vicheck.claims.user import load_file
from vicheck.search import verification


class Found(Exception):
    pass


def refutes(claim, seed):
    with patch.object(verification, "smallest_violation", side_effect=Found):
        try:
            vicheck.falsify(claim, seed=seed, save=None)
        except Found:
            return True
    return False


if __name__ == "__main__":
    claims = load_file(Path(__file__).parents[2] / "blind" / "conjectures.py").claims
    seed, refuted = int(sys.argv[1]) if sys.argv[1:] else 0, 0
    for claim in claims:
        start = time.process_time()
        refuted += (found := refutes(claim, seed))
        print(
            f"{claim.id}: {'refuted' if found else 'MISSED'}, {time.process_time() - start:.1f} s"
        )
    print(f"{refuted} of {len(claims)} refuted")
    sys.exit(refuted < len(claims))
