"""The generated cases: they are valid and varied."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from vicheck.auditing.audit import claims_for
from vicheck.families.cases import build_case, drawn_case
from vicheck.generate.problems import ALL_OPERATORS, HIDDEN_STIFFNESS, MATRICES, Space
from vicheck.genes import Genes
from vicheck.kinds import SETS
from vicheck.search.trial import Trial
from viref.numerics.linalg import definiteness
from viref.numerics.rationals import EXACT


def test_parameters_come_within_a_millionth_of_their_ends():
    random = Random(0)
    drawn = [drawn_case("pc-h", Space(), random.randint).parameters for _ in range(100)]
    for name, end in (("nu", 1), ("gamma", 2)):
        values = sorted(parameters[name] for parameters in drawn)
        assert 0 < values[0] < 1e-6
        assert end - 1e-6 < values[-1] < end


def test_a_general_predictor_is_not_the_usual_one():
    trial = Trial("pc-ii", claims_for("pc-ii"), Space(any_predictor=True), 3)
    known = {"general predictor": True, "dimension": 2, "matrix": "strong", "twist": Fraction(1)}
    claims = trial.check(trial.case(known)).claims
    assert (claims["pc:4.11"].holds, claims["pc:4.12"].not_applicable) == (3, 3)


def test_a_general_predictor_that_is_the_usual_one_meets_its_criterion():
    trial = Trial("pc-ii", claims_for("pc-ii"), Space(any_predictor=True), 1)
    known = {"general predictor": True, "tight": True, "dimension": 2, "S[1][0]": 1, "lag": 0}
    assert trial.check(trial.case(known)).claims["pc:1.3b"].holds == 1


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("matrix", MATRICES)
def test_planted_solutions_are_exact(kind, matrix):
    for seed in range(4):
        draw = np.random.default_rng(seed).integers
        known = {"set": kind, "matrix": matrix, "tight": False, HIDDEN_STIFFNESS: False}
        known["operator"] = ("affine", "affine_kinked")[seed % 2]
        genes = Genes(known, lambda low, high, draw=draw: draw(low, high + 1))
        problem = build_case(genes, "pc-ii", Space(operators=ALL_OPERATORS)).problem
        u = problem.solution.exact
        assert list(problem.project(u - problem.F(u))) == list(u)
        assert definiteness(problem.operator.M.exact) != "indefinite"
        assert np.array_equal(EXACT.array(problem.operator.M.floats), problem.operator.M.exact)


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
