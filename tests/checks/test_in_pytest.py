"""vicheck in someone else's test suite."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings

import vicheck
import viref
from checks.support import EXAMPLES, complementarity, plain_pc_ii
from vicheck import norm2
from vicheck.strategies import cases, decides, steps, violated


def run_the_example(old="", new="", *options):
    shutil.copytree(EXAMPLES / "project", "project")
    solver = Path("project/extragradient.py")
    solver.write_text(solver.read_text("utf-8").replace(old, new), "utf-8")
    command = [sys.executable, "-m", "pytest", "-v", *options]
    return subprocess.run(command, cwd="project", capture_output=True, encoding="utf-8")


def test_the_example_project_passes():
    done = run_the_example()
    assert (done.returncode, "26 passed" in done.stdout) == (0, True), done.stdout
    assert "test_on_generated_problems[ball-3] PASSED" in done.stdout


def test_a_failure_is_explained_without_our_frames():
    done = run_the_example("u - beta * F(u_t", "u_tilde - beta * F(u_t", "-k", "own or box-0")
    assert "2 failed" in done.stdout
    for text in ("step 0", "found    (", "expected (", "diagnosis: the corrector starts from"):
        assert done.stdout.count(text) >= 2, done.stdout
    assert str(Path(vicheck.__file__).parent) not in done.stdout


@pytest.mark.parametrize(
    ("rows", "gamma", "verdict"), [(13, 1.5, "pass"), (13, 1.8, "fail"), (1, 1.5, "undecided")]
)
def test_only_a_pass_is_true(rows, gamma, verdict):
    arguments, options = (complementarity(), plain_pc_ii()[:rows], "pc-ii"), {"gamma": gamma}
    report = vicheck.audit(*arguments, beta=0.2, **options)
    assert (report.verdict, bool(report)) == (verdict, verdict == "pass")
    assert repr(report).startswith(f"<Report {verdict}: ")
    assert len(repr(report)) <= 240  # beyond which pytest cuts it
    if report:
        assert vicheck.assert_audit(*arguments, beta=0.2, **options) == report
    else:
        with pytest.raises(AssertionError) as error:
            vicheck.assert_audit(*arguments, beta=0.2, **options)
        assert str(error.value) == str(report)


def test_the_cases_are_those_of_assert_conforms():
    def solver(document):
        return [[max(x, 0) for x in w] for w in document["run"]["points"]]

    found = vicheck.conformance_cases("projection", sets=["orthant"])
    report = vicheck.assert_conforms(solver, "projection", sets=["orthant"])
    assert list(map(str, found)) == list(report.cases)
    assert sum(case.check(solver).steps for case in reversed(found)) == report.steps
    with pytest.raises(AssertionError, match="case orthant-0 fails"):
        found[0].check(lambda document: document["run"]["points"])


def test_a_case_on_which_nothing_is_decided_does_not_pass():
    def solver(document):
        problem, run = vicheck.load_problem(document), document["run"]
        steps = viref.iterate(problem, "extragradient", **run["parameters"])
        return [next(steps) for _ in range(run["steps"])]

    case = vicheck.conformance_cases("extragradient", sets=["ball"], accuracy=0.009)[0]
    with pytest.raises(AssertionError, match="undecided: case ball-0"):
        case.check(solver)


def property_test(body):
    return decides(5)(settings(max_examples=8)(given(cases("pc-ii"))(body)))


def test_a_test_that_decides_nothing_fails():
    def sound(case):
        for s in steps(case):
            assert not violated(norm2(s.u_next - s.solution) <= norm2(s.u - s.solution))

    def in_noise(case):
        for s in steps(case):
            assert not violated(norm2(s.u_next - s.solution) <= norm2(s.u - s.solution))
            assert not violated(norm2(s.u_next - s.u_next) <= 0)

    property_test(sound)()
    with pytest.raises(AssertionError, match=r"test_in_pytest.py, line \d+: only 0 of \d+ compar"):
        property_test(in_noise)()
    with pytest.raises(AssertionError, match="it never called violated"):
        property_test(lambda case: None)()
    with pytest.raises(viref.BadInput, match="put it above @given"):
        given(cases("pc-ii"))(decides(5)(sound))()
