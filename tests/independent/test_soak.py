"""A slice of the soak, and of the search for the smallest faults."""

import pytest

from independent.bridge import to_viref
from independent.dense import audit, dense_lcp
from independent.soak import audit_trial, soak, table

AUDITS = 6  # of each kind


@pytest.mark.parametrize("name", table())
def test_no_false_alarm_on_hard_problems(name):
    results = list(soak(range(AUDITS), seed=1, names=[name]))
    assert not [result.story for result in results if result.verdict == "fail"]


def test_no_false_alarm_on_every_second_iterate():
    results = list(soak(range(2 * len(table())), seed=2, every=2))
    assert not [result.story for result in results if result.verdict == "fail"]
    assert sum(result.verdict == "pass" for result in results) > len(table()) / 2


@pytest.mark.parametrize(
    ("name", "seed", "number"),
    [
        pytest.param("admm", 0, 2306, id="a program that is feasible only within rounding"),
        pytest.param("admm", 0, 16342, id="Woodbury's identity on a stiff term of full rank"),
        pytest.param("ppa by Woodbury", 1, 18186, id="Woodbury's identity on correlated columns"),
        pytest.param("bregman", 2, 3473, id="a stored inverse on a half-space"),
        pytest.param("douglas-rachford", 0, 15641, id="a stored inverse in a proximal map"),
        pytest.param("linearized-admm", 0, 10975, id="a tie while the solver pivots"),
    ],
)
def test_no_false_alarm_on(name, seed, number):
    assert audit_trial([name], seed, number).verdict != "fail"


@pytest.mark.parametrize(
    ("precision", "n", "fault"), [("float32", 1000, 1e-2), ("float64", 200, 2e-11)]
)
def test_a_slightly_wrong_gamma_is_caught_on_a_dense_problem(precision, n, fault):
    problem = dense_lcp(n)
    run = problem, to_viref(problem, hint=True), precision, "pc-ii", "gamma"
    assert audit(*run, 0).verdict == "pass"
    assert audit(*run, fault).first_failure.step == 0
