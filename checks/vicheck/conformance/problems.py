"""Variational inequalities that are fair to a plain solver: well conditioned, at any scale."""

from fractions import Fraction
from zlib import crc32

import numpy as np

import viref
from vicheck.conformance.plan import SIZES
from vicheck.conformance.request import BOXES, DEFAULT_OPERATORS, LINEAR, Request
from vicheck.generate.genes import Genes
from vicheck.generate.parameters import power_of_two
from vicheck.generate.sets import PLANTERS, Planted, product
from viref.numerics.base import Floats, Objects
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import spectral_norm
from viref.numerics.rationals import EXACT

_FEW = 4  # up to this size each entry of a matrix is a gene, so that a failure shrinks well
_EXPONENTS = (0, 1, -2, 2, -3, 3, 40, -40, 80)
_MODERATE = (0, 1, -2)
# Factors with 30 bits: float32 cannot hold them, but their products with small integers are exact.
_LONG = {
    "u scale": Fraction(round(1.1 * 2**29), 2**29),
    "slope": Fraction(round(0.9 * 2**30), 2**30),
}


def scale(g: Genes, name: str, moderate: bool = False) -> Fraction:
    power = Fraction(2) ** g.choice(name, _MODERATE if moderate else _EXPONENTS)
    return power * _LONG[name] if g.choice("digits", ("few", "many")) == "many" else power


def integers(g: Genes, name: str, rows: int, columns: int) -> Floats:
    if max(rows, columns) <= _FEW:
        return g.matrix(name, rows, columns).astype(float)
    seed = [crc32(name.encode()), g.choice(f"{name} draw", range(4)), rows, columns]
    return np.random.default_rng(seed).integers(-3, 4, (rows, columns)).astype(float)


def normalised(M: Floats) -> Floats:
    """M times the power of two that brings its norm between 1/2 and 1."""
    return M * float(power_of_two(1 / (spectral_norm(M) or 1)))


def definite(g: Genes, name: str, n: int) -> Floats:
    """A symmetric matrix with its eigenvalues between 1/4 and 5/4."""
    root = integers(g, name, n, n)
    return normalised(root @ root.T) + np.eye(n) / 4


def planted_set(
    g: Genes, name: str, kind: str, n: int, unit: Fraction, request: Request
) -> Planted:
    if kind != "product":
        return PLANTERS[kind](g, name, n, unit)
    factors = [each for each in request.sets if each != "product"] or ["orthant", "box"]
    counts = (2, 3, 1, 4) if n <= _FEW else (3, 4, 5) if n < 30 else (5, 7, 9)
    return product(g, n, unit, factors, g.choice("factors", counts))


def variational_inequality(g: Genes, request: Request, steeper: Fraction) -> viref.Problem:
    """`steeper` multiplies F, so that a step size that the user has fixed suits it."""
    n = g.choice("dimension", SIZES)
    operators = [name for name in DEFAULT_OPERATORS if name in request.operators] or ["affine"]
    curved, kind = g.choice("operator", operators) != "affine", g.choice("set", request.kinds)
    with_l1 = g.choice(
        "l1 term", (True,) if request.family == "bregman-inclusion" else (False, True)
    )
    if with_l1 and kind not in BOXES:  # each proximal map is then a subproblem of its own
        n = min(n, _FEW)
    # The arctangent bends at a size of 1. The convex homotopy adds u to F, and a user's method
    # may have constants that suit only a slope near 1.
    unit = scale(g, "u scale", moderate=curved or request.needs_positive_points)
    adds_u = request.fixed.get("homotopy") == "convex" or request.needs_positive_points
    slope = scale(g, "slope", moderate=adds_u or not request.family) * steeper
    planted = planted_set(g, "", kind, n, unit, request)

    # In units of u and of F, where the numbers are small and dyadic.
    M, u = _matrix(g, n, request), FLOAT64.array(planted.solution / unit)
    force = FLOAT64.array(planted.force) * g.choice("push", (0.25, 1, 0.0625))
    weights = np.zeros(n)
    if with_l1:
        weights = abs(FLOAT64.array(g.vector("l1", n))) / 4
        force -= weights * np.where(u, np.sign(u), g.choice("subgradient", (0, 0.5, -0.5)))
    F_unit = float(slope * unit)
    q = (force - M @ u) * F_unit
    F: viref.Affine | viref.AffineArctan = viref.Affine(M * float(slope), q)
    if curved:
        a = abs(FLOAT64.array(g.vector("a", n))) * (F_unit / 2)
        F = viref.AffineArctan(M * float(slope), q - a * np.arctan(u * float(unit)), a)
    start, solution = FLOAT64.array(_start(g, planted, unit, request)), planted.solution
    if with_l1:
        return viref.Inclusion(F, planted.set, l1=weights * F_unit, start=start, solution=solution)
    return viref.Problem(F, planted.set, start=start, solution=solution)


def _matrix(g: Genes, n: int, request: Request) -> Floats:
    """A monotone M with a norm near 1. It is not symmetric, so that a transposed one shows."""
    if request.family in LINEAR:  # Jacobi's and SOR's steps need a heavy diagonal
        kind = "heavy"
    else:
        kind = g.choice("matrix", ("strong", "general", "heavy", "skew")[: 4 if n > 1 else 1])
    S = np.triu(integers(g, "S", n, n), 1)
    S[0, -1] = S[0, -1] or 1
    M = normalised(S - S.T)
    if kind != "skew":
        root = integers(g, "A", n, n)
        M += normalised(root @ root.T) + np.eye(n) * {"strong": 0.5, "general": 0, "heavy": 3}[kind]
    if n > 2 and g.choice("ties", (False, True)):  # the first two entries are treated alike
        swapped = [1, 0, *range(2, n)]
        M = (M + M[np.ix_(swapped, swapped)]) / 2
    return normalised(M)


def _start(g: Genes, planted: Planted, unit: Fraction, request: Request) -> Objects:
    offset: Objects = g.vector("start", len(planted.solution))
    offset[0] = offset[0] or Fraction(1)
    if len(offset) > 2 and g.choice("ties", (False, True)):
        offset[1] = offset[0]
    start = planted.member(planted.solution + offset * unit * g.choice("distance", (1, 2, 8)))
    if request.needs_positive_points:  # an entry that starts at 0 would stay there
        middle = np.full(len(start), start.sum() / len(start))
        start = (start * 3 + planted.set.nearest(EXACT.array(middle))) / 4
    return start
