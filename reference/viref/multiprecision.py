"""Arbitrary precision: mpmath for scalars and vectors, Arb for dense products and solves."""

import copyreg
from contextlib import AbstractContextManager
from typing import Any

import flint
import mpmath
import numpy as np
from mpmath.libmp import MPZ, from_rational, mpf_mul, mpf_sum, normalize, repr_dps, to_str

from viref.arithmetic import Arithmetic, Map, Matrix, Scalar, Vector, arithmetic_for
from viref.numerals import fraction

_GUARD_BITS = 16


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
        fast, offset = _arb_matrix(M), _arb_matrix(q[:, None])

        def value(u: Vector) -> Vector:
            with flint.ctx.workprec(self.bits + _GUARD_BITS):
                return self._vector(fast * _arb_matrix(u[:, None]) + offset)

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
        return mpmath.workprec(self.bits)  # type: ignore[no-any-return]

    def text(self, x: Scalar) -> str:
        return str(to_str(self.number(x)._mpf_, repr_dps(self.bits)))

    def _vector(self, column: Any) -> Vector:
        make, entries = self.context.make_mpf, column.entries()
        vector = np.empty(len(entries), dtype=object)
        for i, entry in enumerate(entries):
            signed, exponent = entry.mid().man_exp()
            m = MPZ(abs(int(signed)))
            vector[i] = make(
                normalize(int(signed < 0), m, int(exponent), m.bit_length(), self.bits, "n")
            )
        return vector


def _arb_matrix(M: Matrix) -> Any:
    parts = [x._mpf_ for x in M.flat]
    return flint.arb_mat(*M.shape, [flint.arf((int(-m if s else m), e)) for s, m, e, _ in parts])


def _restore(digits: int, parts: tuple[Any, ...]) -> Scalar:
    return arithmetic_for(digits).number(mpmath.mp.make_mpf(parts))
