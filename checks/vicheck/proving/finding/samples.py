"""Floating-point values of the variables that meet their facts, and forms at those values."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from vicheck.proving.algebra import VARIABLES, Form, Polynomial, Ratio
from vicheck.proving.stating.context import Fact
from viref.numerics.base import Floats


def at(x: Ratio, points: Floats) -> Floats:
    """The value at each point, and 0 at a pole. A row of `points` holds all variables."""
    top, bottom = _tables(x)
    with np.errstate(all="ignore"):
        values = _evaluated(*top, points) / _evaluated(*bottom, points)
    return np.nan_to_num(values, posinf=0, neginf=0)


@lru_cache(maxsize=20_000)
def _tables(x: Ratio) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    return _table(x.top), _table(x.bottom)


def _table(p: Polynomial) -> tuple[Floats, Floats]:
    powers = np.array([[*map(int, row)] for row in p.monoms()], dtype=int).reshape(-1, VARIABLES)
    return powers, np.array([int(c.p) / int(c.q) for c in p.coeffs()])


def _evaluated(powers: Floats, coefficients: Floats, points: Floats) -> Floats:
    used = powers.any(axis=0)
    values: Floats = np.prod(points[:, None, used] ** powers[:, used], axis=2) @ coefficients
    return values


def matrices(forms: Sequence[Form], basis: Sequence[int], points: Floats) -> Floats:
    """The symmetric matrix of each form at each point, on these basis vectors."""
    place = {index: row for row, index in enumerate(basis)}
    found = np.zeros((len(points), len(forms), len(basis), len(basis)))
    for number, form in enumerate(forms):
        for key, coefficient in form.parts.items():
            if len(key) == 2 and key[0] in place and key[1] in place:
                found[:, number, place[key[0]], place[key[1]]] = at(coefficient, points)
    return (found + found.swapaxes(2, 3)) / 2


def linear_parts(forms: Sequence[Form], basis: Collection[int], points: Floats) -> Floats:
    """By point and form: the constant, and the other coefficients that the matrices lack."""
    every = {key for form in forms for key in form.parts}
    keys = sorted({(), *(key for key in every if len(key) == 1 or not set(key) <= set(basis))})
    found = np.zeros((len(points), len(forms), len(keys)))
    for number, form in enumerate(forms):
        for column, key in enumerate(keys):
            if key in form.parts:
                found[:, number, column] = at(form[key], points)
    return found


def basis_of(forms: Iterable[Form]) -> list[int]:
    return sorted({i for form in forms for key in form.parts if len(key) == 2 for i in key})


def squared_in(forms: Iterable[Form]) -> list[int]:
    """The basis vectors whose squares occur. The others cannot be part of a sum of squares."""
    return sorted({key[0] for form in forms for key in form.parts if key[1:] == key[:1] != ()})


def variables_of(forms: Iterable[Form]) -> set[int]:
    return {i for form in forms for x in form.parts.values() for i in x.variables}


class Bound(NamedTuple):
    """A fact, as a polynomial in its last variable: by term, (power, number, other factors)."""

    terms: tuple[tuple[int, float, tuple[int, ...]], ...]
    sign: str

    def along(self, point: Sequence[float]) -> list[float]:
        """The coefficients at these values of the earlier variables, the highest first."""
        line = [0.0] * (1 + max(power for power, _, _ in self.terms))
        for power, number, others in self.terms:
            line[-1 - power] += number * math.prod(point[i] for i in others)
        return line


def _bound(x: Ratio, sign: str, last: int) -> Bound:
    terms = (
        (int(row[last]), float(number), tuple(np.repeat(range(last), row[:last]).tolist()))
        for row, number in zip(*_table(x.top * x.bottom), strict=True)
    )
    return Bound(tuple(terms), sign)


def draw(
    facts: Sequence[Fact], variables: int, count: int, digits: float, edge: float, seed: int
) -> Floats:
    """Up to `count` points. They come within 10^−digits of the bounds, and go as far out.

    `edge` is the chance that a variable lies on a bound, if it has one that it may reach.
    """
    random = Random(seed)
    by_last: list[list[Bound]] = [[] for _ in range(variables)]
    for fact in facts:
        if used := (x := fact.form[()]).variables:
            by_last[max(used)].append(_bound(x, fact.sign, max(used)))
        elif not _meets(float(x.constant or 0), fact.sign, 0):
            return np.zeros((0, VARIABLES))
    points: list[list[float]] = []
    for attempt in range(20 * count + 200):
        if len(points) == count or (attempt == 200 and not points):
            break
        point = [1.0] * VARIABLES
        for i in range(variables):
            wide, ends = _allowed(by_last[i], point)
            if not (pieces := ends if not wide or (ends and random.random() < edge) else wide):
                break
            point[i] = _within(*random.choice(pieces), 10 ** (digits * random.uniform(-1, 1)))
        else:
            points.append(point)
    return np.array(points).reshape(-1, VARIABLES)


def _meets(value: float, sign: str, slack: float) -> bool:
    return abs(value) <= slack if sign == "=" else value > slack if sign == ">" else value >= -slack


def _allowed(
    bounds: Sequence[Bound], point: Sequence[float]
) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    """The intervals that the facts leave for a variable, and the bounds that it may reach."""
    lines, roots = [(bound.along(point), bound.sign) for bound in bounds], set()
    for line, _ in lines:
        zeros = [-line[1] / line[0]] if len(line) == 2 and line[0] else np.roots(line)
        roots |= {float(z.real) for z in zeros if abs(z.imag) < 1e-9}

    def fits(x: float, slack: float) -> bool:
        return all(
            _meets(reduce(lambda y, c: y * x + c, line), sign, slack) for line, sign in lines
        )

    cuts = pairwise([-math.inf, *sorted(roots or {0.0}), math.inf])
    wide = [(a, b) for a, b in cuts if fits(_within(a, b, 1), 0)]
    return wide, [(x, x) for x in sorted(roots) if fits(x, 1e-12)]


def _within(low: float, high: float, odds: float) -> float:
    if low == -math.inf:
        return high - odds
    return low + odds if high == math.inf else low + (high - low) * odds / (1 + odds)
