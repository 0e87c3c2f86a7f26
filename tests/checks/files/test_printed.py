"""Printed iterates are read back, within a bound that holds, or are refused with the cause."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from checks.files.forms import FULL, ROUNDED
from checks.files.support import examples, iterates, refused
from vicheck.files.traces import open_trace

TWO = "[1.5 0.25]\n[0.5 0.75]\n[0.25 1.5]\n"
READ = [[1.5, 0.25], [0.5, 0.75], [0.25, 1.5]]
START = np.array(READ[0])


@st.composite
def runs(draw):
    """Iterates of mixed sizes that shrink or stay, some with an entry held at a bound of 0."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    steps, dim = draw(st.integers(8, 14)), draw(st.sampled_from([2, 3, 7, 16]))
    scale, rate = draw(st.sampled_from([1, 1, 300, 1e-3])), draw(st.sampled_from([1, 0.5]))
    X = random.normal(size=(steps, dim)) * scale * rate ** np.arange(steps)[:, None]
    if draw(st.booleans()):
        X[2:, 0] = 0
    return X


def read(folder, text, X):
    (folder / "log.txt").write_text(text)
    trace = open_trace(folder / "log.txt", X.shape[1], start=X[0])
    return np.array([record.fields["u"] for record in trace.records]), trace


@pytest.mark.parametrize("form", FULL)
@examples(10)
@given(X=runs())
def test_full_digits_come_back_unchanged(folder, form, X):
    U, trace = read(folder, FULL[form](X), X)
    assert np.array_equal(U, X)
    assert (trace.printing, trace.precision) == (None, "float64")


@pytest.mark.parametrize("form", ROUNDED)
@examples(10)
@given(X=runs())
def test_rounded_digits_come_back_within_a_tight_bound(folder, form, X):
    write, coarsest = ROUNDED[form]
    U, trace = read(folder, write(X), X)
    assert U.shape == X.shape
    bound = trace.printing.error(U) if trace.printing else 0
    assert (abs(U - X) <= bound + np.spacing(abs(X))).all()
    assert (bound <= coarsest * np.maximum(1, abs(X))).all()


def test_full_digits_of_large_numbers_are_not_taken_for_fourteen_decimals(folder):
    X = np.random.default_rng(0).uniform(64, 128, (8, 2))
    assert read(folder, FULL["coloured"](X), X)[1].printing is None


def test_one_line_of_r_with_eight_decimals_is_not_taken_for_numpy(folder):
    X = np.random.default_rng(1).normal(size=(8, 2))
    U, trace = read(folder, ROUNDED["R"][0](X), X)
    assert (abs(U - X) <= trace.printing.error(U)).all()


def test_numpy_may_change_its_notation_long_after_the_first_lines(folder):
    X = np.random.default_rng(0).uniform(0.1, 1, (260, 2))
    X[240:] *= [1e-7, 1e4]
    U, trace = read(folder, ROUNDED["print(x)"][0](X), X)
    assert (abs(U - X) <= trace.printing.error(U) + np.spacing(X)).all()


@pytest.mark.parametrize("form", [ROUNDED["repr(x)"][0], FULL["NumPy scalars"]])
def test_float32_is_told_by_its_printed_type(folder, form):
    X = np.random.default_rng(0).uniform(0.2, 9, (9, 3)).astype(np.float32)
    U, trace = read(folder, form(X), X)
    assert trace.precision == "float32"
    assert np.array_equal(U, X)


@pytest.mark.parametrize("text", ["tensor([1.5000, 0.2500])\n" * 3, "Float32[1.5, 2.5f-1]\n" * 3])
def test_other_ways_to_say_float32(text, saved):
    assert open_trace(saved(text), 2).precision == "float32"
    assert iterates(saved(text), 2) == [READ[0]] * 3


@pytest.mark.parametrize(
    "line", ["[Fraction(1, 3), Fraction(-2, 1)]", "Rational{Int64}[1//3, -2//1]"]
)
def test_fractions_stay_exact(line, saved):
    assert iterates(saved(f"{line}\n" * 3), 2, precision="exact") == [[Fraction(1, 3), -2]] * 3


@pytest.mark.parametrize("last", ["[nan inf]", "[null, Infinity]", "[NA, Inf]"])
def test_a_failed_last_step_is_kept(last, saved):
    assert str(iterates(saved(TWO + last), 2)[-1]) == "[nan, inf]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(np.ones((600, 2))), "shortened with '...'"),
        (f"x = {np.ones(2000)}\n" * 3, "tolist()"),
        ("3-element Vector{Vector{Float64}}:\n [1.5, 2.5]\n ⋮\n [1.0, 2.0]\n", "shortened"),
        ("     0    1\n0  1.5  2.5\n1  1.5  2.5\n..  ...  ...\n9  1.5  2.5\n", "shortened"),
        (TWO + "[0.5 0.", "line 4: the array is cut short"),
        ("[0.5 0.25\n" + TWO, "line 1: the array is cut short"),
        ("[[1.5 2.5]\n [0.5 1.5]\n [0.5 2.5]\n", "cut short"),
        (TWO + "Saved model 0.25]\n" + TWO, "line 4: an array ends here"),
        (TWO + "[0.5, None]", "line 4: 'None' is not a number"),
        (TWO + "[1.+2.j 0.5+0.j]", "line 4: '1.+2.j' is not a number"),
        (TWO + "[0.5 1.5 2.5]", "line 4: u has length 3"),
        ("[[1.5 2.5]\n [0.5 1.5]]\n" * 3, "a matrix"),
        ("x =\n   1.0e+03 *\n   1.2000   0.0005\n", "line 2: a display with a common factor"),
        ("0    1.5\n1    2.5\ndtype: float64\n" * 3, "pandas Series"),
        ("tensor([1.5, 2.5], dtype=torch.bfloat16)\n" * 3, "bfloat16"),
        ("u = 1.5 2.5\n" * 3 + "u = 1.5\n", "line 4: the row has length 1"),
        ('{"0":{"0":1.5,"1":2.5},"1":{"0":1.5,"1":2.5}}', "orient='values'"),
        ('{"0":{"a":1.5,"b":2.5},"1":{"a":1.5,"b":2.5}}', "orient='values'"),
        ('[{"a":1.5,"b":2.5},{"a":1.5,"b":2.5}]', "record 1: the key 'u'"),
        ('{"a":1.5,"b":2.5}\n' * 3, "one array; from pandas"),
        ('{"x1":[1.5,2.5],"y2":[1.5,2.5],"x3":[1.5,2.5]}', "the key 'u'"),
    ],
)
def test_output_that_lost_something_is_refused(text, message, saved):
    with refused("table.csv", message):
        iterates(saved(text), 2)


@pytest.mark.parametrize("key", ["{}", "iter_{}"])
@pytest.mark.parametrize("indent", [None, 2])
def test_an_object_whose_keys_number_the_iterates(key, indent, saved):
    rows = [[k + 0.5, 0.25] for k in range(12)]
    history = {key.format(k): row for k, row in enumerate(rows)}
    text = json.dumps(history, indent=indent, sort_keys=True)  # which puts 10 before 2
    assert iterates(saved(text), 2) == rows


@pytest.mark.parametrize(
    "line",
    [
        "g = [9.5 8.5] x = [{} {}]",
        "g 9.5 8.5\nx {} {}",
        "g: 9.5 8.5 x: {} {}",
        "g =\n 9.5\n 8.5\nx =\n {}\n {}",
        "{{'g': [9.5, 8.5], 'x': [{}, {}]}}",
    ],
)
def test_of_two_vectors_the_start_or_the_user_picks_one(line, saved):
    path = saved("".join(line.format(*u) + "\n" for u in READ))
    assert iterates(path, 2, start=START) == iterates(path, 2, variable="x") == READ
    assert iterates(path, 2, variable="g") == [[9.5, 8.5]] * 3
    for options in ({}, {"variable": "y"}):
        with refused("table.csv"):
            iterates(path, 2, **options)


def test_what_was_passed_over_is_named(saved):
    trace = open_trace(saved(f"q = [1.5 2.5 3.5 4.5]\n{TWO}solution: [0.5 0.5]\n"), 2)
    assert [record.fields["u"].tolist() for record in trace.records] == READ
    assert trace.notes == ["the arrays labelled 'q', 'solution' were not read"]


def test_an_odd_vector_among_the_iterates_is_not_guessed_at(saved):
    path = saved(TWO + "best: [9.5 8.5]\n" + TWO)
    with refused("line 4", "'best'", "--variable"):
        iterates(path, 2)
    assert iterates(path, 2, variable="#1") == READ * 2


def test_the_start_may_have_a_label_of_its_own(saved):
    path = saved("initial point: [1.5 0.25]\niter 1: [0.5 0.75]\niter 2: [0.25 1.5]\n")
    assert iterates(path, 2, start=START) == READ


def test_a_vector_in_a_title_does_not_hide_the_table(saved):
    table = "".join(f"{x} {y}\n" for x, y in READ)
    assert iterates(saved(f"start = [1.5, 0.25], q = (1, 2)\n{table}"), 2) == READ


def test_another_key_may_hold_the_iterate(saved):
    path = saved("".join(f'{{"w": {u}}}\n' for u in READ))
    assert iterates(path, 2, variable="w") == READ
    with refused("line 1", "--variable"):
        iterates(path, 2)


@pytest.mark.parametrize(
    "cell", ["-nan(ind)", "nan(snan)", "NaN32", "-Inf32", "1.#INF", "-1.#IND00"]
)
def test_each_spelling_of_a_breakdown_is_read(saved, cell):
    log = f"x = [1.5, 0.25]\nx = [0.5, 0.75]\nx = [{cell}, {cell}]\n"
    assert np.isfinite(iterates(saved(log), 2)).tolist() == [[True] * 2] * 2 + [[False] * 2]


@pytest.mark.parametrize("label", ["", "x = ", "iter 7: "])
@pytest.mark.parametrize("value", ["None", "nan", "-inf", "[]", "[****, ****]"])
def test_a_lost_iterate_at_the_end_is_not_passed_over(saved, label, value):
    log = "".join(f"{label}{row}\n" for row in [*READ, value])
    with refused("line 4"):
        iterates(saved(log), 2)


@pytest.mark.parametrize("line", ["res = nan", "grad = None", "[Process completed]", "best: []"])
def test_another_quantity_may_be_lost(saved, line):
    for label in ("", "x = "):
        log = "".join(f"{label}{row}\n" for row in READ)
        assert iterates(saved(f"{log}{line}\n"), 2) == READ


@pytest.mark.parametrize("words", ["ok ok restarted", "(short) (full) (short)", "ok cut ok"])
def test_a_status_before_the_iterate_drops_none(saved, words):
    path = saved("".join(f"iter {k} {word} {READ[k]}\n" for k, word in enumerate(words.split())))
    with refused("a step of its own", "'iter'"):
        iterates(path, 2, start=START)
    assert iterates(path, 2, variable="iter") == READ


def test_trial_points_of_the_same_step_are_no_iterates(saved):
    log = "".join(f"iter {k} trial [9.5, 9]\n" * k + f"iter {k} x {READ[k]}\n" for k in range(3))
    assert iterates(saved(log), 2, start=START) == READ


@pytest.mark.parametrize(
    "text",
    [
        "(3, 2)\n" + TWO,
        "3 2\n1.5 0.25\n0.5 0.75\n0.25 1.5\n",
        "".join(f"x = {a}\n{b}\n" for a, b in READ),
        "".join(f"iter = {k}\n{a}\n{b}\n" for k, (a, b) in enumerate(READ)),
        "".join(f'[1] "iter {k}: {a}, {b}"\n' for k, (a, b) in enumerate(READ)),
    ],
    ids=["shape", "sizes", "Eigen", "a counter above a column", "R's paste"],
)
def test_further_displays(saved, text):
    assert iterates(saved(text), 2, start=START) == READ
