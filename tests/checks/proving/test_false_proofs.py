"""Attempts to get a false claim proved, or a true one refuted."""

import json
from fractions import Fraction

import pytest

import vicheck
from checks.proving.support import accepts, is_proved
from vicheck import dot, norm, norm2, sqrt
from vicheck.claims import CLAIMS
from vicheck.claims.user import load_file
from vicheck.cli import main
from vicheck.proving.certificate import FORMAT
from vicheck.proving.finding.certificates import Proof, Stuck, find
from vicheck.proving.finding.steps import QUICK
from vicheck.proving.prover import on_symbols
from vicheck.proving.stating.cases import Question
from vicheck.proving.stating.context import NotExpressible
from vicheck.proving.stating.setting import Origin
from vicheck.proving.witness import Witness

PLAIN = ["unconstrained", "projection"]


@vicheck.method(parameters={"beta": None})
def forward_backward(s):
    return s.resolvent(s.u - s.beta * s.F(s.u), s.beta)


@vicheck.method(parameters={"beta": None})
def backwards(s):
    return s.resolvent(s.u, s.beta - 1)


@vicheck.method(parameters={"beta": None}, state={"sign": 1})
def alternating(s):
    return {"u_next": s.u - s.sign * s.beta * s.F(s.u), "sign": -s.sign}


@vicheck.method(parameters={"beta": None})
def late_change(s):
    return s.u if s.k < 5 else 2 * s.u


def apart(s):
    return norm2(s.u - s.u_tilde) > 0


def cyclically_monotone(s):
    """False if B turns the plane by a right angle."""
    w = [s.u, s.F(s.u), s.F(s.F(s.u))]
    x = [s.resolvent(each, s.beta) for each in w]
    return sum(dot(w[i] - x[i], x[i] - x[i - 1]) for i in range(3)) >= 0


def extragradient_moves(s):
    """False for F(u) = u and β = 1, where d = 0. The method computes no ϱ, so it goes on."""
    return [s.rho * norm2(s.d) == dot(s.u - s.u_tilde, s.d), norm2(s.u_next - s.u) > 0]


def angle(s):
    return dot(s.F(s.u) - s.F(s.solution), s.u - s.solution)


FALSE = {
    # The problem
    "a modulus without its hypothesis": (forward_backward, ["monotone"], lambda s: s.modulus > 0),
    "a monotone F taken for a skew one": ("pc-ii", ["monotone"], lambda s: angle(s) == 0),
    "a Lipschitz F taken for a monotone one": (
        "pc-ii",
        ["lipschitz"],
        lambda s: s.L * angle(s) >= 0,
    ),
    "a solution that is no zero of F": ("pc-ii", [], lambda s: norm2(s.F(s.solution)) == 0),
    "a resolvent taken for the projection": (
        forward_backward,
        ["unconstrained"],
        lambda s: s.resolvent(s.u, s.beta) == s.u,
    ),
    "two resolvents taken for one": (
        forward_backward,
        [],
        lambda s: s.resolvent(s.u, s.beta) == s.resolvent(s.u, 2 * s.beta),
    ),
    "a resolvent with a negative step": (backwards, [], lambda s: norm2(s.u_next) >= 0),
    "a point outside Ω": ("pc-i", [], lambda s: dot(s.F(s.solution), s.u_next - s.solution) >= 0),
    # Parameters and step lengths
    "a ϱ that the method does not compute": ("extragradient", [*PLAIN, apart], extragradient_moves),
    "an α* that the method does not compute": (
        "solodov-svaiter",
        [lambda s: norm2(s.u - s.v) > 0],
        lambda s: [s.alpha_star * s.gap2 == s.ascent, s.gap2 > 0],
    ),
    "a ν that each step may choose": ("pc-ii", [], lambda s: s.next.nu == s.nu),
    "the closed lower end of ν": ("ppa-pc1", [], lambda s: s.nu / s.nu == 1),
    "the closed lower end of μ": ("ppa-pc2", [], lambda s: s.mu > 1),
    "a criterion at the next step": (
        "extragradient",
        ["step-size"],
        lambda s: s.next.change2 <= s.next.gap2,
    ),
    "one of two values of γ": (
        "pc-ii",
        [lambda s: s.gamma == 1 or s.gamma == 2],
        lambda s: s.gamma == 1,
    ),
    "a β that is fixed for one step": (
        "pc-ii",
        [lambda s: s.beta == 1],
        lambda s: s.next.beta == 1,
    ),
    # Separable programs and kernels
    "terms that are not convex": ("admm", [], lambda s: (s.v - s.v_star).dot(s.Q(s.z)) >= s.ascent),
    "a linearization with any weight": ("linearized-admm", [], lambda s: s.G_norm2(s.z) >= 0),
    "a symmetric Q": ("splitting", [], lambda s: s.v.dot(s.Q(s.z)) == s.z.dot(s.Q(s.v))),
    "a kernel's modulus outside Ω": (
        "bregman",
        [],
        lambda s: s.h.distance(s.u, s.u_tilde) >= s.mu / 2 * s.gap2,
    ),
    # Memory
    "a state of either sign": (alternating, [], lambda s: s.sign > 0),
    "a step beyond every depth": (late_change, [], lambda s: s.u_next == s.u),
    "a division by the step's number": (late_change, [], lambda s: s.k / s.k == 1),
    # Roots, quotients and Python's logic
    "the root of a square": ("pc-ii", [], lambda s: sqrt((s.gamma - 1) ** 2) == s.gamma - 1),
    "a unit vector": ("pc-ii", [], lambda s: norm2(s.u / norm(s.u)) == 1),
    "a divisor of either sign": (
        "pc-ii",
        [lambda s: s.gamma != 1, lambda s: 1 / (s.gamma - 1) <= 1],
        lambda s: s.gamma >= 2,
    ),
    "the first link of a chain": ("pc-ii", [], lambda s: 1 <= s.gamma <= 2),
    "the first half of an and": ("pc-ii", [], lambda s: s.gamma <= 1 and s.gamma <= 2),
    "the point between two branches": ("pc-ii", [], lambda s: s.gamma < 1 or s.gamma > 1),
    "a hypothesis with an or": (
        "pc-ii",
        [lambda s: s.gamma <= 1 or s.gamma >= 2],
        lambda s: s.gamma <= 1,
    ),
    "Python's max": ("pc-ii", [], lambda s: max(s.gamma, 1) <= 1),
    "one half of an equation": ("pc-ii", [], lambda s: norm2(s.u) == 0),
    "a branch with nothing to show": ("pc-ii", [], lambda s: [] if s.gamma < 2 else s.nu > 1),
}


@pytest.mark.parametrize("kind", FALSE)
def test_a_false_claim_is_not_proved(kind):
    method, given, formula = FALSE[kind]
    assert not is_proved(vicheck.claim(method, given=given)(formula))


def test_a_proximal_map_is_cyclically_monotone_only_by_hypothesis():
    claim = vicheck.claim(forward_backward, given=["subdifferential"])(cyclically_monotone)
    assert is_proved(claim)
    assert not is_proved(claim, ["subdifferential"])


@pytest.mark.parametrize(
    ("method", "given", "formula", "caveat"),
    [
        (forward_backward, [], cyclically_monotone, "that of a convex function"),
        ("extragradient", [], lambda s: (1 + s.rho**2) * s.d2 > 0, "not 0/0"),
        ("pc-ii", [lambda s: s.gamma > 3], lambda s: norm2(s.u) < 0, "contradict"),
    ],
)
def test_a_proof_that_covers_less_than_it_seems_to_says_so(method, given, formula, caveat):
    assert caveat in on_symbols(vicheck.claim(method, given=given)(formula)).reason


@pytest.mark.parametrize(
    ("name", "hypothesis"),
    [("pc:2.4", "standard-predictor"), ("pc:6.24", "prediction"), ("bregman:3.2", "prediction")],
)
def test_a_hypothesis_that_is_built_into_the_model_cannot_be_dropped(name, hypothesis):
    assert on_symbols(CLAIMS[name], [hypothesis]).status == "not_expressible"


def test_a_false_claim_without_vectors_is_refuted():
    assert on_symbols(vicheck.claim("pc-ii")(lambda s: s.gamma <= 1)).status == "refuted"


def step(s):
    """Its name is that of the assumption that a step is taken."""
    return norm2(s.d) >= 0


@pytest.mark.parametrize(
    ("given", "formula", "lemma"),
    [
        # False for a constant F, which has no solution.
        (["skew", *PLAIN, lambda s: s.F_u == s.F_tilde], lambda s: s.u == s.u_tilde, "pc:2.5"),
        ([step], lambda s: norm2(s.d) > 0, "pc:3.5b:half"),
    ],
)
def test_naming_a_lemma_assumes_nothing(given, formula, lemma):
    claim = vicheck.claim("pc-ii", given=given)(formula)
    question = Question(claim, "pc-ii", lemmas=[CLAIMS[lemma]])
    with pytest.raises((NotExpressible, Stuck)):
        [Proof(case, QUICK[:3], []).complete() for case in question.cases()]


def test_a_lemma_about_another_method_is_rejected():
    claim = vicheck.claim("pc-ii")(lambda s: s.beta < 0)
    methods = {"pc-ii": {"depth": 0, "lemmas": ["bregman:1.6"], "cases": [[]]}}
    certificate = {"format": FORMAT, "claim": claim.id, "dropped": [], "methods": methods}
    assert not accepts(claim, certificate)


@pytest.mark.parametrize(
    ("stronger", "formula", "F_u"),
    [
        ("strongly-monotone", lambda s: s.u == s.solution, (0, 0)),
        ("cocoercive", lambda s: s.F(s.u) == s.F(s.solution), (0, 1)),
    ],
)
def test_values_that_are_only_monotone_refute_nothing_stronger(stronger, formula, F_u):
    def violated(given):
        claim = vicheck.claim("pc-ii", given=given)(formula)
        (case,) = Question(claim, "pc-ii").cases_from(Origin(True, 0), projection=True)
        at = {"u": (1, 0), "βF(u)": F_u}
        vectors = [[*map(Fraction, at.get(name, (0, 0)))] for name in case.names.vectors]
        return Witness(case, [Fraction(1)], vectors).violated()

    assert violated([lambda s: angle(s) <= 0])
    assert not violated([stronger, lambda s: angle(s) <= 0])


TWINS = """
import vicheck

def at_most(bound):
    @vicheck.claim("pc-ii")
    def bounded(s):
        return s.gamma <= bound
    return bounded

"""


def test_a_claim_cannot_hide_behind_another_of_its_name(tmp_path):
    file = tmp_path / "twins.py"
    file.write_text(TWINS + "true = at_most(2)")
    certificate = find(load_file(file).claims[0], (), patient=False)
    (tmp_path / "bounded.json").write_text(json.dumps(certificate))
    command = ["prove", "--claims", str(file), "--check", str(tmp_path), "bounded"]
    assert main(command) == 0
    file.write_text(TWINS + "false, true = at_most(1), at_most(2)")
    assert main(command) != 0
