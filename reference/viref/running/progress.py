"""The state of a run, the rules that end it, and its result."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from viref.methods.definition import Method, Values, schedules, typical
from viref.methods.projection import ErgodicAverage
from viref.methods.step import Step
from viref.numerics.arithmetic import arithmetic_of, length
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import (
    Diverged,
    Irrational,
    NoSolution,
    Stalled,
    Stop,
    Undefined,
    Unsolved,
)
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, dense, zeros
from viref.oracles.term import value_in_its_domain
from viref.problems.problem import Problem, SaddleProblem
from viref.problems.scale import Residual
from viref.problems.separable import AnyProblem, Separable
from viref.running.direct import solve_directly
from viref.running.monotonicity import find_witness


@dataclass(frozen=True)
class Result:
    """How a run ended. `advice` says what the status means here, and what to do next."""

    u: Vector
    status: str
    steps: int
    residual: Scalar | None  # None where F is undefined at u
    method: str
    advice: str = ""
    witness: tuple[Vector, ...] = ()
    notes: tuple[str, ...] = ()
    x: Vector | None = None  # a program's own variables
    objective: Scalar | None = None
    average: Vector | None = None  # the ergodic average (5.12) of pc-i and pc-ii
    path: tuple[tuple[Scalar, Vector], ...] = ()  # (t, x) at the end of each continuation stage
    residuals: tuple[Scalar, ...] = field(default=(), repr=False)  # one for each iterate


class Progress:
    """The state of a run, and the rules that end it."""

    def __init__(
        self, problem: AnyProblem, method: Method, settings: Values, u: Vector, tol: Scalar
    ) -> None:
        self.problem, self.method, self.tol = problem, method.name, tol
        self.settings, self.schedules = typical(settings), schedules(settings)
        self.has_memory = method.has_memory or bool(self.schedules)
        self.half_digits = method.half_digits
        # A separable program is judged as the inequality (6.20) in the point (x, y, λ).
        self.vi: Problem = problem.saddle
        self.nx = problem.nx if isinstance(problem, Separable) else 0
        self.steps, self.best_step, self.converged = 0, 0, False
        self.nearly_solved, self.direct_failure = False, ""
        self.residuals: list[Scalar] = []
        self.ergodic = ErgodicAverage()
        self.average: Vector | None = None
        self.path: dict[Scalar, Vector] = {}
        self.point: Vector
        self.move(u, zeros(arithmetic_of(u), self.nx))
        self.first = self.point

    def move(self, u: Vector, x: Vector | None = None) -> None:
        """Go to the iterate u. A separable program's x stays, unless it is given or u tells it."""
        if isinstance(self.problem, Separable):
            x = self.point[: self.nx] if x is None else x
            self.u, self.point = u, self.problem.point(u, self.settings, x)
        else:
            self.u = self.point = u

    def begin(self) -> None:
        self.residual = Residual(self.vi, self.point)
        self.measure()

    def measure(self) -> None:
        residual = self.residual(self.point)
        if residual <= self.tol and self.vi.operator.lipschitz is None:
            self.residual.recalibrate(self.point)
            residual = self.residual(self.point)
        self.residuals.append(residual)
        self.converged = bool(residual <= self.tol)

    def try_direct(self) -> None:
        if self.converged and self.steps:
            return
        try:
            self.adopt(self.point if self.converged else solve_directly(self.vi, self.point))
        except NoSolution as proof:
            self.try_in_floats(proof)
        except (Stop, Irrational) as failure:  # the iteration may do better
            self.direct_failure = str(failure)

    def adopt(self, w: Vector, noise: Scalar | None = None) -> bool:
        """Go to a direct solver's answer, unless its residual belies it."""
        noise = self.residual.noise(w) if noise is None else noise
        if not self.residual(w) <= min(self.residuals[-1], max(self.tol, noise)):
            return False
        self.point = w
        self.u = self.problem.row(w) if isinstance(self.problem, Separable) else w
        self.residuals.pop()
        self.measure()
        self.method = "direct" if self.converged else self.method
        return True

    def try_in_floats(self, proof: NoSolution) -> None:
        """A degenerate problem may have lost its solutions when its data was rounded."""
        arithmetic = arithmetic_of(self.point)
        if arithmetic.eps < FLOAT64.eps:
            with suppress(Stop):
                w = arithmetic.array(solve_directly(self.vi, FLOAT64.array(self.point)))
                self.nearly_solved = self.adopt(w, arithmetic.number(FLOAT64.eps * (len(w) + 64)))
        if not self.converged:
            raise proof

    def follow(self, steps: Iterator[Step], on_step: Callable[[Step], None] | None) -> None:
        landmark = self.u
        for step in () if self.converged else steps:
            if not length(step.u_next) < np.inf:
                raise Diverged("the iterates overflow; try a smaller beta or another method")
            if on_step:
                on_step(step)
            self.record(step)
            if self.converged:
                return
            if step.t is None or step.t == 1:
                # With memory a method may rest on a vertex and move on later.
                self.check_progress(not self.has_memory and np.array_equal(self.u, landmark))
            if self.steps & (self.steps - 1) == 0:  # Brent's cycle detection
                landmark = self.u

    def record(self, step: Step) -> None:
        self.settings |= step.quantities or {}  # a user's step may return its x and p
        self.settings |= {k: x.at(self.steps) or x.typical for k, x in self.schedules.items()}
        self.steps += 1
        self.move(step.u_next, step.x)
        if step.rho is not None:
            self.average = self.ergodic.add(step)
        if step.t is not None:
            self.path.setdefault(arithmetic_of(step.u).number(0), step.u)
            self.path[step.t] = step.u_next
        self.measure()

    def check_progress(self, repeated: bool) -> None:
        latest, best = self.residuals[-1], self.residuals[self.best_step]
        if latest < best:
            self.best_step = self.steps
        elif repeated:
            self.stand_still()
        elif not latest < self.residuals[0] * 10**30:
            raise Diverged(_RUNAWAY)
        elif self.steps - self.best_step > 100 + self.best_step // 4 and self.in_noise(best):
            raise Stalled(_STALLED)

    def in_noise(self, residual: Scalar) -> bool:
        noise = self.residual.noise(self.point)
        return bool((residual * residual if self.half_digits else residual) <= noise * 16)

    def stand_still(self) -> None:
        """The method makes no new point, though the residual is above the tolerance."""
        if isinstance(self.problem, Separable) and self.problem.rows.lacks_x:
            # x is still that of the previous iterate.
            self.move(self.u, _best_x(self.problem, self.point[self.nx :]))
            self.residuals.pop()
            self.measure()
        if self.converged:
            return
        if self.in_noise(self.residuals[-1]):
            raise Stalled(_STALLED)
        raise Diverged(
            "the iterates stand still or go round in a cycle, away from a solution; "
            "try another beta, or continuation"
        )

    def require_solvable(self) -> None:
        """Raises NoSolution where pivoting can prove that cheaply."""
        small = len(self.first) <= SMALL // 4
        if small and self.vi.operator.as_affine and self.vi.set.constraints:
            with suppress(Unsolved):
                solve_directly(self.vi, self.first)

    @property
    def lacks_the_dual(self) -> bool:
        """Whether a user's method shows only x, from which no residual can be computed."""
        p = self.problem
        own_rows = isinstance(p, Separable) and p.rows.blocks == ("u",)
        return own_rows and len(self.u) == self.nx and "p" not in self.settings

    def failed(self, status: str, advice: str, witness: tuple[Vector, ...] = ()) -> Result:
        """The result of a run that did not converge, with the deeper cause if one is found."""
        if status == "undefined" and self.residuals and length(witness[0]) > self.residual.cap > 0:
            status, advice, witness = "diverged", _RUNAWAY, ()
        if status not in ("no_solution", "undefined"):
            try:
                self.require_solvable()
            except NoSolution as proof:
                return self.failed(proof.status, str(proof), proof.witness)
        if status not in ("no_solution", "stalled", "undefined", "size_limit"):
            with suppress(Undefined):
                if pair := find_witness(self.vi, [self.first, self.point]):
                    status, witness = "not_monotone", pair
                    advice = "F is not monotone: (F(x) − F(y))ᵀ(x − y) < 0 at the two witnesses"
        if status in ("step_limit", "diverged") and self.direct_failure:
            advice += f" (a direct solution was tried first: {self.direct_failure})"
        if self.lacks_the_dual:
            status, advice = "step_limit", _NO_DUAL
        if status == "no_solution":
            advice += ": Ω is unbounded along the witness z, and zᵀF(u) < 0 for every u in Ω"
        if status == "no_solution" and self.nearly_solved:
            advice += _NEARLY_SOLVED
            self.method = "direct"
        return replace(self.result(status), advice=advice, witness=witness)

    def result(self, status: str) -> Result:
        measured = len(self.residuals) > self.steps
        x, objective, p = None, None, self.problem
        if isinstance(p, SaddleProblem):
            x = self.u[: p.variables]
            objective = p.objective(x)
        elif isinstance(p, Separable):
            x, y = self.point[: p.nx], self.point[p.nx : p.nx + p.ny]
            with suppress(Undefined, Irrational):
                objective = p.objective(x, y)
        elif p.given_as_composite:
            x = self.u.copy()
            with suppress(Undefined, Irrational):
                objective = p.operator.value(x) + value_in_its_domain(p.g, x)
        return Result(
            u=self.u.copy(),
            status=status,
            steps=self.steps,
            residual=self.residuals[-1] if measured else None,
            method=self.method,
            x=x,
            objective=objective,
            average=self.average,
            path=tuple(self.path.items()),
            residuals=tuple(self.residuals),
        )


_RUNAWAY = "the iterates run away; try a smaller beta, or continuation"
_NEARLY_SOLVED = (
    ". It misses by no more than a rounding of its data to float64, and u solves it to that "
    "accuracy; give the data exactly, or ask for float64 or a larger tol"
)
_NO_DUAL = "the residual needs the dual variable: let the step return it as p, and x if u is not x"
_STALLED = "the residual is rounding noise at this precision; ask for more digits or a larger tol"


def _best_x(problem: Separable, v: Vector) -> Vector:
    """The x that goes with v = (y, λ)."""
    A, (y, lam) = dense(problem.A.like(v)), problem.split(v)
    g = A.T @ (lam - (problem.B.times(y) - problem.b.like(v)))
    return problem.g.minimize(A.T @ A, g)
