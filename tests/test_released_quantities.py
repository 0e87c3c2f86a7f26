"""A claim written against 63dc9c2 finds every quantity that its manual lists."""

import pytest
from hypothesis import Phase, find, settings

from vicheck.strategies import cases, steps

EVERYWHERE = "u u_next solution F project total"
QUANTITIES = {
    "extragradient pc-i pc-ii pc-h": "beta u_tilde d rho nu",
    "ppa-pc1 solodov-svaiter": "v v_tilde zeta nu alpha_star alphas Theta Upsilon Psi",
    "ppa-pc2": "gamma v v_tilde zeta nu alpha_star alphas Theta Upsilon Psi xi d mu Phi",
    "bregman bregman-inclusion": "u_tilde e d y mu eta sigma alpha_star alphas Theta h",
    "linear-approximation inexact-linear-approximation": "alpha x A R",
    "admm symmetric-admm linearized-admm": "v v_tilde v_star z Q M H alpha_star alphas theta q",
}


@pytest.mark.parametrize(
    ("method", "names"),
    [(method, names) for methods, names in QUANTITIES.items() for method in methods.split()],
)
def test_the_quantities_keep_their_names(method, names):
    unshrunk = settings(derandomize=True, phases=[Phase.generate])
    case = find(cases(method), lambda case: any(steps(case)), settings=unshrunk)
    s = next(iter(steps(case)))
    assert set(f"{EVERYWHERE} {names}".split()) <= set(dir(s))
