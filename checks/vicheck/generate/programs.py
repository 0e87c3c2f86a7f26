"""Separable programs with a planted saddle point."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from vicheck.generate.genes import Genes
from vicheck.generate.problems import Space
from vicheck.generate.sets import plant
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.problems.separable import Term
from viref.sets import ConvexSet

FORMS = ("general", "composite", "consensus")
"""Any A and B; B = −I and b = 0; and A = I too."""

_SETS = ("whole", "orthant", "box", "simplex", "halfspace", "ball")


class Design(NamedTuple):
    """The form of a program, and its scales."""

    form: str
    unit: Scalar  # the scale of x and y
    cost: Scalar  # the scale of λ


class _Part(NamedTuple):
    theta: Term
    set: ConvexSet
    solution: Vector


def separable_program(g: Genes, space: Space, design: Design) -> viref.Separable:
    """Its solution is (x, y, λ), and it has no start."""
    m = g.choice("dimension", (1, 2, 3))
    lam = g.vector("multiplier", m) * design.cost
    build = _general if design.form == "general" else _composite
    A, B, first, second = build(g, space, design, lam)
    x, y = first.solution, second.solution
    return viref.Separable(
        first.theta, second.theta, A, B, A @ x + B @ y, first.set, second.set,
        solution=np.concatenate([x, y, lam]),
    )  # fmt: skip


def _general(
    g: Genes, space: Space, design: Design, lam: Vector
) -> tuple[Matrix, Matrix, _Part, _Part]:
    A, B = (_coupling(g, name, len(lam)) for name in "xy")
    return A, B, _part(g, "x", A.T @ lam, space, design), _part(g, "y", B.T @ lam, space, design)


def _composite(
    g: Genes, space: Space, design: Design, lam: Vector
) -> tuple[Matrix, Matrix, _Part, _Part]:
    """One block is planted with its term and its set. The other follows from y = Ax."""
    eye, square = identity(EXACT, len(lam)), design.form == "consensus"
    if g.choice("planted block", ("y", "x")) == "x":
        A = eye if square else _coupling(g, "x", len(lam))
        first = _part(g, "x", A.T @ lam, space, design)
        return A, -eye, first, _following(g, "y", A @ first.solution, -lam, space, design)
    second = _part(g, "y", -lam, space, design)
    A, x = eye, second.solution
    if not square:
        A = _coupling(g, "x", len(lam))
        x = g.vector("x solution", A.shape[1]) * design.unit
        x[0] = design.unit
        A[:, 0] += (second.solution - A @ x) / design.unit
    return A, -eye, _following(g, "x", x, A.T @ lam, space, design), second


def _coupling(g: Genes, name: str, m: int) -> Matrix:
    """A or B"""
    C = g.matrix(f"{name} matrix", m, g.choice(f"{name} dimension", (1, 2, 3)))
    C[0, 0] = C[0, 0] or Fraction(1)
    return C


def _is_boxed(g: Genes, name: str, space: Space) -> bool:
    return "box" in space.sets and g.choice(f"{name} boxed", (False, True))


def _part(g: Genes, name: str, pull: Vector, space: Space, design: Design) -> _Part:
    """θ, a set and x in it such that x minimises θ(x) − pullᵀx."""
    n, unit, cost = len(pull), design.unit, design.cost
    if g.choice(f"{name} term", ("quadratic", "l1")) == "quadratic":
        planted = plant(g, f"{name} ", n, unit, space.kinds(_SETS) or ("whole",))
        slope = pull + planted.force * cost
        theta = _quadratic(g, name, planted.solution, slope, space, design)
        return _Part(theta, planted.set, planted.solution)
    size, spare = abs(g.vector(f"{name} solution", n)), abs(g.vector(f"{name} spare", n))
    weights = abs(pull) + spare * cost * (size * pull == 0)
    x = np.sign(pull) * size * unit * (weights == abs(pull))
    omega = viref.Box(x - unit, x + 2 * unit) if _is_boxed(g, name, space) else viref.Whole(n)
    return _Part(viref.L1Term(weights), omega, x)


def _following(g: Genes, name: str, x: Vector, pull: Vector, space: Space, design: Design) -> _Part:
    """As `_part`, for a given x."""
    omega: ConvexSet = viref.Whole(len(x))
    if _is_boxed(g, name, space):
        force = g.vector(f"{name} force", len(x))
        below, above = (EXACT.array(free * 1) * design.unit for free in (force <= 0, force >= 0))
        omega, pull = viref.Box(x - below, x + above), pull + force * design.cost
    return _Part(_quadratic(g, name, x, pull, space, design), omega, x)


def _quadratic(
    g: Genes, name: str, x: Vector, slope: Vector, space: Space, design: Design
) -> viref.QuadraticTerm:
    """A convex quadratic whose gradient at x is `slope`."""
    n = len(x)
    root, ridge = g.triangle(f"{name} root", n, diagonal=True), g.choice(f"{name} ridge", (1, 0))
    P = (root @ root.T + identity(EXACT, n) * ridge) * (design.cost / design.unit)
    return viref.QuadraticTerm(P, slope - P @ x)
