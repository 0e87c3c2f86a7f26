"""The named choices from which a case is built.

Hypothesis or a seeded generator draws them. Because they have names, the same case can then be
rebuilt with one of them changed, which is how a search climbs and how a failure is shrunk.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any, TypeAlias, TypeVar

import numpy as np

from viref.numerics.base import Objects

Genome: TypeAlias = Mapping[str, Any]
"""Values by name. Each gene has a type of its own."""

Draw: TypeAlias = Callable[[int, int], int]
Rational: TypeAlias = int | str | Fraction
Bounds: TypeAlias = tuple[Fraction, Fraction]
Option = TypeVar("Option")

_FINEST = 2**12  # numbers stay dyadic, so that float64 holds a problem exactly


@dataclass(frozen=True)
class Gene:
    """A value from `options`, simplest first, or any number within `bounds`."""

    value: Any
    options: Sequence[Any]
    bounds: Bounds | None = None

    def simpler(self) -> Iterator[Any]:
        # An option is repeated to make it likelier.
        distinct = [x for i, x in enumerate(self.options) if x not in self.options[:i]]
        if self.value in distinct:
            yield from distinct[: distinct.index(self.value)]
            return
        yield from distinct
        if self.bounds:
            for grain in (2**k for k in range(self.value.denominator.bit_length() - 1)):
                rounded = Fraction(round(self.value * grain), grain)
                if self.bounds[0] <= rounded <= self.bounds[1]:
                    yield rounded

    def mutated(self, random: Random) -> Any:
        """Another option, a multiple of the value, or a value nearby."""
        way = random.random()
        if not self.bounds or way < 0.2:
            return random.choice(self.options)
        low, high = self.bounds
        if way < 0.4 and self.value:
            moved = self.value * 2 ** random.gauss(0, 1.5)
        else:
            moved = self.value + random.gauss(0, float(high - low) / 2 ** random.randint(2, 8))
        return min(max(Fraction(round(moved * _FINEST), _FINEST), low), high)


class Genes:
    """Each choice is `pinned`, or else `known`, or else drawn, or else the simplest."""

    def __init__(
        self, known: Genome | None = None, draw: Draw | None = None, pinned: Genome | None = None
    ) -> None:
        self.known, self.draw, self.pinned = known or {}, draw, pinned or {}
        self.used: dict[str, Gene] = {}

    @property
    def genome(self) -> Genome:
        return {name: gene.value for name, gene in self.used.items()}

    def choice(self, name: str, options: Sequence[Option]) -> Option:
        chosen: Option = self._take(name, options, None)
        return chosen

    def one_in(self, count: int, name: str) -> bool:
        return self.choice(name, [*[False] * (count - 1), True])

    def among(
        self, name: str, options: Sequence[Rational], low: Rational, high: Rational
    ) -> Fraction:
        """One of a few values, from which a search may move anywhere between `low` and `high`."""
        least, most = _fractions(low, high)
        return Fraction(self._take(name, _fractions(*options), (least, most)))

    def power(self, name: str, exponents: Sequence[int], low: int, high: int) -> Fraction:
        """2ᵏ, for a whole k that is chosen as by `among`."""
        return Fraction(2) ** round(self.among(name, exponents, low, high))

    def number(self, name: str) -> Fraction:
        return self.among(name, (0, 1, -1, 2, -2, 3, -3), -4, 4)

    def vector(self, name: str, n: int) -> Objects:
        return np.array([self.number(f"{name}[{i}]") for i in range(n)], dtype=object)

    def matrix(self, name: str, rows: int, columns: int) -> Objects:
        return np.array([self.vector(f"{name}[{i}]", columns) for i in range(rows)], dtype=object)

    def triangle(self, name: str, n: int, diagonal: bool) -> Objects:
        """A lower triangular matrix."""
        rows = [self.vector(f"{name}[{i}]", i + 1 if diagonal else i) for i in range(n)]
        return np.array([[*row, *[Fraction(0)] * (n - len(row))] for row in rows], dtype=object)

    def _take(self, name: str, options: Sequence[Any], bounds: Bounds | None) -> Any:
        if name in self.pinned:
            return self.pinned[name]
        if name in self.used:
            return self.used[name].value
        value = self.known.get(name)
        fits = bounds[0] <= value <= bounds[1] if bounds and value is not None else value in options
        if name not in self.known or not fits:
            value = options[self.draw(0, len(options) - 1) if self.draw else 0]
        self.used[name] = Gene(value, options, bounds)
        return value


@lru_cache(maxsize=256)
def _fractions(*values: Rational) -> tuple[Fraction, ...]:
    return tuple(Fraction(value) for value in values)
