"""The checker refuses whatever is not a proof."""

import copy
from dataclasses import replace
from fractions import Fraction

import pytest

import vicheck
from checks.proving.support import accepts, shipped
from vicheck import dot, norm2
from vicheck.claims import CLAIMS
from vicheck.proving.algebra import Ratio, polynomial
from vicheck.proving.certificate import FORMAT, check
from vicheck.proving.checker import Rejected


def by_hand(claim, *steps):
    proof = {"depth": 0, "lemmas": [], "cases": [list(steps)]}
    return {"format": FORMAT, "claim": claim.id, "dropped": [], "methods": {"pc-ii": proof}}


def term(weight, *facts, **more):
    return {"weight": weight, "facts": list(facts), **more}


def shows(name, *terms, **more):
    return {"shows": name, "terms": list(terms), **more}


def stating(formula, given=()):
    return vicheck.claim("pc-ii", given=given)(formula)


def places(value, path=()):
    """The path to every part of a JSON value."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def changed(document, path, change):
    document = parent = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    change(parent, path[-1])
    return document


def test_a_proof_that_was_derived_on_paper():
    # ‖u‖² + ‖F(u)‖² − 2uᵀF(u) = ‖u − F(u)‖², in units in which the basis vector is βF(u).
    claim = stating(
        lambda s: 2 * dot(s.u, s.F(s.u) * s.beta) <= norm2(s.u) + norm2(s.F(s.u) * s.beta)
    )
    square = term("1", norm2={"u": "1", "βF(u)": "-1"})
    check(claim, by_hand(claim, shows("claim", term("1", "not claim"), square)))


def test_every_number_and_every_term_of_a_certificate_matters():
    claim = replace(CLAIMS["pc:6.9"], methods=("pc-ii",))
    certificate = shipped(claim.id)
    paths = [path for path in places(certificate) if path[:3] == ("methods", "pc-ii", "cases")]
    numbers = [path for path in paths if path[-1] == "weight" or path[-2] == "norm2"]
    assert len(numbers) > 5

    def nudge(parent, key):
        parent[key] += " + 1/1000000000000"

    for path in numbers:
        assert not accepts(claim, changed(certificate, path, nudge)), path
    for path in paths:
        assert not accepts(claim, changed(certificate, path, lambda parent, key: parent.pop(key)))


@pytest.mark.parametrize("junk", [None, True, -1, "", "1/0", "x^99999", [], [[]], {"a": 1}])
def test_junk_anywhere_is_rejected_and_is_no_crash(junk):
    claim = replace(CLAIMS["pc:2.3"], methods=("pc-ii",))
    certificate = shipped(claim.id)
    certificate["methods"] = {"pc-ii": certificate["methods"]["pc-ii"]}
    del certificate["statement"]
    for path in list(places(certificate))[1:]:
        spoilt = changed(certificate, path, lambda parent, key: parent.__setitem__(key, junk))
        assert spoilt == certificate or not accepts(claim, spoilt), path


@pytest.mark.parametrize(
    ("formula", "steps", "why"),
    [
        (lambda s: s.gamma <= 1, [], "no step shows"),
        (lambda s: s.gamma <= 1, [shows("claim")], "sure to be positive"),
        (
            lambda s: s.gamma <= 1,
            [shows("claim", term("1", "not claim"), term("-1", "not claim"))],
            "positive number",
        ),
        (
            lambda s: s.gamma <= 1,
            [shows("claim", term("1", "not claim"), term("1 - gamma"))],
            "positive number",
        ),
        # γ may be 2, so a sum of two facts that are not strict contradicts nothing.
        (
            lambda s: s.gamma < 2,
            [shows("claim", term("1", "not claim"), term("1", "2 - gamma >= 0"))],
            "sure to be positive",
        ),
        (
            lambda s: s.gamma < 2,
            [shows("claim", term("1", "not claim", over=["2 - gamma >= 0"]), term("1"))],
            "not a positive number",
        ),
        (
            lambda s: norm2(s.u) > 0,
            [shows("claim", term("1", "not claim"), term("1", norm2={"u": "1"}))],
            "sure to be positive",
        ),
        (
            lambda s: s.gamma <= 1,
            [shows("claim", term("1", "not claim"), term("1", "claim"))],
            "not a fact",
        ),
        # A lemma that rests on the contrary of one goal is not there for the next.
        (
            lambda s: [s.gamma >= 0, s.gamma <= 0],
            [
                shows(
                    "claim",
                    term("1", "not claim"),
                    term("1", "gamma > 0"),
                    signs=[
                        shows("-gamma > 0", term("1", "not -gamma > 0"), term("1", "not claim"))
                    ],
                ),
                shows("claim 2", term("1", "not claim 2"), term("1", "-gamma > 0")),
            ],
            "not a fact",
        ),
    ],
)
def test_a_forged_proof_of_a_false_claim(formula, steps, why):
    claim = stating(formula)
    with pytest.raises(Rejected, match=why):
        check(claim, by_hand(claim, *steps))


def test_a_quotient_cannot_vouch_for_its_own_divisor():
    # t‖u‖² = 1 would show that ‖u‖² > 0, if t existed.
    claim = stating(lambda s: 0 * (1 / norm2(s.u)) >= 0)
    common = term("1"), term("1", "definition")
    positive = shows("t >= 0", *common, term("1", "not t >= 0", norm2={"u": "1"}))
    circular = shows("defined", *common, term("1", "not defined", "t >= 0"))
    steps = [positive, circular, shows("claim", term("1", "not claim"))]
    with pytest.raises(Rejected, match="presupposes"):
        check(claim, by_hand(claim, *steps))


def test_a_certificate_covers_every_method_and_case():
    claim = CLAIMS["ppa:4.17"]
    certificate = shipped(claim.id)
    assert not accepts(replace(claim, methods=("ppa-pc2", "ppa-pc1")), certificate)
    cases = certificate["methods"]["ppa-pc2"]["cases"]
    assert len(cases) == 2
    cases.pop()
    assert not accepts(claim, certificate)


def test_a_lemma_is_not_taken_on_trust():
    claim = stating(lambda s: 2 * s.rho > 1)
    certificate = by_hand(claim, shows("claim", term("1", "not claim"), term("1", "pc:3.5b:half")))
    certificate["methods"]["pc-ii"]["lemmas"] = ["pc:3.5b:half"]
    with pytest.raises(Rejected, match="not a fact"):
        check(claim, certificate)


def test_a_lemma_cannot_bring_the_assumption_that_a_step_is_taken():
    claim = stating(lambda s: norm2(s.d) > 0)
    certificate = by_hand(claim, shows("claim", term("1", "not claim"), term("1", "step")))
    certificate["methods"]["pc-ii"]["lemmas"] = ["pc:3.5b:half"]
    with pytest.raises(Rejected, match="cannot be stated"):
        check(claim, certificate)


def test_polynomials_are_read_as_they_are_written():
    x, y = Ratio.variable(0), Ratio.variable(1)
    p = Ratio(Fraction(-3, 7)) * x * x * y - y + Ratio(2)
    assert p.text(["a", "b"]) == "2 - 3/7*a^2*b - b"
    for each in (p, -p, -x, p - p):
        assert polynomial(each.text(["a", "b"]), ["a", "b"]) == each
