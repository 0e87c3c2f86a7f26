"""The prediction-correction framework for separable programs, and three forms of ADMM.

Source: B. He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs",
section 6.2. The iterate is v = (y, λ).
Assumptions: θ₁ and θ₂ are convex, a saddle point exists, and the predictor meets (6.22).
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from viref.methods.definition import SEPARABLE, Values, method
from viref.methods.parameters import FUNCTION, POSITIVE, Number, Parameter, Square
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant, foreign_vector
from viref.numerics.errors import BadInput
from viref.numerics.linalg import definiteness, dense, identity, is_definite, solve
from viref.numerics.rationals import EXACT
from viref.problems.kernels import definite_matrix
from viref.problems.separable import Separable

Predictor: TypeAlias = Callable[[Vector], tuple[Vector, Vector]]
"""v ↦ (x̃, ṽ)"""


_STEP: dict[str, Parameter] = {"gamma": Number("(0, 2)")}
_ADMM = _STEP | {"beta": Number("(0, ∞)", 1)}


def framework(
    predict: Predictor, Q: Matrix, M: Matrix, v: Vector, gamma: Scalar | None, beta: Scalar = None
) -> Iterator[Step]:
    """The corrector with M = H⁻¹Q: the unit step, or γα* if γ is given."""
    while True:
        x_tilde, v_tilde = predict(v)  # (6.22)
        z = v - v_tilde
        if not z.any():
            return
        alpha = None if gamma is None else _optimal_length(Q, M, z)
        v_next = v - M @ z * (1 if alpha is None else gamma * alpha)  # (6.26)
        yield Step(v, v_next, beta, v_tilde, alpha=alpha, x=x_tilde)
        v = v_next


def _optimal_length(Q: Matrix, M: Matrix, z: Vector) -> Scalar | None:
    """α*, or None for the unit step where H is singular and blind to z, so that α* is 0/0."""
    length = dot(M @ z, Q @ z)  # ‖Mz‖² in the norm of H, since HM = Q
    noise = arithmetic_of(z).eps * dot(abs(M) @ abs(z), abs(Q) @ abs(z))
    return dot(z, Q @ z) / length if length > noise * 16 else None  # (6.29)


@method(
    _STEP | {"predictor": FUNCTION, "Q": Square(), "H": Square(symmetric=True)}, solves=(SEPARABLE,)
)
def splitting(
    problem: Separable,
    u: Vector,
    *,
    predictor: Callable[[Separable, Vector], tuple[Any, Any]] | None,
    Q: Constant | None,
    H: Constant | None,
    gamma: Scalar | None,
) -> Iterator[Step]:
    """The framework with a user's `predictor(problem, v)`, which returns (x̃, ṽ), and Q and H."""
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


def splitting_condition(Q: Any, H: Any) -> str:
    """Whether G = Qᵀ + Q − MᵀHM of (6.30) is "definite", "semidefinite" or "indefinite".

    It is decided exactly. The unit step contracts unless G is indefinite.
    """
    H = definite_matrix("H", H).exact
    Q = Constant("Q", Q, 2).expect(*H.shape).exact
    return definiteness(EXACT.array(Q.T + Q - _corrector_matrix(Q, H).T @ Q))


def _corrector_matrix(Q: Matrix, H: Matrix) -> Matrix:
    return np.stack([solve(H, column) for column in Q.T], axis=1)


class _Admm:
    """What the three forms share: the x-subproblem, the predicted multiplier and block shapes."""

    def __init__(self, problem: Separable, v: Vector, beta: Scalar) -> None:
        self.problem, self.beta = problem, beta
        self.A, self.B = dense(problem.A.like(v)), dense(problem.B.like(v))
        self.b = problem.b.like(v)
        self.AtA, self.BtB = (arithmetic_of(v).matmul(C.T, C) for C in (self.A, self.B))
        self.I_y, self.I_m = (identity(arithmetic_of(v), n) for n in (problem.ny, len(self.b)))
        self.zero = self.B.T * 0

    def predictor(self, y_step: Callable[[Vector, Vector, Vector, Vector], Vector]) -> Predictor:
        p, A, B, b, beta = self.problem, self.A, self.B, self.b, self.beta

        def predict(v: Vector) -> tuple[Vector, Vector]:
            y, lam = p.split(v)
            x_tilde = p.theta1.minimize(self.AtA * beta, A.T @ (lam - (B @ y - b) * beta), p.X)
            lam_tilde = lam - (A @ x_tilde + B @ y - b) * beta
            return x_tilde, np.concatenate([y_step(x_tilde, y, lam, lam_tilde), lam_tilde])

        return predict

    def augmented_y(self, x: Vector, lam: Vector) -> Vector:
        """The minimiser in y of the augmented Lagrangian at (x, λ)."""
        g = self.B.T @ (lam - (self.A @ x - self.b) * self.beta)
        return self.problem.theta2.minimize(self.BtB * self.beta, g, self.problem.Y)


@method(_ADMM, solves=(SEPARABLE,))
def admm(problem: Separable, u: Vector, *, beta: Scalar, gamma: Scalar | None) -> Iterator[Step]:
    """The alternating direction method of multipliers."""
    a = _Admm(problem, u, beta)
    predict = a.predictor(lambda x, y, lam, lam_tilde: a.augmented_y(x, lam))
    Q = np.block([[a.BtB * beta, a.zero], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * beta, a.I_m]])
    return framework(predict, Q, M, u, gamma, beta)


@method(_ADMM | {"mu": Number("(0, 1)", "0.9")}, solves=(SEPARABLE,))
def symmetric_admm(
    problem: Separable, u: Vector, *, beta: Scalar, mu: Scalar, gamma: Scalar | None
) -> Iterator[Step]:
    """ADMM with a multiplier update of size μβ after each subproblem."""
    a = _Admm(problem, u, beta)
    predict = a.predictor(
        lambda x, y, lam, lam_tilde: a.augmented_y(x, lam - (lam - lam_tilde) * mu)
    )
    Q = np.block([[a.BtB * beta, -a.B.T * mu], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * (mu * beta), a.I_m * (2 * mu)]])
    return framework(predict, Q, M, u, gamma, beta)


def _ample_weight(problem: Separable, values: Values) -> Values:
    ample = values["beta"] * Fraction(problem.B.norm) ** 2 * Fraction(9, 8)
    return {"s": float(ample) or 1}


def _require_proximal_weight(problem: Separable, values: Values) -> None:
    if {"s", "beta"} <= values.keys():
        B, s, beta = problem.B.exact, values["s"], values["beta"]
        if not is_definite(np.eye(problem.ny, dtype=object) * s - EXACT.matmul(B.T, B) * beta):
            raise BadInput("s must exceed beta·‖BᵀB‖; --unchecked allows it")


@method(
    _ADMM | {"s": POSITIVE},
    solves=(SEPARABLE,),
    suggest=_ample_weight,
    require=_require_proximal_weight,
)
def linearized_admm(
    problem: Separable, u: Vector, *, beta: Scalar, s: Scalar, gamma: Scalar | None
) -> Iterator[Step]:
    """ADMM whose y-subproblem is a proximal step, for s > β‖BᵀB‖."""
    a = _Admm(problem, u, beta)
    predict = a.predictor(
        lambda x, y, lam, lam_tilde: problem.theta2.prox(
            y + a.B.T @ lam_tilde / s, 1 / s, problem.Y
        )
    )
    Q = np.block([[a.I_y * s, a.zero], [-a.B, a.I_m / beta]])
    M = np.block([[a.I_y, a.zero], [-a.B * beta, a.I_m]])
    return framework(predict, Q, M, u, gamma, beta)
