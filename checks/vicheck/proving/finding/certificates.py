"""The search for a claim's certificate: ever more effort, lemmas, and earlier steps."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.families import base_of, name_of
from vicheck.proving.certificate import FORMAT
from vicheck.proving.finding.proofs import Proof, Stuck
from vicheck.proving.finding.signs import Document
from vicheck.proving.finding.steps import QUICK, THOROUGH, Degrees
from vicheck.proving.stating.cases import Branch, Question, require_content
from vicheck.proving.stating.world import NotExpressible

_DEEPEST = 2


def find(claim: Claim, dropped: Collection[str], patient: bool) -> Document:
    """It raises Stuck, or NotExpressible. A patient search tries lemmas and longer multipliers."""
    questions = [Question(claim, method, dropped) for method in claim.methods]
    if len({name_of(method) for method in claim.methods}) < len(set(claim.methods)):
        raise NotExpressible("two of its methods have the same name")
    stated = [question.cases() for question in questions]
    require_content(case for cases in stated for case in cases)
    earlier: list[Document] = []
    methods = {
        name_of(question.method): _for_method(question, cases, earlier, patient)
        for question, cases in zip(questions, stated, strict=True)
    }
    return {
        "format": FORMAT,
        "claim": claim.id,
        "statement": claim.statement,
        "dropped": sorted({h.name for h in claim.given if h.name in dropped}),
        "methods": methods,
    }


def _for_method(
    question: Question, cases: list[Branch], earlier: list[Document], patient: bool
) -> Document:
    failures: list[Stuck] = []
    for variant in _variants(question, cases):
        try:
            return _at_depth(variant, variant.cases() if failures else cases, earlier, patient)
        except Stuck as stuck:
            if stuck.plausible:
                raise
            failures.append(stuck)
        except NotExpressible:
            continue
    raise failures[0]


def _variants(question: Question, cases: list[Branch]) -> Iterator[Question]:
    """From any state, or from one that some steps have led to; for any B, or a subdifferential."""
    depths = range(_DEEPEST + 1 if any(case.problem.remembers for case in cases) else 1)
    yield from (replace(question, depth=depth) for depth in depths)
    may_assume = question.claim.is_a_users and "subdifferential" not in question.dropped
    if may_assume and any(case.problem.has_term and not case.problem.convex for case in cases):
        yield from (replace(question, depth=depth, convex=True) for depth in depths)


def _at_depth(
    question: Question, cases: list[Branch], earlier: list[Document], patient: bool
) -> Document:
    for asked, stated, degrees in (
        _attempts(question, cases) if patient else [(question, cases, QUICK[:3])]
    ):
        try:
            proofs = [Proof(case, degrees, earlier).complete() for case in stated]
        except Stuck as stuck:
            if not (last := stuck).plausible:
                break
            continue
        shown = {step["shows"] for steps in proofs for step in steps}
        used = {
            str(goal.label[0]) for c in stated for key, goal in c.lemmas.items() if key in shown
        }
        lemmas = [lemma.id for lemma in asked.lemmas if lemma.id in used]
        assumed = {"subdifferential": True} if question.convex else {}
        return {"depth": question.depth, "lemmas": lemmas, **assumed, "cases": proofs}
    raise last


def _attempts(
    question: Question, cases: list[Branch]
) -> Iterator[tuple[Question, list[Branch], Degrees]]:
    yield question, cases, QUICK[:4]
    if lemmas := list(_lemmas_for(question, cases)):
        helped = replace(question, lemmas=lemmas)
        yield helped, helped.cases(), QUICK
    yield question, cases, (*QUICK, *THOROUGH)


def _lemmas_for(question: Question, cases: Sequence[Branch]) -> Iterator[Claim]:
    """The earlier built-in claims that need no other hypothesis, and no other quantity."""
    names = {h.name for h in question.claim.given if h.name not in question.dropped}
    for other in CLAIMS.values():
        if other.id == question.claim.id:
            return
        if (
            base_of(question.method) in other.methods
            and not other.is_criterion
            and all(h.name in names or h.name in ("gamma", "projection") for h in other.given)
        ):
            with suppress(NotExpressible):
                if _unknowns(replace(question, lemmas=[other]).cases()) == _unknowns(cases):
                    yield other


def _unknowns(cases: Sequence[Branch]) -> list[tuple[list[str], list[str]]]:
    return [(case.names.variables, case.names.vectors) for case in cases]
