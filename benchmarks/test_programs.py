"""Quadratic programs beside Clarabel alone, the largest problems, and the prover."""

import os
import subprocess
import sys
import time
from pathlib import Path

import clarabel
import numpy as np
import pytest
from memory import measured
from scipy import sparse

import viref
from reference.programs import cvxqp, degenerate, maros_meszaros


def public_program(name):
    if not (folder := os.environ.get("VICHECK_PUBLIC_DATA")):
        pytest.skip("VICHECK_PUBLIC_DATA is not set")
    return maros_meszaros(Path(folder), name)


def with_true_zeros(data):
    for bounds in (data.lower, data.upper):
        bounds[abs(bounds) < 1e-12] = 0
    return data


PROGRAMS = {
    "QSCAGR7": lambda: public_program("QSCAGR7"),
    "QBORE3D": lambda: public_program("QBORE3D"),
    "QBORE3D with its zeros": lambda: with_true_zeros(public_program("QBORE3D")),
    "CVXQP1_M": lambda: cvxqp(1000, 500),
    "degenerate, n = 1,000": lambda: degenerate(1000, 500, seed=0)[0],
    "the same kind, in floats": lambda: degenerate(1000, 500, seed=2, whole=False)[0],
}


def by_clarabel(P, q, A, lower, upper):
    """The least value, with Clarabel's default settings."""
    equal = lower == upper
    above, below = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
    G = sparse.csc_matrix(sparse.vstack([A[equal], -A[above], A[below]]))
    h = np.concatenate([upper[equal], -lower[above], upper[below]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(h) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(sparse.csc_matrix(sparse.triu(P)), q, G, h, cones, settings)
    return solver.solve().obj_val


@pytest.mark.parametrize(
    ("name", "precision"),
    [(name, "float64") for name in PROGRAMS if "zeros" not in name]
    + [(name, 50) for name in PROGRAMS if name.startswith("Q")],
)
def test_a_quadratic_program(race, report, name, precision):
    data = PROGRAMS[name]()

    def ours():
        return viref.solve(viref.quadratic_program(*data), precision=precision)

    began = time.perf_counter()
    result = ours()
    seconds = time.perf_counter() - began
    # Clarabel alone has only five of the published digits of QBORE3D.
    assert float(result.objective) == pytest.approx(by_clarabel(*data), rel=1e-5)
    work = f"{name}, {precision if precision == 'float64' else '50 digits'}"
    # The bounds of QBORE3D, as stored, contradict each other in the 16th digit.
    assert result.status == ("no_solution" if work == "QBORE3D, 50 digits" else "converged")
    report(f"{work}: {result.status}", "the limit", seconds, 10, "s", 1)
    race(work, ours, "Clarabel alone", lambda: by_clarabel(*data), None, rounds=2)


# Each case runs in a process of its own, which prints its outcome.
RUN_CASE = """
import itertools, sys
import vicheck, viref
from reference.programs import obstacle
from viref.catalogue import named
from workloads import sparse_lcp

def audited(problem, **options):
    steps = list(itertools.islice(viref.iterate(problem, "pc-ii", **options), 2))
    return vicheck.audit(problem, steps, "pc-ii", gamma="1.8", **options).verdict

try:
    outcome = eval(sys.argv[1])
except viref.BadInput:
    outcome = "refused"
print(getattr(outcome, "status", outcome))
"""
LARGEST = {
    "sparse QP, n = m = 9,000": (
        "viref.solve(viref.quadratic_program(*obstacle(9000)))",
        "converged",
    ),
    "murty:5000": ("viref.solve(named('murty:5000'))", "converged"),
    "fathi:5000, 50 digits": ("viref.solve(named('fathi:5000'), precision=50)", "converged"),
    "he-complementarity:5000": ("viref.solve(named('he-complementarity:5000'))", "converged"),
    "murty:20000": ("named('murty:20000')", "refused"),
    "2 steps, 30 digits, n = 10,000": (
        "viref.solve(sparse_lcp(10_000)[0], 'pc-ii', precision=30, max_steps=2)",
        "step_limit",
    ),
    "the same, audited": ("audited(sparse_lcp(10_000)[0], beta='1/8', precision=30)", "pass"),
}


@pytest.mark.parametrize("name", LARGEST)
def test_the_largest_problems(report, monkeypatch, name):
    code, expected = LARGEST[name]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    began = time.perf_counter()
    (outcome,), megabytes = measured("-c", RUN_CASE, code)
    seconds = time.perf_counter() - began
    assert outcome == expected
    report(f"{name}: {outcome}", "the limit", seconds, 60, "s", 1)
    report(f"{name}: {outcome}", "the limit", megabytes / 1000, 4, "GB", 1)


def test_prove(report, tmp_path):
    """The search for certificates, beside the exact check of those that it finds."""

    def seconds(*arguments):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "vicheck", "prove", *arguments], stdout=subprocess.DEVNULL
        )
        assert done.returncode in (0, 3)  # 3: some claims cannot be expressed
        return time.perf_counter() - began

    search = seconds("fejer-decrease", "--certificates", tmp_path)
    report("prove fejer-decrease", "prove --check", search, seconds("--check", tmp_path), "s", None)
