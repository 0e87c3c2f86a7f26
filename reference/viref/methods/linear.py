"""The linear approximation method, exact (Algorithm 1) and inexact (Algorithm 3).

Source: Z. You, S. Zhu, "On global convergence and approximate iteration of the linear
approximation method for solving variational inequalities".
Assumptions: A(y) is positive definite and close enough to ∇f. Convergence is local.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeAlias, TypedDict, Unpack

import numpy as np

from viref.methods.definition import method
from viref.methods.parameters import STEP, Choice, Number, ParameterKind, Square
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, length, norm2, vanishes
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, NoSolution, Unsolved
from viref.numerics.floats import FLOAT64
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import diagonal, identity, spectral_norm
from viref.numerics.rationals import require_short
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.approximations import approximations
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.problems.problem import Problem

MatrixRule: TypeAlias = Callable[[Vector], Matrix]


LINEARIZATION: dict[str, ParameterKind] = {
    "matrix": Choice(("newton", "quasi-newton", "sor", "jacobi", "projection")),
    "alpha": Number("(0, 1]", 1),
    "omega": Number("(0, 2)", 1),
    "G": Square(definite=True),
    "beta": STEP,
    "A0": Square(),
}


class MatrixChoice(TypedDict):
    """The parameters that say what A(y) is."""

    matrix: str | MatrixRule
    omega: Scalar
    G: Constant | None
    beta: Scalar | None
    A0: Constant | None


def matrix_rule(f: Operator, choice: MatrixChoice) -> MatrixRule:
    """y ↦ A(y), for the choices that the paper names in section 1, or a user's function."""
    matrix, G, beta = choice["matrix"], choice["G"], choice["beta"]
    if callable(matrix):
        return lambda y: call_foreign("the matrix function", matrix, y, y.shape * 2)
    if matrix == "quasi-newton":
        return _Broyden(f, choice["A0"])
    if matrix == "sor":
        return lambda y: _relaxed_lower_part(f.jacobian(y), choice["omega"])
    if matrix == "jacobi":
        return lambda y: diagonal(f.jacobian(y).diagonal())
    if matrix == "projection":
        if G:
            return G.like
        if beta is None:
            raise BadInput("matrix=projection needs G, or beta for G = I/beta")
        return lambda y: identity(arithmetic_of(y), len(y)) / beta
    return f.jacobian


def _relaxed_lower_part(J: Matrix, omega: Scalar) -> Matrix:
    lower: Matrix = J * np.tri(len(J), k=-1, dtype=bool)
    return lower + diagonal(J.diagonal() / omega)


class _Broyden:
    """Broyden's update from A0, by default the Jacobian at the first point."""

    def __init__(self, f: Operator, A0: Constant | None) -> None:
        self.f, self.A0 = f, A0
        self.last: tuple[Vector, Vector, Matrix] | None = None

    def __call__(self, y: Vector) -> Matrix:
        f_y = self.f(y)
        if self.last is None:
            A = self.A0.like(y) if self.A0 else self.f.jacobian(y)
        else:
            previous, f_previous, A = self.last
            s = y - previous
            if not vanishes(s):
                A = A + np.outer(f_y - f_previous - A @ s, s / norm2(s))
        self.last = y, f_y, A
        return A


def solve_linearization(f_y: Vector, A: Matrix, y: Vector, C: ConvexSet) -> Vector:
    """The solution of VI(C, fᵏ), where fᵏ(x) = f(y) + A(x − y)."""
    try:
        return solve_affine(A, f_y - A @ y, C, near=y)
    except (NoSolution, Unsolved):
        raise Unsolved(
            "the linearised problem at the witness has no solution that could be found; "
            "try continuation or another matrix",
            y,
        ) from None


def algorithm_1(
    f: Operator, C: ConvexSet, A: MatrixRule, y: Vector, alpha: Scalar
) -> Iterator[Step]:
    while True:
        x = solve_linearization(f(y), A(y), y, C)  # (3)
        y_next = y * (1 - alpha) + x * alpha  # (2)
        if not (y_next - y).any():
            return
        require_short(y_next)
        yield Step(y, y_next)
        y = y_next


@method(LINEARIZATION, restarts=lambda values: values["matrix"] != "quasi-newton")
def linear_approximation(
    problem: Problem, u: Vector, *, alpha: Scalar, **choice: Unpack[MatrixChoice]
) -> Iterator[Step]:
    """The linear approximation method: y⁺ = (1 − α)y + αx, where x solves VI(C, fᵏ).

    Source: You and Zhu, Algorithm 1, whose loop is `algorithm_1` above.
    """
    f = problem.operator
    return algorithm_1(f, problem.set, matrix_rule(f, choice), u, alpha)


@method(
    LINEARIZATION | {"delta": Number("[0, ∞)"), "decay": Number("(0, 1)", "0.25")},
    restarts=lambda _: False,
)
def inexact_linear_approximation(
    problem: Problem,
    u: Vector,
    *,
    alpha: Scalar,
    delta: Scalar | None,
    decay: Scalar,
    **choice: Unpack[MatrixChoice],
) -> Iterator[Step]:
    """The inexact method: v⁺ = (1 − α)v + αu, where u is within δₖ of the solution of VI(C, fᵏ).

    Assumptions: δₖ → 0. Here δₖ = delta·decayᵏ.
    Source: You and Zhu, Algorithm 3.
    """
    f, C, v = problem.operator, problem.set, u
    A = matrix_rule(f, choice)
    while True:
        u, delta = _within(delta, f(v), A(v), v, C)
        v_next = v * (1 - alpha) + u * alpha
        if not (v_next - v).any():
            return
        yield Step(v, v_next, delta=delta)
        v, delta = v_next, delta * decay


def _within(
    delta: Scalar | None, f_v: Vector, A: Matrix, v: Vector, C: ConvexSet
) -> tuple[Vector, Scalar]:
    """A point within δ of the solution x of VI(C, fᵏ), and δ, by default a quarter step.

    For any z and u = P[z − τfᵏ(z)], strong monotonicity gives ‖u − x‖ ≤ ‖(I/τ − A)(z − u)‖/m.
    """
    arithmetic, floats = arithmetic_of(v), FLOAT64.array(A)
    L = spectral_norm(floats)
    m = np.linalg.eigvalsh(floats + floats.T)[0] / 2 - 1e-12 * L
    if not m > 0:
        raise Unsolved("Algorithm 3 needs a positive definite A, and it is not at the witness", v)
    m, tau = arithmetic.number(m), arithmetic.number(1 / L)

    def f_k(x: Vector) -> Vector:
        return f_v + A @ (x - v)

    if delta is None:
        delta = length(v - C.nearest(v - f_k(v) * tau)) / 4
    for z in islice(approximations(f_k, C.nearest, v, tau), 50):
        require_short(z)
        u = C.nearest(z - f_k(z) * tau)
        if norm2((z - u) / tau - A @ (z - u)) <= (m * delta) ** 2:
            return u, delta
    return solve_linearization(f_v, A, v, C), delta  # δ is beyond a cheap iteration
