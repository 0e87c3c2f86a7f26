"""Print the table of the smallest faults that an audit catches.

    python -m independent.smallest_faults      (with tests/ on the path)

The solver is right but for one parameter, which is off by a factor of 1 + δ. The table has the
least δ among 1, 2 and 5 times a power of ten with which its first five steps fail.
"""

from bisect import bisect_left

import numpy as np

from independent import problems, sets
from independent.bridge import audit_undiagnosed, to_viref
from independent.cases import SOLVERS
from independent.soak_papers import DirectPPA

FAULTS = [digit * 10.0**exponent for exponent in range(-16, 0) for digit in (1, 2, 5)]
COLUMNS = (("pc-ii", "gamma"), ("extragradient", "beta"), ("ppa", "beta"))


def dense_lcp(n):
    """M = AAᵀ + B − Bᵀ with normal entries, a planted solution, and the start (1, …, 1)."""
    rng = np.random.default_rng(n)
    A, B = rng.normal(size=(2, n, n)) / np.sqrt(n)
    M, w = A @ A.T + B - B.T, rng.normal(size=n)
    planted = np.maximum(w, 0)
    q = planted - w - M @ planted
    return problems.Inequality(M, q, np.zeros(n), sets.Orthant(n), np.ones(n), planted, 1.0)


def audit(problem, ours, precision, method, parameter, fault, steps=5):
    """`ours` is the problem in the project's terms."""
    stated = {"beta": 1.0 if method == "ppa" else 0.7 / problem.lipschitz}
    if method == "pc-ii":
        stated["gamma"] = 1.5
    used = stated | {parameter: stated[parameter] * (1 + fault)}
    solver = (DirectPPA if method == "ppa" else SOLVERS[method])(
        problem, backtracking=False, **used
    )
    iterates = [line["u"] for line in solver.run(precision, steps)]
    return audit_undiagnosed(ours, iterates, method, precision=precision, **stated)


def smallest_fault(*run):
    assert audit(*run, 0).verdict == "pass"
    return FAULTS[bisect_left(FAULTS, True, key=lambda fault: audit(*run, fault).verdict == "fail")]


def main():
    print("| Precision | n |", " | ".join(f"`{m}`, `{p}`" for m, p in COLUMNS), "|")
    print("|---" * (2 + len(COLUMNS)) + "|")
    for precision in ("float32", "float64"):
        for n in (10, 100, 1000):
            problem = dense_lcp(n)
            ours = to_viref(problem, hint=True)
            faults = (smallest_fault(problem, ours, precision, *column) for column in COLUMNS)
            cells = " | ".join(f"{fault:.0e}".replace("e-0", "e-") for fault in faults)
            print(f"| {precision} | {n:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
