import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from checks.support import ROOT, validate
from vicheck.kinds import NAMED_SETS
from viref.running.registry import METHODS

KEPT = ROOT / "tests" / "vectors"
FILES = [path for path in sorted(KEPT.glob("*.json")) if path.name != "schema.json"]
CASES = {
    case["name"]: case for path in FILES for case in json.loads(path.read_text("utf-8"))["cases"]
}


def test_the_kept_set_agrees_with_the_reference_and_passes_the_audit(vicheck_command):
    outcome = vicheck_command("vectors", "--check", KEPT, "--json")
    assert outcome.json == {"verdict": "pass", "cases": len(CASES), "faults": []}


def test_a_fresh_set_is_the_kept_one_byte_for_byte(vicheck_command):
    assert vicheck_command("vectors", "fresh").status == 0
    fresh, kept = (
        {path.name: path.read_bytes() for path in Path(d).iterdir()} for d in ("fresh", KEPT)
    )
    assert fresh == kept


def test_the_set_follows_its_schema_and_covers_every_method_and_set():
    for path in FILES:
        validate(json.loads(path.read_text("utf-8")), "vectors")
    assert {case.get("method") for case in CASES.values()} == {None, *METHODS}
    assert {case["set"]["type"] for case in CASES.values() if "set" in case} == set(NAMED_SETS) - {
        "floored_simplex"
    }


@pytest.mark.parametrize(
    ("name", "key", "answer"),
    [
        ("projection/simplex-all-positive", "projection", ["7/30", "10/30", "13/30"]),
        ("projection/simplex-one-dropped", "projection", ["10/30", "7/30", "0", "13/30"]),
        ("extragradient/rotation", "u_next", ["3/4", "1/2"]),
        ("forward-reflected/rotation", "u_next", ["1", "1/4"]),
        ("projection/ball-radius", "projection", ["0.3", "0.4"]),
        ("projection/friction-cone-side", "projection", ["2.8", "0.84", "1.12"]),
        ("projection/capped-simplex-cap", "projection", ["0.5", "0.4", "0.1"]),
    ],
)
def test_known_answers_are_within_the_tolerance(name, key, answer):
    case = CASES[name]
    errors = [
        abs(Fraction(a) - Fraction(b)) for a, b in zip(case["expected"][key], answer, strict=True)
    ]
    assert max(errors) <= case["tolerance"] < 1e-13


def test_a_changed_digit_is_found(vicheck_command):
    shutil.copytree(KEPT, "set", ignore=lambda _, names: set(names) - {"pc-ii.json"})
    digits = CASES["pc-ii/interior"]["expected"]["u_next"][0]
    path = Path("set/pc-ii.json")
    path.write_text(
        path.read_text("utf-8").replace(digits, f"{digits[:44]}{9 - int(digits[44])}{digits[45:]}"),
        "utf-8",
    )
    outcome = vicheck_command("vectors", "--check", "set")
    assert (outcome.status, outcome.out.startswith("pc-ii/interior: u_next")) == (1, True)


def test_a_users_file_is_not_overwritten(vicheck_command):
    Path("admm.json").write_text("mine")
    assert vicheck_command("vectors", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
