"""The corrector that all the paper's methods for separable programs share.

Source: B. He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs",
section 6.2.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Matrix, Scalar, Vector

Predictor: TypeAlias = Callable[[Vector], tuple[Vector, Vector]]
"""v ↦ (x̃, ṽ)"""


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
