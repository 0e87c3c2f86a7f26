import numpy as np
import pytest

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
)
from independent import further


def diagnosis(iterates, method="pc-ii", problem=None, **options):
    options = {"beta": BETA} | ({"gamma": GAMMA} if method == "pc-ii" else {}) | options
    failure = vicheck.audit(problem or complementarity(), iterates, method, **options).first_failure
    return [finding.partition(" (checked on")[0] for finding in failure.diagnosis]


def iterates_of(method, problem=None, **parameters):
    steps = reference_steps(problem or complementarity(), method, 10, start=START, **parameters)
    return [step.u for step in steps]


def same(w):
    return w


def single(x):
    return np.float32(x)


@pytest.mark.parametrize(
    ("iterates", "expected"),
    [
        (plain_pc_ii(gamma=1), "the steps use gamma = 1.0, not 1.5"),
        (plain_pc_ii(gamma=1.50000001), "the steps use gamma = 1.50000001, not 1.5"),
        (plain_pc_ii(beta=0.15), "the steps use beta = 0.15, not 0.2"),
        (plain_pc_ii(M=M.T), "M is transposed: the steps are those for Mᵀu + q"),
        (
            plain_pc_ii(first=same, second=same),
            "the projection is missing: the steps are those on the whole space",
        ),
        (plain_pc_ii(second=same), "the corrector's projection is missing"),
        (plain_pc_ii(first=same), "the predictor's projection is missing"),
        (iterates_of("extragradient", beta=BETA), "the steps are those of extragradient"),
        (iterates_of("pc-i", beta=BETA, gamma=GAMMA), "the steps are those of pc-i"),
        (
            iterates_of("linear-approximation", matrix="projection", beta=BETA),
            "the steps are plain projected steps P[u − βF(u)], with no corrector",
        ),
        (
            plain_pc_ii(12, single(M), single(Q), single(START), single(BETA)).astype(float),
            "float32 arithmetic: --precision float32 would pass",
        ),
        ([START] * 4, "the solver stands still"),
    ],
)
def test_the_diagnosis_is_the_fault(iterates, expected):
    assert diagnosis(iterates) == [expected]


def test_nothing_is_offered_for_steps_that_match_nothing():
    assert diagnosis(np.random.default_rng(0).random((10, 3))) == []


def test_a_gamma_that_fits_only_the_first_step_is_not_offered():
    first = plain_pc_ii(1, gamma=1)
    assert diagnosis(np.vstack([first[:1], plain_pc_ii(u=first[1], gamma=0.5)])) == []


def test_other_families():
    jacobi = iterates_of("linear-approximation", matrix="jacobi")
    assert diagnosis(jacobi, "linear-approximation") == ["the steps are those for matrix = jacobi"]
    program = viref.Separable(
        viref.QuadraticTerm(np.eye(2), [1, 2]), viref.L1Term(1), [[1, 1]], [[1, 2]], [7]
    )
    steps = iterates_of("admm", program, beta=2)
    assert diagnosis(steps, "admm", program, beta=1) == ["the steps use beta = 2.0, not 1.0"]


def findings(rows, /, method="pc-ii", problem=None, **options):
    options = {"beta": BETA} | ({"gamma": GAMMA} if method == "pc-ii" else {}) | options
    return vicheck.audit(
        problem or complementarity(), rows, method, **options
    ).first_failure.diagnosis


@pytest.mark.parametrize("scales", [[1e10, 1], [1e6, 3e6]])
def test_a_wrong_newton_matrix_is_not_called_inexact(scales):
    J = np.diag(scales)
    rows = [np.array([1.0, 2.0])]
    for _ in range(6):
        rows.append(rows[-1] - np.linalg.solve(J + np.eye(2), J @ (rows[-1] - 0.5)))
    problem = viref.Problem(viref.Affine(J, -J @ [0.5, 0.5]), viref.Whole(2))
    assert "accuracy" not in str(findings(rows, "linear-approximation", problem))


def test_a_number_that_fits_a_single_step_is_not_offered():
    assert diagnosis(plain_pc_ii(1, gamma=1.3)) == []


def test_a_late_change_is_named_without_options():
    right = plain_pc_ii(4)
    (finding,) = findings(np.vstack([right[:-1], plain_pc_ii(5, u=right[-1], gamma=1)]))
    assert finding == "from step 4 on, the steps use gamma = 1.0, not 1.5 (checked on 5 steps)"


def test_the_inverse_of_beta():
    rows = iterates_of("extragradient", beta=0.25)
    assert diagnosis(rows, "extragradient", beta=4) == [
        "the steps use beta = 0.25, not 4.0: that is 1/beta"
    ]


RIGHT = plain_pc_ii(30)
WITH_PREDICTORS = [row for u in RIGHT for row in (u, clip(u - BETA * (M @ u + Q)))]


@pytest.mark.parametrize(
    ("rows", "cause", "option", "value"),
    [
        ([START, *RIGHT], "the first row is there twice", "rows", "2-"),
        ([0 * START, *RIGHT], "the first row is all zero", "rows", "2-"),
        ([*RIGHT, *0 * RIGHT], "all zero, as in an array that was not filled", "rows", "1-31"),
        (WITH_PREDICTORS, "such as the predictors", "rows", "1-/2"),
        (RIGHT[::5], "each row is 5 steps after", "every", 5),
    ],
)
def test_how_people_log(rows, cause, option, value):
    (finding,) = findings(rows)
    assert cause in finding
    assert finding.endswith(f"use --{option} {value}")
    report = vicheck.audit(
        complementarity(), rows, "pc-ii", beta=BETA, gamma=GAMMA, **{option: value}
    )
    assert report.verdict == "pass"


@pytest.mark.parametrize("row", [1, 7, 29])
def test_a_row_that_was_lost(row):
    (finding,) = findings([*RIGHT[:row], *RIGHT[row + 1 :]])
    assert "a row may be missing" in finding
    assert not findings([*RIGHT[:row], 1.01 * RIGHT[row + 1]])


def test_suggested_rows_count_in_the_file():
    (finding,) = findings([START, START, *WITH_PREDICTORS], rows="3-40")
    assert finding.endswith("--rows 3-40/2")


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("pc-ii", {"gamma": 1.5}),
        ("ppa", {}),
        ("popov", {}),
        ("golden-ratio", {"phi": 1.5}),
        ("anchored-extragradient", {}),
    ],
)
@pytest.mark.sampled(3)
def test_every_fiftieth_iterate_is_judged_sharply(method, parameters):
    problem = viref.Problem(viref.Affine(M - M.T + np.eye(3) / 100, Q), viref.Whole(3))
    rows = [s.u for s in reference_steps(problem, method, 101, start=START, beta=0.1, **parameters)]
    options = {"beta": 0.1, "every": 50, **parameters}
    assert vicheck.audit(problem, rows[::50], method, **options).claims["replay"].holds == 2
    rows[100] = rows[100] * (1 + 1e-9)
    assert vicheck.audit(problem, rows[::50], method, **options).first_failure.step == 1


def test_every_refuses_what_it_cannot_replay():
    with pytest.raises(viref.BadInput, match="recorded choices"):
        vicheck.audit(complementarity(), RIGHT, "ppa-pc2", beta=BETA, gamma=GAMMA, every=2)
    searched = reference_steps(complementarity(), "extragradient", 9, start=START)
    with pytest.raises(viref.BadInput, match="one beta for all steps"):
        vicheck.audit(complementarity(), searched[::2], "extragradient", every=2)


@pytest.mark.parametrize(
    ("method", "slip", "expected"),
    [
        ("popov", "memory starts at zero", "the memory starts at zero"),
        ("forward-reflected", "memory starts at zero", "the memory starts at zero"),
        ("reflected-gradient", "memory starts at zero", "the memory starts at zero"),
        ("golden-ratio", "memory starts at zero", "the memory starts at zero"),
        ("forward-reflected", "adds the old value", "the reflected term has the wrong sign"),
        ("forward-reflected", "subtracts the change", "the reflected term has the wrong sign"),
        ("anchored-extragradient", "counts from one", "the steps use offset = 3.0, not 2.0"),
    ],
)
def test_a_wrong_memory(method, slip, expected):
    solver, _, given = further.SOLVERS[method]
    problem = complementarity()
    rows = further.iterates(
        solver, problem.F, lambda w, _: clip(w), START, 12, beta=0.1, slip=slip, **given
    )
    (finding,) = findings(rows, method, beta=0.1, **given)
    assert finding.startswith(expected)


def test_a_fault_that_shows_only_where_the_projection_is_active():
    rows = plain_pc_ii(u=np.array([9.0, 5, 5]), beta=0.1, second=abs)
    (finding,) = findings(rows, beta=0.1)
    assert finding.startswith("the replay fails only where the projection is active")


def test_least_squares_given_as_m_and_q():
    random = np.random.default_rng(0)
    A = random.integers(-4, 5, (6, 3)).astype(float)
    A, b = np.vstack([A, A]), np.repeat([1e8, -1e8], 6) + random.integers(-4, 5, 12)
    beta, rows = 2.0**-8, [START]
    for _ in range(30):
        rows.append(rows[-1] - beta * A.T @ (A @ rows[-1] - b))
    problem = viref.Problem(viref.Affine(A.T @ A, -A.T @ b), viref.Whole(3))
    assert "least_squares" in findings(rows, "projected-gradient", problem, beta=beta)[0]
    exact = viref.Problem(viref.LeastSquares(A, b), viref.Whole(3))
    assert vicheck.audit(exact, rows, "projected-gradient", beta=beta).verdict == "pass"


def test_float32_behind_numpys_printing(tmp_path):
    """A run of `plain_pc_ii`, written out since its last digits vary with the processor."""
    rows = [
        "[2.  0.3 0.7]",
        "[0.41276073 1.0094728  1.7378104 ]",
        "[0.        1.2098291 2.5391455]",
        "[0.        1.3056421 3.0688171]",
        "[0.        1.3148106 3.3680742]",
        "[0.        1.2916218 3.5329514]",
        "[0.       1.261107 3.621979]",
        "[0.        1.2330743 3.669439 ]",
        "[0.        1.2102095 3.6945434]",
        "[0.        1.1924239 3.707651 ]",
        "[0.        1.1788615 3.714249 ]",
        "[0.        1.1686344 3.717271 ]",
        "[0.        1.1610066 3.7183352]",
    ]
    (path := tmp_path / "run.txt").write_text("\n".join(rows))
    assert diagnosis(path) == ["float32 arithmetic: --precision float32 would pass"]


def test_a_frozen_small_entry_is_not_called_inexact():
    files = (SAMPLES / "hard" / name for name in ("small_entry.json", "small_entry_wrong.jsonl"))
    assert "accuracy" not in str(vicheck.audit(*files).first_failure.diagnosis)


def test_a_corrector_without_beta_is_not_told_to_change_gamma():
    (finding,) = findings(plain_pc_ii(4, beta=0.25, gamma=0.125 / 0.25), beta=0.25, gamma=0.125)
    assert finding.endswith("so the corrector may lack beta (checked on 4 steps)")


def test_every_nth_iterate_of_a_mirror_method_whose_entries_vanish():
    M, q = np.array([[1.0, 1, -1], [-1, 1, 1], [1, -1, 1]]), np.array([0, 0, 3])
    rows = [np.ones(3) / 3]
    for _ in range(120):
        weights = rows[-1] * np.exp(-0.2 * (M @ rows[-1] + q))
        rows.append(weights / weights.sum())
    problem, options = viref.Problem(viref.Affine(M, q), viref.Simplex(3)), {"kernel": "entropy"}
    report = vicheck.audit(problem, rows[::10], "mirror-descent", beta=0.2, every=10, **options)
    assert (report.verdict, report.claims["replay"].holds) == ("pass", 12)


def test_every_nth_iterate_of_a_solver_that_uses_woodburys_identity():
    rows = [np.array([1.0])]
    for _ in range(6):
        right_side = rows[-1] + 0.3e8
        rows.append(right_side - 1e4 * (1e4 * right_side / (1 + 1e8)))
    problem = viref.Problem(viref.Affine([[1e8]], [-0.3e8]), viref.Whole(1))
    assert vicheck.audit(problem, rows[::2], "ppa", beta=1, every=2).verdict == "pass"


def popov(beta_at, steps, forgets_at=None):
    rows, slope = [START], M @ START + Q
    for k in range(steps):
        slope = M @ rows[-1] + Q if k == forgets_at else slope
        slope = M @ np.maximum(rows[-1] - beta_at(k) * slope, 0) + Q
        rows.append(np.maximum(rows[-1] - beta_at(k) * slope, 0))
    return rows


def test_a_change_of_step_size_in_a_method_with_memory_is_named():
    rows = popov(lambda k: 0.01 if k < 5 else 0.0123456789, 12)
    assert diagnosis(rows, "popov", beta=0.01) == [
        "from step 5 on, the steps use beta = 0.0123456789, not 0.01"
    ]


def test_a_late_slip_in_a_clipped_step_is_not_blamed_on_the_projection():
    rows = popov(lambda k: 0.01, 60, forgets_at=50)
    assert "projection" not in str(diagnosis(rows, "popov", beta=0.01))


def test_a_jump_to_a_vertex_names_no_other_method():
    problem = viref.Problem(viref.Affine(np.eye(2) / 100, [0, 30]), viref.Simplex(2))
    rows = [[0.5, 0.5], *[[1.0, 0.0]] * 5]
    assert "those of" not in str(diagnosis(rows, "mirror-prox", problem, kernel="entropy"))
