"""Audit many right solvers, and list each false alarm.

    python -m independent.soak 20000 --seed 0 --jobs 2      (with tests/ on the path)

Trial k of a seed is always the same, so `--first k` with a count of 1 repeats it.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

import vicheck
from independent.solver import Stuck
from independent.trials import draw_conditions

# Their steps do not follow from the iterates alone, so none of them may be left out.
_WITH_CHOICES = ("ppa-", "solodov", "bregman", "continuation", "inexact")


class Result(NamedTuple):
    name: str
    precision: str
    n: int
    verdict: str
    story: str


@cache
def table():
    """Every source's trials, by name."""
    files = sorted(Path(__file__).parent.glob("soak_*.py"))
    sources = (import_module(f"independent.{file.stem}") for file in files)
    return {name: draw for source in sources for name, draw in source.TRIALS.items()}


def draw_trial(name, seed, number):
    """The first draw on which the solver takes a step and does not break down."""
    for attempt in count():
        conditions = draw_conditions(np.random.default_rng([seed, number, attempt]))
        try:
            with warnings.catch_warnings(action="ignore"):
                trial = table()[name](conditions)
        except (Stuck, np.linalg.LinAlgError):
            continue
        if len(trial.lines) > 1 and all(np.isfinite(line["u"]).all() for line in trial.lines):
            return conditions, trial
    raise AssertionError


def audit_trial(names, seed, number, every=1):
    name = names[number % len(names)]
    conditions, (problem, lines, method, parameters) = draw_trial(name, seed, number)
    result = partial(Result, name, conditions.precision, conditions.n)
    options = parameters | {"precision": conditions.precision, "every": every}
    if every > 1:
        fixed = {key: lines[0][key] for key in ("beta", "gamma") if key in lines[0]}
        varies = any(
            line.get(key, value) != value for line in lines for key, value in fixed.items()
        )
        if varies or method.startswith(_WITH_CHOICES) or options.get("matrix") == "quasi-newton":
            return result("not audited", "")
        lines, options = [{"u": line["u"]} for line in lines[::every]], options | fixed
    report = vicheck.audit(problem, lines, method, **options)
    story = f"trial {number}, {name}, {conditions}\n{report}" if report.verdict == "fail" else ""
    return result(report.verdict, story)


def soak(numbers, seed=0, names=None, jobs=1, every=1):
    work = partial(audit_trial, names or list(table()), seed, every=every)
    if jobs == 1:
        yield from map(work, numbers)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(work, numbers, chunksize=20)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("audits", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
    parser.add_argument("--only", nargs="+", choices=list(table()), metavar="NAME")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="audit only every Nth iterate")
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.audits)
    verdicts = {}
    for result in soak(numbers, options.seed, options.only, options.jobs, options.every):
        for group in (result.name, result.precision, f"n < {10 ** len(str(result.n)):,}", "all"):
            verdicts.setdefault(group, Counter())[result.verdict] += 1
        if result.story:
            print(result.story, end="\n\n", flush=True)
    print(f"{'':32}{'pass':>8}{'undecided':>11}{'fail':>6}")
    for group in sorted(verdicts, key=lambda group: (group not in table(), group == "all", group)):
        tally = verdicts[group]
        print(f"{group:32}{tally['pass']:8,}{tally['undecided']:11,}{tally['fail']:6,}")
    print(f"{verdicts['all']['undecided'] / options.audits:.1%} are undecided")
    return int(verdicts["all"]["fail"] > 0)


if __name__ == "__main__":
    sys.exit(main())
