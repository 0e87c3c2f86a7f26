"""How many mutants of the papers' methods the property tests kill, with and without the replay.

    property_mutants.py JOBS [COUNT]    (after mutants.py; see the Makefile)

COUNT takes a seeded sample. A mutant that changes none of a seeded test's runs cannot fail that
test, so only the runs are repeated at first, which is much quicker than the test.
"""

import multiprocessing
import runpy
import signal
import sys
from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path
from random import Random
from unittest.mock import patch

from hypothesis import Phase, settings
from mutmut.mutation.trampoline import set_mutant_under_test

from vicheck import strategies
from vicheck.auditing.audit import claims_for
from vicheck.claims import PROPERTIES
from vicheck.search.trial import Trial
from viref.running.registry import METHODS

SECONDS = 60
COURSE = Trial.reference_run
RUNS, CALLED = {}, {}  # for each test: its runs with their traces, and the functions in them


def property_tests():
    """By name, each as a function of whether the replay is asserted."""

    def short(module, test, replay):
        def steps(*arguments, **options):
            return strategies.steps(*arguments, **options | {"replay": replay})

        with patch.object(module, "steps", steps):
            test()

    def every_claim(method, replay):
        claims = claims_for(method)[0 if replay else 1 :]
        steps = 12 if method == "continuation" else 3
        with patch.object(whole, "smallest_violation", side_effect=AssertionError):
            whole.check_every_claim(method, claims, steps=steps, needed=())

    seeded = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "conftest.py"))["SEEDED"]
    settings.register_profile("unshrunk", seeded, phases=[Phase.generate, Phase.target])
    settings.load_profile("unshrunk")
    whole = import_module("properties.test_every_claim")
    tests = {m: partial(every_claim, m) for m in METHODS if METHODS[m].in_the_papers}
    for name in PROPERTIES:
        module = import_module(f"properties.test_{name.replace('-', '_')}")
        own = {key: test for key, test in vars(module).items() if key.startswith("test_")}
        tests |= {f"{name} {key}": partial(short, module, test) for key, test in own.items()}
    return tests


def trace(run):
    lines, end = COURSE(*run)
    return repr(type(end)), [{key: repr(x) for key, x in line.items()} for line in lines]


def record(name, test):
    runs, CALLED[name] = [], set()
    with patch.object(Trial, "reference_run", lambda *run: runs.append(run) or COURSE(*run)):
        test(True)
    sys.setprofile(lambda frame, *_: CALLED[name].add(frame.f_code.co_name))
    RUNS[name] = [(run, trace(run)) for run in runs]
    sys.setprofile(None)


def fate(mutant):
    set_mutant_under_test(mutant)
    original = mutant.rpartition(".")[2].rpartition("_")[0] + "_orig"
    signal.signal(signal.SIGALRM, lambda *_: sys.exit())
    signal.alarm(SECONDS)
    changed, verdict = [], "killed by a property"
    try:
        for name, test in TESTS.items():
            if original in CALLED[name] and any(trace(run) != kept for run, kept in RUNS[name]):
                changed.append(test)
                test(False)
        verdict = "killed only by the replay"
        for test in changed:
            test(True)
    except AssertionError:
        return verdict
    except (Exception, SystemExit):
        return "killed by an error or the time limit"
    return "survived with other steps" if changed else "survived with the same steps"


def main(jobs, count=None):
    for name, test in TESTS.items():
        record(name, test)
    mutants = [
        f"{name}.{function}"
        for name, module in list(sys.modules.items())
        if name.startswith("viref.methods.")
        for owner in (module, *(x for x in vars(module).values() if isinstance(x, type)))
        if getattr(owner, "__module__", name) == name
        for function in vars(owner)
        if function.rpartition("__mutmut_")[2].isdigit()
    ]
    sample = Random(0).sample(sorted(mutants), len(mutants))[: count and int(count)]
    fates = Counter()
    with multiprocessing.get_context("fork").Pool(int(jobs), maxtasksperchild=1) as pool:
        for mutant, found in zip(sample, pool.imap(fate, sample), strict=True):
            fates[found] += 1
            print(f"{found}: {mutant}", flush=True)
    print(f"Of {len(sample)} among {len(mutants)} mutants: {dict(fates)}")


if __name__ == "__main__":
    TESTS = property_tests()
    main(*sys.argv[1:])
