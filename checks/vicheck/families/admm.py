"""ADMM and two of its relatives, as instances of the splitting framework."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

from vicheck.families.family import Family
from vicheck.families.programs import Pair, weakest_decides
from vicheck.families.splitting import Splitting, penalties
from vicheck.generate.programs import program_case
from vicheck.oracles.subproblems import Answer
from vicheck.oracles.terms import Subproblem
from vicheck.rounding.model import Size
from vicheck.rounding.statement import VIOLATED, Missing, Statement, only_refuting
from vicheck.rounding.values import Real, Vec
from vicheck.steps.iterate import Line
from viref.methods.splitting import excess_kind
from viref.numerics.base import Vector
from viref.numerics.linalg import is_definite
from viref.numerics.numerals import fraction

_OR_X = "or the x-subproblem before it: x is needed to tell, so record it"
_OTHER_X = "Ax of the x-subproblem, since y and λ both fit another one; record x to be sure"


class Admm(Splitting):
    """`admm`. A line needs only v: x̃ is then solved for, and ỹ is read off the next iterate.

    With the relaxation r, Q = [βBᵀB, (1 − r)Bᵀ; −B, I/β] and M = [I, 0; −βB, rI].
    """

    def read(self, row: Vector, line: Line) -> Pair:
        y, dual = self.program.blocks(row, "y", "λ")
        return Pair(y, self.multiplier(dual, line))

    def multiplier(self, dual: Vec, line: Line) -> Vec:
        """λ from the dual variable on a line."""
        if self.dual == "scaled":
            return -dual * self.beta_on(line)
        return dual if self.dual == "paper" else -dual

    def dual_variable(self, lam: Vec, line: Line) -> Vec:
        if self.dual == "scaled":
            return -lam / self.beta_on(line)
        return lam if self.dual == "paper" else -lam

    def written(self, v: Pair, line: Line) -> Vec:
        return replace(v, lam=self.dual_variable(v.lam, line)).joined

    @property
    def dual(self) -> str:
        return str(self.run.parameters.get("dual", "paper"))

    def beta_on(self, line: Line) -> Real:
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

    @property
    def x_problem(self) -> Subproblem:
        return self.program.first.augmented(self.beta)

    @property
    def y_problem(self) -> Subproblem:
        return self.program.second.augmented(self.beta)

    @cached_property
    def read_off(self) -> Pair:
        """v − ṽ as the next iterate shows it. α* ignores a factor, so α can be taken out."""
        step = self.M_inverse(self.v - self.v_observed)
        return step / self.length(step)

    @cached_property
    def _rest(self) -> Vec:
        """By − b"""
        return self.B @ self.v.y - self.program.b

    def x_gradient(self, x: Vec) -> Vec:
        """The gradient of the x-subproblem, without θ₁."""
        return self.A.T @ ((self.A @ x + self._rest) * self.beta - self.v.lam)

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        """The gradient of the y-subproblem, without θ₂."""
        return self.S(y - self.v.y) - self.B.T @ (lam_tilde + (self.v.lam - lam_tilde) * self.tilt)

    @property
    def x_is_known(self) -> bool:
        return "x" in self.line

    @property
    def unrecorded(self) -> list[str]:
        return [] if self.x_is_known else ["x"]

    @cached_property
    def x_found(self) -> Vec:
        """The solver's x̃, or else our own."""
        if self.x_is_known:
            return self.x_recorded()
        return self.x_problem.minimizer(self.A.T @ (self.v.lam - self._rest * self.beta))

    @cached_property
    def x_answer(self) -> Answer:
        return self.x_problem.judge(self.x_found, self.x_gradient(self.x_found.chosen()))

    @cached_property
    def x_tilde(self) -> Vec:
        """With an error that reaches both the exact x̃ and the solver's."""
        x, answer = self.x_found, self.x_answer
        if not self.x_is_known and answer.loosest.error < math.inf:
            return answer.loosest
        return self.x_problem.widened(x, self.x_gradient(x.chosen()), self.miss_of(answer))

    def lam_tilde(self, x: Vec) -> Vec:
        return self.v.lam - (self.A @ x + self.B @ self.v.y - self.program.b) * self.beta

    @cached_property
    def predicted(self) -> Pair:
        lam = self.lam_tilde(self.x_found if self.x_is_known else self.x_tilde)
        if "u_tilde" in self.line:
            return replace(self.read(self.line["u_tilde"], self.line), lam=lam)
        return replace(self.v - self.read_off, lam=lam)

    def y_statement(self, lam_tilde: Vec) -> Statement:
        y = self.predicted.y
        answer = self.y_problem.judge(y, self.y_gradient(y.chosen(), lam_tilde))
        return answer.statement("the y-subproblem", self.v.y, self.moves.y)

    @cached_property
    def v_tilde(self) -> Pair:
        y, lam = self.predicted.y, self.lam_tilde(self.x_tilde)
        gradient = self.y_gradient(y.chosen(), lam)
        y = self.y_problem.widened(y, gradient, self.miss_of(self.y_problem.judge(y, gradient)))
        return Pair(y, lam, None if self.v.x is None else self.x_tilde)

    @cached_property
    def optimality(self) -> list[Statement]:
        """The subproblems are the rows of (6.22), and an x̃ of our own needs no judging."""
        x, v = self.x_found, self.predicted
        rows = [self.y_statement(v.lam)]
        if self.x_is_known:
            rows.insert(0, self.x_answer.statement("the x-subproblem", x, self.moves.x))
        found, expected = self.F_w(x, v)[1].lam, self.Q(self.v - v).lam
        return [*rows, self.matches("λ̃", found, expected, self.moves.lam / self.penalty)]

    def replay(self) -> list[Statement]:
        z, after, moves = self.v - self.predicted, self.v_observed, self.moves
        expected = self.v - self.M(z) * self.length(z)
        *x_step, y_step, _ = self.optimality
        relaxed = expected.lam.widened(z.lam * self.tilt)  # a blend rounds like its larger part
        lam_step = self.matches("the next λ", after.lam, relaxed, moves.lam)
        blocks = weakest_decides([*x_step, y_step, lam_step], lam_step)
        if not self.x_is_known and lam_step.outcome == VIOLATED:
            blocks.insert(0, self._blame(y_step, lam_step))
        return [*blocks, *only_refuting(self._fields(z, expected))]

    def _blame(self, y_step: Statement, lam_step: Statement) -> Statement:
        """A wrong x spoils y and λ. The next λ shows which Ax the solver used, if λ is right."""
        implied = self.v.lam - self.read_off.lam
        y_fits_it = self.y_statement(implied).outcome != VIOLATED
        if y_step.outcome != VIOLATED:
            return lam_step.copy().about(f"the next λ, {_OR_X}") if y_fits_it else lam_step
        if not y_fits_it:
            return y_step.copy().about(f"the y-subproblem, {_OR_X}")
        Ax = (self.v.lam - implied) / self.beta - (self.B @ self.v.y - self.program.b)
        image = (Ax == self.A @ self.x_tilde).about(_OTHER_X)
        return image if image.outcome == VIOLATED else lam_step.copy().about(f"the next λ, {_OR_X}")

    def _fields(self, z: Pair, expected: Pair) -> list[Statement]:
        """What the line records beyond v and x̃, and the corrector's other blocks."""
        statements = self.length_field(self.optimal_length(z), self.length(z))
        if "u_tilde" in self.line:
            recorded, after = self.read(self.line["u_tilde"], self.line), self.v_observed
            statements.append((after.y == expected.y).about("the next y"))
            statements.append((recorded.lam == self.predicted.lam).about("λ̃"))
            if after.x is not None and expected.x is not None:
                statements.append((after.x == expected.x).about("the next x"))
        if self.v.x is not None and "x" in self.line:
            statements.append((self.x_recorded() == self.x_found).about("x"))
        return statements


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
    def x_found(self) -> Vec:
        v = self.read(self.line["u_tilde"], self.line) if "u_tilde" in self.line else None
        x = (v or self.v - self.read_off).x
        return super().x_found if x is None else x

    def x_gradient(self, x: Vec) -> Vec:
        if self.v.x is None:
            return super().x_gradient(x)
        return super().x_gradient(self.v.x) + (x - self.v.x) * self.s

    @property
    def x_problem(self) -> Subproblem:
        return self.program.first.proximal(self.s) if self.on_x else super().x_problem

    @property
    def y_problem(self) -> Subproblem:
        return super().y_problem if self.on_x else self.program.second.proximal(self.s)


_SHARED = Family(Admm, partial(program_case, step_sizes=penalties), has_subproblems=True)
MEMBERS = {
    "admm": _SHARED,
    "symmetric-admm": replace(_SHARED, view=SymmetricAdmm),
    "linearized-admm": replace(_SHARED, view=LinearizedAdmm),
}
