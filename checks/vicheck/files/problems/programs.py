"""An LCP or a convex QP from the variables of a file of arrays."""

import math

import numpy as np

from vicheck.files.arrays import ONLY, read_variables
from vicheck.files.arrays.variables import Variables, listed, real_array
from vicheck.files.problems.data import shaped
from vicheck.files.text import PathName, name_of, within
from viref import Affine, Orthant, Problem, quadratic_program
from viref.numerics.base import Matrix, Sparse, Vector
from viref.numerics.errors import BadInput

_LCP = {"M": 2, "q": 1}
_QP = {"P": 2, "q": 1, "A": 2, "l": 1, "u": 1}
_UNBOUNDED = 1e20
# Other variables are only named, but to pass over one of these would be to solve another problem.
_CONSTRAINTS = {"M", "P", "A", "l", "lb", "ub", "lower", "upper", "G", "Aeq"}
_WAY_OUT = 'a JSON problem file can use any of them, as {"file": ..., "variable": ...}'


def read_program(path: PathName, kind: str, notes: list[str]) -> Problem:
    variables = _without_structure(read_variables(path, kind))
    with within(name_of(path)):
        if list(variables) == [ONLY]:
            raise BadInput(
                "the file holds one array, and no whole problem; "
                'refer to it from a JSON problem file, as in "M": {"file": ...}'
            )
        ranks = _QP if "P" in variables else _LCP
        if not ranks.keys() <= variables.keys() or variables.keys() & _CONSTRAINTS - ranks.keys():
            raise BadInput(
                f"the file holds {listed(variables)}, where an LCP (M, q) "
                f"or a QP (P, q, A, l, u and perhaps r) is needed; {_WAY_OUT}"
            )
        if ranks is _QP and "r" in variables:
            ranks = ranks | {"r": 0}
        data = {name: _variable(variables, name, ndim) for name, ndim in ranks.items()}
        problem = _quadratic(data) if "P" in data else _complementarity(data)
    sizes = {"n": len(data["q"]), "m": len(data.get("l", ()))}  # which often stand beside the data
    stated = [name for name, size in sizes.items() if _is_number(variables.get(name), size)]
    unused = [name for name in variables if name not in data and name not in stated]
    if unused:
        read = "the QP of P, q, A, l and u" if "P" in data else "the LCP of M and q, on u ≥ 0"
        notes.append(f"{name_of(path)} was read as {read}; not used: {listed(unused)}; {_WAY_OUT}")
    return problem


def _is_number(values: object, number: int) -> bool:
    return isinstance(values, np.ndarray) and values.size == 1 and values.item() == number


def _without_structure(variables: Variables) -> Variables:
    """The fields of a structure that is all that the file holds."""
    parts = [name.partition(".") for name in variables]
    if len({structure for structure, _, _ in parts}) == 1 and all(dot for _, dot, _ in parts):
        return {name.partition(".")[2]: value for name, value in variables.items()}
    return variables


def _variable(variables: Variables, name: str, ndim: int) -> Matrix | Sparse:
    values = real_array(name, variables[name])
    with within(name):
        return shaped(values, ndim)


def _complementarity(data: dict[str, Matrix | Sparse]) -> Problem:
    operator = Affine(data["M"], data["q"])
    return Problem(operator, Orthant(operator.dim))


def _quadratic(data: dict[str, Matrix | Sparse]) -> Problem:
    P, q, A = data["P"], data["q"], data["A"]
    rows, columns = P.nonzero()
    if (rows < columns).any() != (rows > columns).any():
        raise BadInput("P is triangular, and may stand for a symmetric matrix; store it in full")
    lower, upper = _bound(data["l"]), _bound(data["u"])
    if 0 in A.shape and not (lower.size or upper.size):  # then one row that binds nothing
        A, lower, upper = np.zeros((1, len(q))), np.array([-math.inf]), np.array([math.inf])
    return quadratic_program(P, q, A, lower, upper, data.get("r", 0))


def _bound(values: Vector) -> Vector:
    floats = values.astype(np.float64)
    return np.where(abs(floats) >= _UNBOUNDED, np.copysign(math.inf, floats), values)
