"""Showing a report, and turning its verdict into an exit status."""

from argparse import Namespace
from collections.abc import Callable, Iterable

from vicheck.claims.core import Claim
from vicheck.cli.terminal import complain, say, say_json, say_table
from vicheck.reports.report import OUTCOMES, Report, Tally

_STATUS = {"pass": 0, "fail": 1, "undecided": 3}
_COLUMNS = ("claim", "source", "holds", "violated", "undecided", "n/a", "tightest")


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
