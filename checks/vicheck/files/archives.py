"""Arrays in .npy, .npz and .mat files. Nothing is ever unpickled."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from vicheck.files.matlab import read_matlab
from vicheck.files.text import PathName, name_of, open_binary, within
from viref.numerics import limits
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Matrix
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

SUFFIXES = (".npy", ".npz", ".mat")
ENTRIES = limits.DENSE_DIMENSION**2


def suffix(path: PathName) -> str:
    return Path(path).suffix.lower()


def read_variables(path: PathName) -> dict[str, Any]:
    """The arrays by name. That of a .npy file is called "the array"."""
    kind = suffix(path)
    with open_binary(path) as file, within(name_of(path)), _refusing_damage(kind):
        if kind == ".npy":
            return {"the array": np.lib.format.open_memmap(path, mode="r")}
        return _npz(file) if kind == ".npz" else read_matlab(file.read())


def read_array(path: PathName, variable: str | None, option: str) -> Matrix:
    """The named array of a file, or its only one. `option` is how the user can name it."""
    variables = read_variables(path)
    with within(name_of(path)):
        if variable is None:
            names = [name for name, x in variables.items() if _is_table(x)] or list(variables)
            if len(names) != 1:
                raise BadInput(f"the file holds {listed(variables)}; choose one with {option}")
            variable = names[0]
        if variable not in variables:
            raise BadInput(f"there is no {quoted(variable)}; the file holds {listed(variables)}")
        return real_array(variable, variables[variable])


def listed(variables: dict[str, Any]) -> str:
    names = [quoted(name) for name in variables]
    return ", ".join(names[:12] + ["..."] * (len(names) > 12)) or "no variables"


def real_array(name: str, values: Any) -> Matrix:
    """The array, once it is known to hold real numbers."""
    kind = values.dtype.kind if hasattr(values, "dtype") else "O"
    if kind not in "fiub":
        cause = "is complex" if kind == "c" else "holds something other than numbers"
        raise BadInput(f"{quoted(name)} {cause}, and only real arrays can be read")
    if max(values.shape, default=0) > (limits.DIMENSION if is_sparse(values) else ENTRIES):
        raise BadInput(f"{quoted(name)} is beyond the limit on size")
    return values


def densified(values: Matrix) -> Matrix:
    if not is_sparse(values):
        return np.asarray(values)
    if values.shape[0] * values.shape[1] > ENTRIES:
        raise BadInput(f"a dense matrix is needed, which is limited to {ENTRIES:,} entries")
    return values.toarray()


def _is_table(values: Any) -> bool:
    return hasattr(values, "dtype") and values.dtype.kind in "fiuc" and np.prod(values.shape) > 1


def _npz(file: IO[bytes]) -> dict[str, Any]:
    from zipfile import ZipFile

    with ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > 8 * ENTRIES:
            raise BadInput(f"the arrays are beyond the limit of {ENTRIES:,} entries")
    file.seek(0)
    with np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    """A damaged file shows as any of a dozen kinds of exception, and as warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadInput:
        raise
    except Exception as error:
        if "pickle" in str(error) or "Python objects" in str(error):
            raise BadInput("the file holds pickled objects, which could run code") from None
        raise BadInput(f"the file is damaged, or not a {kind} file: {quoted(str(error))}") from None
