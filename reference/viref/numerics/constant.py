"""A problem's data: kept exactly, and rounded once for each arithmetic that asks for it."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, overload

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of, is_sparse
from viref.numerics.base import Arithmetic, Data, Map, Matrix, Objects, Scalar, Sparse, Vector
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT32, FLOAT64, Float
from viref.numerics.linalg import SMALL, dense, require_dense, spectral_norm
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

    def __reduce__(self) -> tuple[object, ...]:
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

    def __matmul__(self, u: Vector) -> Vector:
        return self.times(u)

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
                if self.sparse or self._stays_in_floats(arithmetic)
                else arithmetic.affine(self._rounded_array(arithmetic), offset)
            )
        return self._affine[key](u)

    def entries(self) -> Iterator[tuple[int, int, Fraction]]:
        """(i, j, x) for the matrix's nonzero entries, exactly. Those at one place add up."""
        if self.sparse:
            stored = self.values.tocoo()
            rows, columns, values = stored.row, stored.col, stored.data
        else:
            rows, columns = np.nonzero(self.values)
            values = self.values[rows, columns]
        return zip(rows.tolist(), columns.tolist(), map(Fraction, values), strict=True)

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

    def __neg__(self) -> "Constant":
        return Constant(self.name, -self.values, len(self.shape))

    def compressed(self: "Constant") -> "Constant":
        """The same matrix, sparse if its entries are floats."""
        if self.sparse or self.values.dtype != float:
            return self

        from scipy.sparse import csr_array

        return Constant(self.name, csr_array(self.values), 2)

    @cached_property
    def norm(self) -> float:
        """An estimate of the matrix's spectral norm."""
        return spectral_norm(self.floats)

    def _rounded_array(self, arithmetic: Arithmetic) -> Matrix | Sparse:
        return self.at(arithmetic)

    def _stays_in_floats(self, arithmetic: Arithmetic) -> bool:
        """Whether products at many digits read a dense matrix's floats, as it is too large."""
        many_digits = bool(arithmetic.eps) and not isinstance(arithmetic, Float)
        return many_digits and math.prod(self.shape) > SMALL**2 and self.values.dtype == float

    def _round(self, arithmetic: Arithmetic) -> Any:
        if arithmetic is FLOAT32:
            sizes = abs(self.floats.data if self.sparse else np.atleast_1d(self.floats))
            if np.any((sizes > np.finfo(np.float32).max) & (sizes < math.inf)):
                raise BadInput(f"{self.name} has a number beyond the range of float32")
        if self.sparse and isinstance(arithmetic, Float):
            return self.values.astype(arithmetic.dtype, copy=False)
        if len(self.shape) == 2:
            require_dense(arithmetic, *self.shape)
        values = dense(self.values)
        if arithmetic is FLOAT64 and values.dtype == float and values.ndim:
            values.flags.writeable = False
            return values
        finite = np.asarray(abs(values) != math.inf)
        rounded = arithmetic.array(np.where(finite, values, 0))
        rounded[~finite] = values[~finite]
        rounded.flags.writeable = False
        return rounded[()] if rounded.ndim == 0 else rounded

    def _product(self, arithmetic: Arithmetic) -> Map:
        if self.sparse and not isinstance(arithmetic, Float):
            return arithmetic.sparse_product(self.values)
        if self._stays_in_floats(arithmetic) and max(self.shape) <= limits.DIRECT_DIMENSION:
            return arithmetic.product(self.values)
        return arithmetic.product(self._rounded_array(arithmetic))


def foreign_vector(name: str, values: Data, like: Vector, size: int) -> Vector:
    """A checked copy of a vector from a user's code, in the arithmetic of `like`."""
    return np.array(Constant(name, values, 1).expect(size).like(like))


def _restore(name: str, values: Objects) -> Constant:
    infinite = [] if is_sparse(values) else [x for x in values.flat if abs(x) == math.inf]
    return Constant(name, values, values.ndim, infinite[0] if infinite else None)


def _exact_copy(name: str, values: Any, ndim: int, unbounded: float | None) -> Any:
    """Float64 where that loses nothing, because it is small and fast; otherwise fractions."""
    if isinstance(values, Constant):
        values = values.values
    if is_sparse(values) and ndim == 2 and values.dtype.kind in "fiub":
        from scipy.sparse import csr_array

        copy = csr_array(values, dtype=np.float64, copy=True)
        copy.sum_duplicates()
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


def _entry(value: Data, unbounded: float | None) -> float | Fraction:
    if value is None and unbounded:
        return unbounded
    return value if isinstance(value, float) else fraction(value)


def _read_entries(name: str, entries: Objects, read: Callable[[Data], Scalar]) -> None:
    for index, value in np.ndenumerate(entries):
        try:
            entries[index] = read(value)
        except BadInput as error:
            raise BadInput(f"{name}{list(index) or ''}: {error}") from None


def _check_range(name: str, entries: Vector, unbounded: float | None) -> None:
    largest = 10.0**limits.DATA_EXPONENT
    with np.errstate(invalid="ignore"):
        fine = (entries >= -largest) & (entries <= largest)
        if unbounded:
            fine |= entries == unbounded
    if not np.all(fine):
        place = np.argwhere(~np.asarray(fine))[0].tolist()
        raise BadInput(
            f"{name}{place or ''} is not a finite number within ±1e{limits.DATA_EXPONENT}"
        )
