"""The simplex, and the two sets whose projections are built from its threshold."""

from fractions import Fraction

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import Constants, Planted, SetKind, complementary
from viref.numerics.base import Floats, Objects, Scalar
from viref.numerics.rationals import EXACT
from viref.oracles import sets
from viref.oracles.sets import ConvexSet


class SimplexKind(SetKind[sets.Simplex]):
    name, build, takes_dim = "simplex", sets.Simplex, True
    optional = numbers = ("total", "floor")

    def data(self, part: sets.Simplex, dim: int) -> Constants:
        return super().data(part, dim) if part.floor.exact else {"total": part.total}

    def plant(
        self, g: Genes, name: str, n: int, unit: Scalar, floor: Fraction = Fraction(0)
    ) -> Planted:
        u, force = complementary(g, name, n)
        if not u.any():
            u[0], force[0] = Fraction(1), Fraction(0)
        u = (u + floor) * unit
        return Planted(
            sets.Simplex(n, u.sum(), floor * unit), u, force + g.number(f"{name}level"), u
        )

    def branches(self, omega: sets.Simplex, w: Floats) -> dict[str, bool]:
        return _threshold(w - omega.floor.floats, omega.nearest(w) - omega.floor.floats)

    def offsets(self, omega: sets.Simplex) -> tuple[float, float]:
        """A simplex's total is a sum of the entries, so only its floor counts."""
        floor = float(abs(omega.floor.floats)) * omega.dim**0.5
        return floor, omega.reach if floor else 0

    def through_rescaling(self, omega: sets.Simplex, x: Floats, errors: Floats) -> Floats:
        free = x[x >= min(x.max(), omega.floor.floats * (1 + 1e-6))].sum()
        return x * float(errors.sum() / free)


class L1BallKind(SetKind[sets.L1Ball]):
    name, build, takes_dim = "l1_ball", sets.L1Ball, True
    required = numbers = ("radius",)

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u, pull = g.vector(f"{name}solution", n), g.number(f"{name}pull")
        radius = abs(u).sum() + max(-pull, Fraction(0))
        subgradient = np.where(u == 0, g.vector(f"{name}force", n) / 4, np.sign(u))
        force = -subgradient * max(pull, Fraction(0))
        return Planted(sets.L1Ball(n, radius * unit), u * unit, force, u * unit)

    def edge(self, omega: sets.L1Ball, unit: Fraction) -> ConvexSet:
        return sets.L1Ball(omega.dim, 0)

    def branches(self, omega: sets.L1Ball, w: Floats) -> dict[str, bool]:
        found, kept = super().branches(omega, w), abs(w)[omega.nearest(w) != 0]
        found["dropped"] = found["outside"] and len(kept) < len(w)
        found["tie"] = found["outside"] and len(set(kept)) < len(kept)
        return found


class CappedSimplexKind(SetKind[sets.CappedSimplex]):
    name, build, takes_dim = "capped_simplex", sets.CappedSimplex, True
    required, numbers = ("total", "upper"), ("total",)

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        z: Objects = g.vector(f"{name}solution", n)
        cap = Fraction(g.choice(f"{name}cap", ("2", "3/2", "1", "4")))
        u = EXACT.array([min(max(entry, 0), cap) for entry in z])
        omega = sets.CappedSimplex(n, u.sum() * unit, cap * unit)
        return Planted(omega, u * unit, u - z + g.number(f"{name}level"), u * unit)

    def edge(self, omega: sets.CappedSimplex, unit: Fraction) -> ConvexSet:
        """The caps just add up to the total, or never act."""
        n = omega.dim
        return sets.CappedSimplex(n, unit * n, unit if n < 10 else unit * n)

    def branches(self, omega: sets.CappedSimplex, w: Floats) -> dict[str, bool]:
        capped = (p := omega.nearest(w)) == omega.upper.floats
        return _threshold(w, p) | {"no cap": not capped.any(), "several caps": capped.sum() > 1}

    def offsets(self, omega: sets.CappedSimplex) -> tuple[float, float]:
        """A search for the threshold may start a cap away."""
        return max(omega.reach, float(np.max(omega.upper.floats))), omega.reach


def floored_simplex(g: Genes, name: str, n: int, unit: Scalar) -> Planted:
    return SimplexKind().plant(g, name, n, unit, Fraction(1))


def _threshold(w: Floats, p: Floats) -> dict[str, bool]:
    kept = w[p > 0]
    return {
        "all kept": len(kept) == len(w),
        "one kept": len(kept) == 1,
        "several dropped": len(kept) < len(w) - 1,
        "a positive entry dropped": bool(((w > 0) & (p == 0)).any()),
        "a negative entry kept": bool((kept < 0).any()),
        "sum too small": bool(w.min() > 0 and w.sum() < p.sum() * 0.99),
        "tie": len(np.unique(kept)) < len(kept),
    }
