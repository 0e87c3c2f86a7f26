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
from viref.oracles.term import Term
from viref.problems.separable import AnyProblem

_IS_CODE = "is Python code, which a problem file cannot hold"


def problem_document(problem: AnyProblem) -> Document:
    """What a problem file holds. A QP is written as its primal-dual VI."""
    document: Document = {"format": PROBLEM_FORMAT}
    start = problem.start
    if isinstance(problem, viref.Separable) and problem.source:
        problem = problem.source
    if isinstance(problem, viref.Separable):
        document["separable"] = _separable(problem)
    elif problem.given_as_composite:
        document["composite"] = _composite(problem)
    else:
        document |= {"operator": _operator(problem), "set": _set(problem.set)}
    points = {"start": start, "solution": problem.solution}
    return document | {key: constant_document(x) for key, x in points.items() if x is not None}


def _written(part: object, dim: int, kinds: Iterable[Kind[Any]], what: str) -> Document:
    for kind in kinds:
        if type(part) is kind.build:  # a subclass may compute anything
            return {"type": kind.name} | {
                key: list(x) if key in kind.verbatim else constant_document(x)  # type: ignore
                for key, x in kind.data(part, dim).items()
            }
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
    document = {key: term_document(*term) for key, term in terms.items()}
    document |= {key: constant_document(getattr(problem, key)) for key in "ABb"}
    sets = {"X": (problem.X, problem.theta1), "Y": (problem.Y, problem.theta2)}
    apart = {key: omega for key, (omega, theta) in sets.items() if omega is not theta}
    return document | {key: _set(omega) for key, omega in apart.items() if not omega.is_whole}


def term_document(term: Term, dim: int) -> Document:
    return _set(term) if isinstance(term, ConvexSet) else _written(term, dim, TERM_KINDS, "a term")


def _composite(problem: viref.Problem) -> Document:
    n, document = problem.dim, {}
    if problem.has_operator:
        document["operator"] = _written(problem.operator, n, OPERATOR_KINDS, "the operator")
    document["g"] = term_document(problem.g, n)
    if problem.h:
        document["h"] = term_document(problem.h, len(problem.A) if problem.A else n)
    if problem.A:
        document["A"] = constant_document(problem.A)
    return document if problem.has_operator or problem.A else document | {"dim": n}
