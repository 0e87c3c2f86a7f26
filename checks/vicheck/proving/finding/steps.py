"""The search for one step of a proof."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from vicheck.proving.algebra import (
    ONE,
    VARIABLES,
    Combination,
    Form,
    Ratio,
    Sum,
    inner,
    is_scalar,
    scalar,
)
from vicheck.proving.finding.multipliers import candidates
from vicheck.proving.finding.samples import at, basis_of, squared_in, variables_of
from vicheck.proving.finding.signs import Document, Signs, Weight, common_factor, constant
from vicheck.proving.finding.support import Direction, Sampled, ScaledFact, directions
from vicheck.proving.stating.context import Fact
from vicheck.proving.stating.names import Names

Degrees: TypeAlias = Sequence[tuple[int, int]]
"""The numbers of factors in a free multiplier and in the anchor's, in the order of their cost."""

QUICK = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1))
THOROUGH = ((3, 0), (2, 2), (3, 1), (2, 3), (3, 2))

_OF_NORMS = ("Cauchy", "definition")
_ONE = ScaledFact("", scalar(ONE), ">", Weight())
_UNKNOWN = VARIABLES - 1


class Search:
    """A search for terms that contradict the target's contrary. The anchor is the positive one."""

    def __init__(self, name: str, target: Fact, known: Mapping[str, Fact], names: Names) -> None:
        self.name, self.target, self.names = name, target, names
        contrary = replace(target, form=-target.form, sign=">" if target.sign == ">=" else ">=")
        self.known = {f"not {name}": contrary, **known}
        self.signs = Signs(self.known, names)
        self.plausible = False  # whether there are multipliers at every sample point

    def steps(self, degrees: Degrees, dear: Sequence[str] = ()) -> Iterator[Document]:
        """Candidates, for the checker to judge. The `dear` facts are used where they can be."""
        for terms in self._terms(degrees, dear):
            if terms is not None:
                lemmas = needed(self.signs.lemmas, {"terms": terms})
                yield {"shows": self.name, **({"signs": lemmas} if lemmas else {}), "terms": terms}

    def _terms(self, degrees: Degrees, dear: Sequence[str]) -> Iterator[list[Document] | None]:
        if not len(self.signs.probes):
            yield self.signs.contradiction()
            return
        rows = [row for name, fact in self.known.items() if (row := self._row(name, fact))]
        strict = (
            rows[0] if rows and rows[0].name == f"not {self.name}" and rows[0].sign == ">" else None
        )
        if strict:
            yield self._exactly(Sum([(strict, ONE)]), strict)  # the target is a sum of squares
        rows.append(_ONE)
        if not strict and any(row.name.startswith("Cauchy") for row in rows):
            yield from self._without_squares(rows)
        for anchor in (row for row in rows if row.sign == ">"):
            # Beside a strict contrary, another anchor serves only where the facts contradict.
            usable = [row for row in rows if row is not strict or anchor is strict]
            sampled = Sampled(usable, self.signs.probes[:8])
            if support := sampled.support(anchor, [row for row in rows if row.name in dear]):
                self.plausible = True
                helpers = [
                    r
                    for r in rows
                    if r.name.startswith(_OF_NORMS) and r not in support and anchor is _ONE
                ]
                for chosen in [support + helpers, support] if helpers else [support]:
                    yield from self._from(chosen, anchor, degrees)

    def _without_squares(self, rows: list[ScaledFact]) -> Iterator[list[Document] | None]:
        """Between norms the vectors often cancel, and leave an inequality between numbers."""
        plain = [row.form for row in rows if not row.name.startswith(_OF_NORMS)]
        relevant = variables_of([self.target.form, *plain])
        rows = [row for row in rows if variables_of([row.form]) <= relevant]
        points = np.vstack([self.signs.points(30, 0.5), self.signs.probes[:8]])
        if support := Sampled(rows, points, squares=False).support(_ONE):
            free = directions(support, _ONE, squares=False)
            yield self._exactly(sum((d.multipliers for d in free), Sum()), _ONE)

    def _row(self, name: str, fact: Fact) -> ScaledFact | None:
        if is_scalar(fact.form) or not (
            scale := self.signs.positive_part(fact.form.parts.values())
        ):
            return None
        return ScaledFact(name, fact.form * (ONE / scale.value), fact.sign, scale)

    def _from(
        self, rows: list[ScaledFact], anchor: ScaledFact, degrees: Degrees
    ) -> Iterator[list[Document] | None]:
        free = directions(rows, anchor)
        if not any(d.multipliers[anchor] for d in free):
            return
        if len(free) == 1:
            yield self._exactly(free[0].multipliers, anchor)
            return
        if len(free) == 2 and len(degrees) > 3 and (own := [d for d in free if d.row is anchor]):
            other = next(d for d in free if d.row is not anchor)
            yield from (self._exactly(each, anchor) for each in at_ends(own[0], other))
        for pair in degrees if variables_of(row.form for row in rows) else degrees[:1]:
            for multipliers in candidates(free, anchor, self.signs, pair):
                yield self._exactly(multipliers, anchor)

    def _exactly(self, multipliers: Sum[ScaledFact], anchor: ScaledFact) -> list[Document] | None:
        """The terms, if the sign of each multiplier and of each square's weight can be shown."""
        terms, remainder = [], Form()
        if not multipliers[anchor]:
            return None
        multipliers *= ONE / Ratio(*common_factor(multipliers.parts.values()))
        if at(multipliers[anchor], self.signs.probes[:5]).sum() < 0:
            multipliers = -multipliers
        for row, x in multipliers.parts.items():
            share = x / row.scale.value
            weight = (
                self._any(share) if row.sign == "=" else self.signs.weight(share, row is anchor)
            )
            if not weight:
                return None
            terms.append(weight.term(self.names, *filter(None, [row.name])))
            remainder -= row.form * x
        squares = self._squares(remainder)
        return None if squares is None else terms + squares

    def _any(self, x: Ratio) -> Weight | None:
        """A multiplier of an equation, whose denominator alone needs a sign."""
        for sign in (ONE, -ONE):
            if over := self.signs.weight(sign / Ratio(x.bottom), strict=True):
                return over * constant(x / over.value)
        return None

    def _squares(self, form: Form, second_tries: int = 1) -> list[Document] | None:
        """Completing the squares, as in an LDLᵀ factorisation, with the simplest pivot first."""
        if not form:
            return []
        if any(len(key) < 2 for key in form.parts):
            return None
        choices = []
        for i in basis_of([form]):
            if not form[i, i]:
                return None
            row = row_of(form, i)
            x = row * (ONE / Ratio(*common_factor(row.parts.values())))
            x *= ONE / Ratio(x[i].top.leading_coefficient() * ONE.top)
            choices.append((form[i, i] / (x[i] * x[i]), x))
        choices.sort(
            key=lambda c: sum(
                len(x.top) + len(x.bottom) + x.top.total_degree()
                for x in (c[0], *c[1].parts.values())
            )
        )
        for pivot, x in choices:
            if not (weight := self.signs.weight(pivot)):
                continue
            if (rest := self._squares(form - inner(x, x) * pivot, second_tries)) is not None:
                parts = {
                    self.names.vectors[i]: c.text(self.names.variables) for i, c in x.parts.items()
                }
                return [weight.term(self.names) | {"norm2": parts}, *rest]
            if (second_tries := second_tries - 1) < 0:
                break
        return None


def needed(lemmas: Sequence[Document], *steps: Document) -> list[Document]:
    """The lemmas that the steps use, directly or not."""
    kept: list[Document] = []
    names = {name for step in steps for name in cited(step)}
    for lemma in reversed(lemmas):
        if lemma["shows"] in names:
            names = (names - {lemma["shows"]}) | set(cited(lemma))
            kept.insert(0, lemma)
    return kept


def cited(step: Document) -> Iterator[str]:
    for term in step["terms"]:
        yield from (*term.get("facts", ()), *term.get("over", ()))
    for lemma in step.get("signs", ()):
        yield from cited(lemma)


def row_of(form: Form, i: int) -> Combination:
    """Twice row i of a quadratic form's matrix."""
    entries = ((key, x) for key, x in form.parts.items() if i in key)
    return Combination((sum(key) - i, x + x if key == (i, i) else x) for key, x in entries)


def at_ends(first: Direction, second: Direction) -> Iterator[Sum[ScaledFact]]:
    """first + x·second, for each x that is rational in the variables and makes a pivot vanish.

    A tight inequality leaves a free multiplier no room, so it is such a root of the remainder.
    """
    if _UNKNOWN in variables_of([first.form, second.form]):
        return
    form = first.form + second.form * Ratio.variable(_UNKNOWN)
    roots: dict[Ratio, None] = {}
    while squared := squared_in([form]):
        i = min(squared, key=lambda i: len(form[i, i].top))
        pivot, row = form[i, i], row_of(form, i)
        for factor, _ in pivot.top.factor()[1]:
            if factor.degrees()[_UNKNOWN] == 1:
                slope = factor.derivative(_UNKNOWN)
                roots[Ratio.variable(_UNKNOWN) - Ratio(factor, slope)] = None
        if len(pivot.top) > 300:
            break
        form -= inner(row, row) * (Ratio(1) / (Ratio(4) * pivot))
    yield from (first.multipliers + second.multipliers * x for x in reversed(roots))
