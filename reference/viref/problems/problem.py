"""The problems: variational inequalities, inclusions, and convex programs in that form."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Arithmetic, Data, Map, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Block, BlockSum, sparse_identity
from viref.numerics.errors import BadInput
from viref.numerics.factors import is_definite_with
from viref.numerics.linalg import SMALL, zeros
from viref.numerics.rationals import EXACT
from viref.oracles.inner.l1 import bordered
from viref.oracles.operators import Affine, Function, Operator
from viref.oracles.sets import Box, ConvexSet, Product, Projection, Whole
from viref.oracles.sets.constraints import SparseConstraints
from viref.oracles.term import Term
from viref.oracles.terms import L1Term, Resolvent, restricted

INEQUALITIES, INCLUSIONS, SEPARABLE = "variational inequalities", "inclusions", "separable programs"
COMPOSITE = "composite problems with an h"
_DENSE = 30  # up to this dimension, the lifted matrix is written out


class Problem:
    """VI(Ω, F): find u* in Ω with (u − u*)ᵀF(u*) ≥ 0 for all u in Ω.

    F is an operator or any callable, and Ω a set or any projection. `solution` is a hint for
    the checks, which verify it.

    As an inclusion it is 0 ∈ F(u) + ∂g(u), where the term `g` is the indicator function of Ω.
    """

    kind = INEQUALITIES
    given_as_composite = False
    has_operator = True  # otherwise F is 0 because none was given
    h: Term | None = None
    A: Constant | None = None

    def __init__(
        self,
        operator: Operator | Map,
        set: ConvexSet | Map,
        *,
        start: Data = None,
        solution: Data = None,
    ) -> None:
        if not callable(operator) or not (isinstance(set, ConvexSet) or callable(set)):
            raise BadInput("a problem takes an operator or a function, and a set or a projection")
        self.operator = operator if isinstance(operator, Operator) else Function(operator)
        self.set = set if isinstance(set, ConvexSet) else Projection(set)
        self.g: Term = self.set
        self.start = None if start is None else Constant("start", start, 1)
        self.solution = None if solution is None else Constant("solution", solution, 1)
        sizes = {"the operator": self.operator.dim, "the set": self.set.dim}
        sizes |= {point.name: len(point) for point in (self.start, self.solution) if point}
        self.dim = common_dimension(sizes)
        # Bound once: these two calls are most of a step.
        self.F: Map = self.operator.__call__
        self.project: Map = self.set.nearest

    def with_operator(self, operator: Operator) -> Self:
        changed = copy(self)
        changed.operator, changed.F = operator, operator.__call__
        return changed

    @property
    def users_functions(self) -> list[str]:
        """The names of the parts that are a user's own code."""
        parts = {"F": self.operator.is_a_users, "the projection": self.set.is_a_users}
        parts["the resolvent"] = self.g.is_a_users and not self.g.is_indicator
        return [name for name, own in parts.items() if own]

    def backward(self, w: Vector, step: Scalar) -> Vector:
        """The implicit half of a forward-backward step: the proximal map of g."""
        return self.g.prox(w, step)

    @property
    def saddle(self) -> "Problem":
        """The problem as one inclusion, which it is already."""
        return self

    @property
    def forward(self) -> "Problem":
        """The problem whose F a method's forward steps use."""
        return self

    def first_iterate(self, arithmetic: Arithmetic, start: Data = None) -> Vector:
        """`start`, or else the problem's own, or else the point of Ω nearest to 0."""
        point = self.start if start is None else Constant("start", start, 1)
        if point:
            return np.array(point.expect(self.dim or len(point)).at(arithmetic))
        if not self.dim:
            raise BadInput("give a start: neither F nor the projection tells the dimension")
        return self.project(zeros(arithmetic, self.dim))


def common_dimension(sizes: dict[str, int]) -> int:
    known = {name: size for name, size in sizes.items() if size}
    if len(set(known.values())) > 1:
        raise BadInput("dimensions differ: " + ", ".join(f"{k} has {n}" for k, n in known.items()))
    return max(known.values(), default=0)


class SaddleProblem(Problem):
    """The saddle-point problem of a convex program, whose variables x come first in u."""

    def __init__(
        self,
        operator: Operator,
        set: ConvexSet,
        variables: int,
        objective: Callable[[Vector], Scalar],
    ) -> None:
        super().__init__(operator, set)
        self.variables, self.objective = variables, objective


def quadratic_program(
    P: Data, q: Data, A: Data, lower: Data, upper: Data, r: Data = 0
) -> SaddleProblem:
    """Minimise ½xᵀPx + qᵀx + r subject to lower ≤ Ax ≤ upper, as a primal-dual VI.

    u is x, then a free multiplier for each equation, then a nonnegative one for each finite
    lower bound, then for each finite upper bound.
    """
    linear, rows = Constant("q", q, 1), Box(lower, upper)
    n = len(linear)
    square, normals = Constant("P", P, 2).expect(n, n), Constant("A", A, 2).expect(rows.dim, n)
    return _primal_dual(square, linear, normals, rows, Constant("r", r, 0))


def _primal_dual(
    P: Constant, q: Constant, A: Constant, rows: Box, r: Constant[Scalar]
) -> SaddleProblem:
    n = len(q)
    if not is_definite_with((P.floats + P.floats.T) / 2, P.norm * 1e-12 or 1):
        raise BadInput("P is not positive semidefinite, so the program is not convex")
    constraints = SparseConstraints.from_ranges(Whole(n).box, A, rows.box)
    symmetric = (P.values != P.values.T).sum() == 0
    half = P if symmetric else Constant("P", P.values / 2, 2)
    hessian = [Block(0, 0, part) for part in ([P] if symmetric else [half, half.T])]
    M, offset, box = constraints.with_multipliers(hessian, q.values)
    F = Affine(M.exact if len(M) <= SMALL else M.simplified(), offset)
    return SaddleProblem(F, Box(*box), n, partial(_quadratic, P, q, r))


def _quadratic(P: Constant, q: Constant, r: Constant[Scalar], x: Vector) -> Scalar:
    return dot(x, P.times(x)) / 2 + dot(q.like(x), x) + r.like(x)


class Inclusion(Problem):
    """Find u in Ω with 0 ∈ F(u) + B(u) + N_Ω(u), for a maximal monotone B.

    B is the subdifferential of Σ l1ᵢ|uᵢ|, or is given by `resolvent(w, step)` = (I + step·B)⁻¹w.
    A resolvent must hold the constraints too, so it goes with the whole space.
    """

    kind = INCLUSIONS

    def __init__(
        self,
        operator: Operator | Map,
        set: ConvexSet,
        *,
        l1: Data = None,
        resolvent: Callable[[Vector, Scalar], Vector] | None = None,
        start: Data = None,
        solution: Data = None,
    ) -> None:
        super().__init__(operator, set, start=start, solution=solution)
        if (l1 is None) == (resolvent is None):
            raise BadInput("an inclusion takes either l1 or a resolvent")
        self.g = restricted(Resolvent(resolvent) if resolvent else L1Term(l1), self.set)
        self.resolvent, self.l1 = resolvent, self.g.l1_weights(self.dim)


def lifted(problem: Problem, l1: Constant) -> Problem:
    """A plain VI in (u, s/L) with s in the box [−l1, l1], whose u solves this ℓ1 inclusion."""
    n, F = problem.dim, problem.operator
    L = EXACT.number(F.lipschitz or l1.floats.max() / (problem.set.extent or 1) or 1)
    omega = Product([problem.set, Box(-l1.exact / L, l1.exact / L)])
    if affine := F.as_affine:
        q = np.concatenate([affine.q.values, np.zeros(n)])
        if n <= _DENSE:
            return Problem(Affine(bordered(affine.M.exact, L), q), omega)
        border = sparse_identity(n, float(L))
        blocks = [Block(0, 0, affine.M), Block(0, n, border), Block(n, 0, -border)]
        return Problem(Affine(BlockSum("M", 2 * n, blocks), q), omega)

    def saddle(z: Vector) -> Vector:
        scale = arithmetic_of(z).number(L)
        return np.concatenate([F(z[:n]) + z[n:] * scale, -z[:n] * scale])

    return Problem(Function(saddle, lambda z: bordered(F.jacobian(z[:n]), L)), omega)
