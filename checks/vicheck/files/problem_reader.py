"""From a problem document to the problem."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import viref
from vicheck.files.archives import densified
from vicheck.files.data import read_data, whole_number
from vicheck.files.documents import PROBLEM_FORMAT, Document, keys, mapping, require_format
from vicheck.files.text import within
from viref.numerics import limits
from viref.numerics.arithmetic import is_sparse
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.problems.operators import AffineKinked, LeastSquares
from viref.problems.separable import AnyProblem
from viref.sets import CappedSimplex, ConvexSet, FrictionCone, L1Ball
from viref.sets.base import dimension


class Kind(NamedTuple):
    """A value of "type": the class, and the keys that are its constructor's arguments."""

    build: Callable[..., Any]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    takes_dim: bool = False


OPERATORS = {
    "affine": Kind(viref.Affine, ("M", "q")),
    "affine_arctan": Kind(viref.AffineArctan, ("M", "q", "a")),
    "affine_kinked": Kind(AffineKinked, ("M", "q", "C", "lower", "upper"), ("D",)),
    "least_squares": Kind(LeastSquares, ("A", "b")),
    "cournot": Kind(viref.Cournot, optional=("c", "b")),
}
SETS = {
    "whole": Kind(viref.Whole, takes_dim=True),
    "orthant": Kind(viref.Orthant, takes_dim=True),
    "box": Kind(viref.Box, ("lower", "upper")),
    "ball": Kind(viref.Ball, ("center", "radius")),
    "simplex": Kind(viref.Simplex, optional=("total", "floor"), takes_dim=True),
    "halfspace": Kind(viref.Halfspace, ("a", "b")),
    "second_order_cone": Kind(viref.SecondOrderCone, takes_dim=True),
    "l1_ball": Kind(L1Ball, ("radius",), takes_dim=True),
    "capped_simplex": Kind(CappedSimplex, ("total", "upper"), takes_dim=True),
    "friction_cone": Kind(FrictionCone, ("mu",), takes_dim=True),
    "polyhedron": Kind(viref.Polyhedron, ("A", "lower", "upper")),
    "product": Kind(viref.Product, ("factors",)),
}
TERMS = {
    "quadratic": Kind(viref.QuadraticTerm, ("P", "c")),
    "l1": Kind(viref.L1Term, optional=("weight",)),
}
_MATRICES = ("M", "P", "A", "B", "C", "D")
_POINTS = ("start", "solution")


def problem_from(document: Document, base: Path | None = None) -> AnyProblem:
    """The problem of a parsed problem file. The files that it names are relative to `base`."""
    require_format(mapping(document), PROBLEM_FORMAT)
    parts = ["separable"] if "separable" in document else ["operator", "set"]
    given = keys(document, ["format", *parts], [*_POINTS, "run"])
    base = base or Path()
    points = _arguments({key: given[key] for key in _POINTS if key in given}, base)
    if "separable" in given:
        with within("separable"):
            return _separable(given["separable"], points, base)
    with within("operator"):
        kind, entries = _typed(given["operator"], OPERATORS, "l1")
        arguments = _arguments(entries, base, sparse=True)
        l1 = arguments.pop("l1", None)
        operator = kind.build(**_spread_bounds(arguments, 0))
    with within("set"):
        omega = _set(given["set"], operator.dim, base)
    if l1 is None:
        return viref.Problem(operator, omega, **points)
    return viref.Inclusion(operator, omega, l1=l1, **points)


def _typed(part: Any, kinds: Mapping[str, Kind], *extra: str) -> tuple[Kind, Document]:
    """The kind of a part, and its other entries."""
    if "type" not in mapping(part):
        raise BadInput(f"the key 'type' is missing; choose from: {', '.join(kinds)}")
    if not isinstance(part["type"], str) or part["type"] not in kinds:
        raise BadInput(unknown("unknown type", part["type"], kinds))
    kind = kinds[part["type"]]
    entries = keys(part, ["type", *kind.required], [*kind.optional, *extra])
    del entries["type"]
    return kind, entries


def _arguments(entries: Document, base: Path, sparse: bool = False) -> Document:
    arguments = {}
    for key, value in entries.items():
        with within(key):
            data = read_data(value, 2 if key in _MATRICES else 1, base)
            arguments[key] = densified(data) if is_sparse(data) and not sparse else data
    return arguments


def _set(part: Any, dim: int, base: Path, depth: int = 0) -> ConvexSet:
    """A set whose dimension must be `dim`, unless that is 0."""
    kind, entries = _typed(part, SETS, "dim")
    size = dimension(whole_number(entries.pop("dim"))) if "dim" in entries else dim
    omega: ConvexSet
    if kind.build is viref.Product:
        omega = _product(entries["factors"], base, depth + 1)
    elif kind.takes_dim:
        if not size:
            raise BadInput("the key 'dim' is missing")
        omega = kind.build(size, **_arguments(entries, base))
    else:
        omega = kind.build(**_spread_bounds(_arguments(entries, base), size))
    for wanted in (size, dim):
        if wanted and omega.dim != wanted:
            raise BadInput(f"the dimension is {omega.dim}, where {wanted} is needed")
    return omega


def _spread_bounds(arguments: Document, dim: int) -> Document:
    """One bound, or one null, stands for all."""
    for key in arguments.keys() & {"lower", "upper"}:
        rows = [len(Constant(name, arguments[name], 2)) for name in "AC" if name in arguments]
        length = rows[0] if rows else dim
        if length and isinstance(arguments[key], int | float | str | None):
            arguments[key] = [arguments[key]] * length
    return arguments


def _product(factors: Any, base: Path, depth: int) -> ConvexSet:
    if depth > limits.NESTING:
        raise BadInput(f"products are nested beyond the limit of {limits.NESTING}")
    if not (isinstance(factors, list) and factors):
        raise BadInput("factors must be a list of one or more sets")
    sets, total = [], 0
    for index, factor in enumerate(factors):
        with within(f"factors[{index}]"):
            sets.append(_set(factor, 0, base, depth))
        total = dimension(total + sets[-1].dim)
    return viref.Product(sets)


def _separable(part: Any, points: Document, base: Path) -> viref.Separable:
    given = keys(part, ["theta1", "theta2", "A", "B", "b"], ["X", "Y"])
    arguments = _arguments({key: given[key] for key in "ABb"}, base)
    for term, matrix, omega in (("theta1", "A", "X"), ("theta2", "B", "Y")):
        with within(term):
            kind, entries = _typed(given[term], TERMS)
            arguments[term] = kind.build(**_arguments(entries, base))
        arguments[matrix] = Constant(matrix, arguments[matrix], 2)
        if omega in given:
            with within(omega):
                arguments[omega] = _set(given[omega], arguments[matrix].shape[1], base)
    return viref.Separable(**arguments, **points)
