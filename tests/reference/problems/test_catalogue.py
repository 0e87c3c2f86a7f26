"""The classic problems reach their published answers, in the published numbers of steps."""

from itertools import islice

import numpy as np
import pytest

import viref
from reference.support import ROUNDED, distance, exact, same, steps
from viref.catalogue import NAMES, he_complementarity, named
from viref.numerics.arithmetic import arithmetic_for

COURNOT = ["36.93251082", "41.81814166", "43.70657852", "42.65923974", "39.17895252"]


def steps_until(problem, tolerance, method, **options):
    """The number of steps after which ‖e(u, 1)‖∞ is at most the tolerance."""
    for count, step in enumerate(islice(viref.iterate(problem, method, **options), 5000), 1):
        if natural_residual(problem, step.u_next) <= tolerance:
            return count
    return None


def natural_residual(problem, u):
    return abs(u - problem.project(u - problem.F(u))).max()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("precision", ROUNDED)
def test_every_problem_is_solved_without_a_choice_of_method(name, precision):
    problem = named(name + ":30" * (name == "he-complementarity"))
    assert viref.solve(problem, precision=precision).status == "converged"


@pytest.mark.parametrize("method", [None, "pc-ii", "ppa", "continuation"])
def test_nash_cournot(method):
    assert distance(viref.solve(named("nash-cournot"), method).u, COURNOT) < 5e-9


def test_shortest_network():
    assert distance(viref.solve(named("shortest-network")).objective, "25.3560677793") < 5e-11


def test_braess():
    problem = named("braess")
    u = viref.solve(problem, precision="exact").u
    assert same(u, [2, 2, 2])
    assert same(problem.F(u), [92, 92, 92])


@pytest.mark.parametrize("name", ["murty:1", "murty:100", "fathi:100"])
@pytest.mark.parametrize("precision", ["float64", "exact"])
def test_murty_and_fathi(name, precision):
    u = viref.solve(named(name), precision=precision).u
    assert same(u, np.eye(len(u))[0])


def test_kojima_shindo():
    problem = named("kojima-shindo")
    u = viref.solve(problem).u
    assert min(distance(u, known) for known in ([6**0.5 / 2, 0, 0, 0.5], [1, 0, 3, 0])) < 1e-12
    x, y = exact([0, 1, 0, 1]), exact([1, 0, 1, 0])
    assert (problem.F(x) - problem.F(y)) @ (x - y) == -14


@pytest.mark.parametrize("name", ["nash-cournot", "newton-cycle", "kojima-shindo"])
def test_jacobians_are_derivatives(name):
    F, arithmetic = named(name).operator, arithmetic_for(50)
    u, move = (arithmetic.array(np.arange(1, named(name).dim + 1) ** k) for k in (1, 2))
    h = arithmetic.number("1e-25")
    assert distance(F.jacobian(u) @ move, (F(u + move * h) - F(u)) / h) < 1e-20


@pytest.mark.parametrize("precision", ROUNDED)
def test_newton_ends_in_a_cycle_and_says_so(precision):
    result = viref.solve(named("newton-cycle"), "linear-approximation", precision=precision)
    assert result.status == "diverged"
    assert "continuation" in result.advice
    assert distance(abs(result.u), ["155.146"]) < 5e-4


@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize(
    "options", [{"homotopy": "newton"}, {"homotopy": "convex"}, {"partition": 4, "corrections": 3}]
)
def test_continuation_escapes_the_cycle(options, precision):
    result = viref.solve(named("newton-cycle"), "continuation", precision=precision, **options)
    assert result.status == "converged"
    assert abs(result.u[0]) <= 3 * {"float32": 1e-5, "float64": 1e-12, 50: 1e-46}[precision]
    times = [t for t, _ in result.path]
    assert times == sorted(times)
    assert (times[0], times[-1]) == (0, 1)
    assert same(result.path[0][1], [3])


def test_the_path_follows_the_homotopy():
    problem = named("newton-cycle")
    result = viref.solve(problem, "continuation", partition=4, corrections=9)
    assert [t for t, _ in result.path] == [0, 0.25, 0.5, 0.75, 1]
    for t, (x,) in result.path:
        assert np.arctan(x) + x / 100 == pytest.approx((1 - t) * (np.arctan(3) + 0.03), abs=1e-11)


def test_an_adaptive_stage_is_halved_until_it_contracts_and_then_doubled():
    def newton(x, t):
        value = np.arctan(x) + x / 100 - (1 - t) * (np.arctan(3) + 0.03)
        return x - value / (1 / (1 + x * x) + 0.01)

    def contracts(x, t):
        x1 = newton(x, t)
        x2 = newton(x1, t)
        return max(abs(x2 - x1), abs(newton(x2, t) - x2)) < abs(x1 - x)

    taken = steps(named("newton-cycle"), "continuation", 8)
    first = next(t for t in (1, 1 / 2, 1 / 4, 1 / 8) if contracts(3, t))
    assert first < 1
    assert taken[0].t == first
    start = next(step for step in taken if step.t > first)
    later = (min(1, first + first * k) for k in (2, 1, 1 / 2))
    assert start.t == next(t for t in later if contracts(start.u[0], t))


@pytest.mark.parametrize(
    ("method", "options", "count"),
    [("extragradient", {}, 96), ("pc-ii", {"gamma": 1}, 68), ("pc-ii", {"gamma": "1.8"}, 215)],
)
def test_step_counts_on_the_rotation(method, options, count):
    assert steps_until(named("rotation"), 1e-6, method, initial_beta=1, **options) == count


@pytest.mark.parametrize("n", [100, 500])
@pytest.mark.parametrize("q_high", [500, 0])
def test_extragradient_takes_twice_the_steps_of_pc_ii(n, q_high):
    problem = he_complementarity(n, q_high=q_high)
    tolerance = 1e-6 * natural_residual(problem, np.zeros(n))
    slow, fast = (steps_until(problem, tolerance, name) for name in ("extragradient", "pc-ii"))
    assert round(slow / fast) == 2


def test_step_counts_on_the_shortest_network():
    problem, stay = named("shortest-network"), lambda problem, u, beta: [u]
    fast = steps_until(problem, 1e-10, "ppa-pc2", beta=1, gamma="1.8", predictor=stay)
    slow = steps_until(problem, 1e-10, "extragradient", beta="0.4")
    assert (round(fast, -2), round(slow, -2)) == (100, 300)


@pytest.mark.parametrize("name", ["murti", "rotation:3", "murty:0", "murty:x"])
def test_bad_names(name):
    with pytest.raises(viref.BadInput):
        named(name)
