"""The homotopy path x(t) is continuous, and the continuation method follows it.

`s.pairs` holds times that are far apart, very close, and at the ends of the steepest piece.
"""

from hypothesis import given

from vicheck import norm
from vicheck.strategies import cases, steps, violated


@given(cases("continuation"))
def test_path_continuity(case):
    for s in steps(case, count=6):
        x, x_0 = s.path.point, s.path.start
        for a, t in s.pairs:
            move = norm(x(a) - x(t))
            if s.path.kind == "convex":
                speed = norm(s.F(x(t))) + norm(x(t)) + norm(x_0)
                assert not violated((1 - a) * move <= speed * abs(t - a))  # linear (12)
            elif s.strongly_monotone:
                assert not violated(s.modulus * move <= norm(s.F(x_0)) * abs(t - a))  # Theorem 3
        if s.strongly_monotone:  # x⁺ is off the path by no more than its linearisation explains
            residual = norm(s.f(s.x) - s.f_k(s.x))
            assert not violated(s.modulus_at(s.t) * norm(s.x - x(s.t)) <= residual)
