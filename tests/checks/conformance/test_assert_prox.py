"""What `assert_prox` says. The maps that it is tried on are in tests/blind."""

import json
import re

import numpy as np
import pytest

import vicheck
import viref


def huber(x):
    return np.where(abs(x) <= 1, x * x / 2, abs(x) - 0.5).sum()


def branches_early(w, step):
    return np.where(abs(w) <= 1, w / (1 + step), w - step * np.sign(w))


def test_a_failure_is_one_plain_point_and_a_better_one():
    with pytest.raises(AssertionError) as failure:
        vicheck.assert_prox(branches_early, 5, huber)
    shown = dict(re.findall(r"^  (\w+) +([\[\d].*)$", str(failure.value), re.MULTILINE))
    w, step, result, better = (
        np.array(json.loads(shown[k])) for k in ("w", "step", "result", "better")
    )
    assert np.count_nonzero(w) == 1
    assert (result == branches_early(w, step)).all()

    def objective(x):
        return step * huber(x) + (x - w) @ (x - w) / 2

    assert objective(better) < objective(result) - 1e-6


def test_a_pass_says_what_it_covered():
    term = viref.HuberTerm(1)
    assert "no better point" in vicheck.assert_prox(term.prox, 2, huber).summary
    assert "another function" in vicheck.assert_prox(term.prox, 2).summary


@pytest.mark.parametrize(
    ("prox", "message"),
    [
        (lambda w, step: w * (abs(w) > step), "not firmly nonexpansive"),
        (lambda w, step: w / np.linalg.norm(w) * max(np.linalg.norm(w) - step, 0), "not a finite"),
        (lambda w, step: w[1:], "of length 3"),
        (lambda w, step: w[7], "raises IndexError"),
    ],
)
def test_without_a_value(prox, message):
    with pytest.raises(AssertionError, match=message):
        vicheck.assert_prox(prox, 3)


def test_bad_input():
    with pytest.raises(viref.BadInput, match="0 inside and inf outside"):
        vicheck.assert_prox(lambda w, step: w, 2, lambda x: True)
    with pytest.raises(viref.BadInput, match="dimension"):
        vicheck.assert_prox(lambda w, step: w, 0)
