"""Quadratics, ℓ1 norms and a user's own terms, and terms that are made of others."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot, is_sparse
from viref.numerics.base import Data, Map, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.factors import factorized, is_definite_with
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import SMALL, block_diagonal, dense, identity, is_diagonal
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
        if not step:
            return self._on(omega, len(w)).nearest(w)
        return self.minimize(identity(arithmetic_of(w), len(w)) / step, w / step, omega)

    def _on(self, omega: ConvexSet | None, n: int) -> ConvexSet:
        return omega or self.omega or Whole(n)


class QuadraticTerm(SolvedOnSets):
    """θ(x) = ½xᵀPx + cᵀx"""

    def __init__(self, P: Data, c: Data) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        given = Constant("P", P, 2).expect(self.dim, self.dim)
        entries = given.values if self.dim > SMALL else dense(given.values)
        if not (entries != entries.T).sum():
            self.P = Constant("P", entries, 2)
        else:
            exact = entries if is_sparse(entries) else given.exact
            self.P = Constant("P", (exact + exact.T) / 2, 2)
        # A singular Gram matrix that was formed in float32 is semidefinite only to that rounding.
        single = not (given.floats != given.floats.astype(np.float32)).sum()
        rounding = float(FLOAT32.eps) * self.dim**0.5 if single else 1e-12
        if not is_definite_with(self.P.floats, rounding * self.P.norm or 1):
            raise BadInput("P is not positive semidefinite, so the term is not convex")
        self.quadratic, self.is_entrywise = Quadratic(self.P, self.c), is_diagonal(self.P.values)
        self._factors: dict[Scalar, Map] = {}  # of P + I/step, for the latest step

    def prox(self, w: Vector, step: Scalar, omega: ConvexSet | None = None) -> Vector:
        omega = self._on(omega, len(w))
        if self.P.sparse and self.is_entrywise and omega.box:
            curvature = arithmetic_of(w).array(self.P.values.diagonal())
            return omega.nearest((w - self.c.like(w) * step) / (curvature * step + 1))
        if self.P.sparse and omega.is_whole and step and not w.dtype.hasobject:
            if step not in self._factors:
                self._factors = {step: factorized(self.P.floats, 1 / float(step))}
            return self._factors[step](FLOAT64.array(w / step) - self.c.floats).astype(w.dtype)
        return super().prox(w, step, omega)

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.P.times(x)) / 2 + dot(self.c.like(x), x)

    def minimize(self, K: Matrix, g: Vector, omega: ConvexSet | None = None) -> Vector:
        return solve_affine(dense(self.P.like(g)) + K, self.c.like(g) - g, self._on(omega, len(g)))


class L1Term(SolvedOnSets):
    """θ(x) = Σ weightᵢ|xᵢ|, with one weight or one for each entry."""

    is_entrywise = True

    def __init__(self, weight: Data = 1) -> None:
        self.weight = weight
        self._weights: dict[int, Constant] = {}

    def l1_weights(self, n: int) -> Constant:
        if n not in self._weights:
            single = isinstance(self.weight, str) or not hasattr(self.weight, "__len__")
            each = np.full(n, Constant("the l1 weight", self.weight, 0).values) if single else None
            weights = Constant("the l1 weight", each if single else self.weight, 1)
            if weights.expect(n).values.min() < 0:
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
        return x, subgradient / step if step else subgradient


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


class ProxTerm(Term):
    """A user's g, from `prox(w, step)`, the minimiser of step·g(x) + ½‖x − w‖²."""

    is_a_users, _name = True, "the proximal map"

    def __init__(
        self,
        prox: Callable[[Vector, Scalar], Data],
        value: Callable[[Vector], Scalar] | None = None,
    ) -> None:
        if not (callable(prox) and (value is None or callable(value))):
            raise BadInput("a term of your own takes the functions prox(w, step) and value(x)")
        self._prox, self._value = prox, value

    def value(self, x: Vector) -> Scalar:
        if not self._value:
            raise Undefined(f"{self._name} does not tell the value of its function", x)
        value: Scalar = call_foreign("the term", self._value, x, (1,))[0]
        return value

    def prox(self, w: Vector, step: Scalar) -> Vector:
        return call_foreign(self._name, lambda x: self._prox(x, step), w, w.shape)


class Resolvent(ProxTerm):
    """A maximal monotone B that is given by a user's (I + step·B)⁻¹, and has no value."""

    is_subdifferential, _name = False, "the resolvent"


class OnBox(Term):
    """An entrywise term on a box. In one variable, a constraint only clips the minimiser."""

    is_entrywise = True

    def __init__(self, term: Term, box: ConvexSet) -> None:
        self.term, self.box = term, box

    def value(self, x: Vector) -> Scalar:
        return self.term.value(x)

    def prox(self, w: Vector, step: Scalar) -> Vector:
        return self.box.nearest(self.term.prox(w, step))


class BlockTerms(Term):
    """g₁(x₁) + g₂(x₂) + …, for the consecutive blocks of x that have these sizes."""

    def __init__(self, terms: Sequence[Term], sizes: Sequence[int]) -> None:
        self.terms, self._cuts = terms, np.cumsum(sizes)[:-1]
        self.is_a_users = any(term.is_a_users for term in terms)

    def _blocks(self, x: Vector) -> Iterator[tuple[Term, Vector]]:
        return zip(self.terms, np.split(x, self._cuts), strict=True)

    def value(self, x: Vector) -> Scalar:
        return sum(term.value(block) for term, block in self._blocks(x))

    def prox(self, w: Vector, step: Scalar) -> Vector:
        return np.concatenate([term.prox(block, step) for term, block in self._blocks(w)])

    def prox_derivative(self, w: Vector, step: Scalar) -> Matrix:
        return block_diagonal([term.prox_derivative(x, step) for term, x in self._blocks(w)])


def restricted(theta: Term, omega: ConvexSet) -> Term:
    """θ on Ω: its proximal map keeps to the set, and its value is meant there."""
    if isinstance(theta, SolvedOnSets):
        theta = copy(theta)
        theta.omega, theta.is_entrywise = omega, theta.is_entrywise and omega.box is not None
        return theta
    if omega.is_whole or theta is omega:
        return theta
    if theta.is_entrywise and omega.box:
        return OnBox(theta, omega)
    if theta.is_a_users:
        raise BadInput("a resolvent must include the constraints: use it with the whole space")
    raise BadInput("this term has no proximal map on this set; make the set a term of its own")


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
