"""IEEE single and double precision."""

import numpy as np

from viref.numerics.base import Arithmetic, Data, Floats, Matrix, Scalar, Vector
from viref.numerics.numerals import to_float


class Float(Arithmetic):
    """IEEE single or double precision."""

    def __init__(self, dtype: type[np.floating], *number_types: type) -> None:
        super().__init__(dtype, *number_types)
        self.dtype = dtype
        self.name = dtype.__name__
        self.eps = np.finfo(dtype).eps

    def __reduce__(self) -> str:
        return self.name.upper()  # a copy is the module's own instance

    def number(self, value: Data) -> Scalar:
        return self.dtype(value if isinstance(value, float | np.floating) else to_float(value))

    def array(self, values: Data) -> Floats:
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            return np.array(values, dtype=self.dtype)
        return super().array(values).astype(self.dtype)

    def call(self, function: str, x: Scalar) -> Scalar:
        value: Scalar = getattr(np, function)(x)
        return value

    def map(self, function: str, u: Vector) -> Vector:
        values: Vector = getattr(np, function)(u)
        return values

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
