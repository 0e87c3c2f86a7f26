"""What the papers leave open: inner iterations, adaptive stages, and when the steps end."""

from contextlib import nullcontext
from fractions import Fraction
from itertools import count, islice
from unittest import mock

import mpmath
import numpy as np
import pytest
import scipy.sparse

import viref
from reference.support import PRECISIONS, SPLITTING, VI_METHODS, distance, exact, same, steps
from viref.catalogue import named
from viref.methods import linear, proximal
from viref.methods.continuation import _contracting
from viref.methods.inexact import _require_distance
from viref.methods.prediction import backtracking
from viref.methods.splitting import _optimal_length
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import Diverged, NoPredictor, Stalled, TooLong, Undefined, Unsolved
from viref.numerics.rationals import require_short

INEXACT = ["ppa-pc1", "solodov-svaiter", "ppa-pc2", "bregman"]


def attempt(method, *names):
    """The method's step from one given v, or None if v misses the criterion."""

    def step(problem, u, beta, v, *values):
        with mock.patch.object(proximal, "_from_first_accepted", lambda step_from, *_: step_from):
            parameters = dict(zip(names, values, strict=True))
            return method.run(problem, u, beta=beta, predictor=None, **parameters)(u, beta, v)

    return step


step_pc1 = attempt(proximal.ppa_pc1, "gamma", "nu")
step_solodov_svaiter = attempt(proximal.solodov_svaiter, "nu")
step_pc2 = attempt(proximal.ppa_pc2, "gamma", "nu", "mu")


def line(m, q=0, omega=None):
    return viref.Problem(viref.Affine([[m]], [q]), omega or viref.Whole(1))


def only(*points):
    return lambda problem, u, beta: points


@pytest.mark.parametrize("method", VI_METHODS)
def test_the_steps_end_at_a_solution_and_not_before(method):
    problem = line(1, 1, viref.Box([2], [3]))
    assert list(islice(viref.iterate(problem, method, start=[2], precision="exact"), 1)) == []
    for start in ("2.001", 3):
        assert steps(problem, method, 1, start=[start], precision="exact")


@pytest.mark.parametrize("method", SPLITTING[1:])
def test_the_splitting_steps_end_at_a_saddle_point(method):
    square = viref.QuadraticTerm([[1]], [0])
    problem = viref.Separable(square, square, [[1]], [[1]], [2], start=[1, 1])
    assert list(viref.iterate(problem, method, precision="exact", gamma=1)) == []


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ppa-pc1", {"nu": "1/2"}),
        ("solodov-svaiter", {"nu": "1/2", "beta": "1/2"}),
        ("ppa-pc2", {"nu": "3/4"}),
        ("bregman", {"eta": "3/4"}),
    ],
)
def test_the_inner_iteration_starts_at_u_with_half_a_step(method, options):
    # For F(u) = u the inner map is G(v) = (1 + β)v − u, and the second candidate is u − τG(u).
    # τ = 1/2 does for β = 1/2, and is halved once for β = 1.
    (step,) = steps(line(1), method, 1, start=[4], precision="exact", **{"beta": 1} | options)
    assert same(step.v, [3])


def test_a_proximal_step_of_a_nonlinear_operator():
    problem = viref.Problem(
        viref.Function(lambda u: u**3, lambda u: np.diag(3 * u**2)), viref.Whole(1)
    )
    (step,) = steps(problem, "ppa", 1, start=[18], beta=2, precision=30)
    assert distance(step.u_next, [2]) < 1e-29  # 2 + 2·2³ = 18


def test_proximal_steps_on_a_large_sparse_problem_are_iterated_and_stay_short():
    n = 30_000
    problem = viref.Problem(viref.Affine(scipy.sparse.eye_array(n), np.zeros(n)), viref.Whole(n))
    taken = steps(problem, "ppa", 3, start=np.ones(n))
    assert [step.beta for step in taken] == pytest.approx([1, 4, 4])
    assert taken[-1].u_next == pytest.approx(1 / 50, rel=1e-13)


@pytest.mark.parametrize(
    ("limit", "betas"),
    [(4, [1, 4, 2, 2]), (Fraction(1, 8**4), [Fraction(1, 8**4)] * 4), (Fraction(1, 5000), None)],
)
def test_beta_retreats_from_a_proximal_step_that_cannot_be_solved(monkeypatch, limit, betas):
    def halving(problem, u, beta):
        if beta > limit:
            raise Unsolved("too long")
        return u / 2

    monkeypatch.setattr(proximal, "proximal_point", halving)
    options = {"start": [1], "precision": "exact"}
    with pytest.raises(Unsolved):
        steps(line(1), "ppa", 1, beta=limit * 2, **options)
    if betas is None:  # below a thousandth of the first β, the fault is not β's
        with pytest.raises(Unsolved):
            steps(line(1), "ppa", 1, **options)
    else:
        assert [step.beta for step in steps(line(1), "ppa", 4, **options)] == betas


@pytest.mark.parametrize("method", INEXACT)
@pytest.mark.parametrize(("gap", "status"), [(1e-5, "no_predictor"), (1e-9, "stalled")])
@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_refused_predictor_is_blamed_on_rounding_only_at_half_the_digits(
    method, gap, status, size
):
    options = {"start": [size * (1 + gap)], "predictor": only()}
    assert viref.solve(line(1e3, -1e3 * size), method, **options).status == status


@pytest.mark.parametrize(("gap", "stalls"), [(2.0**-26, False), (2.0**-28, True)])
def test_pc1_stalls_where_rounding_in_its_step_length_exceeds_the_gap(gap, stalls):
    # ‖u − ṽ‖² is about 10·gap², and the rounding in βζᵀF(v) about ε = 2⁻⁵².
    problem = viref.Problem(viref.Affine(np.eye(2) / 16, [1 / 32, 1 / 32]), viref.Simplex(2))
    u, v = np.array([0.5 + 4 * gap, 0.5 - 4 * gap]), np.array([0.5 + 2.25 * gap, 0.5 - 2.25 * gap])
    if stalls:
        with pytest.raises(Stalled):
            step_pc1(problem, u, 16.0, v, 1.0, 0.9)
    else:
        assert step_pc1(problem, u, 16.0, v, 1.0, 0.9)


def test_the_size_limit_of_fractions():
    require_short(exact([1, Fraction(2**9_999, 2**10_000 - 1)]))
    with pytest.raises(TooLong):
        require_short(exact([1, Fraction(2**10_000, 2**10_000 - 1)]))
    assert len(list(viref.iterate(line(1), "ppa", start=[1], beta=2**3600, precision="exact"))) == 6


def test_the_candidates_are_limited():
    def endless(problem, u, beta):
        while True:
            yield -u

    with pytest.raises(NoPredictor):
        steps(line(1), "solodov-svaiter", 1, start=[1], predictor=endless)


@pytest.mark.parametrize("method", ["linear-approximation", "inexact-linear-approximation"])
def test_an_unsolvable_linearisation_names_its_point(method):
    with pytest.raises(Unsolved) as failure:
        steps(line(1), method, 1, start=[3], matrix=lambda y: [[0]])
    assert same(failure.value.witness[0], [3])


def test_algorithm_3_takes_the_first_point_that_its_certificate_covers():
    # A = diag(1, 4) has m = 1 and τ = 1/4. From v = (4, 4), u = v − τAv = (3, 0) is certified to
    # ‖(4I − A)(v − u)‖/m = 3, which is also its true error.
    problem = viref.Problem(viref.Affine(np.diag([1, 4]), [0, 0]), viref.Whole(2), start=[4, 4])

    def first(**options):
        return steps(problem, "inexact-linear-approximation", 1, **options)[0]

    assert same(first(delta=3.001).u_next, [3, 0])
    assert 0 < np.linalg.norm(first(delta=2.999).u_next) <= 2.999
    assert same(first(delta=0).u_next, [0, 0])
    assert first().delta == pytest.approx(np.hypot(1, 4) / 4)


def moves(*lengths, at=0.0):
    for length in lengths:
        if length is None:
            raise Undefined("F is undefined")
        yield viref.Step(np.array([at]), np.array([at + length]))


@pytest.mark.parametrize(
    ("lengths", "least", "taken"),
    [
        ((8, 4, 2, 1), 1, 3),  # until one is a quarter of the first
        ((8, 4, 2.01, 1, 1), 1, 4),
        ((8, 1, 1, 1, 1), 4, 4),
        ((8, 7, 7.9, 1), 1, 4),
        ((8, 8, 1), 1, None),
        ((8, 4, 9, 1), 1, None),
        ((8, None), 1, None),
        ((8,) + (7,) * 300, 1, 200),
        ((8,) + (7,) * 300, 250, 250),
        ((), 1, 0),
    ],
)
def test_when_a_stage_contracts(lengths, least, taken):
    found = _contracting(moves(*lengths), least)
    assert (found if found is None else len(found)) == taken


@pytest.mark.parametrize(("units", "taken"), [(1024, 2), (1025, None)])
def test_steps_of_rounding_noise_need_not_contract(units, taken):
    found = _contracting(moves(*[units * 2.0**-50] * 3, at=4.0), 2)
    assert (found if found is None else len(found)) == taken


def test_a_failed_stage_is_halved_and_an_accepted_one_doubled():
    # The path is x(t) = t, and H is undefined more than 0.3 away from it.
    def homotopy(x, t):
        return x - t if abs(x[0] - t) < 0.3 else x * np.nan

    options = {"start": [0], "homotopy": homotopy, "matrix": lambda y: [[1]]}
    taken = list(viref.iterate(line(1, -1), "continuation", **options))
    assert [(step.t, *step.u_next) for step in taken] == [(t, t) for t in (0.25, 0.5, 0.75, 1)]

    def steeper(x, t):  # the reach is 0.3 at first, then unlimited
        return homotopy(x, t) if x[0] < 0.2 else x - t

    taken = viref.iterate(line(1, -1), "continuation", **options | {"homotopy": steeper})
    assert [step.t for step in taken] == [0.25, 0.75, 1]


@pytest.mark.parametrize("precision", ["float64", "exact"])
def test_continuation_ends_where_the_path_breaks(precision):
    def homotopy(x, t):
        return x - t if t <= 0.5 else 1 / (x * 0)

    options = {"homotopy": homotopy, "matrix": lambda y: [[1]], "precision": precision}
    with pytest.raises(Diverged) as failure:
        list(viref.iterate(line(1, -1), "continuation", start=[0], **options))
    assert same(failure.value.witness[0], [0.5])


def test_a_long_given_partition_may_leave_x_where_it_is():
    problem = line(1, 1, viref.Orthant(1))
    assert list(viref.iterate(problem, "continuation", start=[0], partition=130)) == []


@pytest.mark.parametrize("precision", ["float64", "exact"])
def test_the_optimal_splitting_step_is_the_unit_step_where_h_is_blind(precision):
    # y moves only in the null space of B, so ‖Mz‖ in the norm of H is 0, up to rounding.
    square = viref.QuadraticTerm([[1]], [0])
    theta = viref.QuadraticTerm(np.eye(2), [0, 0])
    problem = viref.Separable(square, theta, [[1]], [["0.1", "0.3"]], [0], start=[3, -1, 0])
    (step,) = steps(problem, "admm", 1, gamma="1.5", precision=precision)
    assert step.alpha is None
    assert distance(step.u_next, [0, 0, 0]) < 1e-15


@pytest.mark.parametrize("missing", ["predictor", "Q", "H"])
def test_the_framework_needs_all_its_parts(missing):
    square = viref.QuadraticTerm([[1]], [0])
    problem = viref.Separable(square, square, [[1]], [[1]], [2])
    parts = {"predictor": lambda problem, v: ([0], v), "Q": np.eye(2), "H": np.eye(2)}
    with pytest.raises(viref.BadInput, match="needs a predictor, Q and H"):
        viref.iterate(problem, "splitting", **parts | {missing: None})


@pytest.mark.parametrize("method", VI_METHODS)
@pytest.mark.parametrize("precision", PRECISIONS)
def test_every_number_of_a_step_is_in_the_arithmetic_asked_for(method, precision):
    problem = viref.Problem(viref.Affine([[3, 1], [-1, 2]], [-1, 5]), viref.Box([0, 0], [None, 4]))
    kind = type(arithmetic_for(precision).number(1))
    (step,) = steps(problem, method, 1, start=[2, 3], precision=precision)
    for field in step:
        assert field is None or {type(x) for x in np.ravel(field)} == {kind}


def test_a_reflected_or_thresholded_point_is_not_taken_for_a_solution():
    assert steps(line(2), "ppa-pc2", 1, start=[1], beta=1)
    inclusion = viref.Inclusion(viref.Affine([[0]], [-4]), viref.Box([0], [9]), l1=1)
    assert steps(inclusion, "bregman-inclusion", 1, start=[1], beta=2)


@pytest.mark.parametrize(
    ("step", "parameters"),
    [
        (step_pc1, (1, 0.5)),
        (step_solodov_svaiter, (0.5,)),
        (step_pc2, (1, 0.5, 2)),
    ],
)
def test_no_step_is_taken_where_its_length_is_zero_over_zero(step, parameters):
    assert step(line(1, -1), np.ones(1), 1.0, np.ones(1), *parameters) is None


def test_a_linearisation_with_many_solutions_stays_at_one():
    problem = line(0, 0, viref.Ball([0], 2))
    assert list(viref.iterate(problem, "linear-approximation", start=[1])) == []


def test_backtracking_shrinks_beta_by_a_bounded_factor():
    assert backtracking(Fraction(1), 2.0**40, 0.9) == Fraction(7, 10 * 2**20)


def test_a_beta_that_fails_by_less_than_a_float_can_see_is_shrunk():
    beta = Fraction(9, 10) + Fraction(1, 10**30)
    (step,) = steps(named("rotation"), "pc-ii", 1, initial_beta=beta, precision="exact")
    assert step.beta == beta * Fraction(7, 10)


def test_a_step_rule_that_never_helps_is_asked_a_thousand_times():
    asked = []
    with pytest.raises(Undefined):
        steps(named("rotation"), "pc-ii", 1, step_rule=lambda *a: asked.append(a) or 1)
    assert len(asked) == 1000


def test_an_average_without_weight_is_the_predictor():
    step = viref.Step(None, None, beta=Fraction(1), u_tilde=exact([3]), rho=Fraction(0))
    assert same(next(viref.ergodic_averages([step])), [3])


def test_a_users_predictor_runs_at_the_working_precision():
    def third():
        return [mpmath.mpf(1) / 3]

    options = {"start": [1], "precision": 40, "predictor": lambda _, u: (third(), 1, third())}
    assert distance(steps(line(1), "pc-i", 1, **options)[0].u_tilde, ["1/3"]) < 1e-40
    square = viref.QuadraticTerm([[1]], [0])
    problem = viref.Separable(square, square, [[1]], [[1]], [2])
    parts = {"predictor": lambda _, v: (third(), v + 1), "Q": np.eye(2), "H": np.eye(2)}
    assert distance(steps(problem, "splitting", 1, precision=40, **parts)[0].x, ["1/3"]) < 1e-40


def test_the_default_candidates_are_short_exact_fractions():
    # G(v) = v/3 − 1 is flat enough for any step up to 2, so the first one shows.
    found = proximal.proximal_approximations(line("-2/3"), exact([1]), Fraction(1))
    assert [v[0] for v in islice(found, 2)] == [1, Fraction(4, 3)]


def test_the_inner_bregman_iteration_steps_by_half_the_inverse_slope_of_the_kernel():
    # τ = 1/6 and β = 2, so the second candidate is x − τβ(F(x) + 1), with the ℓ1 term's slope 1.
    F = viref.Affine(np.eye(2) / 2, [0, 0])
    problem = viref.Inclusion(F, viref.Whole(2), l1=1, start=[10, 0])
    options = {"kernel": viref.QuadraticKernel(np.diag([1, 3])), "beta": 2, "eta": "0.9"}
    (step,) = steps(problem, "bregman-inclusion", 1, precision="exact", **options)
    assert same(step.v, [8, 0])


def test_an_entropy_step_on_a_simplex_is_a_rescaled_exponential():
    problem = viref.Problem(viref.Affine(np.zeros((2, 2)), [1, 0]), viref.Simplex(2, floor="0.1"))
    (step,) = steps(problem, "bregman", 1, kernel="entropy", beta=0.25, gamma=1)
    weights = np.array([np.exp(-step.alpha / 4), 1])
    assert step.u_next == pytest.approx(weights / weights.sum(), rel=1e-14)


def test_only_method_2_blames_the_normal_cone():
    result = viref.solve(line(1), "bregman-inclusion", start=[1], predictor=only())
    assert result.advice.startswith("none of 0 candidates")


def test_newton_solves_a_proximal_step_in_few_evaluations():
    points = []
    F = viref.Function(lambda u: points.append(u) or u, lambda u: [[1]])
    steps(viref.Problem(F, viref.Whole(1)), "ppa", 1, start=[1], beta=1000)
    assert len(points) < 100


def test_the_largest_small_problem_still_takes_exact_long_steps(monkeypatch):
    monkeypatch.setattr(proximal, "SMALL", 1)
    taken = steps(line(3), "ppa", 3, start=[170], precision="exact")
    assert same([step.u_next[0] for step in taken], [85, 17, 1])


@pytest.mark.parametrize(("successes", "next_beta"), [(1, Fraction(1, 2**13)), (2, None)])
def test_beta_retreats_no_further_once_it_is_below_a_thousandth(monkeypatch, successes, next_beta):
    calls = count()

    def halving(problem, u, beta):
        if next(calls) >= successes and beta > Fraction(1, 5000):
            raise Unsolved("too long")
        return u / 2

    monkeypatch.setattr(proximal, "proximal_point", halving)
    with nullcontext() if next_beta else pytest.raises(Unsolved):
        taken = steps(line(1), "ppa", successes + 1, start=[1], precision="exact")
        assert taken[-1].beta == next_beta


@pytest.mark.parametrize(
    ("L", "betas"), [(2.25, ["4/9", "2/3", 1, "3/2"]), (2, ["1/2", "3/4", "9/8", "9/16"])]
)
def test_a_step_is_short_below_one_quarter(L, betas):
    # With v = u in the plane of this rotation, α* = 1/(1 + 3β²). The last entry only sets L.
    M = [[0, 1, -1, 0], [-1, 0, 1, 0], [1, -1, 0, 0], [0, 0, 0, L]]
    problem = viref.Problem(viref.Affine(M, [0] * 4), viref.Whole(4), start=[1, -1, 0, 0])
    assert same([step.beta for step in steps(problem, "ppa-pc2", 4, precision="exact")], betas)


@pytest.mark.parametrize(("beta", "force"), [(1 / 8, 12), (2, 1.5)])
@pytest.mark.parametrize(("gap", "stalls"), [(2.0**-22, True), (2.0**-22 * 1.005, False)])
def test_the_distance_at_which_a_refusal_is_rounding(beta, force, gap, stalls):
    # With u = 1 and L = 4 the bound on gap² is 64ε(1 + |F|·max(β, 1/L)) = 2⁻⁴⁴.
    F = viref.Affine([[4]], [-4 - force])
    problem = viref.Inclusion(F, viref.Whole(1), l1=force + 4 * gap)
    with pytest.raises(Stalled) if stalls else nullcontext():
        _require_distance(problem, np.ones(1), beta)


def test_the_rounding_of_a_distant_set_counts_too():
    problem = line(1, 0, viref.Ball([1000], 2000))
    with pytest.raises(Stalled):
        _require_distance(problem, np.float32([2.76]), np.float32(1))  # 2.76² ≤ 64ε·1003·1006
    _require_distance(problem, np.float32([3]), np.float32(1))


def test_the_rounding_in_a_pc1_step_comes_only_from_entries_where_zeta_is_not_zero():
    eps, v, push = np.finfo(np.float32).eps, np.float32([2, 9]), np.float32([4, 9])
    proximal._require_signal(8 * eps, np.float32([1, 0]), v, push)
    with pytest.raises(Stalled):
        proximal._require_signal(7 * eps, np.float32([1, 0]), v, push)
    problem = viref.Problem(viref.Affine(np.eye(2), [0, 1]), viref.Box([None, 1], [None, 2]))
    assert step_pc1(problem, np.array([2e-20, 1]), 1.0, np.array([1e-20, 1]), 1.0, 0.5)


def test_algorithm_3_refuses_a_semidefinite_matrix():
    problem = viref.Problem(viref.Affine(np.diag([0, 1]), [0, 0]), viref.Whole(2), start=[1, 1])
    with pytest.raises(Unsolved):
        steps(problem, "inexact-linear-approximation", 1)


def test_the_first_error_bound_is_a_quarter_of_the_projected_step():
    problem = line(1, 7, viref.Orthant(1))
    assert steps(problem, "inexact-linear-approximation", 1, start=[1])[0].delta == 0.25


@pytest.mark.parametrize(("place", "u_next"), [(50, [3, 0]), (51, [0, 0])])
def test_algorithm_3_solves_exactly_after_fifty_inner_points(monkeypatch, place, u_next):
    points = [exact([400, 400])] * (place - 1) + [exact([4, 4])]
    monkeypatch.setattr(linear, "approximations", lambda *arguments: points)
    problem = viref.Problem(viref.Affine(np.diag([1, 4]), [0, 0]), viref.Whole(2), start=[9, 9])
    delta = 3 / Fraction(1 - 4e-12)  # the certificate of (4, 4), with the margin on m
    (step,) = steps(problem, "inexact-linear-approximation", 1, delta=delta, precision="exact")
    assert same(step.u_next, u_next)


@pytest.mark.parametrize("end", [0, Fraction(1, 2)])
def test_continuation_gives_up_after_128_fruitless_stages(end):
    tried = set()

    def homotopy(x, t):
        if t <= end:
            tried.clear()
            return x - t
        tried.add(t)
        return 1 / (x * 0)

    options = {"homotopy": homotopy, "matrix": lambda y: [[1]], "precision": "exact"}
    with pytest.raises(Diverged):
        list(viref.iterate(line(1, -1), "continuation", start=[0], **options))
    assert len(tried) == 128


def test_rounding_noise_counts_towards_the_quarter_in_each_arithmetic():
    def taken(*units):  # of 4ε, so that the noise is 1,024 of them
        found = (viref.Step(np.float32([4]), np.float32([4 + k * 2.0**-21])) for k in units)
        return len(_contracting(found, 1))

    assert (taken(4096, 1440, 1), taken(4096, 1460, 1)) == (2, 3)


@pytest.mark.parametrize(("units", "blind"), [(64, True), (66, False)])
def test_when_rounding_hides_the_optimal_splitting_step(units, blind):
    Q = np.float32([[1, -1], [-1, 1 + units * 2.0**-23]])
    assert (_optimal_length(Q, np.eye(2, dtype=np.float32), np.float32([2, 2])) is None) == blind
