"""Right solvers for separable programs, on stiff terms and with every habit of rounding."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from independent import sets, splitting
from independent.bridge import to_viref
from independent.problems import L1, Program, Quadratic, draw_scale
from independent.solver import Stuck
from independent.trials import Trial

SOLVERS = {
    "admm": ("admm", splitting.ADMM),
    "relaxed": ("admm", splitting.RelaxedADMM),
    "symmetric": ("symmetric-admm", splitting.SymmetricADMM),
    "linearized y": ("linearized-admm", splitting.LinearizedADMM),
    "linearized x": ("linearized-admm", splitting.XLinearizedADMM),
    "pdhg": ("pdhg", splitting.PDHG),
    "douglas-rachford": ("douglas-rachford", splitting.DouglasRachford),
}
_PROXIMAL = {"linearized y": "y", "linearized x": "x", "pdhg": "xy", "douglas-rachford": "xy"}
_LARGEST = 300  # the program's own inequality has three times as many unknowns


@dataclass
class LowRank(Quadratic):
    """P = UUᵀ, as in least squares with few equations."""

    U: np.ndarray


def _with_habits(solver_class, habits):
    class Habitual(solver_class):
        def times(self, M, u):
            return habits.times(M, u)

        def minimize(self, block, K, g):
            p = self.problem
            theta, omega = (p.theta1, p.X) if block == "x" else (p.theta2, p.Y)
            if isinstance(theta, L1):
                return super().minimize(block, K, g)
            hessian, g = theta.P.astype(g.dtype) + K, g - theta.c.astype(g.dtype)
            scales = np.sqrt(hessian.diagonal().astype(float))
            least = np.linalg.eigvalsh(hessian / scales / scales[:, None])[0]
            if not least > 30 * len(g) * np.finfo(g.dtype).eps:
                raise Stuck  # singular in this precision
            if not isinstance(omega, sets.Whole):
                return sets.solve_affine(hessian, -g, omega)
            if isinstance(theta, LowRank) and np.array_equal(K, K[0, 0] * np.eye(len(K))):
                if not K[0, 0] > 1000 * np.finfo(g.dtype).eps * hessian.trace():
                    raise Stuck  # the identity would cancel nearly every digit
                return habits.woodbury(K[0, 0], theta.U.astype(g.dtype), g)
            return habits.solve(hessian, g)

    return Habitual


def _term(c, n, unit, force, may_be_l1):
    rng, kind = c.rng, c.rng.choice(["definite", "low rank", "l1" if may_be_l1 else "definite"])
    omega = sets.Whole(n)
    if (kind == "l1" or n <= 12) and rng.random() < 0.3:
        box = sets.Box(-unit * rng.uniform(0.1, 2, n), unit * rng.uniform(0.1, 2, n))
        omega = box if rng.random() < 0.5 else sets.Orthant(n)
    if kind == "l1":
        return L1(rng.uniform(0.1, 1) * force), omega
    stiffness = c.condition ** rng.choice([0, 0.5, 1]) * force / unit
    if kind == "low rank":
        U = rng.normal(size=(n, (n + 1) // 2)) * np.sqrt(stiffness / n)
        P = U @ U.T
        return LowRank(P, -P @ c.vector(n) * unit, U), omega
    scales = c.scales(n)
    P = c.definite(n) * np.outer(scales, scales) * stiffness
    return Quadratic(P, c.vector(n) * force - P @ c.vector(n) * unit * rng.choice([0, 1])), omega


def _coupling(c, m, may_be_wide):
    rng = c.rng
    if rng.random() < 0.3:
        return np.eye(m) - np.eye(m, k=1)
    columns = int(rng.integers(max(1, m - 2), m + 3 if may_be_wide else m + 1))
    C = np.stack([c.vector(m) for _ in range(columns)], axis=1)
    return C / np.linalg.norm(C, 2)


def draw_program(c, variant, unit, force):
    """A feasible program, of a form that the method takes. An ℓ1 term gets a soft threshold."""
    rng, m, proximal = c.rng, min(c.n, _LARGEST), _PROXIMAL.get(variant, "")
    forms = {"pdhg": ["composite"], "douglas-rachford": ["consensus"]}
    form = rng.choice(forms.get(variant, ["general", "composite", "consensus"]))
    A = np.eye(m) if form == "consensus" else _coupling(c, m, may_be_wide=True)
    B = _coupling(c, m, may_be_wide=False) if form == "general" else -np.eye(m)
    theta1, X = _term(c, A.shape[1], unit, force, form == "consensus" or "x" in proximal)
    theta2, Y = _term(c, B.shape[1], unit, force, form != "general" or "y" in proximal)
    x, y = (omega.project(c.vector(C.shape[1]) * unit) for C, omega in ((A, X), (B, Y)))
    b = A @ x + B @ y if form == "general" else np.zeros(m)
    return Program(theta1, theta2, A, B, b, X, Y, None, None)


def draw_lasso(c, variant, unit, force):
    """Fewer equations than unknowns, and correlated ones, for Woodbury's identity."""
    rng, n = c.rng, min(c.n, _LARGEST)
    stiffness = c.condition ** rng.choice([0, 0.5, 1]) * force / unit
    rank = rng.integers(1, max(1, 9 * n // 10) + 1)  # the limit that docs/verdicts.md states
    U = c.correlated(rng.normal(size=(n, rank))) * np.sqrt(stiffness / n)
    fit = LowRank(U @ U.T, -U @ (U.T @ c.vector(n)) * unit, U)
    penalty, eye, whole = L1(rng.uniform(0.1, 1) * force), np.eye(n), sets.Whole(n)
    return Program(fit, penalty, eye, -eye, np.zeros(n), whole, whole, None, None)


def draw_settings(rng, variant, program, rate):
    beta = float(rng.uniform(0.3, 3) * rate)
    A2, B2 = (float(np.linalg.norm(C, 2)) ** 2 for C in (program.A, program.B))
    if variant == "pdhg":
        theta, first = float(rng.choice([1, 1, 0.5, 0])), str(rng.choice(["primal", "dual"]))
        return {"tau": 0.9 / (beta * A2), "sigma": beta, "theta": theta, "first": first}
    relaxation = float(rng.uniform(0.3, 1.9))
    if variant == "douglas-rachford":
        return {"beta": 1 / beta, "relaxation": relaxation, "first": str(rng.choice(["x", "y"]))}
    return {"beta": beta, "dual": str(rng.choice(["paper", "unscaled", "scaled"]))} | {
        "admm": {},
        "relaxed": {"relaxation": relaxation},
        "symmetric": {"mu": float(rng.uniform(0.5, 0.95))},
        "linearized y": {"s": beta * B2 * float(rng.uniform(1.01, 2))},
        "linearized x": {"s": beta * A2 * float(rng.choice([1, 1.5])), "linearized": "x"},
    }[variant]


def set_start(program, variant, settings, vector, unit, force):
    """A first row whose blocks meet no relation of the method."""
    (m, nx), ny = program.A.shape, program.B.shape[1]
    dual = (m, unit if settings.get("dual") == "scaled" else force)
    rows = {
        "pdhg": [(nx, unit), dual],
        "douglas-rachford": [(nx, unit)],
        "linearized x": [(nx, unit), (ny, unit), dual],
    }
    blocks = rows.get(variant, [(ny, unit), dual])
    program.unit = np.concatenate([np.full(n, scale) for n, scale in blocks])
    program.start = vector(len(program.unit)) * program.unit


def trial(variants, c, draw=draw_program):
    variant = str(c.rng.choice(variants))
    unit, force = (draw_scale(c.rng, 4 if c.precision == "float32" else 12) for _ in range(2))
    program = draw(c, variant, unit, force)
    settings = draw_settings(c.rng, variant, program, force / unit)
    set_start(program, variant, settings, c.vector, unit, force)
    method, solver_class = SOLVERS[variant]
    solver = _with_habits(solver_class, c.habits)(program, **settings)
    steps = c.steps * int(c.rng.choice([1, 1, 1, 10] if c.n <= 12 else [1]))
    lines = solver.run(c.precision, steps, verbose=c.rng.random() < 0.5)
    return Trial(to_viref(program), lines, method, settings)


TRIALS = {
    "admm": partial(trial, ["admm", "relaxed", "symmetric"]),
    "linearized-admm": partial(trial, ["linearized y", "linearized x"]),
    "pdhg": partial(trial, ["pdhg"]),
    "douglas-rachford": partial(trial, ["douglas-rachford"]),
    "lasso by Woodbury": partial(trial, ["admm", "relaxed", "douglas-rachford"], draw=draw_lasso),
}
