"""Sets with a planted point, and a value of F there that makes it a solution."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vicheck.generate.genes import Genes
from viref import sets
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Irrational
from viref.numerics.linalg import zeros
from viref.numerics.rationals import EXACT


class Planted(NamedTuple):
    """−force is normal to the set at the solution. A zero force on the boundary is degenerate."""

    set: sets.ConvexSet
    solution: Vector
    force: Vector
    centre: Vector  # a point of the set, inside it if the set is curved

    def member(self, w: Vector) -> Vector:
        """A rational point of the set near w."""
        for weight in (1, Fraction(15, 16), *(Fraction(1, 2**k) for k in range(1, 70, 2))):
            try:
                return self.set.nearest(self.centre + (w - self.centre) * weight)
            except Irrational:
                continue
        return self.centre


def _whole(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u = g.vector(f"{name}solution", n) * unit
    return Planted(sets.Whole(n), u, u * 0, u)


def _complementary(g: Genes, name: str, n: int) -> tuple[Vector, Vector]:
    """u ≥ 0 and F ≥ 0 with uᵀF = 0."""
    z = g.vector(f"{name}solution", n)
    return (abs(z) + z) / 2, (abs(z) - z) / 2


def _orthant(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u, force = _complementary(g, name, n)
    return Planted(sets.Orthant(n), u * unit, force, u * unit)


def _box(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u, force = g.vector(f"{name}solution", n) * unit, g.vector(f"{name}force", n)
    lower, upper = [], []
    for i in range(n):
        below, above = g.choice(f"{name}room[{i}]", _ROOMS)
        lower.append(u[i] if force[i] > 0 else None if below is None else u[i] - below * unit)
        upper.append(u[i] if force[i] < 0 else None if above is None else u[i] + above * unit)
    return Planted(sets.Box(lower, upper), u, force, u)


_ROOMS = ((1, 1), (2, 3), (None, 1), (3, None), (0, 2), (0, 0))


def _positive_box(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u, force = (abs(g.vector(f"{name}solution", n)) / 2 + 1) * unit, g.vector(f"{name}force", n)
    lower, upper = np.where(force > 0, u, unit / 2), np.where(force < 0, u, u + unit)
    return Planted(sets.Box(lower, upper), u, force, u)


def _simplex(g: Genes, name: str, n: int, unit: Scalar, floor: Fraction = Fraction(0)) -> Planted:
    u, force = _complementary(g, name, n)
    if not u.any():
        u[0], force[0] = Fraction(1), Fraction(0)
    u = (u + floor) * unit
    return Planted(sets.Simplex(n, u.sum(), floor * unit), u, force + g.number(f"{name}level"), u)


def _positive_simplex(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    return _simplex(g, name, n, unit, Fraction(1))


def _polyhedron(g: Genes, name: str, n: int, unit: Scalar, rows: int = 0) -> Planted:
    u = g.vector(f"{name}solution", n) * unit
    A = g.matrix(f"{name}normal", rows or g.choice(f"{name}rows", (1, 2, 3)), n)
    A[:, 0] = A[:, 0] + (abs(A).sum(axis=1) == 0)
    slack, multiplier = _complementary(g, f"{name}row ", len(A))
    upper, force = A @ u + slack * unit, -multiplier @ A
    if rows:
        return Planted(sets.Halfspace(A[0], upper[0]), u, force, u)
    widths = [g.choice(f"{name}width[{i}]", (None, 4, 0)) for i in range(len(A))]
    lower = [None if w is None else a @ u - w * unit for a, w in zip(A, widths, strict=True)]
    return Planted(sets.Polyhedron(A, lower, upper), u, force, u)


def _halfspace(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    return _polyhedron(g, name, n, unit, rows=1)


_WHOLE_LENGTHS = {(1,): 1, (3, 4): 5, (1, 2, 2): 3, (2, 3, 6): 7, (1, 1, 1, 1): 2, (1, 2, 2, 4): 5}


def _spoke(g: Genes, name: str, n: int) -> tuple[Vector, Fraction]:
    """A vector with a rational length, and that length."""
    entries = g.choice(f"{name}spoke", [e for e in _WHOLE_LENGTHS if len(e) <= n])
    signs = [g.choice(f"{name}sign[{i}]", (1, -1)) for i in range(n)]
    spoke = EXACT.array([*entries, *[0] * (n - len(entries))]) * signs
    return spoke, Fraction(_WHOLE_LENGTHS[entries])


def _ball(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    centre, (spoke, radius) = g.vector(f"{name}solution", n) * unit, _spoke(g, name, n)
    pull = g.number(f"{name}pull")
    u = centre + spoke * (unit if pull >= 0 else unit / 2)
    return Planted(sets.Ball(centre, radius * unit), u, -spoke * max(pull, Fraction(0)), centre)


def _cone(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    if n == 1:
        return _orthant(g, name, n, unit)._replace(set=sets.SecondOrderCone(1))
    x, height = _spoke(g, name, n - 1)
    pull, place = abs(g.number(f"{name}pull")), g.choice(f"{name}place", ("side", "inside", "apex"))
    u = np.concatenate([[height * (2 if place == "inside" else 1)], x]) * (place != "apex") * unit
    force = (
        np.concatenate([[height * (2 if place == "apex" else 1)], -x]) * pull * (place != "inside")
    )
    centre = np.concatenate([[2 * height * unit], zeros(EXACT, n - 1)])
    return Planted(sets.SecondOrderCone(n), u, force, centre)


def product(g: Genes, n: int, unit: Scalar, kinds: list[str]) -> Planted:
    sizes = [size for size in (n // 2, n - n // 2) if size]
    parts = [
        PLANTERS[g.choice(f"factor {i}", kinds)](g, f"factor {i} ", size, unit)
        for i, size in enumerate(sizes)
    ]
    factors, *points = zip(*parts, strict=True)
    return Planted(sets.Product(list(factors)), *map(np.concatenate, points))


PLANTERS: dict[str, Callable[[Genes, str, int, Fraction], Planted]] = {
    "whole": _whole,
    "orthant": _orthant,
    "box": _box,
    "simplex": _simplex,
    "halfspace": _halfspace,
    "polyhedron": _polyhedron,
    "ball": _ball,
    "second_order_cone": _cone,
    "positive box": _positive_box,
    "positive simplex": _positive_simplex,
}
SETS = (*(kind for kind in PLANTERS if " " not in kind), "product")
CURVED = ("ball", "second_order_cone")


def plant(g: Genes, name: str, n: int, unit: Scalar, kinds: tuple[str, ...]) -> Planted:
    kind = g.choice(f"{name}set", kinds)
    if kind != "product":
        return PLANTERS[kind](g, name, n, unit)
    return product(g, n, unit, [k for k in kinds if k != "product"] or ["orthant", "box"])
