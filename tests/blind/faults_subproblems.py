"""Faults in the methods that solve a subproblem in each step."""

import numpy as np

from blind.entries import fault
from blind.geometry import norm, project
from blind.methods import ADMM, Continuation, LinearApproximation, Solver

NEWTON = {"matrix": "newton"}
NEWTON_PATH = NEWTON | {"homotopy": "newton", "partition": 4, "corrections": 3}
CONVEX_PATH = NEWTON_PATH | {"homotopy": "convex"}


@fault("ppa", "proximal_point", kind="orthant")
def resolvent_is_solved_freely_then_projected(s, u):
    omega, s.omega = s.omega, {"type": "whole"}
    x, s.omega = Solver.proximal_point(s, u), omega
    return s.P(x)


@fault("ppa", "proximal_point", reach=200, shape="graded", steps=2)
def inner_extragradient_ends_silently_at_its_limit(s, u):
    x, length = u, 0.5 / (1 + s.beta * norm(s.jacobian(np.zeros_like(u)), 2))
    for _ in range(300):
        middle = s.P(x - length * (x - u + s.beta * s.F(x)))
        x, before = s.P(x - length * (middle - u + s.beta * s.F(middle))), x
        if np.array_equal(x, before):
            break
    return x


@fault("ppa", "proximal_point", shape="arctan", reach=30, size=3)
def inner_newton_takes_three_steps(s, u):
    x = u
    for _ in range(3):
        A = np.eye(s.n) + s.beta * s.jacobian(x)
        x = s.affine_solution(s.omega, A, x - u + s.beta * s.F(x), x)
    return x


@fault("ppa", "proximal_point", size=1e-9, steps=20)
def warm_start_passes_an_absolute_test(s, u):
    return u if norm(u - s.P(u - s.beta * s.F(u))) < 1e-10 else Solver.proximal_point(s, u)


@fault("linear-approximation", "jacobian", parameters=NEWTON)
def jacobian_is_refreshed_every_fifth_step(s, u):
    if s.k < 2 or s.k % 5 == 0:
        s.memory = Solver.jacobian(s, u)
    return s.memory


@fault("linear-approximation", "jacobian", parameters=NEWTON)
def jacobian_is_added_into_m(s, u):
    jacobian = s.M
    jacobian[np.diag_indices(s.n)] += s.a / (1 + u * u)
    return jacobian


@fault("linear-approximation", "jacobian", parameters=NEWTON, gain=1e-8)
def jacobian_gets_an_absolute_ridge(s, u):
    return Solver.jacobian(s, u) + 1e-12 * np.eye(s.n)


@fault("linear-approximation", "affine_solution", parameters=NEWTON, shape="graded")
def pseudoinverse_cuts_small_singular_values(s, omega, A, value, y):
    if omega["type"] == "whole":
        return y - np.linalg.pinv(A, 1e-6) @ value
    return Solver.affine_solution(s, omega, A, value, y)


@fault("linear-approximation", "affine_solution", parameters=NEWTON, kind="orthant", n=12, seed=1)
def active_set_never_releases_a_bound(s, omega, A, value, y):
    if omega["type"] != "orthant":
        return Solver.affine_solution(s, omega, A, value, y)
    free, right = np.ones(len(y), bool), A @ y - value
    while True:
        x = np.zeros(len(y))
        x[free] = np.linalg.solve(A[np.ix_(free, free)], right[free])
        if not (x < 0).any():
            return x
        free &= x >= 0


@fault("linear-approximation", "affine_solution", parameters={"matrix": "jacobi"}, kind="ball")
def diagonal_subproblem_is_a_plain_projection(s, omega, A, value, y):
    """That is right on boxes only."""
    return project(omega, y - value / np.diag(A))


@fault("linear-approximation", "approximation", parameters={"matrix": "sor", "omega": 0.75})
def sor_divides_the_whole_triangle(s, y, jacobian):
    return np.tril(jacobian) / s.parameters["omega"]


@fault("linear-approximation", "relax", parameters=NEWTON | {"alpha": 0.5}, steps=30)
def damping_is_dropped_near_the_solution(s, y, x):
    s.memory = s.memory or norm(x - y)
    return x if norm(x - y) < 1e-4 * s.memory else LinearApproximation.relax(s, y, x)


@fault("linear-approximation", "relax", parameters=NEWTON, pull=1e4)
def long_newton_steps_are_cut(s, y, x):
    limit = 100 * max(norm(y), 1)
    shortened = x if norm(x - y) <= limit else y + limit / norm(x - y) * (x - y)
    return LinearApproximation.relax(s, y, shortened)


@fault("continuation", "anchor", parameters=NEWTON_PATH)
def anchor_moves_with_each_stage(s, u):
    if s.k % s.parameters["corrections"] == 0:
        s.memory = u
    return s.memory


@fault("continuation", "anchor", parameters=CONVEX_PATH, kind="ball")
def anchor_is_the_projected_origin(s, u):
    return s.P(np.zeros(s.n))


@fault("continuation", "homotopy", parameters=CONVEX_PATH)
def homotopy_jacobian_lacks_the_identity(s, u, t):
    return Continuation.homotopy(s, u, t)[0], t * s.jacobian(u)


@fault("continuation", "homotopy", parameters=NEWTON_PATH)
def new_stage_starts_with_the_old_value(s, u, t):
    """H was evaluated for the convergence test, before t moved on."""
    before, s.memory = s.memory or t, t
    return Continuation.homotopy(s, u, before)


@fault("continuation", "homotopy", parameters=NEWTON_PATH | {"partition": 10}, steps=12)
def homotopy_takes_time_as_a_float(s, u, t):
    return Continuation.homotopy(s, u, float(np.float32(t)))


@fault("continuation", "homotopy", parameters=CONVEX_PATH)
def factorization_is_kept_within_a_stage(s, u, t):
    value, jacobian = Continuation.homotopy(s, u, t)
    if s.memory is None or s.memory[0] != t:
        s.memory = t, jacobian
    return value, s.memory[1]


@fault("admm", "shrink", l1=True)
def threshold_is_weight_times_beta(s, w, weight):
    return np.sign(w) * np.maximum(abs(w) - weight * s.beta, 0)


@fault("admm", "shrink", l1=True, shape="axis")
def threshold_divides_by_zero_entry(s, w, weight):
    return w / abs(w) * np.maximum(abs(w) - weight / s.beta, 0)


@fault("admm", "hessian")
def factorization_is_cached_by_size(s, P, K):
    s.memory = s.memory or {}
    return s.memory.setdefault(K.shape, ADMM.hessian(s, P, K))


@fault("admm", "hessian", rows=2, n=9)
def wide_matrix_path_keeps_diagonal_of_p(s, P, K):
    """The inversion lemma is used when K is wide, and takes P to be diagonal."""
    return ADMM.hessian(s, np.diag(np.diag(P)) if K.shape[1] > 2 * K.shape[0] else P, K)


@fault("admm", "times", rows=13, n=3)
def work_array_holds_twelve_constraints(s, matrix, x):
    return matrix[:, :12] @ x[:12]


@fault("admm", "affine_solution", kind="orthant", n=12, rows=3, reach=40)
def coordinate_descent_gets_fifty_sweeps(s, omega, A, value, y):
    if omega["type"] != "orthant":
        return Solver.affine_solution(s, omega, A, value, y)
    x = y.copy()
    for i in list(range(len(x))) * 50:
        x[i] = max(x[i] - (value[i] + A[i] @ (x - y)) / A[i, i], 0)
    return x


@fault("admm", "multiplier", size=1e7)
def multiplier_is_safeguarded_at_a_million(s, lam, residual):
    return np.clip(lam - s.beta * residual, -1e6, 1e6)


@fault("admm", "multiplier", steps=30, reach=0.05)
def dual_step_doubles_from_step_25(s, lam, residual):
    """A slow run gets a longer dual step, of which the trace says nothing."""
    return lam - s.beta * (2 if s.k >= 25 else 1) * residual
