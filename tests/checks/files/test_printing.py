"""Few digits are recognised, and nothing else is taken for them."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from checks.files.support import SAMPLES
from vicheck.files.printing import Printing
from vicheck.files.traces import open_trace, trace_from_lines


def run(seed, steps=30, rate=0.8, scale=1.0):
    """Iterates that shrink towards 0, from a typed start."""
    u = np.random.default_rng(seed).normal(size=(steps, 3)) * rate ** np.arange(steps)[:, None]
    u[0] = [1, 0, 0.5]
    return u * scale


def read(rows, spell, precision=None, line="{}"):
    lines = [line.format(",".join(map(spell, row))) for row in rows]
    return trace_from_lines(lines, "out", len(rows[0]), precision)


def test_the_samples():
    assert open_trace(SAMPLES / "rotation_right_6_digits.csv", 2).printing == Printing(digits=6)
    for name in ("rotation_right.csv", "rotation_wrong.csv", "simplex_to_noise.jsonl"):
        assert open_trace(SAMPLES / name, 0).printing is None


@pytest.mark.parametrize("name", ["rotation_right.csv", "rotation_wrong.csv"])
def test_no_beginning_of_an_exact_sample_is_loosened(name):
    lines = (SAMPLES / name).read_text().splitlines()
    assert not any(trace_from_lines(lines[:k], name, 2).printing for k in range(len(lines)))


@pytest.mark.parametrize("line", ["{}", '{{"u": [{}]}}'])
@pytest.mark.parametrize(
    ("spell", "printing"),
    [
        ("{:g}".format, Printing(digits=6)),
        ("{:.15g}".format, Printing(digits=15)),
        ("{:.16g}".format, Printing(digits=16)),
        ("{:.3e}".format, Printing(digits=4)),
        ("{:f}".format, Printing(decimals=6)),
        (lambda x: repr(round(float(x), 8)), Printing(decimals=8)),
        ("{:.17g}".format, None),
        ("{:.18e}".format, None),
        (str, None),
    ],
)
def test_a_format_is_found_and_bounds_the_error(spell, printing, line):
    rows = run(1)
    trace = read(rows, spell, line=line)
    assert trace.printing == printing
    for record, u in zip(trace.records, rows, strict=True):
        bound = printing.error(record.fields["u"]) + np.spacing(abs(u)) if printing else 0
        assert (abs(record.fields["u"] - u) <= bound).all()


def test_a_spreadsheets_general_format():
    def general(x):
        return f"{x:.5E}" if 0 < abs(x) < 1e-4 else f"{float(f'{x:.9f}'):.10g}"

    assert read(run(1, rate=0.5, scale=1000), general).printing == Printing(10, 9)


@pytest.mark.parametrize("steps", [2, 3, 5, 30])
def test_shortest_spellings_are_full_precision(steps):
    for seed in range(25):
        rows = run(seed, steps, scale=10.0 ** (seed % 7 - 3))
        assert read(rows, str).printing is None
        single = read(rows.astype(np.float32), str, "float32")
        assert single.printing is None
        assert np.array_equal([r.fields["u"] for r in single.records], rows.astype(np.float32))


@pytest.mark.parametrize("factor", ["0.9", "0.2", "0.5", "0.99", "1.001"])
def test_growing_decimals_are_exact(factor):
    rows = [[Fraction(x) * Fraction(factor) ** k for x in ("0.1", "0.7", "1.3")] for k in range(9)]
    for steps in range(1, 9):
        assert read(rows[:steps], lambda x: repr(float(x))).printing is None


@pytest.mark.parametrize(
    ("text", "printing"),
    [
        ("0,0 0.333333,0.666667", Printing(digits=6)),
        ("100 97.06 94.1776 91.3517", Printing(digits=6)),
        ("300000 295100 290296 285586 280969", Printing(digits=6)),
        ("0.000002 0.000003", Printing(decimals=6)),
    ],
)
def test_a_short_run(text, printing):
    assert read([line.split(",") for line in text.split()], str).printing == printing


def test_exact_integers_are_not_loosened():
    assert read([[0, 0], [123457, 234568]], str, "exact").printing is None


def test_beyond_float64():
    with mpmath.workdps(50):
        rows = [[mpmath.sqrt(k + x) for x in (0.1, 0.2)] for k in range(9)]
        assert read(rows, lambda x: mpmath.nstr(x, 30), "50").printing == Printing(digits=30)
        assert read(rows, lambda x: mpmath.nstr(x, 53), "50").printing is None
        as_numbers = read(rows, lambda x: mpmath.nstr(x, 53), "50", '{{"u": [{}]}}')
    assert as_numbers.printing == Printing(digits=15)


def test_the_bound():
    values = np.array([0, 0.001, -999.999, np.nan])
    assert Printing(digits=6).error(values) == pytest.approx([0, 5e-9, 5e-4, 0], abs=0)
    assert Printing(digits=2).error(Fraction(1, 3)) == pytest.approx(0.005)
    assert Printing(decimals=2).error(0.0) == 0.005
    assert "only 6 digits could be checked" in Printing(digits=6).note
