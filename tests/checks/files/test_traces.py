"""Traces in JSON Lines and from Python, and the writer."""

import json
import math
import os
import threading
import tracemalloc
from fractions import Fraction
from itertools import count, islice

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viref
from checks.files.support import SAMPLES, examples, iterates, refused, schema
from vicheck.files.traces import open_trace, parameters_document, trace_from_lines, trace_writer
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.floats import FLOAT64
from viref.running.registry import METHODS

PRECISIONS = ["float32", "float64", "exact", "5", "15", "16", "50"]


def fields(*lines, dim=2, precision=None):
    return [record.fields for record in trace_from_lines(lines, "out", dim, precision).records]


def test_a_sample():
    trace = open_trace(SAMPLES / "other_gamma.jsonl", 0)
    assert (trace.method, trace.precision) == ("pc-ii", "float64")
    assert trace.parameters == {"nu": 0.875, "gamma": 1.5}
    assert next(trace.records).place.endswith("other_gamma.jsonl, line 2")
    assert open_trace(SAMPLES / "other_gamma.jsonl", 5, precision="30").precision == "30"


def test_types_follow_the_precision():
    line = '{"u": [0.1, "0.1"], "beta": "0.1", "nu": 1, "x": [1, 2, 3], "v": null}'
    (floats,), (exact,) = fields(line), fields(line, precision="exact")
    assert floats["u"].dtype == np.float64
    assert (floats["beta"], type(floats["nu"])) == (Fraction(1, 10), float)
    assert "v" not in floats
    assert exact["u"].tolist() == [Fraction(0.1), Fraction(1, 10)]
    assert type(exact["nu"]) is Fraction


@pytest.mark.parametrize("precision", ["float32", "float64", "50"])
def test_a_failing_solver_is_not_bad_input(precision):
    line = '{"u": [nan, -nan, NaN, null, "nan", -nan(ind), Inf, -inf, Infinity], "beta": nan}'
    (record,) = fields(line, dim=9, precision=precision)
    assert all(map(math.isnan, [*record["u"][:6], record["beta"]]))
    assert record["u"][6:].tolist() == [math.inf, -math.inf, math.inf]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"beta": 1}', "'u'"),
        ('{"u": [1, 2, 3]}', "u has length 3"),
        ('{"u": [1, 2], "v": [1]}', "v has length 1"),
        ('{"u": [1, 2.', "cut short"),
        ('{"u": [1, true]}', "u: True is not a real number"),
        ('{"u": [[1, 2], [3, 4]]}', "shape"),
        ('{"u": [1, "1e999999999"]}', "beyond the limit"),
        ('{"u": [1, 2], "u": [1, 2]}', "twice"),
        ('{"u": [1, 2], "betta": 1}', "did you mean beta?"),
        ('{"u": [1, 2], "utilde": [1, 2]}', "did you mean u_tilde?"),
        ('{"format": "vicheck-trace/1"}', "first line"),
        ("done", "not valid JSON"),
    ],
)
def test_a_wrong_line_is_refused(line, message):
    with refused("out, line 3", message):
        fields('{"u": [0, 0]}', "", line)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ('{"format": "vicheck-trace/2"}', "vicheck-trace/2"),
        ('{"method": "ppa"}', '"format" is missing'),
        ('{"format": "vicheck-trace/1", "metod": "ppa"}', "did you mean method?"),
        ('{"format": "vicheck-trace/1", "precision": 1000000}', "10,000"),
        ('{"format": "vicheck-trace/1", "parameters": 1}', "parameters"),
        ('[{"u": [1, 2]},', "JSON Lines"),
    ],
)
def test_a_wrong_header_is_refused(header, message):
    with refused("out, line 1", message):
        fields(header)


def test_other_keys_get_one_note():
    lines = ['{"u": [1], "k": 0, "time": 1}', '{"u": [1], "k": 1, "residual": 0, "theta": 1}']
    trace = trace_from_lines(lines, "out", 1)
    assert [list(record.fields) for record in trace.records] == [["u"], ["u"]]
    (note,) = trace.notes
    assert "'k', 'time', 'residual', 'theta'" in note


@pytest.mark.parametrize("text", ["", "\n\n", '{"format": "vicheck-trace/1"}\n', "u1,u2\n"])
def test_no_records(text, saved):
    assert iterates(saved(text), 2) == []


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="the system has no named pipes")
def test_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_text, args=('{"u": [1, 2]}\n',), daemon=True).start()
    assert iterates(pipe, 2) == [[1, 2]]


@pytest.mark.parametrize("line", ['{{"u": [{0}.5, 1]}}', "{0}.5,1"])
def test_memory_does_not_grow(line):
    def peak(steps):
        tracemalloc.start()
        for _ in trace_from_lines(map(line.format, range(steps)), "out", 2).records:
            pass
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(3000) < 1.5 * peak(300)


def test_a_generator_may_reuse_its_array():
    def solver():
        u = np.zeros(2)
        for _ in count():
            yield {"u": u}
            u += 1

    records = list(islice(open_trace(solver(), 2).records, 3))
    assert [record.fields["u"][0] for record in records] == [0, 1, 2]


def test_the_last_u_next_is_a_record():
    steps = [{"method": "ppa"}, viref.Step([1, 2], [3, 4]), viref.Step([3, 4], [5, 6])]
    assert open_trace(steps, 2).method == "ppa"
    assert iterates(steps, 2) == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("u", "precision"),
    [
        (np.float32([1, 2]), "float32"),
        ([0, np.float32(2)], "float32"),
        ([1, 2], "float64"),
        (np.array([1, 2]), "float64"),
        ([0, Fraction(1, 3)], "exact"),
        (arithmetic_for(40).array([1, 2]), "40"),
    ],
)
def test_the_precision_is_inferred(u, precision):
    trace = open_trace([[1.0, 0.0], u], 2)
    assert trace.precision == precision


def test_a_users_mpmath_precision():
    with mpmath.workdps(30):
        assert open_trace([[mpmath.mpf(1) / 3]], 1).precision == "30"


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("method", ["pc-ii", "bregman"])
def test_a_run_is_written_without_loss(method, precision, tmp_path):
    problem, arithmetic = viref.catalogue.named("braess"), arithmetic_for(precision)
    steps = list(islice(viref.iterate(problem, method, precision=precision), 3))
    settings = METHODS[method].settings(problem, {}, 3)
    with trace_writer(tmp_path / "t.jsonl", method, arithmetic, settings) as write:
        for step in steps:
            write(step)
    trace = open_trace(tmp_path / "t.jsonl", 3)
    assert (trace.method, trace.precision, trace.printing) == (method, precision, None)
    assert METHODS[method].read(trace.parameters, 3)["gamma"] == settings["gamma"]
    for read, held in zip(trace.records, open_trace(steps, 3).records, strict=True):
        assert read.fields.keys() == held.fields.keys() - {"u_next"}
        for key, value in read.fields.items():
            assert np.array_equal(arithmetic.array([value]), arithmetic.array([held.fields[key]]))
    for line in (tmp_path / "t.jsonl").read_text().splitlines():
        schema("trace").validate(json.loads(line))


@examples(100)
@given(
    st.sampled_from([*PRECISIONS, "5000"]),
    st.lists(st.fractions(-(10**30), 10**30) | st.floats(-1e30, 1e30), min_size=1, max_size=3),
)
def test_no_number_changes(folder, precision, entries):
    arithmetic = arithmetic_for(precision)
    u = arithmetic.array(entries)
    with trace_writer(folder / "t.jsonl", "ppa", arithmetic, {}, start=u):
        pass
    (read,) = iterates(folder / "t.jsonl", 0)
    assert np.array_equal(arithmetic.array(read), u)


def test_infinities_are_written_as_valid_json(tmp_path):
    with trace_writer(tmp_path / "t.jsonl", "ppa", FLOAT64, {}, np.array([-math.inf, math.nan])):
        pass
    assert (tmp_path / "t.jsonl").read_text().endswith('{"u": ["-inf", "nan"]}\n')


def test_parameters():
    def written(method, **given):
        return parameters_document(METHODS[method].read(given, 2))

    for kernel in ({"type": "power", "q": "1.1"}, {"type": "quadratic", "Q": [[2, 1], [1, 2]]}):
        assert written("bregman", kernel=kernel, predictor=print) == {"kernel": kernel}
    assert written("continuation", partition=3, matrix="sor", corrections=2) == {
        "partition": ["1/3", "2/3", 1],
        "matrix": "sor",
        "corrections": 2,
    }
