"""Free multipliers as short sums of products of the variables' bounds, with simple coefficients.

One semidefinite program, over sample points, chooses the products. Their coefficients are then
fixed one by one, each at a simple fraction that leaves the program feasible.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations, combinations_with_replacement, compress
from math import floor
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from vicheck.proving.algebra import ONE, Ratio, Sum
from vicheck.proving.finding.conic import minimise, packed
from vicheck.proving.finding.samples import at, basis_of, matrices, variables_of
from vicheck.proving.finding.signs import Signs
from vicheck.proving.finding.support import Direction, ScaledFact
from viref.numerics.base import Floats

_MOST_COLUMNS = 320
_MOST_TERMS = 24


class Column(NamedTuple):
    """A direction times a polynomial of `length` factors. Its coefficient is not negative."""

    direction: int
    polynomial: Ratio
    length: int


def columns_for(
    free: Sequence[Direction], anchor: ScaledFact, signs: Signs, degrees: tuple[int, int]
) -> list[Column]:
    factors = _factors([row for d in free for row in d.multipliers.parts], signs)
    positive = [x for x in factors if signs.weight(x, strict=True)]
    # The multiplier of an equation may have either sign, so it needs no bounds.
    plain = [Ratio.variable(i) for i in sorted(set().union(*(x.variables for x in factors)))]
    plain += [x for x in factors if x.top.total_degree() > 1 and len(x.top) > 1]
    columns: list[Column] = []
    for number, direction in enumerate(free):
        if direction.row is anchor:
            options = list(_products(positive, degrees[1]))
        elif direction.row.sign == "=":
            options = [(y, n) for x, n in _products(plain, degrees[0] + 1) for y in (x, -x)]
        else:
            options = list(_products(factors, degrees[0]))
        columns += (Column(number, x, n) for x, n in reversed(dict(reversed(options)).items()))
    return columns


def _factors(rows: Sequence[ScaledFact], signs: Signs) -> list[Ratio]:
    """The bounds on the rows' variables, and such positive factors as 1 + μ², 1 − ν², γ(2 − γ)."""
    variables = variables_of(row.form for row in rows)
    linked = [a.value.variables for a in signs.atoms if a.value.variables & variables]
    variables = variables.union(*linked)
    found = [a.value for a in signs.atoms if a.value.variables and a.value.variables <= variables]
    bounded = set().union(*(x.variables for x in found))
    found += [Ratio.variable(i) * Ratio.variable(i) for i in sorted(variables - bounded)]
    coefficients = [x.top for row in rows for x in row.form.parts.values()]
    # (α − α*)², for step lengths that enter a parabola
    names = signs.names.variables
    lengths = [Ratio.variable(i) for i in sorted(variables) if names[i].startswith("alpha")]
    found += ((x - y) * (x - y) for x, y in combinations(lengths, 2))
    for i in sorted(bounded):
        if any(p.degrees()[i] > 1 for p in coefficients):
            x = Ratio.variable(i)
            ends = [a + x for a in found if a.variables == {i} and (a + x).constant]
            square = x * x
            for quadratic in (
                ONE - square,
                square - ONE,
                *(x * (end - x) for end in ends if end != ONE),
            ):
                if signs.weight(quadratic):
                    found.append(quadratic)
            if any(not p % (ONE + square).top for p in coefficients):
                found.append(ONE + square)
    return list(dict.fromkeys(found))


def _products(factors: Sequence[Ratio], most: int) -> Iterator[tuple[Ratio, int]]:
    """The products of up to `most` factors, each with its number of factors."""
    for length in range(most + 1):
        for chosen in combinations_with_replacement(factors, length):
            yield reduce(Ratio.__mul__, chosen, ONE), length


def candidates(
    free: Sequence[Direction], anchor: ScaledFact, signs: Signs, degrees: tuple[int, int]
) -> Iterator[Sum[ScaledFact]]:
    """Multipliers that work at all sample points. Points at which some failed join the rest."""
    columns = columns_for(free, anchor, signs, degrees)
    if len(columns) > _MOST_COLUMNS:
        return
    moderate = signs.points(min(10 + len(columns) // 4, 40), 1.2, 0.25, seed=3)
    points = np.vstack([signs.probes[:8], moderate, signs.points(10, 2.5, 0.2, seed=4)])
    trials = signs.trials
    for _ in range(4):
        if not (support := MultiplierSystem(free, anchor, columns, points, 0.5).support()):
            return
        program, test = (
            MultiplierSystem(free, anchor, support, each, 1) for each in (points, trials)
        )
        failing: list[int] = []
        for coefficients in program.simple_solutions():
            least = test.least([float(c) for c in coefficients])
            if least.min() < -1e-9:
                failing += map(int, np.flatnonzero(least < least.min() / 10)[:4])  # the tamest
                continue
            terms = zip(support, coefficients, strict=True)
            parts = (free[k.direction].multipliers * (k.polynomial * Ratio(c)) for k, c in terms)
            yield sum(parts, Sum())
        if not failing:
            return
        points = np.vstack([points, trials[sorted(set(failing))]])


class MultiplierSystem:
    """At each point, the forced multipliers are not negative, and the remainder is semidefinite.

    Far from the origin the columns differ in size. `damping` says how much of that is divided out.
    """

    def __init__(
        self,
        free: Sequence[Direction],
        anchor: ScaledFact,
        columns: Sequence[Column],
        points: Floats,
        damping: float,
    ) -> None:
        self.columns, owners = columns, [column.direction for column in columns]
        values = np.array([at(column.polynomial, points) for column in columns]).T
        own = {d.row for d in free}
        rows = dict.fromkeys([anchor, *(row for d in free for row in d.multipliers.parts)])
        forced = [row for row in rows if row is anchor or (row not in own and row.sign != "=")]
        shares = np.array([[at(d.multipliers[row], points) for d in free] for row in forced])
        shares = shares.transpose(2, 0, 1)
        self.anchor: Floats = (shares[:5, 0, owners] * values[:5]).mean(axis=0)

        values /= (abs(values).max(axis=1, keepdims=True) + 1e-300) ** damping
        shares /= abs(shares).max(axis=2, keepdims=True) + 1e-300
        self.as_size = shares[:, :, owners] * values[:, None]
        self.blocks = _remainders(free, points)[:, owners] * values[:, :, None, None]
        self.price = np.array([3**k.length * (1 + j % 7 / 100) / 3 for j, k in enumerate(columns)])

    def solve(self, fixed: Mapping[int, Fraction], least_anchor: float) -> tuple[Floats, float]:
        """The cheapest coefficients, and by how much they miss the constraints."""
        unknown = [j for j in range(len(self.columns)) if j not in fixed]
        c = np.array([float(fixed.get(j, 0)) for j in range(len(self.columns))])

        def rows(table: Floats, shift: Floats | int) -> Floats:
            return np.column_stack([table[:, unknown], np.zeros(len(table)) + shift, table @ c])

        size, count = self.blocks.shape[-1], len(unknown)
        anchored = np.array([[*self.anchor[unknown], 0, self.anchor @ c - least_anchor]])
        bounds = [np.eye(count + 1, count + 2), rows(self.as_size.reshape(-1, len(c)), 1), anchored]
        blocks = [rows(entries.T, packed(np.eye(size))) for entries in packed(self.blocks)]
        cost = np.append(self.price[unknown] / 100, 1e4)
        x = minimise(cost, anchored[:0], np.vstack(bounds), blocks, size)
        if x is None:
            return c, np.inf
        c[unknown] = x[:-1]
        return c, float(x[-1])

    def support(self) -> list[Column]:
        """A few columns that suffice. Those that a solution uses little become dearer."""
        used: list[Column] = []
        for _ in range(2):
            c, miss = self.solve({}, 1)
            if miss > 1e-6 or c.max() > 1e4 * (c * (self.anchor > 0)).max():
                break
            before, used = used, list(compress(self.columns, c > 1e-5 * c.max()))
            if used == before or len(used) == len({column.direction for column in used}):
                break
            self.price = self.price / (c / c.max() + 0.1) / 2
        return used if len(used) <= _MOST_TERMS else []

    def simple_solutions(self) -> Iterator[list[Fraction]]:
        """In units of the anchor, the small ones first; then in units of the largest, it first."""
        c, miss = self.solve({}, 1)
        if miss < 1e-6:
            for unit, order in ((np.argmax(c * self.anchor), 1), (np.argmax(c), -1)):
                if found := self._fix(c / c[unit], int(unit), order, max(3e-8, 2 * miss)):
                    yield found

    def _fix(self, c: Floats, unit: int, order: int, tolerance: float) -> list[Fraction]:
        fixed, least_anchor = {unit: Fraction(1)}, float(self.anchor @ c) / 8

        def attempt(j: int, guess: Fraction) -> Floats | None:
            again, miss = self.solve(fixed | {j: guess}, least_anchor)
            if miss > tolerance * min(1, 8 * least_anchor / self.anchor.max()) + 2e-9:
                return None
            fixed[j] = guess
            return again

        for j in sorted(range(len(c)), key=lambda j: (-self.columns[j].length, c[j])):
            if j != unit and (found := attempt(j, Fraction(0))) is not None:
                c = found
        while rest := [j for j in range(len(c)) if j not in fixed]:
            j = min(rest, key=lambda j: order * c[j])
            for guess in _simple_fractions(c[j]):
                if (found := attempt(j, guess)) is not None:
                    c = found
                    break
            else:
                return []
        return [fixed[j] for j in range(len(c))]

    def least(self, c: Sequence[float]) -> Floats:
        """The least eigenvalue or forced multiplier at each point, relative to the terms' size."""
        remainder = np.nan_to_num(np.einsum("pjab,j->pab", self.blocks, c))
        size = np.einsum("pjab,j->p", abs(self.blocks), c) + 1e-300
        eigenvalue = np.linalg.eigvalsh(remainder).min(axis=1, initial=0) / size
        multiplier = self.as_size @ c / (abs(self.as_size) @ c + 1e-300)
        least: Floats = np.minimum(eigenvalue, multiplier.min(axis=1))
        return least


def _remainders(free: Sequence[Direction], points: Floats) -> Floats:
    """By point and direction: equilibrated, and without the vectors that none depends on."""
    forms = [d.form for d in free]
    square = -matrices(forms, basis_of(forms), points)
    if square.size:
        _, R, order = qr(square[0].reshape(-1, square.shape[-1]), mode="economic", pivoting=True)
        kept = order[abs(R.diagonal()) > 1e-9 * abs(R[0, 0])]
        square = square[:, :, kept][:, :, :, kept]
    scale = abs(square).sum(axis=1).diagonal(axis1=1, axis2=2) ** 0.5 + 1e-6
    remainders: Floats = square / (scale[:, None, :, None] * scale[:, None, None, :])
    return remainders


def _simple_fractions(x: float) -> list[Fraction]:
    """Guesses for a coefficient: x if it is simple, one that leaves room, and ever closer ones."""
    if x < 1e-7:
        return [Fraction(0)]
    near = [
        simplest(Fraction(x * (1 - w)), Fraction(x * (1 + w)))
        for w in (0.3, 0.03, 3e-3, 3e-4, 3e-5)
    ]
    roomy = [simplest(Fraction(x * a), Fraction(x * b)) for a, b in ((1.3, 2.7), (1.03, 1.3))]
    evident = [c for c in near[2:3] if c.numerator * c.denominator <= 16]
    return list(dict.fromkeys([*evident, roomy[0], near[0], roomy[1], *near[1:]]))


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator between two positive ones."""
    whole = floor(low)
    if whole == low or whole + 1 <= high:
        return Fraction(min(max(round((low + high) / 2), whole + (whole < low)), floor(high)))
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))
