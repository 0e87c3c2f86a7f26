"""A seeded problem for each method, with a solver set up as a user might."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from independent import bregman, linear, problems, projection, proximal, splitting

SOLVERS = {
    "extragradient": projection.Extragradient,
    "pc-i": projection.PC1,
    "pc-ii": projection.PC2,
    "pc-h": projection.PCH,
    "ppa": proximal.PPA,
    "ppa-pc1": proximal.PPAPC1,
    "solodov-svaiter": proximal.SolodovSvaiter,
    "ppa-pc2": proximal.PPAPC2,
    "bregman": bregman.Bregman,
    "linear-approximation": linear.LinearApproximation,
    "admm": splitting.ADMM,
    "symmetric-admm": splitting.SymmetricADMM,
    "linearized-admm": splitting.LinearizedADMM,
}
KERNELS = ("quadratic", "power", "entropy")
MATRICES = ("newton", "jacobi", "sor", "projection", "quasi-newton")


@dataclass
class Case:
    method: str
    problem: Any
    settings: dict

    def solver(self):
        return SOLVERS[self.method](self.problem, **self.settings)

    @property
    def parameters(self):
        """What a trace's header would say."""
        unsaid = {"backtracking", *SOLVERS[self.method].choices}
        said = {name: value for name, value in self.settings.items() if name not in unsaid}
        if "kernel" in said:
            said["kernel"] = said["kernel"].describe()
        return said


def draw_case(method, seed, **fixed):
    """Keywords fix what would be drawn. Consecutive seeds go through all sets and variants."""
    rng = np.random.default_rng([seed, *method.encode()])
    shape = {
        "n": int(rng.integers(1, 13)),
        "omega": problems.SETS[seed % len(problems.SETS)],
        "operator": rng.choice(problems.OPERATORS),
        "arctan": rng.random() < 0.4,
        "unit": problems.draw_scale(rng, 12),
        "force": problems.draw_scale(rng, 12),
        "distance": rng.choice([1e-3, 1, 1, 30]),
    }
    variant = fixed.pop("variant", None)
    if method.endswith("admm"):
        return Case(method, *_admm(rng, method, shape | fixed, variant or rng.choice(["l1", "qp"])))
    if method == "bregman":
        return Case(method, *_bregman(rng, shape, fixed, variant or rng.choice(KERNELS)))
    if method == "linear-approximation":
        return Case(method, *_linear(rng, shape | fixed, variant or MATRICES[seed % len(MATRICES)]))
    problem = problems.draw_inequality(rng, **shape | fixed)
    return Case(method, problem, draw_settings(rng, method, problem, variant))


def draw_settings(rng, method, problem, variant=None, preconditioned=True):
    """Those of a projection or a proximal method."""
    if method not in ("extragradient", "pc-i", "pc-ii", "pc-h"):
        return _proximal(rng, method, problem)
    settings = _projection(rng, method, problem, variant or rng.choice(["fixed", "backtracking"]))
    if method == "pc-h" and preconditioned:
        settings["H"] = problems.draw_symmetric(rng, len(problem.q)) * problems.draw_scale(rng, 3)
    return settings


def _gamma(rng):
    return float(rng.choice([0.7, 1, 1.2, 1.5, 1.8, 1.95], p=[0.1, 0.1, 0.3, 0.25, 0.2, 0.05]))


def _projection(rng, method, problem, variant):
    nu, backtracking = rng.uniform(0.6, 0.95), variant == "backtracking"
    slope = rng.uniform(0.5, 8) if backtracking else nu * rng.uniform(0.6, 0.999)
    settings = {"nu": nu, "beta": slope / problem.lipschitz, "backtracking": backtracking}
    if method != "extragradient":
        settings["gamma"] = _gamma(rng)
    return settings


def _proximal(rng, method, problem):
    by_substitution = method == "ppa" and problem.a.any()
    slope = rng.uniform(0.4, 0.6) if by_substitution or rng.random() < 0.3 else rng.uniform(1, 4)
    settings = {"beta": slope / problem.lipschitz}
    if method != "ppa":
        settings["nu"] = rng.uniform(0.2, 0.95)
    if method in ("ppa-pc1", "ppa-pc2"):
        settings["gamma"] = _gamma(rng)
    if method == "ppa-pc2":
        settings["mu"] = rng.uniform(1, 4)
    return settings


def _bregman(rng, shape, fixed, variant):
    """Moduli lie on both sides of 1, but not far above: the step shrinks like 1/modulus there."""
    decades = rng.choice([0, rng.uniform(0, 6)])
    if variant == "quadratic":
        size = rng.choice([10**-decades, 3])
        kernel = bregman.Quadratic(problems.draw_symmetric(rng, (shape | fixed)["n"]) * size)
        # ‖d‖² has to stay within the range of float32.
        shape["unit"] = max(shape["unit"], 1e-12 / float(size))
    else:
        q = float(rng.choice([1.3, 1.5, 2.5, 3]))
        kernel = bregman.Power(q) if variant == "power" else bregman.Entropy()
        flat_near_zero = variant == "power" and q > 2
        shape["unit"] = float(0.4 * 10 ** (-decades if flat_near_zero else decades))
        shape["omega"] = rng.choice(["positive box", "floored simplex"], p=[0.8, 0.2])
    problem = problems.draw_inequality(rng, **shape | fixed)
    beta = rng.uniform(0.5, 1.5) * kernel.modulus(problem.omega) / problem.lipschitz
    eta = rng.uniform(0.5, 0.95)
    return problem, {"kernel": kernel, "beta": beta, "gamma": _gamma(rng), "eta": eta}


def _linear(rng, shape, matrix):
    problem = problems.draw_inequality(rng, **shape | {"operator": "dominant"})
    n, L = len(problem.q), problem.lipschitz
    settings = {"matrix": matrix, "alpha": float(rng.choice([1, 0.9, 0.7]))}
    if matrix == "sor":
        settings["omega"] = rng.uniform(0.7, 1.3)
    elif matrix == "quasi-newton":
        settings["A0"] = problem.jacobian(problem.start) + 0.2 * L * problems.draw_skew(rng, n)
    elif matrix == "projection" and rng.random() < 0.5:
        settings["G"] = 1.2 * L * problems.draw_matrix(rng, "dominant", n)
    elif matrix == "projection":
        settings["beta"] = rng.uniform(0.6, 1.1) / L
    return problem, settings


def _admm(rng, method, shape, variant):
    unit, force = shape["unit"], shape["force"]
    program = problems.draw_program(rng, (shape["n"] + 1) // 2, variant == "l1", unit, force)
    settings = {"beta": rng.uniform(0.5, 2) * force / unit}
    if method == "symmetric-admm":
        settings["mu"] = rng.uniform(0.5, 0.95)
    if method == "linearized-admm":
        least = settings["beta"] * float(np.linalg.norm(program.B, 2)) ** 2
        settings["s"] = least * rng.uniform(1.01, 1.5)
    return program, settings
