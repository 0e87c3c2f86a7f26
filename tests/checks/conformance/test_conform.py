import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vicheck
from checks.conformance.support import reference
from checks.support import EXAMPLES, validate
from vicheck.conformance.request import Request
from vicheck.conformance.suite import conformance

SMALL = ("--operators", "affine", "--sets", "whole,orthant,box")
PC_II = ("conform", "--method", "pc-ii")


def built(language, old="", new=""):
    """The command of an example solver, with one substring replaced."""
    text = (EXAMPLES / f"solver.{language}").read_text("utf-8")
    assert old in text
    Path(f"solver.{language}").write_text(text.replace(old, new), "utf-8")
    tool = {"py": sys.executable, "c": "cc", "js": "node"}[language]
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    if language != "c":
        return [tool, f"solver.{language}"]
    subprocess.run([tool, "-O1", "-o", "solver", "solver.c", "-lm"], check=True)
    return ["./solver"]


@pytest.mark.parametrize(("language", "options"), [("py", ()), ("c", SMALL), ("js", SMALL)])
@pytest.mark.sampled(2)
def test_the_example_solvers_pass(vicheck_command, language, options):
    outcome = vicheck_command(*PC_II, *options, "--json", "--", *built(language))
    assert (outcome.status, outcome.json["verdict"]) == (0, "pass")
    assert len(outcome.json["cases"]) >= 24
    assert "no line search was tested" in outcome.json["summary"]
    validate(outcome.json, "report")


@pytest.mark.parametrize(
    ("language", "old", "new", "finding"),
    [
        ("py", "return M @ u", "return M.T @ u", "M is transposed"),
        ("c", "u[i] - gamma * rho", "u_tilde[i] - gamma * rho", "starts from the predictor"),
        ("js", "gamma * rho * beta", "rho * beta", "gamma = 1.0, not"),
    ],
)
@pytest.mark.sampled(2)
def test_wrong_versions_fail_with_the_right_diagnosis(vicheck_command, language, old, new, finding):
    command = built(language, old, new)
    outcome = vicheck_command(*PC_II, *SMALL, "--json", "--junit", "out.xml", "--", *command)
    failure = outcome.json["first_failure"]
    assert (outcome.status, failure["claim"], failure["step"]) == (1, "replay", 0)
    assert finding in failure["diagnosis"][0]
    assert vicheck.load_problem(failure["files"][0]).dim <= 2
    again = vicheck_command(*failure["command"].split()[1:], "--json")
    assert again.json["first_failure"]["left"] == failure["left"]
    assert int(ElementTree.parse("out.xml").find("testsuite").get("failures")) > 2


def stops_at_an_absolute_tolerance(problem):
    yield problem["start"]
    for step in reference(problem):
        if np.linalg.norm(step.u_next - step.u) < 1e-9:
            return
        yield step.u_next


def states_its_own_gamma(problem):
    yield {"format": "vicheck-trace/1", "method": "pc-ii", "parameters": {"gamma": 1}}
    yield from ({"u": step.u, "gamma": 1} for step in reference(problem, gamma=1))


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda problem: 1 / 0, "crash\n  the solver raised ZeroDivisionError"),
        (lambda problem: time.sleep(60), "time-out"),
        (lambda problem: [], "gave no iterate"),
        (lambda problem: None, "trace"),
        (lambda problem: [problem["start"]], "stopped after 0 of 6 steps"),
        (
            lambda problem: reference(problem, start=np.ones(len(problem["start"]))),
            "not the problem's start",
        ),
        (lambda problem: iter(lambda: problem["start"], None), "stands still"),
        (stops_at_an_absolute_tolerance, "early-stop"),
        (states_its_own_gamma, "gamma = 1.0"),
    ],
)
@pytest.mark.sampled(2)
def test_findings(solver, words):
    with pytest.raises(AssertionError) as raised:
        vicheck.assert_conforms(solver, "pc-ii", sets=["orthant"], steps=6, timeout=1)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("script", "claim"),
    [
        ("echo no >&2; exit 4", "crash"),
        ("sleep 60 & wait", "time-out"),
        ("yes", "time-out"),
        ("echo hello", "trace"),
    ],
)
def test_findings_of_a_program(vicheck_command, script, claim):
    outcome = vicheck_command(*PC_II, "--timeout", 1, "--json", "--", "sh", "-c", script)
    assert (outcome.status, outcome.json["first_failure"]["claim"]) == (1, claim)
    validate(json.loads(Path(outcome.json["first_failure"]["files"][0]).read_text()), "problem")


def test_a_command_is_not_given_to_a_shell(vicheck_command):
    outcome = vicheck_command(*PC_II, "--", "touch made; true")
    assert (outcome.status, "cannot start" in outcome.err) == (2, True)
    assert not Path("made").exists()


@pytest.mark.parametrize(("digits", "verdict"), [(6, "pass"), (3, "undecided")])
def test_a_solver_that_prints_few_digits(digits, verdict):
    def solver(problem):
        rows = [problem["start"], *(step.u_next for step in reference(problem))]
        return "".join(" ".join(f"{x:.{digits - 1}e}" for x in row) + "\n" for row in rows)

    request = Request("pc-ii", sets="orthant,ball", steps=12)
    assert conformance(request).report(solver).verdict == verdict


def test_sigterm_stops_the_solver_too():
    script = "echo $$ > started && mv started pid; exec sleep 60"
    command = [sys.executable, "-m", "vicheck", *PC_II, *SMALL, "--", "sh", "-c", script]
    with subprocess.Popen(command) as conform:
        while not Path("pid").exists() and conform.poll() is None:
            time.sleep(0.02)
        conform.terminate()
    assert conform.returncode in (-signal.SIGTERM, 128 + signal.SIGTERM)
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)
