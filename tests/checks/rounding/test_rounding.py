"""The error bounds are true, and a statement is judged by them as documented."""

from fractions import Fraction

import numpy as np
import pytest

import vicheck
import viref
from checks.support import BETA, GAMMA, START, M, Q, complementarity, plain_pc_ii
from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.sets import RoundedSet
from vicheck.rounding.enclosure import enclosing
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec, dot, norm, norm2, sqrt
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.floats import FLOAT32, FLOAT64
from viref.numerics.rationals import EXACT

FINE = arithmetic_for(60)


def formula(u, F, P, dot, norm2):
    u_tilde = P(u - F(u) / 8)
    d = (u - u_tilde) - (F(u) - F(u_tilde)) / 8
    return u - d * (dot(u - u_tilde, d) / norm2(d))


@pytest.mark.parametrize("precision", [FLOAT32, FLOAT64], ids=lambda kind: kind.name)
@pytest.mark.parametrize("seed", range(25))
def test_a_bound_covers_the_true_error_and_is_not_vacuous(precision, seed):
    random = np.random.default_rng(seed)
    n, scale = random.integers(2, 12), 10.0 ** random.integers(-9, 9)
    F = viref.Affine(random.normal(size=(n, n)) / n, random.normal(size=n) * scale)
    omega = [viref.Orthant(n), viref.Simplex(n, scale), viref.Ball(np.zeros(n), scale)][seed % 3]
    u, model = precision.array(random.normal(size=n) * scale), Model(precision)
    plain = (F, omega.nearest, np.dot, lambda x: np.dot(x, x))
    true, computed = formula(FINE.array(u), *plain), formula(u, *plain)
    maps = RoundedOperator(F, model), RoundedSet(omega, model)
    bounded = formula(Vec(model, FLOAT64.array(u)), *maps, dot, norm2)
    assert np.linalg.norm(FLOAT64.array(FINE.array(computed) - true)) <= bounded.error / 2
    assert bounded.error <= 3000 * precision.eps * np.linalg.norm(u)


@pytest.mark.parametrize(
    ("left", "right", "error", "weak", "strict"),
    [
        (1, 2, 0.1, "holds", "holds"),
        (2, 1, 0.1, "violated", "violated"),
        (1, 1, 1e-9, "holds", "undecided"),
        (1 + 1e-10, 1, 1e-9, "holds", "undecided"),
        (1, 1.05, 0.1, "undecided", "undecided"),
        (1, 2, np.inf, "undecided", "undecided"),
        (np.nan, 2, 0, "undecided", "undecided"),
    ],
)
def test_outcomes(left, right, error, weak, strict):
    a, b = Real(Model(FLOAT64), float(left), error), Real(Model(FLOAT64), float(right))
    assert [(a <= b).outcome, (b >= a).outcome] == [weak] * 2
    assert [(a < b).outcome, (b > a).outcome] == [strict] * 2


def test_exact_arithmetic_has_no_allowance():
    third = Real(Model(EXACT), Fraction(1, 3))
    assert (3 * third <= 1).outcome == "holds"
    assert (3 * third < 1).outcome == "violated"
    assert (3 * third <= 1 - Fraction(1, 10**999)).outcome == "violated"


def test_an_irrational_root_is_bounded_in_exact_arithmetic():
    root = norm(Vec(Model(EXACT), EXACT.array([1, 1])))
    assert (root > "1.41421356237309504880168872420969807").outcome == "holds"
    assert (root > "1.41421356237309504880168872420969808").outcome == "violated"


def test_an_enclosure_never_decides_a_tie():
    with enclosing() as model:
        root = sqrt(Real(model, model.number(2)))
        assert (root * root <= 2).outcome == "undecided"
        assert (root * root <= 2 - Fraction(1, 10**100)).outcome == "violated"


def test_a_chain_is_refused_rather_than_cut_short():
    one = Real(Model(FLOAT64), 1.0)
    with pytest.raises(TypeError, match="chain"):
        _ = one <= 2 * one <= one


@pytest.mark.parametrize("u_scale", [2.0**-40, 2.0**40])
@pytest.mark.parametrize("F_scale", [2.0**-40, 1, 2.0**40])
@pytest.mark.parametrize("gamma", [GAMMA, GAMMA * (1 + 1e-9)])
def test_scaling_changes_no_count(u_scale, F_scale, gamma):
    def counts(u, F):
        problem = viref.Problem(viref.Affine(M * F / u, Q * F), viref.Orthant(3))
        iterates = plain_pc_ii(150, M * F / u, Q * F, START * u, BETA * u / F, gamma)
        report = vicheck.audit(problem, iterates, "pc-ii", beta=BETA * u / F, gamma=GAMMA)
        return {name: (tally.holds, tally.violated) for name, tally in report.claims.items()}

    assert counts(u_scale, F_scale) == counts(1, 1)


def test_a_jump_out_of_the_noise_is_caught():
    iterates = plain_pc_ii(200)
    iterates = np.vstack([iterates, iterates[-1], iterates[-1] + 1e-3])
    report = vicheck.audit(complementarity(), iterates, "pc-ii", beta=BETA, gamma=GAMMA)
    assert (report.first_failure.step, report.first_failure.claim) == (len(iterates) - 2, "replay")


def test_a_violation_that_vanishes_at_higher_precision_is_not_reported():
    @vicheck.claim("pc-ii")
    def only_floats_disagree(s):
        return s.number(1) <= (0 if s.model.floating else 2)

    options = {"beta": BETA, "gamma": GAMMA, "claims": [only_floats_disagree]}
    report = vicheck.audit(complementarity(), plain_pc_ii(3), "pc-ii", **options)
    assert (report.verdict, report.claims["only_floats_disagree"].undecided) == ("pass", 3)
