"""Monotone operators with small dyadic data, and with a given value at a given point."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from vicheck.genes import Genes
from vicheck.rounding.model import digits
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Objects
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import diagonal, identity
from viref.numerics.rationals import EXACT

MATRICES = ("general", "skew", "symmetric", "strong", "singular", "ill-conditioned", "stiff")
DEFINITE = ("strong", "ill-conditioned", "general", "stiff")
SINGULAR = ("skew", "singular")


class Anchor(NamedTuple):
    """F(u) = force. F has about the given slope, and the iterates come from `reach` away."""

    u: Objects
    force: Objects
    slope: Fraction
    reach: Fraction


def matrix(g: Genes, n: int, kind: str) -> Objects:
    """A monotone matrix of this kind, or for "any" an arbitrary one."""
    if kind == "any":
        return g.matrix("M", n, n)
    M: Objects = EXACT.array(np.zeros((n, n), dtype=int))
    if kind in ("strong", "ill-conditioned", "stiff"):
        M = M + identity(EXACT, n)
    if kind != "symmetric":
        S = g.triangle("S", n, diagonal=False)
        M = M + S.T - S
    if kind != "skew":
        A = g.matrix("A", n, 1) if kind == "singular" else g.triangle("A", n, diagonal=True)
        M = M + EXACT.matmul(A, A.T)
    if kind == "ill-conditioned":
        D = diagonal(EXACT.array([Fraction(1, 2 ** (12 * i // n)) for i in range(n)]))
        M = EXACT.matmul(EXACT.matmul(D, M), D)
    if kind == "stiff":  # the last axis is an eigenvector, so that a start can avoid it
        M[-1, :] = M[:, -1] = Fraction(0)
        M[-1, -1] = stiffness(g)
    return M


def stiffness(g: Genes) -> Fraction:
    return g.power("stiffness", (6, 10, 14), 0, 20)


def affine(M: Objects, at: Anchor) -> viref.Affine:
    return viref.Affine(M, at.force - M @ at.u)


def arctan(
    g: Genes, M: Objects, at: Anchor, size: Fraction, arithmetic: Arithmetic
) -> viref.AffineArctan:
    """Its q is rounded to the working precision, so F(u) = force holds within rounding."""
    a, q = abs(g.vector("a", len(M)) * size), at.force - M @ at.u
    fine = FLOAT64 if digits(arithmetic) <= 16 else arithmetic_for(digits(arithmetic) + 5)
    exact = q - a * EXACT.array(fine.map("atan", fine.array(at.u)))
    return viref.AffineArctan(M, np.where(a * at.u == 0, q, EXACT.array(fine.array(exact))), a)


def kinked(g: Genes, M: Objects, at: Anchor) -> viref.AffineKinked:
    """Ramps between flat pieces, on the iterates' way. With D they are no gradient."""
    rows, n = g.choice("ramps", (1, 1, 2, 3)), len(M)
    # The ramps' slope is the square of this factor.
    factor = Fraction(2) ** (_log2(at.slope) // 2) * g.power("steepness", (0, 0, 1, 4), -4, 10)
    C = g.matrix("C", rows, n)
    C[:, 0] = [row[0] if row.any() else Fraction(1) for row in C]
    C = C * factor
    lower, upper = [], []
    for i, height in enumerate(C @ at.u):
        kink = height + g.number(f"kink[{i}]") / 2 * factor * at.reach
        width = g.power(f"ramp[{i}]", (0, 2, -3), -12, 4) * factor * at.reach
        form = g.choice(f"form[{i}]", ("rises beyond", "rises before", "rises between"))
        lower.append(None if form == "rises before" else kink)
        upper.append({"rises beyond": None, "rises before": kink}.get(form, kink + width))
    D = g.matrix("D", rows, n) * (factor / 2) if g.one_in(3, "coupled") else None
    without_q = viref.AffineKinked(M, at.force * 0, C, lower, upper, D)
    return viref.AffineKinked(M, at.force - without_q(at.u), C, lower, upper, D)


def _log2(power: Fraction) -> int:
    return power.numerator.bit_length() - power.denominator.bit_length()
