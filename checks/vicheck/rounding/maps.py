"""The problem's maps on values that carry an error, and the step that tests a solution."""

from collections.abc import Callable

from vicheck.rounding.model import Size
from vicheck.rounding.operators import RoundedOperator
from vicheck.rounding.projections import RoundedSet
from vicheck.rounding.subproblems import inversion_error
from vicheck.rounding.values import Real, Vec

__all__ = ["RoundedOperator", "RoundedSet", "inversion_error", "stationary"]


def stationary(project: Callable[[Vec], Vec], x: Vec, G_x: Vec, slope: Size) -> Vec:
    """P[x − G(x)/slope], which is x if and only if x solves the inequality for G.

    Its bound is in the norm alone, since that is all that a linear solver promises of a residual.
    """
    model = x.model
    w = x - G_x * Real(model, model.number(1 / slope if slope else 1))
    settled = project(w.bounded(w.error, None))
    return settled.bounded(max(settled.error, x.error + model.unit * x.size), None)
