"""Tables as people save them give the clean table's iterates, or a refusal."""

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from checks.files.support import examples, iterates, refused
from vicheck.files.traces import open_trace

CLEAN = [[1, 0], [0.75, 0.5], [0.3125, 0.75], [-0.140625, 0.71875]]
START = np.array([1.0, 0.0])
PLAIN = "1,0\n0.75,0.5\n0.3125,0.75\n-0.140625,0.71875\n"
COUNTED = "".join(f"{k},{line}\n" for k, line in enumerate(PLAIN.split()))
TURNED = "1,0.75,0.3125,-0.140625\n0,0.5,0.75,0.71875\n"
FORMS = {
    "header": "u1,u2\n" + PLAIN,
    "title": "Run 3, 2025-01-02,,\n\nu1,u2\n" + PLAIN,
    "title that begins like a counter's name": "Iterates follow\n" + PLAIN.replace(",", " "),
    "comments": "# made by me\n% and you\n" + PLAIN.replace("0.5\n", "0.5  # halved\n,\n\n"),
    "settings above and a summary below": f"beta=0.5, gamma=1.8\n{PLAIN}res: 1e-9, steps: 3\n",
    "warnings between": PLAIN.replace("0.5\n", "0.5\nWarning: step 1 was slow\n-----,-----\n"),
    "glued labels": "".join(f"k={k}0 {x} {y} res=0.{k}\n" for k, (x, y) in enumerate(CLEAN)),
    "a label on each": "".join(f"x={x} y={y}\n" for x, y in CLEAN),
    "counter in brackets": "".join(f"[{k}] {x} {y}\n" for k, (x, y) in enumerate(CLEAN)),
    "a list in a comment": PLAIN.replace("\n", "  # [7, 8]\n"),
    "a bracket left open": "".join(f"[ Info: x = {row}\n" for row in CLEAN),
    "comments like Octave's": "# name: run 1\n# type: extragradient\n" + PLAIN,
    "counter": COUNTED,
    "named counter": "iteration,u1,u2\n" + COUNTED,
    "pandas": ",0,1\n" + COUNTED,
    "labels": "".join(f"iter {k} u = {x} {y}\n" for k, (x, y) in enumerate(CLEAN)),
    "columns": TURNED,
    "columns under a counter": "0,1,2,3\n" + TURNED,
    "columns with labels": "k,0,1,2,3\nu1," + TURNED.replace("\n0", "\nu2,0"),
    "columns from pandas": ",0,1,2,3\n0," + TURNED.replace("\n0", "\n1,0"),
    "semicolons": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "tabs with decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces with decimal commas": PLAIN.replace(",", "  ").replace(".", ","),
    "quotes": "".join(f'"{x}","{y}"\n'.replace(".", ",") for x, y in CLEAN),
    "trailing separators": PLAIN.replace(",", ", ").replace("\n", ",\n"),
    "lists": "".join(f"{row}\n" for row in CLEAN),
    "fortran": "".join(f" {x:.16E} {y:.16E}\n" for x, y in CLEAN).replace("E", "D"),
    "typographic minus": PLAIN.replace("-", "−"),
    "page break": "\f\n" + PLAIN.replace(",", " "),
    "windows": ("\ufeff" + PLAIN.replace("\n", "\r\n")).encode(),
    "old mac": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.encode("utf-16"),
    "code page": ("Größe,Maß\n" + PLAIN).encode("cp1252"),
}


@pytest.mark.parametrize("start", [None, START])
@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_table(form, start, saved):
    assert iterates(saved(FORMS[form]), 2, start=start) == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,O\n" + PLAIN, "line 1: cell 2: 'O' is not a number"),
        (",0\n" + PLAIN, "line 1: cell 1: the number is missing"),
        ("1\n" + PLAIN, "line 1: the row has length 1"),
        ("#NUM!,#NUM!\n" + PLAIN, "line 1: cell 1"),
        (PLAIN + "#N/A,#N/A\n", "line 5: cell 1"),
        (PLAIN + "n/a,n/a\n", "line 5: cell 1"),
        (PLAIN + "Err:502,Err:502\n", "line 5: cell 1"),
        ("iter 1 x 1.5 2\n" * 3 + "iter 2 restart x 1.5 2\n", "line 4"),
        (PLAIN + "restart,0.5,0.5\n" + PLAIN, "line 5: this may be a row"),
        (PLAIN + "0.5", "line 5: the row has length 1"),
        (PLAIN + "1,2,3\n", "line 5: the row has length 3"),
        (PLAIN + "None,None\n", "line 5"),
        ("1,234\t0.5\n" * 4, "thousands"),
        ("1.5,2,3\n" * 4, "--columns"),
        ("k,u1\n0,1\n1,2\n2,3\n", "length 1 after its counter"),
        ("0,7\n1,8\n2,9\n3,5\n", "counter"),
        ("hello\nworld\n", "a row of numbers is needed"),
    ],
)
def test_a_wrong_table_is_refused(text, message, saved):
    with refused("table.csv", message):
        iterates(saved(text), 2)


def test_a_square_table(saved):
    path = saved("1,2\n3,4\n")
    with refused("--layout"):
        iterates(path, 2)
    assert iterates(path, 2, layout="rows") == iterates(path, 2, start=[1, 2]) == [[1, 2], [3, 4]]
    assert (
        iterates(path, 2, layout="columns") == iterates(path, 2, start=[1, 3]) == [[1, 3], [2, 4]]
    )


def test_a_square_table_too_large_to_hold(saved, monkeypatch):
    monkeypatch.setattr("vicheck.files.tables.layout._HELD", 10)
    with refused("--layout"):
        iterates(saved("5,5,5,5,5\n" * 5), 5)
    assert len(iterates(saved("5,5,5,5,5\n" * 4), 5)) == 4


def test_a_header_of_numbers(saved):
    path = saved("0,1\n" + PLAIN)
    with refused("line 1", "--layout rows"):
        iterates(path, 2)
    assert iterates(path, 2, start=START) == CLEAN
    assert iterates(path, 2, start=[0, 1]) == iterates(path, 2, layout="rows") == [[0, 1], *CLEAN]


def test_picked_columns(saved):
    path = saved("k,u1,u2,beta\n0,1,0,0.5\n1,0.75,0.5,\n")
    for columns in ("2-3", "2,3", [2, 3]):
        assert iterates(path, 2, columns=columns) == CLEAN[:2]
    for columns in ("3-2", "0", "2,2", "a"):
        with refused("--columns"):
            iterates(path, 2, columns=columns)


def test_further_columns_are_not_taken_for_a_turned_table(saved):
    with refused("--columns"):
        iterates(saved("1,0,9.5\n0.75,0.5,8.5\n"), 2, start=START)


def test_a_skipped_iterate_is_left_to_the_audit(saved):
    assert iterates(saved(COUNTED.replace("2,0.3125,0.75\n", "")), 2, start=START) == [
        *CLEAN[:2],
        CLEAN[3],
    ]


def test_one_variable(saved):
    for text in ("0\n0.5\n", "0,0.5,", "k,u\n0,0\n1,0.5"):
        assert iterates(saved(text), 1, start=[0]) == [[0], [0.5]]


def test_decisions_are_noted(saved):
    assert open_trace(saved(PLAIN), 2).notes == []
    assert "column" in open_trace(saved(TURNED), 2).notes[0]
    assert "counter" in open_trace(saved(COUNTED), 2).notes[0]
    assert "NaN" in open_trace(saved(PLAIN + ",\n"), 2).notes[0]


def test_arrays(tmp_path):
    table = np.array(CLEAN)
    np.save(tmp_path / "u.npy", table.astype(np.float32))
    np.savez(tmp_path / "u.npz", U=table.T, beta=0.5)
    scipy.io.savemat(tmp_path / "u.mat", {"U": table, "errors": [1, 2, 3]})
    assert open_trace(tmp_path / "u.npy", 2).precision == "float32"
    for source in (tmp_path / "u.npy", tmp_path / "u.npz", table, table.T, CLEAN):
        assert iterates(source, 2) == CLEAN
    assert iterates(table[:2], 2) == CLEAN[:2]
    assert iterates(tmp_path / "u.mat", 2, variable="U") == CLEAN
    with refused("'U', 'errors'", "--variable"):
        iterates(tmp_path / "u.mat", 2)


@examples(200)
@given(
    shape=st.tuples(st.integers(2, 5), st.integers(1, 4)),
    seed=st.integers(0, 99),
    separator=st.sampled_from([",", ", ", ";", "\t", "  "]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_any_combination_is_read_rightly(folder, shape, seed, separator, flags):
    counter, header, turned, commas = flags
    table = np.random.default_rng(seed).normal(size=shape).tolist()
    rows = [[str(k)] * counter + list(map(repr, u)) for k, u in enumerate(table)]
    rows = [["k"] * counter + [f"u{i}" for i in range(shape[1])]] * header + rows
    text = "\n".join(map(separator.join, zip(*rows, strict=True) if turned else rows))
    several = len(rows if turned else rows[0]) > 1
    if commas and several and "," not in separator:
        text = text.replace(".", ",")
    (folder / "t.csv").write_text(text)
    assert iterates(folder / "t.csv", shape[1], start=np.array(table[0])) == table
