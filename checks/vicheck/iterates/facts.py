"""What the theorems need to know about a problem: whether F is monotone, and a solution."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.rounding.maps import RoundedOperator, RoundedSet
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Real, Vec
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, NoSolution, Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, definiteness, dense
from viref.numerics.rationals import EXACT
from viref.problems.operators import Affine, Cournot
from viref.problems.problem import Problem
from viref.running.direct import solve_directly
from viref.running.solving import solve

_EXACT_DIMENSION = 40
_SOLUTION_STEPS = 5_000


class Solution(NamedTuple):
    """A point within `distance` of a solution for an F that is moved by at most `shift`."""

    point: Vector
    distance: Size
    shift: Size


class Facts:
    """Each fact is computed once for a problem, when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self.operator = F = problem.operator
        self.M = F.affine.M if F.affine else None
        self.bent = not F.monotone_rest
        self.solutions: dict[str, Solution | None] = {}
        self.wrong_hint = False

    @cached_property
    def least_eigenvalue(self) -> float | None:
        """That of M's symmetric part, in float64, where a dense decomposition is affordable."""
        if self.M is None or (self.M.sparse and len(self.M) > SMALL) or len(self.M) > 3000:
            return None
        M = dense(self.M.floats)
        return float(np.linalg.eigvalsh(M + M.T)[0] / 2)

    def monotone(self, model: Model) -> bool | None:
        """Whether F is monotone within rounding. None leaves it to a check at each step."""
        if self.M is None or self.bent:
            return None
        if self.operator.affine and self.operator.affine.semidefinite:
            return True
        if model.proving:
            return self._semidefinite
        least, noise = self.least_eigenvalue, len(self.M) * self.M.norm
        if least is None:
            return _dominant(self.M.floats + self.M.floats.T) or None
        if least < -noise * max(float(model.unit), 4 * FLOAT64.eps):
            return False
        if least > noise * 2.0**-44 or model.unit >= FLOAT64.eps:
            return True
        return self._semidefinite or None

    @cached_property
    def _semidefinite(self) -> bool:
        M = self.M
        return bool(M and len(M) <= _EXACT_DIMENSION and definiteness(M.exact) != "indefinite")

    @cached_property
    def skew(self) -> bool:
        """Whether F(u) = Mu + q with Mᵀ = −M."""
        if self.M is None or not isinstance(self.operator, Affine) or self.operator.semidefinite:
            return False
        return not abs(self.M.values + self.M.values.T).max()

    def solution(self, problem: Problem, model: Model, near: Vector) -> Solution | None:
        """The given solution if it is one, or else a computed one, to the model's precision."""
        name = model.arithmetic.name
        if name not in self.solutions:
            self.solutions[name] = None
            with np.errstate(all="ignore"), suppress(NoSolution):
                verified = (_verified(problem, model, u) for u in _guesses(problem, model, near))
                self.solutions[name] = next(filter(None, verified), None)
            if problem.solution and model.unit:
                rough = _verified(problem, Model(FLOAT64, accuracy=1e-5), problem.solution.floats)
                self.wrong_hint = rough is None
        return self.solutions[name]


_FACTS: WeakKeyDictionary[Problem, Facts] = WeakKeyDictionary()


def facts_about(problem: Problem) -> Facts:
    if problem not in _FACTS:
        _FACTS[problem] = Facts(problem)
    return _FACTS[problem]


def _dominant(S: Any) -> bool:
    """Whether Gershgorin's discs show that S is semidefinite."""
    rows = abs(S).sum(axis=1)
    return bool(np.all(2 * S.diagonal() >= (np.ravel(rows) if is_sparse(S) else rows)))


def _guesses(problem: Problem, model: Model, near: Vector) -> Iterator[Vector]:
    arithmetic = model.arithmetic
    start = arithmetic.array(near)
    if problem.solution:
        yield (start := problem.solution.at(arithmetic))
        if isinstance(problem.operator, Cournot) and not start.min() > 0:
            start = arithmetic.array(near)

    def directly() -> Vector:
        return solve_directly(problem, start)

    def by_steps() -> Vector:
        steps = min(_SOLUTION_STEPS, (10**8 if model.floating else 10**5) // len(start))
        tol = arithmetic.eps * 4
        method = "pc-ii" if type(problem).backward is Problem.backward else "bregman-inclusion"
        return solve(problem, method, start=start, precision=arithmetic, tol=tol, max_steps=steps).u

    routes = [directly] if arithmetic is EXACT else [directly, by_steps]
    for route in routes if len(start) <= SMALL else reversed(routes):
        try:
            yield route()
        except NoSolution:
            raise
        except (Stop, BadInput):
            continue


def _verified(problem: Problem, model: Model, point: Vector) -> Solution | None:
    """With p = P[u − F(u)/L], p solves the problem for F moved by 2L‖u − p‖."""
    F, P = RoundedOperator(problem.operator, model), RoundedSet(problem.set, model)
    u = Vec(model, point)
    try:
        F_u = F(u)
        size = u.size + P.reach
        L = max(F.lipschitz, F_u.size / size if size else 0) or model.signed(1)
        step = Real(model, model.number(1 / L))
        p = P.nonexpansive(lambda w: problem.backward(w, step.value), u - F_u * step)
    except (Stop, BadInput):
        return None
    distance = model.length(u.value - p.value)
    if not distance <= 8 * p.error:
        return None
    return Solution(point, distance + (0 if P.clips else P(u).error), 2 * L * distance)
