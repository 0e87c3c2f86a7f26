"""Sparse Gaussian elimination on numbers that no sparse library takes: decimals and fractions."""

import heapq
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from viref.numerics.errors import Unsolved

Entry: TypeAlias = Any  # Python's Decimal, or FLINT's untyped rational
Row: TypeAlias = dict[int, Entry]

_THRESHOLD = 1000  # a pivot may be this many times smaller than the largest entry of its column


class Budget:
    """A number of multiplications. Counting them, rather than seconds, keeps results repeatable."""

    def __init__(self, work: float) -> None:
        self.left = work

    def spend(self, work: float) -> None:
        self.require(work)
        self.left -= work

    def require(self, work: float) -> None:
        if work > self.left:
            raise Unsolved("pivoting beyond float64 would take too long")


class _Pivot(NamedTuple):
    row: int
    column: int
    value: Entry
    rest_of_row: list[tuple[int, Entry]]
    multiples: list[tuple[int, Entry]]  # of this row, that were taken from others


class Elimination:
    """The factors of a matrix of any shape and rank. It uses up the rows that it is given.

    `cost(x)` is the work of one multiplication by x.
    """

    def __init__(
        self, rows: list[Row], budget: Budget, cost: Callable[[Entry], float] = lambda _: 1
    ) -> None:
        self.pivots: list[_Pivot] = []
        columns: dict[int, set[int]] = {}
        for i, row in enumerate(rows):
            for j in row:
                columns.setdefault(j, set()).add(i)
        queue = sorted((len(members), j) for j, members in columns.items())
        while queue:  # the shortest column first, and in it the shortest row, keeps the fill low
            count, j = heapq.heappop(queue)
            if not count or len(columns.get(j, ())) != count:
                continue
            budget.require(count**3 / 3)  # all the columns are this full by now
            pivot = _eliminate(rows, columns, j)
            self.pivots.append(pivot)
            budget.spend((len(pivot.rest_of_row) + 1) * (count + 4) * cost(pivot.value))
            for k, _ in pivot.rest_of_row:
                heapq.heappush(queue, (len(columns[k]), k))
        self.size = sum(len(p.rest_of_row) + len(p.multiples) + 2 for p in self.pivots)

    def solve(self, b: Row) -> Row:
        """The nonzero entries of an x with Ax = b, if there is one. Spare unknowns are 0."""
        b = dict(b)
        for pivot in self.pivots:
            if entry := b.get(pivot.row):
                for i, multiple in pivot.multiples:
                    b[i] = b.get(i, 0) - multiple * entry
        x: Row = {}
        for pivot in reversed(self.pivots):
            known = sum([a * x[k] for k, a in pivot.rest_of_row if k in x])
            if entry := b.get(pivot.row, 0) - known:
                x[pivot.column] = entry / pivot.value
        return x


def _eliminate(rows: list[Row], columns: dict[int, set[int]], j: int) -> _Pivot:
    column = {i: rows[i].pop(j) for i in sorted(columns.pop(j))}
    least = max(map(abs, column.values())) / _THRESHOLD
    chosen = min((i for i, a in column.items() if abs(a) >= least), key=lambda i: len(rows[i]))
    value, rest = column.pop(chosen), list(rows[chosen].items())
    multiples = [(i, a / value) for i, a in column.items()]
    for k, _ in rest:
        columns[k].remove(chosen)
        columns[k].update(column)
    for i, multiple in multiples:
        row = rows[i]
        for k, a in rest:
            if entry := row.get(k, 0) - multiple * a:
                row[k] = entry
            else:
                del row[k]
                columns[k].remove(i)
    return _Pivot(chosen, j, value, rest, multiples)
