"""Arbitrary precision: mpmath for scalars and vectors, FLINT for products and solves."""

# mpmath and python-flint have no types.
# mypy: warn-return-any=False

import copyreg
from contextlib import AbstractContextManager
from functools import cache

import flint
import mpmath
import numpy as np

from viref.numerics import mpf
from viref.numerics.base import Arithmetic, Data, Map, Matrix, Objects, Scalar, Sparse, Vector
from viref.numerics.contexts import LOCK, arb_precision, mpmath_precision
from viref.numerics.numerals import fraction

_GUARD_BITS = 16
_WIDEST_SHIFT = 1024  # bits
_BAND = 256  # rows that are converted at a time, since Python's own numbers take much memory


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
        copyreg.pickle(self.context.mpf, lambda x: (_restore, (digits, _portable(x))))

    def __reduce__(self) -> tuple[object, tuple[int]]:
        return with_digits, (int(self.name),)

    def number(self, value: Data) -> Scalar:
        if isinstance(value, float) or type(value) is int or mpf.is_mpf(value):
            return self.context.mpf(value)
        return mpf.from_ratio(self.context, *fraction(value).as_integer_ratio())

    def call(self, function: str, x: Scalar) -> Scalar:
        with LOCK:  # mpmath caches π and log 2 globally
            return getattr(self.context, function)(x)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        with LOCK:
            return super().power(x, exponent)

    def dot(self, a: Vector, b: Vector) -> Scalar:
        return mpf.dot(self.context, a.tolist(), b.tolist())

    def product(self, M: Matrix) -> Map:
        """M may also hold floats, which saves making an mpf of each."""
        bands = [_arb_matrix(M[row : row + _BAND]) for row in range(0, len(M), _BAND)]

        def times(u: Vector) -> Vector:
            column = _arb_matrix(u[:, None])
            with arb_precision(self.bits + _GUARD_BITS):
                return self._vector([x for band in bands for x in (band * column).entries()])

        return times

    def sparse_product(self, M: Sparse) -> Map:
        general = cache(lambda: super(Digits, self).sparse_product(M))
        fractions, exponents = np.frexp(M.data)
        mantissas = np.ldexp(fractions, 53).astype(np.int64)
        data = _integers(list(zip(mantissas.tolist(), (exponents - 53).tolist(), strict=True)))
        if not data:
            return general()
        weights, scale = np.array(data[0], dtype=object), data[1]
        filled = np.flatnonzero(np.diff(M.indptr))

        def times(u: Vector) -> Vector:
            if not (point := _integers(mpf.binary(u.tolist()))):
                return general()(u)
            terms = weights * np.array(point[0], dtype=object)[M.indices]
            sums = np.zeros(M.shape[0], dtype=object)
            sums[filled] = np.add.reduceat(terms, M.indptr[filled])
            return self._rounded([(m, scale + point[1]) for m in sums.tolist()])

        return times

    def affine(self, M: Matrix, q: Vector) -> Map:
        """In integers where it can be: that is exact, and converts twice as fast as Arb."""
        general = cache(lambda: super(Digits, self).affine(M, q))
        if not (data := _integers(mpf.binary(np.column_stack([M, q]).flat))):
            return general()
        fast, scale = flint.fmpz_mat(len(M), M.shape[1] + 1, data[0]), data[1]

        def value(u: Vector) -> Vector:
            if not (point := _integers([*mpf.binary(u.tolist()), (1, 0)])):
                return general()(u)
            sums = fast * flint.fmpz_mat(len(u) + 1, 1, point[0])
            return self._rounded([(int(m), scale + point[1]) for m in sums.entries()])

        return value

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        left, right = _arb_matrix(A), _arb_matrix(B)
        with arb_precision(self.bits + _GUARD_BITS):
            return self._vector((left * right).entries()).reshape(len(A), B.shape[1])

    def solve(self, A: Matrix, b: Vector) -> Vector:
        matrix, column = _arb_matrix(A), _arb_matrix(b[:, None])
        with arb_precision(self.bits + _GUARD_BITS):
            return self._vector(matrix.solve(column, algorithm="approx").entries())

    def positive_part(self, u: Vector, zero: Vector) -> Vector:
        # Reading the sign bit is ten times faster than comparing.
        return np.where(mpf.sign_bits(u.tolist()), zero, u)

    def ambient(self) -> AbstractContextManager[object]:
        return mpmath_precision(self.bits)

    def text(self, x: Scalar) -> str:
        return mpf.decimal_text(self.number(x))

    def _vector(self, balls: "list[flint.arb]") -> Vector:
        pairs = (ball.mid().man_exp() for ball in balls)
        return self._rounded([(int(m), int(e)) for m, e in pairs])

    def _rounded(self, pairs: list[mpf.Binary]) -> Vector:
        return np.fromiter(mpf.from_binary(self.context, pairs), dtype=object, count=len(pairs))


_MADE: dict[int, Digits] = {}


def with_digits(digits: int) -> Digits:
    """The one arithmetic with this many decimal digits."""
    if digits not in _MADE:
        _MADE.setdefault(digits, Digits(digits))  # of two threads, the first wins
    return _MADE[digits]


def _integers(pairs: list[mpf.Binary]) -> tuple[list[int], int] | None:
    """Integers m and one e such that the numbers are m·2ᵉ, unless their sizes differ too much."""
    exponents = [e for _, e in pairs] or [0]
    least = min(exponents)
    if max(exponents) - least > _WIDEST_SHIFT:
        return None
    return [m << (e - least) for m, e in pairs], least


def _arb_matrix(M: Objects) -> "flint.arb_mat":
    if not M.dtype.hasobject:
        return flint.arb_mat(*M.shape, M.ravel().tolist())
    return flint.arb_mat(*M.shape, [flint.arf(pair) for pair in mpf.binary(M.flat)])


def _portable(x: mpf.Mpf) -> mpf.Binary | float:
    return mpf.binary([x])[0] if mpf.is_finite(x) else float(x)


def _restore(digits: int, value: mpf.Binary | float) -> Scalar:
    return with_digits(digits).context.mpf(value)
