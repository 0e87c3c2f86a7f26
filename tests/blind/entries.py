"""The rows of the tables of solvers."""

from collections.abc import Callable
from dataclasses import dataclass, field

from blind.methods import METHODS


@dataclass(frozen=True)
class Entry:
    """A solver, and what its user would tell `assert_conforms`."""

    name: str
    method: str
    solver: Callable[[dict], list[dict]]
    options: dict = field(default_factory=dict)  # keywords, such as line_search
    parameters: dict = field(default_factory=dict)  # what the solver fixes, as with --set
    witness: dict = field(default_factory=dict)  # of a fault: keywords of witnesses.document


def entry(name, method, parts=None, *, line_search=False, parameters=None, witness=None):
    """The right solver of a method, with the given parts replaced."""
    variant = type(name, (METHODS[method],), parts or {})

    def solver(document):
        return list(variant(document, line_search).lines())

    options = {"line_search": True} if line_search else {}
    return Entry(name, method, solver, options, parameters or {}, witness or {})


def fault(method, part, *, line_search=False, parameters=None, **witness):
    """Turns a function into the entry of a solver that has it in place of one part."""

    def planted(function):
        name = function.__name__.replace("_", "-")
        settings = {"line_search": line_search, "parameters": parameters, "witness": witness}
        return entry(name, method, {part: function}, **settings)

    return planted
