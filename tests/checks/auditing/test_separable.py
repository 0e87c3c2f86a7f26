"""What an audit makes of the rows, the parameters and the claims of the splitting methods."""

from fractions import Fraction

import numpy as np
import pytest

import vicheck
import viref
from checks.support import reference_steps
from vicheck import norm2

P, C = np.array([[3.0, 1], [1, 2]]), np.array([-4.0, 5])
VARIANTS = {
    "further:admm:relaxed-contraction": ("admm", {"beta": 2, "relaxation": 1.5, "dual": "scaled"}),
    "further:linearized-admm:x-contraction": (
        "linearized-admm",
        {"beta": 2, "s": 2, "linearized": "x"},
    ),
    "further:pdhg:contraction": ("pdhg", {"tau": 0.5, "sigma": 1, "first": "primal"}),
    "further:pdhg:direction": ("pdhg", {"tau": 0.5, "sigma": 1, "theta": 0.5, "first": "primal"}),
    "further:pdhg:shifted-contraction": ("pdhg", {"tau": 0.5, "sigma": 1, "first": "dual"}),
    "further:douglas-rachford:fejer": ("douglas-rachford", {"beta": 0.5, "first": "y"}),
}


def lasso(theta1=None, **more):
    theta1 = theta1 or viref.QuadraticTerm(P, C)
    return viref.Separable(theta1, viref.L1Term(1), np.eye(2), -np.eye(2), [0, 0], **more)


def rows(method, count=6, problem=None, **parameters):
    steps = reference_steps(problem or lasso(), method, count, **parameters)
    return [steps[0].u, *(step.u_next for step in steps)]


@pytest.mark.parametrize("precision", ["float32", "float64", 30, "exact"])
@pytest.mark.parametrize("claim", VARIANTS)
def test_each_variant_passes_with_its_own_inequality(claim, precision):
    method, parameters = VARIANTS[claim]
    trace = rows(method, 3, precision=precision, **parameters)
    report = vicheck.audit(lasso(), trace, method, precision=precision, **parameters)
    assert report.verdict == "pass", str(report)
    assert report.claims[claim].holds == 3


@pytest.mark.parametrize("claim", VARIANTS)
def test_each_inequality_is_violated_by_a_step_away_from_the_solution(claim):
    method, parameters = VARIANTS[claim]
    u, *_, near = rows(method, 8, **parameters)
    if "shifted" in claim:  # it begins at (x, p⁺), so p must be left alone
        u, near = near, np.concatenate([2 * near[:2] + 9, near[2:]])
    report = vicheck.audit(
        lasso(), [u, near if "shifted" in claim else u - 3 * near], method, **parameters
    )
    assert report.claims[claim].violated == 1


@pytest.mark.parametrize("claim", VARIANTS)
def test_a_term_of_the_user_s_own(claim):
    method, parameters = VARIANTS[claim]
    term = viref.CustomTerm(
        lambda x: x @ P @ x / 2 + C @ x, lambda K, g: np.linalg.solve(P + K, g - C)
    )
    trace = rows(method, 3, **parameters)
    report = vicheck.audit(lasso(term), trace, method, **parameters)
    assert report.verdict == "pass", str(report)


def test_an_audit_does_not_guess_the_order():
    with pytest.raises(viref.BadInput, match=r"pdhg needs first.*--set first="):
        vicheck.audit(lasso(), rows("pdhg"), "pdhg", tau=0.9, sigma=0.9)


def test_a_start_for_another_method_is_set_aside():
    settings = {"beta": 1, "first": "x"}
    trace = rows("douglas-rachford", **settings)
    report = vicheck.audit(lasso(start=[1, 2, 3, 4]), trace, "douglas-rachford", **settings)
    assert (report.verdict, report.warnings) == ("pass", [])


def test_a_scaled_dual_goes_with_the_beta_of_its_line():
    v, lines = np.array([1.0, -2, 0.5, 3]), []
    for beta in (1, 4, 0.5, 2):
        lines.append({"u": v / [1, 1, -beta, -beta], "beta": beta})
        v = reference_steps(lasso(), "admm", 1, start=v, beta=beta)[0].u_next
    assert vicheck.audit(lasso(), lines, "admm", dual="scaled").claims["replay"].holds == 3


def test_the_paper_s_claims_need_a_semidefinite_metric():
    parameters = {"beta": 2, "s": 1, "linearized": "x", "unchecked": True}
    trace = rows("linearized-admm", 4, **parameters)
    report = vicheck.audit(lasso(), trace, "linearized-admm", **parameters)
    assert report.verdict == "pass"
    assert report.claims["pc:6.24"].holds == 4
    assert report.claims["pc:6.31:unit"].not_applicable == 4


def test_a_user_s_claim_has_the_blocks_and_the_rows():
    @vicheck.claim("admm")
    def same_distances(s):
        blocks = s.v_next - s.v_star
        return norm2(s.u_next - s.solution) == norm2(blocks.y) + norm2(blocks.lam / s.beta)

    settings = {"beta": Fraction(2), "dual": "scaled"}
    report = vicheck.audit(
        lasso(), rows("admm", **settings), "admm", claims=[same_distances], **settings
    )
    assert report.claims["same_distances"].holds == 6


@pytest.mark.parametrize("mix", [lambda s: s.u_next - s.v_star, lambda s: s.v_star - s.u_next])
def test_a_mix_of_rows_and_blocks_is_explained(mix):
    @vicheck.claim("admm")
    def mixed(s):
        return norm2(mix(s)) >= 0

    with pytest.raises(TypeError, match=r"write s\.v_next - s\.v_star"):
        vicheck.audit(lasso(), rows("admm"), "admm", claims=[mixed], beta=1)


@pytest.mark.parametrize(("miss", "verdict"), [(1e-17, "pass"), (1e-11, "fail")])
def test_an_l1_subproblem_with_a_full_matrix_may_miss_zero_by_rounding(miss, verdict):
    terms = viref.QuadraticTerm(P, C), viref.L1Term([0.1, 100])
    problem = viref.Separable(*terms, np.eye(2), [[-1, 0.5], [0.25, -1]], [0, 0])
    u, u_next = rows("admm", 1, problem)
    assert u[1] == u_next[1] == 0
    trace = [u, u_next + np.array([0, miss, 0, 0])]
    assert vicheck.audit(problem, trace, "admm", beta=1).verdict == verdict


def test_the_framework_is_decided_when_y_and_the_multiplier_differ_in_scale():
    big, eye = 2.0**50, np.eye(2)
    terms = viref.QuadraticTerm(P * big, C * big), viref.L1Term(big)
    problem = viref.Separable(*terms, eye, -eye, [0, 0])
    steps = reference_steps(problem, "linearized-admm", 1, beta=big, s=2 * big)
    Q = np.block([[2 * big * eye, 0 * eye], [eye, eye / big]])
    H = np.block([[3 * big * eye, eye], [eye, eye / big]])
    lines = [{"u": steps[0].u, "x": steps[0].x, "u_tilde": steps[0].u_tilde}]
    z = steps[0].u - steps[0].u_tilde
    M = np.block([[eye / 2, -eye / (2 * big)], [big * eye / 2, 1.5 * eye]])  # HM = Q
    lines.append({"u": steps[0].u - M @ z})
    assert vicheck.audit(problem, lines, "splitting", Q=Q, H=H).verdict == "pass"
