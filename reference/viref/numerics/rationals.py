"""Exact arithmetic: fractions for scalars and vectors, FLINT for dense products and solves."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from viref.numerics import limits
from viref.numerics.base import Arithmetic, Data, Map, Matrix, Objects, Scalar, Vector
from viref.numerics.errors import Irrational, TooLong
from viref.numerics.numerals import fraction

if TYPE_CHECKING:
    from flint import fmpq_mat

_RATIONAL_VALUES = {"atan": (0, 0), "exp": (0, 1), "log": (1, 0)}  # the only such x and f(x)


class Exact(Arithmetic):
    """Rational numbers, as `fractions.Fraction`."""

    name = "exact"
    eps = Fraction(0)

    def __reduce__(self) -> str:
        return "EXACT"  # a copy is the module's own instance

    def number(self, value: Data) -> Scalar:
        return fraction(value)

    def array(self, values: Data) -> Objects:
        return super().array(values)

    def call(self, function: str, x: Scalar) -> Scalar:
        x = fraction(x)
        if function == "sqrt":
            root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
            if root * root == x:
                return root
        elif x == _RATIONAL_VALUES[function][0]:
            return Fraction(_RATIONAL_VALUES[function][1])
        raise Irrational(f"exact arithmetic cannot hold the value of {function}; ask for digits")

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        x, exponent = fraction(x), fraction(exponent)
        if exponent.denominator != 1 and x not in (0, 1):
            raise Irrational("exact arithmetic cannot hold a fractional power; ask for digits")
        return x**exponent.numerator

    def product(self, M: Matrix) -> Map:
        fast = _rational_matrix(M)
        return lambda u: _fractions(fast * _rational_matrix(u[:, None]))

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        return _fractions(_rational_matrix(A) * _rational_matrix(B)).reshape(len(A), B.shape[1])

    def solve(self, A: Matrix, b: Vector) -> Vector:
        return _fractions(_rational_matrix(A).solve(_rational_matrix(b[:, None])))


def _rational_matrix(M: Objects) -> "fmpq_mat":
    from flint import fmpq, fmpq_mat

    return fmpq_mat(*M.shape, [fmpq(x.numerator, x.denominator) for x in M.flat])


def _fractions(column: "fmpq_mat") -> Vector:
    return np.array([Fraction(int(x.p), int(x.q)) for x in column.entries()], dtype=object)


EXACT = Exact(Fraction)


def require_short(u: Vector) -> None:
    """Fractions grow exponentially along a run, so an exact run stops at a stated size."""
    if isinstance(u[0], Fraction):
        bits = max(x.numerator.bit_length() + x.denominator.bit_length() for x in u)
        if bits > limits.EXACT_BITS:
            raise TooLong(f"the fractions have outgrown {limits.EXACT_BITS:,} bits; ask for digits")
