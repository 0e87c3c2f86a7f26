"""The one screen of `verify`: the five properties, the papers, and whatever needs attention."""

from collections.abc import Iterator, Sequence

from vicheck.claims import PAPERS, PROPERTIES
from vicheck.claims.core import Claim
from vicheck.claims.further import FURTHER
from vicheck.cli.reports import say_claims
from vicheck.cli.terminal import say, say_table
from vicheck.reports.report import OUTCOMES, Report

_COLUMNS = ("name", "", "claims", "holds", "violated", "undecided", "n/a")
_FEW = 8  # so many claims each get a row unasked


def say_overview(report: Report, claims: Sequence[Claim], every_claim: bool) -> None:
    checked = [claim for claim in claims if claim.id in report.claims]
    groups = [(name, title, ids) for name, title, ids in _groups(report, checked) if ids]
    built_in = {claim for claim in checked if not claim.is_a_users}
    if len(built_in) > _FEW or any(built_in >= set(each.claims) for each in PROPERTIES.values()):
        rows = [(name, title, len(ids), *_counts(report, ids)) for name, title, ids in groups]
        say_table(_COLUMNS, rows, numbers_from=2)
        say()
    few = every_claim or len(checked) <= _FEW
    own = {claim.id for claim in checked if claim.is_a_users}
    cut_short = bool(report.first_failure)  # then many claims have had no turn
    listed = [
        name
        for name, tally in report.claims.items()
        if few or name in own or tally.violated or not (tally.decided or cut_short)
    ]
    if listed:
        say_claims(report, listed, claims)
        say()
    if examples := report.examples:
        say(
            f"{examples.run:,} problems and {report.steps:,} steps; the method took no step on "
            f"{examples.idle:,}, and stopped early on {examples.stopped:,}"
        )


def _groups(report: Report, checked: Sequence[Claim]) -> Iterator[tuple[str, str, list[str]]]:
    for name, (title, members) in PROPERTIES.items():
        yield name, title, [claim.id for claim in checked if claim in members]
    titles = {key: paper.authors for key, paper in PAPERS.items()}
    for key, title in (*titles.items(), (FURTHER.key, "Outside the papers")):
        yield key, title, [claim.id for claim in checked if claim.paper and claim.paper.key == key]
    yield "replay", "Each step, recomputed", [name for name in report.claims if name == "replay"]


def _counts(report: Report, ids: Sequence[str]) -> list[str]:
    total = report.total(ids)
    return [f"{total[outcome]:,}" for outcome in OUTCOMES]
