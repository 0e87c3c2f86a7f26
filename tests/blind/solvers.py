"""The tables `RIGHT` and `FAULTS`: solvers in plain NumPy for `vicheck.assert_conforms`."""

from blind import faults_arithmetic, faults_sets, faults_steps, faults_subproblems
from blind.entries import Entry, entry
from blind.methods import METHODS

RIGHT = [
    *(entry(method, method) for method in METHODS if method != "continuation"),
    *(
        entry(f"{method}-line-search", method, line_search=True)
        for method in ("extragradient", "pc-i", "pc-ii", "ppa-pc2")
    ),
    entry("damped-newton", "linear-approximation", parameters={"matrix": "newton", "alpha": 0.5}),
    entry("jacobi", "linear-approximation", parameters={"matrix": "jacobi"}),
    entry("sor", "linear-approximation", parameters={"matrix": "sor", "omega": 0.75}),
    entry("newton-homotopy", "continuation", parameters=faults_subproblems.NEWTON_PATH),
    entry("convex-homotopy", "continuation", parameters=faults_subproblems.CONVEX_PATH),
]

FAULTS = [
    value
    for module in (faults_arithmetic, faults_sets, faults_steps, faults_subproblems)
    for value in vars(module).values()
    if isinstance(value, Entry)
]
