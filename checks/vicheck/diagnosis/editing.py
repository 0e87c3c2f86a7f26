"""The search for one edit of the method's definition that explains a failed run.

Edits are screened in plain floats, on the first steps that fail. The few that fit are then
confirmed by the real replay, on all the steps that were kept.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vicheck.diagnosis.edits import NO_EDIT, Edit, Editor, Evaluation
from vicheck.diagnosis.evidence import CANNOT, Diagnosis, Evidence, require_time
from vicheck.diagnosis.graph import INPUT, Graph, Key
from vicheck.diagnosis.readings import definition_of, plain_scope, replayed_with
from vicheck.diagnosis.wording import PROJECTING
from vicheck.families.defined import Defined
from vicheck.rounding.model import float_length as length
from vicheck.rounding.statement import Missing, Statement
from vicheck.steps.iterate import SUBPROBLEM, Iterate
from viref.methods.explicit import Quantities, Scope
from viref.numerics.base import Floats
from viref.numerics.floats import FLOAT64
from viref.oracles.term import Operand
from viref.problems.separable import Separable

UNFIT = (*CANNOT, KeyError, AttributeError, TypeError, ValueError)
"""An edit may make no sense, or name a value that another step's branch does not compute."""

_LAG = 2  # the steps after which a wrong state shows in the iterates
_SCREENED = 3  # failing steps
_WORK = 250_000  # operations on small vectors, which take about a second
_LINEAR_SOLVE, _PIVOTING = 25, 200  # the work of a subproblem, beside that of a short formula
_CONFIRMED, _LISTED = 8, 3  # edits
_SECANT_STEPS = 8
_CLOSE = 1e-3  # of the unedited definition's misfit


class _Step(NamedTuple):
    graph: Graph
    k: int
    observed: Floats
    allowance: float


class Candidate(NamedTuple):
    edit: Edit
    c: Fraction | None = None

    @property
    def text(self) -> str:
        if self.c is None:
            return self.edit.text
        short = repr(float(self.c)).removesuffix(".0")
        return self.edit.text.format(short if Fraction(short) == self.c else self.c)


class Screen:
    """The steps around the first failure, recorded in plain floats."""

    def __init__(self, evidence: Evidence) -> None:
        around, self.failed = evidence.around, evidence.after.first
        self.steps: list[_Step] = []
        self.work: float = _WORK
        last = min(self.failed + _SCREENED, self.failed + len(evidence.after.lines) - 1)
        for s, statements in islice(around.steps(), last - around.first):
            self.state = list(s.state) if isinstance(s, Defined) else []
            if s.index >= self.failed - _LAG * bool(self.state):
                ours = not s.run.method.source
                graph = Graph(definition_of(s), plain_scope(s), paper_symbols=ours)
                allowance = sum(float(x.allowance) for x in statements if x.relation == "=")
                rounding = float(s.model.unit or 1e-16) * 16 * float(s.observed.size + s.u.size)
                observed = FLOAT64.array(s.observed.value)
                self.steps.append(_Step(graph, s.index, observed, allowance + rounding))
        self.first = next(step for step in self.steps if step.k == self.failed)
        self.editor = Editor(self.first.graph, self.state, around.method.parameters)
        self._prices = _prices(s)

    def misses(self, edit: Edit, c: float | None = None, since: int = 0) -> Iterator[Floats]:
        """How each step from the first failure on misses, if the edit begins at step `since`."""
        state: dict[Key, Operand] = {}
        for step in self.steps:
            if step.k < since:
                continue
            require_time()
            evaluation = Evaluation(step.graph, edit, c, step.k == 0, state)
            try:
                miss = evaluation(step.graph.outputs["u_next"]) - step.observed
                if step.k >= self.failed:
                    yield miss
                elif not length(miss) <= 4 * step.allowance:
                    raise Missing("an edit that leaves the right steps alone")
                # The solver went on from its own iterate, which is ours if the edit is right.
                state = {name: evaluation(step.graph.outputs[name]) for name in self.state}
            finally:
                self.work -= 4 + sum(
                    self._prices.get(x.label, self._prices[""]) for x in evaluation.work
                )

    def misfit(self, edit: Edit, c: float | None = None, since: int = 0) -> float:
        """At the first failure."""
        with suppress(*UNFIT):
            if (miss := length(next(self.misses(edit, c, since)))) < math.inf:
                return miss
        return math.inf

    @cached_property
    def deviation(self) -> float:
        return self.misfit(NO_EDIT)

    def fits(self, edit: Edit, c: float | None, since: int) -> bool:
        steps = (step for step in self.steps if step.k >= self.failed)
        with suppress(*UNFIT):
            misses = zip(self.misses(edit, c, since), steps, strict=True)
            return all(
                length(miss) <= self.deviation * _CLOSE + 4 * x.allowance for miss, x in misses
            )
        return False

    def constant(self, edit: Edit, since: int) -> float | None:
        """The constant that fits the first failure, by secant steps on the least squares."""
        assert edit.neutral is not None
        with suppress(*UNFIT):
            a, b = edit.neutral, edit.neutral + 0.01 * (abs(edit.neutral) or 1)
            r_a, r_b = (next(self.misses(edit, c, since)) for c in (a, b))
            for turn in range(_SECANT_STEPS):
                if not (change := r_b - r_a).any():
                    break
                c = b - (b - a) * float(r_b @ change) / float(change @ change)
                if not math.isfinite(c):
                    return None
                a, r_a, b, r_b = b, r_b, c, next(self.misses(edit, c, since))
                if length(r_b) > self.deviation * (4, 0.7, 0.3, 0.1)[min(turn, 3)]:
                    return None
            return b if self.fits(edit, b, since) else None
        return None

    def shortest(self, edit: Edit, c: float, since: int) -> Iterator[Fraction]:
        """The roundings of c that still fit, the shortest first."""
        decimals = (Fraction(f"{c:.{digits}g}") for digits in range(1, 18))
        tried = dict.fromkeys([*islice(decimals, 3), Fraction(c).limit_denominator(12), *decimals])
        best = self.misfit(edit, c, since) + self.first.allowance
        return (x for x in tried if self.misfit(edit, float(x), since) <= best)

    @property
    def beginnings(self) -> list[int]:
        """Where an edit may begin: a wrong state shows late, and a late fault shows at once."""
        return list(dict.fromkeys([0, self.failed] if self.steps[0] is not self.first else [0]))

    def behaviour(self, found: Candidate) -> Floats:
        """The edited step from other points. It tells edits apart, unless they are one formula."""
        graph, results = self.first.graph, []
        c = None if found.c is None else float(found.c)
        for seed, is_first in product(range(3), (False, True)):
            random = np.random.default_rng(seed)
            inputs = {
                x.key: x.value
                + abs(x.value).max()
                * random.uniform(0, 4.0**seed / 2, x.shape)
                * np.where(x.value > 0, (-1) ** seed, 1)
                for x in graph.nodes.values()
                if x.label == INPUT and x.shape
            }
            with suppress(*UNFIT):
                outputs = Evaluation(graph, found.edit, c, is_first, inputs)
                results.append(outputs(graph.outputs["u_next"]))
        return np.concatenate([np.zeros(1), *results])


def _prices(s: Iterate) -> dict[str, float]:
    """The work of each kind of operation, so that the search is bounded at any size."""
    problem, n = s.run.problem, len(s.u)
    F = problem.forward.operator.affine
    short = 1 + n / 500
    dense = short + (0 if F and F.M.sparse else n * n / 10_000)
    sets = [problem.X, problem.Y] if isinstance(problem, Separable) else [problem.set]
    terms = [term for term in (problem.g, problem.h) if term]
    subproblem = dense * (_LINEAR_SOLVE if all(x.is_whole for x in sets) else _PIVOTING)
    prox = short * (3 if all(x.closed_form for x in sets) else _LINEAR_SOLVE)
    solved = any(x.quadratic for x in terms) or (s.iterative_part == SUBPROBLEM and len(sets) == 1)
    prices = dict.fromkeys(PROJECTING, subproblem if solved else prox)
    prices |= dict.fromkeys(("x_step", "y_step", "F.resolvent", "mirror"), subproblem)
    return prices | {"": short, "F": 2 * dense}


_SCREENS: WeakKeyDictionary[Evidence, Screen | None] = WeakKeyDictionary()


def screen_of(evidence: Evidence) -> Screen | None:
    """None if the method has no definition to edit, or that cannot be run in floats."""
    if evidence not in _SCREENS:
        _SCREENS[evidence] = None
        with suppress(*UNFIT, StopIteration):
            _SCREENS[evidence] = Screen(evidence)
    return _SCREENS[evidence]


def plain_edits(evidence: Evidence) -> Iterator[Diagnosis]:
    if screen := screen_of(evidence):
        edits = (edit for edit in screen.editor.plain() if screen.work > _WORK / 2)
        found = [
            Candidate(edit)
            for edit in edits
            if any(screen.fits(edit, None, since) for since in screen.beginnings)
        ]
        yield from _confirmed(evidence, screen, found)


def fitted_edits(evidence: Evidence) -> Iterator[Diagnosis]:
    # One number can be fitted to almost any single step, so a second must confirm it.
    if len(evidence.failed) < 2 or not (screen := screen_of(evidence)):
        return
    found = []
    for edit, since in product(screen.editor.with_a_constant(), screen.beginnings):
        if screen.work > 0 and (c := screen.constant(edit, since)) is not None:
            found += [Candidate(edit, x) for x in islice(screen.shortest(edit, c, since), 1)]
    # Of two edits that are the same formula, the one with the shorter constant is the likelier.
    yield from _confirmed(
        evidence, screen, sorted(found, key=lambda x: len(str(float(x.c or 0))) > 6)
    )


def _confirmed(
    evidence: Evidence, screen: Screen, candidates: list[Candidate]
) -> Iterator[Diagnosis]:
    if evidence.after.is_pinned:
        return
    distinct, findings = list[Floats](), []
    for found in candidates:
        behaviour = screen.behaviour(found)
        if any(_alike(behaviour, other) for other in distinct):
            continue
        if len(distinct) == _CONFIRMED:
            return  # so many fit that the steps tell nothing
        distinct.append(behaviour)
        if (late := _begins(evidence, found)) is not None:
            findings.append((found, late))
    if len(findings) > _LISTED:
        return
    findings = [each for each in findings if not each[1]] or findings
    for number, (found, late) in enumerate(findings):
        lead = "" if len(findings) == 1 else "or " if number else "these steps fit several faults: "
        since = f"from step {screen.failed} on, " if late else ""
        place = screen.first.graph.place(found.edit.at) if found.edit.at else ""
        yield Diagnosis(lead + since + found.text, line=place)


def _alike(a: Floats, b: Floats) -> bool:
    return a.shape == b.shape and bool(np.allclose(a, b, 1e-4, 1e-7 * abs(a).max(), equal_nan=True))


def _begins(evidence: Evidence, found: Candidate) -> bool | None:
    """Whether the edit begins only at the failure. None if the real replay refutes it."""
    replay = partial(_replay, found)
    needed = min(len(evidence.failed), 2)
    for steps in [evidence.around, evidence.after][
        : 1 + (evidence.around.first < evidence.after.first)
    ]:
        with suppress(*UNFIT):
            decided = steps.holding(replay)
            if len(decided & evidence.failed) >= needed:
                return steps is not evidence.around
    return None


def _replay(found: Candidate, s: Iterate) -> list[Statement]:
    definition, c = definition_of(s), None if found.c is None else s.number(found.c)

    def edited(scope: Scope) -> Quantities:
        return Evaluation(Graph(definition, scope), found.edit, c, s.index == 0, {}).outputs()

    return replayed_with(edited, s)
