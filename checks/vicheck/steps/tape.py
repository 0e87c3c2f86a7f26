"""A record of the operations of one step, which can be evaluated again from other values.

A solver computes its next state from the u⁺ that it recorded, and not from ours. The tape lets the
replay do the same, so that the error of a state does not feed itself from step to step.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import accumulate
from typing import NamedTuple, NoReturn, TypeAlias

from vicheck.rounding.matrices import LinearMap
from vicheck.rounding.values import Number, Real, Vec
from viref.methods.explicit import Formula, Scope
from viref.methods.vocabulary import NUMBERS
from viref.oracles.term import Proximable

Operation: TypeAlias = Callable[..., object]


class Entry(NamedTuple):
    result: "Taped"
    operation: Operation
    operands: tuple[object, ...]
    options: Mapping[str, object]


class Tape:
    """The same operation on the same operands is one entry, however often a formula spells it."""

    def __init__(self) -> None:
        self._entries: dict[tuple[object, ...], Entry] = {}
        self._inputs: dict[str, object] = {}

    def recording(self, step: Formula) -> Formula:
        """The step, with each number and vector that it computes written on this tape."""

        def recorded(s: Scope) -> object:
            def lookup(name: str) -> object:
                if name not in self._inputs:
                    self._inputs[name] = self.followed(getattr(s, name))
                return self._inputs[name]

            token = NUMBERS.set(partial(self.apply, NUMBERS.get()))
            try:
                return step(Scope(lookup))
            finally:
                NUMBERS.reset(token)

        return recorded

    def followed(self, x: object) -> object:
        """A value or a function of the step, in the form whose uses are recorded."""
        if isinstance(x, Real | Vec):
            return Taped(self, x)
        return _TapedOracle(self, x) if callable(x) or isinstance(x, Proximable | LinearMap) else x

    def apply(self, operation: Operation, /, *operands: object, **options: object) -> object:
        key = (operation, *map(_key, (*operands, *options.values())), *options)
        if key not in self._entries:
            result = _evaluated(operation, operands, options, {})
            if not isinstance(result, Real | Vec):
                return result
            self._entries[key] = Entry(Taped(self, result), operation, operands, options)
        return self._entries[key].result

    def again(
        self, wanted: Mapping[str, object], known: Iterable[tuple[object, Real | Vec]]
    ) -> dict[str, Real | Vec]:
        """The wanted results, if each of the known ones had come out as the value beside it."""
        changed: dict[int, object] = {id(result): value for result, value in known}
        for result, operation, parts, _ in reversed(self._entries.values()):
            if operation is _joined and isinstance(whole := changed.get(id(result)), Vec):
                ends = list(
                    accumulate((len(part) for part in parts if isinstance(part, Taped)), initial=0)
                )
                for part, first, last in zip(parts, ends, ends[1:], strict=False):
                    changed.setdefault(id(part), whole[first:last])
        for result, operation, operands, options in self._entries.values():
            inputs = (*operands, *options.values())
            if id(result) not in changed and any(id(x) in changed for x in inputs):
                changed[id(result)] = _evaluated(operation, operands, options, changed)
        return {name: quantity(changed.get(id(x), x)) for name, x in wanted.items()}


def _binary(operation: Operation, reflected: bool = False) -> Callable[["Taped", object], object]:
    if reflected:
        return lambda self, other: self.tape.apply(operation, other, self)
    return lambda self, other: self.tape.apply(operation, self, other)


class Taped:
    """A number or a vector on a tape. It behaves like the one that it holds."""

    __slots__ = ("held", "tape")
    __array_ufunc__ = None

    def __init__(self, tape: Tape, held: Real | Vec) -> None:
        self.tape, self.held = tape, held

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, reflected=True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, reflected=True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, reflected=True)
    __truediv__ = _binary(operator.truediv)
    __rtruediv__ = _binary(operator.truediv, reflected=True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, reflected=True)
    __matmul__, __getitem__ = _binary(operator.matmul), _binary(operator.getitem)
    __lt__, __le__, __gt__, __ge__ = map(
        _binary, (operator.lt, operator.le, operator.gt, operator.ge)
    )
    __eq__ = _binary(operator.eq)  # type: ignore[assignment]

    def __neg__(self) -> object:
        return self.tape.apply(operator.neg, self)

    def __abs__(self) -> object:
        return self.tape.apply(abs, self)

    def __float__(self) -> float:
        return float(self.held)  # type: ignore[arg-type]  # a vector says why not

    def __len__(self) -> int:
        return len(self.held)  # type: ignore[arg-type]

    def __bool__(self) -> bool:
        return bool(self.held)

    def __repr__(self) -> str:
        return repr(self.held)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        Vec.__array__(self.held)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> object:
        found = getattr(object.__getattribute__(self, "held"), name)
        if not callable(found):
            return found
        return partial(self.tape.apply, getattr(type(self.held), name), self)

    @staticmethod
    def concatenate(parts: Iterable["Taped"]) -> object:
        first, *others = parts
        return first.tape.apply(_joined, first, *others)


class _TapedOracle:
    """F, a term or a matrix, with each of its uses recorded."""

    def __init__(self, tape: Tape, oracle: object) -> None:
        self._tape, self._oracle = tape, oracle

    def __call__(self, *operands: object, **options: object) -> object:
        if not callable(self._oracle):
            raise TypeError("a step uses a term by its prox(w, step), and a matrix with @")
        return self._tape.apply(self._oracle, *operands, **options)

    def __matmul__(self, x: object) -> object:
        return self._tape.apply(operator.matmul, self._oracle, x)

    def __getattr__(self, name: str) -> object:
        return self._tape.followed(getattr(self._oracle, name))


def untaped(x: object) -> object:
    return x.held if isinstance(x, Taped) else x


def _evaluated(
    operation: Operation,
    operands: tuple[object, ...],
    options: Mapping[str, object],
    changed: Mapping[int, object],
) -> object:
    def value(x: object) -> object:
        return changed.get(id(x), x.held) if isinstance(x, Taped) else x

    return operation(*map(value, operands), **{name: value(x) for name, x in options.items()})


def _key(operand: object) -> object:
    """An entry keeps its operands alive, so their ids stay distinct."""
    return repr(operand) if isinstance(operand, Number | slice) else id(operand)


def _joined(*parts: Vec) -> Vec:
    return Vec.concatenate(parts)


def quantity(x: object) -> Real | Vec:
    """The number or the vector that a step has returned, on a tape or not."""
    value = untaped(x)
    assert isinstance(value, Real | Vec)
    return value
