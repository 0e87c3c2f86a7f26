"""The reference's answer to one vector, and the check of a stored answer."""

import json
import math
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import Any

import numpy as np

import viref
from vicheck.auditing.audit import audit
from vicheck.families import family_of
from vicheck.families.strided import Strided
from vicheck.files.documents import PROBLEM_FORMAT
from vicheck.files.problems import problem_from
from vicheck.oracles.sets import RoundedSet
from vicheck.rounding.model import Model
from vicheck.rounding.values import Vec
from vicheck.steps.memory import Memory
from vicheck.steps.run import Run
from vicheck.vectors.sets import Document
from viref.methods.parameters import Count
from viref.numerics.arithmetic import arithmetic_for, norm
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.mpf import decimal_text
from viref.numerics.rationals import EXACT
from viref.oracles.sets import ConvexSet
from viref.running.registry import method_named

DIGITS = 50
_WORKING = arithmetic_for(DIGITS + 25)
_MOST_STEPS = 100
_OUTPUTS = ("u_next", "u_tilde", "rho", "v_tilde", "alpha", "e", "y", "x", "t")


def completed(case: Document) -> Document:
    """The case with the solver's free choices, the expected results and the tolerance."""
    if (
        "method" in case
        and "choices" not in case
        and (v := _steps(case, _WORKING)[0].v) is not None
    ):
        case = case | {"choices": {"v": _short(v).tolist()}}
    expected = {name: _text(value) for name, value in _results(case, _WORKING).items()}
    return case | {"expected": expected, "tolerance": _tolerance(case)}


def _tolerance(case: Document) -> float:
    """A power of two, so that the last bits of the bound do not reach the file.

    A released case keeps its own when the rounding model is sharpened, since users test against it.
    """
    exponent = _released_exponents().get(case["name"])
    return 2.0 ** (math.ceil(math.log2(1.01 * _allowance(case))) if exponent is None else exponent)


@cache
def _released_exponents() -> dict[str, int]:
    text = files("vicheck.vectors").joinpath("released_tolerances.json").read_text("utf-8")
    return dict(json.loads(text))


def disagreement(case: Document) -> str | None:
    """Why a stored case is not what the reference gives now."""
    stored, main = case["expected"], "u_next" if "method" in case else "projection"
    try:
        fresh, rounded = _results(case, _WORKING), _results(case, FLOAT64)[main]
    except Stop as stop:
        return f"the reference takes no step: {stop}"
    if set(stored) != set(fresh):
        return f"it has the results {sorted(stored)}, and the reference {sorted(fresh)}"
    for name, value in fresh.items():
        now = np.atleast_1d(_WORKING.array(_text(value)))
        then = np.atleast_1d(_WORKING.array(stored[name]))
        if now.shape != then.shape or norm(now - then) > norm(now) / 10 ** (DIGITS - 2):
            return f"{name} is {stored[name]}, and the reference gives {_text(value)}"
    if not norm(_WORKING.array(rounded) - fresh[main]) <= _WORKING.number(case["tolerance"]):
        return "the reference in float64 misses the tolerance"
    if "method" in case:
        *earlier, last = _steps(case, _WORKING)
        lines = [{"u": _text(step.u)} for step in earlier]
        u = _text(last.u) if earlier else case["problem"]["start"]
        lines.append({"u": u} | case.get("choices", {}) | stored)
        problem = problem_from(case["problem"])
        report = audit(problem, lines, case["method"], precision=DIGITS, **case["parameters"])
        return None if report.verdict == "pass" else f"its audit is {report}"
    return None


def _steps(case: Document, arithmetic: Arithmetic) -> list[viref.Step]:
    choices, parameters = case.get("choices", {}), dict(case["parameters"])
    if choices:
        chosen = [choices["v"]] if "v" in choices else (choices["x"], choices["u_tilde"])
        parameters["predictor"] = lambda *_: chosen
    problem, method = problem_from(case["problem"]), method_named(case["method"])
    method.read(case["parameters"], problem.dim)
    count = Count().read("steps", case.get("steps", 1), 0, False)
    if count > _MOST_STEPS:
        raise BadInput(f"steps is beyond the limit of {_MOST_STEPS}")
    steps = list(islice(viref.iterate(problem, method, precision=arithmetic, **parameters), count))
    if len(steps) < count:
        raise Stop("it has reached a solution" if steps else "the start is a solution")
    return steps


def _set(case: Document) -> ConvexSet:
    """A set takes its dimension from the problem around it."""
    n = len(case["point"])
    operator = {"type": "affine", "M": np.zeros((n, n)).tolist(), "q": [0] * n}
    problem = problem_from({"format": PROBLEM_FORMAT, "operator": operator, "set": case["set"]})
    if not isinstance(problem, viref.Problem):
        raise BadInput("a projection needs a set")
    return problem.set


def _results(case: Document, arithmetic: Arithmetic) -> Document:
    if "method" not in case:
        return {"projection": _set(case).project(arithmetic.array(case["point"]))}
    step, given = _steps(case, arithmetic)[-1]._asdict(), case.get("choices", {})
    return {name: step[name] for name in _OUTPUTS if step[name] is not None and name not in given}


def _allowance(case: Document) -> float:
    """How far the rounding model lets a float64 result lie from the exact one."""
    model = Model(FLOAT64)
    if "method" not in case:
        return float(RoundedSet(_set(case), model)(Vec(model, FLOAT64.array(case["point"]))).error)
    method, steps = method_named(case["method"]), _steps(case, _WORKING)
    problem = method.posed(problem_from(case["problem"]), case["parameters"])
    parameters, view = method.read(case["parameters"], problem.dim), family_of(method).view
    line = {name: FLOAT64.array(value)[()] for name, value in steps[0].line().items()}
    if len(steps) > 1:
        view, line = Strided, {"u": line["u"]}
    run = Run(problem, method, parameters, model, line["u"], stride=len(steps), theory=False)
    return float(view(run, 0, line, {"u": FLOAT64.array(steps[-1].u_next)}, Memory()).u_next.error)


def _short(v: Vector) -> Vector:
    """v on a grid of 24 bits that keeps its sum, so that it stays on a simplex or in a box."""
    exact = EXACT.array(v)
    grain = EXACT.number(2.0 ** (math.frexp(float(abs(exact).max()))[1] - 24))
    sums = np.array([round(total / grain) * grain for total in np.cumsum(exact)])
    return FLOAT64.array(np.where(exact == FLOAT64.array(v), exact, np.diff(sums, prepend=0)))


def _text(value: Any) -> Any:
    """50 digits of the largest entry, so that noise in the working digits is written as 0."""
    entries = np.atleast_1d(value)
    floor = abs(entries).max() / 10 ** (DIGITS + 10)
    texts = [decimal_text(x, DIGITS) if abs(x) > floor else "0" for x in _WORKING.array(entries)]
    return texts if np.ndim(value) else texts[0]
