"""The mapping F: affine, nonlinear with a known formula, or a user's code."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of, dot, norm2
from viref.numerics.base import Arithmetic, Data, Matrix, Scalar, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Derived, MatrixProduct, scaled_identity
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.floats import FLOAT64, Float
from viref.numerics.foreign import call_foreign, central_differences
from viref.numerics.linalg import dense, diagonal, identity
from viref.numerics.numerals import fraction
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.newton import solve_smooth
from viref.oracles.sets import Box, Whole


class Operator(ABC):
    """A single-valued mapping of Rⁿ, evaluated in the arithmetic of its argument."""

    is_a_users = False
    dim: int  # 0 for a user's function that takes vectors of any length
    monotone_rest = False  # whether the data shows that F less its affine part is monotone
    gradient_rest = True  # whether F less its affine part is a gradient
    is_differenced = False  # whether its Jacobian comes from differences
    is_monotone = False  # whether it declares so, without an affine part that would tell
    is_cocoercive = False  # the same, with the constant 1/lipschitz
    modulus: float | None = None  # of strong monotonicity, where no affine part tells it
    needs_positive = False  # whether F or its Jacobian is undefined unless u > 0

    @abstractmethod
    def __call__(self, u: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, u: Vector) -> Matrix:
        """∇F(u), dense. At a kink, that of one of the pieces."""

    def resolvent(self, w: Vector, step: Scalar) -> Vector:
        """(I + step·F)⁻¹w"""
        eye, space = identity(arithmetic_of(w), len(w)), Whole(len(w))
        if F := self.as_affine:
            return solve_affine(eye + F.jacobian(w) * step, F.q.like(w) * step - w, space)
        return solve_smooth(
            lambda u: u + self(u) * step - w, lambda u: eye + self.jacobian(u) * step, space, w
        )

    @property
    def is_gradient(self) -> bool:
        """Whether its formula shows that F = ∇f for an f that `value` gives."""
        return False

    def value(self, u: Vector) -> Scalar:
        """f(u), if F `is_gradient`."""
        raise Undefined("F is not known to be a gradient", u)

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        """∇F(u) for a u in float64; sparse, if the formula is."""
        return self.jacobian(u)

    def differencing(self, u: Vector) -> Arithmetic:
        """The arithmetic in which F is differenced at u, if it `is_differenced`."""
        return arithmetic_of(u)

    @property
    def affine(self) -> "Affine | None":
        """The part Mu + q of a known formula. It is F itself if F is affine."""
        return None

    @property
    def as_affine(self) -> "Affine | None":
        """F itself, if it is affine."""
        return self.affine if self.affine is self else None

    @property
    def lipschitz(self) -> float | None:
        """An estimate of the global Lipschitz constant, where the formula gives one."""
        return None


class Affine(Operator):
    """F(u) = Mu + q. M may be a SciPy sparse matrix."""

    monotone_rest = True
    semidefinite = False  # whether M is positive semidefinite by its form, as AᵀA is

    def __init__(self, M: Data, q: Data) -> None:
        self.q = Constant("q", q, 1)
        self.dim = len(self.q)
        self.M = (M if isinstance(M, Derived) else Constant("M", M, 2)).expect(self.dim, self.dim)

    def __call__(self, u: Vector) -> Vector:
        return self.M.affine(u, self.q)

    def jacobian(self, u: Vector) -> Matrix:
        return dense(self.M.like(u))

    @cached_property
    def is_gradient(self) -> bool:
        return self.semidefinite or not abs(self.M.values - self.M.values.T).max()

    def value(self, u: Vector) -> Scalar:
        return dot(u, self(u) + self.q.like(u)) / 2 if self.is_gradient else super().value(u)

    @property
    def affine(self) -> "Affine":
        return self

    @property
    def lipschitz(self) -> float:
        return self.M.norm


class LeastSquares(Affine):
    """F(u) = Aᵀ(Au − b), the gradient of ½‖Au − b‖². A may be a SciPy sparse matrix.

    It is affine with M = AᵀA and q = −Aᵀb, which are multiplied out only if a solver needs them.
    """

    semidefinite = True

    def __init__(self, A: Data, b: Data) -> None:
        self.A = Constant("A", A, 2)
        self.b = Constant("b", b, 1).expect(len(self.A))
        self.dim = self.A.shape[1]
        self._minus_b = Constant("b", -self.b.values, 1)
        self.M = MatrixProduct("AᵀA", self.A.T, self.A)
        self.q = MatrixProduct("Aᵀb", self.A.T, self._minus_b)
        largest_A, largest_b = (float(abs(data.floats).max()) for data in (self.A, self.b))
        if largest_A * max(largest_A, largest_b) * len(self.A) > 10.0**limits.DATA_EXPONENT:
            raise BadInput(f"AᵀA or Aᵀb has numbers beyond ±1e{limits.DATA_EXPONENT}")

    def __call__(self, u: Vector) -> Vector:
        return self.A.T.times(self.A.affine(u, self._minus_b))

    def value(self, u: Vector) -> Scalar:
        return norm2(self.A.affine(u, self._minus_b)) / 2

    @property
    def lipschitz(self) -> float:
        return self.A.norm**2


class Logistic(Operator):
    """F(u) = Aᵀ(σ(Au) − labels)/m for m rows: the gradient of the mean logistic loss."""

    is_monotone = is_cocoercive = is_gradient = True

    def __init__(self, A: Data, labels: Data) -> None:
        self.A = Constant("A", A, 2)
        self.labels = Constant("labels", labels, 1).expect(len(self.A))
        if not np.isin(self.labels.values, (0, 1)).all():
            raise BadInput("labels must be 0 or 1; write the label −1 as 0")
        self.dim = self.A.shape[1]

    def __call__(self, u: Vector) -> Vector:
        return self.A.T.times(sigmoid(self.A.times(u)) - self.labels.like(u)) / len(self.A)

    def jacobian(self, u: Vector) -> Matrix:
        A, z = dense(self.A.like(u)), self.A.times(u)
        J: Matrix = (A.T * (sigmoid(z) * sigmoid(-z))) @ A
        return J / len(A)

    def value(self, u: Vector) -> Scalar:
        arithmetic, z = arithmetic_of(u), self.A.times(u)
        softplus = (z + abs(z)) / 2 + arithmetic.map("log", arithmetic.map("exp", -abs(z)) + 1)
        mean: Scalar = (softplus - z * self.labels.like(u)).sum() / len(z)
        return mean

    @property
    def lipschitz(self) -> float:
        return self.A.norm**2 / (4 * len(self.A))


def sigmoid(z: Vector) -> Vector:
    """1/(1 + e⁻ᶻ), with no positive exponent, which could overflow."""
    arithmetic = arithmetic_of(z)
    top, rest = (arithmetic.map("exp", arithmetic.minimum(x, z * 0)) for x in (z, -z))
    return top / (top + rest)


class _AffinePlus(Operator):
    """F(u) = Mu + q plus a nonlinear term."""

    def __init__(self, M: Data, q: Data) -> None:
        self._affine = Affine(M, q)
        self.M, self.q, self.dim = self._affine.M, self._affine.q, self._affine.dim

    @property
    def affine(self) -> Affine:
        return self._affine


class AffineArctan(_AffinePlus):
    """F(u) = Mu + q + a∘arctan(u). It is monotone if M is and a ≥ 0."""

    def __init__(self, M: Data, q: Data, a: Data) -> None:
        super().__init__(M, q)
        self.a = Constant("a", a, 1).expect(self.dim)
        self.monotone_rest = bool(self.a.values.min() >= 0)

    def __call__(self, u: Vector) -> Vector:
        a = self.a.like(u)
        return self.affine(u) + a * arithmetic_of(u).map("atan", u * (a != 0))

    @property
    def is_gradient(self) -> bool:
        return self.affine.is_gradient

    def value(self, u: Vector) -> Scalar:
        arithmetic = arithmetic_of(u)
        integral = u * arithmetic.map("atan", u) - arithmetic.map("log", u * u + 1) / 2
        value: Scalar = self.affine.value(u) + dot(self.a.like(u), integral)
        return value

    def jacobian(self, u: Vector) -> Matrix:
        return self.affine.jacobian(u) + diagonal(self.a.like(u) / (u * u + 1))

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        if not self.M.sparse:
            return self.jacobian(u)

        from scipy.sparse import diags_array

        return self.M.floats + diags_array(self.a.floats / (u * u + 1))

    @property
    def lipschitz(self) -> float:
        return self.affine.lipschitz + float(abs(self.a.floats).max())


class AffineKinked(_AffinePlus):
    """F(u) = Mu + q + Cᵀc + Dᵀ(Du + 2c), where c is Cu clipped to [lower, upper].

    Each row of C gives a kink at each of its finite bounds, and is flat outside them. D has the
    shape of C and is 0 by default; with it the nonlinear part is no gradient.

    F is monotone if M is, whatever C and D are. A clip has ΔcᵀCΔu ≥ ‖Δc‖², and so
    ΔFᵀΔu ≥ ΔuᵀMΔu + ‖Δc + DΔu‖².
    """

    monotone_rest = True

    def __init__(self, M: Data, q: Data, C: Data, lower: Data, upper: Data, D: Data = None) -> None:
        super().__init__(M, q)
        self._clip = Box(lower, upper)
        self.lower, self.upper = self._clip.lower, self._clip.upper
        self.C = Constant("C", C, 2).expect(self._clip.dim, self.dim)
        self.D = None if D is None else Constant("D", D, 2).expect(*self.C.shape)
        self.gradient_rest = D is None

    def __call__(self, u: Vector) -> Vector:
        c = self._clip.nearest(self.C.times(u))
        F_u = self.affine(u) + self.C.T.times(c)
        return F_u + self.D.T.times(self.D.times(u) + c * 2) if self.D else F_u

    def jacobian(self, u: Vector) -> Matrix:
        C = dense(self.C.like(u))
        dc = self._clip.derivative(self.C.times(u)).diagonal()[:, None] * C
        J = self.affine.jacobian(u) + C.T @ dc
        if not self.D:
            return J
        D = dense(self.D.like(u))
        return J + D.T @ (D + dc * 2)

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        from scipy.sparse import csr_array

        C, z = csr_array(self.C.floats), self.C.times(u)
        dc = C * ((self.lower.floats < z) & (z < self.upper.floats))[:, None]
        J = self.M.floats + C.T @ dc
        if not self.D:
            return J
        D = csr_array(self.D.floats)
        return J + D.T @ (D + dc * 2)

    @property
    def lipschitz(self) -> float:
        slope = self.C.norm + (self.D.norm if self.D else 0)
        return self.affine.lipschitz + slope * slope


class Cournot(Operator):
    """Marginal cost less marginal revenue of firms that sell uᵢ at the price p.

    Fᵢ = cᵢ + (uᵢ/5)^(1/bᵢ) − p + uᵢp/(1.1 Q), with Q = Σuᵢ and p = (5000/Q)^(1/1.1).
    """

    needs_positive = True

    def __init__(
        self, c: Data = (10, 8, 6, 4, 2), b: Data = ("1.2", "1.1", 1, "0.9", "0.8")
    ) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        self.b = Constant("b", b, 1).expect(self.dim)
        if self.b.exact.min() <= 0:
            raise BadInput("b must be positive")

    def __call__(self, u: Vector) -> Vector:
        cost, price, slope = self._market(u)
        return self.c.like(u) + cost - price + u * slope

    def jacobian(self, u: Vector) -> Matrix:
        cost, _, slope = self._market(u)
        b = self.b.like(u)
        if np.any((u == 0) & (b > 1)):
            raise Undefined("F has no derivative at the witness, where a firm sells nothing", u)
        marginal = (cost + ((u == 0) & (b == 1))) / (np.where(u == 0, 5, u) * b)
        shared: Vector = -u * (slope * 21 / 11 / u.sum()) + slope
        return diagonal(marginal + slope) + shared[:, None]

    def _market(self, u: Vector) -> tuple[Vector, Scalar, Scalar]:
        """The variable costs, the price p and −dp/dQ."""
        if not (u.min() >= 0 and 0 < u.sum() < math.inf):
            raise Undefined("F is undefined at the witness: it needs u ≥ 0 and u ≠ 0", u)
        arithmetic, total = arithmetic_of(u), u.sum()
        cost = [arithmetic.power(x / 5, 1 / b) for x, b in zip(u, self.b.like(u), strict=True)]
        price = arithmetic.power(5000 / total, arithmetic.number("10/11"))
        return np.array(cost), price, price / total * 10 / 11


class Function(Operator):
    """A user's F, with its Jacobian if they have one.

    Otherwise the Jacobian comes from central differences at twice the working digits, which
    keeps all of them. If F takes only floats, the differences are taken in float64.

    `lipschitz` is a Lipschitz constant L, and `modulus` one of strong monotonicity. `cocoercive`
    is True for the constant 1/L, or else the constant itself.
    """

    is_a_users = True

    def __init__(
        self,
        F: Callable[[Vector], Data],
        jacobian: Callable[[Vector], Data] | None = None,
        dim: int = 0,
        *,
        lipschitz: Data = None,
        modulus: Data = None,
        cocoercive: Data = False,
    ) -> None:
        self.function, self.derivative, self.dim = F, jacobian, dim
        self.is_differenced = jacobian is None
        self._lipschitz = _declared("lipschitz", lipschitz)
        self.modulus = _declared("modulus", modulus) if modulus != 0 else 0
        self.is_cocoercive = bool(cocoercive)
        if cocoercive is True and not self._lipschitz:
            raise BadInput("cocoercive=True means the constant 1/lipschitz, so give lipschitz too")
        if cocoercive is not True and (constant := _declared("cocoercive", cocoercive or None)):
            self._lipschitz = 1 / constant  # the theorems have one L for both
        if self._lipschitz and self.modulus and self.modulus > self._lipschitz:
            raise BadInput("no F has a modulus above its Lipschitz constant")

    @property
    def lipschitz(self) -> float | None:
        return self._lipschitz

    def __call__(self, u: Vector) -> Vector:
        return call_foreign("F", self.function, u, u.shape)

    def jacobian(self, u: Vector) -> Matrix:
        if self.derivative:
            return call_foreign("the Jacobian", self.derivative, u, u.shape * 2)
        arithmetic, fine = arithmetic_of(u), self.differencing(u)
        step = fine.eps**0.5 if fine is not FLOAT64 and fine.eps else None
        return arithmetic.array(central_differences(self, fine.array(u), step))

    def differencing(self, u: Vector) -> Arithmetic:
        arithmetic = arithmetic_of(u)
        if not arithmetic.eps:
            return arithmetic
        digits = 16 if isinstance(arithmetic, Float) else int(arithmetic.name)
        fine = arithmetic_for(min(2 * digits + 10, limits.DIGITS))
        if not isinstance(arithmetic, Float):
            return fine
        try:
            return fine if self._keeps_digits(fine.array(u)) else FLOAT64
        except (BadInput, Undefined):
            return FLOAT64

    def _keeps_digits(self, u: Vector) -> bool:
        """Whether a move that float64 cannot see changes F as a larger move foretells."""
        fine = arithmetic_of(u)
        move = fine.array(np.sqrt(np.arange(2.0, len(u) + 2))) * (abs(u).max() or 1)
        coarse, tiny = (
            (self(u + move * fine.number(h)) - self(u)) / fine.number(h)
            for h in (2.0**-30, 2.0**-70)
        )
        return all(
            fraction(abs(a - b)) * 1000 <= fraction(abs(a))
            for a, b in zip(coarse, tiny, strict=True)
        )


def _declared(name: str, value: Data) -> float | None:
    if value is None:
        return None
    if not (constant := float(Constant(name, value, 0).floats)) > 0:
        raise BadInput(f"{name} must be positive")
    return constant


def zero_operator(n: int) -> Affine:
    return Affine(scaled_identity(n, 0), np.zeros(n))
