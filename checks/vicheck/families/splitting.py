"""The splitting framework (paper `pc`, section 6.2)."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

import viref
from vicheck.families.family import Family
from vicheck.families.programs import Pair, ProgramStep, weakest_decides
from vicheck.generate import draw
from vicheck.generate.draw import Parameters
from vicheck.generate.problems import Space
from vicheck.generate.programs import beyond_norm2, cut_to_float32, program_case
from vicheck.genes import Genes
from vicheck.oracles.terms import Subproblem
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size, root
from vicheck.rounding.statement import Missing, Statement, only_refuting
from vicheck.rounding.values import Real, Vec, step_length
from vicheck.steps.iterate import Line
from viref.methods.definition import Method, Values
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.linalg import block_diagonal, definiteness, identity, solve
from viref.numerics.rationals import EXACT

Blocks: TypeAlias = list[list[Mat]]
"""A matrix in blocks of two by two."""

_NOISE = 16  # roundings


class _Matrices(NamedTuple):
    Q: Blocks
    M: Blocks
    H: Blocks
    G_kind: str


class Moves(NamedTuple):
    """How far the whole predictor moves, in the units of each block."""

    x: Size
    y: Size
    lam: Size


def _times(matrix: Blocks, z: Pair) -> Pair:
    return Pair(*(left @ z.y + right @ z.lam for left, right in matrix))


class Splitting(ProgramStep):
    """`splitting`: the line holds the predictor's x̃ and ṽ, and the header Q and H."""

    def read(self, row: Vector, line: Line) -> Pair:
        """v from a row that stands on this line."""
        return Pair(*self.program.blocks(row, "y", "λ"))

    def written(self, v: Pair, line: Line) -> Vec:
        """The inverse of `read`."""
        return v.joined

    @cached_property
    def v(self) -> Pair:
        return self.read(self.line["u"], self.line)

    @cached_property
    def v_observed(self) -> Pair:
        return self.read(self.following["u"], self.following)

    @cached_property
    def x_tilde(self) -> Vec:
        return self.x_found

    @cached_property
    def x_found(self) -> Vec:
        """x̃ with only the error of writing it down."""
        return self.x_recorded()

    def x_recorded(self) -> Vec:
        x = self.vector("x")
        if len(x) != self.program.problem.nx:
            raise Missing(f"x of length {self.program.problem.nx}")
        return x

    @cached_property
    def predicted(self) -> Pair:
        """ṽ with only the error of computing it from x̃."""
        if "u_tilde" not in self.line:
            raise Missing("u_tilde")
        return self.read(self.line["u_tilde"], self.line)

    @cached_property
    def v_tilde(self) -> Pair:
        """ṽ with the error by which it may miss one that meets (6.22) exactly."""
        x_row, y_row, lam_row = (row.allowance for row in self.optimality)
        half = root(self.model.unit)  # the predictor's conditioning is unknown
        y, lam = self.predicted.y, self.predicted.lam
        relative = max(
            x_row / (self.x_tilde.size or 1), y_row / (y.size + self.v.y.size or 1), half
        )
        scale = lam.size + self.v.lam.size + lam_row
        return Pair(y.widened(relative * (y.size + self.v.y.size)), lam.widened(relative * scale))

    @cached_property
    def z(self) -> Pair:
        """v − ṽ"""
        return self.v - self.v_tilde

    def Q(self, z: Pair) -> Pair:
        return _times(self._matrices.Q, z)

    def M(self, z: Pair) -> Pair:
        return _times(self._matrices.M, z)

    def H(self, z: Pair) -> Pair:
        return _times(self._matrices.H, z)

    @property
    def _matrices(self) -> _Matrices:
        return self.run.once("matrices", self._split_matrices)

    def _split_matrices(self) -> _Matrices:
        given, split = self.run.parameters, self.program.problem.split
        if "Q" not in given or "H" not in given:
            raise Missing("Q and H")
        Q, H = given["Q"].exact, given["H"].exact
        M = np.stack([solve(H, column) for column in Q.T], axis=1)

        def blocks(whole: Matrix) -> Blocks:
            rounded = self.model.arithmetic.array(whole)
            return [[Mat(self.model, part.T) for part in split(rows.T)] for rows in split(rounded)]

        return _Matrices(blocks(Q), blocks(M), blocks(H), definiteness(Q.T + Q - M.T @ H @ M))

    @property
    def G_kind(self) -> str:
        """Whether G of (6.30) is definite, semidefinite or indefinite."""
        return self._matrices.G_kind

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
        if not self.given("gamma"):
            return self.number(1)
        divisor = self.M(z).dot(self.Q(z))
        if not (self.model.unit or divisor.value):
            return self.number(1)
        length = self.gamma * self.optimal_length(z)
        if divisor.size < _NOISE * divisor.error:  # a solver may take α* for 0/0, and step by 1
            return length + Real(self.model, self.model.number(0), (length - 1).size)
        return length

    @cached_property
    def alpha(self) -> Real:
        return self.length(self.z)

    @cached_property
    def alphas(self) -> list[Real]:
        return self.lengths(self.alpha, self.alpha_star)

    def corrected(self, alpha: Real) -> Pair:
        """v⁺(α) of (6.26)"""
        exact = self.v - self.d * alpha
        return self.v_observed.widened(exact) if alpha is self.alpha else exact

    @cached_property
    def v_next(self) -> Pair:
        return self.corrected(self.alpha)

    @cached_property
    def u_next(self) -> Vec:
        """v⁺ as a row"""
        return self.written(self.v_next, self.following)

    @property
    def v_star(self) -> Pair:
        return self.saddle_point[1]

    @property
    def solution(self) -> Vec:
        """v* as a row"""
        return self.written(self.v_star, self.line)

    @cached_property
    def ascent(self) -> Real:
        """(v − ṽ)ᵀQ(v − ṽ)"""
        return self.z.dot(self.Q(self.z))

    @cached_property
    def d(self) -> Pair:
        """M(v − ṽ)"""
        return self.M(self.z)

    @cached_property
    def d2(self) -> Real:
        return self.H_norm2(self.d)

    @cached_property
    def H_distance2(self) -> Real:
        return self.H_norm2(self.v - self.v_star)

    def theta(self, alpha: Real) -> Real:
        return self.H_distance2 - self.H_norm2(self.corrected(alpha) - self.v_star)  # (6.27)

    def q(self, alpha: Real) -> Real:
        return 2 * alpha * self.ascent - alpha**2 * self.d2  # (6.28)

    def F_w(self, x: Vec, v: Pair) -> tuple[Vec, Pair]:
        """F(w) of (6.21)"""
        return -(self.A.T @ v.lam), Pair(
            -(self.B.T @ v.lam), self.A @ x + self.B @ v.y - self.program.b
        )

    @cached_property
    def penalty(self) -> Size:
        """The weight of the constraint in the subproblems, which sets the scale of their checks."""
        return 1 / (self._matrices.Q[1][1].size or 1)

    @property
    def x_problem(self) -> Subproblem:
        return self.program.first.augmented(Real(self.model, self.model.number(self.penalty)))

    @property
    def y_problem(self) -> Subproblem:
        second, added = self.program.second, self._matrices.Q[0][0].value
        return self.run.once("y-subproblem", lambda: Subproblem(second, added))

    @cached_property
    def moves(self) -> Moves:
        z, A_rate, B_rate = (
            self.v - self.predicted,
            *(self.penalty * C.size for C in (self.A, self.B)),
        )
        lam = z.lam.size + B_rate * z.y.size + (0 if z.x is None else A_rate * z.x.size)
        x = lam / A_rate if A_rate else self.x_found.size
        return Moves(x, max(z.y.size, lam / B_rate if B_rate else self.v.y.size), lam)

    @cached_property
    def optimality(self) -> list[Statement]:
        """(6.22) at its worst point, w̃: each block of w̃ minimises its part of the left side."""
        x, y, moves = self.x_found, self.predicted.y, self.moves
        constraint = self.A @ x.chosen() + self.B @ self.v.y - self.program.b
        lam = self.predicted.lam.widened(
            constraint * Real(self.model, self.model.number(self.penalty))
        )
        v = replace(self.predicted, lam=lam)
        (F_x, F_v), Qz = self.F_w(x, v), self.Q(self.v - v)
        return [
            self.x_problem.judge(x, F_x).statement("x̃ in (6.22)", x, moves.x),
            self.y_problem.judge(y, F_v.y - Qz.y).statement("ỹ in (6.22)", self.v.y, moves.y),
            self.matches("λ̃ in (6.22)", F_v.lam, Qz.lam, moves.lam / self.penalty),
        ]

    def replay(self) -> list[Statement]:
        z = self.v - self.predicted
        alpha = self.length(z)
        expected = self.v - self.M(z).widened(self._solved(z)) * alpha
        blocks = [
            *self.optimality,
            self.matches("the next y", self.v_observed.y, expected.y, self.moves.y),
            self.matches("the next λ", self.v_observed.lam, expected.lam, self.moves.lam),
        ]
        lengths = self.length_field(self.optimal_length(z), alpha)
        return [*weakest_decides(blocks, blocks[-1]), *only_refuting(lengths)]

    def _solved(self, z: Pair) -> Pair:
        """H⁻¹Qz, with the error that solving with H may add to Mz."""
        if not self.model.unit:
            return self.M(z)
        (H, y_unit, lam_unit), pull = self.run.once("balanced H", self._balanced_H), self.Q(z)
        d = H.solve(Vec.concatenate([pull.y * y_unit, pull.lam * lam_unit]))
        return Pair(d[: len(z.y)] * y_unit, d[len(z.y) :] * lam_unit)

    def _balanced_H(self) -> tuple[Mat, Real, Real]:
        """H for y and λ in units that make its two diagonal blocks alike, and those units."""
        blocks = self._matrices.H
        y, lam = (Real(self.model, self.model.number(1 / root(blocks[i][i].size))) for i in (0, 1))
        units = np.repeat([y.value, lam.value], [len(blocks[i][i].value) for i in (0, 1)])
        H = np.block([[block.value for block in row] for row in blocks])
        return Mat(self.model, H * np.outer(units, units)), y, lam

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        return self.x_tilde, self.predicted.y


def penalties(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    """β, and an s that exceeds β times the squared norm of the linearized block's matrix."""
    C = program.A if chosen.get("linearized") == "x" else program.B
    return {"beta": penalty, "s": cut_to_float32(penalty * beyond_norm2(g, C))}


def _with_predictor(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    sizes = penalties(g, program, chosen, penalty, rate)
    return sizes | _own_predictor(g, program, {**chosen, **sizes})


def _own_predictor(g: Genes, program: viref.Separable, chosen: Values) -> Parameters:
    """Any Q = [S, tBᵀ; −B, I/β] with Qᵀ + Q ≻ 0, and a metric H that is not made for it."""
    beta, B = chosen["beta"], program.B.exact
    I_y, I_m = identity(EXACT, program.ny), identity(EXACT, len(B))
    tilt: Scalar = g.among("tilt", (0, -1, "-1/2", "1/2", 1), -1, 1)
    shape = g.choice("proximal term", ("linearized", "augmented", "definite"))
    S = I_y * chosen["s"]
    if shape != "linearized":
        extra = draw.definite(g, "S", program.ny) if shape == "definite" else I_y / 8
        S = (B.T @ B + extra) * beta
    Q = np.block([[S, B.T * tilt], [-B, I_m / beta]])
    stretch = draw.definite(g, "H", len(B)) if g.choice("stretched", (False, True)) else I_m
    H = block_diagonal([S, stretch / beta])
    if tilt == -1 and g.choice("proximal point", (True, False)):  # then M is a multiple of I
        H = EXACT.array(Q) * g.among("metric", (1, "5/8", "1/2"), "1/2", 2)
    for _ in range(0 if "gamma" in chosen else 30):  # the unit step needs (6.30)
        if viref.splitting_condition(Q, H) != "indefinite":
            break
        H = H * 2
    return {"Q": Q, "H": H, "predictor": lambda _, v: _prediction(program, v, beta, S, tilt)}


def _prediction(
    p: viref.Separable, v: Vector, penalty: Fraction, metric: Matrix, tilt: Scalar
) -> tuple[Vector, Vector]:
    arithmetic, (y, lam) = arithmetic_of(v), p.split(v)
    beta, t, S = arithmetic.number(penalty), arithmetic.number(tilt), arithmetic.array(metric)
    A, B, b = p.A.like(v), p.B.like(v), p.b.like(v)
    x_tilde = p.g.minimize(A.T @ A * beta, A.T @ (lam - (B @ y - b) * beta))
    lam_tilde = lam - (A @ x_tilde + B @ y - b) * beta
    y_tilde = p.h.minimize(S, S @ y + B.T @ (lam_tilde + (lam - lam_tilde) * t))
    return x_tilde, np.concatenate([y_tilde, lam_tilde])


def _draw(g: Genes, method: Method, space: Space) -> tuple[viref.Separable, Parameters]:
    """Its predictor's subproblems have any matrix, which only a quadratic or ℓ1 term can take."""
    return program_case(g, method, replace(space, terms=()), _with_predictor)


MEMBERS = {
    "splitting": Family(
        Splitting, _draw, has_choices=True, has_subproblems=True, needs_predictor=True
    )
}
