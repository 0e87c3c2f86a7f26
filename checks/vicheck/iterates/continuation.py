"""A step of Algorithm 2 of paper `linear`."""

from functools import cached_property

from vicheck.iterates.linear import Linear
from vicheck.iterates.path import Path
from vicheck.iterates.run import Missing
from vicheck.rounding.matrices import Mat
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Real, Vec
from viref.numerics.errors import BadInput


class Continuation(Linear):
    """`continuation`: Algorithm 1 on H(·, t), for the t on the line."""

    @property
    def path(self) -> Path:
        return self.run.once("path", lambda: Path(self.run))

    @cached_property
    def t(self) -> Real:
        t = self.parameter("t")
        if not 0 <= t.value <= 1:
            raise BadInput(f"t = {float(t):g} is outside the range [0, 1]")
        return t

    @cached_property
    def times(self) -> list[Real]:
        """Other times at which the path is known: the stage before this one, 0 and 1."""
        before = [self.past["t"].to(self.model)] if "t" in self.past else []
        return [t for t in (*before, self.number(0), self.number(1)) if t.value != self.t.value]

    @property
    def restarted(self) -> bool:
        return super().restarted or self.past["t"].to(self.model).value != self.t.value

    def f(self, x: Vec) -> Vec:
        return self.path.H(x, self.t)

    def jacobian(self, x: Vec) -> Mat:
        return self.path.jacobian(x, self.t)

    @property
    def target(self) -> Vec:
        return self.path.point(self.t)

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        x, others = self.target, map(self.path.point, self.times)
        return [(x - other, self.F(x) - self.F(other)) for other in others]

    def replay(self) -> list[Statement]:
        if "t" not in self.line:
            raise Missing("t")
        earlier = self.past.get("t", self.number(0)).to(self.model)
        self.future["t"] = self.t
        self.future["stage"] = 1 + (
            self.past.get("stage", 0) if earlier.value == self.t.value else 0
        )
        statements = [(earlier <= self.t).about("the partition (5) rises")]
        if partition := self.run.parameters.get("partition"):
            stages = (self.number(t) for t in partition)
            nearest = min(stages, key=lambda t: abs(t.value - self.t.value))
            statements.append((self.t == nearest).about("t in the given partition"))
            if self.t.value < 1 and self.given("corrections"):
                taken = self.number(self.future["stage"])
                statements.append(
                    (taken <= self.parameter("corrections")).about("the steps in a stage")
                )
        return [*only_refuting(statements), *super().replay()]
