"""The operations that a user's method may use, and the bounds of sums and operators."""

from fractions import Fraction

import numpy as np
import pytest

import viref
from independent.habits import SUMS, Habits
from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.terms import RoundedTerm
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec, real
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.rationals import EXACT

MODEL = Model(FLOAT64)
ONES, NOISE = Vec(MODEL, np.ones(3)), Vec(MODEL, np.zeros(3), 1e-16)


def test_a_certain_choice_drops_the_other_error():
    for huge in (Real(MODEL, 1e9, 1e8), real(MODEL, 1) / 0, ONES.norm() / NOISE.norm() * 3):
        least = huge.minimum(2)
        assert (least.value, least.error < 1e-15) == (2, True)
    assert Real(MODEL, -1e9, 1e8).maximum(2).error < 1e-15


def test_an_uncertain_choice_covers_both():
    assert Real(MODEL, 2.5, 1).minimum(2).error >= 0.5
    assert Real(MODEL, 1.5, 1).maximum(2).error >= 0.5
    assert (NOISE.norm() / NOISE.norm()).minimum(2).error == pytest.approx(2)
    assert (ONES.norm() / ONES.dot(NOISE)).minimum(2).error == np.inf  # it may be negative


def test_slices_join_again_with_their_errors():
    v = Vec(MODEL, np.array([3.0, 4, 12]), 0.5)
    joined = Vec.concatenate([v[:2], v[2:]])
    assert (v[:2].norm().value, joined.value.tolist()) == (5, [3, 4, 12])
    assert 0.5 <= joined.error < 1.1


def test_constants_are_not_hoarded():
    model = Model(FLOAT64)
    for k in range(1000):
        assert (Real(model, 1.0) * Fraction(1, k + 1)).value == 1 / (k + 1)
    assert len(model.constants) < 300


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: ONES * ONES[:1], "the lengths"),
        (lambda: ONES + np.ones(len(ONES)), "no error bound"),
        (lambda: ONES[0] <= ONES, "vicheck.norm"),
        (lambda: np.linalg.norm(ONES), "NumPy would lose"),
        (lambda: min(ONES[0], 2), "vicheck.minimum"),
    ],
)
def test_a_likely_mistake_is_told_what_to_write(mistake, advice):
    with pytest.raises(TypeError, match=advice):
        mistake()


def test_a_resolvent_allows_for_its_step_except_where_it_gives_zero():
    problem = viref.Inclusion(viref.Affine(np.eye(2), [0, 0]), viref.Whole(2), l1=2)
    with MODEL.with_entry_bounds():
        w = Vec.of_data(MODEL, np.array([5.0, 1]))
        p = RoundedTerm(problem.g, RoundedSet(problem.set, MODEL)).prox(w, Real(MODEL, 1.0, 0.1))
    assert p.value.tolist() == [3, 0]
    assert p.entry_errors == pytest.approx([0.2, 0])


def test_exact_sizes_can_be_compared_with_fractions():
    """mpmath 1.3 refuses to mix its numbers with fractions."""
    model = Model(EXACT, accuracy=Fraction(1, 10))
    tiny = Real(model, Fraction(1, 10**400))
    assert (tiny.minimum(Fraction(1, 3)).sqrt() > 0).outcome == "holds"
    assert model.number(tiny.size) > 0


@pytest.mark.parametrize("sums", SUMS)
@pytest.mark.parametrize("kind", ["equal", "absorbed", "one remainder"])
def test_a_measured_sum_covers_a_bias_that_the_first_bound_misses(kind, sums):
    n, missed = 4000, False
    for entry in np.linspace(0.1, 0.9, 9):
        terms = {
            "equal": np.full(n, entry),
            "absorbed": np.append(1, np.full(n - 1, entry * 5e-8)),
            "one remainder": np.arange(n) % 50 + entry / 10,
        }[kind].astype(np.float32)
        true = terms.astype(float).sum()
        miss = abs(float(Habits(sums).times(terms, np.ones(n, np.float32))) - true)
        for model in (Model(FLOAT32), Model(FLOAT32).finer(rational=False)):
            with model.with_entry_bounds():
                a, b = (Vec.of_data(model, x) for x in (terms.astype(float), np.ones(n)))
                bound = a.dot(b).error
            missed |= miss > bound
        assert miss <= bound
    assert missed or sums != "forward"


@pytest.mark.parametrize("seed", range(12))
def test_each_entry_of_an_operator_is_covered_at_its_own_scale(seed):
    random, n = np.random.default_rng(seed), 6
    units = 10.0 ** random.integers(-4, 5, n)
    M, C, D = (random.normal(size=(n, n)) * units[:, None] / units for _ in range(3))
    q, u = random.normal(size=(2, n)) * units
    F = [
        viref.Affine(M, q),
        viref.AffineArctan(M, q, random.random(n)),
        viref.LeastSquares(M, q * 1e4),
        viref.AffineKinked(M, q, C, -units, units, D),
    ][seed % 4]
    u, model = u.astype(np.float32), Model(FLOAT32)
    with model.with_entry_bounds():
        F_u = RoundedOperator(F, model)(Vec.of_data(model, u.astype(float)))
    assert (abs(F(u) - F_u.value) <= F_u.entry_errors).all()
    assert np.median(F_u.entry_errors / abs(F_u.value)) < 1e-4
