"""Right solvers of the papers' methods on hard problems, for the soak."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import viref
from independent import bregman, linear, problems, proximal, sets
from independent.bridge import to_viref
from independent.cases import SOLVERS, Case, draw_case, draw_settings
from independent.solver import Stuck
from independent.trials import Trial

BOXES = ("whole", "orthant", "box")
EXPLICIT = ("extragradient", "pc-i", "pc-ii", "pc-h", "ppa-pc1", "solodov-svaiter", "ppa-pc2")


def draw_region(c, kinds, units):
    kind = c.rng.choice([kind for kind in kinds if c.n <= 12 or kind != "polyhedron"])
    if kind == "box":
        return sets.Box(*problems.draw_bounds(c.rng, c.n, units))
    if kind == "product" and c.n > 12:
        halves = [c.n // 2, c.n - c.n // 2]
        return sets.Product([sets.Orthant(halves[0]), sets.Cone(halves[1])], halves)
    region = problems.draw_set(c.rng, kind, c.n, float(np.median(units)))
    if kind in ("ball", "halfspace"):
        region = replace(region, habits=c.habits)
    if c.terms == "equal" and kind == "ball":
        return replace(region, center=np.full(c.n, region.center[0]))
    if c.terms == "equal" and kind == "halfspace":
        return replace(region, a=np.full(c.n, region.a[0]))
    return region


def draw_problem(c, kinds=problems.SETS, M=None, bent=True):
    """The entries of u have their own units, and in half of the problems M has them too."""
    rng, n = c.rng, c.n
    unit, force = problems.draw_scale(rng, 4), problems.draw_scale(rng, 4)
    units = c.scales(n)
    if M is None:
        M = c.definite(n)
        if c.terms == "mixed" and rng.random() < 0.5:
            B = rng.normal(size=(n, n)) / np.sqrt(8 * n)
            M = M + B - B.T
        if rng.random() < 0.2:  # some entries have nothing to do with the rest
            apart = rng.random(n) < 0.3
            M = M * (apart == apart[:, None])
        if rng.random() < 0.5:
            M = M / units / units[:, None]
    M, units = M * force / unit, units * unit
    a = M.diagonal() * rng.uniform(0, 0.6) * (bent and rng.random() < 0.25)
    region, w = draw_region(c, kinds, units), c.vector(n) * units
    planted = region.project(w * (rng.random() < 0.85))
    pressure = (region.project(w) - w) * planted.any() * rng.choice([0, 1, 100]) * force / unit
    q = pressure - M @ planted - a * np.arctan(planted)
    distance = rng.choice([1, 1, 1, 1e-3, 100 * np.finfo(c.precision).eps])
    start = region.project(planted + c.vector(n) * units * distance)
    return problems.Inequality(M, q, a, region, start, planted, unit, c.habits)


def trial(c, case, solver=None, problem=None):
    lines = (solver or case.solver()).run(c.precision, c.steps, verbose=c.rng.random() < 0.5)
    return Trial(problem or to_viref(case.problem, hint=True), lines, case.method, case.parameters)


def draw_explicit(c, method, problem):
    settings = draw_settings(c.rng, method, problem, preconditioned=False)
    if method == "pc-h":
        units = c.scales(c.n)
        settings["H"] = c.definite(c.n) * np.outer(units, units)
    return Case(method, problem, settings)


def affordable(c):
    """A parameter's matrix is read exactly, and tested exactly if it is nearly singular."""
    return replace(c, n=min(c.n, 80 if c.condition * 100**c.decades < 1e9 else 20))


def explicit(method, c):
    if method == "pc-h":
        c = affordable(c)
    return trial(c, draw_explicit(c, method, draw_problem(c)))


def own_operator(c):
    """The audit is given F as a function, which sums in another order than the solver does."""
    p = draw_problem(c)
    case = draw_explicit(c, c.rng.choice(["extragradient", "pc-i", "pc-ii"]), p)
    F = replace(p, habits=problems.PLAIN).F
    return trial(c, case, problem=viref.Problem(F, to_viref(p).set, solution=p.planted))


@dataclass
class LeastSquares(problems.Inequality):
    A: np.ndarray = None
    b: np.ndarray = None
    stored: bool = False  # whether AᵀA and Aᵀb are formed once

    def F(self, u):
        A, b, times = self.A.astype(u.dtype), self.b.astype(u.dtype), self.habits.times
        if not self.stored:
            return times(A.T, times(A, u) - b)
        if not hasattr(self, "gram"):
            self.gram = np.array([times(A.T, column) for column in A.T])
        return times(self.gram, u) - times(A.T, b)


def least_squares(c):
    rng, m, n = c.rng, c.n, int(c.rng.integers(1, 25))
    A = np.array([c.vector(m) for _ in range(n)]).T * c.scales(n)
    b = A @ c.vector(n) + c.vector(m) * rng.choice([0, 1, 1e6])
    omega = problems.draw_set(rng, rng.choice(BOXES), n, 1)
    start, zero = omega.project(c.vector(n)), np.zeros(n)
    p = LeastSquares(A.T @ A, zero, zero, omega, start, zero, 1, c.habits, A, b, rng.random() < 0.5)
    case = draw_explicit(c, rng.choice(["extragradient", "pc-i", "pc-ii"]), p)
    return trial(c, case, problem=viref.Problem(viref.LeastSquares(A, b), to_viref(p).set))


def solve_directly(habits, A, b, omega):
    """VI(Ω, Ax + b) on a box by block pivots, or on a half-space by its bordered system."""
    if isinstance(omega, sets.Whole):
        return habits.solve(A, -b)
    if isinstance(omega, sets.Halfspace):
        x, weight = habits.solve(A, -b), float(abs(A).max() / abs(omega.a).max())
        if omega.a @ x <= omega.b:
            return x
        a = (omega.a * weight).astype(b.dtype)
        bordered = np.block([[A, a[:, None]], [-a, np.zeros(1, b.dtype)]])
        *x, multiplier = habits.solve(bordered, -np.append(b, b.dtype.type(omega.b * weight)))
        if multiplier < 0:  # A is not monotone, and neither candidate is a solution
            raise Stuck
        return np.array(x)
    box = omega if isinstance(omega, sets.Box) else sets.Box(0 * b, np.full(len(b), np.inf))
    lower, upper, sides = box.lower.astype(b.dtype), box.upper.astype(b.dtype), np.zeros(len(b))
    for _ in range(12):
        free = sides == 0
        x = np.where(free, 0, np.where(sides < 0, lower, upper))
        x[free] = habits.solve(A[np.ix_(free, free)], -(habits.times(A, x) + b)[free])
        wrong = (x < lower) | (x > upper) | (sides * (habits.times(A, x) + b) > 0)
        if not wrong.any():
            return x
        sides = np.where(wrong, 1 * (x > upper) - (x < lower), sides)
    raise Stuck


DIRECT = ("whole", *BOXES, "halfspace")


class DirectPPA(proximal.PPA):
    incremental = False  # whether to solve for the move, on the whole space

    def advance(self, u, beta):
        p = self.problem
        A = np.eye(len(u), dtype=u.dtype) + beta * p.M.astype(u.dtype)
        if self.incremental and isinstance(p.omega, sets.Whole):
            return u - p.habits.solve(A, beta * self.F(u)), {}
        return solve_directly(p.habits, A, beta * p.q.astype(u.dtype) - u, p.omega), {}


class WoodburyPPA(proximal.PPA):
    """Further setting: U, with M = UUᵀ."""

    def advance(self, u, beta):
        p = self.problem
        return p.habits.woodbury(
            1 / beta, self.U.astype(u.dtype), u / beta - p.q.astype(u.dtype)
        ), {}


def ppa(c):
    p = draw_problem(c, DIRECT, bent=False)
    beta = float(c.condition ** c.rng.choice([0, 0.5, 1]) / np.median(p.M.diagonal()))
    solver = DirectPPA(p, beta=beta, incremental=c.rng.random() < 0.5)
    return trial(c, Case("ppa", p, {"beta": beta}), solver)


def woodbury(c, correlated=False):
    rank = 1 if c.terms == "equal" else int(c.rng.integers(1, min(c.n // 3, 20) + 2))
    U = np.array([c.vector(c.n) for _ in range(rank)]).T
    U = c.correlated(U) if correlated else U
    p = draw_problem(c, ["whole"], U @ U.T, bent=False)
    U = U * np.sqrt(p.M.trace() / np.sum(U * U))
    beta = min(c.condition, 0.1 / float(np.finfo(c.precision).eps)) / p.lipschitz
    return trial(c, Case("ppa", p, {"beta": beta}), WoodburyPPA(p, beta=beta, U=U))


class DirectLinear(linear.LinearApproximation):
    """Further setting: incremental, to solve for x − y on the whole space."""

    def subproblem(self, A, y):
        p = self.problem
        if self.incremental and isinstance(p.omega, sets.Whole):
            return y - p.habits.solve(A, self.F(y))
        return solve_directly(p.habits, A, self.F(y) - p.habits.times(A, y), p.omega)


def linear_approximation(c):
    c = replace(c, n=min(c.n, 300))  # its claims take several eigenvalues at each step
    p, matrix = draw_problem(c, DIRECT), str(c.rng.choice(["newton", "newton", "jacobi", "sor"]))
    settings = {"matrix": matrix, "alpha": float(c.rng.choice([1, 1, 0.7]))}
    if matrix == "sor":
        settings["omega"] = c.rng.uniform(0.7, 1.3)
    solver = DirectLinear(p, incremental=c.rng.random() < 0.5, **settings)
    return trial(c, Case("linear-approximation", p, settings), solver)


@dataclass
class DirectQuadratic(bregman.Quadratic):
    habits: object = None

    def gradient(self, x):
        return self.habits.times(self.Q.astype(x.dtype), x)

    def project(self, omega, slope):
        return solve_directly(self.habits, self.Q.astype(slope.dtype), -slope, omega)


def bregman_method(c):
    rng, c = c.rng, affordable(c)
    if rng.random() < 0.6:
        units = c.scales(c.n) ** 0.5
        Q = replace(c, condition=min(c.condition, 1e9)).definite(c.n) * np.outer(units, units)
        kernel = DirectQuadratic(Q * c.condition ** rng.choice([0, 1]), c.habits)
        p = draw_problem(c, DIRECT)
    else:
        kernel = [bregman.Entropy(), bregman.Power(1.5), bregman.Power(3)][rng.integers(3)]
        p = draw_problem(c, ["whole"])
        sizes = abs(p.start) + abs(p.planted)
        p = replace(p, omega=sets.Box(sizes / 100, sizes * 3), start=sizes)
    beta = rng.uniform(0.5, 1.5) * kernel.modulus(p.omega) / p.lipschitz
    settings = {"kernel": kernel, "beta": beta, "gamma": rng.uniform(0.7, 1.9), "eta": 0.9}
    return trial(c, Case("bregman", p, settings))


def to_noise(c):
    """Any method on a small, easy problem: the last steps of a run that rounding has stopped."""
    case = draw_case(c.rng.choice(list(SOLVERS)), int(c.rng.integers(10**6)))
    lines = case.solver().run(c.precision, 15 if "A0" in case.settings else 100)
    lines = lines if "A0" in case.settings else lines[-12:]
    return Trial(to_viref(case.problem), lines, case.method, case.parameters)


TRIALS = {method: partial(explicit, method) for method in EXPLICIT} | {
    "own operator": own_operator,
    "least squares": least_squares,
    "ppa": ppa,
    "ppa by Woodbury": woodbury,
    "ppa by Woodbury, correlated": partial(woodbury, correlated=True),
    "linear-approximation": linear_approximation,
    "bregman": bregman_method,
    "down to noise": to_noise,
}
