"""Composite problems, their terms and their methods, against values derived by hand."""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from scipy import optimize, sparse

import viref
from viref.numerics.arithmetic import arithmetic_for

RANDOM = np.random.default_rng(0)
A, b = RANDOM.integers(-8, 9, (7, 4)) / 8, RANDOM.integers(-8, 9, 7) / 2
D = np.diff(np.eye(4), axis=0)
ONE = viref.Affine([[1]], [0])
TERMS = {
    "elastic": viref.ElasticNetTerm("1/2", 2),
    "groups": viref.GroupL2Term([[0, 2], [3]], [1, 4]),
    "huber": viref.HuberTerm("1/4", 2),
    "nuclear": viref.NuclearTerm([2, 2], 2),
    "psd": viref.PSDCone(2),
}


@pytest.mark.parametrize("precision", ["float32", "float64", 40, "exact"])
@pytest.mark.parametrize(
    ("term", "w", "step", "expected"),
    [
        (viref.GroupL2Term([[0, 1]]), [3, 4], 1, ["2.4", "3.2"]),
        (viref.GroupL2Term([[0], [2]], [1, 9]), [-3, 4, 0], 1, [-2, 4, 0]),
        (viref.HuberTerm(1), ["1.5", -3], 1, ["0.75", -2]),
        (viref.ElasticNetTerm(2, 6), [5, "-0.5"], "1/2", [1, 0]),
        (viref.PSDCone(3), [2, 1, 1, 1, 2, 1, 1, 1, 2], 1, [2, 1, 1, 1, 2, 1, 1, 1, 2]),
        (viref.Box([-1], [1]).conjugate, [3], "1/2", ["2.5"]),
    ],
)
def test_a_proximal_map(term, w, step, expected, precision):
    arithmetic = arithmetic_for(precision)
    p = term.prox(arithmetic.array(w), arithmetic.number(step))
    assert type(p[0]) is type(arithmetic.number(1))
    assert abs(p - arithmetic.array(expected)).max() <= 32 * arithmetic.eps


@pytest.mark.parametrize("precision", ["float64", 40])
def test_the_spectral_maps(precision):
    array = (arithmetic := arithmetic_for(precision)).array
    # The eigenvalues are 3 and −1, on (1, 1) and (1, −1).
    assert abs(viref.PSDCone(2).project(array([1, 3, 1, 1])) - 1.5).max() < 9 * arithmetic.eps
    wide = viref.NuclearTerm([2, 3], 2).prox(array([0, 3, 4, 1, 0, 0]), arithmetic.number(1))
    assert abs(wide - array([0, "1.8", "2.4", 0, 0, 0])).max() < 32 * arithmetic.eps


def steps(problem, method, count, **options):
    return list(islice(viref.iterate(problem, method, **options), count))


def test_the_whole_of_fistas_t_is_halved():
    last = steps(viref.Composite(ONE, start=[1]), "fista", 3, beta=0.5)[-1]
    assert last.u_next[0] == pytest.approx(0.0897808, abs=1e-7)


def test_the_threshold_has_the_step_size():
    problem = viref.Composite(viref.Affine([[1]], [-3]), viref.L1Term(1), start=[0])
    assert steps(problem, "projected-gradient", 1, beta=0.5)[0].u_next == [1]


def test_admm_keeps_its_multiplier_when_beta_changes():
    problem = viref.Composite(g=viref.QuadraticTerm([[1]], [-3]), h=viref.L1Term(1))
    second = steps(problem, "admm", 2, beta=["1/4", "1/2"], precision="exact")[1]
    assert second.u_next[0] == Fraction(4, 5)
    with pytest.raises(viref.BadInput, match="takes no schedule"):
        steps(problem, "admm", 2, beta=[1, 2], dual="scaled")


def test_sor_relaxes_each_entry_in_its_turn():
    problem = viref.Problem(viref.Affine([[2, 1], [1, 2]], [-2, -2]), viref.Orthant(2))
    (step,) = steps(problem, "linear-approximation", 1, matrix="sor", omega=1.5)
    assert step.u_next == pytest.approx([1.5, 0.375])


def test_the_answer_of_douglas_rachford_is_x():
    problem = viref.Composite(g=viref.QuadraticTerm([[1]], [-3]), h=viref.L1Term(1))
    result = viref.solve(problem, "douglas-rachford", beta=1)
    assert (result.x[0], result.u[0]) == pytest.approx((2, 1))


@pytest.mark.parametrize("name", [name for name in TERMS if name != "psd"])
def test_solve_finds_the_minimum(name):
    term = TERMS[name]

    def objective(x):
        return np.sum((A @ x - b) ** 2) / 2 + term.value(x)

    result = viref.solve(viref.Composite(viref.LeastSquares(A, b), term))
    assert result.objective == pytest.approx(objective(result.x), rel=1e-14)
    for start in (result.x, np.zeros(4)):
        assert optimize.minimize(objective, start, method="Powell").fun > result.objective - 1e-12


@pytest.mark.parametrize("name", TERMS)
def test_every_method_finds_the_same_point(name):
    F, term, box = viref.LeastSquares(A, b), TERMS[name], viref.Box([-1] * 4, [0.5] * 4)
    fine = viref.solve(viref.Composite(F, box, term, start=[1] * 4), precision=40)
    assert (fine.status, fine.method) == ("converged", "direct")
    quadratic = viref.QuadraticTerm(A.T @ A, -A.T @ b)
    program = viref.Separable(quadratic, term, np.eye(4), -np.eye(4), np.zeros(4), box)
    for problem, method in (
        (viref.Composite(F, box, term), "davis-yin"),
        (viref.Composite(F, term, box), "condat-vu"),
        (program, "admm"),
        (program, "pdhg"),
    ):
        result = viref.solve(problem, method, tol=1e-9)
        assert result.x == pytest.approx(fine.x.astype(float), abs=1e-6), method


def test_a_piecewise_quadratic_problem_is_solved_exactly():
    F = viref.Affine([[2, 1], [-1, 3]], [-5, "-1/7"])
    # Both entries are positive, so 3x + y = 4 and −x + 4y = −6/7.
    result = viref.solve(viref.Composite(F, viref.ElasticNetTerm(1, 1)), precision="exact")
    assert list(result.x) == [Fraction(118, 91), Fraction(10, 91)]


def test_a_logistic_loss_with_total_variation():
    F = viref.Logistic(A, (b > 0) * 1)
    problem = viref.Composite(
        F, viref.ElasticNetTerm(0, 0.1), viref.L1Term(0.02), sparse.csr_array(D)
    )

    def objective(x):
        loss = np.mean(np.logaddexp(0, A @ x) - (b > 0) * (A @ x))
        return loss + 0.05 * x @ x + 0.02 * abs(D @ x).sum()

    result = viref.solve(problem)
    assert result.objective == pytest.approx(objective(result.x))
    assert optimize.minimize(objective, result.x, method="Powell").fun > result.objective - 1e-12
    assert np.isfinite(F(np.full(4, 1e6))).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: viref.GroupL2Term([[0, 1], [1, 2]]), "overlap: the index 1"),
        (lambda: viref.GroupL2Term([[0], []]), r"groups\[1\]"),
        (lambda: viref.GroupL2Term([[0], [1]], [1, 2, 3]), "weight has size 3"),
        (lambda: viref.Composite(ONE, viref.GroupL2Term([[1]])), "g: the groups hold the index 1"),
        (lambda: viref.Composite(ONE, h=viref.NuclearTerm([2, 2])), r"h: shape \[2, 2\] has 4"),
        (lambda: viref.NuclearTerm(4), "shape must be"),
        (lambda: viref.HuberTerm(1, -1), "weight is negative"),
        (lambda: viref.HuberTerm(0), "delta must be positive"),
        (lambda: viref.ElasticNetTerm(1, -1), "l2 is negative"),
        (lambda: viref.Logistic([[1]], [-1]), "0 or 1"),
        (lambda: viref.Composite(ONE, A=[[1]]), "there is no h"),
        (lambda: viref.Composite(g=viref.L1Term()), "give dim"),
        (lambda: viref.Composite(ONE, abs), "ProxTerm"),
        (lambda: viref.Function(abs, lipschitz=1, modulus=2), "above its Lipschitz"),
        (lambda: viref.solve(viref.Composite(ONE, h=viref.L1Term()), "fista"), "condat-vu"),
        (lambda: viref.solve(viref.Composite(ONE), "pdhg"), "takes no operator"),
        (
            lambda: viref.solve(viref.Composite(ONE, h=viref.L1Term(), A=[[2]]), "davis-yin"),
            "A = I",
        ),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(viref.BadInput, match=message):
        make()


FACTORS = {
    "box": lambda k: viref.Box([-k, None, 0, 0], [1, k, None, 0]),
    "simplex": lambda k: viref.Simplex(4, k, -0.25),
    "l1 ball": lambda k: viref.L1Ball(4, k),
    "capped": lambda k: viref.CappedSimplex(4, min(k, 4), 1),
    "ball": lambda k: viref.Ball([k, 0, 1, 0], k),
    "cone": lambda k: viref.FrictionCone(4, k / 4),
    "ray": lambda k: viref.SecondOrderCone(1),
    "halfspace": lambda k: viref.Halfspace([1, k, -2, 0], k - 3),
    "semidefinite": lambda k: viref.PSDCone(2),
}


@pytest.mark.parametrize("name", FACTORS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_like_factors_are_projected_as_each_is_alone(name, dtype):
    factors = [each for k in range(12) for each in (FACTORS[name](k), viref.Simplex(2 + k % 2))]
    product, random = viref.Product(factors), np.random.default_rng(1)
    for scale in (1e-25, 0.3, 1, 5, 1e25):
        w = (random.integers(-4, 5, product.dim) * scale).astype(dtype)
        u = product.project(w)
        alone = np.concatenate([factor.project(w[part]) for factor, part in product.parts])
        assert u.dtype == dtype
        assert abs(u - alone).max() <= 16 * np.finfo(dtype).eps * (4 * scale + 12)
