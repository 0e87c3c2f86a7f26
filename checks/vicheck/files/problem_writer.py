"""From a problem to its document, without loss."""

from collections.abc import Mapping
from typing import Any

import viref
from vicheck.files.documents import PROBLEM_FORMAT, Document, constant_document
from vicheck.files.problem_reader import OPERATORS, SETS, TERMS, Kind
from viref.numerics.errors import BadInput
from viref.problems.separable import AnyProblem, Term
from viref.sets import ConvexSet


def problem_document(problem: AnyProblem) -> Document:
    """What a problem file holds. A QP is written as its primal-dual VI."""
    document: Document = {"format": PROBLEM_FORMAT}
    if isinstance(problem, viref.Separable):
        document["separable"] = _separable(problem)
    else:
        document |= {"operator": _operator(problem), "set": _set(problem.set)}
    points = {"start": problem.start, "solution": problem.solution}
    return document | {key: constant_document(x) for key, x in points.items() if x is not None}


def _type_of(part: object, kinds: Mapping[str, Kind], what: str) -> str:
    for name, kind in kinds.items():
        if type(part) is kind.build:  # a subclass may compute anything
            return name
    raise _is_code(what)


def _is_code(what: str) -> BadInput:
    return BadInput(f"{what} is Python code, which a problem file cannot hold")


def _constants(part: object, *names: str) -> Document:
    constants = {name: getattr(part, name) for name in names}
    return {name: constant_document(x) for name, x in constants.items() if x is not None}


def _operator(problem: viref.Problem) -> Document:
    F = problem.operator
    name = _type_of(F, OPERATORS, "the operator")
    kind = OPERATORS[name]
    document: Document = {"type": name} | _constants(F, *kind.required, *kind.optional)
    if isinstance(problem, viref.Inclusion):
        if problem.l1 is None:
            raise _is_code("the resolvent")
        document |= _constants(problem, "l1")
    return document


def _set(omega: ConvexSet) -> Document:
    name = _type_of(omega, SETS, "the projection")
    document: Document = {"type": name}
    if isinstance(omega, viref.Product):
        return document | {"factors": [_set(part) | {"dim": part.dim} for part in omega.factors]}
    if isinstance(omega, viref.Simplex):
        floor = _constants(omega, "floor") if omega.floor.exact else {}
        return document | _constants(omega, "total") | floor
    return document | _constants(omega, *SETS[name].required)


def _term(theta: Term, dim: int) -> Document:
    document: Document = {"type": _type_of(theta, TERMS, "a term")}
    if not isinstance(theta, viref.L1Term):
        return document | _constants(theta, "P", "c")
    weights: list[Any] = constant_document(theta.weights(dim))
    return document | {"weight": weights[0] if len(set(weights)) == 1 else weights}


def _separable(problem: viref.Separable) -> Document:
    terms = {
        "theta1": _term(problem.theta1, problem.nx),
        "theta2": _term(problem.theta2, problem.ny),
    }
    sets = {"X": problem.X, "Y": problem.Y}
    proper = {key: _set(omega) for key, omega in sets.items() if type(omega) is not viref.Whole}
    return terms | _constants(problem, "A", "B", "b") | proper
