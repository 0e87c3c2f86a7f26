"""The inner solvers leave a residual that rounding explains, on every set and at every scale."""

from itertools import product

import numpy as np
import pytest

import viref
from reference.planted import (
    MATRICES,
    POLYHEDRA,
    SETS,
    integers,
    matrix,
    planted,
    rounding_units,
)
from reference.support import EPS, PRECISIONS, ROUNDED, distance, exact, same
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import NoSolution
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.l1 import minimize_l1
from viref.running.direct import solve_directly

UNITS = 64  # a few roundings for each of up to a dozen unknowns and multipliers
FINE = arithmetic_for(120)


def problems(kind, precision, repeats=3, matrices=MATRICES, **options):
    random = np.random.default_rng([SETS.index(kind), PRECISIONS.index(precision)])
    for matrix_kind, _ in product(matrices, range(1 if precision == 50 else repeats)):
        p = planted(random, kind, matrix_kind, **options)
        yield p, np.linalg.norm(p.M, 2) or np.linalg.norm(p.q) / p.size or 1, random


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_affine(kind, precision):
    arithmetic = arithmetic_for(precision)
    for p, L, _ in problems(kind, precision, repeats=6):
        u = solve_affine(arithmetic.array(p.M), arithmetic.array(p.q), p.omega)
        assert {type(x) for x in u} == {type(arithmetic.number(1))}
        assert rounding_units(p.problem.F, L, p.omega, u, p.size) <= UNITS


@pytest.mark.parametrize("kind", POLYHEDRA)
def test_affine_is_exact_on_rationals(kind):
    for p, _, _ in problems(kind, "exact"):
        M, q = exact(p.M), exact(p.q)
        u = solve_affine(M, q, p.omega)
        assert same(p.omega.project(u - (M @ u + q)), u)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_affine_whose_singular_data_is_rounded(kind, precision):
    arithmetic = arithmetic_for(precision)
    for p, L, _ in problems(kind, precision):
        M = arithmetic.array(p.M) / 3
        q = arithmetic.array(p.q + p.M @ p.solution) / 7 - M @ arithmetic.array(p.solution)
        u = solve_affine(M, q, p.omega)
        assert rounding_units(viref.Affine(M, q), L / 3, p.omega, u, p.size) <= UNITS


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_smooth(kind, precision):
    for p, L, random in problems(kind, precision, repeats=2, scales=(-8, 0, 8)):
        a = integers(random, len(p.q), low=0) * L
        q = FINE.array(p.q) - FINE.array(a) * FINE.map("atan", FINE.array(p.solution))
        F = viref.AffineArctan(p.M, q, a)
        start = arithmetic_for(precision).array(integers(random, len(q)) * p.size)
        u = solve_directly(viref.Problem(F, p.omega), start)
        assert rounding_units(F, L + a.max(), p.omega, u, p.size) <= UNITS


def test_newton_is_led_out_of_a_flat_valley():
    # Far along (1, 1, 0) the residual is constant, and the Newton system is singular.
    omega = viref.Product([viref.Orthant(2), viref.Ball([0], 1)])
    M, q = np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 1]]), np.array([1, 1, -2]) / 1024
    u = solve_affine(M, q, omega, near=np.array([4096.0, 4096, 0]))
    assert distance(u, [0, 0, "1/512"]) <= UNITS * EPS["float64"]


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("precision", ROUNDED)
def test_l1(kind, precision):
    arithmetic = arithmetic_for(precision)
    for p, L, random in problems(kind, precision, matrices=("definite", "symmetric")):
        n, K = len(p.q), (p.M + p.M.T) / 2
        weight = integers(random, n, low=0) * 2.0 ** np.round(np.log2(L * p.size))
        sign = np.where(p.solution != 0, np.sign(p.solution), random.choice([-1, 0, 0.5, 1], n))
        g = exact(K) @ exact(p.solution) - exact(p.q + p.M @ p.solution) + exact(weight * sign)
        x, s = minimize_l1(*(arithmetic.array(part) for part in (K, g, weight)), p.omega)
        size = p.size + np.linalg.norm(weight) / L
        assert rounding_units(viref.Affine(K, exact(s) - g), L, p.omega, x, size) <= UNITS
        clipped = np.clip(exact(s) + exact(x) * exact(L), -exact(weight), exact(weight))
        assert distance(s, clipped) <= UNITS * EPS[precision] * L * (size + abs(exact(x)).max())


@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize(
    "kernel", [viref.EntropyKernel(), viref.PowerKernel("1.5"), viref.PowerKernel(4)]
)
def test_bregman_projections(kernel, precision):
    arithmetic, random, n = arithmetic_for(precision), np.random.default_rng(0), 3
    for size in (2.0**-12, 1.0, 2.0**12):
        for omega in (
            viref.Box([size / 8] * n, [size * 4] * n),
            viref.Simplex(n, 6 * size, floor=size / 64),
            viref.Ball([4 * size] * n, 3 * size),
        ):
            near = omega.project(arithmetic.array(random.uniform(0, 6, n) * size))
            target = kernel.gradient(arithmetic.array(random.uniform(0.01, 9, n) * size))
            x = kernel.project(omega, target, near)
            L = float(kernel.hessian(x).max())

            def G(z, target=target):
                return kernel.gradient(z) - FINE.array(target)

            assert rounding_units(G, L, omega, x, size + float(abs(target).max()) / L) <= UNITS


def test_the_entropy_projection_on_a_simplex_rescales_what_is_above_the_floor():
    arithmetic, h = arithmetic_for(50), viref.EntropyKernel()
    target = h.gradient(arithmetic.array([6, 3, "0.01"]))
    x = h.project(viref.Simplex(3, 1, floor="0.1"), target, arithmetic.array(["1/3"] * 3))
    assert distance(x, ["0.6", "0.3", "0.1"]) <= UNITS * EPS[50]


ZERO_DIAGONAL = [[0, 0, -1, -1], [0, 0, 1, -2], [1, -1, 2, -2], [1, 2, -2, 4]]


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("M", "q", "z"),
    [
        ([[1]], ["-9.8"], ["9.8"]),
        ([["1e-8"]], ["-1e-8"], [1]),
        (ZERO_DIAGONAL, [2, 2, -2, -6], ["2.8", 0, "0.8", "1.2"]),
    ],
)
def test_inputs_on_which_other_solvers_went_wrong(M, q, z, precision):
    result = viref.solve(
        viref.Problem(viref.Affine(M, q), viref.Orthant(len(q))), precision=precision
    )
    assert result.status == "converged"
    assert distance(result.u, z) <= UNITS * EPS[precision]


@pytest.mark.parametrize("precision", PRECISIONS)
def test_ties_in_the_ratio_test(precision):
    F = viref.Affine([[2.57023, -0.580137], [-0.580137, 2.59027]], [-0.938699, -0.938699])
    result = viref.solve(viref.Problem(F, viref.Orthant(2)), precision=precision)
    assert distance(result.u, ["0.470818", "0.467842"]) < 1e-6


@pytest.mark.parametrize("precision", PRECISIONS)
def test_no_solution_comes_with_a_certificate(precision):
    arithmetic, random = arithmetic_for(precision), np.random.default_rng(4)
    for kind, scale in product(("skew", "singular", "definite"), (2.0**-40, 1.0, 2.0**40)):
        # M is projected so that Mᵀy = 0 for a y ≥ 0, and then qᵀy < 0 rules out Mu + q ≥ 0.
        y = integers(random, 4, low=1)
        across = np.eye(4) * (y @ y) - np.outer(y, y)
        M, q = across @ matrix(random, kind, 4) @ across * scale, -y
        with pytest.raises(NoSolution) as proof:
            solve_affine(arithmetic.array(M), arithmetic.array(q), viref.Orthant(4))
        z = exact(proof.value.witness[0])
        assert z.min() >= 0
        assert (z @ exact(M)).max() <= 0
        assert z @ exact(q) < 0


@pytest.mark.parametrize("precision", ["float32", "float64", 40])
def test_newton_ends_where_the_terms_of_f_cancel(precision):
    # F₂ = 9u₂ − 2058 + 2049 near the solution u₂ = 1, so it has the rounding of 2058.
    F = viref.AffineKinked([[0, 0], [0, 9]], [0, -2058], [[0, 1]], [2049], [None])
    problem = viref.Problem(F, viref.Orthant(2))
    result = viref.solve(problem, "ppa", beta="1/8", precision=precision, tol=1e-4)
    assert result.status == "converged"
    assert abs(result.u[1] - 1) < 1e-3
