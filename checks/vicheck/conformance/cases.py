"""A case for a method: built from its genes, and chosen by running the reference on some draws."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise
from random import Random

import numpy as np

import viref
from vicheck.auditing.judge import Judge
from vicheck.claims.general import REPLAY
from vicheck.conformance.parameters import parameters_for, steepening
from vicheck.conformance.plan import PlannedCase, planned_cases
from vicheck.conformance.problems import fair_inequality, with_vanishing_weights
from vicheck.conformance.programs import separable_case
from vicheck.conformance.request import Request
from vicheck.families import family_of, spec_of
from vicheck.families.cases import GeneratedCase
from vicheck.files.documents import Document
from vicheck.files.problems import problem_document
from vicheck.files.traces import parameters_document
from vicheck.generate.draw import slope_of
from vicheck.genes import Draw, Genes, Genome
from vicheck.kinds import set_kind
from vicheck.reports.coverage import ENOUGH
from vicheck.rounding.model import Model
from vicheck.steps.run import Run
from viref.methods.definition import Values, schedules
from viref.methods.explicit import Explicit
from viref.methods.step import Step
from viref.numerics.base import Vector
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT32
from viref.numerics.numerals import fraction
from viref.problems.separable import AnyProblem
from viref.running.registry import method_named

_GAPS = ((2, 3), (None, 1), (3, None))  # from a solution inside a box to its bounds
_BATCHES = 8
_TINY, _LARGE = 4, 10  # dimensions
_PREVIEW = ENOUGH + 4  # steps
_LONG, _FAINT = 2.0**-8, 2.0**-14  # moves beside ‖u‖; float32 can hardly see the second


@dataclass(frozen=True)
class MethodCase:
    name: str
    case: GeneratedCase
    method: str
    steps: int

    @property
    def document(self) -> Document:
        """What the solver is given."""
        document = problem_document(self.case.problem)
        document.pop("solution", None)
        listed = {
            name: [*map(schedule.at, range(self.steps))]
            for name, schedule in schedules(self.case.parameters).items()
        }
        parameters = parameters_document({**self.case.parameters, **listed})
        return document | {
            "run": {"method": self.method, "parameters": parameters, "steps": self.steps}
        }


def set_genes(purpose: Genome, random: Random) -> dict[str, object]:
    """The planters' genes that put the solution inside its set, or give it two equal entries."""
    genes: dict[str, object] = {}
    for part in ("", *(f"factor {i} " for i in range(19 if purpose["set"] == "product" else 0))):
        for i in range(min(purpose["dimension"], 8) if part else purpose["dimension"]):
            if purpose["inside"]:
                genes[f"{part}solution[{i}]"] = random.randint(1, 3)
                genes |= {f"{part}gaps[{i}]": random.choice(_GAPS), f"{part}row solution[{i}]": 3}
            if purpose["inside"] or random.random() < 0.5:
                genes[f"{part}force[{i}]"] = 0
        if purpose["inside"]:
            genes |= {f"{part}pull": -1, f"{part}place": "inside"}
    if purpose["ties"]:
        genes |= {f"{name}[{i}]": 2 for name in ("solution", "a") for i in (0, 1)}
    return genes


def build(request: Request, genome: Genome, draw: Draw | None = None) -> GeneratedCase:
    g = Genes(genome, draw, {"dimension": request.dimension} if request.dimension else {})
    problem: AnyProblem
    if request.separable:
        problem, chosen = separable_case(g, request)
    else:
        problem = fair_inequality(g, request, Fraction(1))
        chosen = parameters_for(g, request, problem)
        if (steeper := steepening(request, chosen, problem)) != 1:
            problem = fair_inequality(g, request, steeper)
            chosen = parameters_for(g, request, problem)
        if request.reweights and (way := g.known.get("vanishing")):
            beta = request.fixed.get("beta", chosen["beta"])
            problem = with_vanishing_weights(problem, g.choice("vanishing", [way]), fraction(beta))
    usable = {name: value for name, value in chosen.items() if name in request.spec.parameters}
    problem = request.spec.posed(problem, usable | request.fixed)
    values = request.spec.read(usable, problem.dim) | request.fixed
    floats = {k: Fraction(float(x)) if isinstance(x, Fraction) else x for k, x in values.items()}
    return GeneratedCase(problem, floats | request.schedules, {}, g)


def rebuilt(request: Request, task: MethodCase, genome: Genome) -> MethodCase:
    return replace(task, case=build(request, genome))


def reference_steps(
    request: Request, case: GeneratedCase, start: Vector | None = None
) -> Iterator[Step]:
    """Under --line-search, with a β that needs no search."""
    parameters: Values = case.parameters
    if request.line_search and not request.separable:
        calm = request.without_line_search()
        parameters = {**parameters, "beta": _valid_beta(calm, case)}
    known = method_named(request.reference).parameters
    usable = {name: value for name, value in parameters.items() if name in known}
    return viref.iterate(case.problem, request.reference, start=start, unchecked=True, **usable)


def _valid_beta(calm: Request, case: GeneratedCase) -> object:
    assert isinstance(case.problem, viref.Problem)
    return parameters_for(Genes(case.genes.genome), calm, case.problem)["beta"]


class Candidate:
    """A drawn case, with the reference's first steps on it. A doubtful run is seen whole."""

    def __init__(self, request: Request, task: MethodCase) -> None:
        self.request, self.task, self.problem = request, task, task.case.problem
        doubtful = isinstance(request.spec, Explicit) or not request.is_known
        count = task.steps if doubtful else min(task.steps, _PREVIEW)
        self.steps: list[Step] = []
        with np.errstate(all="ignore"):
            try:
                self.steps = list(islice(reference_steps(request, task.case), count))
            except Stop:
                self.steps = []
            self.long_moves = sum(_moves(step, _LONG) for step in self.steps)
            self.converges = self.long_moves > 0 and self._approaches_the_solution()
        self.branches = self._branches() if self.converges else {}
        self.taken = {name for name, taken in self.branches.items() if taken}

    def _approaches_the_solution(self) -> bool:
        points = np.array([self.steps[0].u, *(step.u_next for step in self.steps)])
        if isinstance(self.problem, viref.Separable):  # any valid parameters converge
            largest = math.inf if self.request.is_known else 100 * abs(points[:2]).max()
            return bool(abs(points).max() < largest)
        assert self.problem.solution
        distances = np.linalg.norm(points - self.problem.solution.floats, axis=1)
        return bool(distances.max() < 2 * distances[0] and distances[-1] < distances[0])

    def _branches(self) -> dict[str, bool]:
        """The projection's branches, and whether a forward step from some iterate takes each."""
        problem, found = self.problem, defaultdict[str, bool](bool)
        if isinstance(problem, viref.Problem):
            for step in self.steps[:_PREVIEW]:
                beta = step.beta or 0.25 / slope_of(problem)
                w = step.u - problem.F(step.u) * beta
                for name, taken in set_kind(problem.set).branches(problem.set, w).items():
                    found[name] |= taken
        return found

    def decided_in_float32(self) -> bool:
        """Whether a replay with float32's allowance gives a pass, with a margin."""
        steps, method = self.steps[:_PREVIEW], self.request.reference
        parameters = self.task.case.parameters
        run = Run(
            self.problem, spec_of(method), parameters, Model(FLOAT32), steps[0].u, theory=False
        )
        judge = Judge(run, family_of(method).view, [REPLAY])
        replay = judge.report.claims[REPLAY.id]
        for line, following in pairwise(
            [*(step.line() for step in steps), {"u": steps[-1].u_next}]
        ):
            judge.step(line, following)
            if replay.holds > ENOUGH:
                return True
        moving = sum(_moves(step, _FAINT) for step in steps)
        if len(steps) == _PREVIEW and _moves(steps[-1], _FAINT):  # and so may all later steps
            moving += self.task.steps - _PREVIEW
        return 3 * replay.holds >= 2 * max(moving, 1)


def _moves(step: Step, least: float) -> bool:
    return bool(abs(step.u_next - step.u).max() > least * abs(step.u).max())


def tasks(request: Request, seed: int) -> Iterator[MethodCase]:
    reached: dict[object, set[str]] = defaultdict(set)  # the branches, for each kind of set
    for planned in planned_cases(request, seed):
        chosen = _chosen(
            request, planned, Random(f"{seed} {planned.name}"), reached[planned.genes["set"]]
        )
        reached[planned.genes["set"]] |= chosen.taken
        yield chosen.task


def _chosen(request: Request, planned: PlannedCase, random: Random, reached: set[str]) -> Candidate:
    """A draw that is fair to a right solver, with as many new branches as a few draws give."""
    n = planned.genes["dimension"]
    known_branches = set() if n > _LARGE else reached  # each is worth taking again at this size

    def merit(each: Candidate) -> tuple[bool, int, int]:
        return each.converges, len(each.taken - known_branches), each.long_moves

    def good_enough(each: Candidate) -> bool:
        """The rarest branches are likely only in a tiny case, so that goes on looking for them."""
        complete = each.branches.keys() <= reached | each.taken
        widens = complete or (n > _TINY and not each.taken <= known_branches)
        return each.converges and each.long_moves >= min(planned.steps, 5) and widens

    draws = 3 if n > _LARGE else 10 if n > 2 else 30
    drawn: list[Candidate] = []
    for attempt in range(_BATCHES):
        batch: list[Candidate] = []
        while len(batch) < draws and not any(map(good_enough, batch[-1:])):
            case = build(request, _genes(planned, random, attempt), random.randint)
            batch.append(
                Candidate(request, MethodCase(planned.name, case, request.name, planned.steps))
            )
        for each in sorted(batch, key=merit, reverse=True)[:3]:
            if each.converges and each.decided_in_float32():
                return each
        drawn += batch
    return max(drawn, key=merit)


def _genes(planned: PlannedCase, random: Random, attempt: int) -> dict[str, object]:
    """The planned's purpose, which gives way bit by bit while no draw is fair."""
    genes = {**set_genes(planned.genes, random), **planned.genes}
    if attempt >= 1:  # some methods diverge on a skew M
        genes.pop("matrix", None)
    if attempt >= 2:  # a strong push against the boundary makes a step length uncertain
        genes |= {"push": 0.0625, "distance": 8}
    if attempt >= _BATCHES // 2:  # a user's method may suit only one scale
        genes |= {"u scale": 0, "pace": "usual", "from zero": False, "pattern": "dense"}
    return genes
