"""The search for a claim's certificate: each step of a proof, with lemmas and ever more effort."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.families import base_of, name_of
from vicheck.proving.algebra import Ratio, scalar
from vicheck.proving.certificate import FORMAT
from vicheck.proving.checker import Rejected, check_step
from vicheck.proving.finding.signs import Document
from vicheck.proving.finding.steps import QUICK, THOROUGH, Degrees, Search, cited, needed
from vicheck.proving.stating.cases import Branch, Question, require_content
from vicheck.proving.stating.context import Fact, NotExpressible

_DEEPEST = 2


class Stuck(Exception):
    """No step was found for a target. It is `plausible` if one exists at every sample point."""

    def __init__(self, case: Branch, name: str, plausible: bool) -> None:
        self.case, self.name, self.plausible = case, name, plausible


class Proof:
    """One case. `earlier` holds steps of other cases, which often fit this one too."""

    def __init__(self, case: Branch, degrees: Degrees, earlier: list[Document]) -> None:
        self.case, self.degrees, self.earlier = case, degrees, earlier
        self.known = dict(case.facts)
        self.steps: list[Document] = []
        self.plausible = False
        self._failed: set[tuple[str, int]] = set()

    def complete(self) -> list[Document]:
        case = self.case
        for name, target in case.side_conditions.items():
            if not self._show(name, target, [], target.needs):
                raise Stuck(case, name, self.plausible)
        for name, target in case.goals.items():
            if not self._show(name, target, list(case.lemmas), len(case.side_conditions)):
                raise Stuck(case, name, self.plausible)
        required = [
            step for step in self.steps if step["shows"] in case.side_conditions | case.goals
        ]
        helpers = needed(self.steps, *required)
        return [step for step in self.steps if step in required or step in helpers]

    def _show(self, name: str, target: Fact, lemmas: list[str], limit: int) -> bool:
        """Show it from facts with at most `limit` side conditions, and the lemmas that it uses."""
        if self._directly(name, target, QUICK[:2], limit):
            return True
        self._signs_of_quotients(limit)
        if not lemmas:
            return self._directly(name, target, self.degrees, limit)
        while True:
            hoped = {lemma: self.case.lemmas[lemma] for lemma in lemmas if lemma not in self.known}
            found = next(self._found(name, target, self.degrees, self.known | hoped), None)
            if not found:
                return False
            for lemma in sorted(set(cited(found[0])) & set(hoped), key=lemmas.index):
                before = lemmas[: lemmas.index(lemma)]
                if lemma not in self.known and not self._show(lemma, hoped[lemma], before, limit):
                    lemmas = [other for other in lemmas if other != lemma]
                    break
            else:
                return self._keep(*found)

    def _signs_of_quotients(self, limit: int) -> None:
        for definition, i in self.case.problem.context.definitions.items():
            x = scalar(Ratio.variable(i))
            for fact in [Fact(x, ">"), Fact(x, ">=")] if definition.bottom is not None else []:
                name = self.case.names.fact(fact)
                if (name, limit) not in self._failed:
                    if name in self.known or self._directly(name, fact, QUICK, limit):
                        break
                    self._failed.add((name, limit))

    def _directly(self, name: str, target: Fact, degrees: Degrees, limit: int) -> bool:
        known = {key: fact for key, fact in self.known.items() if fact.needs <= limit}
        return any(self._keep(*found) for found in self._found(name, target, degrees, known))

    def _keep(self, step: Document, fact: Fact) -> bool:
        self.steps.append(step)
        if step not in self.earlier:
            self.earlier.append(step)
        if (
            fact.sign == ">" or step["shows"] not in self.case.side_conditions
        ):  # a square is no news
            self.known[step["shows"]] = fact
        return True

    def _found(
        self, name: str, target: Fact, degrees: Degrees, known: Mapping[str, Fact]
    ) -> Iterator[tuple[Document, Fact]]:
        """The steps that the checker accepts."""
        for step in self._candidates(name, target, degrees, known):
            try:
                yield step, check_step(self.case, step, known)
            except (Rejected, ValueError):
                continue

    def _candidates(
        self, name: str, target: Fact, degrees: Degrees, known: Mapping[str, Fact]
    ) -> Iterator[Document]:
        yield from [step for step in self.earlier if step["shows"] == name]
        sides: list[tuple[Fact, Document]] = [(target, {})]
        if target.sign == "!=":
            sides = [(replace(target, sign=">"), {})]
            sides.append((replace(target, form=-target.form, sign=">"), {"negative": True}))
        self.plausible = False
        for side, marks in sides:
            search = Search(name, side, known, self.case.names)
            yield from (step | marks for step in search.steps(degrees, list(self.case.lemmas)))
            self.plausible |= search.plausible


def find(claim: Claim, dropped: Collection[str], patient: bool) -> Document:
    """A certificate, or Stuck or NotExpressible. A patient search tries lemmas and more terms."""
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
