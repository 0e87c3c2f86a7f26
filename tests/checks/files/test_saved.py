"""Each file in samples/saved, as its program wrote it, gets its result."""

import numpy as np
import pytest

import vicheck
import viref
from checks.files.support import SAMPLES, affine, refused
from vicheck.cli import main
from vicheck.files.problems import load_problem, problem_from

SAVED = SAMPLES / "saved"
TRACES = [
    "cell_and_x.mat",
    "label_glued.txt",
    "log.txt",
    "log_footer.txt",
    "np2_scalars.txt",
    "np_print_all.txt",
    "np_print_each_n12.txt",
    "np_repr_each.txt",
    "octave_text.mat",
    "pandas_string.txt",
    "pandas_values.json",
    "torch.txt",
]


@pytest.mark.parametrize("name", TRACES)
def test_a_trace_passes_and_would_fail_with_another_step_size(name):
    problem = SAVED / ("p12.json" if "n12" in name else "p3.json")
    report = vicheck.audit(problem, SAVED / name, "extragradient", beta=0.5)
    assert (report.verdict, report.steps) == ("pass", 40)
    wrong = vicheck.audit(problem, SAVED / name, "extragradient", beta=0.51, rows="1-3")
    assert wrong.first_failure.step == 0


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("poly_clean.json", [0.5, 0.5, 1]),
        ("poly_pandas.json", [0.5, 0.5, 1]),
        ("poly_octave.json", [0.5, 0.5, 1]),
        ("enc_rowA.json", [0.4, 0.2]),
        ("enc_1x1.json", [0.5]),
    ],
)
def test_a_problem_has_its_solution(name, solution):
    assert viref.solve(load_problem(SAVED / name, notes=[])).u == pytest.approx(solution)


def test_unused_bounds_are_named_in_python_and_by_the_commands(tmp_path, capsys):
    path = SAVED / "lohi.mat"
    with pytest.warns(UserWarning, match="not used: 'lo', 'hi'") as caught:
        load_problem(path)
    assert caught[0].filename == __file__
    assert main(["solve", str(path), "--trace", str(tmp_path / "t.jsonl")]) == 0
    assert "not used: 'lo', 'hi'" in capsys.readouterr().err
    main(["audit", str(path), str(tmp_path / "t.jsonl")])
    assert "not used: 'lo', 'hi'" in capsys.readouterr().err
    assert "not used: 'lo', 'hi'" in " ".join(vicheck.audit(path, tmp_path / "t.jsonl").warnings)


def test_scipys_sparse_file():
    M = problem_from(affine({"file": "scipy_sparse.npz"}, [0, 0, 0]), SAVED).operator.M
    assert M.sparse
    assert np.array_equal(M.exact, [[2.5, 1.25, 0], [-1.25, 3, 0.125], [0, -0.125, 3.5]])
    with refused("scipy_sparse.npz", "one array", '"file"'):
        load_problem(SAVED / "scipy_sparse.npz")


def test_qps_is_refused_by_name_under_any_suffix(saved):
    for path in (SAVED / "p.qps", saved((SAVED / "p.qps").read_text(), "p.dat")):
        with refused("QPS", "convert", "savemat"):
            load_problem(path)


def test_huge_exponents_are_refused_in_exact_arithmetic():
    path = SAVED / "expok.jsonl"
    with refused("line 2", "10,000 for exact arithmetic"):
        vicheck.audit("rotation", path, "extragradient", beta=0.5, precision="exact")
