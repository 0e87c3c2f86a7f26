"""Vectors that carry a bound on their error through a formula, as the numbers of `reals` do."""

import operator
from collections.abc import Callable, Iterable
from math import inf, sqrt
from typing import NoReturn, overload

import numpy as np

from vicheck.rounding import entrywise
from vicheck.rounding.entrywise import Entries
from vicheck.rounding.model import Model, Size, float_length
from vicheck.rounding.reals import Number, Real, raised, real
from vicheck.rounding.statement import VIOLATED, Statement
from vicheck.rounding.sums import drift, growth, is_long
from viref.numerics.base import Floats, Vector


class Vec:
    """A vector, whose `error` is in the Euclidean norm.

    In a replay, `entry_errors` bounds each entry as well, as long as every operation so far had
    such bounds to go by. Otherwise it is None. The constructor adds one rounding to both.
    """

    __slots__ = ("entry_errors", "error", "model", "size", "value")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to us

    def __init__(
        self, model: Model, value: Vector, error: Size = 0, entry_errors: Floats | None = None
    ) -> None:
        self.model = model
        self.value = value
        # This is the audit's innermost loop, so the usual case makes no further call.
        size = sqrt(value.dot(value)) if model.floating else 0
        self.size = size = size if 1e-145 < size < 1e145 else model.length(value)
        self.error = error + model.unit * size
        if entry_errors is not None:
            entry_errors = entry_errors + model.sizes(value) * model.unit
        self.entry_errors = entry_errors

    @staticmethod
    def of_data(model: Model, value: Vector) -> "Vec":
        """A vector of data, each of whose entries was rounded once."""
        data = Vec(model, value, model.tiny * len(value))
        if model.sizes_fit_floats:
            data.entry_errors = model.sizes(value) * model.unit + model.tiny
        return data

    def __repr__(self) -> str:
        return f"{self.value} ± {float(self.error):.1e}"

    def __len__(self) -> int:
        return len(self.value)

    def __add__(self, other: "Vec | Real | Number") -> "Vec":
        if type(other) is not Vec:
            other = self._repeated(other)
        errors = self._both(other) if self.model.entrywise else None
        return Vec(self.model, self.value + other.value, self.error + other.error, errors)

    def __sub__(self, other: "Vec | Real | Number") -> "Vec":
        if type(other) is not Vec:
            other = self._repeated(other)
        errors = self._both(other) if self.model.entrywise else None
        return Vec(self.model, self.value - other.value, self.error + other.error, errors)

    __radd__ = __add__

    def __rsub__(self, number: Real | Number) -> "Vec":
        return self._repeated(number) - self

    def _repeated(self, number: object) -> "Vec":
        """A vector of this length with the number in each entry."""
        if not isinstance(number, Real | Number):
            getattr(number, "value", None)  # a vector in blocks has a message of its own
            raise TypeError("an array has no error bound: compute only with the values of the step")
        x, n = number if isinstance(number, Real) else real(self.model, number), len(self)
        errors = np.full(n, x.error) if self.model.entrywise else None
        return Vec(self.model, np.full(n, x.value)).bounded(x.error * n**0.5, errors)

    def by_entries(self, operation: Callable[..., Entries], *others: object) -> "Vec":
        value, errors = operation(self.model, self.entries, *others)
        return self._of_entries(value, errors)

    def _with(self, operation: Callable[..., Entries], other: "Vec | Real | Number") -> "Vec":
        other = other if isinstance(other, Vec) else self._repeated(other)
        if len(other) != len(self):
            raise TypeError(f"two vectors have the lengths {len(self)} and {len(other)}")
        return self.by_entries(operation, other.entries)

    @property
    def entries(self) -> Entries:
        return Entries(self.value, self.errors())

    def _of_entries(self, value: Vector, errors: Vector) -> "Vec":
        model = self.model
        errors = np.where(errors < inf, errors, inf)  # 0·∞ is unknown too
        if not model.sizes_fit_floats:
            return Vec(model, value, model.length(errors))
        errors = errors.astype(float)
        return Vec(model, value, float_length(errors), errors if model.entrywise else None)

    def __abs__(self) -> "Vec":
        sizes = self.bounded(self.error, self.entry_errors)
        sizes.value = abs(self.value)
        return sizes

    def __pow__(self, exponent: Real | Number) -> "Vec":
        return raised(self, exponent)

    def sqrt(self) -> "Vec":
        return self.by_entries(entrywise.sqrt)

    def exp(self) -> "Vec":
        return self.by_entries(entrywise.exp)

    def log(self) -> "Vec":
        return self.by_entries(entrywise.log)

    def minimum(self, other: "Vec | Real | Number") -> "Vec":
        return self._with(entrywise.minimum, other)

    def maximum(self, other: "Vec | Real | Number") -> "Vec":
        return self._with(entrywise.maximum, other)

    def sum(self) -> Real:
        ones = Vec(self.model, np.full(len(self), self.model.number(1)))
        return self.dot(ones.bounded(0, np.zeros(len(self))))

    def _both(self, other: "Vec") -> Floats | None:
        ours, theirs = self.entry_errors, other.entry_errors
        if ours is None:
            return None if theirs is None else theirs + self.error
        return ours + (other.error if theirs is None else theirs)

    def __neg__(self) -> "Vec":
        negative = self.bounded(self.error, self.entry_errors)
        negative.value = -self.value
        return negative

    def __mul__(self, factor: "Vec | Real | Number") -> "Vec":
        model = self.model
        if type(factor) is not Real:
            if isinstance(factor, Vec):
                return self._with(entrywise.product, factor)
            factor = real(model, factor)
        most, factor_error = factor.size + factor.error, factor.error + model.unit * factor.size
        product = object.__new__(Vec)  # its size is known
        product.model, product.value = model, self.value * factor.value
        product.size = self.size * factor.size
        product.error = self.error * most + self.size * factor_error + model.tiny * len(self.value)
        product.entry_errors = None
        if model.entrywise and self.entry_errors is not None:
            errors = self.entry_errors * most + model.sizes(self.value) * factor_error
            product.entry_errors = errors + model.tiny
        return product

    __rmul__ = __mul__

    def __truediv__(self, divisor: "Vec | Real | Number") -> "Vec":
        if isinstance(divisor, Vec):
            return self._with(entrywise.quotient, divisor)
        return self * (real(self.model, 1) / divisor)

    def __rtruediv__(self, number: Real | Number) -> "Vec":
        return self._repeated(number) / self

    def __eq__(self, other: "Vec") -> Statement:  # type: ignore[override]
        return self.agrees(other, self.size + other.size)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "NumPy would lose the error bound; use vicheck's functions, such as dot, norm, sqrt "
            "and maximum, and s.project for a projection"
        )

    @overload
    def __getitem__(self, index: int) -> Real: ...

    @overload
    def __getitem__(self, index: slice) -> "Vec": ...

    def __getitem__(self, index: int | slice) -> "Real | Vec":
        sharp = self.model.entrywise and self.entry_errors is not None
        if isinstance(index, slice):
            errors = self.errors()[index] if sharp else None
            return Vec(self.model, self.value[index], self.error, errors).tightened()
        error = min(self.error, float(self.errors()[index])) if sharp else self.error
        return Real(self.model, self.value[operator.index(index)], error)

    @staticmethod
    def concatenate(parts: Iterable["Vec"]) -> "Vec":
        parts = list(parts)
        model, value = parts[0].model, np.concatenate([part.value for part in parts])
        errors = np.concatenate([part.errors() for part in parts]) if model.entrywise else None
        return Vec(model, value).bounded(sum(part.error for part in parts), errors).tightened()

    def dot(self, other: "Vec") -> Real:
        model, n, terms = self.model, len(self.value), self.size * other.size
        rounding = model.unit * growth(model, n)
        error = self.error * (other.size + other.error) + other.error * self.size + rounding * terms
        if model.entrywise or model.measuring:
            error = self._sharper(other, error, rounding)
        error += model.tiny * n
        if not model.floating:
            value = model.dot(self.value, other.value)
        else:
            value = terms if other is self else float(self.value.dot(other.value))
        product = Real(model, value, error, terms, terms)
        if other is self:
            product.floor = 0
        return product

    def _sharper(self, other: "Vec", error: Size, rounding: Size) -> Size:
        """The error of an inner product, from the entries' bounds and from its measured terms."""
        model, ours, theirs = self.model, self.entry_errors, other.entry_errors
        if model.entrywise and ours is not None and theirs is not None:
            a, b = model.sizes(self.value), model.sizes(other.value)
            error = min(error, float(ours.dot(b + theirs) + a.dot(theirs) + rounding * a.dot(b)))
        if model.measuring and is_long(model, len(self)):
            error += float(drift(model, (self.value * other.value).astype(float)))
        return error

    __matmul__ = dot

    def norm(self) -> Real:
        model, n = self.model, len(self.value)
        value: object
        if model.floating:
            value, error = self.size, sqrt(model.tiny * n)
        else:
            value, error = model.root(model.dot(self.value, self.value))
            error += (model.tiny * n) ** 0.5
        if model.measuring and is_long(model, n) and self.size:
            error += float(drift(model, model.sizes(self.value) ** 2)) / self.size
        rounding = model.unit * self.size * growth(model, n) / 2
        length = Real(model, value, self.error + error + rounding)
        length.floor = 0
        return length

    def agrees(self, expected: "Vec", scale: Size) -> Statement:
        """That the two are equal. It is decided if the allowance is small beside `scale`."""
        model, difference = self.model, self.value - expected.value
        allowance = self.error + expected.error
        if model.proving:
            allowance += sum(map(model.radius, difference))
        sides = self.value, "=", expected.value
        whole = Statement(model, sides, -model.length(difference), allowance, scale)
        if not model.entrywise or whole.outcome == VIOLATED:
            return whole
        misses, allowances = model.sizes(difference), self.errors() + expected.errors()
        if not np.count_nonzero(wrong := misses > allowances):
            return whole
        i = int(np.where(wrong, misses / allowances, 0).argmax())
        sides = self.value[i], "=", expected.value[i]
        entry = Statement(model, sides, -float(misses[i]), float(allowances[i]), scale)
        entry.detail = f" (entry {i + 1})"
        return entry

    def errors(self) -> Floats:
        """A bound for each entry. Without `entry_errors`, that on the norm has to do."""
        if self.entry_errors is None:
            return np.full(len(self.value), self.error)
        return self.entry_errors

    def bounded(self, error: Size, entry_errors: Floats | None) -> "Vec":
        """The same value with these bounds in place of its own."""
        twin = object.__new__(Vec)  # its size is known
        twin.model, twin.value, twin.size = self.model, self.value, self.size
        twin.error, twin.entry_errors = error, entry_errors
        return twin

    def tightened(self) -> "Vec":
        """The same value, with each of its two bounds cut down to what the other implies."""
        if self.entry_errors is None:
            return self
        errors = np.fmin(self.entry_errors, self.error)
        return self.bounded(min(self.error, float_length(errors)), errors)

    def widened(self, error: "Size | Vec") -> "Vec":
        """The same value with this much more error, or with that of another vector."""
        sharp = self.model.entrywise and self.entry_errors is not None
        if isinstance(error, Vec):
            return self.bounded(self.error + error.error, self._both(error) if sharp else None)
        return self.bounded(self.error + error, self.errors() + error if sharp else None)

    def chosen(self) -> "Vec":
        """This value as a free choice, so that the error of its formula no longer matters."""
        model = self.model
        return Vec.of_data(model, self.value) if model.entrywise else Vec(model, self.value)

    def to(self, model: Model) -> "Vec":
        if model is self.model:
            return self
        errors = self.entry_errors if model.sizes_fit_floats else None
        return Vec(model, model.arithmetic.array(self.value), model.as_size(self.error), errors)
