"""Separable convex programs: minimise θ₁(x) + θ₂(y) subject to Ax + By = b (He, (6.17))."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from viref.inner.affine import solve_affine
from viref.inner.l1 import minimize_l1
from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Arithmetic, Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import dense, identity, zeros
from viref.problems.inclusion import Inclusion, l1_weights
from viref.problems.operators import Affine
from viref.problems.problem import Problem, common_dimension
from viref.sets import ConvexSet, Product, Whole


class Term(ABC):
    """A convex function θ."""

    dim = 0
    is_a_users = False

    @abstractmethod
    def value(self, x: Vector) -> Scalar: ...

    @abstractmethod
    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        """A minimiser of θ(x) + ½xᵀKx − gᵀx on the set."""

    def prox(self, w: Vector, step: Scalar, omega: ConvexSet) -> Vector:
        return self.minimize(identity(arithmetic_of(w), len(w)) / step, w / step, omega)


class QuadraticTerm(Term):
    """θ(x) = ½xᵀPx + cᵀx"""

    def __init__(self, P: Data, c: Data) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        given = Constant("P", P, 2).expect(self.dim, self.dim)
        entries = dense(given.values)
        symmetric = np.array_equal(entries, entries.T)
        self.P = Constant("P", entries if symmetric else (given.exact + given.exact.T) / 2, 2)
        # A singular Gram matrix that was formed in float32 is semidefinite only to that rounding.
        single = np.array_equal(floats := dense(given.floats), floats.astype(np.float32))
        rounding = float(FLOAT32.eps) * self.dim**0.5 if single else 1e-12
        if np.linalg.eigvalsh(self.P.floats)[0] < -rounding * self.P.norm:
            raise BadInput("P is not positive semidefinite, so the term is not convex")

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.P.times(x)) / 2 + dot(self.c.like(x), x)

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return solve_affine(self.P.like(g) + K, self.c.like(g) - g, omega)


class L1Term(Term):
    """θ(x) = Σ weightᵢ|xᵢ|, with one weight or one for each entry."""

    def __init__(self, weight: Data = 1) -> None:
        self.weight = weight
        self._weights: dict[int, Constant] = {}

    def weights(self, n: int) -> Constant:
        if n not in self._weights:
            self._weights[n] = l1_weights(self.weight, n)
        return self._weights[n]

    def value(self, x: Vector) -> Scalar:
        return dot(self.weights(len(x)).like(x), abs(x))

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return minimize_l1(K, g, self.weights(len(g)).like(g), omega)[0]


class CustomTerm(Term):
    """A user's θ. `minimize(K, g)` minimises θ(x) + ½xᵀKx − gᵀx, constraints included."""

    is_a_users = True

    def __init__(
        self, value: Callable[[Vector], Scalar], minimize: Callable[[Matrix, Vector], Vector]
    ) -> None:
        self._value, self._minimize = value, minimize

    def value(self, x: Vector) -> Scalar:
        value: Scalar = call_foreign("the term", self._value, x, (1,))[0]
        return value

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet) -> Vector:
        return call_foreign("the subproblem solver", lambda g: self._minimize(K, g), g, g.shape)


class Rows(NamedTuple):
    """What a method iterates on.

    `point(problem, row, parameters, x)` is the (x, y, λ) that a row stands for. It uses the given
    x if the row does not determine one.
    """

    blocks: tuple[str, ...]
    point: Callable[["Separable", Vector, Mapping[str, Data], Vector], Vector]

    def __str__(self) -> str:
        return f"({', '.join(self.blocks)})" if len(self.blocks) > 1 else self.blocks[0]


def _after_x(problem: "Separable", v: Vector, parameters: Mapping[str, Data], x: Vector) -> Vector:
    return np.concatenate([x, v])


PAPER_ROWS = Rows(("y", "λ"), _after_x)


class Separable:
    """Minimise θ₁(x) + θ₂(y) subject to Ax + By = b, x in X and y in Y.

    `start` is an iterate of the method that will be run: (y, λ) for the paper's. `solution` is
    (y, λ) or (x, y, λ). The Lagrangian is θ₁(x) + θ₂(y) − λᵀ(Ax + By − b).
    """

    def __init__(
        self,
        theta1: Term,
        theta2: Term,
        A: Data,
        B: Data,
        b: Data,
        X: ConvexSet | None = None,
        Y: ConvexSet | None = None,
        *,
        start: Data = None,
        solution: Data = None,
    ) -> None:
        self.theta1, self.theta2 = theta1, theta2
        self.A, self.B, self.b = Constant("A", A, 2), Constant("B", B, 2), Constant("b", b, 1)
        self.X, self.Y = X or Whole(self.A.shape[1]), Y or Whole(self.B.shape[1])
        m = common_dimension({"A": len(self.A), "B": len(self.B), "b": len(self.b)})
        self.nx = common_dimension({"A": self.A.shape[1], "X": self.X.dim, "theta1": theta1.dim})
        self.ny = common_dimension({"B": self.B.shape[1], "Y": self.Y.dim, "theta2": theta2.dim})
        self.sizes = {"x": self.nx, "y": self.ny, "λ": m, "p": m, "z": self.nx}
        self.rows, self.dim = PAPER_ROWS, self.ny + m
        self.start = None if start is None else Constant("start", start, 1)
        self.solution = None if solution is None else Constant("solution", solution, 1)
        self._set_aside: Constant | None = None  # a start that is another method's
        self._shared: dict[str, Problem] = {}  # with the copies that `in_rows` makes
        other_rows = [self.nx + self.dim]
        if self.is_composite:
            other_rows += [self.nx + m, self.nx] if self.is_consensus else [self.nx + m]
        if self.start and len(self.start) not in other_rows:
            self.start.expect(self.dim)
        if self.solution and len(self.solution) != self.nx + self.dim:
            self.solution.expect(self.dim)
        for theta, n in ((theta1, self.nx), (theta2, self.ny)):
            if isinstance(theta, L1Term):
                theta.weights(n)

    @property
    def users_functions(self) -> list[str]:
        """The names of the parts that are a user's own code."""
        terms = {"the minimiser of θ₁": self.theta1, "the minimiser of θ₂": self.theta2}
        return [name for name, theta in terms.items() if theta.is_a_users]

    @property
    def is_composite(self) -> bool:
        """Whether B = −I and b = 0, so that the program is min θ₁(x) + θ₂(Ax)."""
        return _is_multiple_of_identity(self.B, -1) and not self.b.values.any()

    @property
    def is_consensus(self) -> bool:
        """Whether also A = I, so that the program is min θ₁(x) + θ₂(x)."""
        return self.is_composite and _is_multiple_of_identity(self.A, 1)

    def in_rows(self, rows: Rows) -> Self:
        """This program, with the `dim` and `start` of a method that iterates on these rows."""
        posed, start = copy(self), self.start or self._set_aside
        posed.rows, posed.dim = rows, sum(self.sizes[block] for block in rows.blocks)
        fits = start is None or len(start) == posed.dim
        posed.start, posed._set_aside = (start, None) if fits else (None, start)
        return posed

    def with_terms(self, theta1: Term, theta2: Term) -> Self:
        changed = copy(self)
        changed.theta1, changed.theta2, changed._shared = theta1, theta2, {}
        return changed

    def point(self, row: Vector, parameters: Mapping[str, Data], x: Vector) -> Vector:
        """The (x, y, λ) that an iterate stands for, with this x if it determines none."""
        return self.rows.point(self, row, parameters, x)

    def split(self, v: Vector) -> tuple[Vector, Vector]:
        """y and λ"""
        return v[: self.ny], v[self.ny :]

    def first_iterate(self, arithmetic: Arithmetic, start: Data = None) -> Vector:
        point = (self.start or self._set_aside) if start is None else Constant("start", start, 1)
        if point and len(point) != self.dim:
            raise BadInput(
                f"start has size {len(point)}, where {self.dim} is needed: "
                f"this method iterates on {self.rows}"
            )
        return np.array(point.at(arithmetic)) if point else zeros(arithmetic, self.dim)

    @property
    def saddle(self) -> Problem:
        """The mixed variational inequality (6.20) in w = (x, y, λ)."""
        if "saddle" not in self._shared:
            self._shared["saddle"] = self._saddle()
        return self._shared["saddle"]

    def _saddle(self) -> Problem:
        A, B, m = dense(self.A.values), dense(self.B.values), len(self.b)
        (P1, c1, l1), (P2, c2, l2) = _parts(self.theta1, self.nx), _parts(self.theta2, self.ny)
        custom = bool(self.users_functions)
        if custom:  # then both terms are in the resolvent
            (P1, c1, l1), (P2, c2, l2) = _parts(None, self.nx), _parts(None, self.ny)
        gap = np.zeros((self.nx, self.ny))
        M = np.block([[P1, gap, -A.T], [gap.T, P2, -B.T], [A, B, np.zeros((m, m))]])
        F = Affine(M, np.concatenate([c1, c2, -self.b.values]))
        if custom:
            return Inclusion(F, Whole(len(M)), resolvent=self._prox)
        omega, weights = Product([self.X, self.Y, Whole(m)]), np.concatenate([l1, l2, np.zeros(m)])
        return Inclusion(F, omega, l1=weights) if weights.any() else Problem(F, omega)

    def _prox(self, w: Vector, step: Scalar) -> Vector:
        x, (y, multiplier) = w[: self.nx], self.split(w[self.nx :])
        x, y = self.theta1.prox(x, step, self.X), self.theta2.prox(y, step, self.Y)
        return np.concatenate([x, y, multiplier])


def _is_multiple_of_identity(M: Constant, factor: int) -> bool:
    rows, columns = M.shape
    return bool(rows == columns == (M.values != 0).sum() and (M.values.diagonal() == factor).all())


def _parts(theta: Term | None, n: int) -> tuple[Matrix, Vector, Vector]:
    """P, c and the weights with θ(x) = ½xᵀPx + cᵀx + Σ weightᵢ|xᵢ|."""
    if isinstance(theta, QuadraticTerm):
        return theta.P.values, theta.c.values, np.zeros(n)
    weights = theta.weights(n).values if isinstance(theta, L1Term) else np.zeros(n)
    return np.zeros((n, n)), np.zeros(n), weights


AnyProblem: TypeAlias = Problem | Separable
