"""Momentum, Adam and alternating descent-ascent, as PyTorch takes their steps."""

import vicheck
from vicheck import Parameter, StepSize, concatenate, sqrt


def zero(s):
    return 0 * s.u


@vicheck.method(parameters={"lr": StepSize(), "m": Parameter("[0, 1)", "0.9")}, state={"b": zero})
def momentum(s):
    b = s.m * s.b + s.F(s.u)
    return {"u_next": s.u - s.lr * b, "b": b}


ADAM = {
    "lr": StepSize(),
    "b1": Parameter("[0, 1)", "0.9"),
    "b2": Parameter("[0, 1)", "0.999"),
    "eps": Parameter("(0, inf)", "1e-8"),
}


@vicheck.method(parameters=ADAM, state={"m": zero, "v": zero})
def adam(s):
    g = s.F(s.u)
    m = s.b1 * s.m + (1 - s.b1) * g
    v = s.b2 * s.v + (1 - s.b2) * g * g
    m_hat, v_hat = m / (1 - s.b1 ** (s.k + 1)), v / (1 - s.b2 ** (s.k + 1))
    return {"u_next": s.u - s.lr * m_hat / (sqrt(v_hat) + s.eps), "m": m, "v": v}


@vicheck.method(parameters={"lr": StepSize(), "block": Parameter("[1, inf)", 1)})
def alternating(s):
    """The first `block` entries descend, and then the others ascend from the new point."""
    n = round(float(s.block))
    x = s.u[:n] - s.lr * s.F(s.u)[:n]
    y = s.u[n:] - s.lr * s.F(concatenate(x, s.u[n:]))[n:]
    return concatenate(x, y)
