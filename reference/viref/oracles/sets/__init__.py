"""Closed convex sets, each with its Euclidean projection."""

from viref.oracles.sets.base import ConvexSet, Projection
from viref.oracles.sets.boxes import Box, Orthant, Whole
from viref.oracles.sets.constraints import Constraints
from viref.oracles.sets.curved import Ball, FrictionCone, SecondOrderCone
from viref.oracles.sets.polyhedra import Halfspace, Polyhedron, Simplex
from viref.oracles.sets.product import Product
from viref.oracles.sets.semidefinite import PSDCone
from viref.oracles.sets.thresholded import CappedSimplex, L1Ball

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
    "PSDCone",
    "Polyhedron",
    "Product",
    "Projection",
    "SecondOrderCone",
    "Simplex",
    "Whole",
]
