"""Reference methods for monotone variational inequalities, at any precision.

The names listed here are the public interface. The modules behind them are not.
"""

from viref import catalogue
from viref.methods.projection import ergodic_averages
from viref.methods.splitting import splitting_condition
from viref.methods.step import Step
from viref.numerics.errors import BadInput, Stop
from viref.oracles.kernels import CustomKernel, EntropyKernel, PowerKernel, QuadraticKernel
from viref.oracles.operators import (
    Affine,
    AffineArctan,
    AffineKinked,
    Cournot,
    Function,
    LeastSquares,
)
from viref.oracles.sets import (
    Ball,
    Box,
    CappedSimplex,
    FrictionCone,
    Halfspace,
    L1Ball,
    Orthant,
    Polyhedron,
    Product,
    SecondOrderCone,
    Simplex,
    Whole,
)
from viref.oracles.terms import CustomTerm, L1Term, QuadraticTerm
from viref.problems.problem import Inclusion, Problem, quadratic_program
from viref.problems.separable import Separable
from viref.running.iteration import iterate
from viref.running.progress import Result
from viref.running.solving import solve

__all__ = [
    "Affine",
    "AffineArctan",
    "AffineKinked",
    "BadInput",
    "Ball",
    "Box",
    "CappedSimplex",
    "Cournot",
    "CustomKernel",
    "CustomTerm",
    "EntropyKernel",
    "FrictionCone",
    "Function",
    "Halfspace",
    "Inclusion",
    "L1Ball",
    "L1Term",
    "LeastSquares",
    "Orthant",
    "Polyhedron",
    "PowerKernel",
    "Problem",
    "Product",
    "QuadraticKernel",
    "QuadraticTerm",
    "Result",
    "SecondOrderCone",
    "Separable",
    "Simplex",
    "Step",
    "Stop",
    "Whole",
    "catalogue",
    "ergodic_averages",
    "iterate",
    "quadratic_program",
    "solve",
    "splitting_condition",
]
