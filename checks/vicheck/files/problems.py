"""Loading a problem from wherever it is, and saving one."""

import json
import os
from pathlib import Path

from vicheck.files.archives import suffix
from vicheck.files.documents import Document, parse
from vicheck.files.problem_reader import problem_from
from vicheck.files.problem_writer import problem_document
from vicheck.files.programs import read_program
from vicheck.files.siconos import read_siconos
from vicheck.files.text import PathName, name_of, read_lines, whole_file, within
from viref import catalogue
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted
from viref.problems.separable import AnyProblem

__all__ = ["load_problem", "problem_document", "problem_from", "save_problem"]


def load_problem(source: PathName | Document, notes: list[str] | None = None) -> AnyProblem:
    """The problem in a JSON, Siconos .dat, .mat or .npz file, or else in the catalogue.

    A dict is read as the content of a JSON file. Whatever the files hold that was not used is
    named in a warning, or else in `notes` if that is given.
    """
    if isinstance(source, dict):
        return problem_from(source)
    if not isinstance(source, str | os.PathLike):
        raise BadInput(f"{quoted(source)} is neither a path nor the name of a problem")
    if _is_name(os.fspath(source)):
        with within(f"{name_of(source)} is not a file"):
            return catalogue.named(os.fspath(source))
    if suffix(source) == ".dat":
        return read_siconos(source)
    if suffix(source) in (".mat", ".npz"):
        return read_program(source)
    text = "".join(read_lines(source))
    with within(name_of(source)):
        return problem_from(parse(text), Path(source).parent)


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
