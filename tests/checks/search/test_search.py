"""`verify` and `falsify`."""

import shlex
from fractions import Fraction
from itertools import count
from pathlib import Path

import pytest

import vicheck
import viref
from checks.support import SAMPLES, validate
from vicheck import dot, norm2
from vicheck.claims import CLAIMS
from vicheck.claims.general import REPLAY
from vicheck.generate.problems import Space
from vicheck.search.trial import Trial
from vicheck.search.verification import Verification
from viref.methods import prediction, projection
from viref.numerics.errors import Stalled


@vicheck.claim("ppa-pc1", given=["monotone", "step-size"])
def half_under_3_16(s):
    return 2 * s.alpha_star > 1


@vicheck.claim("ppa-pc2", given=["monotone", "step-size"])
def half_under_4_16(s):
    return 2 * s.alpha_star > 1


@vicheck.claim("bregman", given=["monotone", "step-size", "feasible"])
def printed_3_2(s):
    return [s.Theta(a) >= a * s.ascent - a**2 * norm2(s.d) / 2 for a in s.alphas]


@vicheck.claim("extragradient", given=["monotone", "step-size"])
def raised_1_5(s):
    gain = 1.01 * (1 - s.nu**2) * norm2(s.u - s.u_tilde)
    return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution) - gain


@pytest.mark.parametrize(
    ("claim", "drop"),
    [
        (half_under_3_16, ()),
        (half_under_4_16, ()),
        (printed_3_2, ()),
        (raised_1_5, ()),
        ("pc:3.8", "feasible"),
        ("pc:4.11", "monotone"),
        ("pc:4.12", "gamma"),
        ("pc:1.5", "step-size"),
        ("bregman:3.2", "modulus"),
    ],
    ids=lambda value: getattr(value, "id", None),
)
@pytest.mark.sampled(3)
def test_false_statements_are_refuted_exactly_and_can_be_rechecked(vicheck_command, claim, drop):
    found = vicheck.falsify(claim, drop=drop)
    assert (found.proof, found.problem.dim <= 2) == ("exact", True)
    assert all(isinstance(x, Fraction) for x in found.trace[-1]["u"])
    again = vicheck_command(*shlex.split(found.failure.command)[1:], "--json")
    assert again.json["first_failure"]["claim"] == getattr(claim, "id", claim)


def test_an_irrational_counterexample_is_proved_with_arb():
    def on_a_disc(s):
        return isinstance(s.run.problem.set, viref.Ball) and len(s.u) > 1

    @vicheck.claim("extragradient", given=["monotone", on_a_disc])
    def projections_are_rational(s):
        exact = s.model.arithmetic.name == "exact"
        return dot(s.u - s.F_u * s.beta - s.u_tilde, s.u_tilde - s.solution) <= (
            1e99 if exact else 0
        )

    assert vicheck.falsify(projections_are_rational, save=None).proof == "arb"


def test_what_rests_on_a_floating_point_eigenvalue_is_only_evidence():
    @vicheck.claim("linear-approximation")
    def small_matrix(s):
        return s.A.least < 1

    found = vicheck.falsify(small_matrix, save=None)
    assert (found.proof, "not proved" in str(found)) == ("numerical", True)
    assert not Path("vicheck-failures").exists()


def test_finding_nothing_is_not_called_a_proof(capsys):
    assert vicheck.falsify("pc:1.5", examples=30) is None
    assert "decided checks; that is evidence, not a proof" in capsys.readouterr().err


def test_a_claim_that_is_never_decided_is_undecided():
    @vicheck.claim("pc-ii", given=[lambda s: False])
    def vacuous(s):
        return s.rho > 0

    report = Verification([vacuous], examples=2).report()
    assert (report.verdict, report.summary) == ("undecided", "never decided: vacuous")


def test_any_number_of_jobs_gives_the_same_result(vicheck_command):
    for options in (("pc:4.12", "--examples", 40), ("pc:4.11", "--drop", "monotone")):
        one, three = (
            vicheck_command("verify", *options, "--seed", 7, "--json", "--jobs", jobs)
            for jobs in (1, 3)
        )
        assert one.json == three.json
        validate(one.json, "report")


@pytest.mark.slow
def test_a_bare_verify_decides_every_claim_and_property_often(vicheck_command):
    status, report = (
        (outcome := vicheck_command("verify", "--jobs", 1, "--json")).status,
        outcome.json,
    )
    validate(report, "report")
    assert (status, set(report["claims"])) == (0, {"replay", *CLAIMS})
    assert min(tally["holds"] for tally in report["claims"].values()) >= 50
    assert [found["holds"] >= 1000 for found in report["properties"].values()] == [True] * 5
    assert report["examples"]["idle"] < report["examples"]["run"] / 20


def test_verify_shows_one_screen_unless_the_table_is_asked_for(vicheck_command):
    words = ("verify", "fejer-decrease", "half-step", "--examples", 2, "--jobs", 1)
    screen, table = vicheck_command(*words).out, vicheck_command(*words, "--table").out
    names = [line.split()[0] for line in screen.splitlines()[2:7]]
    assert names == ["fejer-decrease", "half-step", "ppa", "pc", "replay"]
    assert ("pc:4.12" in screen, "pc:4.12" in table) == (False, True)


@pytest.mark.parametrize("giving_up", [viref.Stop, Stalled, None])
def test_a_reference_that_gives_up_fails(vicheck_command, monkeypatch, giving_up):
    right = projection.predictor_for

    def tiring(*given):
        predict, calls = right(*given), count()

        def prediction(u):
            if next(calls) < 2:
                return predict(u)
            if giving_up:
                raise giving_up("tired")
            return None

        return prediction

    monkeypatch.setattr(projection, "predictor_for", tiring)
    outcome = vicheck_command("verify", "pc:1.5", "--jobs", 1, "--json")
    failure = outcome.json["first_failure"]
    assert (outcome.status, failure["claim"], failure["step"]) == (1, "stop", 2)


@pytest.mark.parametrize("name", ["rho_clears_a_half", "residual_stays_small", "rises_steadily"])
@pytest.mark.sampled(3)
def test_narrow_conjectures_are_refuted_and_recheck(vicheck_command, name):
    words = ("verify", "--claims", SAMPLES / "conjectures.py", name, "--jobs", 1, "--json")
    failure = vicheck_command(*words).json["first_failure"]
    assert (failure["claim"], failure["proof"][:15]) == (name, "proved in exact")
    again = vicheck_command(*shlex.split(failure["command"])[1:], "--json")
    assert again.json["first_failure"]["claim"] == name


def test_a_claim_is_tried_beyond_the_hypotheses_that_it_does_not_list():
    @vicheck.claim("extragradient", given=["monotone"])
    def fejer(s):
        return norm2(s.u_next - s.solution) <= norm2(s.u - s.solution)

    (finding,) = vicheck.falsify(fejer, save=None).failure.diagnosis
    assert 'does not meet the hypothesis "step-size"' in finding


OWN = """
import vicheck
from vicheck import norm2

@vicheck.method(parameters={"eta": None, "mu": "1/2"}, state={"push": lambda s: 0 * s.u})
def heavy_ball(s):
    push = s.mu * s.push + s.F(s.u)
    return {"u_next": s.project(s.u - s.eta * push), "push": push}
"""
OWN_CLAIMS = """
def short(s):
    return [s.eta * s.L <= 1 / 4, s.mu < 1]

@vicheck.claim(heavy_ball, given=["cocoercive", "lipschitz", short])
def moves_shrink(s):
    return norm2(s.next.u_next - s.u_next) <= norm2(s.u_next - s.u)

@vicheck.claim("pc-i", given=["monotone", "step-size"])
def rho_falls(s):
    return s.next.rho <= s.rho
"""


@pytest.mark.parametrize("name", ["moves_shrink", "rho_falls"])
def test_claims_about_two_steps_are_refuted_with_a_proof_and_recheck(vicheck_command, name):
    Path("own.py").write_text(OWN + OWN_CLAIMS)
    words = ("verify", "--claims", "own.py", name, "--jobs", 1, "--json")
    failure = vicheck_command(*words).json["first_failure"]
    assert (failure["claim"], failure["step"], failure["proof"][:6]) == (name, 0, "proved")
    again = vicheck_command(*shlex.split(failure["command"])[1:], "--json").json
    assert (again["first_failure"]["claim"], again["claims"]["replay"]["violated"]) == (name, 0)


def test_a_method_without_a_claim_is_replayed(vicheck_command):
    Path("own.py").write_text(OWN)
    outcome = vicheck_command("verify", "--claims", "own.py", "--examples", 10, "--json")
    assert (outcome.status, list(outcome.json["claims"])) == (0, ["replay"])


def test_an_interrupted_search_reports_what_it_has():
    def interrupt(done, total):
        raise KeyboardInterrupt

    report = Verification([CLAIMS["pc:1.5"]], examples=300, jobs=2, progress=interrupt).report()
    assert (report.verdict, report.summary[:11]) == ("undecided", "interrupted")
    assert report.claims["pc:1.5"].holds > 0


def test_verify_catches_a_fault_in_the_reference(vicheck_command, monkeypatch):
    right = prediction.predict

    def stale(problem, u, F_u, beta):
        return right(problem, u, F_u, beta)._replace(F_tilde=F_u)

    monkeypatch.setattr(prediction, "predict", stale)
    outcome = vicheck_command("verify", "pc:1.5", "--jobs", 1, "--json")
    assert (outcome.status, outcome.json["summary"]) == (
        1,
        "pc:1.5 is violated, and so is the replay",
    )
    assert vicheck_command(*shlex.split(outcome.json["first_failure"]["command"])[1:]).status == 1


def test_the_search_finds_that_1_5_is_attained_and_that_6_14_has_slack(vicheck_command):
    claims = vicheck_command(
        "verify", "pc:1.5", "pc:6.14:bound", "--search", "--examples", 30, "--json"
    ).json["claims"]
    assert claims["pc:1.5"]["tightest"] < 1e-6
    # ϱ²‖d‖² ≥ (1 − ν²)‖u − ũ‖², which is more than twice what (6.14) promises.
    assert claims["pc:6.14:bound"]["tightest"] >= 1


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def broken(:", "claims.py"),
        ("x = 1", "defines no claim"),
        (
            "m = vicheck.method('pc-i')(lambda s: 1)\nc = vicheck.claim(m)(lambda s: s.u[0] > 0)",
            "must return the next iterate",
        ),
        (
            "@vicheck.claim('pc-ii')\ndef c(s):\n    return s.rh0 > 0",
            "claims.py, line 4: AttributeError",
        ),
        ("@vicheck.claim('pc-ii')\ndef c(s):\n    return True", "must return a comparison"),
        ("@vicheck.claim('pc-ii', given='monotonic')\ndef c(s): pass", "did you mean monotone"),
    ],
)
def test_a_mistake_in_a_claims_file_is_bad_input(vicheck_command, body, message):
    Path("claims.py").write_text(f"import vicheck\n{body}\n")
    outcome = vicheck_command("verify", "--claims", "claims.py", "--jobs", 2)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err


@pytest.mark.parametrize("method", ["continuation", "inexact-linear-approximation"])
def test_a_claim_alone_sees_what_earlier_steps_left(method):
    claims = [claim for claim in CLAIMS.values() if method in claim.methods]
    for claim in claims:
        alone, replayed = (
            Trial(method, chosen, Space(), 6) for chosen in ([claim], [REPLAY, claim])
        )
        case = alone.case(
            {"choice": "quasi-newton", "dimension": 2, "alpha": Fraction(1, 2), "A[1][0]": 1}
        )
        assert alone.check(case).claims[claim.id] == replayed.check(case).claims[claim.id]
