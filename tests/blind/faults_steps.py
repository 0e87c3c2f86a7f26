"""Faults in correctors, step lengths, line searches and inexact predictors."""

import numpy as np

from blind.entries import fault
from blind.geometry import norm
from blind.methods import PC1, PC2, PPAPC2


@fault("extragradient", "correct")
def corrector_updates_in_place(s, u, F_u, u_tilde, F_tilde):
    """The fused loop of the unconstrained path writes into ũ while later rows still read it."""
    if s.omega["type"] != "whole":
        return s.P(u - s.beta * F_tilde)
    for i in range(s.n):
        u_tilde[i] = u[i] - s.beta * s.F(u_tilde)[i]
    return u_tilde


@fault("extragradient", "correct", kind="orthant", shape="skew", steps=40, pull=0, seed=1)
def interior_predictor_skips_second_projection(s, u, F_u, u_tilde, F_tilde):
    w = u - s.beta * F_tilde
    return w if np.array_equal(u_tilde, u - s.beta * F_u) else s.P(w)


@fault("extragradient", "correct", steps=70, shape="skew")
def history_ring_wraps_after_64_steps(s, u, F_u, u_tilde, F_tilde):
    """Step 64 reads slot 0 before the new iterate has been stored there."""
    return s.P((s.start if s.k == 64 else u) - s.beta * F_tilde)


@fault("pc-ii", "correct", steps=60, shape="skew")
def progress_report_overwrites_predictor(s, u, F_u, u_tilde, F_tilde):
    """Every fiftieth step computes the unit residual in the work array that holds ũ."""
    return PC2.correct(s, u, F_u, s.P(u - F_u) if s.k % 50 == 49 else u_tilde, F_tilde)


@fault("pc-i", "advance", kind="orthant")
def method_one_clips_its_iterate(s, u, alpha, d, F_tilde):
    return np.maximum(u - alpha * d, 0) if s.omega["type"] == "orthant" else u - alpha * d


@fault("pc-ii", "length", n=1, reach=0.88, shape="identity")
def step_length_is_capped_at_five(s, move, d):
    return min(PC1.length(s, move, d), 5)


@fault("pc-i", "length", size=1e-12)
def step_length_has_epsilon_below(s, move, d):
    return move @ d / (d @ d + 1e-30)


@fault("pc-ii", "length", steps=60)
def step_length_freezes_near_the_solution(s, move, d):
    first, rho = s.memory or (norm(d), None)
    s.memory = first, PC1.length(s, move, d) if norm(d) >= 1e-4 * first else rho
    return s.memory[1]


@fault("ppa-pc2", "length", shape="skew", reach=3)
def step_length_is_raised_to_one_half(s, move, d):
    """The bound of the projection methods does not hold under (4.16)."""
    return max(PC1.length(s, move, d), 0.5)


@fault("extragradient", "predict", line_search=True)
def search_does_not_recompute_predictor(s, u):
    F_u = s.F(u)
    u_tilde = s.P(u - s.beta * F_u)
    F_tilde = s.F(u_tilde)
    while s.ratio(u - u_tilde, F_u - F_tilde) > s.nu:
        s.beta /= 2
    s.r = s.ratio(u - u_tilde, F_u - F_tilde)
    return F_u, u_tilde, F_tilde


@fault("pc-ii", "accepts", line_search=True, reach=5000)
def search_gives_up_after_ten_halvings(s, r, trials):
    return not r > s.nu or trials == 10


@fault("pc-i", "accepts", line_search=True, shape="identity", reach=3.7)
def search_compares_squared_ratio_with_nu(s, r, trials):
    return not r * r > s.nu


@fault("extragradient", "accepts", line_search=True, shape="arctan", size=20, pull=0, reach=6)
def search_runs_only_in_the_first_step(s, r, trials):
    return not r > s.nu or s.k > 0


@fault(
    "pc-ii", "accepts", line_search=True, shape="arctan", size=60, pull=0, reach=3, steps=60, seed=2
)
def search_is_retired_after_five_quiet_steps(s, r, trials):
    s.memory = s.k if trials else s.memory or 0
    return not r > s.nu or s.k - s.memory > 5


@fault("pc-ii", "accepts", line_search=True, gain=1e10)
def search_has_a_least_step(s, r, trials):
    return not r > s.nu or s.beta < 1e-10


@fault("extragradient", "ratio", line_search=True, n=12, steps=40, seed=2)
def search_measures_in_the_maximum_norm(s, move, change):
    return s.beta * abs(change).max() / abs(move).max() if move.any() else 0.0


@fault("pc-i", "ratio", line_search=True, size=1e-13)
def search_ratio_has_epsilon_below(s, move, change):
    return s.beta * norm(change) / (norm(move) + 1e-12)


@fault("extragradient", "ratio", line_search=True, shape="skew")
def search_uses_curvature_along_the_move(s, move, change):
    """The test of gradient methods does not see the skew part."""
    return s.beta * (move @ change) / (move @ move) if move.any() else 0.0


@fault("pc-ii", "step", line_search=True, shape="arctan", pull=30, reach=6, seed=1)
def step_is_enlarged_before_the_corrector(s, u):
    prediction, used = s.predict(u), s.beta
    s.enlarge()
    return s.correct(u, *prediction), {"beta": used}


@fault("extragradient", "step", line_search=True)
def corrector_has_the_step_before_the_search(s, u):
    before, F_tilde = s.beta, s.predict(u)[2]
    return s.P(u - before * F_tilde), {"beta": s.beta}


@fault("ppa-pc2", "meets_criterion", line_search=True, shape="skew", reach=8)
def bound_with_mu_is_not_tested(s, move, xi):
    return abs(move @ xi) <= s.nu * (move @ move)


@fault("ppa-pc2", "meets_criterion", line_search=True, shape="identity", reach=2)
def criterion_lacks_the_absolute_value(s, move, xi):
    mu = s.parameters.get("mu", 4)
    return move @ xi <= s.nu * (move @ move) and norm(xi) <= mu * norm(move)


@fault("ppa-pc2", "meets_criterion", line_search=True, size=1e-9)
def criterion_has_absolute_slack(s, move, xi):
    return norm(xi) < 1e-7 or PPAPC2.meets_criterion(s, move, xi)


@fault("ppa-pc2", "candidates", line_search=True, reach=20)
def inner_iteration_is_a_plain_fixed_point(s, u):
    """It diverges for βL > 1, and the last candidate is used regardless."""
    v = u
    for _ in range(8):
        yield v
        v = s.P(u - s.beta * s.F(v))


@fault("ppa-pc2", "error", line_search=True)
def error_uses_f_at_the_iterate(s, u, v, v_tilde):
    return s.beta * (s.F(v_tilde) - s.F(u))
