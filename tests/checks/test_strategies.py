"""`vicheck.strategies`, as a user would use it."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

import viref
from vicheck import norm2
from vicheck.strategies import cases, problems, steps, violated
from viref.running.registry import METHODS


def extragradient(problem, beta, stride=1):
    iterates = [u := problem.start.floats]
    for _ in range(8):
        u_tilde = problem.project(u - beta * problem.F(u))
        iterates.append(u := problem.project(u - stride * beta * problem.F(u_tilde)))
    return iterates


def fejer_test(stride):
    @settings(max_examples=25, phases=[Phase.generate])
    @given(cases("extragradient", sets=["whole", "box"]))
    def test(case):
        for s in steps(case, extragradient(case.problem, case.parameters["beta"], stride)):
            gain = (1 - s.nu**2) * norm2(s.u - s.u_tilde)
            assert not violated(norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain)

    return test


def test_a_users_solver_passes_if_it_is_right_and_fails_if_not():
    fejer_test(stride=1)()
    with pytest.raises(AssertionError, match="is false") as error:
        fejer_test(stride=0.25)()
    assert "Case(problem={'format'" in "".join(error.value.__notes__)


@settings(max_examples=40)
@given(cases(*METHODS))
def test_the_reference_takes_a_case_as_it_is(case):
    assert "Case(problem={'format'" in repr(case)
    for s in steps(case, count=1):
        step = next(viref.iterate(case.problem, case.method, **case.parameters))
        assert np.array_equal(s.following["u"], step.u_next)


@pytest.mark.slow
def test_problems_shrink_to_small_readable_ones():
    problem = find(problems(), lambda problem: abs(problem.operator.M.floats).max() > 1)
    assert (problem.dim, problem.start.floats.tolist()) == (1, [1])
    assert problem.operator.M.floats.tolist() in ([[2]], [[4]])


def test_mistakes_are_named():
    with pytest.raises(viref.BadInput, match="did you mean box"):
        problems(sets=["boxx"])
    with pytest.raises(viref.BadInput, match="needs a method"):
        cases()
    with pytest.raises(viref.BadInput, match="takes a comparison"):
        violated(True)
    case = find(cases("pc-ii"), bool)
    with pytest.raises(AssertionError, match="not finite"):
        list(steps(case, [[1.0], [np.nan]]))
