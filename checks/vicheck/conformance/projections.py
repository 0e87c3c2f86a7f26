"""A projection, or a proximal map, tested by itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

import viref
from vicheck.auditing.judge import not_finite
from vicheck.auditing.settings import read_accuracy
from vicheck.claims.core import Claim
from vicheck.conformance.exercises import set_genes
from vicheck.conformance.plan import SIZES, slots
from vicheck.conformance.points import points_around, with_an_edge
from vicheck.conformance.problems import planted_set, scale
from vicheck.conformance.request import BOXES, PROJECTION, Request
from vicheck.conformance.solvers import SolverFault
from vicheck.families.cases import GeneratedCase
from vicheck.files.documents import Document
from vicheck.files.problems import problem_document
from vicheck.files.traces import Trace, open_trace, trace_from_lines
from vicheck.genes import Draw, Genes, Genome
from vicheck.reports.report import Failure, Report, Tally, show
from vicheck.reports.saving import save_failure
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED, Statement
from vicheck.rounding.values import Vec, agree
from vicheck.steps.run import Run
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Data, Floats, Vector
from viref.numerics.floats import FLOAT64

_EDGE_LAPS = (1, 4)  # the cases on each kind of set whose parameters are at their edge
_CLAIM = Claim(PROJECTION, None, (), "Each result is the point's projection", (), (), lambda _: [])


@dataclass(frozen=True)
class ProjectionCase:
    """Points to project. The case's problem holds the set and the ℓ1 term; its F is not used."""

    name: str
    case: GeneratedCase
    points: dict[str, Floats]  # by what each is for

    @property
    def document(self) -> Document:
        whole = problem_document(self.case.problem)
        document = {key: whole[key] for key in ("format", "set")}
        if "l1" in whole["operator"]:
            document["prox"] = {"l1": whole["operator"]["l1"], "step": self.case.parameters["step"]}
        points = [w.tolist() for w in self.points.values()]
        return document | {"run": {"method": PROJECTION, "points": points}}


@dataclass
class ProjectionCases:
    """The cases for a projection, and their marking."""

    request: Request
    precision: str | int | None = None
    accuracy: Data = 0

    counted, untested = "points", ""

    def exercises(self, seed: int) -> Iterator[ProjectionCase]:
        for slot in slots(self.request, seed):
            random = Random(f"{seed} {slot.name}")
            known = set_genes({**slot.genes, "inside": False}, random) | dict(slot.genes)
            known |= {
                "edge": slot.lap in _EDGE_LAPS,
                "mu": ("1/2", "2", "1/8", "3/4")[slot.lap % 4],
            }
            if slot.lap == 2:  # a half-space that is a lower bound
                known |= {f"normal[0][{i}]": -2 if i == 1 else 0 for i in range(max(SIZES))}
            if slot.lap == 3:  # a simplex may be a point here
                known["dimension"] = 1
            yield self._sheet(slot.name, known, random.randint)

    def _sheet(self, name: str, genome: Genome, draw: Draw | None = None) -> ProjectionCase:
        g = Genes(genome, draw)
        n, kind = g.choice("dimension", SIZES), g.choice("set", self.request.sets)
        unit = scale(g, "u scale")
        planted = planted_set(g, "", kind, n, unit, self.request)
        if g.choice("edge", (False, True)):
            planted = with_an_edge(planted, unit)
        F, parameters = viref.Affine(np.zeros((n, n)), np.zeros(n)), {}
        problem = viref.Problem(F, planted.set)
        if kind in BOXES and g.choice("l1 term", (False, True)):
            parameters["step"] = g.choice("step", (0.5, 2, 0.3, 1))
            weights = abs(FLOAT64.array(g.vector("l1", n))) * float(unit) / 2
            problem = viref.Inclusion(F, planted.set, l1=weights)
        return ProjectionCase(
            name, GeneratedCase(problem, parameters, {}, g), points_around(g, planted, unit)
        )

    def rebuilt(self, sheet: ProjectionCase, genome: Genome) -> ProjectionCase:
        new = self._sheet(sheet.name, genome)
        kept = {purpose: w for purpose, w in new.points.items() if purpose in sheet.points}
        return replace(new, points=kept or new.points)

    def shortened(self, sheet: ProjectionCase, failure: Failure) -> ProjectionCase:
        purpose = list(sheet.points)[failure.step]
        return replace(sheet, points={purpose: sheet.points[purpose]})

    def mark(self, sheet: ProjectionCase, output: object) -> Report:
        trace, problem = self._opened(sheet, output), sheet.case.problem
        results = [record.fields["u"] for record in trace.records]
        if len(results) != len(sheet.points):
            raise SolverFault("trace", f"{len(sheet.points)} points have {len(results)} results")
        model = Model(arithmetic_for(trace.precision), accuracy=read_accuracy(self.accuracy))
        run = Run(problem, self.request.spec, {}, model, results[0], trace.printing, theory=False)
        report = Report(claims={PROJECTION: (tally := Tally())}, steps=len(results))
        for k, (point, result) in enumerate(zip(sheet.points.values(), results, strict=True)):
            w = Vec(model, model.arithmetic.array(point))
            if not_finite({"u": result}):
                tally.count(VIOLATED)
                failure = Failure(k, PROJECTION, f"The result for {_shown(point)} is not finite")
                report.first_failure = report.first_failure or failure
                continue
            found, expected = run.point(result), _right_answer(run, sheet, w)
            same = agree(found, expected, max(w.size, expected.size) + run.P.reach or 1)
            tally.count(same.outcome)
            if same.outcome == VIOLATED and not report.first_failure:
                report.first_failure = _failure(k, run, w, found, expected, same)
        decided = "pass" if tally.holds > tally.undecided else "undecided"
        report.verdict = "fail" if report.first_failure else decided
        report.warn([*trace.notes, *([trace.printing.note] if trace.printing else [])])
        return report

    def _opened(self, sheet: ProjectionCase, output: object) -> Trace:
        n = sheet.case.problem.dim
        if isinstance(output, str):
            lines = output.splitlines(keepends=True)
            return trace_from_lines(lines, "the solver's output", n, self.precision)
        return open_trace(output, n, precision=self.precision, layout="rows")

    def save(
        self, sheet: ProjectionCase, output: object, failure: Failure, directory: Path
    ) -> None:
        save_failure(failure, directory, sheet.document, None, [])


def _right_answer(run: Run, sheet: ProjectionCase, w: Vec) -> Vec:
    model = run.model
    # A solver in float32 rounds the point and the set's numbers before it begins.
    w = w.within(model.unit * w.size)
    answer = run.g.prox(w, run.number(sheet.case.parameters.get("step", 1)))
    return answer.within(model.unit * answer.size)


def _failure(k: int, run: Run, w: Vec, found: Vec, expected: Vec, same: Statement) -> Failure:
    def differ(a: Vec, b: Vec) -> bool:
        return agree(a, b, 0).outcome == VIOLATED

    failure = Failure.of(k, _CLAIM, same)
    proximal = not run.vi.g.is_indicator
    what = "proximal point" if proximal else "projection"
    failure.statement = f"The result is not the {what} of {_shown(w.value)}"
    if not proximal and not differ(w, expected):
        cause = "an inner point moved: a point of the set is its own projection"
    elif differ(found, run.P(found.within(run.model.unit * w.size))):
        cause = "the result is outside the set"
    elif proximal:
        cause = "the expected point has a lower value of step·Σ l1ᵢ|uᵢ| + ½‖u − w‖²"
    else:
        cause = "another point of the set is nearer: the expected one"
        failure.detail = "its distance is {:.6g}, where {:.6g} is the least".format(
            *(float((w - end).size) for end in (found, expected))
        )
    failure.diagnosis = [cause]
    return failure


def _shown(w: Vector) -> str:
    entries = [show(x) for x in FLOAT64.array(w[:6])]
    return f"({', '.join(entries)}{', …' if len(w) > 6 else ''})"
