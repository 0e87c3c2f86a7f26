"""`conform` fails each faulty solver that was written without sight of it, and passes the right."""

import warnings

import numpy as np
import pytest

from blind.entries import entry
from blind.geometry import norm
from blind.methods import METHODS, Solver
from blind.solvers import FAULTS, RIGHT
from blind.witnesses import document
from vicheck.conformance import solvers
from vicheck.conformance.request import Request
from vicheck.conformance.suite import conformance

# Only a problem that is unfair to a right solver shows these; see "What the cases cover".
OUT_OF_REACH = (
    "stops-on-move-relative-to-position",
    "step-length-is-raised-to-one-half",
    "inner-extragradient-ends-silently-at-its-limit",
    "pseudoinverse-cuts-small-singular-values",
)
SUITES = {}  # many solvers share their cases


def verdicts(entry):
    """Those of the cases in turn. A failure is not shrunk."""
    request = Request(entry.method, fixed=entry.parameters, **entry.options)
    key = repr((entry.method, entry.parameters, entry.options))
    suite = SUITES.setdefault(key, conformance(request))
    solver = solvers.function(entry.solver, solvers.TIME_LIMIT)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of a fault's NaN
        for task in suite.tasks():
            yield suite.attempt(solver, task).report.verdict


def iterates(lines, steps):
    """A solver that stops early stays at its last iterate."""
    rows = [line["u"] for line in lines]
    return np.array(rows + rows[-1:] * (steps + 1 - len(rows)))


def misses_criterion(fault, problem, line):
    """Whether the line's own choices break pc (1.3b) or ppa (4.16), by a thousandth."""
    right, u, beta = Solver(problem), np.array(line["u"]), line["beta"]
    v = np.array(line.get("v", u))
    predictor = right.P(u - beta * right.F(v))
    move, xi = u - predictor, beta * (right.F(predictor) - right.F(v)) / 1.001
    if fault.method == "ppa-pc2":
        return abs(move @ xi) > 0.9 * (move @ move) or norm(xi) > 4 * norm(move)
    return norm(xi) > 0.9 * norm(move)


def replayed(fault, problem, line):
    """The right step from the line's iterate, with the line's choices."""
    right = METHODS[fault.method](problem)
    right.beta = line["beta"]
    if "v" in line:
        right.candidates = lambda u: [np.array(line["v"])]
    u_next = right.step(np.array(line["u"]))[0]
    return line["u"] if u_next is None else u_next


def is_real(fault, problem):
    steps, searches = problem["run"]["steps"], bool(fault.options)
    right = entry("right", fault.method, line_search=searches).solver(problem)
    with np.errstate(all="ignore"):
        lines = fault.solver(problem)
    expected, found = iterates(right, steps), iterates(lines, steps)
    far = 1e-9 * abs(expected).max()
    assert np.isfinite(far)
    if abs(found - expected).max() <= far:
        return False
    # Another valid β or v would change the iterates too, and be no fault.
    return not searches or any(
        norm(u_next - u) > far
        if misses_criterion(fault, problem, line)
        else norm(u_next - replayed(fault, problem, line)) > far
        for line, u, u_next in zip(lines[:-1], found, found[1:], strict=False)
    )


@pytest.mark.soak
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_fault_is_real_and_fails(fault):
    assert is_real(fault, document(fault, **fault.witness))
    assert ("fail" in verdicts(fault)) == (fault.name not in OUT_OF_REACH)


@pytest.mark.soak
@pytest.mark.parametrize("right", RIGHT, ids=lambda right: right.name)
def test_a_right_solver_passes(right):
    assert set(verdicts(right)) == {"pass"}
