"""What all symbols share. Whatever they cannot do exactly they refuse, and never guess a value."""

from collections.abc import Callable
from typing import NoReturn, Self, TypeVar

from vicheck.proving.stating.context import Context, Fact

Kind = TypeVar("Kind", bound=type)


def refusing(reason: str, methods: str) -> Callable[[Kind], Kind]:
    """Give a class these special methods, each of which refuses the claim."""

    def refuse(self: "Symbol", *_: object, **__: object) -> NoReturn:
        self.context.refuse(reason)

    def extend(kind: Kind) -> Kind:
        for name in methods.split():
            setattr(kind, f"__{name}__", refuse)
        return kind

    return extend


@refusing("it reads the value of a quantity", "bool float int index complex round trunc floor ceil")
@refusing("it reads the value of a quantity", "str format hash array")
@refusing("it reads entries or the dimension", "len iter getitem contains")
@refusing("it uses an operation that is not rational", "mod rmod floordiv rfloordiv divmod rpow")
class Symbol:
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to us

    def __init__(self, context: Context) -> None:
        self.context = context

    def __repr__(self) -> str:
        self.context.refuse("it reads the value of a quantity")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        self.context.refuse(f"it uses `{name}`, which has no meaning for symbols")


class Noise(Symbol):
    """A size or an error of the rounding model. A comparison with it is followed both ways."""

    def _same(self, *_: object) -> Self:
        return self

    def __bool__(self, *_: object) -> bool:
        self.context.complete = False
        return self.context.answer(("rounding", len(self.context.answers)))

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = _same
    __truediv__ = __rtruediv__ = __neg__ = __abs__ = _same
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__


class Quantity(Symbol):
    """A number or a vector. It is exact, so what concerns rounding leaves it as it is."""

    def _same(self, *_: object) -> Self:
        return self

    widened = chosen = as_one_term = _same
    value = property(_same)
    size = error = property(lambda self: Noise(self.context))


@refusing("it joins comparisons with & | ~ or arithmetic", "and or xor invert add radd mul rmul eq")
class Condition(Symbol):
    """What a comparison returns. It may be a hypothesis, a goal, or the test of a branch."""

    def copy(self) -> Self:
        return self

    def about(self, _: str) -> Self:
        return self

    def assume(self, needs: int) -> None:
        raise NotImplementedError

    def goals(self) -> list[Fact]:
        raise NotImplementedError
