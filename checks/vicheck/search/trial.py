"""The reference on one generated case, under the audit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from vicheck.auditing.judge import Judge
from vicheck.claims.core import Claim
from vicheck.claims.general import REPLAY
from vicheck.families import AnyMethod, base_of, family_of, spec_of
from vicheck.families.cases import GeneratedCase, build_case, drawn_case
from vicheck.generate.problems import Space
from vicheck.genes import Draw, Genes, Genome
from vicheck.reports.report import Examples, Failure, Report
from vicheck.rounding.model import Model
from vicheck.search.stops import Ended, is_expected
from vicheck.steps.iterate import Line
from vicheck.steps.run import Run
from viref.methods.definition import Values
from viref.numerics.arithmetic import length
from viref.numerics.errors import Diverged, Irrational, Stop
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
        return self.course(case, run).lines

    def course(self, case: GeneratedCase, run: Run) -> ReferenceRun:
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
        lines, end = course = self.course(case, run)
        report = self.judge(run, lines)
        stopped = end is not None and not isinstance(end, Ended)
        report.examples = Examples(run=1, idle=int(len(lines) < 2), stopped=int(stopped))
        sound_so_far = REPLAY in self.claims and not report.first_failure
        if sound_so_far and not self.explained(case, run, course):
            statement = "The reference goes on until it has solved a valid problem"
            report.first_failure = Failure(len(lines) - 1, STOP, statement, detail=str(end))
        return report

    def explained(self, case: GeneratedCase, run: Run, course: ReferenceRun) -> bool:
        """Whether a limit, a solution or rounding ended it. More digits tell if it was rounding."""
        if self.space.dropped or not isinstance(self.method, str) or _rightly(run, course):
            return True
        if not run.model.unit:
            return False
        finer = self.run(case, Model(run.model.finer(rational=False).arithmetic))
        return _rightly(finer, replace(self, steps=len(course.lines)).course(case, finer))


def _rightly(run: Run, course: ReferenceRun) -> bool:
    return course.end is None or is_expected(course.end, run, course.lines[-1]["u"])
