"""How a run ended."""

from dataclasses import dataclass, field

from viref.numerics.base import Scalar, Vector


@dataclass(frozen=True)
class Result:
    """How a run ended. `advice` says what the status means here, and what to do next."""

    u: Vector
    status: str
    steps: int
    residual: Scalar | None  # None where F is undefined at u
    method: str
    advice: str = ""
    witness: tuple[Vector, ...] = ()
    notes: tuple[str, ...] = ()
    x: Vector | None = None  # a program's own variables
    objective: Scalar | None = None
    average: Vector | None = None  # the ergodic average (5.12) of pc-i and pc-ii
    path: tuple[tuple[Scalar, Vector], ...] = ()  # (t, x) at the end of each continuation stage
    residuals: tuple[Scalar, ...] = field(default=(), repr=False)  # one for each iterate
