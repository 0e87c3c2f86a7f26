"""A problem's data: kept exactly, and rounded once for each arithmetic that asks for it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, overload

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of, is_sparse
from viref.numerics.base import Arithmetic, Data, Map, Scalar, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64, Float
from viref.numerics.linalg import dense, require_dense, spectral_norm
from viref.numerics.numerals import fraction
from viref.numerics.rationals import EXACT

if TYPE_CHECKING:  # a default, which lets plain `Constant` mean an array, needs Python 3.13
    import typing_extensions

    Value = typing_extensions.TypeVar("Value", default=Vector)
else:
    Value = TypeVar("Value")

_SHAPES = ("a number", "a list of numbers", "a matrix with rows of equal length")


class Constant(Generic[Value]):
    """A number, vector or matrix. `unbounded` is the infinity, if any, that None stands for."""

    @overload
    def __init__(self: "Constant[Scalar]", name: str, values: Data, ndim: Literal[0]) -> None: ...

    @overload
    def __init__(
        self: "Constant[Vector]", name: str, values: Data, ndim: int, unbounded: float | None = None
    ) -> None: ...

    def __init__(self, name: str, values: Data, ndim: int, unbounded: float | None = None) -> None:
        self.name = name
        self.values = _exact_copy(name, values, ndim, unbounded)
        self.shape: tuple[int, ...] = self.values.shape
        self.sparse = is_sparse(self.values)
        if 0 in self.shape:
            raise BadInput(f"{name} is empty")
        self._start_caches()

    def _start_caches(self) -> None:
        self._rounded: dict[Arithmetic, Value] = {}
        self._products: dict[type, Map] = {}
        self._affine: dict[tuple[type, Constant], Map] = {}
        self._like: dict[type, Value] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.name, self.values)

    def expect(self, *shape: int) -> Self:
        if self.shape != shape:
            found, wanted = (" × ".join(map(str, sizes)) for sizes in (self.shape, shape))
            raise BadInput(f"{self.name} has size {found}, where {wanted} is needed")
        return self

    def at(self, arithmetic: Arithmetic) -> Value:
        """The values in an arithmetic. Only floating point keeps a matrix sparse."""
        if arithmetic not in self._rounded:
            self._rounded[arithmetic] = self._round(arithmetic)
        return self._rounded[arithmetic]

    def like(self, u: Vector) -> Value:
        """The values in the arithmetic of u."""
        kind = type(u[0])
        if kind not in self._like:
            self._like[kind] = self.at(arithmetic_of(u))
        return self._like[kind]

    def times(self, u: Vector) -> Vector:
        """The product of this matrix and u, by the fastest route of u's arithmetic."""
        kind = type(u[0])
        if kind not in self._products:
            self._products[kind] = self._product(arithmetic_of(u))
        return self._products[kind](u)

    def affine(self, u: Vector, q: "Constant") -> Vector:
        """`times(u)` plus q, which some arithmetics do faster in one go."""
        key = type(u[0]), q
        if key not in self._affine:
            arithmetic, offset = arithmetic_of(u), q.like(u)
            self._affine[key] = (
                (lambda u: self.times(u) + offset)
                if self.sparse
                else arithmetic.affine(self._matrix(arithmetic), offset)
            )
        return self._affine[key](u)

    @property
    def floats(self) -> Any:
        return self.at(FLOAT64)

    @property
    def exact(self) -> Value:
        return self.at(EXACT)

    @cached_property
    def T(self) -> "Constant":
        """The transposed matrix."""
        return Constant(self.name, self.values.T, 2)

    @cached_property
    def norm(self) -> float:
        """An estimate of the matrix's spectral norm."""
        return spectral_norm(self.floats)

    def _matrix(self, arithmetic: Arithmetic) -> Any:
        return self.at(arithmetic)

    def _round(self, arithmetic: Arithmetic) -> Any:
        if arithmetic is FLOAT32:
            sizes = abs(self.floats.data if self.sparse else np.atleast_1d(self.floats))
            if np.any((sizes > np.finfo(np.float32).max) & (sizes < math.inf)):
                raise BadInput(f"{self.name} has a number beyond the range of float32")
        if self.sparse and isinstance(arithmetic, Float):
            return self.values.astype(arithmetic.dtype, copy=False)
        values = dense(self.values)
        finite = np.asarray(abs(values) != math.inf)
        rounded = arithmetic.array(np.where(finite, values, 0))
        rounded[~finite] = values[~finite]
        rounded.flags.writeable = False
        return rounded[()] if rounded.ndim == 0 else rounded

    def _product(self, arithmetic: Arithmetic) -> Map:
        if not self.sparse or isinstance(arithmetic, Float):
            return arithmetic.product(self._matrix(arithmetic))
        entries = self.values.tocoo()
        weights = arithmetic.array(entries.data)

        def times(u: Vector) -> Vector:
            sums = np.full(len(self), arithmetic.number(0))
            np.add.at(sums, entries.row, weights * u[entries.col])
            return sums

        return times


class MatrixProduct(Constant):
    """A matrix times a matrix or a vector, multiplied out only when an arithmetic asks for it."""

    def __init__(self, name: str, left: Constant, right: Constant) -> None:
        self.name, self.left, self.right = name, left, right
        self.shape = (len(left), *right.shape[1:])
        self.sparse = left.sparse and right.sparse
        self._start_caches()

    def __reduce__(self) -> tuple[Any, ...]:
        return MatrixProduct, (self.name, self.left, self.right)

    @cached_property
    def values(self) -> Any:
        return self.exact

    def _round(self, arithmetic: Arithmetic) -> Any:
        right = self.right.at(arithmetic)
        if right.ndim == 1:
            return self.left.times(right)
        if not self.sparse:
            require_dense(*self.shape)
        return arithmetic.matmul(self.left.at(arithmetic), right)

    def _product(self, arithmetic: Arithmetic) -> Map:
        return lambda u: self.left.times(self.right.times(u))


def foreign_vector(name: str, values: Any, like: Vector, size: int) -> Vector:
    """A checked copy of a vector from a user's code, in the arithmetic of `like`."""
    return np.array(Constant(name, values, 1).expect(size).like(like))


def _restore(name: str, values: Any) -> Constant:
    infinite = [] if is_sparse(values) else [x for x in values.flat if abs(x) == math.inf]
    return Constant(name, values, values.ndim, infinite[0] if infinite else None)


def _exact_copy(name: str, values: Any, ndim: int, unbounded: float | None) -> Any:
    """Float64 where that loses nothing, because it is small and fast; otherwise fractions."""
    if isinstance(values, Constant):
        values = values.values
    if is_sparse(values) and ndim == 2 and values.dtype.kind in "fiub":
        from scipy.sparse import csr_array

        copy = csr_array(values, dtype=np.float64, copy=True)
        _check_range(name, copy.data, None)
        return copy
    plain = isinstance(values, np.ndarray) and values.dtype.kind == "f"
    try:
        copy = np.array(values, dtype=np.float64 if plain else object)
    except ValueError:
        raise BadInput(f"{name} must be {_SHAPES[ndim]}") from None
    if copy.size and copy.ndim != ndim:
        raise BadInput(f"{name} must be {_SHAPES[ndim]}")
    if not plain:
        _read_entries(name, copy, lambda x: _entry(x, unbounded))
    _check_range(name, copy, unbounded)
    floats = copy.astype(np.float64, copy=False)
    return floats if plain or np.all(floats == copy) else copy


def _entry(value: Any, unbounded: float | None) -> float | Fraction:
    if value is None and unbounded:
        return unbounded
    return value if isinstance(value, float) else fraction(value)


def _read_entries(name: str, entries: Vector, read: Callable[[Any], Any]) -> None:
    for index, value in np.ndenumerate(entries):
        try:
            entries[index] = read(value)
        except BadInput as error:
            raise BadInput(f"{name}{list(index) or ''}: {error}") from None


def _check_range(name: str, entries: Vector, unbounded: float | None) -> None:
    with np.errstate(invalid="ignore"):
        fine = (abs(entries) <= 10.0**limits.DATA_EXPONENT) | (entries == unbounded)
    if not np.all(fine):
        place = np.argwhere(~np.asarray(fine))[0].tolist()
        raise BadInput(
            f"{name}{place or ''} is not a finite number within ±1e{limits.DATA_EXPONENT}"
        )
