"""Wrong solvers, each a right one with a part replaced, and where each first goes wrong."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from independent.cases import draw_case
from independent.solver import Stuck

# On problems of size 1 in float64, a difference is either rounding or plainly more.
ROUNDING, PLAIN = 3e-15, 1e-11


class Fault(NamedTuple):
    method: str
    name: str
    plant: Callable  # alters a solver in place
    variant: str | None = None


def uses(name, change):
    """The solver runs with another value of a setting than its trace declares."""
    return lambda solver: setattr(solver, name, change(getattr(solver, name)))


def instead(part, wrong):
    return lambda solver: setattr(solver, part, partial(wrong, solver))


def after(part, change):
    return uses(part, lambda right: lambda *args, **named: change(right(*args, **named)))


def from_step(first, plant):
    def plant_late(solver):
        def choose(u):
            solver.steps_taken += 1
            if solver.steps_taken == first + 1:
                plant(solver)
            return type(solver).choose(solver, u)

        solver.steps_taken, solver.choose = 0, choose

    return plant_late


def through_float32(value):
    return np.float32(value).astype(float)


def with_stale_predictor(s, u, beta):
    return s.correct(u, s.predict(u, s.first_trial), beta)


def with_stale_y(s, u):
    y, multiplier = np.split(u, [s.problem.B.shape[1]])
    x = s.update_x(y, multiplier)
    parts = s.update_y(x, y, multiplier), s.update_multiplier(x, y, multiplier)
    return np.concatenate(parts), {"x": x}


def with_zero_error(choices):
    return choices | {"e": 0 * choices["e"]}


gamma_ignored = uses("gamma", lambda gamma: 1)
length_off = after("length", lambda length: length * (1 + 1e-8))
length_in_float32 = after("length", through_float32)
F_in_float32 = after("F", through_float32)
transposed = uses("problem", lambda p: replace(p, M=p.M.T))
criterion_ignored = instead("excess", lambda *_: 0)
padded = instead("length", lambda s, gap, d: gap @ d / (d @ d + 1e-9))
from_predictor = instead("descend", lambda s, u, v, step: s.project(v - step * s.F(v)))
unprojected = instead("descend", lambda s, u, v, step: u - step * s.F(v))
forward = instead("descend", lambda s, u, v, step: s.project(u - step * s.F(u)))
skips_an_iterate = after("run", lambda lines: lines[:3] + lines[4:])
stands_still = instead("advance", lambda s, u, **choices: (u, {}))
stale_predictor = instead("advance", with_stale_predictor)

PROJECTION = [
    Fault("extragradient", "corrector from the predictor", from_predictor),
    Fault("extragradient", "corrector uses F(u)", forward),
    Fault("extragradient", "corrector not projected", unprojected),
    Fault("extragradient", "M transposed", transposed),
    Fault("extragradient", "F in float32", F_in_float32),
    Fault("extragradient", "stale predictor", stale_predictor, "backtracking"),
    Fault("extragradient", "criterion ignored", criterion_ignored, "backtracking"),
    Fault("extragradient", "an iterate skipped", skips_an_iterate),
    Fault("pc-i", "gamma ignored", gamma_ignored),
    Fault("pc-i", "rho off by 1e-8", length_off),
    Fault("pc-i", "direction in float32", after("direction", through_float32)),
    Fault("pc-i", "direction without F", instead("direction", lambda s, u, v, beta: u - v)),
    Fault("pc-i", "predictor not projected", instead("predict", lambda s, u, b: u - b * s.F(u))),
    Fault("pc-ii", "gamma ignored", gamma_ignored),
    Fault("pc-ii", "rho off by 1e-8", length_off),
    Fault("pc-ii", "constant in the denominator", padded),
    Fault("pc-ii", "rho in float32", length_in_float32),
    Fault("pc-ii", "rho capped at 1", after("length", lambda rho: min(rho, 1))),
    Fault("pc-ii", "corrector from the predictor", from_predictor),
    Fault("pc-ii", "corrector not projected", unprojected),
    Fault("pc-ii", "stale predictor", stale_predictor, "backtracking"),
    Fault("pc-ii", "looser nu", uses("nu", lambda nu: (1 + nu) / 2), "backtracking"),
    Fault("pc-ii", "stands still", stands_still),
    Fault("pc-ii", "stands still from step 5", from_step(5, stands_still)),
    Fault("pc-ii", "rho off by 1e-8 from step 5", from_step(5, length_off)),
]
PROXIMAL = [
    Fault(
        "ppa",
        "explicit step",
        instead("advance", lambda s, u, beta: (s.project(u - beta * s.F(u)), {})),
    ),
    Fault("ppa", "M transposed", transposed),
    Fault("ppa", "q in float32", uses("problem", lambda p: replace(p, q=through_float32(p.q)))),
    Fault("ppa", "an iterate skipped", skips_an_iterate),
    Fault("ppa-pc1", "gamma ignored", gamma_ignored),
    Fault("ppa-pc1", "alpha off by 1e-8", length_off),
    Fault("ppa-pc1", "alpha is 1", after("length", lambda alpha: 1)),
    Fault("ppa-pc1", "criterion ignored", criterion_ignored),
    Fault("solodov-svaiter", "criterion ignored", criterion_ignored),
    Fault(
        "solodov-svaiter",
        "criterion of ppa-pc1",
        instead("budget", lambda s, u, v, w: np.sum((u - v) ** 2 + (u - w) ** 2)),
    ),
    Fault("solodov-svaiter", "corrector from the predictor", from_predictor),
    Fault("ppa-pc2", "gamma ignored from step 5", from_step(5, gamma_ignored)),
    Fault("ppa-pc2", "constant in the denominator", padded),
    Fault("ppa-pc2", "xi with the wrong sign", after("xi", np.negative)),
    Fault("ppa-pc2", "alpha in float32", length_in_float32),
    Fault("ppa-pc2", "criterion ignored", criterion_ignored),
]
BREGMAN = [
    Fault("bregman", "gamma ignored", gamma_ignored),
    Fault("bregman", "alpha off by 1e-8", length_off, "power"),
    Fault("bregman", "alpha in float32 from step 5", from_step(5, length_in_float32), "entropy"),
    Fault("bregman", "alpha as printed, without sigma", uses("sigma", lambda sigma: 1)),
    Fault("bregman", "criterion ignored", instead("accurate", lambda *_: True)),
    Fault("bregman", "error reported as zero", after("choose", with_zero_error)),
    Fault(
        "bregman",
        "direction without the error",
        uses("direction", lambda right: lambda u, u_tilde, e: right(u, u_tilde, 0)),
    ),
    Fault(
        "bregman",
        "Euclidean corrector",
        instead("descend", lambda s, u, v, step: s.project(u - step * s.F(v))),
        "entropy",
    ),
    Fault(
        "bregman",
        "Euclidean projection for a full Q",
        instead("mirror", lambda s, x, force: s.project(x - np.linalg.solve(s.kernel.Q, force))),
        "quadratic",
    ),
]
_linear = partial(Fault, "linear-approximation")
LINEAR = [
    _linear("alpha ignored", uses("alpha", lambda alpha: 1)),
    _linear("alpha off by 1e-8", uses("alpha", lambda alpha: alpha * (1 - 1e-8))),
    _linear("Jacobian transposed", after("jacobian", np.transpose), "newton"),
    _linear("Jacobian in float32", after("jacobian", through_float32), "jacobi"),
    _linear(
        "Jacobian never updated",
        instead("jacobian", lambda s, y: s.problem.jacobian(s.problem.start)),
        "newton",
    ),
    _linear(
        "equation solved and then projected",
        instead("subproblem", lambda s, A, y: s.project(y - np.linalg.solve(A, s.F(y)))),
        "newton",
    ),
    _linear("omega ignored", uses("omega", lambda omega: 1), "sor"),
    _linear("upper triangle", instead("A", lambda s, y: np.triu(s.jacobian(y))), "sor"),
    _linear("no secant update", instead("update", lambda s, A, *_: A), "quasi-newton"),
    _linear("F in float32 from step 5", from_step(5, F_in_float32), "projection"),
]
SPLITTING = [
    Fault("pc-h", "H ignored", uses("H", lambda H: np.eye(len(H)))),
    Fault("pc-h", "H for its inverse", uses("H", np.linalg.inv)),
    Fault("pc-h", "Euclidean step length", instead("length", lambda s, gap, d: gap @ d / (d @ d))),
    Fault("admm", "beta off by 1e-8", uses("beta", lambda beta: beta * (1 + 1e-8))),
    Fault("admm", "multiplier from the old y", instead("advance", with_stale_y)),
    Fault("admm", "multiplier with the wrong sign", after("violation", np.negative)),
    Fault("admm", "multiplier step of 1.618", after("violation", lambda r: 1.618 * r)),
    Fault("admm", "x in float32 from step 5", from_step(5, after("update_x", through_float32))),
    Fault("admm", "an iterate skipped", skips_an_iterate, "l1"),
    Fault("symmetric-admm", "mu ignored", uses("mu", lambda mu: 1)),
    Fault("symmetric-admm", "no half step", instead("halfway", lambda s, x, y, m: m)),
    Fault("linearized-admm", "s doubled", uses("s", lambda s: 2 * s)),
    Fault("linearized-admm", "y in float32", after("update_y", through_float32), "l1"),
]
FAULTS = PROJECTION + PROXIMAL + BREGMAN + LINEAR + SPLITTING


def differences(right, lines):
    """For each step, how far it is from the right solver's step with the same point and choices."""
    for line, following in pairwise(lines):
        u = np.array(line["u"])
        choices = {name: np.array(line[name]) for name in right.choices}
        u_next, optional = right.advance(u, **choices)
        if np.linalg.norm(u_next - u) < 1e-4:  # step lengths are ill-conditioned from here on
            return
        gaps = [abs(value - line[name]).max() for name, value in optional.items() if name in line]
        yield max(abs(u_next - following["u"]).max(), right.excess(u, **choices), *gaps)


def exhibits(fault, seeds=200):
    """Runs of the wrong solver, each with the first step that shows the fault.

    A run counts only if that step is beyond doubt: plainly wrong, with only rounding before it.
    Every other trace is bare of optional fields.
    """
    for seed in range(seeds):
        shape = {"n": 3 + seed % 4, "operator": "general", "unit": 1.0, "force": 1.0, "distance": 1}
        case = draw_case(fault.method, seed, variant=fault.variant, **shape)
        wrong = case.solver()
        fault.plant(wrong)
        lines = wrong.run("float64", steps=9, verbose=seed % 2)
        try:
            sizes = enumerate(differences(case.solver(), lines))
            step, size = next(((k, size) for k, size in sizes if size > ROUNDING), (None, 0))
        except Stuck:
            continue
        if size > PLAIN:
            yield case, lines, step
