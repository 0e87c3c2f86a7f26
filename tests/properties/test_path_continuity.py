"""The homotopy path x(t) is continuous, and the continuation method follows it."""

from hypothesis import given, settings

from vicheck import norm
from vicheck.strategies import cases, decides, steps, violated


@decides(20)
@settings(max_examples=25)  # each traces a whole path
@given(cases("continuation"))
def test_the_path_is_continuous(case):
    for s in steps(case, count=6, replay=True):
        x, x_0 = s.path.point, s.path.start
        for a, t in s.pairs:  # far apart, very close, and at the ends of the steepest piece
            move = norm(x(a) - x(t))
            if s.path.kind == "convex":
                speed = norm(s.F(x(t))) + norm(x(t)) + norm(x_0)
                assert not violated((1 - a) * move <= speed * abs(t - a))  # linear (12)
            elif s.strongly_monotone:
                assert not violated(s.modulus * move <= norm(s.F(x_0)) * abs(t - a))  # Theorem 3


@decides(50)
@given(cases("continuation"))
def test_the_method_follows_the_path(case):
    for s in steps(case, replay=True):
        if s.strongly_monotone:  # x⁺ is off the path by no more than its linearisation explains
            off, residual = norm(s.x - s.path.point(s.t)), norm(s.f(s.x) - s.f_k(s.x))
            before = norm(s.u - s.path.point(s.t))  # it gives a residual of 0 its scale
            assert not violated(before - off >= before - residual / s.modulus_at(s.t))
