"""The claims of `vicheck verify`, on its strategies, as property tests."""

import numpy as np
import pytest
from hypothesis import HealthCheck, find, given, settings

from vicheck.auditing.audit import claims_for
from vicheck.generate.cases import build_case
from vicheck.generate.genes import Genes
from vicheck.generate.problems import MATRICES, Space
from vicheck.generate.sets import SETS
from vicheck.generate.strategies import cases
from vicheck.search.trial import Trial
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.linalg import definiteness
from viref.numerics.rationals import EXACT
from viref.running.registry import METHODS

SEEDED = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("precision", "examples", "steps"),
    [("float64", 12, 25), ("float32", 12, 12), (50, 5, 5), ("exact", 5, 2)],
)
def test_every_claim_holds_at_every_iterate(method, precision, examples, steps):
    trial = Trial(method, claims_for(method), Space(arithmetic_for(precision)), steps)
    replayed = []

    @settings(SEEDED, max_examples=examples)
    @given(cases(method, trial.space))
    def check(case):
        report = trial.check(case)
        assert not report.first_failure, str(report.first_failure)
        replayed.append(report.claims["replay"].holds)

    check()
    assert sum(replayed) > 0


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("matrix", MATRICES)
def test_planted_solutions_are_exact(kind, matrix):
    for seed in range(4):
        draw = np.random.default_rng(seed).integers
        known = {"set": kind, "matrix": matrix, "operator": "affine", "tight": False}
        genes = Genes(known, lambda low, high, draw=draw: draw(low, high + 1))
        problem = build_case(genes, "pc-ii", Space()).problem
        u = problem.solution.exact
        assert list(problem.project(u - problem.F(u))) == list(u)
        assert definiteness(problem.operator.M.exact) != "indefinite"
        assert np.array_equal(EXACT.array(problem.operator.M.floats), problem.operator.M.exact)


def test_cases_shrink_to_small_readable_problems():
    def lopsided(case):
        M = getattr(case.problem.operator, "affine", case.problem.operator).M.floats
        return (M != M.T).any()

    problem = find(cases("pc-ii", Space()), lopsided, settings=SEEDED).problem
    assert problem.operator.M.floats.tolist() == [[0, 1], [-1, 0]]
    assert problem.start.floats.tolist() == [1, 0]


def test_bregman_moduli_fall_on_both_sides_of_one():
    moduli = set()
    for modulus in (1 / 4, 2):
        genes = Genes({"kernel": "quadratic", "modulus": modulus, "dimension": 2})
        moduli.add(
            np.linalg.eigvalsh(
                build_case(genes, "bregman", Space()).parameters["kernel"]["Q"].astype(float)
            )[0]
        )
    assert min(moduli) < 1 < max(moduli)
