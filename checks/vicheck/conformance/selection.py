"""Choosing each case among a few draws, by running the reference on them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise
from random import Random

import numpy as np

import viref
from vicheck.auditing.judge import Judge
from vicheck.claims.general import REPLAY
from vicheck.conformance.exercises import MethodCase, build, reference_steps, set_genes
from vicheck.conformance.plan import PlannedCase, slots
from vicheck.conformance.request import Request
from vicheck.families import family_of, spec_of
from vicheck.generate.parameters import slope_of
from vicheck.kinds import set_kind
from vicheck.reports.coverage import ENOUGH
from vicheck.rounding.model import Model
from vicheck.steps.run import Run
from viref.methods.explicit import Explicit
from viref.methods.step import Step
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT32

_BATCHES = 8
_TINY, _LARGE = 4, 10  # dimensions
_PREVIEW = ENOUGH + 4  # steps
_LONG, _FAINT = 2.0**-8, 2.0**-14  # moves beside ‖u‖; float32 can hardly see the second


class Candidate:
    """A drawn case, with the reference's first steps on it. A doubtful run is seen whole."""

    def __init__(self, request: Request, exercise: MethodCase) -> None:
        self.request, self.exercise, self.problem = request, exercise, exercise.case.problem
        doubtful = isinstance(request.spec, Explicit) or not request.is_known
        count = exercise.steps if doubtful else min(exercise.steps, _PREVIEW)
        self.steps: list[Step] = []
        with np.errstate(all="ignore"):
            try:
                self.steps = list(islice(reference_steps(request, exercise.case), count))
            except Stop:
                self.steps = []
            self.long_moves = sum(_moves(step, _LONG) for step in self.steps)
            self.converges = self.long_moves > 0 and self._approaches_the_solution()
        self.branches = self._branches() if self.converges else {}
        self.taken = {name for name, taken in self.branches.items() if taken}

    def _approaches_the_solution(self) -> bool:
        points = np.array([self.steps[0].u, *(step.u_next for step in self.steps)])
        if isinstance(self.problem, viref.Separable):  # any valid parameters converge
            return bool(np.isfinite(points).all())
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
        parameters = self.exercise.case.parameters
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
            moving += self.exercise.steps - _PREVIEW
        return 3 * replay.holds >= 2 * max(moving, 1)


def _moves(step: Step, least: float) -> bool:
    return bool(abs(step.u_next - step.u).max() > least * abs(step.u).max())


def exercises(request: Request, seed: int) -> Iterator[MethodCase]:
    reached: dict[object, set[str]] = defaultdict(set)  # the branches, for each kind of set
    for slot in slots(request, seed):
        chosen = _chosen(request, slot, Random(f"{seed} {slot.name}"), reached[slot.genes["set"]])
        reached[slot.genes["set"]] |= chosen.taken
        yield chosen.exercise


def _chosen(request: Request, slot: PlannedCase, random: Random, reached: set[str]) -> Candidate:
    """A draw that is fair to a right solver, with as many new branches as a few draws give."""
    n = slot.genes["dimension"]
    known_branches = set() if n > _LARGE else reached  # each is worth taking again at this size

    def merit(each: Candidate) -> tuple[bool, int, int]:
        return each.converges, len(each.taken - known_branches), each.long_moves

    def good_enough(each: Candidate) -> bool:
        """The rarest branches are likely only in a tiny case, so that goes on looking for them."""
        complete = each.branches.keys() <= reached | each.taken
        widens = complete or (n > _TINY and not each.taken <= known_branches)
        return each.converges and each.long_moves >= min(slot.steps, 5) and widens

    draws = 3 if n > _LARGE else 10 if n > 2 else 30
    drawn: list[Candidate] = []
    for attempt in range(_BATCHES):
        batch: list[Candidate] = []
        while len(batch) < draws and not any(map(good_enough, batch[-1:])):
            case = build(request, _genes(slot, random, attempt), random.randint)
            batch.append(Candidate(request, MethodCase(slot.name, case, request.name, slot.steps)))
        for each in sorted(batch, key=merit, reverse=True)[:3]:
            if each.converges and each.decided_in_float32():
                return each
        drawn += batch
    return max(drawn, key=merit)


def _genes(slot: PlannedCase, random: Random, attempt: int) -> dict[str, object]:
    """The slot's purpose, which gives way bit by bit while no draw is fair."""
    genes = {**set_genes(slot.genes, random), **slot.genes}
    if attempt >= 1:  # some methods diverge on a skew M
        genes.pop("matrix", None)
    if attempt >= 2:  # a strong push against the boundary makes a step length uncertain
        genes |= {"push": 0.0625, "distance": 8}
    if attempt >= _BATCHES // 2:  # a user's method may suit only one scale
        genes |= {"u scale": 0, "pace": "usual", "from zero": False, "pattern": "dense"}
    return genes
