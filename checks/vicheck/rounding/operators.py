"""F, applied to values that carry an error."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size, float_length, root
from vicheck.rounding.products import magnitudes_of
from vicheck.rounding.projections import RoundedSet, as_solver
from vicheck.rounding.sums import growth, is_long, repetition
from vicheck.rounding.values import Vec
from viref.numerics.base import Floats, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import Undefined
from viref.numerics.floats import FLOAT64
from viref.numerics.foreign import central_differences
from viref.numerics.linalg import SMALL, dense
from viref.problems.operators import (
    Affine,
    AffineArctan,
    AffineKinked,
    Function,
    LeastSquares,
    Operator,
)
from viref.sets import Box

_CENTRED = 2000  # the largest dimension in which the zero of an affine F is sought


class RoundedOperator:
    """F with its error.

    The theorems hold for an F that u* solves exactly, and that is exactly monotone. This one may
    differ from such an F by `shift`, and by `sag` times the size of its argument.
    """

    def __init__(self, operator: Operator, model: Model) -> None:
        self.operator, self.model = operator, model
        self.shift: Size = 0
        self.sag: Size = 0
        self.extent: Size = 0
        self.known = operator.affine is not None
        # An upper estimate; local, if F has no global one. A large matrix's norm comes from below.
        self.lipschitz = model.signed(
            (operator.lipschitz or 0) * (1.1 if operator.dim > SMALL else 1)
        )
        self._data: dict[Constant, Vec] = {}
        self._matrix: Mat | None = None

    def __call__(self, u: Vec) -> Vec:
        match self.operator:
            case LeastSquares() as F:
                F_u = self._least_squares(F, u)
            case Affine() as F:
                F_u = magnitudes_of(F.M).times(u, F(u.value), self._constant(F.q))
                F_u = (
                    self._centred(F, u, F_u) if self.model.measuring and self.model.narrow else F_u
                )
            case AffineArctan() as F:
                F_u = self._arctan(F, u)
            case AffineKinked() as F:
                F_u = self._kinked(F, u)
            case F:
                return self._unknown(u, F(u.value))
        return F_u if self.model.entrywise else F_u.within(self.shift + self.sag * u.size)

    def _constant(self, data: Constant) -> Vec:
        if data not in self._data:
            self._data[data] = Vec.entrywise(self.model, data.at(self.model.arithmetic))
        return self._data[data]

    def _centred(self, F: Affine, u: Vec, F_u: Vec) -> Vec:
        """A solver may compute M(u − c), whose terms can cancel in an entry of q = −Mc."""
        model, rows = self.model, magnitudes_of(F.M)
        excess = self._terms_of_q - abs(F.q.floats) - rows.sizes @ model.sizes(u.value)
        errors = np.maximum(excess, 0) * (model.unit * rows.growth(model))
        return F_u.within(F_u.bounded(float_length(errors), errors))

    @cached_property
    def _terms_of_q(self) -> Floats | float:
        """|M||c|, but no more than q's largest entry: nobody centres F at a far-off point."""
        F = self.operator
        assert isinstance(F, Affine)
        with suppress(np.linalg.LinAlgError):
            if F.dim <= _CENTRED:
                centre = np.linalg.solve(M := dense(F.M.floats), F.q.floats)
                terms: Floats = np.fmin(abs(M) @ abs(centre), abs(F.q.floats).max())
                return terms
        return 0

    def _least_squares(self, F: LeastSquares, u: Vec) -> Vec:
        """A solver may compute Aᵀ(Au − b), or AᵀA·u − Aᵀb with both products stored."""
        model, b = self.model, self._constant(F.b)
        rows, columns = magnitudes_of(F.A), magnitudes_of(F.A.T)
        residual = rows.times(u, F.A.times(u.value) - b.value, b)
        F_u = columns.times(residual, F.A.T.times(residual.value))
        slope = model.signed(rows.slope)
        terms = model.signed(columns.norm) * (b.size + slope * u.size)
        stored, errors = columns.rounding(model, terms, F_u.size + 2 * slope**2 * u.size), None
        if model.entrywise or (model.measuring and is_long(model, len(b))):
            sizes = columns.sizes @ (rows.sizes @ model.sizes(u.value) + model.sizes(b.value))
            errors = sizes * (model.unit * (rows.growth(model) + columns.growth(model)))
            if model.measuring and is_long(model, len(b)):
                each = (dense(columns.M[j : j + 1])[0] for j in range(len(u)))
                coherent = sizes * [model.unit * repetition(model, column) for column in each]
                stored, errors = stored + float_length(coherent), errors + coherent
                F_u = F_u.within(columns.drift(b))
        return F_u.within(F_u.bounded(stored, errors)).tightened()

    def _arctan(self, F: AffineArctan, u: Vec) -> Vec:
        F_u = magnitudes_of(F.M).times(u, F(u.value), self._constant(F.q))
        model, weights = self.model, abs(F.a.floats)
        error = model.signed(weights.max()) * (u.error + 4 * model.unit * u.size)
        errors = None
        if model.entrywise:
            errors = weights * (u.errors() + 4 * model.unit * np.minimum(model.sizes(u.value), 2))
        return F_u.within(F_u.bounded(error, errors)).tightened()

    def _kinked(self, F: AffineKinked, u: Vec) -> Vec:
        def times(M: Constant, x: Vec) -> Vec:
            return magnitudes_of(M).times(x, M.times(x.value))

        c = self._kinks(times(F.C, u))
        F_u = magnitudes_of(F.M).times(u, F.affine(u.value), self._constant(F.q)) + times(F.C.T, c)
        return F_u + times(F.D.T, times(F.D, u) + c * 2) if F.D else F_u

    @cached_property
    def _kinks(self) -> RoundedSet:
        assert isinstance(self.operator, AffineKinked)
        return RoundedSet(Box(self.operator.lower, self.operator.upper), self.model)

    def _unknown(self, u: Vec, value: Vector) -> Vec:
        """An F whose formula is unknown gets its rounding and its slope from nearby values.

        Over so short a move, the first difference is slope and the second is noise.
        """
        model, n = self.model, len(u)
        self.extent = self.extent or u.size  # F's hidden terms need not shrink with u
        size = max(u.size, self.extent) or model.signed(1)
        if not model.unit:
            self.lipschitz = model.signed(1) if not u.error else math.inf
            return Vec(model, value, self.lipschitz * u.error + self.shift)
        reach = size * root(model.unit) / 8
        random = np.random.default_rng(n).uniform(0.5, 1, n) / n**0.5
        # A fixed direction may miss the steepest one by √n. So do a long vector's rounding errors.
        margin = 3 if is_long(model, n) else n**0.5
        slope, noise = self.lipschitz * 0.9, model.signed(0)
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

    def jacobian(self, u: Vec) -> Mat:
        """∇F(u). That of an affine F is the same object at every point."""
        model, F = self.model, self.operator
        if isinstance(F, Affine):
            if self._matrix is None:
                self._matrix = self._affine_jacobian(F, u)
            return self._matrix
        J = Mat(model, F.jacobian(u.value))
        if isinstance(F, AffineArctan):
            printed = max(u.error - 2 * model.unit * u.size, 0)
            weight = model.signed(abs(F.a.floats).max())
            return J.within(weight * (printed + (0 if F.monotone_rest else 4 * model.unit)))
        error = J.size * 16 * (u.error / u.size if u.size else 0)
        if isinstance(F, Function) and not F.derivative:
            error += J.size * 16 * root(model.unit)  # the solver may take differences too
            if F.differencing(u.value).eps in (0, FLOAT64.eps):
                shorter = central_differences(F, u.value, FLOAT64.eps ** (1 / 3) / 16)
                error += 2 * Mat(model, J.value - shorter).size
        return J.within(error)

    def _affine_jacobian(self, F: Affine, u: Vec) -> Mat:
        J = Mat(self.model, F.jacobian(u.value))
        if not isinstance(F, LeastSquares):
            return J
        columns = magnitudes_of(F.A.T)  # the solver's AᵀA has the rounding of its sums
        return J.within(self.model.unit * columns.growth(self.model) * columns.norm**2)
