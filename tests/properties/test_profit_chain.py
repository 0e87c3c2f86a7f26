"""The profit chain: the true gain Θ is at least Υ, and that is at least the quadratic Ψ or Φ.

`s.alphas` holds the step length taken, and others below and beyond twice the best.
"""

from hypothesis import given

from vicheck.strategies import cases, decides, steps, violated


@decides(50)
@given(cases("ppa-pc1", "solodov-svaiter", extreme=True))
def test_profit_chain_theta_upsilon_psi(case):
    for s in steps(case, count=3, replay=True):
        for alpha in s.alphas:
            assert not violated(s.Theta(alpha) >= s.Upsilon(alpha))  # ppa (2.9)
            assert not violated(s.Upsilon(alpha) >= s.Psi(alpha))  # ppa (3.3)


@decides(50)
@given(cases("ppa-pc2", extreme=True))
def test_profit_chain_theta_upsilon_phi(case):
    for s in steps(case, count=3, replay=True):
        for alpha in s.alphas:
            assert not violated(s.Theta(alpha) >= s.Upsilon(alpha))  # ppa (2.9)
            assert not violated(s.Upsilon(alpha) >= s.Phi(alpha))  # ppa (4.5)
