"""What the theorems need to know about a problem: whether F is monotone, its constants, and u*.

The constants are short binary numbers, so that a proof can confirm them in exact arithmetic.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.rounding.matrices import estimate
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real
from vicheck.solutions.points import Solution, TraceEnd, guesses, verified
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.errors import NoSolution
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, definiteness, dense, identity
from viref.numerics.rationals import EXACT
from viref.oracles.operators import Operator
from viref.problems.problem import Problem

_EXACT_DIMENSION = 40

_BITS = 30
_SLACK = 2.0**-44  # an eigenvalue from float64 is right to this, beside the matrix's norm


class Facts:
    """Each fact is computed once for a problem, when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self.operator = F = problem.operator
        self.M = F.affine.M if F.affine else None
        self.rest_may_fall = not F.monotone_rest
        self.solutions: dict[str, Solution | None] = {}
        self.wrong_hint = False
        self.trace_end: TraceEnd | None = None

    def search_from(self, end: TraceEnd) -> None:
        """A new trace may lead to a solution where the last one did not."""
        self.trace_end = end
        self.solutions = {name: found for name, found in self.solutions.items() if found}

    @cached_property
    def least_eigenvalue(self) -> float | None:
        """The least eigenvalue of (M + Mᵀ)/2 in float64, where that is affordable."""
        if self.M is None or (self.M.sparse and len(self.M) > SMALL) or len(self.M) > 3000:
            return None
        M = dense(self.M.floats)
        return float(np.linalg.eigvalsh(M + M.T)[0] / 2)

    def monotone(self, model: Model) -> bool | None:
        """Whether F is monotone within rounding. None leaves it to a check at each step."""
        if self.M is None or self.rest_may_fall:
            return self.operator.is_monotone or None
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
        if not (F := self.operator.as_affine) or F.semidefinite:
            return False
        M = F.M  # floats settle most cases, and large data is slow in fractions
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


def lipschitz_bound(F: Operator, slope: float, model: Model) -> Real:
    """L, from an estimate of the slope. That of a large matrix is known only from below."""
    L = _short(slope * (1 - _SLACK if F.dim <= SMALL else 1.25), math.ceil)
    if model.proving and F.affine is F and F.dim <= _EXACT_DIMENSION:
        M = F.affine.M.exact
        if _semidefinite(_times_identity(L * L, F.dim) - EXACT.matmul(M.T, M)):
            return Real(model, model.number(L))
    return _estimated(L, slope, model)


def modulus_bound(F: Operator, least: float, model: Model) -> Real:
    """m, from the least eigenvalue of the affine part. The rest is monotone, and only adds."""
    assert F.affine
    scale = F.affine.M.norm
    m = _short(least + scale * _SLACK, math.floor)
    exactly = model.proving and F.dim <= _EXACT_DIMENSION
    if exactly and _semidefinite(F.affine.M.exact - _times_identity(m, F.dim)):
        return Real(model, model.number(m))
    return _estimated(m, scale, model)


def is_cocoercive(F: Operator, L: Real) -> bool:
    """Whether a monotone F has (F(x) − F(y))ᵀ(x − y) ≥ ‖F(x) − F(y)‖²/L.

    A gradient has, by Baillon and Haddad's theorem. For an affine F the matrix tells.
    """
    if not F.affine:
        return F.is_cocoercive
    if F.affine.is_gradient:
        return F.gradient_rest
    if F.affine is not F or F.dim > _EXACT_DIMENSION:
        return False
    M = F.affine.M.exact
    return _semidefinite(M * EXACT.number(float(L)) - EXACT.matmul(M.T, M))


def _short(x: float, direction: Callable[[float], int]) -> Fraction:
    mantissa, exponent = math.frexp(x)
    return direction(mantissa * 2**_BITS) * Fraction(2) ** (exponent - _BITS)


def _estimated(bound: Fraction, scale: float, model: Model) -> Real:
    return estimate(model, float(bound), 2 * model.as_size(scale))


def _times_identity(x: Scalar, n: int) -> Matrix:
    return identity(EXACT, n) * x


def _semidefinite(M: Matrix) -> bool:
    return definiteness(M) != "indefinite"
