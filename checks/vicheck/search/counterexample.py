"""Proving a counterexample, hypotheses included, and saving it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from vicheck.claims import user
from vicheck.claims.core import Claim
from vicheck.claims.hypotheses import with_stronger
from vicheck.families import family_of, spec_of
from vicheck.families.cases import GeneratedCase
from vicheck.families.users import file_of
from vicheck.files.problems import problem_document
from vicheck.files.shell import operand
from vicheck.reports.report import Failure
from vicheck.reports.saving import save_failure, trace_text
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED
from vicheck.search.trial import STOP, Trial
from vicheck.steps.iterate import Line
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from viref.methods.definition import Values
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
    parameters: Values
    trace: Sequence[Line]
    failure: Failure
    proof: str

    def __str__(self) -> str:
        return f"counterexample in dimension {self.problem.dim}, at {self.failure}"


Confirmation = tuple[str, Run, list[Line], Failure]


def prove(trial: Trial, case: GeneratedCase, directory: Path | None) -> Counterexample:
    """The trial has one claim, which fails on this case."""
    proof, run, lines, failure = (
        _stopped(trial, case)
        or _exactly(trial, case)
        or _enclosed(trial, case)
        or _observed(trial, case)
    )
    claim = trial.claims[0]
    assumed = set(claim.hypotheses)
    dropped = [name for name in trial.ignored if assumed & set(with_stronger([name]))]
    failure.proof = _PROOFS[proof] if failure.claim != STOP else ""
    failure.diagnosis += [
        f'this case does not meet the hypothesis "{name}", which the claim does not list in `given`'
        for name in trial.space.dropped
        if name not in dropped and _would_be_excluded(name, trial, run, lines)
    ]
    if directory is not None:
        trace = trace_text(run.method.name, run.model.precision, run.parameters, lines)
        options = _audit_options(trial, claim, dropped) if failure.claim != STOP else None
        save_failure(failure, directory, problem_document(case.problem), trace, options)
    return Counterexample(
        case.problem, run.method.name, dict(run.parameters), lines, failure, proof
    )


def _would_be_excluded(name: str, trial: Trial, run: Run, lines: Sequence[Line]) -> bool:
    """Whether the claim would no longer fail here, if it had this hypothesis too."""
    claim = trial.claims[0]
    try:
        condition = user.claim(trial.method, given=name)(claim.formula).given
    except BadInput:  # the method has none of this name
        return False
    others = tuple(other for other in trial.space.dropped if other != name)
    stricter = replace(claim, given=(*claim.given, *condition))
    trial = replace(trial, claims=[stricter], space=replace(trial.space, dropped=others))
    return not trial.judge(run, lines).first_failure


def _audit_options(trial: Trial, claim: Claim, dropped: Sequence[str]) -> list[str]:
    options = ["--unchecked"] if claim.id == "replay" else ["--unchecked", "--only", claim.id]
    options += [word for name in dropped for word in ("--drop", name)]
    if claim.is_a_users:
        return [*options, "--claims", operand(file_of(claim.formula))]
    if source := spec_of(trial.method).source:
        return [*options, "--claims", operand(file_of(source))]
    return options


def _stopped(trial: Trial, case: GeneratedCase) -> Confirmation | None:
    """An audit cannot show that a run ends too soon, so there is nothing to prove."""
    failure = trial.check(case).first_failure
    if not (failure and failure.claim == STOP):
        return None
    run = trial.run(case, Model(trial.space.arithmetic))
    return "numerical", run, trial.lines(case, run), failure


def _attempt(proof: str, trial: Trial, case: GeneratedCase, model: Model) -> Confirmation | None:
    run = trial.run(case, model)
    lines = trial.lines(case, run)
    if not (failure := trial.judge(run, lines).first_failure):
        return None
    end = failure.step + 2
    if len(lines) > end and not trial.judge(run, lines[:end]).first_failure:
        end += 1  # the claim is about `s.next` too
    return proof, run, lines[:end], failure


def _exactly(trial: Trial, case: GeneratedCase) -> Confirmation | None:
    model = Model(EXACT, proving=True)
    evidence = _attempt("exact", trial, case, model)
    return None if model.estimated else evidence


def _enclosed(trial: Trial, case: GeneratedCase) -> Confirmation | None:
    """One step from a rational point with rational free choices, enclosed from its formula."""
    from vicheck.rounding.enclosure import enclosing

    if not family_of(trial.method).has_corrector:  # a step with memory does not stand alone
        return None
    if not (evidence := _attempt("arb", trial, case, Model(arithmetic_for(50)))):
        return None
    _, run, lines, failure = evidence
    line, following = (
        {k: EXACT.array(each[k])[()] for k in _FREE_CHOICES if k in each}
        for each in lines[failure.step : failure.step + 2]
    )
    with enclosing() as model, suppress(BadInput, TypeError, ValueError):
        s = family_of(trial.method).view(
            replace(run, model=model, origin=line["u"]), 0, line, following, Memory()
        )
        s.u_next = s.expected
        outcome, _ = trial.claims[0].check(s, with_stronger(trial.ignored))
        if outcome == VIOLATED and not model.estimated:
            return evidence
    return None


def _observed(trial: Trial, case: GeneratedCase) -> Confirmation:
    evidence = _attempt("numerical", trial, case, Model(trial.space.arithmetic))
    assert evidence
    return evidence
