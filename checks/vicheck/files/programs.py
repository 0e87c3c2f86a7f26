"""An LCP or a convex QP from the variables of a .mat or .npz file."""

import math
from typing import Any

import numpy as np

from vicheck.files.archives import densified, listed, read_variables, real_array
from vicheck.files.data import shaped
from vicheck.files.text import PathName, name_of, within
from viref import Affine, Orthant, Problem, quadratic_program
from viref.numerics import limits
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput

_LCP = {"M": 2, "q": 1}
_QP = {"P": 2, "q": 1, "A": 2, "l": 1, "u": 1}
_UNBOUNDED = 1e20
# Other variables are ignored, but to ignore one of these would be to solve another problem.
_CONSTRAINTS = {"M", "P", "A", "l", "lb", "ub", "lower", "upper", "G", "Aeq"}


def read_program(path: PathName) -> Problem:
    variables = read_variables(path)
    with within(name_of(path)):
        ranks = _QP if "P" in variables else _LCP
        if not ranks.keys() <= variables.keys() or variables.keys() & _CONSTRAINTS - ranks.keys():
            raise BadInput(
                f"the file holds {listed(variables)}, where an LCP (M, q) "
                "or a QP (P, q, A, l, u and perhaps r) is needed"
            )
        data = {name: _variable(variables, name, ndim) for name, ndim in ranks.items()}
        if ranks is _QP:
            return _quadratic(data, _variable(variables, "r", 0) if "r" in variables else 0)
        operator = Affine(data["M"], data["q"])
        return Problem(operator, Orthant(operator.dim))


def _variable(variables: dict[str, Any], name: str, ndim: int) -> Any:
    values = real_array(name, variables[name])
    with within(name):
        return shaped(values, ndim)


def _quadratic(data: dict[str, Any], r: Any) -> Problem:
    n = len(data["q"])
    if n + len(data["l"]) > limits.DENSE_DIMENSION:
        raise BadInput(f"a QP is limited to {limits.DENSE_DIMENSION:,} variables and constraints")
    P, A = densified(data["P"]), densified(data["A"])
    if np.triu(P, 1).any() != np.tril(P, -1).any():
        raise BadInput("P is triangular, and may stand for a symmetric matrix; store it in full")
    lower, upper = _bound(data["l"]), _bound(data["u"])
    if not (A.size or lower.size or upper.size):  # no constraints: one row that binds nothing
        A, lower, upper = np.zeros((1, n)), np.array([-math.inf]), np.array([math.inf])
    return quadratic_program(P, data["q"], A, lower, upper, r)


def _bound(values: Vector) -> Vector:
    floats = values.astype(np.float64)
    return np.where(abs(floats) >= _UNBOUNDED, np.copysign(math.inf, floats), values)
