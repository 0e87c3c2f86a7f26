"""The audit and the command against their baselines."""

import json
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from memory import measured
from workloads import GAMMA, dense_lcp, last_iterate, sparse_lcp, steps

import vicheck
import viref

# Growth counts as linear up to this factor, which leaves room for the processor's caches.
LINEAR = 1.5
RELEASE = "63dc9c2"
ROTATION = {
    "format": "vicheck-problem/1",
    "operator": {"type": "affine", "M": [[0, 1], [-1, 0]], "q": [0, 0]},
    "set": {"type": "whole"},
}


def audit(problem, trace):
    assert vicheck.audit(problem, trace, method="pc-ii", gamma=GAMMA).verdict == "pass"


def peak_megabytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_dense_step(race):
    """The best round counts, so what is computed once for each problem is left out."""
    problem, beta = dense_lcp(1000)
    solution, count = viref.solve(problem).u, 500
    problem = viref.Problem(problem.operator, problem.set, solution=solution)
    trace = list(steps(problem, count, beta=beta, gamma=GAMMA))
    race(
        "audit of a step, dense, n = 1,000",
        lambda: audit(problem, trace),
        "the step",
        lambda: last_iterate(problem, count, beta=beta, gamma=GAMMA),
        at_most=4,
        rounds=3,
        per=(count, count),
    )


# Both versions run this, each in a process of its own. It prints the seconds of one step.
TIME_A_LONG_AUDIT = """
import itertools, sys, time
sys.path[:0] = [sys.argv[1] + "/reference", sys.argv[1] + "/checks"]
import numpy as np, vicheck, viref
A, B = np.random.default_rng(0).normal(size=(2, 20, 20))
F = viref.Affine(A @ A.T + B - B.T, B[0])
problem, settings = viref.Problem(F, viref.Orthant(20)), {"beta": 0.01 / F.lipschitz, "gamma": 1.8}
trace = list(itertools.islice(viref.iterate(problem, "pc-ii", **settings), 3000))
vicheck.audit(problem, trace[:10], "pc-ii", **settings)  # the imports are not timed
began = time.process_time()
report = vicheck.audit(problem, trace, "pc-ii", **settings)
assert report.claims["replay"].holds == len(trace)
print((time.process_time() - began) / len(trace))
"""


def test_a_long_audit_against_the_first_release(report, tmp_path):
    here = Path(__file__).parents[1]
    command = ["git", "-C", here, "archive", "--format=zip", "-o", tmp_path / "old.zip", RELEASE]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("the first release is not in this copy's history")
    shutil.unpack_archive(tmp_path / "old.zip", tmp_path)
    rounds = [
        [float(python("-c", TIME_A_LONG_AUDIT, tree)) * 1000 for tree in (here, tmp_path)]
        for _ in range(5)
    ]
    ours, theirs = map(min, zip(*rounds, strict=True))
    report("audit of a step, n = 20", f"version {RELEASE}", ours, theirs, "ms", 1 / 2)


@pytest.mark.parametrize("work", ["solve", "audit"])
def test_sparse_problems(race, report, work):
    count = 20

    def job(n):
        problem, beta = sparse_lcp(n)
        if work == "solve":
            return lambda: viref.solve(problem, "pc-ii", beta=beta, max_steps=count)
        return lambda: audit(problem, steps(problem, count, beta=beta, gamma=GAMMA))

    large, small = job(100_000), job(10_000)
    name, baseline = f"sparse {work}, n = 100,000", "n = 10,000"
    race(f"{name}, a step", large, baseline, small, 10 * LINEAR, rounds=3, per=(count, count))
    report(
        f"{name}, memory", baseline, peak_megabytes(large), peak_megabytes(small), "MB", 10 * LINEAR
    )


def write_run(folder, count):
    """The arguments that audit a run whose β is so small that no step is rounding noise."""
    problem, trace = folder / "rotation.json", folder / f"{count}.jsonl"
    problem.write_text(json.dumps(ROTATION))
    header = {"format": "vicheck-trace/1", "method": "pc-ii", "precision": "float64"}
    header["parameters"] = {"gamma": GAMMA, "beta": 1 / 128}
    run = steps(viref.catalogue.named("rotation"), count + 1, **header["parameters"])
    lines = [header, *({"u": step.u.tolist()} for step in run)]
    trace.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return str(problem), str(trace)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout


def test_a_long_trace(race, report, tmp_path):
    peaks = {}

    def job(count):
        files = write_run(tmp_path, count)
        return lambda: peaks.update({count: measured("-m", "vicheck", "audit", *files)[1]})

    name, baseline = "audit of 100,000 steps from a file", "10,000 steps"
    race(name, job(100_000), baseline, job(10_000), 10 * LINEAR, rounds=1)
    report(f"{name}, memory", baseline, peaks[100_000], peaks[10_000], "MB", 1.1)


@pytest.mark.parametrize(("command", "target"), [("--help", 2), ("audit", 5)])
def test_start_up(race, tmp_path, monkeypatch, command, target):
    """With bytecode, which an installed copy has and a checkout may not."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "bytecode"))
    files = write_run(tmp_path, 20) if command == "audit" else ()
    race(
        f"vicheck {command}" + ", 20 steps" * bool(files),
        lambda: python("-m", "vicheck", command, *files),
        "import numpy",
        lambda: python("-c", "import numpy"),
        at_most=target,
        rounds=10,
    )
