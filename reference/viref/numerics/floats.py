"""IEEE single and double precision."""

from typing import Any

import numpy as np

from viref.numerics.base import Arithmetic, Matrix, Scalar, Vector
from viref.numerics.numerals import to_float


class Float(Arithmetic):
    """IEEE single or double precision."""

    def __init__(self, dtype: Any, *number_types: type) -> None:
        super().__init__(dtype, *number_types)
        self.dtype = dtype
        self.name = dtype.__name__
        self.eps = np.finfo(dtype).eps

    def __reduce__(self) -> str:
        return self.name.upper()  # a copy is the module's own instance

    def number(self, value: Any) -> Scalar:
        return self.dtype(value if isinstance(value, float | np.floating) else to_float(value))

    def array(self, values: Any) -> Vector:
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            return np.array(values, dtype=self.dtype)
        return super().array(values).astype(self.dtype)

    def call(self, function: str, x: Scalar) -> Scalar:
        return getattr(np, function)(x)

    def map(self, function: str, u: Vector) -> Vector:
        return self.call(function, u)  # type: ignore[no-any-return]

    def solve(self, A: Matrix, b: Vector) -> Vector:
        try:
            x = np.linalg.solve(A, b)
        except np.linalg.LinAlgError:
            raise ZeroDivisionError("singular matrix") from None
        if not np.isfinite(x).all():
            raise ZeroDivisionError("singular matrix")
        return x

    def text(self, x: Scalar) -> float:
        return float(x)


FLOAT32 = Float(np.float32)
FLOAT64 = Float(np.float64, float, int)
