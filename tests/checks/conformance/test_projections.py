"""`conform --method projection`, on projections that were written here from their definitions."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import vicheck
from checks.conformance.support import first_failure
from checks.support import validate
from vicheck.conformance.projections import ProjectionCases
from vicheck.conformance.request import Request
from vicheck.kinds import ALL_SETS, set_kind

norm = np.linalg.norm


def clipped(w, total, upper=np.inf):
    """clip(w − θ, 0, upper) with the given sum, which is linear in θ between its knots."""
    knots = np.unique(np.r_[w, w - min(upper, total)])[::-1]
    sums = [np.clip(w - knot, 0, upper).sum() for knot in knots]
    return np.clip(w - w.dtype.type(np.interp(total, sums, knots)), 0, upper)


def cone(w, mu):
    t, r = w[0], norm(w[1:])
    if t >= 0 and r <= mu * t:
        return w
    height = max(t + mu * r, 0) / (1 + mu * mu)
    return np.r_[height, w[1:] * (mu * height / r if r else 0)]


def ball(omega, w, limit=None):
    z, radius = w - np.array(omega["center"], w.dtype), omega["radius"]
    return w if norm(z) <= (radius if limit is None else limit) else w - z + z * (radius / norm(z))


def box(omega, w):
    return np.fmin(np.fmax(w, np.array(omega["lower"], w.dtype)), np.array(omega["upper"], w.dtype))


def halfspace(omega, w):
    a = np.array(omega["a"], w.dtype)
    return w - a * (max(a @ w - omega["b"], 0) / (a @ a))


def simplex(omega, w):
    floor = omega.get("floor", 0)
    return floor + clipped(w - floor, omega["total"] - floor * len(w))


def l1_ball(omega, w):
    return w if abs(w).sum() <= omega["radius"] else np.sign(w) * clipped(abs(w), omega["radius"])


RIGHT = {
    "whole": lambda omega, w: w,
    "orthant": lambda omega, w: np.maximum(w, 0),
    "box": box,
    "ball": ball,
    "halfspace": halfspace,
    "simplex": simplex,
    "l1_ball": l1_ball,
    "capped_simplex": lambda omega, w: clipped(w, omega["total"], omega["upper"]),
    "second_order_cone": lambda omega, w: cone(w, 1),
    "friction_cone": lambda omega, w: cone(w, omega["mu"]),
}


def projector(dtype=float, shrink=lambda weight, step: weight * step, **faults):
    def project(omega, w):
        if omega["type"] != "product":
            return (RIGHT | faults)[omega["type"]](omega, w).astype(dtype)
        ends = np.cumsum([factor["dim"] for factor in omega["factors"]])
        return np.concatenate(list(map(project, omega["factors"], np.split(w, ends[:-1]))))

    def solver(document):
        for w in np.array(document["run"]["points"], dtype):
            if prox := document.get("prox"):
                threshold = shrink(np.array(prox["l1"], dtype), prox["step"])
                w = np.sign(w) * np.maximum(abs(w) - threshold, 0)
            yield project(document["set"], w)

    return solver


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_right_projections_pass(dtype):
    sets = [kind for kind in ALL_SETS if kind != "polyhedron"]
    report = vicheck.assert_conforms(
        projector(dtype), "projection", sets=sets, operators="affine,l1"
    )
    assert report.claims["projection"].holds > 2000


def wrong_threshold(omega, w):
    """It counts the entries that are dropped too."""
    return np.maximum(w - (w.sum() - omega["total"]) / len(w), 0)


def clip_then_rescale(omega, w):
    u = np.clip(w, 0, omega["upper"])
    return u * omega["total"] / u.sum() if u.any() else u + omega["total"] / len(u)


def only_the_tangent(omega, w):
    t, r = max(w[0], 0), norm(w[1:])
    return np.r_[t, w[1:] * (min(1, omega["mu"] * t / r) if r else 0)]


def sign_of_t_unchecked(omega, w):
    return w if norm(w[1:]) <= omega["mu"] * w[0] else cone(w, omega["mu"])


def always_to_the_sphere(omega, w):
    z = w - omega["center"]
    return w - z + z * (omega["radius"] / (norm(z) or 1))


def insists_on_exact_membership(omega, w):
    p = ball(omega, w)
    assert norm(p - omega["center"]) <= omega["radius"]
    return p


def always_thresholds(omega, w):
    return np.sign(w) * clipped(abs(w), omega["radius"])


UNIT, HALF = ({"type": "ball", "center": [0, 0], "radius": radius} for radius in (1, 0.5))
SIMPLEX, FRICTION = {"type": "simplex", "total": 1}, {"type": "friction_cone", "mu": 0.5}
CAPPED = {"type": "capped_simplex", "total": 1, "upper": 0.5}
OUTSIDE, MOVED, NEARER = "outside the set", "an inner point moved", "is nearer"


@pytest.mark.parametrize(
    ("fault", "omega", "w", "right", "causes"),
    [
        (wrong_threshold, SIMPLEX, [0.4, 0.3, -0.4, 0.5], np.r_[10, 7, 0, 13] / 30, [OUTSIDE]),
        (
            lambda _, w: abs(w) / (abs(w).sum() or 1),
            SIMPLEX,
            [0.4, 0.5, 0.6],
            np.r_[7, 10, 13] / 30,
            [OUTSIDE, MOVED, NEARER],
        ),
        (always_to_the_sphere, UNIT, [0.1, 0.2], [0.1, 0.2], [MOVED]),
        (
            lambda omega, w: ball(omega | {"radius": 1}, w),
            HALF,
            [3, 4],
            [0.3, 0.4],
            [MOVED, NEARER, OUTSIDE],
        ),
        (lambda omega, w: ball(omega, w, limit=1), HALF, [0.6, 0.8], [0.3, 0.4], [MOVED, OUTSIDE]),
        (only_the_tangent, FRICTION, [1, 3, 4], [2.8, 0.84, 1.12], [NEARER]),
        (sign_of_t_unchecked, FRICTION | {"mu": 0}, [-1, 0, 0], [0, 0, 0], [OUTSIDE]),
        (clip_then_rescale, CAPPED, [1, 0.3, 0], [0.5, 0.4, 0.1], [OUTSIDE, NEARER]),
        (always_thresholds, {"type": "l1_ball", "radius": 1}, [0.2, -0.3], [0.2, -0.3], [MOVED]),
    ],
)
def test_the_faults_of_other_libraries(fault, omega, w, right, causes):
    kind, w = omega["type"], np.array(w, float)
    assert np.allclose(RIGHT[kind](omega, w), right)
    assert not np.allclose(fault(omega, w), right)
    failure = first_failure(projector(**{kind: fault}), "projection", sets=kind)
    assert any(cause in failure.diagnosis[0] for cause in causes)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (
            projector(simplex=lambda omega, w: clipped(w, omega["total"])),
            {"sets": "floored_simplex"},
        ),
        (projector(shrink=lambda weight, step: weight), {"sets": "whole", "operators": "l1"}),
        (projector(ball=insists_on_exact_membership), {"sets": "ball"}),
        (projector(orthant=lambda omega, w: w * np.nan), {"sets": "orthant"}),
        (lambda document: document["run"]["points"][1:], {"sets": "whole"}),
    ],
)
def test_further_faults(solver, options):
    assert first_failure(solver, "projection", **options)


@pytest.mark.parametrize("kind", ALL_SETS)
def test_the_points_take_every_branch(kind):
    sheets = list(ProjectionCases(Request("projection", sets=kind)).tasks(0))[:7]
    found = [
        set_kind(omega := each.case.problem.set).branches(omega, w)
        for each in sheets
        for w in each.points.values()
    ]
    offered = {name for each in found for name in each}
    assert offered == {name for each in found for name in each if each[name]}
    assert offered or kind == "whole"


def test_a_programs_failure_is_shrunk_to_one_point(vicheck_command):
    script = "import json\nfor w in json.loads(input())['run']['points']: print(*map(abs, w))"
    words = ("--method", "projection", "--sets", "orthant", "--json")
    outcome = vicheck_command("conform", *words, "--", sys.executable, "-IS", "-c", script)
    validate(outcome.json, "report")
    failure = outcome.json["first_failure"]
    assert (outcome.status, failure["claim"]) == (1, "projection")
    assert NEARER in failure["diagnosis"][0]
    assert failure["command"].endswith(f"< {failure['files'][0]}")
    (point,) = json.loads(Path(failure["files"][0]).read_text())["run"]["points"]
    assert len(point) <= 2


@pytest.mark.slow
def test_a_bisection_that_starts_a_cap_away_passes():
    def bisect(problem):
        total, upper = problem["set"]["total"], np.array(problem["set"]["upper"])
        for w in map(np.array, problem["run"]["points"]):
            low, high = (w - upper).min(), w.max()
            for _ in range(200):
                middle = (low + high) / 2
                too_much = np.clip(w - middle, 0, upper).sum() > total
                low, high = (middle, high) if too_much else (low, middle)
            yield np.clip(w - middle, 0, upper)

    vicheck.assert_conforms(bisect, method="projection", sets=["capped_simplex"])
