import json
import shutil
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vicheck
import viref
from checks.support import EXAMPLES, validate
from vicheck.conformance.exercises import Course
from viref.running.registry import METHODS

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
def test_the_example_solvers_pass(vicheck_command, language, options):
    outcome = vicheck_command(*PC_II, *options, "--json", "--", *built(language))
    assert (outcome.status, outcome.json["verdict"]) == (0, "pass")
    assert len(outcome.json["cases"]) >= 24
    validate(outcome.json, "report")


@pytest.mark.parametrize(
    ("language", "old", "new", "finding"),
    [
        ("py", "return M @ u", "return M.T @ u", "M is transposed"),
        ("c", "u[i] - gamma * rho", "u_tilde[i] - gamma * rho", "starts from the predictor"),
        ("js", "gamma * rho * beta", "rho * beta", "gamma = 1.0, not"),
    ],
)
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


def reference(problem, **changes):
    run = problem["run"]
    options = run["parameters"] | changes
    return islice(
        viref.iterate(vicheck.load_problem(problem), run["method"], **options), run["steps"]
    )


@pytest.mark.parametrize("method", [name for name in METHODS if name != "splitting"])
def test_the_reference_conforms(method):
    sets = ("orthant", "ball") if method in ("extragradient", "pc-i", "ppa") else ("box",)
    assert vicheck.assert_conforms(reference, method, sets=sets, steps=4).verdict == "pass"


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("pc-ii", {"beta": 0.1, "gamma": 1.8, "nu": 0.5}),
        ("bregman", {"kernel": "entropy"}),
        ("linear-approximation", {"matrix": "projection"}),
        ("linearized-admm", {"beta": 3}),
        ("pc-h", {"H": [[2, 1], [1, 2]]}),
    ],
)
def test_the_users_parameters_are_passed_on_and_valid(method, parameters):
    seen = []

    def solver(problem):
        seen.append(problem["run"]["parameters"])
        return reference(problem)

    vicheck.assert_conforms(solver, method, sets="orthant,box", steps=3, **parameters)
    for name, value in parameters.items():
        assert all(given[name] in (value, {"type": value}) for given in seen)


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


def test_the_cases_are_fixed_by_the_seed_and_cover_the_kinds_of_fault():
    def documents(seed):
        return [exercise.document for exercise in Course("pc-ii").exercises(seed)]

    first = documents(0)
    assert first == documents(0) != documents(1)
    assert not any(isinstance(x, str) for document in first for x in document["start"])
    problems = list(map(vicheck.load_problem, first))
    sizes = [abs(problem.start.floats).max() for problem in problems]
    assert min(sizes) < 1e-10 < 1e10 < max(sizes)
    matrices = [np.array(document["operator"]["M"]) for document in first]
    assert all((M != M.T).any() for M in matrices)
    forces = [abs(p.F(viref.solve(p).u)).max() / abs(p.F(p.start.floats)).max() for p in problems]
    assert sum(force < 1e-9 for force in forces) >= 8 <= sum(force > 1e-3 for force in forces)


def test_a_textbook_admm_conforms():
    def minimizer(theta, A, target, beta):
        if theta["type"] == "l1":
            return np.sign(-target) * np.maximum(abs(target) - theta["weight"] / beta, 0)
        K = np.array(theta["P"], float) + beta * A.T @ A
        return np.linalg.solve(K, beta * A.T @ target - theta["c"])

    def admm(problem):
        p, beta = problem["separable"], problem["run"]["parameters"]["beta"]
        A, B, b = (np.array(p[name], float) for name in "ABb")
        y, lam = np.split(np.array(problem["start"], float), [B.shape[1]])
        while True:
            yield np.concatenate([y, lam])
            x = minimizer(p["theta1"], A, b - B @ y + lam / beta, beta)
            y = minimizer(p["theta2"], B, b - A @ x + lam / beta, beta)
            lam = lam - beta * (A @ x + B @ y - b)

    assert vicheck.assert_conforms(admm, "admm", sets="whole").verdict == "pass"
