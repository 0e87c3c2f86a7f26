"""The papers' empirical statements, measured with the reference in float64.

Every run is seeded, and stops when the natural residual ‖u − P[u − F(u)]‖∞ has fallen by a given
factor. Work is counted in steps and in evaluations of F, never in seconds.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from statistics import median_low
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import viref
from viref import catalogue
from viref.numerics.base import Vector
from viref.numerics.floats import FLOAT64

Cell: TypeAlias = str | int | float


class ResultTable(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[Cell]]


class Work(NamedTuple):
    """What a run cost. `failure` is empty if it reached its tolerance."""

    steps: int
    evaluations: int
    failure: str = ""

    def cells(self) -> list[Cell]:
        return [self.failure, "-"] if self.failure else [self.steps, self.evaluations]


class OverBudget(BaseException):
    """Ends a run from inside F. It is no error of F's, so no method may recover from it."""


class Metered:
    """A problem that counts the evaluations of F that a method asks for, up to a budget."""

    def __init__(
        self, problem: viref.Problem, start: Vector | None = None, budget: int = 100_000
    ) -> None:
        self.problem, self.start = problem, problem.first_iterate(FLOAT64, start)
        self.evaluations, self.budget = 0, budget

    def F(self, u: Vector) -> Vector:
        if self.evaluations == self.budget:
            raise OverBudget
        self.evaluations += 1
        return self.problem.F(u)

    def steps(self, method: str, **parameters: Any) -> Iterator[viref.Step]:
        operator = viref.Function(self.F, self.problem.operator.jacobian, self.problem.dim)
        counted = viref.Problem(operator, self.problem.set)
        return viref.iterate(counted, method, start=self.start, **parameters)

    def residual(self, u: Vector) -> float:
        return float(abs(u - self.problem.project(u - self.problem.F(u))).max())

    def run(self, method: str, tol: float, **parameters: Any) -> Work:
        goal, taken = tol * self.residual(self.start), 0
        try:
            with np.errstate(all="ignore"):
                for taken, step in enumerate(self.steps(method, **parameters), 1):
                    if self.residual(step.u_next) <= goal:
                        return Work(taken, self.evaluations)
        except OverBudget:
            return Work(taken, self.evaluations, "over budget")
        except viref.Stop as stop:
            return Work(taken, self.evaluations, stop.status)
        return Work(taken, self.evaluations, "stalled")


def _he_family(sizes: tuple[int, ...]) -> dict[str, viref.Problem]:
    return {
        f"He, n = {n}, q < {q_high}": catalogue.he_complementarity(
            n, seed=n + q_high, q_high=q_high
        )
        for n in sizes
        for q_high in (500, 0)
    }


def _matrix_game(n: int) -> viref.Problem:
    """min over x, max over y of xᵀAy on two simplices, from their centres."""
    A = np.random.default_rng(0).uniform(-1, 1, (n, n))
    M = np.block([[0 * A, A], [-A.T, 0 * A]])
    strategies = viref.Product([viref.Simplex(n), viref.Simplex(n)])
    return viref.Problem(viref.Affine(M, np.zeros(2 * n)), strategies)


def _line_search(problem: viref.Problem, method: str, **parameters: Any) -> Work:
    return Metered(problem).run(method, 1e-6, initial_beta=1, **parameters)


def _eager_rule(beta: float, r: float, nu: float) -> float:
    """Shrinks β as the default rule does, but enlarges it at once to where r would be 0.9ν."""
    if r > nu:
        return 0.7 * beta / max(1, r)
    return beta * 0.9 * nu / r if 0 < 3 * r <= nu else beta


def _ratio(slow: Work, fast: Work) -> Cell:
    return slow.failure or fast.failure or round(slow.steps / fast.steps, 2)


def speedup(quick: bool) -> list[ResultTable]:
    """Are the projection and contraction methods twice as fast as extragradient?"""
    others = ["braess", "nash-cournot", "rotation"] + ([] if quick else ["shortest-network"])
    problems = _he_family((20,) if quick else (100, 200, 500))
    problems |= {name: catalogue.named(name) for name in others}
    rows: list[list[Cell]] = []
    for name, problem in problems.items():
        base = _line_search(problem, "extragradient")
        first, second = (_line_search(problem, m, gamma="1.8") for m in ("pc-i", "pc-ii"))
        eager = _ratio(
            _line_search(problem, "extragradient", step_rule=_eager_rule),
            _line_search(problem, "pc-ii", step_rule=_eager_rule, gamma="1.8"),
        )
        counts = [*base.cells(), *first.cells(), *second.cells()]
        rows.append([name, *counts, _ratio(base, second), eager])
    columns = ["problem", *_work_columns("EG", "pc-i", "pc-ii"), "EG / pc-ii", "with eager β"]
    return [
        ResultTable("Extragradient (EG) and the PC methods with γ = 1.8, to 1e-6", columns, rows)
    ]


def relaxation(quick: bool) -> list[ResultTable]:
    """Does a larger γ help the last iterate and the ergodic average, and is the rate 1/t?"""
    return [_last_iterate(quick), _ergodic_average(quick)]


def _last_iterate(quick: bool) -> ResultTable:
    n = 20 if quick else 100
    problems = {f"He, n = {n}": catalogue.he_complementarity(n), "rotation": catalogue.rotation()}
    if not quick:
        problems["network"] = catalogue.shortest_network()
    rows: list[list[Cell]] = []
    for gamma in (0.5, 1.0, 1.5, 1.8, 1.95):
        runs = [_line_search(problem, "pc-ii", gamma=gamma) for problem in problems.values()]
        rows.append([gamma, *(cell for work in runs for cell in work.cells())])
    return ResultTable("The last iterate of pc-ii, to 1e-6", ["γ", *_work_columns(*problems)], rows)


def _ergodic_average(quick: bool) -> ResultTable:
    n, times = (10, (10, 100)) if quick else (50, (10, 100, 1_000, 10_000))
    game = _matrix_game(n)
    diameter2 = 2 * (1 - 1 / n)  # ‖u − u⁰‖² at a vertex

    def gap(u: Vector) -> float:
        """The largest left side of He's (5.11). M is skew, so it is attained at a vertex."""
        return -float(game.F(u).reshape(2, n).min(axis=1).sum())

    rows: list[list[Cell]] = []
    for gamma in (0.5, 1.0, 1.5, 1.8, 2.0):
        metered = Metered(game)
        steps = list(islice(metered.steps("pc-ii", gamma=gamma, initial_beta=1), times[-1]))
        averages = list(viref.ergodic_averages(steps))
        weight = sum(float(step.rho * step.beta) for step in steps if step.rho and step.beta)
        bound = diameter2 / (2 * gamma * weight)
        scaled = [round(t * gap(averages[t - 1]), 3) for t in times]
        rows.append([gamma, *scaled, round(gap(averages[-1]) / bound, 3), metered.evaluations])
    columns = ["γ", *(f"t·gap, t = {t}" for t in times), "last gap / bound", "F"]
    return ResultTable(f"The ergodic average of pc-ii on a {n} × {n} matrix game", columns, rows)


def inner_work(quick: bool) -> list[ResultTable]:
    """What does the criterion of ppa-pc1 cost beside that of ppa-pc2?"""
    n = 20 if quick else 100
    he = catalogue.he_complementarity(n)
    L = float(np.linalg.norm(he.operator.jacobian(np.zeros(n)), 2))
    cases = [
        ("shortest-network", "1", catalogue.shortest_network(), 1.0),
        (f"He, n = {n}", "1/L", he, 1 / L),
        (f"He, n = {n}", "10/L", he, 10 / L),
    ]
    rows: list[list[Cell]] = []
    for name, label, problem, beta in cases:
        for tol in ("1e-2",) if quick else ("1e-3", "1e-6", "1e-10"):
            row: list[Cell] = [name, label, tol]
            for method in ("ppa-pc1", "ppa-pc2"):
                work = Metered(problem).run(method, float(tol), beta=beta, gamma="1.8")
                row += [*work.cells(), round(work.evaluations / max(work.steps, 1), 1)]
            rows.append(row)
    counts = [f"{m} {what}" for m in ("pc1", "pc2") for what in ("steps", "F", "F / step")]
    title = "ppa-pc1 and ppa-pc2 with the same inner iteration, γ = 1.8"
    return [ResultTable(title, ["problem", "β", "to", *counts], rows)]


_NEWTON_VARIANTS: dict[str, dict[str, Any]] = {
    "Newton alone": {"method": "linear-approximation"},
    "homotopy (6), 4 stages": {"method": "continuation", "homotopy": "newton", "partition": 4},
    "homotopy (6), adaptive": {"method": "continuation", "homotopy": "newton"},
    "homotopy (9), adaptive": {"method": "continuation", "homotopy": "convex"},
}


def continuation(quick: bool) -> list[ResultTable]:
    """From how many random starts does Newton converge, with and without continuation?"""
    random, count = np.random.default_rng(0), 5 if quick else 100
    B = random.normal(size=(5, 5))
    flat = viref.AffineArctan((np.eye(5) + B - B.T) / 100, random.uniform(-1, 1, 5), np.ones(5))
    cases = {
        "newton-cycle": (catalogue.newton_cycle(), random.uniform(-10, 10, (count, 1))),
        "arctan, n = 5": (viref.Problem(flat, viref.Whole(5)), random.uniform(-10, 10, (count, 5))),
        "nash-cournot": (catalogue.nash_cournot(), 10 ** random.uniform(-1, 3, (count, 5))),
        "kojima-shindo": (catalogue.kojima_shindo(), random.uniform(0, 10, (count, 4))),
    }
    rows: list[list[Cell]] = []
    for name, (problem, starts) in cases.items():
        for label, variant in _NEWTON_VARIANTS.items():
            runs = (Metered(problem, u, budget=200).run(tol=1e-10, **variant) for u in starts)
            solved = [(work.steps, work.evaluations) for work in runs if not work.failure]
            medians = [median_low(counts) for counts in zip(*solved, strict=True)]
            rows.append([name, label, len(solved), *(medians or ["-", "-"])])
    columns = ["problem", "method", "converged", "median steps", "median F"]
    return [ResultTable(f"Newton's method from {count} random starts, to 1e-10", columns, rows)]


def _work_columns(*names: str) -> list[str]:
    return [f"{name} {what}" for name in names for what in ("steps", "F")]


EXPERIMENTS: dict[str, Callable[[bool], list[ResultTable]]] = {
    "speedup": speedup,
    "relaxation": relaxation,
    "inner-work": inner_work,
    "continuation": continuation,
}
