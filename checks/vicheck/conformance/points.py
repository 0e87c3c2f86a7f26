"""The points on which projections go wrong, and the edge values of a set's parameters."""

from fractions import Fraction

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds import set_kind
from vicheck.kinds.base import Planted
from viref.numerics.base import Floats
from viref.numerics.floats import FLOAT64
from viref.numerics.rationals import EXACT

# Float32 still tells the set from a point this far away, and holds the square of the largest.
_FAR, _NEAR, _LARGEST = 2.0**16, 2.0**-20, 2.0**50


def points_around(g: Genes, planted: Planted, unit: Fraction) -> dict[str, Floats]:
    """Each point under a name that says what it is for. The plainest come first."""
    n, size, P = len(planted.solution), float(unit), planted.set.nearest
    u, centre = FLOAT64.array(planted.solution), FLOAT64.array(planted.centre)
    first, second = (FLOAT64.array(g.vector(name, n)) * size for name in ("point", "other point"))
    signs, axis = (-1.0) ** np.arange(n), np.eye(n)[0] * size
    spread = np.sin(np.arange(1, n + 1) * 2.4) * size  # no two entries are alike
    points = {"any": first, "planted": u, "origin": np.zeros(n), "centre": centre}
    points["normal"] = u - FLOAT64.array(planted.force) * size
    for name, way in {"one": first, "two": second, "spread": spread, "back": -spread}.items():
        outside = centre + way * 8
        edge = P(outside)
        normal = outside - edge
        points |= {
            f"{name} outside": outside,
            f"{name} close by": centre + way / 4,
            f"{name} on the boundary": edge,
            f"{name} inside": (edge + centre * 2) / 3,
            f"{name} just inside": edge + (centre - edge) * 2.0**-10,
            f"{name} a little outside": edge + normal / 64,
            f"{name} just outside": edge + normal * _NEAR,
            f"{name} polar": normal,  # for a cone, on the polar cone's boundary
            f"{name} polar inside": normal - axis,
            f"{name} low": np.r_[-np.linalg.norm(way[1:]) / 4, way[1:]],
            f"{name} huge": centre + way * min(_FAR, _LARGEST / size),
            f"{name} tiny": way * _NEAR,
            f"{name} positive": abs(way),
            f"{name} negative": -abs(way),
            f"{name} small and positive": abs(way) / (4 * n),
        }
    for factor in (0.125, 4, -1):
        points[f"tied {factor}"] = np.full(n, size * factor)
        points[f"tied in size {factor}"] = signs * size * factor
        points[f"on the axis {factor}"] = axis * factor
        points[f"on the last axis {factor}"] = axis[::-1] * factor * 4
    points["rising"] = np.sort(spread) * 4
    points["halving"] = size * 64 * 0.5 ** np.minimum(np.arange(n), 30)
    distinct = {(w + 0.0).tobytes(): name for name, w in reversed(points.items())}
    return {name: w + 0.0 for name, w in points.items() if name in distinct.values()}


def with_an_edge(planted: Planted, unit: Fraction) -> Planted:
    """The same kind of set, with a parameter at the end of its range."""
    omega = set_kind(planted.set).edge(planted.set, unit)
    member = EXACT.array(omega.nearest(FLOAT64.array(planted.centre)))
    return planted._replace(set=omega, centre=member)
