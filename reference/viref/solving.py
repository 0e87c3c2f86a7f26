"""Running a method until it has a true status."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from viref.arithmetic import (
    FLOAT64,
    Arithmetic,
    Scalar,
    Vector,
    arithmetic_for,
    arithmetic_of,
    length,
)
from viref.direct import solve_directly
from viref.errors import (
    BadInput,
    Diverged,
    Irrational,
    NoSolution,
    Stalled,
    Stop,
    Undefined,
    Unsolved,
)
from viref.inclusion import Inclusion
from viref.iteration import first_iterate, run
from viref.linalg import SMALL, zeros
from viref.methods.projection import ErgodicAverage
from viref.methods.splitting import splitting_condition
from viref.monotonicity import find_witness
from viref.operators import Affine, Function
from viref.parameters import Number
from viref.problem import Problem, Program
from viref.registry import AnyProblem, method_named
from viref.scale import Residual
from viref.separable import Separable
from viref.step import Step

MAX_STEPS = 100_000
_EXACT_STEPS = 3


@dataclass(frozen=True)
class Result:
    """How a run ended. `advice` says what the status means here, and what to do next."""

    u: Vector
    status: str
    steps: int
    residual: Scalar  # None where F is undefined at u
    method: str
    advice: str = ""
    witness: tuple[Vector, ...] = ()
    notes: tuple[str, ...] = ()
    x: Vector | None = None  # a program's own variables
    objective: Scalar = None
    average: Vector | None = None  # the ergodic average (5.12) of pc-i and pc-ii
    path: tuple[tuple[Scalar, Vector], ...] = ()  # (t, x) at the end of each continuation stage
    residuals: tuple[Scalar, ...] = field(default=(), repr=False)  # one for each iterate


def solve(
    problem: AnyProblem,
    method: str | None = None,
    *,
    start: Any = None,
    tol: Any = None,
    precision: str | int | Arithmetic = "float64",
    max_steps: int = MAX_STEPS,
    unchecked: bool = False,
    on_step: Callable[[Step], None] | None = None,
    **parameters: Any,
) -> Result:
    """Run a method until the relative residual is at most `tol`, or say why it is not.

    Without a method or parameters, small problems are solved directly, by pivoting or by Newton's
    method. `on_step` sees each step, and so asks for a method that takes steps.

        solve(problem, "pc-ii", precision=50, tol=1e-40, gamma="1.8").u
    """
    arithmetic = arithmetic_for(precision)
    if isinstance(max_steps, bool) or not isinstance(max_steps, int) or max_steps < 0:
        raise BadInput("max_steps must be a whole number, at least 0")
    u = first_iterate(problem, arithmetic, start)
    tol = default_tolerance(arithmetic) if tol is None else tol
    tolerance = arithmetic.number(Number("[0, ∞)").read("tol", tol, 0, False))
    chosen = method_named(method or default_method(problem, parameters, stepping=bool(on_step)))
    settings = chosen.settings(problem, parameters, len(u), unchecked)
    progress = _Progress(problem, chosen.name, u, tolerance)
    with np.errstate(all="ignore"):
        try:
            progress.begin()
            if not (method or parameters) and not (on_step and arithmetic.eps):
                # Exact steps would never arrive, so only a few are shown to `on_step`.
                shown = min(max_steps, _EXACT_STEPS) if on_step else 0
                progress.follow(islice(run(problem, chosen, u, settings), shown), on_step)
                progress.try_direct()
            steps = run(problem, chosen, progress.u, settings)
            progress.follow(islice(steps, max_steps - progress.steps), on_step)
            if progress.steps == max_steps and not progress.converged:
                return progress.failed("step_limit", _step_limit_advice(settings))
            if not progress.converged:
                progress.stand_still()
            if progress.steps and length(progress.point) > progress.residual.reach * 2:
                progress.require_solvable()  # far out, a small relative residual proves little
        except Stop as stop:
            return progress.failed(stop.status, str(stop), stop.witness)
        return replace(progress.result("converged"), notes=_notes(problem, progress.u, settings))


def default_tolerance(arithmetic: Arithmetic) -> Fraction:
    """All but the last four digits, or the last two of float32."""
    if not arithmetic.eps:
        return Fraction(0)
    digits = {"float32": 7, "float64": 16}.get(arithmetic.name) or int(arithmetic.name)
    return Fraction(1, 10 ** (digits - min(4, digits // 3)))


def default_method(problem: AnyProblem, parameters: dict[str, Any], stepping: bool) -> str:
    if isinstance(problem, Separable):
        return "admm"
    if isinstance(problem, Inclusion):
        return "bregman-inclusion"
    # Exact proximal steps with a growing β give many digits in few steps.
    return "ppa" if stepping and not parameters and problem.dim <= SMALL else "pc-ii"


class _Progress:
    """The state of a run, and the rules that end it."""

    def __init__(self, problem: AnyProblem, method: str, u: Vector, tol: Scalar) -> None:
        self.problem, self.method, self.u, self.tol = problem, method, u, tol
        # A separable program is judged as the inequality (6.20) in (x, y, λ).
        self.vi: Problem = problem.saddle if isinstance(problem, Separable) else problem
        self.x = zeros(arithmetic_of(u), problem.nx) if isinstance(problem, Separable) else u[:0]
        self.first = self.point
        self.steps, self.best_step, self.converged = 0, 0, False
        self.residuals: list[Scalar] = []
        self.ergodic = ErgodicAverage()
        self.average: Vector | None = None
        self.path: dict[Scalar, Vector] = {}

    @property
    def point(self) -> Vector:
        return np.concatenate([self.x, self.u]) if len(self.x) else self.u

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
        try:
            w = self.point if self.converged else solve_directly(self.vi, self.point)
            if self.residual(w) <= min(self.residuals[-1], max(self.tol, self.residual.noise(w))):
                self.x, self.u = w[: len(self.x)], w[len(self.x) :]
                self.residuals.pop()
                self.measure()
                self.method = "direct" if self.converged else self.method
        except NoSolution:
            raise
        except (Stop, Irrational):
            pass  # the iteration may do better, and says why if it does not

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
                self.check_progress(repeated=np.array_equal(self.u, landmark))
            if self.steps & (self.steps - 1) == 0:  # Brent's cycle detection
                landmark = self.u

    def record(self, step: Step) -> None:
        self.steps += 1
        self.u, self.x = step.u_next, self.x if step.x is None else step.x
        if step.rho is not None:
            self.average = self.ergodic.add(step)
        if step.t is not None:
            self.path.setdefault(step.t * 0, step.u)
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
        half_digits = self.method in ("ppa-pc1", "solodov-svaiter")
        return bool((residual * residual if half_digits else residual) <= noise * 16)

    def stand_still(self) -> None:
        """The method makes no new point, though the residual is above the tolerance."""
        if isinstance(self.problem, Separable):  # x is still that of the previous iterate
            self.x = _best_x(self.problem, self.u)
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
        if small and isinstance(self.vi.operator, Affine) and self.vi.set.constraints:
            with suppress(Unsolved):
                solve_directly(self.vi, self.first)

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
        if status == "no_solution":
            advice += ": Ω is unbounded along the witness z, and zᵀF(u) < 0 for every u in Ω"
        return replace(self.result(status), advice=advice, witness=witness)

    def result(self, status: str) -> Result:
        measured = len(self.residuals) > self.steps
        x, objective, p = None, None, self.problem
        if isinstance(p, Program):
            x = self.u[: p.variables]
            objective = p.objective(x)
        elif isinstance(p, Separable):
            x = self.x
            with suppress(Undefined):
                objective = p.theta1.value(x) + p.theta2.value(p.split(self.u)[0])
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
_STALLED = "the residual is rounding noise at this precision; ask for more digits or a larger tol"


def _best_x(problem: Separable, v: Vector) -> Vector:
    """The x that goes with v = (y, λ)."""
    A, (y, lam) = problem.A.like(v), problem.split(v)
    g = A.T @ (lam - (problem.B.times(y) - problem.b.like(v)))
    return problem.theta1.minimize(A.T @ A, g, problem.X)


def _step_limit_advice(settings: dict[str, Any]) -> str:
    fixed = ", let beta adapt" if "beta" in settings and "nu" in settings else ""
    return f"the step limit was reached; raise it{fixed}, or leave the choice of method to solve"


def _notes(problem: AnyProblem, u: Vector, settings: dict[str, Any]) -> tuple[str, ...]:
    """What was done on the user's behalf."""
    if "Q" in settings:
        return (f"G of (6.30) is {splitting_condition(settings['Q'], settings['H'])}",)
    F = getattr(problem, "operator", None)
    jacobian_used = settings.get("matrix") in ("newton", "quasi-newton", "sor", "jacobi")
    if not (jacobian_used and isinstance(F, Function) and not F.derivative):
        return ()
    used = F.differencing(u)
    if used is FLOAT64:
        return ("the Jacobian is from central differences in float64, right to about 10 digits",)
    where = f"at {used.name} digits" if used.eps else "in exact arithmetic, with a step of 6e-6"
    return (f"the Jacobian is from central differences {where}",)
