"""Every label has a claim, and every claim can fail."""

from collections import defaultdict
from functools import cache, cached_property
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import vicheck
import viref
from checks.support import reference_steps
from vicheck.auditing.judge import Judge
from vicheck.claims import CLAIMS, PROPERTIES
from vicheck.families import family_of
from vicheck.families.cases import build_case
from vicheck.families.path import Path
from vicheck.generate.problems import Space
from vicheck.genes import Genes
from vicheck.rounding.model import Model
from vicheck.search.trial import Trial
from viref.numerics.floats import FLOAT64

LABELS = {
    "ppa": "2.1, 2.2, 2.3, 2.4, Lemma 2.1, 2.6, 2.9, Remark 2.1, 3.3, Remark 3.1, 3.11, 3.13, "
    "3.14, 3.15, 3.16, 3.17, 3.18, Theorem 3.1, 3.21, 3.23, 3.24, 3.25, 4.3, 4.4, 4.5, "
    "Remark 4.1, 4.12, 4.14, 4.15, 4.16, 4.17, 4.18, 4.19, 4.20, 4.21, Theorem 4.1, 5.5, 5.6, "
    "5.8, 5.12",
    "pc": "1.3b, 1.5, 2.3, 2.4, 2.5, 3.1, 3.3, 3.4, 3.5a, 3.5b, 3.6a, 3.7, 3.8, 4.3, 4.4, 4.11, "
    "4.12, 5.3, 5.6, 5.10, 5.11, 6.9, 6.12, 6.14, 6.21, 6.22, 6.24, 6.28, 6.29, 6.30, 6.31",
    "bregman": "1.6, 1.7, 1.9, 1.11, 1.12, Remark 1.3, 2.2, 2.3, 2.4, 2.6, 3.2, 3.3, 3.8, 3.9, "
    "3.10, Theorem 3.3, 4.4, 4.7",
    "linear": "Theorem 1, Corollary 1, Theorem 2, Theorem 3, Theorem 4, 12, Theorem 5, 13, 14, "
    "Theorem 6",
}


def test_every_label_is_cited(vicheck_command):
    cited = defaultdict(set)
    for claim in vicheck_command("claims", "--json").json:
        assert claim["id"] in CLAIMS
        assert claim["statement"]
        cited[claim["paper"]].update(claim["equations"])
    assert cited.pop("further") == set()
    assert cited == {paper: set(labels.split(", ")) for paper, labels in LABELS.items()}


def test_each_claim_has_its_kind(vicheck_command):
    kinds = {claim["id"]: claim["kind"] for claim in vicheck_command("claims", "--json").json}
    criteria = {name for name, kind in kinds.items() if kind == "criterion"}
    assert criteria == {"pc:1.3b", "ppa:3.16", "ppa:3.21", "ppa:4.16", "bregman:1.6"}
    assert (kinds["pc:3.4:identity"], kinds["bregman:3.3"]) == ("identity", "identity")
    assert {kinds[claim.id] for _, claims in PROPERTIES.values() for claim in claims} == {"theorem"}


def test_a_property_selects_its_claims(vicheck_command):
    chosen = {claim["id"] for claim in vicheck_command("claims", "half-step", "--json").json}
    assert chosen == {"pc:3.5b:half", "pc:6.14:half", "pc:6.30:definite", "ppa:3.23"}
    assert "did you mean half-step" in vicheck_command("claims", "halfstep").err


@cache
def clean_run(method, seed):
    """A short run on a plain problem. Some claims need the whole space or a skew matrix."""
    known = {"operator": "affine", "u scale": 0, "F scale": 0, "distance": 0, "declared": True}
    known |= {"set": ("whole", "orthant", "box")[seed % 3], "dimension": 2 + seed % 2}
    known |= {"bound on xi": 1 + seed % 2}
    known |= {"matrix": "skew"} if seed % 6 == 0 else {}
    known |= {"operator": "affine_arctan"} if seed % 6 == 5 else {}
    known |= (
        {"kernel": ("identity", "quadratic", "entropy")[seed % 3]} if "bregman" in method else {}
    )
    trial = Trial(method, [], Space(usual=True), steps=2)
    case = build_case(Genes(known, Random(seed).randint), method, trial.space)
    run = trial.run(case, Model(FLOAT64))
    return run, trial.lines(case, run)


def outcomes(claim, runs):
    for run, lines, view in runs:
        judge = Judge(run, view, [claim])
        for line, following in pairwise(lines):
            judge.step(line, following)
        yield judge.report.claims[claim.id]


def clean_runs(claim, mutate=lambda view: view):
    for seed in range(60):
        for method in claim.methods:
            yield *clean_run(method, seed), mutate(family_of(method).view)


def corrupted_runs(claim):
    random = np.random.default_rng(0)
    for run, lines, view in clean_runs(claim):
        for name in [name for name, value in lines[0].items() if name != "t"] * (len(lines) > 1):
            for size in (0.3, 30):
                index = int(name == "u")
                value = lines[index][name]
                noise = random.standard_normal(np.shape(value)) * size
                spoilt = value + noise if np.ndim(value) else value * size
                yield (
                    run,
                    [*lines[:index], {**lines[index], name: spoilt}, *lines[index + 1 :]],
                    view,
                )


def mutant(name, factor):
    def mutate(view):
        original = getattr(view, name)
        if isinstance(original, cached_property | property):
            right = original.func if isinstance(original, cached_property) else original.fget
            return type("Mutant", (view,), {name: property(lambda s: right(s) * factor)})
        return type("Mutant", (view,), {name: lambda s, *given: original(s, *given) * factor})

    return mutate


def stretched_path(view):
    class Stretched(Path):
        def point(self, t):
            return super().point(t) * 1000 if 0 < t.value < 1 else super().point(t)

    return type("Mutant", (view,), {"path": property(lambda s: Stretched(s.run))})


def falling_residual(view):
    return type("Mutant", (view,), {"e": lambda s, u, F, beta: view.e(s, u, F, 1 / beta)})


def mu_ignored(view):
    return type("Mutant", (view,), {"mu": property(lambda s: s.number(1))})


def symmetric_operator(view):
    def F_w(s, x, v):
        F_x, F_v = view.F_w(s, x, v)
        return -F_x, F_v

    return type("Mutant", (view,), {"F_w": F_w})


# Identities, and links that follow from their hypotheses whatever the data: only a wrong formula
# can break these. Every other claim must be broken by corrupted data.
MUTANTS = {
    "bregman:1.12": mutant("grad_u", 8),
    "bregman:remark-1.3": mutant("grad_tilde", 8),
    "bregman:2.3:second": mutant("ascent", 1 / 8),
    "bregman:2.4:first": mutant("d", 8),
    "bregman:2.4:second": mutant("d", 8),
    "bregman:3.3": mutant("grad_u", 8),
    "bregman:3.8": mutant("alpha_star", 1 / 8),
    "bregman:3.10:lower": mutant("distance2", 8),
    "bregman:theorem-3.3": mutant("D", 1 / 1000),
    "linear:theorem-3": stretched_path,
    "linear:12": stretched_path,
    "linear:theorem-2:continuity": stretched_path,
    "linear:theorem-4": mutant("F", 8),
    "linear:13": mutant("f_k", 8),
    "linear:theorem-6:printed": mutant("alpha", -1),
    "pc:2.5": mutant("beta", -1),
    "pc:3.4:identity": mutant("gap_dot_d", 8),
    "pc:3.4:bound": mutant("gap_dot_d", 1 / 8),
    "pc:3.5b:positive": mutant("rho", 8),
    "pc:3.5b:half": mutant("rho", 1 / 8),
    "pc:6.9": mutant("gap_dot_d", 1 / 8),
    "pc:6.14:half": mutant("alpha_star", 1 / 8),
    "pc:6.14:bound": mutant("alpha_star", 1 / 8),
    "ppa:lemma-2.1": mutant("project", 8),
    "ppa:lemma-2.1:converse": mutant("e", 8),
    "ppa:5.6:no-prediction": mutant("e", 8),
    "ppa:2.6": falling_residual,
    "ppa:3.11": mutant("Psi", 8),
    "ppa:3.13": mutant("alpha", 8),
    "ppa:3.15": mutant("ascent", 8),
    "ppa:3.17:numerator": mutant("ascent", 1 / 8),
    "ppa:3.17:length": mutant("alpha_star", 1 / 8),
    "ppa:3.17:profit": mutant("Psi", 1 / 8),
    "ppa:3.23": mutant("alpha_star", 1 / 8),
    "ppa:3.24": mutant("Psi", 1 / 8),
    "ppa:4.12": mutant("Phi", 8),
    "ppa:4.14": mutant("alpha", 8),
    "ppa:4.17": mutant("ascent", 1 / 8),
    "ppa:4.18:first": mutant("d2", 8),
    "ppa:4.18:second": mu_ignored,
    "ppa:4.18:third": mutant("gap2", 8),
    "ppa:4.19:first": mutant("d2", 8),
    "ppa:4.19:second": mutant("cross", 8),
    "ppa:4.20:length": mutant("alpha_star", 1 / 8),
    "ppa:4.20:profit": mutant("Phi", 1 / 8),
    "ppa:5.8": mutant("cross", 8),
    "ppa:5.12": mutant("ascent", 8),
    "pc:6.21": symmetric_operator,
    "pc:6.24": mutant("v_star", 8),
    "pc:6.29": mutant("q", 8),
    "pc:6.30:semidefinite": mutant("alpha_star", 1 / 8),
    "pc:6.30:definite": mutant("alpha_star", 1 / 8),
    "pc:6.31:bound": mutant("alpha_star", 1 / 8),
}


@pytest.mark.parametrize("claim", CLAIMS.values(), ids=CLAIMS)
def test_claim_can_be_violated(claim):
    runs = clean_runs(claim, MUTANTS[claim.id]) if claim.id in MUTANTS else corrupted_runs(claim)
    assert any(tally.violated for tally in outcomes(claim, runs))


def test_1_5_is_an_equality_on_the_rotation():
    problem = viref.catalogue.named("rotation")
    steps = reference_steps(problem, "extragradient", 4, beta="1/2", nu="1/2", precision="exact")
    tally = vicheck.audit(problem, steps, "extragradient", nu="1/2").claims["pc:1.5"]
    assert (tally.holds, tally.tightest) == (4, 0)


def test_theorem_4_where_f_is_strongly_monotone_only_at_the_solution():
    # f′ vanishes at π, yet x·f(x) ≥ 0.78x².
    f = viref.Function(lambda x: x + np.sin(x), lambda x: np.diag(1 + np.cos(x)))
    problem = viref.Problem(f, viref.Whole(1), start=[7])
    steps = reference_steps(problem, "continuation", 30, homotopy="convex", partition=8)
    report = vicheck.audit(problem, steps, "continuation", homotopy="convex")
    assert report.verdict == "pass"
    assert min(report.claims[name].holds for name in ("linear:theorem-4", "linear:12")) >= 20
    assert report.claims["linear:theorem-5"].holds == 0


def test_theorem_1_does_not_hold_where_newton_cycles():
    def claims(start):
        F = viref.catalogue.named("newton-cycle").operator
        problem = viref.Problem(F, viref.Whole(1), start=[start], solution=[0])
        steps = reference_steps(problem, "linear-approximation", 18)
        dropping = vicheck.audit(problem, steps, "linear-approximation", drop=["contracting"])
        return vicheck.audit(problem, steps, "linear-approximation").claims, dropping.verdict

    theorems = ("linear:theorem-1:contraction", "linear:corollary-1:contraction")
    cycling, without_hypothesis = claims(3)
    assert (cycling["linear:theorem-1"].holds, without_hypothesis) == (18, "fail")
    assert [cycling[name].decided for name in theorems] == [0, 0]
    from_outside, _ = claims(1000)  # each step comes nearer, but only as far as the cycle
    assert [from_outside[name].decided for name in theorems] == [0, 0]
    converging, _ = claims(1)
    assert all(converging[name].holds >= 3 for name in theorems)


def test_printed_bregman_step_diverges_and_the_audit_says_why():
    problem = viref.Problem(viref.Affine([["3/4"]], [0]), viref.Whole(1), start=[1])
    settings = {"kernel": {"type": "quadratic", "Q": [["1/4"]]}, "gamma": 1, "sigma": 1}
    exact = {"beta": 1, "precision": "exact", "predictor": lambda _, x, beta: [x / 4]}
    steps = reference_steps(problem, "bregman", 3, **settings, **exact)
    assert [step.u_next[0] for step in steps] == [-2, 4, -8]
    report = vicheck.audit(problem, steps, "bregman", **settings)
    assert report.claims["bregman:3.2"].not_applicable == 3
    assert "sigma exceeds the kernel's modulus" in str(report)
    assert vicheck.audit(problem, steps, "bregman", drop=["modulus"], **settings).verdict == "fail"
