"""Kinds of parameter. Each reads a user's value exactly, and knows the paper's range."""

import math
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from viref.numerics.base import Data
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import dense, is_definite
from viref.numerics.numerals import fraction, quoted
from viref.oracles.kernels import (
    EntropyKernel,
    Kernel,
    PowerKernel,
    QuadraticKernel,
    definite_matrix,
)

_INTERVAL = re.compile(r"[\[(]([^,]+),([^,]+)[\])]")
_TYPICAL = 10  # steps


class ParameterKind(ABC):
    default: Any = None

    @abstractmethod
    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Any:
        """The value in its exact form. `unchecked` allows one outside the paper's range."""


@dataclass(frozen=True)
class Number(ParameterKind):
    """A number in an interval, written as in the papers: "(0, 2]".

    A step size has the units of 1/L, and may be 0 at a single step. `is_declared` says that a user
    has given this role and range, which are otherwise ours or a guess.
    """

    interval: str
    default: Any = None
    is_step_size: bool = False
    is_declared: bool = False

    @cached_property
    def ends(self) -> tuple[Fraction | float, Fraction | float]:
        """The two ends, of which only an infinite one is a float."""
        found = isinstance(self.interval, str) and _INTERVAL.fullmatch(self.interval)
        with suppress(BadInput):
            low, high = map(_end, found.groups()) if found else (0, 0)
            if low < high:
                return low, high
        raise BadInput(f'{quoted(self.interval)} is not a range such as "[0, 1)" or "(-inf, inf)"')

    @property
    def middle(self) -> Fraction:
        """A plain number inside the range: 1/2, if that is one."""
        low, high = self.ends
        if low < 0.5 < high:
            return Fraction(1, 2)
        return Fraction(
            low + 1 if high == math.inf else high - 1 if low == -math.inf else (low + high) / 2
        )

    def holds(self, x: Fraction) -> bool:
        low, high = self.ends
        closed = (x == low and self.interval[0] == "[") or (x == high and self.interval[-1] == "]")
        return low < x < high or closed

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Fraction:
        x = _exact(name, Constant(name, value, 0).exact if isinstance(value, list) else value)
        if self.holds(x) or (unchecked and x > 0):
            return x
        hint = "; --unchecked allows it" if x > 0 else ""
        raise BadInput(f"{name} = {quoted(value)} is outside the range {self.interval}{hint}")

    def read_for_a_step(self, name: str, value: Data, unchecked: bool) -> Fraction:
        """A value from a schedule or from a trace's line."""
        if self.is_step_size and not _exact(name, value):
            return Fraction(0)
        return self.read(name, value, 0, unchecked)


def _end(text: str) -> Fraction | float:
    text = text.strip().replace("−", "-").replace("∞", "inf")
    return float(text) if text.lstrip("+-") == "inf" else fraction(text)


class Schedule:
    """A number that changes from step to step: a list, or a function of k = 0, 1, …"""

    def __init__(self, name: str, kind: Number, values: Data, unchecked: bool) -> None:
        self.name, self._kind, self._unchecked = name, kind, unchecked
        self._function = values if callable(values) else None
        self.values: list[Fraction] | None = None
        if not self._function:
            self.values = [self._read(k, x) for k, x in enumerate(Constant(name, values, 1).exact)]

    @staticmethod
    def describes(value: object) -> bool:
        return callable(value) or isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0

    def at(self, k: int) -> Fraction:
        if self._function:
            try:
                value = self._function(k)  # perhaps an array of no axes, as JAX and PyTorch give
            except (ArithmeticError, LookupError, TypeError) as error:
                raise BadInput(f"the schedule of {self.name} fails at k = {k}: {error}") from error
            return self._read(k, value.item() if hasattr(value, "item") else value)
        assert self.values
        if k >= len(self.values):
            raise BadInput(f"the schedule of {self.name} ends after {len(self.values)} steps")
        return self.values[k]

    @cached_property
    def typical(self) -> Fraction:
        """The largest of its first values, where one number must stand for all."""
        first = self.values or [self.at(0)]
        with suppress(BadInput):  # the run may be shorter than that
            for k in range(len(first), _TYPICAL):
                first = [*first, self.at(k)]
        return max(first, key=abs) or Fraction(1)

    def _read(self, k: int, value: Data) -> Fraction:
        return self._kind.read_for_a_step(f"{self.name}[{k}]", value, self._unchecked)


def _exact(name: str, value: Any) -> Fraction:
    try:
        return fraction(value)
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None


@dataclass(frozen=True)
class Count(ParameterKind):
    default: Any = None

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> int:
        count = _exact(name, value)
        if count.denominator != 1 or not 1 <= count <= 10**6:
            raise BadInput(f"{name} = {quoted(value)} is not a whole number from 1 to 1,000,000")
        return int(count)


class Partition(ParameterKind):
    """A number of equal stages, or the times t₁ < t₂ < … < 1 themselves."""

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> list[Fraction]:
        if isinstance(value, str) or not hasattr(value, "__len__"):
            stages = Count().read(name, value, dim, unchecked)
            return [Fraction(i + 1, stages) for i in range(stages)]
        times = list(Constant(name, value, 1).exact)
        times = times[1:] if times[0] == 0 else times
        if times[-1:] != [1] or any(a >= b for a, b in pairwise([0, *times])):
            raise BadInput(f"{name} must rise from 0 to 1")
        return times


@dataclass(frozen=True)
class Choice(ParameterKind):
    """One of some names, of which the first is the default, or perhaps a user's function."""

    names: tuple[str, ...]
    function: bool = True
    required: bool = False  # then there is no default

    @property
    def default(self) -> Any:
        return self.names[0] if self.names and not self.required else None

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Any:
        if (isinstance(value, str) and value in self.names) or (self.function and callable(value)):
            return value
        allowed = ", ".join([*self.names, "a Python function"] if self.function else self.names)
        raise BadInput(f"{name} = {quoted(value)} is not one of: {allowed}")


@dataclass(frozen=True)
class Square(ParameterKind):
    """A square matrix, which may have to be positive definite, and symmetric too."""

    definite: bool = False
    symmetric: bool = False

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Constant:
        M = Constant(name, dense(Constant(name, value, 2).expect(dim, dim).values), 2)
        if self.symmetric:
            return definite_matrix(name, M)
        if self.definite and not unchecked and not is_definite(M.exact):
            raise BadInput(f"{name} is not positive definite; --unchecked allows it")
        return M


class KernelChoice(ParameterKind):
    """A kernel, its name, or its description as in a trace's header."""

    default = "quadratic"

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Kernel:
        if isinstance(value, Kernel):
            return value
        keys = dict(value) if isinstance(value, dict) else {"type": value}
        kind = keys.pop("type", None)
        if kind == "quadratic" and set(keys) <= {"Q"}:
            return QuadraticKernel(**keys)
        if kind == "power" and set(keys) == {"q"}:
            return PowerKernel(**keys)
        if kind == "entropy" and not keys:
            return EntropyKernel()
        raise BadInput(
            f"{name} = {quoted(value)} is not quadratic (with Q), power (with q) or entropy; "
            'write one with its key as in {"type": "power", "q": 3}'
        )


POSITIVE = Number("(0, ∞)")
STEP = Number("(0, ∞)", is_step_size=True)
RELAXATION = Number("(0, 2)", "1.8")  # γ
FUNCTION = Choice(())
