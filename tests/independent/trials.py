"""What the soak asks of a source of right solvers, and the hard data that it offers.

A source is a file `soak_*.py` beside this one. Its `TRIALS` maps a name to a function from
`Conditions` to a `Trial`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from independent.habits import SOLVES, SUMS, Habits

TERMS = ("mixed", "mixed", "positive", "equal", "banded")
_SIZES = {(1, 12): 0.62, (13, 60): 0.28, (61, 300): 0.09, (1000, 1000): 0.01}


class Trial(NamedTuple):
    """The arguments of one audit."""

    problem: object  # one of viref's
    lines: list[dict]
    method: str
    parameters: dict


@dataclass
class Conditions:
    rng: np.random.Generator
    precision: str
    n: int
    steps: int  # as many as the soak can afford at this n
    condition: float  # that of `definite`
    decades: float  # between the least and the greatest of `scales`
    terms: str  # the kind of `definite` and `vector`
    habits: Habits

    def scales(self, n):
        """Units for n entries."""
        return 10 ** (self.decades * (self.rng.random(n) - 0.5))

    def vector(self, n):
        if self.terms == "equal":
            return np.full(n, self.rng.uniform(0.1, 2))
        return self.rng.uniform(0.1, 2, n) if self.terms == "positive" else self.rng.normal(size=n)

    def definite(self, n):
        """A symmetric matrix with its eigenvalues between 1/condition and about 1."""
        rng, eye = self.rng, np.eye(n)
        if self.terms == "equal":
            S = np.full((n, n), rng.uniform(0.5, 1) / n)
        elif self.terms == "banded":
            S = (2 * eye - np.eye(n, k=1) - np.eye(n, k=-1)) * rng.uniform(0.1, 0.25)
        elif self.terms == "positive":
            U = rng.random((n, min(n, 100)))
            S = U @ U.T / (U @ U.sum(axis=0)).max()
        else:
            U = np.linalg.qr(rng.normal(size=(n, min(n, 100))))[0]
            S = U * self.condition ** -np.linspace(0, 1, U.shape[1]) @ U.T
        return (S + S.T) / 2 + eye / self.condition

    def correlated(self, U):
        """Mixtures of U's columns, which are close to dependent if the condition is large."""
        return U @ np.linalg.cholesky(self.definite(U.shape[1]))


def draw_conditions(rng):
    low, high = list(_SIZES)[rng.choice(len(_SIZES), p=list(_SIZES.values()))]
    n, precision = int(rng.integers(low, high + 1)), str(rng.choice(["float32", "float64"]))
    return Conditions(
        rng,
        precision,
        n,
        steps=8 if n <= 60 else 3,
        condition=float(10 ** rng.choice([0.5, rng.uniform(0, 4), rng.uniform(4, 12), 12])),
        decades=float(rng.choice([0, 0, 3, 6])),
        terms=str(rng.choice(TERMS)),
        habits=Habits(str(rng.choice(list(SUMS))), str(rng.choice(list(SOLVES)))),
    )
