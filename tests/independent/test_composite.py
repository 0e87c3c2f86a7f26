"""Composite problems and users' own methods, against solvers that share no code with them."""

from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from independent import composite, sets
from independent.bridge import audit_undiagnosed
from independent.composite import FAULTS, FORMS, SOLVERS, Model, conforming, read_term, warm_up
from independent.definitions import METHODS
from independent.problems import draw_skew, draw_symmetric
from independent.soak import audit_trial
from independent.soak_composite import TERMS, WITH_A, WITH_G, WITH_H, WITHOUT_F, to_viref

N, STEPS = 6, 12
_PAIR = {"tau": 0.25, "sigma": 0.75}
_ADAM = {"lr": 0.1, "b1": 0.9, "b2": 0.999, "eps": 1e-8}
SETTINGS = {
    "proximal gradient": {"beta": 0.5},
    "fista": {"beta": 0.5},
    "davis-yin": {"beta": 0.5, "relaxation": 1.25},
    "condat-vu": _PAIR | {"first": "primal"},
    "pdhg": _PAIR | {"first": "primal", "theta": 1.0},
    "douglas-rachford": {"beta": 0.5, "relaxation": 1.5, "first": "x"},
    "admm": {"beta": 2.0, "relaxation": 1.5, "dual": "scaled"},
    "momentum": {"lr": 0.25, "m": 0.9},
    "alternating": {"lr": 0.25, "block": 2},
    "torch adam": _ADAM,
    "optax adam": _ADAM,
    "adamax": _ADAM | {"b2": 0.9},
    "rmsprop": {"lr": 0.01, "rho": 0.99, "eps": 1e-8},
    "adagrad": {"lr": 0.1, "eps": 1e-8},
    "hedge": {"lr": 0.25},
    "annealed": {"lr": 0.5, "decay": 0.95, "limit": 1.0},
    "pdfp": _PAIR,
    "backward": {"beta": 0.5},
}
OTHER_ORDER = {"condat-vu": "dual", "pdhg": "dual", "douglas-rachford": "y"}


def method_of(variant):
    name = SOLVERS[variant][0]
    return METHODS.get(name, name)


def term_for(kind, form):
    return {
        "elastic_net": composite.ElasticNet(0.7, 0.3, form),
        "group_l2": composite.GroupL2([[4, 0], [1, 3], [2]], [0.6, 1.1, 9.0], form),
        "huber": composite.Huber(0.7, 2.0, form),
        "nuclear": composite.Nuclear((2, 3), 0.9, form),
        "psd_cone": composite.Indicator(composite.PSDCone(3, form)),
    }[kind]


def model_for(variant, kind, form=0):
    """`kind` is h if the method has one, and otherwise g, or it is the operator `logistic`."""
    rng, n = np.random.default_rng(0), 9 if kind == "psd_cone" else N
    P, q, start = draw_symmetric(rng, n), rng.normal(size=n) * 2, rng.normal(size=n) * 2
    F = composite.Affine(P + draw_skew(rng, n) * (variant == "backward") / 2, q)
    if kind == "logistic":
        F = composite.Logistic(rng.normal(size=(40, n)), rng.integers(2, size=40), form)
    term = term_for(kind, form) if kind in TERMS else composite.ElasticNet(0.03, 0.1, form)
    if variant == "hedge":
        return Model(abs(start) / abs(start).sum(), F, composite.Indicator(sets.Simplex(n, 1.0)))
    if variant not in WITH_H:
        return Model(start, F, term if variant in WITH_G else None)
    A = np.eye(n) - 0.75 * np.eye(n, k=1) if variant in WITH_A else None
    if variant in ("condat-vu", "pdhg", "admm"):
        start = np.concatenate([start, rng.normal(size=n)])
    if variant in WITHOUT_F:
        return Model(start, None, composite.Quadratic(P, q, sets.Whole(n)), term, A)
    return Model(start, F, composite.Indicator(sets.Box(np.full(n, -1.5), np.ones(n))), term, A)


def problem_of(variant, model):
    n = len(model.F.q) if isinstance(model.F, composite.Affine) else None
    return to_viref(model, separable=variant == "admm", dim=n)


def rows_of(variant, model, settings, precision="float64", form=0, plant=None):
    solver = SOLVERS[variant][1](model, form=form, **settings)
    if plant:
        plant(solver)
    return solver.rows(precision, STEPS)


def _cases():
    for variant, settings in SETTINGS.items():
        kinds = [*TERMS] if variant in WITH_G + WITH_H else [None]
        for kind in kinds + ["logistic"] * (variant not in (*WITHOUT_F, "backward")):
            yield pytest.param(variant, kind, settings, id=f"{variant}, {kind}")
            if first := OTHER_ORDER.get(variant):
                other = settings | {"first": first}
                yield pytest.param(variant, kind, other, id=f"{variant}, {kind}, {first} first")


@pytest.mark.parametrize(("variant", "kind", "settings"), list(_cases()))
def test_the_reference_takes_the_same_steps(variant, kind, settings):
    model = model_for(variant, kind)
    problem, method = problem_of(variant, model), method_of(variant)
    steps = viref.iterate(problem, method, start=model.start, **settings)
    theirs = [step.u_next for step in islice(steps, STEPS)]
    for form in range(FORMS):
        ours = rows_of(variant, model_for(variant, kind, form), settings, form=form)
        assert np.allclose(theirs, ours[1:], rtol=0, atol=1e-12)


@pytest.mark.sampled(5)
@pytest.mark.parametrize(("variant", "kind", "settings"), list(_cases()))
def test_a_right_solver_passes(variant, kind, settings):
    problem = problem_of(variant, model_for(variant, kind))
    for form, precision in enumerate(["float64", "float32"], start=len(variant)):
        rows = rows_of(variant, model_for(variant, kind, form), settings, precision, form)
        vicheck.assert_audit(problem, rows, method_of(variant), **settings)


@pytest.mark.parametrize("as_list", [False, True])
@pytest.mark.parametrize(
    ("variant", "key"),
    [("fista", "beta"), ("condat-vu", "tau"), ("optax adam", "lr"), ("annealed", "lr")],
)
def test_a_warm_up_from_zero_passes(variant, key, as_list):
    def schedule(k):
        return warm_up(SETTINGS[variant][key], k)

    model = model_for(variant, "huber")
    settings = SETTINGS[variant] | {key: list(map(schedule, range(STEPS))) if as_list else schedule}
    rows = rows_of(variant, model, settings)
    vicheck.assert_audit(problem_of(variant, model), rows, method_of(variant), **settings)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        pytest.param("fista", 161, id="an SVD in a step of length 0"),
        pytest.param("entrywise steps", 510, id="a search for a solution that overflows"),
    ],
)
def test_no_false_alarm_on(name, number):
    assert audit_trial([name], 0, number).verdict != "fail"


def test_a_dual_warm_up_from_zero_passes():
    """From p inside the domain of h*, a step of length 0 can only leave p as it is."""
    model = model_for("condat-vu", "huber", form=1)
    assert abs(model.start[N:]).max() < model.h.weight
    settings = SETTINGS["condat-vu"] | {"sigma": [warm_up(0.75, k) for k in range(STEPS)]}
    rows = rows_of("condat-vu", model, settings)
    vicheck.assert_audit(problem_of("condat-vu", model), rows, "condat-vu", **settings)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails_at_the_first_step_that_shows_it(name):
    variant, kind, plant, step, changes = FAULTS[name]
    model, settings = model_for(variant, kind), SETTINGS[variant] | dict(changes)
    right, wrong = (rows_of(variant, model, settings, plant=p) for p in (None, plant))
    gaps = np.linalg.norm(np.subtract(right, wrong), axis=1)[1:]
    assert np.flatnonzero(gaps > 1e-14)[0] == step
    problem, rows = problem_of(variant, model), wrong[: step + 2]
    report = audit_undiagnosed(problem, rows, method_of(variant), **settings)
    assert report.verdict == "fail", str(report)
    assert (report.first_failure.claim, report.first_failure.step) == ("replay", step)


_PENALTIES = {"terms": TERMS[:-1]}
CONFORMING = {
    "fista": ("fista", _PENALTIES),
    "fista, logistic": ("fista", {"terms": TERMS, "operators": ["logistic"]}),
    "proximal gradient": ("proximal gradient", {"terms": TERMS, "precision": "float32"}),
    "davis-yin": ("davis-yin", {"terms": TERMS}),
    "condat-vu": ("condat-vu", {"terms": TERMS}),
    "condat-vu, dual first": ("condat-vu", _PENALTIES | {"first": "dual", "precision": "float32"}),
    "pdhg": ("pdhg", _PENALTIES),
    "douglas-rachford": ("douglas-rachford", _PENALTIES),
    "admm": ("admm", _PENALTIES),
    "adam": ("torch adam", {"sets": ["whole"]}),
    "optax adam": ("optax adam", {"sets": ["whole"], "precision": "float32"}),
    "annealed": ("annealed", _PENALTIES),
    "pdfp": ("pdfp", _PENALTIES),
    "backward": ("backward", _PENALTIES | {"operators": ["affine"]}),
}


def slow_but(names, *quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


@pytest.mark.parametrize("name", slow_but(CONFORMING, "fista"))
def test_a_right_solver_conforms(name):
    variant, options = CONFORMING[name]
    solver = conforming(variant, options.get("precision", "float64"), form=len(name))
    vicheck.assert_conforms(solver, method_of(variant), steps=STEPS, save=None, **options)


@pytest.mark.parametrize("form", slow_but(range(4), 0))
def test_a_right_proximal_map_conforms(form):
    def solver(document):
        points = np.array(document["run"]["points"], float)
        prox = document.get("prox") or {"term": document["set"], "step": 1}
        term = read_term(prox["term"], points.shape[1], form)
        return [term.prox(w, composite.numbers(prox["step"])) for w in points]

    vicheck.assert_conforms(solver, "projection", terms=TERMS, save=None)


NOT_CONFORMING = (
    "huber: the knee at delta",
    "groups: 1e-8 added to the norm",
    "groups: other entries lost",
    "groups: the first weight for all",
    "nuclear: read by columns",
    "psd: one triangle",
    "fista: a restart",
    "condat-vu: sigma for 1/sigma in Moreau",
)


@pytest.mark.parametrize("name", slow_but(NOT_CONFORMING, NOT_CONFORMING[0], NOT_CONFORMING[3]))
def test_a_wrong_solver_does_not_conform(name, monkeypatch):
    monkeypatch.setattr("vicheck.auditing.audit.diagnose", lambda evidence: [])
    variant, kind, plant, *_ = FAULTS[name]
    solver = conforming(variant, plant=plant)
    with pytest.raises(AssertionError, match=r"step \d+ \(case .*\): replay"):
        vicheck.assert_conforms(solver, method_of(variant), terms=[kind], save=None)
