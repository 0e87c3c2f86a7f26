"""Continuation: Algorithm 2 of paper `linear`."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from vicheck.families.linear import LINEARIZING, Linear
from vicheck.families.path import Interval, Path
from vicheck.rounding.matrices import Mat
from vicheck.rounding.statement import Missing, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, dot, norm, norm2
from viref.numerics.errors import BadInput

_GOLDEN = Fraction(2531, 4096)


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
    def pairs(self) -> list[tuple[Real, Real]]:
        """Times at which to compare the path: far apart, very close, and at its steepest piece."""
        t, k = self.t, self.index
        # Over the steps these wander through [0, 1], and come from 1/8 to 1e-9 apart.
        anywhere = self.number((k + 1) * _GOLDEN % 1)
        centre, apart = anywhere if k % 2 else t, Fraction(1, 2 ** (3 + 7 * k % 28))
        close = (centre - apart if 2 * centre.value > 1 else centre + apart).chosen()
        pairs = [(self.number(0), t), (self.number(1), t), (anywhere, t), (close, centre)]
        pairs.append(self.ends(self.path.steepest))
        return [(a, b) for a, b in pairs if a.value != b.value]

    @property
    def last_pair(self) -> tuple[Real, Real]:
        """1, and before it t, or else a time that nears 1 as the steps go on."""
        before = self.t if self.t.value < 1 else self.number(1 - Fraction(1, 2 << self.index % 24))
        return before, self.number(1)

    def ends(self, piece: Interval) -> tuple[Real, Real]:
        return self.number(piece.start), self.number(piece.end)

    def across(self, a: Real, b: Real) -> Real:
        """‖x(a) − x(b)‖"""
        return norm(self.path.point(a) - self.path.point(b))

    def at_times(self, statement: Statement, a: Real, t: Real) -> Statement:
        return statement.about(f"α = {float(a):.12g} and t = {float(t):.12g}")

    @property
    def own_homotopy(self) -> bool:
        return callable(self.path.kind)

    @property
    def modulus(self) -> Real:
        """The modulus of f, or for a user's homotopy that of every H(·, t)."""
        if self.given("modulus") or self.own_homotopy:
            return self.parameter("modulus")
        return super().modulus

    def modulus_at(self, t: Real) -> Real:
        """The modulus of H(·, t)."""
        return t * self.modulus + 1 - t if self.path.kind == "convex" else self.modulus

    @property
    def strongly_monotone(self) -> bool:
        """A given modulus is believed, unless the points that this step compares refute it."""
        if not self.given("modulus"):
            return super().strongly_monotone
        H, x = self.path.H, self.path.point
        samples = [(x(a), x(b), t) for a, b in self.pairs for t in (a, b)]
        samples += [(y, self.target, self.t) for y in (self.u, self.observed)]
        statements = [
            dot(y - z, H(y, t) - H(z, t)) >= self.modulus_at(t) * norm2(y - z)
            for y, z, t in samples
        ]
        statements.append(self.jacobian(self.u).least >= self.modulus_at(self.t))
        if not (true := all(map(self.accepts, statements))):
            self.run.warn("the given modulus is too large, so the path's theorems do not apply")
        return true

    @property
    def restarted(self) -> bool:
        return super().restarted or self._earlier_t.value != self.t.value

    @property
    def _earlier_t(self) -> Real:
        return self.number(0) if self.past.t is None else self.past.t.to(self.model)

    def f(self, x: Vec) -> Vec:
        return self.path.H(x, self.t)

    def jacobian(self, x: Vec) -> Mat:
        return self.path.jacobian(x, self.t)

    @property
    def target(self) -> Vec:
        return self.path.point(self.t)

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        points = [tuple(map(self.path.point, pair)) for pair in (*self.pairs, self.last_pair)]
        return [(x - y, self.F(x) - self.F(y)) for x, y in points]

    def replay(self) -> list[Statement]:
        if "t" not in self.line:
            raise Missing("t")
        earlier, self.future.t = self._earlier_t, self.t
        count = 1 + ((self.past.steps_at_t or 0) if earlier.value == self.t.value else 0)
        self.future.steps_at_t = count
        statements = [(earlier <= self.t).about("the partition (5) rises")]
        if partition := self.run.parameters.get("partition"):
            stages = (self.number(t) for t in partition)
            nearest = min(stages, key=lambda t: abs(t.value - self.t.value))
            statements.append((self.t == nearest).about("t in the given partition"))
            if self.t.value < 1 and self.given("corrections"):
                taken = self.number(count)
                statements.append(
                    (taken <= self.parameter("corrections")).about("the steps in a stage")
                )
        return [*only_refuting(statements), *super().replay()]


MEMBERS = {
    "continuation": replace(LINEARIZING, view=Continuation, has_choices=True, follows_a_path=True)
}
