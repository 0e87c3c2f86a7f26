"""The named arrays of a file, however the program that saved them had them nested."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import is_sparse
from viref.numerics.base import Matrix, Sparse
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

# None stands for what holds no numbers, and a dict for a structure.
Value: TypeAlias = "Matrix | Sparse | dict[str, Value] | None"
Variables: TypeAlias = dict[str, Matrix | Sparse | None]

ENTRIES = limits.DENSE_DIMENSION**2


class _Stacked(np.ndarray[tuple[int, ...], np.dtype[np.generic]]):
    """A matrix that the file holds only as separate vectors."""


def stacked(items: Sequence[Value]) -> Value:
    """A cell array of vectors as a matrix with one in each row, and structures field by field.

    Empty cells at the end were allocated and never filled.
    """
    structures = [item for item in items if isinstance(item, dict)]
    if structures and len(structures) == len(items):
        return {name: stacked([each.get(name) for each in structures]) for name in structures[0]}
    arrays = [densified(x) if is_sparse(x) and is_vector(x) else x for x in items]
    vectors = [x.ravel() for x in arrays if isinstance(x, np.ndarray) and is_vector(x)]
    if len(vectors) < len(items):
        return None
    while vectors and not vectors[-1].size:
        vectors.pop()
    if len({len(vector) for vector in vectors}) != 1:
        return None
    # The start is often typed in, so the last iterate tells the precision.
    return np.array(vectors, np.float32 if vectors[-1].dtype == np.float32 else None).view(_Stacked)


def flattened(values: Mapping[str, Value], prefix: str = "") -> Variables:
    """The fields of a structure s become the variables s.x, s.y, ..."""
    variables: Variables = {}
    for name, value in values.items():
        if isinstance(value, dict):
            variables |= flattened(value, f"{prefix}{name}.") or {prefix + name: None}
        else:
            variables[prefix + name] = value
    return variables


def choose(variables: Variables, variable: str | None, option: str, dim: int = 0) -> str:
    """The name that the user gave with `option`, or else that of the only array.

    Cells and structures do not count beside one plain table, nor do single iterates of length
    `dim` beside any table.
    """
    if variable is not None:
        if variable not in variables:
            raise BadInput(f"there is no {quoted(variable)}; the file holds {listed(variables)}")
        return variable
    arrays = {name: x for name, x in variables.items() if x is not None and _size(x) > 1}
    plain = [name for name, x in arrays.items() if "." not in name and type(x) is not _Stacked]
    if len(plain) == 1 and (dim <= 1 or not is_vector(arrays[plain[0]])):
        return plain[0]
    tables = [name for name, x in arrays.items() if not (is_vector(x) and _size(x) == dim)]
    names = tables or list(variables)
    if len(names) != 1:
        raise BadInput(f"the file holds {listed(variables)}; choose one with {option}")
    return names[0]


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join([*shown[:20], "..."] if len(shown) > 20 else shown) or "no variables"


def real_array(name: str, values: Matrix | Sparse | None) -> Matrix | Sparse:
    """The array, once it is known to hold real numbers."""
    if values is None:
        raise BadInput(
            f"{quoted(name)} holds something other than numbers; a cell array is read only if "
            "it holds vectors of one length"
        )
    if values.dtype.kind not in "fiub":
        cause = "is complex" if values.dtype.kind == "c" else "holds something other than numbers"
        raise BadInput(f"{quoted(name)} {cause}, and only real arrays can be read")
    if max(values.shape, default=0) > (limits.DIMENSION if is_sparse(values) else ENTRIES):
        raise BadInput(f"{quoted(name)} is beyond the limit on size")
    return values


def densified(values: Matrix | Sparse) -> Matrix:
    if isinstance(values, np.ndarray) or not is_sparse(values):
        return np.asarray(values)
    if np.prod(values.shape) > ENTRIES:
        raise BadInput(f"a dense matrix is needed, which is limited to {ENTRIES:,} entries")
    return np.asarray(values.toarray())


def is_vector(values: Matrix | Sparse) -> bool:
    return sum(size > 1 for size in values.shape) <= 1


def _size(values: Matrix | Sparse) -> int:
    return int(np.prod(values.shape)) if values.dtype.kind in "fiuc" else 0
