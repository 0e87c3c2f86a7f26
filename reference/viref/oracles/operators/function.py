"""An operator that is a user's code."""

from collections.abc import Callable

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_for, arithmetic_of
from viref.numerics.base import Arithmetic, Data, Matrix, Vector
from viref.numerics.errors import BadInput, Undefined
from viref.numerics.floats import FLOAT64, Float
from viref.numerics.foreign import call_foreign, central_differences
from viref.numerics.numerals import fraction
from viref.oracles.operators.affine import Operator


class Function(Operator):
    """A user's F, with its Jacobian if they have one.

    Otherwise the Jacobian comes from central differences at twice the working digits, which
    keeps all of them. If F takes only floats, the differences are taken in float64.
    """

    is_a_users = True

    def __init__(
        self,
        F: Callable[[Vector], Data],
        jacobian: Callable[[Vector], Data] | None = None,
        dim: int = 0,
    ) -> None:
        self.function, self.derivative, self.dim = F, jacobian, dim
        self.is_differenced = jacobian is None

    def __call__(self, u: Vector) -> Vector:
        return call_foreign("F", self.function, u, u.shape)

    def jacobian(self, u: Vector) -> Matrix:
        if self.derivative:
            return call_foreign("the Jacobian", self.derivative, u, u.shape * 2)
        arithmetic, fine = arithmetic_of(u), self.differencing(u)
        step = fine.eps**0.5 if fine is not FLOAT64 and fine.eps else None
        return arithmetic.array(central_differences(self, fine.array(u), step))

    def differencing(self, u: Vector) -> Arithmetic:
        arithmetic = arithmetic_of(u)
        if not arithmetic.eps:
            return arithmetic
        digits = 16 if isinstance(arithmetic, Float) else int(arithmetic.name)
        fine = arithmetic_for(min(2 * digits + 10, limits.DIGITS))
        if not isinstance(arithmetic, Float):
            return fine
        try:
            return fine if self._keeps_digits(fine.array(u)) else FLOAT64
        except (BadInput, Undefined):
            return FLOAT64

    def _keeps_digits(self, u: Vector) -> bool:
        """Whether a move that float64 cannot see changes F as a larger move foretells."""
        fine = arithmetic_of(u)
        move = fine.array(np.sqrt(np.arange(2.0, len(u) + 2))) * (abs(u).max() or 1)
        coarse, tiny = (
            (self(u + move * fine.number(h)) - self(u)) / fine.number(h)
            for h in (2.0**-30, 2.0**-70)
        )
        return all(
            fraction(abs(a - b)) * 1000 <= fraction(abs(a))
            for a, b in zip(coarse, tiny, strict=True)
        )
