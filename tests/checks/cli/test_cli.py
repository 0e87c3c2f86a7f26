import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import vicheck
import viref
from checks.support import SAMPLES, validate

ROTATION = (SAMPLES / "rotation.json", SAMPLES / "rotation_right.csv")
METHOD = ("--method", "extragradient")


def test_solve_gives_strings_beyond_float64(vicheck_command):
    assert vicheck_command("solve", "braess", "--json").json["u"] == pytest.approx([2, 2, 2])
    exact = vicheck_command("solve", "braess", "--precision", "exact", "--json").json
    assert (exact["status"], exact["residual"], exact["u"]) == ("converged", "0", ["2"] * 3)
    digits = vicheck_command("solve", "nash-cournot", "--precision", 50, "--json").json
    assert (digits["u"][0][:10], len(digits["u"][0]) > 50) == ("36.9325108", True)


def test_an_exact_trace_does_not_cost_the_exact_answer(vicheck_command):
    options = ("--precision", "exact", "--start", "-1,4,3", "--trace", "t.jsonl", "--json")
    assert vicheck_command("solve", "braess", *options).json["u"] == ["2"] * 3
    assert vicheck_command("audit", "braess", "t.jsonl").status == 0


def test_solve_gives_a_programs_objective(vicheck_command):
    result = vicheck_command("solve", "shortest-network", "--json").json
    assert (len(result["x"]), result["objective"]) == (16, pytest.approx(25.3560677793, abs=1e-9))


def test_an_unsolved_problem_has_status_1_and_advice(vicheck_command):
    outcome = vicheck_command("solve", "newton-cycle", "--method", "linear-approximation")
    assert (outcome.status, "continuation" in outcome.out) == (1, True)


@pytest.mark.parametrize("precision", ["float32", "float64", 30, "exact"])
@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--method", "pc-h", "--set", "H=[[2,0,0],[0,1,0],[0,0,1]]", "gamma=1.2"),
        ("--method", "ppa-pc2"),
        (
            "--method",
            "bregman",
            "--set",
            'kernel={"type":"quadratic","Q":[[1,0,0],[0,2,0],[0,0,1]]}',
        ),
        ("--method", "continuation", "--set", "partition=4"),
        ("--method", "inexact-linear-approximation"),
    ],
    ids=lambda options: "".join(options[1:2]),
)
def test_a_written_trace_passes_with_no_further_option(vicheck_command, precision, options):
    vicheck_command(
        "solve",
        "braess",
        *options,
        "--precision",
        precision,
        "--max-steps",
        2,
        "--trace",
        "t.jsonl",
    )
    assert vicheck_command("audit", "braess", "t.jsonl").status == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "required"),
        (("solve", "missing.json"), "missing.json"),
        (("solve", "braess", "--precision", "double"), "precision 'double'"),
        (("solve", "braess", "--set", "gamma"), "KEY=VALUE"),
        (("solve", "braess", "--set", "tol=1"), "no parameter 'tol'"),
        (("solve", "braess", "--set", "gamma=[1,"), "--set 'gamma'"),
        (("solve", "braess", "--method", "pc-ii", "--set", "gamma=3"), "--unchecked"),
        (("solve", "braess", "--max-steps", "-1"), "whole number"),
        (("solve", "braess", "--trace", "no/where.jsonl"), "folder does not exist"),
        (("solve", "braess", "--plot", "run.gif"), ".png"),
        (("audit", *ROTATION), "--method"),
        (("audit", *ROTATION, *METHOD), "line 1: extragradient needs beta"),
        (("audit", *ROTATION, *METHOD, "--junit", ROTATION[1]), "would be overwritten"),
        (("audit", *ROTATION, *METHOD, "--set", "beta=1e400"), "beta is not between"),
        (("conform", "--method", "pc-ii", "--set", "beta=1e-400", "--", "true"), "not between"),
        (("verify", "pc", "--jobs", "1", "pcc"), "did you mean pc"),
        (("verify", "pcc"), "did you mean pc"),
        (("verify", "pc:2.3", "--drop", "monotone"), "none of the chosen claims"),
        (("conform", "--method", "pc-ii"), "needs a program"),
        (("conform", "--method", "pc-ii", "--sets", "cube", "--", "true"), "no set 'cube'"),
        (("vectors", "--check", "."), "holds no vectors"),
        (("experiments", "fast"), "no experiment"),
        (("solve", "\x1b[31m[bold]x\n.json"), "\\x1b[31m[bold]x\\n"),
    ],
)
def test_bad_input_gets_one_line(vicheck_command, words, message):
    outcome = vicheck_command(*words)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("rows", "status", "tag"),
    [("1,0\n0.75,0.5\n", 0, None), ("1,0\n0.75,1\n", 1, "failure"), ("1,0\n", 3, "error")],
)
def test_junit_tells_the_three_verdicts_apart(vicheck_command, rows, status, tag):
    name = "<a&b>\x07.csv"
    Path(name).write_text(rows)
    outcome = vicheck_command(
        "audit", ROTATION[0], name, *METHOD, "--set", "beta=0.5", "--junit", "j.xml"
    )
    verdict = ElementTree.parse("j.xml").find("testsuite/testcase[@name='verdict']")
    assert (outcome.status, [child.tag for child in verdict]) == (status, [tag] * bool(tag))
    assert "\x07" not in outcome.out


def test_verify_writes_junit_and_shows_its_table(vicheck_command):
    outcome = vicheck_command("verify", "pc:1.5", "--examples", 5, "--junit", "j.xml")
    assert outcome.out.split()[:7] == [
        "claim",
        "source",
        "holds",
        "violated",
        "undecided",
        "n/a",
        "tightest",
    ]
    assert ElementTree.parse("j.xml").find("testsuite").get("tests") == "3"
    assert vicheck_command("verify", "--examples", 0).status == 3


def test_errata_are_confirmed_with_the_sides_derived_by_hand(vicheck_command):
    rows = vicheck_command("errata", "--json").json
    assert all(row["confirmed"] and row["paper"] and row["place"] for row in rows)
    sides = [(row["left"][:8], row["right"]) for row in rows[:6]]
    assert sides == [
        ("-3/8", "9/32"),
        ("1/2", "0"),
        ("9/10", "1/10"),
        ("1.613705", "4.5"),
        ("3/16", "3/8"),
        ("4", "-1"),
    ]


@pytest.mark.parametrize("name", ["problem", "trace", "report", "vectors"])
def test_schemas_are_printed(vicheck_command, name):
    assert "$schema" in vicheck_command("schema", name).json


def test_experiments_are_printed(vicheck_command):
    (table, *_) = vicheck_command("experiments", "speedup", "--quick", "--json").json
    assert table["title"] in vicheck_command("experiments", "speedup", "--quick").out


@pytest.mark.parametrize(
    ("problem", "method", "labels"),
    [
        ("braess", "pc-ii", ["ϑ(γ)", "q(γ)", "Ergodic gap"]),
        ("braess", "ppa-pc1", ["Θ(α)", "Υ(α)", "Ψ(α)"]),
        ("braess", "ppa-pc2", ["Θ(α)", "Υ(α)", "Φ(α)"]),
        ("newton-cycle", "continuation", ["homotopy path"]),
    ],
)
@pytest.mark.sampled(3)
def test_plots_show_their_curves(vicheck_command, problem, method, labels):
    vicheck_command(
        "solve",
        problem,
        "--method",
        method,
        "--max-steps",
        9,
        "--trace",
        "t.jsonl",
        "--plot",
        "a.svg",
    )
    assert vicheck_command("audit", problem, "t.jsonl", "--plot", "b.svg").status == 0
    drawn = Path("a.svg").read_text("utf-8") + Path("b.svg").read_text("utf-8")
    assert all(label in drawn for label in [*labels, "residual", "rounding allowance"])


def test_plots_from_python_mark_the_failing_step():
    vicheck.plot(
        viref.solve(viref.catalogue.named("braess"), "pc-ii", precision=400, max_steps=5), "a.png"
    )
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    report = vicheck.audit(
        SAMPLES / "other_gamma.json", SAMPLES / "other_gamma.jsonl", plot="b.svg"
    )
    assert "first failure" in Path("b.svg").read_text("utf-8")
    validate(report.to_json(), "report")


def test_help_imports_nothing_heavy():
    script = "import sys, vicheck.cli\ntry: vicheck.cli.main(['--help'])\n"
    script += "finally: print('numpy' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("False\n")


def test_every_public_name_exists():
    for package in (vicheck, viref):
        assert all(getattr(package, name) for name in package.__all__)
