"""Loading a problem from wherever it is, and saving one."""

import json
import os
import re
from itertools import chain, islice
from pathlib import Path

from vicheck.files.arrays import kind_of, suffix
from vicheck.files.documents import Document, parse
from vicheck.files.problems.programs import read_program
from vicheck.files.problems.reader import noting, problem_from
from vicheck.files.problems.siconos import read_siconos
from vicheck.files.problems.writer import problem_document
from vicheck.files.text import PathName, name_of, read_lines, whole_file, within
from viref import catalogue
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted
from viref.problems.separable import AnyProblem

__all__ = ["load_problem", "problem_document", "problem_from", "save_problem"]

# Each with its suffixes, and a line that gives it away under any other.
_OTHER_FORMATS = {
    "QPS or MPS": ((".qps", ".mps", ".sif"), r"^ROWS\s*$"),
    "CPLEX LP": ((".lp",), r"(?i)^subject to\s*$"),
    "AMPL": ((".nl", ".mod"), r"\Ag\d+ \d+ \d+ \d+"),
    "QPLIB": ((".qplib",), r"\AQPLIB_"),
    "conic benchmark (CBF)": ((".cbf",), r"^OBJSENSE\s*$"),
}
_CONVERSION = (
    "to convert it, read it with a solver's own reader, such as highspy's readModel, "
    "and save P, q, A, l and u with scipy.io.savemat"
)


def load_problem(source: PathName | Document, notes: list[str] | None = None) -> AnyProblem:
    """The problem in a JSON, Siconos .dat, .mat or .npz file, or else in the catalogue.

    A dict is read as the content of a JSON file. Whatever the files hold that was not used is
    named in a warning, or else in `notes` if that is given.
    """
    with noting(notes) as found:
        return _load(source, found)


def _load(source: PathName | Document, notes: list[str]) -> AnyProblem:
    if isinstance(source, dict):
        return problem_from(source, notes=notes)
    if not isinstance(source, str | os.PathLike):
        raise BadInput(f"{quoted(source)} is neither a path nor the name of a problem")
    name = os.fspath(source)
    if _is_name(name):
        known = name.partition(":")[0] in catalogue.NAMES
        with within(name_of(name) if known else f"{name_of(name)} is not a file"):
            return catalogue.named(name)
    if kind := kind_of(source):
        return read_program(source, kind, notes)
    lines = read_lines(source)
    first = list(islice(lines, 100))
    head = "".join(first)
    if not head.lstrip().startswith("{"):
        _refuse_other_formats(source, head)
        if suffix(source) == ".dat":
            return read_siconos(source, chain(first, lines))
    text = head + "".join(lines)
    with within(name_of(source)):
        return problem_from(parse(text), Path(source).parent, notes)


def _refuse_other_formats(path: PathName, head: str) -> None:
    for name, (suffixes, mark) in _OTHER_FORMATS.items():
        if suffix(path) in suffixes or re.search(mark, head[:10_000], re.M):
            raise BadInput(f"{name_of(path)}: the {name} format is not read; {_CONVERSION}")
    if suffix(path) in (".mat", ".csv", ".tsv", ".m", ".py", ".jl", ".yaml", ".yml", ".toml"):
        raise BadInput(
            f"{name_of(path)}: a problem is JSON, a Siconos .dat file, or named arrays in a .mat "
            'or .npz file; the JSON may refer to a table as {"file": ...}'
        )


def save_problem(problem: AnyProblem, path: PathName) -> None:
    """Write a JSON problem file, with a line for each top-level key."""
    entries = (f'"{key}": {json.dumps(value)}' for key, value in problem_document(problem).items())
    with whole_file(path) as file:
        file.write("{" + ",\n ".join(entries) + "}\n")


def _is_name(source: str) -> bool:
    """Whether the text is a bare word that no file has for its name."""
    # Unlike Path's, these two functions say no to an overlong name instead of raising.
    is_file = os.path.exists(source) and not os.path.isdir(source)  # noqa: PTH110, PTH112
    return not (is_file or any(mark in source for mark in ("/", os.sep, ".")))
