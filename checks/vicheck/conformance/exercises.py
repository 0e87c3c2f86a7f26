"""The cases that `conform` sets. Each is chosen by running the reference on a few draws."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

import viref
from vicheck.conformance.branches import branches
from vicheck.conformance.parameters import parameters_for, steepening
from vicheck.conformance.plan import Slot, slots
from vicheck.conformance.problems import variational_inequality
from vicheck.conformance.programs import separable_case
from vicheck.conformance.request import Request
from vicheck.files.documents import Document
from vicheck.files.problems import problem_document
from vicheck.files.traces import parameters_document
from vicheck.generate.cases import Case
from vicheck.generate.genes import Draw, Genes, Genome
from vicheck.generate.parameters import slope_of
from viref.methods.definition import Values
from viref.methods.explicit import Explicit
from viref.methods.step import Step
from viref.numerics.base import Vector
from viref.numerics.errors import Stop
from viref.problems.separable import AnyProblem
from viref.running.registry import method_named

_DRAWS, _LAST_DRAW = 10, 60  # beyond the first, only the search for a fair case goes on
_TINY, _LARGE = 4, 10
_ROOMS = ((2, 3), (None, 1), (3, None))  # from a solution inside a box to its bounds
_PREVIEW = 12  # steps
_TELLING, _FAINT = 2.0**-8, 2.0**-14  # moves, beside ‖u‖, that float32 decides and can hardly see


@dataclass(frozen=True)
class Exercise:
    name: str
    case: Case
    method: str
    steps: int

    @property
    def document(self) -> Document:
        """What the solver is given."""
        document = problem_document(self.case.problem)
        document.pop("solution", None)
        parameters = parameters_document(self.case.parameters)
        return document | {
            "run": {"method": self.method, "parameters": parameters, "steps": self.steps}
        }


class Merit(NamedTuple):
    """Draws are compared by these, in this order."""

    fair: bool  # the reference converges, in steps that float32 can decide
    new_branches: int
    telling_steps: int


def exercises(request: Request, seed: int) -> Iterator[Exercise]:
    reached: dict[object, set[str]] = defaultdict(set)
    for slot in slots(request, seed):
        yield _chosen(request, slot, Random(f"{seed} {slot.name}"), reached[slot.genes["set"]])


def _chosen(request: Request, slot: Slot, random: Random, reached: set[str]) -> Exercise:
    """The first fair draw that takes the missing branches of the projection, or else the best one."""
    drawn: list[tuple[Merit, Exercise, set[str]]] = []
    for count in range(1, _LAST_DRAW + 1):
        known = {**set_genes(slot.genes, random), **slot.genes}
        if count > _LAST_DRAW // 2:  # a user's method may suit only one scale, and one pace
            known |= {"u scale": 0, "pace": "usual", "from zero": False, "pattern": "dense"}
        if count > 3 and not any(merit.fair for merit, _, _ in drawn):
            known.pop("matrix", None)  # some methods diverge on a skew M
        exercise = Exercise(
            slot.name, build(request, known, random.randint), request.name, slot.steps
        )
        steps, complete = _preview(request, exercise)
        taken, offered = _branches_of(exercise.case.problem, steps)
        large = exercise.case.problem.dim > _LARGE  # then each branch is worth taking again
        fair = complete and _fair(request, exercise, steps)
        merit = Merit(fair, len(taken if large else taken - reached), _moves(steps, _TELLING))
        drawn.append((merit, exercise, taken))
        long_enough = merit.telling_steps >= min(slot.steps, 5)
        tiny = exercise.case.problem.dim <= _TINY  # only there are the rarest branches likely
        widens = offered <= reached | taken or (merit.new_branches and not tiny)
        if fair and long_enough and widens:
            break
        if count >= (3 if large else _DRAWS) and any(each.fair for each, _, _ in drawn):
            break
    _, exercise, taken = max(drawn, key=lambda draw: draw[0])
    reached |= taken
    return exercise


def set_genes(purpose: Genome, random: Random) -> dict[str, object]:
    """The planters' genes that put the solution inside its set, or give it two equal entries."""
    genes: dict[str, object] = {}
    for part in ("", *(f"factor {i} " for i in range(19 if purpose["set"] == "product" else 0))):
        for i in range(min(purpose["dimension"], 8) if part else purpose["dimension"]):
            if purpose["inside"]:
                genes[f"{part}solution[{i}]"] = random.randint(1, 3)
                genes |= {f"{part}room[{i}]": random.choice(_ROOMS), f"{part}row solution[{i}]": 3}
            if purpose["inside"] or random.random() < 0.5:
                genes[f"{part}force[{i}]"] = 0
        if purpose["inside"]:
            genes |= {f"{part}pull": -1, f"{part}place": "inside"}
    if purpose["ties"]:
        genes |= {f"{name}[{i}]": 2 for name in ("solution", "a") for i in (0, 1)}
    return genes


def build(request: Request, genome: Genome, draw: Draw | None = None) -> Case:
    g = Genes(genome, draw, {"dimension": request.dimension} if request.dimension else {})
    problem: AnyProblem
    if request.separable:
        problem, chosen = separable_case(g, request)
    else:
        problem = variational_inequality(g, request, Fraction(1))
        chosen = parameters_for(g, request, problem)
        if (steeper := steepening(request, chosen, problem)) != 1:
            problem = variational_inequality(g, request, steeper)
            chosen = parameters_for(g, request, problem)
    usable = {name: value for name, value in chosen.items() if name in request.spec.parameters}
    problem = request.spec.posed(problem, usable | request.fixed)
    values = request.spec.read(usable, problem.dim) | request.fixed
    floats = {k: Fraction(float(x)) if isinstance(x, Fraction) else x for k, x in values.items()}
    return Case(problem, floats, {}, g)


def rebuilt(request: Request, exercise: Exercise, genome: Genome) -> Exercise:
    return replace(exercise, case=build(request, genome))


def reference_steps(request: Request, case: Case, start: Vector | None = None) -> Iterator[Step]:
    """Under --line-search, with a β that needs no search."""
    parameters: Values = case.parameters
    if request.line_search and not request.separable:
        calm = request.without_line_search()
        parameters = {**parameters, "beta": _valid_beta(calm, case)}
    known = method_named(request.reference).parameters
    usable = {name: value for name, value in parameters.items() if name in known}
    return viref.iterate(case.problem, request.reference, start=start, unchecked=True, **usable)


def _valid_beta(calm: Request, case: Case) -> object:
    assert isinstance(case.problem, viref.Problem)
    return parameters_for(Genes(case.genes.genome), calm, case.problem)["beta"]


def _preview(request: Request, exercise: Exercise) -> tuple[list[Step], bool]:
    """The reference's first steps, and whether it met no trouble. A doubtful run is seen whole."""
    doubtful = isinstance(request.spec, Explicit) or not request.family
    count = exercise.steps if doubtful else min(exercise.steps, _PREVIEW)
    steps: list[Step] = []
    try:
        with np.errstate(all="ignore"):
            steps.extend(islice(reference_steps(request, exercise.case), count))
    except Stop:
        return steps, False
    return steps, all(np.isfinite(step.u_next).all() for step in steps)


def _moves(steps: list[Step], least: float) -> int:
    sizes = ((abs(step.u_next - step.u).max(), abs(step.u).max()) for step in steps)
    return sum(bool(move > least * size) for move, size in sizes)


def _fair(request: Request, exercise: Exercise, steps: list[Step]) -> bool:
    telling, problem = _moves(steps, _TELLING), exercise.case.problem
    if not telling or (telling < 10 and 3 * telling < 2 * _moves(steps, _FAINT)):
        return False
    if isinstance(problem, viref.Separable):
        return True
    assert problem.solution
    points = np.array([steps[0].u, *(step.u_next for step in steps)])
    first, *later = np.linalg.norm(points - problem.solution.floats, axis=1)
    return bool(max(later) < 2 * first and later[-1] < first)


def _branches_of(problem: AnyProblem, steps: list[Step]) -> tuple[set[str], set[str]]:
    """Those that the forward steps from the iterates take, and all that the projection has."""
    if isinstance(problem, viref.Separable):
        return set(), set()
    taken: set[str] = set()
    offered: set[str] = set()
    for step in steps[:_PREVIEW]:
        if np.isfinite(step.u).all():
            beta = step.beta or 0.25 / slope_of(problem)
            found = branches(problem.set, step.u - problem.F(step.u) * beta)
            taken |= {name for name in found if found[name]}
            offered |= found.keys()
    return taken, offered
