"""What the generated cases cover, measured on the runs themselves."""

from collections import defaultdict
from functools import cache
from itertools import islice

import numpy as np
import pytest

import vicheck
import viref
from blind import test_solvers as blind
from blind.solvers import FAULTS
from checks.conformance.support import first_failure, reference, verdicts
from vicheck.conformance.cases import tasks
from vicheck.conformance.request import DEFAULT_SETS, Request
from vicheck.kinds import FURTHER_SETS, set_kind


@cache
def cases(sets=DEFAULT_SETS):
    return list(tasks(Request("pc-ii", sets=sets), 0))


def test_the_cases_are_fixed_by_the_seed():
    def documents(seed):
        return [case.document for case in islice(tasks(Request("pc-ii"), seed), 8)]

    assert [case.document for case in cases()[:8]] == documents(0) != documents(1)


def test_sizes_scales_and_lengths():
    documents = [case.document for case in cases()]
    assert not any(isinstance(x, str) for document in documents for x in document["start"])
    assert {len(document["start"]) for document in documents} >= {1, 2, 7, 8, 9, 16, 17, 33, 64, 70}
    assert sum(document["run"]["steps"] >= 100 for document in documents) >= 8
    sizes = [max(map(abs, document["start"])) for document in documents]
    assert min(filter(None, sizes)) < 1e-10 < 1e10 < max(sizes)
    assert max(len(document["set"].get("factors", ())) for document in documents) > 8
    problems = [case.case.problem for case in cases()]
    forces = [abs(p.F(p.solution.floats)).max() / abs(p.F(p.start.floats)).max() for p in problems]
    assert sum(force < 1e-9 for force in forces) >= 8 <= sum(force > 1e-3 for force in forces)


@pytest.mark.parametrize("sets", [DEFAULT_SETS, FURTHER_SETS])
def test_a_solver_takes_every_branch_of_every_projection(sets):
    """The projection itself notes the points that it is given."""
    taken = defaultdict(lambda: defaultdict(bool))
    for case in cases(sets):
        problem, noted = case.case.problem, taken[case.name.rpartition("-")[0]]

        def project(w, omega=problem.set, noted=noted):
            for name, yes in set_kind(omega).branches(omega, w).items():
                noted[name] |= yes
            return omega.nearest(w)

        spied = viref.Problem(problem.operator, project, start=problem.start)
        list(islice(viref.iterate(spied, "pc-ii", **case.case.parameters), 12))
    missed = [(kind, name) for kind in taken for name, yes in taken[kind].items() if not yes]
    assert missed == []
    assert sum(map(len, taken.values())) > 20


def test_the_textbook_admm_conforms_at_any_fixed_penalty():
    def minimizer(theta, A, target, beta):
        if theta["type"] == "l1":
            w = A.T @ target
            return np.sign(w) * np.maximum(abs(w) - theta["weight"] / beta, 0)
        K = np.array(theta["P"], float) + beta * A.T @ A
        assert np.linalg.cond(K) < 1e3
        return np.linalg.solve(K, beta * A.T @ target - theta["c"])

    def admm(problem):
        p, beta = problem["separable"], problem["run"]["parameters"]["beta"]
        A, B, b = (np.array(p[name], float) for name in "ABb")
        y, lam = np.split(np.array(problem["start"], float), [B.shape[1]])
        while True:
            yield np.concatenate([y, lam])
            x = minimizer(p["theta1"], A, b - B @ y + lam / beta, beta)
            y = minimizer(p["theta2"], B, b - A @ x + lam / beta, beta)
            lam = lam - beta * (A @ x + B @ y - b)

    vicheck.assert_conforms(admm, "admm", sets="whole", beta=1, steps=5)
    assert verdicts(admm, "admm", 4, sets="whole", form="consensus") == {"pass"}


@pytest.mark.parametrize("form", ["general", "composite", "consensus"])
def test_forms(form):
    programs = [case.case.problem for case in tasks(Request("admm", form=form, steps=2), 0)]
    assert all(p.is_composite for p in programs) == (form != "general")
    assert all(p.is_consensus for p in programs) == (form == "consensus")
    assert {type(p.theta2) for p in programs} == {viref.L1Term, viref.QuadraticTerm}


def test_a_continuation_must_take_every_stage():
    def newton(problem):
        return reference(problem, partition=[1])

    def hasty(problem):
        return reference(problem, corrections=1)

    for solver in (newton, hasty):
        assert first_failure(solver, "continuation", sets="whole").claim == "partition"


def test_a_line_search_is_needed_only_when_asked_for():
    def searching(problem):
        return reference(problem, beta=None, initial_beta=problem["run"]["parameters"]["beta"])

    options = {"sets": "orthant", "line_search": True}
    assert verdicts(searching, "pc-ii", 6, **options) == {"pass"}
    assert "1.3b" in first_failure(reference, "pc-ii", **options).claim


@pytest.mark.parametrize("method", ["ppa-pc1", "ppa-pc2", "solodov-svaiter"])
def test_under_a_line_search_v_must_often_differ_from_u(method):
    better = []

    def solver(problem):
        steps = list(reference(problem))
        better.append((steps[0].v != steps[0].u).any())
        return steps

    assert verdicts(solver, method, 6, sets="whole", steps=4, line_search=True) == {"pass"}
    assert sum(better) >= 3


@pytest.mark.parametrize(
    "fault", [f for f in FAULTS if f.method == "pc-ii"][1::6], ids=lambda f: f.name
)
def test_a_slice_of_the_faults_that_were_written_blind(fault):
    assert "fail" in blind.verdicts(fault)
