"""Sets with a planted point, and a value of F there that makes it a solution."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vicheck.generate.genes import Genes
from viref import sets
from viref.numerics.base import Objects, Scalar
from viref.numerics.errors import Irrational
from viref.numerics.linalg import zeros
from viref.numerics.rationals import EXACT


class Planted(NamedTuple):
    """−force is normal to the set at the solution. A zero force on the boundary is degenerate."""

    set: sets.ConvexSet
    solution: Objects
    force: Objects
    centre: Objects  # a point of the set, inside it if the set is curved

    def member(self, w: Objects) -> Objects:
        """A rational point of the set near w."""
        for weight in (
            Fraction(1),
            Fraction(15, 16),
            *(Fraction(1, 2**k) for k in range(1, 70, 2)),
        ):
            try:
                return self.set.nearest(self.centre + (w - self.centre) * weight)
            except Irrational:
                continue
        return self.centre


def _whole(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u = g.vector(f"{name}solution", n) * unit
    return Planted(sets.Whole(n), u, u * 0, u)


def _complementary(g: Genes, name: str, n: int) -> tuple[Objects, Objects]:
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
        below, above = g.choice(f"{name}gaps[{i}]", _GAPS)
        lower.append(u[i] if force[i] > 0 else None if below is None else u[i] - below * unit)
        upper.append(u[i] if force[i] < 0 else None if above is None else u[i] + above * unit)
    return Planted(sets.Box(lower, upper), u, force, u)


_GAPS = ((1, 1), (2, 3), (None, 1), (3, None), (0, 2), (0, 0))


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


def _spoke(g: Genes, name: str, n: int) -> tuple[Objects, Fraction]:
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


def _cone(g: Genes, name: str, n: int, unit: Scalar, mu: Fraction | None = None) -> Planted:
    cone = sets.SecondOrderCone(n) if mu is None else sets.FrictionCone(n, mu)
    if n == 1:
        return _orthant(g, name, n, unit)._replace(set=cone)
    slope = Fraction(1) if mu is None else mu
    x, height = _spoke(g, name, n - 1)
    pull, place = abs(g.number(f"{name}pull")), g.choice(f"{name}place", ("side", "inside", "apex"))
    along, inward = np.concatenate([[height], x * slope]), np.concatenate([[height * slope], -x])
    axis, origin = np.concatenate([[height], zeros(EXACT, n - 1)]), zeros(EXACT, n)
    u, force = {
        "side": (along, inward),
        "inside": (along + axis, origin),
        "apex": (origin, inward + axis),
    }[place]
    return Planted(cone, u * unit, force * pull, axis * 2 * unit)


def _friction_cone(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    return _cone(
        g, name, n, unit, Fraction(g.choice(f"{name}mu", ("1/2", "2", "0", "1/8", "3/4", "1")))
    )


def _l1_ball(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    u, pull = g.vector(f"{name}solution", n), g.number(f"{name}pull")
    radius = abs(u).sum() + max(-pull, Fraction(0))
    subgradient = np.where(u == 0, g.vector(f"{name}force", n) / 4, np.sign(u))
    force = -subgradient * max(pull, Fraction(0))
    return Planted(sets.L1Ball(n, radius * unit), u * unit, force, u * unit)


def _capped_simplex(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    z: Objects = g.vector(f"{name}solution", n)
    cap = Fraction(g.choice(f"{name}cap", ("2", "3/2", "1", "4")))
    u = EXACT.array([min(max(entry, 0), cap) for entry in z])
    omega = sets.CappedSimplex(n, u.sum() * unit, cap * unit)
    return Planted(omega, u * unit, u - z + g.number(f"{name}level"), u * unit)


def product(g: Genes, n: int, unit: Scalar, kinds: list[str]) -> Planted:
    sizes = [size for size in (n // 2, n - n // 2) if size]
    parts = [
        PLANTERS[g.choice(f"factor {i}", kinds)](g, f"factor {i} ", size, unit)
        for i, size in enumerate(sizes)
    ]
    return joined(parts)


def joined(parts: list[Planted]) -> Planted:
    factors, *points = zip(*parts, strict=True)
    return Planted(sets.Product(list(factors)), *map(np.concatenate, points))


PLANTERS: dict[str, Callable[[Genes, str, int, Scalar], Planted]] = {
    "whole": _whole,
    "orthant": _orthant,
    "box": _box,
    "simplex": _simplex,
    "halfspace": _halfspace,
    "polyhedron": _polyhedron,
    "ball": _ball,
    "second_order_cone": _cone,
    "l1_ball": _l1_ball,
    "capped_simplex": _capped_simplex,
    "friction_cone": _friction_cone,
    "floored_simplex": _positive_simplex,
    "positive box": _positive_box,
    "positive simplex": _positive_simplex,
}
FURTHER_SETS = ("l1_ball", "capped_simplex", "friction_cone", "floored_simplex")  # only on request
SETS = (*(kind for kind in PLANTERS if " " not in kind and kind not in FURTHER_SETS), "product")
ALL_SETS = (*SETS, *FURTHER_SETS)
CURVED = ("ball", "second_order_cone", "friction_cone")


def plant(g: Genes, name: str, n: int, unit: Scalar, kinds: tuple[str, ...]) -> Planted:
    kind = g.choice(f"{name}set", kinds)
    if kind != "product":
        return PLANTERS[kind](g, name, n, unit)
    return product(g, n, unit, [k for k in kinds if k != "product"] or ["orthant", "box"])
