"""The sets of the regression vectors, and the points that are projected on them."""

from typing import Any

Document = dict[str, Any]

TINY, HUGE = 2.0**-40, 2.0**40
ORTHANT, WHOLE = {"type": "orthant"}, {"type": "whole"}
_BALL = {"type": "ball", "center": [0, 0], "radius": 1}
SIMPLEX = {"type": "simplex", "total": 1}
BOX = {"type": "box", "lower": [0, None, -1], "upper": [1, 2, None]}
_HALFSPACE = {"type": "halfspace", "a": [1, 2, -1], "b": 1}
_CONE = {"type": "second_order_cone"}
_WEDGE = {
    "type": "polyhedron",
    "A": [[1, 1, 0], [1, -2, 1]],
    "lower": [None, -1],
    "upper": [1, 0.5],
}
_PRODUCT = {"type": "product", "factors": [ORTHANT | {"dim": 1}, _BALL | {"dim": 2}]}
_L1 = {"type": "l1_ball", "radius": 1}
_CAPPED = {"type": "capped_simplex", "total": 1, "upper": 0.5}
_PSD = {"type": "psd_cone"}
_FRICTION = {"type": "friction_cone", "mu": 0.5}

PROJECTIONS: dict[str, tuple[str, Document, list[float]]] = {
    "whole": ("Nothing moves.", WHOLE, [1, -2.5]),
    "orthant": ("Negative entries become 0.", ORTHANT, [1.5, -2, 0]),
    "box": ("Each side, and sides that are unbounded.", BOX, [1.5, -7, -3]),
    "ball-inside": ("A point inside stays where it is.", _BALL, [0.1, 0.2]),
    "ball-outside": ("The result is irrational.", _BALL | {"center": [1, -1]}, [3, 2]),
    "ball-tiny": (
        "No absolute tolerance may hide the set.",
        _BALL | {"radius": TINY},
        [TINY, 2 * TINY],
    ),
    "simplex-all-positive": ("The threshold counts every entry.", SIMPLEX, [0.4, 0.5, 0.6]),
    "simplex-one-dropped": ("The threshold leaves one entry out.", SIMPLEX, [0.4, 0.3, -0.4, 0.5]),
    "simplex-below": (
        "The sum is too small, so the threshold is negative.",
        SIMPLEX,
        [0.125, 0, 0.25],
    ),
    "simplex-ties": (
        "Equal entries, and a total other than 1.",
        SIMPLEX | {"total": 6},
        [5, 5, 5, -1],
    ),
    "halfspace-inside": ("A point inside stays where it is.", _HALFSPACE, [0, 0, 1]),
    "halfspace-outside": ("The normal is not a unit vector.", _HALFSPACE, [2, 1, 0]),
    "cone-inside": ("The first entry bounds the rest.", _CONE, [2, 1, 1]),
    "cone-side": ("The result is on the boundary.", _CONE, [0.5, 1, 2]),
    "cone-polar": ("The result is the apex.", _CONE, [-3, 1, 1]),
    "polyhedron-edge": ("Two constraints are active.", _WEDGE, [4, 1, 2]),
    "product": ("Each factor has its own projection.", _PRODUCT, [-1, 1, 1]),
    "ball-radius": ("The radius is not 1.", _BALL | {"radius": 0.5}, [3, 4]),
    "ball-radius-near": (
        "The point is outside, but within 1.",
        _BALL | {"radius": 0.5},
        [0.6, 0.8],
    ),
    "simplex-floor": ("One entry stops at the floor.", SIMPLEX | {"floor": 0.125}, [1, 0.75, -0.5]),
    "l1-ball-inside": ("A point inside stays where it is.", _L1, [0.2, -0.3]),
    "l1-ball-outside": (
        "Signs are kept, and one entry becomes 0.",
        _L1 | {"radius": 2},
        [2, -3, 0.5],
    ),
    "l1-ball-ties": ("Entries of equal size and opposite sign.", _L1, [2, -2, 2, 0]),
    "capped-simplex-cap": ("A clip followed by a rescaling is wrong.", _CAPPED, [1, 0.3, 0]),
    "capped-simplex-cascade": (
        "Capping one entry brings the next to its cap.",
        _CAPPED | {"upper": 0.375},
        [9, 3, 0.125, 0, -2],
    ),
    "capped-simplex-point": ("The caps add up to the total.", _CAPPED, [3, -1]),
    "friction-cone-inside": ("A point inside stays where it is.", _FRICTION, [4, 1, -1]),
    "friction-cone-side": ("The first entry moves too.", _FRICTION, [1, 3, 4]),
    "friction-cone-polar": ("The polar cone is wider than the cone.", _FRICTION, [-3, 3, 4]),
    "friction-cone-wide": (
        "t is negative, and the result is not the apex.",
        _FRICTION | {"mu": 2},
        [-1, 3],
    ),
    "friction-cone-frictionless": (
        "With mu = 0, t must still not be negative.",
        _FRICTION | {"mu": 0},
        [-1, 0, 0],
    ),
    "psd-cone-inside": ("Two eigenvalues are tied.", _PSD, [2, 1, 1, 1, 2, 1, 1, 1, 2]),
    "psd-cone-outside": ("The matrix is made symmetric first.", _PSD, [1, 3, 1, -2]),
}
