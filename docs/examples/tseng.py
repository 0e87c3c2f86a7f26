"""Tseng's forward-backward-forward method, and its Fejér inequality."""

import vicheck
from vicheck import norm2


@vicheck.method(like="extragradient")
def tseng(s):
    """ũ = P[u − βF(u)] as in the extragradient method, and then no second projection."""
    return s.u_tilde - s.beta * (s.F(s.u_tilde) - s.F(s.u))


@vicheck.claim(tseng, given=["monotone", "step-size"])
def fejer(s):
    """‖u⁺ − u*‖² ≤ ‖u − u*‖² − (1 − ν²)‖u − ũ‖²"""
    gain = (1 - s.nu**2) * norm2(s.u - s.u_tilde)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@vicheck.claim(tseng, given=["monotone", "step-size"])
def bolder(s):
    """The same, with 1 − ν²/2 in place of 1 − ν²"""
    gain = (1 - s.nu**2 / 2) * norm2(s.u - s.u_tilde)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain
