"""Problem data and arrays as pandas, SciPy, MATLAB, Octave and R save them."""

import io
import pickle
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from checks.files.support import SAMPLES, affine, iterates, refused, schema
from vicheck.files.arrays import read_variables
from vicheck.files.arrays.variables import densified
from vicheck.files.problems import load_problem, problem_document, problem_from
from vicheck.files.traces import open_trace

EYE = np.eye(3).tolist()
X = np.array([[1, 0], [0.75, 0.5], [0.3125, 0.75]])


def constraints(saved, text, upper=1, **options):
    """The matrix of a polyhedron in three dimensions, and the notes on it."""
    path, notes = saved(text, "A.txt"), []
    omega = {"type": "polyhedron", "A": {"file": "A.txt"} | options, "lower": None, "upper": upper}
    problem = problem_from(affine(EYE, [0, 0, 0], set=omega), path.parent, notes)
    return problem_document(problem)["set"]["A"], " ".join(notes)


def dense(document):
    if isinstance(document, list):
        return document
    rows, columns, values = zip(*document["entries"], strict=True)
    return scipy.sparse.coo_array((values, (rows, columns)), document["shape"]).toarray().tolist()


def test_the_header_of_pandas_is_settled_or_refused(saved):
    whole = "0,1,2\n1,1,0\n"
    for title in ("", "Constraints,,\n"):
        with refused("A.txt, line", "pandas", '"header": true'):
            constraints(saved, title + whole)
    for options in ({"header": True}, {"upper": [1]}):
        assert constraints(saved, whole, **options)[0] == [[1, 1, 0]]
    for options in ({"header": False}, {"upper": [1, 1]}):
        assert constraints(saved, whole, **options) == ([[0, 1, 2], [1, 1, 0]], "")
    assert "line 1 was read as a header" in constraints(saved, "0,1,2\n1.0,1.0,0.0\n")[1]


def test_two_files_from_pandas_do_not_vouch_for_each_other(saved):
    saved("0\n1.0\n", "b.csv")
    assert constraints(saved, "0,1,2\n1.0,1.0,0.0\n", {"file": "b.csv"})[0] == [[1, 1, 0]]
    with refused("pandas"):
        constraints(saved, "0,1,2\n1,1,0\n", {"file": "b.csv"})


@pytest.mark.parametrize(("M", "q"), [("", ""), ("0,1\n", ""), ("", "0\n"), ("0,1\n", "0\n")])
def test_a_square_matrix_settles_its_own_header_and_its_vectors(M, q, saved, tmp_path):
    saved(M + "0,1\n-1,0\n", "M.csv")
    saved(q + "0\n2\n", "q.csv")
    F = problem_from(affine({"file": "M.csv"}, {"file": "q.csv"}), tmp_path, []).operator
    assert (F.M.exact.tolist(), F.q.exact.tolist()) == ([[0, 1], [-1, 0]], [0, 2])


@pytest.mark.parametrize(
    "text",
    [
        "\n%%MatrixMarket matrix coordinate real general\n2 3 2\n1 2 1.5\n2 3 4\n",
        "# name: A\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 3\n1 2 1.5\n2 3 4\n",
        "[[0.  1.5 0. ]\n [0.  0.  4. ]]\n",
        "A = [0 1.5 0; 0 0 4];\n",
        "A = [0 1.5 0\n     0 0 4];\n",
        "     0    1    2\n0  0.0  1.5  0.0\n1  0.0  0.0  4.0\n",
        '"V1" "V2" "V3"\n"1" 0 1.5 0\n"2" 0 0 4\n',
        "     [,1] [,2] [,3]\n[1,]    0  1.5    0\n[2,]    0  0.0    4\n",
    ],
)
def test_a_matrix_is_known_by_its_content(text, saved):
    A, notes = constraints(saved, text)
    assert (dense(A), notes) == ([[0, 1.5, 0], [0, 0, 4]], "")


def test_a_wrapped_vector_is_one_vector(saved):
    path = saved("[1.5 2.5\n 3.5 4.5]\n")
    F = problem_from(affine(np.eye(4).tolist(), {"file": path.name}), path.parent).operator
    assert F.q.exact.tolist() == [1.5, 2.5, 3.5, 4.5]


def test_bare_triplets_do_not_pass_for_rows_in_silence(saved):
    for text in ("1 1 0.5\n1 2 0.5\n", "2 3 2\n1 2 1.5\n2 3 4\n"):
        assert "(row, column, value)" in constraints(saved, text)[1]
    with refused("display of a sparse matrix"):
        constraints(saved, "  (0, 1)\t1.5\n  (1, 2)\t4.0\n")


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr"])
def test_every_sparse_form_of_scipy(form, tmp_path):
    scipy.sparse.save_npz(tmp_path / "M.npz", scipy.sparse.coo_array(X[:2]).asformat(form))
    M = problem_from(affine({"file": "M.npz"}), tmp_path).operator.M
    assert M.sparse
    assert np.array_equal(M.exact, X[:2])


def test_variables_that_no_key_refers_to_are_named(tmp_path):
    np.savez(tmp_path / "d.npz", M=X[:2], q=X[0], lo=X[1])
    M, q = ({"file": "d.npz", "variable": name} for name in "Mq")
    with pytest.warns(UserWarning, match=r"d\.npz: not used: 'lo'$"):
        problem_from(affine(M, q), tmp_path)


def test_true_sizes_count_as_used_and_a_structure_is_opened(tmp_path):
    notes = []
    scipy.io.savemat(tmp_path / "p.mat", {"lcp": {"M": X[:2], "q": X[0], "n": 2, "m": 7}})
    assert load_problem(tmp_path / "p.mat", notes).dim == 2
    assert "not used: 'm';" in notes[0]


@pytest.mark.parametrize(
    ("flat", "full"),
    [
        (affine(2, -1, start=0), affine([[2]], [-1], start=[0])),
        (affine(q=[[1], [2]], start=[]), affine(q=[1, 2])),
        (
            affine({"shape": [1, 1], "entries": [0, 0, 2]}, 1),
            affine({"shape": [1, 1], "entries": [[0, 0, 2]]}, [1]),
        ),
        (
            affine(1, 1, set={"type": "polyhedron", "A": [1, -1], "lower": "-Inf", "upper": 1}),
            affine(1, 1, set={"type": "polyhedron", "A": [[1], [-1]], "lower": None, "upper": 1}),
        ),
        (
            affine(operator={"type": "least_squares", "A": [1, 2], "b": 3}),
            affine(operator={"type": "least_squares", "A": [[1, 2]], "b": [3]}),
        ),
        (
            affine(operator={"type": "least_squares", "A": [1, 2], "b": [3, 4]}),
            affine(operator={"type": "least_squares", "A": [[1], [2]], "b": [3, 4]}),
        ),
        (
            affine(
                1, 1, set={"type": "product", "factors": {"type": "ball", "center": 0, "radius": 1}}
            ),
            affine(
                1,
                1,
                set={"type": "product", "factors": [{"type": "ball", "center": [0], "radius": 1}]},
            ),
        ),
    ],
)
def test_jsonencode_may_flatten(flat, full):
    schema("problem").validate(flat)
    assert problem_document(problem_from(flat)) == problem_document(problem_from(full))


def test_cells_structures_and_piles_of_iterates(tmp_path):
    cells = np.array([*(x[:, None] for x in X), np.zeros((0, 0))], dtype=object)
    structures = np.array([(x, k) for k, x in enumerate(X)], dtype=[("x", "O"), ("k", "O")])
    scipy.io.savemat(tmp_path / "cells.mat", {"X": cells, "x": X[-1], "beta": 0.5})
    scipy.io.savemat(tmp_path / "structures.mat", {"history": structures})
    np.savez(tmp_path / "unnamed.npz", *X)
    with (tmp_path / "appended.dat").open("wb") as file:
        for x in X:
            np.save(file, x)
    np.savetxt(tmp_path / "ascii.mat", X)
    scipy.io.savemat(tmp_path / "plain.mat", {"X": X, "Y": cells, "info": {"errors": [3, 2, 1]}})
    for name in ("cells.mat", "plain.mat", "unnamed.npz", "appended.dat", "ascii.mat"):
        assert iterates(tmp_path / name, 2) == X.tolist()
    assert iterates(tmp_path / "structures.mat", 2, variable="history.x") == X.tolist()
    assert "not used: 'x', 'beta'" in open_trace(tmp_path / "cells.mat", 2).notes[0]


def test_a_ragged_cell_array_does_not_leave_the_last_iterate_as_the_trace(tmp_path):
    cells = np.array([np.ones(2), np.ones(3)], dtype=object)
    scipy.io.savemat(tmp_path / "t.mat", {"X": cells, "x": X[-1]})
    with refused("'X', 'x'", "--variable"):
        iterates(tmp_path / "t.mat", 2)
    with refused("'X'", "cell array"):
        iterates(tmp_path / "t.mat", 2, variable="X")


def test_octaves_text_holds_what_its_binary_file_does():
    text, binary = (read_variables(SAMPLES / f"octave_{form}.mat") for form in ("text", "v7"))
    assert text.keys() == binary.keys() >= {"M", "D", "S", "c", "h.x", "st.M"}
    for name, values in binary.items():
        if values is None:
            assert text[name] is None
        else:
            assert np.array_equal(densified(text[name]).squeeze(), densified(values).squeeze())
    assert text["c"].tolist() == text["h.x"].tolist() == text["i"].tolist() == [[1, 2], [3, 4]]


def zipped(member):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(member, "")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped("t/data.pkl"), "PyTorch"),
        (zipped("[Content_Types].xml"), "workbook"),
        (zipped("t.csv"), "unpack"),
        (pickle.dumps([1.0]), "pickle"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"MATLAB 7.3 MAT-file, HDF5 schema".ljust(124) + b"\x00\x02IM", "-v7.3"),
        (b"Octave-1-L\x00", "Octave's binary"),
        (b"PAR1\x15", "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, message, saved):
    with refused("t.bin", message):
        iterates(saved(content, "t.bin"), 2)
