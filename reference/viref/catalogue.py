"""Classic problems, built from their formulas."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from viref.numerics import limits
from viref.numerics.arithmetic import norm
from viref.numerics.base import Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.linalg import zeros
from viref.numerics.numerals import quoted, unknown
from viref.numerics.rationals import EXACT
from viref.oracles.operators import Affine, AffineArctan, Cournot, Function
from viref.oracles.sets import Ball, Orthant, Product, Simplex, Whole
from viref.problems.problem import Problem, SaddleProblem


def _bad_dimension(n: object) -> BadInput:
    largest = limits.DIRECT_DIMENSION
    return BadInput(f"dimension {quoted(n)} is not from 1 to {largest:,}; the matrix is dense")


def _require_dimension(n: int) -> None:
    if not 1 <= n <= limits.DIRECT_DIMENSION:
        raise _bad_dimension(n)


def rotation() -> Problem:
    """F(u) = (u₂, −u₁), on which He's (1.5) is an equality."""
    return Problem(Affine([[0, 1], [-1, 0]], [0, 0]), Whole(2), start=[1, 0], solution=[0, 0])


def he_complementarity(n: int = 100, seed: int = 0, q_high: int = 500) -> Problem:
    """A random nonlinear complementarity problem in the style of He's experiments."""
    _require_dimension(n)
    random = np.random.default_rng(seed)
    A, B = random.uniform(-5, 5, (n, n)), np.triu(random.uniform(-5, 5, (n, n)), 1)
    q, a = random.uniform(-500, q_high, n), random.uniform(0, 1, n)
    return Problem(AffineArctan(A.T @ A + B - B.T, q, a), Orthant(n), start=np.zeros(n))


def nash_cournot() -> Problem:
    """Five firms in one market. F is undefined at 0 and outside the orthant."""
    return Problem(Cournot(), Orthant(5), start=[10] * 5)


_TERMINALS = """7.436490 7.683284  3.926097 7.008798  2.309469 9.208211  0.577367 6.480938
    0.808314 3.519062  1.685912 1.231672  4.110855 0.821114  4.757506 3.753666
    7.598152 0.615836  8.568129 3.079179"""


def shortest_network() -> SaddleProblem:
    """Xue and Ye's tree on 8 free points and 10 terminals: minimise Σₑ‖(Ax − c)ₑ‖.

    As a saddle point it has a dual variable in the unit disc for each of the 17 edges.
    """
    terminals = EXACT.array(_TERMINALS.split()).reshape(10, 2)
    ends = [0, *range(8), 7]  # the free point that each terminal hangs from
    incidence = np.vstack([np.eye(8)[ends], np.eye(7, 8) - np.eye(7, 8, k=1)])
    A = Constant("A", np.kron(incidence, np.eye(2)), 2)
    c = Constant("c", np.concatenate([terminals.ravel(), zeros(EXACT, 14)]), 1)
    M = np.block([[np.zeros((16, 16)), A.floats.T], [-A.floats, np.zeros((34, 34))]])
    omega = Product([Whole(16), *[Ball([0, 0], 1)] * 17])

    def total_length(x: Vector) -> Scalar:
        return sum(norm(edge) for edge in (A.times(x) - c.like(x)).reshape(17, 2))

    return SaddleProblem(
        Affine(M, np.concatenate([zeros(EXACT, 16), c.exact])), omega, 16, total_length
    )


def braess() -> Problem:
    """Flows on the three paths of Braess's network, for a demand of 6."""
    costs = Affine([[11, 0, 10], [0, 11, 10], [10, 10, 21]], [50, 50, 10])
    return Problem(costs, Simplex(3, 6), start=[6, 0, 0], solution=[2, 2, 2])


def murty(n: int = 10) -> Problem:
    """Murty's LCP: monotone, with least eigenvalue 0."""
    _require_dimension(n)
    M = np.eye(n) + 2 * np.tri(n, k=-1)
    return Problem(Affine(M, -np.ones(n)), Orthant(n), solution=np.eye(1, n)[0])


def fathi(n: int = 10) -> Problem:
    """Fathi's LCP: symmetric, definite and ill-conditioned."""
    _require_dimension(n)
    M = 4 * np.minimum.outer(np.arange(float(n)), np.arange(n)) + 2  # LLᵀ, for Murty's matrix L
    np.fill_diagonal(M, M.diagonal() - 1)
    return Problem(Affine(M, -np.ones(n)), Orthant(n), solution=np.eye(1, n)[0])


def newton_cycle() -> Problem:
    """f(x) = arctan(x) + x/100, on which Newton's method from 3 ends in a cycle."""
    return Problem(AffineArctan([[Fraction(1, 100)]], [0], [1]), Whole(1), start=[3], solution=[0])


def kojima_shindo() -> Problem:
    """A complementarity problem that is not monotone, and has two solutions."""

    def F(x: Vector) -> list[Scalar]:
        a, b, c, d = x
        return [
            3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
            2 * a * a + a + b * b + 10 * c + 2 * d - 2,
            3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
            a * a + 3 * b * b + 2 * c + 3 * d - 3,
        ]

    def jacobian(x: Vector) -> list[list[Scalar]]:
        a, b = x[:2]
        return [
            [6 * a + 2 * b, 2 * a + 4 * b, 1, 3],
            [4 * a + 1, 2 * b, 10, 2],
            [6 * a + b, a + 4 * b, 2, 9],
            [2 * a, 6 * b, 2, 3],
        ]

    operator = Function(F, jacobian)
    operator.is_a_users = False
    return Problem(operator, Orthant(4), start=[1, 1, 1, 1])


_FAMILIES: dict[str, Callable[..., Problem]] = {
    "he-complementarity": he_complementarity,
    "murty": murty,
    "fathi": fathi,
}
_PROBLEMS = _FAMILIES | {
    "rotation": rotation,
    "nash-cournot": nash_cournot,
    "shortest-network": shortest_network,
    "braess": braess,
    "newton-cycle": newton_cycle,
    "kojima-shindo": kojima_shindo,
}
NAMES = tuple(sorted(_PROBLEMS))


def named(name: str) -> Problem:
    """The problem with this name."""
    family, colon, size = name.partition(":")
    if family not in _PROBLEMS:
        raise BadInput(unknown("the catalogue has no problem", family, NAMES))
    if not colon:
        return _PROBLEMS[family]()
    if family not in _FAMILIES:
        raise BadInput(f"{family} has a fixed dimension")
    if not (size.isdecimal() and len(size) < 9):
        raise _bad_dimension(size)
    return _FAMILIES[family](int(size))
