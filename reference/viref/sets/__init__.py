"""Closed convex sets, each with its Euclidean projection."""

from viref.sets.base import ConvexSet, Projection
from viref.sets.boxes import Box, Orthant, Whole
from viref.sets.constraints import Constraints
from viref.sets.curved import Ball, FrictionCone, SecondOrderCone
from viref.sets.polyhedra import Halfspace, Polyhedron, Simplex
from viref.sets.product import Product
from viref.sets.thresholded import CappedSimplex, L1Ball

__all__ = [
    "Ball",
    "Box",
    "CappedSimplex",
    "Constraints",
    "ConvexSet",
    "FrictionCone",
    "Halfspace",
    "L1Ball",
    "Orthant",
    "Polyhedron",
    "Product",
    "Projection",
    "SecondOrderCone",
    "Simplex",
    "Whole",
]
