"""What an audit, a verification or a conformance run found."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from fractions import Fraction

import numpy as np

from vicheck.claims import PROPERTIES
from vicheck.claims.core import Claim
from vicheck.rounding.statement import Statement
from viref.numerics.numerals import to_float

OUTCOMES = ("holds", "violated", "undecided", "not_applicable")
_SHOWN_ENTRIES = 6
_REPR_WIDTH = 230


@dataclass
class Tally:
    """The outcomes of one claim. `tightest` is its least margin, in units of its smallest term."""

    holds: int = 0
    violated: int = 0
    undecided: int = 0
    not_applicable: int = 0
    tightest: float | None = None

    def __getitem__(self, outcome: str) -> int:
        count: int = getattr(self, outcome)
        return count

    @property
    def decided(self) -> int:
        return self.holds + self.violated

    def count(self, outcome: str, slack: float | None = None) -> None:
        setattr(self, outcome, getattr(self, outcome) + 1)
        self._tighten(slack)

    def add(self, other: "Tally") -> None:
        self.holds += other.holds
        self.violated += other.violated
        self.undecided += other.undecided
        self.not_applicable += other.not_applicable
        self._tighten(other.tightest)

    def _tighten(self, slack: float | None) -> None:
        if slack is not None and (self.tightest is None or slack < self.tightest):
            self.tightest = slack


@dataclass
class Failure:
    """The first violation: where it is, what was found, and how to see it again."""

    step: int
    claim: str
    statement: str = ""
    source: str = ""
    detail: str = ""
    place: str = ""
    left: str | None = None
    relation: str = ""
    right: str | None = None
    ratio: float | None = None  # the shortfall over the rounding allowance; None if that is 0
    proof: str = ""
    diagnosis: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    command: str = ""

    def __getitem__(self, key: str) -> object:
        return vars(self)[key]

    @classmethod
    def of(cls, step: int, claim: Claim, found: Statement, place: str = "") -> "Failure":
        failure = cls(step, claim.id, claim.statement, claim.source, found.where, place)
        if found.left is not None:
            failure.left, failure.right = _sides(found.left, found.right)
            failure.relation = found.relation
            failure.ratio = found.ratio if math.isfinite(found.ratio) else None
        return failure

    def __str__(self) -> str:
        source = f" [{self.source}]" if self.source else ""
        place = f" ({self.place})" if self.place else ""
        lines = [f"step {self.step}{place}: {self.claim}{source}"]
        lines += filter(None, (self.statement, self.detail and f"at fault: {self.detail}"))
        if self.left is not None:
            labels = ("found", "expected") if self.claim == "replay" else ("left", "right")
            lines += [f"{labels[0]:<9}{self.left}", f"{labels[1]:<9}{self.right}"]
            size = f"by {self.ratio:.2g} times the rounding allowance" if self.ratio else "exactly"
            lines.append(f"{labels[0]} {self.relation} {labels[1]} is false {size}")
        lines += filter(None, [self.proof])
        lines += [f"diagnosis: {finding}" for finding in self.diagnosis]
        if self.command:
            lines.append(f"reproduce: {self.command}")
        elif self.files:
            lines.append(f"saved: {', '.join(self.files)}")
        return "\n  ".join(lines)


def _sides(left: object, right: object) -> tuple[str, str]:
    """Both sides in full, or for long vectors the entries around the largest difference."""
    if not (isinstance(left, np.ndarray) and isinstance(right, np.ndarray)):
        return show(left), show(right)
    worst = int(np.argmax(abs(left - right)))
    first = max(0, min(worst - _SHOWN_ENTRIES // 2, len(left) - _SHOWN_ENTRIES))
    last = min(len(left), first + _SHOWN_ENTRIES)
    which = f" (entries {first} to {last - 1})" if len(left) > _SHOWN_ENTRIES else ""
    found, expected = (
        f"({', '.join(map(show, side[first:last]))}){which}" for side in (left, right)
    )
    return found, expected


def show(x: object) -> str:
    """A number for people: as it is, unless it is a long fraction."""
    if isinstance(x, float | np.floating):
        return repr(float(x) + 0.0).removesuffix(".0")
    if isinstance(x, int | Fraction) and max(abs(x.numerator), x.denominator) > 10**24:
        return f"≈{to_float(x)!r}"
    return str(x)


@dataclass
class Examples:
    """The generated problems of a verification."""

    run: int = 0
    idle: int = 0  # the method took no step
    stopped: int = 0  # it gave up, for rounding or at a stated limit

    def __add__(self, other: "Examples") -> "Examples":
        return Examples(self.run + other.run, self.idle + other.idle, self.stopped + other.stopped)


@dataclass(repr=False)
class Report:
    """`verdict` is "pass", "fail" or "undecided", and `summary` says why in a sentence.

    A report is true only if it is a pass.
    """

    verdict: str = "undecided"
    summary: str = ""
    first_failure: Failure | None = None
    claims: dict[str, Tally] = field(default_factory=dict)
    steps: int = 0
    warnings: list[str] = field(default_factory=list)
    cases: dict[str, str] = field(default_factory=dict)  # the verdict on each case of `conform`
    # The least error that the replay would have caught, as a fraction of a step's move.
    sensitivity: dict[str, float] | None = None  # at the "best", "median" and "worst" step
    examples: Examples | None = None

    def absorb(self, other: "Report") -> None:
        for name, tally in other.claims.items():
            self.claims.setdefault(name, Tally()).add(tally)
        self.steps += other.steps
        if other.examples:
            self.examples = (self.examples or Examples()) + other.examples
        self.first_failure = self.first_failure or other.first_failure
        self.warn(other.warnings)

    def warn(self, messages: Iterable[str]) -> None:
        self.warnings += [text for text in dict.fromkeys(messages) if text not in self.warnings]

    @property
    def decided(self) -> int:
        """The number of checks that were decided."""
        return sum(tally.decided for tally in self.claims.values())

    def total(self, names: Iterable[str]) -> Tally:
        """The outcomes of these claims together."""
        total = Tally()
        for name in names:
            total.add(self.claims[name])
        return total

    @property
    def properties(self) -> dict[str, dict[str, object]]:
        """For each of the five properties: its claims in this report, and their summed outcomes."""
        found: dict[str, dict[str, object]] = {}
        for name, (_, claims) in PROPERTIES.items():
            ids = [claim.id for claim in claims if claim.id in self.claims]
            total = self.total(ids)
            found[name] = {"claims": ids, **{outcome: total[outcome] for outcome in OUTCOMES}}
        return found

    def to_json(self) -> dict[str, object]:
        return {"format": "vicheck-report/1", **asdict(self), "properties": self.properties}

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    def __repr__(self) -> str:
        """One line, which pytest shows uncut."""
        diagnosis = self.first_failure.diagnosis[:1] if self.first_failure else []
        text = "; ".join([f"{self.verdict}: {self.summary}", *diagnosis])
        return f"<Report {textwrap.shorten(text, _REPR_WIDTH, placeholder=' …')}>"

    def __str__(self) -> str:
        parts = [f"{self.verdict}: {self.summary}", str(self.first_failure or "")]
        return "\n".join([*filter(None, parts), *(f"warning: {text}" for text in self.warnings)])
