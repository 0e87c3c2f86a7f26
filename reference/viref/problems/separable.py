"""Separable convex programs: minimise θ₁(x) + θ₂(y) subject to Ax + By = b (He, (6.17))."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from viref.numerics.base import Arithmetic, Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block, BlockSum
from viref.numerics.errors import BadInput
from viref.numerics.linalg import dense, zeros
from viref.oracles.operators import Affine, Function, Operator, zero_operator
from viref.oracles.sets import ConvexSet, Product, Whole
from viref.oracles.term import Term, require_fit, value_in_its_domain
from viref.oracles.terms import BlockTerms, restricted
from viref.problems.problem import INCLUSIONS, SEPARABLE, Inclusion, Problem, common_dimension

_DENSE = 1000  # up to this dimension, the saddle problem's matrix is written out


class IterateLayout(NamedTuple):
    """What a method iterates on.

    `point(problem, row, parameters, x)` is the (x, y, λ) that a row stands for. It uses the given
    x if the row does not determine one.
    """

    blocks: tuple[str, ...]
    point: Callable[["Separable", Vector, Mapping[str, Data], Vector], Vector]

    @property
    def lacks_x(self) -> bool:
        return "λ" in self.blocks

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
    has_operator = False  # only that of a composite problem may have an F, which acts on x
    source: Problem | None = None  # that problem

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
        self.X, self.Y = _set_of(theta1, X, self.A), _set_of(theta2, Y, self.B)
        for name, theta, C in (("theta1", theta1, self.A), ("theta2", theta2, self.B)):
            if not theta.quadratic:
                require_fit(name, theta, C.shape[1])
        m = common_dimension({"A": len(self.A), "B": len(self.B), "b": len(self.b)})
        self.nx = common_dimension({"A": self.A.shape[1], "X": self.X.dim, "theta1": theta1.dim})
        self.ny = common_dimension({"B": self.B.shape[1], "Y": self.Y.dim, "theta2": theta2.dim})
        self.sizes = {"x": self.nx, "y": self.ny, "λ": m, "p": m, "z": self.nx, "u": self.nx}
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

    @cached_property
    def forward(self) -> Problem:
        """The problem whose F a method's forward steps use."""
        return Problem(zero_operator(self.nx), Whole(self.nx))

    def objective(self, x: Vector, y: Vector) -> Scalar:
        value: Scalar = value_in_its_domain(self.theta1, x) + value_in_its_domain(self.theta2, y)
        return value + self.forward.operator.value(x) if self.has_operator else value

    @property
    def users_functions(self) -> list[str]:
        """The names of the parts that are a user's own code."""
        terms = {"the minimiser of θ₁": self.theta1, "the minimiser of θ₂": self.theta2}
        return [name for name, theta in terms.items() if theta.is_a_users]

    @cached_property
    def is_composite(self) -> bool:
        """Whether B = −I and b = 0, so that the program is min θ₁(x) + θ₂(Ax)."""
        return _is_multiple_of_identity(self.B, -1) and not self.b.values.any()

    @cached_property
    def is_consensus(self) -> bool:
        """Whether also A = I, so that the program is min θ₁(x) + θ₂(x)."""
        return self.is_composite and _is_multiple_of_identity(self.A, 1)

    def in_rows(self, rows: IterateLayout) -> Self:
        """This program, with the `dim` and `start` of a method that iterates on these rows."""
        posed, start = copy(self), self.start or self._set_aside
        sizes = self.sizes | {"u": len(start) if start else 0}  # a user's row may be anything
        posed.rows, posed.dim = rows, sum(sizes[block] for block in rows.blocks)
        fits = start is None or len(start) == posed.dim
        posed.start, posed._set_aside = (start, None) if fits else (None, start)
        return posed

    def with_terms(self, theta1: Term, theta2: Term) -> Self:
        changed = copy(self)
        changed.theta1, changed.theta2, changed._shared = theta1, theta2, {}
        changed.g, changed.h = restricted(theta1, self.X), restricted(theta2, self.Y)
        return changed

    def point(self, row: Vector, parameters: Mapping[str, Data], x: Vector) -> Vector:
        """The (x, y, λ) that an iterate stands for, with this x if it determines none."""
        return self.rows.point(self, row, parameters, x)

    def row(self, w: Vector) -> Vector:
        """The iterate that stands for w = (x, y, λ), where it is (x, p) or (y, λ)."""
        x, v = w[: self.nx], w[self.nx :]
        return v if self.rows.lacks_x else np.concatenate([x, -self.split(v)[1]])

    def split(self, v: Vector) -> tuple[Vector, Vector]:
        """y and λ"""
        return v[: self.ny], v[self.ny :]

    def first_iterate(self, arithmetic: Arithmetic, start: Data = None) -> Vector:
        point = (self.start or self._set_aside) if start is None else Constant("start", start, 1)
        if point and self.dim not in (0, len(point)):
            raise BadInput(
                f"start has size {len(point)}, where {self.dim} is needed: "
                f"this method iterates on {self.rows}"
            )
        return np.array(point.at(arithmetic)) if point else zeros(arithmetic, self.dim or self.nx)

    @property
    def saddle(self) -> Problem:
        """The mixed variational inequality (6.20) in w = (x, y, λ)."""
        if "saddle" not in self._shared:
            self._shared["saddle"] = self._saddle()
        return self._shared["saddle"]

    def _saddle(self) -> Problem:
        nx, ny, m = self.nx, self.ny, len(self.b)
        blocks = [Block(nx + ny, 0, self.A), Block(nx + ny, nx, self.B)]
        blocks += [Block(j, i, -C.T) for i, j, C in blocks]
        q, rest = [np.zeros(nx), np.zeros(ny), -self.b.values], [self.g, self.h, Whole(m)]
        # What is quadratic goes into the operator, and leaves only its set behind.
        for k, (term, omega) in enumerate(((self.g, self.X), (self.h, self.Y))):
            if term.quadratic:
                blocks.append(Block(k * nx, k * nx, term.quadratic.P))
                q[k], rest[k] = term.quadratic.c.values, omega
        F = self.forward.operator if self.has_operator else None
        if F and F.as_affine and not self.g.quadratic:
            blocks.append(Block(0, 0, F.as_affine.M))
            q[0], F = F.as_affine.q.values, None
        M = BlockSum("M", nx + ny + m, blocks)
        affine = Affine(_written_out(M) if len(M) <= _DENSE else M, np.concatenate(q))
        operator = _with_forward_part(affine, F, nx) if F else affine
        weights = [_l1_part(term, n) for term, n in zip(rest, (nx, ny, m), strict=True)]
        if any(each is None for each in weights):
            problem = Problem(operator, Whole(len(M)))
            problem.g, problem.kind = BlockTerms(rest, (nx, ny, m)), INCLUSIONS
            return problem
        omega = Product([self.X, self.Y, Whole(m)])
        l1 = np.concatenate([each for each in weights if each is not None])
        return Inclusion(operator, omega, l1=l1) if l1.any() else Problem(operator, omega)


def _set_of(theta: Term, omega: ConvexSet | None, C: Constant) -> ConvexSet:
    """The set of a block. A term that is a set is its own."""
    return omega or (theta if isinstance(theta, ConvexSet) else Whole(C.shape[1]))


def _written_out(M: BlockSum) -> Matrix:
    values = [dense(block.matrix.values) for block in M.blocks]
    whole = np.zeros(M.shape, np.result_type(*values))
    for block, entries in zip(M.blocks, values, strict=True):
        whole[block.place] = entries
    return whole


def _with_forward_part(affine: Affine, F: Operator, n: int) -> Operator:
    """The affine operator, with F added on the first n entries."""

    def value(w: Vector) -> Vector:
        forward: Vector = np.concatenate([F(w[:n]), w[n:] * 0])
        return affine(w) + forward

    def jacobian(w: Vector) -> Matrix:
        J: Matrix = affine.jacobian(w).copy()
        J[:n, :n] += F.jacobian(w[:n])
        return J

    L = None if F.lipschitz is None else affine.lipschitz + F.lipschitz
    return Function(value, jacobian, affine.dim, lipschitz=L)


def _l1_part(term: Term, n: int) -> Vector | None:
    """The weights, if the term is a set or an ℓ1 norm on one."""
    weights = term.l1_weights(n)
    return weights.values if weights else np.zeros(n) if term.is_indicator and term.dim else None


def _is_multiple_of_identity(M: Constant, factor: int) -> bool:
    rows, columns = M.shape
    return bool(rows == columns == (M.values != 0).sum() and (M.values.diagonal() == factor).all())


AnyProblem: TypeAlias = Problem | Separable
