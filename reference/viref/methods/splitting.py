"""The prediction-correction framework for separable programs, and three forms of ADMM.

Source: B. He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs",
section 6.2. The iterate is v = (y, λ), and L is the Lagrangian (6.18) plus ½β‖Ax + By − b‖².
Assumptions: θ₁ and θ₂ are convex, a saddle point exists, and the predictor meets (6.22).
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from viref.methods.definition import Values, method, schedules
from viref.methods.parameters import FUNCTION, POSITIVE, Choice, Number, ParameterKind, Square
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Data, Matrix, Scalar, Vector
from viref.numerics.constant import Constant, foreign_vector
from viref.numerics.errors import BadInput
from viref.numerics.linalg import block_diagonal, definiteness, dense, identity, solve
from viref.numerics.rationals import EXACT
from viref.oracles.kernels import definite_matrix
from viref.problems.problem import SEPARABLE
from viref.problems.separable import PAPER_ROWS, IterateLayout, Separable

Predictor: TypeAlias = Callable[[Vector], tuple[Vector, Vector]]
"""v ↦ (x̃, ṽ)"""
_EXACT_COLUMNS = 16
_STEP: dict[str, ParameterKind] = {"gamma": Number("(0, 2)")}
_ADMM = _STEP | {
    "beta": Number("(0, ∞)", 1),
    "dual": Choice(("paper", "unscaled", "scaled"), function=False),
}


def framework(
    predict: Predictor,
    Q: Matrix,
    M: Matrix,
    v: Vector,
    gamma: Scalar | None,
    beta: Scalar | None = None,
) -> Iterator[Step]:
    """The corrector with M = H⁻¹Q: the unit step, or γα* if γ is given."""
    while True:
        x_tilde, v_tilde = predict(v)  # (6.22)
        z = v - v_tilde
        if not z.any():
            return
        alpha = None if gamma is None else _optimal_length(Q, M, z)
        v_next = v - M @ z * (gamma * alpha if gamma and alpha is not None else 1)  # (6.26)
        yield Step(v, v_next, beta, v_tilde, alpha=alpha, x=x_tilde)
        v = v_next


def _optimal_length(Q: Matrix, M: Matrix, z: Vector) -> Scalar | None:
    """α*, or None for the unit step where H is singular and blind to z, so that α* is 0/0."""
    length = dot(M @ z, Q @ z)  # ‖Mz‖² in the norm of H, since HM = Q
    noise = arithmetic_of(z).eps * dot(abs(M) @ abs(z), abs(Q) @ abs(z))
    return dot(z, Q @ z) / length if length > noise * 16 else None  # (6.29)


@method(
    _STEP | {"predictor": FUNCTION, "Q": Square(), "H": Square(symmetric=True)},
    solves=(SEPARABLE,),
    rows=lambda _: PAPER_ROWS,
)
def splitting(
    problem: Separable,
    u: Vector,
    *,
    predictor: Callable[[Separable, Vector], tuple[Data, Data]] | None,
    Q: Constant | None,
    H: Constant | None,
    gamma: Scalar | None,
) -> Iterator[Step]:
    """v⁺ = v − αH⁻¹Q(v − ṽ), after a user's `predictor(problem, v)`, which returns (x̃, ṽ).

    Assumptions: the predictor meets (6.22) with this Q. The unit step also needs (6.30).
    Source: He, (6.22) to (6.31).
    """
    if not (predictor and Q and H):
        raise BadInput("splitting needs a predictor, Q and H")
    arithmetic = arithmetic_of(u)

    def predict(v: Vector) -> tuple[Vector, Vector]:
        with arithmetic.ambient():
            x_tilde, v_tilde = predictor(problem, v.copy())
        return (
            foreign_vector("the predictor's x", x_tilde, v, problem.nx),
            foreign_vector("the predictor's v", v_tilde, v, len(v)),
        )

    return framework(predict, Q.like(u), _corrector_matrix(Q.like(u), H.like(u)), u, gamma)


def splitting_condition(Q: Data, H: Data) -> str:
    """Whether G = Qᵀ + Q − MᵀHM of (6.30) is "definite", "semidefinite" or "indefinite".

    It is decided exactly. The unit step contracts unless G is indefinite.
    """
    metric = definite_matrix("H", H).exact
    exact = Constant("Q", Q, 2).expect(*metric.shape).exact
    return definiteness(EXACT.array(exact.T + exact - _corrector_matrix(exact, metric).T @ exact))


def _corrector_matrix(Q: Matrix, H: Matrix) -> Matrix:
    return np.stack([solve(H, column) for column in Q.T], axis=1)


def multiplier_per_dual(dual: str, beta: Scalar) -> Scalar:
    """λ is this many times the dual variable in a row."""
    return {"paper": 1, "unscaled": -1, "scaled": -beta}[dual]


def _point(problem: Separable, row: Vector, parameters: Values, x: Vector) -> Vector:
    m, beta = len(problem.b), arithmetic_of(row).number(parameters["beta"])
    lam = row[-m:] * multiplier_per_dual(parameters["dual"], beta)
    return np.concatenate([row[:-m], lam] if "x" in problem.rows.blocks else [x, row[:-m], lam])


def _rows(given: Values) -> IterateLayout:
    with_x = str(given.get("linearized")) == "x"
    return IterateLayout(("x", "y", "λ") if with_x else ("y", "λ"), _point)


def _is_unscaled(values: Values) -> bool:
    """A scaled dual variable changes its meaning when β changes."""
    return bool(values["dual"] != "scaled" or "beta" not in schedules(values))


class _Admm:
    """What the forms share: the exact subproblems, the multiplier, and blocks of Q and M."""

    def __init__(self, problem: Separable, u: Vector, beta: Scalar, dual: str) -> None:
        self.problem, self.u, self.beta, self.dual = problem, u, beta, dual
        self.A, self.B = dense(problem.A.like(u)), dense(problem.B.like(u))
        self.b, arithmetic = problem.b.like(u), arithmetic_of(u)
        self.AtA, self.BtB = (arithmetic.matmul(C.T, C) for C in (self.A, self.B))
        self.I_x, self.I_y, self.I_m = (identity(arithmetic, problem.sizes[k]) for k in "xyλ")
        self.zero = self.B.T * 0

    def best_x(self, y: Vector, lam: Vector) -> Vector:
        """argmin L(·, y, λ)"""
        g = self.A.T @ (lam - (self.B @ y - self.b) * self.beta)
        return self.problem.g.minimize(self.AtA * self.beta, g)

    def best_y(self, x: Vector, lam: Vector) -> Vector:
        """argmin L(x, ·, λ)"""
        g = self.B.T @ (lam - (self.A @ x - self.b) * self.beta)
        return self.problem.h.minimize(self.BtB * self.beta, g)

    def multiplier(self, x: Vector, y: Vector, lam: Vector) -> Vector:
        """λ − β(Ax + By − b)"""
        return lam - (self.A @ x + self.B @ y - self.b) * self.beta

    def steps(
        self, predict: Predictor, Q: Matrix, M: Matrix, gamma: Scalar | None
    ) -> Iterator[Step]:
        """The framework's steps, with λ written in the convention of `dual`."""
        if self.dual == "paper":
            yield from framework(predict, Q, M, self.u, gamma, self.beta)
            return
        u, units = self.u, np.full(len(self.u), arithmetic_of(self.u).number(1))
        units[-len(self.b) :] *= multiplier_per_dual(self.dual, self.beta)
        for step in framework(predict, Q, M, u * units, gamma, self.beta):
            assert step.u_tilde is not None
            written = step._replace(u=u, u_next=step.u_next / units, u_tilde=step.u_tilde / units)
            yield written
            u = written.u_next


@method(
    _ADMM | {"relaxation": Number("(0, 2)", 1)},
    solves=(SEPARABLE,),
    rows=_rows,
    restarts=_is_unscaled,
)
def admm(
    problem: Separable,
    u: Vector,
    *,
    beta: Scalar,
    relaxation: Scalar,
    dual: str,
    gamma: Scalar | None,
) -> Iterator[Step]:
    """The alternating direction method of multipliers: minimise L in x, then in y, then move λ.

    With the relaxation r, r·Ax⁺ − (1 − r)(By − b) replaces Ax⁺ in the y-step and the multiplier.
    Assumptions: 0 < r < 2. G = diag(0, (2 − r)I/β) is only semidefinite.
    Source: Eckstein and Bertsekas 1992.
    """
    a, r = _Admm(problem, u, beta, dual), relaxation

    def predict(v: Vector) -> tuple[Vector, Vector]:
        y, lam = problem.split(v)
        x_tilde = a.best_x(y, lam)
        lam_tilde = a.multiplier(x_tilde, y, lam)
        y_tilde = a.best_y(x_tilde, lam - (lam - lam_tilde) * (r - 1))
        return x_tilde, np.concatenate([y_tilde, lam_tilde])

    Q = np.block([[a.BtB * beta, a.B.T * (1 - r)], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * beta, a.I_m * r]])
    return a.steps(predict, Q, M, gamma)


@method(
    _ADMM | {"mu": Number("(0, 1)", "0.9")}, solves=(SEPARABLE,), rows=_rows, restarts=_is_unscaled
)
def symmetric_admm(
    problem: Separable, u: Vector, *, beta: Scalar, mu: Scalar, dual: str, gamma: Scalar | None
) -> Iterator[Step]:
    """ADMM with a multiplier update of size μβ after each subproblem.

    Assumptions: 0 < μ < 1. G is definite if B has full column rank.
    Source: He, Liu, Wang and Yuan 2014.
    """
    a = _Admm(problem, u, beta, dual)

    def predict(v: Vector) -> tuple[Vector, Vector]:
        y, lam = problem.split(v)
        x_tilde = a.best_x(y, lam)
        lam_tilde = a.multiplier(x_tilde, y, lam)
        y_tilde = a.best_y(x_tilde, lam - (lam - lam_tilde) * mu)
        return x_tilde, np.concatenate([y_tilde, lam_tilde])

    Q = np.block([[a.BtB * beta, -a.B.T * mu], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * (mu * beta), a.I_m * (2 * mu)]])
    return a.steps(predict, Q, M, gamma)


def excess_kind(bound: Fraction, C: Constant) -> str:
    """Whether bound·I − CᵀC is "definite", "semidefinite" or "indefinite".

    A tie within rounding is settled exactly for a small C, and otherwise counts as semidefinite.
    """
    square = float(np.linalg.norm(dense(C.floats), 2)) ** 2
    if abs(bound - Fraction(square)) * 2**44 > square:
        return "definite" if bound > square else "indefinite"
    if C.shape[1] > _EXACT_COLUMNS:
        return "semidefinite"
    gram = EXACT.matmul(C.exact.T, C.exact)
    return definiteness(EXACT.array(np.eye(len(gram))) * bound - gram)


def _ample_weight(problem: Separable, values: Values) -> Values:
    C = problem.A if values["linearized"] == "x" else problem.B
    return {"s": float(values["beta"] * Fraction(C.norm) ** 2 * Fraction(9, 8)) or 1}


def _require_proximal_weight(problem: Separable, values: Values) -> None:
    if not {"s", "beta"} <= values.keys():
        return
    bound = values["s"] / values["beta"]
    if values.get("linearized") == "x":  # libraries take s = β‖AᵀA‖, which they have to round
        if excess_kind(bound * (1 + Fraction(1, 10**6)), problem.A) == "indefinite":
            raise BadInput("s must be at least beta·‖AᵀA‖; --unchecked allows less")
    elif excess_kind(bound, problem.B) != "definite":
        raise BadInput("s must exceed beta·‖BᵀB‖; --unchecked allows it")


@method(
    _ADMM | {"s": POSITIVE, "linearized": Choice(("y", "x"), function=False)},
    solves=(SEPARABLE,),
    suggest=_ample_weight,
    require=_require_proximal_weight,
    rows=_rows,
    restarts=_is_unscaled,
)
def linearized_admm(
    problem: Separable,
    u: Vector,
    *,
    beta: Scalar,
    s: Scalar,
    linearized: str,
    dual: str,
    gamma: Scalar | None,
) -> Iterator[Step]:
    """ADMM in which one subproblem is a proximal gradient step of length 1/s on L.

    Assumptions: for y, s > β‖BᵀB‖, and G is definite. For x, s ≥ β‖AᵀA‖, the iterate is
    v = (x, y, λ), and G = diag(sI − βAᵀA, 0, I/β).
    Source: for x, Parikh and Boyd 2014.
    """
    a = _Admm(problem, u, beta, dual)

    def predict_y(v: Vector) -> tuple[Vector, Vector]:
        y, lam = problem.split(v)
        x_tilde = a.best_x(y, lam)
        lam_tilde = a.multiplier(x_tilde, y, lam)
        y_tilde = problem.h.prox(y + a.B.T @ lam_tilde / s, 1 / s)
        return x_tilde, np.concatenate([y_tilde, lam_tilde])

    def predict_x(v: Vector) -> tuple[Vector, Vector]:
        x, (y, lam) = v[: problem.nx], problem.split(v[problem.nx :])
        x_tilde = problem.g.prox(x + a.A.T @ a.multiplier(x, y, lam) / s, 1 / s)
        lam_tilde = a.multiplier(x_tilde, y, lam)
        return x_tilde, np.concatenate([x_tilde, a.best_y(x_tilde, lam), lam_tilde])

    Q = np.block([[a.I_y * s if linearized == "y" else a.BtB * beta, a.zero], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * beta, a.I_m]])
    if linearized == "y":
        return a.steps(predict_y, Q, M, gamma)
    Q, M = block_diagonal([a.I_x * s - a.AtA * beta, Q]), block_diagonal([a.I_x, M])
    return a.steps(predict_x, Q, M, gamma)
