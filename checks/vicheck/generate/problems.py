"""Problems whose data is small and dyadic, so that monotonicity and the solution are exact."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from vicheck.generate.genes import Genes
from vicheck.generate.sets import ALL_SETS, CURVED, SETS, Planted, plant
from vicheck.rounding.model import digits
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Matrix, Scalar, Vector
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.linalg import diagonal, identity
from viref.numerics.rationals import EXACT

MATRICES = ("general", "skew", "symmetric", "strong", "singular", "ill-conditioned")
DEFINITE = ("strong", "ill-conditioned", "general")
OPERATORS = ("affine", "affine_arctan")


@dataclass(frozen=True)
class Space:
    """The problems to draw from. A `dropped` hypothesis is one that they need not meet."""

    arithmetic: Arithmetic = FLOAT64
    sets: tuple[str, ...] = SETS
    operators: tuple[str, ...] = OPERATORS
    dropped: tuple[str, ...] = ()
    usual: bool = False  # each subproblem of a splitting method is regular, or a soft threshold

    def scale(self, g: Genes, name: str, moderate: bool = False) -> Scalar:
        """From 1e-12 to 1e12, as far as the squares stay within the arithmetic's range."""
        far = 20 if self.arithmetic is FLOAT32 else 40
        return Fraction(2) ** g.choice(
            name, (0, 1, -2) if moderate else (0, 1, -2, 10, -10, far, -far)
        )

    def kinds(self, among: tuple[str, ...] = ALL_SETS) -> tuple[str, ...]:
        rational = [kind for kind in among if self.arithmetic.eps or kind not in CURVED]
        return tuple(kind for kind in rational if kind.removeprefix("positive ") in self.sets)


class Shape(NamedTuple):
    """What a method asks of its problems."""

    matrices: tuple[str, ...] = MATRICES
    sets: tuple[str, ...] = ALL_SETS
    feasible_start: bool = False
    unit_scale: bool = False  # the method adds u to F, so their scales must be alike
    inclusion: bool = False
    dimensions: tuple[int, ...] = (1, 2, 3, 4, 6)


def variational_inequality(g: Genes, space: Space, shape: Shape) -> viref.Problem:
    n = g.choice("dimension", shape.dimensions)
    # The papers' bounds are attained by a skew M on Rⁿ, which chance alone would seldom give.
    possible = "skew" in shape.matrices and "whole" in space.kinds(shape.sets)
    if possible and g.choice("tight", (False, False, False, False, True)):
        shape, space = (
            shape._replace(matrices=("skew",), sets=("whole",)),
            replace(space, operators=("affine",)),
        )
    curved = (
        g.choice("operator", space.operators if space.arithmetic.eps else ("affine",)) != "affine"
    )
    # The arctangent bends at a size of 1, and is a line or a step at any other.
    unit = space.scale(g, "u scale", moderate=curved or shape.unit_scale)
    F_unit = space.scale(g, "F scale", moderate=shape.unit_scale)
    kinds = space.kinds(shape.sets)
    planted = plant(g, "", n, unit, kinds)
    M = _matrix(g, n, ("any",) if "monotone" in space.dropped else shape.matrices) * (F_unit / unit)
    u, force = planted.solution, planted.force * F_unit
    weights = abs(g.vector("l1", n)) * F_unit if shape.inclusion else None
    if weights is not None:
        at_zero = g.choice("subgradient", (0, 1, Fraction(-1, 2)))
        force = force - weights * np.array([np.sign(x) or at_zero for x in u], dtype=object)
    F: viref.Affine | viref.AffineArctan = viref.Affine(M, force - M @ u)
    if curved:
        a = abs(g.vector("a", n)) * F_unit
        F = viref.AffineArctan(M, _rounded(force - M @ u, a, u, space.arithmetic), a)
    start = _start(g, planted, unit, space, shape)
    if weights is not None:
        return viref.Inclusion(F, planted.set, l1=weights, start=start, solution=u)
    return viref.Problem(F, planted.set, start=start, solution=u)


def _matrix(g: Genes, n: int, kinds: tuple[str, ...]) -> Matrix:
    kind = g.choice("matrix", kinds)
    if kind == "any":
        return g.matrix("M", n, n)
    M = identity(EXACT, n) * (kind in ("strong", "ill-conditioned"))
    if kind != "symmetric":
        S = g.triangle("S", n, diagonal=False)
        M = M + S.T - S
    if kind != "skew":
        A = g.matrix("A", n, 1) if kind == "singular" else g.triangle("A", n, diagonal=True)
        M = M + A @ A.T
    if kind == "ill-conditioned":
        D = diagonal(EXACT.array([Fraction(1, 2 ** (12 * i // n)) for i in range(n)]))
        M = D @ M @ D
    return M


def _rounded(q: Vector, a: Vector, u: Vector, arithmetic: Arithmetic) -> Vector:
    """q − a∘arctan(u) to the working precision, so that u solves the problem within rounding."""
    fine = FLOAT64 if digits(arithmetic) <= 16 else arithmetic_for(digits(arithmetic) + 5)
    exact = q - a * EXACT.array(fine.map("atan", fine.array(u)))
    return np.where(a * u == 0, q, EXACT.array(fine.array(exact)))


def start_offset(g: Genes, n: int, space: Space) -> Vector:
    """From the solution to a start that is at it, near it, or far from it."""
    offset = g.vector("start", n)
    offset[0] = offset[0] or Fraction(1)
    noise = int(3.3 * digits(space.arithmetic)) - 10 if space.arithmetic.eps else 30
    exponent = g.choice("distance", (0, 1, -1, 2, 0, 0, 12, -10, -noise // 2, -noise, None))
    distance: Scalar = 0 if exponent is None else Fraction(2) ** exponent
    return np.asarray(offset * distance)


def _start(g: Genes, planted: Planted, unit: Scalar, space: Space, shape: Shape) -> Vector:
    w: Vector = planted.solution + start_offset(g, len(planted.solution), space) * unit
    if "feasible" in space.dropped and not shape.sets[0].startswith("positive"):
        return w
    outside = not shape.feasible_start and g.choice("outside", (False, False, False, True))
    return w if outside else planted.member(w)
