"""Bregman decrease: each step lowers D(x*, x), for the quadratic, power and entropy kernels."""

from hypothesis import given

from vicheck import norm2
from vicheck.strategies import cases, steps, violated


@given(cases("bregman", "bregman-inclusion", extreme=True))
def test_bregman_decrease(case):
    for s in steps(case):
        D, ratio = s.h.distance, s.mu * (1 - s.eta) / (s.h.L + s.mu * s.eta)
        gain = s.sigma * ratio**2 * s.gamma * (2 - s.gamma) / 2 * norm2(s.u - s.u_tilde)
        assert not violated(D(s.solution, s.u_next) <= D(s.solution, s.u) - gain)  # bregman (3.9)
