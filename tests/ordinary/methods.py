"""Solvers for variational inequalities.

Each takes a draw and returns (problem, lines, options), where the lines are a lazy run.
"""

from itertools import count

import numpy as np
from numpy.linalg import norm

import viref
from ordinary import forms
from ordinary.problems import (
    GRADIENTS,
    OPERATORS,
    SETS,
    affine,
    arctan,
    case,
    game,
    least_squares,
    monotone,
    stated_start,
)

TERMS = SETS + ["l1"] * 5


def step_size(d, L, bound):
    """A step below bound/L, which is often rounded to a number that one would type."""
    beta = d.pick([0.95, 0.9, 0.5, 0.5, 0.1]) * bound / L
    return float(f"{beta:.2g}") if d.pick([True, False]) else beta


def gradient_step(d, operator, beta):
    """The map u → u − βF(u)."""
    F, M, q, L = operator.F, operator.M, operator.q, 1 / beta
    table = {
        "plain": lambda u: u - beta * F(u),
        "over-L": lambda u: u - F(u) / L,
        "scaled-by-L": lambda u: (L * u - F(u)) / L,
    }
    if M is not None and operator.a is None:
        W, shift = np.eye(len(q), dtype=q.dtype) - beta * M, beta * q
        table["matrix"] = lambda u: W @ u - shift
    return d.form("step", table)


def explicit(bound, operators=OPERATORS, kinds=TERMS, **parameters):
    """Make a solver of a loop with a fixed step size below bound/L."""

    def solver_of(loop):
        def solver(d):
            problem, operator, J, u = case(d, operators, kinds)
            options = {name: d.named(name, values) for name, values in parameters.items()}
            options["beta"] = beta = step_size(d, operator.L, bound)
            return problem, loop(d, operator, lambda w: J(w, beta), u, **options), options

        return solver

    return solver_of


@explicit(2, GRADIENTS)
def projected_gradient(d, operator, J, u, beta):
    forward = gradient_step(d, operator, beta)
    while True:
        yield u
        u = J(forward(u))


@explicit(1)
def extragradient(d, operator, J, u, beta):
    forward = gradient_step(d, operator, beta)
    while True:
        yield u
        u = J(u - beta * operator.F(J(forward(u))))


@explicit(1)
def forward_backward_forward(d, operator, J, u, beta):
    F = operator.F
    table = {
        "difference": lambda u, g, v: v - beta * (F(v) - g),
        "expanded": lambda u, g, v: v - beta * F(v) + beta * g,
        "two-forward-steps": lambda u, g, v: u - (u - beta * g) + (v - beta * F(v)),
    }
    correct = d.form("corrector", table)
    while True:
        yield u
        g = F(u)
        u = correct(u, g, J(u - beta * g))


@explicit(1 / 3)
def popov(d, operator, J, u, beta):
    g = operator.F(u)
    while True:
        yield u
        g = operator.F(J(u - beta * g))
        u = J(u - beta * g)


OPTIMISTIC = {
    "reflected": lambda u, g, old, beta: u - beta * (2 * g - old),
    "expanded": lambda u, g, old, beta: u - 2 * beta * g + beta * old,
    "corrected": lambda u, g, old, beta: u - beta * g - beta * (g - old),
}


@explicit(1 / 2)
def forward_reflected(d, operator, J, u, beta):
    forward, old = d.form("step", OPTIMISTIC), operator.F(u)
    while True:
        yield u
        g = operator.F(u)
        u, old = J(forward(u, g, old, beta)), g


@explicit(0.41)
def reflected_gradient(d, operator, J, u, beta):
    table = {"twice": lambda u, old: 2 * u - old, "difference": lambda u, old: u + (u - old)}
    reflect, old = d.form("reflection", table), u
    while True:
        yield u
        u, old = J(u - beta * operator.F(reflect(u, old))), u


# The mean of x and y with the weight t on y.
MEAN = {
    "convex": lambda x, y, t: (1 - t) * x + t * y,
    "increment": lambda x, y, t: x + t * (y - x),
    "quotient": lambda x, y, t: ((1 / t - 1) * x + y) / (1 / t),
}


@explicit(0.7, phi=[1.5, (1 + 5**0.5) / 2])
def golden_ratio(d, operator, J, u, beta, phi):
    mix, mean = d.form("mean", MEAN), u
    while True:
        yield u
        mean = mix(u, mean, 1 / phi)
        u = J(mean - beta * operator.F(u))


@explicit(1 / 8, offset=[2, 2, 3])
def anchored_extragradient(d, operator, J, u, beta, offset):
    mix, anchor, F = d.form("mean", MEAN), u, operator.F
    for k in count():
        yield u
        w = mix(u, anchor, 1 / (k + offset))
        u = J(w - beta * F(J(w - beta * F(u))))


def mirror(d, extra):
    """Multiplicative weights on a simplex, or on one for each player of a game."""
    d.n = max(d.n, 4)
    make = d.pick([game, game, affine, least_squares, monotone if extra else affine])
    operator, cuts = make(d), [d.n // 2] if make is game else []
    uniform = d.named("start", ["uniform", "uniform", "random"]) == "uniform"
    weights = np.ones(d.n) if uniform else d.rng.uniform(0.01, 1, d.n)
    blocks = [forms.normalised(w) for w in d.cast(*np.split(weights, cuts))]
    simplices = [viref.Simplex(len(block)) for block in blocks]
    stated = viref.Product(simplices) if cuts else simplices[0]
    problem = viref.Problem(operator.stated, stated, **stated_start(d, np.concatenate(blocks)))
    beta = step_size(d, float(abs(operator.M).max()), 1)
    enter, update, leave = d.form("weights", forms.WEIGHTS)

    def point(states):
        return np.concatenate([leave(state) for state in states])

    def moved(states, u):
        losses = np.split(operator.F(u), cuts)
        return [update(state, g, beta) for state, g in zip(states, losses, strict=True)]

    def run(states, u):
        while True:
            yield u
            states = moved(states, point(moved(states, u)) if extra else u)
            u = point(states)

    lines = run([enter(block) for block in blocks], np.concatenate(blocks))
    return problem, lines, {"beta": beta, "kernel": viref.EntropyKernel()}


def contraction(d, method, search):
    """pc-i, pc-ii or extragradient, with a fixed β or He's line search."""
    problem, operator, J, u = case(d, OPERATORS, SETS)
    F, gamma, nu = operator.F, d.pick([1.0, 1.5, 1.8, 1.9]), 0.9
    options = {} if method == "extragradient" else {"gamma": gamma}
    options |= {"nu": nu} if search else {"beta": step_size(d, operator.L, nu)}
    shrink = d.named("search", ["halve", "he"]) if search else None

    def run(u, beta):
        while True:
            g = F(u)
            while True:
                v = J(u - beta * g, beta)
                e, h = u - v, F(v)
                r = float(beta * norm(g - h) / norm(e)) if norm(e) else 0
                if r <= nu or not search:
                    break
                beta *= 0.5 if shrink == "halve" else 0.7 * min(1, 1 / r)
            yield {"u": u, "beta": beta} if search else u
            direction = e - beta * (g - h)
            if not direction @ direction:
                return
            length = gamma * (e @ direction) / (direction @ direction)
            if method == "pc-i":
                u = u - length * direction
            else:
                u = J(u - (length if method == "pc-ii" else 1) * beta * h, beta)
            if search and r <= 0.3:
                beta = min(1.5 * beta, 1000.0)

    return problem, run(u, options.get("beta", 1.0)), options


def ppa(d):
    """Implicit steps by a linear solve, by pivoting, or by iterating a contraction to the end."""
    way = d.named("subproblem", ["linear", "linear", "pivoting", "fixed-point"])
    kinds = {"linear": ["whole"], "pivoting": ["orthant"], "fixed-point": SETS[:4]}[way]
    problem, operator, J, u = case(d, [affine, monotone], kinds)
    beta = 0.3 / operator.L if way == "fixed-point" else d.named("beta", [0.1, 1.0, 10.0, 100.0])
    K = np.eye(d.n, dtype=d.dtype) + beta * operator.M
    solve = d.form("solve", forms.SOLVE)(K) if way == "linear" else None
    increment = way == "linear" and d.named("increment", [True, False])

    def run(u):
        while u is not None:
            yield u
            if way == "linear":
                u = u - beta * solve(operator.F(u)) if increment else solve(u - beta * operator.q)
            elif way == "pivoting":
                u = forms.solve_on_orthant(K, beta * operator.q - u)
            else:
                centre = u
                for _ in range(40):
                    u = J(centre - beta * operator.F(u), beta)

    return problem, run(u), {"beta": beta}


def inexact_ppa(d, method):
    """The predictor is the first iterate of an inner extragradient loop to meet the criterion."""
    problem, operator, J, u = case(d, OPERATORS, SETS)
    F, beta = operator.F, d.named("βL", [0.5, 1, 3]) / operator.L
    nu, mu, gamma, inner = 0.9, 4.0, d.pick([1.0, 1.5, 1.8]), 0.7 / (1 + beta * operator.L)
    options = {"beta": beta, "nu": nu}
    options |= {"ppa-pc1": {"gamma": gamma}, "ppa-pc2": {"gamma": gamma, "mu": mu}}.get(method, {})

    def corrected(u, v):
        """The next iterate, or None if v does not meet the criterion."""
        g = F(v)
        w = J(u - beta * g, beta)
        e, zeta = u - w, v - w
        if method == "ppa-pc2":
            xi = beta * (F(w) - g)
            if not (abs(e @ xi) < nu * (e @ e) and norm(xi) <= mu * norm(e)):
                return None
            if not (e + xi) @ (e + xi):  # it underflows at the solution 0
                return None
            return J(u - gamma * (e @ (e + xi)) / ((e + xi) @ (e + xi)) * beta * F(w), beta)
        room = (u - v) @ (u - v) + (e @ e if method == "ppa-pc1" else 0)
        if not (e @ e and zeta @ (v - u + beta * g) - zeta @ zeta / 2 <= nu / 2 * room):
            return None
        if method == "solodov-svaiter":
            return w
        return J(u - gamma * (1 - beta * (zeta @ g) / (e @ e)) * beta * g, beta)

    def run(u):
        while True:
            v = J(u, beta)
            for _ in range(100):
                if (following := corrected(u, v)) is not None:
                    break
                half = J(v - inner * (v - u + beta * F(v)), beta)
                v = J(v - inner * (half - u + beta * F(half)), beta)
            else:
                yield {"u": u}
                return
            yield {"u": u, "v": v}
            u = following

    return problem, run(u), options


def newton(d):
    problem, operator, _, u = case(d, [lambda d: arctan(d, mild=True)], ["whole", "orthant"])
    whole = isinstance(problem.set, viref.Whole)
    solver = d.form("solve", forms.SOLVE) if whole else None
    d.steps = min(d.steps, 30)

    def run(u):
        while u is not None:
            yield u
            K, g = operator.M + np.diag(operator.a / (1 + u**2)), operator.F(u)
            u = u - solver(K)(g) if whole else forms.solve_on_orthant(K, g - K @ u)

    return problem, run(u), {"matrix": "newton"}


def jacobi(d):
    problem, operator, J, u = case(d, [lambda d: affine(d, 0.3, dominant=True)], SETS[:3])
    diagonal = np.diag(operator.M)
    rest = operator.M - np.diag(diagonal)
    table = {
        "residual": lambda u: u - operator.F(u) / diagonal,
        "off-diagonal": lambda u: -(rest @ u + operator.q) / diagonal,
    }
    sweep = d.form("sweep", table)

    def run(u):
        while True:
            yield u
            u = J(sweep(u), 1)

    return problem, run(u), {"matrix": "jacobi"}


def sor(d):
    d.n = min(d.n, 30)
    problem, operator, J, u = case(d, [affine], SETS[:3])
    M, q, omega = operator.M, operator.q, d.named("omega", [1.0, 1.0, 0.8, 1.3, 1.7])

    def blended(u, i):
        others = M[i, :i] @ u[:i] + M[i, i + 1 :] @ u[i + 1 :]
        return (1 - omega) * u[i] - omega * (others + q[i]) / M[i, i]

    table = {"residual": lambda u, i: u[i] - omega * (M[i] @ u + q[i]) / M[i, i], "mean": blended}
    entry = d.form("sweep", table)

    def run(u):
        while True:
            yield u
            u = u.copy()
            for i in range(d.n):
                u[i] = entry(u, i)
                u[i] = J(u, 1)[i]

    return problem, run(u), {"matrix": "sor", "omega": omega}
