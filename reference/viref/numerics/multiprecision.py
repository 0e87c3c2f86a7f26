"""Arbitrary precision: mpmath for scalars and vectors, Arb for dense products and solves."""

# mpmath and python-flint have no types.
# mypy: warn-return-any=False

import copyreg
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import flint
import mpmath
import numpy as np
from mpmath.libmp import MPZ, fone, from_rational, mpf_mul, mpf_sum, normalize, repr_dps, to_str

from viref.numerics.base import Arithmetic, Map, Matrix, Objects, Scalar, Vector
from viref.numerics.numerals import fraction

_GUARD_BITS = 16
_WIDEST_SHIFT = 1024  # bits


class Digits(Arithmetic):
    """Floating point with a given number of decimal digits.

    Its numbers belong to a private mpmath context, so the user's `mp.dps` is neither read nor
    changed.
    """

    def __init__(self, digits: int) -> None:
        self.context = mpmath.MPContext()
        self.context.dps = digits
        self.bits = self.context.prec
        self.name = str(digits)
        self.eps = self.context.ldexp(1, 1 - self.bits)
        super().__init__(self.context.mpf)
        # Left alone, copying or pickling would round to the global precision.
        copyreg.pickle(self.context.mpf, lambda x: (_restore, (digits, x._mpf_)))

    def __reduce__(self) -> tuple[object, tuple[int]]:
        return with_digits, (int(self.name),)

    def number(self, value: Any) -> Scalar:
        if isinstance(value, float) or type(value) is int or hasattr(value, "_mpf_"):
            return self.context.mpf(value)
        exact = fraction(value)
        return self.context.make_mpf(
            from_rational(exact.numerator, exact.denominator, self.bits, "n")
        )

    def call(self, function: str, x: Scalar) -> Scalar:
        return getattr(self.context, function)(x)

    def dot(self, a: Vector, b: Vector) -> Scalar:
        pairs = list(zip(a.tolist(), b.tolist(), strict=True))
        try:
            products = [mpf_mul(x._mpf_, y._mpf_) for x, y in pairs]
        except AttributeError:  # some entries are other numbers, which fdot converts
            return self.context.fdot(pairs)
        return self.context.make_mpf(mpf_sum(products, self.bits, "n"))

    def product(self, M: Matrix) -> Map:
        fast = _arb_matrix(M)

        def times(u: Vector) -> Vector:
            with flint.ctx.workprec(self.bits + _GUARD_BITS):
                return self._vector(fast * _arb_matrix(u[:, None]))

        return times

    def affine(self, M: Matrix, q: Vector) -> Map:
        """In integers where it can be: that is exact, and converts twice as fast as Arb."""
        general = cache(lambda: super(Digits, self).affine(M, q))
        if not (data := _integers([x._mpf_ for x in _entries(np.column_stack([M, q]))])):
            return general()
        fast, scale = flint.fmpz_mat(len(M), M.shape[1] + 1, data[0]), data[1]

        def value(u: Vector) -> Vector:
            if not (point := _integers([x._mpf_ for x in _entries(u)] + [fone])):
                return general()(u)
            sums = fast * flint.fmpz_mat(len(u) + 1, 1, point[0])
            return self._rounded([(int(m), scale + point[1]) for m in sums.entries()])

        return value

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        with flint.ctx.workprec(self.bits + _GUARD_BITS):
            return self._vector(_arb_matrix(A) * _arb_matrix(B)).reshape(len(A), B.shape[1])

    def solve(self, A: Matrix, b: Vector) -> Vector:
        with flint.ctx.workprec(self.bits + _GUARD_BITS):
            return self._vector(_arb_matrix(A).solve(_arb_matrix(b[:, None]), algorithm="approx"))

    def positive_part(self, u: Vector, zero: Vector) -> Vector:
        # Reading the sign bit is ten times faster than comparing.
        return np.where([x._mpf_[0] for x in u.tolist()], zero, u)

    def ambient(self) -> AbstractContextManager[Any]:
        return mpmath.workprec(self.bits)

    def text(self, x: Scalar) -> str:
        return str(to_str(self.context.mpf(self.number(x))._mpf_, repr_dps(self.bits)))

    def _vector(self, column: Any) -> Vector:
        pairs = (entry.mid().man_exp() for entry in column.entries())
        return self._rounded([(int(m), int(e)) for m, e in pairs])

    def _rounded(self, pairs: list[tuple[int, int]]) -> Vector:
        """The nearest numbers to each m·2ᵉ."""
        make, bits = self.context.make_mpf, self.bits
        numbers = [
            make(normalize(1 if m < 0 else 0, MPZ(abs(m)), e, m.bit_length(), bits, "n"))
            for m, e in pairs
        ]
        return np.fromiter(numbers, dtype=object, count=len(numbers))


@cache
def with_digits(digits: int) -> Digits:
    """The one arithmetic with this many decimal digits."""
    return Digits(digits)


def _entries(a: Objects) -> list[Any]:
    return a.ravel().tolist()


def _integers(parts: list[tuple[Any, ...]]) -> tuple[list[int], int] | None:
    """Integers m and one e such that the numbers are m·2ᵉ, unless their sizes differ too much."""
    exponents = [e for _, _, e, _ in parts]
    least = min(exponents)
    if max(exponents) - least > _WIDEST_SHIFT:
        return None
    return [int(-m if s else m) << (e - least) for s, m, e, _ in parts], least


def _arb_matrix(M: Objects) -> Any:
    parts = [x._mpf_ for x in M.flat]
    return flint.arb_mat(*M.shape, [flint.arf((int(-m if s else m), e)) for s, m, e, _ in parts])


def _restore(digits: int, parts: tuple[Any, ...]) -> Scalar:
    return with_digits(digits).number(mpmath.mp.make_mpf(parts))
