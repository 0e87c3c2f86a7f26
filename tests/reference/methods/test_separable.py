"""The methods for separable programs, on min ½(x − 3)² + |y| subject to x = y.

Its saddle point is x = y = 2 and λ = −1. Each expected step is worked out from the formulas.
"""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

import viref
from viref.methods.splitting import excess_kind, linearized_admm
from viref.numerics.constant import Constant

PDHG = {"tau": 1, "sigma": "1/2"}
METHODS = {
    "relaxed": ("admm", {"beta": 2, "relaxation": "3/2"}, [2, -1]),
    "unscaled": ("admm", {"beta": 2, "dual": "unscaled"}, [2, 1]),
    "scaled": ("admm", {"beta": 2, "dual": "scaled"}, [2, 0.5]),
    "linearized x": (
        "linearized-admm",
        {"beta": 2, "s": 4, "linearized": "x", "dual": "scaled"},
        [2, 2, 0.5],
    ),
    "primal": ("pdhg", PDHG | {"first": "primal"}, [2, 1]),
    "dual": ("pdhg", PDHG | {"first": "dual"}, [2, 1]),
    "x": ("douglas-rachford", {"beta": "1/2", "relaxation": "3/2", "first": "x"}, [1.5]),
    "y": ("douglas-rachford", {"beta": "1/2", "relaxation": "3/2", "first": "y"}, [2.5]),
}


def program(A=1, B=-1, b=0, **more):
    terms = viref.QuadraticTerm([[1]], [-3]), viref.L1Term(1)
    return viref.Separable(*terms, [[A]], [[B]], [b], **more)


@pytest.mark.parametrize(
    ("case", "start", "expected"),
    [
        # x = (3 + λ + 2y)/3 = 2, its blend is 5/2, y = 5/2 − λ/2 − 1/2, and λ moves by −2.
        ("relaxed", [1, 1], [["3/2", -1]]),
        # λ = 1 in both conventions: x = 2, y = 1, and λ⁺ = −1.
        ("unscaled", [1, -1], [[1, 1]]),
        ("scaled", [1, "-1/2"], [[1, "1/2"]]),
        # w = 5 − (5 − 1 + 1)/2, x = (3 + 4w)/5 = 13/5, and y = x + 1 − 1/2.
        ("linearized x", [5, 1, 1], [["13/5", "31/10", "1/2"]]),
        # x = (3 + 4 + 1)/2 = 4, then p = −1 + 4/2 is 1; x = (3 + 4 − 1)/2, and p is cut at 1.
        ("primal", [4, -1], [[4, 1], [3, 1]]),
        # p = 0 − 1/2, x = (3 − 1 + 1/2)/2; then x̄ = 7/2, and p = 5/4 is cut at 1.
        ("dual", [-1, 0], [["5/4", "-1/2"], ["13/8", 1]]),
        # a = (3 + 2z)/3 = 1, and b = 2 − 1/2.
        ("x", [0], [["3/4"]]),
        # a = 1/2, and b = (3 + 0)/3.
        ("y", [1], [["7/4"]]),
    ],
)
def test_exact_steps(case, start, expected):
    method, parameters, _ = METHODS[case]
    steps = viref.iterate(program(start=start), method, precision="exact", **parameters)
    found = [list(step.u_next) for step in islice(steps, len(expected))]
    assert found == [list(map(Fraction, row)) for row in expected]


@pytest.mark.parametrize(
    ("precision", "error"), [("float32", 1e-3), ("float64", 1e-10), (40, 1e-33)]
)
@pytest.mark.parametrize("case", METHODS)
def test_solve_ends_at_the_method_s_own_row(case, precision, error):
    method, parameters, row = METHODS[case]
    result = viref.solve(program(), method, precision=precision, **parameters)
    assert result.status == "converged"
    assert abs(result.u - row).max() < error
    assert abs(result.x[0] - 2) < error
    assert abs(result.objective + 2) < error * 10


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("pdhg", {}),
        ("pdhg", {"tau": 8}),
        ("pdhg", {"sigma": 8}),
        ("douglas-rachford", {}),
        ("linearized-admm", {"linearized": "x"}),
    ],
)
def test_solve_suggests_what_has_no_default(method, parameters):
    assert viref.solve(program(), method, **parameters).x == pytest.approx([2])


def test_pdhg_takes_a_sparse_matrix():
    from scipy.sparse import csr_array

    terms = viref.QuadraticTerm(np.eye(2), [-3, 3]), viref.L1Term(1)
    problem = viref.Separable(*terms, csr_array([[1.0, -1]]), csr_array([[-1.0]]), [0])
    assert viref.solve(problem, "pdhg").x == pytest.approx([2, -2])


@pytest.mark.parametrize(
    ("problem", "method", "parameters", "message"),
    [
        (program(B=1), "pdhg", {}, "needs B = −I and b = 0"),
        (program(b=1), "pdhg", {}, "needs B = −I and b = 0"),
        (program(A=2), "douglas-rachford", {}, "needs A = I"),
        (program(start=[1]), "admm", {}, r"size 1, where 2 is needed: .* on \(y, λ\)"),
        (program(start=[1, 1]), "douglas-rachford", {}, "size 2, where 1 is needed: .* on z"),
        (program(), "admm", {"relaxation": 2}, "outside the range"),
        (program(), "admm", {"dual": "plus"}, "not one of: paper, unscaled, scaled"),
        (program(A=2), "linearized-admm", {"s": 3, "linearized": "x"}, "at least beta·‖AᵀA‖"),
        (program(), "linearized-admm", {"s": 1}, "must exceed beta·‖BᵀB‖"),
    ],
)
def test_refusals(problem, method, parameters, message):
    with pytest.raises(viref.BadInput, match=message):
        viref.solve(problem, method, **parameters)


def test_a_start_that_fits_no_method_is_refused_at_once():
    with pytest.raises(viref.BadInput, match="start has size 4, where 2 is needed"):
        program(start=[1, 2, 3, 4])


def first_step(problem, method, **parameters):
    return next(viref.iterate(problem, method, precision="exact", **parameters))


def test_a_scaled_dual_changes_only_how_a_step_is_written():
    options = {"beta": 2, "gamma": "3/2", "precision": "exact"}
    paper = viref.iterate(program(start=[1, 1]), "admm", **options)
    scaled = viref.iterate(program(start=[1, "-1/2"]), "admm", dual="scaled", **options)
    for a, b in islice(zip(paper, scaled, strict=True), 2):
        assert (b.beta, b.alpha) == (2, a.alpha)
        for name in ("u", "u_tilde", "u_next"):
            assert list(getattr(b, name) * [1, -2]) == list(getattr(a, name))


def test_the_best_step_length_with_a_linearized_x():
    # v = (5, 1, −2) and ṽ = (13/5, 31/10, −26/5), so z = (12/5, −21/10, 16/5).
    # Qz = (2z₁, 2z₂, z₂ + z₃/2) and Mz = (z₁, z₂, 2z₂ + z₃), so α* = 18.74/20.84.
    options = METHODS["linearized x"][1] | {"gamma": 1}
    step = first_step(program(start=[5, 1, 1]), "linearized-admm", **options)
    assert step.alpha == Fraction(1874, 2084)


def test_the_answer_of_a_scaled_run_has_all_its_digits():
    """y has two entries and λ one. At the solution x = 1, y = (1, 1) and λ = 1."""
    terms = viref.QuadraticTerm([[1]], [0]), viref.QuadraticTerm(np.eye(2), [0, 0])
    problem = viref.Separable(*terms, [[1]], [[1, 1]], [3])
    options = {"beta": "1/3", "s": 1, "dual": "scaled", "precision": 40}
    result = viref.solve(problem, "linearized-admm", **options)
    assert (result.status, abs(result.u - [1, 1, -3]).max() < 1e-30) == ("converged", True)


@pytest.mark.parametrize(
    ("C", "bound", "kind"),
    [
        (np.diag([3, 1]), 9 + Fraction(1, 10**30), "definite"),
        (np.diag([3, 1]), 9, "semidefinite"),
        (np.diag([3, 1]), 9 - Fraction(1, 10**30), "indefinite"),
        (np.diag([3, 1]), Fraction(19, 2), "definite"),
        ([["1/10"]], Fraction(1, 100), "semidefinite"),  # its float is not the tie
        (np.eye(16), 1 + Fraction(1, 2**60), "definite"),
        (np.eye(17), 1 + Fraction(1, 2**44), "semidefinite"),  # too large to be settled exactly
        (np.eye(17), 1 + Fraction(1, 2**43), "definite"),
    ],
)
def test_whether_s_exceeds_a_squared_norm(C, bound, kind):
    assert excess_kind(Fraction(bound), Constant("C", C, 2)) == kind


@pytest.mark.parametrize(
    ("A", "linearized", "s"), [(4, "x", 2 * 16 * 9 / 8), (4, "y", 2 * 9 * 9 / 8), (0, "x", 1)]
)
def test_the_suggested_s_is_an_eighth_above_its_bound(A, linearized, s):
    values = {"beta": Fraction(2), "linearized": linearized}
    assert linearized_admm.suggest(program(A=A, B=3), values) == {"s": s}


def test_s_may_be_rounded_down_by_a_millionth_for_x():
    def require(s, **more):
        linearized_admm.require(program(A=2, B=2), {"s": s, "beta": Fraction(3), **more})

    least = 12 / (1 + Fraction(1, 10**6))
    require(least, linearized="x")
    with pytest.raises(viref.BadInput, match="at least"):
        require(least - Fraction(1, 10**30), linearized="x")
    with pytest.raises(viref.BadInput, match="must exceed"):
        require(Fraction(12))


def test_the_extragradient_method_thresholds_with_its_step_size():
    # ũ = 5 − 2/2 − 1/2, and u⁺ = 5 − (7/2 − 3)/2 − 1/2.
    lasso = viref.Inclusion(viref.Affine([[1]], [-3]), viref.Whole(1), l1=1, start=[5])
    step = first_step(lasso, "extragradient", beta="1/2")
    assert (step.u_tilde[0], step.u_next[0]) == (Fraction(7, 2), Fraction(17, 4))
