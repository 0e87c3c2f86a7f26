"""Solvers with one planted mistake each, model-written without sight of the diagnoses.

`RUNS` maps "method/mistake" to a function that returns a `Run`. Called with `planted=False`, it
returns the correct solver's run on the same data. A mistake whose name ends in "-late" begins late
in the run, and one whose name ends in "-f32" runs in float32.
"""

import runpy
import zlib
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm, solve

import viref

STEPS = 20


class Run(NamedTuple):
    problem: Any
    rows: Any
    method: Any
    parameters: dict
    fault: str


def soft(w, t):
    return np.sign(w) * np.maximum(abs(w) - t, 0)


class Data:
    """Seeded data: an operator F, a start, and a set with its projection P."""

    def __init__(self, name):
        self.rng = np.random.default_rng(zlib.crc32(name.encode()))
        self.dtype = np.float32 if name.endswith("-f32") else np.float64
        self.n = n = int(self.rng.integers(4, 9))
        self.eye = np.eye(n, dtype=self.dtype)
        self.start, self.q = self.normal(n), self.normal(n)
        self.lower, self.upper = -0.5, 0.75
        self.box = viref.Box([self.lower] * n, [self.upper] * n)

    def normal(self, *shape):
        return self.rng.normal(size=shape).astype(self.dtype)

    def matrix(self, m):
        """An m by n matrix of norm 1.5."""
        A = self.normal(m, self.n)
        return 1.5 * A / norm(A, 2)

    def clip(self, w):
        return np.clip(w, self.lower, self.upper)

    def monotone(self, curved=False):
        C, S = self.matrix(self.n), self.matrix(self.n)
        self.M = M = 0.2 * C.T @ C + 0.5 * (S - S.T) + 0.1 * self.eye
        if curved:
            operator = viref.AffineArctan(M, self.q, [0.5] * self.n)
            return operator, lambda u: M @ u + self.q + 0.5 * np.arctan(u)
        return viref.Affine(M, self.q), lambda u: M @ u + self.q

    def squares(self):
        self.D, self.b = D, b = self.matrix(self.n + 2), self.normal(self.n + 2)
        return viref.LeastSquares(D, b), lambda u: D.T @ (D @ u - b)

    def vi(self, kind, curved=False):
        operator, F = self.monotone(curved)
        omega, P = {
            "box": (self.box, self.clip),
            "orthant": (viref.Orthant(self.n), lambda w: np.maximum(w, 0)),
            "ball": (viref.Ball([0] * self.n, 1.5), lambda w: w / max(1, norm(w) / 1.5)),
        }[kind]
        return viref.Problem(operator, omega), F, P, P(0.5 * self.start)

    def lasso(self, weight, A):
        """min ½‖Dx − b‖² + weight·‖Ax‖₁, with the Hessian and Dᵀb."""
        self.squares()
        H, c, m = self.D.T @ self.D, self.D.T @ self.b, len(A)
        terms = viref.QuadraticTerm(H, -c), viref.L1Term(weight)
        return viref.Separable(*terms, A=A, B=-np.eye(m), b=np.zeros(m)), H, c


def pick(bug, right, **wrong):
    """The value that `bug` puts in the place of the right one."""
    return wrong.get(bug, right)


def extragradient(d, bug):
    problem, F, P, u = d.vi("box")
    rows, beta = [u], 0.4
    for k in range(STEPS):
        step = beta / 2 if bug == "decay" and k >= 12 else beta
        w = u - step * F(u)
        t = pick(bug, P(w), free_predictor=w)
        g = pick(bug, F(t), old_gradient=F(u), heun=(F(u) + F(t)) / 2)
        u = P(pick(bug, u, from_predictor=t) - step * g)
        rows.append(u)
    return problem, rows, {"beta": beta}


def contraction(d, bug, second):
    problem, F, P, u = d.vi("orthant", curved=True)
    rows, beta, gamma = [u], 0.35, 1.6
    for k in range(STEPS):
        t = P(u - beta * F(u))
        e, change = u - t, F(u) - F(t)
        direction = e - pick(bug, beta, plus=-beta, no_beta=1) * change
        square = direction @ direction
        rho = e @ direction / pick(bug, square, unsquared=square**0.5, guard=square + 1e-8)
        alpha = gamma * pick(bug, rho, numerator=e @ e / square)
        alpha = rho if bug == "no_gamma" or (bug == "safe" and k >= 10) else alpha
        if second:
            u = P(u - alpha * pick(bug, beta * F(t), bare=F(t), old=beta * F(u), along_d=direction))
        else:
            u = pick(bug, u - alpha * direction, along_e=u - alpha * e)
        rows.append(u)
    return problem, rows, {"beta": beta, "gamma": gamma}


def inexact_proximal(d, bug, second):
    problem, F, P, u = d.vi("box", curved=True)
    rows, beta, gamma = [], 0.3, 1.5
    for _ in range(STEPS):
        v = P(u - beta * F(P(u - beta * F(u))))
        t = P(u - beta * F(v))
        rows.append({"u": u, "v": v, "beta": beta})
        e = u - t
        if second:
            direction = e + pick(bug, beta, xi_sign=-beta) * (F(t) - F(v))
            alpha = e @ direction / pick(bug, direction @ direction, denominator=e @ e)
            g = pick(bug, F(t), at_v=F(v))
        else:
            alpha = 1 - pick(bug, beta, zeta_sign=-beta, no_beta=1) * (v - t) @ F(v) / (e @ e)
            g = pick(bug, F(v), at_tilde=F(t))
        u = P(u - gamma * alpha * beta * g)
    return problem, [*rows, {"u": u}], {"beta": beta, "gamma": gamma}


def projected_gradient(d, bug):
    operator, F = d.squares()
    u, beta, weight = 2 * d.start, 0.3, 0.25
    rows = [u]
    for k in range(STEPS):
        g = pick(bug, F(u), doubled=2 * F(u), mean=F(u) / len(d.b))
        w, t = u - beta * g, pick(bug, beta * weight, threshold=weight)
        u = pick(
            bug,
            soft(w, t),
            hard=w * (abs(w) > t),
            no_sign=np.maximum(abs(w) - t, 0),
            order=soft(u, t) - beta * g,
        )
        u = np.where(abs(u) < 0.3, 0, u) if bug == "prune" and k >= 14 else u
        rows.append(u)
    return viref.Composite(operator, viref.L1Term(weight)), rows, {"beta": beta}


def tseng(d, bug):
    problem, F, P, u = d.vi("box", curved=True)
    rows, beta = [u], 0.35
    for _ in range(STEPS):
        t = P(u - beta * F(u))
        u = pick(bug, t, from_u=u) - pick(bug, beta, sign=-beta, no_beta=1) * (F(t) - F(u))
        u = pick(bug, u, projected=P(u))
        rows.append(u)
    return problem, rows, {"beta": beta}


def popov(d, bug):
    problem, F, P, u = d.vi("ball")
    rows, beta, old = [u], 0.2, pick(bug, F(u), zero=0 * u)
    for _ in range(STEPS):
        t = P(u - beta * old)
        old = pick(bug, F(t), stores_u=F(u), frozen=old)
        u = P(u - beta * F(t))
        rows.append(pick(bug, u, records_tilde=t))
    return problem, rows, {"beta": beta}


def forward_reflected(d, bug):
    problem, F, P, u = d.vi("box", curved=True)
    rows, beta, previous = [u], 0.2, u
    for k in range(STEPS):
        previous = u if bug == "alias" or (bug == "resume" and k == 11) else previous
        new, old = F(u), F(previous)
        g = pick(bug, 2 * new - old, swapped=2 * old - new, inside=F(2 * u - previous))
        outside = P(u - beta * new) - beta * (new - old)
        previous, u = u, pick(bug, P(u - beta * g), outside=outside)
        rows.append(u)
    return problem, rows, {"beta": beta}


def golden_ratio(d, bug):
    problem, F, P, u = d.vi("orthant")
    rows, beta, phi, mean, previous = [u], 0.4, 1.5, pick(bug, u, zero=0 * u), u
    for _ in range(STEPS):
        p, old = pick(bug, phi, constant=(1 + 5**0.5) / 2), pick(bug, mean, previous=previous)
        mean = pick(bug, (p - 1) * u + old, swapped=u + (p - 1) * old) / p
        previous, u = u, P(mean - beta * F(pick(bug, u, at_mean=mean)))
        rows.append(u)
    return problem, rows, {"beta": beta, "phi": phi}


def anchored(d, bug):
    problem, F, P, u = d.vi("box")
    rows, beta, anchor = [u], 0.25, u
    for k in range(STEPS):
        anchor = u if bug == "restart" and k == 10 else anchor
        w = u + pick(bug, anchor - u, sign=u - anchor) / (k + pick(bug, 2, offset=1))
        t = P(pick(bug, w, bare_predictor=u) - beta * F(pick(bug, u, at_w=w)))
        u = P(w - beta * F(t))
        rows.append(u)
    return problem, rows, {"beta": beta}


def fista(d, bug):
    operator, F = d.squares()
    u = y = 2 * d.start
    rows, beta, weight, t = [u], 0.4, 0.125, 1.0
    for k in range(STEPS):
        new = soft(y - beta * F(pick(bug, y, at_u=u)), beta * weight)
        t = 1.0 if bug == "restart" and k == 13 else t
        s = (1 + (1 + 4 * pick(bug, t * t, unsquared=t)) ** 0.5) / 2
        c = pick(bug, (t - 1) / s, new_t=(s - 1) / s, simple=k / (k + 3))
        y, u, t = new + c * (new - pick(bug, u, minus_y=y)), new, s
        rows.append(pick(bug, u, records_y=y))
    return viref.Composite(operator, viref.L1Term(weight)), rows, {"beta": beta}


def pdhg(d, bug):
    A, weight, tau, sigma = d.matrix(d.n), 0.25, 0.4, 0.9
    problem, H, c = d.lasso(weight, A)
    x, p = d.start, 0 * d.start
    rows = [np.concatenate([x, p])]
    t, s = pick(bug, (tau, sigma), swapped=(sigma, tau))
    for _ in range(STEPS):
        w = x - t * pick(bug, A.T, transpose=A) @ p
        new = solve(d.eye + t * H, w + pick(bug, t, linear_term=1) * c)
        w = p + s * A @ pick(bug, 2 * new - x, alias=new, backwards=2 * x - new)
        bound = pick(bug, weight, radius=s * weight)
        x, p = new, pick(bug, np.clip(w, -bound, bound), primal_prox=soft(w, s * weight))
        rows.append(np.concatenate([x, p]))
    return problem, rows, {"tau": tau, "sigma": sigma, "first": "primal"}


def douglas_rachford(d, bug):
    weight, beta, r, z = 0.25, 0.7, 1.5, d.start
    problem, H, c = d.lasso(weight, d.eye)
    rows = [z]
    for _ in range(STEPS):
        x = solve(d.eye + beta * H, z + beta * c)
        w = pick(bug, 2 * x - z, no_reflection=x)
        y = soft(w, pick(bug, beta * weight, divided=weight / beta))
        z = z + r * pick(bug, y - x, sign=x - y, minus_z=y - z, reflections=2 * (y - x))
        rows.append(z)
    return problem, rows, {"beta": beta, "relaxation": r, "first": "x"}


def davis_yin(d, bug):
    operator, F = d.squares()
    weight, beta, z = 0.25, 0.5, 2 * d.start
    rows = [z]
    for _ in range(STEPS):
        x = soft(z, beta * weight)
        w, g = 2 * x - z, pick(bug, beta * F(x), at_z=beta * F(z), no_beta=F(x))
        y = pick(bug, d.clip(w - g), outside=d.clip(w) - g, one_side=np.maximum(w - g, d.lower))
        z = pick(bug, z, from_x=x) + y - x
        rows.append(z)
    return viref.Composite(operator, viref.L1Term(weight), d.box), rows, {"beta": beta}


def condat_vu(d, bug):
    operator, F = d.squares()
    A, weight, tau, sigma = d.matrix(3), 0.25, 0.3, 0.6
    x, p = d.clip(d.start), np.zeros(3, d.dtype)
    rows, old = [np.concatenate([x, p])], p
    for _ in range(STEPS):
        pull = A.T @ pick(bug, p, sign=-p, stale=old)
        new = d.clip(x - tau * F(x) - pick(bug, tau, bracket=1) * pull)
        w = p + sigma * A @ pick(bug, 2 * new - x, old_x=x)
        shrunk = sigma * soft(w / sigma, pick(bug, weight / sigma, moreau=weight * sigma))
        x, old, p = new, p, w - shrunk
        rows.append(np.concatenate([x, p]))
    problem = viref.Composite(operator, d.box, viref.L1Term(weight), A)
    return problem, rows, {"tau": tau, "sigma": sigma, "first": "primal"}


def admm(d, bug):
    weight, rho, r = 0.25, 2.0, 1.5
    problem, H, c = d.lasso(weight, d.eye)
    z, w, rows = d.start, 0 * d.start, []
    for k in range(STEPS):
        if k == 10:
            rho, w = 2 * rho, pick(bug, w / 2, no_rescale=w)
        rows.append({"u": np.concatenate([z, w]), "beta": rho})
        x = solve(H + pick(bug, rho, factor=2.0) * d.eye, c + rho * (z - pick(bug, w, sign=-w)))
        mixed = r * x + (1 - r) * z
        new = soft(mixed + w, pick(bug, weight / rho, threshold=weight))
        gap = pick(bug, mixed, unrelaxed=x) - pick(bug, new, old_z=z)
        z, w = new, w + pick(bug, gap, dual_step=rho * gap)
    rows.append({"u": np.concatenate([z, w]), "beta": rho})
    return problem, rows, {"relaxation": r, "dual": "scaled"}


def linearized_admm(d, bug):
    A, weight, beta, s = d.matrix(3), 0.25, 1.5, 4.0
    problem, H, c = d.lasso(weight, A)
    x, z, w = d.start, d.normal(3), np.zeros(3, d.dtype)
    rows = [np.concatenate([x, z, w])]
    for _ in range(STEPS):
        point = x - pick(bug, beta, no_beta=1) / s * A.T @ (A @ x - z + pick(bug, w, no_dual=0))
        t = pick(bug, 1 / s, prox_step=1 / beta)
        old, x = x, solve(d.eye + t * H, point + t * c)
        z = soft(A @ pick(bug, x, jacobi=old) + w, weight / beta)
        w = pick(bug, w, overwritten=0) + A @ x - z
        rows.append(np.concatenate([x, z, w]))
    return problem, rows, {"beta": beta, "s": s, "linearized": "x", "dual": "scaled"}


def momentum(d, bug):
    operator, F = d.squares()
    u, b, lr, m = d.start, 0 * d.start, 0.1, 0.8
    rows = [u]
    for k in range(STEPS):
        g = F(pick(bug, u, lookahead=u - lr * m * b))
        old = 0 * b if bug == "reset" and k == 10 else b
        b = m * old + pick(bug, g, damped=(1 - m) * g, decay=g + 0.01 * u)
        u = u - lr * pick(bug, b, old_buffer=old)
        rows.append(u)
    return viref.Problem(operator, viref.Whole(d.n)), rows, {"lr": lr, "m": m}


def adam(d, bug):
    operator, F = d.squares()
    u, m, v, lr, eps = d.start, 0 * d.start, 0 * d.start, 0.05, 1e-6
    rows, (b1, b2) = [u], pick(bug, (0.9, 0.99), swapped=(0.99, 0.9))
    for k in range(STEPS):
        g, t = F(u), pick(bug, k + 1, count=k + 2)
        m, v = b1 * m + (1 - b1) * g, b2 * v + (1 - b2) * pick(bug, g * g, norm=g @ g)
        hats = m / (1 - b1**t), v / (1 - b2**t)
        m_hat, v_hat = pick(bug, hats, uncorrected=(m, v))
        m, v = pick(bug, (m, v), in_place=hats)
        u = u - lr * m_hat / pick(bug, np.sqrt(v_hat) + eps, eps_inside=np.sqrt(v_hat + eps))
        rows.append(u)
    return viref.Problem(operator, viref.Whole(d.n)), rows, {"lr": lr, "b2": 0.99, "eps": eps}


SOLVERS = {
    "extragradient": extragradient,
    "pc-i": partial(contraction, second=False),
    "pc-ii": partial(contraction, second=True),
    "ppa-pc1": partial(inexact_proximal, second=False),
    "ppa-pc2": partial(inexact_proximal, second=True),
    "projected-gradient": projected_gradient,
    "forward-backward-forward": tseng,
    "popov": popov,
    "forward-reflected": forward_reflected,
    "golden-ratio": golden_ratio,
    "anchored-extragradient": anchored,
    "fista": fista,
    "pdhg": pdhg,
    "douglas-rachford": douglas_rachford,
    "davis-yin": davis_yin,
    "condat-vu": condat_vu,
    "admm": admm,
    "linearized-admm": linearized_admm,
    "momentum": momentum,
    "adam": adam,
}

FAULTS = {
    "extragradient/from_predictor": "The corrector starts from ũ instead of u.",
    "extragradient/old_gradient-f32": "The corrector uses F(u) instead of F(ũ).",
    "extragradient/free_predictor": "The predictor ũ is not projected.",
    "extragradient/heun": "The corrector uses (F(u) + F(ũ))/2 instead of F(ũ).",
    "extragradient/decay-late": "From step 12 on, both half-steps use β/2.",
    "pc-i/plus": "d adds β(F(u) − F(ũ)) to u − ũ instead of subtracting it.",
    "pc-i/unsquared": "ϱ is divided by ‖d‖ instead of ‖d‖².",
    "pc-i/no_gamma": "The corrector's step length is ϱ instead of γϱ.",
    "pc-i/along_e": "The corrector moves along u − ũ instead of d.",
    "pc-i/guard": "ϱ is divided by ‖d‖² + 1e-8 instead of ‖d‖².",
    "pc-ii/no_beta": "d is u − ũ − (F(u) − F(ũ)), without β.",
    "pc-ii/bare": "The corrector moves along F(ũ) instead of βF(ũ).",
    "pc-ii/old": "The corrector moves along βF(u) instead of βF(ũ).",
    "pc-ii/along_d": "The projected corrector moves along d instead of βF(ũ).",
    "pc-ii/numerator": "The numerator of ϱ is ‖u − ũ‖² instead of (u − ũ)ᵀd.",
    "pc-ii/safe-late": "From step 10 on, γ is 1 instead of 1.6.",
    "ppa-pc1/zeta_sign": "α* is computed with ζ = ṽ − v instead of v − ṽ.",
    "ppa-pc1/no_beta": "The term βζᵀF(v) of α* lacks β.",
    "ppa-pc1/at_tilde": "The corrector uses F(ṽ) instead of F(v).",
    "ppa-pc2/xi_sign": "d is u − ṽ − ξ instead of u − ṽ + ξ.",
    "ppa-pc2/denominator": "α* is divided by ‖u − ṽ‖² instead of ‖d‖².",
    "ppa-pc2/at_v": "The corrector uses F(v) instead of F(ṽ).",
    "projected-gradient/threshold": "The threshold is the ℓ1 weight, not β times the weight.",
    "projected-gradient/doubled-f32": "The gradient is 2F, that of ‖Du − b‖² without the half.",
    "projected-gradient/mean": "The gradient is divided by the number of rows of D.",
    "projected-gradient/hard": "Hard thresholding replaces soft thresholding.",
    "projected-gradient/no_sign": "The soft threshold lacks the factor sign(w).",
    "projected-gradient/order": "The prox is applied to u alone, and βF(u) is subtracted after it.",
    "projected-gradient/prune-late": "From step 14 on, new entries below 0.3 in size are zeroed.",
    "forward-backward-forward/sign": "The correction β(F(ũ) − F(u)) is added, not subtracted.",
    "forward-backward-forward/from_u": "The correction is applied to u instead of ũ.",
    "forward-backward-forward/no_beta": "The correction F(ũ) − F(u) lacks β.",
    "forward-backward-forward/projected": "The corrected point is projected, which it must not be.",
    "popov/zero": "The stored value of F starts at 0 instead of F(u⁰).",
    "popov/stores_u": "The predictor uses F(uₖ₋₁) instead of F(ũₖ₋₁).",
    "popov/frozen": "The stored value of F is never updated, so each predictor uses F(u⁰).",
    "popov/records_tilde": "The rows after the first hold ũ instead of u⁺.",
    "forward-reflected/alias": "The previous point is the current one, so there is no reflection.",
    "forward-reflected/swapped": "The direction is 2F(uₖ₋₁) − F(uₖ), not 2F(uₖ) − F(uₖ₋₁).",
    "forward-reflected/inside": "The direction is F(2uₖ − uₖ₋₁), not 2F(uₖ) − F(uₖ₋₁).",
    "forward-reflected/outside": "β(F(uₖ) − F(uₖ₋₁)) is subtracted after the projection.",
    "forward-reflected/resume-late": "At step 11 alone, the previous point is reset to u.",
    "golden-ratio/zero": "The average ū starts at 0 instead of u⁰.",
    "golden-ratio/constant": "φ is the golden ratio instead of the declared 1.5.",
    "golden-ratio/previous": "The average uses uₖ₋₁ instead of ūₖ₋₁.",
    "golden-ratio/swapped-f32": "The weights of u and ūₖ₋₁ in the average are swapped.",
    "golden-ratio/at_mean": "F is evaluated at ū instead of u.",
    "anchored-extragradient/offset": "The anchor's weight is 1/(k + 1) instead of 1/(k + 2).",
    "anchored-extragradient/sign": "The anchor term has u − u⁰ instead of u⁰ − u.",
    "anchored-extragradient/bare_predictor": "The predictor starts from u instead of w.",
    "anchored-extragradient/at_w": "The predictor uses F(w) instead of F(u).",
    "anchored-extragradient/restart-late": "From step 10 on, the anchor is u¹⁰ instead of u⁰.",
    "fista/at_u": "The gradient is evaluated at u instead of y.",
    "fista/unsquared": "The update of t has 4t instead of 4t².",
    "fista/new_t": "The momentum is (t⁺ − 1)/t⁺ instead of (t − 1)/t⁺.",
    "fista/simple": "The momentum is k/(k + 3) instead of (t − 1)/t⁺.",
    "fista/minus_y": "The extrapolation is along u⁺ − y instead of u⁺ − u.",
    "fista/records_y": "The rows hold y instead of u.",
    "fista/restart-late": "At step 13, t is reset to 1 before the extrapolation.",
    "pdhg/swapped": "τ and σ are swapped.",
    "pdhg/transpose": "The primal step uses Ap instead of Aᵀp.",
    "pdhg/linear_term": "The prox of the quadratic does not multiply its linear term by τ.",
    "pdhg/alias-f32": "The dual step uses x⁺ instead of 2x⁺ − x.",
    "pdhg/backwards": "The dual step uses 2x − x⁺ instead of 2x⁺ − x.",
    "pdhg/radius": "The dual variable is clipped at σ times the ℓ1 weight, not at the weight.",
    "pdhg/primal_prox": "The dual step uses the prox of θ₂ instead of that of its conjugate.",
    "douglas-rachford/no_reflection": "The second prox is taken at x instead of 2x − z.",
    "douglas-rachford/divided": "The second prox has the step 1/β instead of β.",
    "douglas-rachford/sign": "z moves along x − y instead of y − x.",
    "douglas-rachford/minus_z": "z moves along y − z instead of y − x.",
    "douglas-rachford/reflections": "The reflections are averaged with the weight r, not r/2.",
    "davis-yin/at_z": "F is evaluated at z instead of x.",
    "davis-yin/no_beta": "The gradient term F(x) lacks β.",
    "davis-yin/outside": "βF(x) is subtracted after the prox of h instead of inside it.",
    "davis-yin/one_side": "The projection on the box ignores the upper bound.",
    "davis-yin/from_x": "z⁺ is y instead of z + y − x.",
    "condat-vu/sign": "The primal step has F(x) − Aᵀp instead of F(x) + Aᵀp.",
    "condat-vu/stale": "The primal step uses pₖ₋₁ instead of pₖ.",
    "condat-vu/bracket": "In the primal step, τ multiplies F(x) but not Aᵀp.",
    "condat-vu/old_x": "The dual step uses x instead of 2x⁺ − x.",
    "condat-vu/moreau": "In Moreau's identity, the prox of h has the step σ instead of 1/σ.",
    "admm/sign": "The x-step has the wrong sign of the scaled dual variable.",
    "admm/threshold": "The threshold of the y-step is the ℓ1 weight, not the weight over β.",
    "admm/unrelaxed": "The dual update uses x⁺ instead of the relaxed point.",
    "admm/old_z": "The dual update uses the old y instead of y⁺.",
    "admm/dual_step": "The update of the scaled dual variable multiplies the residual by β.",
    "admm/no_rescale-late": "When β doubles at row 10, the scaled dual variable is not halved.",
    "admm/factor-late": "After β doubles at step 10, the x-step's matrix keeps the old β.",
    "linearized-admm/no_beta": "The linearized step has the factor 1/s instead of β/s.",
    "linearized-admm/no_dual": "The linearized step omits the dual variable.",
    "linearized-admm/prox_step": "The prox of θ₁ has the step 1/β instead of 1/s.",
    "linearized-admm/jacobi": "The y-step uses the old x instead of x⁺.",
    "linearized-admm/overwritten": "The dual variable is set to the residual, not raised by it.",
    "momentum/lookahead": "The gradient is evaluated at u − lr·m·b, as Nesterov does, not at u.",
    "momentum/damped-f32": "The gradient enters the buffer with the factor 1 − m.",
    "momentum/decay": "A weight decay of 0.01u is added to the gradient.",
    "momentum/old_buffer": "The step uses the buffer from before its update.",
    "momentum/reset-late": "At step 10, the buffer is reset to 0.",
    "adam/swapped": "b1 and b2 are swapped.",
    "adam/count": "Both bias corrections have the exponent k + 2 instead of k + 1.",
    "adam/norm": "The second moment accumulates ‖g‖² instead of each entry's square.",
    "adam/uncorrected-f32": "Both bias corrections are missing.",
    "adam/in_place": "The bias-corrected moments overwrite the stored m and v.",
    "adam/eps_inside": "eps is added inside the square root instead of after it.",
}


@cache
def optimizers():
    return runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/optimizers.py"))


def run(name, planted=True):
    method, mistake = name.split("/")
    bug = mistake.partition("-")[0] if planted else None
    problem, rows, parameters = SOLVERS[method](Data(name), bug)
    rows = rows if isinstance(rows[0], dict) else np.array(rows)
    method = optimizers()[method] if method in ("momentum", "adam") else method
    return Run(problem, rows, method, parameters, FAULTS[name] if planted else "")


RUNS = {name: partial(run, name) for name in FAULTS}
