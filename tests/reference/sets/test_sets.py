from fractions import Fraction

import mpmath
import numpy as np
import pytest

import viref
from reference.planted import POLYHEDRA, SETS, set_with_normal
from reference.support import EPS, PRECISIONS, ROUNDED, distance, exact, same
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of


def cases(kind, count=25):
    """A set, a point of it and a normal there, at scales from 1e-12 to 1e12."""
    random = np.random.default_rng(SETS.index(kind))
    for _ in range(count):
        size = 2.0 ** random.choice([-40, 0, 40])
        omega, u, normal = set_with_normal(random, kind, int(random.integers(1, 7)), size)
        yield omega, exact(u), exact(normal * size), Fraction(size)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_point_plus_a_normal_projects_to_the_point(kind, precision):
    arithmetic = arithmetic_for(precision)
    for omega, u, normal, size in cases(kind):
        w = u + normal * Fraction(7, 3)
        found = omega.project(arithmetic.array(w))
        assert {type(x) for x in found} == {type(arithmetic.number(1))}
        assert distance(found, u) <= 4 * EPS[precision] * (abs(w).max() + size)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_a_projected_point_is_a_member_however_far_it_came(kind, precision):
    arithmetic, random = arithmetic_for(precision), np.random.default_rng(1)
    for omega, u, normal, size in cases(kind):
        for far in (1, 1e6):
            w = u + normal * exact(far) + exact(random.normal(size=len(u))) * size
            assert omega.contains(omega.project(arithmetic.array(w)))
        assert not normal.any() or not omega.contains(arithmetic.array(u + normal / 100))


@pytest.mark.parametrize("kind", POLYHEDRA)
def test_exact_projections_meet_the_variational_inequality(kind):
    random = np.random.default_rng(2)
    for omega, u, _, size in cases(kind, 10):
        w, other = (u + exact(random.integers(-9, 9, len(u))) * size for _ in range(2))
        p = omega.project(w)
        assert same(omega.project(p), p)
        assert (w - p) @ (u - p) <= 0
        assert (w - p) @ (omega.project(other) - p) <= 0


@pytest.mark.parametrize("kind", SETS)
def test_the_derivative_is_that_of_the_projection(kind):
    arithmetic, random = arithmetic_for(50), np.random.default_rng(3)
    h = arithmetic.number("1e-25")
    for omega, u, _, size in cases(kind, 10):
        w, move = (arithmetic.array(exact(random.normal(size=len(u))) * size * 3) for _ in range(2))
        secant = (omega.project(w + move * h) - omega.project(w)) / h
        assert distance(omega.derivative(w) @ move, secant) < size / 10**20


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("w", "thirtieths"),
    [(["0.4", "0.5", "0.6"], [7, 10, 13]), (["0.4", "0.3", "-0.4", "0.5"], [10, 7, 0, 13])],
)
def test_the_simplex_threshold(w, thirtieths, precision):
    found = viref.Simplex(len(w)).project(arithmetic_for(precision).array(w))
    assert distance(found, exact(thirtieths) / 30) <= EPS[precision]


@pytest.mark.parametrize("precision", PRECISIONS)
def test_a_point_inside_the_ball_is_unchanged(precision):
    w = arithmetic_for(precision).array(["0.1", "0.2"])
    assert same(viref.Ball([0, 0], 1).project(w), w)


def test_irrational_projections_have_all_their_digits():
    one = arithmetic_for(100).array([1, 1, 1])
    with mpmath.workdps(120):
        r2, r3 = mpmath.sqrt(2), mpmath.sqrt(3)
        on_ball, on_cone = [1 / r3] * 3, [(1 + r2) / 2] + [(1 + r2) / 2 / r2] * 2
    assert distance(viref.Ball([0, 0, 0], 1).project(one), on_ball) < Fraction(1, 10**100)
    assert distance(viref.SecondOrderCone(3).project(one), on_cone) < Fraction(1, 10**100)
    with pytest.raises(viref.BadInput, match="ask for digits"):
        viref.Ball([0, 0, 0], 1).project(exact([1, 1, 1]))


def test_a_narrow_corner_costs_no_digits():
    wedge = viref.Polyhedron([["1e-9", 1], ["1e-9", -1]], ["1e-9", "1e-9"], [None, None])
    assert wedge.project([0.0, 0.0]).tolist() == [1, 0]


def test_a_list_is_projected_in_its_finest_arithmetic():
    assert arithmetic_of(viref.Simplex(2).project([Fraction(1, 3), 1])).name == "exact"


@pytest.mark.parametrize(
    "build",
    [
        lambda: viref.Box([0, 2], [1, 1]),
        lambda: viref.Ball([0], -1),
        lambda: viref.Simplex(3, 1, floor="0.4"),
        lambda: viref.Halfspace([0, 0], 1),
        lambda: viref.Polyhedron([[1, 1], [-1, -1]], [1, 0], [None, None]),
        lambda: viref.Polyhedron([[0, 0]], [1], [None]),
    ],
)
def test_an_empty_set_is_refused(build):
    with pytest.raises(viref.BadInput, match="empty"):
        build()
