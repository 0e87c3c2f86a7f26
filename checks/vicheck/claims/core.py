"""What a claim is, and how it is evaluated at one step."""

import inspect
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from vicheck.families import AnyMethod, name_of
from vicheck.rounding.statement import (
    HOLDS,
    NOT_APPLICABLE,
    UNDECIDED,
    VIOLATED,
    Missing,
    Statement,
    summary,
)
from vicheck.steps.iterate import Iterate
from viref.numerics.errors import BadInput, Stop, Undefined

Statements: TypeAlias = Statement | list[Statement]

ClaimKind: TypeAlias = Literal["theorem", "identity", "criterion"]
"""An identity is true by algebra or by definition: it at most rearranges its hypotheses.

A criterion binds the method's free choices, and is no theorem.
"""

# A hypothesis that is false as computed, though within rounding. It may be to blame for a failure.
_BARELY = "barely"


class Paper(NamedTuple):
    key: str
    authors: str
    title: str


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A named condition on a step: a fact, or statements that must all hold."""

    name: str
    test: Callable[[Any], bool | Statements]

    def outcome(self, s: Iterate) -> str:
        """The step remembers it, because many claims share a hypothesis."""
        s.hypotheses[self] = outcome = self._judged(self.test(s))
        return outcome

    @staticmethod
    def _judged(found: bool | Statements) -> str:
        if not isinstance(found, Statement | list):
            return HOLDS if found else NOT_APPLICABLE
        statements = found if isinstance(found, list) else [found]
        outcome, _ = summary(statements)
        if outcome == HOLDS and any(x.margin < 0 and x.relation != "=" for x in statements):
            return _BARELY
        return NOT_APPLICABLE if outcome == VIOLATED else outcome


def hypothesis(name: str) -> Callable[[Callable[[Any], Any]], Hypothesis]:
    return lambda test: Hypothesis(name, test)


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement about one step of some methods, under some hypotheses."""

    id: str
    paper: Paper | None
    equations: tuple[str, ...]
    statement: str
    methods: tuple[AnyMethod, ...]
    given: tuple[Hypothesis, ...]
    formula: Callable[[Any], Statements]
    kind: ClaimKind = "theorem"

    @property
    def is_criterion(self) -> bool:
        return self.kind == "criterion"

    @property
    def source(self) -> str:
        labels = (f"({label})" if label[0].isdigit() else label for label in self.equations)
        return ", ".join([self.paper.authors, *labels]) if self.paper else ""

    @property
    def is_a_users(self) -> bool:
        return not self.formula.__module__.startswith("vicheck.")

    @property
    def hypotheses(self) -> list[str]:
        return [condition.name for condition in self.given]

    def described(self) -> dict[str, object]:
        return {
            "id": self.id,
            "kind": self.kind,
            "paper": self.paper and self.paper.key,
            "equations": list(self.equations),
            "statement": self.statement,
            "source": self.source,
            "methods": list(map(name_of, self.methods)),
            "hypotheses": self.hypotheses,
        }

    def check(self, s: Iterate, dropped: Collection[str] = ()) -> tuple[str, Statement | None]:
        """The outcome at this step, and the statement that decided it."""
        try:
            outcomes = []
            for condition in self.given:
                if condition.name not in dropped:
                    outcomes.append(outcome := s.hypotheses.get(condition) or condition.outcome(s))
                    if outcome == NOT_APPLICABLE:
                        return NOT_APPLICABLE, None
            if UNDECIDED in outcomes:
                return UNDECIDED, None
            found = self.formula(s.scope)
        except (Missing, Undefined):
            return NOT_APPLICABLE, None
        except (Stop, ZeroDivisionError):  # a subproblem of the check itself defeated us
            return UNDECIDED, None
        statement: Statement | None
        if isinstance(found, Statement):
            outcome, statement = found.outcome, found
        elif isinstance(found, list) and set(map(type, found)) <= {Statement}:
            outcome, statement = summary(found)
        else:
            raise BadInput(f"claim {self.id} must return a comparison, or a list of comparisons")
        return UNDECIDED if outcome == VIOLATED and _BARELY in outcomes else outcome, statement


CLAIMS: dict[str, Claim] = {}


def states(
    paper: Paper,
    label: str | tuple[str, ...],
    link: str = "",
    *,
    methods: Iterable[str],
    given: Iterable[Hypothesis] = (),
    kind: ClaimKind = "theorem",
) -> Callable[[Callable[[Any], Statements]], Claim]:
    """Register a paper's statement. `link` tells apart the statements under one label."""
    labels = (label,) if isinstance(label, str) else label
    name = ":".join(filter(None, (paper.key, labels[0].lower().replace(" ", "-"), link)))

    def register(formula: Callable[[Any], Statements]) -> Claim:
        assert name not in CLAIMS, name
        text = first_paragraph(formula)
        CLAIMS[name] = Claim(name, paper, labels, text, (*methods,), (*given,), formula, kind)
        return CLAIMS[name]

    return register


def first_paragraph(function: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
