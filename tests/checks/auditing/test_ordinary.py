"""Code as people write it gets the right verdict, and a pass says what it took on trust."""

import runpy
from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from checks.support import SAMPLES, START, M, Q, clip, complementarity, reference_steps, validate
from viref.running.registry import METHODS

ORDINARY = SAMPLES / "ordinary"
FISTA = runpy.run_path(str(ORDINARY / "fista.py"))["fista"]


@pytest.mark.parametrize(
    ("name", "options", "verdict", "step"),
    [
        ("fista_frozen", {"method": FISTA}, "fail", 60),
        ("fista_float32", {"method": FISTA}, "pass", None),
        ("moreau", {}, "pass", None),
        ("hedge", {}, "pass", None),
        ("hedge", {"rows": "900-"}, "pass", None),
        ("midway", {"rows": "6-"}, "undecided", None),
        ("admm_float32", {}, "pass", None),
        ("ppa_pc1_float32", {}, "undecided", None),
        ("zero_start", {}, "fail", 0),
        ("weight_decay", {}, "fail", 0),
        ("every_tenth", {"every": 10}, "fail", 12),
    ],
)
def test_the_samples(name, options, verdict, step):
    report = vicheck.audit(ORDINARY / f"{name}.json", ORDINARY / f"{name}.jsonl", **options)
    assert (report.verdict, report.first_failure and report.first_failure.step) == (verdict, step)
    assert ("rounding stalls the run" in report.summary) == (name == "ppa_pc1_float32")
    validate(report.to_json(), "report")


@pytest.mark.parametrize("method", ["projected-gradient", "popov", "extragradient", "ppa"])
def test_a_failure_with_beta_only_on_the_lines(method):
    report = vicheck.audit("rotation", ORDINARY / "beta_on_lines.jsonl", method)
    assert report.first_failure.step == 0


SLOW = viref.Inclusion(
    viref.Affine([[1, 0.01, 0], [0.01, 1e-3, 0], [0, 0, 1e-5]], [-1, -0.1, -0.01]),
    viref.Whole(3),
    l1=1e-3,
)


def fista(steps, dtype=float, restart=None):
    M, q = (data.floats.astype(dtype) for data in (SLOW.operator.M, SLOW.operator.q))
    rows, t = [y := np.ones(3, dtype)], 1.0
    for k in range(1, steps + 1):
        w = y - 0.5 * (M @ y + q)
        u, t_next = np.sign(w) * np.maximum(abs(w) - 5e-4, 0), (1 + (1 + 4 * t * t) ** 0.5) / 2
        y, t = (u, 1.0) if k == restart else (u + (t - 1) / t_next * (u - rows[-1]), t_next)
        rows.append(u)
    return rows


@pytest.mark.slow
def test_fista_stays_decided_for_two_thousand_steps():
    report = vicheck.audit(SLOW, fista(2000, restart=1990), FISTA, beta=0.5)
    assert (report.first_failure.step, report.claims["replay"].undecided) == (1990, 0)


def test_fista_passes_in_float32():
    report = vicheck.audit(SLOW, fista(300, np.float32), FISTA, beta=0.5)
    assert (report.verdict, report.sensitivity["worst"] < 1e-3) == ("pass", True)


def next_t(s):
    return (1 + vicheck.sqrt(1 + 4 * s.t**2)) / 2


def forward_backward(s):
    return s.resolvent(s.y - s.beta * s.F(s.y), step=s.beta)


def spelt_twice(s):
    y = forward_backward(s) + (s.t - 1) / next_t(s) * (forward_backward(s) - s.u)
    return {"u_next": forward_backward(s), "y": y, "t": next_t(s)}


def in_blocks(s):
    u, c = forward_backward(s), (s.t - 1) / next_t(s)
    head, tail = u[:1], u[1:]
    y = vicheck.concatenate(head + c * (head - s.u[:1]), tail + c * (tail - s.u[1:]))
    return {"u_next": vicheck.concatenate([head, tail]), "y": y, "t": next_t(s)}


@pytest.mark.parametrize("step", [spelt_twice, in_blocks])
def test_the_state_is_anchored_however_the_step_is_written(step):
    method = vicheck.method(parameters={"beta": None}, state={"y": lambda s: s.u, "t": 1})(step)
    assert vicheck.audit(SLOW, fista(120), method, beta=0.5).claims["replay"].holds == 120


@vicheck.method(parameters={"beta": None}, state={"z": "0.3"})
def chaotic(s):
    """The step size follows the logistic map, which doubles an error at each step."""
    return {"u_next": s.project(s.u - s.beta * s.z * s.F(s.u)), "z": 4 * s.z * (1 - s.z)}


def test_blind_steps_are_no_pass_and_recording_the_state_decides_them():
    steps = reference_steps(complementarity(), chaotic, 80, start=START, beta=0.02)
    report = vicheck.audit(complementarity(), [step.u for step in steps], chaotic, beta=0.02)
    assert (report.verdict, report.claims["replay"].holds > 10) == ("undecided", True)
    assert report.sensitivity["worst"] > 0.01
    assert " to 78, where the allowance exceeds 1%" in report.summary
    assert "z on each line of the trace" in report.summary
    validate(report.to_json(), "report")
    recorded = vicheck.audit(complementarity(), steps, chaotic, beta=0.02)
    assert (recorded.verdict, recorded.sensitivity["worst"] < 1e-10) == ("pass", True)


def test_conform_holds_each_case_to_the_rule_on_blind_steps():
    def solver(document):
        problem, run = vicheck.load_problem(document), document["run"]
        steps = viref.iterate(problem, chaotic, **run["parameters"])
        return [step.u for step in islice(steps, run["steps"] + 1)]

    with pytest.raises(AssertionError, match=r"undecided: .* cases could not be decided"):
        vicheck.assert_conforms(solver, chaotic, sets=["whole"], operators=["affine"], steps=70)


LASSO = viref.Separable(
    viref.QuadraticTerm(M + M.T, Q), viref.L1Term(0.5), np.eye(3), -np.eye(3), np.zeros(3)
)


@pytest.mark.parametrize("precision", ["float32", "float64", 30])
@pytest.mark.parametrize("name", [name for name in METHODS if name != "splitting"])
@pytest.mark.sampled(4)
def test_each_methods_default_trace_passes(vicheck_command, name, precision):
    separable = "separable programs" in METHODS[name].solves
    curved = viref.Problem(viref.AffineArctan(M, Q, [1, 1, 1]), viref.Orthant(3), start=START)
    for problem in [LASSO] if separable else [complementarity(start=START), curved]:
        vicheck.save_problem(problem, "p.json")
        options = ["--method", name, "--precision", precision, "--max-steps", 25]
        assert vicheck_command("solve", "p.json", *options, "--trace", "t.jsonl").status != 2
        audit = vicheck_command("audit", "p.json", "t.jsonl")
        assert audit.status == 0, audit.out


def threshold(w, step):
    return np.sign(w) * np.maximum(abs(w) - step, 0)


@pytest.mark.parametrize(
    ("problem", "trusted"),
    [
        (viref.Problem(lambda u: M @ u + Q, viref.Orthant(3)), "F is your own function, and was"),
        (viref.Problem(viref.Affine(M, Q), clip), "the projection is your own function, and was"),
        (
            viref.Inclusion(lambda u: M @ u + Q, viref.Whole(3), resolvent=threshold),
            "F and the resolvent are your own functions, and were",
        ),
        (complementarity(), None),
        (viref.catalogue.named("kojima-shindo"), None),
    ],
)
def test_a_pass_says_what_it_took_on_trust(problem, trusted):
    start = np.ones(problem.dim or 3)
    steps = reference_steps(problem, "extragradient", 12, start=start, beta=0.02)
    report = vicheck.audit(problem, steps, "extragradient")
    assert report.verdict == "pass"
    assert f"; {trusted} not checked" in report.summary if trusted else "own" not in report.summary


@pytest.mark.parametrize(
    ("problem", "method", "parameters", "diverges"),
    [
        ("rotation", "projected-gradient", {"beta": 0.5}, True),
        ("rotation", "popov", {"beta": 0.7}, True),
        ("rotation", "popov", {"beta": 0.3}, False),
        (LASSO, "pdhg", {"tau": 0.5, "sigma": 0.5, "first": "primal"}, False),
        (LASSO, "admm", {"beta": 1000}, False),
    ],
)
def test_right_steps_that_lead_away_draw_a_warning(problem, method, parameters, diverges):
    problem = viref.catalogue.named(problem) if isinstance(problem, str) else problem
    steps = reference_steps(problem, method, 20, **parameters)
    report = vicheck.audit(problem, steps, method, **parameters)
    assert report.verdict == "pass"
    assert ("the run moves away from the solution" in str(report)) == diverges
