"""Matrix Market, Siconos, NumPy and MATLAB files."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.io
from scipy.sparse import csc_array, issparse

from checks.files.support import affine, refused
from vicheck.files.arrays import read_variables
from vicheck.files.arrays.matrix_market import read_matrix_market
from vicheck.files.arrays.variables import densified
from vicheck.files.problems import load_problem, problem_from

M = [[1, 2], [3, 4]]
BANNER = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("array real general\n2 2\n1\n3\n2\n4", M),
        ("array real symmetric\n2 2\n1\n2\n3", [[1, 2], [2, 3]]),
        ("array integer skew-symmetric\n2 2\n5", [[0, -5], [5, 0]]),
        ("coordinate real general\n% note\n\n2 2 1\n1 2 1.5D0", [[0, 1.5], [0, 0]]),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 5", [[0, -5], [5, 0]]),
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1", [[1, 1], [1, 0]]),
        ("coordinate real general\n2 2 0", [[0, 0], [0, 0]]),
    ],
)
def test_matrix_market(text, matrix, saved):
    path = saved(BANNER + text, "M.mtx")
    loaded = problem_from(affine(M={"file": path.name}), path.parent).operator.M
    assert loaded.exact.tolist() == matrix
    assert loaded.sparse == text.startswith("coordinate")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("array complex general\n1 1\n1 0", "line 1: the matrix is complex"),
        ("array real general\n2 2\n1\n2\n3", "3 entries are listed"),
        ("array real general\n2 2\n1 2\n3 4", "line 3: an array has one number"),
        ("array real general\n999999 999999", "limited"),
        ("coordinate real general\n2 2 1\n0 1 1", "line 3: the row '0'"),
        ("coordinate real general\n2 2 1\n1 1 1,5", "line 3: '1,5' is not a number"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "(1, 2) is given twice"),
    ],
)
def test_wrong_matrix_market(text, message, saved):
    with refused("M.mtx", message):
        read_matrix_market(saved(BANNER + text, "M.mtx"))


def test_public_matrices(public):
    paths = sorted((public / "matrix_market").glob("*.mtx"))
    assert paths
    for path in paths:
        if "complex" in path.name:
            with refused("is complex"):
                read_matrix_market(path)
            continue
        ours, theirs = read_matrix_market(path), scipy.io.mmread(path)
        assert issparse(ours) == issparse(theirs), path
        assert np.array_equal(densified(ours), densified(theirs)), path


def test_csv_and_npy_data(saved, tmp_path):
    saved(",a,b\n0,1,2\n1,3,4\n", "M.csv")
    saved("q\n0.1\n1/3\n", "q.csv")
    np.save(tmp_path / "start.npy", np.array([[200, 1]], dtype=np.uint8))
    document = affine({"file": "M.csv"}, {"file": "q.csv"}, start={"file": "start.npy"})
    problem = problem_from(document, tmp_path)
    assert problem.operator.M.exact.tolist() == M
    assert problem.operator.q.exact.tolist() == [Fraction(0.1), Fraction(1, 3)]
    assert problem.start.exact.tolist() == [200, 1]
    with refused("q", "M.csv", "one row or one column"):
        problem_from(affine(q={"file": "M.csv"}), tmp_path)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Fraction(1), Fraction(2)])
    np.save(tmp_path / "q.npy", objects)
    np.savez(tmp_path / "q.npz", q=objects)
    for name in ("q.npy", "q.npz"):
        with refused(name, "pickled"):
            problem_from(affine(q={"file": name}), tmp_path)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("2 0 2 2 2 2  1 3 2 4  5 6\nRemark 4.1", M),
        ("3 1 3 3  2 2 2  2 3  2 3  3 2  0 1 2  0 0  0 1 3 2 4  1 7 8  5 6 0", None),
    ],
)
def test_siconos_stores_by_columns(text, matrix, saved):
    operator = load_problem(saved(text, "lcp.dat")).operator
    assert operator.M.exact.tolist() == (matrix or [[1, 2, 0], [3, 4, 0], [7, 8, 0]])
    assert operator.q.exact.tolist()[:2] == [5, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 0 2 2 2 2\n1 3 2 4\n5", "line 3: the file ends where an entry of q"),
        ("1 0 1 1 1 1 1 1 1", "more numbers"),
        ("2 0 2 3", "2 × 3"),
        ("2 2", "storage type"),
        ("50000 0 50000 50000", "limited"),
    ],
)
def test_wrong_siconos(text, message, saved):
    with refused("lcp.dat", message):
        load_problem(saved(text, "lcp.dat"))


def test_public_lcps(public):
    problems = {path.stem: load_problem(path) for path in (public / "siconos").glob("*.dat")}
    answers = {
        "lcp_deudeu": [4 / 3, 7 / 3],
        "lcp_deudeu_block": [4 / 3, 7 / 3],
        "lcp_ortiz": [2 / 3, 0, 1 / 3, 0],
        "lcp_exp_murty": [0, 0, 0, 0, 0, 1.0],
        "lcp_CPS_4": [2, 2, 2, 92.0],
    }
    for name, z in answers.items():
        assert abs(np.minimum(z, problems[name].F(np.array(z)))).max() < 1e-12, name


def save_variables(path, **variables):
    if path.suffix == ".mat":
        scipy.io.savemat(path, variables)
    else:
        np.savez(path, **variables)
    return path


@pytest.mark.parametrize("name", ["p.mat", "p.npz"])
def test_lcp_and_qp(name, tmp_path):
    with pytest.warns(UserWarning, match="not used: 'note'"):
        lcp = load_problem(save_variables(tmp_path / name, M=M, q=[[5], [6]], note="hello"))
    assert lcp.operator.M.exact.tolist() == M
    small = {"q": np.uint8([200]), "u": np.uint8([3]), "r": np.int16(-100)}
    qp = load_problem(save_variables(tmp_path / name, P=[[2]], A=[[1]], l=[-1e20], **small))
    assert qp.operator.q.exact.tolist() == [200, 3]
    assert qp.objective(np.array([1.0])) == 101


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"M": M}, "holds 'M', where an LCP"),
        ({"M": M, "q": [1, 2], "lb": [1, 1]}, "where an LCP"),
        ({"M": M, "q": [1j, 2]}, "'q' is complex"),
        ({"M": M, "q": "ab"}, "other than numbers"),
        ({"P": np.triu(M), "q": [1, 2], "A": M, "l": [0, 0], "u": [1, 1]}, "triangular"),
    ],
)
def test_wrong_variables(variables, message, tmp_path):
    with refused("p.mat", message):
        load_problem(save_variables(tmp_path / "p.mat", **variables))


def assert_read_as_scipy_does(path):
    ours = read_variables(path)
    for name, theirs in scipy.io.loadmat(path).items():
        if not name.startswith("__"):
            assert np.array_equal(densified(ours[name]), densified(theirs)), (path, name)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_arrays(compressed, tmp_path):
    variables = {f"a_{kind}": np.array([[1, 2, 3], [4, 5, 6]], kind) for kind in "bBhHiIqQfd"}
    variables |= {"s": csc_array([[0, 1.5, 0], [2, 0, 0]]), "z": csc_array((2, 2)), "e": []}
    scipy.io.savemat(tmp_path / "v.mat", variables, do_compression=compressed)
    assert_read_as_scipy_does(tmp_path / "v.mat")


def test_public_qps(public):
    paths = list((public / "maros_meszaros").glob("*.mat"))
    assert paths
    for path in paths:
        assert_read_as_scipy_does(path)
    hs268 = load_problem(public / "maros_meszaros" / "HS268.mat")
    assert hs268.objective(np.array([1.0, 2, -1, 3, -4])) == 0


@pytest.mark.parametrize("header", ["row,col,value", "# i j v", '"row","column","data"'])
def test_triplets_under_their_names_are_refused(saved, header):
    path = saved(f"{header}\n0,0,1\n1,1,2\n2,2,3\n")
    with refused("(row, column, value)", "Matrix Market"):
        problem_from(affine({"file": path.name}, [0, 0, 0]), path.parent)
