"""Every claim about a method, and its replay, at every iterate of problems that Hypothesis draws.

The search is steered towards each claim's least margin. A failure is shrunk, and then printed and
saved in `vicheck-failures/` with the command that shows it again.
"""

from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings, target
from hypothesis import strategies as st

from blind.planting import planted
from blind.reference_faults import FAULTS
from vicheck.auditing.audit import claims_for
from vicheck.claims import CLAIMS
from vicheck.families import spec_of
from vicheck.generate.problems import ALL_OPERATORS, Space
from vicheck.kinds import ALL_SETS, TERMS
from vicheck.reports.report import Report
from vicheck.reports.saving import FAILURES
from vicheck.search.climb import smallest_violation
from vicheck.search.counterexample import prove
from vicheck.search.trial import Trial
from viref.numerics.arithmetic import arithmetic_for
from viref.running.registry import METHODS


def check_every_claim(
    method, claims, precision="float64", examples=40, steps=3, needed=("replay",)
):
    """The sum of the examples' reports."""
    space = Space(
        arithmetic_for(precision),
        ALL_SETS,
        ALL_OPERATORS,
        (),
        (*TERMS, "psd_cone"),
        any_predictor=True,
    )
    trial = Trial(method, claims, space, steps)
    total, failing = Report(), []

    def check(random):
        report = trial.check(case := trial.drawn(random.randint))
        if report.first_failure:
            failing[:] = case, report.first_failure.claim
        assert not report.first_failure
        total.absorb(report)
        return report

    @settings(max_examples=max(examples // trial.cost, 4))
    @given(st.randoms(use_true_random=False))
    def every_claim_holds(random):
        for name, tally in check(random).claims.items():
            if tally.tightest:  # an equality has no margin that would show the way
                target(-tally.tightest, label=name)

    try:
        every_claim_holds()
        for seed in range(300):  # a claim about a rare case may need more examples
            if all(total.claims[name].holds for name in needed):
                break
            check(Random(seed))
    except AssertionError:
        case, name = failing
        alone = replace(trial, claims=[c for c in claims if c.id == name] or claims[:1])
        found = prove(*smallest_violation(alone, case), Path(FAILURES))
        problem = Path(found.failure.files[0]).read_text("utf-8")
        raise AssertionError(f"{found}\n  problem: {problem}") from None
    return total


@pytest.mark.parametrize("method", METHODS)
def test_every_claim_holds_and_is_decided(method):
    # G is only semidefinite for the plain ADMM.
    claims = [c for c in claims_for(method) if (method, c.id) != ("admm", "pc:6.30:definite")]
    steps, needed = 12 if method == "continuation" else 3, [claim.id for claim in claims]
    total = check_every_claim(method, claims, steps=steps, needed=needed)
    assert [name for name, tally in total.claims.items() if not tally.holds] == []


@pytest.mark.sampled(5)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("precision", "steps"), [("float64", 25), ("float32", 8), (50, 4), ("exact", 2)]
)
def test_long_runs_and_other_precisions(method, precision, steps):
    total = check_every_claim(method, claims_for(method), precision, 6, steps)
    can_run = precision != "exact" or spec_of(method).is_rational
    assert bool(total.claims["replay"].holds) == can_run


@pytest.mark.slow
def test_a_failure_is_shrunk_printed_and_saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (fault,) = (fault for fault in FAULTS if fault.name == "extragradient corrects with F(u)")
    with planted(fault), pytest.raises(AssertionError, match=r"dimension [12], at step 0") as error:
        check_every_claim("extragradient", [CLAIMS["pc:1.5"]])
    (saved,) = Path(FAILURES).glob("*.json")
    assert saved.read_text("utf-8") in str(error.value)
    assert "reproduce: vicheck audit" in str(error.value)
