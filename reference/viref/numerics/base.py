"""What every arithmetic offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viref.numerics.numerals import fraction, ratio_text

Scalar: TypeAlias = Any
Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array
Map: TypeAlias = Callable[[Vector], Vector]

BY_NUMBER_TYPE: dict[type, "Arithmetic"] = {}


class Arithmetic(ABC):
    """A kind of number, and the operations that NumPy does not offer for every kind."""

    name: str  # as a user writes it: float32, float64, exact or a number of digits
    eps: Scalar  # the gap between 1 and the next number; 0 if there is no rounding

    def __init__(self, *number_types: type) -> None:
        BY_NUMBER_TYPE.update(dict.fromkeys(number_types, self))

    @abstractmethod
    def number(self, value: Any) -> Scalar:
        """The nearest number to `value`."""

    @abstractmethod
    def call(self, function: str, x: Scalar) -> Scalar:
        """The value at x of sqrt, atan, log or exp."""

    @abstractmethod
    def solve(self, A: Matrix, b: Vector) -> Vector:
        """A⁻¹b. Raises ZeroDivisionError if A is singular."""

    def array(self, values: Any) -> Vector:
        """A new array of the nearest numbers."""
        return _each(self.number, np.asarray(values, dtype=object))

    def map(self, function: str, u: Vector) -> Vector:
        return _each(lambda x: self.call(function, x), u)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        return x**exponent

    def dot(self, a: Vector, b: Vector) -> Scalar:
        return a.dot(b)

    def product(self, M: Matrix) -> Map:
        """u ↦ Mu for a dense M, prepared once for many calls."""
        return M.dot  # type: ignore[no-any-return]

    def affine(self, M: Matrix, q: Vector) -> Map:
        """u ↦ Mu + q for a dense M, prepared once for many calls."""
        times = self.product(M)
        return lambda u: times(u) + q

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        """AB for dense matrices."""
        return A @ B

    def maximum(self, a: Any, b: Any) -> Any:
        return np.maximum(a, b)

    def minimum(self, a: Any, b: Any) -> Any:
        return np.minimum(a, b)

    def positive_part(self, u: Vector, zero: Vector) -> Vector:
        """max(u, 0), given a vector of zeros."""
        return self.maximum(u, zero)  # type: ignore[no-any-return]

    def sort(self, u: Vector) -> Vector:
        return np.sort(u)

    def ambient(self) -> AbstractContextManager[Any]:
        """A context in which a user's code, which knows only global settings, keeps our digits."""
        return nullcontext()

    def text(self, x: Scalar) -> float | str:
        """x for a JSON file, so that `number` reads it back unchanged."""
        return ratio_text(fraction(x))


def _each(function: Callable[[Any], Any], values: Vector) -> Vector:
    results = np.empty(values.size, dtype=object)
    results[:] = [function(value) for value in values.flat]
    return results.reshape(values.shape)
