"""The quick experiments: their form, and the findings that docs/experiments.md reads from them."""

import json
from functools import cache

import pytest

from vicheck.papers.experiments import EXPERIMENTS, Metered
from viref import catalogue


@cache
def tables(name):
    return EXPERIMENTS[name](True)


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_tables_are_plain_and_reproducible(name):
    assert tables(name) == EXPERIMENTS[name](True)
    json.dumps(tables(name), allow_nan=False)
    for table in tables(name):
        assert {type(cell) for row in records(table) for cell in row.values()} <= {str, int, float}


def test_only_the_methods_own_evaluations_are_counted():
    work = Metered(catalogue.rotation()).run("extragradient", 1e-3, beta=0.5)
    assert not work.failure
    assert work.evaluations == 2 * work.steps


def test_a_run_ends_at_its_budget():
    work = Metered(catalogue.newton_cycle(), budget=30).run("linear-approximation", 1e-10)
    assert work.evaluations == 30
    assert work.cells() == ["over budget", "-"]


def test_pc_ii_wins_on_hes_family_and_loses_on_the_rotation():
    ratios = {row["problem"]: row["EG / pc-ii"] for row in records(*tables("speedup"))}
    assert 1.6 < ratios["He, n = 20, q < 500"] < 2.2
    assert ratios["rotation"] < 0.5


def test_a_larger_gamma_helps_the_last_iterate_only_sometimes():
    rows = records(tables("relaxation")[0])
    assert min(rows, key=lambda row: row["He, n = 20 steps"])["γ"] >= 1.8
    assert min(rows, key=lambda row: row["rotation steps"])["γ"] == 1


def test_the_ergodic_gap_falls_like_one_over_t_within_its_bound():
    rows = records(tables("relaxation")[1])
    for row in rows:
        assert 0.5 < row["t·gap, t = 100"] / row["t·gap, t = 10"] < 2
        assert 0 < row["last gap / bound"] <= 1
    assert rows[-1]["t·gap, t = 100"] < rows[0]["t·gap, t = 100"] / 2


def test_ppa_pc2_needs_no_inner_iteration_on_the_network():
    network = records(*tables("inner-work"))[0]
    assert network["pc2 F / step"] <= 3 < network["pc1 F / step"]


def test_continuation_converges_where_newton_does_not():
    rows = records(*tables("continuation"))
    converged = {
        row["method"]: row["converged"] for row in rows if row["problem"] == "newton-cycle"
    }
    assert converged["Newton alone"] < 5
    assert converged["homotopy (6), adaptive"] == converged["homotopy (9), adaptive"] == 5
