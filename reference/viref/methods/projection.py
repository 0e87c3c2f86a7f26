"""The extragradient method and the projection and contraction methods.

Source: B. He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs".
Assumptions: F is monotone and Lipschitz continuous, and a solution exists.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot, norm2, vanishes
from viref.numerics.base import Scalar, Vector
from viref.numerics.constant import Constant, foreign_vector
from viref.numerics.errors import Undefined
from viref.numerics.linalg import solve
from viref.numerics.numerals import to_float
from viref.problems.problem import Problem
from viref.problems.scale import slope


class Prediction(NamedTuple):
    """A predictor ũ with the geminate directions d and βF(ũ) of the general conditions (3.5)."""

    u: Vector
    u_tilde: Vector
    beta: Scalar
    F_tilde: Vector
    d: Vector


def predict(problem: Problem, u: Vector, F_u: Vector, beta: Scalar) -> Prediction:
    u_tilde = problem.project(u - F_u * beta)  # (1.3a)
    F_tilde = problem.F(u_tilde)
    d = (u - u_tilde) - (F_u - F_tilde) * beta  # (3.2)
    return Prediction(u, u_tilde, beta, F_tilde, d)


def correct_extragradient(problem: Problem, p: Prediction) -> Step:
    u_next = problem.project(p.u - p.F_tilde * p.beta)  # (1.4)
    return Step(p.u, u_next, p.beta, p.u_tilde)


def correct_i(problem: Problem, p: Prediction, gamma: Scalar) -> Step:
    """Method I. Its iterates leave Ω, so F must be defined outside it."""
    rho = dot(p.u - p.u_tilde, p.d) / norm2(p.d)  # (3.5b)
    u_next = p.u - p.d * (gamma * rho)  # (4.1a)
    return Step(p.u, u_next, p.beta, p.u_tilde, rho)


def correct_ii(problem: Problem, p: Prediction, gamma: Scalar) -> Step:
    """Method II."""
    rho = dot(p.u - p.u_tilde, p.d) / norm2(p.d)  # (3.5b)
    u_next = problem.project(p.u - p.F_tilde * (gamma * rho * p.beta))  # (4.1b)
    return Step(p.u, u_next, p.beta, p.u_tilde, rho)


def correct_h(problem: Problem, p: Prediction, gamma: Scalar, H: Constant | None) -> Step:
    """Method I in the norm of H, by default the identity."""
    direction = solve(H.like(p.d), p.d) if H else p.d
    alpha = dot(p.u - p.u_tilde, p.d) / dot(direction, p.d)  # maximises q in (6.12)
    u_next = p.u - direction * (gamma * alpha)  # (6.10)
    return Step(p.u, u_next, p.beta, p.u_tilde, alpha=alpha)


def backtracking(beta: Scalar, r: float, nu: float) -> Scalar:
    """The next β to try after one that gave r = β‖F(u) − F(ũ)‖/‖u − ũ‖."""
    if r > nu:
        return beta * 7 / 10 / arithmetic_of(beta).number(min(max(1, r), 2**20))
    return beta * 3 / 2 if 3 * r <= nu else beta


class _LineSearch:
    """The predictor (1.3a) with a β that meets (1.3b), carried from step to step."""

    def __init__(self, beta: Scalar, nu: Scalar, rule: Callable[..., Scalar]) -> None:
        self.beta, self.nu, self.rule = beta, nu, rule
        self.largest = beta * 2**20

    def __call__(self, problem: Problem, u: Vector) -> Prediction:
        F_u = problem.F(u)
        for _ in range(1000):
            try:
                p = predict(problem, u, F_u, self.beta)
            except Undefined:
                self.beta = self.beta / 2
                continue
            gap, change = norm2(u - p.u_tilde), norm2((F_u - p.F_tilde) * p.beta)
            if not gap > 0:
                return p
            r, nu = to_float(change / gap) ** 0.5, to_float(self.nu)
            accepted = change <= self.nu * self.nu * gap  # (1.3b)
            proposal = self.rule(p.beta, min(r, nu) if accepted else max(r, nu * (1 + 1e-9)), nu)
            self.beta = min(arithmetic_of(u).number(proposal), self.largest)
            if accepted:
                return p
        raise Undefined("no step size meets (1.3b) at the witness; is F continuous there?", u)


def _run(
    correct: Callable[..., Step],
    problem: Problem,
    u: Vector,
    *,
    beta: Scalar | None,
    nu: Scalar,
    initial_beta: Scalar | None,
    step_rule: Callable[..., Scalar] | None,
    predictor: Callable[[Problem, Vector], Any] | None = None,
    **relaxation: Any,
) -> Iterator[Step]:
    """Predict and correct. A user's `predictor(problem, u)` returns (ũ, β, d) that meet (3.5)."""
    if beta is None:
        search = _LineSearch(initial_beta or 1 / slope(problem, u), nu, step_rule or backtracking)
    while True:
        if predictor:
            u_tilde, own_beta, d = _own_prediction(predictor, problem, u)
            p = Prediction(u, u_tilde, own_beta, problem.F(u_tilde), d)
        else:
            p = search(problem, u) if beta is None else predict(problem, u, problem.F(u), beta)
        if vanishes(p.d):  # ũ is a solution, and every step length is 0/0
            return
        step = correct(problem, p, **relaxation)
        yield step._replace(d=p.d) if predictor else step
        u = step.u_next


def _own_prediction(predictor: Callable[..., Any], problem: Problem, u: Vector) -> list[Any]:
    with arithmetic_of(u).ambient():
        u_tilde, beta, d = predictor(problem, u.copy())
    return [
        foreign_vector("the predictor's u_tilde", u_tilde, u, len(u)),
        Constant("the predictor's beta", beta, 0).like(u),
        foreign_vector("the predictor's d", d, u, len(u)),
    ]


extragradient = partial(_run, correct_extragradient)
pc_i = partial(_run, correct_i)
pc_ii = partial(_run, correct_ii)
pc_h = partial(_run, correct_h)


def ergodic_averages(steps: Iterable[Step]) -> Iterator[Vector]:
    """The averages ũₜ of (5.12) along a run of `pc-i` or `pc-ii`."""
    average = ErgodicAverage()
    return (average.add(step) for step in steps)


class ErgodicAverage:
    def __init__(self) -> None:
        self.weight: Scalar = 0
        self.total: Any = 0

    def add(self, step: Step) -> Vector:
        self.weight += step.rho * step.beta
        self.total = step.u_tilde * (step.rho * step.beta) + self.total
        return self.total / self.weight if self.weight else step.u_tilde  # type: ignore[no-any-return]
