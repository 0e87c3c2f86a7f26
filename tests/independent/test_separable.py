"""The methods for separable programs against solvers that share no code with them."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from independent import sets
from independent.bridge import to_viref
from independent.faults import after, from_step, instead, uses
from independent.problems import L1, Program, Quadratic, draw_orthogonal, draw_symmetric
from independent.soak_separable import SOLVERS, set_start

N = 4
_ADMM = {"beta": 2.0, "dual": "scaled"}
CASES = {
    "admm": ("admm", _ADMM),
    "unscaled": ("admm", {"beta": 2.0, "dual": "unscaled"}),
    "relaxed": ("relaxed", _ADMM | {"relaxation": 1.5}),
    "symmetric": ("symmetric", _ADMM | {"mu": 0.75}),
    "linearized y": ("linearized y", _ADMM | {"s": 3.0}),
    "linearized x": ("linearized x", _ADMM | {"s": 9.0, "linearized": "x"}),
    "primal first": ("pdhg", {"tau": 0.25, "sigma": 0.75, "theta": 1.0, "first": "primal"}),
    "dual first": ("pdhg", {"tau": 0.25, "sigma": 0.75, "theta": 1.0, "first": "dual"}),
    "x first": ("douglas-rachford", {"beta": 0.5, "relaxation": 1.5, "first": "x"}),
    "y first": ("douglas-rachford", {"beta": 0.5, "relaxation": 1.5, "first": "y"}),
}


def solver_for(case, P=None, theta2=None):
    """On min ½xᵀPx + cᵀx + θ₂(Ax), from a start that meets no relation of the method."""
    (variant, settings), rng = CASES[case], np.random.default_rng(0)
    A = np.eye(N) - np.eye(N, k=1) * (0 if variant == "douglas-rachford" else 0.75)
    P = draw_symmetric(rng, N) if P is None else P
    theta1 = Quadratic(P, -P @ rng.normal(size=N) * 2)
    whole = sets.Whole(N)
    program = Program(theta1, theta2 or L1(0.4), A, -np.eye(N), np.zeros(N), whole, whole, 0, 0)
    set_start(program, variant, settings, lambda n: rng.normal(size=n), 1.0, 1.0)
    return SOLVERS[variant][1](program, **settings)


def audit(case, plant=None, with_x=False, steps=6, precision="float64", **program):
    variant, settings = CASES[case]
    solver = solver_for(case, **program)
    problem = to_viref(solver.problem)
    if plant:
        plant(solver)
    lines = solver.run(precision, steps, verbose=with_x)
    return vicheck.audit(problem, lines, SOLVERS[variant][0], precision=precision, **settings)


@pytest.mark.parametrize("case", CASES)
def test_the_reference_takes_the_same_steps(case):
    (variant, settings), solver = CASES[case], solver_for(case)
    program, method = solver.problem, SOLVERS[variant][0]
    steps = viref.iterate(to_viref(program), method, start=program.start, **settings)
    theirs = [line["u"] for line in solver.run("float64", 12)[1:]]
    assert np.allclose([step.u_next for step in islice(steps, 12)], theirs, rtol=0, atol=1e-13)


@pytest.mark.parametrize("with_x", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_right_solver_passes(case, with_x):
    report = audit(case, with_x=with_x)
    assert report.verdict == "pass", str(report)
    assert report.sensitivity["best"] < 1e-12


def scaled(part, factor):
    return after(part, lambda result: result * factor)


def in_block(block, change):
    """One subproblem is solved for other data (K, g)."""

    def minimize(s, name, K, g):
        return type(s).minimize(s, name, *(change(K, g) if name == block else (K, g)))

    return instead("minimize", minimize)


def x_step_with(beta, multiplier=1):
    def update_x(s, y, lam):
        return type(s)(s.problem, beta=beta).update_x(y, lam * multiplier)

    return instead("update_x", update_x)


def with_weight(factor):
    return uses("problem", lambda p: replace(p, theta2=L1(p.theta2.weight * factor)))


transposed = instead(
    "times", lambda s, M, u: s.problem.A.astype(u.dtype) @ u if M[0, 0] > 0 else -u
)
long_multiplier_step = instead(
    "update_multiplier", lambda s, x, y, lam: lam - 1.618 * s.beta * s.violation(x, y)
)
backwards = instead("extrapolate", lambda s, x_next, x: x_next - s.theta * (x_next - x))
no_moreau = instead("conjugate_prox", lambda s, w: s.prox("y", w, s.sigma))
X, Y, MULTIPLIER = "the x-subproblem", "the y-subproblem", "the next λ"
PRIMAL, DUAL, Z = "the primal step x", "the dual step p", "the next iterate"
FAULTS = {
    "x a little long": ("admm", scaled("update_x", 1 + 1e-9), 0, X),
    "x wrong from step 3": ("admm", from_step(3, scaled("update_x", 1.01)), 3, X),
    "A for its transpose": ("admm", transposed, 0, X),
    "threshold off": ("admm", with_weight(1 + 1e-9), 0, Y),
    "multiplier step of 1.618": ("admm", long_multiplier_step, 0, MULTIPLIER),
    "relaxation ignored": ("relaxed", uses("relaxation", lambda _: 1), 0, Y),
    "blend with the wrong sign": (
        "relaxed",
        instead("blend", lambda s, Ax, y: Ax * 1.5 + y / 2),
        0,
        Y,
    ),
    "no half step": ("symmetric", instead("halfway", lambda s, x, y, lam: lam), 0, Y),
    "s off in y": ("linearized y", uses("s", lambda s: s * (1 + 1e-8)), 0, Y),
    "s off in x": ("linearized x", uses("s", lambda s: s * (1 + 1e-8)), 0, X),
    "no proximal map": ("linearized x", instead("prox", lambda s, block, w, step: w), 0, X),
    "threshold off after a linearized x": ("linearized x", with_weight(2), 0, Y),
    "tau off": ("primal first", uses("tau", lambda tau: tau * (1 + 1e-9)), 0, PRIMAL),
    "tau off, dual first": ("dual first", uses("tau", lambda tau: tau * (1 + 1e-9)), 0, PRIMAL),
    "sigma halved": ("dual first", uses("sigma", lambda sigma: sigma / 2), 0, DUAL),
    "A for its transpose in pdhg": ("primal first", transposed, 0, PRIMAL),
    "extrapolates backwards": ("primal first", backwards, 0, DUAL),
    "extrapolates backwards, dual first": ("dual first", backwards, 1, DUAL),
    "the term's own proximal map": ("primal first", no_moreau, 0, DUAL),
    "relaxation off": ("x first", uses("relaxation", lambda r: r * (1 + 1e-9)), 0, Z),
    "second term doubled": ("x first", with_weight(2), 0, "y"),
    "first term doubled": ("y first", with_weight(2), 0, "y"),
    "second term off": ("y first", in_block("x", lambda K, g: (K, g * 1.001)), 0, "x"),
}


@pytest.fixture
def undiagnosed(monkeypatch):
    """A diagnosis that finds nothing takes a hundred times as long as the audit."""
    monkeypatch.setitem(vicheck.audit.__globals__, "diagnose", lambda evidence: [])


@pytest.mark.usefixtures("undiagnosed")
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_placed_at_its_step_and_its_block(name):
    case, plant, step, block = FAULTS[name]
    failure = audit(case, plant, with_x=True, steps=step + 1).first_failure
    assert (failure.claim, failure.step) == ("replay", step)
    assert f"at fault: {block}" in str(failure)
    assert audit(case, plant, steps=step + 1).first_failure.step == step


@pytest.mark.usefixtures("undiagnosed")
@pytest.mark.parametrize(
    ("plants", "blame"),
    [
        ([scaled("update_x", 1.01)], "Ax of the x-subproblem"),
        ([with_weight(2)], "the y-subproblem\n"),
        ([long_multiplier_step], "the next λ\n"),
        ([with_weight(2), long_multiplier_step], "the y-subproblem, or the x-subproblem before it"),
    ],
)
def test_without_x_a_block_is_blamed_only_as_far_as_the_trace_shows(plants, blame):
    report = audit("admm", lambda solver: [plant(solver) for plant in plants], steps=1)
    assert f"at fault: {blame}" in str(report.first_failure)


@pytest.mark.usefixtures("undiagnosed")
def test_a_wrong_x_that_the_threshold_hides_from_y_is_not_blamed_on_the_multiplier():
    report = audit("admm", scaled("update_x", 1.01), steps=1, theta2=L1(100.0))
    assert "x is needed to tell" in str(report.first_failure)


@pytest.mark.parametrize(
    ("plant", "with_x", "finding"),
    [
        (x_step_with(0.5), False, "x-step has the penalty 1/β for β"),
        (x_step_with(0.5, 0.25), True, "x-step takes a proximal step of length β"),
        (x_step_with(2.0, -1), False, "sign of λ/β is wrong"),
        (
            instead("update_x", lambda s, y, lam: type(s).update_x(s, -y, lam)),
            True,
            "sign of B(y) is wrong",
        ),
    ],
)
def test_a_slip_in_the_x_step_is_named(plant, with_x, finding):
    (diagnosis,) = audit("admm", plant, with_x, steps=3).first_failure.diagnosis
    assert diagnosis.startswith(f"the {finding}")
    assert "x-step" in diagnosis


def stiff(condition, rotated):
    axes = draw_orthogonal(np.random.default_rng(1), N) if rotated else np.eye(N)
    P = axes * [condition, 1, 1, 1] @ axes.T
    return (P + P.T) / 2


@pytest.mark.usefixtures("undiagnosed")
@pytest.mark.parametrize(
    ("precision", "condition", "rotated"),
    [("float64", 1e12, False), ("float64", 1e9, True), ("float32", 1e3, False)],
)
@pytest.mark.parametrize(
    ("case", "block"),
    [
        ("admm", "x"),
        ("admm", "y"),
        ("linearized x", "x"),
        ("linearized y", "y"),
        ("primal first", "x"),
        ("y first", "x"),
    ],
)
def test_an_error_along_the_weak_directions_is_seen(case, block, precision, condition, rotated):
    """The wrong solver has a ridge of 0.1, which hardly changes the residual."""
    P = stiff(condition, rotated)
    terms = {"P": P} if block == "x" else {"theta2": Quadratic(P, -P @ np.ones(N))}
    ridge = in_block(block, lambda K, g: (K + np.eye(N, dtype=K.dtype) / 10, g))
    assert audit(case, steps=3, precision=precision, **terms).verdict == "pass"
    assert audit(case, ridge, steps=1, precision=precision, **terms).verdict == "fail"
