"""The common methods outside the papers, as their users write them.

Each takes F, the resolvent J(w, step) and the start, and yields the iterates after the start.
`slip` names one planted fault.
"""

from itertools import count, islice

import numpy as np


def projected_gradient(F, J, u, beta, slip=None):
    while True:
        u = J(u - beta * F(u), 1 if slip == "threshold without beta" else beta)
        if slip == "damped":
            u = J(u - 1e-6 * beta * F(u), 0)
        yield u


def extragradient(F, J, u, beta, slip=None):
    while True:
        y = J(u - beta * F(u), 0 if slip == "predictor without threshold" else beta)
        u = J(u - beta * F(y), beta)
        yield u


def forward_backward_forward(F, J, u, beta, slip=None):
    while True:
        forward = u - beta * F(u)
        y = J(forward, beta)
        u = u - forward + (y - beta * F(y))
        u = J(u, 0) if slip == "projects again" else y if slip == "no correction" else u
        yield u


def popov(F, J, u, beta, slip=None):
    g = 0 * u if slip == "memory starts at zero" else F(u)
    while True:
        y = J(u - beta * g, beta)
        g = F(y)
        u = J((y if slip == "corrects the predictor" else u) - beta * g, beta)
        g = F(u) if slip == "remembers the iterate" else g
        yield u


def forward_reflected(F, J, u, beta, slip=None):
    old = 0 * u if slip == "memory starts at zero" else F(u)
    while True:
        new = F(u)
        turn = {"adds the old value": new + old, "subtracts the change": old - new}
        u = J(u - beta * new - beta * turn.get(slip, new - old), beta)
        old = old if slip == "memory is stale" else new
        yield u


def reflected_gradient(F, J, u, beta, slip=None):
    y = 2 * u if slip == "memory starts at zero" else u
    while True:
        new = J(u - beta * F(y), beta)
        y = new + (new - u)
        y = J(y, 0) if slip == "projects the reflection" else y
        u = new
        yield u


def golden_ratio(F, J, u, beta, phi, slip=None):
    bar = 0 * u if slip == "memory starts at zero" else u
    while True:
        weight = 1 - 1 / phi if slip == "weights swapped" else 1 / phi
        bar = (1 - weight) * u + weight * bar
        u = J(bar - beta * F(bar if slip == "F at the mean" else u), beta)
        yield u


def anchored_extragradient(F, J, u, beta, offset, slip=None):
    anchor = 0 * u if slip == "anchor at zero" else u
    for k in count(slip == "counts from one"):
        w = (1 - 1 / (k + offset)) * u + anchor / (k + offset)
        y = J(w - beta * F(w if slip == "F at the pulled point" else u), beta)
        u = J(w - beta * F(y), beta)
        yield u


def weights(total, logarithms):
    """The entropy's step on a simplex, by multiplying or by adding logarithms."""

    def step(u, push):
        with np.errstate(divide="ignore"):
            z = np.log(u) - push if logarithms else -push
        x = np.exp(z - z.max()) * (1 if logarithms else u)
        return total * x / x.sum()

    return step


def mirror_descent(F, step, u, beta, slip=None):
    while True:
        if slip == "first-order exponential":
            u = step(u * (1 - beta * (F(u) - F(u).max())), 0 * u)
        else:
            u = step(u, -beta * F(u) if slip == "ascends" else beta * F(u))
        yield u


def mirror_prox(F, step, u, beta, slip=None):
    while True:
        y = step(u, beta * F(u))
        u = step(y if slip == "corrects the predictor" else u, beta * F(y))
        yield u


def adaptive_golden_ratio(F, J, u, beta0, phi, beta_max, slip=None):
    """Malitsky's rule, after one projected step."""
    old, u = u, J(u - beta0 * F(u), beta0)
    bar, beta, theta = u, beta0, 1
    while True:
        yield u
        change = np.linalg.norm(F(u) - F(old))
        ratio = np.linalg.norm(u - old) / change if change else np.inf
        local = phi * theta / (4 * beta) * (ratio if slip == "ratio not squared" else ratio**2)
        new = min((1 / phi + 1 / phi**2) * beta, local, beta_max)
        bar = ((phi - 1) * u + bar) / phi
        old, u = u, J(bar - new * F(u), new)
        beta, theta = new, phi * new / beta


# Each method with βL, and its other parameters.
SOLVERS = {
    "projected-gradient": (projected_gradient, 0.5, {}),
    "extragradient": (extragradient, 0.6, {}),
    "forward-backward-forward": (forward_backward_forward, 0.6, {}),
    "popov": (popov, 0.3, {}),
    "forward-reflected": (forward_reflected, 0.4, {}),
    "reflected-gradient": (reflected_gradient, 0.4, {}),
    "golden-ratio": (golden_ratio, 0.7, {"phi": 1.375}),
    "anchored-extragradient": (anchored_extragradient, 0.125, {"offset": 2}),
    "mirror-descent": (mirror_descent, 0.5, {}),
    "mirror-prox": (mirror_prox, 0.6, {}),
}
SLIPS = {
    "projected-gradient": ("threshold without beta", "damped"),
    "extragradient": ("predictor without threshold",),
    "forward-backward-forward": ("projects again", "no correction"),
    "popov": ("memory starts at zero", "corrects the predictor", "remembers the iterate"),
    "forward-reflected": (
        "memory starts at zero",
        "adds the old value",
        "subtracts the change",
        "memory is stale",
    ),
    "reflected-gradient": ("memory starts at zero", "projects the reflection"),
    "golden-ratio": ("memory starts at zero", "weights swapped", "F at the mean"),
    "anchored-extragradient": ("anchor at zero", "counts from one", "F at the pulled point"),
    "mirror-descent": ("ascends", "first-order exponential"),
    "mirror-prox": ("corrects the predictor",),
}


def resolvent(omega, weight=0):
    """That of weight·‖u‖₁ on a box, or with no weight the projection on any set."""

    def J(w, step):
        return omega.project(np.sign(w) * np.maximum(abs(w) - step * weight, 0))

    return J


def iterates(solver, F, J, start, steps, **parameters):
    return [start, *islice(solver(F, J, start, **parameters), steps)]
