"""The ℓ1 ball, the capped simplex and the friction cone."""

from fractions import Fraction
from random import Random

import flint
import numpy as np
import pytest

import viref
from reference.support import EPS, PRECISIONS, ROUNDED, distance, exact, same
from vicheck.genes import Genes
from vicheck.kinds import FURTHER_SETS, PLANTERS
from vicheck.rounding.enclosure import BALLS, enclosing
from viref.numerics.arithmetic import arithmetic_for
from viref.oracles.sets import CappedSimplex, FrictionCone, L1Ball
from viref.oracles.sets.pivoting import solve_polyhedral

TINY = Fraction(1, 10**30)


def cases(kind, count=25):
    """A set, a point of it and an outward normal there, at scales from 1e-12 to 1e12."""
    random = Random(kind)
    for _ in range(count):
        size, n = Fraction(2) ** random.choice([-40, 0, 40]), random.randint(1, 8)
        planted = PLANTERS[kind](Genes(draw=random.randint), "", n, size)
        yield planted.set, planted.solution, -planted.force * size, size


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("omega", "w", "expected"),
    [
        (viref.Ball([0, 0], "0.5"), [3, 4], ["0.3", "0.4"]),
        (viref.Ball([0, 0], "0.5"), ["0.6", "0.8"], ["0.3", "0.4"]),
        (FrictionCone(3, "1/2"), [1, 3, 4], ["2.8", "0.84", "1.12"]),
        (FrictionCone(3, 0), [-1, 0, 0], [0, 0, 0]),
        (FrictionCone(3, 0), [2, 1, 1], [2, 0, 0]),
        (FrictionCone(2, 2), [-1, 3], [1, 2]),
        (FrictionCone(2, "1e30"), [3 * TINY - 1, 3 + TINY], [3 * TINY, 3]),
        (CappedSimplex(3, 1, "0.5"), [1, "0.3", 0], ["0.5", "0.4", "0.1"]),
        (CappedSimplex(3, 3, [1, 2, "1/2"]), [0, 0, 0], [1, "3/2", "1/2"]),
        (CappedSimplex(3, 3, 1), [9, 0, -9], [1, 1, 1]),
        (L1Ball(2, 1), ["0.2", "-0.3"], ["0.2", "-0.3"]),
        (L1Ball(3, 2), [2, -3, "1/2"], ["1/2", "-3/2", 0]),
    ],
)
def test_known_projections(omega, w, expected, precision):
    found = omega.project(arithmetic_for(precision).array(w))
    assert distance(found, exact(expected)) <= 4 * EPS[precision]


@pytest.mark.parametrize("kind", FURTHER_SETS)
@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_point_plus_a_normal_projects_to_the_point(kind, precision):
    arithmetic = arithmetic_for(precision)
    for omega, u, normal, size in cases(kind):
        w = u + normal * Fraction(7, 3)
        found = omega.project(arithmetic.array(w))
        assert {type(x) for x in found} == {type(arithmetic.number(1))}
        assert distance(found, u) <= 4 * EPS[precision] * (abs(w).max() + size)
        lower, upper = omega.bounds()
        assert ((lower <= u) & (u <= upper)).all()


@pytest.mark.parametrize("kind", FURTHER_SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_a_projected_point_is_a_member_however_far_it_came(kind, precision):
    arithmetic, random = arithmetic_for(precision), np.random.default_rng(1)
    for omega, u, normal, size in cases(kind, 10):
        for far in (1, 10**6):
            w = u + normal * far + exact(random.normal(size=len(u))) * size
            assert omega.contains(omega.project(arithmetic.array(w)))


@pytest.mark.parametrize("kind", ["l1_ball", "capped_simplex"])
def test_the_projection_agrees_with_pivoting_on_the_constraints(kind):
    random = np.random.default_rng(2)
    for omega, u, _, size in cases(kind, 15):
        w = u + exact(random.integers(-4, 5, len(u))) * size
        if len(u) <= 4:
            eye = exact(np.eye(len(u)))
            assert same(omega.project(w), solve_polyhedral(eye, -w, omega.constraints))


@pytest.mark.parametrize("kind", FURTHER_SETS)
def test_the_derivative_is_that_of_the_projection(kind):
    arithmetic, random = arithmetic_for(50), np.random.default_rng(3)
    h = arithmetic.number("1e-25")
    for omega, u, _, size in cases(kind, 15):
        w, move = (arithmetic.array(exact(random.normal(size=len(u))) * size * 3) for _ in range(2))
        secant = (omega.project(w + move * h) - omega.project(w)) / h
        assert distance(omega.derivative(w) @ move, secant) < size / 10**20


@pytest.mark.parametrize("kind", FURTHER_SETS)
def test_a_ball_of_points_projects_on_a_ball_that_holds_each_projection(kind):
    """The planted points lie at corners of the projection, where comparisons are not certain."""
    random, fine = np.random.default_rng(4), arithmetic_for(200)
    for omega, u, normal, size in cases(kind, 15):
        with enclosing():
            blur = flint.arb(0, 2.0**-20) * BALLS.number(size)
            balls = omega.nearest(BALLS.array(u + normal) + blur)
            w = u + normal + exact(random.choice([-0.99, 0.99], len(u))) * size / 2**20
            for ball, x in zip(balls, omega.nearest(fine.array(w)), strict=True):
                assert ball.overlaps(BALLS.number(x))
                assert float(ball.rad()) < size / 1000 or not (u + normal)[1:].any()


@pytest.mark.parametrize("kind", FURTHER_SETS)
@pytest.mark.parametrize("method", ["pc-ii", "ppa", "linear-approximation"])
def test_methods_solve_on_them(kind, method):
    for omega, u, normal, size in cases(kind, 6):
        M = exact(np.eye(len(u)) * 2 + np.eye(len(u), k=1) - np.eye(len(u), k=-1))
        result = viref.solve(viref.Problem(viref.Affine(M, -normal - M @ u), omega), method)
        assert distance(result.u, u) < size / 10**5


@pytest.mark.parametrize(
    "build",
    [
        lambda: L1Ball(2, -1),
        lambda: CappedSimplex(2, 3, 1),
        lambda: CappedSimplex(2, -1, 1),
        lambda: CappedSimplex(2, 1, [3, -1]),
        lambda: CappedSimplex(2, 1, [1, 1, 1]),
        lambda: FrictionCone(2, -1),
    ],
)
def test_impossible_sets_are_refused(build):
    with pytest.raises(viref.BadInput):
        build()
