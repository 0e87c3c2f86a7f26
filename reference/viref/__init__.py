"""Reference methods for monotone variational inequalities, at any precision.

The names listed here are the public interface. The modules behind them are not.
"""

from viref import catalogue
from viref.errors import BadInput, Stop
from viref.inclusion import Inclusion
from viref.iteration import iterate
from viref.kernels import CustomKernel, EntropyKernel, PowerKernel, QuadraticKernel
from viref.methods.projection import ergodic_averages
from viref.methods.splitting import splitting_condition
from viref.operators import Affine, AffineArctan, Cournot, Function
from viref.problem import Problem, quadratic_program
from viref.separable import CustomTerm, L1Term, QuadraticTerm, Separable
from viref.sets import (
    Ball,
    Box,
    Halfspace,
    Orthant,
    Polyhedron,
    Product,
    SecondOrderCone,
    Simplex,
    Whole,
)
from viref.solving import Result, solve
from viref.step import Step

__all__ = [
    "Affine",
    "AffineArctan",
    "BadInput",
    "Ball",
    "Box",
    "Cournot",
    "CustomKernel",
    "CustomTerm",
    "EntropyKernel",
    "Function",
    "Halfspace",
    "Inclusion",
    "L1Term",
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
