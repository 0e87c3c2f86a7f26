"""The two ways in which a call ends badly: its input is refused, or a method cannot go on."""

from typing import Any

from numpy.typing import NDArray


class BadInput(ValueError):
    """The input is refused. The message names the place and the cause."""


class Irrational(BadInput):
    """Exact arithmetic was asked for a number that is not rational."""


class Stop(ArithmeticError):
    """A method cannot take its next step. `solve` turns this into its status."""

    status = "stopped"

    def __init__(self, advice: str, *witness: NDArray[Any]) -> None:
        super().__init__(advice)
        self.witness = witness


class Stalled(Stop):
    """Rounding hides what the step depends on."""

    status = "stalled"


class TooLong(Stop):
    """The fractions of an exact run have outgrown their limit."""

    status = "size_limit"


class Undefined(Stop):
    """F, or a kernel, has no value at the witness."""

    status = "undefined"


class NoSolution(Stop):
    """The witness z is a direction in which Ω is unbounded and zᵀF(u) < 0 for every u in Ω."""

    status = "no_solution"


class NoPredictor(Stop):
    """No point meets the method's criterion."""

    status = "no_predictor"


class Unsolved(Stop):
    """A subproblem could not be solved."""

    status = "subproblem_failed"


class Diverged(Stop):
    """The iterates run away or go round in a cycle."""

    status = "diverged"
