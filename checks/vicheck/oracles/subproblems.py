"""The judgement of a solver's answer to a subproblem: 0 ∈ G(x) + ∂Σl1ᵢ|xᵢ| + N_Ω(x).

A small residual is not enough, because it hides any error along the weak directions of G. So
Newton's method goes on from the answer to the exact solution, and the two are compared.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from vicheck.oracles.sets import RoundedSet
from vicheck.rounding.inverses import Errors, Piece, Singular
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Size, float_length
from vicheck.rounding.statement import HOLDS, SMALL, UNDECIDED, VIOLATED, Resolution, Statement
from vicheck.rounding.sums import growth
from vicheck.rounding.values import Real, Vec, agree, reproduces
from viref.numerics.base import Floats, Mask, Vector

_NEWTON_STEPS = 10
_LUCK = 16  # between the errors of two stored inverses of one matrix
_DENSE_DIMENSION = 2500
_WELL_CONDITIONED = 10


class Answer(ABC):
    """`exact` is the solution, with the error by which a right solver may miss it."""

    exact: Vec
    loosest: Vec  # the same, with all that an unstable formula may lose, however much that is
    miss: Size  # a bound on how far the answer is from the solution, if the solver is right
    any_miss: Size  # the same for any right solver, where this answer only stands in for its own

    @abstractmethod
    def statement(self, what: str, origin: Vec, least_move: Size = 0) -> Statement:
        """That the answer is right, decided only if the solution is well away from `origin`.

        `least_move` is for a part of a step, which may stand still while the rest moves.
        """


def judged(
    x: Vec,
    G_x: Vec,
    A: Mat,
    P: RoundedSet,
    l1: Vector | None = None,
    modulus: Size = 0,
    start: Vec | None = None,
) -> Answer:
    """The answer x, for a G with the value G_x there and the Jacobian A.

    `modulus` says that A is this multiple of I plus a monotone matrix, if that is known. `start` is
    a point from which a solver may have solved for the move.
    """
    model, weakest = x.model, 0.0
    if model.entrywise and (P.clips or l1 is None) and G_x.error + A.inherited_error < math.inf:
        try:
            return _Compared(x, G_x, A, P, l1, modulus, start)
        except _Unsettled as unsettled:
            weakest = 1 / unsettled.gain if unsettled.gain else math.inf
        except Singular:
            with suppress(Singular):  # the units of its entries may be all that made it so
                weakest = 1 / A.inverse.on_whole_space().gain
    # Woodbury's identity divides by `modulus`, however stiff the rest of A is in every direction.
    weakest = modulus or max(A.least.low, weakest)
    return ByResidual(x, G_x, A.size, P, l1, max(modulus, A.least.low), weakest, A, start)


def worth_inverting(P: RoundedSet, n: int, condition: Size) -> bool:
    """Whether `judged` would see more than the residual does, at a price that can be paid."""
    return P.model.entrywise and can_invert(n) and (P.clips or condition > _WELL_CONDITIONED)


def can_invert(n: int) -> bool:
    return n <= _DENSE_DIMENSION


class ByResidual(Answer):
    """The judgement by one projected step, which leaves a solution where it is.

    A positive `modulus` of strong monotonicity turns that into a bound on the forward error.
    `weakest` is G's least singular value, where a solver may have stored the inverse.
    """

    def __init__(
        self,
        x: Vec,
        G_x: Vec,
        slope: Size,
        P: RoundedSet,
        l1: Vector | None = None,
        modulus: Size = 0,
        weakest: Size = 0,
        A: Mat | None = None,
        start: Vec | None = None,
    ) -> None:
        model, self.x, self.A = x.model, x, A
        self.slope = slope = slope or G_x.size / (x.size + P.reach or 1) or model.as_size(1)
        step = Real(model, model.number(1 / slope))
        w = x - G_x * step
        settled = P(w) if l1 is None else P.shrunk(w, l1, step)
        largest = x if start is None or x.size > start.size else start
        lost = model.unit * (2 + growth(model, len(x))) * largest.size
        self.settled = settled.widened(lost + inversion_error(largest, slope, weakest))
        residual = model.length(x.value - settled.value)
        self.gain = 2 * slope / modulus if modulus > 0 else math.inf
        allowed = settled.error + min(residual, self.settled.error + x.error)
        unique = modulus > 0
        self.miss = self.gain * allowed if unique else math.inf
        reach = self.gain * (residual + self.settled.error) if unique else math.inf
        self.exact = self.loosest = x.widened(reach)
        self.any_miss = reach

    def statement(self, what: str, origin: Vec, least_move: Size = 0) -> Statement:
        model, move = self.x.model, self.x.value - origin.value
        if self.gain < math.inf:
            scale = max(model.length(move), least_move) / self.gain
        elif self.A and self.A.size and self.settled.error:
            # There may be many solutions, so only what A sees of the move counts.
            scale = max(model.length(self.A.value @ move) / self.slope, least_move)
        else:
            scale = max(model.length(move), least_move)
        statement = reproduces(self.x, self.settled, scale).about(what)
        if self.gain < math.inf:
            statement.resolution = statement.resolution.times(self.gain)
        return statement


class _Unsettled(Exception):
    """Newton's method has not found the piece on which the solution lies."""

    def __init__(self, gain: float) -> None:
        self.gain = gain


class _Compared(Answer):
    def __init__(
        self,
        x: Vec,
        G_x: Vec,
        A: Mat,
        P: RoundedSet,
        l1: Vector | None,
        modulus: Size,
        start: Vec | None,
    ) -> None:
        model, self.x, self.A, self.P, self.l1 = x.model, x, A, P, l1
        answer, point, G = x.chosen(), x.value, G_x.value
        self.G_x = G_x
        errors: Errors | None = None
        for count in range(_NEWTON_STEPS):
            residual, piece, projection = self._linearised(answer, point, G, G_x)
            # The solver may have stopped on any of these pieces.
            errors = _wider(errors, piece.errors(answer, G_x, A.size, projection, start))
            correction = piece.inverse @ residual
            point = point - model.arithmetic.array(correction)
            G = G - model.arithmetic.array(A.floats @ correction)
            slack = model.length(point - x.value) / 1000 if count else 0
            if (abs(correction) <= errors.data_only.errors() + slack).all():
                break
        else:
            raise _Unsettled(piece.gain)
        self.stable, self.eliminated = errors.data_only.error, errors.elimination.errors()
        self.exact = Vec(model, point).bounded(errors.any_solver.error, errors.any_solver.errors())
        if count:
            self.exact += Vec(model, point * 0, float_length(correction), abs(correction))
        if model.measuring and P.clips:
            cut = self._rearrangement(point, G)
            self.exact, self.eliminated = self._losing(cut), self.eliminated + cut
        self.deviation = model.length(point - x.value)
        # Woodbury's identity subtracts from the right-hand side, and so errs in its units.
        right_side: Floats = A.magnitudes.sizes @ model.sizes(x.value) * (4 * model.unit)
        self.subtracted: Floats = right_side * (1 / modulus if modulus else piece.gain)
        self.subtracted += math.sqrt(model.tiny)  # its products of two factors may underflow
        if piece.free is not None:
            self.subtracted = np.where(piece.free, self.subtracted, 0)
        gain = A.inverse.woodbury_gain(modulus, model.unit) if model.measuring else 1
        self.loosest = self._losing(self.subtracted * gain)
        if model.measuring and P.clips:
            inside = self._is_inside()
            self.loosest = self.loosest.widened(
                self.exact.bounded(lost := self._stored_loss(inside), lost * inside)
            )
        self.any_miss = self.loosest.error + x.error
        self.miss = min(self.deviation + self.stable, self.any_miss)

    def _losing(self, errors: Floats) -> Vec:
        return self.exact.widened(self.exact.bounded(float_length(errors), errors))

    def _rearrangement(self, point: Vector, G: Vector) -> Floats:
        """What another formula may lose in a last clip or threshold."""
        t = self.x.model.arithmetic.array(self.A.inverse.steps)
        w = point - G * t
        lost = self.P.rearrangement(w)
        return lost if self.l1 is None else lost + self.P.rearrangement(w, self.l1 * t)

    def _linearised(
        self, like: Vec, point: Vector, G: Vector, G_x: Vec
    ) -> tuple[Floats, Piece, Size]:
        """point − P[point − tG], the piece of P on which that lies, and P's own error."""
        model, P, A = like.model, self.P, self.A
        slope = A.size or G_x.size / (like.size + P.reach or 1) or 1
        if not P.clips:
            w = Vec(model, point - G * model.number(1 / slope))
            p, D = P(w), P.omega.derivative(w.value.astype(float))
            piece = Piece(A.floats, np.full(len(point), 1 / slope), D)
            return (point - p.value).astype(float), piece, p.error
        steps = A.inverse.steps
        t = model.arithmetic.array(steps)
        scaled = point - G * t
        errors = steps * G_x.errors() + (model.sizes(point) + model.sizes(scaled)) * model.unit
        nearest, free = P.clipped(scaled, errors, None if self.l1 is None else self.l1 * t)
        if point is self.x.value and self.l1 is None:
            free |= self._is_inside()
        inexact = model.accuracy * (like.size + G_x.size / slope)
        return (point - nearest).astype(float), A.inverse.on_box(free), inexact

    def _is_inside(self) -> Mask:
        """The entries that the solver has left off their bounds, and so has solved for."""
        box, x = self.P.omega.box, self.x
        assert box
        value, errors = x.value.astype(float), x.errors()
        inside: Mask = (box.lower.floats + errors < value) & (value < box.upper.floats - errors)
        return inside

    def statement(self, what: str, origin: Vec, least_move: Size = 0) -> Statement:
        move = max(self.x.model.length(self.exact.value - origin.value), least_move)
        expected = self._losing(np.minimum(self.subtracted, (move + self.x.size) / SMALL))
        statement = reproduces(self.x, expected, move).about(what)
        if statement.outcome == HOLDS and not least_move:
            frozen = self._frozen(origin).about(what)
            return frozen if frozen.outcome == VIOLATED else statement
        # An answer that needs none of the leniency is decided without it.
        shown = Resolution(max(self.stable + self.x.error, self.deviation), move)
        if statement.outcome == UNDECIDED:
            statement.resolution = shown
            statement.outcome = HOLDS if shown.allowance * SMALL < move else UNDECIDED
        if statement.outcome == VIOLATED and self._may_be_unstable():
            statement.outcome = UNDECIDED
        return statement

    def _may_be_unstable(self) -> bool:
        """Whether a right formula can lose this much. It is then neither accepted nor blamed."""
        x = self.x
        if agree(x, self.loosest, 0).outcome != VIOLATED:
            return True
        if self.deviation <= self.loosest.error:
            return False
        if not self.P.clips:
            # A solver may go by way of A's inverse, unless that leaves it hardly a digit.
            lost = self._stored_loss(np.ones(len(x), bool)) if x.model.measuring else 0
            return self.deviation <= lost < x.size / SMALL
        inside = self._is_inside()
        lost = self._stored_loss(inside)
        if self.deviation <= lost:
            return True
        # It may be right on its own face, and have chosen that by multipliers that are noise.
        G, point = self.G_x.value.astype(float), x.value.astype(float)
        residual = point - self.P.omega.nearest(point - G / (self.A.size or 1))
        with suppress(Singular):
            face = self.A.inverse.on_box(inside)
            on_face = float_length(face.inverse @ (face.steps * G * inside))
            return on_face <= self.loosest.error and float_length(residual) <= lost
        return False

    def _stored_loss(self, inside: Mask) -> Size:
        """What a stored inverse may lose. One that is not finite leaves no answer to judge."""
        lost = _LUCK * self.A.inverse.stored_error(self.x, inside)
        return lost if lost < math.inf else 0

    def _frozen(self, origin: Vec) -> Statement:
        """An entry that stays put while the others move owes nothing to their rounding."""
        x, sizes = self.x, self.x.model.sizes
        still = sizes(x.value - origin.value) <= x.errors() + origin.errors()
        errors = np.where(still, SMALL * (self.eliminated + self.subtracted), math.inf)
        return agree(x, self.exact.bounded(math.inf, errors), 0)


def _wider(old: Errors | None, new: Errors) -> Errors:
    if old is None:
        return new
    pairs = zip(old, new, strict=True)
    return Errors(
        *(a.bounded(max(a.error, b.error), np.fmax(a.errors(), b.errors())) for a, b in pairs)
    )


def inversion_error(x: Vec, slope: Size, modulus: Size) -> Size:
    """What an answer may lose to a stored inverse. That grows with the condition number."""
    model = x.model
    if not (model.unit and modulus > 0):  # a singular matrix has no inverse to store
        return 0
    return model.unit * (4 + 2 * growth(model, len(x))) * x.size * max(slope / modulus - 1, 0)


def stationary(project: Callable[[Vec], Vec], x: Vec, G_x: Vec, slope: Size) -> Vec:
    """P[x − G(x)/slope], which is x if and only if x solves the inequality for G.

    Its bound is in the norm alone, since that is all that a linear solver promises of a residual.
    """
    model = x.model
    w = x - G_x * Real(model, model.number(1 / slope if slope else 1))
    settled = project(w.bounded(w.error, None))
    return settled.bounded(max(settled.error, x.error + model.unit * x.size), None)
