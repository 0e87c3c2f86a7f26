"""A method's parameters for a case: valid with room to spare, and different from case to case."""

import math
from fractions import Fraction
from functools import cache
from typing import TypeAlias

import numpy as np

import viref
from vicheck.conformance.problems import definite
from vicheck.conformance.request import Request
from vicheck.families.users import names_a_step_size
from vicheck.generate.draw import power_of_two, slope_of
from vicheck.genes import Genes
from viref.methods.explicit import Explicit
from viref.methods.parameters import Number
from viref.problems.separable import AnyProblem

Chosen: TypeAlias = dict[str, object]

_SLOW = 16
_PARTITIONS = (
    (0.25, 0.5, 0.75, 1),
    (0.125, 0.5, 1),
    (0.3, 0.45, 0.8, 0.9, 1),
    (0.1, 0.2, 0.4, 0.7, 0.8, 0.9, 1),
)


def short(g: Genes, x: float) -> float:
    """Just below x, with three decimal digits or two binary ones."""
    if g.choice("digits", ("few", "many")) == "many":
        return float(f"{x * 0.99:.2e}")
    power = float(power_of_two(x))
    return power * 1.5 if power * 1.5 <= x else power


def parameters_for(g: Genes, request: Request, problem: viref.Problem) -> Chosen:
    """The parameters for a case. The caller drops those that the method does not have."""
    slow = g.choice("pace", ("usual", "slow")) == "slow"
    stretch = 1 / _SLOW if slow else 1
    if request.line_search and not slow:
        inexact = "step_rule" not in request.spec.parameters  # its inner iteration feels βL
        stretch = g.choice("too long", (4, 2, 8, 3) if inexact else (4, 2, 48, 3, 2.5, 12, 5000))
    if isinstance(request.spec, Explicit):
        return defined_parameters(g, request, problem, slope_of(problem), stretch)
    tolerance = g.choice("nu", (0.9, 0.5, 0.7, 0.3) if request.line_search else (0.9,))
    bound = min(float(request.fixed.get(name, tolerance)) for name in ("nu", "eta")) or 0.5
    if kernel := request.fixed.get("kernel"):
        bound *= float(kernel.moduli(problem.set, np.ones(problem.dim))[0])
    beta = bound * g.choice("beta", (0.9, 0.7)) * stretch / slope_of(problem)
    chosen: Chosen = {"beta": short(g, beta), "nu": tolerance, "eta": tolerance}
    if request.family.linearizes:
        return chosen | _linear(g, request, problem, slow)
    chosen["gamma"] = g.choice("gamma", (1.5, 1.75, 0.5, 1.25, 1.9, 0.8))
    if (
        "H" in request.spec.parameters
        and request.family.is_replayed
        and g.choice("metric", ("identity", "definite", "definite")) != "identity"
    ):
        chosen["H"] = definite(g, "H", problem.dim) * 2
    if "mu" in request.spec.parameters and "kernel" not in request.spec.parameters:
        chosen["mu"] = g.choice("mu", (4, 1, 2) if request.line_search else (4,))
    if "kernel" in request.spec.parameters:
        chosen |= {"kernel": _euclidean(problem.dim), "variant": "general"}
    return chosen


@cache
def _euclidean(n: int) -> viref.QuadraticKernel:
    return viref.QuadraticKernel(np.eye(n))


def _linear(g: Genes, request: Request, problem: viref.Problem, slow: bool) -> Chosen:
    assert problem.start
    assert problem.solution
    distance = abs(problem.start.floats - problem.solution.floats).max() or 1
    matrix = request.fixed.get("matrix", "newton")
    chosen: Chosen = {
        "matrix": matrix,
        "alpha": 1 / 32 if slow else g.choice("alpha", (1, 0.5, 0.875, 0.3)),
        "homotopy": "newton",
        "partition": list(g.choice("partition", _PARTITIONS)),
        "corrections": g.choice("corrections", (2, 1, 3)),
    }
    if "delta" in request.spec.parameters:
        chosen |= _errors(g, request, distance, slow)
    if matrix == "sor":
        chosen["omega"] = g.choice("omega", (1, 0.5, 1.25))
    if matrix == "quasi-newton":
        chosen["A0"] = definite(g, "A0", problem.dim) * float(4 * power_of_two(slope_of(problem)))
    return chosen


def _errors(g: Genes, request: Request, distance: float, slow: bool) -> Chosen:
    """A step is decided only while δₖ is far below its move, and δₖ must stay within reach."""
    alpha = 1 / 32 if slow else g.choice("short alpha", (0.5, 0.25, 0.3))
    if request.fixed.get("alpha", alpha) > 0.6:  # the moves shrink as fast as δₖ could
        return {"delta": power_of_two(distance / 2**42), "decay": 0.96}
    decay = 0.875 if slow else g.choice("decay", (0.5, 0.4))
    return {"alpha": alpha, "delta": power_of_two(distance / 2**10), "decay": decay}


def defined_parameters(
    g: Genes, request: Request, problem: AnyProblem, L: float, stretch: float
) -> Chosen:
    """Of a user's method only the roles are known. The caller drops a draw that diverges."""
    method, suggested = request.spec, {}
    if request.is_known:
        free = {name: x for name, x in request.fixed.items() if not request.is_step_size(name)}
        suggested = dict(method.suggest(problem, method.defaults(problem.dim) | free))
    chosen: Chosen = (
        {"kernel": "quadratic"} if request.is_known and "kernel" in method.parameters else {}
    )
    for name, kind in method.parameters.items():
        if not isinstance(kind, Number):
            continue
        usual = suggested.get(name, kind.default)
        if kind.is_step_size:
            factors = (0.9, 0.6) if request.is_known else (0.4, 0.25, 0.12, 0.03)
            valid = float(usual) if request.is_known else 1 / L
            chosen[name] = short(g, valid * g.choice(name, factors) * stretch)
        elif kind.is_declared:
            chosen[name] = _within_its_range(g, name, kind)
        elif usual is None:
            chosen[name] = g.choice(name, (1.5, 0.25, 1.25, 0.5, 0.125, 0.75))
        else:
            chosen[name] = _varied(g, name, kind.read(name, usual, 0, False), L)
    return chosen


def _varied(g: Genes, name: str, default: Fraction, L: float) -> float:
    """The default, or a number near it, so that a solver cannot pass with the default built in."""
    if name.endswith(("max", "min")) and names_a_step_size(name[:-3]):  # a bound that is reached
        return g.choice(name, (float(default), short(g, (0.5 if "max" in name else 0.1) / L)))
    if default.denominator == 1 and default > 1:
        return float(default + g.choice(name, (0, 1, 3)))
    value = float(f"{float(default) * g.choice(name, (1, 0.85, 1.07)):.3g}")
    return value if default >= 1 or value < 1 else float(default)


def _within_its_range(g: Genes, name: str, kind: Number) -> float:
    usual = kind.middle if kind.default is None else kind.read(name, kind.default, 0, False)
    factor = g.choice(name, (1, 0.85, 1.07, 0.5))
    value = float(f"{float(usual) * factor if usual else 1 - factor:.3g}")
    whole = usual.denominator == 1 and usual > 1
    return float(usual) if whole or not kind.holds(Fraction(value)) else value


def steepening(request: Request, chosen: Chosen, problem: viref.Problem) -> Fraction:
    """The factor on F under which the step sizes that the user has fixed act like our own."""
    ratios = [
        float(ours) / float(request.fixed[name])
        for name, ours in chosen.items()
        if name in request.fixed and request.is_step_size(name) and isinstance(ours, float)
    ]
    if metric := request.fixed.get("G") or request.fixed.get("A0"):
        ratios = [float(np.linalg.svd(metric.floats)[1].min() or 1) / slope_of(problem)]
    return power_of_two(min(ratios)) if ratios and math.isfinite(min(ratios)) else Fraction(1)
