"""Files of arrays, told apart by their content and not their names. Nothing is ever unpickled."""

import codecs
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from vicheck.files.arrays import octave
from vicheck.files.arrays.matlab import read_matlab
from vicheck.files.arrays.matrix_market import read_matrix_market
from vicheck.files.arrays.variables import ENTRIES, Variables, choose, real_array, stacked
from vicheck.files.text import PathName, name_of, open_binary, read_lines, within
from viref.numerics.base import Matrix, Sparse
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

OCTAVE, MATRIX_MARKET = "Octave text", "Matrix Market"

ONLY = "the array"  # its name in a file that has none for it
_MAGIC = {b"\x93NUMPY": ".npy", b"PK\x03\x04": ".npz", b"MATLAB ": ".mat"}
_NOT_MATLAB = (b"Octave-1", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_UNNAMED = re.compile(r"arr_\d+")
_BANNER = re.compile(r"^[% \t]*matrixmarket", re.I | re.M)
_OTHER_ARCHIVES = {
    "data.pkl": "a PyTorch file, which could run code; save tensor.numpy() with numpy.save",
    "[Content_Types].xml": "a workbook; save it as CSV",
    "mimetype": "a workbook; save it as CSV",
}


class Chosen(NamedTuple):
    name: str
    values: Matrix | Sparse
    others: list[str]  # the names of the file's other variables


def suffix(path: PathName) -> str:
    return Path(path).suffix.lower()


def kind_of(path: PathName) -> str | None:
    """The format of a file of arrays, or None for any other text."""
    binary = suffix(path) if suffix(path) in _MAGIC.values() else None
    if not os.path.isfile(path):  # noqa: PTH113  (a pipe can be read only once)
        return binary
    with open_binary(path) as file:
        head = file.read(128)
    for magic, kind in _MAGIC.items():
        if head.startswith(magic) and (kind != ".mat" or head[126:] in (b"IM", b"MI")):
            return kind
    if binary and (binary != ".mat" or (0 in head and not head.startswith(_NOT_MATLAB))):
        return binary
    text = "".join(line[:200] for line in islice(read_lines(path), 10))
    if _BANNER.search(text) or suffix(path) == ".mtx":
        return MATRIX_MARKET
    return OCTAVE if octave.BANNER.search(text) else None


def read_variables(path: PathName, kind: str | None = None) -> Variables:
    """The arrays by name."""
    kind = kind or kind_of(path) or suffix(path)
    if kind == MATRIX_MARKET:
        return {ONLY: read_matrix_market(path)}
    with open_binary(path) as file, within(name_of(path)), _refusing_damage(kind):
        if kind == OCTAVE:
            return octave.read_octave(read_lines(path))
        if kind == ".npy":
            return {ONLY: _npy(path)}
        return _npz(file) if kind == ".npz" else read_matlab(file.read())


def read_array(
    path: PathName, kind: str, variable: str | None, option: str, dim: int = 0
) -> Chosen:
    """The named array of a file, or its only one. `option` is how the user can name it."""
    variables = read_variables(path, kind)
    if variable is None and len(variables) > 1 and all(map(_UNNAMED.fullmatch, variables)):
        rows = stacked(list(variables.values()))  # from numpy.savez(path, *iterates)
        variables = {ONLY: rows} if isinstance(rows, np.ndarray) else variables
    with within(name_of(path)):
        name = choose(variables, variable, option, dim)
        others = [other for other in variables if other != name]
        return Chosen(name, real_array(name, variables[name]), others)


def _npy(path: PathName) -> Matrix | None:
    """The array, or the rows that repeated calls of numpy.save have put in one open file."""
    first = np.lib.format.open_memmap(path, mode="r")
    size = Path(path).stat().st_size
    if first.offset + first.nbytes >= size:
        return first
    with open_binary(path) as file:
        arrays = []
        while file.tell() < size:
            arrays.append(np.lib.format.read_array(file, allow_pickle=False))
    rows = stacked(arrays)
    if not isinstance(rows, np.ndarray):
        raise BadInput("the file holds several arrays, which are not vectors of one length")
    return rows


def _npz(file: IO[bytes]) -> Variables:
    from zipfile import ZipFile, is_zipfile

    if not is_zipfile(file):
        raise BadInput("the file is damaged: it is neither a .npz file nor a workbook")
    with ZipFile(file) as archive:
        for member in archive.namelist():
            if kind := _OTHER_ARCHIVES.get(member.rpartition("/")[2]):
                raise BadInput(f"the file is {kind}")
        if not all(member.endswith(".npy") for member in archive.namelist()):
            raise BadInput("the file is a zip archive; unpack it first")
        if sum(member.file_size for member in archive.infolist()) > 8 * ENTRIES:
            raise BadInput(f"the arrays are beyond the limit of {ENTRIES:,} entries")
    file.seek(0)
    with np.load(file, allow_pickle=False) as saved:
        arrays = dict(saved)
    if {"format", "shape", "data"} <= arrays.keys():
        return {ONLY: _scipy_sparse(file)}
    return arrays


def _scipy_sparse(file: IO[bytes]) -> Sparse:
    from scipy.sparse import load_npz

    file.seek(0)
    matrix = load_npz(file)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # SciPy's compiled code trusts the indices
    return matrix.tocoo()


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    """A damaged file shows as any of a dozen kinds of exception, and as warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (BadInput, MemoryError):
        raise
    except Exception as error:
        if "pickle" in str(error) or "Python objects" in str(error):
            raise BadInput(
                "the file holds pickled objects, which could run code; save a plain array of "
                "numbers with numpy.save, and a sparse matrix with scipy.sparse.save_npz"
            ) from None
        raise BadInput(f"the file is damaged, or not a {kind} file: {quoted(str(error))}") from None
