"""Pivoting from a guess to a solution, for faces too degenerate or too close for float64 to tell.

With δ near ε, the proximal problem for A = K + δI and the offset c − δ·x₀ has one solution, and it
solves the problem itself to the working precision. It is the zero of the normal map

    N(p) = A·x + c − δ·x₀ + (p − x),  where x is p clipped to the box,

which is piecewise linear and one-to-one if K is monotone. So the path N(p) = t·N(p₀) leads from the
guess at t = 1 to the solution at t = 0, with one pivot wherever an entry changes sides. Pivots can
be as small as δ, so this works in decimals with three times the digits.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from viref.numerics.base import Arithmetic, Vector
from viref.numerics.elimination import Budget, Elimination, Row
from viref.numerics.errors import Unsolved
from viref.numerics.numerals import fraction
from viref.oracles.sets.active.problem import AT_LOWER, AT_UPPER, FREE, BoxProblem, Guess

_WORK = 1e7  # multiplications of 200 digits
_OFF_KINK = 2.0**-60  # how far inside its piece the start is put, so that no two pivots coincide


def follow_path(problem: BoxProblem, guess: Guess, arithmetic: Arithmetic) -> Vector:
    """The end of the path. It is huge if the problem has no solution."""
    delta = fraction(arithmetic.eps)
    digits = 3 * math.ceil(delta.denominator.bit_length() * math.log10(2)) + 30
    with decimal.localcontext(decimal.Context(prec=digits)):
        path = _Path(problem, guess, _decimal(delta), Budget(_WORK / max(1, digits / 200) ** 2))
        while path.t > path.delta * path.delta:
            path.advance()
        return problem.point(arithmetic.array([Fraction(x) for x in path.clipped()]))


def _decimal(x: Fraction | float) -> Decimal:
    return +Decimal(x) if isinstance(x, float) else Decimal(x.numerator) / x.denominator


class _Path:
    """The point p at time t, its piece of N, and its velocity d = J⁻¹N(p₀) in that piece."""

    def __init__(self, problem: BoxProblem, guess: Guess, delta: Decimal, budget: Budget) -> None:
        self.delta, self.budget, self.t = delta, budget, Decimal(1)
        self.sides: list[int] = guess.sides.tolist()
        self.pinned = problem.pinned
        budget.spend(10 * (problem.K != 0).sum())
        units, force_units = ([*map(_decimal, u)] for u in (problem.units, problem.force_units))
        self.lower, self.upper = (
            [_decimal(x) / unit for x, unit in zip(ends.exact, units, strict=True)]
            for ends in problem.box
        )
        self.columns: list[Row] = [{j: delta} for j in range(len(problem))]
        for i, j, entry in problem.M.entries():
            column = self.columns[j]
            column[i] = column.get(i, 0) + _decimal(entry) * units[j] / force_units[i]
        c = [_decimal(x) / unit for x, unit in zip(problem.q.exact, force_units, strict=True)]
        self._start([_decimal(fraction(z)) / u for z, u in zip(guess.z, units, strict=True)], c)
        self._factorize()

    def _start(self, x: list[Decimal], c: list[Decimal]) -> None:
        """p₀ inside the guessed piece and near x, and N(p₀)."""
        margins = [Decimal(m) for m in np.random.default_rng(0).uniform(1, 2, len(x)) * _OFF_KINK]
        for j, side in enumerate(self.sides):
            low, high = self.lower[j], self.upper[j]
            if side == FREE:
                margin = min((1 + abs(x[j])) * margins[j], (high - low) / 4)
                x[j] = min(max(x[j], low + margin), high - margin)
            else:
                x[j] = low if side == AT_LOWER else high
        w = [offset - self.delta * entry for offset, entry in zip(c, x, strict=True)]
        for j, column in enumerate(self.columns):
            for i, entry in column.items():
                w[i] += entry * x[j]
        beyond = [side * max(-side * w[j], margins[j]) for j, side in enumerate(self.sides)]
        self.p = [a + b for a, b in zip(x, beyond, strict=True)]
        self.residual: Row = {j: w[j] + beyond[j] for j in range(len(x))}

    def _column(self, j: int) -> Row:
        """Column j of J, the Jacobian of N in the present piece."""
        return self.columns[j] if self.sides[j] == FREE else {j: Decimal(1)}

    def _factorize(self) -> None:
        rows: list[Row] = [{} for _ in self.p]
        for j in range(len(self.p)):
            for i, entry in self._column(j).items():
                if entry:
                    rows[i][j] = entry
        before = self.budget.left
        self.factors = Elimination(rows, self.budget)
        self.updates: list[tuple[int, Row]] = []
        self.worth = before - self.budget.left  # the work after which new factors pay
        self.d = self.factors.solve(self.residual)

    def clipped(self) -> list[Decimal]:
        return [min(max(p, a), b) for p, a, b in zip(self.p, self.lower, self.upper, strict=True)]

    def advance(self) -> None:
        """Move to the next kink and pivot, or to the end."""
        length, j, side = min([(self.t, -1, FREE), *filter(None, map(self._kink, self.d))])
        for k, speed in self.d.items():
            self.p[k] -= speed * length
        self.t -= length
        if j >= 0:
            self.sides[j] = side
            self._pivot(j)

    def _kink(self, j: int) -> tuple[Decimal, int, int] | None:
        """The time until entry j changes sides, j, and its next side."""
        speed, side = self.d[j], self.sides[j]
        heading = AT_LOWER if speed > 0 else AT_UPPER
        if side == heading or self.pinned[j] or not speed:
            return None
        bound = self.lower[j] if (side or heading) == AT_LOWER else self.upper[j]
        return max((self.p[j] - bound) / speed, Decimal(0)), j, FREE if side else heading

    def _pivot(self, j: int) -> None:
        """Column j of J has changed. Its factors are kept, and the change is applied after them."""
        column = self.factors.solve(self._column(j))
        work = sum(_update(column, *update) for update in self.updates)
        if not column.get(j, 0) > 0:
            raise Unsolved("the pivots turn back, so F is not monotone")
        self.updates.append((j, column))
        _update(self.d, j, column)
        self.budget.spend(work + self.factors.size + 6 * len(self.d))
        self.worth -= work
        if self.worth < 0:
            self._factorize()


def _update(x: Row, j: int, column: Row) -> int:
    """x ← E⁻¹x, where E is the identity with this as its column j. Returns the work done."""
    if not x.get(j):
        return 1
    share = x[j] / column[j]
    for i, entry in column.items():
        x[i] = x.get(i, 0) - entry * share
    x[j] = share
    return len(column)
