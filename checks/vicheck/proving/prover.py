"""Deciding one claim: a checked certificate, a checked counterexample, or why there is neither."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from vicheck.auditing.settings import require_hypotheses
from vicheck.claims import CLAIMS, select
from vicheck.claims.core import Claim
from vicheck.claims.hypotheses import with_stronger
from vicheck.claims.user import blaming
from vicheck.families import name_of
from vicheck.proving.certificate import caveats, check, unused_hypotheses
from vicheck.proving.counterexample import Data, data_of
from vicheck.proving.finding.certificates import Stuck, find
from vicheck.proving.finding.conic import OutOfTime, limited
from vicheck.proving.finding.witnesses import find_witness
from vicheck.proving.notation import Notation
from vicheck.proving.stating.cases import Question
from vicheck.proving.stating.context import NotExpressible
from vicheck.proving.stating.setting import Origin
from vicheck.proving.witness import can_be_refuted
from vicheck.search.counterexample import Counterexample
from vicheck.search.verification import SEARCH_EXAMPLES, Verification
from viref.numerics.errors import BadInput

PROVED, REFUTED, OPEN, NOT_EXPRESSIBLE = "proved", "refuted", "open", "not_expressible"

_SECONDS = 45  # of processor time for one claim; the longest built-in proof takes a quarter of it
_FIRST_STEPS = 3  # of a method with a memory, among which a counterexample is sought
_TRIAL_EXAMPLES = 10


@dataclass(frozen=True)
class ProofResult:
    """What `prove` found. `unused` names the hypotheses that the same proof does without.

    A proved claim has a `reason` only if its proof comes with a caveat.
    """

    claim: str
    status: str
    certificate: dict[str, Any] | None = None
    counterexample: Data | Counterexample | None = None
    reason: str = ""
    unused: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.claim}: {self.status}" + (f": {self.reason}" if self.reason else "")


def prove(claim: Claim | str, *, drop: str | Collection[str] = ()) -> ProofResult:
    """Prove or refute a claim of your own, or a built-in one named by its id.

    `drop` names hypotheses to do without. The result's `status` is "proved", with a `certificate`;
    "refuted", with a `counterexample`; or "open" or "not_expressible", with a `reason`.
    """
    if not isinstance(claim, Claim | str):
        raise BadInput("prove takes a claim's id, or a function marked with @vicheck.claim(...)")
    claim, *others = [claim] if isinstance(claim, Claim) else _named(claim)
    if others:
        raise BadInput(f"prove takes one claim, such as {claim.id} or {others[0].id}")
    dropped = (drop,) if isinstance(drop, str) else tuple(drop)
    require_hypotheses(dropped, [claim])
    return decide(claim, dropped)


def _named(name: str) -> list[Claim]:
    return [CLAIMS[name]] if name in CLAIMS else select([name])


def decide(claim: Claim, dropped: Collection[str] = ()) -> ProofResult:
    """On symbols, and then on generated problems, where those could still tell something."""
    found = on_symbols(claim, dropped)
    vouched_for = CLAIMS.get(claim.id) is claim  # the tests run these on generated problems
    if found.status == OPEN and (dropped or not vouched_for):
        return _by_search(claim, dropped, found, SEARCH_EXAMPLES)
    if found.status == PROVED and not vouched_for:
        # Python lets a function tell symbols from numbers, and so say one thing to each.
        return _by_search(claim, dropped, found, _TRIAL_EXAMPLES)
    return found


def on_symbols(claim: Claim, dropped: Collection[str] = ()) -> ProofResult:
    dropped = with_stronger(dropped)
    with blaming([claim]), limited(_SECONDS), np.errstate(all="ignore"):
        try:
            try:
                certificate = find(claim, dropped, patient=False)
            except Stuck:
                if data := next(_counterexamples(claim, dropped), None):
                    return ProofResult(claim.id, REFUTED, counterexample=data)
                certificate = find(claim, dropped, patient=True)
        except Stuck as stuck:
            return ProofResult(claim.id, OPEN, reason=_why(stuck))
        except (OverflowError, np.linalg.LinAlgError):
            return ProofResult(claim.id, OPEN, reason="its numbers are too large for the search")
        except OutOfTime:
            return ProofResult(claim.id, OPEN, reason=f"the search was ended after {_SECONDS} s")
        except NotExpressible as error:
            return ProofResult(claim.id, NOT_EXPRESSIBLE, reason=str(error))
        check(claim, certificate)
        unused, caveat = unused_hypotheses(claim, certificate), caveats(claim, certificate)
        return ProofResult(claim.id, PROVED, certificate, reason="; ".join(caveat), unused=unused)


def _counterexamples(claim: Claim, dropped: Collection[str]) -> Iterator[Data]:
    """Among variational inequalities, at the first steps of a run."""
    for method in claim.methods:
        question = Question(claim, method, dropped)
        remembers = any(case.problem.remembers for case in question.cases())
        for steps in range(_FIRST_STEPS if remembers else 1):
            with suppress(NotExpressible):
                cases = question.cases_from(Origin(True, steps), projection=True)
                for case in filter(can_be_refuted, cases):
                    for goal in case.goals.values():
                        if witness := find_witness(case, goal):
                            yield data_of(name_of(method), witness)


def _why(stuck: Stuck) -> str:
    if side_condition := stuck.case.side_conditions.get(stuck.name):
        needed = Notation(stuck.case).fact(side_condition)
        return f"it is defined only if {needed}, which was not shown; a hypothesis could say so"
    if stuck.plausible:
        return "multipliers exist at the sampled parameters, but no formula for them was found"
    return "it does not follow from the facts about one step, but no counterexample was found"


def _by_search(
    claim: Claim, dropped: Collection[str], found: ProofResult, examples: int
) -> ProofResult:
    own = tuple(name for name in dropped if any(h.name == name for h in claim.given))
    search = Verification([claim], examples, guided=True, dropped=own)
    search.report()
    if search.interrupted:
        raise KeyboardInterrupt
    if not (counterexample := search.counterexample):
        return found
    if counterexample.proof == "exact":
        return ProofResult(claim.id, REFUTED, counterexample=counterexample)
    reason = "`vicheck verify` finds a counterexample, but not one in exact arithmetic"
    return ProofResult(claim.id, OPEN, reason=reason)
