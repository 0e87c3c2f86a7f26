import json
import tracemalloc
from itertools import islice

import numpy as np
import pytest
import scipy.sparse

import vicheck
import viref
from checks.support import (
    BETA,
    GAMMA,
    SAMPLES,
    START,
    M,
    Q,
    clip,
    complementarity,
    plain_pc_ii,
    reference_steps,
    validate,
)

ROTATION = ("--method", "extragradient", "--set", "beta=0.5")


def audit(trace, problem=None, **options):
    settings = {"method": "pc-ii", "beta": BETA, "gamma": GAMMA} | options
    return vicheck.audit(problem or complementarity(), trace, **settings)


@pytest.mark.parametrize(
    ("problem", "trace", "options", "status", "words"),
    [
        ("rotation", "rotation_right.csv", ROTATION, 0, "30 of 30"),
        ("rotation", "rotation_right_6_digits.csv", ROTATION, 0, "only 6 digits"),
        ("rotation", "rotation_wrong.csv", ROTATION, 1, "starts from the predictor"),
        ("simplex_to_noise", "simplex_to_noise.jsonl", (), 0, "pass"),
        ("inexact_predictor", "inexact_predictor.jsonl", (), 0, "pass"),
        ("other_gamma", "other_gamma.jsonl", (), 1, "gamma = 1.75, not 1.5"),
    ],
)
def test_samples(vicheck_command, problem, trace, options, status, words):
    command = ("audit", SAMPLES / f"{problem}.json", SAMPLES / trace, *options)
    shown, report = vicheck_command(*command), vicheck_command(*command, "--json").json
    assert shown.status == status
    assert words in shown.out + shown.err
    assert report["verdict"] == ("pass", "fail")[status]
    assert (report["first_failure"] or {}).get("step") == (None, 0)[status]
    validate(report, "report")


def test_the_sample_rotation_attains_1_5_and_the_simplex_ends_in_noise():
    options = {"method": "extragradient", "beta": 0.5, "nu": 0.5}
    tight = vicheck.audit(SAMPLES / "rotation.json", SAMPLES / "rotation_right.csv", **options)
    assert (tight.claims["pc:1.5"].holds, tight.claims["pc:1.5"].tightest) == (30, 0)
    noisy = vicheck.audit(SAMPLES / "simplex_to_noise.json", SAMPLES / "simplex_to_noise.jsonl")
    assert noisy.claims["replay"].undecided > 10


def test_a_failure_shows_both_sides_and_a_command_that_reproduces_it(vicheck_command):
    command = ("audit", SAMPLES / "rotation.json", SAMPLES / "rotation_wrong.csv", *ROTATION)
    failure = vicheck_command(*command, "--json").json["first_failure"]
    assert (failure["left"], failure["right"]) == ("(0.75, 1)", "(0.75, 0.5)")
    assert failure["ratio"] > 1e12
    assert vicheck_command(*failure["command"].split()[1:]).status == 1


@pytest.mark.parametrize("trace", [[], [START], np.empty((0, 3))], ids=["empty", "one", "array"])
def test_no_step_decides_nothing(trace):
    assert audit(trace).verdict == "undecided"


def test_staying_at_a_solution_decides_nothing():
    assert audit([viref.solve(complementarity()).u] * 5).verdict == "undecided"


@pytest.mark.parametrize(
    ("spoil", "step"),
    [
        (lambda rows: np.delete(rows, 4, axis=0), 3),
        (lambda rows: np.insert(rows, 4, rows[4], axis=0), 4),
        (lambda rows: np.vstack([rows, [np.nan, 0, 0]]), 12),
        (lambda rows: np.vstack([rows, [np.inf, 0, 0]]), 12),
        (lambda rows: np.vstack([rows, [1e300, 0, 0], [1e305, 0, 0]]), 12),
        (lambda rows: np.vstack([[np.nan] * 3, rows]), 0),
        (lambda rows: rows[::-1], 0),
        (lambda rows: [rows[0]] * 3, 0),
    ],
    ids=["skipped", "repeated", "nan", "inf", "huge", "nan first", "reversed", "still"],
)
@pytest.mark.parametrize("precision", ["float64", 15])
def test_bad_evidence_fails(spoil, step, precision):
    report = audit(spoil(plain_pc_ii()), precision=precision)
    assert (report.verdict, report.first_failure.step) == ("fail", step)
    json.dumps(report.to_json(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": None}, "record 1: pc-ii needs gamma"),
        ({"beta": None}, "needs beta"),
        ({"gamma": 2.5}, r"outside the range \(0, 2\]"),
        ({"gama": 1}, "did you mean gamma"),
        ({"method": "pc2"}, "there is no method"),
        ({"method": None}, "names no method"),
        ({"method": "ppa-pc2"}, "needs v"),
        ({"method": "admm"}, "solves separable programs"),
        ({"accuracy": -1}, "accuracy"),
        ({"drop": ["monotonic"]}, "did you mean monotone"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(viref.BadInput, match=message):
        audit([{"u": u} for u in plain_pc_ii()], **options)


def test_the_line_wins_over_the_caller_and_the_caller_over_the_header():
    header = {"format": "vicheck-trace/1", "method": "pc-ii", "parameters": {"gamma": 1}}
    lines = [{"u": u, "beta": BETA} for u in plain_pc_ii()]
    assert audit([header, *lines], beta=0.01).verdict == "pass"
    assert audit([header, *lines], gamma=None).verdict == "fail"
    with pytest.raises(viref.BadInput, match="record 2: gamma"):
        audit([lines[0], lines[1] | {"gamma": 3}, lines[2]])


def test_unchecked_allows_what_the_theorems_do_not():
    report = audit(plain_pc_ii(gamma=2.5), gamma=2.5, unchecked=True)
    assert report.verdict == "pass"
    assert report.claims["pc:4.12"].not_applicable == 12


def test_a_step_size_beyond_the_criterion_fails_although_the_replay_holds():
    for nu in (None, 0.9):
        report = audit(plain_pc_ii(beta=0.9), beta=0.9, nu=nu)
        assert (report.first_failure.claim, report.claims["replay"].violated) == ("pc:1.3b", 0)


@pytest.mark.parametrize(
    "wrap", [lambda F: F, lambda F: lambda u: F(u)], ids=["matrix", "function"]
)
def test_a_right_replay_on_a_non_monotone_problem_passes_with_a_warning(wrap):
    problem = viref.Problem(
        wrap(viref.Affine(-np.eye(3), np.zeros(3))), viref.Orthant(3), solution=[0, 0, 0]
    )
    report = audit(plain_pc_ii(5, -np.eye(3), np.zeros(3)), problem)
    assert report.verdict == "pass"
    assert "not monotone" in str(report)
    assert report.claims["pc:4.11"].not_applicable == 5


def test_a_wrong_solution_is_not_trusted():
    report = audit(plain_pc_ii(), complementarity(solution=[1, 1, 1]))
    assert (report.verdict, report.claims["pc:4.12"].holds) == ("pass", 12)
    assert "given solution does not solve" in str(report)


def test_a_rough_solution_is_refined():
    problem = complementarity(solution=np.round(viref.solve(complementarity()).u, 7))
    steps = reference_steps(problem, "pc-ii", 80, start=START, precision=40)
    report = vicheck.audit(problem, steps, "pc-ii", gamma="1.8")
    assert (report.verdict, report.claims["pc:4.12"].holds) == ("pass", 80)
    assert "solution" not in str(report)


def test_without_a_solution_only_the_claims_that_need_one_lapse():
    problem = viref.Problem(viref.Affine(np.zeros((3, 3)), [-1, 0, 0]), viref.Orthant(3))
    report = audit(plain_pc_ii(4, np.zeros((3, 3)), np.array([-1, 0, 0])), problem)
    assert report.verdict == "pass"
    assert (report.claims["pc:4.11"].not_applicable, report.claims["pc:5.6"].holds) == (4, 4)


def test_a_users_float_only_function_and_projection():
    def F(u):
        return M @ u.astype(float) + Q + 1e3 - 1e3  # noisier than its size suggests

    problem = viref.Problem(F, clip)
    steps = reference_steps(problem, "pc-ii", 400, start=START)
    report = vicheck.audit(problem, steps, "pc-ii", gamma=1.8)
    assert (report.verdict, report.claims["pc:4.12"].holds > 20) == ("pass", True)
    assert vicheck.audit(problem, steps, "pc-ii", gamma=1.8 + 1e-7).verdict == "fail"


@pytest.mark.parametrize(
    "method", ["pc-ii", "extragradient", "ppa", "ppa-pc1", "ppa-pc2", "continuation"]
)
@pytest.mark.parametrize("name", ["nash-cournot", "shortest-network", "braess", "newton-cycle"])
def test_catalogue_runs_pass(name, method):
    problem = viref.catalogue.named(name)
    steps = reference_steps(problem, method, 8)
    gamma = {"gamma": 1.8} if "pc" in method else {}
    assert vicheck.audit(problem, steps, method, **gamma).verdict == "pass"


def test_a_users_own_predictor_is_held_to_the_general_conditions():
    def predictor(problem, u):  # the exact proximal point, with d = u − ũ
        u_tilde = next(viref.iterate(problem, "ppa", start=u, beta=2)).u_next
        return u_tilde, 2.0, u - u_tilde

    steps = reference_steps(complementarity(), "pc-ii", 6, start=START, predictor=predictor)
    report = audit(steps, gamma=1.8)
    assert (report.verdict, report.claims["pc:4.11"].holds) == ("pass", 6)
    assert report.claims["pc:1.3b"].not_applicable == 6
    turned = [step._replace(d=step.d[::-1], rho=None) for step in steps]
    assert audit(turned, gamma=1.8).claims["pc:3.5a"].violated


def test_the_framework_says_whether_a_predictor_meets_6_22_and_Q_and_H_meet_6_30():
    program = viref.Separable(
        viref.QuadraticTerm([[1]], [1]), viref.L1Term(1), [[1]], [[-1]], [0], start=[3, 1]
    )
    steps = reference_steps(program, "linearized-admm", 3, beta=1, s=2)
    Q, H = [[2, 0], [1, 1]], [[2, 0], [0, 1]]
    assert vicheck.audit(program, steps, "splitting", Q=Q, H=H).verdict == "pass"
    wrong_Q = vicheck.audit(program, steps, "splitting", Q=[[3, 0], [1, 1]], H=[[3, 0], [0, 1]])
    assert wrong_Q.claims["pc:6.22:worst"].violated
    assert "(6.30) is indefinite" in str(
        vicheck.audit(program, steps, "splitting", Q=Q, H=np.eye(2) / 9)
    )


def test_an_iterative_projection_passes_with_its_accuracy():
    def rough(w):
        return clip(w) * (1 + 1e-9)

    iterates = plain_pc_ii(30, first=rough, second=rough)
    assert audit(iterates).verdict == "fail"
    assert audit(iterates, accuracy=1e-9).verdict == "pass"
    assert audit(iterates, accuracy=1e-9, gamma=1.5001).verdict == "fail"


@pytest.mark.parametrize(
    ("form", "note"), [("%g", "6 digits"), ("%f", "6 decimals"), ("%.15g", "15 digits")]
)
def test_few_printed_digits_are_checked_to_those_digits(form, note):
    for gamma, verdict in ((GAMMA, "pass"), (1.51, "fail")):
        np.savetxt("trace.csv", plain_pc_ii(150, gamma=gamma), form, ",")
        report = audit("trace.csv")
        assert report.verdict == verdict
        assert note in str(report)


def test_fejer_checks_that_alone():
    report = vicheck.audit(complementarity(), plain_pc_ii(150, gamma=0.7), "fejer")
    assert (report.verdict, list(report.claims)) == ("pass", ["fejer"])
    assert "all that was checked" in report.summary
    for rows in (plain_pc_ii()[::-1], [START] * 3):
        assert vicheck.audit(complementarity(), rows, "fejer").first_failure.step == 0


def test_an_exact_trace_is_held_to_exactness():
    steps = reference_steps(
        complementarity(), "pc-ii", 3, start=[2, 0, 1], beta="1/5", precision="exact"
    )
    assert audit(steps, gamma="1.8").verdict == "pass"
    assert audit(steps, gamma="1.8" + "0" * 500 + "1").verdict == "fail"


def test_a_thousand_digits_are_all_checked():
    problem = viref.catalogue.named("newton-cycle")
    steps = reference_steps(problem, "pc-ii", 4, precision=1000)
    assert audit(steps, problem, gamma="1.8").verdict == "pass"
    assert audit(steps, problem, gamma="1.8" + "0" * 980 + "1").verdict == "fail"


def test_an_endless_run_does_not_hang():
    def forever():
        yield from plain_pc_ii(200)
        solution = viref.solve(complementarity()).u
        while True:
            yield solution

    assert "steps of rounding noise" in str(audit(forever()))


def test_a_large_sparse_problem_is_never_made_dense():
    n = 30_000  # beyond the limit of dense matrices
    A = scipy.sparse.diags([-1.0, 4, -2], [-1, 0, 1], shape=(n, n), format="csr")
    problem = viref.Problem(viref.Affine(A, np.cos(np.arange(n))), viref.Orthant(n))
    report = vicheck.audit(problem, reference_steps(problem, "pc-ii", 5), "pc-ii", gamma=1.8)
    assert (report.verdict, report.claims["pc:4.12"].holds) == ("pass", 5)


def test_memory_does_not_grow_with_the_trace():
    problem = viref.catalogue.named("rotation")

    def peak(steps):
        with open("long.jsonl", "w") as file:  # noqa: PTH123
            for step in islice(viref.iterate(problem, "extragradient", beta=1e-3), steps):
                print(json.dumps({"u": step.u.tolist()}), file=file)
        tracemalloc.start()
        assert vicheck.audit(problem, "long.jsonl", "extragradient", beta=1e-3).verdict == "pass"
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(1800) < 1.2 * peak(600)  # both hold a batch of the greatest length


@pytest.mark.parametrize(
    "name",
    ["deudeu", "deudeu_block", "ortiz", "trivial", "exp_murty", "CPS_1", "CPS_4", "CPS_5", "mmc"],
)
@pytest.mark.parametrize("precision", ["float64", 50])
def test_a_trace_of_each_monotone_siconos_file_passes(vicheck_command, public, name, precision):
    path = public / "siconos" / f"lcp_{name}.dat"
    options = ("--method", "pc-ii", "--precision", precision, "--max-steps", 25)
    assert vicheck_command("solve", path, *options, "--trace", "run.jsonl").status in (0, 1)
    report = vicheck_command("audit", path, "run.jsonl", "--json").json
    assert (report["verdict"], report["warnings"]) == ("pass", [])
    assert report["claims"]["pc:4.12"]["holds"]


@pytest.mark.parametrize("method", ["extragradient", "pc-i", "pc-ii", "pc-h", "ppa-pc1", "ppa-pc2"])
def test_an_exact_trace_may_stay_at_its_solution_but_not_leave_it(method):
    problem = viref.Problem(viref.Affine([[1]], [1]), viref.Orthant(1))
    options = {"precision": "exact", "beta": "1/2"} | ({"gamma": 1} if "pc" in method else {})
    stay = [{"u": [0], "v": [0]}] * 2
    assert vicheck.audit(problem, stay, method, **options).verdict == "undecided"
    assert vicheck.audit(problem, [*stay, {"u": [1]}], method, **options).first_failure.step == 1
