"""Solvers for min f(x) + g(Ax). Each returns (problem, lines, options)."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

import viref
from ordinary import forms
from ordinary.methods import MEAN
from ordinary.problems import SETS, convex_set, regression, spectral_norm, start, stated_start


class Term(NamedTuple):
    """A term on a set, with its prox(w, t). It is ½xᵀPx + cᵀx if P is given."""

    stated: object
    set: object
    prox: Callable
    conjugate: object = None
    P: object = None
    c: object = None


def misfit(d, n):
    """½‖Dx − b‖²"""
    D, b = regression(d, n)
    stated = viref.QuadraticTerm(D.T @ D, -D.T @ b)
    D, b = d.cast(D, b)
    P, c = D.T @ D, -D.T @ b
    factor = d.form("prox", forms.SOLVE_DEFINITE)
    woodbury = len(D) < n and d.named("woodbury", [True, False])
    small = D @ D.T if woodbury else P
    solver = cache(lambda t: factor(np.eye(len(small), dtype=d.dtype) + t * small))

    def prox(w, t):
        w = w - t * c
        return w - t * (D.T @ solver(t)(D @ w)) if woodbury else solver(t)(w)

    return Term(stated, None, prox, P=P, c=c)


def distance(d, n):
    """½‖x − b‖², for a noisy staircase b."""
    b = d.data(np.repeat(d.normal(n), 4)[:n] + 0.1 * d.normal(n))
    stated = viref.QuadraticTerm(np.eye(n), -b)
    b, identity = d.cast(b, np.eye(n))
    d.words.append("distance")
    prox, conjugate = lambda w, t: (w + t * b) / (1 + t), lambda w, t: (w - t * b) / (1 + t)
    return Term(stated, None, prox, conjugate, identity, -b)


def l1(d, n):
    weight, soft = d.named("l1", [0.001, 0.01, 0.1, 0.5, 1.0, 5.0]), d.form("soft", forms.SOFT)
    table = {
        "clip": lambda w, _t: np.clip(w, -weight, weight),
        "divide": lambda w, _t: w / np.maximum(abs(w) / weight, 1),
    }
    conjugate = d.pick(table.values())
    return Term(viref.L1Term(weight), None, lambda w, t: soft(w, t * weight), conjugate)


def indicator(d, n):
    stated, project = convex_set(d, d.pick(SETS[1:] + SETS[1:3] * 2), n)
    zero = viref.QuadraticTerm(np.zeros((n, n)), np.zeros(n))
    return Term(zero, stated, lambda w, _t: project(w))


PROGRAMS = {
    "lasso": (misfit, l1, "identity"),
    "constrained-fit": (misfit, indicator, "identity"),
    "fused-lasso": (misfit, l1, "difference"),
    "denoising": (distance, l1, "difference"),
    "analysis-lasso": (distance, l1, "dense"),
    "synthesis-lasso": (l1, distance, "dense"),
    "synthesis-fit": (indicator, distance, "dense"),
}


def program(d, names):
    """The terms f and g, the matrix A, and a function that states the problem from its start."""
    first, second, kind = PROGRAMS[d.named("program", names)]
    if kind == "dense":
        A = d.data(d.matrix(d.pick([d.n, 2 * d.n, max(d.n // 2, 2)]), d.n))
    else:
        A = np.eye(d.n) if kind == "identity" else np.diff(np.eye(d.n), axis=0)
    m = len(A)
    f, g = first(d, d.n), second(d, m)

    def state(*blocks):
        row = stated_start(d, np.concatenate(blocks))
        return viref.Separable(f.stated, g.stated, A, -np.eye(m), np.zeros(m), f.set, g.set, **row)

    return f, g, A.astype(d.dtype), state


def admm(d, relaxed):
    f, g, A, state = program(d, ["lasso", "lasso", *list(PROGRAMS)[:5]])
    rho, dual = d.named("rho", [0.1, 1.0, 1.0, 2.0, 10.0]), d.named("dual", ["scaled", "unscaled"])
    r = d.named("relaxation", [1.5, 1.6, 1.8]) if relaxed else 1
    y, p = start(d, len(A), lambda w: w), np.zeros(len(A), d.dtype)
    with_x = d.pick([True, False, False])
    by_prox = np.array_equal(A, np.eye(d.n)) and d.pick([True, False])
    solve = None if by_prox else d.form("solve", forms.SOLVE_DEFINITE)(f.P + rho * A.T @ A)

    def run(y, p):
        while True:
            w = p if dual == "scaled" else p / rho
            if by_prox:
                x = f.prox(y - w, 1 / rho)
            else:
                x = solve(A.T @ (rho * (y - p) if dual == "scaled" else rho * y - p) - f.c)
            yield {"u": np.append(y, p), "x": x} if with_x else np.append(y, p)
            image = r * (A @ x) + (1 - r) * y if relaxed else A @ x
            y = g.prox(image + w, 1 / rho)
            p = p + image - y if dual == "scaled" else p + rho * (image - y)

    return state(y, p), run(y, p), {"beta": rho, "dual": dual, "relaxation": r}


def linearized_admm(d):
    """The form of imaging libraries, which linearizes the x-step and has a scaled dual."""
    f, g, A, state = program(d, PROGRAMS)
    tau = d.named("tau", [0.1, 0.5, 1.0, 10.0])
    mu = d.pick([0.5, 0.9, 0.99]) * tau / spectral_norm(A) ** 2
    x = start(d, d.n, lambda w: w)
    y, p = A @ x, np.zeros(len(A), d.dtype)

    def run(x, y, p):
        while True:
            yield np.concatenate([x, y, p])
            x = f.prox(x - mu / tau * (A.T @ (A @ x - y + p)), mu)
            y = g.prox(A @ x + p, tau)
            p = p + A @ x - y

    options = {"beta": 1 / tau, "s": 1 / mu, "linearized": "x", "dual": "scaled"}
    return state(x, y, p), run(x, y, p), options


def linearized_admm_in_y(d):
    """The papers' form, for min f(x) + g(y) subject to x + By = b."""
    m = d.pick([d.n, 2 * d.n])
    f, g = d.pick([distance, l1])(d, m), d.pick([l1, l1, indicator])(d, d.n)
    B, b = d.data(d.matrix(m, d.n)), d.data(d.normal(m))
    y, lam = start(d, d.n, lambda w: w), np.zeros(m, d.dtype)
    row = stated_start(d, np.append(y, lam))
    problem = viref.Separable(f.stated, g.stated, np.eye(m), B, b, f.set, g.set, **row)
    B, b = d.cast(B, b)
    beta = d.named("beta", [0.1, 1.0, 10.0])
    s = d.pick([1.01, 1.1, 2]) * beta * spectral_norm(B) ** 2

    def run(y, lam):
        while True:
            yield np.append(y, lam)
            x = f.prox(b - B @ y + lam / beta, 1 / beta)
            y = g.prox(y + B.T @ (lam - beta * (x + B @ y - b)) / s, 1 / s)
            lam = lam - beta * (x + B @ y - b)

    return problem, run(y, lam), {"beta": beta, "s": s}


def pdhg(d, first):
    f, g, A, state = program(d, PROGRAMS)
    step, balance = d.pick([0.5, 0.9, 0.99]) / spectral_norm(A), d.pick([1, 1, 0.1, 10])
    tau, sigma = step * balance, step / balance
    table = {"moreau": lambda w, t: w - t * g.prox(w / t, 1 / t)}
    conjugate = d.form("conjugate", table | ({"direct": g.conjugate} if g.conjugate else {}))
    table = {
        "twice": lambda x, old: A @ (2 * x - old),
        "difference": lambda x, old: A @ (x + (x - old)),
        "stored-images": lambda x, old: 2 * (A @ x) - A @ old,
    }
    image = d.form("extrapolation", table)
    x, p = start(d, d.n, lambda w: w), np.zeros(len(A), d.dtype)

    def run(x, p):
        old = x
        while True:
            yield np.append(x, p)
            if first == "dual":
                p = conjugate(p + sigma * image(x, old), sigma)
            x, old = f.prox(x - tau * (A.T @ p), tau), x
            if first == "primal":
                p = conjugate(p + sigma * image(x, old), sigma)

    return state(x, p), run(x, p), {"tau": tau, "sigma": sigma, "first": first}


def douglas_rachford(d):
    f, g, _, state = program(d, ["lasso", "constrained-fit"])
    beta, r = d.named("beta", [0.1, 1.0, 1.0, 10.0]), d.named("relaxation", [1, 1, 0.5, 1.5, 1.9])
    first, z = d.named("first", ["x", "y"]), start(d, d.n, lambda w: w)
    one, other = (f, g) if first == "x" else (g, f)
    table = {
        "difference": lambda z, x, y: z + r * (y - x),
        "left-to-right": lambda z, x, y: z + r * y - r * x,
        "reflections": lambda z, x, y: MEAN["convex"](z, 2 * y - (2 * x - z), r / 2),
    }
    update = d.form("update", table)

    def run(z):
        while True:
            yield z
            x = one.prox(z, beta)
            z = update(z, x, other.prox(2 * x - z, beta))

    return state(z), run(z), {"beta": beta, "relaxation": r, "first": first}
