"""What one step leaves for the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec

State: TypeAlias = Mapping[str, Real | Vec]


@dataclass
class Memory:
    """A step reads its `past` and writes its `future`. What a method does not keep stays None."""

    rounding: Size | None = None  # the error of the exact step that led here
    expected: Vec | None = None  # that step's result
    in_noise: bool = False  # that step was undecided, so a bound in the norm will settle nothing
    midway: bool = False  # the trace begins in the middle of a run
    sums: dict[str, Real | Vec] = field(default_factory=dict)  # the claims' sums over the run

    # Of a method that is defined by one function
    previous: Vec | None = None
    previous_x: Vec | None = None
    state: State | None = None
    perturbed: list[State] | None = None  # copies of the state, whose spread estimates its error
    pushes: Size | None = None  # the sum of the largest entries of a mirror method's pushes

    # Of the linear approximation methods
    broyden: tuple[Mat, Vec, Vec] | None = None  # the matrix, y and f(y)
    delta: Real | None = None
    t: Real | None = None
    steps_at_t: int | None = None

    still_since: int | None = None  # the step from which an unknown solver has not moved
    tracks: list["Memory"] | None = None  # under --every: of our own steps, and of perturbed ones

    def _known(self) -> dict[str, object]:
        known = {name: x for name, x in vars(self).items() if x is not None and x is not False}
        return {name: x for name, x in known.items() if x is not self.sums or x}

    @property
    def is_blank(self) -> bool:
        return self.rounding is None and not self._known()

    def complete(self, other: "Memory") -> None:
        """Take over what only the other knows."""
        sums = other.sums | self.sums
        vars(self).update(other._known() | self._known(), sums=sums)
