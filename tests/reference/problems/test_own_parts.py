"""A user's own F, projection, kernel, resolvent, term and homotopy."""

import mpmath
import numpy as np
import pytest

import viref
from reference.support import ROUNDED, SPLITTING, VI_METHODS, admm_as_framework, distance, exact

TOLERANCE = {"float32": 1e-3, "float64": 1e-10, 50: 1e-44}  # a hundred times the default tol
M = np.array([[3, 1], [-1, 2]])


@pytest.mark.parametrize("method", [None, *VI_METHODS])
@pytest.mark.parametrize("precision", ROUNDED)
def test_a_function_and_a_projection(method, precision):
    def F(u):  # (0, 6) at (1, 0)
        return M @ u + u**3 + [-4, 7]

    problem = viref.Problem(F, lambda w: np.maximum(w, 0), start=[2, 2])
    result = viref.solve(problem, method, precision=precision)
    assert result.status == "converged"
    assert distance(result.u, [1, 0]) < TOLERANCE[precision]


def test_a_function_may_change_its_argument_and_reuse_its_result():
    out = np.empty(2)

    def F(u):
        u -= [1, 2]
        return np.matmul(M, u, out=out)

    assert distance(viref.solve(viref.Problem(F, viref.Whole(2)), "pc-ii").u, [1, 2]) < 1e-10


def test_a_function_of_the_wrong_shape_is_refused():
    with pytest.raises(viref.BadInput, match="shape"):
        viref.solve(viref.Problem(lambda u: u[:2], viref.Whole(3)))


@pytest.mark.parametrize("precision", ROUNDED)
def test_a_kernel(precision):
    h = viref.CustomKernel(lambda x: sum(x**2 / 2 + x**4 / 48), lambda x: x + x**3 / 12, mu=1, L=2)
    problem = viref.Problem(viref.Affine(M, [-3, 4]), viref.Box([0, 0], [2, 2]), start=[2, 2])
    result = viref.solve(problem, "bregman", kernel=h, precision=precision)
    assert distance(result.u, [1, 0]) < TOLERANCE[precision]


@pytest.mark.parametrize(
    ("kernel", "mu", "L"),
    [
        (viref.EntropyKernel(), "1/4", 4),
        (viref.PowerKernel(3), "1/2", 8),
        (viref.PowerKernel("3/2"), "1/4", 1),
        (viref.QuadraticKernel([[2, 1], [1, 2]]), 1, 3),
    ],
)
def test_each_kernel_knows_its_moduli(kernel, mu, L):
    found = kernel.moduli(viref.Box(["1/4", 1], [2, 4]), np.ones(2))
    assert distance(found, [mu, L]) < 1e-15


@pytest.mark.parametrize("kernel", [viref.EntropyKernel(), viref.PowerKernel(3)])
@pytest.mark.parametrize("omega", [viref.Simplex(2), viref.Box([1, 1], [2, None])])
def test_a_kernel_refuses_a_set_on_which_it_has_no_moduli(kernel, omega):
    with pytest.raises(viref.BadInput, match=r"Assumption 1\.2"):
        kernel.moduli(omega, np.ones(2))


@pytest.mark.parametrize(
    ("omega", "method", "precision"),
    [
        (None, None, "float64"),
        (None, "bregman-inclusion", 50),
        (viref.Whole(2), "bregman-inclusion", "float64"),
        (viref.Halfspace([1, 1], 1), "bregman-inclusion", "float32"),
        *[(viref.Halfspace([1, 1], 1), None, precision) for precision in ROUNDED],
    ],
)
def test_a_set_valued_operator(precision, method, omega):
    def resolvent(w, step):
        return w - np.clip(w, -2 * step, 2 * step)

    F = viref.Affine(M, [-5, 0])  # (−2, −1) at (1, 0), where ∂(2‖u‖₁) is {2} × [−2, 2]
    term = {"l1": 2} if omega else {"resolvent": resolvent}
    problem = viref.Inclusion(F, omega or viref.Whole(2), start=[-3, 2], **term)
    result = viref.solve(problem, method, precision=precision)
    assert result.status == "converged"
    assert distance(result.u, [1, 0]) < TOLERANCE[precision]


@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize("method", [None, *SPLITTING])
@pytest.mark.parametrize("own", [False, True])
def test_a_lasso_with_our_term_or_a_users(precision, method, own):
    def minimize(K, g):
        return (g - np.clip(g, -1, 1)) / K.diagonal()

    l1 = viref.CustomTerm(lambda y: abs(y).sum(), minimize) if own else viref.L1Term(1)
    quadratic = viref.QuadraticTerm([[2, 1], [1, 2]], [-5, "-2.5"])
    problem = viref.Separable(quadratic, l1, np.eye(2), -np.eye(2), [0, 0])
    options = admm_as_framework(problem) if method == "splitting" else {}
    result = viref.solve(problem, method, precision=precision, **options)
    assert result.status == "converged"
    assert distance([*result.x, *result.u], [2, 0, 2, 0, -1, "-0.5"]) < TOLERANCE[precision]
    assert distance(result.objective, -4) < TOLERANCE[precision]


@pytest.mark.parametrize("method", SPLITTING[1:])
@pytest.mark.parametrize("precision", ROUNDED)
@pytest.mark.parametrize("gamma", [None, "1.5"])
def test_admm_with_singular_subproblems(method, precision, gamma):
    # With a = (x₁ + 3x₂)/10 and c = (y₁ + 3y₂)/10: minimise 0 + 50c² − 10c subject to a + c = 1.
    row, P = exact([["0.1", "0.3"]]), [[1, 3], [3, 9]]
    terms = viref.QuadraticTerm(np.zeros((2, 2)), [0, 0]), viref.QuadraticTerm(P, [-1, -3])
    problem = viref.Separable(*terms, row, row, [1], start=[1, 1, 1])
    result = viref.solve(problem, method, precision=precision, gamma=gamma)
    assert result.status == "converged"
    size = abs(exact([*result.x, *result.u])).max()  # the residual is relative to it
    found = [*row @ exact(result.x), *row @ exact(result.u[:2])]
    assert distance(found, ["0.9", "0.1"]) < TOLERANCE[precision] * size


def test_an_infeasible_separable_program_has_no_solution():
    zero, box = viref.QuadraticTerm([[0]], [0]), viref.Box([0], [1])
    problem = viref.Separable(zero, viref.L1Term(), [[1]], [[1]], [3], X=box, Y=box)
    for method in (None, "admm"):
        assert viref.solve(problem, method, max_steps=50).status == "no_solution"


def test_a_homotopy():
    def homotopy(x, t):
        return [
            mpmath.atan(x[0]) + x[0] / 100 - (1 - t) ** 2 * (mpmath.atan(3) + mpmath.mpf(3) / 100)
        ]

    problem = viref.catalogue.named("newton-cycle")
    result = viref.solve(problem, "continuation", homotopy=homotopy, precision=50)
    assert result.status == "converged"
    assert abs(result.u[0]) < TOLERANCE[50]
