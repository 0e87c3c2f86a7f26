"""Users' own methods: the textbook definition, and a solver that does not record its state."""

from itertools import count

import numpy as np

import vicheck
from ordinary.methods import MEAN, explicit, forward_reflected, gradient_step
from ordinary.problems import GRADIENTS

BETA = {"beta": None}
MOMENTUM = {"beta": None, "momentum": None}


def forward_backward(s, u):
    return s.resolvent(u - s.beta * s.F(u), s.beta)


@vicheck.method(parameters=BETA, state={"y": lambda s: s.u, "t": 1})
def fista(s):
    u, t = forward_backward(s, s.y), (1 + vicheck.sqrt(1 + 4 * s.t**2)) / 2
    return {"u_next": u, "y": u + (s.t - 1) / t * (u - s.u), "t": t}


@explicit(1, GRADIENTS)
def run_fista(d, operator, J, u, beta):
    forward, y = gradient_step(d, operator, beta), u
    t = d.form("t", {"python": 1.0, "array": d.dtype(1)})
    while True:
        yield u
        old, u, previous, t = u, J(forward(y)), t, (1 + (1 + 4 * t * t) ** 0.5) / 2
        y = u + (previous - 1) / t * (u - old)


@vicheck.method(parameters=MOMENTUM, state={"y": lambda s: s.u})
def nesterov(s):
    u = forward_backward(s, s.y)
    return {"u_next": u, "y": u + s.momentum * (u - s.u)}


@explicit(1, GRADIENTS, momentum=[0.5, 0.9, 0.9, 0.99])
def run_nesterov(d, operator, J, u, beta, momentum):
    table = {
        "difference": lambda u, old: u + momentum * (u - old),
        "expanded": lambda u, old: (1 + momentum) * u - momentum * old,
    }
    forward, extrapolate, y = gradient_step(d, operator, beta), d.form("y", table), u
    while True:
        yield u
        old, u = u, J(forward(y))
        y = extrapolate(u, old)


@vicheck.method(parameters=MOMENTUM, state={"velocity": lambda s: 0 * s.u})
def heavy_ball(s):
    velocity = s.momentum * s.velocity - s.beta * s.F(s.u)
    return {"u_next": s.u + velocity, "velocity": velocity}


@explicit(1, GRADIENTS, ["whole"], momentum=[0.5, 0.9, 0.9, 0.99])
def run_heavy_ball(d, operator, J, u, beta, momentum):
    form, memory = d.named("memory", ["velocity", "buffer", "last-move"]), np.zeros_like(u)
    while True:
        yield u
        if form == "velocity":
            memory = momentum * memory - beta * operator.F(u)
            u = u + memory
        elif form == "buffer":
            memory = momentum * memory + operator.F(u)
            u = u - beta * memory
        else:
            old, u = u, u - beta * operator.F(u) + momentum * memory
            memory = u - old


@vicheck.method(parameters=BETA)
def halpern(s):
    weight = 1 / (s.k + 2)
    return weight * s.start + (1 - weight) * forward_backward(s, s.u)


@explicit(2, GRADIENTS)
def run_halpern(d, operator, J, u, beta):
    forward, mix, anchor = gradient_step(d, operator, beta), d.form("mean", MEAN), u
    for k in count():
        yield u
        u = mix(J(forward(u)), anchor, 1 / (k + 2))


@vicheck.method(parameters={"beta": None, "weight": None})
def krasnoselskii_mann(s):
    return (1 - s.weight) * s.u + s.weight * forward_backward(s, s.u)


@explicit(1, GRADIENTS, weight=[0.1, 0.5, 0.9, 1.4])
def run_krasnoselskii_mann(d, operator, J, u, beta, weight):
    forward, mix = gradient_step(d, operator, beta), d.form("mean", MEAN)
    while True:
        yield u
        u = mix(u, J(forward(u)), weight)


@vicheck.method(parameters=BETA, state={"old": lambda s: s.F(s.u)})
def ogda(s):
    g = s.F(s.u)
    return {"u_next": s.resolvent(s.u - 2 * s.beta * g + s.beta * s.old, s.beta), "old": g}


# Each name with its definition and its solver.
OWN = {
    "fista": (fista, run_fista),
    "nesterov": (nesterov, run_nesterov),
    "heavy-ball": (heavy_ball, run_heavy_ball),
    "halpern": (halpern, run_halpern),
    "krasnoselskii-mann": (krasnoselskii_mann, run_krasnoselskii_mann),
    "ogda": (ogda, forward_reflected),
}
