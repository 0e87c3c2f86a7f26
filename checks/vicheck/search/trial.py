"""The reference on one generated case, under the audit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np

from vicheck.auditing.judge import Judge
from vicheck.claims.core import Claim
from vicheck.generate.cases import Case, build_case
from vicheck.generate.genes import Genes, Genome
from vicheck.generate.problems import Space
from vicheck.iterates.record import Line
from vicheck.iterates.run import Run
from vicheck.iterates.user_methods import AnyMethod, base_of, name_of, view_of
from vicheck.reports.report import Report
from vicheck.rounding.model import Model
from viref.numerics.arithmetic import length
from viref.numerics.errors import Irrational, Stop
from viref.running import iteration
from viref.running.registry import method_named


@dataclass(frozen=True)
class Trial:
    """Some claims about one method, to be checked on the first `steps` steps of a case."""

    method: AnyMethod
    claims: Sequence[Claim]
    space: Space
    steps: int

    def case(self, genome: Genome) -> Case:
        return build_case(Genes(genome), base_of(self.method), self.space)

    def settings(self, case: Case) -> dict[str, Any]:
        spec = method_named(self.method)
        return spec.settings(case.problem, case.parameters, case.problem.dim, unchecked=True)

    def run(self, case: Case, model: Model) -> Run:
        declared = {k: v for k, v in (self.settings(case) | case.declared).items() if v is not None}
        origin = case.problem.first_iterate(model.precision)
        return Run(case.problem, name_of(self.method), declared, model, origin)

    def lines(self, case: Case, run: Run) -> list[Line]:
        """The trace. It ends early where the method stops, or runs off to infinity."""
        lines: list[Line] = [{"u": run.origin}]
        try:
            with np.errstate(all="ignore"):
                for step in islice(
                    iteration.run(
                        run.problem,
                        method_named(self.method),
                        run.origin.copy(),
                        self.settings(case),
                    ),
                    self.steps,
                ):
                    if not length(step.u_next) < length(run.origin) * 2**20 + 2**60:
                        break
                    lines[-1:] = [step.line(), {"u": step.u_next}]
        except (Stop, Irrational):
            pass
        return lines

    def judge(self, run: Run, lines: Sequence[Line]) -> Report:
        judge = Judge(run, view_of(self.method), self.claims, self.space.dropped)
        for k, (line, following) in enumerate(pairwise(lines)):
            judge.step(line, following, later=lines[k + 2] if k + 2 < len(lines) else None)
            if judge.report.first_failure:
                break
        return judge.report

    def check(self, case: Case) -> Report:
        run = self.run(case, Model(self.space.arithmetic))
        return self.judge(run, self.lines(case, run))
