"""Audits of composite problems, of schedules, and of what a user declares or supplies."""

import json
import runpy
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import vicheck
import viref
from checks.support import EXAMPLES, SAMPLES, complementarity, reference_steps, validate
from vicheck import Parameter, StepSize, concatenate, norm2
from vicheck.files.problems import problem_document
from vicheck.kinds import TERMS
from viref.running.registry import METHODS

LIBRARIES = SAMPLES / "libraries"
INDEX = json.loads((LIBRARIES / "index.json").read_text())
OPTIMIZERS = runpy.run_path(str(EXAMPLES / "optimizers.py"))
OWN = {"adam": "adam", "sgd-momentum": "momentum", "alternating-gda": "alternating"}


@pytest.mark.parametrize("entry", INDEX, ids=lambda entry: entry["trace"])
def test_a_librarys_trace_and_the_same_with_a_spoilt_row(entry):
    rows, method = np.loadtxt(LIBRARIES / entry["trace"], delimiter=","), entry["method"]
    method = OPTIMIZERS[OWN[entry["trace"][6:-4]]] if method == "own" else method
    problem = vicheck.load_problem(LIBRARIES / entry["problem"])
    validate(document := problem_document(problem), "problem")
    assert problem_document(vicheck.load_problem(document)) == document
    report = vicheck.audit(problem, rows, method, **entry["parameters"])
    assert report.verdict == entry["verdict"]
    assert report or report.first_failure.step == entry["first_bad_step"]
    row = 17 if report else 3
    rows[row, 2] += 1e-9
    assert vicheck.audit(problem, rows, method, **entry["parameters"]).first_failure.step == row - 1


def test_a_users_fista_hides_ours():
    own = runpy.run_path(str(SAMPLES / "ordinary" / "fista.py"))["fista"]
    files = [SAMPLES / "ordinary" / f"fista_float32.{suffix}" for suffix in ("json", "jsonl")]
    assert "further:fista:energy" not in vicheck.assert_audit(*files, own).claims


def warm_up(k):
    return min(k, 4) / 40


@pytest.mark.parametrize(
    ("method", "others"),
    [
        ("extragradient", {}),
        ("pc-ii", {"gamma": [1, 1.5] * 8}),
        ("ppa", {}),
        ("ppa-pc2", {"gamma": 1.5}),
        ("fista", {}),
        ("popov", {}),
        ("mirror-prox", {}),
        ("davis-yin", {}),
    ],
)
@pytest.mark.parametrize("precision", ["float32", 30])
def test_a_schedule_with_a_warm_up(method, others, precision):
    problem, options = complementarity(start=[2, 0.25, 1]), {"precision": precision, **others}
    steps = reference_steps(problem, method, 16, beta=warm_up, **options)
    vicheck.assert_audit(problem, steps, method, **options)  # the records hold the values
    if method != "ppa-pc2":
        rows = [{"u": step.u} for step in steps]
        vicheck.assert_audit(problem, rows, method, beta=[*map(warm_up, range(15))], **options)
        late = vicheck.audit(problem, rows, method, beta=lambda k: warm_up(k - (k > 2)), **options)
        assert late.first_failure.step == 3


def test_a_schedule_counts_the_rows_that_are_left_out_and_must_last():
    problem, beta = complementarity(start=[2, 0.25, 1]), [k / 100 for k in range(20)]
    rows = [step.u for step in reference_steps(problem, "extragradient", 99, beta=beta)]
    assert len(rows) == 20
    vicheck.assert_audit(problem, rows, "extragradient", beta=beta, rows="4-")
    with pytest.raises(viref.BadInput, match="schedule has no valid value"):
        vicheck.audit(problem, rows, "extragradient", beta=beta[:9])
    with pytest.raises(viref.BadInput, match=r"beta\[1\] = .* outside the range"):
        vicheck.audit(problem, rows, "extragradient", beta=[1, -1])
    assert viref.solve(problem, "fista", beta=beta).status == "step_limit"


def test_a_declared_range_holds_zero_and_negative_numbers():
    @vicheck.method(parameters={"rate": StepSize(), "beta1": Parameter("(-1/2, 1)", 0)})
    def heavy_ball(s):
        return s.u - s.rate * s.F(s.u) + s.beta1 * (s.u - s.previous)

    problem = complementarity(start=[2, 0.25, 1])
    steps = reference_steps(problem, heavy_ball, 12, rate=0.1, beta1=-0.25)
    vicheck.assert_audit(problem, steps, heavy_ball, rate=0.1, beta1=-0.25)
    assert vicheck.audit(problem, steps, heavy_ball, rate=0.1).verdict == "fail"
    with pytest.raises(viref.BadInput, match="outside the range"):
        vicheck.audit(problem, steps, heavy_ball, rate=0.1, beta1=1)
    inside = vicheck.claim(heavy_ball)(lambda s: [s.beta1 > -0.5, s.beta1 < 1])
    assert vicheck.prove(inside).status == "proved"
    assert vicheck.falsify(inside, examples=40, save=None) is None
    found = vicheck.falsify(vicheck.claim(heavy_ball)(lambda s: s.beta1 >= 0), save=None)
    assert found.parameters["beta1"] < 0
    with pytest.raises(viref.BadInput, match="not a range"):
        Parameter("0..1")


@vicheck.method(
    parameters={"tau": StepSize(), "sigma": StepSize()}, state={"p": lambda s: 0 * (s.A @ s.u)}
)
def own_condat_vu(s):
    x = s.g.prox(s.u - s.tau * (s.F(s.u) + s.A.T @ s.p), s.tau)
    return {"u_next": x, "p": s.h.conjugate.prox(s.p + s.sigma * (s.A @ (2 * x - s.u)), s.sigma)}


@vicheck.method(parameters={"tau": StepSize(), "sigma": StepSize()})
def sliced_condat_vu(s):
    x, p = s.u[:3], s.u[3:]
    x_next = s.g.prox(x - s.tau * (s.F(x) + s.A.T @ p), s.tau)
    return concatenate(x_next, s.h.conjugate.prox(p + s.A @ (2 * x_next - x) * s.sigma, s.sigma))


def fused(start):
    F = viref.LeastSquares(np.eye(3), [3, -1, 2])
    return viref.Composite(
        F, viref.Orthant(3), viref.HuberTerm(0.25), [[1, -1, 0], [0, 1, -1]], start=start
    )


def test_a_users_step_calls_g_h_and_A():
    sizes = {"tau": 0.25, "sigma": 0.5}
    ours = reference_steps(fused([1, 1, 1, 0, 0]), "condat-vu", 40, first="primal", **sizes)
    answer = viref.solve(fused(None)).x
    for method, n in ((own_condat_vu, 3), (sliced_condat_vu, 5)):
        problem, rows = fused([1, 1, 1, 0, 0][:n]), [step.u[:n] for step in ours]
        vicheck.assert_audit(problem, rows, method, **sizes)
        assert vicheck.audit(problem, rows, method, tau=0.25, sigma=0.501).verdict == "fail"
        assert viref.solve(problem, method, **sizes).x == pytest.approx(answer)
    vicheck.assert_audit(fused(None), [step.u for step in ours], sliced_condat_vu, **sizes)


def test_a_claim_about_a_users_splitting_is_searched_and_proved():
    @vicheck.claim(own_condat_vu, given=["monotone"])
    def primal_step(s):
        slope = (s.u - s.u_next) / s.tau - s.F(s.u) - s.A.T @ s.p
        return vicheck.dot(slope + s.F(s.solution) + s.A.T @ s.p_star, s.u_next - s.solution) >= 0

    assert vicheck.prove(primal_step).status == "proved"
    assert vicheck.falsify(primal_step, examples=30, save=None) is None
    closer = vicheck.claim(own_condat_vu)(
        lambda s: norm2(s.u_next - s.solution) <= norm2(s.u - s.solution)
    )
    assert vicheck.falsify(closer, save=None)


def test_the_resolvent_of_F():
    @vicheck.method(parameters={"beta": StepSize()})
    def implicit(s):
        return s.F.resolvent(s.u, s.beta)

    problem = viref.Problem(
        viref.AffineArctan([[1, 2], [-2, 0]], [1, 1], [1, 3]), viref.Whole(2), start=[3, 1]
    )
    rows = [step.u for step in reference_steps(problem, "ppa", 14, beta=0.5)]
    vicheck.assert_audit(problem, rows, implicit, beta=0.5)
    assert vicheck.audit(problem, rows, implicit, beta=0.5 + 1e-9).verdict == "fail"

    @vicheck.claim(implicit, given=["monotone", "unconstrained"])
    def fejer(s):
        return norm2(s.u_next - s.solution) + norm2(s.u_next - s.u) <= norm2(s.u - s.solution)

    assert vicheck.prove(fejer).status == "proved"


def test_a_claim_about_entries_is_searched_but_not_proved():
    @vicheck.claim(OPTIMIZERS["adam"])
    def squares(s):
        return vicheck.sum(s.next.v) >= s.b2 * vicheck.sum(s.v)

    assert vicheck.falsify(squares, examples=20, save=None) is None
    assert vicheck.prove(squares).status == "not_expressible"


@pytest.mark.parametrize(
    ("declared", "applies"),
    [
        ({}, []),
        ({"lipschitz": 3, "modulus": 1}, ["contraction"]),
        ({"cocoercive": "1/3"}, ["fejer"]),
        ({"lipschitz": 3, "modulus": 1, "cocoercive": True}, ["fejer", "contraction"]),
        ({"lipschitz": 0.5, "modulus": 0.5, "cocoercive": True}, []),
    ],
)
def test_the_theorems_apply_to_a_function_as_it_is_declared(declared, applies):
    F = viref.Function(lambda u: u + 2 * np.tanh(u) - 1, **declared)
    problem = viref.Problem(F, viref.Orthant(2), start=[3, 1])
    steps = reference_steps(problem, "projected-gradient", 12, beta=0.1)
    report = vicheck.assert_audit(problem, steps, "projected-gradient", beta=0.1)
    held = [name.split(":")[-1] for name, tally in report.claims.items() if tally.holds]
    assert held == ["replay", *applies]
    assert any("declared" in warning for warning in report.warnings) == bool(
        declared and not applies
    )


def soft(w, step):
    return np.sign(w) * np.maximum(abs(w) - step, 0)


@pytest.mark.parametrize(
    ("g", "verdict"),
    [
        (viref.ProxTerm(soft), "pass"),
        (viref.ProxTerm(lambda w, step: w * (abs(w) > step)), "fail"),
        (viref.oracles.sets.Projection(lambda w: w / max(1, np.linalg.norm(w)), 3), "pass"),
        (viref.oracles.sets.Projection(lambda w: w / max(1, abs(w).sum()), 3), "fail"),
    ],
)
def test_a_users_map_is_held_to_firm_nonexpansiveness(g, verdict):
    problem = viref.Composite(complementarity().operator, g, start=[2, 0.25, 1])
    steps = reference_steps(problem, "extragradient", 20, beta=0.2)
    report = vicheck.audit(problem, steps, "extragradient")
    assert (report.verdict, report.claims["replay"].violated) == (verdict, 0)
    assert bool(report.claims["firmly-nonexpansive"].violated) == (verdict == "fail")


@pytest.mark.parametrize("coupled", [False, True])
def test_sparse_data_stays_sparse(coupled):
    n = 4000
    D = sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(n - 1, n))
    P = sparse.eye_array(n) + (D.T @ D) * coupled
    problem = viref.Composite(
        None, viref.QuadraticTerm(P, np.sin(np.arange(n))), viref.L1Term(0.1), D
    )
    sizes = {"tau": 0.4, "sigma": 0.5, "first": "primal"}
    tracemalloc.start()
    rows = np.array([step.u for step in reference_steps(problem, "pdhg", 12, **sizes)])
    vicheck.assert_audit(problem, rows, "pdhg", **sizes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n * 8 / 4
    rows[5, 7] += 1e-9
    assert vicheck.audit(problem, rows, "pdhg", **sizes).first_failure.step == 4


def by_the_reference(method, **changes):
    def solver(document):
        validate(document, "problem")
        run = document["run"]
        values = run["parameters"] | {k: run["parameters"][k] * x for k, x in changes.items()}
        steps = reference_steps(
            vicheck.load_problem(document), method, run["steps"], unchecked=True, **values
        )
        return [document["start"], *(step.u_next for step in steps)]

    return solver


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("davis-yin", {}),
        ("condat-vu", {}),
        ("fista", {"terms": list(TERMS)}),
        ("davis-yin", {"terms": ["group_l2", "psd_cone"], "beta": 0.5}),
        ("condat-vu", {"terms": ["huber", "nuclear"], "first": "dual"}),
        ("pdhg", {"terms": ["elastic_net", "group_l2"]}),
        ("admm", {"terms": ["nuclear", "huber"]}),
        ("extragradient", {"sets": ["psd_cone", "box"], "operators": ["logistic"]}),
        ("forward-reflected", {"sets": ["box"], "beta": warm_up}),
        (OPTIMIZERS["adam"], {"sets": ["whole"]}),
        (own_condat_vu, {"terms": ["huber"]}),
    ],
    ids=lambda x: getattr(x, "name", None),
)
@pytest.mark.soak
def test_conform_passes_the_reference_and_not_a_step_that_is_off(method, options):
    options = options | {"steps": 20, "save": None}
    vicheck.assert_conforms(by_the_reference(method), method, **options)
    name = min({"beta", "tau", "lr"} & METHODS.get(method, method).parameters.keys())
    if not callable(options.get(name)):
        with pytest.raises(AssertionError, match="replay"):
            vicheck.assert_conforms(by_the_reference(method, **{name: 1.001}), method, **options)


def test_conform_tries_a_proximal_map_alone():
    def huber(document, branch):
        term, step = document["prox"]["term"], document["prox"]["step"]
        delta, t = term["delta"], step * term["weight"]
        for w in np.array(document["run"]["points"]):
            yield np.where(
                abs(w) <= delta + t * branch, w * delta / (delta + t), w - t * np.sign(w)
            )

    vicheck.assert_conforms(lambda x: huber(x, 1), "projection", terms=["huber"])
    with pytest.raises(AssertionError, match="not the proximal point"):
        vicheck.assert_conforms(lambda x: huber(x, 0), "projection", terms=["huber"], save=None)
