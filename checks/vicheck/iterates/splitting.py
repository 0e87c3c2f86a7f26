"""A step of the splitting framework (paper `pc`, section 6.2) or of a form of ADMM."""

from functools import cached_property
from typing import Any

import numpy as np

from vicheck.iterates.base import Iterate
from vicheck.iterates.blocks import Block, Pair
from vicheck.iterates.facts import facts_about
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.model import Model, Size
from vicheck.rounding.statement import Statement, aside
from vicheck.rounding.values import Mat, Real, Vec, agree, step_length
from viref.arithmetic import EXACT, Vector, to_float
from viref.linalg import definiteness, is_definite, solve
from viref.separable import Separable

_REFINED_DIMENSION = 60


class Program:
    """What the steps on one separable program share."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Separable)
        self.run, self.problem, model = run, run.problem, run.model
        self.first = Block(model, self.problem.theta1, self.problem.X, self.problem.A)
        self.second = Block(model, self.problem.theta2, self.problem.Y, self.problem.B)
        self.b = Vec(model, self.problem.b.at(model.arithmetic))

    def pair(self, v: Vector) -> Pair:
        return Pair(*map(self.run.point, self.problem.split(v)))

    @cached_property
    def saddle_point(self) -> tuple[Vec, Pair] | None:
        """x* and v*. The blocks may differ in scale, so a small program is solved more finely."""
        run, problem, saddle = self.run, self.problem, self.problem.saddle
        if problem.solution and len(problem.solution) == saddle.dim:
            saddle.solution = problem.solution
        models = [Model(EXACT), Model(run.model.finer(rational=False).arithmetic)]
        models = models[: 1 if run.model.proving else 2 * (saddle.dim <= _REFINED_DIMENSION)]
        if not run.model.proving:
            models.append(Model(run.model.arithmetic))
        near = np.concatenate([np.zeros(problem.nx), run.origin])
        for model in models:
            if found := facts_about(saddle).solution(saddle, model, near):
                # Its conditioning is unknown, so it is trusted to half its digits.
                error = (
                    model.unit
                    and (found.distance / model.unit + model.length(found.point)) * model.unit**0.5
                )
                w = run.model.arithmetic.array(found.point)
                parts = (w[: problem.nx], *problem.split(w[problem.nx :]))
                x, y, lam = (Vec(run.model, part, run.model.signed(error)) for part in parts)
                return x, Pair(y, lam)
        run.judge_solution(found=False)
        return None


class Splitting(Iterate):
    """`splitting`: the line holds the predictor's x̃ and ṽ, and the header Q and H."""

    @cached_property
    def program(self) -> Program:
        if "program" not in self.run.cache:
            self.run.cache["program"] = Program(self.run)
        return self.run.cache["program"]

    @cached_property
    def A(self) -> Mat:
        return self.program.first.matrix

    @cached_property
    def B(self) -> Mat:
        return self.program.second.matrix

    @cached_property
    def v(self) -> Pair:
        return self.program.pair(self.line["u"])

    @cached_property
    def v_observed(self) -> Pair:
        return self.program.pair(self.following["u"])

    @cached_property
    def x_tilde(self) -> Vec:
        return self._x()

    def _x(self) -> Vec:
        x = self.vector("x")
        if len(x) != self.program.problem.nx:
            raise Missing(f"x of length {self.program.problem.nx}")
        return x

    @cached_property
    def predicted(self) -> Pair:
        """ṽ with only the error of computing it from x̃."""
        if "u_tilde" not in self.line:
            raise Missing("u_tilde")
        return self.program.pair(self.line["u_tilde"])

    @cached_property
    def v_tilde(self) -> Pair:
        """ṽ with the error by which it may miss one that meets (6.22) exactly."""
        x_row, y_row, lam_row = (row.allowance for row in self.optimality)
        half = self.model.unit**0.5  # the predictor's conditioning is unknown
        y, lam = self.predicted.y, self.predicted.lam
        relative = max(
            x_row / (self.x_tilde.size or 1), y_row / (y.size + self.v.y.size or 1), half
        )
        scale = lam.size + self.v.lam.size + lam_row
        return Pair(y.within(relative * (y.size + self.v.y.size)), lam.within(relative * scale))

    @cached_property
    def z(self) -> Pair:
        """v − ṽ"""
        return self.v - self.v_tilde

    def Q(self, z: Pair) -> Pair:
        return self._times("Q", z)

    def M(self, z: Pair) -> Pair:
        return self._times("M", z)

    def H(self, z: Pair) -> Pair:
        return self._times("H", z)

    @property
    def _matrices(self) -> dict[str, Any]:
        cache, given = self.run.cache, self.run.parameters
        if "matrices" not in cache:
            if "Q" not in given or "H" not in given:
                raise Missing("Q and H")
            Q, H = given["Q"].exact, given["H"].exact
            M = np.stack([solve(H, column) for column in Q.T], axis=1)
            split, array = self.program.problem.split, self.model.arithmetic.array
            cache["matrices"] = {"G": definiteness(Q.T + Q - M.T @ H @ M)} | {
                name: [
                    [Mat(self.model, array(part.T)) for part in split(rows.T)]
                    for rows in split(whole)
                ]
                for name, whole in (("Q", Q), ("M", M), ("H", H))
            }
        return cache["matrices"]

    def _times(self, name: str, z: Pair) -> Pair:
        return Pair(*(left @ z.y + right @ z.lam for left, right in self._matrices[name]))

    @property
    def G_kind(self) -> str:
        """Whether G of (6.30) is definite, semidefinite or indefinite."""
        return self._matrices["G"]

    def H_norm2(self, z: Pair) -> Real:
        return z.dot(self.H(z))

    def G_norm2(self, z: Pair) -> Real:
        return 2 * z.dot(self.Q(z)) - self.H_norm2(self.M(z))  # (6.30)

    def optimal_length(self, z: Pair) -> Real:
        return step_length(z.dot(self.Q(z)), self.M(z).dot(self.Q(z)))  # (6.29), since HM = Q

    @cached_property
    def alpha_star(self) -> Real:
        return self.optimal_length(self.z)

    def length(self, z: Pair) -> Real:
        """The step length taken: 1, unless γ is given."""
        blind = not self.model.unit and not self.M(z).dot(self.Q(z)).value
        return (
            self.number(1)
            if blind or not self.given("gamma")
            else self.gamma * self.optimal_length(z)
        )

    @cached_property
    def alpha(self) -> Real:
        return self.length(self.z)

    @cached_property
    def alphas(self) -> list[Real]:
        return self.lengths(self.alpha, self.alpha_star)

    def corrected(self, alpha: Real) -> Pair:
        """v⁺(α) of (6.26)"""
        exact = self.v - self.M(self.z) * alpha
        if alpha is not self.alpha:
            return exact
        return Pair(
            self.v_observed.y.within(exact.y.error), self.v_observed.lam.within(exact.lam.error)
        )

    @cached_property
    def u_next(self) -> Vec:
        """v⁺ as one vector"""
        v = self.corrected(self.alpha)
        return self.observed.within(v.y.error + v.lam.error)

    @property
    def solution(self) -> Vec:
        """v* as one vector"""
        y, lam = self.v_star.y, self.v_star.lam
        return Vec(self.model, np.concatenate([y.value, lam.value]), y.error + lam.error)

    @cached_property
    def u(self) -> Vec:
        return self.run.point(self.line["u"])

    @property
    def saddle_point(self) -> tuple[Vec, Pair]:
        if not (self.run.theory and self.program.saddle_point):
            raise Missing("a solution")
        return self.program.saddle_point

    @property
    def v_star(self) -> Pair:
        return self.saddle_point[1]

    def theta(self, alpha: Real) -> Real:
        """ϑ(α) of (6.27)"""
        return self.H_norm2(self.v - self.v_star) - self.H_norm2(
            self.corrected(alpha) - self.v_star
        )

    def q(self, alpha: Real) -> Real:
        """q(α) of (6.28)"""
        return 2 * alpha * self.z.dot(self.Q(self.z)) - alpha**2 * self.H_norm2(self.M(self.z))

    def F_w(self, x: Vec, v: Pair) -> tuple[Vec, Pair]:
        """F(w) of (6.21)"""
        return -(self.A.T @ v.lam), Pair(
            -(self.B.T @ v.lam), self.A @ x + self.B @ v.y - self.program.b
        )

    @cached_property
    def penalty(self) -> Size:
        """The weight of the constraint in the subproblems, which sets the scale of their checks."""
        return 1 / (self._matrices["Q"][1][1].size or 1)

    @cached_property
    def curvature(self) -> Size:
        return self._matrices["Q"][0][0].size + self.penalty * self.B.size**2

    @cached_property
    def moves(self) -> tuple[Size, Size]:
        """How far the predictor moves, in the units of y and in those of λ."""
        z, rate = self.v - self.predicted, self.penalty * self.B.size
        lam_move = z.lam.size + rate * z.y.size
        return max(z.y.size, lam_move / rate if rate else 0), lam_move

    @cached_property
    def optimality(self) -> list[Statement]:
        """(6.22) at its worst point, w̃: each block of w̃ minimises its part of the left side."""
        first, second, x = self.program.first, self.program.second, self.x_tilde
        constraint = self.A @ x + self.B @ self.v.y - self.program.b
        v = Pair(self.predicted.y, self.predicted.lam.within(constraint.error * self.penalty))
        (F_x, F_v), Qz = self.F_w(x, v), self.Q(self.v - v)
        y_move, lam_move = self.moves
        pull = self.penalty * self.A.size
        return [
            agree(x, first.settle(x, F_x, pull * self.A.size), lam_move / pull if pull else x.size),
            agree(v.y, second.settle(v.y, F_v.y - Qz.y, self.curvature), y_move),
            agree(F_v.lam, Qz.lam, lam_move / self.penalty),
        ]

    def replay(self) -> list[Statement]:
        z = self.v - self.predicted
        alpha = self.length(z)
        expected, (y_move, lam_move) = self.v - self.M(z) * alpha, self.moves
        x_row, y_row, lam_row = self.optimality
        rows = [
            x_row.about("x̃ in (6.22)"),
            y_row.about("ỹ in (6.22)"),
            lam_row.about("λ̃ in (6.22)"),
        ]
        return [
            *aside(rows + self.fields(alpha=self.optimal_length(z))),
            *aside([self.beside("the next y", self.v_observed.y, expected.y, y_move)]),
            self.beside("the next λ", self.v_observed.lam, expected.lam, lam_move),
        ]

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        return []


class Admm(Splitting):
    """`admm`. A line needs only v: x̃ is then solved for, and ỹ is read off the next iterate."""

    def Q(self, z: Pair) -> Pair:
        By = self.B @ z.y
        return Pair(self.B.T @ By * self.beta, z.lam / self.beta - By)

    def M(self, z: Pair) -> Pair:
        return Pair(z.y, z.lam - self.B @ z.y * self.beta)

    def M_inverse(self, z: Pair) -> Pair:
        return Pair(z.y, z.lam + self.B @ z.y * self.beta)

    def H(self, z: Pair) -> Pair:
        return self.Q(self.M_inverse(z))

    @property
    def G_kind(self) -> str:
        return "semidefinite"

    @cached_property
    def penalty(self) -> Size:
        return self.beta.size

    @cached_property
    def curvature(self) -> Size:
        return self.beta.size * self.B.size**2

    @cached_property
    def x_tilde(self) -> Vec:
        if "x" in self.line:
            return self._x()
        first, (y, lam) = self.program.first, (self.v.y, self.v.lam)
        g = self.A.T @ (lam - (self.B @ y - self.program.b) * self.beta)
        K = first.gram.value * self.beta.value
        return Vec(self.model, first.theta.minimize(K, g.value, first.P.omega))

    @cached_property
    def _lam_tilde(self) -> tuple[Vec, Vec, Size]:
        """λ̃, the x-subproblem's step from x̃, and the error of λ̃ that its residual leaves."""
        first, x = self.program.first, self.x_tilde
        lam = self.v.lam - (self.A @ x + self.B @ self.v.y - self.program.b) * self.beta
        settled = first.settle(x, -(self.A.T @ lam), self.beta.size * self.A.size**2)
        own = 0 if "x" in self.line else self.model.length(x.value - settled.value)
        return lam, settled, self.beta.size * first.image_error(x, settled.error + own, self.beta)

    @cached_property
    def predicted(self) -> Pair:
        lam, _, unknown = self._lam_tilde
        if "x" not in self.line:
            lam = lam.within(unknown)
        if "u_tilde" in self.line:
            return Pair(self.program.pair(self.line["u_tilde"]).y, lam)
        step = self.M_inverse(self.v - self.v_observed)  # α(v − ṽ), and α* ignores the factor α
        return Pair(self.v.y - step.y / self.length(step), lam)

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        """That of the y-subproblem's smooth part."""
        return -(self.B.T @ (lam_tilde + self.B @ (self.v.y - y) * self.beta))

    def y_error(self, y: Vec, residual: Size) -> Size:
        """The error that matters in ỹ: Q, M and H see only Bỹ."""
        error = self.program.second.image_error(y, residual, self.beta)
        return error / self.B.size if self.B.size else 0

    def _settle_y(self, lam_tilde: Vec) -> Vec:
        y = self.predicted.y
        return self.program.second.settle(y, self.y_gradient(y, lam_tilde), self.curvature)

    @cached_property
    def v_tilde(self) -> Pair:
        y, (lam, _, unknown) = self.predicted.y, self._lam_tilde
        lam = lam.within(unknown)
        return Pair(y.within(self.y_error(y, self._settle_y(lam).error)), lam)

    def replay(self) -> list[Statement]:
        predicted, (y_move, lam_move) = self.predicted, self.moves
        z = self.v - predicted
        expected = self.v - self.M(z) * self.length(z)
        others = [
            self.beside("the y-subproblem", predicted.y, self._settle_y(predicted.lam), y_move),
            agree(self.v_observed.y, expected.y, y_move).about("the next y"),
            *self.fields(alpha=self.optimal_length(z)),
        ]
        if "x" in self.line:
            others.insert(0, (self.x_tilde == self._lam_tilde[1]).about("the x-subproblem"))
        if "u_tilde" in self.line:
            others.append((self.program.pair(self.line["u_tilde"]).lam == predicted.lam).about("λ̃"))
        return [
            *aside(others),
            self.beside("the next λ", self.v_observed.lam, expected.lam, lam_move),
        ]


class SymmetricAdmm(Admm):
    """`symmetric-admm`"""

    @cached_property
    def mu(self) -> Real:
        return self.parameter("mu")

    def Q(self, z: Pair) -> Pair:
        By = self.B @ z.y
        return Pair(self.B.T @ (By * self.beta - z.lam * self.mu), z.lam / self.beta - By)

    def M(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam * 2 - self.B @ z.y * self.beta) * self.mu)

    def M_inverse(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam / self.mu + self.B @ z.y * self.beta) / 2)

    @property
    def G_kind(self) -> str:
        if not self.mu.value < 1:
            return "indefinite" if self.mu.value > 1 else "semidefinite"
        if "rank" not in self.run.cache:
            B = self.program.problem.B
            self.run.cache["rank"] = is_definite(
                B.floats.T @ B.floats if len(B) > 40 else B.exact.T @ B.exact
            )
        return "definite" if self.run.cache["rank"] else "semidefinite"

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        return super().y_gradient(y, lam_tilde - (self.v.lam - lam_tilde) * self.mu)


class LinearizedAdmm(Admm):
    """`linearized-admm`"""

    @cached_property
    def s(self) -> Real:
        return self.parameter("s")

    def Q(self, z: Pair) -> Pair:
        return Pair(z.y * self.s, z.lam / self.beta - self.B @ z.y)

    @property
    def G_kind(self) -> str:
        room = to_float(self.s.value) / (
            to_float(self.beta.value) * float(self.B.size) ** 2 or 1e-300
        )
        return "definite" if room > 1 + 1e-12 else "indefinite"

    @cached_property
    def curvature(self) -> Size:
        return self.s.size

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        return (y - self.v.y) * self.s - self.B.T @ lam_tilde

    def y_error(self, y: Vec, residual: Size) -> Size:
        return 2 * residual * self.program.second.slope(self.s.size) / self.s.size
