"""A term, its proximal map and its subproblems, on values that carry an error."""

import math
from functools import cached_property

import numpy as np

from vicheck.kinds import term_kind
from vicheck.oracles.calls import Calls
from vicheck.oracles.sets import RoundedSet
from vicheck.oracles.subproblems import Answer, ByResidual, judged
from vicheck.rounding.matrices import LinearMap, Mat
from vicheck.rounding.model import Size, float_length, root
from vicheck.rounding.statement import Missing
from vicheck.rounding.values import Number, Real, Vec, dot, real
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import dense, identity, is_diagonal
from viref.oracles.term import Proximable, Term

_UNDERFLOWS = 4  # a step of 0 has only the error of a few products that may have underflowed
_ROUNDINGS = 8  # of a solve by pivoting, beside one for each variable


class RoundedTerm(Proximable):
    """A term on the set of P, with the error that a solver may make in using it.

    A term that declares no structure has the noise of its proximal map measured. In a separable
    program, `matrix` is the term's C in the constraint.
    """

    def __init__(self, term: Term, P: RoundedSet, matrix: Constant | None = None) -> None:
        model, self.dim = P.model, P.omega.dim
        self.model, self.term, self.P, self._C = model, term, P, matrix
        self._weights = term.l1_weights(self.dim)
        self.l1 = self._weights.at(model.arithmetic) if self._weights else None
        self.kind, self.calls = term_kind(term), Calls()
        self._latest: dict[str, tuple[Scalar, Subproblem]] = {}
        if term.quadratic:
            self.c = Vec.of_data(model, term.quadratic.c.at(model.arithmetic))

    @cached_property
    def hessian(self) -> Mat | None:
        quadratic = self.term.quadratic
        return Mat(self.model, dense(quadratic.P.at(self.model.arithmetic))) if quadratic else None

    @cached_property
    def matrix(self) -> Mat:
        assert self._C
        return Mat(self.model, dense(self._C.at(self.model.arithmetic)))

    def prox(self, w: Vec, step: Real | Number, origin: Vec | None = None) -> Vec:
        """The proximal point. A solver may reach a bound as `origin` less a move."""
        model, P = self.model, self.P
        step = step if isinstance(step, Real) else real(model, step)
        null = not (step.size or step.error > model.tiny * _UNDERFLOWS)
        if self.term.is_indicator or (null and self.term.quadratic):
            return P(w, origin)
        if self.l1 is not None and P.clips:
            return P.shrunk(w, self.l1, step, origin)
        if self.term.quadratic and self.term.quadratic.P.sparse:
            return self._sparse_prox(self.term.quadratic.P, w, step)
        if self.hessian and model.unit:
            x = Vec(model, self.term.prox(w.value, step.value)).chosen()
            return self.proximal(1 / step).judge(x, (x - w) / step).loosest

        def backward(point: Vector) -> Vector:
            return (
                self.term.prox(point, step.value) if step.size or null else P.omega.nearest(point)
            )

        p = P.nonexpansive(backward, w)
        # An error of 1% in the step moves the point by 1% of its distance from w.
        drift = step.error / step.size * model.length(w.value - p.value) if step.size else math.inf
        drift = 0 if null else drift
        if self._weights:
            slope = model.as_size(float(np.linalg.norm(self._weights.floats)))
            return p.widened(min(drift, step.error * slope) + 2 * model.unit * w.size)
        roundings = self.kind.roundings(self.term, model, FLOAT64.array(w.value), float(step))
        if roundings is None:
            p = p.widened(drift + (P.noise(w, backward) if model.unit else 0))
            self.calls.note(w, step, p)
            return p
        if self.term.is_entrywise and model.entrywise and step.size:
            drifts = model.sizes(w.value - p.value) * (step.error / step.size)
            errors = w.errors() + drifts + roundings * model.unit + model.tiny
            own = drift + float_length(roundings) * model.unit
            return P.inexact(Vec(model, p.value, w.error + own, errors).tightened(), w)
        return p.widened(drift + model.as_size(float_length(roundings)) * model.unit)

    def _positive(self, step: Real | Number) -> Real:
        step = step if isinstance(step, Real) else real(self.model, step)
        return step if step.size else Real(self.model, self.model.number(self.model.unit**2))

    def _sparse_prox(self, P: Constant, w: Vec, step: Real) -> Vec:
        """x solves (I + step·P)x = w − step·c, whose inverse has a norm of at most 1."""
        x = Vec(self.model, self.term.prox(w.value, step.value)).chosen()
        residual = x + (LinearMap(P) @ x + self.c) * step - w
        if self.term.is_entrywise and self.P.clips:
            return self.P.inexact(x.widened(residual).widened(residual), w)
        return self.P.inexact(x.widened(residual.error * _ROUNDINGS), w)

    def value(self, x: Vec) -> Real:
        """θ(x), for an x that is in the set within its error."""
        model, n = self.model, len(x)
        if self.term.is_indicator:
            return Real(model, model.number(0))
        if self.term.quadratic:
            return dot(x, LinearMap(self.term.quadratic.P) @ x) / 2 + dot(self.c, x)
        if self.l1 is not None:
            return dot(Vec(model, self.l1), Vec(model, abs(x.value), x.error))
        if (steepness := self.kind.steepness(self.term, n, x.size + x.error)) is None:
            raise Missing("the slope of a user's term")
        error = steepness * (x.error + model.unit * (n + _ROUNDINGS) * x.size)
        return Real(model, self.term.value(x.value), error)

    __call__ = value

    def augmented(self, beta: Real) -> "Subproblem":
        """The subproblem that adds ½β‖Cx‖² to θ."""
        if not self._is_latest("augmented", beta):
            added = self._gram * beta.value
            self._latest["augmented"] = beta.value, Subproblem(self, added, beta.size)
        return self._latest["augmented"][1]

    def proximal(self, weight: Real) -> "Subproblem":
        """The subproblem that adds ½·weight·‖x‖² to θ."""
        if not self._is_latest("proximal", weight):
            added = identity(self.model.arithmetic, self.dim) * weight.value
            self._latest["proximal"] = weight.value, Subproblem(self, added)
        return self._latest["proximal"][1]

    def _is_latest(self, kind: str, weight: Real) -> bool:
        """A subproblem keeps its inverse, and the weight seldom changes."""
        # Two enclosures of one number are neither equal nor different.
        differs = kind not in self._latest or self._latest[kind][0] != weight.value
        return not differs

    @cached_property
    def _gram(self) -> Matrix:
        return self.model.arithmetic.matmul(self.matrix.value.T, self.matrix.value)


class _ProximalStep(RoundedSet):
    """The proximal map of a user's term, where a residual would have the projection."""

    def __init__(self, block: RoundedTerm, slope: Size) -> None:
        super().__init__(block.P.omega, block.model)
        self.block, self.step = block, Real(block.model, block.model.number(1 / slope))

    def __call__(self, w: Vec, origin: Vec | None = None) -> Vec:
        return self.block.prox(w, self.step)


class Subproblem:
    """Minimise θ plus a quadratic with the Hessian `added`, which is βCᵀC if there is a `beta`."""

    def __init__(self, block: RoundedTerm, added: Matrix, beta: Size = 0) -> None:
        self.block, self.added, self.beta = block, added, beta
        self.K = Mat(block.model, added + block.hessian.value if block.hessian else added)
        # Woodbury's identity divides by the multiple of I that is added to θ's Hessian.
        shift = block.model.as_size(added.diagonal().min())
        self._is_coupled = not is_diagonal(added)
        self.shift = 0 if self._is_coupled else max(shift, 0)

    def minimizer(self, g: Vec) -> Vec:
        """Our own answer, where the quadratic has the gradient −g at 0."""
        block = self.block
        return Vec(block.model, block.term.minimize(self.added, g.value)).chosen()

    def judge(self, x: Vec, gradient: Vec) -> Answer:
        """The answer x, where the quadratic has this gradient at `x.chosen()`."""
        block = self.block
        if block.l1 is not None and self._is_coupled:  # no threshold, so a zero need not be exact
            x = x.widened(
                x.model.unit * (_ROUNDINGS + len(x)) * (x.size + gradient.size / self.K.size)
            )
        if block.hessian or block.l1 is not None or block.term.is_indicator:
            G_x = self._whole_gradient(x, gradient)
            return judged(x, G_x, self.K, block.P, block.l1, self.shift)
        return self._by_residual(x, gradient)

    def _whole_gradient(self, x: Vec, gradient: Vec) -> Vec:
        block = self.block
        return block.hessian @ x.chosen() + block.c + gradient if block.hessian else gradient

    def _by_residual(self, x: Vec, gradient: Vec) -> ByResidual:
        block, slope = self.block, self.K.size or self.block.model.as_size(1)
        plain = block.hessian or block.l1 is not None or block.term.is_indicator
        P = block.P if plain else _ProximalStep(block, slope)
        least = max(self.K.least.low, self.shift)
        return ByResidual(x, self._whole_gradient(x, gradient), slope, P, block.l1, least, least)

    def widened(self, x: Vec, gradient: Vec, miss: Size) -> Vec:
        """A right solver's x, with its distance `miss` from an exact minimiser.

        Where there are many, Cx is the same for all, and the error is only that which C sees.
        """
        C = self.block.matrix
        if miss < math.inf or not self.beta:
            return x.widened(miss)
        step = self._by_residual(x, gradient)
        residual = step.settled.error + x.model.length(x.value - step.settled.value)
        # β‖CΔx‖² ≤ ‖Δx‖ times the gradient's defect, and some minimiser is about as large as x.
        spread = 4 * (x.size + self.block.P.reach + residual)
        image = root(2 * residual * step.slope * spread / self.beta)
        return x.widened(image / C.size if C.size else 0)
