"""One step of each method on a witness, in NumPy, with the quantities that a claim reads."""

from types import SimpleNamespace

import numpy as np

from blind.geometry import norm, solve

DEFAULTS = {"q": 0, "a": 0, "solution": 0, "lower": -np.inf, "upper": np.inf}
PARAMETERS = {"gamma": 1, "nu": 0.9, "eta": 0.9, "mu": 4, "alpha": 1}


def step(method, witness):
    """The step, whose `facts` say which of the named hypotheses hold."""
    s = SimpleNamespace(**PARAMETERS | witness)
    s.u = np.array(s.u, float)
    if method.endswith("admm"):
        return splitting(method, s)
    for name, default in (DEFAULTS | {"v": s.u}).items():
        setattr(s, name, np.zeros_like(s.u) + witness.get(name, default))
    M = np.array(s.M, float)
    s.F = lambda x: M @ x + s.q + s.a * np.arctan(x)
    s.jacobian = lambda x: M + np.diag(s.a / (1 + x * x))
    s.project = lambda x: np.clip(x, s.lower, s.upper)
    s.box = {"type": "box", "lower": s.lower, "upper": s.upper}
    assert norm(s.solution - s.project(s.solution - s.F(s.solution))) <= 1e-13
    s.facts = {
        "monotone": np.linalg.eigvalsh(M + M.T)[0] >= 0 and s.a.min() >= 0,
        "feasible": all(np.array_equal(x, s.project(x)) for x in (s.u, s.v)),
        "gamma": 0 < s.gamma < 2,
    }
    STEPS[method](method, s)
    return s


def projection(method, s):
    s.u_tilde = s.project(s.u - s.beta * s.F(s.u))
    move, change = s.u - s.u_tilde, s.beta * (s.F(s.u) - s.F(s.u_tilde))
    s.facts["step-size"] = norm(change) <= s.nu * norm(move)
    s.d = move - change
    direction = s.d / np.array(getattr(s, "H", 1))
    s.rho = move @ s.d / (s.d @ direction)
    length = 1 if method == "extragradient" else s.gamma * s.rho
    if method in ("pc-i", "pc-h"):
        s.u_next = s.u - length * direction
    else:
        s.u_next = s.project(s.u - length * s.beta * s.F(s.u_tilde))


def proximal(method, s):
    s.u_next = solve(
        s.box,
        lambda x: x - s.u + s.beta * s.F(x),
        lambda x: np.eye(len(x)) + s.beta * s.jacobian(x),
        s.u,
    )


def inexact(method, s):
    v_tilde = s.project(s.u - s.beta * s.F(s.v))
    move, zeta, force = s.u - v_tilde, s.v - v_tilde, s.beta * s.F(s.v)
    if method == "ppa-pc2":
        xi, force = s.beta * s.F(v_tilde) - force, s.beta * s.F(v_tilde)
        small = abs(move @ xi) <= s.nu * (move @ move) and norm(xi) <= s.mu * norm(move)
        s.alpha_star = move @ (move + xi) / norm(move + xi) ** 2
    else:
        room = norm(s.u - s.v) ** 2 + (move @ move if method == "ppa-pc1" else 0)
        small = zeta @ (s.v - s.u + force) - zeta @ zeta / 2 <= s.nu / 2 * room
        s.alpha_star = 1 - zeta @ force / (move @ move)
    s.facts["step-size"] = small

    def corrected(alpha):
        return s.project(s.u - alpha * force)

    s.Theta = lambda alpha: norm(s.u - s.solution) ** 2 - norm(corrected(alpha) - s.solution) ** 2
    s.u_next = corrected(1 if method == "solodov-svaiter" else s.gamma * s.alpha_star)


def bregman(method, s):
    """Method 1. A separable kernel on a box makes each Bregman projection a clip."""
    if s.kernel == "entropy":
        assert s.lower.min() > 0
        gradient, inverse, s.mu, L = np.log, np.exp, 1 / s.upper.max(), 1 / s.lower.min()
        s.h = SimpleNamespace(L=L, distance=lambda x, y: np.sum(x * np.log(x / y) - x + y))
    else:
        Q = np.array(s.kernel, float)
        gradient, inverse, s.mu = (lambda x: Q * x), (lambda g: g / Q), Q.min()
        s.h = SimpleNamespace(L=Q.max(), distance=lambda x, y: Q @ (x - y) ** 2 / 2)
    s.sigma = min(1, s.mu)
    s.u_tilde = s.project(inverse(gradient(s.u) - s.beta * s.F(s.v)))
    s.e = s.beta * (s.F(s.u_tilde) - s.F(s.v))
    s.facts["step-size"] = norm(s.e) <= s.mu * s.eta * norm(s.u - s.u_tilde)
    d = gradient(s.u) - gradient(s.u_tilde) + s.e
    s.alpha_star = s.sigma * (s.u - s.u_tilde) @ d / (d @ d)
    s.u_next = s.project(inverse(gradient(s.u) - s.gamma * s.alpha_star * s.beta * s.F(s.u_tilde)))


def linear(method, s):
    s.A = s.jacobian(s.u) if s.matrix == "newton" else np.diag(np.diag(s.jacobian(s.u)))
    assert np.linalg.eigvalsh(s.A + s.A.T)[0] > 0
    s.x = solve(s.box, lambda x: s.F(s.u) + s.A @ (x - s.u), lambda x: s.A, s.u)
    s.R = s.F(s.solution) - s.F(s.u) - s.A @ (s.solution - s.u)
    s.u_next = s.u + s.alpha * (s.x - s.u)


def splitting(method, s):
    (y, lam), A, B, beta = s.u, s.A, s.B, s.beta
    x = A * (lam - beta * B * y) / (s.P1 + beta * A * A)
    lam_tilde = lam - beta * (A * x + B * y)
    if method == "linearized-admm":
        assert s.s > beta * B * B
        y_tilde = (s.s * y + B * lam_tilde) / (s.P2 + s.s)
        Q, M = [[s.s, 0], [-B, 1 / beta]], [[1, 0], [-beta * B, 1]]
    else:
        first, second = (s.mu, s.mu) if method == "symmetric-admm" else (0, 1)
        assert 0 <= first < 1
        y_tilde = B * (lam - first * (lam - lam_tilde) - beta * A * x) / (s.P2 + beta * B * B)
        Q = [[beta * B * B, -first * B], [-B, 1 / beta]]
        M = [[1, 0], [-second * beta * B, first + second]]
    s.v, s.v_star, z = s.u, np.zeros(2), s.u - [y_tilde, lam_tilde]
    H, move = Q @ np.linalg.inv(M), M @ z
    s.H, s.u_next, s.alpha_star = (lambda w: H @ w), s.u - move, z @ Q @ z / (move @ H @ move)
    s.z, s.M = z, lambda w: M @ w
    s.facts = {"monotone": s.P1 > 0 and s.P2 > 0}
    return s


STEPS = {
    **dict.fromkeys(["extragradient", "pc-i", "pc-ii", "pc-h"], projection),
    **dict.fromkeys(["ppa-pc1", "solodov-svaiter", "ppa-pc2"], inexact),
    "ppa": proximal,
    "bregman": bregman,
    "linear-approximation": linear,
}
