"""Fejér decrease: each step comes nearer to the solution, by the amount that its paper promises."""

from hypothesis import given

from vicheck import norm2
from vicheck.strategies import cases, steps, violated


def gain(s):
    return norm2(s.u - s.solution) - norm2(s.u_next - s.solution)


@given(cases("extragradient", extreme=True))
def test_fejer_decrease_of_the_extragradient_method(case):
    for s in steps(case):
        assert not violated(gain(s) >= (1 - s.nu**2) * norm2(s.u - s.u_tilde))  # pc (1.5)


@given(cases("pc-i", "pc-ii", extreme=True))
def test_fejer_decrease_of_the_projection_and_contraction_methods(case):
    for s in steps(case):
        factor = s.gamma * (2 - s.gamma) * (1 - s.nu) / 2
        assert not violated(gain(s) >= factor * norm2(s.u - s.u_tilde))  # pc (4.12)


@given(cases("ppa-pc1", extreme=True))
def test_fejer_decrease_of_ppa_pc1(case):
    for s in steps(case):
        c_0 = s.gamma * (2 - s.gamma) * (1 - s.nu) ** 2 / 4
        spread = norm2(s.u - s.v) + norm2(s.u - s.v_tilde)
        assert not violated(gain(s) >= c_0 * spread)  # ppa (3.18)


@given(cases("ppa-pc2", extreme=True))
def test_fejer_decrease_of_ppa_pc2(case):
    for s in steps(case):
        factor = s.gamma * (2 - s.gamma) * (1 - s.nu) ** 2 / (1 + s.mu**2)
        assert not violated(gain(s) >= factor * norm2(s.u - s.v_tilde))  # ppa (4.21)
