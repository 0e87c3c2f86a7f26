"""Arb's balls as an arithmetic, so that a formula with irrational values can be proved."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import flint
import numpy as np

from vicheck.rounding.model import Model, Size
from viref.numerics.base import Arithmetic, Data, Matrix, Vector
from viref.numerics.contexts import arb_precision
from viref.numerics.numerals import fraction
from viref.numerics.rationals import EXACT

Ball: TypeAlias = Any  # python-flint has no types

_BITS = 512


class Balls(Arithmetic):
    """A comparison of balls is true only if it is certain, and viref's sets allow for that."""

    name = "Arb"
    eps = 0

    def number(self, value: Data) -> Ball:
        if isinstance(value, flint.arb):
            return value
        exact = fraction(value)
        return flint.arb(flint.fmpq(exact.numerator, exact.denominator))

    def call(self, function: str, x: Ball) -> Ball:
        return getattr(x.nonnegative_part() if function == "sqrt" else x, function)()

    def solve(self, A: Matrix, b: Vector) -> Vector:
        x = flint.arb_mat(A.tolist()).solve(flint.arb_mat(b[:, None].tolist()))
        return self.array(x.entries())

    def maximum(self, a: Any, b: Any) -> Any:
        return np.frompyfunc(lambda x, y: x if _infinite(y) else x.max(y), 2, 1)(a, b)

    def minimum(self, a: Any, b: Any) -> Any:
        return np.frompyfunc(lambda x, y: x if _infinite(y) else x.min(y), 2, 1)(a, b)

    def sort(self, u: Vector) -> Vector:
        """A sorting network, which needs no comparison."""
        x = u.copy()
        for end in range(len(x) - 1, 0, -1):
            for i in range(end):
                x[i], x[i + 1] = x[i].min(x[i + 1]), x[i].max(x[i + 1])
        return x


def _infinite(bound: object) -> bool:
    return isinstance(bound, float) and math.isinf(bound)


BALLS = Balls(flint.arb)


class Enclosing(Model):
    """No rounding is allowed for: each value encloses the true one."""

    def __init__(self) -> None:
        super().__init__(EXACT, BALLS, proving=True)
        self.as_size = lambda x: float(x.mid() if isinstance(x, flint.arb) else x)
        self.length = lambda a: math.hypot(*map(self.as_size, a))
        self.unit = self.tiny = self.accuracy = 0.0

    def radius(self, value: Ball) -> Size:
        radius = 2 * float(value.rad())  # twice, for the rounding of these floats
        return max(radius, 1e-300) if not value.is_exact() else 0


@contextmanager
def enclosing() -> Iterator[Model]:
    with arb_precision(_BITS):
        yield Enclosing()
