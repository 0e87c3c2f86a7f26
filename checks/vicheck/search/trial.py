"""The reference on one generated case under the audit, and the causes for which it may stop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from vicheck.auditing.judge import Judge
from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.families import AnyMethod, base_of, family_of, spec_of
from vicheck.families.cases import GeneratedCase, build_case, drawn_case, is_solution
from vicheck.generate.problems import Space
from vicheck.genes import Draw, Genes, Genome
from vicheck.reports.report import Examples, Failure, Report
from vicheck.rounding.model import Model
from vicheck.steps.iterate import Line
from vicheck.steps.run import Run
from viref.methods.definition import Values
from viref.numerics.arithmetic import arithmetic_of, length
from viref.numerics.base import Vector
from viref.numerics.errors import (
    Diverged,
    Irrational,
    NoPredictor,
    Stalled,
    Stop,
    TooLong,
    Unsolved,
)
from viref.problems.problem import Problem
from viref.running import iteration
from viref.running.registry import method_named

STOP = "stop"  # in a failure, in place of a claim's id


class ReferenceRun(NamedTuple):
    """The trace of a run. `end` says why it is shorter than was asked for, if it is."""

    lines: list[Line]
    end: Stop | Irrational | None


@dataclass(frozen=True)
class Trial:
    """Some claims about one method, to be checked on the first `steps` steps of a case.

    `waived` hypotheses are not asked of a step, although the cases are drawn to meet them.
    """

    method: AnyMethod
    claims: Sequence[Claim]
    space: Space
    steps: int
    waived: tuple[str, ...] = ()

    @property
    def ignored(self) -> tuple[str, ...]:
        return (*self.space.dropped, *self.waived)

    @property
    def cost(self) -> int:
        """Roughly, beside that of other trials. A search that takes longer tries fewer cases."""
        return 10 if family_of(self.method).follows_a_path else 1

    def case(self, genome: Genome) -> GeneratedCase:
        return build_case(Genes(genome), self.method, self.space)

    def drawn(self, draw: Draw, known: Genome | None = None) -> GeneratedCase:
        return drawn_case(self.method, self.space, draw, known)

    def settings(self, case: GeneratedCase) -> Values:
        spec = method_named(self.method)
        return spec.settings(case.problem, case.parameters, case.problem.dim, unchecked=True)

    def run(self, case: GeneratedCase, model: Model) -> Run:
        declared = {**self.settings(case), **case.declared}
        known = {name: value for name, value in declared.items() if value is not None}
        origin = case.problem.first_iterate(model.precision)
        return Run(case.problem, spec_of(self.method), known, model, origin)

    def lines(self, case: GeneratedCase, run: Run) -> list[Line]:
        return self.reference_run(case, run).lines

    def reference_run(self, case: GeneratedCase, run: Run) -> ReferenceRun:
        """A user's claim may ask for `s.next`, so it gets one step more than is judged."""
        free_choices = method_named(base_of(self.method)).in_the_papers
        looks_ahead = free_choices and any(claim.is_a_users for claim in self.claims)
        wanted = self.steps + 1 if looks_ahead else self.steps
        lines: list[Line] = [{"u": run.origin}]
        method, start = method_named(self.method), run.origin.copy()
        try:
            with np.errstate(all="ignore"):
                steps = iteration.run(run.problem, method, start, dict(self.settings(case)))
                for step in islice(steps, wanted):
                    if not length(step.u_next) < length(run.origin) * 2**20 + 2**60:
                        raise Diverged("the iterates run off to infinity")
                    lines[-1:] = [step.line(), {"u": step.u_next}]
        except (Stop, Irrational) as stop:
            return ReferenceRun(lines, stop)
        return ReferenceRun(lines, Ended("the steps end") if len(lines) <= wanted else None)

    def judge(self, run: Run, lines: Sequence[Line]) -> Report:
        judge = Judge(run, family_of(self.method).view, self.claims, self.ignored)
        for k, (line, following) in enumerate(pairwise(lines[: self.steps + 1])):
            judge.step(line, following, later=lines[k + 2] if k + 2 < len(lines) else None)
            if judge.report.first_failure:
                break
        return judge.report

    def check(self, case: GeneratedCase) -> Report:
        """With the replay among the claims, the reference must also not give up without cause."""
        run = self.run(case, Model(self.space.arithmetic))
        lines, end = reference_run = self.reference_run(case, run)
        report = self.judge(run, lines)
        stopped = end is not None and not isinstance(end, Ended)
        report.examples = Examples(run=1, idle=int(len(lines) < 2), stopped=int(stopped))
        sound_so_far = REPLAY in self.claims and not report.first_failure
        if sound_so_far and not self.explained(case, run, reference_run):
            statement = "The reference goes on until it has solved a valid problem"
            report.first_failure = Failure(len(lines) - 1, STOP, statement, detail=str(end))
        return report

    def explained(self, case: GeneratedCase, run: Run, reference_run: ReferenceRun) -> bool:
        """Whether a limit, a solution or rounding ended it. More digits tell if it was rounding."""
        if self.space.dropped or not isinstance(self.method, str) or _rightly(run, reference_run):
            return True
        if not run.model.unit:
            return False
        finer = self.run(case, Model(run.model.finer(rational=False).arithmetic))
        return _rightly(
            finer, replace(self, steps=len(reference_run.lines)).reference_run(case, finer)
        )


def _rightly(run: Run, reference_run: ReferenceRun) -> bool:
    return reference_run.end is None or is_expected(
        reference_run.end, run, reference_run.lines[-1]["u"]
    )


class Ended(Stop):
    """The method yields no further step, which says that it is at a solution."""


def is_expected(end: Stop | Irrational, run: Run, u: Vector) -> bool:
    if isinstance(end, TooLong | Irrational):  # the limits of exact arithmetic
        return True
    if isinstance(end, Ended | Stalled):
        if not isinstance(run.problem, Problem):
            return isinstance(end, Ended)
        # The criteria compare squares, so rounding can defeat them at half the digits.
        return is_solution(run.problem, u, 64 * arithmetic_of(u).eps ** 0.5)
    if isinstance(end, NoPredictor):  # an erratum: Method 2 has none near the boundary
        return run.parameters.get("variant") == "method-2"
    if "matrix" in run.parameters:
        return _beyond_the_linear_theorems(end, run)
    # The papers' methods keep their step sizes in bounds, but the others take any.
    return isinstance(end, Diverged) and not run.method.in_the_papers


def _beyond_the_linear_theorems(end: Stop, run: Run) -> bool:
    """Whether no theorem of `linear` covers the run. All but Theorem 5 are local."""
    matrix, strongly = run.parameters["matrix"], _strongly_monotone(run)
    if isinstance(end, Unsolved):
        return matrix in ("sor", "quasi-newton") or (matrix != "projection" and not strongly)
    adaptive = family_of(run.method).follows_a_path and "partition" not in run.parameters
    return isinstance(end, Diverged) and not (adaptive and matrix == "newton" and strongly)


def _strongly_monotone(run: Run) -> bool:
    """By so much that float64 can tell, which is how Algorithm 3 finds its modulus."""
    slope = run.vi.operator.lipschitz or 0
    return (run.facts.least_eigenvalue or 0) > slope * 2.0**-36
