"""Iterates that public libraries produced, with the verdicts of a separate replay."""

import json

import pytest

from checks.support import EXAMPLES, SAMPLES

RECORDED = SAMPLES / "recorded"
INDEX = {entry["trace"]: entry for entry in json.loads((RECORDED / "index.json").read_text())}


@pytest.fixture
def audit(vicheck_command):
    def run(trace, *options, **changes):
        entry = INDEX[trace]
        method = changes.pop("method", entry["method"])
        given = {k: v for k, v in (entry["parameters"] | changes).items() if v is not None}
        words = [f"--set={name}={value}" for name, value in given.items()]
        if method == "adaptive-golden-ratio":
            words += ["--claims", EXAMPLES / "adaptive_golden_ratio.py"]
        files = RECORDED / entry["problem"], RECORDED / trace
        return vicheck_command("audit", *files, "--method", method, "--json", *words, *options).json

    return run


@pytest.mark.parametrize("trace", INDEX)
@pytest.mark.sampled(2)
def test_verdict(audit, trace):
    report = audit(trace)
    assert report["verdict"] == INDEX[trace]["verdict"]
    assert (report["first_failure"] or {}).get("step") == INDEX[trace].get("first_bad_step")


def test_the_reflected_methods_fault_is_named(audit):
    (finding,) = audit("monviso_forward-reflected_sign.csv")["first_failure"]["diagnosis"]
    assert finding.startswith("the reflected term has the wrong sign")


@pytest.mark.parametrize(
    ("trace", "changes", "options"),
    [
        ("copt_admm_unscaled.csv", {"dual": "scaled"}, "--set dual=unscaled"),
        ("sporco_admm_relaxed.csv", {"dual": None}, "--set dual=scaled"),
        ("sporco_admm_relaxed.csv", {"relaxation": None}, "--set relaxation=1.5"),
        ("pyproximal_pdhg_dual.csv", {"first": "primal"}, "--set first=dual"),
        ("pyproximal_douglas-rachford_y_relaxed.csv", {"first": "x"}, "--set first=y"),
        ("monviso_anchored-extragradient.csv", {"offset": 3}, "--set offset=2"),
        ("monviso_popov.csv", {"method": "extragradient"}, "--method popov --set beta=0.0625"),
        (
            "monviso_forward-reflected_v02_arctan.csv",
            {"method": "reflected-gradient"},
            "--method forward-reflected --set beta=0.0625",
        ),
    ],
)
def test_a_convention_is_told_with_the_options_that_pass(audit, trace, changes, options):
    (finding,) = audit(trace, **changes)["first_failure"]["diagnosis"]
    assert finding.endswith(f"use {options}")
    assert audit(trace, *options.split(), **changes)["verdict"] == "pass"
