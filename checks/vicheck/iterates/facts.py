"""What the theorems need to know about a problem: whether F is monotone, and a solution."""

from contextlib import suppress
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.iterates.solutions import Solution, TraceEnd, guesses, verified
from vicheck.rounding.model import Model
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Vector
from viref.numerics.errors import NoSolution
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, definiteness, dense
from viref.problems.operators import Affine
from viref.problems.problem import Problem

_EXACT_DIMENSION = 40

__all__ = ["Facts", "Solution", "facts_about"]


class Facts:
    """Each fact is computed once for a problem, when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self.operator = F = problem.operator
        self.M = F.affine.M if F.affine else None
        self.bent = not F.monotone_rest
        self.solutions: dict[str, Solution | None] = {}
        self.wrong_hint = False
        self.trace_end: TraceEnd | None = None

    def search_from(self, end: TraceEnd) -> None:
        """A new trace may lead to a solution where the last one did not."""
        self.trace_end = end
        self.solutions = {name: found for name, found in self.solutions.items() if found}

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
        M = self.M  # floats settle most cases, and large data is slow in fractions
        return not (abs(M.floats + M.floats.T).max() or abs(M.values + M.values.T).max())

    def solution(self, problem: Problem, model: Model, near: Vector) -> Solution | None:
        """The given solution if it is one, or else a computed one, to the model's precision."""
        name = model.arithmetic.name
        if name not in self.solutions:
            self.solutions[name] = None
            with np.errstate(all="ignore"), suppress(NoSolution):
                tried = guesses(problem, model, near, self.trace_end)
                found = (verified(problem, model, u) for u in tried)
                self.solutions[name] = next(filter(None, found), None)
            if problem.solution and model.unit:
                rough = verified(problem, Model(FLOAT64, accuracy=1e-5), problem.solution.floats)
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
