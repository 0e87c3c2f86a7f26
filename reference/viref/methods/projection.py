"""The extragradient method and the projection and contraction methods.

Source: B. He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs".
Assumptions: F is monotone and Lipschitz continuous, and a solution exists.

Each method corrects the same prediction p, which `prediction.py` computes:

    ũ = P[u − βF(u)]  with  β‖F(u) − F(ũ)‖ ≤ ν‖u − ũ‖       (1.3)
    d = (u − ũ) − β(F(u) − F(ũ))                             (3.2)
"""

from collections.abc import Iterable, Iterator
from typing import Unpack

from viref.methods.definition import method
from viref.methods.parameters import FUNCTION, RELAXATION, Number, Square
from viref.methods.prediction import STEP_SIZE, Rule, predictor_for
from viref.methods.step import Step
from viref.numerics.arithmetic import dot, norm2
from viref.numerics.base import Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import solve
from viref.problems.problem import INCLUSIONS, INEQUALITIES, Problem

# γ = 2 keeps the ergodic bound (5.11), but not the convergence of the iterates.
_PC = STEP_SIZE | {"gamma": Number("(0, 2]", "1.8"), "predictor": FUNCTION}


@method(STEP_SIZE, solves=(INCLUSIONS, INEQUALITIES))
def extragradient(problem: Problem, u: Vector, **rule: Unpack[Rule]) -> Iterator[Step]:
    """The extragradient method: u⁺ = P[u − βF(ũ)].

    `backward` is P, or with an ℓ1 term or a user's resolvent, that.
    Source: He, (1.3) and (1.4).
    """
    predict = predictor_for(problem, u, rule)
    while p := predict(u):
        u = problem.backward(u - p.F_tilde * p.beta, p.beta)  # (1.4)
        yield Step(p.u, u, p.beta, p.u_tilde)


@method(_PC)
def pc_i(problem: Problem, u: Vector, *, gamma: Scalar, **rule: Unpack[Rule]) -> Iterator[Step]:
    """Projection and contraction method I: u⁺ = u − γϱd, with ϱ = (u − ũ)ᵀd/‖d‖².

    Assumptions: the iterates leave Ω, so F must be defined outside it.
    Source: He, section 4.
    """
    predict = predictor_for(problem, u, rule)
    while p := predict(u):
        rho = dot(u - p.u_tilde, p.d) / norm2(p.d)  # (3.5b)
        u = u - p.d * (gamma * rho)  # (4.1a)
        yield Step(p.u, u, p.beta, p.u_tilde, rho, p.d if p.own else None)


@method(_PC)
def pc_ii(problem: Problem, u: Vector, *, gamma: Scalar, **rule: Unpack[Rule]) -> Iterator[Step]:
    """Projection and contraction method II: u⁺ = P[u − γϱβF(ũ)], with ϱ = (u − ũ)ᵀd/‖d‖².

    Source: He, section 4.
    """
    predict = predictor_for(problem, u, rule)
    while p := predict(u):
        rho = dot(u - p.u_tilde, p.d) / norm2(p.d)  # (3.5b)
        u = problem.project(u - p.F_tilde * (gamma * rho * p.beta))  # (4.1b)
        yield Step(p.u, u, p.beta, p.u_tilde, rho, p.d if p.own else None)


@method(STEP_SIZE | {"gamma": RELAXATION, "H": Square(definite=True, symmetric=True)})
def pc_h(
    problem: Problem, u: Vector, *, gamma: Scalar, H: Constant | None, **rule: Unpack[Rule]
) -> Iterator[Step]:
    """Method I in the norm of H, by default the identity: u⁺ = u − γα*H⁻¹d.

    Assumptions: H is symmetric and positive definite, and F is defined outside Ω.
    Source: He, section 6.1.
    """
    predict = predictor_for(problem, u, rule)
    while p := predict(u):
        direction = solve(H.like(p.d), p.d) if H else p.d
        alpha = dot(u - p.u_tilde, p.d) / dot(direction, p.d)  # maximises q in (6.12)
        u = u - direction * (gamma * alpha)  # (6.10)
        yield Step(p.u, u, p.beta, p.u_tilde, alpha=alpha)


def ergodic_averages(steps: Iterable[Step]) -> Iterator[Vector]:
    """The averages ũₜ of (5.12) along a run of `pc-i` or `pc-ii`."""
    average = ErgodicAverage()
    return (average.add(step) for step in steps)


class ErgodicAverage:
    def __init__(self) -> None:
        self.weight: Scalar = 0
        self.total: Vector | int = 0

    def add(self, step: Step) -> Vector:
        if step.u_tilde is None or step.rho is None or step.beta is None:
            raise BadInput("the ergodic average needs the steps of pc-i or pc-ii")
        self.weight += step.rho * step.beta
        self.total = total = step.u_tilde * (step.rho * step.beta) + self.total
        return total / self.weight if self.weight else step.u_tilde
