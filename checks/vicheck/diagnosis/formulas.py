"""The papers' explicit steps and the ADMMs as definitions, so that a diagnosis can edit them.

No verdict rests on these. A user is shown their lines, so each is one formula.
"""

from viref.methods.definition import dashed
from viref.methods.explicit import Formula, Quantities, Scope
from viref.methods.vocabulary import concatenate, dot, norm2
from viref.oracles.term import Operand


def extragradient(s: Scope) -> Quantities:
    u_tilde = s.resolvent(s.u - s.beta * s.F(s.u), s.beta)  # (1.3a)
    u_next = s.resolvent(s.u - s.beta * s.F(u_tilde), s.beta)  # (1.4)
    return {"u_next": u_next, "u_tilde": u_tilde}


def _predictor(s: Scope) -> tuple[Operand, Operand, Operand, Operand]:
    F_u = s.F(s.u)
    u_tilde = s.project(s.u - s.beta * F_u)  # (1.3a)
    F_tilde = s.F(u_tilde)
    d = (s.u - u_tilde) - s.beta * (F_u - F_tilde)  # (3.2)
    rho = dot(s.u - u_tilde, d) / norm2(d)  # (3.5b)
    return u_tilde, F_tilde, d, rho


def pc_i(s: Scope) -> Quantities:
    u_tilde, _, d, rho = _predictor(s)
    u_next = s.u - s.gamma * rho * d  # (4.1a)
    return {"u_next": u_next, "u_tilde": u_tilde, "d": d, "rho": rho}


def pc_ii(s: Scope) -> Quantities:
    u_tilde, F_tilde, d, rho = _predictor(s)
    u_next = s.project(s.u - s.gamma * rho * (s.beta * F_tilde))  # (4.1b)
    return {"u_next": u_next, "u_tilde": u_tilde, "d": d, "rho": rho}


def pc_h(s: Scope) -> Quantities:
    u_tilde, _, d, _ = _predictor(s)
    direction = s.H_inverse(d)
    alpha = dot(s.u - u_tilde, d) / dot(direction, d)  # (6.12)
    u_next = s.u - s.gamma * alpha * direction  # (6.10)
    return {"u_next": u_next, "u_tilde": u_tilde, "d": d}


def solodov_svaiter(s: Scope) -> Quantities:
    u_next = s.project(s.u - s.beta * s.F(s.v))  # (3.22)
    return {"u_next": u_next}


def ppa_pc1(s: Scope) -> Quantities:
    F_v = s.F(s.v)
    v_tilde = s.project(s.u - s.beta * F_v)  # (1.11)
    zeta, gap = s.v - v_tilde, s.u - v_tilde
    alpha = (norm2(gap) - s.beta * dot(zeta, F_v)) / norm2(gap)  # (3.10)
    u_next = s.project(s.u - s.gamma * alpha * (s.beta * s.F(s.v)))  # (3.12)
    return {"u_next": u_next, "v_tilde": v_tilde, "zeta": zeta}


def ppa_pc2(s: Scope) -> Quantities:
    F_v = s.F(s.v)
    v_tilde = s.project(s.u - s.beta * F_v)  # (1.11)
    F_tilde = s.F(v_tilde)
    d = (s.u - v_tilde) + s.beta * (F_tilde - F_v)  # (4.7)
    alpha = dot(s.u - v_tilde, d) / norm2(d)  # (4.11)
    u_next = s.project(s.u - s.gamma * alpha * (s.beta * F_tilde))  # (4.13)
    return {"u_next": u_next, "v_tilde": v_tilde, "d": d}


# `s.x_step(target, penalty)` minimises θ₁(x) + ½·penalty·‖Ax − target‖², and `s.y_step` likewise.


def _x_step(s: Scope) -> Operand:
    penalty = 1 * s.beta  # a node of its own, so that one edit changes it in the x-step alone
    return s.x_step(s.lam / penalty - (s.B @ s.y - s.b), penalty)  # the x-step


def _row(s: Scope, lam_next: Operand, *primal: Operand) -> Quantities:
    if s.dual == "scaled":
        return {"u_next": concatenate(*primal, -lam_next / s.beta_next)}  # the rescaled dual
    return {"u_next": concatenate(*primal, lam_next if s.dual == "paper" else -lam_next)}


def admm(s: Scope) -> Quantities:
    x_next = _x_step(s)
    Ax = s.A @ x_next
    if float(s.relaxation) != 1:
        Ax = s.relaxation * Ax - (1 - s.relaxation) * (s.B @ s.y - s.b)  # the relaxation
    y_next = s.y_step(s.lam / s.beta - (Ax - s.b), s.beta)  # the y-step
    lam_next = s.lam - s.beta * (Ax + s.B @ y_next - s.b)  # the multiplier
    return _row(s, lam_next, y_next)


def symmetric_admm(s: Scope) -> Quantities:
    x_next = _x_step(s)
    lam_half = s.lam - s.mu * s.beta * (s.A @ x_next + s.B @ s.y - s.b)  # the first multiplier
    y_next = s.y_step(lam_half / s.beta - (s.A @ x_next - s.b), s.beta)  # the y-step
    lam_next = lam_half - s.mu * s.beta * (s.A @ x_next + s.B @ y_next - s.b)  # the second one
    return _row(s, lam_next, y_next)


def linearized_admm(s: Scope) -> Quantities:
    if s.linearized == "x":
        gap = s.A @ s.x + s.B @ s.y - s.b - s.lam / s.beta  # the x-step's residual
        x_next = s.g.prox(s.x - s.beta / s.s * (s.A.T @ gap), 1 / s.s)  # the x-step
        y_next = s.y_step(s.lam / s.beta - (s.A @ x_next - s.b), s.beta)  # the y-step
    else:
        x_next = _x_step(s)
        gap = s.A @ x_next + s.B @ s.y - s.b - s.lam / s.beta  # the y-step's residual
        y_next = s.h.prox(s.y - s.beta / s.s * (s.B.T @ gap), 1 / s.s)  # the y-step
    lam_next = s.lam - s.beta * (s.A @ x_next + s.B @ y_next - s.b)  # the multiplier
    return _row(s, lam_next, x_next, y_next) if s.linearized == "x" else _row(s, lam_next, y_next)


_PAPERS = (extragradient, pc_i, pc_ii, pc_h, solodov_svaiter, ppa_pc1, ppa_pc2)
FORMULAS: dict[str, Formula] = {
    dashed(formula.__name__): formula
    for formula in (*_PAPERS, admm, symmetric_admm, linearized_admm)
}
