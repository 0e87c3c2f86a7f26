"""A dense LCP, and a solver on it that is right but for one parameter."""

import numpy as np

from independent import problems, sets
from independent.bridge import audit_undiagnosed
from independent.cases import SOLVERS
from independent.soak_papers import DirectPPA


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
