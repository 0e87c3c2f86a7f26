"""A step's definition, with its inputs and oracles on rounded values or on plain floats."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from vicheck.diagnosis.formulas import FORMULAS
from vicheck.families.admm import Admm
from vicheck.families.defined import Defined
from vicheck.oracles.terms import RoundedTerm
from vicheck.rounding.matrices import LinearMap, Mat
from vicheck.rounding.statement import Missing, Statement
from vicheck.rounding.values import Real, Vec, real
from vicheck.steps.iterate import Iterate
from viref.methods.explicit import Explicit, Formula, PlainReading, Scope
from viref.methods.vocabulary import NUMBERS
from viref.numerics.base import Floats
from viref.numerics.constant import Constant
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import dense
from viref.oracles.term import Operand, Term
from viref.problems.separable import Separable


def definition_of(s: Iterate) -> Formula:
    method = s.run.method
    if isinstance(s, Defined):
        return method.source or s.method.step
    formula = FORMULAS.get((method.like or method).name)
    if not formula or s.run.stride > 1 or (isinstance(s, Admm) and s.given("gamma")):
        raise Missing("a definition")
    if not (corrector := method.source):
        return formula

    def with_a_users_corrector(scope: Scope) -> Operand:
        known = formula(scope)
        return corrector(Scope(lambda name: known[name] if name in known else getattr(scope, name)))

    return with_a_users_corrector


def replayed_with(formula: Formula, s: Iterate) -> list[Statement]:
    """The replay of this step, with another definition."""
    if isinstance(s, Defined):
        s.method = replace(s.method, step=formula)
        return s.replay()
    token = NUMBERS.set(s.number)
    try:
        return [s.moved("", s.observed, formula(rounded_scope(s))["u_next"], s.u)]
    finally:
        NUMBERS.reset(token)


def rounded_scope(s: Iterate) -> Scope:
    if isinstance(s, Defined):
        return s.method.scope(s, s.state)
    if not isinstance(s, Admm):
        H = s.run.parameters.get("H")
        solve = Mat(s.model, H.at(s.model.arithmetic)).solve if H else lambda d: d
        return Scope(lambda name: solve if name == "H_inverse" else getattr(s, name))
    program, problem = s.program, s.program.problem
    parts = {"x": s.v.x, "y": s.v.y, "lam": s.v.lam, "b": program.b}
    oracles = {"A": LinearMap(problem.A), "B": LinearMap(problem.B)}
    terms = {"g": program.first, "h": program.second}
    steps = {f"{x}_step": partial(_rounded_step, terms[k]) for x, k in ("xg", "yh")}
    known: dict[str, object] = {**parts, **oracles, **terms, **steps}
    known |= {"beta_next": s.beta_on(s.following), "linearized": s.run.parameters.get("linearized")}
    return Scope(lambda name: known[name] if name in known else getattr(s, name))


def _rounded_step(term: RoundedTerm, target: Vec, penalty: Real) -> Vec:
    if not isinstance(penalty, Real):
        penalty = real(term.model, penalty)
    subproblem, C = term.augmented(penalty), term.matrix
    x = subproblem.minimizer(C.T @ target * penalty)
    return subproblem.judge(x, C.T @ (C @ x - target) * penalty).loosest


def plain_scope(s: Iterate) -> Scope:
    """The same names in float64, which is some fifty times faster."""
    rounded, oracles = rounded_scope(s), s.run.once("plain oracles", lambda: _plain_oracles(s))
    own = {*s.run.method.parameters, *(s.state if isinstance(s, Defined) else ())}

    def lookup(name: str) -> Operand:
        if name in oracles and name not in own:
            return oracles[name]
        x = getattr(rounded, name)
        if isinstance(x, Vec):
            return FLOAT64.array(x.value)
        return np.float64(float(x)) if isinstance(x, Real | Fraction) else x

    return Scope(lookup)


def _plain_oracles(s: Iterate) -> dict[str, object]:
    problem, method = s.run.problem, s.run.method
    known: dict[str, object] = {"number": FLOAT64.number, "resolvent": problem.g.prox}
    if isinstance(method, Explicit):
        oracles = PlainReading(method, problem, FLOAT64.array(s.run.origin), {}).oracles
        return known | {name: x for name, x in oracles._asdict().items() if x is not None}
    if isinstance(problem, Separable):
        known |= {"A": problem.A, "B": problem.B, "g": problem.g, "h": problem.h}
        steps = (("x", problem.g, problem.A), ("y", problem.h, problem.B))
        return known | {f"{x}_step": _plain_step(term, C) for x, term, C in steps}
    H = s.run.parameters.get("H")
    known["H_inverse"] = partial(np.linalg.solve, H.floats) if H else lambda d: d
    return known | {"F": problem.operator, "project": problem.project}


def _plain_step(term: Term, matrix: Constant) -> Callable[[Floats, float], Floats]:
    C = dense(matrix.floats)
    gram = C.T @ C

    def step(target: Floats, penalty: float) -> Floats:
        if not penalty > 0:
            raise Missing("a positive penalty")
        return term.minimize(gram * penalty, C.T @ target * penalty)

    return step
