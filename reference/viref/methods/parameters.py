"""Kinds of parameter. Each reads a user's value exactly, and knows the paper's range."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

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


class Parameter(ABC):
    default: Any = None

    @abstractmethod
    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Any:
        """The value in its exact form. `unchecked` allows one outside the paper's range."""


@dataclass(frozen=True)
class Number(Parameter):
    """A number in an interval, written as in the papers: "(0, 2]"."""

    interval: str
    default: Any = None

    @property
    def ends(self) -> tuple[float, float]:
        low, high = (
            math.inf if end == "∞" else int(end) for end in self.interval[1:-1].split(", ")
        )
        return low, high

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> Fraction:
        x = _exact(name, Constant(name, value, 0).exact if isinstance(value, list) else value)
        low, high = self.ends
        closed = (x == low and self.interval[0] == "[") or (x == high and self.interval[-1] == "]")
        if low < x < high or closed or (unchecked and x > 0):
            return x
        hint = "; --unchecked allows it" if x > 0 else ""
        raise BadInput(f"{name} = {quoted(value)} is outside the range {self.interval}{hint}")


def _exact(name: str, value: Any) -> Fraction:
    try:
        return fraction(value)
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None


@dataclass(frozen=True)
class Count(Parameter):
    default: Any = None

    def read(self, name: str, value: Any, dim: int, unchecked: bool) -> int:
        count = _exact(name, value)
        if count.denominator != 1 or not 1 <= count <= 10**6:
            raise BadInput(f"{name} = {quoted(value)} is not a whole number from 1 to 1,000,000")
        return int(count)


class Partition(Parameter):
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
class Choice(Parameter):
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
class Square(Parameter):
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


class KernelChoice(Parameter):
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
RELAXATION = Number("(0, 2)", "1.8")  # γ
FUNCTION = Choice(())
