"""Which facts a proof needs, judged at sample points, and the multipliers that they force."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vicheck.proving.algebra import ONE, Form, Sum
from vicheck.proving.finding.conic import minimise, packed
from vicheck.proving.finding.samples import linear_parts, matrices, squared_in
from vicheck.proving.finding.signs import Weight
from vicheck.proving.stating.context import Sign
from viref.numerics.base import Floats

_FEASIBLE = 1e-6
_FEW = 8  # points at which the rows are chosen


@dataclass(frozen=True, eq=False)
class ScaledFact:
    """A fact divided by `scale`, so that its coefficients are polynomials. No name means 1 > 0."""

    name: str
    form: Form
    sign: Sign
    scale: Weight


class Sampled:
    """Is there a weighted sum of the rows, with the weight 1 for the anchor, that is −Σ squares?"""

    def __init__(self, rows: Sequence[ScaledFact], points: Floats, squares: bool = True) -> None:
        self.rows, forms = list(rows), [row.form for row in rows]
        basis = squared_in(forms) if squares else []
        square, linear = matrices(forms, basis, points), linear_parts(forms, basis, points)
        sizes = np.maximum(abs(square).max(axis=(2, 3), initial=0), abs(linear).max(axis=2))
        sizes[sizes == 0] = 1
        self.square, self.linear = square / sizes[..., None, None], linear / sizes[..., None]
        self.order = list(range(min(len(points), _FEW)))

    def support(
        self, anchor: ScaledFact, dear: Sequence[ScaledFact] = ()
    ) -> list[ScaledFact] | None:
        """Chosen at a few points. One of the others at which the choice fails joins those few."""
        for _ in range(12):
            if not (rows := self._least(anchor, dear)):
                return None
            first, *kept = map(self.rows.index, rows)
            others = (point for point in range(len(self.linear)) if point not in self.order)
            failing = next(
                (point for point in others if self._at(point, first, kept) is None), None
            )
            if failing is None:
                break
            self.order.insert(0, failing)
        return rows

    def _least(self, anchor: ScaledFact, dear: Sequence[ScaledFact]) -> list[ScaledFact] | None:
        """A set of rows from which none can be left out. The `dear` ones are the last to go."""
        first = self.rows.index(anchor)
        kept = [i for i in range(len(self.rows)) if i != first]
        use = self._multipliers(first, kept)
        if use is None:
            return None
        pending = [sorted(kept, key=lambda i: (self.rows[i] in dear, use[i]))]
        if not dear:
            pending = [[i for i in pending[0] if (use[i] > 1e-3) == much] for much in (True, False)]
            pending[:1] = [[i] for i in reversed(pending[0])]
        while pending:
            group = pending.pop()
            rest = [i for i in kept if i not in group]
            if not group or self._multipliers(first, rest) is not None:
                kept = rest
            elif len(group) > 1:
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return [anchor, *(self.rows[i] for i in kept)]

    def _multipliers(self, anchor: int, others: list[int]) -> Floats | None:
        """The largest of each over the points. A point that fails is tried first next time."""
        largest = np.zeros(len(self.rows))
        for point in self.order:
            found = self._at(point, anchor, others)
            if found is None:
                self.order.sort(key=lambda each: each != point)
                return None
            largest = np.maximum(largest, found)
        return largest

    def _at(self, point: int, anchor: int, others: list[int]) -> Floats | None:
        """The unknowns are the multipliers, and the shift that makes the remainder semidefinite."""
        equations = [i for i in others if self.rows[i].sign == "="]
        chosen, count = [*others, *equations, anchor], len(others) + len(equations)
        signs = np.array([1] * len(others) + [-1] * len(equations) + [1])
        square = self.square[point, chosen] * signs[:, None, None]
        used = abs(square).any(axis=(0, 1))
        square, size = square[:, used][:, :, used], int(used.sum())
        remainder = np.insert(-packed(square).T, count, packed(np.eye(size)), axis=1)
        linear = np.insert(self.linear[point, chosen].T * signs, count, 0, axis=1)
        for price in (1e-3, 1e-7):  # a narrow miss may be due to the price of large multipliers
            cost = np.append(np.full(count, price), 1e4)
            x = minimise(cost, linear, np.eye(count + 1, count + 2), [remainder], size)
            if x is None or not _FEASIBLE < x[-1] < 2e-4:
                break
        if x is None or x[-1] > _FEASIBLE * (60 if 100 < x.max() < 1e4 else 1):
            return None
        if abs(linear @ [*x, 1]).max() > 1e-6 * max(1, x.max()):
            return None
        return np.bincount(chosen[:-1], x[:-1], len(self.rows)).astype(float)


@dataclass(frozen=True)
class Direction:
    """One free multiplier, with the others that it forces, and the sum that they all give."""

    row: ScaledFact
    multipliers: Sum[ScaledFact]
    form: Form


def directions(
    rows: Sequence[ScaledFact], anchor: ScaledFact, squares: bool = True
) -> list[Direction]:
    """A sum of squares has no linear part, and a zero on its diagonal lies in a row of zeros."""
    free = [Direction(row, Sum([(row, ONE)]), row.form) for row in rows]
    while True:
        squared = set(squared_in(d.form for d in free if squares))
        forced = [
            (d, key)
            for d in free
            for key in d.form.parts
            if len(key) < 2 or not squared.issuperset(key)
        ]
        if not forced:
            return free

        def awkwardness(choice: tuple[Direction, tuple[int, ...]]) -> tuple[int, ...]:
            row, x = choice[0].row, choice[0].form[choice[1]]
            degree = x.top.total_degree() + x.bottom.total_degree()
            return (
                bool(row.name),
                row is anchor,
                len(x.top) > 1,
                degree > 0,
                row.sign != "=",
                degree,
            )

        pivot, key = min(forced, key=awkwardness)
        shares = [(d, d.form[key] / pivot.form[key]) for d in free if d is not pivot]
        free = [
            Direction(d.row, d.multipliers - pivot.multipliers * x, d.form - pivot.form * x)
            if x
            else d
            for d, x in shares
        ]
