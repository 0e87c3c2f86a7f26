"""The terms other than sets: quadratics, ℓ1 norms, and a user's own."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.floats import FLOAT32
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import dense, identity
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.l1 import minimize_l1
from viref.oracles.sets import ConvexSet, Whole
from viref.oracles.term import Quadratic, Term


class SolvedOnSets(Term):
    """A term that solves its subproblems on any set, and with any matrix K."""

    omega: ConvexSet | None = None  # the set that it is `restricted` to

    @abstractmethod
    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet | None = None) -> Vector:
        """A minimiser of θ(x) + ½xᵀKx − gᵀx on the set, which is the term's own by default."""

    def prox(self, w: Vector, step: Scalar, omega: ConvexSet | None = None) -> Vector:
        return self.minimize(identity(arithmetic_of(w), len(w)) / step, w / step, omega)

    def _on(self, omega: ConvexSet | None, n: int) -> ConvexSet:
        return omega or self.omega or Whole(n)


class QuadraticTerm(SolvedOnSets):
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
        self.quadratic = Quadratic(self.P, self.c)

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.P.times(x)) / 2 + dot(self.c.like(x), x)

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet | None = None) -> Vector:
        return solve_affine(self.P.like(g) + K, self.c.like(g) - g, self._on(omega, len(g)))


class L1Term(SolvedOnSets):
    """θ(x) = Σ weightᵢ|xᵢ|, with one weight or one for each entry."""

    def __init__(self, weight: Data = 1) -> None:
        self.weight = weight
        self._weights: dict[int, Constant] = {}

    def l1_weights(self, n: int) -> Constant:
        if n not in self._weights:
            single = isinstance(self.weight, str) or not hasattr(self.weight, "__len__")
            weights = Constant("the l1 weight", [self.weight] * n if single else self.weight, 1)
            if weights.expect(n).exact.min() < 0:
                raise BadInput("an l1 weight is negative")
            self._weights[n] = weights
        return self._weights[n]

    def value(self, x: Vector) -> Scalar:
        return dot(self.l1_weights(len(x)).like(x), abs(x))

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet | None = None) -> Vector:
        return minimize_l1(K, g, self.l1_weights(len(g)).like(g), self._on(omega, len(g)))[0]

    def prox(self, w: Vector, step: Scalar, omega: ConvexSet | None = None) -> Vector:
        return (restricted(self, omega) if omega else self).resolve(w, step)[0]

    def resolve(self, w: Vector, step: Scalar) -> tuple[Vector, Vector]:
        weights, omega = self.l1_weights(len(w)).like(w), self._on(None, len(w))
        if omega.is_nonnegative:
            return omega.nearest(w - weights * step), weights
        x, subgradient = _shrunk(w, weights * step, omega)
        return x, subgradient / step


class CustomTerm(SolvedOnSets):
    """A user's θ. `minimize(K, g)` minimises θ(x) + ½xᵀKx − gᵀx, constraints included."""

    is_a_users = True

    def __init__(
        self, value: Callable[[Vector], Scalar], minimize: Callable[[Matrix, Vector], Vector]
    ) -> None:
        self._value, self._minimize = value, minimize

    def value(self, x: Vector) -> Scalar:
        value: Scalar = call_foreign("the term", self._value, x, (1,))[0]
        return value

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet | None = None) -> Vector:
        return call_foreign("the subproblem solver", lambda g: self._minimize(K, g), g, g.shape)


class Resolvent(Term):
    """A maximal monotone B that is given by a user's (I + step·B)⁻¹, and has no value."""

    is_a_users, is_subdifferential = True, False

    def __init__(self, resolvent: Callable[[Vector, Scalar], Vector]) -> None:
        self._resolvent = resolvent

    def value(self, x: Vector) -> Scalar:
        raise Undefined("a resolvent does not tell the value of its function", x)

    def prox(self, w: Vector, step: Scalar) -> Vector:
        return call_foreign("the resolvent", lambda x: self._resolvent(x, step), w, w.shape)


def restricted(theta: Term, omega: ConvexSet) -> Term:
    """θ on Ω: its proximal map keeps to the set, and its value is meant there."""
    if isinstance(theta, SolvedOnSets):
        theta = copy(theta)
        theta.omega = omega
    elif not omega.is_whole:
        raise BadInput("a resolvent must include the constraints: use it with the whole space")
    return theta


def _shrunk(w: Vector, weight: Vector, omega: ConvexSet) -> tuple[Vector, Vector]:
    """The proximal point of Σ weightᵢ|uᵢ| on Ω and its subgradient, factor by factor."""
    if omega.box:
        return minimize_l1(None, w, weight, omega)
    if omega.parts:
        parts = [_shrunk(w[part], weight[part], factor) for factor, part in omega.parts]
        u, s = map(np.concatenate, zip(*parts, strict=True))
        return u, s
    if not weight.any():
        return omega.nearest(w), weight
    return minimize_l1(identity(arithmetic_of(w), len(w)), w, weight, omega)
