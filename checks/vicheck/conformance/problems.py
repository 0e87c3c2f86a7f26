"""Variational inequalities that are fair to a plain solver: well conditioned, at any scale."""

from fractions import Fraction
from zlib import crc32

import numpy as np

import viref
from vicheck.conformance.plan import SIZES
from vicheck.conformance.request import BOXES, DEFAULT_OPERATORS, Request
from vicheck.generate.draw import power_of_two
from vicheck.generate.problems import with_logistic_loss
from vicheck.genes import Genes
from vicheck.kinds import PLANTERS, TERMS, operator_kind, set_kind
from vicheck.kinds.base import Planted, joined
from viref.numerics.base import Floats, Objects
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import spectral_norm
from viref.numerics.rationals import EXACT

_FEW = 4  # up to this size each entry of a matrix is a gene, so that a failure shrinks well
_EXPONENTS = (0, 1, -2, 2, -3, 3, 5, 40, -40, 80)
_EXPONENT = 72  # float32 holds both exp(72) and exp(−72), so any formula is safe
_MODERATE = (0, 1, -2)
_PATTERNS = ("dense", "symmetric", "lower", "upper", "sparse", "nearly symmetric")
# Factors with 30 bits: float32 cannot hold them, but their products with small integers are exact.
_LONG = {
    "u scale": Fraction(round(1.1 * 2**29), 2**29),
    "slope": Fraction(round(0.9 * 2**30), 2**30),
}


def scale(g: Genes, name: str, moderate: bool = False) -> Fraction:
    moderates = (*_MODERATE, 5) if name == "u scale" else _MODERATE
    power = Fraction(2) ** g.choice(name, moderates if moderate else _EXPONENTS)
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
    if kind == "product":
        return _product(g, n, unit, request)
    planted = PLANTERS[kind](g, name, n, unit)
    return planted._replace(set=set_kind(planted.set).rescaled(g, planted.set))


def _product(g: Genes, n: int, unit: Fraction, request: Request) -> Planted:
    kinds = [each for each in request.sets if each != "product"] or ["orthant", "box"]
    count = g.choice("factors", (2, 3, 1, 4) if n <= _FEW else (3, 4, 5) if n < 30 else (11, 19))
    parts = []
    for i, size in enumerate(filter(None, ((n + i) // count for i in range(count)))):
        kind = g.choice(f"factor {i}", kinds)
        part = planted_set(g, f"factor {i} ", kind, size, unit, request)
        if kind == "ball" and i > 1 and g.choice(f"factor {i} is a point", (False, True)):
            pushed = part.force + 1  # so that no solver has to project the centre itself
            part = Planted(viref.Ball(part.centre, 0), part.centre, pushed, part.centre)
        parts.append(part)
    return joined(parts)


def fair_inequality(g: Genes, request: Request, steeper: Fraction) -> viref.Problem:
    """`steeper` multiplies F, so that a step size that the user has fixed suits it."""
    n = g.choice("dimension", SIZES)
    operators = [name for name in (*DEFAULT_OPERATORS, "logistic") if name in request.operators]
    formula, kind = g.choice("operator", operators or ["affine"]), g.choice("set", request.kinds)
    curved = formula != "affine"
    with_l1 = g.choice("l1 term", (True,) if request.family.needs_l1 else (False, True))
    if with_l1 and kind not in BOXES:  # each proximal map is then a subproblem of its own
        n = min(n, _FEW)
    # The arctangent bends at a size of 1. The convex homotopy adds u to F, and a user's method
    # may have constants that suit only a slope near 1.
    unit = scale(g, "u scale", moderate=curved or request.needs_positive_points)
    adds_u = request.fixed.get("homotopy") == "convex" or request.needs_positive_points
    slope = (
        scale(g, "slope", moderate=adds_u or not request.is_known or formula == "logistic")
        * steeper
    )
    F_unit, term = float(slope * unit), None
    if kind in TERMS:
        term, point, push = TERMS[kind].plant(g, "", n, unit, slope * unit / 4)
        planted, with_l1 = Planted(viref.Whole(n), point, -push / (slope * unit), point), False
    else:
        planted = planted_set(g, "", kind, n, unit, request)
    n = planted.set.dim

    # In units of u and of F, where the numbers are small and dyadic.
    M, u = _matrix(g, n, request), FLOAT64.array(planted.solution / unit)
    force = FLOAT64.array(planted.force) * (1 if term else g.choice("push", (0.25, 1, 0.0625)))
    weights = np.zeros(n)
    if with_l1:
        weights = abs(FLOAT64.array(g.vector("l1", n))) / 4
        force -= weights * np.where(u, np.sign(u), g.choice("subgradient", (0, 0.5, -0.5)))
    q = (force - M @ u) * F_unit
    F: viref.Affine | viref.AffineArctan = viref.Affine(M * float(slope), q)
    if curved:
        a = abs(FLOAT64.array(g.vector("a", n))) * (F_unit / 2)
        F = viref.AffineArctan(M * float(slope), q - a * np.arctan(u * float(unit)), a)
    start, solution = FLOAT64.array(_start(g, planted, unit, request)), planted.solution
    problem = viref.Problem(F, planted.set, start=start, solution=solution)
    if term:
        problem = viref.Composite(F, term, start=start, solution=solution)
    elif with_l1:
        problem = viref.Inclusion(
            F, planted.set, l1=weights * F_unit, start=start, solution=solution
        )
    if formula != "logistic":
        return problem
    return with_logistic_loss(problem, integers(g, "A", n, n))


def with_vanishing_weights(problem: viref.Problem, way: str, beta: Fraction) -> viref.Problem:
    """The problem on a simplex, changed so that each step shrinks one weight by about e⁻⁷².

    That weight soon passes any floor, and its exponent any usual clip. Either its own loss is
    raised ("pushed") or all the others are lowered ("outrun"). The solution stays as it is.
    """
    F, solution = problem.operator, problem.solution
    assert F.affine
    assert solution
    shift = np.zeros(problem.dim)
    if len(unused := np.flatnonzero(solution.floats == 0)):
        shift[unused[0]] = _EXPONENT / beta
    q = F.affine.q.floats + shift - (shift.max() if way == "outrun" else 0)
    return problem.with_operator(operator_kind(F).with_affine_part(F, F.affine.M, q) or F)


def _matrix(g: Genes, n: int, request: Request) -> Floats:
    """A monotone M with a norm near 1. It is seldom symmetric, so that a transposed one shows."""
    pattern = g.choice("pattern", _PATTERNS)
    if request.family.linearizes:  # Jacobi's and SOR's steps need a heavy diagonal
        kind = "heavy"
    elif n == 1 or pattern != "dense":
        kind = "strong"
    else:
        kind = g.choice("matrix", ("strong", "general", "heavy", "skew"))
    S, root = np.triu(integers(g, "S", n, n), 1), integers(g, "A", n, n) * (kind != "skew")
    S[0, -1] = S[0, -1] or 1
    if pattern == "sparse":
        i, j = np.indices((n, n))
        S, root = S * ((3 * i + j) % 7 == 0), root * (i == j)
    H = normalised(root @ root.T) + np.eye(n) * {"strong": 0.5, "heavy": 3}.get(kind, 0)
    M = H + normalised(S - S.T) * {"symmetric": 0, "nearly symmetric": 2.0**-20}.get(pattern, 1)
    if pattern in ("lower", "upper"):
        M = np.tril(H) + np.tril(H, -1) if pattern == "lower" else np.triu(H) + np.triu(H, 1)
    if pattern == "sparse" and n > 2 and kind != "heavy":  # an empty row
        M[n // 2], M[:, n // 2] = 0, 0
    if n > 2 and g.choice("ties", (False, True)):  # the first two entries are treated alike
        swapped = [1, 0, *range(2, n)]
        M = (M + M[np.ix_(swapped, swapped)]) / 2
    return normalised(M)


def _start(g: Genes, planted: Planted, unit: Fraction, request: Request) -> Objects:
    offset: Objects = g.vector("start", len(planted.solution))
    offset[0] = offset[0] or Fraction(1)
    if len(offset) > 2 and g.choice("ties", (False, True)):
        offset[1] = offset[0]
    w = planted.solution + offset * unit * g.choice("distance", (1, 2, 8))
    start = _member(planted, w * 0 if g.choice("from zero", (False, True)) else w)
    if request.needs_positive_points:  # an entry that starts at 0 would stay there
        middle = np.full(len(start), start.sum() / len(start))
        start = (start * 3 + planted.set.nearest(EXACT.array(middle))) / 4
    return start


def _member(planted: Planted, w: Objects) -> Objects:
    """A point of the set near w, found factor by factor."""
    if not planted.set.parts:
        return planted.member(w)
    pieces = [
        Planted(factor, *(vector[part] for vector in planted[1:])).member(w[part])
        for factor, part in planted.set.parts
    ]
    return np.concatenate(pieces)
