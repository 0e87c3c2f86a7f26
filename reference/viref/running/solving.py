"""Running a method until it has a true status."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from viref.methods.definition import Method, Values
from viref.methods.parameters import Number
from viref.methods.splitting import splitting_condition
from viref.methods.step import Step
from viref.numerics import limits
from viref.numerics.arithmetic import arithmetic_for, length
from viref.numerics.base import Arithmetic, Data, Vector
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64, Float
from viref.numerics.linalg import SMALL
from viref.problems.problem import COMPOSITE, INCLUSIONS, INEQUALITIES, SEPARABLE, Problem
from viref.problems.separable import AnyProblem
from viref.running.direct import direct_work
from viref.running.iteration import require_problem, run, schedule_length
from viref.running.progress import Progress, Result
from viref.running.registry import method_named

MAX_STEPS = 100_000
_DEFAULTS = {
    INEQUALITIES: "pc-ii",
    INCLUSIONS: "bregman-inclusion",
    COMPOSITE: "condat-vu",
    SEPARABLE: "admm",
}
_EXACT_STEPS = 3
_TRIAL_STEPS, _CHEAP_WORK, _CHEAP_DIMENSION = 1000, 1e10, 100_000


def solve(
    problem: AnyProblem,
    method: str | Method | None = None,
    *,
    start: Data = None,
    tol: Data = None,
    precision: str | int | Arithmetic = "float64",
    max_steps: int = MAX_STEPS,
    unchecked: bool = False,
    on_step: Callable[[Step], None] | None = None,
    **parameters: Data,
) -> Result:
    """Run a method until the relative residual is at most `tol`, or say why it is not.

    Without a method or parameters, the problem is solved directly where that is affordable: by
    pivoting, from Clarabel's active set, or by Newton's method. `on_step` sees each step, and so
    asks for a method that takes steps.

        solve(problem, "pc-ii", precision=50, tol=1e-40, gamma="1.8").u
    """
    arithmetic = arithmetic_for(precision)
    if isinstance(max_steps, bool) or not isinstance(max_steps, int) or max_steps < 0:
        raise BadInput("max_steps must be a whole number, at least 0")
    tol = default_tolerance(arithmetic) if tol is None else tol
    tolerance = arithmetic.number(Number("[0, ∞)").read("tol", tol, 0, False))
    require_problem(problem)
    chosen = method_named(method or default_method(problem, parameters, stepping=bool(on_step)))
    problem = chosen.posed(problem, parameters)
    u = problem.first_iterate(arithmetic, start)
    settings = chosen.settings(problem, parameters, len(u), unchecked)
    max_steps = min(max_steps, schedule_length(settings) or max_steps)
    progress = Progress(problem, chosen, settings, u, tolerance)
    with np.errstate(all="ignore"):
        try:
            progress.begin()
            if not (method or parameters) and not (on_step and arithmetic.eps):
                # Exact steps would never arrive, so only a few are shown to `on_step`.
                first = _EXACT_STEPS if on_step else _trial_steps(progress.vi, arithmetic)
                steps = run(problem, chosen, u, settings)
                progress.follow(islice(steps, min(first, max_steps)), on_step)
                progress.try_direct()
            steps = run(problem, chosen, progress.u, settings)
            progress.follow(islice(steps, max_steps - progress.steps), on_step)
            if progress.steps == max_steps and not progress.converged:
                advice = _step_limit_advice(chosen, settings, bool(method or parameters))
                return progress.failed("step_limit", advice)
            if not progress.converged:
                progress.stand_still()
            if progress.steps and length(progress.point) > progress.residual.reach * 2:
                progress.require_solvable()  # far out, a small relative residual proves little
        except Stop as stop:
            return progress.failed(stop.status, str(stop), stop.witness)
        notes = _notes(problem, progress.u, settings) if chosen.in_the_papers else ()
        return replace(progress.result("converged"), notes=notes)


def _trial_steps(problem: Problem, arithmetic: Arithmetic) -> int:
    """Steps often suffice, so they come before a sparse factorisation that is huge or fills in."""
    F = problem.operator.affine
    if not (F and F.M.sparse and isinstance(arithmetic, Float)):
        return 0
    work = direct_work(problem)
    if work > limits.FACTORIZATION_WORK or (work <= _CHEAP_WORK and F.dim <= _CHEAP_DIMENSION):
        return 0
    return _TRIAL_STEPS * _CHEAP_DIMENSION // max(F.dim, _CHEAP_DIMENSION)


def default_tolerance(arithmetic: Arithmetic) -> Fraction:
    """All but the last four digits, or the last two of float32."""
    if not arithmetic.eps:
        return Fraction(0)
    digits = {"float32": 7, "float64": 16}.get(arithmetic.name) or int(arithmetic.name)
    return Fraction(1, 10 ** (digits - min(4, digits // 3)))


def default_method(problem: AnyProblem, parameters: Values, stepping: bool) -> str:
    # Exact proximal steps with a growing β give many digits in few steps.
    if problem.kind == INEQUALITIES and stepping and not parameters and problem.dim <= SMALL:
        return "ppa"
    return _DEFAULTS[problem.kind]


def _step_limit_advice(method: Method, settings: Values, users_choice: bool) -> str:
    if schedule_length(settings):
        return "the schedule or the step limit has run out"
    if not users_choice:
        return "the step limit was reached; raise it, or ask for less with tol"
    can_adapt = method.in_the_papers and "beta" in settings and "nu" in settings
    fixed = ", let beta adapt" if can_adapt else ""
    return f"the step limit was reached; raise it{fixed}, or leave the choice of method to solve"


def _notes(problem: AnyProblem, u: Vector, settings: Values) -> tuple[str, ...]:
    """What was done on the user's behalf."""
    if "Q" in settings:
        return (f"G of (6.30) is {splitting_condition(settings['Q'], settings['H'])}",)
    jacobian_used = settings.get("matrix") in ("newton", "quasi-newton", "sor", "jacobi")
    if not (jacobian_used and (F := problem.saddle.operator).is_differenced):
        return ()
    used = F.differencing(u)
    if used is FLOAT64:
        return ("the Jacobian is from central differences in float64, right to about 10 digits",)
    where = f"at {used.name} digits" if used.eps else "in exact arithmetic, with a step of 6e-6"
    return (f"the Jacobian is from central differences {where}",)
