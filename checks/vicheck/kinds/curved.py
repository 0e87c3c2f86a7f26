"""The ball and the round cones. Their planted points have rational lengths."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import Planted, SetKind
from vicheck.kinds.boxes import OrthantKind
from viref.numerics.base import Floats, Objects, Scalar
from viref.numerics.linalg import zeros
from viref.numerics.rationals import EXACT
from viref.oracles import sets
from viref.oracles.sets import ConvexSet

_WHOLE_LENGTHS = {(1,): 1, (3, 4): 5, (1, 2, 2): 3, (2, 3, 6): 7, (1, 1, 1, 1): 2, (1, 2, 2, 4): 5}


class BallKind(SetKind[sets.Ball]):
    name, build, required, numbers = "ball", sets.Ball, ("center", "radius"), ("radius",)

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        centre, (spoke, radius) = g.vector(f"{name}solution", n) * unit, _direction(g, name, n)
        pull = g.number(f"{name}pull")
        u = centre + spoke * (unit if pull >= 0 else unit / 2)
        return Planted(sets.Ball(centre, radius * unit), u, -spoke * max(pull, Fraction(0)), centre)

    def edge(self, omega: sets.Ball, unit: Fraction) -> ConvexSet:
        return sets.Ball(omega.center, 0)

    def summands(self, omega: sets.Ball, w: Floats) -> Floats:
        offset: Floats = w - omega.center.floats
        return offset


class SecondOrderConeKind(SetKind[ConvexSet]):
    name, takes_dim = "second_order_cone", True
    build: Callable[..., ConvexSet] = sets.SecondOrderCone

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        return _cone(g, name, sets.SecondOrderCone(n), unit, Fraction(1))

    def branches(self, omega: ConvexSet, w: Floats) -> dict[str, bool]:
        stays = bool(((p := omega.nearest(w)) == w).all())
        return {
            "inside": stays,
            "outside": not stays and w[0] > 0,
            "on the negative axis": w[0] < 0 and not w[1:].any(),
            "polar": not stays and not p.any(),
            "side from below": w[0] < 0 < p[0],
        }


class FrictionConeKind(SecondOrderConeKind):
    name, build = "friction_cone", sets.FrictionCone
    required = numbers = ("mu",)

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        mu = Fraction(g.choice(f"{name}mu", ("1/2", "2", "0", "1/8", "3/4", "1")))
        return _cone(g, name, sets.FrictionCone(n, mu), unit, mu)

    def edge(self, omega: ConvexSet, unit: Fraction) -> ConvexSet:
        return sets.FrictionCone(omega.dim, 0)


def _direction(g: Genes, name: str, n: int) -> tuple[Objects, Fraction]:
    """A vector with a rational length, and that length."""
    entries = g.choice(f"{name}spoke", [e for e in _WHOLE_LENGTHS if len(e) <= n])
    signs = [g.choice(f"{name}sign[{i}]", (1, -1)) for i in range(n)]
    spoke = EXACT.array([*entries, *[0] * (n - len(entries))]) * signs
    return spoke, Fraction(_WHOLE_LENGTHS[entries])


def _cone(g: Genes, name: str, cone: ConvexSet, unit: Scalar, slope: Fraction) -> Planted:
    if (n := cone.dim) == 1:
        return OrthantKind().plant(g, name, n, unit)._replace(set=cone)
    x, height = _direction(g, name, n - 1)
    pull, place = abs(g.number(f"{name}pull")), g.choice(f"{name}place", ("side", "inside", "apex"))
    along, inward = np.concatenate([[height], x * slope]), np.concatenate([[height * slope], -x])
    axis, origin = np.concatenate([[height], zeros(EXACT, n - 1)]), zeros(EXACT, n)
    u, force = {
        "side": (along, inward),
        "inside": (along + axis, origin),
        "apex": (origin, inward + axis),
    }[place]
    return Planted(cone, u * unit, force * pull, axis * 2 * unit)
