"""What every operator offers, and the affine ones."""

from abc import ABC, abstractmethod

from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Arithmetic, Data, Matrix, Sparse, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import Derived, MatrixProduct
from viref.numerics.errors import BadInput
from viref.numerics.linalg import dense


class Operator(ABC):
    """A single-valued mapping of Rⁿ, evaluated in the arithmetic of its argument."""

    is_a_users = False
    dim: int  # 0 for a user's function that takes vectors of any length
    monotone_rest = False  # whether the data shows that F less its affine part is monotone
    gradient_rest = True  # whether F less its affine part is a gradient
    is_differenced = False  # whether its Jacobian comes from differences
    needs_positive = False  # whether F or its Jacobian is undefined unless u > 0

    @abstractmethod
    def __call__(self, u: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, u: Vector) -> Matrix:
        """∇F(u), dense. At a kink, that of one of the pieces."""

    def float_jacobian(self, u: Vector) -> Matrix | Sparse:
        """∇F(u) for a u in float64; sparse, if the formula is."""
        return self.jacobian(u)

    def differencing(self, u: Vector) -> Arithmetic:
        """The arithmetic in which F is differenced at u, if it `is_differenced`."""
        return arithmetic_of(u)

    @property
    def affine(self) -> "Affine | None":
        """The part Mu + q of a known formula. It is F itself if F is affine."""
        return None

    @property
    def as_affine(self) -> "Affine | None":
        """F itself, if it is affine."""
        return self.affine if self.affine is self else None

    @property
    def lipschitz(self) -> float | None:
        """An estimate of the global Lipschitz constant, where the formula gives one."""
        return None


class Affine(Operator):
    """F(u) = Mu + q. M may be a SciPy sparse matrix."""

    monotone_rest = True
    semidefinite = False  # whether M is positive semidefinite by its form, as AᵀA is

    def __init__(self, M: Data, q: Data) -> None:
        self.q = Constant("q", q, 1)
        self.dim = len(self.q)
        self.M = (M if isinstance(M, Derived) else Constant("M", M, 2)).expect(self.dim, self.dim)

    def __call__(self, u: Vector) -> Vector:
        return self.M.affine(u, self.q)

    def jacobian(self, u: Vector) -> Matrix:
        return dense(self.M.like(u))

    @property
    def affine(self) -> "Affine":
        return self

    @property
    def lipschitz(self) -> float:
        return self.M.norm


class LeastSquares(Affine):
    """F(u) = Aᵀ(Au − b), the gradient of ½‖Au − b‖². A may be a SciPy sparse matrix.

    It is affine with M = AᵀA and q = −Aᵀb, which are multiplied out only if a solver needs them.
    """

    semidefinite = True

    def __init__(self, A: Data, b: Data) -> None:
        self.A = Constant("A", A, 2)
        self.b = Constant("b", b, 1).expect(len(self.A))
        self.dim = self.A.shape[1]
        self._minus_b = Constant("b", -self.b.values, 1)
        self.M = MatrixProduct("AᵀA", self.A.T, self.A)
        self.q = MatrixProduct("Aᵀb", self.A.T, self._minus_b)
        largest_A, largest_b = (float(abs(data.floats).max()) for data in (self.A, self.b))
        if largest_A * max(largest_A, largest_b) * len(self.A) > 10.0**limits.DATA_EXPONENT:
            raise BadInput(f"AᵀA or Aᵀb has numbers beyond ±1e{limits.DATA_EXPONENT}")

    def __call__(self, u: Vector) -> Vector:
        return self.A.T.times(self.A.affine(u, self._minus_b))

    @property
    def lipschitz(self) -> float:
        return self.A.norm**2
