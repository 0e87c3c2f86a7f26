"""A certificate as a whole. It must cover every method of its claim, and every case of each."""

import json
from collections.abc import Collection
from contextlib import suppress

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.families import base_of, name_of
from vicheck.proving.checker import Rejected, check_case, entry, typed
from vicheck.proving.stating.cases import Branch, Question, require_content
from vicheck.proving.stating.context import NotExpressible

FORMAT = "vicheck-certificate/1"

_DEEPEST = 4


def check(claim: Claim, certificate: object) -> None:
    """Raise Rejected unless the certificate proves the claim."""
    if entry(certificate, "format", str) != FORMAT:
        raise Rejected(f"its format is not {FORMAT}")
    if entry(certificate, "claim", str) != claim.id:
        raise Rejected(f"it is not about {claim.id}")
    dropped = [typed(name, str) for name in entry(certificate, "dropped", list)]
    try:
        cases = paired(claim, certificate, dropped)
        require_content(case for _, case, _ in cases)
    except NotExpressible as error:
        raise Rejected(f"the claim cannot be stated: {error}") from None
    try:
        for _, case, steps in cases:
            check_case(case, steps)
    except (ValueError, ZeroDivisionError) as error:
        raise Rejected(f"it holds a text that is no polynomial of the claim: {error}") from None
    except RecursionError:
        raise Rejected("it is nested too deeply") from None


def questions(claim: Claim, certificate: object, dropped: Collection[str]) -> list[Question]:
    """A certificate chooses a depth and lemmas. With any choice, its cases imply the claim.

    For a user's claim it may also assume a subdifferential, which `caveats` then reports.
    """
    found = []
    for method in claim.methods:
        proof = entry(entry(certificate, "methods", dict), name_of(method), dict)
        if not 0 <= (depth := entry(proof, "depth", int)) <= _DEEPEST:
            raise Rejected(f"its depth is not between 0 and {_DEEPEST}")
        names = [typed(name, str) for name in entry(proof, "lemmas", list)]
        for name in names:
            if name not in CLAIMS or base_of(method) not in CLAIMS[name].methods:
                raise Rejected(f"there is no claim {name!r} about {name_of(method)}")
        convex = entry(proof, "subdifferential", bool, False)
        if convex and (not claim.is_a_users or "subdifferential" in dropped):
            raise Rejected("it assumes a subdifferential, which the claim does not")
        lemmas = [CLAIMS[name] for name in names]
        found.append(Question(claim, method, dropped, depth, lemmas, convex))
    return found


def paired(
    claim: Claim, certificate: object, dropped: Collection[str]
) -> list[tuple[str, Branch, object]]:
    """Each method and each case, derived afresh, with the certificate's steps for it."""
    found = []
    for question in questions(claim, certificate, dropped):
        method, cases = name_of(question.method), question.cases()
        proofs = entry(entry(entry(certificate, "methods", dict), method, dict), "cases", list)
        if len(proofs) != len(cases):
            raise Rejected(f"{method} has {len(cases)} cases, and not {len(proofs)}")
        found += [(method, case, steps) for case, steps in zip(cases, proofs, strict=True)]
    return found


def caveats(claim: Claim, certificate: object) -> tuple[str, ...]:
    """What a reader must know about a certificate that has been checked."""
    dropped = entry(certificate, "dropped", list)
    notes = []
    if any(question.convex for question in questions(claim, certificate, dropped)):
        notes.append("if the resolvent is that of a convex function, as with a set or an ℓ1 term")
    if any(c.problem.context.has_undefined_goal for _, c, _ in paired(claim, certificate, dropped)):
        notes.append("wherever its step length is not 0/0")
    if '"not claim' not in json.dumps(entry(certificate, "methods", dict)):
        notes.append("because its hypotheses contradict each other")
    return tuple(notes)


def unused_hypotheses(claim: Claim, certificate: object) -> tuple[str, ...]:
    """The hypotheses that say something, and without which the same steps still prove the claim."""
    dropped = entry(certificate, "dropped", list)
    before = paired(claim, certificate, dropped)
    unused = []
    for name in dict.fromkeys(h.name for h in claim.given if h.name not in dropped):
        with suppress(NotExpressible):
            asked = questions(claim, certificate, [*dropped, name])
            cases = [case for question in asked for case in question.cases()]
            changed = [case.facts for case in cases] != [case.facts for _, case, _ in before]
            if changed and all(any(_proves(c, steps) for *_, steps in before) for c in cases):
                unused.append(name)
    return tuple(unused)


def _proves(case: Branch, steps: object) -> bool:
    try:
        check_case(case, steps)
    except (Rejected, ValueError):
        return False
    return True
