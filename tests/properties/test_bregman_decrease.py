"""Bregman decrease: each step lowers D(x*, x), for the quadratic, power and entropy kernels."""

from hypothesis import given

from vicheck import dot, norm2
from vicheck.strategies import cases, decides, steps, violated


@decides(50)
@given(cases("bregman", "bregman-inclusion", extreme=True))
def test_bregman_decrease(case):
    for s in steps(case, count=3, replay=True):
        factor, ascent = s.gamma * (2 - s.gamma) / 2, dot(s.u - s.u_tilde, s.d)
        D, ratio = s.h.distance, s.mu * (1 - s.eta) / (s.h.L + s.mu * s.eta)
        gain = D(s.solution, s.u) - D(s.solution, s.u_next)
        assert not violated(gain >= factor * s.alpha_star * ascent)  # bregman (3.2) at γα*
        assert not violated(gain >= factor * s.sigma * ratio**2 * norm2(s.u - s.u_tilde))  # (3.9)
