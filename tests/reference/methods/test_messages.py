"""When a method refuses or gives up, its message names the cause."""

import numpy as np
import pytest

import viref
from reference.support import steps
from viref.catalogue import named
from viref.methods import proximal
from viref.methods.inexact import _require_distance

ROTATION = named("rotation")
LINE = viref.Problem(viref.Affine([[1]], [-1]), viref.Whole(1), start=[3])
CORNER = viref.Problem(viref.Affine([[1]], [1]), viref.Orthant(1), start=["1/8"])
SQUARE = viref.QuadraticTerm([[1]], [0])
PROGRAM = viref.Separable(SQUARE, SQUARE, [[2]], [[1]], [2])
FRAMEWORK = {"Q": np.eye(2), "H": np.eye(2)}
WRONG = [1, 2, 3]


def broken_path(x, t):
    return x - 3 if t <= 0.5 else 1 / (x * 0)


@pytest.mark.parametrize(
    ("problem", "method", "options", "message"),
    [
        (ROTATION, "pc-ii", {"step_rule": lambda *_: 1}, r"^no step size meets \(1.3b\).* is F "),
        (LINE, "pc-ii", {"predictor": lambda _, u: (WRONG, 1, u)}, "^the predictor's u_tilde "),
        (LINE, "pc-ii", {"predictor": lambda _, u: (u, WRONG, u)}, "^the predictor's beta "),
        (LINE, "pc-ii", {"predictor": lambda _, u: (u, 1, WRONG)}, "^the predictor's d "),
        (CORNER, "bregman-inclusion", {"variant": "method-2"}, "^Method 2 omits the normal cone"),
        (LINE, "linear-approximation", {"matrix": lambda y: WRONG}, "^the matrix function "),
        (LINE, "linear-approximation", {"matrix": "projection"}, "^matrix=projection needs G,"),
        (LINE, "linear-approximation", {"matrix": lambda y: [[0]]}, "^the linearised problem at"),
        (ROTATION, "inexact-linear-approximation", {}, "^Algorithm 3 needs a positive definite A"),
        (
            LINE,
            "continuation",
            {"homotopy": broken_path, "matrix": lambda y: [[1]], "precision": "exact"},
            "^no stage from the witness contracts",
        ),
        (PROGRAM, "splitting", FRAMEWORK, "^splitting needs a predictor, Q and H"),
        (PROGRAM, "splitting", FRAMEWORK | {"predictor": lambda _, v: (WRONG, v)}, "^the .*'s x "),
        (PROGRAM, "splitting", FRAMEWORK | {"predictor": lambda _, v: ([0], WRONG)}, "^the .*s v "),
        (PROGRAM, "linearized-admm", {"s": 3, "linearized": "x"}, "^s must be at least beta"),
        (PROGRAM, "linearized-admm", {"s": 1}, "^s must exceed beta"),
    ],
)
def test_of_a_method(problem, method, options, message):
    with pytest.raises((viref.BadInput, viref.Stop), match=message):
        steps(problem, method, 20, **options)


def test_of_a_stall():
    with pytest.raises(viref.Stop, match=r"^rounding hides whether the criterion holds"):
        _require_distance(LINE, np.ones(1), 1.0)
    with pytest.raises(viref.Stop, match=r"^ζᵀF\(v\) is rounding noise"):
        proximal._require_signal(0.0, *np.ones((3, 1)))


def test_of_the_ergodic_average():
    with pytest.raises(viref.BadInput, match=r"^the ergodic average needs the steps of pc-i"):
        list(viref.ergodic_averages(steps(ROTATION, "extragradient", 1)))


@pytest.mark.parametrize(
    ("Q", "H", "name"), [(np.eye(3), np.eye(2), "Q"), (np.eye(2), -np.eye(2), "H")]
)
def test_of_the_splitting_condition(Q, H, name):
    with pytest.raises(viref.BadInput, match=f"^{name} "):
        viref.splitting_condition(Q, H)
