"""One BLAS thread, and a summary that prints each ratio beside its target."""

import os
import time
from typing import NamedTuple

import pytest
from threadpoolctl import threadpool_limits


class Row(NamedTuple):
    work: str
    baseline: str
    ours: float
    theirs: float
    unit: str
    at_most: float | None

    @property
    def met(self):
        return self.at_most is not None and self.ours / self.theirs <= self.at_most

    def __str__(self):
        ratio = self.ours / self.theirs
        sizes = " / ".join(
            f"{size:,.0f}" if size >= 1000 else f"{size:.4g}" for size in (self.ours, self.theirs)
        )
        if self.at_most is None:
            shown, target, verdict = f"{ratio:.2f} ×", "none", ""
        else:
            slower = self.at_most >= 1
            shown = f"{ratio:.2f} ×" if slower else f"{1 / ratio:.1f} × faster"
            target = f"≤ {self.at_most:g}" if slower else f"≥ {1 / self.at_most:g}"
            verdict = "met" if self.met else "MISSED"
        return (
            f"{self.work:<48}{self.baseline:<20}{sizes + ' ' + self.unit:>22}"
            f"{shown:>16}{target:>8}  {verdict}"
        )


ROWS = pytest.StashKey[list[Row]]()


def pytest_configure(config):
    config.stash[ROWS] = []
    config.option.benchmark_columns = ["min", "median", "rounds"]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the commands that are timed


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def report(request):
    """Adds a row to the summary."""
    return lambda *cells: request.config.stash[ROWS].append(Row(*cells))


@pytest.fixture
def race(benchmark, report):
    """Times two functions in turn, so that a busy machine slows both, and reports the least times.

    `per` is the number of units of work that each of them does.
    """

    def run(work, ours, baseline, theirs, at_most, rounds, per=(1, 1)):
        times = []

        def time_baseline():
            began = time.perf_counter()
            theirs()
            times.append(time.perf_counter() - began)

        benchmark.group = "targets"
        benchmark.pedantic(ours, setup=time_baseline, rounds=rounds)
        if benchmark.stats:  # absent under --benchmark-disable
            least = benchmark.stats.stats.min / per[0], min(times) / per[1]
            report(work, baseline, *(seconds * 1000 for seconds in least), "ms", at_most)

    return run


def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash[ROWS]:
        terminalreporter.section("targets")
        terminalreporter.line(
            f"{'work':<48}{'baseline':<20}{'ours / baseline':>22}{'ratio':>16}{'target':>8}"
        )
        for row in rows:
            terminalreporter.line(str(row))
        targets = [row for row in rows if row.at_most is not None]
        missed = [row.work for row in targets if not row.met]
        terminalreporter.line(f"{len(targets) - len(missed)} of {len(targets)} targets met")
        for work in missed:
            terminalreporter.line(f"missed: {work}")
        for outcome in ("skipped", "failed", "error"):
            for test in terminalreporter.stats.get(outcome, []):
                terminalreporter.line(f"not measured ({outcome}): {test.nodeid}")
