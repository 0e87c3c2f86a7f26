"""The proximal point algorithm and the prediction-correction methods based on it.

Source: B. He, J. Jiang, M. Qian, Y. Xu, "PPA based prediction-correction methods for monotone
variational inequalities".
Assumptions: F is continuous and monotone on Ω, and a solution exists.
"""

from collections.abc import Callable, Iterator

from viref.methods.definition import method
from viref.methods.inexact import COSTLY, Predictor, first_accepted, with_adaptive_beta
from viref.methods.parameters import FUNCTION, RELAXATION, STEP, Number, ParameterKind
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot, norm2, vanishes
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Stalled, Unsolved
from viref.numerics.linalg import SMALL, identity
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.approximations import approximations
from viref.oracles.inner.newton import solve_smooth
from viref.problems.problem import Problem
from viref.problems.scale import slope


def proximal_approximations(problem: Problem, u: Vector, beta: Scalar) -> Iterator[Vector]:
    """The default predictor: points of Ω that approach the solution of (1.2), from P[u] on."""
    step = arithmetic_of(u).number(1) / 2
    return approximations(lambda v: (v - u) + problem.F(v) * beta, problem.project, u, step)


def proximal_point(problem: Problem, u: Vector, beta: Scalar) -> Vector:
    """The solution of (1.2)."""
    F = problem.operator
    if len(u) > SMALL:
        *_, v = proximal_approximations(problem, u, beta)
        return v
    eye = identity(arithmetic_of(u), len(u))
    if affine := F.as_affine:
        return solve_affine(eye + F.jacobian(u) * beta, affine.q.like(u) * beta - u, problem.set, u)
    return solve_smooth(
        lambda v: (v - u) + F(v) * beta,  # (1.3)
        lambda v: eye + F.jacobian(v) * beta,
        problem.set,
        u,
    )


@method({"beta": STEP})
def ppa(problem: Problem, u: Vector, *, beta: Scalar | None) -> Iterator[Step]:
    """The proximal point algorithm: u⁺ = P[u − βF(u⁺)], solved exactly.

    Unless it is fixed, β grows, because a longer step gains more.
    Source: He, Jiang, Qian and Xu, (1.2).
    """
    fixed, first = beta is not None, beta or 1 / slope(problem, u)
    beta, largest = first, first * (2**40 if len(u) <= SMALL else 4)
    while True:
        try:
            u_next = proximal_point(problem, u, beta)
        except Unsolved:
            if fixed or beta < first / 2**10:
                raise
            beta = largest = beta / 8
            continue
        if vanishes(u - u_next):
            return
        yield Step(u, u_next, beta)
        u = u_next
        beta = beta if fixed else min(beta * 4, largest)


_INEXACT: dict[str, ParameterKind] = {"beta": STEP, "predictor": FUNCTION}


@method(_INEXACT | {"nu": Number("[0, 1)", "0.9"), "gamma": RELAXATION}, half_digits=True)
def ppa_pc1(
    problem: Problem,
    u: Vector,
    *,
    beta: Scalar | None,
    predictor: Predictor | None,
    gamma: Scalar,
    nu: Scalar,
) -> Iterator[Step]:
    """PPA-PC1: u⁺ = P[u − γα*βF(v)], from an approximate proximal point v.

    Assumptions: v is in Ω and meets (3.16).
    Source: He, Jiang, Qian and Xu, section 3.
    """

    def step_from(u: Vector, beta: Scalar, v: Vector) -> Step | None:
        F_v = problem.F(v)
        v_tilde = problem.project(u - F_v * beta)  # (1.11)
        zeta = v - v_tilde  # (1.10)
        gap = norm2(u - v_tilde)
        error = dot(zeta, (v - u) + F_v * beta) - norm2(zeta) / 2
        if not (error <= nu / 2 * (norm2(u - v) + gap) and gap > 0):  # (3.16)
            return None
        _require_signal(gap, zeta, v, F_v * beta)
        alpha = (gap - beta * dot(zeta, F_v)) / gap  # (3.10)
        u_next = problem.project(u - F_v * (gamma * alpha * beta))  # (3.12)
        return Step(u, u_next, beta, v=v, v_tilde=v_tilde, alpha=alpha)

    return _from_first_accepted(step_from, problem, u, beta, predictor)


@method(_INEXACT | {"nu": Number("[0, 1)", "0.9")}, half_digits=True)
def solodov_svaiter(
    problem: Problem, u: Vector, *, beta: Scalar | None, predictor: Predictor | None, nu: Scalar
) -> Iterator[Step]:
    """Solodov and Svaiter's method: u⁺ = P[u − βF(v)], from an approximate proximal point v.

    Assumptions: v is in Ω and meets (3.21).
    Source: He, Jiang, Qian and Xu, Remark 3.2.
    """

    def step_from(u: Vector, beta: Scalar, v: Vector) -> Step | None:
        F_v = problem.F(v)
        v_tilde = problem.project(u - F_v * beta)  # (1.11)
        zeta = v - v_tilde  # (1.10)
        gap = norm2(u - v)
        error = dot(zeta, (v - u) + F_v * beta) - norm2(zeta) / 2
        if not (error <= nu / 2 * gap and gap > 0):  # (3.21)
            return None
        return Step(u, v_tilde, beta, v=v, v_tilde=v_tilde)  # (3.22)

    return _from_first_accepted(step_from, problem, u, beta, predictor)


@method(_INEXACT | {"gamma": RELAXATION, "nu": Number("(0, 1)", "0.9"), "mu": Number("[1, ∞)", 4)})
def ppa_pc2(
    problem: Problem,
    u: Vector,
    *,
    beta: Scalar | None,
    predictor: Predictor | None,
    gamma: Scalar,
    nu: Scalar,
    mu: Scalar,
) -> Iterator[Step]:
    """PPA-PC2: u⁺ = P[u − γα*βF(ṽ)], with ṽ = P[u − βF(v)] for an approximate proximal point v.

    Assumptions: v meets (4.16).
    Source: He, Jiang, Qian and Xu, section 4.
    """

    def step_from(u: Vector, beta: Scalar, v: Vector) -> Step | None:
        F_v = problem.F(v)
        v_tilde = problem.project(u - F_v * beta)  # (1.11)
        F_tilde = problem.F(v_tilde)
        xi = (F_tilde - F_v) * beta  # (1.12)
        gap = norm2(u - v_tilde)
        if not (abs(dot(u - v_tilde, xi)) <= nu * gap and norm2(xi) <= mu * mu * gap > 0):  # (4.16)
            return None
        d = u - v_tilde + xi  # (4.7)
        alpha = dot(u - v_tilde, d) / norm2(d)  # (4.11)
        u_next = problem.project(u - F_tilde * (gamma * alpha * beta))  # (4.13)
        return Step(u, u_next, beta, v=v, v_tilde=v_tilde, alpha=alpha)

    return _from_first_accepted(step_from, problem, u, beta, predictor)


def _require_signal(gap: Scalar, zeta: Vector, v: Vector, push: Vector) -> None:
    """Where F(u*) ≠ 0, rounding in βζᵀF(v) stays put while ‖u − ṽ‖² shrinks below it."""
    if gap < arithmetic_of(v).eps * dot(abs(v) * (zeta != 0), abs(push)):
        raise Stalled("ζᵀF(v) is rounding noise at half the digits; more digits cure it")


def _from_first_accepted(
    step_from: Callable[[Vector, Scalar, Vector], Step | None],
    problem: Problem,
    u: Vector,
    beta: Scalar | None,
    predictor: Predictor | None,
) -> Iterator[Step]:
    """Take each step from the first candidate v that meets the criterion, and so gives one."""

    def advance(u: Vector, beta: Scalar) -> tuple[Step, int]:
        candidates = (predictor or proximal_approximations)(problem, u, beta)
        step, tried = first_accepted(candidates, lambda v: step_from(u, beta, v), u)
        # A v that barely meets the criterion is cheap, but its short step gains almost nothing.
        return step, COSTLY if step.alpha is not None and step.alpha * 4 < 1 else tried

    return with_adaptive_beta(advance, problem, u, beta)
