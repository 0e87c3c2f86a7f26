"""Half-spaces and general polyhedra."""

from fractions import Fraction

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import ITERATED, Planted, SetKind, complementary
from viref.numerics.arithmetic import norm
from viref.numerics.base import Floats, Objects, Scalar, Vector
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import dense
from viref.oracles import sets
from viref.oracles.sets import ConvexSet


class HalfspaceKind(SetKind[sets.Halfspace]):
    name, build, required, numbers = "halfspace", sets.Halfspace, ("a", "b"), ("b",)

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u, A, upper, force = _inequalities(g, name, n, unit, (1,))
        return Planted(sets.Halfspace(A[0], upper[0]), u, force, u)

    def rescaled(self, g: Genes, omega: sets.Halfspace) -> ConvexSet:
        factor: Scalar = Fraction(2) ** g.choice("normal scale", (0, -30, 30))
        return sets.Halfspace(omega.a.exact * factor, omega.b.exact * factor)

    def edge(self, omega: sets.Halfspace, unit: Fraction) -> ConvexSet:
        return sets.Halfspace(omega.a, 0)

    def branches(self, omega: sets.Halfspace, w: Floats) -> dict[str, bool]:
        found, entries = super().branches(omega, w), omega.a.floats[omega.a.floats != 0]
        return found | {"a lower bound": found["outside"] and len(entries) == 1 and entries[0] < 0}

    def summands(self, omega: sets.Halfspace, w: Floats) -> Floats:
        terms: Floats = w * omega.a.floats
        return terms


class PolyhedronKind(SetKind[sets.Polyhedron]):
    name, build, required = "polyhedron", sets.Polyhedron, ("A", "lower", "upper")
    worst_case_sums = True

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        u, A, upper, force = _inequalities(g, name, n, unit, (1, 2, 3))
        widths = [g.choice(f"{name}width[{i}]", (None, 4, 0)) for i in range(len(A))]
        lower = [None if w is None else a @ u - w * unit for a, w in zip(A, widths, strict=True)]
        return Planted(sets.Polyhedron(A, lower, upper), u, force, u)

    def conditioning(self, omega: sets.Polyhedron, p: Vector) -> float:
        A, point = dense(omega.A.floats), FLOAT64.array(p)
        lengths, heights = np.linalg.norm(A, axis=1), A @ point
        distances = np.minimum(abs(heights - omega.lower.floats), abs(heights - omega.upper.floats))
        active = (lengths > 0) & (distances <= 1e-5 * lengths * (norm(point) + omega.reach))
        if active.sum() < 2:
            return ITERATED
        spectrum = np.linalg.svd(A[active] / lengths[active, None], compute_uv=False)
        return ITERATED * float(spectrum[0] / spectrum[spectrum > 1e-12].min()) ** 2


def _inequalities(
    g: Genes, name: str, n: int, unit: Scalar, counts: tuple[int, ...]
) -> tuple[Objects, Objects, Objects, Objects]:
    """A point u, some rows Au ≤ upper that it meets, and a force that they balance."""
    u = g.vector(f"{name}solution", n) * unit
    A = g.matrix(f"{name}normal", g.choice(f"{name}rows", counts) if counts[1:] else counts[0], n)
    A[:, 0] = A[:, 0] + (abs(A).sum(axis=1) == 0)
    slack, multiplier = complementary(g, f"{name}row ", len(A))
    return u, A, A @ u + slack * unit, -multiplier @ A
