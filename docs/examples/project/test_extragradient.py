import numpy as np
import pytest
from extragradient import extragradient
from hypothesis import given, settings

import vicheck
import viref
from vicheck import norm2
from vicheck.strategies import cases, decides, steps, violated


def test_on_a_problem_of_our_own():
    M, q = np.array([[2.0, 1], [-1, 1]]), np.array([-1.0, 1])
    run = extragradient(lambda u: M @ u + q, lambda w: np.maximum(w, 0), np.full(2, 3.0), 0.2, 20)
    problem = viref.Problem(viref.Affine(M, q), viref.Orthant(2))
    vicheck.assert_audit(problem, list(run), "extragradient", beta=0.2)


def solver(document):
    problem, run = vicheck.load_problem(document), document["run"]
    start, beta = problem.start.floats, run["parameters"]["beta"]
    return extragradient(problem.F, problem.project, start, beta, run["steps"])


@pytest.mark.parametrize("case", vicheck.conformance_cases("extragradient", sets=["box", "ball"]))
def test_on_generated_problems(case):
    case.check(solver)


@decides(50)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(cases("extragradient"))
def test_fejer_decrease(case):
    problem, beta = case.problem, case.parameters["beta"]
    run = extragradient(problem.F, problem.project, problem.start.floats, beta, 5)
    for s in steps(case, list(run)):
        gain = norm2(s.u - s.solution) - norm2(s.u_next - s.solution)
        assert not violated(gain >= (1 - s.nu**2) * norm2(s.u - s.u_tilde))
