"""The polynomials from which the free multipliers are built."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from vicheck.proving.algebra import ONE, Ratio
from vicheck.proving.finding.samples import variables_of
from vicheck.proving.finding.signs import Signs
from vicheck.proving.finding.support import Direction, ScaledFact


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
    """Those of up to `most` factors, each with its number of factors."""
    for length in range(most + 1):
        for chosen in combinations_with_replacement(factors, length):
            yield reduce(Ratio.__mul__, chosen, ONE), length
