"""The mapping F."""

from viref.oracles.operators.affine import Affine, LeastSquares, Operator
from viref.oracles.operators.function import Function
from viref.oracles.operators.nonlinear import AffineArctan, AffineKinked, Cournot

__all__ = [
    "Affine",
    "AffineArctan",
    "AffineKinked",
    "Cournot",
    "Function",
    "LeastSquares",
    "Operator",
]
