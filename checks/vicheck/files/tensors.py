"""The arrays of PyTorch, JAX and their like as NumPy's, without importing those libraries."""

import re
from typing import Any

import numpy as np

from viref.numerics.errors import BadInput

_PYTHON = frozenset((float, int, str))
_NUMPY = (np.ndarray, np.float64, np.float32)
_NARROW = re.compile(r"b?float(?:16|[468](?![0-9])\w*)")


def as_numpy(value: Any, depth: int = 2) -> Any:
    """The value with each tensor in it as a NumPy array or number, which may share its memory.

    Lists are searched to the `depth` of a matrix.
    """
    if isinstance(value, list | tuple):
        plain = _PYTHON.issuperset(map(type, value))
        return value if plain or not depth else [as_numpy(x, depth - 1) for x in value]
    if not hasattr(value, "__array__") or (type(value) in _NUMPY and value.itemsize > 2):
        return value
    require_full_precision(str(getattr(value, "dtype", "")))
    if isinstance(value, np.ndarray | np.generic):
        return value
    try:
        # A PyTorch tensor may track gradients, and may be on another device.
        array = np.asarray(value.detach().cpu().numpy() if hasattr(value, "detach") else value)
    except (TypeError, ValueError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise BadInput(f"the {type(value).__name__} has no plain values to read: {cause}") from None
    return array if array.ndim else array[()]


def require_full_precision(type_name: str) -> None:
    if narrow := _NARROW.search(type_name):
        raise BadInput(
            f"{narrow[0]} has too few digits for an audit; run the solver in float32 or float64"
        )
