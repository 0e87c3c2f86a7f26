"""The approximate nonlinear proximal prediction-correction algorithm.

Source: M. Li, "An approximate nonlinear proximal prediction-correction algorithm for maximal
monotone operators".
Assumptions: T is maximal monotone, a solution exists, x⁰ is in Ω, and h meets Assumption 1.2.

The printed step length needs ∇²h ⪰ I. Here it carries a factor σ with ∇²h ⪰ σI, by default
min(1, μ), which is the printed method wherever that is valid.
"""

from collections.abc import Iterator
from typing import Any

from viref.methods.definition import method
from viref.methods.inexact import Predictor, first_accepted, with_adaptive_beta
from viref.methods.parameters import (
    FUNCTION,
    POSITIVE,
    RELAXATION,
    STEP,
    Choice,
    KernelChoice,
    Number,
    ParameterKind,
)
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot, norm2, vanishes
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import NoPredictor
from viref.oracles.inner.approximations import approximations
from viref.oracles.kernels import Kernel
from viref.problems.problem import INCLUSIONS, INEQUALITIES, Problem


def predict(
    problem: Problem, h: Kernel, x: Vector, beta: Scalar, x_bar: Vector, normal_cone: bool
) -> tuple[Vector, Vector, Vector]:
    """x̃, y in T(x̃) and e that meet (1.7), from an approximate solution x̄ of (4.2)."""
    F, grad = problem.F, h.gradient
    w = x_bar - (grad(x_bar) - grad(x) + F(x_bar) * beta)  # (4.4)
    x_tilde, s = problem.g.resolve(w, beta)
    y = F(x_tilde) + s
    if normal_cone:  # Method 1
        e = (grad(x_tilde) - grad(x_bar)) - (x_tilde - x_bar) + (F(x_tilde) - F(x_bar)) * beta
    else:  # Method 2
        e = grad(x_tilde) + y * beta - grad(x)  # (4.6)
    return x_tilde, y, e


_PARAMETERS: dict[str, ParameterKind] = {
    "beta": STEP,
    "predictor": FUNCTION,
    "kernel": KernelChoice(),
    "gamma": RELAXATION,
    "eta": Number("[0, 1)", "0.9"),
    "mu": POSITIVE,
    "sigma": POSITIVE,
}


@method(_PARAMETERS)
def bregman(problem: Problem, u: Vector, **parameters: Any) -> Iterator[Step]:
    """Method 1: the general algorithm on a variational inequality, with the predictor (4.4).

    Source: Li, section 4.
    """
    return bregman_inclusion.run(problem, u, variant="general", **parameters)


@method(
    _PARAMETERS | {"variant": Choice(("general", "method-2"), function=False)},
    solves=(INCLUSIONS, INEQUALITIES),
)
def bregman_inclusion(
    problem: Problem,
    u: Vector,
    *,
    kernel: Kernel,
    beta: Scalar | None,
    gamma: Scalar,
    eta: Scalar,
    mu: Scalar | None,
    sigma: Scalar | None,
    predictor: Predictor | None,
    variant: str,
) -> Iterator[Step]:
    """The general algorithm: x⁺ minimises D(x′, x) + γα*βyᵀx′ on Ω, for y in T(x̃).

    Assumptions: x̃ meets (1.6) and (1.7). With variant="method-2" it meets (4.6) in place of (1.7).
    Source: Li, (1.5) to (1.10).
    """
    h, grad = kernel, kernel.gradient
    modulus, L = h.moduli(problem.set, u)
    mu, sigma = mu or modulus, sigma or min(modulus, arithmetic_of(u).number(1))

    def step_from(x: Vector, beta: Scalar, x_bar: Vector) -> Step | None:
        x_tilde, y, e = predict(problem, h, x, beta, x_bar, normal_cone=variant == "general")
        if not norm2(e) <= (mu * eta) ** 2 * norm2(x - x_tilde):  # (1.6)
            return None
        d = grad(x) - grad(x_tilde) + e  # (1.8)
        if vanishes(d):
            return None
        alpha = sigma * dot(x - x_tilde, d) / norm2(d)  # (1.10)
        x_next = h.project(problem.set, grad(x) - y * (gamma * alpha * beta), x_tilde)  # (1.9)
        return Step(x, x_next, beta, x_tilde, v=x_bar, alpha=alpha, e=e, y=y)

    def inner_iteration(problem: Problem, x: Vector, beta: Scalar) -> Iterator[Vector]:
        return approximations(
            lambda z: grad(z) - grad(x) + problem.F(z) * beta,  # (4.2)
            problem.project,
            x,
            1 / (2 * L),
            lambda w, step: problem.backward(w, step * beta),
        )

    def advance(x: Vector, beta: Scalar) -> tuple[Step, int]:
        candidates = (predictor or inner_iteration)(problem, x, beta)
        try:
            return first_accepted(candidates, lambda x_bar: step_from(x, beta, x_bar), x)
        except NoPredictor:
            if variant == "general":
                raise
            raise NoPredictor(
                "Method 2 omits the normal cone in (4.6), so near the boundary it has no "
                "predictor; use variant=general",
                x,
            ) from None

    return with_adaptive_beta(advance, problem, u, beta, modulus)
