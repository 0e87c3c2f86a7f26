"""Several steps at once, for a trace that holds only every Nth iterate."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import MIDWAY
from vicheck.iterates.record import Line
from vicheck.iterates.shadows import SHADOWS, pushed, with_error_of
from vicheck.rounding.model import Size
from vicheck.rounding.values import Vec
from viref.methods.definition import Method
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput
from viref.numerics.rationals import require_short
from viref.running import iteration

_WITH_CHOICES = (
    "ppa-pc1",
    "solodov-svaiter",
    "ppa-pc2",
    "bregman",
    "bregman-inclusion",
    "continuation",
    "inexact-linear-approximation",
    "splitting",
)


class Strided(Iterate):
    """The iterates in between are computed, and shadows tell how their errors add up."""

    method: ClassVar[Method]
    single: ClassVar[type[Iterate]]
    stride: ClassVar[int]

    @cached_property
    def u(self) -> Vec:
        return self._first.u

    @cached_property
    def _first(self) -> Iterate:
        return self.single(self.run, self.index, self.line, self.following, {})

    @property
    def residual(self) -> Size:
        return self._first.residual

    @property
    def iterative_part(self) -> str | None:
        self._first.replay()
        return self._first.iterative_part

    @cached_property
    def expected(self) -> Vec:
        self._require_fixed_parameters()
        fresh = [{MIDWAY: self.past.get(MIDWAY)}] * (1 + SHADOWS if self.model.unit else 1)
        self.future["tracks"] = tracks = list(self.past.get("tracks", fresh))
        ends = []
        for number, past in enumerate(tracks):
            with self.model.standing_in():
                end, tracks[number] = self._follow(past, shadow=number - 1)
            ends.append(end)
        return with_error_of(ends[0], ends[1:])

    def _follow(self, past: Line, shadow: int) -> tuple[Vec, Line]:
        u = self.line["u"]
        for k in range(self.index * self.stride, (self.index + 1) * self.stride):
            after = u if self.single.explicit else self._reference_step(u)
            s = self.single(self.run, k, {"u": u}, {"u": after}, past)
            if not s.explicit:
                s.replay()
            point = s.expected if s.explicit else s.u_next
            point = point if shadow < 0 else pushed(point, shadow, k)
            if s.explicit:
                s.observed = point  # this copy's state goes on from its own iterate
                s.replay()
            u, past = point.value, s.future
            require_short(u)
        return point, past

    def _reference_step(self, u: Vector) -> Vector:
        """A subproblem's answer, which the single step then bounds by its residual."""
        settings = self.method.defaults(len(u)) | dict(self.run.parameters)
        steps = iteration.run(
            self.run.problem, self.method, self.model.arithmetic.array(u), settings
        )
        return next((step.u_next for step in steps), u)

    def _require_fixed_parameters(self) -> None:
        for name in self.method.parameters.keys() & self.line.keys():
            fixed = self.run.parameters.get(name)
            if name != "alpha" and (
                fixed is None or not self.accepts(self.parameter(name) == self.number(fixed))
            ):
                raise BadInput(f"--every needs one {name} for all steps, in the header or in --set")


def strided_view(
    method: Method, single: type[Iterate], parameters: Mapping[str, Any], stride: int
) -> type[Strided]:
    base = getattr(method, "like", method.name if method.in_the_papers else None)
    if base in _WITH_CHOICES or parameters.get("matrix") == "quasi-newton":
        raise BadInput(f"--every cannot replay {method.name}, whose steps need recorded choices")
    return type(single.__name__, (Strided,), {"method": method, "single": single, "stride": stride})
