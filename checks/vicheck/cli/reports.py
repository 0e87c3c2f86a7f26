"""Showing a report, or the one screen of `verify`, and turning a verdict into an exit status."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence

from vicheck.claims import PAPERS, PROPERTIES
from vicheck.claims.core import Claim
from vicheck.claims.further import FURTHER
from vicheck.cli.terminal import complain, say, say_json, say_table
from vicheck.reports.report import OUTCOMES, Report, Tally

_STATUS = {"pass": 0, "fail": 1, "undecided": 3}
_COLUMNS = ("claim", "source", "holds", "violated", "undecided", "n/a", "tightest")
_GROUP_COLUMNS = ("name", "", "claims", "holds", "violated", "undecided", "n/a")
_FEW = 8  # so many claims each get a row unasked


def deliver(
    report: Report, a: Namespace, claims: Iterable[Claim], tables: Callable[[], None] | None = None
) -> int:
    """`tables` prints what stands above the verdict: by default a row for each claim."""
    for warning in report.warnings:
        complain(warning, "warning")
    if a.json:
        say_json(report.to_json())
    else:
        if tables:
            tables()
        else:
            say_claims(report, report.claims, claims)
        say(f"\n{report.verdict}: {report.summary}")
        if report.first_failure:
            say(report.first_failure)
    if a.junit:
        from vicheck.reports.junit import write_junit

        write_junit(report, a.job, a.junit)
    return _STATUS[report.verdict]


def say_claims(report: Report, names: Iterable[str], claims: Iterable[Claim]) -> None:
    sources = {claim.id: claim.source for claim in claims}
    rows = [(name, sources.get(name, ""), *_cells(report.claims[name])) for name in names]
    say_table(_COLUMNS, rows, numbers_from=2)


def _cells(tally: Tally) -> list[str]:
    tightest = "" if tally.tightest is None else f"{tally.tightest:.2g}"
    return [*(f"{tally[outcome]:,}" for outcome in OUTCOMES), tightest]


def say_overview(report: Report, claims: Sequence[Claim], every_claim: bool) -> None:
    checked = [claim for claim in claims if claim.id in report.claims]
    groups = [(name, title, ids) for name, title, ids in _groups(report, checked) if ids]
    built_in = {claim for claim in checked if not claim.is_a_users}
    if len(built_in) > _FEW or any(built_in >= set(each.claims) for each in PROPERTIES.values()):
        rows = [(name, title, len(ids), *_counts(report, ids)) for name, title, ids in groups]
        say_table(_GROUP_COLUMNS, rows, numbers_from=2)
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
