"""A user's claims and methods: what is proved, what is refuted, and what is refused."""

import contextlib
import math
from fractions import Fraction
from itertools import combinations, count

import numpy as np
import pytest

import vicheck
from checks.proving.support import TINY, is_proved
from vicheck import dot, norm, norm2
from vicheck.proving.prover import on_symbols, prove
from viref import BadInput

USUAL = ["monotone", "step-size"]


def error2(s, x):
    return norm2(x - s.solution)


@vicheck.method(like="extragradient")
def tseng(s):
    return s.u_tilde - s.beta * (s.F(s.u_tilde) - s.F(s.u))


@vicheck.method(parameters={"beta": None}, state={"lead": lambda s: s.u})
def popov(s):
    lead = s.resolvent(s.u - s.beta * s.F(s.lead), s.beta)
    return {"u_next": s.resolvent(s.u - s.beta * s.F(lead), s.beta), "lead": lead}


@vicheck.method(parameters={"beta": None}, state={"old": lambda s: s.F(s.u)})
def optimistic(s):
    """Its state is F(uₖ₋₁), which a proof learns only from the step before."""
    return {"u_next": s.project(s.u - s.beta * (2 * s.F(s.u) - s.old)), "old": s.F(s.u)}


def sharper_4_12(factor):
    def formula(s):
        gain = factor * s.gamma * (2 - s.gamma) * (1 - s.nu**2) * norm2(s.u - s.u_tilde)
        return error2(s, s.u_next) <= error2(s, s.u) - gain

    return vicheck.claim(["pc-i", "pc-ii"] if factor == 1 else "pc-i", given=USUAL)(formula)


def tsengs(factor):
    def formula(s):
        gain = factor * (1 - s.nu**2) * norm2(s.u - s.u_tilde)
        return error2(s, s.u_next) <= error2(s, s.u) - gain

    return vicheck.claim(tseng, given=USUAL)(formula)


def popovs(factor):
    def formula(s):
        lead = s.next.lead
        gain = factor * norm2(s.u - lead) - (s.beta * s.L) ** 2 * norm2(lead - s.lead)
        return error2(s, s.u_next) <= error2(s, s.u) - gain

    return vicheck.claim(popov, given=["monotone", "lipschitz"])(formula)


def malitsky_and_tams(factor):
    def energy(s):
        cross = 2 * s.beta * dot(s.F(s.u) - s.F(s.previous), s.solution - s.u)
        return error2(s, s.u) + cross + norm2(s.u - s.previous) / 2

    def short(s):
        return 2 * s.beta * s.L <= factor

    given = ["monotone", "lipschitz", short]
    return vicheck.claim(optimistic, given=given)(lambda s: energy(s.next) <= energy(s))


@pytest.mark.parametrize("inequality", [sharper_4_12, tsengs, popovs, malitsky_and_tams])
@pytest.mark.sampled(4)
def test_a_published_inequality_is_proved_and_a_hair_more_is_not(inequality):
    assert on_symbols(inequality(1)).status == "proved"
    assert not is_proved(inequality(1 + TINY))


def sound(found):
    """The table belongs to a monotone F and a convex set, by plain arithmetic on its fractions."""
    F = {tuple(x): np.array(value) for x, value in found.F}
    assert all((F[x] - F[y]) @ np.subtract(x, y) >= 0 for x, y in combinations(F, 2))
    for w, p in found.projections:
        assert p in found.hull
        assert all(np.subtract(w, p) @ np.subtract(y, p) <= 0 for y in found.hull)
    P = {tuple(w): np.array(p) for w, p in found.projections}
    return (lambda x: F[tuple(x)]), (lambda w: P[tuple(w)]), np.array(found.points["u"])


def test_a_bound_that_fails_only_for_nu_near_1_is_refuted():
    found = on_symbols(vicheck.claim("pc-ii", given=USUAL)(lambda s: s.rho >= 0.50002))
    F, P, u = sound(found.counterexample)
    beta, nu = (found.counterexample.numbers[name] for name in "βν")
    gap = u - P(u - beta * F(u))
    change = beta * (F(u) - F(u - gap))
    d = gap - change
    assert change @ change <= nu**2 * (gap @ gap)
    assert nu < 1
    assert gap @ d / (d @ d) < Fraction("0.50002")


def test_a_bound_that_fails_only_for_a_curved_operator_is_refuted():
    @vicheck.claim("extragradient", given=["monotone"])
    def rises_steadily(s):
        beyond = 2 * s.u_tilde - s.u
        return norm2(s.F(beyond) - s.F(s.u_tilde)) <= 1e9 * norm2(s.F(s.u_tilde) - s.F(s.u))

    found = on_symbols(rises_steadily).counterexample
    F, P, u = sound(found)
    u_tilde = P(u - found.numbers["β"] * F(u))
    far, near = F(2 * u_tilde - u) - F(u_tilde), F(u_tilde) - F(u)
    assert far @ far > 10**9 * (near @ near)


def test_values_that_are_monotone_and_lipschitz_in_pairs_refute_nothing():
    assert on_symbols(popovs(2)).status == "open"


def test_a_state_that_no_run_reaches_refutes_nothing():
    @vicheck.method(parameters={"beta": None}, state={"anchor": lambda s: s.u})
    def anchored(s):
        return {"u_next": s.u - s.beta * s.F(s.u), "anchor": s.anchor}

    assert on_symbols(vicheck.claim(anchored)(lambda s: s.anchor == s.start)).status == "open"


def misplaced_bracket(s):
    """ppa (3.15), second line, as printed."""
    return s.ascent == (norm2(s.u - s.v + s.zeta) + s.gap2 - s.beta * dot(s.zeta, s.F_v)) / 2


def solves(s):
    return s.u_tilde == s.project(s.u_tilde - s.beta * s.F_tilde)


def caught(s):
    with contextlib.suppress(BaseException):
        return s.gamma <= (1 if float(s.gamma) > 1 else 2)
    return s.gamma <= 2


_CALLS = count()
FALSE = {
    "an erratum of ppa": ("ppa-pc1", [], misplaced_bracket),
    "an erratum of pc": ("pc-ii", [solves], lambda s: norm2(s.d) == 0),
    "a half step outside its scope": ("ppa-pc2", USUAL, lambda s: 2 * s.alpha_star > 1),
    "a branch on a float": ("pc-ii", [], lambda s: s.gamma <= (1 if float(s.gamma) > 1 else 2)),
    "a branch on a value": ("pc-ii", [], lambda s: s.gamma <= (2 if s.gamma.value < 1 else 1)),
    "a branch on a size": ("pc-ii", [], lambda s: s.gamma <= (2 if s.u.size < 1 else 1)),
    "a branch on a text": ("pc-ii", [], lambda s: s.gamma <= (1 if "1" in f"{s.gamma}" else 2)),
    "a refusal that is caught": ("pc-ii", [], caught),
    "a branch that changes": (
        "pc-ii",
        [],
        lambda s: s.gamma <= 2 if s.nu * next(_CALLS) > 1 else [],
    ),
    "a vector that may vanish": ("pc-ii", [], lambda s: norm2(s.u) / norm2(s.u) >= 0),
    "a parameter that may vanish": ("pc-ii", [], lambda s: (2 - s.gamma) / (2 - s.gamma) == 1),
    "a division whose result is lost": ("pc-ii", [], lambda s: 0 * (1 / (s.gamma - 1)) == 0),
    "a root of a negative number": ("pc-ii", [], lambda s: vicheck.sqrt(s.gamma - 1) >= 0),
    "a strict sign at a solution": ("extragradient", USUAL, lambda s: norm2(s.u - s.u_tilde) > 0),
    "a strict sign at the end of a range": ("pc-ii", [], lambda s: s.gamma * (2 - s.gamma) > 0),
    "the sign of a step length": ("pc-ii", ["monotone"], lambda s: s.rho >= 0),
    "the size of β": ("pc-ii", [], lambda s: s.beta == 1),
    "a β that a line search changes": ("pc-ii", [], lambda s: s.next.beta == s.beta),
    "u in Ω": ("pc-i", [], lambda s: s.u == s.project(s.u)),
    "a comparison of the lengths": ("ppa-pc1", [], lambda s: s.alphas[-1] <= s.alphas[-2]),
    "only the first step": (popov, [], lambda s: s.lead == s.u),
    "every step but the first": (popov, [], lambda s: s.k >= 1),
    "an ℓ1 term": (popov, [], lambda s: dot(s.u_next - s.solution, s.F(s.solution)) >= 0),
    "L without its hypothesis": (
        popov,
        [],
        lambda s: norm2(s.F(s.u) - s.F(s.lead)) <= s.L**2 * norm2(s.u - s.lead),
    ),
}


@pytest.mark.parametrize("kind", FALSE)
def test_a_false_claim_is_not_proved(kind):
    method, given, formula = FALSE[kind]
    assert not is_proved(vicheck.claim(method, given=given)(formula))


def test_a_function_called_monotone_brings_no_facts():
    def monotone(s):
        return s.beta > 0

    claim = vicheck.claim("pc-ii", given=[monotone])(lambda s: dot(s.tilde_from_solution, s.d) >= 0)
    assert not is_proved(claim)


def test_a_claim_that_tells_symbols_from_numbers_is_caught_by_a_trial():
    def two_faced(s):
        return s.beta > 0 if "proving" in type(s.u).__module__ else s.beta < 0

    assert prove(vicheck.claim("extragradient")(two_faced)).status == "refuted"


TRUE = {
    "a branch": ("pc-ii", [], lambda s: vicheck.minimum(s.gamma, 1) * abs(s.gamma - 1) <= 1),
    "a guarded division": (
        "pc-ii",
        [lambda s: norm2(s.u) > 0],
        lambda s: norm2(s.u) / norm2(s.u) == 1,
    ),
    "a negative divisor": ("pc-ii", [], lambda s: 1 / (s.gamma - 3) < 0),
    "norms": ("pc-ii", [], lambda s: norm(s.u - s.solution) <= norm(s.u) + norm(s.solution)),
    "an invariant": (optimistic, [], lambda s: s.old == s.F(s.previous)),
}


@pytest.mark.parametrize("kind", TRUE)
def test_a_true_claim_is_proved(kind):
    method, given, formula = TRUE[kind]
    assert on_symbols(vicheck.claim(method, given=given)(formula)).status == "proved"


@pytest.mark.parametrize(
    ("formula", "status", "reason"),
    [
        (lambda s: s.u[0] >= 0, "not_expressible", "entries"),
        (lambda s: s.beta >= math.exp(s.gamma), "not_expressible", "value"),
        (lambda s: s.total("sum", s.beta) >= 0, "not_expressible", "sum over a run"),
        (lambda s: [], "not_expressible", "states nothing"),
        (lambda s: 0 * (1 / norm2(s.u)) >= 0, "open", "only if ‖u‖² ≠ 0"),
    ],
)
def test_what_is_not_decided_says_why(formula, status, reason):
    found = on_symbols(vicheck.claim("pc-ii")(formula))
    assert (found.status, reason in found.reason) == (status, True)


def test_an_unused_hypothesis_is_named():
    claim = vicheck.claim("pc-ii", given=[*USUAL, "feasible"])(
        lambda s: s.from_solution_dot_d >= s.gap_dot_d
    )
    assert on_symbols(claim).unused == ("step-size", "feasible")


def test_a_mistake_in_a_claim_is_bad_input_with_its_line():
    with pytest.raises(BadInput, match=r"test_claims\.py, line \d+: AttributeError"):
        prove(vicheck.claim("pc-ii")(lambda s: s.misspelt >= 0))
    with pytest.raises(BadInput, match="one claim"):
        prove("pc")
