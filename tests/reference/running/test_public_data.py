"""The LCPs of Siconos and the QPs of Maros and Mészáros."""

import time
from fractions import Fraction

import pytest

import viref
from reference.support import distance, exact, same
from vicheck.files.problems import load_problem

DIGITS_45 = Fraction(1, 10**45)


def solved_lcp(public, name):
    """The 50-digit answer, after checking complementarity in exact arithmetic."""
    problem = load_problem(public / "siconos" / f"lcp_{name}.dat")
    result = viref.solve(problem, precision=50)
    assert result.status == "converged"
    z, M, q = exact(result.u), problem.operator.M.exact, problem.operator.q.exact
    w, slack = M @ z + q, DIGITS_45 * abs(q).max()
    assert all(
        zi >= 0 and wi >= -slack and (not zi or wi <= slack) for zi, wi in zip(z, w, strict=True)
    )
    return z


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("deudeu", ["4/3", "7/3"]),
        ("deudeu_block", ["4/3", "7/3"]),
        ("ortiz", ["2/3", 0, "1/3", 0]),
        ("trivial", [Fraction(1, i) for i in range(1, 10)]),
        ("exp_murty", [0, 0, 0, 0, 0, 1]),
    ],
)
def test_lcps_with_one_solution(public, name, answer):
    assert distance(solved_lcp(public, name), answer) < DIGITS_45


@pytest.mark.parametrize(
    ("name", "known"), [("CPS_1", ["1/2", "1/2"]), ("CPS_4", [2, 2, 2, 92]), ("CPS_5", [0, 1])]
)
def test_lcps_with_a_singular_matrix(public, name, known):
    # All solutions of a monotone LCP share (M + Mᵀ)z and qᵀz.
    F = load_problem(public / "siconos" / f"lcp_{name}.dat").operator
    gap = solved_lcp(public, name) - exact(known)
    assert abs((F.M.exact + F.M.exact.T) @ gap).max() + abs(F.q.exact @ gap) < DIGITS_45


def test_mmc(public):
    z = solved_lcp(public, "mmc")
    assert (len(z), (z > 0).sum(), f"{float(z.max()):.2e}") == (26, 22, "1.49e-04")


@pytest.mark.parametrize("name", ["CPS_2", "Pang_isolated_sol_perturbed"])
@pytest.mark.parametrize("method", [None, "pc-ii"])
def test_lcps_that_are_not_monotone_get_a_true_status(public, name, method):
    problem = load_problem(public / "siconos" / f"lcp_{name}.dat")
    M, q = problem.operator.M.exact, problem.operator.q.exact
    result = viref.solve(problem, method, max_steps=2000)
    u, witness = exact(result.u), [exact(point) for point in result.witness]
    if result.status == "converged":
        assert name == "CPS_2"
        assert max(abs(min(pair)) for pair in zip(u, M @ u + q, strict=True)) < 1e-10
    elif result.status == "no_solution":
        assert witness[0].min() >= 0 >= (witness[0] @ M).max()
        assert witness[0] @ q < 0
    else:
        assert result.status == "not_monotone"
        assert min(point.min() for point in witness) >= 0
        assert (witness[0] - witness[1]) @ M @ (witness[0] - witness[1]) < 0


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("TAME", 0),
        ("HS21", -99.96),
        ("HS35", 0.11111111),
        ("HS53", 4.0930233),
        ("QPTEST", 4.371875),
        ("QAFIRO", -1.5907818),
        ("DUAL1", 0.035012966),
        ("HS268", 0),
    ],
)
@pytest.mark.parametrize("precision", ["float64", 50])
def test_quadratic_programs(public, name, optimum, precision):
    began = time.process_time()
    result = viref.solve(
        load_problem(public / "maros_meszaros" / f"{name}.mat"), precision=precision
    )
    assert time.process_time() - began < 10
    assert result.status == "converged"
    # The optima are published to eight digits.
    assert float(result.objective) == pytest.approx(optimum, rel=5e-8, abs=1e-9)


def test_hs268_is_exactly_zero(public):
    result = viref.solve(load_problem(public / "maros_meszaros" / "HS268.mat"), precision="exact")
    assert (result.status, result.objective) == ("converged", 0)
    assert same(result.x, [1, 2, -1, 3, -4])
