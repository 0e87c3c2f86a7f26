"""A jump in the homotopy path is found, wherever it is and whoever makes it."""

import shlex
from fractions import Fraction
from random import Random
from unittest.mock import patch

import numpy as np
import pytest

import vicheck
import viref
from checks.support import reference_steps
from vicheck.claims import PROPERTIES
from vicheck.families.path import Path
from vicheck.generate.problems import Space
from vicheck.rounding.model import Model
from vicheck.search.trial import Trial
from viref.methods import continuation
from viref.numerics.floats import FLOAT64
from viref.oracles.inner.affine import solve_affine

TRIAL = Trial("continuation", PROPERTIES["path-continuity"].claims, Space(), steps=9)
STRETCH = 1.001


def drawn(seed, known=(), fit=lambda lines: len(lines) > 1):
    """A strongly monotone case whose path does not end at 0, and a time for the jump."""
    random = Random(seed)
    while True:
        case = TRIAL.drawn(random.randint, {"matrix": "strong", "linear part": 0, **dict(known)})
        lines = TRIAL.lines(case, TRIAL.run(case, Model(FLOAT64)))
        if case.problem.solution.floats.any() and fit(lines):
            return case, random.random()


def caught_in_the_path(seed):
    case, jump = drawn(seed)
    point = Path.point
    with patch.object(Path, "point", lambda p, t: point(p, t) * (STRETCH if t.value > jump else 1)):
        trial = Trial(
            "continuation", [c for c in TRIAL.claims if "on-path" not in c.id], Space(), 1
        )
        return trial.check(case).first_failure is not None


def moves_in_the_last_stage(lines):
    """Otherwise a late fault would have no step to act on."""
    return any(line.get("t") == 1 for line in lines)


def caught_in_the_reference(seed):
    """From the jump on, Newton's steps on an affine F are 0.1% off. The replay is left out."""
    known = {"choice": "newton", "operator": "affine", "alpha": 1, "alpha near an end": 0}
    case, jump = drawn(seed, known | {"stages": 4}, fit=moves_in_the_last_stage)
    algorithm = continuation.algorithm_1

    def jumping(H, *rest):
        late = getattr(H, "t", None) or 1 + H.shift @ f_start / (f_start @ f_start)
        for step in algorithm(H, *rest):
            yield step._replace(u_next=step.u_next * STRETCH) if late > jump else step

    f_start = case.problem.F(case.problem.start.floats)
    with patch.object(continuation, "algorithm_1", jumping):
        return TRIAL.check(case).first_failure is not None


def own_problem(seed):
    random = np.random.default_rng(seed)
    S, q = random.standard_normal((2, 2)), random.standard_normal(2)

    def f(x):
        return (np.eye(2) + S - S.T) @ x + q + x * x * x

    start = random.standard_normal(2)
    return f, viref.Problem(viref.Function(f), viref.Whole(2), start=start), start


def audited(problem, **settings):
    steps = reference_steps(problem, "continuation", 6, partition=2, corrections=2, **settings)
    return vicheck.audit(problem, steps, "continuation", **settings)


def caught_in_a_users_homotopy(seed):
    (f, problem, start), jump = own_problem(seed), Random(seed).random()

    def H(x, t):
        return f(x / STRETCH if t > jump else x) + f(start) * (t - 1)

    failure = audited(problem, homotopy=H, modulus=0.99).first_failure
    return failure is not None and f"at t = {jump:.10g}"[:14] in failure.detail


KINDS = (caught_in_the_path, caught_in_the_reference, caught_in_a_users_homotopy)


@pytest.mark.parametrize("caught", KINDS)
def test_a_jump_of_a_thousandth_is_caught(caught):
    assert caught(seed=0)


def test_the_path_of_a_users_f_is_checked_given_a_modulus():
    f, problem, start = own_problem(0)
    assert audited(problem).claims["linear:theorem-3"].decided == 0
    given = audited(problem, modulus=1)
    assert (given.verdict, given.claims["linear:theorem-3"].holds) == ("pass", 6)
    wrong = audited(problem, modulus=50)
    assert (wrong.verdict, wrong.claims["linear:theorem-3"].decided) == ("pass", 0)
    assert "the given modulus is too large" in str(wrong)
    steep = audited(problem, homotopy=lambda x, t: f(x) + f(start) * (t**0.5 - 1), modulus=1)
    assert (steep.verdict, steep.claims["linear:theorem-2:continuity"].holds) == ("pass", 6)


@pytest.mark.slow
def test_without_strong_monotonicity_a_path_really_jumps(vicheck_command):
    found = vicheck.falsify("linear:theorem-3", drop="strongly-monotone")
    F, omega = found.problem.operator, found.problem.set
    assert np.linalg.eigvalsh(F.M.floats + F.M.floats.T)[0] >= -1e-12
    # Solved again in exact arithmetic, the points stay apart as the times close in.
    t, f_start = Fraction(found.failure.detail.rpartition(" ")[2]), F(found.problem.start.exact)

    def x(t):
        return solve_affine(F.M.exact, F.q.exact + f_start * (t - 1), omega)

    wide, narrow = (abs(x(t + h) - x(t - h)).max() for h in (Fraction(1, 10**k) for k in (4, 9)))
    assert narrow > wide * Fraction(9, 10) > 0
    again = vicheck_command(*shlex.split(found.failure.command)[1:], "--json")
    assert again.json["first_failure"]["claim"] == "linear:theorem-3"


def test_the_adaptive_partition_arrives_at_the_solution():
    for seed in range(10):
        case = TRIAL.drawn(Random(seed).randint, {"matrix": "strong", "choice": "newton"})
        result = viref.solve(case.problem, "continuation", homotopy=case.parameters["homotopy"])
        solution, start = case.problem.solution.floats, case.problem.start.floats
        assert result.status == "converged"
        assert abs(result.u - solution).max() <= 1e-6 * max(abs(solution).max(), abs(start).max())
