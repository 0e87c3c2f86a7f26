"""Single steps in exact arithmetic, against the papers' formulas written out in plain fractions."""

from fractions import Fraction

import numpy as np
import pytest

import viref
from reference.support import admm_as_framework, exact, same, steps
from viref.catalogue import named
from viref.numerics.errors import NoPredictor

M, q = exact([[3, 1, -1], [-2, 2, 1], [1, -1, 4]]), exact([-4, 9, "-1/3"])
LOWER, UPPER = exact([0, 0, -1]), exact([5, 5, 5])
PROBLEM = viref.Problem(viref.Affine(M, q), viref.Box(LOWER, UPPER))
U, V = exact([3, "1/2", 2]), exact(["5/2", "1/10", "3/2"])
BETA, GAMMA = Fraction(1, 7), Fraction(13, 10)
H = exact([[2, 1, 0], [1, 3, 0], [0, 0, "1/2"]])
H_INVERSE = exact([["3/5", "-1/5", 0], ["-1/5", "2/5", 0], [0, 0, 2]])


def F(u):
    return M @ u + q


def P(w):
    return np.clip(w, LOWER, UPPER)


def run(method, count=1, problem=PROBLEM, start=U, **options):
    return steps(problem, method, count, start=start, precision="exact", **options)


def only(*points):
    """A predictor that offers these points."""
    return lambda problem, u, beta: points


def assert_step(step, **wanted):
    assert {name for name, field in step._asdict().items() if field is not None} == set(wanted)
    for name, value in wanted.items():
        assert same(getattr(step, name), value), name


def prediction(u):
    u_tilde = P(u - BETA * F(u))
    d = u - u_tilde - BETA * (F(u) - F(u_tilde))
    return u_tilde, d, (u - u_tilde) @ d / (d @ d)


def test_the_corrector_starts_from_u():
    (step,) = steps(named("rotation"), "extragradient", 1, beta=0.5)
    assert step.u_next.tolist() == [0.75, 0.5]


@pytest.mark.parametrize("method", ["extragradient", "pc-i", "pc-ii", "pc-h"])
def test_projection_methods(method):
    options = {"extragradient": {}, "pc-h": {"gamma": GAMMA, "H": H}}.get(method, {"gamma": GAMMA})
    u = U
    for step in run(method, 2, beta=BETA, **options):
        u_tilde, d, rho = prediction(u)
        alpha = (u - u_tilde) @ d / (d @ H_INVERSE @ d)
        wanted = {
            "extragradient": {"u_next": P(u - BETA * F(u_tilde))},
            "pc-i": {"u_next": u - GAMMA * rho * d, "rho": rho},
            "pc-ii": {"u_next": P(u - GAMMA * rho * BETA * F(u_tilde)), "rho": rho},
            "pc-h": {"u_next": u - GAMMA * alpha * H_INVERSE @ d, "alpha": alpha},
        }[method]
        assert_step(step, u=u, beta=BETA, u_tilde=u_tilde, **wanted)
        u = wanted["u_next"]


@pytest.mark.parametrize("method", ["pc-i", "pc-ii"])
def test_a_users_predictor_for_the_general_conditions(method):
    def transposed(problem, u):
        """He's predictor for affine F, with d = (I + βMᵀ)(u − ũ)."""
        u_tilde = problem.project(u - problem.F(u) * BETA)
        return list(u_tilde), "1/7", list((u - u_tilde) + BETA * M.T @ (u - u_tilde))

    (step,) = run(method, predictor=transposed, gamma=GAMMA)
    u_tilde = P(U - BETA * F(U))
    d = (U - u_tilde) + BETA * M.T @ (U - u_tilde)
    rho = (U - u_tilde) @ d / (d @ d)
    u_next = U - GAMMA * rho * d if method == "pc-i" else P(U - GAMMA * rho * BETA * F(u_tilde))
    assert_step(step, u=U, u_next=u_next, beta=BETA, u_tilde=u_tilde, rho=rho, d=d)


def test_the_ergodic_average():
    taken = run("pc-ii", 3, beta=BETA, gamma=2)
    weights = [step.rho * step.beta for step in taken]
    for t, average in enumerate(viref.ergodic_averages(taken), 1):
        total = sum(step.u_tilde * step.rho * step.beta for step in taken[:t])
        assert same(average, total / sum(weights[:t]))
    result = viref.solve(
        PROBLEM, "pc-ii", start=U, precision="exact", beta=BETA, gamma=2, max_steps=3
    )
    assert same(result.average, average)


@pytest.mark.parametrize(
    ("first", "nu", "betas"),
    [
        ("9/10", "9/10", ["9/10", "9/10"]),  # r = ν is accepted
        ("19/20", "9/10", ["133/200", "133/200"]),  # ν < r ≤ 1: times 0.7
        (4, "9/10", ["7/10", "7/10"]),  # r > 1: times 0.7/r
        (4, "1/2", ["49/100", "49/100"]),
        ("1/4", "3/4", ["1/4", "3/8", "3/8"]),  # r ≤ ν/3 enlarges the next β
        ("1/64", "9/10", ["1/64", "3/128", "9/256"]),
    ],
)
def test_the_step_size_rule(first, nu, betas):
    # On the rotation r = β.
    taken = run("extragradient", len(betas), named("rotation"), [1, 0], initial_beta=first, nu=nu)
    assert same([step.beta for step in taken], betas)
    assert same(taken[0].u_tilde, [1, betas[0]])  # and ũ belongs to the accepted β


def test_the_step_size_starts_at_the_inverse_slope_and_stays_bounded():
    flat = viref.Problem(viref.Affine([[0, 0], [0, 4]], [1, 0]), viref.Whole(2))
    betas = [step.beta for step in run("extragradient", 40, flat, [0, 0])]
    assert betas == [min(Fraction(3, 2) ** k, 2**20) / 4 for k in range(40)]


def test_a_users_step_rule_sees_beta_r_and_nu():
    seen = []

    def halving(beta, r, nu):
        seen.append((beta, r, nu))
        return beta / 2 if r > nu else beta

    (step,) = run("pc-ii", 1, named("rotation"), [1, 0], initial_beta=2, nu=0.75, step_rule=halving)
    assert step.beta == Fraction(1, 2)
    assert seen == [(2, 2, 0.75), (1, 1, 0.75), (0.5, 0.5, 0.75)]


def test_the_line_search_halves_beta_where_f_is_undefined():
    problem = viref.Problem(lambda u: u * 0 + 1 if u[0] > 0 else 1 / (u * 0), viref.Whole(1))
    (step,) = run("extragradient", 1, problem, [1], initial_beta=6)
    assert step.beta == Fraction(3, 4)


def test_the_line_search_gives_up_at_a_jump():
    problem = viref.Problem(lambda u: [1 if u[0] >= 0 else -1], viref.Whole(1))
    result = viref.solve(problem, "pc-ii", start=[0], precision=30, initial_beta=1)
    assert (result.status, result.steps) == ("undefined", 0)
    assert same(result.witness[0], [0])


def test_exact_proximal_steps_solve_their_subproblem():
    u = U
    for step in run("ppa", 2, beta=BETA):
        v = step.u_next
        assert same(P(v - (v - u + BETA * F(v))), v)
        assert_step(step, u=u, u_next=v, beta=BETA)
        u = v


def test_proximal_steps_grow_fourfold_up_to_a_bound():
    problem = viref.Problem(viref.Affine([[2]], [0]), viref.Whole(1))
    taken = run("ppa", 23, problem, [1])
    assert [step.beta for step in taken] == [Fraction(4 ** min(k, 20), 2) for k in range(23)]


def test_pc1_and_solodov_svaiter():
    v_tilde = P(U - BETA * F(V))
    alpha = 1 - BETA * (V - v_tilde) @ F(V) / ((U - v_tilde) @ (U - v_tilde))
    common = {"u": U, "beta": BETA, "v": V, "v_tilde": v_tilde}
    (step,) = run("ppa-pc1", beta=BETA, gamma=GAMMA, predictor=only(V))
    assert_step(step, u_next=P(U - GAMMA * alpha * BETA * F(V)), alpha=alpha, **common)
    (step,) = run("solodov-svaiter", beta=BETA, predictor=only(V))
    assert_step(step, u_next=v_tilde, **common)


def test_pc2():
    v_tilde = P(U - BETA * F(V))
    d = U - v_tilde + BETA * (F(v_tilde) - F(V))
    alpha = (U - v_tilde) @ d / (d @ d)
    u_next = P(U - GAMMA * alpha * BETA * F(v_tilde))
    (step,) = run("ppa-pc2", beta=BETA, gamma=GAMMA, predictor=only(V))
    assert_step(step, u=U, u_next=u_next, beta=BETA, v=V, v_tilde=v_tilde, alpha=alpha)


def test_the_step_lengths_below_one_half():
    line = viref.Problem(viref.Affine([[1]], [0]), viref.Whole(1))
    (step,) = run("ppa-pc1", 1, line, [1], beta=1, nu="1/2", predictor=only(["3/4"]))
    assert step.alpha == Fraction(1, 3)
    (step,) = run("ppa-pc2", 1, named("rotation"), [1, 0], beta=2, mu=2)
    assert step.alpha == Fraction(1, 5)


def least_parameters():
    """The ν, μ or η at which each criterion holds with equality."""
    v_tilde = P(U - BETA * F(V))
    zeta, xi = V - v_tilde, BETA * (F(v_tilde) - F(V))
    error = 2 * zeta @ (V - U + BETA * F(V)) - zeta @ zeta
    near, far = (U - V) @ (U - V), (U - v_tilde) @ (U - v_tilde)
    here = {"beta": BETA, "predictor": only(V)}
    yield "ppa-pc1", "nu", error / (near + far), here
    yield "solodov-svaiter", "nu", error / near, here
    yield "ppa-pc2", "nu", abs((U - v_tilde) @ xi) / far, here
    rotation = {"problem": named("rotation"), "start": [1, 0], "predictor": only([1, 0])}
    yield "ppa-pc2", "mu", Fraction(3), rotation | {"beta": 3}  # ‖ξ‖ = β‖u − ṽ‖
    yield "bregman", "eta", Fraction(2, 3), rotation | {"beta": "1/3", "mu": "1/2"}


@pytest.mark.parametrize(("method", "name", "least", "options"), list(least_parameters()))
def test_each_criterion_is_met_exactly_up_to_equality(method, name, least, options):
    run(method, **options, **{name: least})
    with pytest.raises(NoPredictor) as refusal:
        run(method, **options, **{name: least - Fraction(1, 10**30)})
    assert same(refusal.value.witness[0], options.get("start", U))


@pytest.mark.parametrize("method", ["ppa-pc1", "solodov-svaiter", "ppa-pc2", "bregman"])
def test_the_first_acceptable_candidate_is_taken(method):
    (step,) = run(method, beta=BETA, predictor=only(UPPER * 9, V, V / 2))
    assert same(step.v, V)


@pytest.mark.parametrize("method", ["ppa-pc1", "solodov-svaiter", "ppa-pc2", "bregman"])
@pytest.mark.parametrize("beta", ["1/1000", 50])
def test_the_default_predictor_works_for_short_and_long_steps(method, beta):
    solution = exact(["49/39", 0, "-3/13"])  # F is (0, 244/39, 0) there
    for step in steps(PROBLEM, method, 3, start=U, beta=beta):
        assert step.beta == float(Fraction(beta))
        assert PROBLEM.set.contains(step.v)
        assert np.linalg.norm(step.u_next - solution) < np.linalg.norm(step.u - solution)


@pytest.mark.parametrize(("method", "first"), [("ppa-pc2", "1/4"), ("bregman", "3/4")])
def test_beta_follows_the_cost_of_the_predictor(method, first):
    problem = viref.Problem(viref.Affine([[4]], [0]), viref.Whole(1))
    modulus, costs = Fraction(first) * 4, iter([2, 1, 3, 6, 7, 7, 7] + [1] * 38)

    def predictor(problem, u, beta):
        return [-u] * (next(costs) - 1) + [u * modulus / (modulus + 4 * beta)]

    kernel = {"kernel": viref.QuadraticKernel([[3]]), "eta": "1/100"}
    options = kernel if method == "bregman" else {"nu": "1/100"}
    taken = run(method, 45, problem, [1], predictor=predictor, **options)
    growth = ["1", "3/2", "9/4", "9/4", "9/4", "9/8", "1"]
    growth += [min(Fraction(3, 2) ** k, 2**20) for k in range(38)]
    assert same([step.beta for step in taken], exact(growth) * exact(first))


def test_beta_shrinks_after_a_short_step():
    # With v = u on the rotation α* = 1/(1 + β²), which is below 1/4 from β = √3 on.
    taken = run("ppa-pc2", 5, named("rotation"), [1, 0])
    assert same([step.beta for step in taken], [1, "3/2", "9/4", "9/8", "27/16"])


@pytest.mark.parametrize(
    ("Q", "options", "sigma"),
    [
        (["1/2", "3/4", 1], {}, "1/2"),
        ([2, "3/2", "5/4"], {}, 1),
        ([1, 1, 1], {"sigma": "1/3"}, "1/3"),
    ],
)
def test_bregman_method_1(Q, options, sigma):
    Q, beta = exact(Q), BETA / 2
    x_bar = P(U - beta * F(V) / Q)
    x_tilde = P(x_bar - (Q * (x_bar - U) + beta * F(x_bar)))
    e = (Q - 1) * (x_tilde - x_bar) + beta * (F(x_tilde) - F(x_bar))
    d = Q * (U - x_tilde) + e
    alpha = exact(sigma) * (U - x_tilde) @ d / (d @ d)
    x_next = P(U - GAMMA * alpha * beta * F(x_tilde) / Q)
    kernel = {"type": "quadratic", "Q": np.diag(Q)}
    (step,) = run(
        "bregman", kernel=kernel, beta=beta, gamma=GAMMA, predictor=only(x_bar), **options
    )
    fields = {"u_tilde": x_tilde, "v": x_bar, "alpha": alpha, "e": e, "y": F(x_tilde)}
    assert_step(step, u=U, u_next=x_next, beta=beta, **fields)


@pytest.mark.parametrize(("sigma", "x_next"), [(None, "1/4"), (1, -2)])
def test_the_printed_bregman_step_overshoots_below_modulus_one(sigma, x_next):
    problem = viref.Problem(viref.Affine([["3/4"]], [0]), viref.Whole(1))
    options = {"kernel": viref.QuadraticKernel([["1/4"]]), "predictor": only(["1/4"])}
    (step,) = run("bregman", 1, problem, [1], beta=1, gamma=1, sigma=sigma, **options)
    assert same(step.u_next, [x_next])


@pytest.mark.parametrize("variant", ["general", "method-2"])
def test_bregman_with_a_set_valued_operator(variant):
    weight, x = exact([1, 2, 16]), exact([3, 4, 2])
    x_bar = exact(["5/2", 3, 0])
    problem = viref.Inclusion(viref.Affine(M, q), viref.Whole(3), l1=weight)
    w = x - BETA * F(x_bar)
    x_tilde = w - np.clip(w, -BETA * weight, BETA * weight)
    y = F(x_tilde) + (w - x_tilde) / BETA
    assert x_tilde[2] == 0  # where T is a whole interval
    e = x_tilde + BETA * y - x
    alpha = (x - x_tilde) @ (BETA * y) / (BETA**2 * y @ y)
    options = {"beta": BETA, "gamma": GAMMA, "predictor": only(x_bar), "variant": variant}
    (step,) = run("bregman-inclusion", 1, problem, x, **options)
    fields = {"u_tilde": x_tilde, "v": x_bar, "alpha": alpha, "e": e, "y": y}
    assert_step(step, u=x, u_next=x - GAMMA * alpha * BETA * y, beta=BETA, **fields)


def test_method_2_has_no_predictor_near_the_boundary():
    problem = viref.Problem(viref.Affine([[0]], [1]), viref.Orthant(1), start=["0.1"])
    result = viref.solve(problem, "bregman-inclusion", beta=1, variant="method-2")
    assert (result.status, result.witness[0].tolist()) == ("no_predictor", [0.1])
    assert "normal cone" in result.advice
    assert viref.solve(problem, "bregman-inclusion", beta=1).status == "converged"


def assert_solves_linearization(x, y, A, value):
    assert same(P(x - (value + A @ (x - y))), x)


@pytest.mark.parametrize(
    ("options", "A"),
    [
        ({}, M),
        ({"matrix": "jacobi"}, np.diag([3, 2, 4])),
        ({"matrix": "sor", "omega": "1/2"}, [[6, 0, 0], [-2, 4, 0], [1, -1, 8]]),
        ({"matrix": "projection", "G": H * 4}, H * 4),
        ({"matrix": "projection", "beta": BETA}, np.eye(3) * 7),
        ({"matrix": lambda y: np.diag(y + 5)}, np.diag(U + 5)),
        ({"matrix": "quasi-newton"}, M),
        ({"matrix": "quasi-newton", "A0": H * 4}, H * 4),
    ],
)
def test_algorithm_1(options, A):
    (step,) = run("linear-approximation", alpha="1/3", **options)
    assert_solves_linearization(U + 3 * (step.u_next - U), U, exact(A), F(U))
    assert_step(step, u=U, u_next=step.u_next)


def test_broydens_update():
    A = H * 4
    for step in run("linear-approximation", 3, matrix="quasi-newton", A0=A):
        assert_solves_linearization(step.u_next, step.u, A, F(step.u))
        s = step.u_next - step.u
        A = A + np.outer(M @ s - A @ s, s) / (s @ s)


@pytest.mark.parametrize("delta", [None, 2, "1/10"])
def test_algorithm_3_stays_within_its_schedule(delta):
    options = {"matrix": "sor", "alpha": "2/3"}
    taken = run("inexact-linear-approximation", 3, delta=delta, decay="1/3", **options)
    assert delta is None or taken[0].delta == Fraction(delta)
    for k, step in enumerate(taken):
        (reference,) = run("linear-approximation", start=step.u, **options)
        error = (step.u_next - reference.u_next) * Fraction(3, 2)
        assert step.delta == taken[0].delta / 3**k
        assert error @ error <= step.delta**2
        assert error.any() or delta != 2
        assert same(step.u, taken[k - 1].u_next if k else U)


@pytest.mark.parametrize("homotopy", ["newton", "convex", "own"])
def test_algorithm_2_on_a_given_partition(homotopy):
    def own(x, t):
        return F(x) * t * t + (x - U) * (1 - t)

    value, slope = {
        "newton": (lambda x, t: F(x) + (t - 1) * F(U), lambda t: M),
        "convex": (
            lambda x, t: t * F(x) + (1 - t) * (x - U),
            lambda t: t * M + (1 - t) * np.eye(3, dtype=int),
        ),
        "own": (own, lambda t: t * t * M + (1 - t) * np.eye(3, dtype=int)),
    }[homotopy]
    options = {"partition": ["1/5", "2/3", 1], "corrections": 2, "alpha": "1/2"}
    taken = run("continuation", 8, homotopy=own if homotopy == "own" else homotopy, **options)
    u = U
    for step, t in zip(taken, exact(["1/5", "1/5", "2/3", "2/3", 1, 1, 1, 1]), strict=True):
        assert_solves_linearization(2 * step.u_next - u, u, slope(t), value(u, t))
        assert_step(step, u=u, u_next=step.u_next, t=t)
        u = step.u_next


# Minimise ½xᵀdiag(p)x + cᵀx + 2‖y‖₁. The columns of A, and those of B, are orthogonal.
p, c = exact([1, 3]), exact([-9, 2])
A, B, b = exact([[1, 2], [2, -1], [0, 0]]), exact([[1, 1], [1, -1], [1, 0]]), exact([1, -8, 7])
SEPARABLE = viref.Separable(viref.QuadraticTerm(np.diag(p), c), viref.L1Term(2), A, B, b)
Y, LAMBDA, PENALTY = exact([1, -2]), exact(["1/2", 3, -1]), Fraction(3, 4)


def soft(w, threshold):
    return w - np.clip(w, -threshold, threshold)


def usual_update(method, y, lam, mu=Fraction(2, 3), s=5):
    """x⁺, (y⁺, λ⁺) as the textbooks write them, and λ̃."""
    beta = PENALTY
    x = (A.T @ (lam - beta * (B @ y - b)) - c) / (p + 5 * beta)
    lam_tilde = lam - beta * (A @ x + B @ y - b)
    relaxation = mu if method == "symmetric-admm" else 1
    if method == "symmetric-admm":
        lam = lam - mu * beta * (A @ x + B @ y - b)
    if method == "linearized-admm":
        y = soft(s * y + B.T @ lam_tilde, 2) / s
    else:
        y = soft(B.T @ (lam - beta * (A @ x - b)), 2) / (beta * exact([3, 2]))
    return x, np.concatenate([y, lam - relaxation * beta * (A @ x + B @ y - b)]), lam_tilde


def splitting_options(method):
    if method == "splitting":
        return admm_as_framework(SEPARABLE, PENALTY)
    more = {"symmetric-admm": {"mu": "2/3"}, "linearized-admm": {"s": 5}}
    return {"beta": PENALTY} | more.get(method, {})


@pytest.mark.parametrize("method", ["admm", "symmetric-admm", "linearized-admm", "splitting"])
def test_each_admm_equals_its_usual_formulas(method):
    v = np.concatenate([Y, LAMBDA])
    beta = {} if method == "splitting" else {"beta": PENALTY}
    for step in run(method, 3, SEPARABLE, v, **splitting_options(method)):
        x, v_next, lam_tilde = usual_update(method, v[:2], v[2:])
        v_tilde = np.concatenate([v_next[:2], lam_tilde])
        assert_step(step, u=v, u_next=v_next, u_tilde=v_tilde, x=x, **beta)
        v = v_next


@pytest.mark.parametrize("method", ["admm", "symmetric-admm", "linearized-admm", "splitting"])
def test_the_optimal_step_of_the_framework(method):
    v = np.concatenate([Y, LAMBDA])
    _, v_next, lam_tilde = usual_update(method, Y, LAMBDA)
    dy, dl, Mz = Y - v_next[:2], LAMBDA - lam_tilde, v - v_next
    upper = {
        "symmetric-admm": B.T @ (PENALTY * B @ dy - dl * Fraction(2, 3)),
        "linearized-admm": 5 * dy,
    }.get(method, PENALTY * B.T @ B @ dy)
    Qz = np.concatenate([upper, dl / PENALTY - B @ dy])
    alpha = np.concatenate([dy, dl]) @ Qz / (Mz @ Qz)
    (step,) = run(method, 1, SEPARABLE, v, gamma=GAMMA, **splitting_options(method))
    assert step.alpha == alpha
    assert same(step.u_next, v - GAMMA * alpha * Mz)


@pytest.mark.parametrize(
    ("h", "verdict"), [(2, "definite"), ("3/2", "semidefinite"), (1, "indefinite")]
)
def test_the_condition_on_q_and_h(h, verdict):
    assert viref.splitting_condition([[3]], [[h]]) == verdict  # G = 6 − 9/h


def test_the_condition_for_admm_is_only_semidefinite():
    options = admm_as_framework(SEPARABLE, PENALTY)
    assert viref.splitting_condition(options["Q"], options["H"]) == "semidefinite"
    assert viref.solve(SEPARABLE, "splitting", **options).notes == ("G of (6.30) is semidefinite",)


def iterates(method, **options):
    return [step.u_next for step in run(method, 3, **options)]


def test_pc2_with_v_equal_to_u_is_pc_ii():
    options = {"beta": BETA, "gamma": GAMMA}
    stay = {"predictor": lambda problem, u, beta: [u]}
    assert same(iterates("ppa-pc2", **stay, **options), iterates("pc-ii", **options))


def test_bregman_with_the_euclidean_kernel_is_pc2():
    options = {"beta": BETA, "gamma": GAMMA, "predictor": lambda _, u, beta: [P(u - beta * F(u))]}
    assert same(iterates("bregman", **options), iterates("ppa-pc2", **options))


@pytest.mark.parametrize("identity", [None, np.eye(3)])
def test_pc_h_with_the_identity_is_pc_i(identity):
    assert same(iterates("pc-h", beta=BETA, H=identity), iterates("pc-i", beta=BETA))


def test_the_projection_matrix_gives_the_projected_step():
    for step in run("linear-approximation", 3, matrix="projection", G=np.eye(3) * 7):
        assert same(step.u_next, P(step.u - BETA * F(step.u)))
