"""Fejér decrease: each step comes nearer to the solution, by the amount that its paper promises."""

from hypothesis import given

from vicheck import dot, norm2
from vicheck.strategies import cases, decides, steps, violated


def gain(s):
    return norm2(s.u - s.solution) - norm2(s.u_next - s.solution)


@decides(50)
@given(cases("extragradient", extreme=True))
def test_the_extragradient_method(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(gain(s) >= (1 - s.nu**2) * norm2(s.u - s.u_tilde))  # pc (1.5)


@decides(50)
@given(cases("pc-i", "pc-ii", extreme=True))
def test_the_projection_and_contraction_methods(case):
    for s in steps(case, count=3, replay=True):
        factor = s.gamma * (2 - s.gamma)
        apart = norm2(s.u - s.gamma * s.rho * s.d - s.u_next) if case.method == "pc-ii" else 0
        assert not violated(gain(s) >= factor * s.rho**2 * norm2(s.d) + apart)  # pc (4.3), (4.4)
        assert not violated(gain(s) >= factor * (1 - s.nu) / 2 * norm2(s.u - s.u_tilde))  # (4.12)


@decides(50)
@given(cases("pc-h", extreme=True))
def test_the_method_in_the_norm_of_H(case):
    for s in steps(case, count=3, replay=True):
        promised = s.gamma * (2 - s.gamma) * s.alpha_star * dot(s.u - s.u_tilde, s.d)
        assert not violated(s.theta(s.alpha) >= promised)  # pc (6.12) at α = γα*


@decides(50)
@given(cases("ppa", extreme=True))
def test_the_proximal_point_algorithm(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(gain(s) >= norm2(s.u - s.u_next))  # ppa (3.25) with ν = 0


@decides(50)
@given(cases("solodov-svaiter", extreme=True))
def test_solodov_and_svaiter(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(gain(s) >= (1 - s.nu) * norm2(s.u - s.v))  # ppa (3.25)


@decides(50)
@given(cases("ppa-pc1", extreme=True))
def test_ppa_pc1(case):
    for s in steps(case, count=3, replay=True):
        factor, spread = s.gamma * (2 - s.gamma), norm2(s.u - s.v) + norm2(s.u - s.v_tilde)
        assert not violated(gain(s) >= factor * s.Psi(s.alpha_star))  # ppa (3.14)
        assert not violated(gain(s) >= factor * (1 - s.nu) ** 2 / 4 * spread)  # ppa (3.18)


@decides(50)
@given(cases("ppa-pc2", extreme=True))
def test_ppa_pc2(case):
    for s in steps(case, count=3, replay=True):
        factor, gap2 = s.gamma * (2 - s.gamma), norm2(s.u - s.v_tilde)
        assert not violated(gain(s) >= factor * s.Phi(s.alpha_star))  # ppa (4.15)
        assert not violated(gain(s) >= factor * (1 - s.nu) ** 2 / (1 + s.mu**2) * gap2)  # (4.21)


@decides(50)
@given(cases("admm", "symmetric-admm", "linearized-admm"))
def test_the_splitting_methods(case):
    for s in steps(case, count=3, replay=True):
        assert not violated(s.theta(s.alpha) >= s.q(s.alpha))  # pc (6.28), in the norm of H
