"""What every arithmetic offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from viref.numerics.numerals import fraction, ratio_text


class RealNumber(Protocol):
    """What the numbers of every arithmetic share: floats, fractions, mpmath's and Arb's.

    Each library has its own rules for the other operand, and so for the result.
    """

    def __add__(self, other: Any, /) -> Any: ...
    def __radd__(self, other: Any, /) -> Any: ...
    def __sub__(self, other: Any, /) -> Any: ...
    def __rsub__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __rmul__(self, other: Any, /) -> Any: ...
    def __truediv__(self, other: Any, /) -> Any: ...
    def __rtruediv__(self, other: Any, /) -> Any: ...
    def __pow__(self, other: Any, /) -> Any: ...
    def __lt__(self, other: Any, /) -> Any: ...
    def __le__(self, other: Any, /) -> Any: ...
    def __gt__(self, other: Any, /) -> Any: ...
    def __ge__(self, other: Any, /) -> Any: ...
    def __neg__(self) -> "Scalar": ...
    def __abs__(self) -> "Scalar": ...
    def __float__(self) -> float: ...
    def __hash__(self) -> int: ...  # an array has all the rest


Scalar: TypeAlias = float | RealNumber
Floats: TypeAlias = NDArray[np.floating]
Objects: TypeAlias = NDArray[Any]  # fractions, mpmath's numbers or Arb's, which NumPy cannot type
Vector: TypeAlias = Floats | Objects
Matrix: TypeAlias = Vector  # dense, with two axes
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy has no types
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Map: TypeAlias = Callable[[Vector], Vector]
# A number, vector or matrix as a user may give it: numbers of any kind, strings such as "1/3",
# lists, arrays, SciPy's sparse matrices. `Constant` and `Arithmetic.number` check it.
Data: TypeAlias = object
Entries = TypeVar("Entries", Scalar, Vector)

BY_NUMBER_TYPE: dict[type, "Arithmetic"] = {}


class Arithmetic(ABC):
    """A kind of number, and the operations that NumPy does not offer for every kind."""

    name: str  # as a user writes it: float32, float64, exact or a number of digits
    eps: Scalar  # the gap between 1 and the next number; 0 if there is no rounding

    def __init__(self, *number_types: type) -> None:
        BY_NUMBER_TYPE.update(dict.fromkeys(number_types, self))

    @abstractmethod
    def number(self, value: Data) -> Scalar:
        """The nearest number to `value`."""

    @abstractmethod
    def call(self, function: str, x: Scalar) -> Scalar:
        """The value at x of sqrt, atan, log or exp."""

    @abstractmethod
    def solve(self, A: Matrix, b: Vector) -> Vector:
        """A⁻¹b. Raises ZeroDivisionError if A is singular."""

    def array(self, values: Data) -> Vector:
        """A new array of the nearest numbers."""
        return _each(self.number, np.asarray(values, dtype=object))

    def map(self, function: str, u: Vector) -> Vector:
        return _each(lambda x: self.call(function, x), u)

    def power(self, x: Scalar, exponent: Scalar) -> Scalar:
        result: Scalar = pow(x, exponent)
        return result

    def dot(self, a: Vector, b: Vector) -> Scalar:
        product: Scalar = a.dot(b)
        return product

    def product(self, M: Matrix) -> Map:
        """u ↦ Mu for a dense M, prepared once for many calls."""
        return M.dot

    def sparse_product(self, M: Sparse) -> Map:
        """u ↦ Mu for a sparse M of floats in compressed rows, prepared once for many calls."""
        entries = M.tocoo()
        weights = self.array(entries.data)

        def times(u: Vector) -> Vector:
            sums = np.full(M.shape[0], self.number(0))
            np.add.at(sums, entries.row, weights * u[entries.col])
            return sums

        return times

    def affine(self, M: Matrix, q: Vector) -> Map:
        """u ↦ Mu + q for a dense M, prepared once for many calls."""
        times = self.product(M)
        return lambda u: times(u) + q

    def matmul(self, A: Matrix, B: Matrix) -> Matrix:
        """AB for dense matrices."""
        return A @ B

    def maximum(self, a: Entries, b: Scalar | Vector) -> Entries:
        return np.maximum(a, b)  # type: ignore  # NumPy cannot type other numbers

    def minimum(self, a: Entries, b: Scalar | Vector) -> Entries:
        return np.minimum(a, b)  # type: ignore

    def positive_part(self, u: Vector, zero: Vector) -> Vector:
        """max(u, 0), given a vector of zeros."""
        return self.maximum(u, zero)

    def sort(self, u: Vector) -> Vector:
        return np.sort(u)

    def ambient(self) -> AbstractContextManager[object]:
        """A context in which a user's code, which knows only global settings, keeps our digits."""
        return nullcontext()

    def text(self, x: Scalar) -> float | str:
        """x for a JSON file, so that `number` reads it back unchanged."""
        return ratio_text(fraction(x))


def _each(function: Callable[[Scalar], Scalar], values: Objects) -> Vector:
    results = np.empty(values.size, dtype=object)
    results[:] = [function(value) for value in values.flat]
    return results.reshape(values.shape)
