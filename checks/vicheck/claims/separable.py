"""The one-step inequalities of the common methods for separable programs."""

from vicheck.claims.further import about, condition
from vicheck.claims.splitting import convex, unit_step
from vicheck.families.defined import Named
from vicheck.rounding.statement import Statement
from vicheck.rounding.values import Real, Vec, dot, norm2

primal_first = condition("primal-first", lambda s: s.first == "primal")
dual_first = condition("dual-first", lambda s: s.first == "dual")
extrapolated = condition("theta", lambda s: s.theta == 1)
constant_steps = condition(
    "constant-step", lambda s: [s.next.sigma == s.sigma, s.next.theta == s.theta]
)


def _H_norm2(s: Named, x: Vec, p: Vec) -> Real:
    """‖(x, p)‖²_H for H = [I/τ, −Aᵀ; −A, I/σ], which is definite if τσ‖A‖² < 1."""
    square: Real = norm2(x) / s.tau - 2 * dot(s.A @ x, p) + norm2(p) / s.sigma
    return square


def _contraction(s: Named, p: Vec, p_next: Vec) -> Statement:
    before = _H_norm2(s, s.x - s.x_star, p - s.p_star)
    after = _H_norm2(s, s.x_next - s.x_star, p_next - s.p_star)
    return after <= before - _H_norm2(s, s.x - s.x_next, p - p_next)


@about("pdhg", "He and Yuan 2012", convex, primal_first, extrapolated)
def pdhg_contraction(s: Named) -> Statement:
    """For θ = 1 and H = [I/τ, −Aᵀ; −A, I/σ]: ‖u⁺ − u*‖²_H ≤ ‖u − u*‖²_H − ‖u − u⁺‖²_H"""
    return _contraction(s, s.p, s.p_next)


@about("pdhg", "He and Yuan 2012", convex, dual_first, extrapolated, constant_steps)
def pdhg_shifted_contraction(s: Named) -> Statement:
    """With the dual step first, the same contraction takes (xₖ, pₖ₊₁) to (xₖ₊₁, pₖ₊₂)"""
    return _contraction(s, s.p_next, s.next.p_next)


@about("pdhg", "He and Yuan 2012", convex, primal_first)
def pdhg_direction(s: Named) -> Statement:
    """For any θ and Q = [I/τ, −Aᵀ; −θA, I/σ]: (u⁺ − u*)ᵀQ(u − u⁺) ≥ 0"""
    x, p = s.x_next - s.x_star, s.p_next - s.p_star
    x_move, p_move = s.x - s.x_next, s.p - s.p_next
    coupling: Real = dot(s.A @ x, p_move) + s.theta * dot(s.A @ x_move, p)
    diagonal: Real = dot(x, x_move) / s.tau + dot(p, p_move) / s.sigma
    return coupling <= diagonal


@about("douglas-rachford", "Lions and Mercier 1979", convex)
def douglas_rachford_fejer(s: Named) -> Statement:
    """‖z⁺ − z*‖² ≤ ‖z − z*‖² − ((2 − r)/r)‖z⁺ − z‖²"""
    gain: Real = (2 - s.relaxation) / s.relaxation * norm2(s.u_next - s.u)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


def _violation(s: Named, x: Vec) -> Real:
    """β‖Ax + By − b‖², at the y from which the step starts."""
    return s.beta * norm2(s.A @ x + s.B @ s.v.y - s.program.b)


@about("admm", "Eckstein and Bertsekas 1992", convex, unit_step)
def admm_relaxed_contraction(s: Named) -> Statement:
    """With the relaxation r, e = B(y − y*) and d = λ − λ*:
    β‖e‖² + 2(1 − r)eᵀd + ‖d‖²/β falls by r(2 − r)β‖Ax⁺ + By − b‖²
    """
    r: Real = s.relaxation

    def energy(y: Vec, lam: Vec) -> Real:
        e, d = s.B @ (y - s.v_star.y), lam - s.v_star.lam
        return s.beta * norm2(e) + 2 * (1 - r) * dot(e, d) + norm2(d) / s.beta

    gain = r * (2 - r) * _violation(s, s.x_tilde)
    return energy(s.v_next.y, s.v_next.lam) <= energy(s.v.y, s.v.lam) - gain


@about(
    "linearized-admm",
    "As He and Yuan 2012",
    convex,
    unit_step,
    condition("linearized-x", lambda s: s.on_x),
)
def linearized_admm_x_contraction(s: Named) -> Statement:
    """With x linearized and R = sI − βAᵀA: ‖x − x*‖²_R + β‖B(y − y*)‖² + ‖λ − λ*‖²/β
    falls by ‖x − x⁺‖²_R + β‖Ax⁺ + By − b‖²
    """

    def R_norm2(x: Vec) -> Real:
        weight: Real = s.s
        return weight * norm2(x) - s.beta * norm2(s.A @ x)

    def energy(x: Vec, y: Vec, lam: Vec) -> Real:
        e, d = s.B @ (y - s.v_star.y), lam - s.v_star.lam
        return R_norm2(x - s.x_star) + s.beta * norm2(e) + norm2(d) / s.beta

    v, after = s.v, s.v_next
    gain = R_norm2(v.x - after.x) + _violation(s, after.x)
    return energy(after.x, after.y, after.lam) <= energy(v.x, v.y, v.lam) - gain
