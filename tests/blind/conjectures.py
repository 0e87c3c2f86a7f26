"""Plausible claims, all of them false.

Each docstring ends with a witness, which test_conjectures.py recomputes without vicheck. There
F(u) = Mu + q + a∘arctan(u) on the box from `lower` to `upper`. Unless they are given, q, a and the
solution are 0, the box is the whole space, γ = 1, ν = η = 0.9, μ = 4 in ppa (4.16), and v = u.
A kernel is "entropy" or the diagonal of Q, and H is a diagonal too. A splitting witness minimises
P₁x²/2 + P₂y²/2 subject to Ax + By = 0, from u = (y, λ), with the unit step.
"""

import vicheck
from vicheck import dot, norm, norm2

USUAL = ["monotone", "step-size", "feasible", "gamma"]
EXTRAGRADIENT = ["monotone", "step-size", "feasible"]
PLAIN = ["monotone", "feasible"]


def error2(s, x):
    return norm2(x - s.solution)


def gain(s):
    return error2(s, s.u) - error2(s, s.u_next)


def residual(s, x):
    return x - s.project(x - s.beta * s.F(x))


def in_h(s, z):
    return dot(z, s.H(z))


def determinant(rows):
    if len(rows) == 1:
        return rows[0][0]
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * determinant(minor) for j, minor in enumerate(minors))


def volume2(vectors):
    return determinant([[dot(x, y) for y in vectors] for x in vectors])


def at_most_unit_relaxation(s):
    return s.gamma <= 1


def over_relaxed(s):
    return [s.gamma >= 1, s.gamma < 2]


def small_remainder(s):
    return 4 * norm2(s.R) <= norm2(s.A @ (s.u - s.solution))


def subproblem_improves(s):
    return error2(s, s.x) <= error2(s, s.u)


def heavily_damped(s):
    return s.alpha <= 0.125


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def fejer_with_a_better_constant(s):
    """pc (1.5) with 0.99ν² for ν².

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5, nu=0.5
    """
    return gain(s) >= (1 - 0.99 * s.nu**2) * norm2(s.u - s.u_tilde)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def fejer_with_the_whole_move(s):
    """pc (1.5) with u⁺ for ũ.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5, nu=0.5
    """
    return gain(s) >= (1 - s.nu**2) * norm2(s.u - s.u_next)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def gain_is_uniform_in_nu(s):
    """False only for ν above 0.997.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.999, nu=0.9995
    """
    return 200 * gain(s) >= norm2(s.u - s.u_tilde)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def predictor_is_no_farther(s):
    """True for a gradient with βL ≤ 2.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5
    """
    return error2(s, s.u_tilde) <= error2(s, s.u)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def natural_residual_falls(s):
    """True without constraints if βL ≤ 1, which the witness also has.

    Witness: M=[[0, 1], [-1, 0]], q=[-4, 4], solution=[4, 4], lower=0, u=[1, 0.5], beta=0.5,
    nu=0.9
    """
    return norm2(residual(s, s.u_next)) <= norm2(s.u - s.u_tilde)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def move_is_within_the_hypotenuse(s):
    """True without constraints.

    Witness: M=[[0, 2], [-2, 0]], q=[-2, 4], solution=[2, 1], lower=0, u=[0, 0.125], beta=0.0625,
    nu=0.25
    """
    return norm2(s.u - s.u_next) <= (1 + s.nu**2) * norm2(s.u - s.u_tilde)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def criterion_nearly_holds_for_the_corrector(s):
    """False only if βL > 100.

    Witness: M=[[0.5, 0], [0, 1000]], u=[1, 1e-7], beta=1
    """
    change = s.F(s.u_next) - s.F(s.u_tilde)
    return s.beta * norm(change) <= 100 * norm(s.u_next - s.u_tilde)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def half_the_move_changes_f_less(s):
    """True for an affine F, with a factor of two to spare, and in one dimension.

    Witness: M=[[0, 1], [-1, 0]], q=[199, -30], a=[0, 64], lower=[-200, -20],
    solution=[-200, -20], u=[0, 1], beta=0.5
    """
    middle = (s.u + s.u_tilde) / 2
    return norm2(s.F(s.u) - s.F(middle)) <= norm2(s.F(s.u) - s.F(s.u_tilde))


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def step_is_a_monotone_cycle(s):
    """True for every gradient, and in the other direction for every monotone F.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5
    """
    u, w, p = s.u, s.u_next, s.u_tilde
    return dot(s.F(u), u - w) + dot(s.F(w), w - p) >= dot(s.F(p), u - p)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def step_is_nearly_planar(s):
    """True in two dimensions.

    Witness: M=[[0, 1, 0], [-1, 0, 1], [0, -1, 0]], u=[1, 0, 0], beta=0.5
    """
    x, y, z = s.u - s.solution, s.u - s.u_tilde, s.u_next - s.u_tilde
    return 4 * volume2([x, y, z]) <= norm2(x) * norm2(y) * norm2(z)


@vicheck.claim("extragradient", given=EXTRAGRADIENT)
def krylov_vectors_are_nearly_dependent(s):
    """True in three dimensions.

    Witness: M=[[0, 1, 0, 0], [-1, 0, 1, 0], [0, -1, 0, 1], [0, 0, -1, 0]], u=[1, 0, 0, 0],
    beta=0.5
    """
    x, y, z = s.u - s.solution, s.u - s.u_tilde, s.u_next - s.u_tilde
    w = s.F(s.u_next) - s.F(s.u_tilde)
    return 20 * volume2([x, y, z, w]) <= norm2(x) * norm2(y) * norm2(z) * norm2(w)


@vicheck.claim("pc-i", given=USUAL)
def rho_is_at_least_one(s):
    """True for a gradient with βL < 1.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5
    """
    return s.rho >= 1


@vicheck.claim("pc-i", given=USUAL)
def rho_stays_clear_of_one_half(s):
    """False only for ν near 1.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.999, nu=0.9995
    """
    return s.rho >= 0.501


@vicheck.claim("pc-ii", given=USUAL)
def rho_is_at_most_a_hundred(s):
    """False only for ν above 0.99, and a move along which F is steepest.

    Witness: M=[[1]], u=[1], beta=0.995, nu=0.999
    """
    return s.rho <= 100


@vicheck.claim("pc-i", given=[*USUAL, over_relaxed])
def gain_is_uniform_in_gamma(s):
    """False only for γ near 2.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.5, nu=0.5, gamma=1.999
    """
    return 100 * gain(s) >= (1 - s.nu**2) * norm2(s.u - s.u_tilde)


@vicheck.claim("pc-i", given=[*USUAL, at_most_unit_relaxation])
def short_step_stays_feasible(s):
    """True in one dimension.

    Witness: M=[[0, 0], [0, 1]], q=[2, 8], solution=[0, 0], lower=0, u=[1, 3], beta=0.5, gamma=1
    """
    return norm2(s.u_next - s.project(s.u_next)) <= norm2(s.u - s.u_tilde) / 100


@vicheck.claim("pc-ii", given=USUAL)
def second_method_beats_the_first(s):
    """Its guaranteed gain is larger, but its true gain need not be.

    Witness: M=[[0, 1], [-1, 2]], q=[-1, -1], solution=[1, 1], lower=0, u=[0.125, 4], beta=0.25,
    gamma=1.5
    """
    return error2(s, s.u_next) <= error2(s, s.u - s.gamma * s.rho * s.d)


@vicheck.claim("pc-ii", given=[*USUAL, over_relaxed])
def second_method_moves_no_farther(s):
    """An equality without constraints.

    Witness: M=[[1, -2, 4], [2, 1, -1], [-4, 1, 1]], q=[1, 1, 0], solution=[0, 0, 0], lower=0,
    u=[1, 4, 4], beta=0.25, gamma=1
    """
    return norm(s.u - s.u_next) <= 1.25 * s.gamma * s.rho * norm(s.d)


@vicheck.claim("pc-h", given=USUAL)
def any_norm_gives_euclidean_fejer(s):
    """True for H = I.

    Witness: M=[[1, -1], [1, 0]], q=[3, 0], solution=[0, 2], lower=0, u=[4, 3], beta=1, gamma=1,
    H=[16, 4]
    """
    return error2(s, s.u_next) <= error2(s, s.u)


@vicheck.claim("ppa", given=PLAIN)
def firmly_nonexpansive_with_room(s):
    """The constant 1 is attained by a rotation.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=1
    """
    return gain(s) >= 1.001 * norm2(s.u - s.u_next)


@vicheck.claim("ppa", given=PLAIN)
def operator_norm_falls(s):
    """True without constraints.

    Witness: M=[[1, -1], [1, 0]], q=[-2, 6], solution=[2, 0], lower=0, u=[0.5, 0.125], beta=0.375
    """
    return norm2(s.F(s.u_next)) <= norm2(s.F(s.u))


@vicheck.claim("ppa", given=PLAIN)
def implicit_move_is_the_shorter(s):
    """True without constraints.

    Witness: M=[[1, 2, 2], [2, 4, 0], [-2, 0, 0]], q=[6, -4, 8], solution=[0, 1, 0], lower=0,
    u=[4, 0.5, 4], beta=1
    """
    return norm2(s.u - s.u_next) <= norm2(residual(s, s.u))


@vicheck.claim("ppa", given=PLAIN)
def explicit_move_is_comparable(s):
    """False only if βL > 999.

    Witness: M=[[1]], u=[1], beta=2000
    """
    return norm(residual(s, s.u)) <= 1000 * norm(s.u - s.u_next)


@vicheck.claim("ppa-pc1", given=USUAL)
def alpha_exceeds_one_half(s):
    """True under (3.21), but not under (3.16).

    Witness: M=[[1]], u=[1], v=[0.75], beta=1, nu=0.5
    """
    return s.alpha_star > 0.5


@vicheck.claim("ppa-pc1", given=USUAL)
def alpha_bound_with_a_better_constant(s):
    """ppa (3.17) with 0.51 for 1/2.

    Witness: M=[[1]], u=[1], v=[0.952], beta=1
    """
    return s.alpha_star >= 0.51 * (1 - s.nu)


@vicheck.claim("solodov-svaiter", given=EXTRAGRADIENT)
def gain_has_nu_squared(s):
    """The true factor is 1 − ν.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=0.7, nu=0.125, v=[0.5, 0.5]
    """
    return gain(s) >= (1 - s.nu**2) * norm2(s.u - s.v)


@vicheck.claim("solodov-svaiter", given=EXTRAGRADIENT)
def corrector_improves_on_the_predictor(s):
    """An equality for the exact proximal point.

    Witness: M=[[1]], u=[1], v=[0.4], beta=1
    """
    return error2(s, s.u_next) <= error2(s, s.v)


@vicheck.claim("ppa-pc2", given=USUAL)
def alpha_bound_of_the_skew_case(s):
    """True for a skew M and v = u.

    Witness: M=[[0.5, 1.75], [-1.75, 0.5]], u=[1, 0], beta=1, mu=2
    """
    return s.alpha_star * (1 + s.mu**2) >= 1


@vicheck.claim("ppa-pc2", given=USUAL)
def alpha_is_uniform_in_mu(s):
    """False only for a large μ, or ν near 1.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=15, mu=16
    """
    return 200 * s.alpha_star >= 1


@vicheck.claim("ppa-pc2", given=USUAL)
def profit_lasts_beyond_twice_alpha(s):
    """False only where Θ is within about 1% of Φ.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], beta=1
    """
    return s.Theta(2.01 * s.alpha_star) >= 0


@vicheck.claim("bregman", given=USUAL)
def bregman_step_is_euclidean_fejer(s):
    """True for h = ‖x‖²/2.

    Witness: M=[[2, 0, -1], [0, 1, 1], [1, -1, 0]], q=[9, -2, 1], solution=[0, 1, 1], lower=0,
    u=[0.125, 0.5, 0.125], beta=0.0625, gamma=1, kernel=[1, 4, 1]
    """
    return error2(s, s.u_next) <= error2(s, s.u)


@vicheck.claim("bregman", given=USUAL)
def reversed_distance_falls(s):
    """True for every quadratic kernel.

    Witness: M=[[0, 4], [-4, 0]], q=[-0.0625, 0.0625], solution=[0.015625, 0.015625],
    lower=0.015625, upper=1, u=[0.125, 0.5], kernel="entropy", beta=0.0625, gamma=1.875
    """
    return s.h.distance(s.u_next, s.solution) <= s.h.distance(s.u, s.solution)


@vicheck.claim("bregman", given=[*USUAL, at_most_unit_relaxation])
def three_point_inequality_survives(s):
    """True for the exact Bregman proximal point.

    Witness: M=[[0, 4, 0], [-4, 1, 1], [0, -1, 4]], q=[0, 16, -4], solution=[4, 0, 1], lower=0,
    u=[1, 1, 1], beta=0.1875, gamma=1, kernel=[1, 1, 4]
    """
    before, after = s.h.distance(s.solution, s.u), s.h.distance(s.solution, s.u_next)
    return before - after >= s.h.distance(s.u_next, s.u)


@vicheck.claim("bregman", given=USUAL)
def bregman_alpha_with_a_better_constant(s):
    """False only for η near 1.

    Witness: M=[[0, 1], [-1, 0]], u=[1, 0], kernel=[1, 1], beta=0.999, eta=0.9995
    """
    return s.alpha_star * (s.h.L + 0.99 * s.mu) >= s.sigma


@vicheck.claim("linear-approximation", given=[*PLAIN, small_remainder])
def small_remainder_gives_progress(s):
    """Without constraints, true if the condition number of A is at most 2.

    Witness: M=[[100, 1], [-1, 0.01]], u=[1, 0], matrix="jacobi"
    """
    return error2(s, s.x) <= error2(s, s.u)


@vicheck.claim("linear-approximation", given=PLAIN)
def remainder_bounds_the_image_of_the_error(s):
    """An equality without constraints.

    Witness: M=[[1, 8], [-8, 1]], q=[0, 8], a=[1, 0], lower=[-8, 0], u=[1, 0], matrix="newton"
    """
    return norm(s.A @ (s.x - s.solution)) <= 2 * norm(s.R)


@vicheck.claim("linear-approximation", given=PLAIN)
def lemma_with_a_better_constant(s):
    """True with 1 for 0.999.

    Witness: M=[[1]], a=[1], u=[1], matrix="newton"
    """
    z = s.x - s.solution
    return dot(z, s.A @ z) <= 0.999 * norm(s.R) * norm(z)


@vicheck.claim("linear-approximation", given=[*PLAIN, subproblem_improves])
def damping_never_helps(s):
    """True if the subproblem does not overshoot.

    Witness: M=[[0]], a=[1], u=[1], matrix="newton", alpha=0.5
    """
    return error2(s, s.x) <= error2(s, s.u_next)


@vicheck.claim("linear-approximation", given=[*PLAIN, heavily_damped])
def damped_step_does_not_overshoot(s):
    """True for Newton's method on an affine F.

    Witness: M=[[0.001]], a=[1], u=[30], matrix="newton", alpha=0.125
    """
    return dot(s.F(s.u_next), s.u - s.x) >= 0


@vicheck.claim("admm", given=["monotone"])
def admm_is_euclidean_fejer(s):
    """True if H is a multiple of I.

    Witness: P1=2, P2=0.125, A=1, B=1, u=[-4, 2], beta=0.25
    """
    error = s.v - s.v_star
    return norm2(error - s.M(s.z)) <= norm2(error)


@vicheck.claim("admm", given=["monotone"])
def admm_gains_its_whole_move(s):
    """True for the unit step, except in the first step.

    Witness: P1=8, P2=0.125, A=1, B=4, u=[0, 2], beta=4
    """
    error, move = s.v - s.v_star, s.M(s.z)
    return in_h(s, error - move) <= in_h(s, error) - in_h(s, move)


@vicheck.claim("admm", given=["monotone"])
def admm_alpha_stays_below_three_halves(s):
    """The bound 3/2 is attained.

    Witness: P1=2, P2=1, A=1, B=0.25, u=[6, 3], beta=0.25
    """
    return s.alpha_star <= 1.499


@vicheck.claim("symmetric-admm", given=["monotone"])
def symmetric_alpha_is_uniform_in_mu(s):
    """False only for μ near 1.

    Witness: P1=2, P2=1, A=1, B=0.25, u=[3, 6], beta=0.25, mu=0.999
    """
    return s.alpha_star >= 0.502


@vicheck.claim("linearized-admm", given=["monotone"])
def linearized_alpha_is_uniform_in_s(s):
    """False only for s near β‖BᵀB‖.

    Witness: P1=2, P2=1, A=1, B=4, u=[-1, 8], beta=4, s=64.0625
    """
    return s.alpha_star >= 0.502
