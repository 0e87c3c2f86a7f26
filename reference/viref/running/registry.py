"""Every built-in method by name. A method enters itself when its file is imported."""

from collections.abc import Iterable
from importlib import import_module
from pkgutil import iter_modules

from viref.methods import further
from viref.methods.definition import METHODS, Method
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown

__all__ = ["METHODS", "Method", "method_named"]

_PAPERS = ("projection", "proximal", "bregman", "linear", "continuation", "splitting")
for _module in (*_PAPERS, *(f"further.{file.name}" for file in iter_modules(further.__path__))):
    import_module(f"viref.methods.{_module}")

_BY_ANY_NAME = {name: each for each in METHODS.values() for name in (each.name, *each.aliases)}
_HOW_TO_FIND = "docs/methods.md finds a name from its formula, and your own needs --claims FILE"


def method_named(name: object, others: Iterable[str] = ()) -> Method:
    """The built-in method with this name or alias. A method itself stands for itself.

    `others` are further names that a misspelt one may be meant for.
    """
    if isinstance(name, Method):
        return name
    if callable(name):
        raise BadInput("a function is a method only under @vicheck.method(...)")
    if not isinstance(name, str) or name not in _BY_ANY_NAME:
        message = unknown("there is no method", name, [*others, *_BY_ANY_NAME])
        raise BadInput(message.replace("check the spelling", _HOW_TO_FIND))
    return _BY_ANY_NAME[name]
