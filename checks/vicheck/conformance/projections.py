"""A projection or a proximal map, tested by itself on the points where such maps go wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np

import viref
from vicheck.auditing.judge import not_finite
from vicheck.auditing.settings import read_accuracy
from vicheck.claims.core import Claim
from vicheck.conformance.cases import set_genes
from vicheck.conformance.plan import SIZES, planned_cases
from vicheck.conformance.problems import planted_set, scale
from vicheck.conformance.request import BOXES, PROJECTION, Request
from vicheck.conformance.solvers import SolverFault
from vicheck.families.cases import GeneratedCase
from vicheck.files.documents import Document
from vicheck.files.problems import problem_document
from vicheck.files.traces import Trace, open_trace, trace_from_lines
from vicheck.genes import Draw, Genes, Genome
from vicheck.kinds import TERMS, set_kind
from vicheck.kinds.base import Planted, PlantedTerm
from vicheck.reports.report import Failure, Report, Tally, show
from vicheck.reports.saving import save_failure
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED, Statement
from vicheck.rounding.values import Vec, agree
from vicheck.steps.run import Run
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Data, Floats, Vector
from viref.numerics.floats import FLOAT64
from viref.numerics.rationals import EXACT

_EDGE_LAPS = (1, 4)  # the cases on each kind of set whose parameters are at their edge
_CLAIM = Claim(PROJECTION, None, (), "Each result is the point's projection", (), (), lambda _: [])
# Float32 still tells the set from a point this far away, and holds the square of the largest.
_FAR, _NEAR, _LARGEST = 2.0**16, 2.0**-20, 2.0**50


@dataclass(frozen=True)
class ProjectionCase:
    """Points to project. The case's problem holds the set and the ℓ1 term; its F is not used."""

    name: str
    case: GeneratedCase
    points: dict[str, Floats]  # by what each is for

    @property
    def document(self) -> Document:
        whole = problem_document(self.case.problem)
        document = {"format": whole["format"], "set": whole.get("set", {"type": "whole"})}
        if "composite" in whole:
            document["prox"] = {
                "term": whole["composite"]["g"],
                "step": self.case.parameters["step"],
            }
        elif "l1" in whole["operator"]:
            document["prox"] = {"l1": whole["operator"]["l1"], "step": self.case.parameters["step"]}
        points = [w.tolist() for w in self.points.values()]
        return document | {"run": {"method": PROJECTION, "points": points}}


@dataclass
class ProjectionCases:
    """The cases for a projection, and their grading."""

    request: Request
    precision: str | int | None = None
    accuracy: Data = 0

    counted, untested = "points", ""

    def tasks(self, seed: int) -> Iterator[ProjectionCase]:
        for planned in planned_cases(self.request, seed):
            random = Random(f"{seed} {planned.name}")
            known = set_genes({**planned.genes, "inside": False}, random) | dict(planned.genes)
            known |= {
                "edge": planned.lap in _EDGE_LAPS,
                "mu": ("1/2", "2", "1/8", "3/4")[planned.lap % 4],
            }
            if planned.lap == 2:  # a half-space that is a lower bound
                known |= {f"normal[0][{i}]": -2 if i == 1 else 0 for i in range(max(SIZES))}
            if planned.lap == 3:  # a simplex may be a point here
                known["dimension"] = 1
            yield self._case(planned.name, known, random.randint)

    def _case(self, name: str, genome: Genome, draw: Draw | None = None) -> ProjectionCase:
        g = Genes(genome, draw)
        n, kind = g.choice("dimension", SIZES), g.choice("set", self.request.kinds)
        unit = scale(g, "u scale")
        if kind in TERMS:
            return _term_case(g, name, TERMS[kind].plant(g, "", n, unit, unit), unit)
        planted = planted_set(g, "", kind, n, unit, self.request)
        n = planted.set.dim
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

    def rebuilt(self, task: ProjectionCase, genome: Genome) -> ProjectionCase:
        new = self._case(task.name, genome)
        kept = {purpose: w for purpose, w in new.points.items() if purpose in task.points}
        return replace(new, points=kept or new.points)

    def shortened(self, task: ProjectionCase, failure: Failure) -> ProjectionCase:
        purpose = list(task.points)[failure.step]
        return replace(task, points={purpose: task.points[purpose]})

    def grade(self, task: ProjectionCase, output: object) -> Report:
        trace, problem = self._opened(task, output), task.case.problem
        results = [record.fields["u"] for record in trace.records]
        if len(results) != len(task.points):
            raise SolverFault("trace", f"{len(task.points)} points have {len(results)} results")
        model = Model(arithmetic_for(trace.precision), accuracy=read_accuracy(self.accuracy))
        run = Run(problem, self.request.spec, {}, model, results[0], trace.printing, theory=False)
        report = Report(claims={PROJECTION: (tally := Tally())}, steps=len(results))
        for k, (point, result) in enumerate(zip(task.points.values(), results, strict=True)):
            w = Vec(model, model.arithmetic.array(point))
            if not_finite({"u": result}):
                tally.count(VIOLATED)
                failure = Failure(k, PROJECTION, f"The result for {_shown(point)} is not finite")
                report.first_failure = report.first_failure or failure
                continue
            found, expected = run.point(result), _right_answer(run, task, w)
            same = agree(found, expected, max(w.size, expected.size) + run.P.reach or 1)
            tally.count(same.outcome)
            if same.outcome == VIOLATED and not report.first_failure:
                report.first_failure = _failure(k, run, w, found, expected, same)
        decided = "pass" if tally.holds > tally.undecided else "undecided"
        report.verdict = "fail" if report.first_failure else decided
        report.warn([*trace.notes, *([trace.printing.note] if trace.printing else [])])
        return report

    def _opened(self, task: ProjectionCase, output: object) -> Trace:
        n = task.case.problem.dim
        if isinstance(output, str):
            lines = output.splitlines(keepends=True)
            return trace_from_lines(lines, "the solver's output", n, self.precision)
        return open_trace(output, n, precision=self.precision, layout="rows")

    def save(self, task: ProjectionCase, output: object, failure: Failure, directory: Path) -> None:
        save_failure(failure, directory, task.document, None, [])


def _term_case(g: Genes, name: str, planted: PlantedTerm, unit: Fraction) -> ProjectionCase:
    """The points go through the term's kinks, on the ray whose image is the planted point."""
    step, (term, x, slope) = g.choice("step", (0.5, 2, 0.3, 1)), planted
    points = points_around(g, Planted(viref.Whole(len(x)), x, x * 0, x), unit)
    at_the_kink = FLOAT64.array(x + slope * Fraction(step))
    points |= {f"{k}/8 of the way": at_the_kink * (k / 8) for k in (8, 2, 4, 6, 7, 9, 10, 12, 16)}
    problem = viref.Composite(g=term, dim=len(x))
    return ProjectionCase(name, GeneratedCase(problem, {"step": step}, {}, g), points)


def _right_answer(run: Run, task: ProjectionCase, w: Vec) -> Vec:
    model = run.model
    # A solver in float32 rounds the point and the set's numbers before it begins.
    w = w.widened(model.unit * w.size)
    answer = run.g.prox(w, run.number(task.case.parameters.get("step", 1)))
    return answer.widened(model.unit * answer.size)


def _failure(k: int, run: Run, w: Vec, found: Vec, expected: Vec, same: Statement) -> Failure:
    def differ(a: Vec, b: Vec) -> bool:
        return agree(a, b, 0).outcome == VIOLATED

    failure = Failure.of(k, _CLAIM, same)
    proximal = not run.vi.g.is_indicator
    what = "proximal point" if proximal else "projection"
    failure.statement = f"The result is not the {what} of {_shown(w.value)}"
    if not proximal and not differ(w, expected):
        cause = "an inner point moved: a point of the set is its own projection"
    elif differ(found, run.P(found.widened(run.model.unit * w.size))):
        cause = "the result is outside the set"
    elif proximal:
        term = "g(u)" if run.vi.given_as_composite else "Σ l1ᵢ|uᵢ|"
        cause = f"the expected point has a lower value of step·{term} + ½‖u − w‖²"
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


def points_around(g: Genes, planted: Planted, unit: Fraction) -> dict[str, Floats]:
    """Each point under a name that says what it is for. The plainest come first."""
    n, size, P = len(planted.solution), float(unit), planted.set.nearest
    u, centre = FLOAT64.array(planted.solution), FLOAT64.array(planted.centre)
    first, second = (FLOAT64.array(g.vector(name, n)) * size for name in ("point", "other point"))
    signs, axis = (-1.0) ** np.arange(n), np.eye(n)[0] * size
    spread = np.sin(np.arange(1, n + 1) * 2.4) * size  # no two entries are alike
    points = {"any": first, "planted": u, "origin": np.zeros(n), "centre": centre}
    points["normal"] = u - FLOAT64.array(planted.force) * size
    for name, way in {"one": first, "two": second, "spread": spread, "back": -spread}.items():
        outside = centre + way * 8
        edge = P(outside)
        normal = outside - edge
        points |= {
            f"{name} outside": outside,
            f"{name} close by": centre + way / 4,
            f"{name} on the boundary": edge,
            f"{name} inside": (edge + centre * 2) / 3,
            f"{name} just inside": edge + (centre - edge) * 2.0**-10,
            f"{name} a little outside": edge + normal / 64,
            f"{name} just outside": edge + normal * _NEAR,
            f"{name} polar": normal,  # for a cone, on the polar cone's boundary
            f"{name} polar inside": normal - axis,
            f"{name} low": np.r_[-np.linalg.norm(way[1:]) / 4, way[1:]],
            f"{name} huge": centre + way * min(_FAR, _LARGEST / size),
            f"{name} tiny": way * _NEAR,
            f"{name} positive": abs(way),
            f"{name} negative": -abs(way),
            f"{name} small and positive": abs(way) / (4 * n),
        }
    for factor in (0.125, 4, -1):
        points[f"tied {factor}"] = np.full(n, size * factor)
        points[f"tied in size {factor}"] = signs * size * factor
        points[f"on the axis {factor}"] = axis * factor
        points[f"on the last axis {factor}"] = axis[::-1] * factor * 4
    points["rising"] = np.sort(spread) * 4
    points["halving"] = size * 64 * 0.5 ** np.minimum(np.arange(n), 30)
    distinct = {(w + 0.0).tobytes(): name for name, w in reversed(points.items())}
    return {name: w + 0.0 for name, w in points.items() if name in distinct.values()}


def with_an_edge(planted: Planted, unit: Fraction) -> Planted:
    """The same kind of set, with a parameter at the end of its range."""
    omega = set_kind(planted.set).edge(planted.set, unit)
    member = EXACT.array(omega.nearest(FLOAT64.array(planted.centre)))
    return planted._replace(set=omega, centre=member)
