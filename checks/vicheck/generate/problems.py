"""Problems whose data is small and dyadic, so that monotonicity and the solution are exact."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from vicheck.genes import Genes
from vicheck.kinds import CURVED, NAMED_SETS, SETS, plant, plant_term
from vicheck.kinds.base import Planted
from vicheck.rounding.model import digits
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Objects, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.linalg import diagonal, identity
from viref.numerics.rationals import EXACT
from viref.oracles.operators import Operator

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
    """An arctangent operator with F(u) = force, up to the rounding of its q."""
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


OPERATORS = ("affine", "affine_arctan")
ALL_OPERATORS = (*OPERATORS, "affine_kinked")
AT_THE_SOLUTION = "at the solution"  # the gene of a start that is meant to leave nothing to do
HIDDEN_STIFFNESS = "hidden stiffness"


@dataclass(frozen=True)
class Space:
    """The problems to draw from. A `dropped` hypothesis is one that they need not meet."""

    arithmetic: Arithmetic = FLOAT64
    sets: tuple[str, ...] = SETS
    operators: tuple[str, ...] = OPERATORS
    dropped: tuple[str, ...] = ()
    terms: tuple[str, ...] = ()  # beside ℓ1, for the methods that take any term
    usual: bool = False  # no stiff matrix, and no extreme parameter
    any_predictor: bool = False  # `pc-i` and `pc-ii` also get predictors that meet only (3.5)

    def scale(self, g: Genes, name: str, moderate: bool = False) -> Fraction:
        """From 1e-12 to 1e12, as far as the squares stay within the arithmetic's range."""
        far = 20 if self.arithmetic is FLOAT32 else 40
        return Fraction(2) ** g.choice(
            name, (0, 1, -2) if moderate else (0, 1, -2, 10, -10, far, -far)
        )

    def kinds(self, among: tuple[str, ...] = NAMED_SETS) -> tuple[str, ...]:
        rational = [kind for kind in among if self.arithmetic.eps or kind not in CURVED]
        return tuple(kind for kind in rational if kind.removeprefix("positive ") in self.sets)

    @property
    def term_kinds(self) -> tuple[str, ...]:
        return tuple(k for k in self.terms if self.arithmetic.eps or k not in CURVED) or ("l1",)


class Shape(NamedTuple):
    """What a method asks of its problems."""

    matrices: tuple[str, ...] = MATRICES
    sets: tuple[str, ...] = NAMED_SETS
    feasible_start: bool = False
    unit_scale: bool = False  # the method adds u to F, so their scales must be alike
    inclusion: bool = False
    dimensions: tuple[int, ...] = (1, 2, 2, 3, 4, 6)
    smooth: bool = False  # the method needs a derivative of F
    mild: bool = False  # the method has an inner iteration, which a steep F makes very slow


def variational_inequality(g: Genes, space: Space, shape: Shape) -> viref.Problem:
    n = g.choice("dimension", shape.dimensions)
    if special := _special_matrix(g, space, shape):
        shape = shape._replace(matrices=(special,), sets=("whole",))
    formula = "affine" if special else g.choice("operator", _formulas(space, shape))
    # The arctangent bends at a size of 1, and is a line or a step at any other.
    unit = space.scale(g, "u scale", moderate=formula == "affine_arctan" or shape.unit_scale)
    F_unit = space.scale(g, "F scale", moderate=shape.unit_scale)
    if not (sets := space.kinds(shape.sets)):
        raise BadInput(f"this case needs one of the sets {', '.join(shape.sets)}")
    planted = plant(g, "", n, unit, sets)
    n, kind = planted.set.dim, g.choice("matrix", _matrices(space, shape))
    u, force = planted.solution, planted.force * F_unit
    weights = abs(g.vector("l1", n) * F_unit) if shape.inclusion else None
    if weights is not None:
        at_zero = g.choice("subgradient", (0, 1, Fraction(-1, 2)))
        force = force - weights * np.array([np.sign(x) or at_zero for x in u], dtype=object)
    offset = start_offset(g, n, space) * unit
    anchor = Anchor(u, force, F_unit / unit, unit * _distance(g, space))
    F = _operator(g, formula, matrix(g, n, kind), anchor, unit, space, shape)
    if kind == "stiff" and n > 1:  # the stiff direction is hardly excited, until a step does it
        offset[-1] *= g.power("excitation", (0, -4, 4, 10), -20, 20) / stiffness(g) ** 2
    start = _start(g, planted, u + offset, space, shape)
    if weights is not None:
        return viref.Inclusion(F, planted.set, l1=weights, start=start, solution=u)
    return viref.Problem(F, planted.set, start=start, solution=u)


def _special_matrix(g: Genes, space: Space, shape: Shape) -> str | None:
    """Now and then, the kind of M for an affine F on Rⁿ, which chance alone would seldom give.

    A skew one attains the papers' bounds. A stiff one can lie hidden only where no constraint acts.
    """
    if "whole" not in space.kinds(shape.sets) or "affine" not in space.operators:
        return None
    if "skew" in shape.matrices and g.one_in(5, "tight"):
        return "skew"
    if "stiff" in _matrices(space, shape) and g.one_in(10, HIDDEN_STIFFNESS):
        return "stiff"
    return None


def _formulas(space: Space, shape: Shape) -> list[str]:
    unfit = {"affine_kinked"} if shape.smooth else set()
    if not space.arithmetic.eps:
        unfit.add("affine_arctan")
    return [kind for kind in space.operators if kind not in unfit] or ["affine"]


def _matrices(space: Space, shape: Shape) -> tuple[str, ...]:
    if "monotone" in space.dropped:
        return ("any",)
    if "strongly-monotone" in space.dropped:
        return SINGULAR
    stiff = not (space.usual or shape.mild)
    return tuple(kind for kind in shape.matrices if stiff or kind != "stiff")


def _operator(
    g: Genes, formula: str, M: Objects, at: Anchor, unit: Fraction, space: Space, shape: Shape
) -> Operator:
    if formula == "affine":
        return affine(M * at.slope, at)
    # With little or no linear part, F is flat wherever the rest is.
    weight = Fraction(1) if space.usual else g.power("linear part", (0, 0, -4, -10), -20, 0)
    if formula == "affine_arctan":
        return arctan(g, M * (at.slope * weight), at, at.slope * unit, space.arithmetic)
    if "skew" in shape.matrices and g.one_in(3, "flat"):
        weight = Fraction(0)
    return kinked(g, M * (at.slope * weight), at)


def start_offset(g: Genes, n: int, space: Space) -> Objects:
    """From the solution to a start that is near it, far from it, or now and then at it."""
    offset = g.vector("start", n)
    offset[0] = offset[0] or Fraction(1)
    return offset * (0 if g.one_in(100, AT_THE_SOLUTION) else _distance(g, space))


def _distance(g: Genes, space: Space) -> Fraction:
    noise = int(3.3 * digits(space.arithmetic)) - 10 if space.arithmetic.eps else 30
    usual = (0, 1, -1, 2, 0, 1, 0, -2, 3, 5)
    return g.power("distance", (*usual, 12, -10, -noise // 2, -noise), -noise, 12)


def _start(g: Genes, planted: Planted, w: Objects, space: Space, shape: Shape) -> Objects:
    if "feasible" in space.dropped and not shape.sets[0].startswith("positive"):
        return w
    outside = not shape.feasible_start and g.one_in(4, "outside")
    return w if outside else planted.member(w)


def composite_inclusion(g: Genes, space: Space, shape: Shape) -> viref.Problem:
    """0 ∈ F(u) + ∂g(u) for one of the space's terms, or for the semidefinite cone."""
    n, curved = g.choice("dimension", shape.dimensions), bool(space.arithmetic.eps)
    logistic = curved and "monotone" not in space.dropped and g.one_in(5, "logistic")
    unit, cost = (space.scale(g, f"{x} scale", logistic or shape.unit_scale) for x in "uF")
    term, u, slope = plant_term(g, "", n, unit, cost, space.term_kinds)
    start = u + start_offset(g, len(u), space) * unit
    kind = g.choice("matrix", ("symmetric", *_matrices(space, shape)))
    F = affine(matrix(g, len(u), kind) * (cost / unit), Anchor(u, -slope, cost / unit, unit))
    problem = viref.Composite(F, term, start=start, solution=u)
    return with_logistic_loss(problem, g.matrix("A", len(u), len(u))) if logistic else problem


def with_logistic_loss(problem: viref.Problem, rows: Vector) -> viref.Problem:
    """The problem with a logistic F, whose solution cannot be planted and so is computed.

    Each row comes with both labels, so that the loss has a minimiser.
    """
    A = np.vstack([np.eye(problem.dim), FLOAT64.array(rows) / 2])
    labels = [*[0] * len(A), *[1] * len(A), *(np.arange(len(A)) % 2)]
    changed = problem.with_operator(viref.Logistic(np.vstack([A] * 3), labels))
    result = viref.solve(changed, start=np.zeros(problem.dim), max_steps=100)
    changed.solution = Constant("solution", result.u, 1)
    return changed if result.status == "converged" else problem
