"""What the papers leave open: inner iterations, adaptive stages, and when the steps end."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import viref
from reference.support import SPLITTING, VI_METHODS, distance, exact, same, steps
from viref.errors import Diverged, NoPredictor, Stalled, TooLong, Undefined, Unsolved
from viref.methods import proximal
from viref.methods.continuation import _contracting
from viref.methods.inexact import require_short

INEXACT = ["ppa-pc1", "solodov-svaiter", "ppa-pc2", "bregman"]


def line(m, q=0, omega=None):
    return viref.Problem(viref.Affine([[m]], [q]), omega or viref.Whole(1))


def only(*points):
    return lambda problem, u, beta: points


@pytest.mark.parametrize("method", VI_METHODS)
def test_the_steps_end_at_a_solution_and_not_before(method):
    problem = line(1, 1, viref.Orthant(1))
    assert list(viref.iterate(problem, method, start=[0], precision="exact")) == []
    assert steps(problem, method, 1, start=["1/1000"], precision="exact")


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
    problem = viref.Problem(viref.Affine(np.eye(2), [0.5, 0.5]), viref.Simplex(2))
    u, v = np.array([0.5 + 4 * gap, 0.5 - 4 * gap]), np.array([0.5 + 2.25 * gap, 0.5 - 2.25 * gap])
    if stalls:
        with pytest.raises(Stalled):
            proximal.step_pc1(problem, u, 1.0, v, 1.0, 0.9)
    else:
        assert proximal.step_pc1(problem, u, 1.0, v, 1.0, 0.9)


def test_the_size_limit_of_fractions():
    require_short(exact([1, Fraction(2**24_999, 2**25_000 - 1)]))
    with pytest.raises(TooLong):
        require_short(exact([1, Fraction(2**25_000, 2**25_000 - 1)]))
    assert len(list(viref.iterate(line(1), "ppa", start=[1], beta=2**9000, precision="exact"))) == 6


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
