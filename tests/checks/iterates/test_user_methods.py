"""One function gives a user's method its iterates, its replay and its claims."""

import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import vicheck
import viref
from checks.support import EXAMPLES, START, M, Q, clip, complementarity, reference_steps
from independent import further
from vicheck import concatenate, maximum, minimum, norm, norm2, sqrt

ADAPTIVE = runpy.run_path(str(EXAMPLES / "adaptive_golden_ratio.py"))["adaptive_golden_ratio"]
ROTATION = viref.catalogue.named("rotation")


@vicheck.method(parameters={"beta": None, "phi": "3/2"}, state={"mean": lambda s: s.u})
def golden_ratio(s):
    mean = ((s.phi - 1) * s.u + s.mean) / s.phi
    return {"u_next": s.resolvent(mean - s.beta * s.F(s.u), s.beta), "mean": mean}


@vicheck.method(parameters={"beta": None})
def halpern(s):
    weight = 1 / (s.k + 3)
    return weight * s.start + (1 - weight) * s.project(s.u - 0.1 * s.beta * s.F(s.u))


@vicheck.method(parameters={"beta": "1/8"}, state={"t": 1})
def fista(s):
    t = (1 + sqrt(1 + 4 * s.t**2)) / 2
    y = s.u + (s.t - 1) / t * (s.u - s.previous)
    return {"u_next": s.resolvent(y - s.beta * s.F(y), s.beta), "t": t, "y": y}


def rows_of(solver, steps, problem=None, start=START, **parameters):
    F, J = (problem.F, lambda w, _: w) if problem else (lambda u: M @ u + Q, lambda w, _: clip(w))
    return further.iterates(solver, F, J, start, steps, **parameters)


def test_a_float_in_a_step_is_the_decimal_and_k_divides_exactly():
    first, second = reference_steps(ROTATION, halpern, 2, beta=1, precision="exact")
    assert list(first.u_next) == [1, Fraction(1, 15)]  # ⅓(1, 0) + ⅔(1, 1/10)
    assert list(second.u_next) == [Fraction(199, 200), Fraction(1, 8)]


@pytest.mark.parametrize("precision", ["float32", "float64", 50, "exact"])
def test_it_takes_the_built_in_steps_in_every_arithmetic(precision):
    options = {"start": START, "beta": "1/8", "phi": "3/2", "precision": precision}
    own, built_in = (
        reference_steps(complementarity(), method, 6, **options)
        for method in (golden_ratio, "golden-ratio")
    )
    error = max(abs(own[-1].u_next - built_in[-1].u_next))
    assert float(error) <= {"float32": 1e-6, "float64": 1e-15, 50: 1e-49, "exact": 0}[precision]
    assert vicheck.audit(complementarity(), own, golden_ratio, beta="1/8").verdict == "pass"


def test_solve_takes_the_object_and_the_command_its_name(vicheck_command):
    result = viref.solve(complementarity(), ADAPTIVE, start=START, beta0=0.1, tol=1e-10)
    assert result.status == "converged"
    assert np.allclose(result.u, viref.solve(complementarity()).u, atol=1e-8)
    own = "--claims", EXAMPLES / "adaptive_golden_ratio.py"
    method = "--method", "adaptive-golden-ratio", "--set", "beta0=0.01"
    assert vicheck_command("solve", "braess", *own, *method, "--trace", "t.jsonl").status == 0
    assert vicheck_command("audit", "braess", "t.jsonl", *own).status == 0


def test_roots_need_digits():
    with pytest.raises(viref.BadInput, match="ask for digits"):
        reference_steps(complementarity(), fista, 1, precision="exact")
    (step,) = reference_steps(complementarity(), fista, 1, precision=50)
    assert abs((2 * step.quantities["t"] - 1) ** 2 - 5) < 1e-48


def test_slices_and_extremes():
    @vicheck.method
    def alternating(s):
        step = maximum(minimum(1 / norm(s.u), "1/2", 7), sqrt(4) / 100)
        x = s.u[:1] - step * s.F(s.u)[:1]
        return concatenate([x, s.u[1:] - step * s.F(concatenate([x, s.u[1:]]))[1:]])

    (step,) = reference_steps(ROTATION, alternating, 1, start=[3, 4], precision="exact")
    assert list(step.u_next) == [Fraction(11, 5), Fraction(111, 25)]


@pytest.mark.slow
def test_an_adaptive_state_does_not_blind_a_long_run():
    """Its worst-case error would more than double at each step."""
    slow = viref.Problem(
        viref.Affine([[0, 1, 0], [-1, 0, 0.02], [0, -0.02, 0.001]], [0, 0, 0]), viref.Whole(3)
    )
    options = {"beta0": 0.125, "phi": 1.5, "beta_max": 1e6}
    rows = rows_of(further.adaptive_golden_ratio, 1000, slow, **options)
    rows[-1] = rows[-1] + 1e-4 * (rows[-1] - rows[-2])
    report = vicheck.audit(slow, rows, ADAPTIVE, **options)
    assert (report.claims["replay"].holds, report.first_failure.step) == (999, 999)


@pytest.mark.slow
def test_the_adaptive_rule_passes_and_its_slip_fails():
    options = {"beta0": 0.125, "phi": 1.5, "beta_max": 1e6}
    right, wrong = (
        rows_of(further.adaptive_golden_ratio, 200, slip=slip, **options)
        for slip in (None, "ratio not squared")
    )
    assert vicheck.audit(complementarity(), right, ADAPTIVE, **options).verdict == "pass"
    assert vicheck.audit(complementarity(), wrong[:30], ADAPTIVE, **options).verdict == "fail"


def test_a_recorded_quantity_is_compared():
    lines = [step.line() for step in reference_steps(complementarity(), fista, 6, start=START)]
    lines[3]["y"] = lines[3]["y"] * 1.001
    failure = vicheck.audit(complementarity(), lines, fista).first_failure
    assert (failure.step, failure.detail) == (3, "y")
    assert failure.diagnosis[0].startswith("the iterates are right, and only the recorded y")


def test_a_parameter_of_its_own_is_fitted():
    rows = rows_of(further.golden_ratio, 12, beta=0.125, phi=1.25)
    (finding,) = vicheck.audit(
        complementarity(), rows, golden_ratio, beta=0.125
    ).first_failure.diagnosis
    assert finding.startswith("the steps use phi = 1.25, not 1.5")
    assert finding.endswith("--set phi=1.25")


@pytest.mark.parametrize(
    ("method", "lacking", "verdict"),
    [
        ("golden-ratio", "mean", "undecided"),
        ("anchored-extragradient", "the start", "undecided"),
        ("forward-reflected", "the iterate before its first", "pass"),
    ],
)
def test_a_trace_that_begins_midway_says_what_it_lacks(method, lacking, verdict):
    solver, _, parameters = further.SOLVERS[method]
    rows = rows_of(solver, 20, beta=0.1, **parameters)
    report = vicheck.audit(complementarity(start=START), rows[4:], method, beta=0.1, **parameters)
    assert (report.verdict, f"lacks {lacking}" in str(report)) == (verdict, True)


def test_a_recorded_state_lets_a_trace_begin_midway():
    steps = reference_steps(complementarity(), golden_ratio, 20, start=START, beta=0.1)
    report = vicheck.audit(complementarity(start=START), steps[4:], golden_ratio, beta=0.1)
    assert (report.verdict, report.claims["replay"].undecided) == ("pass", 1)


@pytest.mark.parametrize("method", ["pc-ii", "ppa", "popov"])
def test_the_next_step_is_the_one_that_the_trace_takes(method):
    seen = []

    @vicheck.claim(method)
    def looks_ahead(s):
        seen.append(s.next.u_next.value)
        return norm2(s.next.u - s.u_next) <= s.L * 0 + 1

    steps = reference_steps(complementarity(), method, 4, start=START, beta=0.1)
    options = {"gamma": 1.8} if method == "pc-ii" else {}
    vicheck.audit(complementarity(), steps, method, beta=0.1, claims=[looks_ahead], **options)
    assert np.allclose(seen[:3], [step.u_next for step in steps[1:]], rtol=0, atol=1e-14)


def test_a_false_claim_is_blamed_and_a_wrong_solver_comes_first():
    @vicheck.claim(golden_ratio)
    def never_moves(s):
        return norm2(s.u_next - s.u) <= 0

    rows = rows_of(further.golden_ratio, 70, beta=0.01, phi=1.5)
    options = {"beta": 0.01, "claims": [never_moves]}
    report = vicheck.audit(complementarity(), rows, golden_ratio, **options)
    assert "the claim is at fault, and not the solver" in report.summary
    rows[-1] = rows[-2] * 2
    report = vicheck.audit(complementarity(), rows, golden_ratio, **options)
    assert (report.first_failure.claim, report.first_failure.step) == ("replay", 69)


def test_a_users_method_hides_the_built_in_one(vicheck_command):
    Path("mine.py").write_text(
        "import vicheck\n@vicheck.method\ndef popov(s):\n    return s.u / 2\n"
    )
    Path("t.csv").write_text("1,0\n0.5,0\n0.25,0\n")
    outcome = vicheck_command(
        "audit", "rotation", "t.csv", "--method=popov", "--claims=mine.py", "--json"
    )
    assert (outcome.status, list(outcome.json["claims"])) == (0, ["replay"])


@pytest.mark.parametrize(
    ("decorator", "body", "line", "message"),
    [
        ("parameters={'beta': 1}", "return s.u * s.betta", 4, "did you mean beta"),
        ("", "return s.solution", 4, "s has no 'solution'"),
        ("", "return s.u[:1]", 2, "a vector as long as s.u"),
        ("", "return None", 2, "must return the next iterate"),
        ("state={'m': 0}", "return s.u", 2, "the next value of m"),
        ("state={'m': 0}", "return {'u_next': s.u, 'm': s.u}", 2, "m must stay a number"),
        ("state={'m': [0, 0]}", "return s.u", 2, "must begin as a number or a vector"),
        ("state={'m': lambda s: s.v}", "return s.u", 2, "s has no 'v'"),
        ("parameters={'beta': -1}", "return s.u", 2, "outside the range"),
        ("parameters={'k': 1}", "return s.u", 2, "the name k is taken"),
        ("parameters=['beta']", "return s.u", 2, "are dicts"),
        ("like='pc-i', state={'m': 0}", "return s.u", 2, "no state"),
        ("", "return s.u * min(s.u[0], s.u[1])", 4, "vicheck.minimum"),
    ],
)
def test_a_mistake_gets_one_message_with_its_place(vicheck_command, decorator, body, line, message):
    Path("m.py").write_text(
        f"import vicheck\n@vicheck.method({decorator})\ndef m(s):\n    {body}\n"
    )
    Path("t.csv").write_text("1,0\n0.5,0\n")
    for command in (["audit", "rotation", "t.csv"], ["solve", "rotation"]):
        outcome = vicheck_command(*command, "--method", "m", "--claims", "m.py")
        assert (outcome.status, outcome.err.count("\n"), outcome.err.count("m.py")) == (2, 1, 1)
        assert f"m.py, line {line}" in outcome.err
        assert message in outcome.err


def backward(s, w):
    return s.resolvent(w, 1)


@vicheck.method
def through_a_helper(s):
    return backward(s, s.u - s.F(s.u) / 8)


def test_only_a_step_with_a_resolvent_solves_inclusions():
    problem = viref.Inclusion(viref.Affine(M, Q), viref.Whole(3), l1=1)
    assert reference_steps(problem, through_a_helper, 1)
    with pytest.raises(viref.BadInput, match="solves variational inequalities"):
        viref.iterate(problem, halpern, beta=1)
