"""What the other tests here rely on, checked without the audit."""

from itertools import islice

import numpy as np
import pytest

import viref
from independent.bridge import to_viref
from independent.cases import SOLVERS, draw_case
from independent.faults import Fault, exhibits
from independent.solver import relative_move


@pytest.mark.parametrize("method", SOLVERS)
def test_retakes_the_steps_of_the_reference(method):
    compared = 0
    for seed in range(18):
        case = draw_case(method, seed, distance=1)
        solver, parameters = case.solver(), case.parameters
        if "beta" in solver.choices and not case.settings.get("backtracking"):
            parameters["beta"] = solver.beta
        steps = viref.iterate(
            to_viref(case.problem), method, start=case.problem.start, **parameters
        )
        for step in islice(steps, 4):
            if relative_move(case.problem, step.u, step.u_next) < 1e-3:
                break
            choices = {name: getattr(step, name) for name in solver.choices}
            u_next, optional = solver.advance(step.u, **choices)
            assert relative_move(case.problem, step.u_next, u_next) < 1e-9, seed
            for name, value in optional.items():
                expected = getattr(step, name)
                assert np.linalg.norm(value - expected) <= 1e-8 * np.linalg.norm(expected), seed
            compared += 1
    assert compared >= 30


@pytest.mark.parametrize("method", SOLVERS)
def test_most_runs_end_by_themselves(method):
    lengths = [len(draw_case(method, seed).solver().run("float32", 300)) for seed in range(9)]
    assert 3 < np.median(lengths) < 300


@pytest.mark.parametrize("method", ["pc-ii", "ppa-pc1", "linear-approximation", "admm"])
def test_no_fault_is_seen_in_a_right_solver(method):
    assert next(exhibits(Fault(method, "none", lambda solver: None), seeds=20), None) is None
