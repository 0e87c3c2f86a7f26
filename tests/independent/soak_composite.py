"""Right solvers for composite problems and of users' own methods, for the soak."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse

import viref
from independent import composite, sets
from independent.bridge import _set
from independent.composite import FORMS, SOLVERS, Model, warm_up
from independent.definitions import METHODS, naming
from independent.problems import draw_orthogonal, draw_scale, draw_set, draw_skew
from independent.solver import Stuck
from independent.trials import Trial

TERMS = ("elastic_net", "group_l2", "huber", "nuclear", "psd_cone")
WITH_G = ("proximal gradient", "fista", "annealed", "backward")
WITH_H = ("davis-yin", "condat-vu", "pdhg", "douglas-rachford", "admm", "pdfp")
WITH_A = ("condat-vu", "pdhg", "admm", "pdfp")
WITHOUT_F = ("pdhg", "douglas-rachford", "admm")
_LARGEST = 100


def term_of(term):
    match term:
        case composite.ElasticNet(l1, l2):
            return viref.ElasticNetTerm(l1, l2)
        case composite.GroupL2(groups, weight):
            return viref.GroupL2Term(groups, weight)
        case composite.Huber(delta, weight):
            return viref.HuberTerm(delta, weight)
        case composite.Nuclear(shape, weight):
            return viref.NuclearTerm(shape, weight)
        case composite.Quadratic(P, c):
            return viref.QuadraticTerm(P, c)
        case composite.Indicator(composite.PSDCone(order)):
            return viref.PSDCone(order)
    return term and _set(term.omega)


def operator_of(F):
    if isinstance(F, composite.Logistic):
        return viref.Logistic(F.A, F.labels)
    return F and viref.Affine(F.M, F.q)


def to_viref(model, separable=False, sparse=False, dim=None):
    g, h, A = term_of(model.g), term_of(model.h), model.A
    if not separable:
        A = scipy.sparse.csr_array(A) if sparse and A is not None else A
        return viref.Composite(operator_of(model.F), g, h, A, dim=dim)
    A = np.eye(dim) if A is None else A
    m, n = A.shape
    (theta1, X), (theta2, Y) = (
        (viref.L1Term(0), part) if isinstance(term, composite.Indicator) else (part, viref.Whole(k))
        for term, part, k in ((model.g, g, n), (model.h, h, m))
    )
    b = np.zeros(m) if model.b is None else model.b
    return viref.Separable(theta1, theta2, A, model.sign * np.eye(m), b, X, Y)


def _form(rng):
    return int(rng.integers(FORMS))


def draw_term(c, kind, n, unit, force):
    rng = c.rng
    weight = float(force * 10 ** rng.choice([rng.uniform(-1, 0.3), rng.uniform(-4, 2)]))
    match kind:
        case "elastic_net":
            l2 = float(force / unit * rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(-3, 3))
            return composite.ElasticNet(weight, l2, _form(rng))
        case "group_l2":
            indices = rng.permutation(n)[: rng.choice([n, rng.integers(1, n + 1)])]
            groups = [g.tolist() for g in np.array_split(indices, rng.integers(len(indices)) + 1)]
            weights = (weight * rng.uniform(0.2, 2, len(groups))).tolist()
            return composite.GroupL2(
                groups, weights if rng.random() < 0.5 else weight, _form(rng), c.habits
            )
        case "huber":
            return composite.Huber(float(unit * 10 ** rng.uniform(-4, 1)), weight, _form(rng))
        case "nuclear":
            rows = int(rng.choice([k for k in range(1, n + 1) if n % k == 0]))
            return composite.Nuclear((rows, n // rows), weight, _form(rng))
        case "psd_cone":
            return composite.Indicator(composite.PSDCone(round(n**0.5), _form(rng)))
        case "quadratic":
            P = c.definite(n) * force / unit
            return composite.Quadratic(P, c.vector(n) * force, sets.Whole(n), c.habits)
    return composite.Indicator(draw_set(rng, kind, n, unit))


def draw_operator(c, n, unit, force, gradient):
    """With it goes the scale of F, which a logistic loss takes from that of u."""
    rng = c.rng
    if rng.random() < 0.4:
        m = int(rng.integers(1, 3 * n + 10))
        A = np.stack([c.vector(n) for _ in range(m)]) * c.scales(n) ** 0.5
        A *= rng.choice([0.1, 1, 1, 30]) / (unit * np.sqrt(n))
        F = composite.Logistic(A, rng.integers(2, size=m), _form(rng), c.habits)
        return F, float(np.abs(A).mean()) / 4
    skew = 0 if gradient else rng.choice([0, 1]) * draw_skew(rng, n)
    M = (c.definite(n) + skew) * force / unit
    q = rng.choice([0, 1]) * force * rng.normal(size=n) - M @ c.vector(n) * unit
    return composite.Affine(M, q, None, c.habits), force


def draw_point(c, n, term):
    """For a spectral term it may have a low rank, or repeated or graded singular values."""
    rng, omega = c.rng, getattr(term, "omega", None)
    shape = (omega.order,) * 2 if hasattr(omega, "order") else getattr(term, "shape", None)
    if shape is None or rng.random() < 0.5:
        return c.vector(n) * c.scales(n)
    rank = min(shape)
    U, V = (draw_orthogonal(rng, k)[:, :rank] for k in shape)
    values = rng.choice([-1, 0, 1, 1], rank) * c.scales(rank)
    return (U * values @ (U if omega else V).T).ravel()


def draw_coupling(c, m, n):
    if c.rng.random() < 0.4:
        return np.eye(m, n) - np.eye(m, n, k=1)
    A = np.stack([c.vector(n) for _ in range(m)])
    return A / np.linalg.norm(A, 2)


def draw_kinds(rng, variant):
    """Those of g and h, and whether there is an A."""
    g, h = (str(kind) for kind in rng.choice(TERMS, 2))
    if variant not in WITH_H:
        return g if variant in WITH_G else None, None, False
    others = ["quadratic"] * 3 if variant in WITHOUT_F else ["box", "orthant", "ball"]
    g = str(rng.choice([g, g, *others]))
    may_couple = variant in WITH_A and (variant != "admm" or g == "quadratic")
    return g, h, may_couple and rng.random() < 0.8


def draw_model(c, variant):
    """A model, the number of its unknowns, and the scales of u and F."""
    rng, n = c.rng, min(max(c.n, 2 if variant in ("alternating", "hedge") else 1), _LARGEST)
    unit, force = (draw_scale(rng, 4 if c.precision == "float32" else 12) for _ in range(2))
    unit, F = 1.0 if variant == "hedge" else unit, None
    g, h, coupled = draw_kinds(rng, variant)
    if g == "psd_cone" or (h == "psd_cone" and not coupled):
        n = round(n**0.5) ** 2
    m = min(int(rng.integers(max(1, n - 3), n + 4)), _LARGEST) if coupled else n
    m = round(m**0.5) ** 2 if h == "psd_cone" else m
    if variant not in WITHOUT_F:
        F, force = draw_operator(c, n, unit, force, gradient=variant in ("fista", *WITH_H))
    g, h = (kind and draw_term(c, kind, k, unit, force) for kind, k in ((g, n), (h, m)))
    start = draw_point(c, m if variant == "admm" else n, h if variant == "admm" else g) * unit
    if variant in ("condat-vu", "pdhg", "admm"):
        start = np.concatenate([start, draw_point(c, m, h) * force * rng.choice([0, 1, 1])])
    if variant == "hedge":
        start = rng.random(n) ** rng.choice([1, 8]) + 1e-12
        start, g = start / start.sum(), composite.Indicator(sets.Simplex(n, 1.0))
    A = draw_coupling(c, m, n) if coupled else None
    return Model(start, F, g, h, A, habits=c.habits), n, unit, force


def draw_settings(rng, variant, model, n, unit, force):
    L = model.F.lipschitz if model.F else force / unit
    step, relaxation = float(rng.uniform(0.2, 1) / L), float(rng.choice([1, rng.uniform(0.3, 1.4)]))
    A2 = 1 if model.A is None else float(np.linalg.norm(model.A, 2)) ** 2
    sigma, first = float(rng.uniform(0.3, 3) * L), str(rng.choice(["primal", "dual"]))
    pair = {"tau": 0.9 / (L + sigma * A2), "sigma": sigma}
    eps = float(rng.choice([1e-8, 1e-8 * force, 1e-3 * force]))
    rate = {"lr": float(unit * 10 ** rng.uniform(-3, -0.5)), "eps": eps}
    b1, b2 = float(rng.choice([0.9, 0.9, 0.5, 0])), float(rng.choice([0.999, 0.999, 0.99, 0.9]))
    match variant:
        case "proximal gradient" | "fista" | "backward":
            return {"beta": step / (2 if variant == "backward" else 1)}
        case "davis-yin":
            return {"beta": step, "relaxation": relaxation}
        case "douglas-rachford":
            return {"beta": step, "relaxation": relaxation, "first": str(rng.choice(["x", "y"]))}
        case "admm":
            dual = str(rng.choice(["paper", "unscaled", "scaled"]))
            return {"beta": sigma, "relaxation": relaxation, "dual": dual}
        case "condat-vu":
            return pair | {"first": first}
        case "pdhg":
            return pair | {"first": first, "theta": float(rng.choice([1, 1, 0.5]))}
        case "pdfp":
            return pair
        case "momentum":
            return {"lr": step, "m": b1}
        case "alternating":
            return {"lr": step, "block": int(rng.integers(1, n))}
        case "rmsprop":
            return rate | {"rho": b2}
        case "adagrad":
            return rate | {"eps": eps**2}
        case "hedge":
            return {"lr": float(rng.uniform(0.1, 3) / abs(model.F(model.start)).max())}
        case "annealed":
            return {"lr": step, "decay": float(rng.uniform(0.9, 1)), "limit": force}
    return rate | {"b1": b1, "b2": b2}


def _stiff(model, beta, precision):
    """Whether ADMM's x-step is singular in this precision."""
    if model.A is None:
        return False
    values = np.linalg.eigvalsh(model.g.P + beta * model.A.T @ model.A)
    return not values[0] > 30 * len(values) * np.finfo(precision).eps * values[-1]


def trial(variants, c, scheduled=False):
    """`scheduled` gives the step size as a list or a function, which `--every` refuses."""
    rng, variant = c.rng, str(c.rng.choice(variants))
    model, n, unit, force = draw_model(c, variant)
    settings = draw_settings(rng, variant, model, n, unit, force)
    if variant == "admm" and _stiff(model, settings["beta"], c.precision):
        raise Stuck
    if settings.get("dual") == "scaled":
        y, dual = np.split(model.start, 2)
        model = replace(model, start=np.concatenate([y, dual / settings["beta"]]))
    steps = c.steps * int(rng.choice([1, 1, 1, 5] if n <= 12 else [1]))
    key = next(key for key in ("beta", "tau", "lr") if key in settings)
    schedule = partial(warm_up, settings[key], over=int(rng.integers(1, 6)))
    on_lines = not scheduled and key == "beta" and variant not in WITHOUT_F and rng.random() < 0.25
    if scheduled or on_lines:
        settings[key] = [schedule(k) for k in range(steps)] if rng.random() < 0.5 else schedule
    method, solver_class = SOLVERS[variant]
    rows = solver_class(model, form=_form(rng), **settings).rows(c.precision, steps)
    separable = variant == "admm" or (variant in WITHOUT_F and rng.random() < 0.5)
    problem = to_viref(model, separable, sparse=rng.random() < 0.5, dim=n)
    if method in METHODS:
        settings["claims"] = [naming(method)]
    lines = [{"u": row} for row in rows]
    if on_lines:
        del settings[key]
        lines = [line | {key: schedule(k)} for k, line in enumerate(lines)]
    return Trial(problem, lines, method, settings)


_FAMILIES = {
    "proximal gradient": ("proximal gradient",),
    "fista": ("fista",),
    "davis-yin": ("davis-yin",),
    "condat-vu": ("condat-vu",),
    "splitting with terms": WITHOUT_F,
    "adam": ("torch adam", "optax adam"),
    "entrywise steps": ("momentum", "alternating", "adamax", "rmsprop", "adagrad", "hedge"),
    "own composite steps": ("annealed", "pdfp", "backward"),
}
TRIALS = {family: partial(trial, variants) for family, variants in _FAMILIES.items()}
