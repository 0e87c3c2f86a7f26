"""The methods outside the papers, against implementations that share no code with them."""

from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from independent import further, problems
from independent.bridge import to_viref


def case(name, seed, slip=None, steps=25):
    """A curved problem, on a box with an ℓ1 term or, for a mirror step, on a simplex."""
    solver, short, parameters = further.SOLVERS[name]
    mirrored = name.startswith("mirror")
    rng = np.random.default_rng(seed)
    p = problems.draw_inequality(rng, 5, "simplex" if mirrored else "box", "general", True, 1, 1, 1)
    problem, parameters = to_viref(p), parameters | {"beta": short / p.lipschitz}
    if mirrored:
        J, start = further.weights(p.omega.total, seed % 2), np.full(5, p.omega.total / 5)
    else:
        J, start = further.resolvent(p.omega, 0.125), p.start
        problem = viref.Inclusion(problem.operator, problem.set, l1=0.125)
    rows = further.iterates(solver, p.F, J, start, steps, slip=slip, **parameters)
    return problem, rows, parameters | ({"kernel": "entropy"} if mirrored else {})


@pytest.mark.parametrize("name", further.SOLVERS)
def test_the_reference_takes_the_same_steps_and_the_audit_passes_them(name):
    for seed in range(2):
        problem, rows, parameters = case(name, seed)
        steps = list(islice(viref.iterate(problem, name, start=rows[0], **parameters), 25))
        assert np.allclose([s.u_next for s in steps], rows[1 : len(steps) + 1], rtol=0, atol=1e-13)
        report = vicheck.audit(problem, rows, name, **parameters)
        assert report.verdict == "pass", str(report)
        assert report.sensitivity["best"] < 1e-11


@pytest.mark.parametrize(
    ("name", "slip"), [(name, slip) for name, slips in further.SLIPS.items() for slip in slips]
)
def test_a_slip_fails_at_the_first_step_that_shows_it(name, slip):
    for seed in range(20):
        problem, rows, parameters = case(name, seed, slip, steps=5)
        wrong = abs(np.array(rows) - case(name, seed, steps=5)[1]).max(axis=1) > 1e-12
        if wrong.any():
            report = vicheck.audit(problem, rows, name, **parameters)
            assert (report.verdict, report.first_failure.step) == ("fail", wrong.argmax() - 1)
            return
    pytest.fail("no problem shows this slip")


def test_a_tiny_weight_that_freezes_is_seen():
    problem, rows, parameters = case("mirror-descent", 0)
    start = np.array([1e-30, *rows[0][1:] * 1.25])
    (step,) = islice(viref.iterate(problem, "mirror-descent", start=start, **parameters), 1)
    frozen = np.array([1e-30, *step.u_next[1:]])
    for row, verdict in ((step.u_next, "pass"), (frozen, "fail")):
        assert (
            vicheck.audit(problem, [start, row], "mirror-descent", **parameters).verdict == verdict
        )
