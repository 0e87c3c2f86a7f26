"""Several steps at once, for a trace that holds only every Nth iterate."""

from functools import cached_property

from vicheck.families import family_of
from vicheck.rounding.model import Size
from vicheck.rounding.values import Vec
from vicheck.steps.iterate import Iterate
from vicheck.steps.memory import Memory
from vicheck.steps.perturbation import COPIES, perturbed, with_error_of
from vicheck.steps.run import Run
from viref.methods.definition import schedules
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput
from viref.numerics.rationals import require_short
from viref.running import iteration


class Strided(Iterate):
    """The iterates in between are computed, and perturbed copies tell how their errors add up."""

    @cached_property
    def single(self) -> type[Iterate]:
        return family_of(self.run.method).view

    @cached_property
    def u(self) -> Vec:
        return self._first.u

    @cached_property
    def _first(self) -> Iterate:
        return self.single(self.run, self.index, self.line, self.following, Memory())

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
        fresh = [Memory(midway=self.past.midway)] * (1 + COPIES if self.model.unit else 1)
        self.future.tracks = tracks = list(self.past.tracks or fresh)
        ends = []
        for number, past in enumerate(tracks):
            end, tracks[number] = self._follow(past, copy=number - 1)
            ends.append(end)
        return with_error_of(ends[0], ends[1:])

    def _follow(self, past: Memory, copy: int) -> tuple[Vec, Memory]:
        u = self.line["u"]
        for k in range(self.index * self.run.stride, (self.index + 1) * self.run.stride):
            after = u if self.single.explicit else self._reference_step(u)
            s = self.single(self.run, k, {"u": u}, {"u": after}, past)
            s.stands_in = True
            if not s.explicit:
                s.replay()
            point = s.expected if s.explicit else s.u_next
            point = point if copy < 0 else perturbed(point, copy, k)
            if s.explicit:
                s.observed = point  # this copy's state goes on from its own iterate
                s.replay()
            u, past = point.value, s.future
            require_short(u)
        return point, past

    def _reference_step(self, u: Vector) -> Vector:
        """A subproblem's answer, which the single step then bounds by its residual."""
        settings = self.run.method.defaults(len(u)) | dict(self.run.parameters)
        steps = iteration.run(
            self.run.problem, self.run.method, self.model.arithmetic.array(u), settings
        )
        return next((step.u_next for step in steps), u)

    def _require_fixed_parameters(self) -> None:
        for name in self.run.method.parameters.keys() & self.line.keys():
            fixed = self.run.parameters.get(name)
            if name != "alpha" and (
                fixed is None or not self.accepts(self.parameter(name) == self.number(fixed))
            ):
                raise BadInput(f"--every needs one {name} for all steps, in the header or in --set")


def require_no_choices(run: Run) -> None:
    for name in schedules(run.parameters):
        raise BadInput(f"--every needs one {name} for all steps, and not a schedule")
    if family_of(run.method).has_choices or run.parameters.get("matrix") == "quasi-newton":
        raise BadInput(
            f"--every cannot replay {run.method.name}, whose steps need recorded choices"
        )
