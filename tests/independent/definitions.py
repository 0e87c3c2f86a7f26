"""Methods of a user's own, beside those of docs/examples/optimizers.py.

`composite` holds solvers for them, which are arranged differently.
"""

import runpy
from functools import cache
from pathlib import Path

import vicheck
from vicheck import Parameter, StepSize, exp, log, maximum, minimum, sqrt

EPS = Parameter("(0, inf)", "1e-8")


def zero(s):
    return 0 * s.u


@vicheck.method(
    parameters={"lr": StepSize(), "rho": Parameter("[0, 1)", "0.99"), "eps": EPS}, state={"v": zero}
)
def rmsprop(s):
    g = s.F(s.u)
    v = s.rho * s.v + (1 - s.rho) * g**2
    return {"u_next": s.u - s.lr * g / (sqrt(v) + s.eps), "v": v}


@vicheck.method(parameters={"lr": StepSize(), "eps": EPS}, state={"v": zero})
def adagrad(s):
    g = s.F(s.u)
    v = s.v + g * g
    return {"u_next": s.u - s.lr * g / sqrt(v + s.eps), "v": v}


@vicheck.method(
    parameters={
        "lr": StepSize(),
        "b1": Parameter("[0, 1)", "0.9"),
        "b2": Parameter("[0, 1)", "0.999"),
        "eps": EPS,
    },
    state={"m": zero, "v": zero},
)
def adamax(s):
    g = s.F(s.u)
    m, v = s.b1 * s.m + (1 - s.b1) * g, maximum(s.b2 * s.v, abs(g) + s.eps)
    return {"u_next": s.u - s.lr / (1 - s.b1 ** (s.k + 1)) * m / v, "m": m, "v": v}


@vicheck.method(parameters={"lr": StepSize()})
def hedge(s):
    """Multiplicative weights on the unit simplex."""
    weights = exp(log(s.u) - s.lr * s.F(s.u))
    return weights / vicheck.sum(weights)


@vicheck.method(
    parameters={
        "lr": StepSize(),
        "decay": Parameter("(0, 1]", "0.99"),
        "limit": Parameter("(0, inf)", 1),
    }
)
def annealed(s):
    """Proximal gradient, with clipped entries of F and a step that shrinks."""
    step = s.lr * s.decay ** (s.k + 1) / sqrt(s.k + 1)
    return s.g.prox(s.u - step * minimum(maximum(s.F(s.u), -s.limit), s.limit), step)


@vicheck.method(
    parameters={"tau": StepSize(), "sigma": StepSize()}, state={"p": lambda s: 0 * (s.A @ s.u)}
)
def pdfp(s):
    """The primal-dual fixed point method of Chen, Huang and Zhang."""
    w = s.u - s.tau * s.F(s.u)
    y = s.g.prox(w - s.tau * (s.A.T @ s.p), s.tau)
    p = s.h.conjugate.prox(s.p + s.sigma * (s.A @ y), s.sigma)
    return {"u_next": s.g.prox(w - s.tau * (s.A.T @ p), s.tau), "p": p}


@vicheck.method(parameters={"beta": StepSize()})
def backward(s):
    """Douglas-Rachford between ∂g and F."""
    x = s.g.prox(s.u, s.beta)
    return s.u + s.F.resolvent(2 * x - s.u, s.beta) - x


_EXAMPLES = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "examples" / "optimizers.py"))
METHODS = {name: _EXAMPLES[name] for name in ("momentum", "adam", "alternating")} | {
    method.name: method for method in (rmsprop, adagrad, adamax, hedge, annealed, pdfp, backward)
}


@cache
def naming(name):
    """A claim that cannot fail. The soak gives a method by name, and an audit finds it here."""

    @vicheck.claim(METHODS[name])
    def square(s):
        return vicheck.norm2(s.u_next) >= 0

    return square
