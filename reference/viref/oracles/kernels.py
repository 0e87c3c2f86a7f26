"""Bregman kernels h: Examples 1 to 3 of Li's paper, and a user's own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from viref.numerics.arithmetic import arithmetic_of, dot
from viref.numerics.base import Data, Map, Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.foreign import call_foreign
from viref.numerics.linalg import diagonal, eigenvalue_range, identity, is_definite
from viref.oracles.inner.affine import solve_affine
from viref.oracles.inner.newton import solve_smooth
from viref.oracles.operators import Function
from viref.oracles.sets import ConvexSet


class Kernel(ABC):
    """A function h that meets Assumption 1.2 on the sets that `moduli` accepts."""

    name = ""  # its type in a file
    is_a_users = is_quadratic = is_euclidean = False
    is_separable = False  # whether h(x) = Σφ(xⱼ) for a known φ
    Q: Constant | None = None  # the Hessian of a quadratic kernel, unless that is I
    q: Constant[Scalar] | None = None  # the exponent of a power kernel

    @abstractmethod
    def value(self, x: Vector) -> Scalar: ...

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    @abstractmethod
    def moduli(self, omega: ConvexSet, like: Vector) -> tuple[Scalar, Scalar]:
        """μ of (1.11) and L of (1.12) on Ω, in the arithmetic of `like`."""

    def project(self, omega: ConvexSet, target: Vector, near: Vector) -> Vector:
        """The Bregman projection: the minimiser of h(x) − targetᵀx on Ω."""
        return solve_smooth(lambda x: self.gradient(x) - target, self.hessian, omega, near)

    def curvature(self, x: Vector) -> Vector:
        """The diagonal of ∇²h(x), which is φ″ if the kernel is separable."""
        return self.hessian(x).diagonal()

    def reweights(self, omega: ConvexSet) -> bool:
        """Whether its mirror step on Ω is that of multiplicative weights."""
        return False

    def step(self, omega: ConvexSet, u: Vector, push: Vector) -> Vector:
        """The mirror step: the minimiser of pushᵀx + D(x, u) on Ω."""
        if not self.reweights(omega):
            return self.project(omega, self.gradient(u) - push, u)
        if u.min() < 0:
            raise Undefined("the entropy is undefined at the witness: it needs u ≥ 0", u)
        return omega.reweighted(u, push)

    def modulus(self, omega: ConvexSet, like: Vector) -> float:
        """σ with ∇²h ⪰ σI on Ω, which a mirror step needs."""
        return float(self.moduli(omega, like)[0])


class QuadraticKernel(Kernel):
    """h(x) = ½xᵀQx for a symmetric positive definite Q, by default the identity."""

    name, is_quadratic = "quadratic", True

    def __init__(self, Q: Data = None) -> None:
        self.Q = None if Q is None else definite_matrix("Q", Q)
        self.is_euclidean = Q is None

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.gradient(x)) / 2

    def gradient(self, x: Vector) -> Vector:
        return self.Q.times(x) if self.Q else x

    def hessian(self, x: Vector) -> Matrix:
        return self.Q.like(x) if self.Q else identity(arithmetic_of(x), len(x))

    def moduli(self, omega: ConvexSet, like: Vector) -> tuple[Scalar, Scalar]:
        if not self.Q:
            return (arithmetic_of(like).number(1),) * 2
        return eigenvalue_range(self.Q.expect(len(like), len(like)).like(like))

    def project(self, omega: ConvexSet, target: Vector, near: Vector) -> Vector:
        if not self.Q:
            return omega.nearest(target)
        return solve_affine(self.Q.like(target), -target, omega, near)


class _Separable(Kernel):
    """h(x) = Σφ(xⱼ) on the positive orthant, where φ″ is monotone."""

    is_separable = True

    @abstractmethod
    def inverse_gradient(self, slope: Vector) -> Vector: ...

    def hessian(self, x: Vector) -> Matrix:
        return diagonal(self.curvature(_positive(x)))

    def moduli(self, omega: ConvexSet, like: Vector) -> tuple[Scalar, Scalar]:
        lower, upper = omega.bounds()
        if not (len(lower) and lower.min() > 0 and upper.max() < math.inf):
            raise BadInput(
                "this kernel meets Assumption 1.2 only on a bounded set inside the open positive "
                "orthant, such as a box or a simplex with a positive floor"
            )
        ends = self.curvature(arithmetic_of(like).array([lower.min(), upper.max()]))
        return ends.min(), ends.max()

    def project(self, omega: ConvexSet, target: Vector, near: Vector) -> Vector:
        if not (box := omega.box):
            return super().project(omega, target, near)
        arithmetic = arithmetic_of(target)
        lower, upper = box.lower.like(target), box.upper.like(target)
        slope = arithmetic.maximum(target, self.gradient(lower))
        return omega.nearest(self.inverse_gradient(arithmetic.minimum(slope, self.gradient(upper))))


class PowerKernel(_Separable):
    """h(x) = Σxⱼ^q / q for q > 1."""

    name = "power"
    q: Constant[Scalar]

    def __init__(self, q: Data) -> None:
        self.q = Constant("q", q, 0)
        if not 1 < self.q.exact <= 100:
            raise BadInput("the power kernel needs 1 < q ≤ 100")

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.gradient(x)) / self.q.like(x)

    def gradient(self, x: Vector) -> Vector:
        return _powers(_positive(x), self.q.like(x) - 1)

    def curvature(self, x: Vector) -> Vector:
        return _powers(x, self.q.like(x) - 2) * (self.q.like(x) - 1)

    def inverse_gradient(self, slope: Vector) -> Vector:
        return _powers(slope, 1 / (self.q.like(slope) - 1))


class EntropyKernel(_Separable):
    """h(x) = Σxⱼ log xⱼ − xⱼ"""

    name = "entropy"

    def reweights(self, omega: ConvexSet) -> bool:
        return omega.reweights

    def modulus(self, omega: ConvexSet, like: Vector) -> float:
        """On an orthant there is none, and 1 stands in for it."""
        if omega.reweights:
            return float(1 / omega.bounds()[1].max()) or 1.0
        try:
            return super().modulus(omega, like)
        except BadInput as error:
            also = "the entropy also takes simplices and boxes that touch 0"
            raise BadInput(f"{error}; {also}") from None

    def value(self, x: Vector) -> Scalar:
        return dot(x, self.gradient(x) - 1)

    def gradient(self, x: Vector) -> Vector:
        return arithmetic_of(x).map("log", _positive(x))

    def curvature(self, x: Vector) -> Vector:
        return 1 / x

    def inverse_gradient(self, slope: Vector) -> Vector:
        return arithmetic_of(slope).map("exp", slope)


class CustomKernel(Kernel):
    """A user's h, with the μ and L that they vouch for on their set."""

    is_a_users = True

    def __init__(
        self,
        value: Callable[[Vector], Scalar],
        gradient: Map,
        mu: Data,
        L: Data,
        hessian: Callable[[Vector], Matrix] | None = None,
    ) -> None:
        self._value, self._gradient = value, Function(gradient, hessian)
        self.mu, self.L = Constant("mu", mu, 0), Constant("L", L, 0)
        if not 0 < self.mu.exact <= self.L.exact:
            raise BadInput("a kernel needs 0 < mu ≤ L")

    def value(self, x: Vector) -> Scalar:
        value: Scalar = call_foreign("the kernel", self._value, x, (1,))[0]
        return value

    def gradient(self, x: Vector) -> Vector:
        return self._gradient(x)

    def hessian(self, x: Vector) -> Matrix:
        return self._gradient.jacobian(x)

    def moduli(self, omega: ConvexSet, like: Vector) -> tuple[Scalar, Scalar]:
        return self.mu.like(like), self.L.like(like)


def definite_matrix(name: str, values: Data) -> Constant:
    """A symmetric positive definite matrix."""
    given = Constant(name, values, 2)
    M = given.expect(len(given), len(given)).exact
    # A product such as AᵀDA is often symmetric only up to rounding.
    if abs(M - M.T).max() * 10**12 > abs(M).max() or not is_definite(M):
        raise BadInput(f"{name} must be symmetric and positive definite")
    return Constant(name, (M + M.T) / 2, 2)


def _positive(x: Vector) -> Vector:
    if not x.min() > 0:
        raise Undefined("the kernel is undefined at the witness: it needs x > 0", x)
    return x


def _powers(x: Vector, exponent: Scalar) -> Vector:
    return np.array([arithmetic_of(x).power(entry, exponent) for entry in x])
