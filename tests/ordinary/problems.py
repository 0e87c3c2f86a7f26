"""Ordinary problems, each stated for the audit and coded for the solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

import viref
from ordinary import forms


class Draw:
    """The random choices of one trial, and the words that name them."""

    def __init__(self, number, seed):
        self.rng, self.words = np.random.default_rng([seed, number]), []
        self.dtype = self.pick([np.float32, np.float64])
        self.n = self.pick([2, 3, 4, 5, 8, 10, 10, 16, 20, 20, 30, 40, 60])
        self.condition = self.pick([2, 10, 10, 100, 1000, 10000])
        self.steps = 1200 if self.rng.random() < 0.02 else self.pick([20, 30, 50, 100, 200, 300])
        # A float32 solver may round data that the audit is given in float64.
        self.rounds_data = self.dtype == np.float32 and self.pick([True, False, False])

    def pick(self, choices):
        return list(choices)[self.rng.integers(len(choices))]

    def named(self, label, choices):
        choice = self.pick(choices)
        self.words.append(f"{label}={choice}")
        return choice

    def form(self, label, table):
        return table[self.named(label, table)]

    def data(self, array):
        """An array as the problem states it."""
        return np.asarray(array, float if self.rounds_data else self.dtype)

    def cast(self, *arrays):
        """Arrays as the solver holds them."""
        return [np.asarray(array, self.dtype) for array in arrays]

    def normal(self, *shape):
        return self.rng.normal(size=shape)

    def matrix(self, m, n):
        """A matrix whose nonzero singular values span the root of the condition number."""
        left, _, right = np.linalg.svd(self.normal(m, n), full_matrices=False)
        values = np.geomspace(1, self.condition**-0.5, min(m, n))
        return self.pick([1, 1, 3, 10]) * (left * values) @ right


def convex_set(d, kind, n):
    """A set, and its projection in one of the forms."""
    if kind == "whole":
        return viref.Whole(n), lambda w: w
    if kind == "orthant":
        return viref.Orthant(n), d.form(kind, forms.ORTHANT)
    if kind == "product":
        k = n // 2
        first, left = convex_set(d, d.pick(["box", "ball", "simplex"]), k)
        second, right = convex_set(d, d.pick(["orthant", "box", "simplex"]), n - k)
        return viref.Product([first, second]), lambda w: np.append(left(w[:k]), right(w[k:]))
    size = d.pick([1.0, 1.0, 0.5, 2.0, 10.0])
    if kind == "box":
        lower = d.pick([np.zeros(n), np.full(n, -size), -d.rng.uniform(0.1, 2, n)])
        values = [d.data(lower), d.data(np.full(n, size))]
        stated, table = viref.Box(*values), forms.BOX
    elif kind == "ball":
        values = [d.data(d.pick([0, 0, 0.3]) * d.normal(n)), size]
        stated, table = viref.Ball(*values), forms.BALL
    elif kind == "simplex":
        stated, table, values = viref.Simplex(n, size), forms.SIMPLEX, [size]
    elif kind == "capped-simplex":
        values = d.pick([[1.0, 2 / n if n > 2 else 0.75], [float(max(n // 3, 1)), 1.0]])
        stated, table = viref.CappedSimplex(n, *values), forms.CAPPED
    elif kind == "l1-ball":
        stated, table, values = viref.L1Ball(n, size), forms.L1_BALL, [size]
    elif kind == "halfspace":
        values = [d.data(d.normal(n)), d.pick([0.0, size, -size])]
        stated, table = viref.Halfspace(*values), forms.HALFSPACE
    elif kind == "second-order-cone":
        stated, table, values = viref.SecondOrderCone(n), forms.CONE, [1.0]
    else:
        values = [d.pick([0.1, 0.3, 0.5, 0.8])]
        stated, table = viref.FrictionCone(n, *values), forms.CONE
    project = d.form(kind, table)
    values = [value if np.isscalar(value) else value.astype(d.dtype) for value in values]
    return stated, lambda w: project(w, *values)


SETS = ["whole", "orthant", "box", "ball", "simplex", "capped-simplex", "l1-ball", "halfspace"]
SETS += ["second-order-cone", "friction-cone", "product"]


class Operator(NamedTuple):
    """F with its Lipschitz constant. It is Mu + q + a∘arctan(u) if M is given."""

    stated: object
    F: Callable
    L: float
    M: object = None
    q: object = None
    a: object = None


def spectral_norm(A):
    return float(np.linalg.norm(A, 2))


def affine(d, skew=0.0, dominant=False):
    B, S = d.matrix(d.n, d.n), d.normal(d.n, d.n)
    M = B.T @ B + skew * spectral_norm(B) ** 2 * (S - S.T) / spectral_norm(S - S.T)
    M = d.data(M + np.diag(abs(M).sum(axis=1)) if dominant else M)
    c = d.data(d.pick([0, 1, 1, 1, 1, 10]) * d.normal(d.n))
    form = d.named("F", ["matvec", "matvec", "row-sums", "sparse", "centred"])
    q = -M @ c if form == "centred" or d.pick([True, False]) else d.data(d.normal(d.n))
    stated = viref.Affine(M, q)
    M, q, c = d.cast(M, q, c)
    stored = sparse.csr_array(M)
    F = {
        "matvec": lambda u: M @ u + q,
        "row-sums": lambda u: (M * u).sum(axis=1) + q,
        "sparse": lambda u: stored @ u + q,
        "centred": lambda u: M @ (u - c),
    }[form]
    return Operator(stated, F, spectral_norm(M), M, q)


def monotone(d):
    return affine(d, skew=d.pick([0.1, 1, 3]))


def arctan(d, skew=0.5, dominant=False, mild=False):
    """With `mild`, the curved part is weaker than M, so that Newton's method converges."""
    linear = affine(d, skew, dominant)
    M, q = linear.M, linear.q
    size = np.linalg.eigvalsh(M + M.T)[0] / 2 if mild else 1
    (a,) = d.cast(size * d.rng.uniform(0, 1, d.n))
    L = linear.L + float(a.max())
    d.words.append("arctan")
    stated = viref.AffineArctan(M, q, a)
    return Operator(stated, lambda u: linear.F(u) + a * np.arctan(u), L, M, q, a)


def regression(d, n):
    """A tall or wide design, and the noisy or exact observations of a sparse signal."""
    m = d.pick([n, 2 * n, 5 * n, max(n // 2, 2)])
    A = d.matrix(m, n) if d.pick([True, True, False]) else d.normal(m, n)
    signal = d.normal(n) * (np.arange(n) % d.pick([1, 3]) == 0)
    d.words.append(f"m={m}")
    return d.data(A), d.data(A @ signal + d.pick([0, 0.01, 0.1, 1]) * d.normal(m))


def least_squares(d):
    A, b = regression(d, d.n)
    as_affine = d.named("stated", ["least-squares", "least-squares", "affine"]) == "affine"
    stated = viref.Affine(A.T @ A, -A.T @ b) if as_affine else viref.LeastSquares(A, b)
    A, b = d.cast(A, b)
    M, q = A.T @ A, -A.T @ b
    table = {
        "residual": lambda u: A.T @ (A @ u - b),
        "gram": lambda u: M @ u + q,
        "stored-target": lambda u: A.T @ (A @ u) + q,
    }
    return Operator(stated, d.form("F", table), spectral_norm(M), M, q)


def logistic(d):
    """Ridge-regularised logistic regression, stated as a function."""
    A = d.data(d.normal(4 * d.n, d.n))
    y = d.data(A @ d.normal(d.n) + d.normal(len(A)) > 0)
    ridge = 1 / d.condition

    def gradient(A, y):
        return lambda u: A.T @ (special.expit(A @ u) - y) / len(y) + ridge * u

    d.words.append("logistic")
    L = spectral_norm(A) ** 2 / (4 * len(y)) + ridge
    return Operator(viref.Function(gradient(A, y)), gradient(*d.cast(A, y)), L)


def game(d):
    """The bilinear game xᵀAy, with x the first half of u."""
    k = d.n // 2
    shape = (k, d.n - k)
    payoffs = [d.normal(*shape), d.rng.random(shape), d.rng.integers(1, 6, shape)]
    A = d.data(d.pick(payoffs))
    M = np.zeros((d.n, d.n), A.dtype)
    M[:k, k:], M[k:, :k] = A, -A.T
    stated = viref.Affine(M, np.zeros(d.n))
    A, M, q = d.cast(A, M, np.zeros(d.n))
    d.words.append("game")
    return Operator(stated, lambda u: np.append(A @ u[k:], -(u[:k] @ A)), spectral_norm(A), M, q)


GRADIENTS = [affine, affine, least_squares, least_squares, least_squares, logistic]
OPERATORS = [monotone, monotone, monotone, arctan, game, affine, least_squares]


def start(d, n, project, zeros=True):
    """A usual start. Nobody starts from zeros if that is plainly the solution."""
    table = {
        "ones": np.ones(n),
        "random": d.normal(n),
        "far": 10 * d.normal(n),
        "uniform": np.full(n, 1 / n),
    }
    (u,) = d.cast(d.form("start", table | ({"zeros": np.zeros(n)} if zeros else {})))
    return project(u) if d.pick([True, False]) else u


def stated_start(d, u):
    return {"start": u.copy()} if d.pick([True, False]) else {}


class Case(NamedTuple):
    """A problem, and what its solver holds: the operator, J(w, step) and the start."""

    problem: object
    operator: Operator
    J: Callable
    u: np.ndarray


def case(d, operators, kinds):
    """A problem on one of the kinds of set, or with an ℓ1 term."""
    make, kind = d.pick(operators), d.pick(kinds)
    operator = make(d)
    zeros = operator.q is None or operator.q.any()
    if kind == "l1":
        weight, soft = d.named("l1", [0.001, 0.01, 0.1, 0.5, 1.0, 5.0]), d.form("soft", forms.SOFT)
        u = start(d, d.n, lambda w: w, zeros)
        whole = viref.Whole(d.n)
        problem = viref.Inclusion(operator.stated, whole, l1=weight, **stated_start(d, u))
        return Case(problem, operator, lambda w, step: soft(w, step * weight), u)
    if make is game:
        kind = d.pick(["whole", "box", "ball", "product", "product"])
    stated, project = convex_set(d, kind, d.n)
    u = start(d, d.n, project, zeros)
    problem = viref.Problem(operator.stated, stated, **stated_start(d, u))
    return Case(problem, operator, lambda w, _step: project(w), u)
