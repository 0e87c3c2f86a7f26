"""Bounds on F's slope that its formula gives: L above, and the modulus below.

They are short binary numbers, so that a proof can confirm them in exact arithmetic.
"""

import math
from collections.abc import Callable
from fractions import Fraction

from vicheck.rounding.matrices import estimate
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real
from viref.numerics.base import Matrix, Scalar
from viref.numerics.linalg import SMALL, definiteness, identity
from viref.numerics.rationals import EXACT
from viref.problems.operators import Operator

_BITS = 30
_SLACK = 2.0**-44  # an eigenvalue from float64 is right to this, beside the matrix's norm
_EXACT_DIMENSION = 40


def lipschitz_bound(F: Operator, slope: float, model: Model) -> Real:
    """L, from an estimate of the slope. That of a large matrix is known only from below."""
    L = _short(slope * (1 - _SLACK if F.dim <= SMALL else 1.25), math.ceil)
    if model.proving and F.affine is F and F.dim <= _EXACT_DIMENSION:
        M = F.affine.M.exact
        if _semidefinite(_times_identity(L * L, F.dim) - EXACT.matmul(M.T, M)):
            return Real(model, model.number(L))
    return _estimated(L, slope, model)


def modulus_bound(F: Operator, least: float, model: Model) -> Real:
    """m, from the least eigenvalue of the affine part. The rest is monotone, and only adds."""
    assert F.affine
    scale = F.affine.M.norm
    m = _short(least + scale * _SLACK, math.floor)
    exactly = model.proving and F.dim <= _EXACT_DIMENSION
    if exactly and _semidefinite(F.affine.M.exact - _times_identity(m, F.dim)):
        return Real(model, model.number(m))
    return _estimated(m, scale, model)


def is_cocoercive(F: Operator, L: Real) -> bool:
    """Whether a monotone F has (F(x) − F(y))ᵀ(x − y) ≥ ‖F(x) − F(y)‖²/L.

    A gradient has, by Baillon and Haddad's theorem. For an affine F the matrix tells.
    """
    if not F.affine:
        return False
    if F.affine.semidefinite or not abs(F.affine.M.values - F.affine.M.values.T).max():
        return getattr(F, "D", None) is None
    if F.affine is not F or F.dim > _EXACT_DIMENSION:
        return False
    M = F.affine.M.exact
    return _semidefinite(M * EXACT.number(float(L)) - EXACT.matmul(M.T, M))


def _short(x: float, direction: Callable[[float], int]) -> Fraction:
    mantissa, exponent = math.frexp(x)
    return direction(mantissa * 2**_BITS) * Fraction(2) ** (exponent - _BITS)


def _estimated(bound: Fraction, scale: float, model: Model) -> Real:
    return estimate(model, float(bound), 2 * model.signed(scale))


def _times_identity(x: Scalar, n: int) -> Matrix:
    return identity(EXACT, n) * x


def _semidefinite(M: Matrix) -> bool:
    return definiteness(M) != "indefinite"
