"""ADMM as an instance of the splitting framework: v in a row, and the matrices Q, M and H."""

from dataclasses import replace
from functools import cached_property

from vicheck.iterates.blocks import Pair
from vicheck.iterates.record import Line
from vicheck.iterates.run import Missing
from vicheck.iterates.splitting import Splitting
from vicheck.rounding.model import Size
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Vector


class AdmmInstance(Splitting):
    """With the relaxation r, Q = [βBᵀB, (1 − r)Bᵀ; −B, I/β] and M = [I, 0; −βB, rI]."""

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
