"""The mapping F."""

from viref.problems.operators.affine import Affine, LeastSquares, Operator
from viref.problems.operators.function import Function
from viref.problems.operators.nonlinear import AffineArctan, AffineKinked, Cournot

__all__ = [
    "Affine",
    "AffineArctan",
    "AffineKinked",
    "Cournot",
    "Function",
    "LeastSquares",
    "Operator",
]
