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
    Logistic,
)
from viref.oracles.penalties import ElasticNetTerm, GroupL2Term, HuberTerm, NuclearTerm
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
    PSDCone,
    SecondOrderCone,
    Simplex,
    Whole,
)
from viref.oracles.terms import CustomTerm, L1Term, ProxTerm, QuadraticTerm
from viref.problems.composite import Composite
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
    "Composite",
    "Cournot",
    "CustomKernel",
    "CustomTerm",
    "ElasticNetTerm",
    "EntropyKernel",
    "FrictionCone",
    "Function",
    "GroupL2Term",
    "Halfspace",
    "HuberTerm",
    "Inclusion",
    "L1Ball",
    "L1Term",
    "LeastSquares",
    "Logistic",
    "NuclearTerm",
    "Orthant",
    "PSDCone",
    "Polyhedron",
    "PowerKernel",
    "Problem",
    "Product",
    "ProxTerm",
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
