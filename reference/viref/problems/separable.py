"""Separable convex programs: minimise θ₁(x) + θ₂(y) subject to Ax + By = b (He, (6.17))."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from viref.numerics.base import Arithmetic, Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import dense, zeros
from viref.oracles.operators import Affine
from viref.oracles.sets import ConvexSet, Product, Whole
from viref.oracles.term import Term
from viref.oracles.terms import restricted
from viref.problems.problem import SEPARABLE, Inclusion, Problem, common_dimension


class IterateLayout(NamedTuple):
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


PAPER_ROWS = IterateLayout(("y", "λ"), _after_x)


class Separable:
    """Minimise θ₁(x) + θ₂(y) subject to Ax + By = b, x in X and y in Y.

    `start` is an iterate of the method that will be run: (y, λ) for the paper's. `solution` is
    (y, λ) or (x, y, λ). The Lagrangian is θ₁(x) + θ₂(y) − λᵀ(Ax + By − b).
    The terms `g` and `h` are θ₁ on X and θ₂ on Y.
    """

    kind = SEPARABLE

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
        self.g, self.h = restricted(theta1, self.X), restricted(theta2, self.Y)
        for theta, n in ((theta1, self.nx), (theta2, self.ny)):
            theta.l1_weights(n)  # which refuses weights that do not fit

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

    def in_rows(self, rows: IterateLayout) -> Self:
        """This program, with the `dim` and `start` of a method that iterates on these rows."""
        posed, start = copy(self), self.start or self._set_aside
        posed.rows, posed.dim = rows, sum(self.sizes[block] for block in rows.blocks)
        fits = start is None or len(start) == posed.dim
        posed.start, posed._set_aside = (start, None) if fits else (None, start)
        return posed

    def with_terms(self, theta1: Term, theta2: Term) -> Self:
        changed = type(self)(theta1, theta2, self.A, self.B, self.b, self.X, self.Y)
        changed.start, changed.solution = self.start, self.solution
        return changed.in_rows(self.rows)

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
        first, second = _parts(self.theta1, self.nx), _parts(self.theta2, self.ny)
        opaque = not (first and second)  # then both terms are in the resolvent
        P1, c1, l1 = (second and first) or _zero_parts(self.nx)
        P2, c2, l2 = (first and second) or _zero_parts(self.ny)
        gap = np.zeros((self.nx, self.ny))
        M = np.block([[P1, gap, -A.T], [gap.T, P2, -B.T], [A, B, np.zeros((m, m))]])
        F = Affine(M, np.concatenate([c1, c2, -self.b.values]))
        if opaque:
            return Inclusion(F, Whole(len(M)), resolvent=self._prox)
        omega, weights = Product([self.X, self.Y, Whole(m)]), np.concatenate([l1, l2, np.zeros(m)])
        return Inclusion(F, omega, l1=weights) if weights.any() else Problem(F, omega)

    def _prox(self, w: Vector, step: Scalar) -> Vector:
        x, (y, multiplier) = w[: self.nx], self.split(w[self.nx :])
        return np.concatenate([self.g.prox(x, step), self.h.prox(y, step), multiplier])


def _is_multiple_of_identity(M: Constant, factor: int) -> bool:
    rows, columns = M.shape
    return bool(rows == columns == (M.values != 0).sum() and (M.values.diagonal() == factor).all())


def _parts(theta: Term, n: int) -> tuple[Matrix, Vector, Vector] | None:
    """P, c and the weights, if θ declares that it is ½xᵀPx + cᵀx + Σ weightᵢ|xᵢ|."""
    if theta.quadratic:
        return theta.quadratic.P.values, theta.quadratic.c.values, np.zeros(n)
    weights = theta.l1_weights(n)
    return (*_zero_parts(n)[:2], weights.values) if weights else None


def _zero_parts(n: int) -> tuple[Matrix, Vector, Vector]:
    return np.zeros((n, n)), np.zeros(n), np.zeros(n)


AnyProblem: TypeAlias = Problem | Separable
