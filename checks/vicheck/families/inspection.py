"""What a user's function could call, read from its code without running it."""

import dis
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType


def attributes_named(function: object) -> set[str]:
    """The attributes that the function reads, or any function that it names.

    F's own resolvent is left out, so that "resolvent" means that of the problem's term.
    """
    pending, seen, found = [function], set(), set[str]()
    while pending:
        function = pending.pop()
        if not isinstance(function, FunctionType) or function in seen:
            continue
        seen.add(function)
        codes = _with_nested(function.__code__)
        found.update(*map(_attributes, codes))
        names = {name for code in codes for name in code.co_names}
        named = [function.__globals__.get(name) for name in names]
        modules = [value for value in named if isinstance(value, ModuleType)]
        pending += [*named, *(vars(module).get(name) for module in modules for name in names)]
        with suppress(ValueError):  # a variable of an enclosing function may have no value yet
            pending += [cell.cell_contents for cell in function.__closure__ or ()]
    return found


def _with_nested(code: CodeType) -> list[CodeType]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [code, *(each for constant in inner for each in _with_nested(constant))]


def _attributes(code: CodeType) -> set[str]:
    loaded = (
        each.argval if each.opname in ("LOAD_ATTR", "LOAD_METHOD") else None
        for each in dis.get_instructions(code)
    )
    return {name for before, name in pairwise(loaded) if name and (before, name) != _OF_F}


_OF_F = ("F", "resolvent")
