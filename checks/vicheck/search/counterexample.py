"""Proving a counterexample, hypotheses included, and saving it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vicheck.claims import CLAIMS
from vicheck.files.problems import problem_document
from vicheck.generate.cases import Case
from vicheck.iterates.mistakes import file_of
from vicheck.iterates.record import Line
from vicheck.iterates.run import Run
from vicheck.iterates.user_methods import EXPLICIT, base_of, view_of
from vicheck.reports.report import Failure
from vicheck.reports.saving import save_failure, trace_text
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED
from vicheck.search.trial import Trial
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import BadInput
from viref.numerics.rationals import EXACT
from viref.problems.separable import AnyProblem

_PROOFS = {
    "exact": "proved in exact arithmetic, with its hypotheses",
    "arb": "proved with Arb enclosures, with its hypotheses",
    "numerical": "numerical evidence only: confirmed at higher precision, but not proved",
}
_FREE_CHOICES = ("u", "beta", "v")


@dataclass(frozen=True)
class Counterexample:
    """A problem and a run on which a claim fails. `proof` is "exact", "arb" or "numerical"."""

    problem: AnyProblem
    method: str
    parameters: dict[str, Any]
    trace: Sequence[Line]
    failure: Failure
    proof: str

    def __str__(self) -> str:
        return f"counterexample in dimension {self.problem.dim}, at {self.failure}"


def prove(trial: Trial, case: Case, directory: Path | None) -> Counterexample:
    proof, run, lines, failure = (
        _exactly(trial, case) or _enclosed(trial, case) or _observed(trial, case)
    )
    failure.proof = _PROOFS[proof]
    if directory is not None:
        claim = trial.claims[0]
        options = ["--unchecked", *["--only", claim.id] * (claim.id != "replay")]
        options += [word for name in trial.space.dropped for word in ("--drop", name)]
        if claim.id not in (*CLAIMS, "replay"):
            options += ["--claims", file_of(claim.formula)]
        trace = trace_text(run.method, run.model.precision, run.parameters, lines)
        save_failure(failure, directory, problem_document(case.problem), trace, options)
    return Counterexample(case.problem, run.method, dict(run.parameters), lines, failure, proof)


Evidence = tuple[str, Run, list[Line], Failure]


def _attempt(proof: str, trial: Trial, case: Case, model: Model) -> Evidence | None:
    run = trial.run(case, model)
    lines = trial.lines(case, run)
    failure = trial.judge(run, lines).first_failure
    return (proof, run, lines[: failure.step + 2], failure) if failure else None


def _exactly(trial: Trial, case: Case) -> Evidence | None:
    model = Model(EXACT)
    model.proving = True
    evidence = _attempt("exact", replace(trial, steps=min(trial.steps, 6)), case, model)
    return None if model.estimated else evidence


def _enclosed(trial: Trial, case: Case) -> Evidence | None:
    """One step from a rational point with rational free choices, enclosed from its formula."""
    from vicheck.rounding.enclosure import enclosing

    if base_of(trial.method) not in EXPLICIT:  # a step with memory does not stand alone
        return None
    if not (evidence := _attempt("arb", trial, case, Model(arithmetic_for(50)))):
        return None
    _, run, lines, _ = evidence
    line = {k: EXACT.array(lines[-2][k])[()] for k in _FREE_CHOICES if k in lines[-2]}
    with enclosing() as model, suppress(BadInput, TypeError, ValueError):
        s = view_of(trial.method)(replace(run, model=model, origin=line["u"]), 0, line, line, {})
        s.u_next = s.expected
        outcome, _ = trial.claims[0].check(s, trial.space.dropped)
        if outcome == VIOLATED and not model.estimated:
            return evidence
    return None


def _observed(trial: Trial, case: Case) -> Evidence:
    evidence = _attempt("numerical", trial, case, Model(trial.space.arithmetic))
    assert evidence
    return evidence
