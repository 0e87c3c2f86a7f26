"""From a problem document to the problem."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import viref
from vicheck.files.documents import PROBLEM_FORMAT, Document, keys, mapping, require_format
from vicheck.files.problems.data import DataFiles, read_group, read_number, whole_number
from vicheck.files.text import within
from vicheck.kinds import SET_KINDS
from vicheck.kinds.base import Kind
from vicheck.kinds.operators import OPERATOR_KINDS
from vicheck.kinds.terms import TERM_KINDS
from viref.numerics import limits
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.oracles.sets.base import dimension
from viref.oracles.term import Term
from viref.problems.separable import AnyProblem

_POINTS = ("start", "solution")
_BOUNDS = ("lower", "upper")


def problem_from(
    document: Document, base: Path | None = None, notes: list[str] | None = None
) -> AnyProblem:
    """The problem of a parsed problem file. The files that it names are relative to `base`.

    What they hold that was not used is named in `notes`, or else in a warning.
    """
    require_format(mapping(document), PROBLEM_FORMAT)
    forms: dict[str, Callable[[Document, DataFiles], AnyProblem]] = {
        "separable": _separable,
        "composite": _composite,
    }
    parts = [key for key in forms if key in document][:1] or ["operator", "set"]
    given = keys(document, ["format", *parts], [*_POINTS, "run"])
    with noting(notes) as found:
        files = DataFiles(base or Path(), found)
        problem = forms.get(parts[0], _inequality)(given, files)
        files.note_unused()
    return problem


@contextmanager
def noting(notes: list[str] | None) -> Iterator[list[str]]:
    """The caller's list of notes, or else one whose entries become warnings."""
    found: list[str] = []
    yield found if notes is None else notes
    for note in found:
        warnings.warn(note, stacklevel=4)  # past contextlib and the reader, to their caller


def _operator(part: object, files: DataFiles, *extra: str) -> tuple[Operator, Document]:
    """F, and the entries under the `extra` keys."""
    with within("operator"):
        kind, entries = _typed(part, OPERATOR_KINDS, *extra)
        others = {key: entries.pop(key) for key in extra if key in entries}
        kinks = {key: entries.pop(key) for key in ("C", "D", *_BOUNDS) if key in entries}
        arguments = read_group(entries, files)
        if kinks:
            dim = len(Constant("q", arguments["q"], 1))
            arguments |= _spread_bounds(read_group(kinks, files, width=dim), 0)
        operator = kind.build(**arguments)
        return operator, read_group(others, files, operator.dim)


def _inequality(given: Document, files: DataFiles) -> viref.Problem:
    operator, weights = _operator(given["operator"], files, "l1")
    with within("set"):
        omega = _set(given["set"], operator.dim, files)
    points = _points(given, files, operator.dim)
    if weights:
        return viref.Inclusion(operator, omega, **weights, **points)
    return viref.Problem(operator, omega, **points)


def _points(given: Document, files: DataFiles, dim: int) -> Document:
    points: Document = {}
    for key in _POINTS:
        if key in given and not (isinstance(given[key], list) and not given[key]):
            points |= read_group({key: given[key]}, files, dim)
    return points


def _typed(part: object, known: Iterable[Kind[Any]], *extra: str) -> tuple[Kind[Any], Document]:
    """The kind of a part, and its other entries."""
    name, kinds = mapping(part).get("type"), {kind.name: kind for kind in known}
    if name is None:
        raise BadInput(f"the key 'type' is missing; choose from: {', '.join(kinds)}")
    if not isinstance(name, str) or name not in kinds:
        raise BadInput(unknown("unknown type", name, kinds))
    kind = kinds[name]
    entries = keys(part, ["type", *kind.required], [*kind.optional, *extra])
    del entries["type"]
    return kind, entries


def _arguments(
    kind: Kind[Any], entries: Document, files: DataFiles, length: int, width: int = 0
) -> Document:
    """The data of a set or a term."""
    arrays = {k: x for k, x in entries.items() if k not in (*kind.numbers, *kind.verbatim)}
    arguments = read_group(arrays, files, 0 if kind.verbatim else length, width)
    for key in entries.keys() - arrays.keys():
        with within(key):
            value = entries[key]
            if key in kind.numbers:
                arguments[key] = read_number(value, files)
            else:
                arguments[key] = [*map(whole_number, value)] if isinstance(value, list) else value
    return arguments


def _term(part: object, dim: int, files: DataFiles) -> Term:
    """A term or a set. `dim` is 0 if it is not known."""
    kind, _ = _typed(part, [*TERM_KINDS, *SET_KINDS], *mapping(part))
    if kind in SET_KINDS:
        return _set(part, dim, files)
    term: Term = kind.build(**_arguments(kind, _typed(part, TERM_KINDS)[1], files, dim))
    return term


def _set(part: object, dim: int, files: DataFiles, depth: int = 0) -> ConvexSet:
    """A set whose dimension must be `dim`, unless that is 0."""
    kind, entries = _typed(part, SET_KINDS, "dim")
    size = dimension(whole_number(entries.pop("dim"))) if "dim" in entries else dim
    omega: ConvexSet
    if "factors" in entries:
        omega = _product(entries["factors"], files, depth + 1)
    elif kind.takes_dim:
        if not size:
            raise BadInput("the key 'dim' is missing")
        omega = kind.of_dimension(size, **_arguments(kind, entries, files, size))
    else:
        arguments = _arguments(kind, entries, files, 0 if "A" in entries else size, size)
        omega = kind.build(**_spread_bounds(arguments, size))
    for wanted in (size, dim):
        if wanted and omega.dim != wanted:
            raise BadInput(f"the dimension is {omega.dim}, where {wanted} is needed")
    return omega


def _spread_bounds(arguments: Document, dim: int) -> Document:
    """One bound, or one null, stands for all."""
    for key in arguments.keys() & _BOUNDS:
        rows = [len(Constant(name, arguments[name], 2)) for name in "AC" if name in arguments]
        length = rows[0] if rows else dim
        if length and isinstance(arguments[key], int | float | str | None):
            arguments[key] = [arguments[key]] * length
    return arguments


def _product(factors: object, files: DataFiles, depth: int) -> ConvexSet:
    if depth > limits.NESTING:
        raise BadInput(f"products are nested beyond the limit of {limits.NESTING}")
    if isinstance(factors, dict):  # how MATLAB writes a list of one
        factors = [factors]
    if not (isinstance(factors, list) and factors):
        raise BadInput("factors must be a list of one or more sets")
    sets, total = [], 0
    for index, factor in enumerate(factors):
        with within(f"factors[{index}]"):
            sets.append(_set(factor, 0, files, depth))
        total = dimension(total + sets[-1].dim)
    return viref.Product(sets)


def _separable(document: Document, files: DataFiles) -> viref.Separable:
    with within("separable"):
        given = keys(document["separable"], ["theta1", "theta2", "A", "B", "b"], ["X", "Y"])
        arguments = read_group({key: given[key] for key in "ABb"}, files)
        for term, matrix, omega in (("theta1", "A", "X"), ("theta2", "B", "Y")):
            arguments[matrix] = Constant(matrix, arguments[matrix], 2)
            dim = arguments[matrix].shape[1]
            with within(term):
                arguments[term] = _term(given[term], dim, files)
            if omega in given:
                with within(omega):
                    arguments[omega] = _set(given[omega], dim, files)
        points = _points(document, files, sum(arguments["B"].shape))
        return viref.Separable(**arguments, **points)


def _composite(document: Document, files: DataFiles) -> viref.Composite:
    with within("composite"):
        given = keys(document["composite"], [], ["operator", "g", "h", "A", "dim"])
        parts: Document = {}
        n = dimension(whole_number(given["dim"])) if "dim" in given else 0
        if "operator" in given:
            parts["operator"], _ = _operator(given["operator"], files)
            n = n or parts["operator"].dim
        if "A" in given:
            parts["A"] = Constant("A", read_group({"A": given["A"]}, files, width=n)["A"], 2)
            n = n or parts["A"].shape[1]
    n = n or _told_dimension(given, document, files)
    points = _points(document, files, n)
    with within("composite"):
        for name in sorted(given.keys() & {"g", "h"}):
            with within(name):
                size = len(parts["A"]) if name == "h" and "A" in parts else n
                parts[name] = _term(given[name], size, files)
        return viref.Composite(**parts, dim=n or None, **points)


def _told_dimension(given: Document, document: Document, files: DataFiles) -> int:
    """Without an operator and a matrix, a term or the start must tell it."""
    for name in ("g", "h"):
        with suppress(BadInput):  # it is read again, when the dimension is known
            if name in given and (n := _term(given[name], 0, files).dim):
                return n
    start = _points(document, files, 0).get("start")
    return 0 if start is None else len(Constant("start", start, 1))
