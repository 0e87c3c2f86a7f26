"""F, applied to values that carry an error."""

import math
from contextlib import suppress

import numpy as np

from vicheck.kinds import operator_kind
from vicheck.oracles.sets import RoundedSet, as_solver
from vicheck.oracles.subproblems import judged
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size, root
from vicheck.rounding.statement import Missing
from vicheck.rounding.sums import growth, is_long, repetition
from vicheck.rounding.values import Real, Vec
from viref.numerics.base import Vector
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT64
from viref.numerics.foreign import central_differences
from viref.numerics.linalg import SMALL, identity
from viref.oracles.operators import Operator
from viref.oracles.sets import Whole


class RoundedOperator:
    """F with its error.

    The theorems hold for an F that u* solves exactly, and that is exactly monotone. This one may
    differ from such an F by `shift`, and by `nonmonotonicity` times the size of its argument.
    """

    def __init__(self, operator: Operator, model: Model) -> None:
        self.operator, self.model = operator, model
        self.shift: Size = 0
        self.nonmonotonicity: Size = 0
        self.extent: Size = 0
        self.known = operator.affine is not None
        # An upper estimate; local, if F has no global one. A large matrix's norm comes from below.
        self.lipschitz = model.as_size(
            (operator.lipschitz or 0) * (1.1 if operator.dim > SMALL else 1)
        )
        self._kind = operator_kind(operator)
        self._formula = self._kind.rounded(operator, model, lambda box: RoundedSet(box, model))
        self._matrix: Mat | None = None

    def __call__(self, u: Vec) -> Vec:
        if not self._formula:
            return self._measured(u, self.operator(u.value))
        F_u = self._formula(u)
        return (
            F_u if self.model.entrywise else F_u.widened(self.shift + self.nonmonotonicity * u.size)
        )

    def _measured(self, u: Vec, value: Vector) -> Vec:
        """An F whose formula is unknown gets its rounding and its slope from nearby values.

        Over so short a move, the first difference is slope and the second is noise.
        """
        model, n = self.model, len(u)
        self.extent = self.extent or u.size  # F's hidden terms need not shrink with u
        size = max(u.size, self.extent) or model.as_size(1)
        if not model.unit:
            self.lipschitz = model.as_size(1) if not u.error else math.inf
            return Vec(model, value, self.lipschitz * u.error + self.shift)
        reach = size * root(model.unit) / 8
        random = np.random.default_rng(n).uniform(0.5, 1, n) / n**0.5
        # A fixed direction may miss the steepest one by √n. So do a long vector's rounding errors.
        margin = 3 if is_long(model, n) else n**0.5
        slope, noise = self.lipschitz * 0.9, model.as_size(0)
        for direction in (random, random * (-1) ** np.arange(n), -random):
            move = model.arithmetic.array(direction) * model.number(reach)
            with suppress(Undefined):
                near, far = (as_solver(model, self.operator, u.value + move * k) for k in (1, 2))
                slope = max(slope, model.length(far - value) / reach * margin)
                noise = max(noise, model.length(far - near * 2 + value))
        self.lipschitz = slope
        sums = n if not is_long(model, n) else growth(model, n)
        if model.measuring and is_long(model, n):
            sums += repetition(model, model.sizes(u.value))
        rounding = 2 * noise + model.unit * (model.length(value) + slope * size) * sums
        return Vec(model, value, slope * u.error + rounding + model.tiny * n + self.shift)

    def resolvent(self, w: Vec, step: Real) -> Vec:
        """(I + step·F)⁻¹w, with the error that a right solver of that equation may make."""
        model = self.model
        x = Vec(model, self.operator.resolvent(w.value, step.value)).chosen()
        if not model.unit:
            return x.widened(w.error + step.error * self(x).size)
        J = self.jacobian(x)
        K = Mat(
            model, identity(model.arithmetic, len(x)) + J.value * step.value, J.error * step.size
        )
        P = RoundedSet(Whole(len(x)), model)
        return P.inexact(judged(x, x + self(x) * step - w, K, P, modulus=1).loosest, w)

    def value(self, u: Vec) -> Real:
        """f(u), for F = ∇f. Its terms are at most those of a Taylor expansion at 0."""
        model, F = self.model, self.operator
        if not F.is_gradient:
            raise Missing("a function whose gradient is F")
        F_u, value = self(u), F.value(u.value)
        origin = u.value * 0
        terms = (model.length(F(origin)) + self.lipschitz * u.size) * u.size * len(u) ** 0.5
        terms += abs(model.as_size(F.value(origin))) + self._kind.constant_terms(F)
        inherited = (F_u.size + F_u.error + self.lipschitz * u.error) * u.error + F_u.error * u.size
        return Real(model, value, inherited + model.unit * (len(u) + 8) * terms)

    def jacobian(self, u: Vec) -> Mat:
        """∇F(u). That of an affine F is the same object at every point."""
        if self._matrix is not None:
            return self._matrix
        model, F = self.model, self.operator
        J = Mat(model, F.jacobian(u.value))
        error = self._kind.jacobian_error(F, u, J)
        if F.is_differenced:
            error += J.size * 16 * root(model.unit)  # the solver may take differences too
            if F.differencing(u.value).eps in (0, FLOAT64.eps):
                shorter = central_differences(F, u.value, FLOAT64.eps ** (1 / 3) / 16)
                error += 2 * Mat(model, J.value - shorter).size
        J = J.widened(error)
        self._matrix = J if F.as_affine else None
        return J
