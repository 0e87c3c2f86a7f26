"""From a problem to its document, without loss."""

from collections.abc import Iterable
from typing import Any

import viref
from vicheck.files.documents import PROBLEM_FORMAT, Document, constant_document
from vicheck.kinds import SET_KINDS
from vicheck.kinds.base import Kind
from vicheck.kinds.operators import OPERATOR_KINDS
from vicheck.kinds.terms import TERM_KINDS
from viref.numerics.errors import BadInput
from viref.oracles.sets import ConvexSet
from viref.problems.separable import AnyProblem

_IS_CODE = "is Python code, which a problem file cannot hold"


def problem_document(problem: AnyProblem) -> Document:
    """What a problem file holds. A QP is written as its primal-dual VI."""
    document: Document = {"format": PROBLEM_FORMAT}
    if isinstance(problem, viref.Separable):
        document["separable"] = _separable(problem)
    else:
        document |= {"operator": _operator(problem), "set": _set(problem.set)}
    points = {"start": problem.start, "solution": problem.solution}
    return document | {key: constant_document(x) for key, x in points.items() if x is not None}


def _written(part: object, dim: int, kinds: Iterable[Kind[Any]], what: str) -> Document:
    for kind in kinds:
        if type(part) is kind.build:  # a subclass may compute anything
            data = kind.data(part, dim)
            return {"type": kind.name} | {key: constant_document(x) for key, x in data.items()}
    raise BadInput(f"{what} {_IS_CODE}")


def _operator(problem: viref.Problem) -> Document:
    document = _written(problem.operator, problem.dim, OPERATOR_KINDS, "the operator")
    if problem.g.is_indicator:
        return document
    if not (weights := problem.g.l1_weights(problem.dim)):
        raise BadInput(f"the resolvent {_IS_CODE}")
    return document | {"l1": constant_document(weights)}


def _set(omega: ConvexSet) -> Document:
    if not omega.parts:
        return _written(omega, omega.dim, SET_KINDS, "the projection")
    factors = [_set(factor) | {"dim": factor.dim} for factor, _ in omega.parts]
    return {"type": "product", "factors": factors}


def _separable(problem: viref.Separable) -> Document:
    terms = {"theta1": (problem.theta1, problem.nx), "theta2": (problem.theta2, problem.ny)}
    document = {key: _written(*term, TERM_KINDS, "a term") for key, term in terms.items()}
    document |= {key: constant_document(getattr(problem, key)) for key in "ABb"}
    sets = {"X": problem.X, "Y": problem.Y}
    return document | {key: _set(omega) for key, omega in sets.items() if not omega.is_whole}
