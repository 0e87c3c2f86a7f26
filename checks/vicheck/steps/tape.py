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
from viref.methods import vocabulary
from viref.methods.explicit import Formula, Scope
from viref.methods.vocabulary import NUMBERS
from viref.numerics.constant import Constant
from viref.oracles.term import Operand, Proximable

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
                    self._inputs[name] = self.followed(getattr(s, name), name)
                return self._inputs[name]

            token = NUMBERS.set(partial(self.apply, NUMBERS.get()))
            try:
                return step(Scope(lookup))
            finally:
                NUMBERS.reset(token)

        return recorded

    def followed(self, x: object, name: str) -> object:
        """A value or an oracle of the step, in the form whose uses are recorded."""
        if isinstance(x, Real | Vec):
            return Taped(self, x)
        is_an_oracle = callable(x) or isinstance(x, Proximable | LinearMap | Constant)
        return _TapedOracle(self, x, name) if is_an_oracle else x

    def call(self, name: str, oracle: Operation, /, *operands: object, **options: object) -> object:
        return self.apply(oracle, *operands, **options)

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
            if operation is vocabulary.concatenate and isinstance(
                whole := changed.get(id(result)), Vec
            ):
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


def _unary(operation: Operation) -> Callable[["Taped"], object]:
    return lambda self: self.tape.apply(operation, self)


class Taped:
    """A number or a vector on a tape. It behaves like the one that it holds."""

    __slots__ = ("held", "tape")
    __array_ufunc__ = None

    def __init__(self, tape: Tape, held: Operand) -> None:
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

    # The vocabulary looks for methods of these names.
    dot, norm, sum = _binary(vocabulary.dot), _unary(vocabulary.norm), _unary(vocabulary.sum)
    minimum, maximum = _binary(vocabulary.minimum), _binary(vocabulary.maximum)
    sqrt, exp, log = _unary(vocabulary.sqrt), _unary(vocabulary.exp), _unary(vocabulary.log)
    __neg__, __abs__ = _unary(operator.neg), _unary(abs)

    def __float__(self) -> float:
        return float(self.held)

    def __len__(self) -> int:
        return len(self.held)

    def __bool__(self) -> bool:
        return bool(self.held)

    def __repr__(self) -> str:
        return repr(self.held)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        Vec.__array__(self.held)

    def __getattr__(self, name: str) -> object:
        found = getattr(object.__getattribute__(self, "held"), name)
        if not callable(found):
            return found
        return partial(self.tape.apply, getattr(type(self.held), name), self)

    @staticmethod
    def concatenate(parts: Iterable["Taped"]) -> object:
        first, *others = parts
        return first.tape.apply(vocabulary.concatenate, first, *others)


class _TapedOracle:
    """F, a term or a matrix, with each of its uses recorded."""

    def __init__(self, tape: Tape, oracle: Operand, name: str) -> None:
        self._tape, self._oracle, self._name = tape, oracle, name

    def __call__(self, *operands: object, **options: object) -> object:
        if not callable(self._oracle):
            raise TypeError("a step uses a term by its prox(w, step), and a matrix with @")
        return self._tape.call(self._name, self._oracle, *operands, **options)

    def __matmul__(self, x: object) -> object:
        return self._tape.call(self._name, self._oracle.__matmul__, x)

    def __getattr__(self, name: str) -> object:
        return self._tape.followed(getattr(self._oracle, name), f"{self._name}.{name}")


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


def quantity(x: object) -> Real | Vec:
    """The number or the vector that a step has returned, on a tape or not."""
    value = untaped(x)
    assert isinstance(value, Real | Vec)
    return value
