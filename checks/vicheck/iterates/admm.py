"""A step of ADMM or of one of its two relatives, as instances of the splitting framework."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from vicheck.iterates.blocks import Pair
from vicheck.iterates.record import Line
from vicheck.iterates.run import Missing
from vicheck.iterates.splitting import Splitting
from vicheck.rounding.model import Size
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree
from viref.methods.splitting import excess_kind
from viref.numerics.base import Vector
from viref.numerics.linalg import is_definite
from viref.numerics.numerals import fraction


class Penalty(NamedTuple):
    """−λᵀAx + ½β‖Ax + rest‖², which the x-subproblem adds to θ₁."""

    lam: Vec
    beta: Real
    rest: Vec


class Admm(Splitting):
    """`admm`. A line needs only v: x̃ is then solved for, and ỹ is read off the next iterate."""

    def read(self, row: Vector, line: Line) -> Pair:
        y, dual = self.program.blocks(row, "y", "λ")
        return Pair(y, self.multiplier(dual, line))

    def multiplier(self, dual: Vec, line: Line) -> Vec:
        """λ from the dual variable on a line."""
        if self.dual == "scaled":
            return -dual * self._beta_on(line)
        return dual if self.dual == "paper" else -dual

    def dual_variable(self, lam: Vec, line: Line) -> Vec:
        if self.dual == "scaled":
            return -lam / self._beta_on(line)
        return lam if self.dual == "paper" else -lam

    def written(self, v: Pair, line: Line) -> Vec:
        return replace(v, lam=self.dual_variable(v.lam, line)).joined

    @property
    def dual(self) -> str:
        return str(self.run.parameters.get("dual", "paper"))

    def _beta_on(self, line: Line) -> Real:
        """A solver that changes β rescales its dual variable, so each row goes with its own β."""
        return self.run.number(line["beta"]) if "beta" in line else self.beta

    @cached_property
    def relaxation(self) -> Real:
        return self.parameter("relaxation", 1)

    @cached_property
    def tilt(self) -> Real:
        """t in Q = [S, tBᵀ; −B, I/β]: the y-subproblem is at the multiplier λ̃ + t(λ − λ̃)."""
        return 1 - self.relaxation

    def S(self, y: Vec) -> Vec:
        """The Hessian that the y-subproblem adds to θ₂."""
        return self.B.T @ (self.B @ y) * self.beta

    def Q(self, z: Pair) -> Pair:
        return Pair(self.S(z.y) + self.B.T @ z.lam * self.tilt, z.lam / self.beta - self.B @ z.y)

    def M(self, z: Pair) -> Pair:
        return replace(z, lam=z.lam * self.relaxation - self.B @ z.y * self.beta)

    def M_inverse(self, z: Pair) -> Pair:
        return replace(z, lam=(z.lam + self.B @ z.y * self.beta) / self.relaxation)

    def H(self, z: Pair) -> Pair:
        return self.Q(self.M_inverse(z))

    @property
    def G_kind(self) -> str:
        return "semidefinite" if self.relaxation.value <= 2 else "indefinite"

    @property
    def has_metric(self) -> bool:
        """Whether H is semidefinite, as the framework assumes."""
        return self.G_kind != "indefinite"

    @cached_property
    def alpha_star(self) -> Real:
        if not self.has_metric:
            raise Missing("a semidefinite H")
        return self.optimal_length(self.z)

    @cached_property
    def penalty(self) -> Size:
        return self.beta.size

    @cached_property
    def curvature(self) -> Size:
        return self.beta.size * self.B.size**2

    @cached_property
    def moduli(self) -> tuple[Size, Size]:
        return self.program.first.modulus(self.beta), self.program.second.modulus(self.beta)

    @cached_property
    def read_off(self) -> Pair:
        """v − ṽ as the next iterate shows it. α* ignores a factor, so α can be taken out."""
        step = self.M_inverse(self.v - self.v_observed)
        return step / self.length(step)

    @cached_property
    def x_penalty(self) -> Penalty:
        return Penalty(self.v.lam, self.beta, self.B @ self.v.y - self.program.b)

    def x_gradient(self, x: Vec) -> Vec:
        """That of the x-subproblem, without θ₁."""
        lam, beta, rest = self.x_penalty
        return self.A.T @ ((self.A @ x + rest) * beta - lam)

    @property
    def x_is_known(self) -> bool:
        return "x" in self.line

    @cached_property
    def x_tilde(self) -> Vec:
        if "x" in self.line:
            return self._x()
        first, (lam, beta, rest) = self.program.first, self.x_penalty
        g = self.A.T @ (lam - rest * beta)
        K = first.gram.value * beta.value
        return Vec(self.model, first.theta.minimize(K, g.value, first.P.omega))

    @cached_property
    def _lam_tilde(self) -> tuple[Vec, Vec, Size]:
        """λ̃, the x-subproblem's step from x̃, and the error of λ̃ that its residual leaves."""
        first, x = self.program.first, self.x_tilde
        lam = self.v.lam - (self.A @ x + self.B @ self.v.y - self.program.b) * self.beta
        settled = first.settle(
            x, self.x_gradient(x), self.beta.size * self.A.size**2, self.moduli[0]
        )
        own = 0 if self.x_is_known else self.model.length(x.value - settled.value)
        return lam, settled, self.beta.size * first.image_error(x, settled.error + own, self.beta)

    @cached_property
    def predicted(self) -> Pair:
        lam, _, unknown = self._lam_tilde
        if not self.x_is_known:
            lam = lam.within(unknown)
        if "u_tilde" in self.line:
            return replace(self.read(self.line["u_tilde"], self.line), lam=lam)
        return replace(self.v - self.read_off, lam=lam)

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        """That of the y-subproblem, without θ₂."""
        return self.S(y - self.v.y) - self.B.T @ (lam_tilde + (self.v.lam - lam_tilde) * self.tilt)

    def y_error(self, y: Vec, residual: Size) -> Size:
        """The error that matters in ỹ: Q, M and H see only Bỹ."""
        error = self.program.second.image_error(y, residual, self.beta)
        return error / self.B.size if self.B.size else 0

    def _settle_y(self, lam_tilde: Vec) -> Vec:
        y = self.predicted.y
        return self.program.second.settle(
            y, self.y_gradient(y, lam_tilde), self.curvature, self.moduli[1]
        )

    @cached_property
    def v_tilde(self) -> Pair:
        y, (lam, settled, unknown) = self.predicted.y, self._lam_tilde
        lam = lam.within(unknown)
        x = None if self.predicted.x is None else self.predicted.x.within(2 * settled.error)
        return Pair(y.within(self.y_error(y, self._settle_y(lam).error)), lam, x)

    def replay(self) -> list[Statement]:
        predicted, (y_move, lam_move) = self.predicted, self.moves
        z = self.v - predicted
        expected = self.v - self.M(z) * self.length(z)
        others = [
            self.matches("the y-subproblem", predicted.y, self._settle_y(predicted.lam), y_move),
            agree(self.v_observed.y, expected.y, y_move).about("the next y"),
            *self.length_field(self.optimal_length(z), self.length(z)),
        ]
        if self.x_is_known:
            others.insert(0, (self.x_tilde == self._lam_tilde[1]).about("the x-subproblem"))
        if "u_tilde" in self.line:
            others.append(
                (self.read(self.line["u_tilde"], self.line).lam == predicted.lam).about("λ̃")
            )
        return [
            *only_refuting(others),
            self.matches("the next λ", self.v_observed.lam, expected.lam, lam_move),
        ]


class SymmetricAdmm(Admm):
    """`symmetric-admm`"""

    @cached_property
    def mu(self) -> Real:
        return self.parameter("mu")

    @cached_property
    def tilt(self) -> Real:
        return -self.mu

    def M(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam * 2 - self.B @ z.y * self.beta) * self.mu)

    def M_inverse(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam / self.mu + self.B @ z.y * self.beta) / 2)

    @property
    def G_kind(self) -> str:
        if not self.mu.value < 1:
            return "indefinite" if self.mu.value > 1 else "semidefinite"
        B = self.program.problem.B
        full_rank = self.run.once(
            "rank",
            lambda: is_definite(B.exact.T @ B.exact if len(B) < 40 else B.floats.T @ B.floats),
        )
        return "definite" if full_rank else "semidefinite"


class LinearizedAdmm(Admm):
    """`linearized-admm`. Where x is linearized, it is part of v."""

    @cached_property
    def s(self) -> Real:
        return self.parameter("s")

    @cached_property
    def relaxation(self) -> Real:
        return self.number(1)

    @property
    def on_x(self) -> bool:
        return self.run.parameters.get("linearized") == "x"

    def read(self, row: Vector, line: Line) -> Pair:
        if not self.on_x:
            return super().read(row, line)
        x, y, dual = self.program.blocks(row, "x", "y", "λ")
        return Pair(y, self.multiplier(dual, line), x)

    @property
    def saddle_point(self) -> tuple[Vec, Pair]:
        x, v = super().saddle_point
        return x, replace(v, x=x) if self.on_x else v

    def S(self, y: Vec) -> Vec:
        return super().S(y) if self.on_x else y * self.s

    def Q(self, z: Pair) -> Pair:
        x = None if z.x is None else z.x * self.s - self.A.T @ (self.A @ z.x) * self.beta
        return replace(super().Q(z), x=x)

    @property
    def G_kind(self) -> str:
        problem = self.program.problem
        s, beta = (self.line.get(name, self.run.parameters.get(name)) for name in ("s", "beta"))
        bound = fraction(s) / fraction(beta)
        kinds: dict[Fraction, str] = self.run.once("kinds of G", dict)
        if bound not in kinds:
            kinds.clear()
            kinds[bound] = excess_kind(bound, problem.A if self.on_x else problem.B)
        return "semidefinite" if self.on_x and kinds[bound] == "definite" else kinds[bound]

    @property
    def has_metric(self) -> bool:
        return not self.on_x or self.G_kind != "indefinite"

    @property
    def x_is_known(self) -> bool:
        return self.on_x or "x" in self.line

    @cached_property
    def x_tilde(self) -> Vec:
        x = (self.v - self.read_off).x
        return super().x_tilde if x is None else x

    def x_gradient(self, x: Vec) -> Vec:
        if self.v.x is None:
            return super().x_gradient(x)
        return super().x_gradient(self.v.x) + (x - self.v.x) * self.s

    @cached_property
    def curvature(self) -> Size:
        return super().curvature if self.on_x else self.s.size

    @cached_property
    def moduli(self) -> tuple[Size, Size]:
        if self.on_x:
            return self.s.size, self.program.second.modulus(self.beta)
        return self.program.first.modulus(self.beta), self.s.size

    def y_error(self, y: Vec, residual: Size) -> Size:
        if self.on_x:
            return super().y_error(y, residual)
        return 2 * residual * self.program.second.slope(self.s.size) / self.s.size
