"""Terms, methods and faults for 0 ∈ F(u) + ∂g(u) + Aᵀ∂h(Au), and entrywise optimizers.

Everything is computed in the dtype of its argument. `form` chooses among the equivalent ways in
which libraries write a formula, and is taken modulo their number.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.special import expit, logsumexp

from independent import sets
from independent.faults import after, from_step, instead, through_float32, uses
from independent.habits import PLAIN, Habits
from independent.solver import Solver, Stuck

FORMS = 12  # a multiple of every formula's number of forms


def soft(w, threshold):
    return np.sign(w) * np.maximum(abs(w) - threshold, 0)


class Term:
    def conjugate(self, w, step):
        """The proximal map of the conjugate, by Moreau's identity."""
        return w - step * self.prox(w / step, 1 / step)


@dataclass
class Indicator(Term):
    omega: Any

    def prox(self, w, step):
        return self.omega.project(w)


@dataclass
class Quadratic(Term):
    P: np.ndarray
    c: np.ndarray
    omega: Any
    habits: Habits = PLAIN

    def minimize(self, K, pull):
        """The minimiser of the term plus ½xᵀKx − pullᵀx."""
        hessian, pull = self.P.astype(pull.dtype) + K, pull - self.c.astype(pull.dtype)
        if isinstance(self.omega, sets.Whole):
            return self.habits.solve(hessian, pull)
        return sets.solve_affine(hessian, -pull, self.omega)

    def prox(self, w, step):
        return self.minimize(np.eye(len(w), dtype=w.dtype) / step, w / step)


@dataclass
class ElasticNet(Term):
    l1: float
    l2: float
    form: int = 0

    def prox(self, w, step):
        t, divisor = step * self.l1, 1 + step * self.l2
        match self.form % 4:
            case 0:
                return soft(w, t) / divisor
            case 1:
                return (np.maximum(w - t, 0) - np.maximum(-w - t, 0)) * (1 / divisor)
            case 2:
                return soft(w / divisor, t / divisor)
        return (w - np.clip(w, -t, t)) / divisor


@dataclass
class GroupL2(Term):
    groups: list
    weight: Any = 1.0  # one number, or a list with one for each group
    form: int = 0
    habits: Habits = PLAIN

    def blocks(self, w):
        weights = np.broadcast_to(self.weight, len(self.groups)).tolist()
        for group, weight in zip(self.groups, weights, strict=True):
            yield group, weight, np.sqrt(self.habits.times(w[group], w[group]))

    def shrink(self, x, length, t):
        match self.form % 4:
            case 0:
                return max(1 - t / length, 0) * x
            case 1:
                return x / length * max(length - t, 0)
            case 2:
                return x - x * min(t / length, 1)
        return x * (1 - t / max(length, t))

    def prox(self, w, step):
        x = w.copy()
        for group, weight, length in self.blocks(w):
            if length > 0:
                x[group] = self.shrink(w[group], length, step * weight)
        return x

    def conjugate(self, w, step):
        if self.form % 3 == 0:
            return super().conjugate(w, step)
        p = np.zeros_like(w)
        for group, weight, length in self.blocks(w):
            p[group] = w[group] if length <= weight else w[group] * (weight / length)
        return p


@dataclass
class Huber(Term):
    delta: float
    weight: float = 1.0
    form: int = 0

    def prox(self, w, step):
        t = step * self.weight
        knee = self.delta + t
        match self.form % 4:
            case 0:
                return np.where(abs(w) <= knee, w * (self.delta / knee), w - t * np.sign(w))
            case 1:
                return (1 - t / np.maximum(abs(w), knee)) * w
            case 2:
                return w - t * np.clip(w / knee, -1, 1)
        return self.delta / knee * w + t / knee * soft(w, knee)  # as the envelope of ℓ1

    def conjugate(self, w, step):
        if self.form % 3 == 0 or not self.weight:
            return super().conjugate(w, step)
        return np.clip(w / (1 + step * self.delta / self.weight), -self.weight, self.weight)


@dataclass
class Nuclear(Term):
    shape: tuple
    weight: float = 1.0
    form: int = 0

    def svd(self, w):
        W = w.reshape(self.shape)
        if self.form % 4 == 0:
            return np.linalg.svd(W, full_matrices=False)
        driver = "gesvd" if self.form % 4 == 1 else "gesdd"
        return scipy.linalg.svd(W, full_matrices=False, lapack_driver=driver)

    def clipped(self, w, t):
        U, values, Vt = self.svd(w)
        return (U * np.minimum(values, t) @ Vt).ravel()

    def prox(self, w, step):
        t = step * self.weight
        if self.form % 4 == 3:
            return w - self.clipped(w, t)
        U, values, Vt = self.svd(w)
        if self.form % 4 == 2:
            rank = np.count_nonzero(values > t)
            return (U[:, :rank] @ (np.diag(values[:rank] - t) @ Vt[:rank])).ravel()
        return (U * np.maximum(values - t, 0) @ Vt).ravel()

    def conjugate(self, w, step):
        return self.clipped(w, self.weight) if self.form % 3 else super().conjugate(w, step)


@dataclass
class PSDCone:
    order: int
    form: int = 0

    def project(self, w):
        W = w.reshape(self.order, self.order)
        S = (W + W.T) / 2
        if self.form % 4 == 3:  # the mean of S and its polar factor
            _, values, Vt = scipy.linalg.svd(S)
            X = (S + Vt.T * values @ Vt) / 2
            return ((X + X.T) / 2).ravel()
        values, V = np.linalg.eigh(S) if self.form % 3 == 0 else scipy.linalg.eigh(S)
        match self.form % 4:
            case 0:
                return (V * np.maximum(values, 0) @ V.T).ravel()
            case 1:
                return (S - V * np.minimum(values, 0) @ V.T).ravel()
        root = V[:, values > 0] * np.sqrt(values[values > 0])
        return (root @ root.T).ravel()


@dataclass
class Affine:
    """Mu + q + a∘arctan(u)."""

    M: np.ndarray
    q: np.ndarray
    a: Any = None
    habits: Habits = PLAIN

    def __call__(self, u):
        value = self.habits.times(self.M.astype(u.dtype), u) + self.q.astype(u.dtype)
        return value if self.a is None else value + self.a.astype(u.dtype) * np.arctan(u)

    @property
    def lipschitz(self):
        return float(np.linalg.norm(self.M, 2))

    def resolvent(self, w, step):
        assert self.a is None
        M, q = self.M.astype(w.dtype), self.q.astype(w.dtype)
        return self.habits.solve(np.eye(len(w), dtype=w.dtype) + step * M, w - step * q)


@dataclass
class Logistic:
    A: np.ndarray
    labels: np.ndarray
    form: int = 0
    habits: Habits = PLAIN

    def residuals(self, z):
        labels = self.labels.astype(z.dtype)
        match self.form % 4:
            case 0:
                return expit(z) - labels
            case 1:
                return (1 + np.tanh(z / 2)) / 2 - labels
            case 2:
                return np.exp(-np.logaddexp(0, -z)) - labels
        signs = 2 * labels - 1
        with np.errstate(over="ignore"):
            return -signs / (1 + np.exp(signs * z))

    def __call__(self, u):
        A, times = self.A.astype(u.dtype), self.habits.times
        residuals = self.residuals(times(A, u))
        if self.form % 3:
            return times(A.T, residuals) / len(A)
        return times(A.T, residuals / len(A))

    @property
    def lipschitz(self):
        return float(np.linalg.norm(self.A, 2)) ** 2 / (4 * len(self.A))

    def resolvent(self, w, step):
        """For a step below 1/L, where the substitution contracts."""
        return sets.fixed_point(lambda x: w - step * self(x), w)


@dataclass
class Model:
    """A composite problem. For ADMM, g and h are θ₁ and θ₂, and Ax + sign·y = b."""

    start: np.ndarray
    F: Any = None
    g: Any = None
    h: Any = None
    A: Any = None
    b: Any = None
    sign: float = -1.0
    habits: Habits = PLAIN


class Stepper(Solver):
    """A setting may be a schedule. A trace's `form` setting varies the arrangement of a step."""

    form = 0

    def at(self, name):
        value = getattr(self, name)
        if isinstance(value, list):
            return value[self.k]
        return value(self.k) if callable(value) else value

    def F(self, u):
        return self.problem.F(u) if self.problem.F else np.zeros_like(u)

    def prox_g(self, w, step):
        return self.problem.g.prox(w, step) if self.problem.g else w

    def prox_h(self, w, step):
        return self.problem.h.prox(w, step) if self.problem.h else w

    def conjugate(self, w, step):
        return self.problem.h.conjugate(w, step) if self.problem.h else np.zeros_like(w)

    def forward(self, x):
        A = self.problem.A
        return x if A is None else self.problem.habits.times(A.astype(x.dtype), x)

    def adjoint(self, p):
        A = self.problem.A
        return p if A is None else self.problem.habits.times(A.T.astype(p.dtype), p)

    def blocks(self, row):
        """(x, p)."""
        A = self.problem.A
        return np.split(row, [len(row) // 2 if A is None else A.shape[1]])

    def begin(self, u):
        """Sets the state."""

    def rows(self, precision, steps):
        rows = [self.problem.start.astype(precision)]
        self.begin(rows[0])
        for k in range(steps):
            self.k = k
            self.choose(rows[-1])  # where a late fault is planted
            rows.append(self.step(rows[-1]))
            assert rows[-1].dtype == precision
            if not np.isfinite(rows[-1]).all():
                raise Stuck
        return rows


class ProximalGradient(Stepper):
    def descend(self, u):
        return self.prox_g(u - self.at("beta") * self.F(u), self.at("beta"))

    def step(self, u):
        return self.descend(u)


class FISTA(ProximalGradient):
    def begin(self, u):
        self.y, self.t = u, u.dtype.type(1) if self.form % 2 else 1.0

    def next_t(self, t):
        return 0.5 + (0.25 + t * t) ** 0.5 if self.form % 4 > 1 else (1 + (1 + 4 * t**2) ** 0.5) / 2

    def inertia(self, t, t_next):
        return (t - 1) / t_next

    def extrapolate(self, u_next, u, inertia):
        if self.form % 3 == 0:
            return (1 + inertia) * u_next - inertia * u
        return u_next + inertia * (u_next - u)

    def step(self, u):
        u_next, t = self.descend(self.y), self.next_t(self.t)
        self.y, self.t = self.extrapolate(u_next, u, self.inertia(self.t, t)), t
        return u_next


class DavisYin(Stepper):
    relaxation = 1.0

    def reflect(self, x, z):
        return 2 * x - z - self.at("beta") * self.F(x)

    def step(self, z):
        beta, r = self.at("beta"), self.at("relaxation")
        x = self.prox_g(z, beta)
        y = self.prox_h(self.reflect(x, z), beta)
        return z + r * (y - x) if self.form % 2 == 0 else (1 - r) * z + r * (z - x + y)


class DouglasRachford(Stepper):
    relaxation = 1.0

    def step(self, z):
        maps = (self.prox_g, self.prox_h) if self.first == "x" else (self.prox_h, self.prox_g)
        beta, r = self.at("beta"), self.at("relaxation")
        a = maps[0](z, beta)
        b = maps[1](2 * a - z, beta)
        if self.form % 2:
            return (1 - r / 2) * z + r / 2 * (2 * b - (2 * a - z))
        return z + r * (b - a)


class CondatVu(Stepper):
    def primal(self, x, p):
        tau = self.at("tau")
        if self.form % 2:
            return self.prox_g(x - tau * self.F(x) - tau * self.adjoint(p), tau)
        return self.prox_g(x - tau * (self.F(x) + self.adjoint(p)), tau)

    def dual(self, x, p):
        return self.conjugate(p + self.at("sigma") * self.forward(x), self.at("sigma"))

    def extrapolate(self, new, old):
        return 2 * new - old if self.form % 3 else new + (new - old)

    def step(self, row):
        x, p = self.blocks(row)
        if self.first == "primal":
            x_next = self.primal(x, p)
            return np.concatenate([x_next, self.dual(self.extrapolate(x_next, x), p)])
        p_next = self.dual(x, p)
        return np.concatenate([self.primal(x, self.extrapolate(p_next, p)), p_next])


class PDHG(CondatVu):
    theta = 1.0

    def begin(self, row):
        self.x_bar = self.blocks(row)[0]

    def extrapolate(self, new, old):
        return new + self.theta * (new - old)

    def step(self, row):
        if self.first == "primal":
            return super().step(row)
        x, p = self.blocks(row)
        p_next = self.dual(self.x_bar, p)
        x_next = self.primal(x, p_next)
        self.x_bar = self.extrapolate(x_next, x)
        return np.concatenate([x_next, p_next])


class ADMM(Stepper):
    """It works with the scaled dual variable. A term other than a quadratic needs A = I."""

    dual, relaxation = "paper", 1.0

    def update_x(self, target):
        g, A, beta = self.problem.g, self.problem.A, self.beta
        if not isinstance(g, Quadratic):
            assert A is None or np.array_equal(A, np.eye(len(A)))
            return self.prox_g(target, 1 / beta)
        A = (np.eye(len(target)) if A is None else A).astype(target.dtype)
        return g.minimize(beta * A.T @ A, beta * self.adjoint(target))

    def step(self, row):
        (y, dual), sign, r = np.split(row, 2), self.problem.sign, self.relaxation
        b = 0 if self.problem.b is None else self.problem.b.astype(row.dtype)
        per_w = {"paper": -self.beta, "unscaled": self.beta, "scaled": 1}[self.dual]
        w = dual / per_w
        Ax = r * self.forward(self.update_x(b - sign * y - w)) - (1 - r) * (sign * y - b)
        y = self.prox_h(sign * (b - Ax - w), 1 / self.beta)
        return np.concatenate([y, (w + Ax + sign * y - b) * per_w])


class Momentum(Stepper):
    def begin(self, u):
        self.buffer = np.zeros_like(u)

    def accumulate(self, g):
        return self.m * self.buffer + g

    def step(self, u):
        if self.form % 2 and isinstance(self.lr, float):  # a velocity, as Keras keeps it
            self.buffer = self.accumulate(-self.lr * self.F(u))
            return u + self.buffer
        self.buffer = self.accumulate(self.F(u))
        return u - self.at("lr") * self.buffer


class Alternating(Stepper):
    def second_point(self, moved, u):
        return moved

    def step(self, u):
        n, moved = self.block, u.copy()
        moved[:n] -= self.at("lr") * self.F(u)[:n]
        moved[n:] -= self.at("lr") * self.F(self.second_point(moved, u))[n:]
        return moved


class Adaptive(Stepper):
    def begin(self, u):
        self.mean, self.square = np.zeros_like(u), np.zeros_like(u)

    def correction(self, b):
        return 1 - b ** (self.k + 1)


class TorchAdam(Adaptive):
    def denominator(self):
        return np.sqrt(self.square) / self.correction(self.b2) ** 0.5 + self.eps

    def step(self, u):
        g = self.F(u)
        self.mean = self.mean + (1 - self.b1) * (g - self.mean)
        self.square = self.square * self.b2 + (1 - self.b2) * g * g
        return u - self.at("lr") / self.correction(self.b1) * (self.mean / self.denominator())


class OptaxAdam(Adaptive):
    """Its bias corrections are computed in the working precision."""

    def step(self, u):
        g, number = self.F(u), u.dtype.type
        self.mean = (1 - self.b1) * g + self.b1 * self.mean
        self.square = (1 - self.b2) * g**2 + self.b2 * self.square
        mean = self.mean / self.correction(number(self.b1))
        square = self.square / self.correction(number(self.b2))
        return u + -self.at("lr") * (mean / (np.sqrt(square) + self.eps))


class Adamax(Adaptive):
    def step(self, u):
        g = self.F(u)
        self.mean = self.mean + (1 - self.b1) * (g - self.mean)
        self.square = np.maximum(self.square * self.b2, abs(g) + self.eps)
        return u - self.at("lr") / self.correction(self.b1) * (self.mean / self.square)


class RMSProp(Adaptive):
    def denominator(self):
        return np.sqrt(self.square) + self.eps

    def step(self, u):
        g = self.F(u)
        if self.form % 2:
            self.square = self.square + (1 - self.rho) * (g * g - self.square)
        else:
            self.square = self.square * self.rho + (1 - self.rho) * g * g
        return u - self.at("lr") * (g / self.denominator())


class AdaGrad(Adaptive):
    def accumulate(self, g):
        return self.square + g**2

    def step(self, u):
        g = self.F(u)
        self.square = self.accumulate(g)
        if self.form % 2:
            return u - self.at("lr") * ((self.square + self.eps) ** -0.5 * g)
        return u - self.at("lr") * g / np.sqrt(self.square + self.eps)


class Hedge(Stepper):
    def normalize(self, weights):
        return weights / self.problem.habits.times(weights, np.ones_like(weights))

    def step(self, u):
        loss = self.at("lr") * self.F(u)
        match self.form % 4:
            case 0:
                return self.normalize(u * np.exp(-loss))
            case 1:
                return self.normalize(u * np.exp(loss.min() - loss))
        logits = np.log(u) - loss
        if self.form % 4 == 2:
            return self.normalize(np.exp(logits - logits.max()))
        return np.exp(logits - logsumexp(logits))


class Annealed(Stepper):
    def length(self):
        return self.at("lr") * self.decay ** (self.k + 1) * (self.k + 1) ** -0.5

    def clip(self, g):
        return np.clip(g, -self.limit, self.limit)

    def step(self, u):
        return self.prox_g(u - self.length() * self.clip(self.F(u)), self.length())


class PDFP(CondatVu):
    def begin(self, x):
        self.p = np.zeros_like(self.forward(x))

    def step(self, x):
        self.p = self.dual(self.primal(x, self.p), self.p)
        return self.primal(x, self.p)


class Backward(Stepper):
    def resolvent(self, w, step):
        return self.problem.F.resolvent(w, step)

    def step(self, z):
        reflected = 2 * self.prox_g(z, self.at("beta")) - z
        return (z + 2 * self.resolvent(reflected, self.at("beta")) - reflected) / 2


# A variant's method, and its solver.
SOLVERS = {
    "proximal gradient": ("projected-gradient", ProximalGradient),
    "fista": ("fista", FISTA),
    "davis-yin": ("davis-yin", DavisYin),
    "condat-vu": ("condat-vu", CondatVu),
    "pdhg": ("pdhg", PDHG),
    "douglas-rachford": ("douglas-rachford", DouglasRachford),
    "admm": ("admm", ADMM),
    "momentum": ("momentum", Momentum),
    "alternating": ("alternating", Alternating),
    "torch adam": ("adam", TorchAdam),
    "optax adam": ("adam", OptaxAdam),
    "adamax": ("adamax", Adamax),
    "rmsprop": ("rmsprop", RMSProp),
    "adagrad": ("adagrad", AdaGrad),
    "hedge": ("hedge", Hedge),
    "annealed": ("annealed", Annealed),
    "pdfp": ("pdfp", PDFP),
    "backward": ("backward", Backward),
}


def numbers(value, null=None):
    """Floats from a document's numbers, which may be exact strings."""
    if isinstance(value, list):
        return np.array([numbers(entry, null) for entry in value])
    return null if value is None else float(Fraction(value))


def read_set(entry, n, form=0):
    match entry["type"]:
        case "whole":
            return sets.Whole(n)
        case "orthant":
            return sets.Orthant(n)
        case "box":
            bounds = numbers(entry["lower"], -np.inf), numbers(entry["upper"], np.inf)
            return sets.Box(*(np.broadcast_to(bound, n) for bound in bounds))
        case "ball":
            return sets.Ball(numbers(entry["center"]), numbers(entry["radius"]))
        case "simplex":
            return sets.Simplex(n, numbers(entry.get("total", 1)), numbers(entry.get("floor", 0)))
        case "halfspace":
            return sets.Halfspace(numbers(entry["a"]), numbers(entry["b"]))
        case "second_order_cone":
            return sets.Cone(n)
        case "psd_cone":
            return PSDCone(round(n**0.5), form)
        case "product":
            factors = entry["factors"]
            dims = [
                f.get("dim") or len(next(v for v in f.values() if isinstance(v, list)))
                for f in factors
            ]
            parts = [read_set(f, dim, form) for f, dim in zip(factors, dims, strict=True)]
            return sets.Product(parts, dims)
    raise ValueError(entry["type"])


def read_term(entry, n, form=0, within=None):
    if entry is None:
        return None
    weight, within = numbers(entry.get("weight", 1)), within or {"type": "whole"}
    if entry["type"] == "quadratic":
        return Quadratic(numbers(entry["P"]), numbers(entry["c"]), read_set(within, n, form))
    assert within["type"] == "whole"
    match entry["type"]:
        case "l1":
            return ElasticNet(weight, 0.0, form)
        case "elastic_net":
            return ElasticNet(numbers(entry["l1"]), numbers(entry["l2"]), form)
        case "group_l2":
            return GroupL2(entry["groups"], weight, form)
        case "huber":
            return Huber(numbers(entry["delta"]), weight, form)
        case "nuclear":
            return Nuclear(tuple(entry["shape"]), weight, form)
    return Indicator(read_set(entry, n, form))


def read_operator(entry, form=0):
    if entry is None:
        return None
    if entry["type"] == "logistic":
        return Logistic(numbers(entry["A"]), numbers(entry["labels"]), form)
    assert entry["type"] in ("affine", "affine_arctan")
    return Affine(numbers(entry["M"]), numbers(entry["q"]), numbers(entry.get("a")))


def read(document, form=0):
    """The model of one of `conform`'s problems."""
    start = numbers(document["start"])
    if parts := document.get("separable"):
        A, B = numbers(parts["A"]), numbers(parts["B"])
        assert np.array_equal(B, np.sign(B[0, 0]) * np.eye(len(A)))
        g = read_term(parts["theta1"], A.shape[1], form, parts.get("X"))
        h = read_term(parts["theta2"], len(A), form, parts.get("Y"))
        return Model(start, None, g, h, A, numbers(parts["b"]), float(B[0, 0]))
    parts = document.get("composite") or {"operator": document["operator"], "g": document["set"]}
    A, paired = numbers(parts.get("A")), document["run"]["method"] in ("condat-vu", "pdhg")
    m, n = A.shape if A is not None else (len(start) // (1 + paired),) * 2
    g, h = read_term(parts.get("g"), n, form), read_term(parts.get("h"), m, form)
    return Model(start, read_operator(parts.get("operator"), form), g, h, A)


def conforming(variant, precision="float64", form=0, plant=None):
    """A solver for `assert_conforms`."""

    def solve(document):
        run = document["run"]
        solver = SOLVERS[variant][1](read(document, form), form=form, **run["parameters"])
        if plant:
            plant(solver)
        return solver.rows(precision, run["steps"])

    return solve


class Fault(NamedTuple):
    variant: str
    term: str | None  # that of h if the method has one, and otherwise of g
    plant: Any
    step: int = 0  # the first that shows it
    settings: tuple = ()  # pairs that replace the test's own


def off(name, by=1e-9):
    return uses(name, lambda value: value * (1 + by))


def part_with(part, **changes):
    """The solver's F, g or h has other data: each change is a function of the right value."""

    def change(model):
        right = getattr(model, part)
        wrong = replace(right, **{key: f(getattr(right, key)) for key, f in changes.items()})
        return replace(model, **{part: wrong})

    return uses("problem", change)


def prox_g(wrong):
    return instead("prox_g", lambda s, w, step: wrong(s.problem.g, w, step))


def conjugate(wrong):
    return instead("conjugate", lambda s, w, step: wrong(s.problem.h, w, step))


def _scaled_before_the_threshold(g, w, step):
    return soft(w / (1 + step * g.l2), step * g.l1)


def _shrunk_with(factor):
    def prox(g, w, step):
        x = w.copy()
        for group, weight, length in g.blocks(w):
            x[group] *= factor(length, step * weight)
        return x

    return prox_g(prox)


def _ungrouped_entries_lost(g, w, step):
    return g.prox(w, step) * np.isin(np.arange(len(w)), np.concatenate(g.groups))


def _knee_at_delta(g, w, step):
    t = step * g.weight
    return np.where(abs(w) <= g.delta, w * g.delta / (g.delta + t), w - t * np.sign(w))


def _by_columns(g, w, step):
    X = g.prox(w.reshape(g.shape, order="F").ravel(), step).reshape(g.shape)
    return X.ravel(order="F")


def _spectrum(change):
    def prox(g, w, step):
        U, values, Vt = g.svd(w)
        return (U * change(values, step * g.weight) @ Vt).ravel()

    return prox_g(prox)


def _eigenvalues(change, symmetrize=True):
    def project(g, w, step):
        W = w.reshape(g.omega.order, -1)
        values, V = np.linalg.eigh((W + W.T) / 2 if symmetrize else W)
        return (V * change(values) @ V.T).ravel()

    return prox_g(project)


def _restarting(s, u_next, u, inertia):
    uphill = (s.y - u_next) @ (u_next - u) > 0
    return u_next + inertia * (u_next - u) * (not uphill)


def _clipped_logits(s, u):
    F = s.problem.F
    return F.A.T @ F.residuals(np.clip(F.A @ u, -2, 2)) / len(F.A)


def _stale_dual(s, row):
    x, p = s.blocks(row)
    return np.concatenate([s.primal(x, p), s.dual(x, p)])


def _swapped(s):
    s.prox_g, s.prox_h = s.prox_h, s.prox_g


def warm_up(length, k, over=4):
    return length * min(k / over, 1)


_PG, _DUAL_FIRST = "proximal gradient", (("first", "dual"),)
FAULTS = {
    "elastic net: scaled before the threshold": Fault(
        _PG, "elastic_net", prox_g(_scaled_before_the_threshold)
    ),
    "elastic net: l2 without its half": Fault(
        "fista", "elastic_net", part_with("g", l2=lambda l2: 2 * l2)
    ),
    "elastic net: l1 off by 1e-9": Fault(
        "admm", "elastic_net", part_with("h", l1=lambda l1: l1 * (1 + 1e-9))
    ),
    "groups: no positive part": Fault(_PG, "group_l2", _shrunk_with(lambda r, t: 1 - t / r)),
    "groups: 1e-8 added to the norm": Fault(
        _PG, "group_l2", _shrunk_with(lambda r, t: max(1 - t / (r + 1e-8), 0))
    ),
    "groups: the squared norm": Fault(
        "fista", "group_l2", _shrunk_with(lambda r, t: max(1 - t / r**2, 0))
    ),
    "groups: other entries lost": Fault("fista", "group_l2", prox_g(_ungrouped_entries_lost)),
    "groups: the first weight for all": Fault(
        "douglas-rachford", "group_l2", part_with("h", weight=lambda w: np.ravel(w)[0])
    ),
    "huber: the knee at delta": Fault(_PG, "huber", prox_g(_knee_at_delta)),
    "huber: the loss that is delta times ours": Fault(
        "fista", "huber", prox_g(lambda g, w, step: g.prox(w, step * g.delta))
    ),
    "huber: the conjugate of l1": Fault(
        "pdhg", "huber", conjugate(lambda h, w, step: np.clip(w, -h.weight, h.weight))
    ),
    "huber: delta in float32": Fault(
        "davis-yin", "huber", part_with("h", delta=lambda delta: float(np.float32(delta)))
    ),
    "nuclear: read by columns": Fault(_PG, "nuclear", prox_g(_by_columns)),
    "nuclear: a hard threshold": Fault(_PG, "nuclear", _spectrum(lambda v, t: v * (v > t))),
    "nuclear: only the leading value": Fault(
        "fista", "nuclear", _spectrum(lambda v, t: np.maximum(v - t, 0) * (v == v[0])), 1
    ),
    "nuclear: values in float32": Fault(
        "fista", "nuclear", _spectrum(lambda v, t: np.maximum(through_float32(v) - t, 0))
    ),
    "psd: one triangle": Fault(
        _PG, "psd_cone", _eigenvalues(lambda v: np.maximum(v, 0), symmetrize=False)
    ),
    "psd: a floor of 1e-10": Fault(_PG, "psd_cone", _eigenvalues(lambda v: np.maximum(v, 1e-10))),
    "psd: absolute values": Fault("fista", "psd_cone", _eigenvalues(abs)),
    "logistic: labels of ±1": Fault(_PG, "logistic", part_with("F", labels=lambda y: 2 * y - 1)),
    "logistic: smoothed labels": Fault(
        "fista", "logistic", part_with("F", labels=lambda y: np.clip(y, 1e-9, 1 - 1e-9))
    ),
    "logistic: clipped logits": Fault("fista", "logistic", instead("F", _clipped_logits)),
    "proximal gradient: a unit step in the map": Fault(
        _PG, "elastic_net", prox_g(lambda g, w, step: g.prox(w, 1.0))
    ),
    "proximal gradient: the schedule one step early": Fault(
        _PG,
        "huber",
        uses("beta", lambda beta: [*beta[1:], beta[-1]]),
        settings=(("beta", [warm_up(0.5, k) for k in range(40)]),),
    ),
    "fista: k/(k + 3)": Fault(
        "fista", "huber", instead("inertia", lambda s, t, t_next: s.k / (s.k + 3)), 2
    ),
    "fista: the new t twice": Fault(
        "fista", "huber", instead("inertia", lambda s, t, t_next: (t_next - 1) / t_next), 1
    ),
    "fista: t in float32": Fault("fista", "huber", after("next_t", through_float32), 2),
    "fista: a restart": Fault("fista", "huber", instead("extrapolate", _restarting), 6),
    "fista: beta off from step 5": Fault("fista", "nuclear", from_step(5, off("beta", 1e-7)), 5),
    "davis-yin: F at z": Fault(
        "davis-yin", "nuclear", instead("reflect", lambda s, x, z: 2 * x - z - s.beta * s.F(z))
    ),
    "davis-yin: terms swapped": Fault("davis-yin", "group_l2", _swapped),
    "davis-yin: relaxation off": Fault("davis-yin", "elastic_net", off("relaxation")),
    "condat-vu: no extrapolation": Fault("condat-vu", "huber", instead("step", _stale_dual)),
    "condat-vu: the term's own map": Fault(
        "condat-vu", "group_l2", conjugate(lambda h, w, step: h.prox(w, step))
    ),
    "condat-vu: sigma for 1/sigma in Moreau": Fault(
        "condat-vu", "nuclear", conjugate(lambda h, w, t: w - t * h.prox(w / t, t))
    ),
    "condat-vu: the order of pdhg": Fault(
        "condat-vu", "huber", instead("extrapolate", lambda s, new, old: new), 0, _DUAL_FIRST
    ),
    "condat-vu: sigma off": Fault("condat-vu", "elastic_net", off("sigma"), 0, _DUAL_FIRST),
    "pdhg: theta off": Fault("pdhg", "elastic_net", off("theta", -1e-8), 1, _DUAL_FIRST),
    "admm: beta for 1/beta in the map": Fault(
        "admm", "nuclear", instead("prox_h", lambda s, w, step: s.problem.h.prox(w, 1 / step))
    ),
    "momentum: damped": Fault(
        "momentum", None, instead("accumulate", lambda s, g: s.m * s.buffer + (1 - s.m) * g)
    ),
    "momentum: m off": Fault("momentum", None, off("m"), 1),
    "alternating: simultaneous": Fault(
        "alternating", None, instead("second_point", lambda s, moved, u: u)
    ),
    "adam: no bias correction": Fault("torch adam", None, instead("correction", lambda s, b: 1)),
    "adam: eps before the correction": Fault(
        "torch adam",
        None,
        instead("denominator", lambda s: (s.square**0.5 + s.eps) / s.correction(s.b2) ** 0.5),
    ),
    "adam: eps under the root": Fault(
        "torch adam",
        None,
        instead("denominator", lambda s: np.sqrt(s.square / s.correction(s.b2) + s.eps)),
    ),
    "adam: b2 = 0.99": Fault("optax adam", None, uses("b2", lambda _: 0.99), 1),
    "adam: a count that stops at 3": Fault(
        "optax adam", None, instead("correction", lambda s, b: 1 - b ** min(s.k + 1, 3)), 3
    ),
    "adam: a warm-up that is one step late": Fault(
        "torch adam",
        None,
        uses("lr", lambda lr: [0.0, *lr]),
        1,
        (("lr", [warm_up(0.1, k) for k in range(40)]),),
    ),
    "adamax: b2 off": Fault("adamax", None, off("b2", -1e-8), 3),
    "rmsprop: eps = 1e-7": Fault("rmsprop", None, uses("eps", lambda _: 1e-7)),
    "adagrad: no memory": Fault("adagrad", None, instead("accumulate", lambda s, g: g * g), 1),
    "hedge: 1e-10 added to the sum": Fault(
        "hedge", None, instead("normalize", lambda s, w: w / (w.sum() + 1e-10))
    ),
    "annealed: the power k": Fault(
        "annealed",
        "huber",
        instead("length", lambda s: s.lr * s.decay**s.k / (s.k + 1) ** 0.5),
    ),
    "annealed: the norm is clipped": Fault(
        "annealed",
        "huber",
        instead("clip", lambda s, g: g * min(1, s.limit / np.linalg.norm(g))),
    ),
    "pdfp: the dual variable forgotten": Fault(
        "pdfp", "huber", instead("dual", lambda s, x, p: CondatVu.dual(s, x, 0 * p)), 1
    ),
    "pdfp: sigma off": Fault("pdfp", "elastic_net", off("sigma", 1e-8)),
    "backward: an explicit step": Fault(
        "backward", "nuclear", instead("resolvent", lambda s, w, step: w - step * s.F(w))
    ),
    "backward: M transposed": Fault("backward", "huber", part_with("F", M=np.transpose)),
}
