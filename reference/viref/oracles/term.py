"""A convex function that is known by its proximal map."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput, Irrational
from viref.numerics.foreign import central_differences
from viref.numerics.linalg import diagonal, is_diagonal

Operand: TypeAlias = Any
"""A number or a vector: a plain one, one that carries an error, or a symbol."""


class Proximable(ABC):
    """What a step may ask of a term, whatever its operands are."""

    @abstractmethod
    def prox(self, w: Operand, step: Operand) -> Operand:
        """The minimiser of g(x) + ‖x − w‖²/(2·step)."""

    @property
    def conjugate(self) -> "Proximable":
        """The convex conjugate, whose proximal map follows from Moreau's identity."""

        def prox(w: Operand, step: Operand) -> Operand:
            step = self._positive(step)
            return w - self.prox(w / step, 1 / step) * step

        return ProximalMap(prox)

    def _positive(self, step: Operand) -> Operand:
        """The step, or in place of 0 one so short that it gives the limit."""
        return step


class ProximalMap(Proximable):
    def __init__(self, prox: Callable[[Operand, Operand], Operand]) -> None:
        self._prox = prox

    def prox(self, w: Operand, step: Operand) -> Operand:
        return self._prox(w, step)


class Quadratic(NamedTuple):
    """½xᵀPx + cᵀx"""

    P: Constant
    c: Constant


class Term(Proximable):
    """A closed convex function g. A set stands for its indicator function.

    A new term needs only `value` and `prox`. What else it declares lets the solvers and the checks
    use its structure.
    """

    dim = 0  # 0 if it takes vectors of any length
    is_a_users = False  # whether its proximal map is a user's code
    is_entrywise = False  # whether it is a sum of functions of one entry each
    is_indicator = False  # whether its proximal map is a projection
    is_subdifferential = True  # a user's resolvent may be that of any maximal monotone operator
    quadratic: Quadratic | None = None

    @abstractmethod
    def value(self, x: Vector) -> Scalar: ...

    @abstractmethod
    def prox(self, w: Vector, step: Scalar) -> Vector: ...

    def _positive(self, step: Scalar) -> Scalar:
        arithmetic = arithmetic_of(step)
        if not (step or arithmetic.eps):
            raise Irrational("exact arithmetic cannot take a dual step of length 0; ask for digits")
        return step or arithmetic.eps**2

    def prox_derivative(self, w: Vector, step: Scalar) -> Matrix:
        """The Jacobian of the proximal map at w, for Newton's method."""
        if not self.is_entrywise:
            return central_differences(lambda x: self.prox(x, step), w)
        arithmetic = arithmetic_of(w)
        h = (abs(w) + (w == 0) * (abs(w).max() or 1)) * arithmetic.number(
            (arithmetic.eps or 1e-16) ** 0.4
        )
        return diagonal((self.prox(w + h, step) - self.prox(w - h, step)) / (h * 2))

    def require_dimension(self, n: int) -> None:
        """Raises BadInput unless the term's data suits vectors of this length."""
        if self.dim not in (0, n):
            raise BadInput(f"the dimension is {self.dim}, where {n} is needed")
        self.l1_weights(n)

    def l1_weights(self, n: int) -> Constant | None:
        """The weights in Rⁿ, if g(x) = Σ weightᵢ|xᵢ| wherever it is finite."""
        return None

    def resolve(self, w: Vector, step: Scalar) -> tuple[Vector, Vector]:
        """The proximal point, and a subgradient there that leaves out the normal cone."""
        x = self.prox(w, step)
        return x, w * 0 if self.is_indicator else (w - x) / step

    def minimize(self, K: Matrix, g: Vector) -> Vector:
        """A minimiser of this function plus ½xᵀKx − gᵀx."""
        curvature = K[0, 0]
        if not (curvature > 0 and is_diagonal(K) and (K.diagonal() == curvature).all()):
            raise BadInput(
                "this term has only a proximal map, so its matrix must be a multiple of I; "
                "use linearized-admm or pdhg"
            )
        return self.prox(g / curvature, 1 / curvature)


def value_in_its_domain(term: Term, x: Vector) -> Scalar:
    """g(x) for an x that meets the constraints to a solver's tolerance, so that a set gives 0."""
    return arithmetic_of(x).number(0) if term.is_indicator else term.value(x)


def require_fit(name: str, term: Term, n: int) -> None:
    try:
        term.require_dimension(n)
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None
