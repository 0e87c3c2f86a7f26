"""The record of one step."""

from typing import Any, NamedTuple


class Step(NamedTuple):
    """What a method did between u = uᵏ and u_next = uᵏ⁺¹. Fields it does not have are None.

    The arrays are read-only, and the names are the keys of a trace's lines.
    """

    u: Any
    u_next: Any
    beta: Any = None
    u_tilde: Any = None  # the predictor ũ; x̃ for Bregman methods, ṽ for splitting methods
    rho: Any = None  # ϱ
    d: Any = None  # the direction of a user's own predictor
    v: Any = None  # the approximate proximal point; x̄ for Bregman methods
    v_tilde: Any = None
    alpha: Any = None  # the optimal step length α*, before γ relaxes it
    e: Any = None  # the error term of a Bregman predictor
    y: Any = None  # the element of a set-valued T(x̃) that was used
    x: Any = None  # x̃ of a splitting method
    t: Any = None  # the stage of a continuation
    delta: Any = None  # the bound on the error of an inexact subproblem
