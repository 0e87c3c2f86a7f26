"""Claims that are evaluated for a batch of steps at once give the report of single steps."""

from dataclasses import replace
from itertools import islice
from unittest.mock import patch

import numpy as np
import pytest

import vicheck
import viref
from independent.bridge import audit_undiagnosed as audit
from independent.bridge import to_viref
from independent.cases import draw_case
from vicheck.auditing.judge import Judge
from vicheck.claims import CLAIMS
from vicheck.families import FAMILIES
from vicheck.steps.batch import Lanes, LanesDiffer

METHODS = [name for name, family in FAMILIES.items() if family.view.in_batches]


def audited_both_ways(*arguments, **options):
    report = audit(*arguments, **options)
    with patch("vicheck.auditing.audit.BatchJudge", Judge):
        return report, audit(*arguments, **options)


def assert_alike(report, single):
    assert (report.verdict, report.first_failure) == (single.verdict, single.first_failure)
    assert (report.sensitivity, report.warnings) == (single.sensitivity, single.warnings)
    for name, tally in single.claims.items():
        tightest = tally.tightest and pytest.approx(tally.tightest, rel=0.02, abs=0.02)
        assert report.claims[name] == replace(tally, tightest=tightest), name


def slow_run(method, steps=100, n=5, own_F=False):
    """Its steps are so short that none is rounding noise."""
    A, B = np.random.default_rng(0).normal(size=(2, n, n))
    F = viref.Affine(A @ A.T + B - B.T, B[0])
    problem = viref.Problem(F.__call__ if own_F else F, viref.Orthant(n), start=np.ones(n))
    settings = {"beta": 0.01 / F.lipschitz} | ({} if method == "ppa" else {"nu": 0.5})
    settings |= {"gamma": 1.5} if method.startswith(("pc-", "ppa-")) else {}
    lines = [step.line() for step in islice(viref.iterate(problem, method, **settings), steps)]
    return problem, lines, settings


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.sampled(3)
def test_on_any_set_and_down_to_noise(method, precision):
    for case in (draw_case(method, seed) for seed in (0, 1, 22)):
        lines = case.solver().run(precision, 64)
        run = to_viref(case.problem), lines, method
        assert_alike(*audited_both_ways(*run, precision=precision, **case.parameters))


@pytest.mark.parametrize("own_F", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.sampled(3)
def test_batches_settle_most_claims_of_a_steady_run(method, own_F):
    problem, lines, settings = slow_run(method, own_F=own_F)
    assert_alike(*audited_both_ways(problem, lines, method, **settings))
    with patch.object(Judge, "_check", autospec=True, side_effect=Judge._check) as single:
        report = audit(problem, lines, method, **settings)
    assert report.verdict == "pass"
    assert single.call_count < len(report.claims) * report.steps / 2


@pytest.mark.parametrize("n", [5, 31, 150])
@pytest.mark.parametrize("later_fault", [False, True])
def test_a_claim_that_fails_at_one_step_of_a_batch_is_the_first_failure(n, later_fault):
    problem, lines, settings = slow_run("pc-ii", n=n)
    lines[40]["nu"] = 1e-9
    lines = [{"nu": 0.5} | line for line in lines]
    if later_fault:
        lines[50]["u"] = lines[50]["u"] + 1e-3
    failure = audit(problem, lines, "pc-ii", **settings).first_failure
    assert (failure.step, failure.claim, failure.place) == (40, "pc:1.3b", "record 41")


def test_a_claim_that_becomes_false_for_whole_batches_is_violated_at_each_step():
    problem, lines, settings = slow_run("pc-ii")
    level = np.linalg.norm(lines[31]["u"] - viref.solve(problem).u) ** 2 * 0.999999
    false = replace(CLAIMS["pc:4.11"], formula=lambda s: s.distance2 >= level)
    false.formula.__module__ = "vicheck.claims.pc"
    with patch.dict(CLAIMS, {"pc:4.11": false}):
        report, single = audited_both_ways(problem, lines[:70], "pc-ii", **settings)
    assert_alike(report, single)
    assert (report.first_failure.step, report.claims["pc:4.11"].violated) == (32, 37)


def test_a_users_claim_sees_single_steps():
    problem, lines, settings = slow_run("pc-ii")
    seen = []

    @vicheck.claim(methods=["pc-ii"])
    def looks(s):
        seen.append(float(s.gap2))
        return s.gap2 >= 0

    audit(problem, lines, "pc-ii", claims=[looks], **settings)
    assert len(seen) == len(lines) - 1


def test_lanes_branch_only_together_and_are_never_changed_in_place():
    lanes = total = np.array([1.0, 2.0]).view(Lanes)
    total += 1
    assert (list(lanes), list(total)) == ([1, 2], [2, 3])
    assert lanes > 0
    assert not lanes > 2
    for mixing in (bool, float, Lanes.any, Lanes.max):
        with pytest.raises(LanesDiffer):
            mixing(lanes > 1)
