"""The forms agree with each other and keep their precision, whatever the audit thinks of them."""

import numpy as np
import pytest

from ordinary import forms, splitting
from ordinary.problems import Draw
from ordinary.trials import KINDS, trial

N = 7
LINE = np.linspace(0.2, 1, N)
FAMILIES = {
    "soft": (forms.SOFT, [0.3]),
    "orthant": (forms.ORTHANT, []),
    "box": (forms.BOX, [-LINE, 2 * LINE]),
    "ball": (forms.BALL, [LINE / 4, 1.5]),
    "simplex": (forms.SIMPLEX, [2.0]),
    "capped": (forms.CAPPED, [1.0, 0.3]),
    "l1-ball": (forms.L1_BALL, [2.0]),
    "halfspace": (forms.HALFSPACE, [LINE, 0.1]),
    "second-order-cone": (forms.CONE, [1.0]),
    "friction-cone": (forms.CONE, [0.3]),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_forms_agree(family):
    table, values = FAMILIES[family]
    single = [value if np.isscalar(value) else np.float32(value) for value in values]
    rng = np.random.default_rng(0)
    for _ in range(40):
        w = rng.choice([0.1, 1, 5]) * rng.normal(size=N)
        w[0] *= rng.choice([1, 10])
        expected = next(iter(table.values()))(w, *values)
        for name, form in table.items():
            assert np.allclose(form(w, *values), expected, rtol=0, atol=1e-12), name
            assert form(np.float32(w), *single).dtype == np.float32, name


def test_weights_agree():
    u, g = LINE / LINE.sum(), np.cos(np.arange(N))
    expected = forms.normalised(u * np.exp(-0.5 * g))
    for name, (enter, update, leave) in forms.WEIGHTS.items():
        assert np.allclose(leave(update(enter(u), g, 0.5)), expected, rtol=1e-13, atol=0), name


def test_solves_solve():
    K, c = np.eye(N) + np.outer(LINE, LINE), np.cos(np.arange(N))
    for name, factor in forms.SOLVE_DEFINITE.items():
        assert np.allclose(K @ factor(K)(c), c, rtol=0, atol=1e-13), name
    x = forms.solve_on_orthant(K, c)
    assert abs(np.minimum(x, K @ x + c)).max() < 1e-13


@pytest.mark.parametrize("make", [splitting.distance, splitting.l1])
def test_conjugates_meet_moreaus_identity(make):
    for number in range(10):
        term, w = make(Draw(number, 0), N), 3 * np.cos(np.arange(N))
        assert np.allclose(term.conjugate(w, 0.5) + 0.5 * term.prox(2 * w, 2), w, atol=1e-13)


def test_every_kind_runs_and_repeats():
    assert len(KINDS) <= 100
    for number in range(len(KINDS)):
        one, again = trial(number), trial(number)
        assert one.name == again.name
        np.testing.assert_equal(one.trace[-1], again.trace[-1])
