"""The search for all steps of a proof: signs of step lengths, duties, lemmas, and goals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from vicheck.proving.algebra import Ratio, scalar
from vicheck.proving.checker import Rejected, check_step
from vicheck.proving.finding.signs import Document
from vicheck.proving.finding.steps import QUICK, Degrees, Search, cited, needed
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.world import Fact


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
        for name, target in case.duties.items():
            if not self._show(name, target, [], target.needs):
                raise Stuck(case, name, self.plausible)
        for name, target in case.goals.items():
            if not self._show(name, target, list(case.lemmas), len(case.duties)):
                raise Stuck(case, name, self.plausible)
        required = [step for step in self.steps if step["shows"] in case.duties | case.goals]
        helpers = needed(self.steps, *required)
        return [step for step in self.steps if step in required or step in helpers]

    def _show(self, name: str, target: Fact, lemmas: list[str], limit: int) -> bool:
        """From facts that need at most `limit` duties. A lemma is shown only if it is used."""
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
        for definition, i in self.case.problem.world.definitions.items():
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
        if fact.sign == ">" or step["shows"] not in self.case.duties:  # a square is no news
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
