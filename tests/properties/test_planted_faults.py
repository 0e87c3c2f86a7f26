"""A fault in the reference makes the test of each property fail."""

import pytest
from hypothesis import Phase, given, settings

from properties import test_bregman_decrease as bregman_decrease
from properties import test_fejer_decrease as fejer_decrease
from properties import test_half_step as half_step
from properties import test_path_continuity as path_continuity
from properties import test_profit_chain as profit_chain
from vicheck.strategies import cases
from viref.methods import bregman, continuation, prediction, projection, proximal
from viref.numerics.arithmetic import dot

predict = prediction.predict


def doubled_dot(a, b):
    return 2 * dot(a, b)


def long_prediction(problem, u, F_u, beta):
    return predict(problem, u, F_u, 4 * beta)


class JumpingHomotopy(continuation.NewtonHomotopy):
    def __call__(self, x):
        return super().__call__(x / 1.001 if self.late else x)

    def __init__(self, f, x0, t):
        super().__init__(f, x0, t)
        self.late = t > 0.6


FAULTS = {
    "fejer-decrease": (
        fejer_decrease.test_fejer_decrease_of_the_projection_and_contraction_methods,
        "pc-ii",
        (projection, "dot", doubled_dot),
    ),
    "profit-chain": (
        profit_chain.test_profit_chain_theta_upsilon_phi,
        "ppa-pc2",
        (proximal, "dot", doubled_dot),
    ),
    "half-step": (
        half_step.test_half_step_of_the_projection_and_contraction_methods,
        "pc-i",
        (prediction, "predict", long_prediction),
    ),
    "bregman-decrease": (
        bregman_decrease.test_bregman_decrease,
        "bregman",
        (bregman, "dot", doubled_dot),
    ),
    "path-continuity": (
        path_continuity.test_path_continuity,
        "continuation",
        (continuation, "NewtonHomotopy", JumpingHomotopy),
    ),
}


@pytest.mark.parametrize(("test", "method", "fault"), FAULTS.values(), ids=FAULTS)
def test_a_planted_fault_fails_the_property(monkeypatch, test, method, fault):
    monkeypatch.setattr(*fault)
    without_shrinking = settings(phases=[Phase.generate], max_examples=100)
    with pytest.raises(AssertionError, match="is false"):
        without_shrinking(given(cases(method))(test.hypothesis.inner_test))()
