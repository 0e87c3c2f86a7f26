"""Picking iterates, and reading the keys and row lengths that a method brings."""

import json
from itertools import count

import numpy as np
import pytest

from vicheck.files.traces import open_trace
from viref import BadInput

ITERATES = [[k + 0.5, -k / 4] for k in range(6)]
PICKS = {
    "2-4": [1, 2, 3],
    "2-": [1, 2, 3, 4, 5],
    "-2": [0, 1],
    "1-/2": [0, 2, 4],
    "2-/2": [1, 3, 5],
    "2-99/3": [1, 4],
    range(2, 5): [1, 2, 3],
    range(1, 7, 5): [0, 5],
}


def sources(folder):
    (folder / "t.jsonl").write_text("".join(json.dumps({"u": u}) + "\n" for u in ITERATES))
    (folder / "t.json").write_text(json.dumps(ITERATES))
    np.savetxt(folder / "rows.csv", ITERATES, delimiter=",", header="x,y", comments="")
    np.savetxt(folder / "columns.txt", np.transpose(ITERATES))
    np.save(folder / "t.npy", ITERATES)
    steps = [{"u": ITERATES[k], "u_next": ITERATES[k + 1]} for k in range(5)]
    return [*folder.iterdir(), ITERATES, np.array(ITERATES), steps]


@pytest.mark.parametrize("rows", PICKS)
def test_rows_pick_the_same_iterates_from_every_source(tmp_path, rows):
    for source in sources(tmp_path):
        trace = open_trace(source, 2, rows=rows)
        assert [r.fields["u"].tolist() for r in trace.records] == [ITERATES[k] for k in PICKS[rows]]
        assert trace.rows.first == PICKS[rows][0] + 1


def test_rows_end_an_endless_source_and_a_stride_drops_u_next():
    steps = ({"u": [k], "u_next": [k + 1]} for k in count())
    records = list(open_trace(steps, 1, rows="2-6/2").records)
    assert [r.fields for r in records] == [{"u": 1}, {"u": 3}, {"u": 5}]


@pytest.mark.parametrize("rows", ["0-3", "3-2", "5", "1-/0", "a-b", "", range(4), range(5, 1, -1)])
def test_bad_rows_are_refused(rows):
    with pytest.raises(BadInput, match="--rows"):
        open_trace(ITERATES, 2, rows=rows)


def test_expected_keys_are_numbers_or_vectors_of_any_length():
    trace = open_trace([{"u": [1, 2], "mean": [3, 4, 5], "bet": 0.5, "d": 7, "t": [8]}], 2)
    trace.expect(["mean", "bet", "d", "t"])
    ((_, fields),) = trace.records
    read = {key: np.asarray(value).tolist() for key, value in fields.items()}
    assert read == {"u": [1, 2], "mean": [3, 4, 5], "bet": 0.5, "d": 7, "t": [8]}
    assert not trace.notes


def test_the_header_may_name_a_method_with_longer_rows():
    trace = open_trace([{"method": "pdhg"}, {"u": [1, 2, 3]}], 2)
    trace.resize(3)
    assert [len(r.fields["u"]) for r in trace.records] == [3]
