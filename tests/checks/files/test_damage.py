"""Damaged input is read or refused. It never gives another exception."""

import io
import json
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_array

from checks.files.support import affine, examples, iterates
from vicheck.files.problems import load_problem, problem_from
from viref import BadInput


def binary(save, *arguments, **variables):
    buffer = io.BytesIO()
    save(buffer, *arguments, **variables)
    return buffer.getvalue()


LCP = {"M": csc_array([[2.0, 1], [0, 2]]), "q": np.ones(2)}
PROBLEMS = {
    "p.json": json.dumps(affine(set={"type": "ball", "center": [0, "1/3"], "radius": 1})).encode(),
    "p.dat": b"2 1 2 2 1 1 1 2 2 2 1 0 1 0 0 2 1 1 2 -5 -6",
    "p.mat": binary(scipy.io.savemat, LCP),
    "packed.mat": binary(scipy.io.savemat, LCP, do_compression=True),
    "p.npz": binary(np.savez, M=np.eye(2), q=np.ones(2)),
}
TABLES = {
    "t.jsonl": b'{"format": "vicheck-trace/1", "precision": 20}\n{"u": [1.50, "1/3"], "t": 1e-3}\n',
    "t.csv": b'k;u1;u2\n0;1;0\n1;"0,75";0,5\n2;1,25e-3;nan\n',
    "t.log": b"x0 = array([1., 0.])\n[1] x = [[0.5]\n [0.25]] r=(1e-3)\nx =\n{0.1, 2}\nDone: 3\n",
    "t.txt": b"Columns 1 through 2\nk=0 x=1, 2\n[1] 3\n[2] 4\nColumn 3\n[,1]\n[1,] 5\n",
    "t.json": b'{"X": [[1, 0], [0.5, null], [0.25, "1/3"]], "k": [0, 1, 2]}',
    "t.mat": b"# name: X\n# type: cell\n# rows: 1\n# columns: 1\n# name: c\n# type: sparse matrix\n"
    b"# nnz: 1\n# rows: 1\n# columns: 2\n1 2 0.5\n",
    "t.npy": binary(np.save, np.ones((3, 2))),
    "t.mtx": b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 1.5\n2 1 -1\n",
}
PIECES = st.binary(max_size=2) | st.text('0123456789.,;-e/"[]{}#\n\t ', max_size=4).map(str.encode)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), PIECES), min_size=1, max_size=3)
WORDS = ["type", "file", "dim", "u", "box", "product", "simplex", "l1", "1/0", "0.1", "nan", ""]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | st.sampled_from(WORDS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner),
    max_leaves=4,
)


def damaged(content, edits):
    for where, removed, piece in edits:
        index = int(where * len(content))
        content = content[:index] + piece + content[index + removed :]
    return content


@pytest.mark.parametrize("name", PROBLEMS)
@examples(80)
@given(edits=EDITS)
def test_a_damaged_problem(folder, name, edits):
    (folder / name).write_bytes(damaged(PROBLEMS[name], edits))
    with suppress(BadInput):
        load_problem(folder / name, notes=[])


@pytest.mark.parametrize("name", TABLES)
@examples(80)
@given(edits=EDITS, dim=st.integers(0, 2))
def test_a_damaged_table_or_trace(folder, name, edits, dim):
    (folder / name).write_bytes(damaged(TABLES[name], edits))
    with suppress(BadInput):
        iterates(folder / name, dim)
    with suppress(BadInput):
        problem_from(affine(M={"file": name}), folder, notes=[])


def test_each_byte_of_a_matlab_file(saved):
    content = PROBLEMS["p.mat"]
    for index in range(124, len(content)):
        with suppress(BadInput):
            load_problem(saved(content[:index] + b"\xd8" + content[index + 1 :], "p.mat"))


def slots(value):
    """Every container and key within a document."""
    for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(entry, dict | list):
            yield from slots(entry)


FACTORS = [
    {"type": "simplex", "dim": 1, "total": 2, "floor": 0},
    {"type": "polyhedron", "A": [[1]], "lower": [0], "upper": [None]},
]
SEPARABLE = {
    "theta1": {"type": "quadratic", "P": [[1]], "c": [0]},
    "theta2": {"type": "l1", "weight": 1},
    "X": {"type": "halfspace", "a": [1], "b": 1},
    "Y": {"type": "ball", "center": [1], "radius": 1},
} | {"A": [[1]], "B": [[1]], "b": [0]}
DOCUMENTS = [
    affine({"shape": [2, 2], "entries": [[0, 1, 1]]}, set={"type": "product", "factors": FACTORS}),
    affine(operator={"type": "cournot", "c": [1, 2], "b": [1, 1], "l1": 1}, start=[1, 1]),
    {"format": "vicheck-problem/1", "separable": SEPARABLE, "solution": [0, 0]},
]


@examples(250)
@given(st.sampled_from(DOCUMENTS), st.integers(0, 1000), VALUES)
def test_any_value_anywhere_in_a_problem(sound, index, value):
    document = json.loads(json.dumps(sound))
    places = list(slots(document))
    container, key = places[index % len(places)]
    container[key] = value
    with suppress(BadInput):
        problem_from(document)


@examples(150)
@given(st.lists(VALUES, max_size=3), VALUES, st.sampled_from([None, "float32", "exact"]))
def test_any_python_value_as_a_trace(items, beta, precision):
    for source in (items, [{"u": [1], "beta": beta}], np.fromiter(items, object)):
        with suppress(BadInput):
            iterates(source, 0, precision=precision)
