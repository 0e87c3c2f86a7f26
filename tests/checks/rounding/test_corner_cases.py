"""Right solvers that strain the rounding model, and wrong ones that could hide in it."""

import json
from pathlib import Path

import numpy as np
import pytest

import vicheck
import viref
from checks.support import SAMPLES, START, M, Q, complementarity, plain_pc_ii, reference_steps
from vicheck import norm2, sqrt

ROTATION = viref.catalogue.named("rotation")


@pytest.mark.parametrize("radius", [1e2, 1e4])
@pytest.mark.parametrize("foreign", [False, True])
def test_a_large_ball_whose_boundary_passes_near_the_origin(radius, foreign):
    centre = np.array([-1, 2, 2]) * (-radius / 3)

    def project(w):
        return centre + (w - centre) * min(1, radius / np.linalg.norm(w - centre))

    problem = viref.Problem(viref.Affine(M, Q), project if foreign else viref.Ball(centre, radius))
    iterates = plain_pc_ii(120, first=project, second=project)
    assert vicheck.audit(problem, iterates, "pc-ii", beta=0.2, gamma=1.5).verdict == "pass"


def test_admm_with_a_stored_inverse():
    random = np.random.default_rng(0)
    A, beta, n = random.normal(size=(5, 12)), 1e-3, 12
    c = -A.T @ random.normal(size=5)
    terms = viref.QuadraticTerm(A.T @ A, c), viref.L1Term(0.1)
    lasso = viref.Separable(*terms, np.eye(n), -np.eye(n), np.zeros(n))
    inverse, y, lam, lines = np.linalg.inv(A.T @ A + beta * np.eye(n)), np.zeros(n), np.zeros(n), []
    for _ in range(10):
        x = inverse @ (lam + beta * y - c)
        lines.append({"u": np.concatenate([y, lam]), "x": x})
        y = np.sign(x - lam / beta) * np.maximum(abs(x - lam / beta) - 0.1 / beta, 0)
        lam = lam - beta * (x - y)
    assert vicheck.audit(lasso, lines, "admm", beta=beta).verdict == "pass"
    assert vicheck.audit(lasso, lines, "admm", beta=beta * (1 + 1e-5)).verdict == "fail"


def test_a_term_that_is_convex_only_within_float64_is_not_blamed_at_50_digits():
    P = [[1, 1], [1, 1 - 2.0**-50]]
    terms = viref.QuadraticTerm(P, [1, -1]), viref.QuadraticTerm([[1]], [0])
    program = viref.Separable(*terms, [[1, -1]], [[1]], [0], X=viref.Box([-9, -9], [9, 9]))
    steps = reference_steps(program, "admm", 40, precision=50)
    assert vicheck.audit(program, steps, "admm", beta=1).verdict == "pass"


def test_newton_with_an_exact_jacobian_that_the_audit_must_guess():
    def F(u):
        return (u - 1e4) + np.arctan(3 * (u - 1e4).astype(float)) + 0.3

    iterates = [np.array([1e4 + 0.5])]
    for _ in range(4):
        u = iterates[-1]
        iterates.append(u - F(u) / (1 + 3 / (1 + 9 * (u - 1e4) ** 2)))
    report = vicheck.audit(viref.Problem(F, viref.Whole(1)), iterates, "linear-approximation")
    assert report.verdict == "pass"


def test_a_jump_that_noise_in_broydens_matrix_may_explain_is_pointed_out():
    problem = viref.Problem(viref.AffineArctan(M, Q, [1, 1, 1]), viref.Whole(3))
    steps = reference_steps(problem, "linear-approximation", 30, matrix="quasi-newton")
    iterates = [*(step.u for step in steps), steps[-1].u_next, steps[-1].u_next, START]
    report = vicheck.audit(problem, iterates, "linear-approximation", matrix="quasi-newton")
    assert report.verdict == "undecided"
    assert f"{len(iterates) - 2}, where the allowance exceeds" in report.summary


def test_a_delta_as_long_as_every_step_decides_nothing():
    iterates = np.random.default_rng(0).random((9, 3))
    lines = [{"u": u, "delta": 1e3} for u in iterates]
    report = vicheck.audit(complementarity(), lines, "inexact-linear-approximation")
    assert (report.verdict, "A smaller δ" in report.summary) == ("undecided", True)


def test_a_continuation_must_keep_to_its_partition():
    problem = viref.catalogue.named("newton-cycle")
    steps = reference_steps(problem, "continuation", 4, partition=4, corrections=4)
    assert "before the continuation reaches" in str(vicheck.audit(problem, steps, "continuation"))
    assert vicheck.audit(problem, steps, "continuation", partition=3).first_failure.step == 0
    late = vicheck.audit(problem, steps, "continuation", partition=4, corrections=2)
    assert late.first_failure.step == 2


def test_a_criterion_at_the_open_end_of_its_range_fails():
    cycle = [[1, 0], [0, 1], [-1, 0], [0, -1]]  # the extragradient method with β = 1/L
    assert vicheck.audit(ROTATION, cycle, "extragradient", beta=1).first_failure.claim == "pc:1.3b"
    idle = [{"u": [1, 0], "v": [1, 0]}] * 2
    report = vicheck.audit(ROTATION, idle, "ppa-pc1", beta=1, gamma=1)
    assert report.claims["ppa:3.16"].violated
    blind = [{"u": [1, 0], "v": [0, 0]}] * 2  # ṽ = u, with ξ ≠ 0
    assert vicheck.audit(ROTATION, blind, "ppa-pc2", beta=1, gamma=1).claims["ppa:4.16"].violated


def test_writing_down_the_usual_d_does_not_lift_the_criterion():
    lines = []
    for step in reference_steps(ROTATION, "pc-i", 3, beta=50):
        d = (step.u - step.u_tilde) - 50 * (ROTATION.F(step.u) - ROTATION.F(step.u_tilde))
        lines.append(step._replace(d=d))
    assert vicheck.audit(ROTATION, lines, "pc-i", gamma=1.8).first_failure.claim == "pc:1.3b"


def test_the_root_of_a_negative_number_is_no_counterexample():
    @vicheck.claim("extragradient")
    def meaningless(s):
        return sqrt(-norm2(s.u - s.u_tilde)) <= 0

    assert vicheck.falsify(meaningless, examples=3) is None


def test_alpha_may_be_the_optimal_length_or_the_one_taken():
    steps = reference_steps(complementarity(), "ppa-pc2", 5, start=START, gamma=1.5)
    for factor, verdict in ((1, "pass"), (1.5, "pass"), (1.2, "fail")):
        lines = [step._replace(alpha=step.alpha * factor) for step in steps]
        report = vicheck.audit(complementarity(), lines, "ppa-pc2", gamma=1.5)
        assert report.verdict == verdict
    assert "only the recorded alpha is not" in report.first_failure.diagnosis[0]


def test_a_records_u_next_must_be_the_next_records_u():
    steps = reference_steps(complementarity(), "extragradient", 5, start=START)
    steps[2] = steps[2]._replace(u_next=START)
    assert vicheck.audit(complementarity(), steps, "extragradient").first_failure.step == 2


def test_fejer_allows_a_null_step_but_not_a_standstill():
    def verdict(*heights):
        return vicheck.audit(ROTATION, [[height, 0] for height in heights], "fejer").verdict

    assert verdict(1, 0.5, 0.5, 0.5, 0.25) == verdict(1, 0.5, 0.5) == verdict(1, 0, 0, 0) == "pass"
    assert verdict(1, 1) == verdict(1, 0.5, 0.5, 0.5) == "fail"


def test_the_printed_bregman_step_length_is_recognised():
    problem = viref.Problem(viref.Affine(M, Q), viref.Box([1] * 3, [4] * 3), start=[3, 3, 3])
    settings = {"kernel": "entropy", "gamma": 1, "beta": 0.02}
    steps = [
        s._replace(alpha=None) for s in reference_steps(problem, "bregman", 5, sigma=1, **settings)
    ]
    report = vicheck.audit(problem, steps, "bregman", **settings)
    assert "sigma = 1.0, not 0.25; the printed step length" in str(report)


def test_all_iterates_in_one_json_array():
    Path("run.json").write_text(json.dumps(plain_pc_ii().tolist(), indent=1))
    report = vicheck.audit(complementarity(), "run.json", "pc-ii", beta=0.2, gamma=1.5)
    assert (report.verdict, report.steps) == ("pass", 12)


def test_a_trace_too_short_to_show_its_digits_gets_the_option(vicheck_command):
    Path("short.csv").write_text("1,0\n0.88889,0.33333\n")
    command = ("audit", "rotation", "short.csv", "--method", "extragradient", "--set", "beta=1/3")
    assert "--digits 5 would pass" in vicheck_command(*command).out
    assert vicheck_command(*command, "--digits", 5).status == 0


def test_a_recorded_step_length_in_noise_may_be_any_number():
    solution = viref.solve(complementarity()).u
    lines = [{"u": solution, "rho": -1e12}, {"u": solution}]
    assert vicheck.audit(complementarity(), lines, "pc-i", beta=0.2, gamma=1).verdict == "undecided"


@pytest.mark.parametrize("name", ["l1_at_an_apex", "admm_unit_step"])
def test_runs_of_the_reference_that_verify_once_blamed(name):
    files = [SAMPLES / "reference" / f"{name}.{suffix}" for suffix in ("json", "jsonl")]
    assert vicheck.audit(*files).verdict != "fail"
