"""JSON problem files and catalogue names."""

import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import viref
from checks.files.support import SAMPLES, affine, examples, refused, schema
from vicheck.files.problems import load_problem, problem_document, problem_from, save_problem
from viref.oracles.operators import AffineKinked, LeastSquares
from viref.oracles.sets import CappedSimplex, FrictionCone, L1Ball

EYE = [[1, 0], [0, 1]]
F = viref.Affine([[2, "1/3"], ["-0.1", 0.1]], [1, -1])
SETS = [
    viref.Whole(2),
    viref.Orthant(2),
    viref.Box([None, "0.1"], [1, None]),
    viref.Ball([1, 2], "1/3"),
    viref.Simplex(2, 3, "0.1"),
    L1Ball(2, "1/3"),
    CappedSimplex(2, 1, "0.7"),
    CappedSimplex(2, 1, [1, "0.2"]),
    FrictionCone(2, "0.3"),
    viref.Halfspace([1, 2], 3),
    viref.SecondOrderCone(2),
    viref.Polyhedron([[1, 1], [1, -1], [0, 1]], [0, None, None], [None, 1, 2]),
    viref.Product([viref.Orthant(1), viref.Product([viref.Ball([0], 1)])]),
]
PROBLEMS = [
    *(viref.Problem(F, omega, start=[1, "1/7"]) for omega in SETS),
    *map(viref.catalogue.named, ["nash-cournot", "newton-cycle", "braess"]),
    viref.Problem(viref.Cournot([1, 2], [1, "1.5"]), viref.Orthant(2)),
    viref.Problem(viref.Affine(csr_array([[0, 0.1], [-3, 0]]), [1, 2]), viref.Orthant(2)),
    viref.Inclusion(F, viref.Orthant(2), l1=["0.1", 2]),
    viref.Inclusion(LeastSquares(csr_array([[1, 2], [0, 3], [4, 0]]), [1, 2, 3]), SETS[0], l1=1),
    viref.Problem(AffineKinked(EYE, [1, 2], [[1, -1]], [None], [1]), SETS[0]),
    viref.Problem(AffineKinked(EYE, [1, 2], [[1, -1]], [0], [None], [[2, "1/3"]]), SETS[0]),
]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_saved_problem_is_the_same_problem(problem, tmp_path):
    save_problem(problem, tmp_path / "p.json")
    loaded = load_problem(tmp_path / "p.json")
    w = np.linspace(3, 0.5, problem.dim)
    assert type(loaded) is type(problem)
    assert np.array_equal(loaded.F(w), problem.F(w))
    assert np.array_equal(loaded.backward(1 - w, 0.5), problem.backward(1 - w, 0.5))
    assert problem_document(loaded) == problem_document(problem)
    schema("problem").validate(problem_document(problem))


def test_a_separable_program_is_saved():
    terms = viref.QuadraticTerm(EYE, [1, "0.1"]), viref.L1Term("1/3")
    problem = viref.Separable(*terms, EYE, [[1], [2]], [0, 1], Y=viref.Orthant(1), start=[1, 2, 3])
    document = problem_document(problem)
    schema("problem").validate(document)
    assert document["separable"]["theta2"] == {"type": "l1", "weight": "1/3"}
    assert problem_document(problem_from(document)) == document


@examples(100)
@given(st.lists(st.floats(-1e300, 1e300) | st.fractions() | st.integers(), min_size=1, max_size=4))
def test_no_number_changes(folder, q):
    problem = viref.Problem(viref.Affine(np.eye(len(q)), q), viref.Whole(len(q)))
    save_problem(problem, folder / "p.json")
    assert list(load_problem(folder / "p.json").operator.q.exact) == list(map(Fraction, q))


def test_numbers_are_written_as_people_would():
    q = [2.0, 0.1, "0.1", "-1/3", 2**53 + 1, 1e20]
    document = problem_document(viref.Problem(viref.Affine(np.eye(6), q), viref.Whole(6)))
    assert json.dumps(document["operator"]["q"]) == (
        '[2, 0.1, "0.1", "-1/3", "9007199254740993", 1e+20]'
    )


def test_a_json_number_is_the_nearest_float(saved):
    path = saved(json.dumps(affine(q=[2**53 + 1, 0.1])), "p.json")
    assert list(load_problem(path).operator.q.exact) == [2**53, Fraction(0.1)]


@pytest.mark.parametrize(
    "problem",
    [
        viref.Problem(lambda u: u, viref.Whole(1)),
        viref.Problem(F, lambda u: u),
        viref.Inclusion(F, viref.Whole(2), resolvent=lambda w, step: w),
    ],
)
def test_code_is_not_saved(problem, tmp_path):
    with refused("Python code"):
        save_problem(problem, tmp_path / "p.json")
    assert not list(tmp_path.iterdir())


def test_defaults_and_short_forms():
    assert problem_from(affine(set={"type": "simplex"}, run={"steps": 3})).set.total.exact == 1
    box = problem_from(affine(set={"type": "box", "lower": 0, "upper": None})).set
    assert box.project([-1.0, 9.0]).tolist() == [0, 9]


def nested(depth):
    return {"type": "product", "factors": [nested(depth - 1)]} if depth else {"type": "whole"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (affine(format="vicheck-problem/2"), "the format is 'vicheck-problem/2'"),
        (affine(strat=[0, 0]), "did you mean start?"),
        (affine(start=[0]), "start has 1"),
        (affine(M=[[1, 2], [3]]), "operator: M must be a matrix"),
        (affine(q=[0, True]), "q[1]"),
        (affine(q=[0, "1e999999999"]), "beyond the limit"),
        (affine(set={"type": "ortant"}), "did you mean orthant?"),
        (affine(set={"type": "ball", "center": [0, 0]}), "set: the key 'radius' is missing"),
        (affine(set={"type": "whole", "dim": 3}), "set: the dimension is 3"),
        (affine(set={"type": "whole", "dim": 10**12}), "10,000,000"),
        (affine(set={"type": "box", "lower": 1, "upper": 0}), "the set is empty"),
        (affine(set=nested(1)), "factors[0]: the key 'dim' is missing"),
        (affine(set=nested(40)), "nested beyond"),
        (affine(M={"shape": [2, 2], "entries": [[0, 2, 1]]}), "within the shape"),
        (affine(M={"file": "absent.csv"}), "absent.csv: cannot be read"),
    ],
)
def test_a_wrong_document_is_refused(document, message, saved):
    with refused("p.json", message):
        load_problem(saved(json.dumps(document), "p.json"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ('{"a":\n [1, 2', "cut short at line 2"),
        ("{'a': 1}", "not valid JSON at column 2"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ("[1]", "an object"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_wrong_json_is_refused(text, message, saved):
    with refused("p.json", message):
        load_problem(saved(text, "p.json"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_any_encoding(encoding, saved):
    assert load_problem(saved(json.dumps(affine()).encode(encoding), "p.json")).dim == 2


def test_a_file_wins_over_the_catalogue(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_problem("braess").dim == 3
    saved(json.dumps(affine()), "braess")
    assert load_problem("braess").dim == 2
    with refused("not a file", "did you mean rotation?"):
        load_problem("rotaton")
    with pytest.raises(viref.BadInput, match=r"^murty:0: dimension"):
        load_problem("murty:0")


def test_plain_files_do_not_import_scipy():
    script = (
        "import sys; from vicheck.files import problems, traces;"
        "problems.load_problem(sys.argv[1]); list(traces.open_trace(sys.argv[2], 2).records);"
        "assert 'scipy' not in sys.modules"
    )
    paths = [SAMPLES / "rotation.json", SAMPLES / "rotation_right.csv"]
    subprocess.run([sys.executable, "-c", script, *paths], check=True, timeout=60)
