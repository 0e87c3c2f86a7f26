"""The mapping F."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Map, Matrix, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.floats import FLOAT64, Float
from viref.numerics.foreign import call_foreign, central_differences
from viref.numerics.linalg import dense, diagonal
from viref.numerics.numerals import fraction


class Operator(ABC):
    """A single-valued mapping of Rⁿ, evaluated in the arithmetic of its argument."""

    dim: int  # 0 for a user's function that takes vectors of any length

    @abstractmethod
    def __call__(self, u: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, u: Vector) -> Matrix:
        """∇F(u), dense."""

    @property
    def lipschitz(self) -> float | None:
        """An estimate of the global Lipschitz constant, where the formula gives one."""
        return None


class AffineArctan(Operator):
    """F(u) = Mu + q + a∘arctan(u). It is monotone if M is and a ≥ 0."""

    def __init__(self, M: Any, q: Any, a: Any) -> None:
        self.affine = Affine(M, q)
        self.dim = self.affine.dim
        self.a = Constant("a", a, 1).expect(self.dim)

    def __call__(self, u: Vector) -> Vector:
        a = self.a.like(u)
        return np.asarray(self.affine(u) + a * arithmetic_of(u).map("atan", u * (a != 0)))

    def jacobian(self, u: Vector) -> Matrix:
        return self.affine.jacobian(u) + diagonal(self.a.like(u) / (u * u + 1))

    @property
    def lipschitz(self) -> float:
        return self.affine.lipschitz + float(abs(self.a.floats).max())


class Affine(Operator):
    """F(u) = Mu + q. M may be a SciPy sparse matrix."""

    def __init__(self, M: Any, q: Any) -> None:
        self.q = Constant("q", q, 1)
        self.dim = len(self.q)
        self.M = Constant("M", M, 2).expect(self.dim, self.dim)

    def __call__(self, u: Vector) -> Vector:
        return self.M.affine(u, self.q)

    def jacobian(self, u: Vector) -> Matrix:
        return dense(self.M.like(u))

    @property
    def lipschitz(self) -> float:
        return self.M.norm


class Cournot(Operator):
    """Marginal cost less marginal revenue of firms that sell uᵢ at the price p.

    Fᵢ = cᵢ + (uᵢ/5)^(1/bᵢ) − p + uᵢp/(1.1 Q), with Q = Σuᵢ and p = (5000/Q)^(1/1.1).
    """

    def __init__(self, c: Any = (10, 8, 6, 4, 2), b: Any = ("1.2", "1.1", 1, "0.9", "0.8")) -> None:
        self.c = Constant("c", c, 1)
        self.dim = len(self.c)
        self.b = Constant("b", b, 1).expect(self.dim)
        if self.b.exact.min() <= 0:
            raise BadInput("b must be positive")

    def __call__(self, u: Vector) -> Vector:
        cost, price, slope = self._market(u)
        return np.asarray(self.c.like(u) + cost - price + u * slope)

    def jacobian(self, u: Vector) -> Matrix:
        cost, _, slope = self._market(u)
        b = self.b.like(u)
        if np.any((u == 0) & (b > 1)):
            raise Undefined("F has no derivative at the witness, where a firm sells nothing", u)
        marginal = (cost + ((u == 0) & (b == 1))) / (np.where(u == 0, 5, u) * b)
        shared = -u * (slope * 21 / 11 / u.sum()) + slope
        return diagonal(marginal + slope) + shared[:, None]

    def _market(self, u: Vector) -> tuple[Vector, Any, Any]:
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
    """

    def __init__(
        self, F: Map, jacobian: Callable[[Vector], Matrix] | None = None, dim: int = 0
    ) -> None:
        self.function, self.derivative, self.dim = F, jacobian, dim

    def __call__(self, u: Vector) -> Vector:
        return call_foreign("F", self.function, u, u.shape)

    def jacobian(self, u: Vector) -> Matrix:
        if self.derivative:
            return call_foreign("the Jacobian", self.derivative, u, u.shape * 2)
        arithmetic, fine = arithmetic_of(u), self.differencing(u)
        step = fine.eps**0.5 if fine is not FLOAT64 and fine.eps else None
        return arithmetic.array(central_differences(self, fine.array(u), step))

    def differencing(self, u: Vector) -> Arithmetic:
        """The arithmetic in which F is differenced at u."""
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
