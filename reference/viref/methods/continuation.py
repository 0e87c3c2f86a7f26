"""Continuation: Algorithm 2 of You and Zhu, which makes Algorithm 1 globally convergent.

Assumptions: the path x(t) is continuous, as it is for a strongly monotone f (Theorem 5).
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Unpack

from viref.methods.definition import method
from viref.methods.linear import LINEARIZATION, MatrixChoice, algorithm_1, matrix_rule
from viref.methods.parameters import POSITIVE, Choice, Count, Partition
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, norm2
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.errors import Diverged, Undefined, Unsolved
from viref.numerics.linalg import identity
from viref.oracles.operators import Function, Operator
from viref.problems.problem import Problem

_LONGEST_STAGE = 200  # steps
_FRUITLESS = 128  # stages in a row that may fail or leave x where it is


class NewtonHomotopy(Operator):
    """H(x, t) = f(x) + (t − 1)f(x⁰), (6)"""

    def __init__(self, f: Operator, x0: Vector, t: Scalar) -> None:
        self.f, self.shift = f, f(x0) * (t - 1)

    def __call__(self, x: Vector) -> Vector:
        return self.f(x) + self.shift

    def jacobian(self, x: Vector) -> Matrix:
        return self.f.jacobian(x)


class ConvexHomotopy(Operator):
    """H(x, t) = tf(x) + (1 − t)(x − x⁰), (9)"""

    def __init__(self, f: Operator, x0: Vector, t: Scalar) -> None:
        self.f, self.x0, self.t = f, x0, t

    def __call__(self, x: Vector) -> Vector:
        return self.f(x) * self.t + (x - self.x0) * (1 - self.t)

    def jacobian(self, x: Vector) -> Matrix:
        return self.f.jacobian(x) * self.t + identity(arithmetic_of(x), len(x)) * (1 - self.t)


@method(
    LINEARIZATION
    | {"homotopy": Choice(("newton", "convex")), "partition": Partition(), "corrections": Count(3)}
    | {"modulus": POSITIVE},
    restarts=lambda _: False,
)
def continuation(
    problem: Problem,
    u: Vector,
    *,
    homotopy: str | Callable[[Vector, Scalar], Vector],
    partition: list[Scalar] | None,
    corrections: int,
    alpha: Scalar,
    modulus: Scalar | None,
    **choice: Unpack[MatrixChoice],
) -> Iterator[Step]:
    """Follow x(t) from x(0) = u to t = 1, then iterate there.

    A given partition (5) takes `corrections` steps at each t. Without one, a stage is halved
    until its steps contract, and only the steps of accepted stages are reported.
    `modulus` is only for the audit: f, or a user's H(·, t), is strongly monotone with it.
    Source: You and Zhu, Algorithm 2.
    """
    f, x0 = problem.operator, u

    def stage(x: Vector, t: Scalar) -> Iterator[Step]:
        if callable(homotopy):
            H: Operator = Function(lambda z: homotopy(z, arithmetic_of(z).number(t)))
        else:
            H = {"newton": NewtonHomotopy, "convex": ConvexHomotopy}[homotopy](f, x0, t)
        steps = algorithm_1(H, problem.set, matrix_rule(H, choice), x, alpha)  # (*)
        return (step._replace(t=t) for step in steps)

    t, end = arithmetic_of(u).number(0), arithmetic_of(u).number(1)
    width, given, fruitless = end, iter(partition or ()), 0
    while t < 1:
        t_next = next(given) if partition else min(t + width, end)
        if not partition and (t_next == t or fruitless == _FRUITLESS):
            raise Diverged("no stage from the witness contracts; is the path continuous?", u)
        steps = stage(u, t_next)
        taken = list(islice(steps, corrections)) if partition else _contracting(steps, corrections)
        fruitless = 0 if taken else fruitless + 1
        if taken is None:
            width = (t_next - t) / 2
            continue
        yield from taken
        u, t, width = taken[-1].u_next if taken else u, t_next, width * 2
    yield from steps


def _contracting(steps: Iterator[Step], least: int) -> list[Step] | None:
    """The steps until one is a quarter of the first, or None if they do not shrink."""
    taken: list[Step] = []
    try:
        for step in islice(steps, max(least, _LONGEST_STAGE)):
            taken.append(step)
            first, last = (norm2(s.u_next - s.u) for s in (taken[0], step))
            noise = (arithmetic_of(step.u).eps * 2**10) ** 2 * norm2(step.u)
            if len(taken) > 1 and not (last < first or last <= noise):
                return None
            if len(taken) >= least and last * 16 <= first + noise * 16:
                break
    except (Undefined, Unsolved):
        return None
    return taken
