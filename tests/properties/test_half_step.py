"""The optimal step length exceeds 1/2, so that the unit step is a relaxation of it."""

from hypothesis import given

from vicheck.strategies import cases, decides, steps, violated


@decides(50)
@given(cases("pc-i", "pc-ii", extreme=True))
def test_half_step_of_the_projection_and_contraction_methods(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(s.rho > 1 / 2)  # pc (3.5b), under (1.3b)


@decides(50)
@given(cases("solodov-svaiter", extreme=True))
def test_half_step_of_solodov_and_svaiter(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(s.alpha_star > 1 / 2)  # ppa (3.23), under (3.21)


@decides(50)
@given(cases("symmetric-admm", "linearized-admm", "admm"))
def test_half_step_of_the_splitting_methods(case):
    for s in steps(case, count=3, replay=True):
        if s.has_metric:
            assert not violated(s.alpha_star >= 1 / 2)  # pc (6.30), where G is semidefinite
        if s.G_kind == "definite":
            assert not violated(s.alpha_star > 1 / 2)
