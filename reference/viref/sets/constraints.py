"""Polyhedra as the solvers below the sets see them."""

from typing import NamedTuple

from viref.numerics.base import Matrix, Vector
from viref.numerics.constant import Constant


class Bounds(NamedTuple):
    """The box lower ≤ u ≤ upper."""

    lower: Constant
    upper: Constant


class Constraints(NamedTuple):
    """The polyhedron lower ≤ u ≤ upper, Gu ≥ h, in exact numbers and infinite bounds."""

    lower: Vector
    upper: Vector
    G: Matrix
    h: Vector
