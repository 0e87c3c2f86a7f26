"""The operators that have a formula."""

from contextlib import suppress
from functools import cache, partial

import numpy as np

from vicheck.kinds.base import OperatorKind, Projector, RoundedMap
from vicheck.rounding.matrices import LinearMap, Mat, magnitudes_of
from vicheck.rounding.model import Model, Size, float_length
from vicheck.rounding.sums import is_long, repetition
from vicheck.rounding.values import Vec
from viref.numerics.base import Data, Floats
from viref.numerics.constant import Constant
from viref.numerics.linalg import dense
from viref.oracles import operators
from viref.oracles.operators import Affine, AffineArctan, AffineKinked, LeastSquares, Operator
from viref.oracles.sets import Box

_SIGMOID = 6  # roundings
_CENTRED = 2000  # the largest dimension in which the zero of an affine F is sought


class AffineKind(OperatorKind[Affine]):
    name, build, required = "affine", Affine, ("M", "q")

    def rounded(self, F: Affine, model: Model, projector: Projector) -> RoundedMap:
        rows, q = magnitudes_of(F.M), _constant(model, F.q)
        terms_of_q = cache(lambda: _terms_of_q(F))

        def evaluate(u: Vec) -> Vec:
            F_u = rows.times(u, F(u.value), q)
            if not (model.measuring and model.sizes_fit_floats):
                return F_u
            # A solver may compute M(u − c), whose terms can cancel in an entry of q = −Mc.
            excess = terms_of_q() - abs(F.q.floats) - rows.sizes @ model.sizes(u.value)
            errors = np.maximum(excess, 0) * (model.unit * rows.growth(model))
            return F_u.widened(F_u.bounded(float_length(errors), errors))

        return evaluate

    def jacobian_error(self, F: Affine, u: Vec, J: Mat) -> Size:
        return 0

    def with_affine_part(self, F: Affine, M: Data, q: Data) -> Operator:
        return Affine(M, q)


def _terms_of_q(F: Affine) -> Floats | float:
    """|M||c|, but no more than q's largest entry: nobody centres F at a far-off point."""
    with suppress(np.linalg.LinAlgError):
        if F.dim <= _CENTRED:
            centre = np.linalg.solve(M := dense(F.M.floats), F.q.floats)
            terms: Floats = np.fmin(abs(M) @ abs(centre), abs(F.q.floats).max())
            return terms
    return 0


class LeastSquaresKind(OperatorKind[LeastSquares]):
    name, build, required = "least_squares", LeastSquares, ("A", "b")

    def rounded(self, F: LeastSquares, model: Model, projector: Projector) -> RoundedMap:
        return partial(_least_squares, F, _constant(model, F.b))

    def jacobian_error(self, F: LeastSquares, u: Vec, J: Mat) -> Size:
        columns = magnitudes_of(F.A.T)  # the solver's AᵀA has the rounding of its sums
        return u.model.unit * columns.growth(u.model) * columns.norm**2


def _least_squares(F: LeastSquares, b: Vec, u: Vec) -> Vec:
    """A solver may compute Aᵀ(Au − b), or AᵀA·u − Aᵀb with both products stored."""
    model = u.model
    rows, columns = magnitudes_of(F.A), magnitudes_of(F.A.T)
    residual = rows.times(u, F.A.times(u.value) - b.value, b)
    F_u = columns.times(residual, F.A.T.times(residual.value))
    slope = model.as_size(rows.slope)
    terms = model.as_size(columns.norm) * (b.size + slope * u.size)
    stored, errors = columns.rounding(model, terms, F_u.size + 2 * slope**2 * u.size), None
    if model.entrywise or (model.measuring and is_long(model, len(b))):
        sizes = columns.sizes @ (rows.sizes @ model.sizes(u.value) + model.sizes(b.value))
        errors = sizes * (model.unit * (rows.growth(model) + columns.growth(model)))
        if model.measuring and is_long(model, len(b)):
            each = (dense(columns.M[j : j + 1])[0] for j in range(len(u)))
            coherent = sizes * [model.unit * repetition(model, column) for column in each]
            stored, errors = stored + float_length(coherent), errors + coherent
            F_u = F_u.widened(columns.drift(b))
    return F_u.widened(F_u.bounded(stored, errors)).tightened()


class ArctanKind(OperatorKind[AffineArctan]):
    name, build, required = "affine_arctan", AffineArctan, ("M", "q", "a")

    def rounded(self, F: AffineArctan, model: Model, projector: Projector) -> RoundedMap:
        rows, q, weights = magnitudes_of(F.M), _constant(model, F.q), abs(F.a.floats)

        def evaluate(u: Vec) -> Vec:
            F_u, errors = rows.times(u, F(u.value), q), None
            error = model.as_size(weights.max()) * (u.error + 4 * model.unit * u.size)
            if model.entrywise:
                bent = np.minimum(model.sizes(u.value), 2)
                errors = weights * (u.errors() + 4 * model.unit * bent)
            return F_u.widened(F_u.bounded(error, errors)).tightened()

        return evaluate

    def jacobian_error(self, F: AffineArctan, u: Vec, J: Mat) -> Size:
        model = u.model
        printed = max(u.error - 2 * model.unit * u.size, 0)
        weight = model.as_size(abs(F.a.floats).max())
        return weight * (printed + (0 if F.monotone_rest else 4 * model.unit))

    def constant_terms(self, F: AffineArctan) -> float:
        return float(abs(F.a.floats).sum())  # from log(1 + u²)

    def with_affine_part(self, F: AffineArctan, M: Data, q: Data) -> Operator:
        return AffineArctan(M, q, F.a)


class KinkedKind(OperatorKind[AffineKinked]):
    name, build = "affine_kinked", AffineKinked
    required, optional = ("M", "q", "C", "lower", "upper"), ("D",)

    def rounded(self, F: AffineKinked, model: Model, projector: Projector) -> RoundedMap:
        q, clip = _constant(model, F.q), projector(Box(F.lower, F.upper))

        def evaluate(u: Vec) -> Vec:
            c = clip(LinearMap(F.C) @ u)
            F_u = magnitudes_of(F.M).times(u, F.affine(u.value), q) + LinearMap(F.C.T) @ c
            return F_u + LinearMap(F.D.T) @ (LinearMap(F.D) @ u + c * 2) if F.D else F_u

        return evaluate


class LogisticKind(OperatorKind[operators.Logistic]):
    name, build, required = "logistic", operators.Logistic, ("A", "labels")

    def rounded(self, F: operators.Logistic, model: Model, projector: Projector) -> RoundedMap:
        A, labels = LinearMap(F.A), _constant(model, F.labels)

        def evaluate(u: Vec) -> Vec:
            z = A @ u
            # σ has a slope of at most 1/4. Written with tanh, its rounding is absolute.
            errors = z.errors() / 4 + _SIGMOID * model.unit if model.entrywise else None
            error = z.error / 4 + _SIGMOID * model.unit * len(z) ** 0.5
            sigma = Vec(model, operators.sigmoid(z.value), error, errors)
            F_u = A.T @ (sigma - labels)
            # A solver may multiply the labels by Aᵀ beforehand.
            return F_u.widened(A.T @ labels).widened(A.T @ sigma.chosen()) / len(z)

        return evaluate


class CournotKind(OperatorKind[operators.Cournot]):
    name, build, optional = "cournot", operators.Cournot, ("c", "b")


def _constant(model: Model, data: Constant) -> Vec:
    return Vec.of_data(model, data.at(model.arithmetic))


OPERATOR_KINDS = (
    AffineKind(),
    ArctanKind(),
    KinkedKind(),
    LeastSquaresKind(),
    LogisticKind(),
    CournotKind(),
)
