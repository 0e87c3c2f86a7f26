"""Every built-in method by name. A method enters itself when its file is imported."""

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


def method_named(name: object) -> Method:
    """The built-in method with this name or alias. A method itself stands for itself."""
    if isinstance(name, Method):
        return name
    if not isinstance(name, str) or name not in _BY_ANY_NAME:
        raise BadInput(unknown("there is no method", name, _BY_ANY_NAME))
    return _BY_ANY_NAME[name]
