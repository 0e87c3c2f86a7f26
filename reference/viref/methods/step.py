"""The record of one step."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from viref.numerics.base import Scalar, Vector

Quantity: TypeAlias = Scalar | Vector


class Step(NamedTuple):
    """What a method did between u = uᵏ and u_next = uᵏ⁺¹. Fields it does not have are None.

    The arrays are read-only, and the names are the keys of a trace's lines.
    """

    u: Vector
    u_next: Vector
    beta: Scalar | None = None
    u_tilde: Vector | None = None  # the predictor ũ; x̃ for Bregman methods, ṽ for splitting ones
    rho: Scalar | None = None  # ϱ
    d: Vector | None = None  # the direction of a user's own predictor
    v: Vector | None = None  # the approximate proximal point; x̄ for Bregman methods
    v_tilde: Vector | None = None
    alpha: Scalar | None = None  # the optimal step length α*, before γ relaxes it
    e: Vector | None = None  # the error term of a Bregman predictor
    y: Vector | None = None  # the element of a set-valued T(x̃) that was used
    x: Vector | None = None  # x̃ of a splitting method
    t: Scalar | None = None  # the stage of a continuation
    delta: Scalar | None = None  # the bound on the error of an inexact subproblem
    quantities: Mapping[str, Quantity] | None = None  # what else a defined step returns

    def line(self) -> dict[str, Any]:
        """The step as a line of a trace. Its u_next is the u of the next line."""
        fields = {name: value for name, value in self._asdict().items() if value is not None}
        del fields["u_next"]
        fields.update(fields.pop("quantities", {}))
        return fields
