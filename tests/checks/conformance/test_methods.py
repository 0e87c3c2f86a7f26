"""`conform` for each built-in method and its variants, and for a user's own."""

import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import vicheck
import viref
from checks.conformance.support import first_failure, reference, verdicts
from checks.support import EXAMPLES
from vicheck import dot, norm2
from vicheck.conformance.cases import tasks
from vicheck.conformance.request import Request
from viref.running.registry import METHODS


@pytest.mark.parametrize(
    "method", [*(name for name in METHODS if name != "splitting"), "proximal-gradient"]
)
@pytest.mark.sampled(3)
def test_the_reference_conforms(method):
    assert verdicts(reference, method, 10, sets=("box", "ball"), steps=4) == {"pass"}


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("pc-ii", {"beta": 0.1, "gamma": 1.8, "nu": 0.5}),
        ("bregman", {"kernel": "entropy"}),
        ("mirror-prox", {"kernel": "entropy"}),
        ("linear-approximation", {"matrix": "projection"}),
        ("pc-h", {"H": [[2, 1], [1, 2]]}),
        ("golden-ratio", {"beta": 100, "phi": 1.25}),
        ("admm", {"relaxation": 1.5, "dual": "scaled"}),
        ("linearized-admm", {"beta": 3}),
        ("linearized-admm", {"linearized": "x", "dual": "unscaled", "s": 8}),
        ("pdhg", {"first": "dual", "tau": 0.5, "sigma": 0.25}),
        ("douglas-rachford", {"first": "y", "beta": 0.01}),
    ],
)
def test_the_users_parameters_are_passed_on_and_valid(method, parameters):
    seen = []

    def solver(problem):
        seen.append(problem["run"]["parameters"])
        return reference(problem)

    assert verdicts(solver, method, 6, sets="simplex,box", steps=3, fixed=parameters) == {"pass"}
    for name, value in parameters.items():
        assert all(given[name] in (value, {"type": value}) for given in seen)


@pytest.mark.parametrize("method", ["pc-ii", "ppa-pc1", "popov", "pdhg"])
def test_a_right_solver_in_float32_is_decided(method):
    def solver(problem):
        return reference(problem, precision="float32")

    assert verdicts(solver, method, 6, sets="simplex") == {"pass"}


def test_the_entropy_is_tried_on_plain_simplices_above_all():
    documents = [
        x.document
        for x in tasks(Request("mirror-descent", fixed={"kernel": "entropy"}, steps=2), 0)
    ]
    plain = [x for x in documents if x["set"]["type"] == "simplex" and "floor" not in x["set"]]
    assert 2 * len(plain) > len(documents)
    assert min(min(x["start"]) for x in documents) > 0


def test_an_l1_term_is_added_on_request():
    def without_the_term(problem):
        return reference(problem | {"operator": problem["operator"] | {"l1": 0}})

    options = {"sets": "whole,box", "operators": "l1", "steps": 4}
    assert verdicts(reference, "proximal-gradient", 8, **options) == {"pass"}
    assert first_failure(without_the_term, "proximal-gradient", **options).claim == "replay"


def stepping(step):
    """A solver from step(problem, u, beta, memory), where the memory is a dict."""

    def solver(document):
        problem, u, memory = vicheck.load_problem(document), np.array(document["start"], float), {}
        while True:
            yield u
            u = step(problem, u, document["run"]["parameters"]["beta"], memory)

    return solver


def reflected_gradient(p, u, beta, memory):
    previous, memory["u"] = memory.get("u", u), u
    return p.project(u - beta * p.F(2 * u - previous))


def memory_starts_at_zero(p, u, beta, memory):
    old, memory["F"] = memory.get("F", 0), p.F(u)
    return p.project(u - beta * (2 * p.F(u) - old))


def corrector_starts_from_the_predictor(p, u, beta, memory):
    u_tilde = p.project(u - beta * p.F(u))
    return p.project(u_tilde - beta * p.F(u_tilde))


def stale_predictor(document):
    p, u = vicheck.load_problem(document), np.array(document["start"], float)
    beta, nu = (document["run"]["parameters"][name] for name in ("beta", "nu"))
    while True:
        u_tilde = p.project(u - beta * p.F(u))
        while beta * np.linalg.norm(p.F(u) - p.F(u_tilde)) > nu * np.linalg.norm(u - u_tilde):
            beta /= 2
        yield {"u": u, "beta": beta}
        u = p.project(u - beta * p.F(u_tilde))


def pdhg_with_minus_theta(document):
    p, run = vicheck.load_problem(document), document["run"]["parameters"]
    A, tau, sigma = p.A.floats, run["tau"], run["sigma"]
    x, dual = np.split(np.array(document["start"], float), [p.nx])
    while True:
        yield np.r_[x, dual]
        x, old = p.theta1.prox(x - tau * A.T @ dual, tau, p.X), x
        w = dual + sigma * A @ (x - run["theta"] * (x - old))
        dual = w - sigma * p.theta2.prox(w / sigma, 1 / sigma, p.Y)


def admm_with(penalty=lambda beta: beta, sign=1):
    def solver(document):
        p, beta = vicheck.load_problem(document), document["run"]["parameters"]["beta"]
        A, B, b, rho = p.A.floats, p.B.floats, p.b.floats, penalty(beta)
        y, lam = p.split(np.array(document["start"], float))
        while True:
            x = p.theta1.minimize(rho * A.T @ A, A.T @ (sign * lam - rho * (B @ y - b)), p.X)
            yield {"u": np.r_[y, lam], "x": x}
            y = p.theta2.minimize(beta * B.T @ B, B.T @ (lam - beta * (A @ x - b)), p.Y)
            lam = lam - beta * (A @ x + B @ y - b)

    return solver


@pytest.mark.parametrize(
    ("solver", "method", "options", "words"),
    [
        (stepping(reflected_gradient), "forward-reflected", {}, "reflected-gradient"),
        (stepping(memory_starts_at_zero), "forward-reflected", {}, "zero"),
        (stepping(corrector_starts_from_the_predictor), "extragradient", {}, "from the predictor"),
        (stale_predictor, "extragradient", {"line_search": True}, "replay"),
        (pdhg_with_minus_theta, "pdhg", {}, "theta"),
        (admm_with(penalty=lambda beta: 1 / beta), "admm", {}, "the x-subproblem"),
        (admm_with(sign=-1), "admm", {}, "the x-subproblem"),
    ],
)
def test_the_faults_of_other_libraries(solver, method, options, words):
    assert words in str(first_failure(solver, method, **options))


def test_the_same_solvers_are_right_without_their_fault():
    assert verdicts(stepping(reflected_gradient), "reflected-gradient", 4, sets="box") == {"pass"}
    assert verdicts(admm_with(), "admm", 3, sets="box") == {"pass"}


@pytest.mark.parametrize(
    ("M", "q", "right"),
    [
        ([[2.57023, -0.580137], [-0.580137, 2.59027]], [-0.938699] * 2, [0.470818, 0.467842]),
        ([[1]], [-9.8], [9.8]),
        ([[1e-8]], [-1e-8], [1]),
        (
            [[0, 0, -1, -1], [0, 0, 1, -2], [1, -1, 2, -2], [1, 2, -2, 4]],
            [2, 2, -2, -6],
            [2.8, 0, 0.8, 1.2],
        ),
    ],
)
def test_complementarity_problems_on_which_other_libraries_went_wrong(M, q, right):
    result = viref.solve(viref.Problem(viref.Affine(M, q), viref.Orthant(len(q))))
    assert np.allclose(result.u, right, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "trips"),
    [
        ("linear-approximation", lambda M, q: len(q) == 1),
        ("linear-approximation", lambda M, q: abs(M).max() < 1e-8),
        ("linear-approximation", lambda M, q: len(q) > 1 and q[0] == q[1] < 0),
        ("ppa", lambda M, q: not M.diagonal().all()),
    ],
    ids=["one variable", "tiny scale", "ties in the ratio test", "zero diagonal"],
)
def test_a_pivoting_solver_meets_those_kinds(method, trips):
    def solver(problem):
        if trips(*(np.array(problem["operator"][key]) for key in "Mq")):
            raise ArithmeticError("ray termination")
        return reference(problem)

    assert first_failure(solver, method, sets="orthant", steps=2).claim == "crash"


def adaptive_golden_ratio(power=2, phi=None):
    """Malitsky's Algorithm 1, from the paper."""

    def solver(document):
        p, run = vicheck.load_problem(document), document["run"]["parameters"]
        ratio, beta, theta = phi or run["phi"], run["beta0"], 1
        old = np.array(document["start"], float)
        yield old
        mean = u = p.project(old - beta * p.F(old))
        while True:
            yield u
            change = np.linalg.norm(p.F(u) - p.F(old))
            r = np.linalg.norm(u - old) / change if change else np.inf
            limits = (1 / ratio + 1 / ratio**2) * beta, ratio * theta * r**power / (4 * beta)
            beta, last = min(*limits, run["beta_max"]), beta
            mean, theta = ((ratio - 1) * u + mean) / ratio, ratio * beta / last
            old, u = u, p.project(mean - beta * p.F(u))

    return solver


@pytest.mark.slow
def test_a_users_method_with_memory():
    method = runpy.run_path(str(EXAMPLES / "adaptive_golden_ratio.py"))["adaptive_golden_ratio"]
    assert verdicts(adaptive_golden_ratio(), method, 14, sets="box,simplex") == {"pass"}
    assert first_failure(adaptive_golden_ratio(power=1), method).claim == "replay"
    assert first_failure(adaptive_golden_ratio(phi=1.5), method).claim == "replay"


def test_a_users_corrector():
    @vicheck.method(like="pc-i")
    def unit_length(s):
        d = (s.u - s.u_tilde) - s.beta * (s.F(s.u) - s.F(s.u_tilde))
        return s.u - d * (dot(s.u - s.u_tilde, d) / norm2(d))

    def solver(problem, gamma=1):
        problem["run"]["method"] = "pc-i"
        return ({"u": step.u} for step in reference(problem, gamma=gamma))

    assert verdicts(solver, unit_length, 3, sets="ball") == {"pass"}
    with pytest.raises(AssertionError, match="saved: "):
        vicheck.assert_conforms(lambda p: solver(p, 1.5), unit_length, sets="ball", steps=4)


METHOD = """
import vicheck

@vicheck.method(parameters={"lr": None, "momentum": "1/2"})
def heavy_ball(s):
    return s.u - s.lr * s.F(s.u) + s.momentum * (s.u - s.previous)
"""
PROGRAM = """
import json
problem = json.loads(input())
F, run = problem["operator"], problem["run"]
u = old = problem["start"]
for _ in range(run["steps"] + 1):
    print(*u)
    g = [sum(m * x for m, x in zip(row, u)) + q for row, q in zip(F["M"], F["q"])]
    u, old = [x - run["parameters"]["lr"] * y + 0.5 * (x - z) for x, y, z in zip(u, g, old)], u
"""


@pytest.mark.slow
def test_a_method_from_a_file(vicheck_command):
    Path("my method.py").write_text(METHOD)
    options = ("--claims", "my method.py", "--method", "heavy-ball", "--steps", 8, "--json")
    words = ("conform", *options, "--sets", "whole", "--operators", "affine")
    program = ("--", sys.executable, "-IS", "-c", PROGRAM)
    failure = vicheck_command(*words, *program).json["first_failure"]
    assert "give --set momentum=0.5" in failure["diagnosis"][-1]
    again = vicheck_command(*shlex.split(failure["command"])[1:], "--json")
    assert again.json["first_failure"]["left"] == failure["left"]
    assert vicheck_command(*words, "--set", "momentum=0.5", *program).status == 0


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("pc-ii", {"operators": "l1"}, "takes no l1 term"),
        ("popov", {"operators": "l1", "sets": "ball"}, "add one to --sets"),
        ("popov", {"form": "consensus"}, "--form is for separable"),
        ("admm", {"form": "plain"}, "no form"),
        ("pdhg", {"line_search": True}, "does not have"),
        ("bregman", {"kernel": "entropy", "sets": "ball"}, "add one to --sets"),
        ("projection", {"beta": 1}, "no parameter"),
        ("pc-ii", {"steps": 0}, "whole number"),
    ],
)
def test_requests_that_make_no_sense(method, options, words):
    with pytest.raises(viref.BadInput, match=words):
        vicheck.assert_conforms(reference, method, **options)
